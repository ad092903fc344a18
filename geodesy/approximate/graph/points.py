"""The points and their places, in the working axes and from an origin among the known points.

The first axis points north and the second a quarter turn on in the network's sense of angles, so that a bearing is
the argument of a complex number. A coordinate that is not known yet is NaN.
"""

import numpy as np
from numpy.typing import NDArray

from geodesy.model.network import Network
from geodesy.model.observations import COORDINATES
from normal.common.arrays import Bools, Floats

Complexes = NDArray[np.complex128]

PLANE, SPACE, HEIGHT = slice(0, 2), slice(0, 3), slice(2, 3)


class Points:
    """What is known and what is wanted at the start; places and masks are (points, 3)."""

    def __init__(self, network: Network) -> None:
        self.axes, self._dim = np.eye(3), network.dim  # `xyz @ axes` is in the working axes
        self.axes[:2, :2] = network.compass[:, ::-1]
        masks = np.pad([network.observed, network.fixed], ((0, 0), (0, 0), (0, 3 - network.dim)))
        self.wanted, fixed = _permuted(masks, self.axes) != 0
        known = np.where(self.wanted, _permuted(_known_coordinates(network), self.axes), np.nan)
        self.given = ~np.isnan(known)
        self.fixed = fixed & self.given
        self._origin = (np.nansum(known, axis=0) / self.given.sum(axis=0).clip(min=1)).round()
        self.places: Floats = known - self._origin
        # A point that only dx or only dy reaches needs just one coordinate in the plane; any value does for the other.
        idle = self.wanted[:, PLANE].any(axis=1, keepdims=True) & ~self.wanted[:, PLANE]
        self.places[:, PLANE][idle] = 0

    def coordinates(self, places: Floats) -> Floats:
        """Places (..., 3) as the network has them, (..., dim)."""
        return _permuted(places + self._origin, self.axes.T)[..., : self._dim]


def as_complex(places: Floats) -> Complexes:
    return places[..., 0] + 1j * places[..., 1]


def as_pairs(places: Complexes) -> Floats:
    return np.stack([places.real, places.imag], axis=-1)


def complete(places: Floats) -> Bools:
    """Which points have all their coordinates."""
    return np.asarray(~np.isnan(places).any(axis=-1))


def _permuted(places: Floats | Bools, axes: Floats) -> Floats:
    """`places @ axes` for axes that only swap and reverse, without spreading NaN."""
    return np.asarray(places[..., np.abs(axes).argmax(axis=0)] * axes.sum(axis=0))


def _known_coordinates(network: Network) -> Floats:
    """(points, 3) in the network's axes: given, or else the mean of those observed."""
    table, count = network.observations, len(network.points)
    known = np.full((count, 3), np.nan)
    for axis, kind in enumerate(COORDINATES[:3]):
        rows = table.of(kind) & ~np.isnan(table.value)
        times = np.bincount(table.start[rows], minlength=count)
        np.divide(np.bincount(table.start[rows], table.value[rows], count), times, out=known[:, axis], where=times > 0)
    np.copyto(known[:, : network.dim], network.coordinates, where=~np.isnan(network.coordinates))
    return known
