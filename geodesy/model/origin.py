"""The files and lines that a network's observations were read from, so that a message can point at them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geodesy.model.kinds import COORDINATES
from geodesy.model.observations import Observations
from normal.common.arrays import Ints

MAX_LISTED_LINES = 4  # more are given as a count and a range


@dataclass(frozen=True, eq=False)
class Origin:
    """A reader's functions from a row to a text such as "book.csv, line 7", or to the file alone if it has no line."""

    of_observation: Callable[[int], str]
    of_point: Callable[[int], str] | None

    def attach(self, observations: Observations) -> None:
        """Keep this origin with the observations, for `place_of`.

        It is no field of theirs, so that a copy with other rows, as `replace` or `take` makes, does not inherit it.
        """
        vars(observations)["_origin"] = self

    def place(self, observations: Observations, rows: Ints) -> str:
        """The place of some rows, such as "book.csv, lines 4, 7" or "book.csv, 12 lines from 4 to 31"."""
        numbers_by_prefix: dict[str, list[str]] = {}  # a prefix is "book.csv, line"
        for place in dict.fromkeys(self._place_of_row(observations, row) for row in np.sort(rows).tolist()):
            prefix, _, number = place.rpartition(" ")
            if number.isdigit():
                numbers_by_prefix.setdefault(prefix, []).append(number)
            else:
                numbers_by_prefix[place] = []
        return "; ".join(_join_lines(prefix, numbers) for prefix, numbers in numbers_by_prefix.items())

    def _place_of_row(self, observations: Observations, row: int) -> str:
        """A coordinate of weighted control has no line among the observations: it stands in the table of points."""
        place = self.of_observation(row)
        has_line = place.rpartition(" ")[2].isdigit()
        if self.of_point and observations.kind[row] in COORDINATES and not has_line:
            return self.of_point(int(observations.start[row]))
        return place


def place_of(observations: Observations, rows: Ints) -> str:
    """The file and the lines of these rows; "" unless the observations are as a reader made them."""
    origin: Origin | None = vars(observations).get("_origin")
    return origin.place(observations, rows) if origin else ""


def _join_lines(prefix: str, numbers: list[str]) -> str:
    """One text for several lines of one file."""
    if len(numbers) < 2:
        return " ".join([prefix, *numbers])
    if len(numbers) <= MAX_LISTED_LINES:
        return f"{prefix}s {', '.join(numbers)}"
    file, _, word = prefix.rpartition(" ")
    return f"{file} {len(numbers):,} {word}s from {numbers[0]} to {numbers[-1]}"
