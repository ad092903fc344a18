"""Read a network's columns of lengths, in metres.

The unit is the cell's, or else the header's, or else that of the setting `length_unit`, or else the metre. A length
that names no unit is *bare*. Each function records what it meets in `context.length_units`, which is checked when all
tables are read.
"""

import numpy as np

from normal.common.arrays import Floats
from normal.common.units import METRES
from trussnet.formats.common import units
from trussnet.formats.common.length_units import Mention
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.cell_units import move_units_to_header


def mention(table: Table, column: str) -> Mention:
    """A column as a message would name it."""
    return Mention(table.grid.header_place, quote_cell(table.headers.get(column, column)))


def named_unit(table: Table, column: str, bare_cells: str = "") -> str:
    """The unit that the header or the cells name, or "". Cells that name one are rewritten to plain numbers in it.

    `bare_cells` is the unit of the other cells of such a column; without it, they are refused.
    """
    move_units_to_header(table, column, lambda text: METRES.get(units.length_unit(text)), bare_cells)
    if not table.unit(column):
        return ""
    unit = units.length_unit(table.unit(column))
    if not unit:
        table.error(f"the unit in {quote_cell(table.headers[column])} is not a length; use one of {', '.join(METRES)}")
    return unit or "m"


def unit_size(table: Table, column: str, *, sets_scale: bool = False) -> float:
    """The metres in the column's unit. `sets_scale` says that it holds coordinates or distances."""
    record = table.context.length_units
    if unit := named_unit(table, column, record.setting):
        if column in table:
            record.record_unit(unit, mention(table, column), sets_scale)
        return METRES[unit]
    if column in table and has_amounts(table, column):
        record.record_bare(mention(table, column))
    return record.default_size


def read_lengths(table: Table, column: str) -> Floats:
    """A column (rows,) in metres; NaN for an empty cell."""
    size = unit_size(table, column)
    return table.numbers(column) * size


def read_variances(table: Table, column: str, *, always_metric: bool) -> Floats:
    """A column (rows,) of variances or covariances, in square metres.

    Bare ones that are `always_metric`, as those of GNSS, are not recorded as doubtful.
    """
    record = table.context.length_units
    if table.unit(column):
        size, dimension = units.mechanical_unit(table.unit(column)) or (1.0, None)
        if dimension != (2, 0, 0):
            table.error(
                f"the unit in {quote_cell(table.headers[column])} is not a length squared; write one like [mm2]"
            )
        return table.numbers(column) * size
    if column in table and not always_metric:
        record.record_bare(mention(table, column))
    return table.numbers(column) * record.default_size**2


def has_amounts(table: Table, column: str) -> bool:
    """Whether a column holds anything but zeros, which are the same in every unit."""
    values = table.plain(column)
    if values is None:
        return any(cell.strip(" 0.,+-") for cell in set(table.cells(column)))
    return bool(np.nan_to_num(values).any())


def read_length_unit(settings: Table) -> None:
    """Record the setting `length_unit` in the context. This must come before any length is read."""
    for row, (name, text) in enumerate(zip(settings.texts("name"), settings.texts("value"), strict=True)):
        if schema.key(name) == "lengthunit" and text:
            unit = units.length_unit(text)
            settings.context.length_units.setting = unit
            if not unit:
                text = f"length_unit is {quote_cell(text)}, but must be one of {', '.join(METRES)}"
                settings.context.stop(settings.place(row), text)
