"""A fit that several blunders do not bend, even if they hide each other.

It rejects the set of observations for which [pvv] of the rest, plus a price for each one rejected, is least. A fit with
Cauchy's weights gives coordinates at which all is linear, and one start for the search among the likely rows.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodesy.estimation.equations import weights_of
from geodesy.estimation.gauss_newton import Iterated, iterate
from geodesy.estimation.restarts import is_distorted, offset, started
from geodesy.model.network import Network
from geodesy.quality.gross_errors import cauchy_fit
from geodesy.quality.reliability import UNCONTROLLED, global_test, spreads
from geodesy.quality.variance_components import Group, estimated, groups_of
from normal.common.arrays import Bools, Floats, Ints
from normal.common.errors import UnsolvableError
from normal.common.progress import progress
from normal.factor import Factor

LIKELY = 400  # rows that are searched together
FEW = 12  # degrees of freedom; with fewer, one blunder swells all residuals, and they tell no scale
MOST_ROUNDS = 8


class Fit(NamedTuple):
    solution: Iterated  # of all rows, with no weight for the rejected
    rejected: Bools
    rivals: list[tuple[int, int]]  # a rejected row, and another that would explain the misfit as well


def robust_fit(network: Network, start: Floats) -> Fit:
    equations, notes = started(network, start)
    x, sizes = cauchy_fit(equations)
    design, _, misclosures = equations.linearised(x)
    price = _price(network)
    given = not np.isnan(network.observations.sigma[0])

    def linear(rejected: Bools) -> Factor:
        datum = equations.datum(design, x)
        return Factor(equations.layout, design, weights_of(network, rejected), datum, misclosures[:, None])

    whole = linear(np.zeros(len(sizes), bool))
    controlled = whole.redundancy > UNCONTROLLED
    usual = np.abs(misclosures) * np.sqrt(whole.weights.diagonal / whole.redundancy.clip(min=UNCONTROLLED))
    scale = 1.48 * float(np.median(usual[controlled])) if controlled.any() else network.sigma0
    least = network.sigma0 if given else 1e-9
    scale, rejected = least if scale < 2 * least or (given and whole.dof < FEW) else scale, np.zeros(len(sizes), bool)
    for done in range(MOST_ROUNDS):
        progress("Searching", done / MOST_ROUNDS)
        before, factor, rivals = rejected, whole, []
        rejected = np.zeros(len(sizes), bool)
        while len(rows := _likely(factor, sizes * ~rejected, scale)):
            search = _Search(factor, rows, scale, price)
            chosen = min((search.from_set(first) for first in (sizes[rows] < 0, sizes[rows] > 3)), key=search.cost)
            rejected[rows[chosen]] = True
            rivals += [(int(rows[one]), int(rows[other])) for one, other in search.rivals(chosen)]
            if chosen.any():
                factor = linear(rejected)
            if not chosen.any() or len(rows) < LIKELY:
                break
        # Sigmas that are too small must not make blunders of sound observations.
        dof = factor.dof - int(rejected.sum())
        after = np.sqrt(factor.weights.squares(factor.solution[1]) / max(dof, 1))
        fits = dof < 1 or (given and after < least * global_test(1.0, dof, network.confidence).upper)
        scale, last = least if fits else max(after, least), scale
        if abs(scale / last - 1) < 0.03 or (done and (rejected == before).all()):
            break
    solution = iterate(equations, weights_of(network, rejected), offset(network, equations), False, x)
    return Fit(replace(solution, notes=notes), rejected, rivals)


def weighed_fit(network: Network, plain: Iterated, start: Floats) -> tuple[Network, dict[str, Group], Fit]:
    """With the groups' variances, each in turn.

    Given sigmas that are too small make blunders of sound rows, and a first estimate is swollen by blunders that it
    then hides. So both are starts, and the given ones count if they end clearly likelier.
    """
    starts, price, rows = [network], _price(network), groups_of(network.observations)[1]
    if not is_distorted(plain):
        with suppress(UnsolvableError):  # blunders may keep it from settling
            starts.insert(0, estimated(network, plain)[0])
    seen: set[bytes] = set()
    found: list[tuple[float, Network, dict[str, Group], Fit]] = []
    for number, first in enumerate(starts):
        try:
            if (fit := robust_fit(first, start)).rejected.tobytes() in seen:
                continue
            for turn in range(MOST_ROUNDS):
                weighed, solution, groups = estimated(network, fit.solution, fit.rejected)
                if turn == MOST_ROUNDS - 1 or ((again := robust_fit(weighed, start)).rejected == fit.rejected).all():
                    break
                fit = again
        except UnsolvableError:
            if not found and first is starts[-1]:
                raise
            continue
        seen.add(fit.rejected.tobytes())
        shares = np.bincount(rows, fit.rejected) + [group.redundancy for group in groups.values()]
        misfit = solution.sum_of_squares / network.sigma0**2 + fit.rejected.sum()
        misfit += 2 * np.nansum(shares * np.log([group.factor for group in groups.values()]))
        found.append((misfit + price * (fit.rejected.sum() + number), weighed, groups, fit._replace(solution=solution)))
    return min(found, key=lambda one: one[0])[1:]


def _price(network: Network) -> float:
    """Of rejecting one row: the square of the critical value."""
    from scipy.special import ndtri

    return float(ndtri((1 - network.confidence) / len(network.observations) / 2)) ** 2


def misfits(network: Network, factor: Factor, residuals: Floats) -> tuple[Floats, Floats]:
    """Each rejected row's residual, less what the rows correlated with it foretell, and the cofactor of that."""
    table, pairs, weights = network.observations, network.observations.covariances, factor.weights
    rejected, count = weights.diagonal == 0, len(residuals)
    upper = scipy.sparse.coo_array((pairs.value / network.sigma0**2, (pairs.first, pairs.second)), (count, count))
    own = scipy.sparse.diags_array(np.nan_to_num(table.sigma / network.sigma0, nan=1.0) ** 2)
    given = upper + upper.T + own
    rest = scipy.sparse.diags_array(1.0 * rejected) @ (
        scipy.sparse.eye_array(count) - given @ weights.matrix(weights.terms)
    )
    cofactors = (rest @ (given + weights.matrix(factor.cofactors.terms))).multiply(rest).sum(axis=1)
    return rest @ residuals, np.where(rejected, cofactors, np.nan)


