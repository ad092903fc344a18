"""The frame in which provisional coordinates are computed, and the points that are known in it at the start.

The first axis points north and the second a quarter turn on in the network's sense of angles, so that a bearing is the
argument of a complex number. The origin lies among the known points, which keeps the numbers small. *Places* are
coordinates (points, 3) in this frame, with NaN for each that is not known yet.
"""

import numpy as np
from numpy.typing import NDArray

from geodesy.model.kinds import OWN_COORDINATES
from geodesy.model.network import Network
from normal.common.arrays import Bools, Floats

Complexes = NDArray[np.complex128]

PLANE, SPACE, HEIGHT = slice(0, 2), slice(0, 3), slice(2, 3)  # columns of the places


class WorkingFrame:
    """A flat network's points in the working frame. The places and the masks are (points, 3)."""

    def __init__(self, network: Network) -> None:
        self._dim = network.dim
        self.axes = np.eye(3)  # `xyz @ axes` is along the working axes
        self.axes[:2, :2] = network.compass[:, ::-1]
        masks = np.pad([network.observed, network.fixed], ((0, 0), (0, 0), (0, 3 - network.dim)))
        self.wanted, fixed = _permute(masks, self.axes) != 0
        known = np.where(self.wanted, _permute(_known_coordinates(network), self.axes), np.nan)
        self.given = ~np.isnan(known)
        self.fixed = fixed & self.given
        self._origin = (np.nansum(known, axis=0) / self.given.sum(axis=0).clip(min=1)).round()
        self.places: Floats = known - self._origin
        # A point that only dx or only dy reaches needs just one coordinate in the plane; any value does for the other.
        unneeded = self.wanted[:, PLANE].any(axis=1, keepdims=True) & ~self.wanted[:, PLANE]
        self.places[:, PLANE][unneeded] = 0

    def coordinates(self, places: Floats) -> Floats:
        """Places (..., 3) as the network's own coordinates (..., dim)."""
        return _permute(places + self._origin, self.axes.T)[..., : self._dim]


def as_complex(places: Floats) -> Complexes:
    """The first two axes as one complex number."""
    return places[..., 0] + 1j * places[..., 1]


def as_pairs(places: Complexes) -> Floats:
    """The inverse of `as_complex`."""
    return np.stack([places.real, places.imag], axis=-1)


def is_placed(places: Floats) -> Bools:
    """Which points have all the coordinates that `places` has columns for."""
    return np.asarray(~np.isnan(places).any(axis=-1))


def _permute(places: Floats | Bools, axes: Floats) -> Floats:
    """`places @ axes` for a matrix that only swaps and reverses axes, without spreading NaN."""
    return np.asarray(places[..., np.abs(axes).argmax(axis=0)] * axes.sum(axis=0))


def _known_coordinates(network: Network) -> Floats:
    """(points, 3) in the network's axes: as given, or else the mean of the observed ones."""
    observations = network.observations
    count = len(network.points)
    known = np.full((count, 3), np.nan)
    for axis, kind in enumerate(OWN_COORDINATES):
        rows = observations.of(kind) & ~np.isnan(observations.value)
        counts = np.bincount(observations.start[rows], minlength=count)
        sums = np.bincount(observations.start[rows], observations.value[rows], count)
        np.divide(sums, counts, out=known[:, axis], where=counts > 0)
    np.copyto(known[:, : network.dim], network.coordinates, where=~np.isnan(network.coordinates))
    return known
