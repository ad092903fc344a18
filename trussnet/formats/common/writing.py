"""What the writers of tables and of Gama files spell alike: the axes that are held, and the units of angles."""

import numpy as np

from geodesy.model.kinds import ANGULAR
from geodesy.model.network import Network
from normal.common.arrays import Bools
from normal.common.names import Names, pick
from normal.common.units import RADIANS

_LETTERS = ("", "x", "y", "xy", "z", "xz", "yz", "xyz")  # by the sum of 1 for x, 2 for y and 4 for z


def axis_letters(mask: Bools) -> Names:
    """The marked axes of each row of a mask (rows, dim), as in `xy`."""
    return pick(_LETTERS, mask @ (1 << np.arange(mask.shape[1])))


def angle_units(network: Network) -> list[str]:
    """The unit in which each observation is to be written: gon for an angle that has none, and "" for a length."""
    table = network.observations
    units = np.array(table.units or [""] * len(table), object)
    units[~np.fromiter(map(RADIANS.__contains__, units), bool, len(units))] = "gon"
    units[~table.of(*ANGULAR)] = ""
    return list(units)
