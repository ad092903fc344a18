"""Pieces of a reader's messages that point into the input: the file and line of a row, and a quoted cell.

Throughout the readers, the *place* of something is the text that opens a message about it, such as "points.csv, line
7".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from normal.common.arrays import Ints

# Gives the place of a table's row, counted from 0, as "points.csv, line 7". Row −1 gives the file alone.
Place: TypeAlias = Callable[[int], str]

_LONGEST_QUOTE = 60  # characters; a damaged file can have a cell of any length
_MOST_RANGES = 12  # of lines in one message; further lines are only counted


@dataclass(frozen=True)
class LinePlaces:
    """A `Place` for rows that all come from one file or sheet."""

    file: str
    numbers: Ints | Sequence[int]  # (rows,) the line of each row, from 1
    word: str = "line"  # "row" in a workbook

    def __call__(self, row: int) -> str:
        if 0 <= row < len(self.numbers):
            return f"{self.file}, {self.word} {self.numbers[row]}"
        return self.file


def quote_cell(text: str) -> str:
    """Quote a user's text for a message, and shorten it if it is long."""
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return repr(text)


def describe_lines(numbers: Ints | Sequence[int], word: str = "line") -> str:
    """List rising line numbers for a message. There must be at least one.

    >>> describe_lines([3, 4, 5, 12])
    'lines 3 to 5, 12'
    """
    lines = np.asarray(numbers)
    if len(lines) == 1:
        return f"{word} {lines[0]}"
    gaps = np.diff(lines) > 1
    starts = lines[np.r_[True, gaps]][:_MOST_RANGES]
    ends = lines[np.r_[gaps, True]][:_MOST_RANGES]
    ranges = [f"{start} to {end}" if end > start else str(start) for start, end in zip(starts, ends, strict=True)]
    text = f"{word}s {', '.join(ranges)}"
    if unlisted := int((lines > ends[-1]).sum()):
        text += f" and {unlisted:,} more"
    return text
