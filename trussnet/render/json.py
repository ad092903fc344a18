"""JSON documents whose long lists are kept as columns, and written a few thousand rows at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import orjson

from normal.common.arrays import Array, Bools, Floats, Ints
from trussnet.files.columns import CHUNK, Spans, join_columns, numbers


class Texts:
    """Texts that are encoded once, however many rows refer to them. Row −1 is null."""

    def __init__(self, texts: Sequence[str]) -> None:
        self.texts = texts

    @cached_property
    def encoded(self) -> Spans:
        lines = orjson.dumps([*self.texts, None], option=orjson.OPT_INDENT_2)  # no text holds a bare line end
        return Spans.split(lines[4:-2].replace(b",\n  ", b"\n"), b"\n", len(self.texts) + 1)

    def at(self, rows: Ints | Bools | None = None) -> "Named":
        rows = np.arange(len(self.texts)) if rows is None else rows
        return Named(self, np.flatnonzero(rows) if rows.dtype == bool else np.asarray(rows, np.intp))


@dataclass(frozen=True)
class Named:
    texts: Texts
    rows: Ints

    def __len__(self) -> int:
        return len(self.rows)


class Ragged(NamedTuple):
    """Only the first `counts` items of each row."""

    values: Floats
    counts: Ints


class Where(NamedTuple):
    """A key that only some rows have. It cannot be a row's first."""

    present: Bools | np.bool_
    column: "Values"


Values: TypeAlias = Array | Named | Ragged | Where  # one for each row
Document: TypeAlias = dict[str, Any]


class Rows(NamedTuple):
    """A list of objects, or with `keys` a mapping to objects or plain values."""

    columns: Mapping[str, Values] | Values
    keys: Named | None = None


def chunks(document: Any, indent: bytes = b"\n") -> Iterator[bytes]:
    """Strict JSON, one row a line. NaN and infinity become null."""
    if isinstance(document, Rows):
        yield from _rows(document, indent)
    elif isinstance(document, Mapping) and document:
        for number, (key, value) in enumerate(document.items()):
            yield (b"," if number else b"{") + indent + b" " + orjson.dumps(key) + b": "
            yield from chunks(value, indent + b" ")
        yield indent + b"}"
    elif isinstance(document, list) and document and isinstance(document[0], Mapping):
        for number, item in enumerate(document):
            yield (b"," if number else b"[") + indent + b" "
            long = any(isinstance(value, Rows) for value in item.values())
            yield from chunks(item, indent + b" ") if long else [_plain(item)]
        yield indent + b"]"
    else:
        yield _plain(document)


def _plain(value: Any) -> bytes:
    return orjson.dumps(value, default=lambda array: (array + 0).tolist())


def _rows(rows: Rows, indent: bytes) -> Iterator[bytes]:
    opening, closing = (b"[", b"]") if rows.keys is None else (b"{", b"}")
    columns, ending = (
        (labelled(rows.columns), b"}") if isinstance(rows.columns, Mapping) else ([(b"", rows.columns)], b"")
    )
    if rows.keys is not None:
        columns[:1] = [(b"", rows.keys), (b": " + columns[0][0], columns[0][1])]
    yield opening
    for text in woven_rows(columns, ending, indent + b" "):
        yield text
        closing = indent + closing[-1:]
    yield closing


def labelled(columns: Mapping[str, Values]) -> list[tuple[bytes, Values]]:
    """As the members of an object."""
    return [((b", " if i else b"{") + orjson.dumps(key) + b": ", one) for i, (key, one) in enumerate(columns.items())]


def woven_rows(columns: Sequence[tuple[bytes, Values]], ending: bytes, indent: bytes) -> Iterator[bytes]:
    (label, leading), *rest = columns
    assert not isinstance(leading, Ragged | Where)
    columns = [(b"," + indent + label, leading), *rest]
    for start in range(0, len(leading), CHUNK):
        text = join_columns([(label, _spans(column, slice(start, start + CHUNK))) for label, column in columns], ending)
        yield text if start else text[1:]


def _spans(column: Values, part: slice) -> Spans:
    if isinstance(column, Named):
        return column.texts.encoded.at(column.rows[part])
    if isinstance(column, Where):
        spans = _spans(column.column, part)
        return spans._replace(sizes=np.where(np.asarray(column.present)[part], spans.sizes, -1))
    if not isinstance(column, Ragged):
        return numbers(column[part])
    values, counts = column.values[part], column.counts[part]
    text, (starts, sizes) = b"", np.empty((2, len(values)), np.intp)
    for count in np.flatnonzero(np.bincount(counts)).tolist():
        some = numbers(values[counts == count, :count])
        text, starts[counts == count], sizes[counts == count] = text + some.text, len(text) + some.starts, some.sizes
    return Spans(text, starts, sizes)
