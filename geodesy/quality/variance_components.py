"""Variance component estimation: a factor for the sigmas of each group of observations, from its residuals.

A group's weighted squares must come to its share of the redundancy. That is Förstner's condition, and the restricted
maximum likelihood estimate. Its plain iteration crawls where groups check each other, so each step solves a small
system that allows for how one group's errors pass into the residuals of the others. The unknowns are the logarithms of
the variance factors, which keeps these above zero. A group with too little redundancy keeps its given sigmas.

A group's degrees of freedom *to itself* are 2·(variance / its standard deviation)². They are fewer than its redundancy
where its residuals could as well come from another group.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodesy.estimation.gauss_newton import GaussNewtonSolution, iterate
from geodesy.estimation.weights import weight_matrix
from geodesy.model.copies import with_columns
from geodesy.model.kinds import KINDS, Kind, Role
from geodesy.model.network import Network
from geodesy.model.observations import Observations
from normal.common.arrays import Bools, Floats, Ints
from normal.common.errors import UnsolvableError
from normal.common.groupby import number_names
from normal.common.names import Names
from normal.common.progress import progress

MIN_DOF = 3.0  # degrees of freedom that a group must have to itself
CONVERGED = 4e-4  # a step in the logarithm of a variance, or 0.02 % of a sigma
MAX_ROUNDS = 60
UNDAMPED_ROUNDS = 10  # an iteration that takes longer is oscillating, so later steps are halved
MAX_STEP = 2.0  # in the logarithm of a variance, unless Förstner's plain step is longer
# A group that outweighs the others loses its redundancy, and its estimate then runs away to zero.
FADING_REDUNDANCY = 0.05
NO_REDUNDANCY = 1e-5
MIN_LOG_VARIANCE = -28  # a sigma of a millionth of the given one
BATCH = 32  # groups that are solved for together, which bounds the memory

# The components of a vector are one measurement, and scaling them apart would turn its ellipsoid.
_VECTOR_GROUPS = {
    Role.BASELINE: "gnss",
    Role.HORIZON_BASELINE: "gnss",
    Role.POSITION: "position",
    Role.COORDINATE_DIFFERENCE: "vector",
}


@dataclass(frozen=True)
class VarianceComponent:
    """The estimated precision of one group of observations."""

    count: int  # of its observations
    redundancy: float  # their share of the degrees of freedom
    factor: float  # the estimated sigma over the given one; NaN with too little redundancy
    sigma: float  # the standard deviation of the factor


class VarianceEstimate(NamedTuple):
    """A network with its estimated sigmas, solved."""

    network: Network
    solution: GaussNewtonSolution
    components: dict[str, VarianceComponent]  # by the name of the group


def groups_of(observations: Observations) -> tuple[Names, Ints]:
    """The names of the groups, and each observation's number among them. Without a name, its kind is its group."""
    default_names = [_VECTOR_GROUPS.get(KINDS[kind].role, kind.label) for kind in Kind]
    names = np.array(default_names, object)[observations.kind]
    if observations.groups:
        stated = np.array(observations.groups, object)
        names = np.where(stated == "", names, stated)
    by_row = tuple(names.tolist())
    return tuple(dict.fromkeys(by_row)), number_names(by_row, len(by_row))


