"""Choose the coordinate operation for a change of reference frame or of height system.

PROJ would choose one for each point, silently. Here one operation serves the whole network, and keeps its name and its
accuracy for the report. In every function, `geodetic` is (points, 3), the longitudes and latitudes in radians and the
heights at which the operation is needed.
"""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from geodesy.crs import proj
from geodesy.crs.proj import Box, width_of
from geodesy.crs.systems import System, degrees_outside, normals_of, system_named
from normal.common.arrays import Floats, norms
from normal.common.diagnostics import Diagnostic
from normal.common.errors import InputError

if TYPE_CHECKING:
    from pyproj import CRS, Transformer

WGS84 = "EPSG:4326"
CLASSICAL_SHIFT = 5.0  # metres from WGS 84; datums that were made with satellites stay within two or three
_MARGINS = 0.0, 3.0  # degrees around the network in which an operation is sought, one after the other
_LINKS = "ITRF2014", "ETRS89"  # frames that may join two others, between which nothing is registered
_BALLPARK = "Ballpark: longitude and latitude unchanged"


@dataclass(frozen=True)
class Operation:
    """A chain of PROJ pipelines. Between frames they take geocentric coordinates; an empty chain changes nothing."""

    name: str
    accuracy: float  # in metres, as registered; NaN if none is stated
    steps: tuple[str, ...] = ()
    areas: tuple[Box, ...] = ()  # it is valid where all of these overlap
    better_grids: str = ""  # the grids that a more accurate operation needs, and that are not installed

    def __str__(self) -> str:
        if self.accuracy == 0:  # as the register marks one that defines its frame
            return f"{self.name!r} (exact by definition)"
        accuracy = "accuracy not stated" if np.isnan(self.accuracy) else f"accuracy {self.accuracy:g} m"
        return f"{self.name!r} ({accuracy})"

    @property
    def depends_on_time(self) -> bool:
        return any("t_epoch=" in step for step in self.steps)

    def then(self, other: Self) -> Self:
        """This one, followed by the other."""
        if not self.steps or not other.steps:
            return self if self.steps else other
        return replace(
            self,
            name=f"{self.name} + {other.name}",
            accuracy=round(self.accuracy + other.accuracy, 4),
            steps=self.steps + other.steps,
            areas=self.areas + other.areas,
            better_grids=self.better_grids or other.better_grids,
        )

    def apply(self, places: Floats, years: Floats | None = None, inverse: bool = False) -> Floats:
        """Transform (points, 3), each at its year or else at the operation's own epoch; NaN where it does not reach."""
        columns = places if years is None else np.column_stack([places, years])
        for step in self.steps[::-1] if inverse else self.steps:
            columns = proj.through(proj.pipeline(step), columns, "INVERSE" if inverse else "FORWARD")
        return columns[:, :3]

    def share_covered(self, geodetic: Floats) -> float:
        """The share of these places at which it is valid."""
        inside = np.ones(len(geodetic), bool)
        for area in self.areas:
            inside &= degrees_outside(area, geodetic) == 0
        return float(inside.mean())

    @property
    def reach(self) -> float:
        """The angle from the middle of its area to a corner, in radians; one radian at most."""
        return min([1.0, *(_half_diagonal(area) for area in self.areas)])


NO_CHANGE = Operation("No change", 0.0)


@dataclass(frozen=True)
class FrameChange:
    """What was done to the GNSS measurements of one frame. Its `operation` has no steps if they needed none."""

    source: str
    target: str
    operation: Operation
    count: int  # of vectors and positions
    caveats: tuple[Diagnostic, ...] = ()
    aligned_to: str = ""  # the ITRF that the source was taken as
    epochs: tuple[float, ...] = ()  # the first and the last at which the operation was applied, if it depends on time
    moves_with_ground: bool = False  # there are positions, and the target holds the ground at an epoch of its own

    def sentences(self) -> list[str]:
        """What a summary says of this change."""
        lines = [f"{self.source} was taken as {self.aligned_to}, to which it is aligned."] if self.aligned_to else []
        if not self.operation.steps:
            return lines
        what = "1 GNSS measurement was" if self.count == 1 else f"{self.count:,} GNSS measurements were"
        epochs = " to ".join(dict.fromkeys(f"{year:.2f}" for year in self.epochs))
        when = f" at epoch {epochs}" if epochs else ""
        lines.append(
            f"{what} brought from {self.aligned_to or self.source} to {self.target}{when} by {self.operation}."
        )
        if epochs and self.moves_with_ground:
            lines.append(
                f"The ground's own motion between epoch {epochs} and that of {self.target} is not applied, so "
                "positions may differ from published ones by centimetres, and by more near the edge of a plate."
            )
        return lines


