"""A table's columns by their proper names, as texts, numbers, axes and references."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import repeat
from typing import NoReturn, TypeVar

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import Names
from normal.common.wording import did_you_mean
from trussnet.files.columns import unescape_formula
from trussnet.files.spans import bounds, found_among
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.numerals import (
    MINUS,
    doubtful_mark,
    local_number,
    plain_floats,
    proves_decimal,
    strict_floats,
)
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import CHUNK, FLAW, SEPARATOR, Grid, is_filled

T = TypeVar("T")

LEAVE_OUT = "or put # before its name to leave it out"


class Table:
    """Every fault goes to the reading, and its cell gets a harmless stand-in, so that all are reported together."""

    def __init__(self, name: str, grid: Grid, context: ReadContext, title: str = "") -> None:
        self.title = title  # of the table, or else of its sheet
        self.name = name
        self.grid = grid
        self.context = context
        self.place = grid.place
        self.headers: dict[str, str] = {}  # as typed
        self._columns: dict[str, str] = {}
        self._at: dict[str, int] = {}
        self._units: dict[str, str] = {}
        self.spare: list[int] = []  # the grid's columns that hold something and are not used
        self._match()

    def __len__(self) -> int:
        return len(self.place.numbers)

    def __contains__(self, column: str) -> bool:
        """Whether the column is there and holds anything."""
        return is_filled(self._columns.get(column, ""))

    def unit(self, column: str) -> str:
        """The unit that the column's header names, or ""."""
        unit = schema.split_header(self.name, self.headers.get(column, ""))[1]
        return self._units.get(column, "") if unit in ("", "-") else unit

    def share_unit(self, columns: Sequence[str]) -> None:
        """Let the column `unit` speak for these, as their headers would."""
        stated = sorted(set(self.texts("unit")) - {""}) if "unit" in self else []
        if len({*stated, *filter(None, map(self.unit, columns))}) > 1 and stated:
            self.refuse("unit", f"mixes units ({', '.join(stated[:5])}), or differs from a header's; convert to one")
        self._units |= {column: stated[0] for column in columns if stated and column in self.headers}

    def heading(self, column: str) -> str:
        """The key of the column's header."""
        return schema.split_header(self.name, self.headers.get(column, ""))[0]

    def take(self, column: str, at: int) -> None:
        """Use this column of the grid under that name."""
        self.headers[column] = self.grid.header[at]
        self._columns[column] = self._without_flaws(column, at)
        self._at[column] = at
        self.spare = [other for other in self.spare if other != at]

    def release(self, column: str) -> int:
        """Stop using a column; returns where it is in the grid."""
        del self.headers[column], self._columns[column]
        return self._at.pop(column)

    def give_back(self, column: str) -> None:
        """Count a column as not used."""
        at = self.release(column)
        self.spare = sorted({*self.spare, at}) if is_filled(self.grid.columns[at]) else self.spare

    def filled(self) -> list[int]:
        """The grid's columns that hold something and are not left out."""
        return sorted([*self.spare, *(at for column, at in self._at.items() if column in self)])

    def assume_unit(self, column: str, unit: str) -> None:
        """For a column whose header names none."""
        self._units[column] = unit

    def spare_named(self, *headings: str) -> int | None:
        found = (at for at in self.spare if schema.split_header(self.name, self.grid.header[at])[0] in headings)
        return next(found, None)

    def fill(self, column: str, cells: Sequence[str]) -> None:
        self._columns[column] = SEPARATOR.join(cells)

    def error(self, text: str) -> None:
        self.context.error(self.grid.header_place, text)

    def warn(self, code: str, text: str) -> None:
        self.context.warn(code, self.grid.header_place, text)

    def stop(self, text: str) -> NoReturn:
        self.context.stop(self.grid.header_place, text)

    def refuse(self, column: str, text: str) -> None:
        self.error(f"the column {quote_cell(self.headers[column])} {text}")

    def note(self, code: str, column: str, text: str) -> None:
        self.context.note(code, f"In the {self.name}, the column {quote_cell(self.headers[column])} {text}.")

    def flag(self, wrong: Bools | np.bool_, text: str | Callable[[int], str]) -> None:
        """An error for each row where `wrong` is true, which opens with what the row is about."""
        self.context.flag(wrong, self.place, lambda i: self.item(i) + (text if isinstance(text, str) else text(i)))

    def cells(self, column: str) -> list[str]:
        if column not in self._columns or not len(self):
            return [""] * len(self)
        text = self._columns[column]
        first = text[: text.find(SEPARATOR) + 1]
        alike = len(text) + 1 == len(self) * len(first) and text + SEPARATOR == first * len(self)
        return [first[:-1]] * len(self) if alike else text.split(SEPARATOR)

    def texts(self, column: str) -> list[str]:
        cells = self.cells(column)
        text = self._columns.get(column, "")
        if "'" not in text:
            return cells if _is_bare(text) else list(map(str.strip, cells))
        return [unescape_formula(cell if cell[:1] == "'" else cell.strip()) for cell in cells]

    def numbers(self, column: str, needed: bool = False) -> Floats:
        """NaN for an empty cell."""
        values = self.plain(column)
        if values is None:
            values = np.array(self.each(column, self.cells(column), self.number, 1.0))
        if needed:
            self.flag(np.isnan(values), f"{column} is empty; give a number")
        return values

    def plain(self, column: str) -> Floats | None:
        """The column, if it can be converted whole."""
        text = self._columns.get(column)
        if text is None or not len(self):
            return np.full(len(self), np.nan)
        if "." in text and ("," in text or "." not in self._decimal_marks):
            return None
        if "," in text and "," not in self._decimal_marks:
            return None
        text = (text if text.isascii() else text.translate(MINUS)).replace(",", ".")
        values = strict_floats(text.replace(SEPARATOR, ","))
        return plain_floats(text.split(SEPARATOR)) if values is None else values

    def number(self, cell: str) -> float:
        """One cell of this table, or ValueError with the reason."""
        if not cell.strip():
            return np.nan
        if (mark := doubtful_mark(cell)) and mark not in self._decimal_marks:
            raise ValueError(
                f"is ambiguous, since {mark!r} may mark decimals or thousands; "
                f"write {cell.strip().replace(mark, '')} or {cell.strip()}0"
            )
        try:
            return local_number(cell.strip().removeprefix("'"))
        except ValueError:
            raise ValueError("is not a finite number; correct it") from None

    def each(self, column: str, cells: Sequence[str], parse: Callable[[str], T], stand_in: T) -> list[T]:
        """The cells through `parse`, which sees each distinct text once and raises ValueError with a reason."""
        found, codes = self.coded(column, cells, parse, stand_in)
        return list(map(found.__getitem__, codes.tolist()))

    def coded(self, column: str, cells: Sequence[str], parse: Callable[[str], T], stand_in: T) -> tuple[list[T], Ints]:
        """Like `each`, as the distinct results and each row's index among them."""
        index = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        found = []
        reasons = {}
        for cell, code in index.items():
            try:
                found.append(parse(cell))
            except ValueError as error:
                found.append(stand_in)
                reasons[code] = str(error)
        codes = np.zeros(len(cells), np.intp)
        if len(index) > 1:
            codes = np.fromiter(map(index.__getitem__, cells), np.intp, len(cells))
        if reasons:
            wrong = np.isin(codes, list(reasons))
            self.flag(wrong, lambda i: f"{column} {quote_cell(cells[i].strip())} {reasons[int(codes[i])]}")
        return found, codes

    def rows(self, column: str, index: Mapping[str, int], item: str, needed: bool = True, also: str = "") -> Ints:
        """The rows that a column of ids refers to; −1 for an empty cell. `also` is a further remedy."""
        if column not in self and not needed:
            return np.full(len(self), -1)
        if (rows := self._rows_as_typed(self._columns.get(column, ""), index)) is not None:
            return rows
        names = self.texts(column)
        rows = np.fromiter(map(index.get, names, repeat(-1)), np.intp, len(names))
        wrong = rows < 0
        if wrong.any() and not needed:
            wrong &= np.fromiter(map(bool, names), bool, len(names))
        if wrong.any():
            self._match_loosely(names, rows, wrong, index, item)
            self.flag(
                wrong & (rows < 0),
                lambda i: (
                    f"there is no {item} {quote_cell(names[i])}"
                    + (did_you_mean(names[i], list(index)) or f"; correct {column!r} or add the {item}")
                    + also
                    if names[i]
                    else f"{column!r} is empty; name a {item}"
                ),
            )
        return rows

    def _rows_as_typed(self, text: str, index: Mapping[str, int]) -> Ints | None:
        """For a long column in which every cell is a known id as it stands."""
        if len(self) < CHUNK or not _is_bare(text) or (known := SEPARATOR.join(index)).count(SEPARATOR) >= len(index):
            return None
        data = text.encode(errors="surrogatepass")
        names = known.encode(errors="surrogatepass")
        found = found_among(data, bounds(data, 0, len(self)), names, bounds(names, 0, len(index)))
        return None if found.min() < 0 else np.fromiter(index.values(), np.intp, len(index))[found]

    def unknown(self, column: str, index: Mapping[str, int]) -> list[str]:
        """The ids in a column that `rows` would not find."""
        names = [name for name in dict.fromkeys(self.texts(column)) if name and name not in index]
        loose = set(map(_loose, index)) if names else set()
        return [name for name in names if _loose(name) not in loose]

    def _match_loosely(self, names: list[str], rows: Ints, wrong: Bools, index: Mapping[str, int], item: str) -> None:
        """One program writes 7 as 7.0, or ü as u and two dots, where another does not."""
        loose: dict[str, int] = {}
        for name, row in zip(map(_loose, index), index.values(), strict=True):
            loose[name] = -1 if name in loose else row
        for row in np.flatnonzero(wrong).tolist():
            rows[row] = loose.get(_loose(names[row]), -1)
        for row in np.flatnonzero(wrong & (rows >= 0))[:1].tolist():
            self.context.warn(
                "id-spelling",
                self.place(row),
                f"{item} {quote_cell(names[row])} is taken for the same id in another spelling, and so are "
                "others like it",
            )

    @cached_property
    def item(self) -> Callable[[int], str]:
        """What a row is about, to open a message."""
        for column, word in (("id", self.name[:-1]), ("node", "node"), ("bar", "bar"), ("name", self.name[:-1])):
            if column in self:
                ids = self.texts(column)
                return lambda row: f"{word} {quote_cell(ids[row])}: "
        if "from" not in self:
            return lambda row: ""
        starts = self.texts("from")
        ends = self.texts("to")
        return lambda row: f"{self.name[:-1]} from {quote_cell(starts[row])} to {quote_cell(ends[row])}: "

    @cached_property
    def _decimal_marks(self) -> str:
        """The marks that are decimal even in a number such as 1,234."""
        numeric = [text for column, text in self._columns.items() if column not in schema.TEXTS]
        marks = [mark for mark in ",." if any(mark in text for text in numeric)]
        delimiter = self.grid.delimiter
        if "," not in marks and delimiter != ";":
            return "."
        proven = "".join(mark for mark in marks if any(proves_decimal(mark, text) for text in numeric))
        if delimiter == ";" and not proven and len(marks) == 1:
            self.context.warn(
                "decimal-mark-assumed",
                self.place(-1),
                f"{marks[0]!r} in numbers such as 1{marks[0]}234 is taken as the decimal mark; "
                "if it groups thousands, save the file without grouping",
            )
            return marks[0]
        if not delimiter:  # a workbook's own numbers come with a point
            return "." + proven
        return {",": ",", ".": ".", "": "." if delimiter in ", " else ""}.get(proven, "")

    def _match(self) -> None:
        grid = self.grid
        claims: dict[str, list[tuple[int, int]]] = {}
        for at, header in enumerate(grid.header):
            column, rank = schema.column_named(self.name, header)
            if header.lstrip().startswith("#") and (at or not column):
                continue
            if column and column != "ends":
                claims.setdefault(column, []).append((rank, at))
            if is_filled(grid.columns[at]):
                self.spare.append(at)
        for column, rivals in claims.items():
            (rank, at), *others = sorted([rival for rival in rivals if rival[1] in self.spare] or rivals[:1])
            self.take(column, at)
            sorted_later = self.name == "observations" and column in ("from", "value")  # by the table's reader
            sorted_later |= column == "set" and any(schema.key(grid.header[one]) == "setup" for _, one in rivals)
            if others and others[0][0] == rank and (rank < 2 or column != "id") and not sorted_later:
                both = f"{quote_cell(grid.header[at])} and {quote_cell(grid.header[others[0][1]])}"
                self.error(f"columns {both} could both be {column!r}; rename one, {LEAVE_OUT}")
                self.spare.remove(others[0][1])
        for column in schema.REQUIRED[self.name]:
            if column not in self._columns and grid.header:
                found = ", ".join(quote_cell(header) for header in grid.header[:12])
                self.error(f"the column {column!r} is missing among {found}; add or rename it")

    def _without_flaws(self, column: str, at: int) -> str:
        text = self.grid.columns[at]
        if FLAW not in text:
            return text
        cells = text.split(SEPARATOR)
        flawed = np.array([cell.startswith(FLAW) for cell in cells])
        self.context.flag(flawed, self.place, lambda i: f"{column} {cells[i][1:]}")
        return text


def _is_bare(column: str) -> bool:
    """Whether no cell has a blank or an apostrophe."""
    return "'" not in column and column.split(maxsplit=1) in ([], [column]) and column == column.strip()


def index_of(names: Names | list[str]) -> dict[str, int]:
    index = dict(zip(names, range(len(names)), strict=True))
    index.pop("", None)
    return index


def repeated(names: list[str]) -> Bools:
    """The rows whose name stands again further down."""
    index = index_of(names)
    return np.array([index.get(name, row) != row for row, name in enumerate(names)], bool)


def _loose(name: str) -> str:
    found = re.fullmatch(r"(-?\d+)[.,]0+", name)
    return found[1] if found else unicodedata.normalize("NFC", name)
