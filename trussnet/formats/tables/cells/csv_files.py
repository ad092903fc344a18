"""List the text tables of a folder as sheets, and split each into rows of cells when it is opened.

The delimiter is found from the first lines: a comma, semicolon, tab or bar, or " " for columns that are aligned with
blanks. Rows come in chunks, each with the line numbers of its rows. A long file without quotes takes a fast path that
makes no object for a cell.
"""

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
_BLOCK = 250_000  # characters at a time, on the fast path
_HEAD_CHARACTERS = 500_000  # at the start of a file, in which the delimiter is looked for
_LONGEST_HEADER = 2000  # characters of an aligned line that are split as a header
_TOO_LONG = f"a cell is too large, past the limit of {csv.field_size_limit():,} characters; look for an unclosed quote"
_UNCLOSED = "a cell opens with a quote but does not end with one; close it, and double any quote inside it"


def list_sheets(context: ReadContext) -> list[Sheet]:
    """The sheets in the folder that the user named, or in the folder of the file that the user named."""
    named = context.path
    folder = named if named.is_dir() else named.parent
    text_sheets = []
    others = []  # workbooks and files without a suffix that bear a table's name, each with that table
    for path in sorted(folder.iterdir()):
        suffix = path.suffix.lower()
        table = schema.table_named(path.name.partition(".")[0])
        # Whether the user named this very file, and not its folder.
        chosen = path.name.casefold() == named.name.casefold() and folder != named and path.samefile(named)
        if not chosen and (path.name.startswith((".", "~")) or path.is_dir()):
            continue
        if chosen or suffix in TEXT_TABLES:
            name = path.stem[:-4] if path.stem.lower().endswith(".csv") else path.stem  # as in a.csv.txt
            text_sheets.append(Sheet(name, str(path), partial(_open, path), chosen))
        elif suffix in context.instrument_suffixes and not context.transcripts and not path.name.startswith("#"):
            context.warn("file-not-read", path, "this file is not read with the tables beside it; to read it, name it")
        elif table and suffix in ("", *WORKBOOKS):
            others.append((path, table))
    return text_sheets + _sheets_of_other_files(others, text_sheets, context)


def _sheets_of_other_files(
    files: list[tuple[Path, str]], text_sheets: list[Sheet], context: ReadContext
) -> list[Sheet]:
    """The sheets of files such as nodes.xlsx, each given with its table, unless a text file holds that table."""
    present = {schema.table_named(sheet.name) for sheet in text_sheets}
    further = []
    for path, table in files:
        if table in present:
            context.warn(
                "file-not-read", path, f"this file is not read, because a text file beside it holds the {table}"
            )
        elif not path.stat().st_size:
            context.warn("file-not-read", path, "this file is not read, because it is empty")
        elif path.suffix:
            first, *rest = workbook.list_sheets(path, context)
            further += [first._replace(name=table), *rest]
        else:
            further.append(Sheet(table, str(path), partial(_open, path)))
    return further


def _open(path: Path, context: ReadContext) -> tuple[Iterator[Chunk], str]:
    """A file's chunks of rows, and its delimiter."""
    text = read_text(path, context)
    delimiter = _find_delimiter(list(islice(io.StringIO(text[:_HEAD_CHARACTERS], newline=None), limits.TITLE_LINES)))
    if delimiter == " ":
        return _aligned_chunks(io.StringIO(text, newline=None)), delimiter
    if '"' not in text:
        return _unquoted_chunks(text, delimiter, path, context), delimiter
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    return _csv_chunks(lines, delimiter, path, context), delimiter


def _aligned_chunks(lines: Iterator[str]) -> Iterator[Chunk]:
    """The chunks of a file whose columns are aligned with blanks."""
    done = 0
    while block := list(islice(lines, CHUNK)):
        yield list(map(_split_aligned, block)), done + 1 + np.arange(len(block))
        done += len(block)


def _split_aligned(line: str) -> list[str]:
    """Split a line at its blanks. A title or a comment stays one cell.

    In a header, `x [m]` is one cell, and so is `Start node` if wider gaps part the others.
    """
    line = line.strip()
    cells = line.split()
    if any(map(is_number, cells)) and line[0] != "#":
        return cells
    line = re.sub(r"^#[\s.]*(\w+:\s+)?", "#", line)  # a header in a comment may have a label, as in "# columns: id x y"
    # Try wide gaps first, and then any blank; never split before or within brackets.
    gap = r"\s" if re.search(r"\s\s|\t", line) is None else r"(?:\t|\s\s)"
    for pattern in (gap, r"\s"):
        cells = re.split(pattern + r"\s*+(?![\[(])(?![^\[(]*[\])])", line[:_LONGEST_HEADER])
        if headers.table_of_header(cells) or not headers.table_of_header(line.split()):
            break
    if headers.table_of_header(cells):
        is_sentence = {"and", "in", "of", "the", "with"} & set(map(str.lower, cells))
        return [line] if is_sentence else cells
    return [line] if line.startswith("#") or headers.table_of_title(line) else line.split()


