"""Find the set of observations to reject, for the robust adjustment, by a local search on one factor.

The best set makes [pvv] of the other observations, plus a penalty for each one rejected, least. With g = P v and
M = P Qvv P, rejecting a set S takes gᵀM⁻¹g from [pvv], both restricted to S. So no step needs a new adjustment. Sets
are masks over the rows that are searched. g and M are scaled so that the diagonal of M holds redundancy numbers, and
all gains are in units of the variance of unit weight.

The *gain* of a hypothesis is what it takes from [pvv].
"""

from typing import NamedTuple

import numpy as np

from geodesy.quality.reliability import UNCONTROLLED
from normal.common.arrays import Bools, Floats, Ints
from normal.factor import Factor

BATCH = 50  # columns of M that are solved for together, which bounds the memory
MOVES_PER_ROW = 3  # every move lowers the cost, so this limit only guards against rounding
MIN_SWAP_GAIN = 1e-3  # so that two observations that are exactly alike are not swapped back and forth
INSEPARABLE_GAIN = 2.0  # in χ²: an observation that would gain within this of a rejected one could be the blunder too


class _Remainder(NamedTuple):
    """The problem that is left once a set is rejected."""

    weighted_residuals: Floats  # g, (rows,)
    cofactors: Floats  # M, (rows, rows)
    inverse: Floats  # of the original M on the rejected set


class OutlierSetSearch:
    """The search among some `rows` of a solved factor. `scale` is σ₀, and `penalty` the cost of one rejection."""

    def __init__(self, factor: Factor, rows: Ints, scale: float, penalty: float) -> None:
        cofactors = np.empty((len(rows), len(rows)))
        for first in range(0, len(rows), BATCH):
            batch = rows[first : first + BATCH]
            unit_errors = np.zeros((len(factor.weights.diagonal), len(batch)))
            unit_errors[batch, np.arange(len(batch))] = 1
            cofactors[:, first : first + BATCH] = -(factor.weights @ factor.adjust(unit_errors)[1])[rows]
        roots = np.sqrt(factor.weights.diagonal[rows])
        self._weighted_residuals = (factor.weights @ factor.solution[1])[rows, 0] / scale / roots
        self._cofactors = cofactors / roots / roots[:, None]
        self._penalty = penalty

    def cost(self, rejected: Bools) -> float:
        """The penalties of a set, less what it takes from [pvv]."""
        residuals = self._weighted_residuals[rejected]
        gain = residuals @ np.linalg.solve(self._cofactors[np.ix_(rejected, rejected)], residuals)
        return float(self._penalty * rejected.sum() - gain)

    def improve(self, start: Bools) -> Bools:
        """Descend from a set until no move lowers the cost."""
        rejected = self._as_many_as_possible(start)
        for _ in range(MOVES_PER_ROW * len(rejected)):
            changed = self._best_move(rejected)
            if not changed:
                break
            rejected[changed] = ~rejected[changed]
        return rejected

    def inseparable_pairs(self, rejected: Bools) -> list[tuple[int, int]]:
        """Each rejected row that another could replace at hardly any cost, with that other."""
        if not rejected.any():
            return []
        losses, swap_gains = self._swap_gains(rejected, self._remainder(rejected))
        close = swap_gains.max(axis=1) > losses - INSEPARABLE_GAIN
        return list(
            zip(np.flatnonzero(rejected)[close].tolist(), swap_gains.argmax(axis=1)[close].tolist(), strict=True)
        )

    def _as_many_as_possible(self, wanted: Bools) -> Bools:
        """Reject the wanted rows in their order, as long as every point stays determined."""
        rejected = np.zeros(len(wanted), bool)
        cofactors: Floats = self._cofactors.copy()
        for row in np.flatnonzero(wanted).tolist():
            if cofactors[row, row] > UNCONTROLLED:
                rejected[row] = True
                cofactors -= np.outer(cofactors[row], cofactors[row] / cofactors[row, row])
        return rejected

    def _best_move(self, rejected: Bools) -> list[int]:
        """The rows that change sides in the simplest move that pays: take one back, reject one, swap, or reject two."""
        remainder = self._remainder(rejected)
        members = np.flatnonzero(rejected)
        residuals, cofactors, _ = remainder
        losses, swap_gains = self._swap_gains(rejected, remainder)
        if losses.min(initial=np.inf) < self._penalty:
            return [int(members[losses.argmin()])]
        diagonal = np.where((cofactors.diagonal() > UNCONTROLLED) & ~rejected, cofactors.diagonal(), np.inf)
        gains = residuals**2 / diagonal
        if gains.max() > self._penalty:
            return [int(gains.argmax())]
        net_gains = swap_gains - (1 + 1e-9) * losses[:, None]  # the factor is for the rounding of a huge loss
        if net_gains.max(initial=0) > MIN_SWAP_GAIN:
            member, other = np.unravel_index(net_gains.argmax(), net_gains.shape)
            return [int(members[member]), int(other)]
        # Two blunders may hide each other, so that neither pays alone.
        second_diagonals = diagonal - cofactors**2 / diagonal[:, None]
        second_residuals = residuals - cofactors * (residuals / diagonal)[:, None]
        second_gains = second_residuals**2 / np.where(second_diagonals > UNCONTROLLED, second_diagonals, np.inf)
        pair_gains = gains[:, None] + second_gains
        if pair_gains.max() > 2 * self._penalty:
            return list(map(int, np.unravel_index(pair_gains.argmax(), pair_gains.shape)))
        return []

    def _remainder(self, rejected: Bools) -> _Remainder:
        """The weighted residuals and their cofactors once these rows are rejected: a Schur complement."""
        inverse = np.linalg.inv(self._cofactors[np.ix_(rejected, rejected)])
        coupling = self._cofactors[:, rejected]
        residuals = self._weighted_residuals - coupling @ (inverse @ self._weighted_residuals[rejected])
        return _Remainder(residuals, self._cofactors - coupling @ inverse @ coupling.T, inverse)

    def _swap_gains(self, rejected: Bools, remainder: _Remainder) -> tuple[Floats, Floats]:
        """(rejected,) what taking each row back adds to [pvv]; (rejected, rows) what rejecting another then gains."""
        inverse = remainder.inverse
        errors = inverse @ self._weighted_residuals[rejected]
        influences = inverse @ self._cofactors[rejected] / inverse.diagonal()[:, None]
        cofactors = remainder.cofactors.diagonal() + influences**2 * inverse.diagonal()[:, None]
        residuals = remainder.weighted_residuals + influences * errors[:, None]
        gains = residuals**2 / np.where((cofactors > UNCONTROLLED) & ~rejected, cofactors, np.inf)
        return errors**2 / inverse.diagonal(), gains
