"""Make one header of two rows, as spreadsheets have them: `Load` merged above `X` and `Y`, and `Node` above nothing.

`header_search` tries this on each row that may be a header. A merged cell reaches us as its text in the first column,
and empty cells after it.
"""

import re
from itertools import zip_longest

from trussnet.formats.common.numerals import is_number
from trussnet.formats.tables import headers, schema
from trussnet.formats.tables.detection.labels import filled_cells, is_comment


def merge_two_row_header(upper: list[str], lower: list[str]) -> bool:
    """If two rows are one header, put its names into `upper` and empty `lower`. Returns whether they were."""
    if is_comment(upper) or len(filled_cells(upper)) < 2 or any(map(is_number, upper + lower)):
        return False
    if sum(bool(re.fullmatch("[xyzij12]|start|end|from|to", _key(cell))) for cell in lower) < 2:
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
        is_plural = top.strip().lower().endswith("s")  # as titles are
        if not low.strip() and schema.column_named("", top)[0] and not is_plural:
            return True
    names = filled_cells(lower)
    names_repeat = len(set(map(_key, names))) < len(names) and all(lower[: len(names)])
    return names_repeat and not any(headers.mentions(cell, "nodes|joints|members|bars|elements") for cell in upper)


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
        parent_key, unit = schema.split_header("", parent)
        joined = f"{parent_key} {low}"
        name = joined if schema.column_named("", joined)[0] else low
        if unit and not schema.split_header("", low)[1]:
            name += f" [{unit}]"
        names.append(name)
    return names


def _key(cell: str) -> str:
    """A header's name without its unit, in small letters and without punctuation."""
    return schema.split_header("", cell)[0]
