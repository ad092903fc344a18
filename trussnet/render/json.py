"""Write JSON documents that hold lists of millions of rows.

A document is a dict of plain values and arrays, in which each long list is a `Rows`. Its values stay in columns, and
are written a few thousand rows at a time without a Python object for any cell. A column is an array, a `TextColumn`,
a `Ragged` or a `Where`. The output is strict JSON with one row a line; NaN and infinity become null.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import orjson

from normal.common.arrays import Array, Bools, Floats, Ints
from trussnet.files.columns import CHUNK, Spans, join_columns, numbers


class Texts:
    """A list of texts, such as the names of the points, that is encoded once however many columns refer to it."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.texts = texts

    @cached_property
    def encoded(self) -> Spans:
        """The JSON of each text, and then null, so that row -1 is null."""
        # Indented, the list has one text a line, since JSON escapes the line ends within a text.
        lines = orjson.dumps([*self.texts, None], option=orjson.OPT_INDENT_2)
        items = lines.removeprefix(b"[\n  ").removesuffix(b"\n]").replace(b",\n  ", b"\n")
        return Spans.split(items, b"\n", len(self.texts) + 1)

    def whole(self) -> "TextColumn":
        """Return a column of all the texts, in their order."""
        return TextColumn(self, np.arange(len(self.texts)))

    def at(self, rows: Ints | Bools) -> "TextColumn":
        """Return a column of the texts at these indices, or at this mask. Index -1 stands for no text."""
        return TextColumn(self, np.flatnonzero(rows) if rows.dtype == bool else np.asarray(rows, np.intp))


@dataclass(frozen=True)
class TextColumn:
    """A column of texts, held as indices into `texts`."""

    texts: Texts
    rows: Ints

    def __len__(self) -> int:
        return len(self.rows)


class Ragged(NamedTuple):
    """A column of lists of unequal length: row i is `values[i, : counts[i]]`. It cannot be the first column."""

    values: Floats  # (rows, longest, ...)
    counts: Ints  # (rows,)


class Where(NamedTuple):
    """A column whose key only the rows marked as `present` have. It cannot be the first column."""

    present: Bools | np.bool_  # (rows,)
    column: "Values"


Values: TypeAlias = Array | TextColumn | Ragged | Where  # a column: one value for each row
Document: TypeAlias = dict[str, Any]
LabelledColumn: TypeAlias = tuple[bytes, Values]  # the text that precedes each cell, and the cells


class Rows(NamedTuple):
    """A long list in a document, or with `keys` a long mapping from each key to its row.

    A row is an object if `columns` is a mapping, and a plain value if it is a single column.
    """

    columns: Mapping[str, Values] | Values
    keys: TextColumn | None = None


def json_chunks(document: Any, indent: bytes = b"\n") -> Iterator[bytes]:
    """Write a document, or a value within one, piece by piece. `indent` opens a line at the value's depth."""
    inner = indent + b" "
    if isinstance(document, Rows):
        yield from _rows_chunks(document, indent)
    elif isinstance(document, Mapping) and document:
        for number, (key, value) in enumerate(document.items()):
            yield (b"," if number else b"{") + inner + orjson.dumps(key) + b": "
            yield from json_chunks(value, inner)
        yield indent + b"}"
    elif isinstance(document, list) and document and isinstance(document[0], Mapping):
        yield from _objects_chunks(document, indent)
    else:
        yield _encode(document)


def _objects_chunks(objects: list[Document], indent: bytes) -> Iterator[bytes]:
    """Write a short list of objects. Each takes one line, unless it holds a `Rows`."""
    inner = indent + b" "
    for number, item in enumerate(objects):
        yield (b"," if number else b"[") + inner
        if any(isinstance(value, Rows) for value in item.values()):
            yield from json_chunks(item, inner)
        else:
            yield _encode(item)
    yield indent + b"]"


def _encode(value: Any) -> bytes:
    """Encode a value on one line. Adding zero to an array turns -0.0 into 0.0."""
    return orjson.dumps(value, default=lambda array: (array + 0).tolist())


def _rows_chunks(rows: Rows, indent: bytes) -> Iterator[bytes]:
    """Write a `Rows` with its brackets."""
    if isinstance(rows.columns, Mapping):
        columns = label_members(rows.columns)
        row_end = b"}"
    else:
        columns = [(b"", rows.columns)]
        row_end = b""
    brackets = b"[]"
    if rows.keys is not None:
        brackets = b"{}"
        (label, first), *others = columns
        columns = [(b"", rows.keys), (b": " + label, first), *others]
    yield brackets[:1]
    is_empty = True
    for text in join_rows(columns, row_end, indent + b" "):
        is_empty = False
        yield text
    yield brackets[1:] if is_empty else indent + brackets[1:]


def label_members(columns: Mapping[str, Values]) -> list[LabelledColumn]:
    """Give each column the text that precedes its value in an object: `{"key": ` for the first, then `, "key": `."""
    return [
        ((b", " if number else b"{") + orjson.dumps(key) + b": ", values)
        for number, (key, values) in enumerate(columns.items())
    ]


def join_rows(columns: Sequence[LabelledColumn], row_end: bytes, indent: bytes) -> Iterator[bytes]:
    """Write the rows of labelled columns with commas between them, `CHUNK` rows at a time."""
    (first_label, first), *others = columns
    assert not isinstance(first, Ragged | Where)
    columns = [(b"," + indent + first_label, first), *others]
    for start in range(0, len(first), CHUNK):
        rows = slice(start, start + CHUNK)
        text = join_columns([(label, _encode_cells(values, rows)) for label, values in columns], row_end)
        yield text if start else text.removeprefix(b",")


def _encode_cells(column: Values, rows: slice) -> Spans:
    """Encode a stretch of a column. A cell of size -1 is left out, with its label."""
    if isinstance(column, TextColumn):
        return column.texts.encoded.at(column.rows[rows])
    if isinstance(column, Where):
        cells = _encode_cells(column.column, rows)
        return cells._replace(sizes=np.where(np.asarray(column.present)[rows], cells.sizes, -1))
    if isinstance(column, Ragged):
        return _encode_ragged(column.values[rows], column.counts[rows])
    return numbers(column[rows])


def _encode_ragged(values: Floats, counts: Ints) -> Spans:
    """Encode the first `counts` items of each row, taking all rows of one length together."""
    text = b""
    starts, sizes = np.empty((2, len(values)), np.intp)
    for count in np.flatnonzero(np.bincount(counts)).tolist():
        alike = counts == count
        cells = numbers(values[alike, :count])
        starts[alike] = len(text) + cells.starts
        sizes[alike] = cells.sizes
        text += cells.text
    return Spans(text, starts, sizes)
