"""Write whole columns as text, for CSV and JSON files of millions of rows, and make users' text harmless.

No Python object is made for a cell. A column is turned into one text, with the start and size of each cell (`Spans`),
and `join_columns` interleaves those of several columns into rows.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import orjson

from normal.common.arrays import Array, Ints, offsets
from trussnet.files.spans import bounds, lay

Column: TypeAlias = Array | Sequence[str]

CHUNK = 4000  # rows at a time, so that their text stays in the cache

# A spreadsheet runs a cell that opens with = + - or @ as a formula; a leading apostrophe makes it text. A cell that
# opens with # would read as a comment, and blanks at the ends would be trimmed. Plain numbers such as -1 are harmless.
_NEEDS_ESCAPE = re.compile(r"'*(?:[=@#\s]|[+-](?![0-9.]+$))|.*\s\Z", re.DOTALL)
# In a column with NULs between its cells: any sign that some cell needs an escape or quotes.
_SUSPECT = re.compile(r"""[,;"\t\r\n]|\0['=+\-@#\s]|\s\0""")
# A quoted id of 300 characters or more, within a message.
_OVERLONG_QUOTE = re.compile(r"""(?<![^\s(])(['"])(?:(?!\1).){300,}+\1""", re.DOTALL)
_NEEDS_QUOTES = re.compile(r"""[,;"\t\r\n]|\s$""")


def escape_formula(text: str) -> str:
    """The text as a CSV cell that no spreadsheet runs."""
    return "'" + text if _NEEDS_ESCAPE.match(text) else text


def unescape_formula(cell: str) -> str:
    """The inverse of `escape_formula`."""
    return cell[1:] if cell[:1] == "'" and _NEEDS_ESCAPE.match(cell) else cell


def printable(text: str) -> str:
    """A text for a terminal or a page: control characters are spelt out, and overlong quoted ids are cut short."""
    if len(text) > 300:
        text = _OVERLONG_QUOTE.sub(lambda match: f"{match[0][:58]}...{match[1]}", text)
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class Spans(NamedTuple):
    """A cell for each row, as a stretch of one text.

    A size below zero marks a row that lacks the cell, and its label too.
    """

    text: bytes
    starts: Ints
    sizes: Ints

    @classmethod
    def split(cls, text: bytes, separator: bytes, count: int, every: int = 1) -> "Spans":
        """Split a text into `count` cells at every so many separators."""
        ends = bounds(text, separator[0], count, every)
        return cls(text, np.ascontiguousarray(ends[:-1]), ends[1:] - ends[:-1] - 1)

    def at(self, rows: Ints | slice) -> "Spans":
        """The cells of these rows."""
        return Spans(self.text, np.ascontiguousarray(self.starts[rows]), np.ascontiguousarray(self.sizes[rows]))


def numbers(values: Array, undefined: bytes = b"null") -> Spans:
    """The JSON text of each row of `values` (rows, ...), in the fewest digits that read back exactly.

    `undefined` is written for NaN and infinity.
    """
    values = np.ascontiguousarray(values + 0.0 if values.dtype.kind == "f" else values)  # −0.0 + 0.0 is 0.0
    text = orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY)
    if undefined != b"null" and not np.isfinite(values).all():
        text = text.replace(b"null", undefined)
    return Spans.split(text[1:-1], b",", len(values), max(math.prod(values.shape[1:]), 1))


def join_columns(columns: Sequence[tuple[bytes, Spans]], closing: bytes = b"") -> bytes:
    """Join columns into rows.

    Each column is a label, such as a comma, and the cells that follow it; `closing` ends a row.
    """
    zeros = np.zeros(len(columns[0][1].sizes), np.intp)
    columns = [*columns, (closing, Spans(b"", zeros, zeros))]
    row_sizes = sum(((spans.sizes + len(label)) * (spans.sizes >= 0) for label, spans in columns), zeros)
    cursors = offsets(row_sizes)
    out = np.empty(cursors[-1], np.uint8)
    for label, spans in columns:
        lay(out, cursors[:-1], label, *spans)
    return out.tobytes()


def csv_chunks(blocks: Iterable[Mapping[str, Column]]) -> Iterator[bytes]:
    """A UTF-8 table with a header, from blocks of rows that have the same columns. NaN becomes an empty cell."""
    for number, columns in enumerate(blocks):
        if not number:
            # Only a line's first cell can make it a comment; before a later header, # marks a column as no input.
            yield _csv_lines([[name] for name in columns]).replace(b",'#", b",#")
        for start in range(0, len(next(iter(columns.values()))), CHUNK):
            yield _csv_lines([column[start : start + CHUNK] for column in columns.values()])


def write_csv(path: Path, blocks: Iterable[Mapping[str, Column]]) -> None:
    """Write a CSV file from blocks of rows that have the same columns."""
    with path.open("wb") as file:
        file.writelines(csv_chunks(blocks))


def _csv_lines(columns: Sequence[Column]) -> bytes:
    """The CSV lines of columns of one length."""
    cells = (numbers(column, b"") if isinstance(column, np.ndarray) else _text_cells(column) for column in columns)
    return join_columns([(b"," if at else b"", spans) for at, spans in enumerate(cells)], b"\n")


def _text_cells(texts: Sequence[str]) -> Spans:
    """A column of texts as CSV cells. Each is looked at only if some may need an escape or quotes."""
    joined = "\0".join(texts)
    plain = joined.replace("\0", "").isalnum() or not _SUSPECT.search(f"\0{joined}\0")
    if plain and joined.count("\0") == len(texts) - 1:
        return Spans.split(joined.encode(), b"\0", len(texts))
    escaped = map(escape_formula, texts)
    cells = [('"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell).encode() for cell in escaped]
    sizes = np.fromiter(map(len, cells), np.intp)
    return Spans(b"".join(cells), offsets(sizes)[:-1], sizes)
