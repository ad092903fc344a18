"""What was measured: one row an observation."""

from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Self

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, made
from normal.common.checks import as_readonly_array, coerce_field, coerce_names, optional_array, shape_of, size_of
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.units import RADIANS as RADIANS
from normal.common.wording import did_you_mean

AS_READ, REDUCED = (
    "2 as read",
    "2 reduced",
)  # a reading in the second face: as the circle gave it, or as the first would
FACES = ("", "1", AS_READ, REDUCED)
COSTS = ("cost", "setup_cost")


def wrap_angle(angles: Floats) -> Floats:
    """Between −π and π."""
    return angles - 2 * np.pi * np.round(angles / (2 * np.pi))


class Kind(IntEnum):
    """The kinds of observation; `label` is the name in tables and results."""

    DISTANCE = 0  # horizontal
    SLOPE_DISTANCE = 1
    DIRECTION = 2
    ANGLE = 3  # at `start`, from `back` to `end`
    AZIMUTH = 4
    ZENITH_ANGLE = 5
    HEIGHT_DIFF = 6
    DX = 7
    DY = 8
    DZ = 9
    COORDINATE_X = 10  # of `start`
    COORDINATE_Y = 11
    COORDINATE_Z = 12
    GNSS_X = 13  # the geocentric components of a baseline
    GNSS_Y = 14
    GNSS_Z = 15
    POSITION_X = 16  # the geocentric coordinates of `start`
    POSITION_Y = 17
    POSITION_Z = 18
    GRID_DISTANCE = 19
    GRID_AZIMUTH = 20
    ELLIPSOID_DISTANCE = 21
    GEODETIC_AZIMUTH = 22  # about the ellipsoid's normal, where an azimuth is about the plumb line
    HORIZON_E = 23  # a baseline's components in the station's horizon, about the ellipsoid's normal
    HORIZON_N = 24
    HORIZON_U = 25

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")

    @classmethod
    def named(cls, label: str) -> "Kind":
        known = {kind.label: kind for kind in cls}
        if label not in known:
            raise InputError(f"there is no kind of observation {label!r}{did_you_mean(str(label), list(known))}")
        return known[label]


AZIMUTHS = (Kind.AZIMUTH, Kind.GRID_AZIMUTH, Kind.GEODETIC_AZIMUTH)
ANGULAR = (Kind.DIRECTION, Kind.ANGLE, *AZIMUTHS, Kind.ZENITH_ANGLE)
LENGTHS = (Kind.DISTANCE, Kind.SLOPE_DISTANCE, Kind.GRID_DISTANCE, Kind.ELLIPSOID_DISTANCE)
DIFFERENCES = (Kind.DX, Kind.DY, Kind.DZ)
GNSS = (Kind.GNSS_X, Kind.GNSS_Y, Kind.GNSS_Z)
IN_HORIZON = (Kind.HORIZON_E, Kind.HORIZON_N, Kind.HORIZON_U)
POSITIONS = (Kind.POSITION_X, Kind.POSITION_Y, Kind.POSITION_Z)
BY_GNSS = (*GNSS, *POSITIONS, *IN_HORIZON)  # all that receivers measure
COORDINATES = (Kind.COORDINATE_X, Kind.COORDINATE_Y, Kind.COORDINATE_Z, *POSITIONS)  # these have no target
ALONG_AXES = (*DIFFERENCES, *COORDINATES[:3])  # their values are in the units of the crs, as coordinates are


@dataclass(frozen=True, eq=False)
class Covariances:
    """Covariances between observations, in metres and radians; each pair stands once."""

    first: Ints = optional_array()  # (pairs,) rows of the observations
    second: Ints = optional_array()
    value: Floats = optional_array()

    def __post_init__(self) -> None:
        shape = (size_of(self.first),)
        coerce_field(self, "first", shape, np.intp)
        coerce_field(self, "second", shape, np.intp)
        coerce_field(self, "value", shape)

    def __len__(self) -> int:
        return len(self.first)


