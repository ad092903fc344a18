"""Tell what a column of a steel table means from its header, for `catalogue`.

Such tables use terse symbols in which case matters: I is a second moment of area, and i or r a radius of gyration. A
subscript names the axis, and two different ones, as in Ixy, a product of inertia.
"""

import re
import unicodedata
from typing import NamedTuple

from trussnet.formats.common.units import Dimension, mechanical_unit
from trussnet.formats.tables import schema
from trussnet.formats.tables.headers import mentions

# The power of length in each quantity.
POWERS = {"area": 2, "inertia": 4, "product": 4, "radius": 1, "diameter": 1, "thickness": 1}
LEAST = "min"  # the axis of an inertia that names none

_NAMES = "name|sections?|shapes?|profile?s?|designation|size|label|bezeichnung"
# A letter, an axis, and a second axis, as in I, Iy, Iyy, Ixy or rmin.
_SYMBOL = re.compile(r"([IiJRr])([xyzuvηζξ]|[12]|min|max|eta|zeta|xi|)(\2|[xyz])?", re.IGNORECASE)
# Words of properties that a bar in a truss does not need.
_IRRELEVANT = r"torsion\w*|polar|warping|shear|surface|net|effective|modulus|[ij][tpwωo]|ro|ratio"


class Meaning(NamedTuple):
    """What a column holds."""

    # A key of POWERS; "name"; "number"; "either" for an inertia or a radius; "unknown" for a length to the fourth power
    # that may matter; or "" for a column that is not needed.
    quantity: str = ""
    axis: str = ""  # such as "y"; both axes for a product


def unit_of(text: str) -> tuple[float, Dimension] | None:
    """The size and dimension of a unit such as cm⁴ or 10^6 mm4; None if it is not known."""
    scaled = re.fullmatch(r"[x×·]?\s*10(?:\^|\*\*|(?=[²³⁴⁵⁶⁷⁸⁹]))(.)\s*(.+)", text)
    if scaled and scaled[1].isdigit():
        unit = mechanical_unit(scaled[2])
        if unit:
            return unit[0] * 10 ** unicodedata.digit(scaled[1]), unit[1]
    return mechanical_unit(text)


def meaning_of(header: str) -> Meaning:
    """What the column under this header holds."""
    key, unit_text = schema.split_header("", header)
    unit = unit_of(unit_text)
    power = unit[1][0] if unit else 0  # of length
    column = schema.column_named("sections", header)[0]
    name = _name_without_unit(header, unit_text)
    is_torsion_constant = key == "j" and len(name.split()) < 2
    if mentions(name, _IRRELEVANT) or is_torsion_constant:
        return Meaning()
    bending = _meaning_for_bending(name, column, power)
    return _other_meaning(name, key, column, power) if bending is None else bending


def _name_without_unit(header: str, unit_text: str) -> str:
    """A header's name, with its capitals kept."""
    name = unicodedata.normalize("NFKC", re.sub(r"[\[(].*", "", header[:200], flags=re.DOTALL)).strip()
    if unit_text and name == header.strip():  # Iy_cm4
        name = name[: -len(unit_text)].removesuffix(" in ").rstrip(" _/,")
    return name


def _meaning_for_bending(name: str, column: str, power: int) -> Meaning | None:
    """The meaning of a header that speaks of inertia or gyration, in words or by a symbol; else None."""
    last_word = (name.split() or [""])[-1]
    symbol = _SYMBOL.fullmatch("".join(filter(str.isalnum, name))) or _SYMBOL.fullmatch(re.sub(r"[\W_]", "", last_word))
    letter, subscript, second_axis = symbol.groups("") if symbol else ("", "", "")
    axis = subscript.lower() if symbol else "".join(re.findall(r"\b[xyzuv]\b", name.lower())[:1])
    axis = axis or LEAST
    # Two different axes, as in Ixy, make a product of inertia; Iyy is the same as Iy.
    if second_axis.lower() not in ("", axis):
        return Meaning() if letter in "Rr" else Meaning("product", axis + second_axis.lower())
    if mentions(name, "gyration|trägheitsradius"):
        return Meaning("radius", axis)
    if (column == "inertia" and not symbol) or mentions(name, "inertia|second moment|trägheitsmoment"):
        return Meaning("inertia", axis)
    return _meaning_of_symbol(letter, subscript, axis, power) if symbol else None


def _meaning_of_symbol(letter: str, subscript: str, axis: str, power: int) -> Meaning | None:
    """The meaning of I, i, J or r with a subscript, given the power of length in its unit (0 without one)."""
    if letter in "Rr":
        return Meaning("radius", axis) if subscript.isalpha() else Meaning()  # r, r1 and r2 round the corners
    if power == 1:
        return Meaning("radius", axis)
    if power or letter in "IJ":
        return Meaning("inertia", axis)
    return Meaning("either", axis) if letter == "i" else None


def _other_meaning(name: str, key: str, column: str, power: int) -> Meaning:
    """The meaning of a header that does not speak of bending. `column` is what `schema` takes it for."""
    if column in POWERS or key in ("t", "tdes"):
        return Meaning(column or "thickness")
    if mentions(name, "area") and mentions(name, r"section\w*|cross|gross") and not mentions(name, "moment"):
        return Meaning("area")
    if power == 4:
        return Meaning("unknown")
    if mentions(name, _NAMES) and not power:
        return Meaning("name")
    return Meaning("number" if column in ("id", "section") else "")
