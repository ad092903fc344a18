"""Group observations into whole vectors, such as GNSS baselines, and give their residuals east, north and up."""

from dataclasses import dataclass

import numpy as np

from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.model.kinds import COMPONENTS, DIFFERENCES, GNSS, IN_HORIZON, POSITIONS
from geodesy.model.observations import Observations
from normal.common.arrays import Floats, Ints
from normal.common.groupby import cumulative_count, group_ids


@dataclass(frozen=True, eq=False)
class VectorResiduals:
    """Adjusted minus observed, for each vector that has all three components."""

    rows: Ints  # (vectors, 3) of its components among the observations
    enu: Floats  # (vectors, 3) in metres, east, north and up at its end


def find_vectors(observations: Observations) -> Ints:
    """(vectors, 3) the rows of each whole vector, in the order of the input.

    Of the components between two points, the first of each axis belong together, then the second, and so on.
    """
    by_sort = [np.empty((0, 3), np.intp)]
    for kinds in (GNSS, POSITIONS, IN_HORIZON, DIFFERENCES):
        rows = np.flatnonzero(observations.of(*kinds))
        if not len(rows):
            continue
        axes = COMPONENTS[observations.kind[rows]]
        ends = (observations.start[rows] << 32) + observations.end[rows]  # one number for each pair of points
        if len(rows) % 3 == 0 and (axes.reshape(-1, 3) == range(3)).all() and not np.diff(ends.reshape(-1, 3)).any():
            by_sort.append(rows.reshape(-1, 3))  # as nearly every file has them, which spares the sorting
            continue
        vectors = group_ids(ends, cumulative_count(group_ids(ends, axes)))
        components = np.full((vectors.max() + 1, 3), -1)
        components[vectors, axes] = rows
        by_sort.append(components[(components >= 0).all(axis=1)])
    whole = np.concatenate(by_sort)
    return whole[np.argsort(whole[:, 0], kind="stable")]


def with_whole_vectors(observations: Observations, rows: Ints) -> Ints:
    """These rows, followed by the other components of their vectors."""
    vectors = find_vectors(observations)
    components = vectors[np.isin(vectors, rows).any(axis=1)].ravel()
    return np.concatenate([rows, components[~np.isin(components, rows)]])


def derivatives_by_shift(solution: GaussNewtonSolution, rows: Ints, points: Ints) -> Floats:
    """(rows, dim) the derivatives of each of these observations by a shift of its point to the east, north and up."""
    equations, design = solution.equations, solution.factor.design.matrix
    if not len(rows):
        return np.empty((0, equations.network.dim))
    derivatives = np.stack([design[rows, unknowns] for unknowns in equations.point_unknowns[points].T], axis=1)
    derivatives[:, :2] = derivatives[:, :2] @ equations.network.to_east_north
    return derivatives


def far_ends(observations: Observations, rows: Ints) -> Ints:
    """The target of each row, or the point of an observed coordinate."""
    return np.where(observations.end[rows] >= 0, observations.end[rows], observations.start[rows])


def vector_residuals(solution: GaussNewtonSolution, residuals: Floats) -> VectorResiduals:
    """Turn the residuals of each vector's components into the shift of its end that would make them."""
    observations = solution.equations.network.observations
    vectors = find_vectors(observations)
    if not len(vectors):
        return VectorResiduals(vectors, np.empty((0, 3)))
    rows = vectors.ravel()
    enu_to_components = derivatives_by_shift(solution, rows, far_ends(observations, rows)).reshape(-1, 3, 3)
    return VectorResiduals(vectors, np.linalg.solve(enu_to_components, residuals[vectors][..., None])[..., 0])
