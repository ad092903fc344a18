"""Whether a row belongs to the table above it. Such a row is data, whatever its ids spell."""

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
        return name in self.met or name in self._listed

    def __bool__(self) -> bool:
        return bool(self._listed)

    @cached_property
    def _listed(self) -> set[str]:
        ids: set[str] = set()
        for grid in self._tables:
            for at, header in enumerate(grid.header):
                if schema.column_named("points", header)[0] == "id":
                    ids.update(grid.cells(at))
        # The nodes may stand further down on this sheet, each as an id before its coordinates.
        for row in self._rows:
            for start, stop in labels.runs(row):
                if stop - start > 2 and is_number(row[start + 1]) and is_number(row[start + 2]):
                    ids.add(row[start].strip())
        return ids


def columns_of(table: str, header: Sequence[str]) -> list[str]:
    """The column that each name of a header stands for, or ""."""
    columns = [schema.column_named(table, name)[0] for name in header]
    if table != "observations":
        return columns
    readings = [vocabulary.BOOK_READINGS.get(schema.book_heading(name), "") for name in header]
    return [column or reading for column, reading in zip(columns, readings, strict=True)]


def is_row_of(
    table: str, columns: Sequence[str], cells: Sequence[str], declared: DeclaredIds, *, named: bool, apart: bool
) -> bool:
    """Whether these cells can be told for a row of the table, by what its columns must hold.

    `named` says that the file or sheet bears the table's name, and `apart` that a gap or a title is above the row.
    """
    filled = labels.filled(cells)
    values = [(column, cell.strip()) for column, cell in zip(columns, cells, strict=False) if column and cell.strip()]
    amounts = [cell for column, cell in values if column not in schema.TEXTS and column not in schema.MAY_HOLD_WORDS]
    if table == "settings" or len(filled) < 2 or not _is_complete(table, columns, {column for column, _ in values}):
        return False

    references = [cell for column, cell in values if column in REFERENCES]
    if not all(map(starts_with_number, amounts)):
        # Words in place of numbers are a fault of the row, which its table's reader reports, if its ends are declared.
        repeats_header = all(schema.column_named(table, cell)[0] == column for column, cell in values)
        return bool(references) and not apart and not repeats_header and all(name in declared for name in references)
    if not references:
        if table == "sections":  # `E, 210` below the sections is a constant
            return bool(amounts) and not apart
        has_amounts = any(column and column not in schema.TEXTS for column in columns)
        return bool(amounts) or named or (has_amounts and not apart)
    if amounts and not labels.constant(filled) and not labels.is_count(filled):
        return True
    if named and not declared:
        return True
    # One end that is not declared is a slip, which the table's reader reports with its line.
    known = [name in declared for name in references]
    return all(known) if apart or amounts else any(known)


def _is_complete(table: str, columns: Sequence[str], given: set[str]) -> bool:
    """Whether a row fills the columns that each row of its table must."""
    if table == "points":
        return "id" in given and ("x" in given) == ("y" in given)
    if table == "observations":  # a field book writes each station once
        return not given.isdisjoint(REFERENCES)
    return given >= set(schema.REQUIRED[table]).intersection(columns)
