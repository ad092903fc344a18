"""What equivalence needs of a truss and of a network: a point's members, and a model in which they are replaced."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge.analogue import fresh_names
from bridge.equivalence.stars import Star
from geodesy import Adjustment, Network
from normal.common.arrays import Bools, Floats, Ints, Sparse
from normal.common.names import Names
from normal.factor import Factor
from truss import Truss, TrussResult


@dataclass(frozen=True, eq=False)
class Replacement:
    """A star to put at a point, in place of some rows."""

    point: int
    rows: Ints
    star: Star
    terms: Floats  # (members, cases)
    length: float
    ends: Names


class ModelAdapter(ABC):
    """A solved model, seen as members between points."""

    model: Truss | Network
    result: TrussResult | Adjustment
    member: str
    names: Names
    coordinates: Floats  # the geometry of the linear problem, NaN along axes that play no part
    ends: Ints  # (rows, 2)
    straight: Bools  # (rows,) those that are bars or distances
    weights: Floats  # (rows,)
    anchored: Bools  # (points,) wholly fixed
    solution: dict[str, Floats]  # by case, (points, dim)
    sums_of_squares: dict[str, float]

    @property
    def factor(self) -> Factor:
        return self.result._factor

    @cached_property
    def free(self) -> Bools:
        """(points,) those with an unknown."""
        return np.asarray(
            ~self.factor.layout.fixed[: self.coordinates.size].reshape(self.coordinates.shape).all(axis=1)
        )

    def unknown_axes(self, point: int) -> int:
        dim = self.coordinates.shape[1]
        return int(np.count_nonzero(~self.factor.layout.fixed[point * dim : (point + 1) * dim]))

    def design_rows(self, rows: Ints) -> Floats:
        """(unknowns, rows) these members' rows of A, as columns."""
        in_factor = np.arange(len(self.factor.weights.diagonal))[self.result._rows][rows]
        return np.asarray(self.factor.design.matrix[in_factor].toarray().T)

    def members(self, point: int) -> Ints:
        return np.flatnonzero(self.straight & (self.ends == point).any(axis=1))

    def holds(self, far: Ints, rows: Ints) -> Bools:
        """(rows,) whether these members' far ends are fixed, as far as the members can tell."""
        return self.anchored[far]

    def sights(self, point: int, rows: Ints) -> Floats:
        """(rows, dim) from the point to the far ends."""
        return self._sights(rows) * np.where(self.ends[rows, :1] == point, 1, -1)

    def cofactor(self, point: int) -> Floats:
        """The point's block of Q from a few solves, which is less than inverting."""
        known = np.flatnonzero(np.isfinite(self.coordinates[point]))
        functions = np.zeros((len(known), *self.coordinates.shape))
        functions[np.arange(len(known)), point, known] = 1
        along = functions[:, point]
        return np.asarray(along.T @ self.result.cofactor(functions) @ along)

    def normal(self) -> Sparse:
        """N over all axes of all points."""
        matrix = self.factor.design.matrix
        return (matrix.T @ self.factor.weights.matrix(self.factor.weights.terms) @ matrix).tocsr()

    def new_ends(self, point: int, count: int, also_taken: Names) -> Names:
        wanted = [f"{self.names[point]}_{number}" for number in range(1, count + 1)]
        return fresh_names(wanted, self.names + also_taken)

    def _grafted(self, grafts: list[Replacement], alone: bool) -> tuple[Ints, Ints, Ints, Floats]:
        """The rows and points that stay, the ends of all rows in the new numbering, and the new fixed points."""
        rows = np.delete(np.arange(len(self.ends)), np.concatenate([graft.rows for graft in grafts]))
        rows = rows[:0] if alone else rows
        stays = np.zeros(len(self.names), bool)
        if not alone:
            stays[:] = True
            stays[np.concatenate([self.ends[graft.rows].ravel() for graft in grafts])] = False
            stays[self._points_of(rows)] = True
        centres = np.concatenate([np.full(len(graft.ends), graft.point) for graft in grafts])
        stays[centres] = True
        number = np.append(np.cumsum(stays) - 1, -1)
        arms = np.concatenate([graft.length * graft.star.directions for graft in grafts])
        new = np.stack([stays.sum() + np.arange(len(centres)), number[centres]], axis=1)
        return (
            rows,
            np.flatnonzero(stays),
            np.concatenate([number[self.ends[rows]], new]),
            self.coordinates[centres] + arms,
        )

    def _points_of(self, rows: Ints) -> Ints:
        return self.ends[rows].ravel()

    @abstractmethod
    def _sights(self, rows: Ints) -> Floats: ...

    @abstractmethod
    def terms(self, rows: Ints) -> Floats:
        """(rows, cases) the free terms of members whose far ends are fixed."""

    @abstractmethod
    def replaced(self, grafts: list[Replacement]) -> Truss | Network:
        """The model with these stars in place of their rows."""

    @abstractmethod
    def condensed(self, grafts: list[Replacement]) -> Truss | Network:
        """The stars alone, with the solution that their points have now."""

    @abstractmethod
    def reweighted(self, rows: Ints, weights: Floats) -> Truss | Network: ...

    def modulus(self, rows: Ints) -> float:
        """E for the substitutes of these rows."""
        return np.nan
