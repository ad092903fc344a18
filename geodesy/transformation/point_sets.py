"""The forms in which `transform` takes a set of points, and their conversion to names and one checked array."""

from collections.abc import Hashable, Mapping, Sequence, Sized
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geodesy.model.network import Network
from normal.common.arrays import Floats
from normal.common.checks import MAX_MAGNITUDE, ProblemList, as_readonly_array, dimension_of, shape_of
from normal.common.errors import InputError
from normal.common.names import Id, Names

PointSet: TypeAlias = Network | Mapping[Id, Sequence[float | None] | None] | tuple[Sequence[Hashable], ArrayLike]


def read_point_set(points: PointSet[Id], side: str) -> tuple[Names, Floats]:
    """The names, and the coordinates (points, 2 or 3) with NaN for the missing. `side` is "source" or "target"."""
    if isinstance(points, Network):
        return points.points, points.coordinates
    places: object
    if isinstance(points, Mapping):
        ids = list[Hashable](points)
        places = _pad_rows(list(points.values()), side)
    elif isinstance(points, tuple | list) and len(points) == 2 and len(shape_of(points[0])) == 1:
        ids = list(points[0])
        places = points[1]
    else:
        raise InputError(f"the {side} must be a network, a mapping from ids to coordinates, or a pair of both")
    names = tuple(map(str, ids))
    dim = dimension_of(places)
    if shape_of(places)[0] != len(names):
        raise InputError(f"the {side} has {len(names)} ids, but coordinates for {shape_of(places)[0]} points")
    coordinates = as_readonly_array(places, f"the {side}'s coordinates", (len(names), dim), float)
    problems = ProblemList()
    problems.check_unique(names, "points", f"{side} point")
    infinite = (np.abs(coordinates) >= MAX_MAGNITUDE).any(axis=1)
    problems.flag(infinite, "points", lambda row: f"{side} point {names[row]!r}: coordinates must be finite")
    problems.raise_any()
    return names, coordinates


def _pad_rows(places: Sequence[Sequence[float | None] | None], side: str) -> object:
    """Fill points with two coordinates or none up with None, to the length of the longest."""
    rows = [() if place is None else place for place in places]
    if any(not isinstance(row, Sized) or len(row) not in (0, 2, 3) for row in rows):
        raise InputError(f"the {side} must give every point 2 or 3 coordinates")
    dim = max([2, *map(len, rows)])
    return [[*row, *[None] * (dim - len(row))] for row in rows] or np.empty((0, 2))
