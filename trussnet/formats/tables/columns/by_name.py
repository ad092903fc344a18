"""`Table`: a grid of text whose columns are matched to the product's names, and read as texts, numbers or references.

The readers of trusses and networks get their input only through this class. A *column* is the product's name, such as
"area"; `at` is the index of a column in the grid; a *heading* is the key of the header that the user typed, such as
"crosssection". A filled column of the grid that is not matched is *spare*: a reader may still `take` it, and
`unused.report` judges the rest.

A faulty cell is recorded as an error and gets a harmless stand-in, so that all faults are reported together. An absent
column reads as empty cells.

The cells of a column are kept as one string, with a NUL (SEPARATOR) between them. A header's *rank* says how good its
claim to a column is; the lowest wins (see `schema`).
"""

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
    ambiguous_mark,
    parse_local_number,
    plain_floats,
    proves_decimal,
    strict_floats,
)
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import CHUNK, FLAW, SEPARATOR, Grid, is_filled

T = TypeVar("T")

LEAVE_OUT = "or put # before its name to leave it out"  # ends a remedy
_FOREIGN_RANK = 2  # from this rank on, a header is a name from other people's tables, or fits only after rewording
_WHOLE_FILE = -1  # as a row, makes `place` name the file without a line


class Table:
    """One table of a model, such as the bars. `name` is the product's name for it."""

    def __init__(self, name: str, grid: Grid, context: ReadContext, title: str = "") -> None:
        self.title = title  # of the table, or else of its sheet
        self.name = name
        self.grid = grid
        self.context = context
        self.place = grid.place  # called with a row, gives its file and line for a message
        self.headers: dict[str, str] = {}  # by column, as typed
        self._columns: dict[str, str] = {}  # by column: its cells, joined by SEPARATOR
        self._at: dict[str, int] = {}  # by column: its index in the grid
        self._units: dict[str, str] = {}  # by column: a unit that was stated elsewhere than in its header
        self.spare: list[int] = []  # the grid's columns that hold something and are not used
        self._match()

    def __len__(self) -> int:
        return len(self.place.numbers)

    def __contains__(self, column: str) -> bool:
        """Whether the column is there and holds anything."""
        return is_filled(self._columns.get(column, ""))

    def unit(self, column: str) -> str:
        """The unit that the column's header names, or else the one that was assumed for it, or ""."""
        unit = schema.split_header(self.name, self.headers.get(column, ""))[1]
        return self._units.get(column, "") if unit in ("", "-") else unit

    def share_unit(self, columns: Sequence[str]) -> None:
        """Let the table's column `unit` give the unit of these columns, as their headers would."""
        stated = sorted(set(self.texts("unit")) - {""}) if "unit" in self else []
        if len({*stated, *filter(None, map(self.unit, columns))}) > 1 and stated:
            self.refuse("unit", f"mixes units ({', '.join(stated[:5])}), or differs from a header's; convert to one")
        self._units |= {column: stated[0] for column in columns if stated and column in self.headers}

    def heading(self, column: str) -> str:
        """The key of the column's header, without its unit; "" if the table lacks the column."""
        return schema.split_header(self.name, self.headers.get(column, ""))[0]

    def take(self, column: str, at: int) -> None:
        """Use the grid's column `at` as this column."""
        self.headers[column] = self.grid.header[at]
        self._columns[column] = self._checked_column(column, at)
        self._at[column] = at
        self.spare = [other for other in self.spare if other != at]

    def release(self, column: str) -> int:
        """Stop using a column, without making it spare. Returns its index in the grid."""
        del self.headers[column], self._columns[column]
        return self._at.pop(column)

    def give_back(self, column: str) -> None:
        """Stop using a column, and make it spare."""
        at = self.release(column)
        if is_filled(self.grid.columns[at]):
            self.spare = sorted({*self.spare, at})

    def filled_columns(self) -> list[int]:
        """The indices of the grid's columns that hold something and are not left out by a #."""
        return sorted([*self.spare, *(at for column, at in self._at.items() if column in self)])

    def assume_unit(self, column: str, unit: str) -> None:
        """Set the unit of a column whose header names none."""
        self._units[column] = unit

    def spare_named(self, *headings: str) -> int | None:
        """The index of the first spare column that has one of these headings, or None."""
        matches = (at for at in self.spare if schema.split_header(self.name, self.grid.header[at])[0] in headings)
        return next(matches, None)

    def take_spare(self, column: str, *headings: str) -> bool:
        """Use the first spare column with one of these headings as this column. Returns whether there is one."""
        at = self.spare_named(*headings)
        if at is not None:
            self.take(column, at)
        return at is not None

    def fill(self, column: str, cells: Sequence[str]) -> None:
        """Replace a column's cells, or add the column.

        An added column has no header and no index in the grid. `refuse`, `note` and `release` need those, so they must
        not be called for it.
        """
        self._columns[column] = SEPARATOR.join(cells)

    def error(self, text: str) -> None:
        """Record an error at the header's line."""
        self.context.error(self.grid.header_place, text)

    def warn(self, code: str, text: str) -> None:
        """Record a warning at the header's line."""
        self.context.warn(code, self.grid.header_place, text)

    def stop(self, text: str) -> NoReturn:
        """Stop reading, with an error at the header's line."""
        self.context.stop(self.grid.header_place, text)

    def refuse(self, column: str, text: str) -> None:
        """Record an error about a column. The text continues "the column 'name' ..."."""
        self.error(f"the column {quote_cell(self.headers[column])} {text}")

    def note(self, code: str, column: str, text: str) -> None:
        """Record a note about a column. The text continues "In the bars, the column 'name' ..."."""
        self.context.note(code, f"In the {self.name}, the column {quote_cell(self.headers[column])} {text}.")

    def flag(self, wrong: Bools | np.bool_, text: str | Callable[[int], str]) -> None:
        """Record an error for each row where `wrong` is true. It opens with what the row is about."""
        self.context.flag(wrong, self.place, lambda i: self.item(i) + (text if isinstance(text, str) else text(i)))

    def cells(self, column: str) -> list[str]:
        """A column's cells as typed."""
        if column not in self._columns or not len(self):
            return [""] * len(self)
        text = self._columns[column]
        # A column of one repeated word, such as a kind, needs only one string.
        first = text[: text.find(SEPARATOR) + 1]
        all_equal = len(text) + 1 == len(self) * len(first) and text + SEPARATOR == first * len(self)
        return [first[:-1]] * len(self) if all_equal else text.split(SEPARATOR)

    def texts(self, column: str) -> list[str]:
        """A column's cells without blanks at their ends, and without the apostrophe that keeps a
        formula from running.
        """
        cells = self.cells(column)
        text = self._columns.get(column, "")
        if "'" not in text:
            return cells if _is_bare(text) else list(map(str.strip, cells))
        return [unescape_formula(cell if cell[:1] == "'" else cell.strip()) for cell in cells]

    def numbers(self, column: str, needed: bool = False) -> Floats:
        """A column as numbers (rows,), with NaN for an empty cell. If `needed`, an empty cell is an error."""
        values = self.plain(column)
        if values is None:
            values = np.array(self.parse_cells(column, self.cells(column), self.number, stand_in=1.0))
        if needed:
            self.flag(np.isnan(values), f"{column} is empty; give a number")
        return values

    def plain(self, column: str) -> Floats | None:
        """A column as numbers (rows,) by the fast path; None if some cell needs a closer look. Records no error."""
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
        """One cell as a number, by this table's decimal mark; NaN if it is empty. Else ValueError with the reason."""
        if not cell.strip():
            return np.nan
        mark = ambiguous_mark(cell)
        if mark and mark not in self._decimal_marks:
            raise ValueError(
                f"is ambiguous, since {mark!r} may mark decimals or thousands; "
                f"write {cell.strip().replace(mark, '')} or {cell.strip()}0"
            )
        try:
            return parse_local_number(cell.strip().removeprefix("'"))
        except ValueError:
            raise ValueError("is not a finite number; correct it") from None

    def parse_cells(self, column: str, cells: Sequence[str], parse: Callable[[str], T], stand_in: T) -> list[T]:
        """The cells through `parse`, which sees each distinct text once and raises ValueError with a reason.

        A cell that is refused is recorded as an error, and gives `stand_in`.
        """
        results, codes = self.parse_distinct(column, cells, parse, stand_in)
        return list(map(results.__getitem__, codes.tolist()))

    def parse_distinct(
        self, column: str, cells: Sequence[str], parse: Callable[[str], T], stand_in: T
    ) -> tuple[list[T], Ints]:
        """Like `parse_cells`, but returns the distinct results, and each row's index (rows,) among them."""
        index = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        results = []
        reasons = {}
        for cell, code in index.items():
            try:
                results.append(parse(cell))
            except ValueError as error:
                results.append(stand_in)
                reasons[code] = str(error)
        codes = np.zeros(len(cells), np.intp)
        if len(index) > 1:
            codes = np.fromiter(map(index.__getitem__, cells), np.intp, len(cells))
        if reasons:
            wrong = np.isin(codes, list(reasons))
            self.flag(wrong, lambda i: f"{column} {quote_cell(cells[i].strip())} {reasons[int(codes[i])]}")
        return results, codes

    def rows(self, column: str, index: Mapping[str, int], noun: str, needed: bool = True, also: str = "") -> Ints:
        """The rows (rows,) that a column of ids refers to, by `index`; −1 for an empty or unknown id.

        An unknown id is an error, and so is an empty one if `needed`. `noun` is what the ids name, such as "node", and
        `also` a further remedy for the message.
        """
        if column not in self and not needed:
            return np.full(len(self), -1)
        rows = self._rows_as_typed(self._columns.get(column, ""), index)
        if rows is not None:
            return rows
        names = self.texts(column)
        rows = np.fromiter(map(index.get, names, repeat(-1)), np.intp, len(names))
        wrong = rows < 0
        if wrong.any() and not needed:
            wrong &= np.fromiter(map(bool, names), bool, len(names))

        def describe(row: int) -> str:
            """The error of a row whose id is empty or unknown."""
            if not names[row]:
                return f"{column!r} is empty; name a {noun}"
            remedy = did_you_mean(names[row], list(index)) or f"; correct {column!r} or add the {noun}"
            return f"there is no {noun} {quote_cell(names[row])}{remedy}{also}"

        if wrong.any():
            self._match_loosely(names, rows, wrong, index, noun)
            self.flag(wrong & (rows < 0), describe)
        return rows

    def _rows_as_typed(self, text: str, index: Mapping[str, int]) -> Ints | None:
        """The fast path of `rows`, for a long column in which every cell is a known id as it stands; else None."""
        if len(self) < CHUNK or not _is_bare(text):
            return None
        known = SEPARATOR.join(index)
        if known.count(SEPARATOR) >= len(index):  # there are no ids, or one holds the separator
            return None
        cell_bytes = text.encode(errors="surrogatepass")
        id_bytes = known.encode(errors="surrogatepass")
        # The bounds say where each cell lies in the bytes, so that no string is made for any cell.
        cell_bounds = bounds(cell_bytes, ord(SEPARATOR), len(self))
        id_bounds = bounds(id_bytes, ord(SEPARATOR), len(index))
        positions = found_among(cell_bytes, cell_bounds, id_bytes, id_bounds)  # of each cell among the ids, or −1
        return None if positions.min() < 0 else np.fromiter(index.values(), np.intp, len(index))[positions]

    def unknown(self, column: str, index: Mapping[str, int]) -> list[str]:
        """The ids in a column that `rows` would not find."""
        names = [name for name in dict.fromkeys(self.texts(column)) if name and name not in index]
        loose = set(map(_normal_spelling, index)) if names else set()
        return [name for name in names if _normal_spelling(name) not in loose]

    def _match_loosely(self, names: list[str], rows: Ints, wrong: Bools, index: Mapping[str, int], noun: str) -> None:
        """Fill in the `rows` of the `wrong` names that match one id in another spelling.

        One program writes 7 as 7.0, or ü as u and two dots, where another does not.
        """
        loose: dict[str, int] = {}
        for name, row in zip(map(_normal_spelling, index), index.values(), strict=True):
            loose[name] = -1 if name in loose else row  # a spelling that two ids share matches neither
        for row in np.flatnonzero(wrong).tolist():
            rows[row] = loose.get(_normal_spelling(names[row]), -1)
        matched = wrong & (rows >= 0)
        if matched.any():
            row = int(matched.argmax())
            self.context.warn(
                "id-spelling",
                self.place(row),
                f"{noun} {quote_cell(names[row])} is taken for the same id in another spelling, and so are "
                "others like it",
            )

    @cached_property
    def item(self) -> Callable[[int], str]:
        """A function that says what a row is about, as "bar 'B1': ", to open a message."""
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
        """Which of "," and "." count as decimal marks even in an ambiguous number such as 1,234."""
        numeric = [text for column, text in self._columns.items() if column not in schema.TEXTS]
        marks = [mark for mark in ",." if any(mark in text for text in numeric)]
        delimiter = self.grid.delimiter
        if "," not in marks and delimiter != ";":
            return "."
        # A mark is proven by a number in which it cannot group thousands, such as 1,5.
        proven = "".join(mark for mark in marks if _is_proven(mark, numeric))
        if delimiter == ";" and not proven and len(marks) == 1:
            self.context.warn(
                "decimal-mark-assumed",
                self.place(_WHOLE_FILE),
                f"{marks[0]!r} in numbers such as 1{marks[0]}234 is taken as the decimal mark; "
                "if it groups thousands, save the file without grouping",
            )
            return marks[0]
        if not delimiter:  # a workbook's own numbers come with a point
            return "." + proven
        if not proven:  # between commas or blanks, a number has a decimal point
            return "." if delimiter in (",", " ") else ""
        return proven if len(proven) == 1 else ""

    def _match(self) -> None:
        """Give each column the header with the best claim to it, and refuse a table that lacks a required one."""
        grid = self.grid
        claims: dict[str, list[tuple[int, int]]] = {}  # by column: the rank and the index of each header
        for at, header in enumerate(grid.header):
            column, rank = schema.column_named(self.name, header)
            # A # leaves a column out, except before a known first header, where it marks the line as a comment.
            if header.lstrip().startswith("#") and (at or not column):
                continue
            if column and column != "ends":  # `joined_ends` has dealt with both ends in one cell
                claims.setdefault(column, []).append((rank, at))
            if is_filled(grid.columns[at]):
                self.spare.append(at)
        for column, candidates in claims.items():
            self._take_best(column, candidates)
        for column in schema.REQUIRED[self.name]:
            if column not in self._columns and grid.header:
                listed = ", ".join(quote_cell(header) for header in grid.header[:12])
                self.error(f"the column {column!r} is missing among {listed}; add or rename it")

    def _take_best(self, column: str, candidates: list[tuple[int, int]]) -> None:
        """Take the filled candidate (rank, index) of the lowest rank. Two of that rank are an error."""
        header = self.grid.header
        filled = sorted(candidate for candidate in candidates if candidate[1] in self.spare)
        (rank, at), *others = filled or candidates[:1]
        self.take(column, at)
        if not others or others[0][0] != rank:
            return
        # Three ties are no error. The second column stays spare, for the table's reader to take or to refuse.
        # In `station, from, to`, `from` is an angle's backsight; in `distance, dh`, the distance is a levelled run.
        if self.name == "observations" and column in ("from", "value"):
            return
        # In `setup, round`, the rounds are counted within each setup, and the two together name the set.
        keys = {schema.key(header[index]) for _, index in candidates}
        if column == "set" and "setup" in keys and len(keys) > 1:
            return
        # Other people's tables often have a running number beside the name.
        if column == "id" and rank >= _FOREIGN_RANK:
            return
        second = others[0][1]
        both = f"{quote_cell(header[at])} and {quote_cell(header[second])}"
        self.error(f"columns {both} could both be {column!r}; rename one, {LEAVE_OUT}")
        self.spare.remove(second)

    def _checked_column(self, column: str, at: int) -> str:
        """The cells of the grid's column `at`. Records an error for each workbook's cell that holds no usable value."""
        text = self.grid.columns[at]
        if FLAW not in text:
            return text
        cells = text.split(SEPARATOR)
        flawed = np.array([cell.startswith(FLAW) for cell in cells])
        self.context.flag(flawed, self.place, lambda i: f"{column} {cells[i][1:]}")
        return text


def _is_proven(mark: str, columns: list[str]) -> bool:
    """Whether some number in these columns shows the mark to be the decimal one."""
    return any(proves_decimal(mark, column) for column in columns)


def _is_bare(column: str) -> bool:
    """Whether no cell has a blank or an apostrophe."""
    if "'" in column:
        return False
    # `split` returns a text unchanged only if it has no whitespace of any kind. The NUL between cells is no whitespace.
    return not column or column.split(maxsplit=1) == [column]


def index_of(names: Names | list[str]) -> dict[str, int]:
    """The row of each name that is not empty; the last, if it repeats."""
    index = dict(zip(names, range(len(names)), strict=True))
    index.pop("", None)
    return index


def find_repeats(names: list[str]) -> Bools:
    """Which rows (rows,) have a name that stands again further down."""
    index = index_of(names)
    return np.array([index.get(name, row) != row for row, name in enumerate(names)], bool)


def _normal_spelling(name: str) -> str:
    """An id without the decimals of a whole number, and with its accents composed."""
    whole_number = re.fullmatch(r"(-?\d+)[.,]0+", name)
    return whole_number[1] if whole_number else unicodedata.normalize("NFC", name)
