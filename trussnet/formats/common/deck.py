"""What the readers of Abaqus and Nastran decks share: lines across included files, faults and limits."""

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
    file: str
    number: int
    text: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.number}"


class Fault(Exception):
    """Something wrong in the card being read; `Deck.at` gives it a place and goes on to the next."""


class Deck:
    """A deck being read."""

    def __init__(self, context: ReadContext) -> None:
        self.context = context
        self._bytes = self._files = self._items = 0

    def lines(self, included: Callable[[Line, Iterator[Line]], str | None]) -> Iterator[Line]:
        """Every line, with included files in their place. `included` gives the file that a line names, if any."""
        return self._lines((self.context.path,), included)

    @contextlib.contextmanager
    def at(self, line: Line, card: str) -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            self.context.error(line, f"{card}: {fault}")

    def each(self, lines: Iterable[Line], card: str, read: Callable[[Line], object]) -> None:
        for line in lines:
            try:
                read(line)
            except Fault as fault:
                self.context.error(line, f"{card}: {fault}")

    def spend(self, line: Line, items: int) -> None:
        """Count work that the deck's length does not bound."""
        self._items += items
        if self._items > limits.EXPANSION:
            self.context.stop(
                line, f"ranges, sets and copies expand past the limit of {limits.EXPANSION:,} items; split the model"
            )

    def rows_between(self, rows: Mapping[int, int], line: Line, first: int, last: int, step: int = 1) -> Iterator[int]:
        """The rows of those numbers in a range that exist."""
        if last < first or step < 1:
            raise Fault(f"the range from {first} to {last} must rise; correct it")
        if (last - first) // step >= limits.RANGE:
            raise Fault(f"the range from {first} to {last} passes the limit of {limits.RANGE:,} numbers; shorten it")
        self.spend(line, (last - first) // step)
        span = range(first, last + 1, step)
        present = filter(rows.__contains__, span) if len(span) < len(rows) else filter(span.__contains__, rows)
        return map(rows.__getitem__, present)

    def place(self, lines: Sequence[Line]) -> Place:
        return lambda row: str(lines[row] if 0 <= row < len(lines) else self.context.path)

    def _lines(self, chain: tuple[Path, ...], included: Callable[[Line, Iterator[Line]], str | None]) -> Iterator[Line]:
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
                yield from self._lines((*chain, self._find(line, name, chain)), included)

    def _find(self, line: Line, name: str, chain: tuple[Path, ...]) -> Path:
        candidates = [file.parent / name.replace("\\", "/") for file in (chain[-1], chain[0])]
        with contextlib.suppress(OSError):
            if not any(path.is_file() for path in candidates):  # the deck may come from a system that ignores case
                wanted = candidates[0]
                candidates = [path for path in wanted.parent.iterdir() if path.name.lower() == wanted.name.lower()]
            for path in filter(Path.is_file, candidates):
                self._files += 1
                if any(map(path.samefile, chain)):
                    self.context.stop(line, f"{quote_cell(name)} includes itself; remove this line")
                if len(chain) > limits.NESTING or self._files > limits.INCLUDES:
                    limit = f"{limits.INCLUDES:,} files, nested {limits.NESTING} deep"
                    self.context.stop(line, f"the includes pass the limit of {limit}; join some")
                if self._bytes + path.stat().st_size > limits.FILE_BYTES:
                    self.context.stop(line, f"the deck passes the limit of {limits.FILE_BYTES:,} bytes; split it")
                if path in self.context.files:
                    self.spend(line, path.stat().st_size)
                return path
        return self.context.stop(line, f"the included file {quote_cell(name)} is not there; correct its name")


def whole(text: str, what: str, default: int | None = None) -> int:
    if text.isdecimal() and len(text) < 19:
        return int(text)
    if not text and default is not None:
        return default
    if re.fullmatch(r"\+?\d{1,18}(\.0*)?", text):
        return int(text.partition(".")[0])
    raise Fault(f"{what} is {quote_cell(text) if text else 'missing'}; give a whole number")


def real(text: str, what: str, default: float | None = None) -> float:
    """A number as Fortran reads it: `1.+7` and `1.D3` too."""
    if not text and default is not None:
        return default
    try:
        value = float(text)
    except ValueError:
        found = re.fullmatch(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[dDeE]([+-]?\d+)|([+-]\d+))?", text.translate(MINUS))
        value = float(f"{found[1]}e{found[2] or found[3] or 0}") if found else math.nan
    if "_" in text or not math.isfinite(value):
        raise Fault(f"{what} is {quote_cell(text) if text else 'missing'}; give a finite number")
    return value
