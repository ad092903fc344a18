"""Coordinate systems, and the ellipsoid that each stands on. Each part of a crs is kept, or refused."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from geodesy.crs.proj import WORLD, Box, conversion, crs_named, offline, pipeline, through
from normal.common.arrays import Floats
from normal.common.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

_POINTING = {"east": (1, 0), "north": (0, 1), "west": (-1, 0), "south": (0, -1)}


@dataclass(frozen=True, eq=False)
class System:
    """*Geodetic* coordinates are (points, 3): longitude from Greenwich and latitude in radians, and metres up.

    *Own* ones are east, north and z in the system's units; or X, Y, Z. NaN stays NaN.
    """

    crs: "CRS"  # without its vertical part
    kind: str  # projected, geographic or geocentric
    a: float
    e2: float  # the square of the eccentricity
    units: Floats  # (3,) metres in one unit along each axis; NaN for degrees
    meridian: float  # radians east of Greenwich
    has_height: bool  # whether the crs names the unit of z
    up: float  # −1 if z is a depth, and else 1
    vertical: "CRS | None"  # the part of a compound crs, whose heights follow gravity
    geoid_grids: tuple[str, ...]  # the files that this part names, as +geoidgrids does
    bound: "CRS | None"  # the crs with its tie to another datum, such as +towgs84
    stated_axes: str  # where a PROJ string's +axis lets x and y point, or ""
    _inverse: "Transformer"  # to longitude and latitude, or for a geocentric system to these and the height
    _own: Floats  # (2, 2) from east and north to the order and signs of the transformer's input
    _angles: Floats  # (2, 2) from its output to longitude and latitude in radians

    def geodetic(self, own: Floats) -> Floats:
        if self.kind == "geocentric":
            return self.from_geocentric(own * self.units)
        plane = np.radians(own[:, :2])
        if self.kind == "projected":
            with np.errstate(invalid="ignore"):
                plane = self._unprojected(own[:, :2] @ self._own) @ self._angles
        return np.column_stack([plane[:, 0] + self.meridian, plane[:, 1], own[:, 2] * self.up * self.units[2]])

    def _unprojected(self, grid: Floats) -> Floats:
        """Some of PROJ's inverses are series that miss by tenths of a millimetre; one more step mends that."""
        found = through(self._inverse, grid)
        sample = np.flatnonzero(~np.isnan(found[:, 0]))[:: 1 + len(grid) // 100]
        if (np.abs(through(self._inverse, found[sample], "INVERSE") - grid[sample]) > 1e-6).any():
            miss = through(self._inverse, found, "INVERSE") - grid
            return through(self._inverse, np.where(np.abs(miss) < 100, grid - miss, np.nan))  # or it is off the map
        return found

    def own(self, geodetic: Floats) -> Floats:
        if self.kind == "geocentric":
            return self.geocentric(normals_of(geodetic), geodetic[:, 2]) / self.units
        plane = geodetic[:, :2] - [self.meridian, 0]
        if self.kind == "projected":
            plane = through(self._inverse, plane @ np.linalg.inv(self._angles), "INVERSE") @ self._own.T
        return np.column_stack(
            [plane if self.kind == "projected" else np.degrees(plane), self.up * geodetic[:, 2] / self.units[2]]
        )

    def radii(self, normals: Floats) -> Floats:
        """(points, 2) of curvature, to the east and to the north."""
        shrink = 1 - self.e2 * normals[:, 2] ** 2
        across = self.a / np.sqrt(shrink)
        return np.stack([across, across * (1 - self.e2) / shrink], axis=1)

    def geocentric(self, normals: Floats, heights: Floats) -> Floats:
        return np.asarray((self.radii(normals)[:, :1] * [1, 1, 1 - self.e2] + heights[:, None]) * normals)

    @property
    def cartesian(self) -> str:
        """PROJ's step from geodetic to geocentric coordinates."""
        return f"+proj=cart +a={self.a!r} +es={self.e2!r}"

    def from_geocentric(self, places: Floats) -> Floats:
        """With the height above the ellipsoid."""
        found = through(pipeline(self.cartesian), places, "INVERSE")
        return np.column_stack([np.radians(found[:, :2]), found[:, 2]])

    def outside(self, geodetic: Floats) -> Floats:
        """(points,) degrees of arc beyond the area for which the system is meant."""
        return degrees_outside(self.area, geodetic)

    @property
    def area(self) -> Box:
        return self.crs.area_of_use.bounds if self.crs.area_of_use else WORLD

    @property
    def datum_name(self) -> str:
        base = self.crs.geodetic_crs or self.crs
        if base.name != "unknown" or not base.datum:
            return str(base.name)
        return "the datum of the crs" if base.datum.name.lower().startswith("unknown") else str(base.datum.name)

    @property
    def has_global_ellipsoid(self) -> bool:
        """Whether it is that of GRS 80 and WGS 84, which differ by a tenth of a millimetre."""
        return abs(self.a - 6_378_137) < 1 and abs(self.e2 - 0.00669438) < 1e-7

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
    """(points,) of arc, beyond an area."""
    west, south, east, north = area
    longitude, latitude = np.degrees(geodetic[:, :2]).T
    past = (longitude - west) % 360 - ((east - west) % 360 or 360)
    aside = np.minimum(past, (west - longitude) % 360) * np.cos(geodetic[:, 1])
    return np.asarray(np.max([aside, south - latitude, latitude - north], axis=0).clip(min=0))


def normals_of(geodetic: Floats) -> Floats:
    longitude, latitude = geodetic[:, 0], geodetic[:, 1]
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], 1)


