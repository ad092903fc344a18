"""A sheet's rows of cells, and how they become the columns of a `Grid`, without comments and blank rows.

A `Sheet` is a CSV file or a sheet of a workbook. It gives its rows in chunks, so that a table of millions of rows is
never held as separate cells. A grid keeps each column as one text, with a NUL (SEPARATOR) between its cells.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, zip_longest
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from normal.common.arrays import Bools, Ints
from trussnet.files.columns import Column
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.places import LinePlaces, quote_cell

CHUNK = 500  # rows at a time: few enough that the garbage collector finds little to walk
SEPARATOR = "\0"  # a column is kept as one text, a tenth of the memory of its cells
FLAW = "\uffff"  # opens a workbook's cell that holds no usable value; the reason follows


@dataclass(frozen=True)
class ColumnChunk:
    """A chunk of rows of one width that is stored by columns already. In one column, every cell holds something."""

    columns: list[str]  # the cells of each, joined by SEPARATOR

    def __iter__(self) -> Iterator[Sequence[str]]:
        return zip(*(column.split(SEPARATOR) for column in self.columns), strict=True)


CellRows: TypeAlias = Sequence[Sequence[str]] | ColumnChunk
Chunk: TypeAlias = tuple[CellRows, Ints]  # rows, and the line of each
ChunkWatcher: TypeAlias = Callable[[CellRows], None]  # sees a chunk, and may raise
Columns: TypeAlias = dict[str, Column]  # a table to be written: its columns by header


class Grid(NamedTuple):
    """A table's cells as text."""

    header: Sequence[str]
    header_place: str  # the file and line of the header
    columns: list[str]  # the cells of each, joined by SEPARATOR
    place: LinePlaces  # the line of each row
    delimiter: str  # "" in a workbook

    def cells(self, at: int) -> list[str]:
        """The cells of the column with this index, without blanks at their ends."""
        return list(map(str.strip, self.columns[at].split(SEPARATOR)))

    def select_rows(self, kept: Bools) -> Self:
        """A copy with only the rows that `kept` (rows,) marks."""
        columns = [SEPARATOR.join(compress(column.split(SEPARATOR), kept.tolist())) for column in self.columns]
        return self._replace(columns=columns, place=replace(self.place, numbers=np.asarray(self.place.numbers)[kept]))


class Sheet(NamedTuple):
    """A CSV file or a workbook's sheet, not read yet."""

    name: str  # of the sheet, or of the file without its suffix
    place: str
    open: Callable[[ReadContext], tuple[Iterator[Chunk], str]]  # gives its rows, and its delimiter
    chosen: bool = False  # the user named this very file
    holds: str = ""  # the table, if that is known whatever the name
    is_transcript: bool = False  # it was copied from an instrument's file


def gather_grid(
    header: Sequence[str],
    chunks: Iterable[Chunk],
    header_place: LinePlaces,
    delimiter: str,
    context: ReadContext,
    watch: ChunkWatcher | None,
) -> Grid:
    """Join the chunks of rows under a header into a grid. `watch` sees each chunk that has irregular rows."""
    if len(header) > limits.COLUMNS:
        context.stop(
            header_place(0), f"the table is too large, past the limit of {limits.COLUMNS:,} columns; remove some"
        )
    parts: list[list[str]] = [[] for _ in header]
    kept = [np.empty(0, np.intp)]
    for body, numbers in chunks:
        columns = _columns_if_regular(body, len(header))
        if columns is None:
            if watch:
                watch(body)
            body, numbers = _drop_irregular_rows(body, replace(header_place, numbers=numbers), len(header), context)
            columns = list(map(SEPARATOR.join, zip(*body, strict=True)))
        for part, column in zip(parts, columns, strict=False):
            part.append(column)
        kept.append(numbers)
    return Grid(
        header,
        header_place(0),
        list(map(SEPARATOR.join, parts)),
        replace(header_place, numbers=np.concatenate(kept)),
        delimiter,
    )


def is_content(row: Sequence[str]) -> bool:
    """Whether a row is neither blank nor a comment."""
    return bool("".join(row).strip()) and not row[0].lstrip().startswith("#")


def is_filled(column: str) -> bool:
    """Whether any cell of a column holds something."""
    return re.search(r"[^\0\s]", column) is not None


def _columns_if_regular(rows: CellRows, width: int) -> list[str] | None:
    """The `width` columns of a chunk; None if it may have a blank row, a comment or a row that is too long."""
    if isinstance(rows, ColumnChunk):
        columns = rows.columns
        count = rows.columns[0].count(SEPARATOR) + 1
    else:
        cells = list(zip_longest(*rows, fillvalue=""))
        count = len(rows)
        # No row is blank if some column is filled throughout.
        columns = list(map(SEPARATOR.join, cells)) if any(all(map(str.strip, column)) for column in cells) else []
    if not 0 < len(columns) <= width or "#" in columns[0]:
        return None
    # Pad to the width of the header with columns of empty cells.
    return [*columns, *[SEPARATOR * (count - 1)] * (width - len(columns))]


def _drop_irregular_rows(rows: CellRows, place: LinePlaces, width: int, context: ReadContext) -> Chunk:
    """Drop a chunk's blank rows and comments, and bring the other rows to the header's `width`."""
    kept = []
    indices = []
    for index, row in enumerate(rows):
        if not is_content(row):
            # A full row that opens like `#12` may be data whose id starts with a #.
            if len(row) >= width > 1 and row[1].strip() and row[0].strip()[1:2].strip():
                context.warn(
                    "row-read-as-comment",
                    place(index),
                    f"the row is skipped as a comment; if {quote_cell(row[0])} is an id, put ' before it",
                )
            continue
        if "".join(row[width:]).strip():
            context.error(
                place(index),
                f"the row has {len(row)} cells, but the header has {width}; name the further column, "
                "or put quotes around a cell that holds the separator, such as a decimal comma",
            )
        kept.append([*row[:width], *[""] * (width - len(row))])
        indices.append(index)
    return kept, np.asarray(place.numbers)[indices]
