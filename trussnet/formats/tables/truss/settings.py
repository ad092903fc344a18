"""The settings of a truss: its units, and what is asked of `solve` beyond the linear solution.

The table has the columns name and value. An unknown setting draws a warning, since a network in the same folder may
share the table.
"""

import re

from normal.common.units import METRES, NEWTONS
from trussnet.formats.common import units
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.vocabulary import NO, YES

SWITCHES = ("large", "limit")
COUNTS = ("buckling", "modes")
# By setting: the function that gives a unit's proper spelling, or "", and the known units.
UNITS = {"length_unit": (units.length_unit, METRES), "force_unit": (units.force_unit, NEWTONS)}
_NAMES = {schema.key(name): name for name in (*UNITS, *SWITCHES, *COUNTS)}


def read_settings(table: Table) -> dict[str, object]:
    """The settings that have a value, by the name of the truss's field."""
    context = table.context
    settings: dict[str, object] = {}
    for row, (typed, text) in enumerate(zip(table.texts("name"), table.texts("value"), strict=True)):
        if schema.key(typed) == "columns":  # it was applied when the sheets were opened
            continue
        name = _NAMES.get(schema.key(typed), "")
        place = table.place(row)
        if not name:
            # A unit under a misspelt name could change the result.
            report = context.caveat if text and units.is_unit(text.split(",")[0]) else context.warn
            known = ", ".join([*_NAMES.values(), "columns"])
            report("unknown-setting", place, f"the setting {quote_cell(typed)} is not used; a truss has {known}")
        elif name in settings:
            context.error(place, f"{name} is set twice; remove one")
        elif text:
            try:
                settings[name] = _parse_value(name, text)
            except ValueError as error:
                context.error(place, f"{name} is {quote_cell(text)}, but must be {error}")
    return settings


def _parse_value(name: str, text: str) -> object:
    """A setting's value, or ValueError with what it must be."""
    if name in UNITS:
        spell_properly, known = UNITS[name]
        if not spell_properly(text):
            raise ValueError(f"one of {', '.join(known)}")
        return spell_properly(text)
    if name in COUNTS:
        if not re.fullmatch(r"[0-9]{1,9}(\.0*)?", text):
            raise ValueError("a whole number")
        return int(float(text))
    if not re.fullmatch(f"{YES}|{NO}", text.casefold()):
        raise ValueError("true or false")
    return bool(re.fullmatch(YES, text.casefold()))
