"""Observations that are the components of one vector, such as a GNSS baseline or position."""

from dataclasses import dataclass

import numpy as np

from geodesy.estimation.gauss_newton import Iterated
from geodesy.model.observations import DIFFERENCES, GNSS, IN_HORIZON, POSITIONS, Observations
from normal.common.arrays import Floats, Ints
from normal.common.groupby import cumulative_count, group_ids

SORTS = (GNSS, POSITIONS, IN_HORIZON, DIFFERENCES)


@dataclass(frozen=True, eq=False)
class VectorResiduals:
    """Adjusted minus observed, for each vector that has all three components."""

    rows: Ints  # (vectors, 3) of its components among the observations
    enu: Floats  # (vectors, 3) in metres, east, north and up at its end


def vectors_of(table: Observations) -> Ints:
    """(vectors, 3) the rows of each whole vector, in the order of the input.

    Of the components between two points, the first of each kind belong together, then the second, and so on.
    """
    found = [np.empty((0, 3), np.intp)]
    for kinds in SORTS:
        rows = np.flatnonzero(table.of(*kinds))
        if not len(rows):
            continue
        axes, ends = table.kind[rows] - kinds[0], (table.start[rows] << 32) + table.end[rows]
        if len(rows) % 3 == 0 and (axes.reshape(-1, 3) == range(3)).all() and not np.diff(ends.reshape(-1, 3)).any():
            found.append(rows.reshape(-1, 3))  # as nearly every file has them, which spares the sorting
            continue
        vector = group_ids(ends, cumulative_count(group_ids(ends, axes)))
        components = np.full((vector.max() + 1, 3), -1)
        components[vector, axes] = rows
        found.append(components[(components >= 0).all(axis=1)])
    vectors = np.concatenate(found)
    return vectors[np.argsort(vectors[:, 0], kind="stable")]


def whole_vectors(table: Observations, rows: Ints) -> Ints:
    """These rows, followed by the other components of their vectors."""
    vectors = vectors_of(table)
    mates = vectors[np.isin(vectors, rows).any(axis=1)].ravel()
    return np.concatenate([rows, mates[~np.isin(mates, rows)]])


def by_shift(solution: Iterated, rows: Ints, points: Ints) -> Floats:
    """(rows, dim) the derivatives of these observations by a shift of these points to the east, north and up."""
    equations, matrix = solution.equations, solution.factor.design.matrix
    if not len(rows):
        return np.empty((0, equations.network.dim))
    slopes = np.stack([matrix[rows, axis] for axis in equations.unknowns[points].T], axis=1)
    slopes[:, :2] = slopes[:, :2] @ equations.network.to_east_north
    return slopes


def far_ends(table: Observations, rows: Ints) -> Ints:
    """The target of each row, or the point of a coordinate."""
    return np.where(table.end[rows] >= 0, table.end[rows], table.start[rows])


def vector_residuals(solution: Iterated, residuals: Floats) -> VectorResiduals:
    table = solution.equations.network.observations
    rows = vectors_of(table)
    if not len(rows):
        return VectorResiduals(rows, np.empty((0, 3)))
    turns = by_shift(solution, rows.ravel(), far_ends(table, rows.ravel())).reshape(-1, 3, 3)
    return VectorResiduals(rows, np.linalg.solve(turns, residuals[rows][..., None])[..., 0])
