"""A coordinate reference system as a network uses it: its ellipsoid, its units, and the way to geodetic coordinates.

*Geodetic* coordinates are (points, 3): longitude from Greenwich and latitude in radians, and metres up. The system's
*own* coordinates are east, north and z in its units, whatever order of axes the register gives it; or X, Y and Z. NaN
stays NaN. Every part of a crs that a user names is either kept in a `System`, or refused.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from geodesy.crs.proj import WORLD, Box, conversion, crs_named, offline, pipeline, through, width_of
from normal.common.arrays import Floats
from normal.common.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

_POINTING = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}
_EXACT_ROUND_TRIP = 1e-6  # in the grid's unit, for a point that is unprojected and projected again
_OFF_THE_MAP = 100  # a point whose round trip misses by more has no place on the earth
_SAMPLE_SIZE = 100  # points on which the round trip is tried
_GRS80 = 6_378_137, 0.00669438  # the semi-major axis in metres, and the eccentricity squared
_UTM = 0.9996, 500_000  # the scale factor and the false easting of every zone


@dataclass(frozen=True, eq=False)
class System:
    """One crs, as `system_named` makes it."""

    crs: "CRS"  # without its vertical part
    kind: str  # projected, geographic or geocentric
    a: float  # the ellipsoid's semi-major axis, in metres
    e2: float  # the square of the eccentricity
    units: Floats  # (3,) metres in one unit along each axis; NaN for degrees
    meridian: float  # the prime one, in radians east of Greenwich
    has_height: bool  # whether the crs names the unit of z
    up: float  # −1 if z is a depth, and else 1
    vertical: "CRS | None"  # the part of a compound crs, whose heights follow gravity
    geoid_grids: tuple[str, ...]  # the files that this part names, as +geoidgrids does
    bound: "CRS | None"  # the crs with its tie to another datum, such as +towgs84
    stated_axes: str  # where a PROJ string's +axis lets x and y point, or ""
    _inverse: "Transformer"  # to longitude and latitude, or for a geocentric system to these and the height
    _to_input: Floats  # (2, 2) from east and north to the order and signs of the transformer's input
    _from_output: Floats  # (2, 2) from its output to longitude and latitude in radians

    def geodetic(self, own: Floats) -> Floats:
        """Convert the system's own coordinates to geodetic ones."""
        if self.kind == "geocentric":
            return self.from_geocentric(own * self.units)
        plane = np.radians(own[:, :2])
        if self.kind == "projected":
            with np.errstate(invalid="ignore"):
                plane = self._unproject(own[:, :2] @ self._to_input) @ self._from_output
        return np.column_stack([plane[:, 0] + self.meridian, plane[:, 1], own[:, 2] * self.up * self.units[2]])

    def _unproject(self, grid: Floats) -> Floats:
        """Invert the projection. Some of PROJ's inverses miss by tenths of a millimetre; one more step mends that."""
        angles = through(self._inverse, grid)
        sample = np.flatnonzero(~np.isnan(angles[:, 0]))[:: 1 + len(grid) // _SAMPLE_SIZE]
        if not (np.abs(through(self._inverse, angles[sample], "INVERSE") - grid[sample]) > _EXACT_ROUND_TRIP).any():
            return angles
        misses = through(self._inverse, angles, "INVERSE") - grid
        return through(self._inverse, np.where(np.abs(misses) < _OFF_THE_MAP, grid - misses, np.nan))

    def from_geodetic(self, geodetic: Floats) -> Floats:
        """Convert geodetic coordinates to the system's own."""
        if self.kind == "geocentric":
            return self.geocentric(normals_of(geodetic), geodetic[:, 2]) / self.units
        plane = geodetic[:, :2] - [self.meridian, 0]
        if self.kind == "projected":
            plane = through(self._inverse, plane @ np.linalg.inv(self._from_output), "INVERSE") @ self._to_input.T
        else:
            plane = np.degrees(plane)
        return np.column_stack([plane, self.up * geodetic[:, 2] / self.units[2]])

    def radii(self, normals: Floats) -> Floats:
        """(points, 2) the ellipsoid's radii of curvature at these unit normals: N to the east, and M to the north."""
        w_squared = 1 - self.e2 * normals[:, 2] ** 2
        prime_vertical = self.a / np.sqrt(w_squared)
        return np.stack([prime_vertical, prime_vertical * (1 - self.e2) / w_squared], axis=1)

    def geocentric(self, normals: Floats, heights: Floats) -> Floats:
        """(points, 3) X, Y and Z in metres, from unit normals and heights above the ellipsoid."""
        return np.asarray((self.radii(normals)[:, :1] * [1, 1, 1 - self.e2] + heights[:, None]) * normals)

    @property
    def cartesian(self) -> str:
        """PROJ's step from geodetic to geocentric coordinates."""
        return f"+proj=cart +a={self.a!r} +es={self.e2!r}"

    def from_geocentric(self, places: Floats) -> Floats:
        """Convert X, Y and Z in metres to geodetic coordinates, with the height above the ellipsoid."""
        in_degrees = through(pipeline(self.cartesian), places, "INVERSE")
        return np.column_stack([np.radians(in_degrees[:, :2]), in_degrees[:, 2]])

    def outside(self, geodetic: Floats) -> Floats:
        """(points,) degrees of arc beyond the area for which the system is meant."""
        return degrees_outside(self.area, geodetic)

    @property
    def area(self) -> Box:
        return self.crs.area_of_use.bounds if self.crs.area_of_use else WORLD

    @property
    def datum_name(self) -> str:
        """The datum's name, or words for one that has none, for messages."""
        base = self.crs.geodetic_crs or self.crs
        if base.name != "unknown" or not base.datum:
            return str(base.name)
        return "the datum of the crs" if base.datum.name.lower().startswith("unknown") else str(base.datum.name)

    @property
    def has_global_ellipsoid(self) -> bool:
        """Whether the ellipsoid is that of GRS 80 and WGS 84, which differ by a tenth of a millimetre."""
        a, e2 = _GRS80
        return abs(self.a - a) < 1 and abs(self.e2 - e2) < 1e-7

    @property
    def is_ensemble(self) -> bool:
        """Whether the datum stands for any of several realisations, as WGS 84 and ETRS89 do."""
        return bool(self.crs.datum and self.crs.datum.type_name == "Datum Ensemble")

    @property
    def is_dynamic(self) -> bool:
        """Whether the ground moves in its coordinates, as in the ITRF."""
        return bool(self.crs.datum and "Dynamic" in self.crs.datum.type_name) or self.datum_name == "WGS 84"

    @property
    def states_shift(self) -> bool:
        """Whether the crs says itself how its datum differs from another."""
        stated = self.bound.coordinate_operation if self.bound else None
        return stated is not None and (not stated.towgs84 or any(stated.towgs84))


def degrees_outside(area: Box, geodetic: Floats) -> Floats:
    """(points,) how many degrees of arc each place lies outside an area, and zero within it."""
    west, south, _, north = area
    longitude, latitude = np.degrees(geodetic[:, :2]).T
    to_the_east = (longitude - west) % 360 - width_of(area)
    to_the_west = (west - longitude) % 360
    sideways = np.minimum(to_the_east, to_the_west) * np.cos(geodetic[:, 1])
    return np.asarray(np.max([sideways, south - latitude, latitude - north], axis=0).clip(min=0))


def normals_of(geodetic: Floats) -> Floats:
    """(points, 3) the ellipsoid's unit normals at these longitudes and latitudes."""
    longitude, latitude = geodetic[:, 0], geodetic[:, 1]
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], 1)


