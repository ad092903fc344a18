"""Find what python-calamine, which reads the cells of workbooks, hides in an .xlsx file.

It gives errors and formulas that were never computed as empty cells or zeros, and it allocates a sheet's whole
rectangle. So `workbook` first looks at the sheet's XML here, for such cells (*flaws*) and for its size. An .xlsx file
is a zip archive of XML *parts*.
"""

import contextlib
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn, TypeAlias
from xml.parsers import expat

import numpy as np

from normal.common.arrays import Ints
from normal.common.errors import InputError
from trussnet.formats.common import limits
from trussnet.formats.common.xml_parsers import create_xml_parser

Flaws: TypeAlias = dict[tuple[int, int], str]  # why cells are unusable, by row and column from 0

_SMALL_SHEET = 500_000  # cells; a smaller rectangle costs no memory to speak of
_SPARSENESS = 4  # a larger sheet is compacted if it has more than so many rows for each filled one
UNCOMPUTED = "holds a formula without a stored value; recalculate and save the workbook in a spreadsheet program"
# In a sheet's XML: a cell without attributes or with a prefix, a formula, or an error.
_UNUSUAL = rb"""<c[>\t\r\n]|:c[\s>]|<f[\s>/]|t=["']e["']"""


@contextlib.contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """Turn any error in this block into an InputError about a damaged workbook.

    The libraries raise errors of many types, and Rust's panics are not even Exceptions.
    """
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(
            f"{path}: the workbook is damaged, encrypted or of another format ({str(error)[:100]}); "
            "save it again as .xlsx"
        ) from None


