"""What the writers of tables and of Gama files spell alike."""

import numpy as np

from geodesy.model.network import Network
from geodesy.model.observations import ANGULAR, RADIANS
from normal.common.arrays import Bools
from normal.common.names import Names, pick

_LETTERS = ("", "x", "y", "xy", "z", "xz", "yz", "xyz")


def letters(mask: Bools) -> Names:
    """Each row's axes, as in `xy`."""
    return pick(_LETTERS, mask @ (1 << np.arange(mask.shape[1])))


def angle_units(network: Network) -> list[str]:
    """How each angle is to be written; gon where the model does not say, and "" for a length."""
    table = network.observations
    units = np.array(table.units or [""] * len(table), object)
    units[~np.fromiter(map(RADIANS.__contains__, units), bool, len(units))] = "gon"
    units[~table.of(*ANGULAR)] = ""
    return list(units)
