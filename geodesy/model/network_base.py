"""The fields of a network, and what follows directly from them.

`Network` adds the checks of its input to this class, and documents the fields. The checks need these properties, so
they stand here, below both.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from geodesy.crs.coordinate_units import CoordinateUnits
from geodesy.crs.operations import FrameChange, Operation, geoid_model
from geodesy.crs.proj import middle_of
from geodesy.crs.systems import System, sphere, system_named
from geodesy.model.kinds import ALONG_AXES, AXES_SEEN, COORDINATES, POSITIONS, Kind
from geodesy.model.observations import Observations
from normal.common.arrays import Bools, Floats, Ints, pad_to_three_axes, replace_unvalidated, sorted_unique
from normal.common.checks import optional_array
from normal.common.groupby import number_names
from normal.common.names import Names

AXES_CONVENTIONS = ("en", "ne", "sw", "es", "wn", "nw", "se", "ws")  # where x and y point
_COMPASS_POINTS = {"e": (1.0, 0.0), "n": (0.0, 1.0), "w": (-1.0, 0.0), "s": (0.0, -1.0)}


def east_north(axes: str) -> Floats:
    """(2, 2) the matrix that turns x and y of this convention into east and north."""
    return np.array([_COMPASS_POINTS[axes[0]], _COMPASS_POINTS[axes[1]]])


@dataclass(frozen=True, eq=False, repr=False)
class NetworkBase:
    """A network whose fields have not been checked. Only `Network` derives from it."""

    points: Names
    coordinates: Floats
    observations: Observations
    fixed: Bools = optional_array()
    datum: Bools = optional_array()
    axes: str = "en"
    clockwise: bool = True
    sigma0: float = 1.0
    sigma_used: str = "aposteriori"
    confidence: float = 0.95
    tolerance: float = 1.0
    linear: bool = False
    description: str = ""
    undeclared: Bools = optional_array()
    crs: str = ""
    radius: float | None = None
    refraction: float = 0.13
    mean_height: float | None = None
    geoid: Floats = optional_array()
    xi: Floats = optional_array()
    eta: Floats = optional_array()
    geoid_grid: str = ""
    length_unit: str = ""
    _caveats: Names = field(default=(), repr=False)  # on input that its reader could not use
    _frames: tuple[FrameChange, ...] = field(default=(), repr=False)  # what `with_frame` did to the values

    @property
    def dim(self) -> int:
        """2 or 3, the number of coordinates of a point."""
        return int(self.coordinates.shape[1])

    @property
    def to_east_north(self) -> Floats:
        """(2, 2): ``xy @ to_east_north`` is (east, north)."""
        return east_north(self.axes)

    @property
    def compass(self) -> Floats:
        """(2, 2): ``xy @ compass`` is (across, north). Across is east for clockwise angles, and else west."""
        return self.to_east_north * [1 if self.clockwise else -1, 1]

    @property
    def curved(self) -> bool:
        """Whether the network lies on an ellipsoid or a sphere."""
        return bool(self.crs) or self.radius is not None

    @property
    def caveats(self) -> Names:
        """What the reader said of input that it could not use, and that might have changed the result."""
        return self._caveats

    @cached_property
    def system(self) -> System:
        """The coordinate system of a curved network.

        With a `radius` it is a local grid, which is true at the middle of the fixed points, or else of all points.
        """
        if self.crs:
            return system_named(self.crs)
        places = self.coordinates[:, :2] @ self.to_east_north
        known = ~np.isnan(places).any(axis=1)
        fixed = known & self.fixed[:, :2].any(axis=1)
        places = places[fixed if fixed.any() else known]
        centre = (places.min(axis=0) + places.max(axis=0)) / 2 if len(places) else np.zeros(2)
        return sphere(self.radius or 1.0, centre)

    @cached_property
    def coordinate_units(self) -> CoordinateUnits:
        """The units in which the outputs give x, y and z, with the factors from the model's own coordinates."""
        return CoordinateUnits.of(self.system if self.crs else None, self.length_unit)

    @cached_property
    def seen_axes(self) -> Bools:
        """(kinds, dim) the local axes on which each `Kind` depends in this network."""
        seen = AXES_SEEN[:, : self.dim].copy()
        along_axes = list(ALONG_AXES)
        if self.curved and self.system.kind == "geocentric":
            seen[along_axes] = True
        elif self.curved and self.system.kind == "projected":  # grid north is turned against true north
            seen[along_axes, :2] = seen[along_axes, :2].any(axis=1, keepdims=True)
        return seen

    @cached_property
    def observed(self) -> Bools:
        """(points, dim) the coordinates on which some observation depends."""
        observations = self.observations
        observed = np.zeros((len(self.points) + 1, self.dim), bool)  # the spare row takes the −1 of "no point"
        for axis in range(self.dim):
            rows = self.seen_axes[:, axis][observations.kind]
            for ends in (observations.start, observations.end, observations.back):
                observed[ends[rows], axis] = True
        return observed[:-1]

    @cached_property
    def orientations(self) -> Ints:
        """(observations,) each direction's orientation unknown, numbered from 0; −1 for other kinds."""
        observations = self.observations
        rows = np.flatnonzero(observations.kind == Kind.DIRECTION)
        keys = observations.start[rows]
        if observations.sets and len(rows):
            sets = number_names(observations.sets, len(observations))
            keys = keys * (sets.max() + 1) + sets[rows]
        orientations = np.full(len(observations), -1)
        orientations[rows] = np.searchsorted(sorted_unique(keys), keys)
        return orientations

    def geodetic(self, coordinates: Floats) -> Floats:
        """Convert coordinates of a curved network's system to geodetic ones.

        Parameters
        ----------
        coordinates : array of float, shape (points, 3)

        Returns
        -------
        array of float, shape (points, 3)
            Longitude and latitude in radians, and z in metres.

        Examples
        --------
        >>> import geodesy
        >>> points = {"A": (500_000, 0), "B": (500_100, 0)}
        >>> network = geodesy.Network.build(points, [("A", "B", 100.04)], crs="EPSG:32631")
        >>> np.degrees(network.geodetic(np.array([[500_000.0, 0.0, 0.0]]))).round(6)
        array([[3., 0., 0.]])
        """
        if self.system.kind == "geocentric":
            return self.system.geodetic(coordinates)
        return self.system.geodetic(np.column_stack([coordinates[:, :2] @ self.to_east_north, coordinates[:, 2]]))

    def without(self, rows: Ints) -> Self:
        """Copy the network without some observations.

        Parameters
        ----------
        rows : array of int
            The observations to leave out.

        Returns
        -------
        Network

        Examples
        --------
        >>> import trussnet
        >>> len(trussnet.example("trilateration").without([0, 1]).observations)
        15
        """
        kept = np.delete(np.arange(len(self.observations)), rows)
        return replace_unvalidated(self, observations=self.observations.take(kept))

    def describe(self, row: int) -> str:
        """Name an observation in words, as messages do.

        Parameters
        ----------
        row : int

        Returns
        -------
        str

        Examples
        --------
        >>> import geodesy
        >>> geodesy.Network.build({"A": (0, 0), "B": (9, 0)}, [("A", "B", 9.0)]).describe(0)
        "distance from 'A' to 'B'"
        """
        observations = self.observations
        kind = Kind(observations.kind[row])
        station = self.points[observations.start[row]]
        if kind in COORDINATES:
            return f"{kind.label} of {station!r}"
        target = self.points[observations.end[row]]
        if kind == Kind.ANGLE:
            return f"angle at {station!r} from {self.points[observations.back[row]]!r} to {target!r}"
        return f"{kind.label} from {station!r} to {target!r}{self._describe_pointing(row)}"

    def _describe_pointing(self, row: int) -> str:
        """Which of a field book's repetitions a row is, such as " (set 2, face 1)"."""
        observations = self.observations
        if not observations.setups or not observations.setups[row]:
            return ""
        parts = []
        if observations.sets and observations.sets[row]:
            parts.append(f"set {observations.sets[row]}")
        if observations.faces and observations.faces[row]:
            parts.append(f"face {observations.faces[row][0]}")
        return f" ({', '.join(parts)})" if parts else ""

    @cached_property
    def _site(self) -> Floats:
        """(k, 3) geodetic coordinates that say where on earth a curved network lies.

        They are those of the observed points and the measured positions; else of any points; else the middle of the
        area of the crs.
        """
        of_points = self.geodetic(pad_to_three_axes(self.coordinates))
        measured = self.system.from_geocentric(self.observations.vectors(POSITIONS)[2])
        for places in (np.r_[of_points[self.observed.any(axis=1)], measured], of_points):
            known = ~np.isnan(places[:, 0])
            if known.any():
                return np.asarray(places[known])
        return np.radians([[*middle_of(self.system.area), 0.0]])

    @cached_property
    def _geoid_model(self) -> Operation | None:
        """The grid that gives the geoid heights which the points lack, if there is one."""
        if not self.crs or not (self.geoid_grid or self.system.vertical):
            return None
        return geoid_model(self.system, self.geoid_grid, self._site, bool(np.isnan(self.geoid).all()))

    @property
    def _has_geoid(self) -> bool:
        """Whether z counts from a geoid, and not from the ellipsoid."""
        return bool(self._geoid_model or not np.isnan(self.geoid).all())
