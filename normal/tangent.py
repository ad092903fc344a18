"""The factor of a tangent stiffness matrix AᵀPA, whose weights may be negative.

The geometric stiffness of a compressed bar is a row with a negative weight, so the matrix may be indefinite, which
means that the truss is unstable. The nonlinear analyses factor many such matrices. `Tangent` therefore skips the test
of rank that `Factor` makes, and tests only definiteness.
"""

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
    """A `Factor` with diagonal weights `terms` (rows,) of either sign, and without a first solution."""

    def __init__(
        self, layout: Layout, design: DesignMatrix, terms: Floats, datum: Datum | None, hold_below: float = 0.0
    ) -> None:
        """Factor the matrix, or raise Indefinite.

        With `hold_below`, unknowns with smaller relative pivots are held instead.
        """
        self.layout = layout
        self.design = design
        self.weights = Weights(terms)
        self.datum = datum
        no_right_sides = np.empty((len(layout.points), 0))
        # For each unknown: the total weight at its point, and two random loads of that scale.
        self._totals, self._noise = design.rows.probes(np.abs(terms), layout.points, layout.point_count, no_right_sides)
        floors = (hold_below or FLOOR) * self._totals
        hold = datum.holds() if datum else None
        if hold_below:  # unknowns without any weight are held at once, which is quicker than meeting their zero pivots
            hold = (design.squares @ terms == 0) | (False if hold is None else hold)
        self._cholesky = Cholesky(layout, design.matrix.data, terms, floors, hold, strict=not hold_below)
        self._soft = None
        self.exact = False
        self.unknowns = layout.free_count
        self.defect = datum.defect if datum else 0
        self.dof = len(terms) - self.unknowns + int(self._cholesky.held.sum())

    @classmethod
    def if_definite(cls, layout: Layout, design: DesignMatrix, terms: Floats, datum: Datum | None) -> Self | None:
        """Return the factor, or None if the matrix is not positive definite."""
        try:
            return cls(layout, design, terms, datum)
        except Indefinite:
            return None

    @cached_property
    def error(self) -> float:  # type: ignore[override]
        """The relative error of the inverse, estimated by a step of inverse iteration on first use."""
        x = self._cholesky.solve(self._noise)
        # energy / size is the Rayleigh quotient of x, which estimates the least eigenvalue of the scaled matrix.
        _, size, energy = self.design.rows.strained(x, self._totals, self.weights.terms)
        return EPSILON / max(energy / size if size else 1.0, EPSILON)

    def held_only_by(self, terms: Floats) -> Floats:
        """Return a motion (unknowns,) that only a slight part of the weights resists, or zeros if there is none.

        `terms` (rows,) is that part, such as the token stiffness of slack bars. The result is a random mixture of all
        such motions, with a largest entry of one. Inverse iteration with the slight part leaves them as they are, and
        shrinks every other motion by orders of magnitude.
        """
        design = self.design
        random_forces = terms * np.random.default_rng(1938).standard_normal(len(terms))
        x = self.estimate(design.transposed @ random_forces[:, None])
        for _ in range(3):
            previous_size = np.abs(x).max()
            x = self.estimate(design.transposed @ (terms[:, None] * (design.matrix @ x)))
        size = np.abs(x).max()
        return np.asarray(x[:, 0] / size if size > 0.5 * previous_size else np.zeros(len(x)))
