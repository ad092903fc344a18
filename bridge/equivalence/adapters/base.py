"""The interface through which substitution, point design and the check of equivalence see a truss or a network.

A *member* is a bar, or an uncorrelated distance: a row of the model that joins two points and has a weight p (for a
bar, its stiffness). A *star* is a set of members that meet at one point. Substitutes are a star whose far ends are new
fixed points, called *anchors*. N is the normal (stiffness) matrix, and Q its inverse.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bridge.analogue import unused_names
from bridge.equivalence.stars import Star
from geodesy import Adjustment, Network
from normal.common.arrays import Bools, Floats, Ints, Sparse
from normal.common.names import Names
from normal.factor import Factor
from normal.point_results import FactorView
from truss import Truss, TrussResult


@dataclass(frozen=True, eq=False)
class Replacement:
    """A star of substitutes to put at a point, in place of some rows of the model."""

    point: int
    rows: Ints  # the bars or observations that go
    star: Star
    free_terms: Floats  # (members, cases) the substitutes' lack of fit or misclosures
    length: float  # of each substitute
    ends: Names  # of the anchors


class NewLayout(NamedTuple):
    """The rows and points of a model with substitutes: first those that stay, then the substitutes and anchors."""

    rows: Ints  # of the old model, those that stay
    points: Ints  # of the old model, those that stay
    ends: Ints  # (staying rows + substitutes, 2) in the new numbering; a substitute starts at its anchor
    anchors: Floats  # (substitutes, dim) their coordinates


class ModelAdapter(ABC):
    """A solved model, seen as members between points."""

    model: Truss | Network
    result: TrussResult | Adjustment
    member: str  # the word for one in messages: "bar" or "distance"
    names: Names  # of the points
    coordinates: Floats  # the geometry of the linear problem, NaN along axes that play no part
    ends: Ints  # (rows, 2)
    is_member: Bools  # (rows,) true for the bars or uncorrelated distances
    weights: Floats  # (rows,)
    anchored: Bools  # (points,) wholly fixed
    # by case, the displacements or coordinates (points, dim); a network has the one case ""
    solution: dict[str, Floats]
    sums_of_squares: dict[str, float]  # by case, [pvv]

    @property
    def factor(self) -> Factor:
        """The factored normal equations. The points' unknowns come first, numbered point · dim + axis."""
        return self.result.factor

    @cached_property
    def view(self) -> FactorView:
        """How the model's points and rows map onto the factor."""
        return FactorView(self.result)

    @cached_property
    def free(self) -> Bools:
        """(points,) true for a point that has an unknown."""
        fixed = self.factor.layout.fixed[: self.coordinates.size].reshape(self.coordinates.shape)
        return np.asarray(~fixed.all(axis=1))

    def unknown_axes(self, point: int) -> int:
        """Count the axes along which a point is not fixed."""
        dim = self.coordinates.shape[1]
        return int(np.count_nonzero(~self.factor.layout.fixed[point * dim : (point + 1) * dim]))

    def design_rows(self, rows: Ints) -> Floats:
        """Return these members' rows of the design matrix, as columns (unknowns, rows)."""
        in_factor = np.arange(len(self.factor.weights.diagonal))[self.view.rows][rows]
        return np.asarray(self.factor.design.matrix[in_factor].toarray().T)

    def members(self, point: int) -> Ints:
        """Return the rows of the members that meet at a point."""
        return np.flatnonzero(self.is_member & (self.ends == point).any(axis=1))

    def far_ends_fixed(self, far: Ints, rows: Ints) -> Bools:
        """Mark the members in `rows` whose far ends, the points `far`, are fixed."""
        return self.anchored[far]

    def member_vectors(self, point: int, rows: Ints) -> Floats:
        """Return the vectors (rows, dim) from a point to the far ends of these members of it."""
        return self._start_to_end(rows) * np.where(self.ends[rows, :1] == point, 1, -1)

    def cofactor(self, point: int) -> Floats:
        """Return the point's block (dim, dim) of Q, from a few solves, which cost less than inverting N."""
        axes = np.flatnonzero(np.isfinite(self.coordinates[point]))
        functions = np.zeros((len(axes), *self.coordinates.shape))
        functions[np.arange(len(axes)), point, axes] = 1
        unit_vectors = functions[:, point]
        return np.asarray(unit_vectors.T @ self.result.cofactor(functions) @ unit_vectors)

    def normal(self) -> Sparse:
        """Return N over all axes of all points, fixed ones too."""
        matrix = self.factor.design.matrix
        return (matrix.T @ self.factor.weights.matrix(self.factor.weights.terms) @ matrix).tocsr()

    def name_anchors(self, point: int, count: int, also_taken: Names) -> Names:
        """Return names for a point's anchors that neither the model nor `also_taken` has."""
        wanted = [f"{self.names[point]}_{number}" for number in range(1, count + 1)]
        return unused_names(wanted, self.names + also_taken)

    def _lay_out(self, replacements: list[Replacement], stars_only: bool) -> NewLayout:
        """Number the rows and points of the model with the replacements made, or of the substitutes alone."""
        rows = np.delete(np.arange(len(self.ends)), np.concatenate([replacement.rows for replacement in replacements]))
        stays = np.zeros(len(self.names), bool)
        if stars_only:
            rows = rows[:0]
        else:  # a point goes if only the replaced rows used it
            stays[:] = True
            stays[np.concatenate([self.ends[replacement.rows].ravel() for replacement in replacements])] = False
            stays[self._points_of(rows)] = True
        centres = np.concatenate([np.full(len(replacement.ends), replacement.point) for replacement in replacements])
        stays[centres] = True
        new_number = np.append(np.cumsum(stays) - 1, -1)  # the last entry keeps −1, for no point, as it is
        arms = np.concatenate([replacement.length * replacement.star.directions for replacement in replacements])
        new_ends = np.stack([stays.sum() + np.arange(len(centres)), new_number[centres]], axis=1)
        return NewLayout(
            rows=rows,
            points=np.flatnonzero(stays),
            ends=np.concatenate([new_number[self.ends[rows]], new_ends]),
            anchors=self.coordinates[centres] + arms,
        )

    def _points_of(self, rows: Ints) -> Ints:
        """Return all points that these rows use, with repeats."""
        return self.ends[rows].ravel()

    @abstractmethod
    def _start_to_end(self, rows: Ints) -> Floats:
        """Return the vectors (rows, dim) along these members, from start to end."""

    @abstractmethod
    def free_terms(self, rows: Ints) -> Floats:
        """Return the lack of fit or the misclosures (rows, cases) of members whose far ends are fixed."""

    @abstractmethod
    def with_substitutes(self, replacements: list[Replacement]) -> Truss | Network:
        """Return the model with these stars in place of their rows."""

    @abstractmethod
    def substitutes_alone(self, replacements: list[Replacement]) -> Truss | Network:
        """Return a model of the stars alone, in which their points have the solution that they have now."""

    @abstractmethod
    def with_weights(self, rows: Ints, weights: Floats) -> Truss | Network:
        """Return the model with new weights for these members."""

    def modulus(self, rows: Ints) -> float:
        """Return Young's modulus for the substitutes of these rows; NaN if there is none."""
        return np.nan