def _unquoted_chunks(text: str, delimiter: str, path: Path, context: ReadContext) -> Iterator[Chunk]:
    """The chunks of a text without quotes. The first is always split into cells, since it holds the header.

    Without quotes a line is a row, and a block of regular lines splits in one go, several times faster.
    """
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    start = 0
    done = 0  # lines
    while start < len(text):
        stop = start + _BLOCK
        if not done:
            # The first block ends after CHUNK lines. Every block is extended to the end of a line.
            head = re.match(rf"(?:.*\n){{0,{CHUNK - 1}}}", text)
            assert head  # the pattern matches any text
            stop = head.end()
        stop = text.find("\n", stop) + 1 or len(text)
        block = text[start:stop]
        start = stop
        count = block.count("\n")
        rows = _split_regular_block(block, delimiter, count) if done else None
        if rows:
            yield rows, done + 1 + np.arange(count)
        else:
            yield from _csv_chunks(io.StringIO(block), delimiter, path, context, done)
        done += count


def _split_regular_block(block: str, delimiter: str, count: int) -> ColumnChunk | None:
    """Split a block of `count` lines into columns; None unless all are whole, of one width, not blank, and without a
    blank at the start of a cell.
    """
    data = block.encode(errors="replace")
    width = block.partition("\n")[0].count(delimiter) + 1
    if not block.endswith("\n") or data.count(delimiter.encode()) != count * (width - 1):
        return None
    cells = Spans.split(data.replace(b"\n", delimiter.encode()), delimiter.encode(), count * width)
    first_bytes = np.frombuffer(data, np.uint8)[cells.starts].reshape(count, width)
    # Each line has `width` cells only if every width-th cell ends at a line break.
    last = cells.at(slice(width - 1, None, width))
    if (np.frombuffer(data, np.uint8)[last.starts + last.sizes] != ord("\n")).any() or (first_bytes == ord(" ")).any():
        return None
    # No row is blank if some column opens with a visible ASCII character in every row.
    filled = (cells.sizes > 0).reshape(count, width) & (first_bytes > ord(" ")) & (first_bytes < 128)
    if not filled.all(axis=0).any() or cells.sizes.max() >= csv.field_size_limit():
        return None
    return ColumnChunk(
        [join_columns([(b"", cells.at(slice(at, None, width)))], b"\0")[:-1].decode() for at in range(width)]
    )


def _find_delimiter(head: list[str]) -> str:
    """The delimiter that splits one of a file's first lines into the most names of columns; " " for aligned columns."""
    present = [delimiter for delimiter in _DELIMITERS if any(delimiter in line for line in head)] or [","]
    first = next((line for line in head if line.strip() and not line.startswith("#")), "").replace('"', "")
    fitting = [mark for mark in present if mark in first and headers.table_of_header(first.split(mark))]
    if len(fitting) == 1:  # the first line is a header, so the rows below it need not be looked at
        return fitting[0]
    best = max(present, key=lambda delimiter: _score_delimiter(head, delimiter))
    names_columns, _ = _score_delimiter(head, best)
    if names_columns:
        return best
    if len({line.count(best) for line in head if line.strip()}) == 1 and best in first:  # all are of one width
        return best
    return " " if _is_aligned(head, best) else best


def _score_delimiter(head: list[str], delimiter: str) -> tuple[int, int]:
    """The known columns in the first line that names several, or 0; and the number of lines with the delimiter."""
    lines = [line for line in head if delimiter in line]
    rows = (line.replace('"', "").split(delimiter)[: limits.COLUMNS] for line in lines)
    counts = (len(schema.columns_named("", row)) for row in rows)
    return next((count for count in counts if count > 1), 0), len(lines)


def _is_aligned(head: list[str], delimiter: str) -> bool:
    """Whether blanks give a header, or part numbers in a file where hardly a line has the likeliest other delimiter."""
    is_rare = sum(delimiter in line for line in head) < len(head) / 10
    if is_rare and any(sum(map(is_number, line.split())) > 1 for line in head):
        return True
    return any(headers.table_of_header(_split_aligned(line)) for line in head)


def _csv_chunks(
    lines: Iterator[str], delimiter: str, path: Path, context: ReadContext, done: int = 0
) -> Iterator[Chunk]:
    """Chunks of rows by the csv module. `done` lines of the file stand before these.

    A line that the strict parser refuses is tried again leniently. A quoted cell may span lines, so rows and lines are
    counted apart.
    """
    # The copies keep the raw text of the lines that the csv reader consumes.
    lines, copies = tee(lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        before = reader.line_num
        rows: list[list[str]] = []
        raw_lines: list[str] = []
        while len(rows) < CHUNK:
            try:
                rows.extend(islice(reader, CHUNK - len(rows)))
                break
            except csv.Error as error:
                raw_lines += islice(copies, reader.line_num - before - len(raw_lines))
                line = before + 1 + sum(map(_count_lines, rows))
                place = f"{path}, line {done + line}"
                if "limit" in str(error):
                    context.stop(place, _TOO_LONG)
                row = _split_leniently(raw_lines[-1], delimiter) if line == reader.line_num else []
                if not row:
                    context.stop(place, _UNCLOSED)
                rows.append(row)
        raw_lines += islice(copies, reader.line_num - before - len(raw_lines))
        if not rows:
            return
        # The number of lines that each row takes.
        heights = np.ones(len(rows), np.intp)
        if len(raw_lines) != len(rows):
            heights[:] = list(map(_count_lines, rows))
        yield rows, done + before + 1 + np.cumsum(heights) - heights


def _split_leniently(line: str, delimiter: str) -> list[str]:
    """Split a line that has text after a closing quote, as people type it; no cells if a quote stays open."""
    try:
        row = next(csv.reader([line.rstrip("\r\n") + "\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return row if _count_lines(row) == 1 else []


def _count_lines(row: list[str]) -> int:
    """The number of lines that a row takes in the file."""
    text = ",".join(row)
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")
