"""A folder of CSV files."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, tee
from pathlib import Path

import numpy as np

from trussnet.files.columns import Spans, join_columns
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.decoding import read_text
from trussnet.formats.common.numerals import is_number
from trussnet.formats.common.sniffing import TEXT_TABLES, WORKBOOKS
from trussnet.formats.tables import headers, schema
from trussnet.formats.tables.cells import workbook
from trussnet.formats.tables.cells.sheet import CHUNK, Chunk, ColumnChunk, Sheet

_DELIMITERS = ",;\t|"
_BLOCK = 250_000  # characters at a time
_TOO_LONG = f"a cell is too large, past the limit of {csv.field_size_limit():,} characters; look for an unclosed quote"
_UNCLOSED = "a cell opens with a quote but does not end with one; close it, and double any quote inside it"


def sheets(context: ReadContext) -> list[Sheet]:
    """The tables in the folder, or in the folder of the one table that was named."""
    named = context.path
    folder = named if named.is_dir() else named.parent
    found = []
    others = []
    for path in sorted(folder.iterdir()):
        suffix = path.suffix.lower()
        known = schema.table_named(path.name.partition(".")[0])
        chosen = path.name.casefold() == named.name.casefold() and folder != named and path.samefile(named)
        if not chosen and (path.name.startswith((".", "~")) or path.is_dir()):
            continue
        if chosen or suffix in TEXT_TABLES:
            name = path.stem[:-4] if path.stem.lower().endswith(".csv") else path.stem  # Windows hides the suffix
            found.append(Sheet(name, str(path), partial(_open, path), chosen))
        elif suffix in context.instrument_suffixes and not context.transcripts and not path.name.startswith("#"):
            context.warn("file-not-read", path, "this file is not read with the tables beside it; to read it, name it")
        elif known and suffix in ("", *WORKBOOKS):
            others.append((path, known))
    present = {schema.table_named(sheet.name) for sheet in found}
    for path, table in others:
        if table in present:
            context.warn(
                "file-not-read", path, f"this file is not read, because a text file beside it holds the {table}"
            )
        elif not path.stat().st_size:
            context.warn("file-not-read", path, "this file is not read, because it is empty")
        elif path.suffix:
            first, *rest = workbook.sheets(path, context)
            found += [first._replace(name=table), *rest]
        else:
            found.append(Sheet(table, str(path), partial(_open, path)))
    return found


def _open(path: Path, context: ReadContext) -> tuple[Iterator[Chunk], str]:
    text = read_text(path, context)
    delimiter = _delimiter(list(islice(io.StringIO(text[:500_000], newline=None), limits.TITLE_LINES)))
    if delimiter == " ":
        return _aligned_chunks(io.StringIO(text, newline=None)), delimiter
    if '"' not in text:
        return _unquoted_chunks(text, delimiter, path, context), delimiter
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    return _chunks(lines, delimiter, path, context), delimiter


def _aligned_chunks(lines: Iterator[str]) -> Iterator[Chunk]:
    done = 0
    while block := list(islice(lines, CHUNK)):
        yield list(map(_aligned, block)), done + 1 + np.arange(len(block))
        done += len(block)


def _aligned(line: str) -> list[str]:
    """Cells between blanks. In a header, `x [m]` is one cell, and so is `Start node` if wider gaps part the others."""
    line = line.strip()
    cells = line.split()
    if any(map(is_number, cells)) and line[0] != "#":
        return cells
    line = re.sub(r"^#[\s.]*(\w+:\s+)?", "#", line)
    gap = r"\s" if re.search(r"\s\s|\t", line) is None else r"(?:\t|\s\s)"
    for pattern in (gap, r"\s"):
        cells = re.split(pattern + r"\s*+(?![\[(])(?![^\[(]*[\])])", line[:2000])
        if headers.table_of_header(cells) or not headers.table_of_header(line.split()):
            break
    if headers.table_of_header(cells):  # unless it is a sentence
        return [line] if {"and", "in", "of", "the", "with"} & set(map(str.lower, cells)) else cells
    return [line] if line.startswith("#") or headers.table_of_title(line) else line.split()


def _unquoted_chunks(text: str, delimiter: str, path: Path, context: ReadContext) -> Iterator[Chunk]:
    """Without quotes a line is a row, and a block of regular lines splits in one go, several times faster."""
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    start = done = 0
    while start < len(text):
        stop = start + _BLOCK
        if not done and (head := re.match(rf"(?:.*\n){{0,{CHUNK - 1}}}", text)):
            stop = head.end()
        stop = text.find("\n", stop) + 1 or len(text)
        block = text[start:stop]
        start = stop
        count = block.count("\n")
        if done and (rows := _even(block, delimiter, count)):
            yield rows, done + 1 + np.arange(count)
        else:
            yield from _chunks(io.StringIO(block), delimiter, path, context, done)
        done += count


def _even(block: str, delimiter: str, count: int) -> ColumnChunk | None:
    """The block's lines, if they are whole, of one width, not blank, and without a blank at the start of a cell."""
    data = block.encode(errors="replace")
    width = block.partition("\n")[0].count(delimiter) + 1
    if not block.endswith("\n") or data.count(delimiter.encode()) != count * (width - 1):
        return None
    cells = Spans.split(data.replace(b"\n", delimiter.encode()), delimiter.encode(), count * width)
    firsts = np.frombuffer(data, np.uint8)[cells.starts].reshape(count, width)
    last = cells.at(slice(width - 1, None, width))
    if (np.frombuffer(data, np.uint8)[last.starts + last.sizes] != ord("\n")).any() or (firsts == ord(" ")).any():
        return None
    filled = (cells.sizes > 0).reshape(count, width) & (firsts > ord(" ")) & (firsts < 128)
    if not filled.all(axis=0).any() or cells.sizes.max() >= csv.field_size_limit():
        return None
    return ColumnChunk(
        [join_columns([(b"", cells.at(slice(at, None, width)))], b"\0")[:-1].decode() for at in range(width)]
    )


