"""Bars whose two ends stand in one cell: `1-3`, `(1, 3)`, `A to B`, or a name such as `AB`.

The reader of tables calls this on the detected tables, before it chooses among them.
"""

import re
from collections.abc import Set

from trussnet.formats.common.context import ReadContext
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid
from trussnet.formats.tables.detection.layout import DetectedTable
from trussnet.formats.tables.detection.margins import trim_margins


def split_joined_ends(detected: list[DetectedTable], context: ReadContext) -> list[DetectedTable]:
    """If no table gives `from` and `to`, add those columns to the first whose cells each name two nodes."""
    nodes = next((candidate.grid for candidate in detected if candidate.table == "nodes"), None)
    # Look for `to` and not for `from`, since a header `I` may be an inertia and no first node.
    if nodes is None or any(_find_column("bars", candidate.grid, "to") is not None for candidate in detected):
        return detected
    at = _find_column("nodes", nodes, "id")
    ids = set[str]() if at is None else set(nodes.cells(at))
    for position, candidate in enumerate(detected):
        grid = _with_ends(candidate.grid, ids, context) if candidate.table in ("bars", "sections", "") else None
        if grid is not None:
            return [*detected[:position], candidate._replace(table="bars", grid=grid), *detected[position + 1 :]]
    return detected


def _with_ends(grid: Grid, ids: Set[str], context: ReadContext) -> Grid | None:
    """The grid with `from` and `to`, from its column of ends or else from its ids; None if it has neither."""
    ends_at = _find_column("bars", grid, "ends")
    from_names = ends_at is None
    at = _find_column("bars", grid, "id") if from_names else ends_at
    if at is None:
        return None
    pairs = [_split_ends(cell, ids, from_names) for cell in grid.cells(at)]
    header = [*grid.header, "from", "to"]
    columns = [*grid.columns, *(SEPARATOR.join(pair[end] for pair in pairs) for end in (0, 1))]
    if from_names:
        data_rows = len(trim_margins("bars", grid, ReadContext(context.path)).place.numbers)
        # Every row of data, which a total is not, must have a name that splits into two nodes.
        if not 0 < data_rows <= sum(bool(end) for _, end in pairs):
            return None
        context.note("ends-from-names", "The ends of the bars were read from their names.")
    else:
        del header[at], columns[at]
    return grid._replace(header=header, columns=columns)


def _find_column(table: str, grid: Grid, column: str) -> int | None:
    """The index of the first header that names this column of that table, or None."""
    return next((at for at, name in enumerate(grid.header) if schema.column_named(table, name)[0] == column), None)


def _split_ends(cell: str, ids: Set[str], is_name: bool) -> tuple[str, str]:
    """The two ends in a cell, or two empty texts. In a bar's name, both must be among the `ids` of the nodes."""
    parts = re.split(r"\s+to\s+|\s*(?:->|[-–,;/→])\s*|\s+", cell[:200].strip("[]() "))
    if len(parts) == 2 and (not is_name or set(parts) <= ids):
        return parts[0], parts[1]
    # A name such as AB counts if there is just one way to cut it into two ids.
    cuts = [cut for cut in range(1, min(len(cell), 50)) if cell[:cut] in ids and cell[cut:] in ids]
    if len(cuts) == 1 and not cell.isdigit():  # 12 is a number, and does not join 1 and 2
        return cell[: cuts[0]], cell[cuts[0] :]
    return "", ""
