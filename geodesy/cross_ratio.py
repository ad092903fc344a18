"""The condition that four directions put on four points of one line (Ansermet, 1962)."""

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Floats
from normal.common.checks import as_readonly_array
from normal.common.errors import InputError


def cross_ratio_condition(directions: ArrayLike, lengths: ArrayLike) -> tuple[Floats, float]:
    """c and w of the exact condition c·(dAB, dBC, dCD) + w = 0, scaled so that c starts with 1.

    `directions` to A, B, C, D are in radians, from any station off their line. `lengths` are provisional AB, BC, CD.
    The sines of the angles between the directions have the cross-ratio (CA/CB) : (DA/DB) of the points.
    """
    a, b, c, d = as_readonly_array(directions, "directions", (4,), float)
    x, y, z = as_readonly_array(lengths, "lengths", (3,), float)
    if not 0 < np.min([x, y, z]) <= np.max([x, y, z]) < np.inf:
        raise InputError("the three lengths must be finite and above zero")
    with np.errstate(all="ignore"):
        seen = np.sin(c - a) * np.sin(d - b) / (np.sin(c - b) * np.sin(d - a))
    if not 1 < seen < np.inf:
        raise InputError("the directions must be four different ones, to the points in their order along the line")
    whole = x + y + z
    by_log = np.array([1 / (x + y), 1 / (x + y) + 1 / (y + z) - 1 / y, 1 / (y + z)]) - 1 / whole
    return by_log / by_log[0], float(np.log((x + y) * (y + z) / (y * whole) / seen) / by_log[0])
