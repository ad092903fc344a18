"""Find what python-calamine, which reads the cells of workbooks, hides in .ods and .xls files.

It gives a cell with an error as an empty one, which would silently drop a load, and it allocates a sheet's whole
rectangle. So `workbook` first scans the file here for such cells (*flaws*), and for sheets that are too large.
"""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path

from trussnet.formats.tables.cells.xlsx_flaws import UNCOMPUTED, Flaws, check_spread, open_archive, workbook_xml_parser

_ERROR = "holds an error; correct its formula"
# An .xls file is a stream of BIFF8 records: a type and a length, each of two bytes, little-endian, and then the fields.
# A cell's record opens with its row, its column (below 256) and its format, of two bytes each. Each group `(...\x00)`
# captures the row and the column. The error codes are 00 #NULL!, 07 #DIV/0!, 0F #VALUE!, 17 #REF!, 1D #NAME?,
# 24 #NUM! and 2A #N/A.
_RECORDS = (
    # BOF (0809), 16 bytes long, of version 0600: the start of a worksheet (0010) or of a macro sheet (0040).
    rb"(?s)\x09\x08\x10\x00\x00\x06[\x10\x40]\x00"
    # Group 1, BOOLERR (0205), 8 bytes long: an error code, and the flag 01 for an error rather than a Boolean.
    rb"|\x05\x02\x08\x00(...\x00)..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    # Group 2, FORMULA (0006), under 1024 bytes long. Its stored result is 02 00 for an error, the error code, three
    # unused bytes, and FFFF for "not a number".
    rb"|\x06\x00.[\x00-\x03](...\x00)..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a].{3}\xff\xff"
    # Group 3, a sound cell, which counts only for the sheet's size: NUMBER (0203), 14 bytes long, or a packed number
    # RK (027E) or a text LABELSST (00FD), 10 bytes long.
    rb"|(?:\x03\x02\x0e|\x7e\x02\x0a|\xfd\x00\x0a)\x00(...\x00)"
)


def xls_flaws(data: bytes, path: Path) -> list[Flaws]:
    """The flaws of each sheet of an .xls file.

    Records are found by their first bytes, without walking the file's sectors.
    """
    sheets: list[Flaws] = []
    height = 0
    width = 0
    for record in re.finditer(_RECORDS, data):
        if not record.lastindex:  # the start of a sheet
            sheets.append({})
            height = 0
            width = 0
        elif sheets:
            row, column = struct.unpack("<HH", record[record.lastindex])
            if record.lastindex < 3:  # the first two groups of the pattern are errors
                sheets[-1][row, column] = _ERROR
            if row >= height or column >= width:
                height = max(height, row + 1)
                width = max(width, column + 1)
                check_spread(path, height, width, len(data) // 6)  # a cell takes at least six bytes
    return sheets


def ods_flaws(data: bytes, path: Path) -> list[Flaws]:
    """The flaws of each sheet of an OpenDocument workbook."""
    sheets: list[_OdsSheet] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        """Hand each row and cell to the sheet that was opened last."""
        if tag == "table:table":
            sheets.append(_OdsSheet(path))
        elif tag == "table:table-row":
            sheets[-1].start_row(attributes)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            sheets[-1].start_cell(attributes)

    parser = workbook_xml_parser()
    parser.StartElementHandler = start
    parser.Parse(open_archive(data, path).read("content.xml"), True)
    return [sheet.flaws for sheet in sheets]


@dataclass
class _OdsSheet:
    """Follows the position through one sheet, in which a row or a cell may stand for many equal ones."""

    path: Path
    flaws: Flaws = field(default_factory=dict)
    row: int = 0
    next_row: int = 0
    next_column: int = 0
    width: int = 0  # up to the last filled cell
    filled: int = 0  # the number of XML elements that describe filled cells; a repeated cell counts once

    def start_row(self, attributes: dict[str, str]) -> None:
        """Move on to the next row."""
        self.row = self.next_row
        self.next_row += int(attributes.get("table:number-rows-repeated", 1))
        self.next_column = 0

    def start_cell(self, attributes: dict[str, str]) -> None:
        """Move on to the next cell, and record an error or a formula without a value."""
        column = self.next_column
        self.next_column += int(attributes.get("table:number-columns-repeated", 1))
        if "office:value-type" not in attributes and "table:formula" not in attributes:
            return
        self.width = max(self.width, self.next_column)
        self.filled += 1
        check_spread(self.path, self.next_row, self.width, self.filled)
        if attributes.get("calcext:value-type") == "error":
            self.flaws[self.row, column] = _ERROR
        elif "office:value-type" not in attributes:
            self.flaws[self.row, column] = UNCOMPUTED