def _delimiter(head: list[str]) -> str:
    """The one that splits some line into most names of columns; blanks if none gives a header."""
    present = [delimiter for delimiter in _DELIMITERS if any(delimiter in line for line in head)] or [","]

    first = next((line for line in head if line.strip() and not line.startswith("#")), "").replace('"', "")
    heading = [
        delimiter for delimiter in present if delimiter in first and headers.table_of_header(first.split(delimiter))
    ]
    if len(heading) == 1:  # what the rows below it hold has no say
        return heading[0]

    def score(delimiter: str) -> int:
        rows = (line.replace('"', "").split(delimiter)[: limits.COLUMNS] for line in head if delimiter in line)
        counts = (len(schema.columns_named("", row)) for row in rows)
        return next((count for count in counts if count > 1), 0)

    best = max(present, key=lambda delimiter: (score(delimiter), sum(delimiter in line for line in head)))
    if score(best):
        return best
    if len({line.count(best) for line in head if line.strip()}) == 1 and best in first:  # all are of one width
        return best
    bare = sum(best in line for line in head) < len(head) / 10 and any(
        sum(map(is_number, line.split())) > 1 for line in head
    )
    return " " if bare or any(headers.table_of_header(_aligned(line)) for line in head) else best


def _chunks(lines: Iterator[str], delimiter: str, path: Path, context: ReadContext, done: int = 0) -> Iterator[Chunk]:
    lines, copies = tee(lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        before = reader.line_num
        rows: list[list[str]] = []
        seen: list[str] = []
        while len(rows) < CHUNK:
            try:
                rows.extend(islice(reader, CHUNK - len(rows)))
                break
            except csv.Error as error:
                seen += islice(copies, reader.line_num - before - len(seen))
                line = before + 1 + sum(map(_height, rows))
                if "limit" in str(error) or line != reader.line_num or not (row := _loose(seen[-1], delimiter)):
                    context.stop(f"{path}, line {done + line}", _TOO_LONG if "limit" in str(error) else _UNCLOSED)
                rows.append(row)
        seen += islice(copies, reader.line_num - before - len(seen))
        if not rows:
            return
        heights = np.ones(len(rows), np.intp)
        if len(seen) != len(rows):
            heights[:] = list(map(_height, rows))
        yield rows, done + before + 1 + np.cumsum(heights) - heights


def _loose(line: str, delimiter: str) -> list[str]:
    """A line with text after a closing quote, as people type it; nothing if a quote stays open."""
    try:
        row = next(csv.reader([line.rstrip("\r\n") + "\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return row if _height(row) == 1 else []


def _height(row: list[str]) -> int:
    text = ",".join(row)
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")
