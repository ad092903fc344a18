"""The kinds of observation that are the three components of a vector.

A network has one row for each component, but files give a vector in one row or one element. Readers and writers use
these triples to take it apart and to put it together.
"""

import numpy as np

from geodesy.model.kinds import Kind
from normal.common.arrays import Ints

# Each as its first, second and third component.
DIFFERENCE = Kind.DX, Kind.DY, Kind.DZ
COORDINATE = Kind.COORDINATE_X, Kind.COORDINATE_Y, Kind.COORDINATE_Z
BASELINE = Kind.GNSS_X, Kind.GNSS_Y, Kind.GNSS_Z
POSITION = Kind.POSITION_X, Kind.POSITION_Y, Kind.POSITION_Z
HORIZON_BASELINE = Kind.HORIZON_E, Kind.HORIZON_N, Kind.HORIZON_U

_VECTORS = DIFFERENCE, COORDINATE, BASELINE, POSITION, HORIZON_BASELINE


def component_axes(kinds: Ints) -> Ints:
    """For each of the `kinds` (rows,), which component of a vector it is: 0, 1 or 2; or −1 if it is none."""
    axes = np.full(len(kinds), -1)
    for axis, components in enumerate(zip(*_VECTORS, strict=True)):
        axes[np.isin(kinds, components)] = axis
    return axes
