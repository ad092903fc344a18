"""Test whether the epochs were measured equally well, and choose the variances with which their shifts are judged.

A *square* is the quadratic form of a test, in units of its variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geodesy.adjustment.result import Adjustment
from geodesy.quality.reliability import global_test
from normal.common.arrays import Floats
from normal.common.errors import UnsolvableError
from normal.common.quantiles import chi2_quantile, f_quantile

MIN_DOF = 6  # degrees of freedom, below which the given sigmas say more than the residuals
MIN_RATIO = 0.02  # the least ratio of σ₀ that is believed; only simulated, error-free observations have less
_SEARCH_LIMIT = 1e4  # where scipy's search for a noncentrality gives up, as it does with one degree of freedom


@dataclass(frozen=True)
class HypothesisTest:
    """A statistic and its critical value. Both are NaN where there is nothing to test, which counts as passed."""

    statistic: float
    critical_value: float
    dof: int

    @property
    def passed(self) -> bool:
        return not self.statistic > self.critical_value


@dataclass(frozen=True, eq=False)
class EpochVariances:
    """The variance factors of the epochs, and the distribution of the tests that use them."""

    test: HypothesisTest | None  # of their equality: F for two epochs, Bartlett's for more; None without redundancy
    factors: Floats  # (epochs,) that multiply the a priori covariances
    dof: int | None  # behind the factors; None if the given sigmas count

    @classmethod
    def of(cls, epochs: Sequence[Adjustment], confidence: float) -> Self:
        """The given sigmas, one pooled estimate, or an estimate for each epoch if their precisions differ."""
        dof = np.array([epoch._assessment.effective_dof for epoch in epochs])
        squares = np.array([epoch.sum_of_squares / epoch.network.sigma0**2 for epoch in epochs])
        total_dof = int(dof.sum())
        has_sigmas = all(epoch.network.observations.has_sigmas for epoch in epochs)
        if not has_sigmas and not total_dof:
            raise UnsolvableError("there are no sigmas and no redundancy, so no shift can be judged; give the sigmas")
        floor = MIN_RATIO**2 if has_sigmas else 1e-16  # the least variance factor, for observations without errors
        pooled = max(float(squares.sum()) / max(total_dof, 1), floor)
        separate = (squares / dof.clip(min=1)).clip(min=floor)
        test = _test_equality(separate[dof > 0], dof[dof > 0], confidence) if np.count_nonzero(dof) > 1 else None
        differ = test is not None and not test.passed
        if not has_sigmas:
            if differ and dof.min():
                return cls(test, separate, int(dof.min()))
            return cls(test, np.full(len(epochs), pooled), total_dof)

        apriori = all(epoch.network.sigma_used == "apriori" for epoch in epochs)
        # With sigmas that the residuals prove too small, noise would pass for movement. So they are not used, whatever
        # the settings ask. The bounds of the global test do not depend on the ratio that is tested.
        refuted = total_dof > 0 and pooled > global_test(1.0, total_dof, confidence).upper ** 2
        if differ and dof.min() >= MIN_DOF and (refuted or not apriori):
            # An epoch keeps its given sigmas if it is error-free, or if it meets them and they were asked for.
            uses_estimate = separate > (1.0 if apriori else floor)
            return cls(test, np.where(uses_estimate, separate, 1.0), int(dof.min()))
        if not refuted and (apriori or total_dof < MIN_DOF or pooled == floor):
            return cls(test, np.ones(len(epochs)), None)
        return cls(test, np.full(len(epochs), pooled), total_dof)

    def critical_square(self, dimensions: ArrayLike, level: float) -> Floats:
        """The squared length, in standard deviations, that so many components exceed with the probability `level`."""
        counts = np.clip(dimensions, 1, None)
        return chi2_quantile(level, counts) if self.dof is None else counts * f_quantile(level, counts, self.dof)

    def noncentrality(self, dimensions: ArrayLike, level: float, power: float) -> Floats:
        """The squared length of a true shift, in standard deviations, that the test finds with this power."""
        from scipy.special import chndtrinc, ncfdtrinc

        counts = np.clip(dimensions, 1, None)
        critical = self.critical_square(counts, level)
        if self.dof is None:
            return np.asarray(chndtrinc(critical, counts, 1 - power))
        noncentrality = ncfdtrinc(counts, self.dof, 1 - power, critical / counts)
        return np.where(noncentrality < _SEARCH_LIMIT, noncentrality, np.nan)

    def test_square(self, square: float, dof: int, level: float) -> HypothesisTest:
        """Test a quadratic form with so many degrees of freedom. The statistic is the form over those."""
        if dof <= 0:
            return HypothesisTest(np.nan, np.nan, 0)
        return HypothesisTest(square / dof, float(self.critical_square(dof, level)) / dof, dof)


def _test_equality(variances: Floats, dof: Floats, confidence: float) -> HypothesisTest:
    """The two-sided F test of two variances, or Bartlett's test of more."""
    alpha = 1 - confidence
    if len(dof) == 2:
        low, high = np.argsort(variances)
        critical = f_quantile(alpha / 2, dof[high], dof[low])
        return HypothesisTest(float(variances[high] / variances[low]), float(critical), int(dof[high]))
    statistic = dof.sum() * np.log(dof @ variances / dof.sum()) - dof @ np.log(variances)
    correction = 1 + (np.sum(1 / dof) - 1 / dof.sum()) / (3 * (len(dof) - 1))
    return HypothesisTest(float(statistic / correction), float(chi2_quantile(alpha, len(dof) - 1)), len(dof) - 1)
