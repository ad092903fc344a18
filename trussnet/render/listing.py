"""Listings: the tables that a person reads, in the terminal and in the HTML report.

A listing holds only the rows that matter most, with every cell already written as text. A report picks the rows with
`largest_rows`, and usually gets the cells from its column declarations (`trussnet.render.columns.make_listing`).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from trussnet.render.formatting import NO_VALUE

TERMINAL_ROWS = 8  # of a listing in the terminal, so that a summary stays short
PAGE_ROWS = 2000  # of a listing in the HTML report, so that a browser stays quick; the CSV files have all rows

Cells: TypeAlias = dict[str, Sequence[str]]  # the texts of each column, by its heading


@dataclass(frozen=True)
class Listing:
    """A titled table of texts. One without rows is false, and is not shown."""

    key: str  # names the listing in code, so that the title can be reworded freely
    title: str
    columns: Mapping[str, Sequence[str]]  # the cells by heading
    total: int = 0  # the number of rows that there are; if it exceeds those listed, the output says so
    left: Sequence[str] = ()  # the headings of the columns of words, which are aligned left
    wide: Sequence[str] = ()  # the headings of the columns of whole sentences, which the terminal cuts short later
    # The remaining fields serve the HTML report, where a click on a row finds its item in the figure.
    item: str = ""  # "point" or "member", if the rows stand for those of the figure
    rows: Sequence[int] = ()  # the item's row in the model, for each row listed
    order: str = ""  # completes "the ... first", such as "most utilised"
    flagged: Sequence[bool] = ()  # the rows to highlight

    def __bool__(self) -> bool:
        return any(len(cells) for cells in self.columns.values())


def largest_rows(sizes: Floats, most: int = TERMINAL_ROWS) -> Ints:
    """Return the rows of the `most` largest sizes, in descending order. A row whose size is NaN is left out."""
    rows = np.flatnonzero(~np.isnan(sizes))
    if len(rows) > most:
        rows = np.sort(rows[np.argpartition(-sizes[rows], most)[:most]])
    return rows[np.argsort(-sizes[rows], kind="stable")]


def page_rows(sizes: Floats, among: Bools | np.bool_ = np.True_) -> Ints:
    """Return the rows for the HTML report, out of those marked in `among`: the largest first. NaN counts as -1."""
    return largest_rows(np.where(among, np.nan_to_num(sizes, nan=-1.0), np.nan), PAGE_ROWS)


def drop_empty_columns(columns: Mapping[str, Sequence[str]]) -> Cells:
    """Leave out the columns in which no cell holds a value."""
    return {heading: cells for heading, cells in columns.items() if set(cells) - {"", NO_VALUE}}