def aligned_itrf(name: str) -> str:
    """The ITRF whose origin, axes and scale an IGS frame such as IGS14 or IGb08 shares; else ""."""
    match = re.fullmatch(r"(?i)\s*IG[Sbc][ _-]?(?:19|20)?(97|00|05|08|14|20)\s*", name)
    if not match:
        return ""
    return "ITRF97" if match[1] == "97" else f"ITRF20{match[1]}"


def between_frames(source: System, target: System, geodetic: Floats) -> Operation | None:
    """The most accurate operation that is valid at all these places; or else at most of them. None if there is none."""
    if _same_datum(source.crs, target.crs):
        return NO_CHANGE
    registered = _best_registered(source, target, geodetic)
    # Many programs write a shift of zero into every modern system, which says less than the register does.
    if registered and not (source.states_shift or target.states_shift):
        return registered
    if source.bound or target.bound:
        return _by_stated_shifts(source, target, geodetic)
    links = [*_LINKS]
    # WGS 84 is defined to metres only. Between two modern frames, a way through it would hide their drift.
    if not (source.has_global_ellipsoid and target.has_global_ellipsoid):
        links.append(WGS84)
    chains = []
    for link in map(system_named, links):
        first = _best_registered(source, link, geodetic)
        second = _best_registered(link, target, geodetic) if first else None
        if first and second:
            chains.append(first.then(second))
    return _best(chains, geodetic)


def _shift_from_wgs84(system: System, geodetic: Floats) -> float:
    """How many metres the system's datum lies from WGS 84 there. Infinite if only its ellipsoid tells that it does."""
    operation = _to_wgs84(system, geodetic)
    places = system.geocentric(normals_of(geodetic[:1]), np.zeros(1))
    shift = float(norms(operation.apply(places) - places)[0]) if operation else np.nan
    if np.isnan(shift):
        return 0.0 if system.has_global_ellipsoid else np.inf
    return shift


def is_classical(system: System, geodetic: Floats) -> bool:
    """Whether the datum was not made with satellites, so that GNSS does not deliver its coordinates."""
    return _shift_from_wgs84(system, geodetic) > CLASSICAL_SHIFT


def on_wgs84(system: System, geodetic: Floats) -> tuple[Floats, Operation]:
    """The feet of these places on the system's ellipsoid as geodetic ones on WGS 84, and the operation used."""
    known = geodetic[~np.isnan(geodetic[:, 0])]
    feet = np.column_stack([geodetic[:, :2], np.zeros(len(geodetic))])
    operation = _to_wgs84(system, known) if len(known) else None
    if operation:
        geocentric = operation.apply(system.geocentric(normals_of(feet), feet[:, 2]))
        transformed = system_named(WGS84).from_geocentric(geocentric)
        if (np.isnan(transformed[:, 0]) == np.isnan(feet[:, 0])).all():  # it reaches every point
            return transformed, operation
    return feet, Operation(_BALLPARK, np.nan)


def geoid_model(system: System, grid: str, geodetic: Floats, needed: bool) -> Operation | None:
    """What gives the geoid heights: this file, the one that the crs names, or an installed one for its heights.

    Without `needed` the points have geoid heights of their own, and no installed model is sought.
    """
    if not grid and len(system.geoid_grids) == 1:
        grid = str(proj.installed_file(system.geoid_grids[0]) or "")
    if grid:
        if not Path(grid).is_file() or set(grid) & set(',"'):
            raise InputError(f"there is no geoid grid {grid!r}; name a file, without a comma or a quote in its path")
        return Operation(Path(grid).name, np.nan, (f'+proj=vgridshift +grids="{Path(grid).resolve()}" +multiplier=1',))
    if system.geoid_grids or not (needed and system.vertical and system.has_global_ellipsoid):
        return None
    return _best(_geoid_candidates(system, _box_around(geodetic, 0.0))[0], geodetic)


def missing_geoid_grids(system: System, geodetic: Floats) -> str:
    """The files that PROJ knows for the system's heights there, and that are not installed; or ""."""
    return _geoid_candidates(system, _box_around(geodetic, 0.0))[1] if system.has_global_ellipsoid else ""


