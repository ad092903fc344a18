"""The statistical tests of an adjustment, and its reliability after Baarda.

The global test compares σ₀ a posteriori with σ₀ a priori. Each observation is tested by its weighted residual P v,
whose cofactor is the diagonal of P Qvv P; that form holds for correlated observations too. Internal reliability is the
minimal detectable bias of each observation, and external reliability is what that bias would do to the coordinates.
"""

from dataclasses import dataclass, field

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from normal.common.copy_on_read import copy_on_read
from normal.common.quantiles import chi2_quantile, f_quantile, normal_quantile, t_quantile
from normal.factor import Factor

UNCONTROLLED = 1e-3  # a redundancy number below which no error can be found
BAARDA_DELTA0 = 4.1321  # a test at 0.1 % finds an error of this many standard deviations 80 % of the time
FITTING_RATIO = 3.0  # the ratio of σ₀ up to which an explanation is accepted at once; real sigmas are seldom truer


@dataclass(frozen=True)
class GlobalTest:
    """The two-sided χ² test of σ₀.

    It is passed if the `ratio` of σ₀ a posteriori to σ₀ a priori is within the bounds.
    """

    ratio: float
    lower: float
    upper: float

    @property
    def passed(self) -> bool:
        return self.lower <= self.ratio <= self.upper


@copy_on_read
@dataclass(frozen=True, eq=False)
class Reliability:
    """The test and the reliability of each observation. Arrays are (observations,), and NaN where one is uncontrolled.

    Attributes
    ----------
    statistics
        The residual over its standard deviation: normalised with σ₀ a priori, or studentised with σ₀ a posteriori.
    critical_value
        Of the statistics, at a level that holds for all observations together.
    estimated_errors
        By how much the observed value is too large, if it alone is wrong.
    detectable_errors
        The minimal detectable bias, which is the internal reliability.
    external_reliability
        The most that a minimal detectable bias moves any coordinate, in that coordinate's standard deviations.
        `effects` is the same.
    uncontrolled
        The observations that nothing checks.
    gross
        Rows that are suspects whatever their statistics say, since a search has convicted them.
    """

    statistics: Floats
    critical_value: float
    estimated_errors: Floats
    detectable_errors: Floats
    effects: Floats
    uncontrolled: Bools
    gross: Ints = field(default_factory=lambda: np.empty(0, np.intp))

    def __repr__(self) -> str:
        return f"Reliability({len(self.statistics):,} observations, {len(self.suspects):,} suspects)"

    @property
    def external_reliability(self) -> Floats:
        """(observations,) the most that a minimal detectable bias moves any coordinate, in standard deviations."""
        return self.effects

    @property
    def suspects(self) -> Ints:
        """The rows that fail the test, worst first."""
        sizes = np.abs(self.statistics)
        sizes[self.gross] = 0
        failing = np.flatnonzero(sizes > self.critical_value)
        return np.concatenate([self.gross, failing[np.argsort(-sizes[failing], kind="stable")]])


def normalised_residuals(tests: Reliability) -> Floats:
    """(observations,) the size of each residual in a priori standard deviations; zero where it is uncontrolled."""
    return np.asarray(np.nan_to_num(np.abs(tests.estimated_errors) / tests.detectable_errors * BAARDA_DELTA0))


def global_test(ratio: float, dof: int, confidence: float) -> GlobalTest:
    """Test this ratio of σ₀ with so many degrees of freedom."""
    lower, upper = np.sqrt(chi2_quantile(np.array([1 + confidence, 1 - confidence]) / 2, dof) / dof).tolist()
    return GlobalTest(ratio, lower, upper)


def find_sole_cause(tests: Reliability, test: GlobalTest, dof: int) -> Ints:
    """The one row, or none, without which a failed global test would about pass.

    A studentised residual cannot exceed the root of `dof`, so with little redundancy Pope's test misses any blunder.
    """
    sizes = normalised_residuals(tests)
    worst = int(sizes.argmax())
    ratio_without = (max(test.ratio**2 * dof - float(sizes[worst]) ** 2, 0) / max(dof - 1, 1)) ** 0.5
    explains = dof > 1 and ratio_without < min(FITTING_RATIO * test.upper, test.ratio / FITTING_RATIO)
    return np.array([worst] if explains else [], np.intp)


