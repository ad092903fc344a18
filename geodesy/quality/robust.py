"""The robust adjustment: a fit that several blunders do not bend, even if they hide each other.

It rejects the set of observations for which [pvv] of the rest, plus a penalty for each one rejected, is least. Rejected
observations stay in the network without weight. A fit with Cauchy's weights gives coordinates at which the equations
are linear, and `outlier_sets` searches among the observations that fit worst there. The search is repeated until its
scale, the σ₀ of the rest, no longer changes.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodesy.estimation.datum import find_datum
from geodesy.estimation.equations import Equations
from geodesy.estimation.gauss_newton import GaussNewtonSolution, iterate
from geodesy.estimation.restarts import build_equations, is_distorted
from geodesy.estimation.weights import weight_matrix
from geodesy.model.network import Network
from geodesy.quality.cauchy import HALF_WEIGHT, cauchy_fit
from geodesy.quality.outlier_sets import OutlierSetSearch
from geodesy.quality.reliability import UNCONTROLLED, global_test, weighted_residual_cofactors
from geodesy.quality.variance_components import VarianceEstimate, estimate_variance_components, groups_of
from normal.common.arrays import Bools, Floats, Ints
from normal.common.errors import UnsolvableError
from normal.common.names import Names
from normal.common.progress import progress
from normal.common.quantiles import MEDIAN_ABSOLUTE_NORMAL, normal_quantile
from normal.factor import Factor

MAX_SEARCHED = 400  # observations that are searched together, since the search holds a dense matrix of them
MAX_ROUNDS = 8
MIN_DOF_FOR_SCALE = 12  # with fewer degrees of freedom, one blunder swells all residuals, and they tell no scale
CLEARLY_LARGER = 2.0  # times σ₀ a priori; a first robust scale below this may be chance
SAME_SCALE = 0.03  # a relative change of the scale that would reject no other observation
MIN_SCALE = 1e-9  # for error-free observations without sigmas


class RobustFit(NamedTuple):
    """The result of a robust adjustment."""

    solution: GaussNewtonSolution  # of all observations, with no weight for the rejected
    rejected: Bools  # (observations,)
    inseparable_pairs: list[tuple[int, int]]  # a rejected row, and another that would explain the misfit as well


class _Rejection(NamedTuple):
    """The outcome of one search at one scale."""

    rejected: Bools
    factor: Factor  # without the rejected
    inseparable_pairs: list[tuple[int, int]]


class _LinearProblem:
    """The network linearised at its Cauchy fit."""

    def __init__(self, network: Network, equations: Equations) -> None:
        self.network, self._equations = network, equations
        self.x, self._cauchy_sizes = cauchy_fit(equations)
        self._design, _, self._misclosures = equations.linearise(self.x)
        self._whole = self._factorise(np.zeros(len(self._misclosures), bool))
        self.min_scale = network.sigma0 if network.observations.has_sigmas else MIN_SCALE

    def _factorise(self, rejected: Bools) -> Factor:
        """The normal equations at the current coordinates, with no weight on the rejected rows."""
        datum = find_datum(self._equations, self._design, self.x)
        weights = weight_matrix(self.network, rejected)
        return Factor(self._equations.layout, self._design, weights, datum, self._misclosures[:, None])

    def first_scale(self) -> float:
        """σ₀ from the median of the normalised misclosures, if that is clearly above the a priori one."""
        whole = self._whole
        controlled = whole.redundancy > UNCONTROLLED
        if not controlled.any():
            return self.min_scale
        sizes = np.abs(self._misclosures) * np.sqrt(whole.weights.diagonal / whole.redundancy.clip(min=UNCONTROLLED))
        scale = float(np.median(sizes[controlled])) / MEDIAN_ABSOLUTE_NORMAL
        is_unreliable = self.network.observations.has_sigmas and whole.dof < MIN_DOF_FOR_SCALE
        return self.min_scale if is_unreliable or scale < CLEARLY_LARGER * self.min_scale else scale

    def next_scale(self, rejection: _Rejection) -> float:
        """σ₀ of the rest, unless that fits its sigmas. Sigmas that are too small must not make blunders."""
        factor, network = rejection.factor, self.network
        dof = factor.dof - int(rejection.rejected.sum())
        if dof < 1:
            return self.min_scale
        scale = float(np.sqrt(factor.weights.squares(factor.solution[1]) / dof))
        if network.observations.has_sigmas and scale < network.sigma0 * global_test(1.0, dof, network.confidence).upper:
            return self.min_scale
        return max(scale, self.min_scale)

    def reject(self, scale: float) -> _Rejection:
        """Search the worst observations, and then the next worst for as long as that rejects any."""
        rejected = np.zeros(len(self._misclosures), bool)
        factor = self._whole
        pairs: list[tuple[int, int]] = []
        while len(rows := self._worst_rows(factor, rejected, scale)):
            search = OutlierSetSearch(factor, rows, scale, _rejection_penalty(self.network))
            # The search starts once from no rejection, and once from those that the Cauchy fit gave little weight.
            starts = np.zeros(len(rows), bool), self._cauchy_sizes[rows] > HALF_WEIGHT
            chosen = min(map(search.improve, starts), key=search.cost)
            if not chosen.any():
                break
            rejected[rows[chosen]] = True
            pairs += [(int(rows[one]), int(rows[other])) for one, other in search.inseparable_pairs(chosen)]
            factor = self._factorise(rejected)
            if len(rows) < MAX_SEARCHED:
                break
        return _Rejection(rejected, factor, pairs)

    def _worst_rows(self, factor: Factor, rejected: Bools, scale: float) -> Ints:
        """The controlled observations that fit worst, in the Cauchy fit or in least squares."""
        weighted_residuals = (factor.weights @ factor.solution[1])[:, 0]
        statistics = np.abs(weighted_residuals) / (scale * np.sqrt(weighted_residual_cofactors(factor)))
        sizes = np.maximum(self._cauchy_sizes * ~rejected, statistics)
        rows = np.flatnonzero(~np.isnan(sizes))
        return rows[np.argsort(-sizes[rows], kind="stable")[:MAX_SEARCHED]]


def robust_fit(network: Network, parameters: Names, start: Floats) -> RobustFit:
    """Adjust robustly from the coordinates `start`, with these additional parameters."""
    equations = build_equations(network, parameters, start)[0]
    problem = _LinearProblem(network, equations)
    scale = problem.first_scale()
    previous = None
    for round_number in range(MAX_ROUNDS):
        progress("Searching", round_number / MAX_ROUNDS)
        rejection = problem.reject(scale)
        next_scale = problem.next_scale(rejection)
        same_scale = abs(next_scale / scale - 1) < SAME_SCALE
        same_rows = previous is not None and (rejection.rejected == previous).all()
        if same_scale or same_rows:
            break
        scale, previous = next_scale, rejection.rejected
    solution = iterate(equations, network, weights=weight_matrix(network, rejection.rejected), start=problem.x)
    return RobustFit(solution, rejection.rejected, rejection.inseparable_pairs)


def robust_fit_with_variances(
    network: Network, parameters: Names, plain: GaussNewtonSolution, start: Floats
) -> tuple[RobustFit, VarianceEstimate]:
    """Reject outliers and estimate variance components in turn, until the rejected set stays the same.

    Given sigmas that are too small make blunders of sound observations. An estimate from the `plain` solution is
    swollen by the blunders, which it then hides. So both are tried as starts, and the given sigmas win only if they end
    likelier by the penalty of one rejection.
    """
    penalty = _rejection_penalty(network)
    weightings = [network]
    if not is_distorted(plain):
        with suppress(UnsolvableError):  # blunders may keep the estimate from converging
            weightings.insert(0, estimate_variance_components(network, plain).network)
    outcomes: list[tuple[float, RobustFit, VarianceEstimate]] = []
    for rank, weighting in enumerate(weightings):
        try:
            fit = robust_fit(weighting, parameters, start)
            if any((fit.rejected == earlier.rejected).all() for _, earlier, _ in outcomes):
                continue
            fit, estimate = _alternate(network, fit, start)
        except UnsolvableError:
            if not outcomes and weighting is network:  # the last start, and the first gave nothing
                raise
            continue
        cost = _deviance(network, fit, estimate) + penalty * (fit.rejected.sum() + rank)
        outcomes.append((cost, fit._replace(solution=estimate.solution), estimate))
    return min(outcomes, key=lambda outcome: outcome[0])[1:]


def _alternate(network: Network, fit: RobustFit, start: Floats) -> tuple[RobustFit, VarianceEstimate]:
    """Estimate the variances without the rejected observations, and reject anew with those variances."""
    estimate = estimate_variance_components(network, fit.solution, fit.rejected)
    for _ in range(MAX_ROUNDS - 1):
        next_fit = robust_fit(estimate.network, fit.solution.equations.parameters, start)
        if (next_fit.rejected == fit.rejected).all():
            break
        fit = next_fit
        estimate = estimate_variance_components(network, fit.solution, fit.rejected)
    return fit, estimate


def _deviance(network: Network, fit: RobustFit, estimate: VarianceEstimate) -> float:
    """−2 log likelihood, but for a constant. A rejected observation counts as one with a typical residual."""
    components = estimate.components.values()
    rejected_by_group = np.bincount(groups_of(network.observations)[1], fit.rejected)
    dof_by_group = rejected_by_group + [component.redundancy for component in components]
    squares = estimate.solution.sum_of_squares / network.sigma0**2 + fit.rejected.sum()
    return float(squares + 2 * np.nansum(dof_by_group * np.log([component.factor for component in components])))


def _rejection_penalty(network: Network) -> float:
    """The square of the critical value, at a level that holds for all observations together."""
    return normal_quantile((1 - network.confidence) / len(network.observations) / 2) ** 2


def prediction_residuals(network: Network, factor: Factor, residuals: Floats) -> tuple[Floats, Floats]:
    """Each rejected observation's residual, less what the kept ones correlated with it predict; and its cofactor.

    Both are (observations,), and the cofactor is NaN for those that kept their weight.
    """
    observations, weights = network.observations, factor.weights
    pairs = observations.covariances
    count = len(residuals)
    rejected = weights.diagonal == 0
    upper = scipy.sparse.coo_array((pairs.value / network.sigma0**2, (pairs.first, pairs.second)), (count, count))
    variances = scipy.sparse.diags_array(np.nan_to_num(observations.sigma / network.sigma0, nan=1.0) ** 2)
    observed_cofactors = upper + upper.T + variances
    # Qll·P predicts each residual from the kept ones. U = I − Qll·P on the rejected rows gives the rest, U·v, whose
    # cofactors are the diagonal of U·(Qll + A·Q·Aᵀ)·Uᵀ.
    prediction = observed_cofactors @ weights.matrix(weights.terms)
    unpredicted = scipy.sparse.diags_array(rejected.astype(float)) @ (scipy.sparse.eye_array(count) - prediction)
    adjusted_cofactors = weights.matrix(factor.cofactors.terms)
    cofactors = (unpredicted @ (observed_cofactors + adjusted_cofactors)).multiply(unpredicted).sum(axis=1)
    return unpredicted @ residuals, np.where(rejected, cofactors, np.nan)
