"""Recognise the units that headers and cells name, in the spellings that people use.

A survey's units are single words: the keys of METRES and ANGLE_UNITS. A truss's may be compound, such as `kN/cm²`, and
are given as a size in metres, newtons and kelvin with a `Dimension`.
"""

import re
import unicodedata
from typing import TypeAlias

from normal.common.units import METRES as METRES
from normal.common.units import NEWTONS, POUND, POUND_FORCE, RADIANS

# The radians in each unit that an input may name: the units of RADIANS, in which results are given, and their parts.
ANGLE_UNITS = {
    "gon": RADIANS["gon"],
    "mgon": RADIANS["gon"] / 1e3,
    "cc": RADIANS["gon"] / 1e4,
    "rad": RADIANS["rad"],
    "mrad": 1e-3,
    "μrad": 1e-6,
    "urad": 1e-6,
    "deg": RADIANS["deg"],
    "dms": RADIANS["dms"],
    "arcmin": RADIANS["deg"] / 60,
    "arcsec": RADIANS["deg"] / 3600,
}
_FORCES = {name.casefold(): name for name in NEWTONS} | {"lb": "lbf"}  # the proper spelling of each

# Other spellings of each unit, after `fold`.
_SPELLINGS = {
    "m": "meter meters metre metres",
    "mm": "millimeter millimeters millimetre millimetres",
    "in": "inch inches",
    "ft": "foot feet",
    "mi": "mile miles",
    "usft": "ftus us-ft us_ft usfeet usfoot ussurveyfoot ussurveyfeet surveyfoot surveyfeet sft",
    "gon": "gons grad grads g",
    "deg": "° o degree degrees",  # the ordinal sign º folds to o
    "arcmin": "' ′ ’",
    "arcsec": "\" ″ ” '' ′′ s sec secs second seconds",
    "rad": "radian radians",
    "lb": "lbs",
    "kip": "kips",
    "n": "newton newtons",
    "kn": "kilonewton kilonewtons",
}
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}

Dimension: TypeAlias = tuple[int, int, int]  # powers of length, force and temperature; time is always in seconds
# By the name of a unit: its size and its dimension. A mass is a force over a length, since time is in seconds.
_MECHANICAL: dict[str, tuple[float, Dimension]] = {
    **{name: (size, (1, 0, 0)) for name, size in METRES.items()},
    **{name: (NEWTONS[proper], (0, 1, 0)) for name, proper in _FORCES.items()},
    **{name: (size, (-2, 1, 0)) for name, size in {"pa": 1.0, "kpa": 1e3, "mpa": 1e6, "gpa": 1e9}.items()},
    **{name: (size * POUND_FORCE / 0.0254**2, (-2, 1, 0)) for name, size in {"psi": 1.0, "ksi": 1e3}.items()},
    **{name: (size, (-1, 1, 0)) for name, size in {"kg": 1.0, "g": 1e-3, "t": 1e3, "lbm": POUND}.items()},
    **{name: (size * POUND_FORCE / 0.3048**2, (-2, 1, 0)) for name, size in {"psf": 1.0, "ksf": 1e3}.items()},
    "pcf": (POUND / 0.3048**3, (-4, 1, 0)),
    **dict.fromkeys(("k", "c", "°c", "degc"), (1.0, (0, 0, 1))),
    **dict.fromkeys(("f", "°f", "degf"), (5 / 9, (0, 0, 1))),
    **dict.fromkeys(("s", "1", "-", ""), (1.0, (0, 0, 0))),
}


def fold(text: str) -> str:
    """A text in small letters, with plain digits for superscripts, and without blanks."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def survey_unit(text: str) -> str:
    """The key in METRES or ANGLE_UNITS that the text names; any other text is only folded."""
    return _NAMES.get(fold(text), fold(text))


def length_unit(text: str) -> str:
    """The key in METRES that the text names, or ""."""
    return survey_unit(text) if survey_unit(text) in METRES else ""


def force_unit(text: str) -> str:
    """The key in NEWTONS that the text names, or ""."""
    return _FORCES.get(survey_unit(text), "")


def mechanical_unit(text: str) -> tuple[float, Dimension] | None:
    """The size in m, N and K, and the dimension, of a unit such as `kN/cm²`; None if the text is no such unit."""
    size = 1.0
    powers = [0, 0, 0]
    # The numerator counts with positive powers, and any denominator with negative ones.
    for sign, part in zip((1, -1), fold(text).split("/", 1), strict=False):
        match = re.fullmatch(r"([a-z°μ]+|1|-|)(?:\^|\*\*)?([-−]?[1-4])?", part)
        if not match:
            return None
        unit = _MECHANICAL.get(match[1]) or _MECHANICAL.get(_NAMES.get(match[1], "?"))
        if not unit:
            return None
        power = sign * int((match[2] or "1").replace("−", "-"))
        size *= unit[0] ** power
        powers = [total + power * exponent for total, exponent in zip(powers, unit[1], strict=True)]
    return size, (powers[0], powers[1], powers[2])


def is_unit(text: str) -> bool:
    """Whether a text names any known unit."""
    return survey_unit(text) in ANGLE_UNITS or (not text.isdigit() and mechanical_unit(text) is not None)