def confidence_factors(dimensions: Ints, dof: int | None, confidence: float) -> Floats:
    """The factors from standard to confidence ellipsoids of 0 to 3 dimensions. `dof` is None if σ₀ is known."""
    counts = np.arange(1, 4)
    alpha = 1 - confidence
    squares = chi2_quantile(alpha, counts) if dof is None else counts * f_quantile(alpha, counts, dof)
    return np.asarray(np.r_[0.0, np.sqrt(squares)][dimensions])


def weighted_residual_cofactors(factor: Factor) -> Floats:
    """(observations,) the diagonal of P Qvv P; NaN where an observation is uncontrolled, or has no weight."""
    weights = factor.weights
    cofactors = weights.diagonal * factor.redundancy
    if weights.has_correlations and factor.dof:
        matrix = weights.matrix(weights.terms)
        cofactors = weights.diagonal - (matrix @ weights.matrix(factor.cofactors.terms)).multiply(matrix).sum(axis=1)
    return np.where((cofactors < UNCONTROLLED * weights.diagonal) | (weights.diagonal == 0), np.nan, cofactors)


def assess_observations(
    factor: Factor, residuals: Floats, *, sigma0: float, m0: float, studentised: bool, alpha: float, alarmed: bool
) -> Reliability:
    """Baarda's test of each observation, or Pope's if `studentised`, with the reliability.

    `m0` scales the statistics, and `sigma0` the detectable errors. `alarmed` says that the global test has failed.
    """
    weights = factor.weights
    cofactors = weighted_residual_cofactors(factor)
    uncontrolled = np.isnan(cofactors)
    weighted_residuals = (weights @ residuals[:, None])[:, 0]

    # The level holds for all observations together, or a large network would always have suspects. Once the global test
    # has shown that something is wrong, one false alarm in the whole network is a fair price for finding it.
    test_count = max(int((~uncontrolled).sum()), 1)
    level = min(alpha, 1 / test_count) if alarmed else alpha / test_count
    critical_value = normal_quantile(level / 2)
    if studentised:
        dof = factor.dof - int((weights.diagonal == 0).sum())  # less the rows that a robust fit rejected
        t = t_quantile(level / 2, dof - 1)  # NaN for one degree of freedom, where every statistic is ±1
        # Pope's τ distribution, from Student's t
        critical_value = float(np.sqrt(dof * t * t / (dof - 1 + t * t)))
    return Reliability(
        statistics=weighted_residuals / (m0 * np.sqrt(cofactors)),
        critical_value=critical_value,
        estimated_errors=-weighted_residuals / cofactors,
        detectable_errors=BAARDA_DELTA0 * sigma0 / np.sqrt(cofactors),
        effects=BAARDA_DELTA0 * np.sqrt((weights.diagonal / cofactors - 1).clip(min=0)),
        uncontrolled=uncontrolled,
    )


def add_rejected(tests: Reliability, residuals: Floats, cofactors: Floats, sigma0: float, m0: float) -> Reliability:
    """Convict the rows that a robust fit rejected, and test them against what the others predict.

    `residuals` are those against the prediction, and their `cofactors` are NaN for the rows that kept their weight.
    """
    rejected = ~np.isnan(cofactors)
    statistics = np.where(rejected, residuals / (m0 * np.sqrt(cofactors)), tests.statistics)
    rows = np.flatnonzero(rejected)
    return Reliability(
        statistics=statistics,
        critical_value=tests.critical_value,
        estimated_errors=np.where(rejected, -residuals, tests.estimated_errors),
        detectable_errors=np.where(rejected, BAARDA_DELTA0 * sigma0 * np.sqrt(cofactors), tests.detectable_errors),
        effects=np.where(rejected, 0.0, tests.effects),
        uncontrolled=tests.uncontrolled & ~rejected,
        gross=rows[np.argsort(-np.abs(statistics[rows]), kind="stable")],
    )
