"""Decide whether a row belongs to the table above it.

`layout` asks this before it looks for headers, titles and constants in a row. A row of data is then safe from being
taken for one of those, even if its ids are X, Y, Total or E. A row is judged by what its columns must hold: numbers for
amounts, and declared ids for references.
"""

from collections.abc import Sequence
from functools import cached_property

from trussnet.formats.common.numerals import is_number, starts_with_number
from trussnet.formats.tables import schema, vocabulary
from trussnet.formats.tables.cells.sheet import Grid
from trussnet.formats.tables.detection import labels

REFERENCES = ("from", "to", "back", "node")  # the columns that name a node or a point


class DeclaredIds:
    """The ids of nodes and points, as far as they are known while one sheet is searched."""

    def __init__(self, tables: Sequence[Grid], rows: Sequence[Sequence[str]]) -> None:
        """`tables` are the nodes and points of other sheets, and `rows` those of this one."""
        self._tables = tables
        self._rows = rows
        self.met: set[str] = set()  # in rows of this sheet that were found to be data

    def __contains__(self, name: str) -> bool:
        """Whether a table of nodes or points lists this id, or an earlier row of data has used it."""
        return name in self.met or name in self._listed

    def __bool__(self) -> bool:
        """Whether any nodes or points are listed. Ids that were only `met` do not count: they are no complete list."""
        return bool(self._listed)

    @cached_property
    def _listed(self) -> set[str]:
        """The ids in the tables of other sheets, and those on this sheet that stand before two numbers."""
        ids: set[str] = set()
        for grid in self._tables:
            for at, header in enumerate(grid.header):
                if schema.column_named("points", header)[0] == "id":
                    ids.update(grid.cells(at))
        # The nodes may stand further down on this sheet, each as an id before its coordinates.
        for row in self._rows:
            for start, stop in labels.filled_runs(row):
                if stop - start > 2 and is_number(row[start + 1]) and is_number(row[start + 2]):
                    ids.add(row[start].strip())
        return ids


def columns_of(table: str, header: Sequence[str]) -> list[str]:
    """The column that each name of a header stands for, or "". In observations, a field book's readings count too."""
    columns = [schema.column_named(table, name)[0] for name in header]
    if table != "observations":
        return columns
    readings = [vocabulary.BOOK_READINGS.get(schema.book_heading(name), "") for name in header]
    return [column or reading for column, reading in zip(columns, readings, strict=True)]


def is_row_of(
    table: str, columns: Sequence[str], cells: Sequence[str], declared: DeclaredIds, *, named: bool, apart: bool
) -> bool:
    """Whether these cells are certainly a row of the table, whose header has these `columns`.

    `named` says that the file or sheet bears the table's name, and `apart` that a gap or a title is above the row.
    """
    filled = labels.filled_cells(cells)
    values = [(column, cell.strip()) for column, cell in zip(columns, cells, strict=False) if column and cell.strip()]
    if table == "settings" or len(filled) < 2 or not _is_complete(table, columns, {column for column, _ in values}):
        return False
    # The amounts are the cells that must be numbers. A word such as `tension` or `free` is no fault in its column.
    amounts = [cell for column, cell in values if column not in schema.TEXTS and column not in schema.MAY_HOLD_WORDS]
    references = [cell for column, cell in values if column in REFERENCES]
    if not all(map(starts_with_number, amounts)):
        return not apart and _is_faulty_row(table, values, references, declared)
    if not references:
        return _is_row_without_references(table, columns, bool(amounts), named=named, apart=apart)
    if amounts and not labels.parse_constant(filled) and not labels.is_count(filled):
        return True
    # Two kinds of row are left, and only their ids can show that they are data. One has no amounts, as the bar `A, B`.
    # The other reads as a constant or a count: `E, 210` under `node, fx` is a load only if there is a node E.
    return _refers_to_declared_ids(references, declared, named=named, needs_all=apart or bool(amounts))


def _is_faulty_row(table: str, values: list[tuple[str, str]], references: list[str], declared: DeclaredIds) -> bool:
    """Whether a row with words in place of numbers is data all the same, whose fault its table's reader reports."""
    repeats_header = all(schema.column_named(table, cell)[0] == column for column, cell in values)
    return bool(references) and not repeats_header and all(name in declared for name in references)


def _is_row_without_references(
    table: str, columns: Sequence[str], has_amounts: bool, *, named: bool, apart: bool
) -> bool:
    """Whether a row that names no node or point, such as one of coordinates or of a section, is data."""
    if table == "sections":  # `E, 210` below the sections is a constant
        return has_amounts and not apart
    # Under `id, x, y, remark`, the row `P1, 10, 20` is data by its numbers. `P9, , , new` has none, and might be a
    # title. It is data if the file or sheet bears the table's name, or if it follows a table of numbers without a gap.
    # The columns in MAY_HOLD_WORDS count here, since they can hold numbers, though they need not.
    can_hold_numbers = any(column and column not in schema.TEXTS for column in columns)
    return has_amounts or named or (can_hold_numbers and not apart)


def _refers_to_declared_ids(references: list[str], declared: DeclaredIds, *, named: bool, needs_all: bool) -> bool:
    """Whether a row's references are declared ids: all of them if `needs_all`, and else at least one.

    The bar `A, Bb` directly under other bars is data even if only A is declared. Bb is probably mistyped, and the
    table's reader reports it with its line.
    """
    if named and not declared:  # as in bars.csv before any nodes are known: there is nothing to check against
        return True
    is_declared = [name in declared for name in references]
    return all(is_declared) if needs_all else any(is_declared)


def _is_complete(table: str, columns: Sequence[str], filled_columns: set[str]) -> bool:
    """Whether a row fills the columns that each row of its table must."""
    if table == "points":
        return "id" in filled_columns and ("x" in filled_columns) == ("y" in filled_columns)
    if table == "observations":  # a field book writes each station once
        return not filled_columns.isdisjoint(REFERENCES)
    return filled_columns >= set(schema.REQUIRED[table]).intersection(columns)
