"""Columns whose cells name their own unit, such as `210 GPa`.

Such a column is rewritten to plain numbers in one unit before it is read, so that the readers need only know the unit
of each column.
"""

import re
from collections.abc import Callable

import numpy as np

from trussnet.formats.common.numerals import is_number
from trussnet.formats.tables.columns.by_name import Table

# A unit opens with a letter that is not the e of an exponent, with ° or /, or after a blank with 1/.
_NUMBER_AND_UNIT = re.compile(r"(.*?[\d.])\s*((?![eE][-+−]?\d)(?:[^\W\d]|°|/)\S*|(?<=\s)1/\S+)")


def move_units_to_header(table: Table, column: str, size_of: Callable[[str], float | None], default: str = "") -> None:
    """Rewrite a column whose cells name units, so that it holds plain numbers in one unit.

    That is the header's unit, or else the `default` of cells without a unit, or else the first that a cell names.
    `size_of` gives None for a unit that does not fit; such a cell stays as it is, and is refused when it is read.
    """
    if table.plain(column) is not None:
        return
    cells = table.cells(column)
    parts = {cell: _split(cell, size_of) for cell in dict.fromkeys(cells)}
    numbers, units = zip(*map(parts.__getitem__, cells), strict=True)
    named_units = list(filter(None, dict.fromkeys(units)))
    if not named_units:
        return
    stated_unit = table.unit(column) or default
    common = stated_unit or named_units[0]
    common_size = size_of(common)
    if common_size is None:
        return
    table.fill(column, numbers)
    factors = {unit: (size_of(unit) or 1.0) / common_size for unit in named_units} | {"": 1.0}
    values = table.numbers(column) * np.array(list(map(factors.get, units)))
    if not stated_unit:
        is_bare = (np.array(units) == "") & (np.nan_to_num(values) != 0)
        remedy = f"add one, or name the unit of such cells in the header, as in '{column} [{common}]'"
        table.flag(is_bare, f"{column} has no unit, though other cells of its column have; {remedy}")
    table.assume_unit(column, common)
    table.fill(column, ["" if np.isnan(value) else f"{value:.14e}" for value in values.tolist()])


def _split(cell: str, size_of: Callable[[str], float | None]) -> tuple[str, str]:
    """Split a cell into its number and its unit; the whole cell and "" if it is not of that form."""
    match = _NUMBER_AND_UNIT.fullmatch(cell.strip()[:100])
    if match and is_number(match[1]) and size_of(match[2]) is not None:
        return match[1], match[2]
    return cell, ""