@dataclass(frozen=True, eq=False)
class Observations:
    """Observations in metres and radians. Points are rows of `Network.points`, and −1 where a kind has none."""

    kind: Ints  # (observations,) values of Kind
    start: Ints  # the station
    end: Ints  # the target
    value: Floats = optional_array()  # NaN where it is only planned
    sigma: Floats = optional_array()  # NaN in every row for equal weights
    back: Ints = optional_array()  # an angle's first target
    from_height: Floats = optional_array()  # of the instrument above `start`
    to_height: Floats = optional_array()  # of the target above `end`
    sets: Names = ()  # directions with one station and one name here share an orientation
    units: Names = ()  # how each angle was written, a key of RADIANS; "" for a length
    extern: Names = ()  # the user's own key for each, or ""
    covariances: Covariances = field(default_factory=Covariances)
    ids: Names = ()  # as in the column `id` of a table
    groups: Names = ()  # observations with one name here share a precision; "" stands for the kind
    setups: Names = ()  # rows with one station, one name here and one instrument height share its centring and errors
    faces: Names = ()  # one of FACES; "" leaves it to the readings
    cost: Floats = optional_array()  # of making each, for a plan; NaN or nothing for 1
    setup_cost: Floats = optional_array()  # of each one's setup, which is paid once; NaN or nothing for none

    def __post_init__(self) -> None:
        shape = (size_of(self.start),)
        for name, fill in (("kind", None), ("start", None), ("end", -1), ("back", -1)):
            coerce_field(self, name, shape, np.intp, fill)
        for name, value in (("value", np.nan), ("sigma", np.nan), ("from_height", 0.0), ("to_height", 0.0)):
            coerce_field(self, name, shape, fill=value)
        for name in COSTS:  # an empty one fits any rows, so that `replace` may change their number
            stated = not np.isnan(as_readonly_array(given := getattr(self, name), name, shape_of(given), float)).all()
            object.__setattr__(self, name, as_readonly_array(given, name, shape, float) if stated else np.empty(0))
        for name in ("sets", "units", "extern", "ids", "groups", "setups", "faces"):
            coerce_names(self, name, shape[0])
        if unknown := set(self.faces) - set(FACES):
            raise InputError(f"a face is {min(unknown)!r}, but must be one of {', '.join(map(repr, FACES))}")

    def __len__(self) -> int:
        return len(self.start)

    def of(self, *kinds: Kind) -> Bools:
        """Which rows are of one of these kinds."""
        wanted = np.zeros(len(Kind), bool)
        wanted[list(kinds)] = True
        return wanted[self.kind]

    def vectors(self, kinds: tuple[Kind, ...]) -> tuple[Ints, Ints, Floats]:
        """The ends and the components (pairs, 3) of three kinds, once for each pair of points; NaN where absent."""
        rows = np.flatnonzero(self.of(*kinds) & ~np.isnan(self.value))
        _, first, pair = np.unique((self.start[rows] << 32) + self.end[rows], return_index=True, return_inverse=True)
        vectors = np.full((len(first), 3), np.nan)
        vectors[pair, self.kind[rows] - kinds[0]] = self.value[rows]
        return self.start[rows[first]], self.end[rows[first]], vectors

    def touching(self, points: Bools) -> Bools:
        """Which rows have one of these points as station or target."""
        marked = np.append(points, False)  # the spare row takes the −1 of "no point"
        return np.asarray(marked[self.start] | marked[self.end] | marked[self.back])

    def take(self, rows: Ints) -> Self:
        """These rows alone, with the covariances among them."""
        new = np.full(len(self), -1)
        new[rows] = np.arange(len(rows))
        first, second = new[self.covariances.first], new[self.covariances.second]
        kept = (first >= 0) & (second >= 0)
        columns: dict[str, object] = {
            "covariances": Covariances(first[kept], second[kept], self.covariances.value[kept])
        }
        for name in (f.name for f in fields(self) if f.name != "covariances"):
            column = getattr(self, name)
            if len(column):
                columns[name] = pick(column, rows) if isinstance(column, tuple) else column[rows]
        return made(type(self), columns)