def _likely(factor: Factor, sizes: Floats, scale: float) -> Ints:
    """The controlled rows that either fit finds worst."""
    spread, pulls = spreads(factor), factor.weights @ factor.solution[1]
    worst = np.maximum(sizes, np.abs(pulls[:, 0]) / (scale * np.sqrt(spread)))
    rows = np.flatnonzero(~np.isnan(worst))
    return rows[np.argsort(-worst[rows], kind="stable")[:LIKELY]]


class _Search:
    """Sets of rejected rows, as masks. Rejecting S takes gᵀM⁻¹g from [pvv], with g = P v and M = P Qvv P on S."""

    def __init__(self, factor: Factor, rows: Ints, scale: float, price: float) -> None:
        self.pulls, self.price = (factor.weights @ factor.solution[1])[rows, 0] / scale, price
        self.matrix = np.empty((len(rows), len(rows)))
        for first in range(0, len(rows), 50):
            errors = np.zeros((len(factor.weights.diagonal), len(some := rows[first : first + 50])))
            errors[some, np.arange(len(some))] = 1
            self.matrix[:, first : first + 50] = -(factor.weights @ factor.adjust(errors)[1])[rows]
        roots = np.sqrt(factor.weights.diagonal[rows])
        self.pulls, self.matrix = self.pulls / roots, self.matrix / roots / roots[:, None]

    def _rest(self, chosen: Bools) -> tuple[Floats, Floats, Floats]:
        """g and M once the chosen are rejected, and the inverse of M on them."""
        inverse, across = np.linalg.inv(self.matrix[np.ix_(chosen, chosen)]), self.matrix[:, chosen]
        return self.pulls - across @ (inverse @ self.pulls[chosen]), self.matrix - across @ inverse @ across.T, inverse

    def cost(self, chosen: Bools) -> float:
        pulls = self.pulls[chosen]
        return float(self.price * chosen.sum() - pulls @ np.linalg.solve(self.matrix[np.ix_(chosen, chosen)], pulls))

    def _swaps(self, chosen: Bools, pulls: Floats, matrix: Floats, inverse: Floats) -> tuple[Floats, Floats]:
        """What taking each chosen row back adds to [pvv]; and (chosen, rows) what rejecting another then takes."""
        errors, reach = inverse @ self.pulls[chosen], inverse @ self.matrix[chosen] / inverse.diagonal()[:, None]
        spread = matrix.diagonal() + reach**2 * inverse.diagonal()[:, None]
        gains = (pulls + reach * errors[:, None]) ** 2 / np.where((spread > UNCONTROLLED) & ~chosen, spread, np.inf)
        return errors**2 / inverse.diagonal(), gains

    def from_set(self, first: Bools) -> Bools:
        """Taking one back, rejecting one, swapping two or rejecting two, for as long as that lowers the cost."""
        chosen = np.zeros(len(first), bool)
        matrix: Floats = self.matrix.copy()
        for row in np.flatnonzero(first).tolist():  # as many as leave every point determined
            if matrix[row, row] > UNCONTROLLED:
                chosen[row] = True
                matrix -= np.outer(matrix[row], matrix[row] / matrix[row, row])
        for _ in range(3 * len(chosen)):
            pulls, matrix, inverse = self._rest(chosen)
            inside, (losses, swaps) = np.flatnonzero(chosen), self._swaps(chosen, pulls, matrix, inverse)
            spread = np.where((matrix.diagonal() > UNCONTROLLED) & ~chosen, matrix.diagonal(), np.inf)
            gains, swaps = pulls**2 / spread, swaps - (1 + 1e-9) * losses[:, None]
            if losses.min(initial=np.inf) < self.price:
                chosen[inside[losses.argmin()]] = False
            elif gains.max() > self.price:
                chosen[gains.argmax()] = True
            elif swaps.max(initial=0) > 1e-3:
                one, other = np.unravel_index(swaps.argmax(), swaps.shape)
                chosen[[inside[one], other]] = False, True
            else:  # two that hide each other
                left = spread - matrix**2 / spread[:, None]
                second = (pulls - matrix * (pulls / spread)[:, None]) ** 2 / np.where(left > UNCONTROLLED, left, np.inf)
                both = gains[:, None] + second
                if both.max() <= 2 * self.price:
                    break
                chosen[list(np.unravel_index(both.argmax(), both.shape))] = True
        return chosen

    def rivals(self, chosen: Bools) -> list[tuple[int, int]]:
        if not chosen.any():
            return []
        losses, swaps = self._swaps(chosen, *self._rest(chosen))
        close = swaps.max(axis=1) > losses - 2
        return list(zip(np.flatnonzero(chosen)[close].tolist(), swaps.argmax(axis=1)[close].tolist(), strict=True))
