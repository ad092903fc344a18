"""Read a bare list of points, which need not belong to a model. It is the input of `transform`.

Only ids and coordinates are taken. A network's points come in metres, and a truss's nodes in the unit of their x.

A coordinate is *bare* if it names no unit, and a unit is *contrary* if it is not the metre. A sheet is `chosen` if the
user named its very file.
"""

from collections.abc import Sequence

from normal.common.arrays import AXES, Floats
from normal.common.names import Names
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.point_lists import drop_empty_z
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import Sheet
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.coordinates import read_places
from trussnet.formats.tables.columns.lengths import read_length_unit, unit_size
from trussnet.formats.tables.detection.column_mapping import ColumnMapping, peek_at_settings
from trussnet.formats.tables.detection.layout import tables_in
from trussnet.formats.tables.detection.margins import trim_margins


def read_points(sheets: Sequence[Sheet], context: ReadContext) -> tuple[Names, Floats]:
    """The ids and the coordinates (points, 2 or 3), with NaN where one is missing."""
    settings = peek_at_settings(sheets, context.path)
    sheet = _sheet_of_points(sheets, context)
    table = _table_of_points(ColumnMapping(settings, context).apply([sheet])[0], context)
    if schema.table_named(sheet.name) == "nodes":
        sizes = [unit_size(table, axis, sets_scale=True) for axis in AXES]
        scales = [size / sizes[0] if table.unit(axis) else 1.0 for axis, size in zip(AXES, sizes, strict=True)]
    else:
        scales = _scales_to_metres(table, settings)
    places = read_places(table, scales)
    context.check()
    return places.names, drop_empty_z(places.coordinates, sheet.place)


def _sheet_of_points(sheets: Sequence[Sheet], context: ReadContext) -> Sheet:
    """The sheet that the user named, or else the one called points or nodes, or else the only one."""
    by_name = [sheet for sheet in sheets if schema.table_named(sheet.name) in ("points", "nodes")]
    chosen = [sheet for sheet in sheets if sheet.chosen and (sheet in by_name or not schema.table_named(sheet.name))]
    candidates = chosen or by_name or [sheet for sheet in sheets if not sheet.place.lower().endswith(".txt")]
    if len(candidates) != 1:
        context.stop(context.path, "exactly one table of points is needed; call it 'points'")
    return candidates[0]


def _table_of_points(sheet: Sheet, context: ReadContext) -> Table:
    """The one table of points on a sheet, with only its ids and coordinates."""
    detected = tables_in(sheet._replace(name="points"), context)
    grids = [candidate.grid for candidate in detected if candidate.table in ("points", "nodes")]
    if len(grids) != 1:
        context.stop(sheet.place, "exactly one table of points is needed, with a header such as id, x, y")
    table = Table("points", trim_margins("points", grids[0], context), context)
    # Drop the other known columns, such as `fix`, without reporting them as unused.
    for column in [column for column in table.headers if column not in ("id", "unit", *AXES)]:
        table.release(column)
    table.share_unit(tuple(AXES))
    unused.report(table, strict=False)
    table.spare.clear()
    context.check()
    return table


def _scales_to_metres(table: Table, settings: Table | None) -> list[float]:
    """The metres in the units of x, y and z. With a crs, bare coordinates are in its units, and stay so."""
    units = table.context.length_units
    if settings is not None and "crs" not in map(schema.key, settings.texts("name")):
        read_length_unit(settings)
        units.setting = settings.context.length_units.setting
    scales = [unit_size(table, axis, sets_scale=True) for axis in AXES]
    if units.setting:
        table.context.metres = units.default_size
    elif units.bare and units.contrary.keys() - {"km"}:  # nobody gives heights in kilometres
        unit, naming = next(iter(units.contrary.items()))
        bare = next(iter(units.bare))
        table.stop(f"{bare.label} names no unit, but {naming.label} is in {unit}; write the unit behind each")
    return scales
