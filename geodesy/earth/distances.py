"""The distances between two points on the curved earth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geodesy.earth.observation_models import level_distances
from geodesy.earth.positions import GeodeticPositions
from geodesy.model.observations import Kind
from normal.common.arrays import Floats, norms
from normal.common.checks import rows_of
from normal.common.errors import InputError
from normal.ellipsoids import Ellipsoids
from normal.point_results import Between


@dataclass(frozen=True, eq=False)
class Span(Between):
    """`distance` is the straight one, or the horizontal one without heights. `axes` are local at the start."""

    ellipsoid_distance: float
    grid_distance: float  # NaN unless the system is projected


def span(
    marks: GeodeticPositions,
    solved: Floats,
    start: str,
    end: str,
    cofactor: Callable[[Floats], float | Floats],
    m0: float,
) -> Span:
    """`solved` (points, dim) is NaN along the axes that play no part."""
    network = marks.network
    a, b = ends = rows_of((start, end), network.points, "point")
    common = np.flatnonzero(np.isfinite(solved[ends]).all(axis=0))
    if not len(common) or a == b:
        raise InputError(f"{start!r} and {end!r} are one point, or have no solved coordinate in common; choose others")
    arc, level = (
        float(level_distances(marks, kind, ends[:1], ends[1:]).values[0])
        for kind in (Kind.ELLIPSOID_DISTANCE, Kind.DISTANCE)
    )
    sight = marks.horizons[a] @ (marks.geocentric[b] - marks.geocentric[a])
    turn = marks.horizons[a] @ marks.horizons[b].T if len(common) > 1 else np.eye(3)
    distance = (abs(marks.levels[b] - marks.levels[a]), level, float(norms(sight)))[len(common) - 1]
    functions = np.zeros((len(common), *solved.shape))
    functions[:, a, common], functions[:, b, common] = -np.eye(len(common)), turn[np.ix_(common, common)]
    relative = np.asarray(cofactor(functions))
    unit = sight[common] / norms(sight[common]) if len(common) > 1 and distance else np.eye(len(common))[0]
    along, ellipsoid = max(float(unit @ relative @ unit), 0.0), Ellipsoids.from_cofactors(relative[None], m0)
    axes = ellipsoid.axes[0] @ np.eye(network.dim)[common]
    grid = float(norms(solved[b, :2] - solved[a, :2]) * marks.system.units[0])
    grid, arc = (grid if marks.system.kind == "projected" else np.nan), (arc if len(common) > 1 else np.nan)
    names = network.points[a], network.points[b]
    return Span(*names, distance, along, m0 * along**0.5, ellipsoid.semi_axes[0], axes, arc, grid)
