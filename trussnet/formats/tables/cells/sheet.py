"""A sheet's rows of cells, and how they become columns without the comments and blank rows."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, zip_longest
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from normal.common.arrays import Bools, Ints
from trussnet.files.columns import Column
from trussnet.formats.common import limits
from trussnet.formats.common.reading import Lines, ReadContext, quote_cell

CHUNK = 500  # rows at a time: few enough that the garbage collector finds little to walk
SEPARATOR = "\0"  # a column is kept as one text, a tenth of the memory of its cells
FLAW = "\uffff"  # opens a workbook's cell that holds no usable value; the reason follows


@dataclass(frozen=True)
class Even:
    """Rows of one width, which are columns already. In one of those, every cell holds something."""

    columns: list[str]

    def __iter__(self) -> Iterator[Sequence[str]]:
        return zip(*(column.split(SEPARATOR) for column in self.columns), strict=True)


Rows: TypeAlias = Sequence[Sequence[str]] | Even
Chunk: TypeAlias = tuple[Rows, Ints]  # rows, and the line of each
Watch: TypeAlias = Callable[[Rows], None]
Columns: TypeAlias = dict[str, Column]  # a table to be written


class Grid(NamedTuple):
    """A table's cells as text."""

    header: Sequence[str]
    header_place: str
    columns: list[str]  # the cells of each, joined by SEPARATOR
    place: Lines
    delimiter: str  # "" in a workbook

    def cells(self, at: int) -> list[str]:
        return list(map(str.strip, self.columns[at].split(SEPARATOR)))

    def only(self, kept: Bools) -> Self:
        """With these rows alone."""
        columns = [SEPARATOR.join(compress(column.split(SEPARATOR), kept.tolist())) for column in self.columns]
        return self._replace(columns=columns, place=replace(self.place, numbers=np.asarray(self.place.numbers)[kept]))


class Sheet(NamedTuple):
    """A CSV file or a workbook's sheet, not read yet."""

    name: str
    place: str
    open: Callable[[ReadContext], tuple[Iterator[Chunk], str]]  # its rows, and the delimiter
    chosen: bool = False  # the user named this very file
    holds: str = ""  # the table, if that is known whatever the name


def gather(
    header: Sequence[str], chunks: Iterable[Chunk], at: Lines, delimiter: str, reading: ReadContext, watch: Watch | None
) -> Grid:
    """The grid of the rows under a header, which stands `at` that line. `watch` sees each chunk that is irregular."""
    if len(header) > limits.COLUMNS:
        reading.stop(at(0), f"the table is too large, past the limit of {limits.COLUMNS:,} columns; remove some")
    parts: list[list[str]] = [[] for _ in header]
    kept = [np.empty(0, np.intp)]
    for body, numbers in chunks:
        columns = _clean_columns(body, len(header))
        if columns is None:
            if watch:
                watch(body)
            body, numbers = _sift(body, replace(at, numbers=numbers), len(header), reading)
            columns = list(map(SEPARATOR.join, zip(*body, strict=True)))
        for part, column in zip(parts, columns, strict=False):
            part.append(column)
        kept.append(numbers)
    return Grid(header, at(0), list(map(SEPARATOR.join, parts)), replace(at, numbers=np.concatenate(kept)), delimiter)


def is_content(row: Sequence[str]) -> bool:
    return bool("".join(row).strip()) and not row[0].lstrip().startswith("#")


def is_filled(column: str) -> bool:
    return re.search(r"[^\0\s]", column) is not None


def _clean_columns(rows: Rows, width: int) -> list[str] | None:
    """The columns of rows among which there is no long, blank or comment row."""
    if isinstance(rows, Even):
        columns, count = rows.columns, rows.columns[0].count(SEPARATOR) + 1
    else:
        cells, count = list(zip_longest(*rows, fillvalue="")), len(rows)
        columns = list(map(SEPARATOR.join, cells)) if any(all(map(str.strip, column)) for column in cells) else []
    if not 0 < len(columns) <= width or "#" in columns[0]:
        return None
    return [*columns, *[SEPARATOR * (count - 1)] * (width - len(columns))]


def _sift(rows: Rows, place: Lines, width: int, reading: ReadContext) -> Chunk:
    kept, indices = [], []
    for index, row in enumerate(rows):
        if not is_content(row):
            if len(row) >= width > 1 and row[1].strip() and row[0].strip()[1:2].strip():
                reading.warn(
                    place(index), f"the row is skipped as a comment; if {quote_cell(row[0])} is an id, put ' before it"
                )
            continue
        if "".join(row[width:]).strip():
            reading.error(
                place(index),
                f"the row has {len(row)} cells, but the header has {width}; name the further column, "
                "or put quotes around a cell that holds the separator, such as a decimal comma",
            )
        kept.append([*row[:width], *[""] * (width - len(row))])
        indices.append(index)
    return kept, np.asarray(place.numbers)[indices]
