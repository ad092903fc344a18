"""The form in which hypotheses about blunders are written down: as sparse columns that would extend the model.

A hypothesis says that some observations are wrong by C·e, with an unknown error e of one to three numbers. A `Family`
holds all hypotheses of one kind, such as one wrong instrument height for every setup.

The *gain* of a hypothesis is what it takes from [pvv].
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse

from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.model.network import Network
from normal.common.arrays import Bools, Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Evidence:
    """The solved network from which hypotheses are drawn."""

    network: Network
    solution: GaussNewtonSolution
    weighted_residuals: Floats  # (observations,) P v
    cofactors: Floats  # (observations,) of those; zero for an uncontrolled observation
    focus: Bools  # (points,) where blunders are looked for: everywhere, unless the network is large


@dataclass(frozen=True, eq=False)
class Family:
    """Hypotheses of one kind. An entry says what one of them does to one observation."""

    kind: str  # of the `Cause` that each would be
    rows: Ints  # (entries,) the observation
    hypotheses: Ints  # (entries,) numbered from 0
    derivatives: Floats  # (entries, width) of the observation by the error
    points: Ints | None = None  # (entries,) the point at which the error is made, if there is one

    @classmethod
    def by_labels(
        cls, kind: str, rows: Ints, labels: Ints, derivatives: Floats, points: Ints | None = None, min_entries: int = 2
    ) -> Self:
        """One hypothesis for each label that has enough entries. One observation alone has its own test."""
        family = cls(kind, rows, labels, derivatives, points)
        has_enough = np.bincount(labels) >= min_entries
        return family if has_enough.all() else family.select(has_enough)

    @property
    def count(self) -> int:
        return int(self.hypotheses.max()) + 1

    @property
    def width(self) -> int:
        """How many numbers the error of each hypothesis has."""
        return int(self.derivatives.shape[1])

    def rough_gains(self, evidence: Evidence) -> Floats:
        """(hypotheses,) about what each would take from [pvv], without any solving.

        It neglects the correlations between residuals, and those between the columns of one hypothesis.
        """
        weighted_residuals, cofactors = evidence.weighted_residuals[self.rows], evidence.cofactors[self.rows]
        gains = np.zeros(self.count)
        for column in self.derivatives.T:
            sum_cofactors = np.bincount(self.hypotheses, column**2 * cofactors)
            sums = np.bincount(self.hypotheses, column * weighted_residuals)
            gains += sums**2 / np.where(sum_cofactors > 0, sum_cofactors, np.inf)
        return gains

    def select(self, wanted: Bools) -> Self:
        """The hypotheses that `wanted` marks, numbered anew."""
        kept = wanted[self.hypotheses]
        numbers = (np.cumsum(wanted) - 1)[self.hypotheses[kept]]
        points = None if self.points is None else self.points[kept]
        return type(self)(self.kind, self.rows[kept], numbers, self.derivatives[kept], points)

    def columns(self, observation_count: int, width: int) -> Sparse:
        """C (observations, hypotheses · width). Each hypothesis is filled up to `width` with columns of zeros."""
        rows = np.repeat(self.rows, self.width)
        columns = (width * self.hypotheses[:, None] + np.arange(self.width)).ravel()
        shape = observation_count, width * self.count
        return scipy.sparse.csc_array((self.derivatives.ravel(), (rows, columns)), shape)


def combine_labels(first: Ints, *others: Ints | Floats) -> Ints:
    """One number for the entries that agree in all these columns. Not every number need occur."""
    labels = first
    for column in others:
        if len(column) and np.ptp(column):
            ranks = np.unique(column, return_inverse=True)[1]
            labels = np.unique(labels * (ranks.max() + 1) + ranks, return_inverse=True)[1]
    return labels
