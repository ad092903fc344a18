"""What a workbook's XML shows and its cell reader hides: sizes, errors, and formulas that were never computed."""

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

_ROOMY = 500_000  # cells of a rectangle that cost no memory to speak of
UNCOMPUTED = "holds a formula without a stored value; recalculate and save the workbook in a spreadsheet program"
_UNUSUAL = rb"""<c[>\t\r\n]|:c[\s>]|<f[\s>/]|t=["']e["']"""


@contextlib.contextmanager
def damage(path: Path) -> Iterator[None]:
    """The libraries raise errors of many types for a damaged workbook, and Rust's panics are not even Exceptions."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise InputError(
            f"{path}: the workbook is damaged, encrypted or of another format ({str(error)[:100]}); "
            "save it again as .xlsx"
        ) from None


def unpacked(data: bytes, path: Path) -> zipfile.ZipFile:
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
    """The cell reader holds a sheet's whole rectangle, however little is in it."""
    most = min(limits.SHEET_CELLS, limits.SPARSE_CELLS + limits.SPREAD * filled)
    if height * width > most:
        raise InputError(
            f"{place}: the sheet is too large: its cells spread over {height:,} rows and {width:,} columns, past the "
            f"limit of {most:,} cells; delete the stray ones"
        )


class Parts:
    def __init__(self, data: bytes, path: Path) -> None:
        self._archive = unpacked(data, path)
        self._names = {name.lower().replace("\\", "/"): name for name in self._archive.namelist()}
        links = {link.get("Id"): link.get("Target", "") for _, link in self._elements("xl/_rels/workbook.xml.rels")}
        self.sheets: dict[str, str] = {}
        self._stale = False
        for tag, attributes in self._elements("xl/workbook.xml"):
            if tag == "sheet":
                target = links[next(value for name, value in attributes.items() if name.endswith(":id"))]
                self.sheets[attributes["name"]] = posixpath.normpath(posixpath.join("/xl", target))[1:]
            self._stale |= attributes.get("fullCalcOnLoad") in ("1", "true")

    def inspect(self, name: str, place: str) -> tuple[Flaws, Ints | None, bytes | None]:
        """A sheet's flaws. If it is mostly empty rows, also a workbook without those, and each row's own number."""
        xml = self._read(self.sheets[name])
        cells = _Cells()
        # Walking the elements in Python is slow, and needless where every cell is plain and has its address.
        if xml.count(b'<c r="') == xml.count(b"<c ") and not re.search(_UNUSUAL, xml):
            filled = rb"(?=[^<>]*[^/<>]>|>)"
            cells.width = max(
                map(_column, map(bytes.decode, set(re.findall(rb'<c r="([A-Za-z]+)\d+"' + filled, xml)))), default=0
            )
            cells.rows = set(map(int, set(re.findall(rb'<c r="[A-Za-z]+(\d+)"' + filled, xml))))
        else:
            parser = workbook_xml_parser()
            parser.StartElementHandler = cells.start
            parser.EndElementHandler = cells.end
            parser.CharacterDataHandler = cells.text
            parser.Parse(xml, True)
        # A program that cannot compute stores 0 for every formula and asks for a full calculation on loading.
        placeholders = cells.zeros if self._stale and not cells.computed else []
        flaws = cells.flaws | dict.fromkeys(placeholders, UNCOMPUTED)
        height = max(cells.rows, default=0)
        count = xml.count(b"</c>") + xml.count(b":c>")
        if height * cells.width <= _ROOMY or height <= 4 * len(cells.rows):
            check_spread(place, height, cells.width, count)
            return flaws, None, None
        lines = np.array(sorted({0, *cells.rows, *(row + 1 for row in cells.rows)}))  # one empty row stays of each gap
        check_spread(place, len(lines), cells.width, count)
        xml = re.sub(
            rb"""(<(?:\w+:)?(?:row|c)\s(?:[^<>]*?\s)?r\s*=\s*["'][A-Za-z]*)(\d+)""",
            lambda found: b"%s%d" % (found[1], np.searchsorted(lines, int(found[2]), "right") - 1),
            xml,
        )
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for key, part in self._names.items():
                archive.writestr(part, xml if key == self.sheets[name].lower() else self._archive.read(part))
        flaws = {(int(np.searchsorted(lines, row + 1)) - 1, column): why for (row, column), why in flaws.items()}
        return flaws, lines, packed.getvalue()

    def _read(self, name: str) -> bytes:
        return self._archive.read(self._names[name.lower()])

    def _elements(self, name: str) -> list[tuple[str, dict[str, str]]]:
        found: list[tuple[str, dict[str, str]]] = []
        parser = workbook_xml_parser()
        parser.StartElementHandler = lambda tag, attributes: found.append((tag.rpartition(":")[2], attributes))
        parser.Parse(self._read(name), True)
        return found


class _Cells:
    """Handlers for a sheet's elements."""

    def __init__(self) -> None:
        self.flaws: Flaws = {}
        self.rows: set[int] = set()  # those that hold something, from 1
        self.zeros: list[tuple[int, int]] = []
        self.computed = False
        self.width = self._row = self._column = 0
        self._type = self._open = ""
        self._content: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open = tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._column = 0
        elif tag == "c":
            self._column += 1
            if "r" in attributes:
                letters = attributes["r"].rstrip("0123456789")
                self._row = int(attributes["r"][len(letters) :])
                self._column = _column(letters)
            self._type = attributes.get("t", "")
            self._content = {}
        else:
            self._content[tag] = ""

    def text(self, text: str) -> None:
        if self._open == "v":
            self._content["v"] += text[:40]

    def end(self, tag: str) -> None:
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


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()[:8])))


def workbook_xml_parser() -> "expat.XMLParserType":
    """A parser for a part of a workbook, which never needs a DOCTYPE. It raises ValueError at one."""

    def refuse(reason: str) -> NoReturn:
        raise ValueError(reason)

    return create_xml_parser(refuse)