def estimate_variance_components(
    network: Network, solution: GaussNewtonSolution, rejected: Bools | None = None
) -> VarianceEstimate:
    """Iterate from the network with its given sigmas, and any solution of it. `rejected` rows have no weight."""
    names, groups = groups_of(network.observations)
    has_weight = np.ones(len(groups)) if rejected is None else (~rejected).astype(float)
    start = None if network.linear else solution.x
    log_variances = np.zeros(len(names))
    estimable = np.ones(len(names), bool)
    for round_number in range(MAX_ROUNDS + len(names)):  # giving up a group takes a round too
        progress("Weighing", 1 - 0.7**round_number)  # the number of rounds is not known, so the bar only nears its end
        rescaled = _scale_sigmas(network, np.exp(log_variances / 2)[groups])
        current = iterate(solution.equations, network, weights=weight_matrix(rescaled, rejected), start=start)
        redundancy = np.bincount(groups, current.factor.redundancy * has_weight)
        squares, coupling = _group_squares(rescaled, current, groups)
        vanished = estimable & ((redundancy < NO_REDUNDANCY) | (squares <= 0) | (log_variances < MIN_LOG_VARIANCE))
        active = estimable & ~vanished
        plain_steps = np.log(squares[active] / redundancy[active])
        steps, inverse_dof = _solve_for_steps(active, squares, coupling, plain_steps)

        converged = np.abs(steps).max() < CONVERGED
        # A group's redundancy may still grow as the others are rescaled, so it is judged only at the end, or if it
        # fades.
        is_judged = converged or round_number >= MAX_ROUNDS // 2
        has_few_dof = inverse_dof * MIN_DOF > 1
        is_fading = (redundancy < FADING_REDUNDANCY) & (steps < 0)
        weak = active & has_few_dof & (is_judged | is_fading)
        # Give up only the weakest, or all with less than one degree of freedom. The others may then have enough.
        if weak.any() and not vanished.any():
            weak &= inverse_dof >= min(inverse_dof[weak].max(), 1.0)
        given_up = vanished | weak
        if converged and not given_up.any():
            factors = np.where(estimable, np.exp(log_variances / 2), np.nan)
            columns = (
                np.bincount(groups, has_weight).astype(int),
                redundancy,
                factors,
                factors * np.sqrt(inverse_dof / 2),
            )
            components = map(VarianceComponent, *(column.tolist() for column in columns))
            current = replace(current, diagnostics=solution.diagnostics)
            return VarianceEstimate(rescaled, current, dict(zip(names, components, strict=True)))
        estimable &= ~given_up
        limit = max(MAX_STEP, float(np.abs(plain_steps).max(initial=0)))
        damping = 1.0 if round_number < UNDAMPED_ROUNDS else 0.5
        log_variances = np.where(estimable, log_variances + damping * steps.clip(-limit, limit), 0.0)
    raise UnsolvableError("the estimates of the groups' sigmas do not settle; join small groups, and remove blunders")


def _scale_sigmas(network: Network, factors: Floats) -> Network:
    """Multiply each observation's sigma by its factor, and keep the correlations."""
    observations, pairs = network.observations, network.observations.covariances
    covariances = replace(pairs, value=pairs.value * factors[pairs.first] * factors[pairs.second])
    sigmas = np.nan_to_num(observations.sigma, nan=network.sigma0) * factors
    return with_columns(network, sigma=sigmas, covariances=covariances)


def _solve_for_steps(active: Bools, squares: Floats, coupling: Floats, plain_steps: Floats) -> tuple[Floats, Floats]:
    """(groups,) the steps in the logarithms, and one over the degrees of freedom that each group has to itself."""
    steps = np.zeros(len(active))
    inverse_dof = np.full(len(active), np.inf)
    if active.any():
        # The small term keeps the matrix regular where two groups cannot be told apart at all.
        inverse = np.linalg.inv(coupling[np.ix_(active, active)] + 1e-9 * np.diag(squares[active]))
        steps[active] = inverse @ (squares[active] * plain_steps)
        inverse_dof[active] = inverse.diagonal()
    return steps, inverse_dof


def _group_squares(network: Network, solution: GaussNewtonSolution, groups: Ints) -> tuple[Floats, Floats]:
    """Each group's share of [pvv]/σ₀², and the (groups, groups) matrix of how they are coupled, whose rows sum to that.

    With V the residuals split into one column for each group, the matrix is Vᵀ P Qvv P V.
    """
    factor, observations = solution.factor, network.observations
    count = len(observations)
    group_count = int(groups.max()) + 1
    residuals = solution.residuals[:, None] / network.sigma0
    weighted_residuals = factor.weights @ residuals
    pairs = observations.covariances
    upper = scipy.sparse.coo_array((pairs.value, (pairs.first, pairs.second)), (count, count))
    cofactors = (upper + upper.T + scipy.sparse.diags_array(observations.sigma**2)) / network.sigma0**2
    members = scipy.sparse.csc_array((np.ones(count), (np.arange(count), groups)))
    # A covariance between two groups scales with the sigmas of both, so each gets half of it. Without such
    # covariances, the two terms are the same.
    split = scipy.sparse.csc_array((members.multiply(residuals) + cofactors @ members.multiply(weighted_residuals)) / 2)
    coupling = np.empty((group_count, group_count))
    for first in range(0, group_count, BATCH):
        columns = split[:, first : first + BATCH].toarray()
        _, unabsorbed = factor.adjust(columns)  # the residuals −Qvv·P·V that these columns would leave
        coupling[:, first : first + BATCH] = split.T @ -(factor.weights @ unabsorbed)
    return members.T @ (residuals * weighted_residuals)[:, 0], coupling