@lru_cache(32)
def system_named(name: str) -> System:
    """The system for a code, a name or a definition. Raises an `InputError` for one that a network cannot use."""
    crs = crs_named(name)
    has_height = len(crs.axis_info) > 2
    z_unit = crs.axis_info[2].unit_conversion_factor if has_height else 1.0
    stated = re.search(r"\+axis=(\w{3})", name)  # from the text, since PROJ drops the third axis without +vunits
    stated_axes = stated[1] if stated else ""
    is_depth = stated_axes.endswith("d") or (has_height and crs.axis_info[2].direction == "down")
    crs, bound, vertical, geoid_grids = _split_crs(crs, name)
    kind = _kind_of(crs, name)
    base, ellipsoid, meridian = crs.geodetic_crs, crs.ellipsoid, crs.prime_meridian
    assert base and ellipsoid and meridian
    if kind == "geocentric":
        base = crs
    else:
        crs = crs.to_2d()
        base = base.to_2d()
    plane_unit = np.nan if kind == "geographic" else crs.axis_info[0].unit_conversion_factor
    return System(
        crs=crs,
        kind=kind,
        a=ellipsoid.semi_major_metre,
        e2=1 - (ellipsoid.semi_minor_metre / ellipsoid.semi_major_metre) ** 2,
        units=np.array([plane_unit, plane_unit, z_unit]),
        meridian=meridian.longitude * float(meridian.unit_conversion_factor),
        has_height=has_height,
        up=-1.0 if is_depth else 1.0,
        vertical=vertical,
        geoid_grids=geoid_grids,
        bound=bound,
        stated_axes=stated_axes[:2],
        _inverse=conversion(crs, base),
        _to_input=_axis_directions(crs).T,
        _from_output=_axis_directions(base) * base.axis_info[0].unit_conversion_factor,
    )


