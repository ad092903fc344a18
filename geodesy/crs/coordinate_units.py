"""The units in which a network's coordinates are written out. Within the model they are metres, or those of its crs."""

from typing import NamedTuple

import numpy as np

from geodesy.crs.systems import System
from normal.common.arrays import Floats
from normal.common.units import METRES

SAME_FOOT = 1e-5  # the two feet differ by 2 ppm


class CoordinateUnits(NamedTuple):
    """The units of x, y and z in the outputs."""

    names: tuple[str, ...]  # such as "usft" or "deg"
    factors: Floats  # (3,) from the model's coordinates

    @classmethod
    def of(cls, system: System | None, length_unit: str) -> "CoordinateUnits":
        """The units of the crs, or metres without one, unless the setting `length_unit` asks for another.

        A crs in feet keeps its own foot, whichever is named: the other would shift its coordinates by metres.
        """
        own = np.ones(3) if system is None else system.units
        names = [unit_named(size) for size in own.tolist()]
        factors = np.ones(3)
        for axis in np.flatnonzero(~np.isnan(own)).tolist() if length_unit else ():
            if abs(own[axis] / METRES[length_unit] - 1) > SAME_FOOT:
                names[axis] = length_unit
                factors[axis] = own[axis] / METRES[length_unit]
        return cls(tuple(names), factors)

    def applied_to(self, coordinates: Floats) -> Floats:
        """Convert the model's coordinates (points, dim).

        One that was typed with up to 15 digits comes back as it was typed.
        """
        factors = self.factors[: coordinates.shape[1]]
        if (factors == 1).all():
            return coordinates
        scaled = coordinates * factors
        digits = 14 - np.floor(np.log10(np.nan_to_num(np.abs(scaled)).max(initial=1.0)))
        return np.where(factors == 1, coordinates, scaled.round(int(digits)))


def unit_named(metres: float) -> str:
    """The name of the unit of this size; NaN is the degree."""
    if np.isnan(metres):
        return "deg"
    return next((name for name, size in METRES.items() if abs(metres / size - 1) < 1e-9), f"{metres:.9g} m")
