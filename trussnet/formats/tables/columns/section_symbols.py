"""What the columns of a steel table mean. Its symbols are terse, and I is not i."""

import re
import unicodedata
from typing import NamedTuple

from trussnet.formats.common.units import Dimension, mechanical_unit
from trussnet.formats.tables import schema
from trussnet.formats.tables.headers import mentions

POWERS = {"area": 2, "inertia": 4, "product": 4, "radius": 1, "diameter": 1, "thickness": 1}
LEAST = "min"  # the axis of an inertia that names none

_NAMES = "name|sections?|shapes?|profile?s?|designation|size|label|bezeichnung"
_SYMBOL = re.compile(r"([IiJRr])([xyzuvηζξ]|[12]|min|max|eta|zeta|xi|)(\2|[xyz])?", re.IGNORECASE)
_ASIDE = r"torsion\w*|polar|warping|shear|surface|net|effective|modulus|[ij][tpwωo]|ro|ratio"


class Meaning(NamedTuple):
    quantity: str = ""  # of POWERS; `name` or `number`; `either` for an inertia or a radius; `unknown`; or nothing
    axis: str = ""


def unit_of(text: str) -> tuple[float, Dimension] | None:
    """Such as cm⁴, or 10^6 mm4."""
    found = re.fullmatch(r"[x×·]?\s*10(?:\^|\*\*|(?=[²³⁴⁵⁶⁷⁸⁹]))(.)\s*(.+)", text)
    if found and found[1].isdigit() and (unit := mechanical_unit(found[2])):
        return unit[0] * 10 ** unicodedata.digit(found[1]), unit[1]
    return mechanical_unit(text)


def meaning_of(header: str) -> Meaning:
    key, unit_text = schema.split_header("", header)
    unit = unit_of(unit_text)
    column = schema.column_named("sections", header)[0]
    power = unit[1][0] if unit else 0
    name = unicodedata.normalize("NFKC", re.sub(r"[\[(].*", "", header[:200], flags=re.DOTALL)).strip()
    if unit_text and name == header.strip():  # Iy_cm4
        name = name[: -len(unit_text)].removesuffix(" in ").rstrip(" _/,")
    *words, last = name.split() or [""]
    symbol = _SYMBOL.fullmatch("".join(filter(str.isalnum, name))) or _SYMBOL.fullmatch(re.sub(r"[\W_]", "", last))
    axis = (symbol[2].lower() if symbol else "".join(re.findall(r"\b[xyzuv]\b", name.lower())[:1])) or LEAST
    if mentions(name, _ASIDE) or (key == "j" and not words):
        return Meaning()
    if symbol and symbol[3] and symbol[3].lower() != axis:
        return Meaning("product", axis + symbol[3].lower()) if symbol[1] not in "Rr" else Meaning()
    if mentions(name, "gyration|trägheitsradius"):
        return Meaning("radius", axis)
    if (column == "inertia" and not symbol) or mentions(name, "inertia|second moment|trägheitsmoment"):
        return Meaning("inertia", axis)
    if symbol and symbol[1] in "Rr":  # r, r1 and r2 round the corners
        return Meaning("radius", axis) if symbol[2].isalpha() else Meaning()
    if symbol and (power or symbol[1] in "IJi"):
        return Meaning("radius" if power == 1 else "inertia" if power or symbol[1] != "i" else "either", axis)
    if column in POWERS or key in ("t", "tdes"):
        return Meaning(column or "thickness")
    if mentions(name, "area") and mentions(name, r"section\w*|cross|gross") and not mentions(name, "moment"):
        return Meaning("area")
    if power == 4:
        return Meaning("unknown")
    return Meaning("name" if mentions(name, _NAMES) and not power else "number" if column in ("id", "section") else "")
