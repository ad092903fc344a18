"""Trim a detected table to its data: without a row of units, rows of totals, or stray cells.

The reader of tables calls `trim_margins` on each table before its columns are matched. A row is dropped only if it
cannot be data, and never without a note or a warning.

`grid.columns` holds the cells: one string for each column, with a NUL (SEPARATOR) between its cells. `column_names`
lists, for each header of a grid, the product's name for that column, or "". A *key* is a column that says what a row is
about, such as its id, and a *label* is a cell such as `Total` or `Sum`.
"""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from normal.common.arrays import Bools
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.numerals import is_number, parse_local_number
from trussnet.formats.common.places import describe_lines, quote_cell
from trussnet.formats.common.units import fold, is_unit
from trussnet.formats.tables import schema, vocabulary
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid, is_filled
from trussnet.formats.tables.detection.data_rows import REFERENCES, columns_of

# The start of a label. Case is ignored, so σ matches the Greek capital Σ; ∑ is the summation sign.
_TOTAL = r"(?i)(?:(?:sub|grand)[ -]?)?(?:totals?|sums?|summe|gesamt)\b|[σ∑]"
_KEYS = ("id", "node", "bar", "from", "to")  # the columns that say what a row is about
_TAIL = 2000  # characters at the end of each column, in which a total is looked for
_HEAD = 100  # characters at the start of each column, in which a unit is looked for; a long column is not copied
_SUM_TOLERANCE = 1e-3  # relative; a total may have been rounded for show


def trim_margins(
    table: str,
    grid: Grid,
    context: ReadContext,
    others: Sequence[tuple[str, Grid]] = (),
    column_names: Sequence[str] = (),
) -> Grid:
    """The grid with its data alone, and with the units in its header.

    `others` are the model's further tables, with their names. They show which cells are ids: if a bar ends at a node
    called `Total`, that node's row is kept. `column_names` are by default looked up in the schema; the reader of
    section catalogues, which knows more headers, passes its own.
    """
    column_names = list(column_names) or columns_of(table, grid.header)
    if table == "settings" or not len(grid.place.numbers):
        return grid
    grid = _drop_stray_rows(_move_units_to_header(table, grid, column_names, context, others), context)
    if not len(grid.place.numbers):
        return grid
    # Long tables are searched only if they end like one with a total.
    tails = [column[-_TAIL:].split(SEPARATOR) for column in grid.columns]
    keys = [tail[-1].strip() for tail, column in zip(tails, column_names, strict=True) if column in _KEYS]
    ends_without_key = bool(keys) and not any(keys)
    if not ends_without_key and not any(re.search(_TOTAL, column[-_TAIL:]) for column in grid.columns):
        return grid
    totals = _find_totals(table, grid, column_names, others) & ~_complete_rows(table, grid, column_names, others)
    if totals.any():
        context.note("totals-skipped", f"The totals in {_describe_rows(grid, totals)} of the {table} were skipped.")
    return grid.select_rows(~totals)


def _describe_rows(grid: Grid, rows: Bools) -> str:
    """The lines of the marked rows, for a message."""
    return describe_lines(np.asarray(grid.place.numbers)[rows], grid.place.word)


def _ids_in(others: Sequence[tuple[str, Grid]], tables: Sequence[str], wanted: Sequence[str]) -> set[str]:
    """The cells in the `wanted` columns of those `others` that are among these `tables`."""
    ids: set[str] = set()
    for table, grid in others:
        for at, column in enumerate(columns_of(table, grid.header)):
            if table in tables and column in wanted:
                ids.update(grid.cells(at))
    return ids - {""}


def _complete_rows(table: str, grid: Grid, column_names: list[str], others: Sequence[tuple[str, Grid]]) -> Bools:
    """Which rows (rows,) have all that a row of the table needs.

    These are data, even if their numbers add up by chance.
    """

    def all_hold(wanted: Sequence[str], ids: set[str] | None = None) -> Bools:
        """Which rows have one of these ids, or else anything, in each of the wanted columns."""
        wanted_columns = [grid.cells(at) for at, column in enumerate(column_names) if column in wanted]
        fits = [[bool(cell) if ids is None else cell in ids for cell in cells] for cells in wanted_columns]
        return np.all(fits, axis=0) if fits else np.zeros(len(grid.place.numbers), bool)

    if table in ("nodes", "points"):
        return all_hold(["id"], _ids_in(others, tuple(vocabulary.COLUMNS), REFERENCES))
    if table == "observations":  # a field book, or levelling, may bring points of its own
        ends = all_hold(("from", "to")) & ("to" in column_names)
        circles = [vocabulary.BOOK_READINGS.get(schema.book_heading(header)) in ("hz", "v") for header in grid.header]
        readings = [list(map(bool, grid.cells(at))) for at in np.flatnonzero(circles).tolist()]
        return np.asarray(ends | (np.any(readings, axis=0) & all_hold(["to"])))
    if table in ("bars", "loads", "supports", "ties"):
        return all_hold(REFERENCES, _ids_in(others, ("nodes",), ("id",)))
    if table == "sections":
        # A row is complete if some bar uses its name. Without a column of ids, `section` or `material` holds the name.
        naming_columns = ("id",) if "id" in column_names else ("section", "material")
        used_by_bars = _ids_in(others, tables=("bars",), wanted=("section", "material"))
        return all_hold(naming_columns, used_by_bars)
    if table == "bar_loads":
        return all_hold(["bar"], _ids_in(others, ("bars",), ("id",)))
    return all_hold(schema.REQUIRED[table] or ("case",))


