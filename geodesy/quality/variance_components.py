"""Each group's precision, from its residuals: their squares must come to its share of the redundancy.

That is Förstner's condition, and the restricted maximum of likelihood. Its plain iteration crawls where groups check
each other, so the steps allow for how each group's residuals pass into the others'.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from geodesy.estimation.equations import weights_of
from geodesy.estimation.gauss_newton import Iterated, iterate
from geodesy.estimation.restarts import offset
from geodesy.model.network import Network
from geodesy.model.observations import DIFFERENCES, GNSS, IN_HORIZON, POSITIONS, Kind, Observations
from normal.common.arrays import Bools, Floats, Ints, replace_unvalidated
from normal.common.errors import UnsolvableError
from normal.common.names import Names
from normal.common.progress import progress

LEAST = 3.0  # degrees of freedom that a group must have to itself
MOST_ROUNDS = 60
SETTLED = 2e-4  # of a factor
# The components of a vector are one measurement, and scaling them apart would turn its ellipsoid.
_VECTORS = (
    dict.fromkeys(GNSS + IN_HORIZON, "gnss")
    | dict.fromkeys(POSITIONS, "position")
    | dict.fromkeys(DIFFERENCES, "vector")
)


@dataclass(frozen=True)
class Group:
    count: int
    redundancy: float
    factor: float  # the estimated sigma over the given one; NaN with too little redundancy
    sigma: float  # of the factor


def groups_of(table: Observations) -> tuple[Names, Ints]:
    """Their names, and each observation's row among them."""
    labels = np.array([_VECTORS.get(kind, kind.label) for kind in Kind], object)[table.kind]
    if table.groups:
        given = np.array(table.groups, object)
        labels = np.where(given == "", labels, given)
    rows = {name: row for row, name in enumerate(dict.fromkeys(labels.tolist()))}
    return tuple(rows), np.fromiter(map(rows.__getitem__, labels.tolist()), np.intp, len(labels))


def scaled(network: Network, factors: Floats) -> Network:
    """With each observation's sigma multiplied, and its correlations kept."""
    table, pairs = network.observations, network.observations.covariances
    pairs = replace(pairs, value=pairs.value * factors[pairs.first] * factors[pairs.second])
    sigma = np.nan_to_num(table.sigma, nan=network.sigma0) * factors
    return replace_unvalidated(network, observations=replace(table, sigma=sigma, covariances=pairs))


def estimated(
    network: Network, solution: Iterated, rejected: Bools | None = None
) -> tuple[Network, Iterated, dict[str, Group]]:
    """From the network with its given sigmas, and any solution of it: with the estimated ones."""
    names, rows = groups_of(network.observations)
    used = np.ones(len(rows)) if rejected is None else 1.0 * ~rejected
    logs, open_groups, equations = np.zeros(len(names)), np.ones(len(names), bool), solution.equations
    for done in range(MOST_ROUNDS + len(names)):
        progress("Weighing", 1 - 0.7**done)
        weighed = scaled(network, np.exp(logs / 2)[rows])
        weights = weights_of(weighed, rejected)
        found = iterate(equations, weights, offset(network, equations), False, None if network.linear else solution.x)
        redundancy = np.bincount(rows, found.factor.redundancy * used)
        squares, passing = _squares(weighed, found, rows)
        # A group that the others outweigh loses its redundancy, and its estimate runs away to zero.
        spent = open_groups & ((redundancy < 1e-5) | (squares <= 0) | (logs < -28))
        steps, spread = np.zeros(len(names)), np.full(len(names), np.inf)
        if (live := open_groups & ~spent).any():
            inverse = np.linalg.inv(passing[np.ix_(live, live)] + 1e-9 * np.diag(squares[live]))
            steps[live] = inverse @ (squares[live] * np.log(squares[live] / redundancy[live]))
            spread[live] = inverse.diagonal()
        settled = np.abs(steps).max() < 2 * SETTLED or done >= MOST_ROUNDS // 2
        weak = spent | (live & (spread * LEAST > 1) & ((redundancy < 0.05) & (steps < 0) | settled))
        if weak.any():
            weak = weak if spent.any() else weak & (spread >= min(spread[weak].max(), 1.0))
            open_groups &= ~weak
            logs[weak] = steps[weak] = 0
        elif np.abs(steps).max() < 2 * SETTLED:
            factors = np.where(open_groups, np.exp(logs / 2), np.nan)
            columns = np.bincount(rows, used).astype(int), redundancy, factors, factors * np.sqrt(spread / 2)
            groups = map(Group, *(column.tolist() for column in columns))
            return weighed, replace(found, notes=solution.notes), dict(zip(names, groups, strict=True))
        plain = np.log(squares[live] / redundancy[live])
        reach = max(2.0, float(np.abs(plain).max(initial=0)))
        logs += open_groups * steps.clip(-reach, reach) * (1.0 if done < 10 else 0.5)
    raise UnsolvableError("the estimates of the groups' sigmas do not settle; join small groups, and remove blunders")


def _squares(network: Network, solution: Iterated, rows: Ints) -> tuple[Floats, Floats]:
    """Each group's share of [pvv], and the matrix of what passes between groups, whose rows sum to that."""
    factor, v, table = solution.factor, solution.residuals[:, None] / network.sigma0, network.observations
    pulls, pairs, count = factor.weights @ v, table.covariances, int(rows.max()) + 1
    upper = scipy.sparse.coo_array((pairs.value, (pairs.first, pairs.second)), (len(v), len(v)))
    covariance = (upper + upper.T + scipy.sparse.diags_array(table.sigma**2)) / network.sigma0**2
    members = scipy.sparse.csc_array((np.ones(len(v)), (np.arange(len(v)), rows)))
    parts = scipy.sparse.csc_array((members.multiply(v) + covariance @ members.multiply(pulls)) / 2)
    passing = np.empty((count, count))
    for first in range(0, count, 32):
        passing[:, first : first + 32] = parts.T @ -(
            factor.weights @ factor.adjust(parts[:, first : first + 32].toarray())[1]
        )
    return members.T @ (v * pulls)[:, 0], passing
