"""What the cell reader hides in .ods and .xls files: sizes, and errors, which it gives as empty cells."""

import re
import struct
from pathlib import Path

from trussnet.formats.tables.cells.xlsx_flaws import UNCOMPUTED, Flaws, check_spread, unpacked, workbook_xml_parser

_ERROR = "holds an error; correct its formula"
# Records of an .xls file: the start of a sheet; an error as a constant or as a formula's result; a number or a text.
_RECORDS = (
    rb"(?s)\x09\x08\x10\x00\x00\x06[\x10\x40]\x00"
    rb"|\x05\x02\x08\x00(...\x00)..[\x00\x07\x0f\x17\x1d\x24\x2a]\x01"
    rb"|\x06\x00.[\x00-\x03](...\x00)..\x02\x00[\x00\x07\x0f\x17\x1d\x24\x2a].{3}\xff\xff"
    rb"|(?:\x03\x02\x0e|\x7e\x02\x0a|\xfd\x00\x0a)\x00(...\x00)"
)


def xls_flaws(data: bytes, path: Path) -> list[Flaws]:
    """For each sheet. The records are found by their first bytes, without walking the file's sectors."""
    sheets: list[Flaws] = []
    height = width = 0
    for found in re.finditer(_RECORDS, data):
        if not found.lastindex:
            sheets.append({})
            height = width = 0
        elif sheets:
            row, column = struct.unpack("<HH", found[found.lastindex])
            if found.lastindex < 3:
                sheets[-1][row, column] = _ERROR
            if row >= height or column >= width:
                height = max(height, row + 1)
                width = max(width, column + 1)
                check_spread(path, height, width, len(data) // 6)
    return sheets


def ods_flaws(data: bytes, path: Path) -> list[Flaws]:
    """For each sheet."""
    sheets: list[Flaws] = []
    row = column = rows = width = filled = 0

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal row, column, rows, width, filled
        if tag == "table:table":
            sheets.append({})
            row = rows = width = filled = 0
        elif tag == "table:table-row":
            row = row + rows
            rows = int(given.get("table:number-rows-repeated", 1))
            column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            at = column
            column = column + int(given.get("table:number-columns-repeated", 1))
            if "office:value-type" in given or "table:formula" in given:
                width = max(width, column)
                filled = filled + 1
                check_spread(path, row + rows, width, filled)
                if given.get("calcext:value-type") == "error":
                    sheets[-1][row, at] = _ERROR
                elif "office:value-type" not in given:
                    sheets[-1][row, at] = UNCOMPUTED

    parser = workbook_xml_parser()
    parser.StartElementHandler = start
    parser.Parse(unpacked(data, path).read("content.xml"), True)
    return sheets
