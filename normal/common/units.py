"""The units of length and force in which a model can be given.

`METRES` and `NEWTONS` give the size of each unit by its symbol. "usft" is the US survey foot, and "tf" the metric
tonne-force.
"""

import math
from collections.abc import Collection

from normal.common.errors import InputError

METRES = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "km": 1e3, "μm": 1e-6, "um": 1e-6}
METRES |= {"in": 0.0254, "ft": 0.3048, "usft": 1200 / 3937, "mi": 1609.344}
POUND_FORCE = 4.4482216152605  # newtons
POUND = 0.45359237  # kilograms
NEWTONS = {"N": 1.0, "daN": 10.0, "kN": 1e3, "MN": 1e6, "kgf": 9.80665, "tf": 9806.65}
NEWTONS |= {"lbf": POUND_FORCE, "kip": 1e3 * POUND_FORCE}
IMPERIAL_LENGTHS = ("in", "ft", "usft", "mi")
# The radians in each unit in which a network keeps and reports its angles.
RADIANS = {"gon": math.pi / 200, "deg": math.pi / 180, "dms": math.pi / 180, "rad": 1.0}


def require_unit(given: object, known: Collection[str], name: str) -> None:
    """Refuse a unit that is neither known nor empty."""
    if not isinstance(given, str) or (given and given not in known):
        raise InputError(f"{name} is {given!r}, but must be one of {', '.join(known)}")
