"""The columns of a network on the curved earth."""

import numpy as np

from geodesy.crs.coordinate_units import SAME_FOOT, unit_named
from geodesy.crs.systems import System, system_named
from geodesy.model.observations import ALONG_AXES, DIFFERENCES, Kind, wrap_angle
from normal.common.arrays import AXES, Floats, Ints
from normal.common.errors import InputError
from normal.common.units import METRES
from trussnet.formats.common import units
from trussnet.formats.common.context import ReadContext
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.coordinates import Places
from trussnet.formats.tables.columns.lengths import has_amounts, mention, named_unit, read_lengths, unit_size
from trussnet.formats.tables.network.degrees import read_degrees
from trussnet.formats.tables.network.measures import Measures


def system_of(crs: str, table: Table) -> System | None:
    """`table` holds the settings."""
    try:
        return system_named(crs) if crs else None
    except InputError as error:
        table.stop(str(error))


def scales_of(points: Table, system: System | None) -> list[float]:
    """From the unit of x, y and z to the model's, which is the metre or that of the crs."""
    if system is None:
        scales = [unit_size(points, axis, sets_scale=True) for axis in AXES]
        if points.context.length_units.setting == "usft" and units.length_unit(points.unit("x")) == "ft":
            points.context.caveat(
                "international-feet",
                points.grid.header_place,
                "the coordinates' ft were converted as international feet, which shifts them by 2 ppm against the "
                "length_unit usft; if they are US survey feet, write usft in their header, or no unit",
            )
        points.context.length_units.has_bare_plane = not points.unit("x") and not points.unit("y")
        return scales
    if system.kind == "geographic":
        read_degrees(points)
    named_by_crs = True, True, system.has_height or system.kind == "geocentric"
    return [
        1.0 if np.isnan(size) else _scale_to_crs(points, axis, size) if named else _scale_of_heights(points)
        for axis, size, named in zip(AXES, system.units.tolist(), named_by_crs, strict=True)
    ]


def _scale_of_heights(points: Table) -> float:
    """Where the crs has no vertical part, the model's heights are in metres."""
    return unit_size(points, "z", sets_scale=True)


def _scale_to_crs(points: Table, axis: str, size: float) -> float:
    """A bare number is in the crs's unit, of this size. So is any foot if that is a foot."""
    known = points.context.length_units
    own = unit_named(size)
    unit = named_unit(points, axis, own if own in METRES else "")
    if not unit:
        if known.setting and has_amounts(points, axis) and abs(known.default_size / size - 1) > SAME_FOOT:
            points.refuse(
                axis,
                f"may be in {own}, as the crs has it, or in {known.setting}, as length_unit has it; "
                f"write the unit behind it, as in '{axis} [{own}]'",
            )
        unit = known.setting if abs(known.default_size / size - 1) <= SAME_FOOT else ""
    elif axis in points:
        known.record_unit(unit, mention(points, axis), sets_scale=True)
    ratio = METRES[unit] / size if unit else 1.0
    if abs(ratio - 1) > SAME_FOOT:
        return ratio
    if unit and unit != own and axis == "x":
        points.context.note(
            "feet-of-crs", f"The coordinates' {unit} were taken as the feet of the crs, which are {own}."
        )
    return 1.0


def metres_per_value(kind: Ints, system: System | None) -> Floats:
    """1, but for coordinates and their differences, which a model has in the units of its crs; NaN for degrees."""
    if system is None:
        return np.ones(len(kind))
    return np.where(np.isin(kind, ALONG_AXES), system.units[(kind - Kind.DX) % 3], 1.0)


def in_units_of_crs(table: Table, kind: Ints, measures: Measures, system: System | None) -> Floats:
    """The values as the model has them. Without `length_unit`, bare ones along the axes are in those units already."""
    sizes = metres_per_value(kind, system)
    degrees = np.isnan(sizes)
    table.flag(
        degrees & ~measures.bare & ~np.isnan(measures.values),
        "x and y count in degrees in a geographic crs, but this is a length; give the kind gnss or de, dn and du",
    )
    as_typed = degrees | (measures.bare & (not table.context.length_units.setting))
    as_typed |= ~np.isin(kind, DIFFERENCES) & (np.abs(measures.sizes / sizes - 1) <= SAME_FOOT)
    return np.asarray(measures.values / np.where(as_typed & (sizes != 1), measures.sizes, sizes))


def of_points(points: Table, places: Places) -> dict[str, object]:
    found: dict[str, object] = {}
    for column in ("geoid", "xi", "eta"):
        if column in points:
            if column != "geoid" and units.survey_unit(points.unit(column)) not in ("", "arcsec"):
                points.refuse(column, "must be in arc seconds")
            found[column] = values = np.full(len(places.names), np.nan)
            if column == "geoid":
                _warn_of_bare_geoid(points)
            rows = [places.index.get(name, -1) for name in points.texts("id")]
            values[rows] = read_lengths(points, column) if column == "geoid" else points.numbers(column)
    return found


def _warn_of_bare_geoid(points: Table) -> None:
    """Models of the geoid give metres, also where the job is in feet."""
    known = points.context.length_units
    if known.default != "m" and not named_unit(points, "geoid", known.setting):
        text = f"the geoid heights name no unit, and were taken in {known.default}, as length_unit has it"
        points.warn("geoid-unit-assumed", f"{text}; if they are a model's metres, write [m] behind the header")
        points.context.note("geoid-unit-assumed", f"{text.capitalize()}.")


def roughly_in_metres(coordinates: Floats, system: System | None) -> Floats:
    """Good enough for parts per million of a length."""
    if system is None or system.kind != "geographic":
        return coordinates if system is None else coordinates * system.units
    turns = np.radians(coordinates[:, :2] - np.nan_to_num(np.fmin.reduce(coordinates[:, :2], initial=np.nan)))
    turns[:, 0] = wrap_angle(turns[:, 0]) * np.cos(np.radians(coordinates[:, 1]))
    return np.column_stack([system.a * turns, coordinates[:, 2]])


def geoid_file(name: str, system: System | None, context: ReadContext) -> str:
    """The grid of the setting, or the one that the crs names if it lies with the tables; or ""."""
    folder = context.path if context.path.is_dir() else context.path.parent
    if not name and system and len(system.geoid_grids) == 1 and (folder / system.geoid_grids[0]).is_file():
        name = system.geoid_grids[0]
    if not name:
        return ""
    context.files.append(folder / name)
    return str((folder / name).resolve())
