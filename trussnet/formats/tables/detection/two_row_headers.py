"""Make one header of two rows, as spreadsheets have them: `Load` merged above `X` and `Y`, and `Node` above nothing.

`header_search` tries this on each row that may be a header. A merged cell reaches us as its text in the first column,
and empty cells after it.
"""

import re
from itertools import zip_longest

from trussnet.formats.common.numerals import is_number
from trussnet.formats.tables import headers, schema
from trussnet.formats.tables.detection.labels import filled_cells, is_comment

# The key of a cell in the lower row. The ends 1 and 2 count only when written like `#1`: a row with a bare number is
# never part of a header, since `1, 2` could just as well be the first bar.
_AXIS_OR_END = "[xyzij12]|start|end|from|to"


def merge_two_row_header(upper: list[str], lower: list[str]) -> bool:
    """If two rows are one header, put its names into `upper` and empty `lower`. Returns whether they were."""
    if is_comment(upper) or len(filled_cells(upper)) < 2 or any(map(is_number, upper + lower)):
        return False
    if sum(bool(re.fullmatch(_AXIS_OR_END, _key(cell))) for cell in lower) < 2:
        return False
    pairs = [(top.strip(), low.strip()) for top, low in zip_longest(upper, lower, fillvalue="")]
    has_merged_cell = any(low and not top for top, low in pairs)
    if not has_merged_cell or not _is_more_than_titles(upper, lower):
        return False
    names = _join_names(pairs)
    if not headers.table_of_header(names):
        return False
    upper[:] = names
    lower.clear()
    return True


def _is_more_than_titles(upper: list[str], lower: list[str]) -> bool:
    """Whether the upper row is needed to name the columns, and is not just the titles of tables side by side."""
    for top, low in zip(upper, lower, strict=False):
        is_plural = top.strip().lower().endswith("s")  # `Nodes` is a title, but `Node` names a column
        if not low.strip() and _names_column(top) and not is_plural:
            return True
    names = filled_cells(lower)
    # In `X, Y, X, Y` only the upper row tells coordinates from loads. But a gap in the lower row, or a title such as
    # `Nodes` in the upper, shows that the names repeat because two tables stand side by side.
    names_repeat = len(set(map(_key, names))) < len(names)
    has_gap = not all(lower[: len(names)])
    has_title = any(headers.mentions(cell, "nodes|joints|members|bars|elements") for cell in upper)
    return names_repeat and not has_gap and not has_title


def _join_names(pairs: list[tuple[str, str]]) -> list[str]:
    """One name for each pair of an upper and a lower cell.

    An upper cell, and its unit, hold for the cells to its right.
    """
    names = []
    parent = ""
    for top, low in pairs:
        if top or not low:
            parent = top
        if not low:
            names.append(top)
            continue
        parent_key, unit = schema.split_header(table="", header=parent)
        joined = f"{parent_key} {low}"
        name = joined if _names_column(joined) else low
        _, lower_unit = schema.split_header(table="", header=low)
        if unit and not lower_unit:
            name += f" [{unit}]"
        names.append(name)
    return names


def _key(cell: str) -> str:
    """A header's name without its unit, in small letters and without punctuation."""
    key, _ = schema.split_header(table="", header=cell)
    return key


def _names_column(cell: str) -> bool:
    """Whether a cell is the name of a column in any table."""
    column, _ = schema.column_named(table="", header=cell)
    return bool(column)
