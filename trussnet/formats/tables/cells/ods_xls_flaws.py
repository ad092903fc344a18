"""Find what python-calamine, which reads the cells of workbooks, hides in .ods and .xls files.

It gives a cell with an error as an empty one, which would silently drop a load, and it allocates a sheet's whole
rectangle. So `workbook` first scans the file here for such cells (*flaws*), and for sheets that are too large.
"""

import re
import struct
from pathlib import Path

from trussnet.formats.tables.cells.xlsx_flaws import UNCOMPUTED, Flaws, check_spread, open_archive, workbook_xml_parser

_ERROR = "holds an error; correct its formula"
# Records of an .xls file: the start of a sheet; an error as a constant or as a formula's result; a number or a text.
_RECORDS = (
    rb"(?s)\x09\x08\x10\x00\x00\x06[\x10\x40]\x00"
    rb"|\x05\x02\x08\x00(...\x00)..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00.[\x00-\x03](...\x00)..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a].{3}\xff\xff"
    rb"|(?:\x03\x02\x0e|\x7e\x02\x0a|\xfd\x00\x0a)\x00(...\x00)"
)


def xls_flaws(data: bytes, path: Path) -> list[Flaws]:
    """The flaws of each sheet of an .xls file.

    Records are found by their first bytes, without walking the file's sectors.
    """
    sheets: list[Flaws] = []
    height = width = 0
    for record in re.finditer(_RECORDS, data):
        if not record.lastindex:  # the start of a sheet
            sheets.append({})
            height = width = 0
        elif sheets:
            row, column = struct.unpack("<HH", record[record.lastindex])
            if record.lastindex < 3:  # the first two groups of the pattern are errors
                sheets[-1][row, column] = _ERROR
            if row >= height or column >= width:
                height = max(height, row + 1)
                width = max(width, column + 1)
                check_spread(path, height, width, len(data) // 6)
    return sheets


def ods_flaws(data: bytes, path: Path) -> list[Flaws]:
    """The flaws of each sheet of an OpenDocument workbook."""
    sheets: list[Flaws] = []
    row = column = repeats = width = filled = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        """Follow the position through the table, in which a row or a cell may stand for many equal ones."""
        nonlocal row, column, repeats, width, filled
        if tag == "table:table":
            sheets.append({})
            row = repeats = width = filled = 0
        elif tag == "table:table-row":
            row = row + repeats
            repeats = int(attributes.get("table:number-rows-repeated", 1))
            column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            at = column
            column = column + int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes or "table:formula" in attributes:
                width = max(width, column)
                filled = filled + 1
                check_spread(path, row + repeats, width, filled)
                if attributes.get("calcext:value-type") == "error":
                    sheets[-1][row, at] = _ERROR
                elif "office:value-type" not in attributes:
                    sheets[-1][row, at] = UNCOMPUTED

    parser = workbook_xml_parser()
    parser.StartElementHandler = start
    parser.Parse(open_archive(data, path).read("content.xml"), True)
    return sheets
