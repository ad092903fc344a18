"""The observation equations on a flat earth: each value as a function of its sights, with its derivatives.

A *sight* is the vector from the station to a target. Every formula takes

- `sights`, (observations, targets, axes), along those axes only on which the kind depends. Only an angle has two
  targets: the foresight, then the backsight;
- `compass`, (2, 2), which turns (x, y) into (across, north). Across is east for clockwise angles, and else west.

It returns the values (observations,), and their derivatives by the sights, in the shape of `sights`.
"""

from collections.abc import Callable

import numpy as np

from normal.common.arrays import Floats, norms

Formula = Callable[[Floats, Floats], tuple[Floats, Floats]]


def length(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    """The length of the sight: horizontal if it has two axes, and along the slope if it has three."""
    lengths = norms(sights)
    return lengths[:, 0], sights * _reciprocal(lengths)[..., None]


def bearing(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    """The horizontal angle from north to the sight."""
    across, north = (sights[:, 0] @ compass).T
    derivatives = np.stack([north, -across], axis=1) * _reciprocal(across**2 + north**2)[:, None]
    return np.arctan2(across, north), (derivatives @ compass.T)[:, None]


def angle(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    """The horizontal angle from the backsight to the foresight."""
    fore, by_fore = bearing(sights[:, :1], compass)
    back, by_back = bearing(sights[:, 1:], compass)
    return fore - back, np.concatenate([by_fore, -by_back], axis=1)


def zenith_angle(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    """The angle from the z axis to the sight."""
    horizontal, up = sights[..., :2], sights[..., 2:]
    distance = norms(horizontal)[..., None]
    derivatives = np.concatenate([horizontal * up * _reciprocal(distance), -distance], axis=2)
    return np.arctan2(distance, up)[:, 0, 0], derivatives * _reciprocal(distance**2 + up**2)


def component(axis: int) -> Formula:
    """The formula for the sight's component along x, y or z, which are 0, 1 and 2."""

    def formula(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
        axis_count = sights.shape[2]
        column = axis if axis_count > 1 else 0  # a sight with one axis is that component already
        return sights[:, 0, column], np.broadcast_to(np.eye(axis_count)[column], sights.shape)

    return formula


def _reciprocal(values: Floats) -> Floats:
    """1/values, but zero for zero: a sight without length has no direction, and sits out one iteration."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
