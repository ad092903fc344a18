"""The distances between two adjusted points on the curved earth, with their relative precision."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geodesy.earth.observation_models import geodesic_distances, horizontal_distances
from geodesy.earth.positions import GeodeticPositions
from normal.common.arrays import Floats, norms
from normal.common.checks import rows_of
from normal.common.errors import InputError
from normal.point_results import Between, relative_precision


@dataclass(frozen=True, eq=False)
class CurvedBetween(Between):
    """`distance` is the slope distance, or the horizontal one without heights. `axes` are local at the start."""

    ellipsoid_distance: float  # along the geodesic
    grid_distance: float  # NaN unless the crs is projected


def between_on_earth(
    positions: GeodeticPositions,
    coordinates: Floats,
    names: tuple[str, str],
    cofactor: Callable[[Floats], float | Floats],
    m0: float,
) -> CurvedBetween:
    """Measure between two named points.

    `coordinates` (points, dim) are the adjusted ones, with NaN along the axes that play no part. `cofactor` gives the
    cofactors of linear functions (k, points, dim) of the local shifts.
    """
    network = positions.network
    ends = rows_of(names, network.points, "point")
    start, end = ends
    common = np.flatnonzero(np.isfinite(coordinates[ends]).all(axis=0))
    if not len(common) or start == end:
        raise InputError(
            f"{names[0]!r} and {names[1]!r} are one point, or have no solved coordinate in common; choose others"
        )
    frames = positions.geodetic_frames
    sight = frames[start] @ (positions.geocentric[end] - positions.geocentric[start])
    direction = np.eye(len(common))[0]
    if len(common) == 1:  # heights alone
        distance = abs(positions.orthometric_heights[end] - positions.orthometric_heights[start])
        arc = np.nan
        end_to_start = np.eye(3)
    else:
        horizontal = float(horizontal_distances(positions, ends[:1], ends[1:]).values[0])
        distance = horizontal if len(common) == 2 else float(norms(sight))
        arc = float(geodesic_distances(positions, ends[:1], ends[1:]).values[0])
        end_to_start = frames[start] @ frames[end].T
        if distance:
            direction = sight[common] / norms(sight[common])

    differences = np.zeros((len(common), *coordinates.shape))  # the end's shift minus the start's, in the start's frame
    differences[:, start, common] = -np.eye(len(common))
    differences[:, end, common] = end_to_start[np.ix_(common, common)]
    precision = relative_precision(np.asarray(cofactor(differences)), direction, m0, np.eye(network.dim)[common])
    grid = float(norms(coordinates[end, :2] - coordinates[start, :2]) * positions.system.units[0])
    return CurvedBetween(
        start=network.points[start],
        end=network.points[end],
        distance=distance,
        ellipsoid_distance=arc,
        grid_distance=grid if positions.system.kind == "projected" else np.nan,
        **precision._asdict(),
    )
