"""The settings of a truss: its units, and what is asked of `solve` beyond the linear solution."""

import re

from normal.common.units import METRES, NEWTONS
from trussnet.formats.common import units
from trussnet.formats.common.reading import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.unused import NO, YES

SWITCHES, COUNTS = ("large", "limit"), ("buckling", "modes")
UNITS = {"length_unit": (units.length_unit, METRES), "force_unit": (units.force_unit, NEWTONS)}
_NAMES = {schema.key(name): name for name in (*UNITS, *SWITCHES, *COUNTS)}


def requests(settings: Table) -> dict[str, object]:
    found: dict[str, object] = {}
    for row, (typed, text) in enumerate(zip(settings.texts("name"), settings.texts("value"), strict=True)):
        name, place = _NAMES.get(schema.key(typed), ""), settings.place(row)
        if not name:
            say = settings.reading.caveat if units.is_unit(text.split(",")[0]) and text else settings.reading.warn
            say(place, f"the setting {quote_cell(typed)} is not used; a truss has {', '.join(_NAMES.values())}")
        elif name in found:
            settings.reading.error(place, f"{name} is set twice; remove one")
        elif name in UNITS and text:
            proper_spelling, known = UNITS[name]
            found[name] = proper_spelling(text)
            if not found[name]:
                settings.reading.error(place, f"{name} is {quote_cell(text)}, but must be one of {', '.join(known)}")
        elif name in COUNTS and re.fullmatch(r"[0-9]{1,9}(\.0*)?", text):
            found[name] = int(float(text))
        elif name in SWITCHES and re.fullmatch(f"{YES}|{NO}", text.casefold()):
            found[name] = bool(re.fullmatch(YES, text.casefold()))
        elif text:
            wanted = "a whole number" if name in COUNTS else "true or false"
            settings.reading.error(place, f"{name} is {quote_cell(text)}, but must be {wanted}")
    return found