def open_archive(data: bytes, path: Path) -> zipfile.ZipFile:
    """Open a workbook as a zip archive, unless it is too large when unpacked, or fails its checksums."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{path}: unpacked, the workbook passes the limit of {limits.WORKBOOK_BYTES:,} bytes and is too large; "
            "use CSV tables"
        )
    if archive.testzip():  # it also finds a part that is larger than it claims
        raise ValueError("a part fails its checksum")
    return archive


def check_spread(place: object, height: int, width: int, filled: int) -> None:
    """Refuse a sheet whose rectangle is too large, in all or for its number of `filled` cells."""
    most = min(limits.SHEET_CELLS, limits.SPARSE_CELLS + limits.SPREAD * filled)
    if height * width > most:
        raise InputError(
            f"{place}: the sheet is too large: its cells spread over {height:,} rows and {width:,} columns, past the "
            f"limit of {most:,} cells; delete the stray ones"
        )


class XlsxParts:
    """The parts of an .xlsx workbook."""

    def __init__(self, data: bytes, path: Path) -> None:
        self._archive = open_archive(data, path)
        self._names = {name.lower().replace("\\", "/"): name for name in self._archive.namelist()}
        links = {link.get("Id"): link.get("Target", "") for _, link in self._elements("xl/_rels/workbook.xml.rels")}
        self.sheets: dict[str, str] = {}  # by a sheet's name: the name of its part
        self._stale = False  # whether the workbook asks to be recalculated on loading
        for tag, attributes in self._elements("xl/workbook.xml"):
            if tag == "sheet":
                target = links[next(value for name, value in attributes.items() if name.endswith(":id"))]
                self.sheets[attributes["name"]] = posixpath.normpath(posixpath.join("/xl", target))[1:]
            self._stale |= attributes.get("fullCalcOnLoad") in ("1", "true")

    def inspect(self, name: str, place: str) -> tuple[Flaws, Ints | None, bytes | None]:
        """A sheet's flaws, and two Nones.

        If the sheet is mostly empty rows, the other two items are the original number of each row that is kept, and a
        copy of the workbook without the other rows. The flaws then count in the rows of that copy.
        """
        xml = self._read(self.sheets[name])
        cells = _scan_cells(xml)
        flaws = cells.flaws
        # A program that cannot compute stores 0 for every formula and asks for a full calculation on loading.
        if self._stale and not cells.computed:
            flaws |= dict.fromkeys(cells.zeros, UNCOMPUTED)
        height = max(cells.rows, default=0)
        # The number of cells with content, by their closing tags, which may have a namespace prefix.
        count = xml.count(b"</c>") + xml.count(b":c>")
        if height * cells.width <= _SMALL_SHEET or height <= _SPARSENESS * len(cells.rows):
            check_spread(place, height, cells.width, count)
            return flaws, None, None
        lines = np.array(sorted({0, *cells.rows, *(row + 1 for row in cells.rows)}))  # one empty row stays of each gap
        check_spread(place, len(lines), cells.width, count)
        flaws = {(int(np.searchsorted(lines, row + 1)) - 1, column): reason for (row, column), reason in flaws.items()}
        return flaws, lines, self._compact(name, xml, lines)

    def _compact(self, name: str, xml: bytes, lines: Ints) -> bytes:
        """A copy of the workbook in which row `lines[i]` of this sheet has become row i."""
        xml = re.sub(
            rb"""(<(?:\w+:)?(?:row|c)\s(?:[^<>]*?\s)?r\s*=\s*["'][A-Za-z]*)(\d+)""",
            # Replace the row number in the address of each row and cell.
            lambda address: b"%s%d" % (address[1], np.searchsorted(lines, int(address[2]), "right") - 1),
            xml,
        )
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for key, part in self._names.items():
                archive.writestr(part, xml if key == self.sheets[name].lower() else self._archive.read(part))
        return packed.getvalue()

    def _read(self, name: str) -> bytes:
        """The content of a part, whose name may differ in case."""
        return self._archive.read(self._names[name.lower()])

    def _elements(self, name: str) -> list[tuple[str, dict[str, str]]]:
        """The tag, without its prefix, and the attributes of each element of a part."""
        elements: list[tuple[str, dict[str, str]]] = []
        parser = workbook_xml_parser()
        parser.StartElementHandler = lambda tag, attributes: elements.append((tag.rpartition(":")[2], attributes))
        parser.Parse(self._read(name), True)
        return elements


class _CellScan:
    """What a sheet's XML shows of its cells. The methods are the handlers of an expat parser."""

    def __init__(self) -> None:
        self.flaws: Flaws = {}
        self.rows: set[int] = set()  # those that hold something, from 1
        self.zeros: list[tuple[int, int]] = []  # the formulas whose stored value is 0
        self.computed = False  # whether any formula has another stored value
        self.width = 0  # the last column that holds something
        self._row = 0
        self._column = 0
        self._type = ""  # of the cell; "e" is an error
        self._open = ""  # the tag of the element that was opened last
        self._content: dict[str, str] = {}  # of the cell, by tag: v is its value, f a formula, `is` an inline text

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Follow the position through the rows and cells."""
        tag = tag.rpartition(":")[2]
        self._open = tag
        if tag == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._column = 0
        elif tag == "c":
            self._column += 1
            if "r" in attributes:
                letters = attributes["r"].rstrip("0123456789")
                self._row = int(attributes["r"][len(letters) :])
                self._column = _column_number(letters)
            self._type = attributes.get("t", "")
            self._content = {}
        else:
            self._content[tag] = ""

    def text(self, text: str) -> None:
        """Keep the start of a cell's value."""
        if self._open == "v":
            self._content["v"] += text[:40]

    def end(self, tag: str) -> None:
        """At the end of a cell that holds something, record its place and any flaw."""
        self._open = ""
        if tag.rpartition(":")[2] != "c" or not self._content:
            return
        self.width = max(self.width, self._column)
        self.rows.add(self._row)
        cell = (self._row - 1, self._column - 1)
        value = self._content.get("v")
        if self._type == "e":
            self.flaws[cell] = f"holds the error {value!r}; correct its formula"
        elif "f" in self._content and "is" not in self._content:
            if value is None or (not value.strip() and self._type != "str"):
                self.flaws[cell] = UNCOMPUTED
            elif value == "0":
                self.zeros.append(cell)
            else:
                self.computed = True


def _scan_cells(xml: bytes) -> _CellScan:
    """Find the extent and the flaws of a sheet."""
    cells = _CellScan()
    # Walking the elements in Python is slow, and needless where every cell is plain and has its address.
    if xml.count(b'<c r="') == xml.count(b"<c ") and not re.search(_UNUSUAL, xml):
        # A look-ahead for a tag that does not close itself with "/>".
        has_content = rb"(?=[^<>]*[^/<>]>|>)"
        letters = set(re.findall(rb'<c r="([A-Za-z]+)\d+"' + has_content, xml))
        cells.width = max((_column_number(column.decode()) for column in letters), default=0)
        cells.rows = set(map(int, set(re.findall(rb'<c r="[A-Za-z]+(\d+)"' + has_content, xml))))
    else:
        parser = workbook_xml_parser()
        parser.StartElementHandler = cells.start
        parser.EndElementHandler = cells.end
        parser.CharacterDataHandler = cells.text
        parser.Parse(xml, True)
    return cells


def _column_number(letters: str) -> int:
    """The number of a column from its letters: 1 for A, 27 for AA."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()[:8])))


def workbook_xml_parser() -> "expat.XMLParserType":
    """A parser for a part of a workbook, which never needs a DOCTYPE. It raises ValueError at one."""

    def refuse(reason: str) -> NoReturn:
        """Raise what `refusing_damage` reports."""
        raise ValueError(reason)

    return create_xml_parser(refuse)