def geoid_heights(system: System, model: Operation, geodetic: Floats) -> Floats:
    """(points,) the geoid's height above the system's ellipsoid; NaN outside the model."""
    feet = np.column_stack([geodetic[:, :2], np.zeros(len(geodetic))])
    if system.geoid_grids and system.states_shift:  # PROJ counts the grid of a crs from the ellipsoid of WGS 84
        feet = on_wgs84(system, feet)[0]
    return np.asarray(model.apply(np.column_stack([np.degrees(feet[:, :2]), -feet[:, 2]]))[:, 2])


def _to_wgs84(system: System, geodetic: Floats) -> Operation | None:
    """The operation to WGS 84, for maps and for judging a datum.

    A chain through a third frame takes a second to find. It is not sought for a modern datum, which it would hardly
    move.
    """
    world = system_named(WGS84)
    if not system.has_global_ellipsoid or system.bound or _same_datum(system.crs, world.crs):
        return between_frames(system, world, geodetic)
    # Of equally accurate operations, other programs' maps take the one that changes nothing.
    operations = sorted(_near(system, world, geodetic), key=lambda one: not one.steps[0].startswith("proj=noop"))
    return _best(operations, geodetic)


def _best_registered(source: System, target: System, geodetic: Floats) -> Operation | None:
    return _best(_near(source, target, geodetic), geodetic)


def _near(source: System, target: System, geodetic: Floats) -> list[Operation]:
    """The registered operations that reach these places, or else come near them."""
    for margin in _MARGINS:
        if operations := _frame_candidates(source, target, _box_around(geodetic, margin)):
            return operations
    return []


def _best(operations: list[Operation], geodetic: Floats) -> Operation | None:
    """The operation that is valid at most places; of those the most accurate, then the most local, then the first."""

    def rank(one: Operation) -> tuple[float, float, float]:
        return -one.share_covered(geodetic), float(np.nan_to_num(one.accuracy, nan=np.inf)), one.reach

    return min(operations, key=rank, default=None)


def _by_stated_shifts(source: System, target: System, geodetic: Floats) -> Operation | None:
    """The operation through the frames that the two systems tie themselves to, as +towgs84 does."""
    leaving, start = _stated_shift(source, leaving=True)
    arriving, end = _stated_shift(target, leaving=False)
    middle = between_frames(start, end, geodetic)
    return leaving.then(middle).then(arriving) if leaving and middle and arriving else None


def _stated_shift(system: System, leaving: bool) -> tuple[Operation | None, System]:
    """The operation to or from the frame that the system is tied to, and that frame. None if it cannot be done."""
    bound = system.bound
    if not (bound and bound.target_crs and bound.coordinate_operation):
        return NO_CHANGE, system
    hub = system_named(bound.target_crs.to_wkt())
    stated = bound.coordinate_operation
    accuracy = stated.accuracy if stated.accuracy >= 0 else np.nan
    with proj.offline():
        grids = [grid.short_name.removeprefix("@") for grid in stated.grids]
    installed = [grid if grid == "null" else proj.installed_file(grid) for grid in grids]  # "null" is PROJ's own
    paths = [str(path) for path in installed if path]
    if stated.towgs84:
        name = "+towgs84=" + ",".join(f"{value:.10g}" for value in stated.towgs84)
        terms = zip(("x", "y", "z", "rx", "ry", "rz", "s"), stated.towgs84, strict=False)
        steps = [" ".join(["+proj=helmert +convention=position_vector", *(f"+{a}={b!r}" for a, b in terms)])]
    elif paths and stated.method_name == "NTv2":  # PROJ's name for every file of +nadgrids
        name = "+nadgrids=" + ",".join(Path(path).name for path in paths)
        shift = '+proj=hgridshift +grids="{}"'.format(",".join(paths))
        steps = [f"+inv {system.cartesian}", shift, hub.cartesian]
    else:
        return None, hub
    return Operation(name, accuracy, (_join_steps(steps, inverse=not leaving),)), hub


def _join_steps(steps: list[str], inverse: bool) -> str:
    """One PROJ pipeline of these steps, or its inverse."""
    if inverse:
        steps = [step.removeprefix("+inv ") if step.startswith("+inv ") else f"+inv {step}" for step in steps[::-1]]
    return " +step ".join(["+proj=pipeline", *steps])


