"""The condition that four directions put on four points of one line (Ansermet, 1962).

Seen from any station off their line, the sines of the angles between four points have the same cross-ratio as the
points themselves. So the directions check the three sections of a baseline without the station's position.
"""

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Floats
from normal.common.checks import as_readonly_array
from normal.common.errors import InputError


def cross_ratio_condition(directions: ArrayLike, lengths: ArrayLike) -> tuple[Floats, float]:
    """Linearise the condition that directions to the points A, B, C and D of one line put on its three sections.

    Parameters
    ----------
    directions : array of float, shape (4,)
        To A, B, C and D, in radians, from any station off the line. They count as exact.
    lengths : array of float, shape (3,)
        The provisional lengths AB, BC and CD.

    Returns
    -------
    coefficients : array of float, shape (3,)
    misclosure : float
        Of ``coefficients @ corrections + misclosure = 0``, scaled so that the first coefficient is 1.

    Raises
    ------
    InputError
        If a length is not above zero, or the directions are not those of four points in their order.

    Examples
    --------
    >>> directions = np.arctan([0.0, 1.0, 2.0, 3.0])  # to points a metre apart, from a metre beside the first
    >>> coefficients, misclosure = cross_ratio_condition(directions, [1.0, 1.0, 1.0])
    >>> coefficients.round(9), round(abs(misclosure), 9)
    (array([ 1., -2.,  1.]), 0.0)
    """
    a, b, c, d = as_readonly_array(directions, "directions", (4,), float)
    ab, bc, cd = as_readonly_array(lengths, "lengths", (3,), float)
    if not 0 < np.min([ab, bc, cd]) <= np.max([ab, bc, cd]) < np.inf:
        raise InputError("the three lengths must be finite and above zero")
    with np.errstate(all="ignore"):
        observed = np.sin(c - a) * np.sin(d - b) / (np.sin(c - b) * np.sin(d - a))
    if not 1 < observed < np.inf:
        raise InputError("the directions must be four different ones, to the points in their order along the line")
    ac = ab + bc
    bd = bc + cd
    ad = ab + bc + cd
    computed = ac * bd / (bc * ad)
    derivatives = np.array([1 / ac, 1 / ac + 1 / bd - 1 / bc, 1 / bd]) - 1 / ad  # of the logarithm of that
    return derivatives / derivatives[0], float(np.log(computed / observed) / derivatives[0])
