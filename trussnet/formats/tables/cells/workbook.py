"""A workbook with the tables as sheets."""

import datetime
import io
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np

from normal.common.arrays import Ints
from normal.common.errors import InputError
from trussnet.files.columns import escape_formula
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.decoding import read_bytes
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables.cells.ods_xls_flaws import ods_flaws, xls_flaws
from trussnet.formats.tables.cells.sheet import CHUNK, FLAW, Chunk, Columns, Sheet
from trussnet.formats.tables.cells.xlsx_flaws import Flaws, Parts, damage

# Excel's own limits, less the header
_MOST_ROWS = 1_048_575
_MOST_CHARACTERS = 32_767

_Cell: TypeAlias = int | float | str | bool | datetime.time | datetime.date | datetime.datetime | datetime.timedelta


def sheets(path: Path, context: ReadContext) -> list[Sheet]:
    from python_calamine import CalamineWorkbook  # heavy

    data = read_bytes(path, context)
    with damage(path):
        old = data.startswith(b"\xd0\xcf")
        opendocument = b"opendocument" in data[:200] or path.suffix.lower() == ".ods"
        parts = None if old or opendocument else Parts(data, path)
        known = [] if parts else xls_flaws(data, path) if old else ods_flaws(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = list(parts.sheets) if parts else book.sheet_names

    def cells(name: str, place: str, _: ReadContext) -> tuple[Iterator[Chunk], str]:
        with damage(path):
            if parts:
                flaws, lines, packed = parts.inspect(name, place)
            else:
                flaws = [*known, *[{}] * len(names)][names.index(name)]
                lines = None
                packed = None
            source = CalamineWorkbook.from_filelike(io.BytesIO(packed)) if packed else book
            rows = source.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return _chunks(rows, flaws, lines), ""

    places = {name: f"{path}, sheet {quote_cell(name)}" for name in names}
    return [Sheet(name, place, partial(cells, name, place)) for name, place in places.items()]


def _chunks(rows: list[list[_Cell]], flaws: Flaws, lines: Ints | None) -> Iterator[Chunk]:
    for (row, column), reason in flaws.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = FLAW + reason
    width = max(map(len, rows), default=0)
    remaining = iter([row + [""] * (width - len(row)) for row in rows] if flaws else rows)
    for start in range(1, len(rows) + 1, CHUNK):
        chunk = list(islice(remaining, CHUNK))
        numbers = start + np.arange(len(chunk))
        yield (
            list(zip(*map(_texts, zip(*chunk, strict=True)), strict=True)),
            numbers if lines is None else lines[numbers],
        )


def _texts(cells: Sequence[_Cell]) -> Sequence[str]:
    types = set(map(type, cells))
    if types == {str} and "\0" not in "".join(texts := cast(Sequence[str], cells)):
        return texts
    if types == {float} and "e+" not in (joined := " ".join(map(repr, cells)) + " "):
        return joined.replace(".0 ", " ").split()
    return list(map(_text, cells))


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        return f"{FLAW}is stored as a date or time ({cell}); format the cell as text and type it again"
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e21:
        return str(int(cell))
    return str(cell).replace("\0", "\ufffd")


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, one too few for it to read back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def write(tables: dict[str, Columns], path: Path) -> None:
    import xlsxwriter  # heavy

    for name, columns in tables.items():
        for header, column in columns.items():
            if len(column) > _MOST_ROWS:
                raise InputError(f"the {name} pass the {_MOST_ROWS:,} rows of a sheet; write a folder of CSV tables")
            if not isinstance(column, np.ndarray) and max(map(len, column)) >= _MOST_CHARACTERS:
                raise InputError(f"a text under {header!r} in the {name} is too long for a cell; write CSV tables")
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        as_text = book.add_format({"num_format": "@"})
        for name, columns in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for at, (header, column) in enumerate(columns.items()):
                sheet.write_string(0, at, header, bold)
                numeric = isinstance(column, np.ndarray)
                sheet.set_column(at, at, 14, None if numeric else as_text)
                for row, cell in enumerate(column.tolist() if isinstance(column, np.ndarray) else column, 1):
                    if numeric and cell == cell:
                        sheet.write_number(row, at, _Exact(cell))
                    elif cell and not numeric:
                        _write_text(sheet, row, at, cell)
    path.write_bytes(packed.getvalue())


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text[0] not in "=+-@" or text[-1].isspace():  # a cell of text is never run, so these four need no guard
        text = escape_formula(text)
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text)