@lru_cache(64)
def _frame_candidates(source: System, target: System, box: Box) -> list[Operation]:
    """The usable operations that reach into a box, each with the grids that a better one would need."""
    group = proj.candidates(_geocentric(source.crs), _geocentric(target.crs), box)
    operations = []
    for operation in map(_operation, group.usable):
        better = [other for other in group.lacking if 0 <= other.accuracy < operation.accuracy]
        grids = min(better, key=lambda other: other.accuracy).grids if better else []
        steps = (*_turn_about_pole(-source.meridian), *operation.steps, *_turn_about_pole(target.meridian))
        operations.append(replace(operation, steps=steps, better_grids=" and ".join(grid.short_name for grid in grids)))
    return operations


def _turn_about_pole(angle: float) -> tuple[str, ...]:
    """The step, if any, that rotates about Z.

    Our X axis lies in the meridian of Greenwich, PROJ's in the datum's own.
    """
    cos = math.cos(angle)
    sin = math.sin(angle)
    return (f"+proj=affine +s11={cos!r} +s12={-sin!r} +s21={sin!r} +s22={cos!r}",) if angle else ()


@lru_cache(32)
def _geoid_candidates(system: System, box: Box) -> tuple[list[Operation], str]:
    """The usable operations from the system's heights to ellipsoidal ones; and the grids that the best other lacks."""
    from pyproj.crs import CompoundCRS

    base = (system.crs.geodetic_crs or system.crs).to_2d()
    group = proj.candidates(CompoundCRS(base.name, [base, system.vertical]), base.to_3d(), box)
    missing = [grid.short_name for one in group.lacking[:1] for grid in one.grids]
    return list(map(_operation, group.usable)), " and ".join(missing)


def _operation(transformer: "Transformer") -> Operation:
    """A transformer as an `Operation`, named after its transformations alone and not the conversions between them."""
    parts = [one.name for one in transformer.operations or () if one.type_name != "Conversion"]
    name = " + ".join(parts) or transformer.description.removesuffix(" (with axis order normalized for visualization)")
    accuracy = round(transformer.accuracy, 4) if transformer.accuracy >= 0 else np.nan
    areas = (transformer.area_of_use.bounds,) if transformer.area_of_use else ()
    return Operation(name, accuracy, (transformer.definition,), areas)


def _same_datum(first: "CRS", second: "CRS") -> bool:
    return bool(first.datum == second.datum or _geocentric(first) == _geocentric(second))


@lru_cache(32)
def _geocentric(crs: "CRS") -> "CRS":
    """The geocentric system on the same datum; a registered one if possible, since transformations go by code."""
    from pyproj import CRS

    parts = (crs.geodetic_crs or crs).to_json_dict()
    axes = [
        {"name": f"Geocentric {a}", "abbreviation": a, "direction": f"geocentric{a}", "unit": "metre"} for a in "XYZ"
    ]
    definition = {key: parts[key] for key in ("name", "datum", "datum_ensemble") if key in parts}
    definition |= {"type": "GeodeticCRS", "coordinate_system": {"subtype": "Cartesian", "axis": axes}}
    geocentric = CRS.from_json_dict(definition)
    if "unknown" in parts["name"].lower() and "id" not in parts.get("datum", {}):  # it would match by ellipsoid alone
        return geocentric
    code = geocentric.to_authority()
    return CRS.from_authority(*code) if code else geocentric


def _box_around(geodetic: Floats, margin: float) -> Box:
    """The box around some places, with a margin in degrees. Across the date line, west is greater than east.

    It is rounded outwards to a hundredth of a degree, so that a cache finds it again after the points have moved a
    little.
    """
    longitudes, latitudes = 100 * np.degrees(geodetic[:, :2]).T
    longitudes = longitudes[0] + (longitudes - longitudes[0] + 18_000) % 36_000 - 18_000  # on the first one's side
    west, south = (float(np.ceil(values.min()) - 1) / 100 - margin for values in (longitudes, latitudes))
    east, north = (float(np.floor(values.max()) + 1) / 100 + margin for values in (longitudes, latitudes))
    west, east = (-180.0, 180.0) if east - west >= 360 else ((west + 180) % 360 - 180, 180 - (180 - east) % 360)
    return west, max(south, -90.0), east, min(north, 90.0)


def _half_diagonal(area: Box) -> float:
    """In radians of arc."""
    _, south, _, north = area
    width = width_of(area) * np.cos(np.radians(south + north) / 2)
    return float(np.radians(np.hypot(width, north - south)) / 2)
