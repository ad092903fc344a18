"""Read the sheets of a workbook as text, and write a model's tables as an .xlsx workbook.

python-calamine reads the cells, and XlsxWriter writes them. Cells become text, so that the later stages treat a
workbook like CSV files. A cell without a usable value, such as #DIV/0! or a date, is a *flaw*. Its text is the marker
character FLAW and then the reason, and it is an error only if its column is used.
"""

import datetime
import io
import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np

from normal.common.arrays import Ints
from normal.common.errors import InputError
from trussnet.files.columns import Column, escape_formula
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.decoding import read_bytes
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables.cells.ods_xls_flaws import ods_flaws, xls_flaws
from trussnet.formats.tables.cells.sheet import CHUNK, FLAW, Chunk, Columns, Sheet
from trussnet.formats.tables.cells.xlsx_flaws import Flaws, XlsxParts, refusing_damage

# Excel's own limits. The header takes one more row.
_MOST_ROWS = 1_048_575
_MOST_CHARACTERS = 32_767

_Cell: TypeAlias = int | float | str | bool | datetime.time | datetime.date | datetime.datetime | datetime.timedelta


def list_sheets(path: Path, context: ReadContext) -> list[Sheet]:
    """The sheets of a workbook, whose cells are read when a sheet is opened."""
    from python_calamine import CalamineWorkbook  # heavy

    data = read_bytes(path, context)
    parts = None
    flaws_by_sheet: list[Flaws] = []
    with refusing_damage(path):
        if data.startswith(b"\xd0\xcf"):  # the signature of .xls
            flaws_by_sheet = xls_flaws(data, path)
        elif b"opendocument" in data[:200] or path.suffix.lower() == ".ods":
            flaws_by_sheet = ods_flaws(data, path)
        else:
            parts = XlsxParts(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = list(parts.sheets) if parts else book.sheet_names
    flaws_by_name = dict(zip(names, flaws_by_sheet, strict=False))

    def open_sheet(name: str, place: str, _: ReadContext) -> tuple[Iterator[Chunk], str]:
        """A sheet's chunks of rows, and "" for the delimiter that a workbook lacks."""
        with refusing_damage(path):
            # `compacted` is a copy of the workbook without this sheet's empty rows, if it has very many.
            flaws, lines, compacted = parts.inspect(name, place) if parts else (flaws_by_name.get(name, {}), None, None)
            source = CalamineWorkbook.from_filelike(io.BytesIO(compacted)) if compacted else book
            rows = source.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return _chunks(rows, flaws, lines), ""

    places = {name: f"{path}, sheet {quote_cell(name)}" for name in names}
    return [Sheet(name, place, partial(open_sheet, name, place)) for name, place in places.items()]


def _chunks(rows: list[list[_Cell]], flaws: Flaws, lines: Ints | None) -> Iterator[Chunk]:
    """A sheet's rows as text, with its flaws put in.

    If empty rows were taken out, `lines` has each row's original number.
    """
    for (row, column), reason in flaws.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = FLAW + reason
    width = max(map(len, rows), default=0)
    remaining = iter([row + [""] * (width - len(row)) for row in rows] if flaws else rows)
    for start in range(1, len(rows) + 1, CHUNK):
        chunk = list(islice(remaining, CHUNK))
        numbers = start + np.arange(len(chunk))
        text_columns = map(_column_as_text, zip(*chunk, strict=True))
        yield (
            list(zip(*text_columns, strict=True)),
            numbers if lines is None else lines[numbers],
        )


def _column_as_text(cells: Sequence[_Cell]) -> Sequence[str]:
    """A column's cells as text. Columns of texts alone, or of numbers alone, take a fast path."""
    types = set(map(type, cells))
    if types == {str}:
        texts = cast(Sequence[str], cells)
        if "\0" not in "".join(texts):  # a NUL will separate the cells of a column
            return texts
    if types == {float}:
        joined = " ".join(map(repr, cells)) + " "
        if "e+" not in joined:
            return joined.replace(".0 ", " ").split()  # whole numbers lose their decimals
    return list(map(_cell_as_text, cells))


def _cell_as_text(cell: object) -> str:
    """One cell as text. A whole number has no decimals, since it may be an id."""
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        return f"{FLAW}is stored as a date or time ({cell}); format the cell as text and type it again"
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e21:
        return str(int(cell))
    return str(cell).replace("\0", "\ufffd")


class _ExactFloat(float):
    """A number that is written with all its digits. XlsxWriter's 16 are one too few for it to read back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def write(tables: dict[str, Columns], path: Path) -> None:
    """Write each table to a sheet of its name."""
    import xlsxwriter  # heavy

    _check_limits(tables)
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        as_text = book.add_format({"num_format": "@"})
        for name, columns in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for at, (header, column) in enumerate(columns.items()):
                sheet.write_string(0, at, header, bold)
                sheet.set_column(at, at, 14, None if isinstance(column, np.ndarray) else as_text)
                _write_column(sheet, at, column)
    path.write_bytes(packed.getvalue())


def _check_limits(tables: dict[str, Columns]) -> None:
    """Refuse tables that do not fit a sheet."""
    for name, columns in tables.items():
        for header, column in columns.items():
            if len(column) > _MOST_ROWS:
                raise InputError(f"the {name} pass the {_MOST_ROWS:,} rows of a sheet; write a folder of CSV tables")
            if not isinstance(column, np.ndarray) and max(map(len, column)) >= _MOST_CHARACTERS:
                raise InputError(f"a text under {header!r} in the {name} is too long for a cell; write CSV tables")


def _write_column(sheet: Any, at: int, column: Column) -> None:
    """Write numbers or texts below the header. NaN and "" leave the cell empty."""
    if isinstance(column, np.ndarray):
        for row, number in enumerate(column.tolist(), 1):
            if not math.isnan(number):
                sheet.write_number(row, at, _ExactFloat(number))
    else:
        for row, text in enumerate(column, 1):
            if text:
                _write_text(sheet, row, at, text)


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    """Write a text so that it reads back the same."""
    if text[0] not in "=+-@" or text[-1].isspace():  # a cell of text is never run, so these four need no guard
        text = escape_formula(text)
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text)
