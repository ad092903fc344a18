"""Each kind of observation as a function of its sights: the value, and the derivatives by the sights.

A sight is target minus station, along the axes that the kind sees: (rows, targets, axes). Only an angle has two
targets. `compass` turns (x, y) into (across, north), where across is east for clockwise angles and else west.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from geodesy.model.observations import AZIMUTHS, BY_GNSS, LENGTHS, Kind
from normal.common.arrays import Floats, norms

Formula = Callable[[Floats, Floats], tuple[Floats, Floats]]


def _inverse(values: Floats) -> Floats:
    """Zero for zero: a sight without length has no direction, and sits out one step."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def length(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    lengths = norms(sights)
    return lengths[:, 0], sights * _inverse(lengths)[..., None]


def bearing(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    across, north = (sights[:, 0] @ compass).T
    derivatives = np.stack([north, -across], axis=1) * _inverse(across**2 + north**2)[:, None]
    return np.arctan2(across, north), (derivatives @ compass.T)[:, None]


def angle(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    (fore, by_fore), (back, by_back) = bearing(sights[:, :1], compass), bearing(sights[:, 1:], compass)
    return fore - back, np.concatenate([by_fore, -by_back], axis=1)


def zenith_angle(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    level, up = sights[..., :2], sights[..., 2:]
    reach = norms(level)[..., None]
    derivatives = np.concatenate([level * up * _inverse(reach), -reach], axis=2) * _inverse(reach**2 + up**2)
    return np.arctan2(reach, up)[:, 0, 0], derivatives


def along(axis: int, sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    return sights[:, 0, axis], np.broadcast_to(np.eye(sights.shape[2])[axis], sights.shape)


def component(sights: Floats, compass: Floats) -> tuple[Floats, Floats]:
    return sights[:, 0, 0], np.ones_like(sights)


FORMULAS: dict[Kind, Formula] = dict.fromkeys(Kind, component) | {
    **dict.fromkeys(LENGTHS, length),
    **dict.fromkeys(AZIMUTHS, bearing),
    **{kind: partial(along, at % 3) for at, kind in enumerate(BY_GNSS)},
    Kind.DIRECTION: bearing,  # less its set's orientation
    Kind.ANGLE: angle,
    Kind.ZENITH_ANGLE: zenith_angle,
}
