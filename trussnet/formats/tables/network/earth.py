"""The units and the further columns of a network that has a coordinate reference system (crs).

Without a crs, a model is in metres. With one, its coordinates and their differences are in the crs's own units, which
may be feet or degrees, while its other lengths stay in metres. A `System` describes the crs; None stands for none. The
two feet differ by 2 ppm, which is metres in a grid coordinate, so any foot in a header of coordinates is taken as the
crs's own.

A length is *bare* if it names no unit. `record` is where the context gathers the units of length that the tables name.
The *size* of a unit is its length in metres.
"""

import numpy as np

from geodesy.crs.coordinate_units import SAME_FOOT, unit_named
from geodesy.crs.systems import System, system_named
from geodesy.model.kinds import ALONG_AXES, DIFFERENCES
from geodesy.model.observations import wrap_angle
from normal.common.arrays import AXES, Bools, Floats, Ints
from normal.common.errors import InputError
from normal.common.units import METRES
from trussnet.formats.common import units
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.vector_kinds import component_axes
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.coordinates import Places
from trussnet.formats.tables.columns.lengths import has_amounts, mention, named_unit, read_lengths, unit_size
from trussnet.formats.tables.network.degrees import read_degrees
from trussnet.formats.tables.network.measures import Measures


def system_of(crs: str, table: Table) -> System | None:
    """The crs that the setting names, or None for "". Stops at the `table` of settings if it is not known."""
    try:
        return system_named(crs) if crs else None
    except InputError as error:
        table.stop(str(error))


def scales_of(points: Table, system: System | None) -> list[float]:
    """The factors from the units in which x, y and z are typed to the model's: the metre, or the units of the crs."""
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
    sizes = system.units.tolist()  # NaN for degrees
    scales = [
        1.0 if np.isnan(size) else _scale_to_crs(points, axis, size) for axis, size in zip("xy", sizes, strict=False)
    ]
    if system.has_height or system.kind == "geocentric":
        return [*scales, _scale_to_crs(points, "z", sizes[2])]
    return [*scales, unit_size(points, "z", sets_scale=True)]  # a crs without heights leaves them in metres


def _scale_to_crs(points: Table, axis: str, size: float) -> float:
    """The factor from the unit in which an axis is typed to the crs's, which is `size` metres.

    A bare number is in the crs's unit. So is any foot if that unit is a foot.
    """
    record = points.context.length_units
    crs_unit = unit_named(size)
    unit = named_unit(points, axis, crs_unit if crs_unit in METRES else "")
    if not unit:
        if record.setting and has_amounts(points, axis) and abs(record.default_size / size - 1) > SAME_FOOT:
            points.refuse(
                axis,
                f"may be in {crs_unit}, as the crs has it, or in {record.setting}, as length_unit has it; "
                f"write the unit behind it, as in '{axis} [{crs_unit}]'",
            )
        # The setting is kept only if it is the unit of the crs, or the other foot, which the note below reports.
        unit = record.setting if abs(record.default_size / size - 1) <= SAME_FOOT else ""
    elif axis in points:
        record.record_unit(unit, mention(points, axis), sets_scale=True)
    ratio = METRES[unit] / size if unit else 1.0
    if abs(ratio - 1) > SAME_FOOT:
        return ratio
    if unit and unit != crs_unit and axis == "x":
        points.context.note(
            "feet-of-crs", f"The coordinates' {unit} were taken as the feet of the crs, which are {crs_unit}."
        )
    return 1.0


def metres_per_value(kind: Ints, system: System | None) -> Floats:
    """(rows,) the metres in the model's unit for each kind's value.

    That is 1, except for coordinates and their differences, which are in the units of the crs; NaN for degrees.
    """
    if system is None:
        return np.ones(len(kind))
    return np.where(np.isin(kind, ALONG_AXES), system.units[component_axes(kind)], 1.0)


def is_unconverted(kind: Ints, typed_sizes: Floats | float, model_sizes: Floats) -> Bools:
    """(rows,) which values have the same number in a table as in the model, though their units may differ.

    These are degrees, and observed coordinates in one foot where the crs counts in the other. Both sizes are the metres
    in a unit: that of the table, and that of `metres_per_value`.
    """
    same_foot = ~np.isin(kind, DIFFERENCES) & (np.abs(typed_sizes / model_sizes - 1) <= SAME_FOOT) & (model_sizes != 1)
    return np.asarray(np.isnan(model_sizes) | same_foot)


def in_units_of_crs(table: Table, kind: Ints, measures: Measures, system: System | None) -> Floats:
    """The values (rows,) as the model has them.

    Without `length_unit`, bare ones along the axes are in those units already.
    """
    sizes = metres_per_value(kind, system)
    table.flag(
        np.isnan(sizes) & ~measures.bare & ~np.isnan(measures.values),
        "x and y count in degrees in a geographic crs, but this is a length; give the kind gnss or de, dn and du",
    )
    as_typed = is_unconverted(kind, measures.sizes, sizes)
    if not table.context.length_units.setting:
        as_typed |= measures.bare & (sizes != 1)
    return np.asarray(measures.values / np.where(as_typed, measures.sizes, sizes))


def read_geoid_columns(points: Table, places: Places) -> dict[str, object]:
    """The network's fields geoid (in metres), xi and eta (in arc seconds), each (points,), as far as they are given."""
    fields: dict[str, object] = {}
    for column in filter(points.__contains__, ("geoid", "xi", "eta")):
        if column == "geoid":
            _warn_of_bare_geoid(points)
        elif units.survey_unit(points.unit(column)) not in ("", "arcsec"):
            points.refuse(column, "must be in arc seconds")
        values = np.full(len(places.names), np.nan)
        rows = [places.index.get(name, -1) for name in points.texts("id")]
        values[rows] = read_lengths(points, column) if column == "geoid" else points.numbers(column)
        fields[column] = values
    return fields


def _warn_of_bare_geoid(points: Table) -> None:
    """Warn of geoid heights without a unit in a job in feet, since models of the geoid give metres."""
    record = points.context.length_units
    if record.default != "m" and not named_unit(points, "geoid", record.setting):
        text = f"the geoid heights name no unit, and were taken in {record.default}, as length_unit has it"
        points.warn("geoid-unit-assumed", f"{text}; if they are a model's metres, write [m] behind the header")
        points.context.note("geoid-unit-assumed", f"{text.capitalize()}.")


def roughly_in_metres(coordinates: Floats, system: System | None) -> Floats:
    """The `coordinates` (points, 3) in metres, well enough to compute the part of a sigma that grows with the distance.

    Longitudes and latitudes are mapped onto a plane from the least of each.
    """
    if system is None or system.kind != "geographic":
        return coordinates if system is None else coordinates * system.units
    angles = np.radians(coordinates[:, :2] - np.nan_to_num(np.fmin.reduce(coordinates[:, :2], initial=np.nan)))
    angles[:, 0] = wrap_angle(angles[:, 0]) * np.cos(np.radians(coordinates[:, 1]))
    return np.column_stack([system.a * angles, coordinates[:, 2]])


def geoid_file(name: str, system: System | None, context: ReadContext) -> str:
    """The path of the geoid grid that the setting names, or else of the crs's own if that lies with
    the tables; or "".
    """
    folder = context.path if context.path.is_dir() else context.path.parent
    if not name and system and len(system.geoid_grids) == 1 and (folder / system.geoid_grids[0]).is_file():
        name = system.geoid_grids[0]
    if not name:
        return ""
    context.files.append(folder / name)
    return str((folder / name).resolve())
