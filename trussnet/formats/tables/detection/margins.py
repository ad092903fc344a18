"""A grid made plain: without units under its header, totals under its numbers and stray cells beside them."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from normal.common.arrays import Bools
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.numerals import is_number, local_number
from trussnet.formats.common.places import describe_lines, quote_cell
from trussnet.formats.common.units import fold, is_unit
from trussnet.formats.tables import schema, vocabulary
from trussnet.formats.tables.cells.sheet import SEPARATOR, Grid, is_filled
from trussnet.formats.tables.detection.data_rows import REFERENCES, columns_of

_TOTAL = r"(?i)(?:(?:sub|grand)[ -]?)?(?:totals?|sums?|summe|gesamt)\b|[σ∑]"
_KEYS = ("id", "node", "bar", "from", "to")


def trimmed(
    table: str, grid: Grid, context: ReadContext, others: Sequence[tuple[str, Grid]] = (), meant: Sequence[str] = ()
) -> Grid:
    """The data alone, with the units in the header.

    `others` are the model's further tables, with their names: an id that they use is one, even if it reads `Total`.
    `meant` has each header's column, from a reader that knows more names than the schema.
    """
    columns = list(meant) or columns_of(table, grid.header)
    if table == "settings" or not len(grid.place.numbers):
        return grid
    grid = _without_strays(_with_units(table, grid, columns, context, others), context)
    if not len(grid.place.numbers):
        return grid
    # Long tables are searched only if they end like one with a total.
    tails = [column[-2000:].split(SEPARATOR) for column in grid.columns]
    keys = [tail[-1].strip() for tail, column in zip(tails, columns, strict=True) if column in _KEYS]
    unnamed = bool(keys) and not any(keys)
    if not unnamed and not any(re.search(_TOTAL, column[-2000:]) for column in grid.columns):
        return grid
    totals = _totals(table, grid, columns, others) & ~_whole_rows(table, grid, columns, others)
    if totals.any():
        context.note("totals-skipped", f"The totals in {_lines(grid, totals)} of the {table} were skipped.")
    return grid.select_rows(~totals)


def _lines(grid: Grid, rows: Bools) -> str:
    return describe_lines(np.asarray(grid.place.numbers)[rows], grid.place.word)


def _ids_in(others: Sequence[tuple[str, Grid]], tables: Sequence[str], wanted: Sequence[str]) -> set[str]:
    """What these columns of these tables hold."""
    ids: set[str] = set()
    for table, grid in others:
        for at, column in enumerate(columns_of(table, grid.header)):
            if table in tables and column in wanted:
                ids.update(grid.cells(at))
    return ids - {""}


def _whole_rows(table: str, grid: Grid, columns: list[str], others: Sequence[tuple[str, Grid]]) -> Bools:
    """The rows that have all that a row of the table needs. Their numbers may add up by chance."""

    def all_hold(wanted: Sequence[str], ids: set[str] | None = None) -> Bools:
        found = [grid.cells(at) for at, column in enumerate(columns) if column in wanted]
        fits = [[bool(cell) if ids is None else cell in ids for cell in cells] for cells in found]
        return np.all(fits, axis=0) if fits else np.zeros(len(grid.place.numbers), bool)

    if table in ("nodes", "points"):
        return all_hold(["id"], _ids_in(others, tuple(vocabulary.COLUMNS), REFERENCES))
    if table == "observations":  # a field book, or levelling, may bring points of its own
        ends = all_hold(("from", "to")) & ("to" in columns)
        circles = [vocabulary.BOOK_READINGS.get(schema.book_heading(header)) in ("hz", "v") for header in grid.header]
        read = [list(map(bool, grid.cells(at))) for at in np.flatnonzero(circles).tolist()]
        return np.asarray(ends | (np.any(read, axis=0) & all_hold(["to"])))
    if table in ("bars", "loads", "supports", "ties"):
        return all_hold(REFERENCES, _ids_in(others, ("nodes",), ("id",)))
    if table == "sections":
        names = ("id", "section", "material")
        return all_hold(names[:1] if "id" in columns else names, _ids_in(others, ("bars",), names[1:]))
    if table == "bar_loads":
        return all_hold(["bar"], _ids_in(others, ("bars",), ("id",)))
    return all_hold(schema.REQUIRED[table] or ("case",))


def _with_units(
    table: str, grid: Grid, columns: list[str], context: ReadContext, others: Sequence[tuple[str, Grid]]
) -> Grid:
    cells = [column[:100].partition(SEPARATOR)[0].strip() for column in grid.columns]
    units = [re.sub(r"^in\s+(?=\S)|^[\[(]|[\])]$", "", cell).strip(" -–") for cell in cells]
    numeric = [at for at, column in enumerate(columns) if column and column not in schema.TEXTS and units[at]]
    if not numeric or not all(
        cells[at][0] in "[(" or all(map(is_unit, re.split("[,;/|]", units[at].removeprefix("1/")))) for at in numeric
    ):
        return grid
    ends = {cell for cell, column in zip(cells, columns, strict=True) if column in REFERENCES and cell}
    if ends and ends <= _ids_in(others, ("nodes", "points"), ("id",)):
        return grid  # a row of data that lacks its numbers
    header = list(grid.header)
    for at in numeric:
        if not (own := schema.split_header(table, header[at])[1]):
            header[at] = f"{header[at].strip()} [{units[at]}]"
        elif fold(own) != fold(units[at]):
            context.error(
                grid.place(0), f"the unit {quote_cell(units[at])} contradicts {quote_cell(header[at])}; remove one"
            )
    context.note("row-of-units", f"The row under the header of the {table} was read as units.")
    return grid.select_rows(np.arange(len(grid.place.numbers)) > 0)._replace(header=header)


def _without_strays(grid: Grid, context: ReadContext) -> Grid:
    """Drop the rows that hold something only where there is no header, or only a remark."""
    aside = [not header.strip() or schema.key(header) in vocabulary.REMARKS for header in grid.header]
    named = [column for column, idle in zip(grid.columns, aside, strict=True) if not idle]
    if not any(map(is_filled, compress(grid.columns, aside))) or not named or "\0\0" not in f"\0{named[0]}\0":
        return grid
    kept = np.any([list(map(bool, map(str.strip, column.split(SEPARATOR)))) for column in named], axis=0)
    if len(dropped := np.flatnonzero(~kept)):
        text = "this row is not read: it holds something only under no header, or as a remark"
        if len(dropped) > 1:
            text += f"; that goes for {_lines(grid, ~kept)}"
        context.warn("stray-rows", grid.place(int(dropped[0])), text)
    return grid.select_rows(kept)


def _totals(table: str, grid: Grid, columns: list[str], others: Sequence[tuple[str, Grid]]) -> Bools:
    """The rows that are labelled as totals, or that end the table with its sums."""
    declared = _ids_in(others, ("nodes", "points"), ("id",)) if table not in ("nodes", "points") else set()
    cells = [list(map(str.strip, column.split(SEPARATOR))) for column in grid.columns]
    filled = np.array([list(map(bool, column)) for column in cells])
    labels = np.array(
        [[bool(re.match(_TOTAL, cell)) and cell not in declared for cell in column] for column in cells], bool
    )
    keys = np.isin(columns, _KEYS)
    keyless = ~(filled & ~labels)[keys].any(axis=0)
    if table in ("nodes", "points"):  # here an id declares itself
        placed = filled[np.isin(columns, ("x", "y", "z"))].any(axis=0) | (filled.sum(axis=0) == 1)
        keyless &= ~placed | (keys.any() & ~filled[keys].any(axis=0))
    totals = keyless & labels.any(axis=0)
    if keys.any() and not totals[-1] and (keyless[-1] or (labels[:, -1].any() and len(totals) > 2)):
        sums = [column for column, label in zip(cells, labels[:, -1], strict=True) if column[-1] and not label]
        totals[-1] = bool(sums) and all(map(_adds_up, sums))
    return np.asarray(totals & (keys.any() or table != "sections"))


def _adds_up(cells: list[str]) -> bool:
    try:
        values = [local_number(cell) for cell in cells if is_number(cell)]
    except ValueError:
        return False
    return is_number(cells[-1]) and len(values) > 1 and bool(np.isclose(sum(values[:-1]), values[-1], rtol=1e-3))