def _move_units_to_header(
    table: str, grid: Grid, column_names: list[str], context: ReadContext, others: Sequence[tuple[str, Grid]]
) -> Grid:
    """If the first row holds units under the columns of amounts, move them into the header."""
    cells = [column[:_HEAD].partition(SEPARATOR)[0].strip() for column in grid.columns]
    units = [re.sub(r"^in\s+(?=\S)|^[\[(]|[\])]$", "", cell).strip(" -–") for cell in cells]
    numeric = [at for at, column in enumerate(column_names) if column and column not in schema.TEXTS and units[at]]
    if not numeric or not all(_is_unit_cell(cells[at], units[at]) for at in numeric):
        return grid
    ends = {cell for cell, column in zip(cells, column_names, strict=True) if column in REFERENCES and cell}
    if ends and ends <= _ids_in(others, ("nodes", "points"), ("id",)):
        return grid  # a row of data that lacks its numbers
    header = list(grid.header)
    for at in numeric:
        header[at] = _header_with_unit(table, header[at], units[at], grid.place(0), context)
    context.note("row-of-units", f"The row under the header of the {table} was read as units.")
    return grid.select_rows(np.arange(len(grid.place.numbers)) > 0)._replace(header=header)


def _is_unit_cell(cell: str, unit: str) -> bool:
    """Whether a cell stands in brackets, or its bare `unit` is a known one, or a list of such."""
    return cell[0] in "[(" or all(map(is_unit, re.split("[,;/|]", unit.removeprefix("1/"))))


def _header_with_unit(table: str, header: str, unit: str, place: str, context: ReadContext) -> str:
    """The header with this unit. One that names another unit already is an error."""
    stated = schema.split_header(table, header)[1]
    if not stated:
        return f"{header.strip()} [{unit}]"
    if fold(stated) != fold(unit):
        context.error(place, f"the unit {quote_cell(unit)} contradicts {quote_cell(header)}; remove one")
    return header


def _drop_stray_rows(grid: Grid, context: ReadContext) -> Grid:
    """Drop the rows that hold something only where there is no header, or only a remark."""
    is_aside = [not header.strip() or schema.key(header) in vocabulary.REMARKS for header in grid.header]
    data_columns = [column for column, aside in zip(grid.columns, is_aside, strict=True) if not aside]
    if not data_columns or not any(map(is_filled, compress(grid.columns, is_aside))):
        return grid
    if 2 * SEPARATOR not in SEPARATOR + data_columns[0] + SEPARATOR:  # the first column has no empty cell
        return grid
    kept = np.any([list(map(bool, map(str.strip, column.split(SEPARATOR)))) for column in data_columns], axis=0)
    dropped = np.flatnonzero(~kept)
    if len(dropped):
        text = "this row is not read: it holds something only under no header, or as a remark"
        if len(dropped) > 1:
            text += f"; that goes for {_describe_rows(grid, ~kept)}"
        context.warn("stray-rows", grid.place(int(dropped[0])), text)
    return grid.select_rows(kept)


def _find_totals(table: str, grid: Grid, column_names: list[str], others: Sequence[tuple[str, Grid]]) -> Bools:
    """Which rows (rows,) have no id and are labelled as totals, or end the table with its sums."""
    declares_ids = table in ("nodes", "points")
    declared = set() if declares_ids else _ids_in(others, ("nodes", "points"), ("id",))
    cells = [grid.cells(at) for at in range(len(grid.columns))]
    is_written = np.array([list(map(bool, column)) for column in cells])  # (columns, rows), as is the next
    is_label = np.array(
        [[bool(re.match(_TOTAL, cell)) and cell not in declared for cell in column] for column in cells], bool
    )
    is_key = np.isin(column_names, _KEYS)
    has_id = (is_written & ~is_label)[is_key].any(axis=0)  # some key holds something other than a label
    if declares_ids:  # a point may be called Total, if it has coordinates or stands alone
        may_be_point = is_written[np.isin(column_names, ("x", "y", "z"))].any(axis=0) | (is_written.sum(axis=0) == 1)
        id_is_empty = is_key.any() & ~is_written[is_key].any(axis=0)
        has_id |= may_be_point & ~id_is_empty
    has_label = np.asarray(is_label.any(axis=0))
    totals = has_label & ~has_id
    # The last row is also a total if its numbers are the sums, and it has either no id (`, 30`) or a label beside its
    # id (`3, Total, 30`). The second form needs two rows above it, since one row may be repeated by chance.
    has_two_rows_above = len(totals) > 2
    last_may_be_sums = not has_id[-1] or (has_label[-1] and has_two_rows_above)
    if is_key.any() and not totals[-1] and last_may_be_sums:
        totals[-1] = _ends_with_sums(cells, is_label[:, -1])
    if table == "sections" and not is_key.any():  # sections without a column of ids have no totals
        totals[:] = False
    return np.asarray(totals)


def _ends_with_sums(cells_by_column: list[list[str]], is_label: Bools) -> bool:
    """Whether the last row holds numbers, and each is its column's sum.

    `is_label` (columns,) marks a label such as Total.
    """
    summed = [cells for cells, label in zip(cells_by_column, is_label, strict=True) if cells[-1] and not label]
    return bool(summed) and all(map(_adds_up, summed))


def _adds_up(cells: list[str]) -> bool:
    """Whether a column's last cell is the sum of the numbers above it."""
    try:
        values = [parse_local_number(cell) for cell in cells if is_number(cell)]
    except ValueError:
        return False
    return (
        is_number(cells[-1]) and len(values) > 1 and bool(np.isclose(sum(values[:-1]), values[-1], rtol=_SUM_TOLERANCE))
    )
