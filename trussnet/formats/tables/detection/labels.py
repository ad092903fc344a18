"""Recognise what stands on a sheet besides its tables, for `layout`.

A *rule* is a line of dashes. A *count* says how many rows follow, as `NODES, 3`. A *constant* gives one property for
all bars, as `E = 210 GPa`. A row is a list of its cells.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from trussnet.formats.common.numerals import is_number
from trussnet.formats.common.units import is_unit
from trussnet.formats.tables import headers, schema

_CONSTANTS = ("E", "area", "EA", "density", "alpha", "inertia", "strength")
_COUNTED = "nodes|joints|points|members|bars|elements|loads|forces|supports|materials|sections|observations"


def filled_cells(cells: Sequence[str]) -> list[str]:
    """The cells that hold something, without blanks at their ends."""
    return [cell.strip() for cell in cells if cell.strip()]


def is_comment(row: Sequence[str]) -> bool:
    """Whether a row opens with #. A lone # heads a column of numbers."""
    return bool(row) and row[0].strip().startswith("#") and row[0].strip() != "#"


def filled_runs(row: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Where each stretch of filled cells starts and stops."""
    for full, run in groupby(range(len(row)), lambda at: bool(row[at].strip())):
        if full:
            first, *others = run
            yield first, first + 1 + len(others)


def is_rule(row: Sequence[str]) -> bool:
    """Whether a row is a line of dashes, or the fence of a block of code."""
    return re.fullmatch(r"[-=:+ ]*(--|==)[-=:+ ]*|```\w*", "".join(row)) is not None


def is_count(cells: Sequence[str]) -> bool:
    """Whether a row's filled cells are a count, such as `NODES`, `3`."""
    return len(cells) == 2 and cells[1].isdigit() and headers.mentions(cells[0], _COUNTED)


def blank_count(rows: list[list[str]], at: int) -> list[int]:
    """Blank a count that opens in row `at`, and return the indices of its rows; none if there is no count.

    A count may have its numbers beside its words or below them. It is not needed, since the table shows its own length.
    """
    row = rows[at]
    if not re.search(_COUNTED, "".join(row).lower()):
        return []
    cells = filled_cells(row)
    # The next two rows, which are empty past the end of the sheet.
    (below, further) = [*rows[at + 1 : at + 3], [], []][:2]
    counts_below = all(map(str.isdigit, filled_cells(below))) and len(filled_cells(below)) == len(cells)
    if counts_below and all(headers.mentions(cell, _COUNTED) for cell in cells):
        if len(cells) > 1:
            row.clear()
        elif not headers.table_of_header(further):
            return []
        below.clear()
        return [at, at + 1]
    if is_count(cells) and headers.mentions(cells[0], "number|num|count|no of"):
        row.clear()
        return [at]
    if is_count(cells) and headers.table_of_header(below):  # the word stays, as a title
        row[:] = ["" if cell.strip() == cells[1] else cell for cell in row]
        return [at]
    return []


def parse_constant(cells: Sequence[str]) -> list[str]:
    """The header and the number of a constant, such as `E [GPa]`, `210` or `Modulus E = 210 GPa`;
    [] for other cells.
    """
    # A label, then =, : or the end of a cell, then a number and perhaps a unit. The cells are joined by NULs.
    match = re.fullmatch(
        r"(.{1,60}?)\s*[=:\0][\s=\0]*([\d.][\d.,]*(?:[eE][-+]?\d+)?)[\s\0]*(\S*)", "\0".join(cells[:5])
    )
    if not match or (match[3] and not is_unit(match[3].strip("[]()"))):
        return []
    label, unit = schema.split_header("sections", match[1])
    # In `Modulus E`, the symbol alone may name the column.
    names = (label, *re.findall(r"\b[EA]\b", match[1])[:1])
    column = next(filter(None, (schema.column_named("sections", name)[0] for name in names)), "")
    unit = match[3].strip("[]()") or (unit if is_unit(unit) else "")
    if column not in _CONSTANTS:
        return []
    return [f"{column} [{unit}]" if unit else column, match[2]]


def find_headless_tables(rows: Sequence[Sequence[str]]) -> Iterator[tuple[int, str, list[str]]]:
    """The first row's index, the title and the first cells of each table of loads or the like that has no header."""
    for at, (above, row) in enumerate(pairwise(rows), 1):
        if len(filled_cells(above)) >= len(filled_cells(row)):
            continue
        for start, stop in filled_runs(above):
            cells = filled_cells(row[start : start + 4])
            if stop - start == 1 and len(cells) > 1 and is_number(cells[-1]) and headers.announces_input(above[start]):
                yield at, above[start], cells
