"""Ids and coordinates alone, from a table that need not belong to a model."""

from collections.abc import Sequence

from normal.common.arrays import AXES, Floats
from normal.common.names import Names
from trussnet.formats.common.reading import ReadContext, given_axes
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import Sheet
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.coordinates import read_places
from trussnet.formats.tables.columns.lengths import read_length_unit, unit_size
from trussnet.formats.tables.detection.layout import tables_in
from trussnet.formats.tables.detection.margins import trimmed


def read_points(sheets: Sequence[Sheet], reading: ReadContext) -> tuple[Names, Floats]:
    """The table that the user named, or else the one of points or nodes, or else the only one."""
    listed = [sheet for sheet in sheets if schema.table_named(sheet.name) in ("points", "nodes")]
    chosen = [sheet for sheet in sheets if sheet.chosen and (sheet in listed or not schema.table_named(sheet.name))]
    candidates = chosen or listed or [sheet for sheet in sheets if not sheet.place.lower().endswith(".txt")]
    if len(candidates) != 1:
        reading.stop(reading.path, "exactly one table of points is needed; call it 'points'")
    found = [
        one for one in tables_in(candidates[0]._replace(name="points"), reading) if one.table in ("points", "nodes")
    ]
    if len(found) != 1:
        reading.stop(candidates[0].place, "exactly one table of points is needed, with a header such as id, x, y")
    table = Table("points", trimmed("points", found[0].grid, reading), reading)
    for column in [column for column in table.headers if column not in ("id", "unit", *AXES)]:
        table.release(column)
    table.share_unit(tuple(AXES))
    unused.report(table, strict=False)
    table.spare.clear()
    reading.check()
    is_truss = schema.table_named(candidates[0].name) == "nodes"
    if not is_truss:
        _read_settings(sheets, reading)
    scales = [unit_size(table, axis, sets_scale=True) for axis in AXES]
    known = reading.length_units
    if is_truss:  # it stays in the unit of its x
        scales = [scale / scales[0] if table.unit(axis) else 1.0 for axis, scale in zip(AXES, scales, strict=True)]
    elif known.setting:
        reading.metres = known.default_size
    elif known.bare and known.contrary.keys() - {"km"}:  # nobody gives heights in kilometres
        (unit, naming), bare = next(iter(known.contrary.items())), next(iter(known.bare))
        table.stop(f"{bare.label} names no unit, but {naming.label} is in {unit}; write the unit behind each")
    places = read_places(table, scales)
    reading.check()
    return places.names, given_axes(places.coordinates, candidates[0].place)


def _read_settings(sheets: Sequence[Sheet], reading: ReadContext) -> None:
    """Take `length_unit` from the settings. With a crs, bare coordinates are in its units, and stay so."""
    for sheet in (sheet for sheet in sheets if schema.table_named(sheet.name) == "settings"):
        for one in tables_in(sheet, ReadContext(reading.path)):
            settings = Table("settings", one.grid, ReadContext(reading.path))
            if "crs" not in map(schema.key, settings.texts("name")):
                read_length_unit(settings)
                reading.length_units.setting = settings.reading.length_units.setting