@lru_cache(32)
def system_named(name: str) -> System:
    crs = crs_named(name)
    has_height = len(crs.axis_info) > 2
    z_unit = crs.axis_info[2].unit_conversion_factor if has_height else 1.0
    axes = found[1] if (found := re.search(r"\+axis=(\w{3})", name)) else ""  # PROJ drops the third without +vunits
    up = -1.0 if axes.endswith("d") or (has_height and crs.axis_info[2].direction == "down") else 1.0
    crs, bound, vertical, grids = _parts(crs, name)
    kind = "projected" if crs.is_projected else "geographic" if crs.is_geographic else "geocentric"
    base, ellipsoid, meridian = crs.geodetic_crs, crs.ellipsoid, crs.prime_meridian
    if not (base and ellipsoid and meridian) or (kind == "geocentric" and not crs.is_geocentric):
        raise InputError(f"the crs {name!r:.80} is not projected, geographic or geocentric; name one that is")
    if kind == "geographic" and crs.is_derived:
        raise InputError(f"the crs {name!r:.80} has a rotated pole or the like; name a plain geographic one")
    crs = crs if kind == "geocentric" else crs.to_2d()
    size = crs.axis_info[0].unit_conversion_factor
    units = np.array([np.nan, np.nan, z_unit] if kind == "geographic" else [size, size, z_unit])
    a, b = ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre
    base = crs if kind == "geocentric" else base.to_2d()
    angles = _pointing(base) * base.axis_info[0].unit_conversion_factor
    inverse = conversion(crs, base)
    east = meridian.longitude * float(meridian.unit_conversion_factor)
    parts = up, vertical, grids, bound, axes[:2]
    return System(crs, kind, a, 1 - (b / a) ** 2, units, east, has_height, *parts, inverse, _pointing(crs).T, angles)


def _parts(crs: "CRS", name: str) -> tuple["CRS", "CRS | None", "CRS | None", tuple[str, ...]]:
    """The horizontal system, the same with its tie to another datum, the vertical system, and its geoid grids."""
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

    base, half = system_named(frame).crs.geodetic_crs, "S" if south else "N"
    crs = ProjectedCRS(UTMConversion(str(zone), half), f"{frame} / UTM zone {zone}{half}", geodetic_crs=base)
    return ":".join(code) if (code := crs.to_authority()) else str(crs.to_wkt())


def zones_beside(name: str) -> dict[str, str]:
    """If this is a zone of UTM, under whatever name, the systems with which it is easily confused."""
    projection = system_named(name).crs.coordinate_operation
    given = {one.name: float(one.value) for one in projection.params if one.unit_name} if projection else {}
    if (given.get("Scale factor at natural origin"), given.get("False easting")) != (0.9996, 500_000):
        return {}
    zone, south = round((given["Longitude of natural origin"] + 183) / 6), bool(given["False northing"])
    others = ((zone - 2) % 60 + 1, south), (zone % 60 + 1, south), (zone, not south)
    return {f"{number}{'NS'[half]}": utm_on(name, number, half) for number, half in others}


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


def _pointing(crs: "CRS") -> Floats:
    """(2, 2) each axis's share of east and of north. At a pole only an axis's name tells."""
    ways = [axis.name.lower().removesuffix("ing") for axis in crs.axis_info[:2]]
    ways = [way if way in _POINTING else axis.direction for way, axis in zip(ways, crs.axis_info, strict=False)]
    found = np.array([_POINTING.get(way, (0, 0)) for way in ways], float)
    return found if np.linalg.det(found) else np.eye(2)
