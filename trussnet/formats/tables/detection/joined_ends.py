"""Bars whose two ends stand in one cell: `1-3`, `(1, 3)`, `A to B`, or a name such as `AB`."""

import re
from collections.abc import Set

from trussnet.formats.common.context import ReadContext
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid
from trussnet.formats.tables.detection.layout import DetectedTable
from trussnet.formats.tables.detection.margins import trimmed


def with_bars(found: list[DetectedTable], context: ReadContext) -> list[DetectedTable]:
    """Where no table gives `from` and `to`, the first whose cells each name two nodes gets those columns."""
    nodes = next((one.grid for one in found if one.table == "nodes"), None)
    at = None if nodes is None else _column("nodes", nodes, "id")
    # It takes `to`, since a lone `I` may be an inertia and no first node.
    if nodes is None or any(_column("bars", one.grid, "to") is not None for one in found):
        return found
    ids = set[str]() if at is None else set(nodes.cells(at))
    for one in (one for one in found if one.table in ("bars", "sections", "")):
        listed = _column("bars", one.grid, "ends")
        if (at := _column("bars", one.grid, "id") if listed is None else listed) is None:
            continue
        pairs = [_pair(cell, ids, listed is None) for cell in one.grid.cells(at)]
        rows = len(trimmed("bars", one.grid, ReadContext(context.path)).place.numbers)
        if listed is None and not 0 < rows <= sum(bool(end) for _, end in pairs):
            continue
        header = [*one.grid.header, "from", "to"]
        columns = [*one.grid.columns, *map(SEPARATOR.join, zip(*pairs, strict=True))]
        if listed is None:
            context.note("ends-from-names", "The ends of the bars were read from their names.")
        else:
            del header[at], columns[at]
        bars = one._replace(
            table="bars", grid=one.grid._replace(header=header, columns=[*columns, "", ""][: len(header)])
        )
        return [bars if other is one else other for other in found]
    return found


def _column(table: str, grid: Grid, column: str) -> int | None:
    return next((at for at, name in enumerate(grid.header) if schema.column_named(table, name)[0] == column), None)


def _pair(cell: str, ids: Set[str], name: bool) -> tuple[str, str]:
    """A name of digits alone is a number, and 12 does not join 1 and 2."""
    parts = re.split(r"\s+to\s+|\s*(?:->|[-–,;/→])\s*|\s+", cell[:200].strip("[]() "))
    if len(parts) == 2 and (not name or set(parts) <= ids):
        return parts[0], parts[1]
    cuts = [cut for cut in range(1, min(len(cell), 50)) if cell[:cut] in ids and cell[cut:] in ids]
    return (cell[: cuts[0]], cell[cuts[0] :]) if len(cuts) == 1 and not cell.isdigit() else ("", "")