def _kind_of(crs: "CRS", name: str) -> str:
    """ "projected", "geographic" or "geocentric". Any other crs is refused."""
    kinds = {"projected": crs.is_projected, "geographic": crs.is_geographic, "geocentric": crs.is_geocentric}
    kind = next((kind for kind, applies in kinds.items() if applies), None)
    if not (kind and crs.geodetic_crs and crs.ellipsoid and crs.prime_meridian):
        raise InputError(f"the crs {name!r:.80} is not projected, geographic or geocentric; name one that is")
    if kind == "geographic" and crs.is_derived:
        raise InputError(f"the crs {name!r:.80} has a rotated pole or the like; name a plain geographic one")
    return kind


def _split_crs(crs: "CRS", name: str) -> tuple["CRS", "CRS | None", "CRS | None", tuple[str, ...]]:
    """The horizontal system, the same with its tie to another datum, the vertical system, and its geoid grids.

    PROJ calls a crs with such a tie *bound*. The tie may wrap a whole compound crs, or either of its parts.
    """
    bound = crs if crs.is_bound else None
    crs = bound.source_crs if bound and bound.source_crs else crs
    crs, *others = crs.sub_crs_list or [crs]
    if len(others) > 1 or not all(other.is_vertical for other in others):
        raise InputError(f"the crs {name!r:.80} has a part that is neither horizontal nor vertical; leave that out")
    bound = crs if crs.is_bound else bound
    crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
    vertical = others[0] if others else None
    tie = vertical.coordinate_operation if vertical and vertical.is_bound else None
    with offline():
        grids = tuple(grid.short_name.removeprefix("@") for grid in tie.grids) if tie else ()
    return crs, bound, vertical, grids


def sphere(radius: float, centre: Floats) -> System:
    """A conformal grid that is true at this centre, given as east and north; there its north is the true one too."""
    return system_named(f"+proj=stere +lat_0=0 +lon_0=0 +R={radius!r} +x_0={centre[0]:.3f} +y_0={centre[1]:.3f}")


def utm_on(frame: str, zone: int, south: bool) -> str:
    """The name of a zone of UTM on this frame: its code if it has one."""
    from pyproj.crs import ProjectedCRS
    from pyproj.crs.coordinate_operation import UTMConversion

    hemisphere = "S" if south else "N"
    name = f"{frame} / UTM zone {zone}{hemisphere}"
    crs = ProjectedCRS(UTMConversion(str(zone), hemisphere), name, geodetic_crs=system_named(frame).crs.geodetic_crs)
    code = crs.to_authority()
    return ":".join(code) if code else str(crs.to_wkt())


def zones_beside(name: str) -> dict[str, str]:
    """If this is a zone of UTM, under whatever name, the two zones beside it and its twin across the equator."""
    projection = system_named(name).crs.coordinate_operation
    given = {one.name: float(one.value) for one in projection.params if one.unit_name} if projection else {}
    if (given.get("Scale factor at natural origin"), given.get("False easting")) != _UTM:
        return {}
    zone = round((given["Longitude of natural origin"] + 183) / 6)
    south = bool(given["False northing"])
    others = ((zone - 2) % 60 + 1, south), (zone % 60 + 1, south), (zone, not south)
    return {f"{number}{'S' if is_south else 'N'}": utm_on(name, number, is_south) for number, is_south in others}


def ellipsoid_radius(name: str, latitude: float) -> float:
    """The mean radius of curvature of an ellipsoid that PROJ knows, at a latitude in radians."""
    from pyproj import get_ellps_map

    known = {key.lower(): key for key in get_ellps_map()} | {
        "krassovski": "krass",
        "international": "intl",
        "hayford": "intl",
    }
    system = system_named(f"+proj=longlat +ellps={known.get(name.lower(), '?')}")
    return float(np.sqrt(system.radii(np.array([[0, 0, np.sin(latitude)]])).prod()))


def _axis_directions(crs: "CRS") -> Floats:
    """(2, 2) each axis's share of east and of north. At a pole, where both point north, only their names tell."""
    rows = []
    for axis in crs.axis_info[:2]:
        by_name = _POINTING.get(axis.name.lower().removesuffix("ing"))
        rows.append(by_name or _POINTING.get(axis.direction, (0, 0)))
    directions = np.array(rows, float)
    return directions if np.linalg.det(directions) else np.eye(2)
