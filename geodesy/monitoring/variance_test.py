"""Whether the epochs were measured equally well, and the variances and critical values that follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from geodesy.adjustment.result import Adjustment
from geodesy.quality.reliability import global_test
from normal.common.arrays import Floats
from normal.common.errors import UnsolvableError

FEW = 6  # degrees of freedom, below which the given sigmas say more than the residuals
FAULTLESS = 0.02  # a ratio of σ₀ that only made-up observations have
_SEARCH_LIMIT = 1e4  # where scipy's search for a noncentrality gives up, as it does with one degree of freedom


@dataclass(frozen=True)
class HypothesisTest:
    statistic: float
    critical_value: float
    dof: int

    @property
    def passed(self) -> bool:
        return not self.statistic > self.critical_value


@dataclass(frozen=True, eq=False)
class Precision:
    test: HypothesisTest | None  # the ratio of two variances, or Bartlett's statistic for more; None without redundancy
    variances: Floats  # (epochs,) that multiply the a priori ones
    dof: int | None  # behind them; None if they are the given ones

    @classmethod
    def of(cls, epochs: Sequence[Adjustment], confidence: float) -> Self:
        dof = np.array([epoch._freedom for epoch in epochs])
        squares = np.array([epoch.sum_of_squares / epoch.network.sigma0**2 for epoch in epochs])
        total, unweighted = int(dof.sum()), any(epoch._equal_weights for epoch in epochs)
        if unweighted and not total:
            raise UnsolvableError("there are no sigmas and no redundancy, so no shift can be judged; give the sigmas")
        floor = 1e-16 if unweighted else FAULTLESS**2
        pooled, own = max(float(squares.sum()) / max(total, 1), floor), (squares / dof.clip(min=1)).clip(min=floor)
        test = _alike(own[dof > 0], dof[dof > 0], confidence) if np.count_nonzero(dof) > 1 else None
        apriori = not unweighted and all(epoch.network.sigma_used == "apriori" for epoch in epochs)
        # Sigmas that the residuals prove too small would make shifts of noise, whatever the settings ask.
        refuted = unweighted or bool(total and pooled > global_test(1.0, total, confidence).upper ** 2)
        if apriori and not refuted:
            return cls(test, np.ones(len(epochs)), None)
        if test and not test.passed and (dof.min() >= FEW or (unweighted and dof.min())):
            least = 1.0 if apriori else floor
            return cls(test, own if unweighted else np.where(own > least, own, 1.0), int(dof.min()))
        if (total < FEW or pooled == floor) and not refuted:
            return cls(test, np.ones(len(epochs)), None)
        return cls(test, np.full(len(epochs), pooled), total)

    def critical(self, dimensions: ArrayLike, level: float) -> Floats:
        """The squared length, in standard deviations, that so many components exceed with this probability."""
        from scipy.special import chdtri, fdtri

        counts = np.clip(dimensions, 1, None)
        return np.asarray(chdtri(counts, level) if self.dof is None else counts * fdtri(counts, self.dof, 1 - level))

    def noncentrality(self, dimensions: ArrayLike, level: float, power: float) -> Floats:
        """The squared length of a true shift, in standard deviations, that the test finds with this probability."""
        from scipy.special import chndtrinc, ncfdtrinc

        counts = np.clip(dimensions, 1, None)
        critical = self.critical(counts, level)
        if self.dof is None:
            return np.asarray(chndtrinc(critical, counts, 1 - power))
        found = ncfdtrinc(counts, self.dof, 1 - power, critical / counts)
        return np.where(found < _SEARCH_LIMIT, found, np.nan)

    def test_of(self, squares: float, dof: int, level: float) -> HypothesisTest:
        return (
            HypothesisTest(squares / dof, float(self.critical(dof, level)) / dof, dof)
            if dof > 0
            else HypothesisTest(np.nan, np.nan, 0)
        )


def _alike(variances: Floats, dof: Floats, confidence: float) -> HypothesisTest:
    from scipy.special import chdtri, fdtri

    if len(dof) == 2:
        low, high = np.argsort(variances)
        critical = fdtri(dof[high], dof[low], (1 + confidence) / 2)
        return HypothesisTest(float(variances[high] / variances[low]), float(critical), int(dof[high]))
    spread = dof.sum() * np.log(dof @ variances / dof.sum()) - dof @ np.log(variances)
    correction = 1 + (np.sum(1 / dof) - 1 / dof.sum()) / (3 * (len(dof) - 1))
    return HypothesisTest(float(spread / correction), float(chdtri(len(dof) - 1, 1 - confidence)), len(dof) - 1)
