"""Where a network's observations stand in the input that it was read from, for messages."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geodesy.model.observations import COORDINATES, Observations
from normal.common.arrays import Ints

MOST_LINES = 4  # that are named one by one


@dataclass(frozen=True, eq=False)
class Origin:
    """A reader's functions from a row to a text such as "book.csv, line 7", or to the file alone if it has no line."""

    of_observation: Callable[[int], str]
    of_point: Callable[[int], str] | None

    def attach(self, table: Observations) -> None:
        """Beside the fields, so that a table with other rows, as `replace` or `take` makes, does not inherit it."""
        vars(table)["_origin"] = self

    def place(self, table: Observations, rows: Ints) -> str:
        """Such as "book.csv, lines 4, 7", or "book.csv, 12 lines from 4 to 31"."""
        by_file: dict[str, list[str]] = {}
        for text in dict.fromkeys(self._of_row(table, row) for row in np.sort(rows).tolist()):
            opening, _, number = text.rpartition(" ")
            if number.isdigit():
                by_file.setdefault(opening, []).append(number)
            else:
                by_file[text] = []
        return "; ".join(_lines(opening, numbers) for opening, numbers in by_file.items())

    def _of_row(self, table: Observations, row: int) -> str:
        text = self.of_observation(row)
        if self.of_point and table.kind[row] in COORDINATES and not text.rpartition(" ")[2].isdigit():
            return self.of_point(int(table.start[row]))  # a coordinate with a sigma stands in the table of points
        return text


def place_of(table: Observations, rows: Ints) -> str:
    """The file and the lines of these observations; nothing unless the table is as it was read."""
    origin: Origin | None = vars(table).get("_origin")
    return origin.place(table, rows) if origin else ""


def _lines(opening: str, numbers: list[str]) -> str:
    if len(numbers) < 2:
        return " ".join([opening, *numbers])
    if len(numbers) <= MOST_LINES:
        return f"{opening}s {', '.join(numbers)}"
    file, _, word = opening.rpartition(" ")
    return f"{file} {len(numbers):,} {word}s from {numbers[0]} to {numbers[-1]}"
