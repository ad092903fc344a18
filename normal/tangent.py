"""Equations that rows of negative weight may have made unstable. There is no test of rank, only one of definiteness."""

from functools import cached_property
from typing import Self

import numpy as np

from normal.common.arrays import Floats
from normal.datum import Datum
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.kernel.cholesky import Cholesky, Indefinite
from normal.kernel.layout import Layout
from normal.rank import EPSILON
from normal.weights import Weights

FLOOR = 2e-14  # a pivot, relative to the total weight at its point, that rounding alone may leave


class Tangent(Factor):
    def __init__(
        self, layout: Layout, design: DesignMatrix, terms: Floats, datum: Datum | None, loose: float = 0.0
    ) -> None:
        """Raises Indefinite; but if `loose` is given, unknowns with pivots below it are held instead."""
        self.layout, self.design, self.weights, self.datum = layout, design, Weights(terms), datum
        nothing = np.empty((len(layout.points), 0))
        self._totals, self._noise = design.rows.probes(np.abs(terms), layout.points, layout.point_count, nothing)
        floors, hold = (loose or FLOOR) * self._totals, datum.holds() if datum else None
        if loose:  # those that no row touches are found more quickly here
            hold = (design.squares @ terms == 0) | (False if hold is None else hold)
        self._cholesky = Cholesky(layout, design.matrix.data, terms, floors, hold, strict=not loose)
        self._soft, self.exact, self.unknowns = None, False, layout.free_count
        self.defect = datum.defect if datum else 0
        self.dof = len(terms) - self.unknowns + int(self._cholesky.held.sum())

    @classmethod
    def if_definite(cls, layout: Layout, design: DesignMatrix, terms: Floats, datum: Datum | None) -> Self | None:
        try:
            return cls(layout, design, terms, datum)
        except Indefinite:
            return None

    @cached_property
    def error(self) -> float:  # type: ignore[override]
        x = self._cholesky.solve(self._noise)
        _, size, energy = self.design.rows.strained(x, self._totals, self.weights.terms)
        return EPSILON / max(energy / size if size else 1.0, EPSILON)

    def held_only_by(self, terms: Floats) -> Floats:
        """(unknowns,) a blend of the motions that nothing resists but this slight part of the weights; else zeros."""
        design = self.design
        x = self.estimate(
            design.transposed @ (terms * np.random.default_rng(1938).standard_normal(len(terms)))[:, None]
        )
        for _ in range(3):  # every other motion shrinks by the slightness each time
            size, x = np.abs(x).max(), self.estimate(design.transposed @ (terms[:, None] * (design.matrix @ x)))
        return np.asarray(x[:, 0] / np.abs(x).max() if np.abs(x).max() > 0.5 * size else 0.0 * x[:, 0])
