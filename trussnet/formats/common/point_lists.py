"""What the readers of bare lists of points share.

Such a list is the input of `transform`; NaN marks a missing coordinate.
"""

import numpy as np

from normal.common.arrays import Floats
from normal.common.errors import InputError


def drop_empty_z(coordinates: Floats, place: object) -> Floats:
    """(points, 2 or 3) from (points, 3): without z if no point has one. Refuses a list without any coordinate."""
    if np.isnan(coordinates).all():
        raise InputError(f"{place}: no point has coordinates; give them as x, y and z")
    dim = 2 if np.isnan(coordinates[:, 2]).all() else 3
    return coordinates[:, :dim]
