"""What the readers of Abaqus and Nastran decks share: lines across included files, numbers, faults and limits.

A *deck* is the input file of a finite-element program, and a *card* one of its statements. Code that reads a card
raises `CardError`; the `Deck` records that with the card's line, and reading goes on with the next card.
"""

import contextlib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.decoding import decode, read_bytes
from trussnet.formats.common.numerals import MINUS
from trussnet.formats.common.places import Place, quote_cell


class Line(NamedTuple):
    """One line of a deck. As text it is its place, "file, line 7"."""

    file: str
    number: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.number}"


class CardError(Exception):
    """Something wrong in the card being read. `Deck.reading_card` gives it a place."""


_MOST_DIGITS = 18  # of a whole number, so that it fits 64 bits


class Deck:
    """A deck being read. It counts the bytes, included files and expanded items against the limits."""

    def __init__(self, context: ReadContext) -> None:
        self.context = context
        self._bytes = 0
        self._files = 0
        self._items = 0

    def lines(self, included: Callable[[Line, Iterator[Line]], str | None]) -> Iterator[Line]:
        """Every line, with included files in their place.

        `included` gets a line and the lines after it, and gives the name of the file that the line includes, or None.
        """
        return self._lines((self.context.path,), included)

    @contextlib.contextmanager
    def reading_card(self, line: Line, card: str) -> Iterator[None]:
        """Record a CardError in this block as an error of that line and card, and go on after the block."""
        try:
            yield
        except CardError as fault:
            self.context.error(line, f"{card}: {fault}")

    def read_each(self, lines: Iterable[Line], card: str, read: Callable[[Line], object]) -> None:
        """Call `read` for each line, and record a CardError as an error of that line."""
        for line in lines:
            try:
                read(line)
            except CardError as fault:
                self.context.error(line, f"{card}: {fault}")

    def count_work(self, line: Line, items: int) -> None:
        """Count work that the deck's length does not bound, such as the members of a set. Stops past the limit."""
        self._items += items
        if self._items > limits.EXPANSION:
            self.context.stop(
                line, f"ranges, sets and copies expand past the limit of {limits.EXPANSION:,} items; split the model"
            )

    def rows_between(self, rows: Mapping[int, int], line: Line, first: int, last: int, step: int = 1) -> Iterator[int]:
        """The rows of the numbers from `first` to `last` that exist. `rows` gives the row of each number."""
        if last < first or step < 1:
            raise CardError(f"the range from {first} to {last} must rise; correct it")
        if (last - first) // step >= limits.RANGE:
            raise CardError(
                f"the range from {first} to {last} passes the limit of {limits.RANGE:,} numbers; shorten it"
            )
        self.count_work(line, (last - first) // step)
        numbers = range(first, last + 1, step)
        # Walk through whichever is shorter: the range, or the numbers that exist.
        present = filter(rows.__contains__, numbers) if len(numbers) < len(rows) else filter(numbers.__contains__, rows)
        return map(rows.__getitem__, present)

    def place(self, lines: Sequence[Line]) -> Place:
        """The `Place` of a table whose rows come from these lines."""
        return lambda row: str(lines[row] if 0 <= row < len(lines) else self.context.path)

    def _lines(self, chain: tuple[Path, ...], included: Callable[[Line, Iterator[Line]], str | None]) -> Iterator[Line]:
        """The lines of the last file in `chain`, in which each file includes the next."""
        path = chain[-1]
        file = str(chain[-1])
        data = read_bytes(path, self.context)
        self._bytes += len(data)
        text = decode(data, path)[0].replace("\r\n", "\n").replace("\r", "\n")
        lines = (Line(file, number, line) for number, line in enumerate(text.split("\n"), 1))
        for line in lines:
            name = included(line, lines)
            if name is None:
                yield line
            else:
                yield from self._lines((*chain, self._open_include(line, name, chain)), included)

    def _open_include(self, line: Line, name: str, chain: tuple[Path, ...]) -> Path:
        """The file that a line includes. It is looked for beside the including file, and then beside the main one."""
        candidates = [file.parent / name.replace("\\", "/") for file in (chain[-1], chain[0])]
        with contextlib.suppress(OSError):
            if not any(path.is_file() for path in candidates):  # the deck may come from a system that ignores case
                wanted = candidates[0]
                candidates = [path for path in wanted.parent.iterdir() if path.name.lower() == wanted.name.lower()]
            for path in filter(Path.is_file, candidates):
                self._check_include(line, name, path, chain)
                return path
        return self.context.stop(line, f"the included file {quote_cell(name)} is not there; correct its name")

    def _check_include(self, line: Line, name: str, path: Path, chain: tuple[Path, ...]) -> None:
        """Stop at a file that includes itself, or that takes the deck past a limit."""
        self._files += 1
        if any(map(path.samefile, chain)):
            self.context.stop(line, f"{quote_cell(name)} includes itself; remove this line")
        if len(chain) > limits.NESTING or self._files > limits.INCLUDES:
            limit = f"{limits.INCLUDES:,} files, nested {limits.NESTING} deep"
            self.context.stop(line, f"the includes pass the limit of {limit}; join some")
        if self._bytes + path.stat().st_size > limits.FILE_BYTES:
            self.context.stop(line, f"the deck passes the limit of {limits.FILE_BYTES:,} bytes; split it")
        if path in self.context.files:  # included again
            self.count_work(line, path.stat().st_size)


def parse_integer(text: str, what: str, default: int | None = None) -> int:
    """A field as a whole number, or `default` if it is empty. `what` names the field in a CardError."""
    if text.isdecimal() and len(text) <= _MOST_DIGITS:
        return int(text)
    if not text and default is not None:
        return default
    if re.fullmatch(r"\+?\d{1,18}(\.0*)?", text):
        return int(text.partition(".")[0])
    raise CardError(f"{what} is {quote_cell(text) if text else 'missing'}; give a whole number")


def parse_real(text: str, what: str, default: float | None = None) -> float:
    """A field as a finite number, as Fortran reads it: `1.+7` and `1.D3` too. The rest is as in `parse_integer`."""
    if not text and default is not None:
        return default
    try:
        value = float(text)
    except ValueError:
        match = re.fullmatch(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[dDeE]([+-]?\d+)|([+-]\d+))?", text.translate(MINUS))
        value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan
    if "_" in text or not math.isfinite(value):
        raise CardError(f"{what} is {quote_cell(text) if text else 'missing'}; give a finite number")
    return value
