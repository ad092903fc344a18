"""Judging an adjustment: the global test, the test of each observation, and what an undetected error could do."""

from dataclasses import dataclass, field

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from normal.common.copy_on_read import copy_on_read
from normal.factor import Factor

UNCONTROLLED = 1e-3  # a redundancy number below which no error can be found
DETECTABLE = 4.1321  # Baarda's δ₀: a test at 0.1 % finds an error of this many standard deviations 80 % of the time


@dataclass(frozen=True)
class GlobalTest:
    """Passed if the ratio of σ₀ after to σ₀ before lies between the bounds."""

    ratio: float
    lower: float
    upper: float

    @property
    def passed(self) -> bool:
        return self.lower <= self.ratio <= self.upper


@copy_on_read
@dataclass(frozen=True, eq=False)
class Reliability:
    """One value for each observation; NaN where it is uncontrolled."""

    statistics: Floats  # the residual over its standard deviation: normalised a priori, studentised a posteriori
    critical_value: float
    estimated_errors: Floats  # how much too large the observed value is, if it alone is wrong
    detectable_errors: Floats
    effects: Floats  # the most that a detectable error moves any coordinate, in its standard deviations
    uncontrolled: Bools
    gross: Ints = field(default_factory=lambda: np.empty(0, np.intp))  # suspects whatever their statistics say

    @property
    def _normalised(self) -> Floats:
        """The size of each residual in its a priori standard deviations; zero where it is uncontrolled."""
        return np.asarray(np.nan_to_num(np.abs(self.estimated_errors) / self.detectable_errors * DETECTABLE))

    @property
    def suspects(self) -> Ints:
        """The rows that fail the test, worst first."""
        size = np.abs(self.statistics)
        size[self.gross] = 0
        failing = np.flatnonzero(size > self.critical_value)
        return np.concatenate([self.gross, failing[np.argsort(-size[failing], kind="stable")]])


def global_test(ratio: float, dof: int, confidence: float) -> GlobalTest:
    from scipy.special import chdtri

    lower, upper = np.sqrt(chdtri(dof, np.array([1 + confidence, 1 - confidence]) / 2) / dof).tolist()
    return GlobalTest(ratio, lower, upper)


def sole_cause(tests: Reliability, test: GlobalTest, dof: int) -> Ints:
    """The one row without which a failed test would pass. With little redundancy, Pope's test alone misses it."""
    worst = np.array([tests._normalised.argmax()])
    left = max(test.ratio**2 * dof - float(tests._normalised[worst[0]]) ** 2, 0) / max(dof - 1, 1)
    return worst[: int(dof > 1 and left < min(3 * test.upper, test.ratio / 3) ** 2)]


def confidence_factors(dimensions: Ints, dof: int | None, confidence: float) -> Floats:
    """From standard ellipsoids to those that hold the true point with this probability; `dof` if σ₀ is estimated."""
    from scipy.special import chdtri, fdtri

    sizes = np.arange(1, 4)
    squares = chdtri(sizes, 1 - confidence) if dof is None else sizes * fdtri(sizes, dof, confidence)
    return np.asarray(np.r_[0.0, np.sqrt(squares)][dimensions])


def spreads(factor: Factor) -> Floats:
    """(rows,) the diagonal of P Qvv P; NaN where a row is uncontrolled, or has no weight."""
    weights = factor.weights
    spread = weights.diagonal * factor.redundancy
    if len(weights.first) and factor.dof:
        matrix = weights.matrix(weights.terms)
        spread = weights.diagonal - (matrix @ weights.matrix(factor.cofactors.terms)).multiply(matrix).sum(axis=1)
    return np.where((spread < UNCONTROLLED * weights.diagonal) | (weights.diagonal == 0), np.nan, spread)


def with_rejected(
    tests: Reliability, factor: Factor, residuals: Floats, own: Floats, sigma0: float, m0: float
) -> Reliability:
    """The rows without weight are tested against what the others predict, and convicted. `own` are their cofactors."""
    rejected = factor.weights.diagonal == 0
    root = np.sqrt(own + factor.cofactors.terms[: len(own)])
    statistics, rows = np.where(rejected, residuals / (m0 * root), tests.statistics), np.flatnonzero(rejected)
    return Reliability(
        statistics,
        tests.critical_value,
        np.where(rejected, -residuals, tests.estimated_errors),
        np.where(rejected, DETECTABLE * sigma0 * root, tests.detectable_errors),
        np.where(rejected, 0.0, tests.effects),
        tests.uncontrolled & ~rejected,
        rows[np.argsort(-np.abs(statistics[rows]), kind="stable")],
    )


def reliability(
    factor: Factor, residuals: Floats, sigma0: float, m0: float, studentised: bool, alpha: float, alarmed: bool
) -> Reliability:
    """Baarda's test, or Pope's if `studentised`. `m0` scales the statistics, and `sigma0` the detectable errors."""
    from scipy.special import ndtri, stdtrit

    weights = factor.weights
    uncontrolled = np.isnan(spread := spreads(factor))
    pull = (weights @ residuals[:, None])[:, 0]

    # The level holds for all observations together, or a large network would always have suspects. Once the global test
    # has shown that something is wrong, one false alarm in the whole network is a fair price for finding it.
    tested = max(int((~uncontrolled).sum()), 1)
    level = min(alpha, 1 / tested) if alarmed else alpha / tested
    critical = -float(ndtri(level / 2))
    if studentised:
        dof = factor.dof - int((weights.diagonal == 0).sum())
        t = stdtrit(dof - 1, level / 2)  # NaN for one degree of freedom, where every statistic is ±1
        critical = float(np.sqrt(dof * t * t / (dof - 1 + t * t)))
    effects = DETECTABLE * np.sqrt((weights.diagonal / spread - 1).clip(min=0))
    root = np.sqrt(spread)
    return Reliability(pull / (m0 * root), critical, -pull / spread, DETECTABLE * sigma0 / root, effects, uncontrolled)
