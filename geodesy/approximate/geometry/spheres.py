"""Intersect spheres about known centres, for many new points at once and in one, two or three dimensions.

Centres that lie in one plane, or in the plane on one line, leave two positions that are mirror images. So both are
always computed, and their sums of squares tell whether one of them is false.

*Places* are coordinates in the search's own frame, with NaN for those not found yet.
"""

from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, norms

IN_LINE = 1e-8  # the centres' variance along an axis, over the squared radius, below which they do not span that axis
DAMPING = 1e-4  # of the total weight; it keeps a step finite where the spheres only touch
REFINING_STEPS = 3


class SphereIntersection(NamedTuple):
    """The two positions of each new point, the one that fits better first."""

    places: Floats  # (2, ..., dim)
    squares: Floats  # (2, ...) the weighted squares of the misclosures
    strength: Floats  # (...) about the squared sine of the angle at which the spheres cut; −1 if they fix no two points

    def swap(self, where: Bools) -> "SphereIntersection":
        """Put the other position first for these points."""
        places = np.where(where[..., None], self.places[::-1], self.places)
        return SphereIntersection(places, np.where(where, self.squares[::-1], self.squares), self.strength)


def intersect_spheres(centres: Floats, radii: Floats, weights: Floats) -> SphereIntersection:
    """`centres` is (..., spheres, dim). `radii` and `weights` are (..., spheres), with weight 0 for padding."""
    dim = centres.shape[-1]
    used = weights > 0
    shares = used / used.sum(axis=-1, keepdims=True)
    centroid = (shares[..., None] * centres).sum(axis=-2)
    centres = centres - centroid[..., None, :]
    variances, axes = np.linalg.eigh((shares[..., None] * centres).mT @ centres)  # the thinnest axis first

    # Differences of the spheres' equations are linear, and give the position along the centres' wider axes. Their mean
    # gives the distance from the centroid, and so the offset along the thinnest axis, but for its sign.
    powers = shares * (radii**2 - (centres**2).sum(axis=-1))
    min_variance = IN_LINE * (shares * radii**2).sum(axis=-1)[..., None] + 1e-30
    moments = (powers[..., None] * (centres @ axes)).sum(axis=-2)
    along = -moments[..., 1:] / (2 * np.maximum(variances[..., 1:], min_variance))
    offset = np.sqrt((powers.sum(axis=-1) - (along**2).sum(axis=-1)).clip(min=0))[..., None] * axes[..., 0]
    foot = (axes[..., 1:] @ along[..., None])[..., 0]
    places = np.stack([foot + offset, foot - offset])

    def linearise() -> tuple[Floats, Floats]:
        """The unit vectors from the centres to both positions, and the misclosures."""
        chords = places[..., None, :] - centres
        lengths = norms(chords)
        return chords / lengths.clip(min=1e-12)[..., None], radii - lengths

    damping = DAMPING * weights.sum(axis=-1)[..., None, None] * np.eye(dim)
    for _ in range(REFINING_STEPS):
        units, misclosures = linearise()
        weighted = (units * weights[..., None]).mT
        places += np.linalg.solve(weighted @ units + damping, weighted @ misclosures[..., None])[..., 0]
    units, misclosures = linearise()
    squares = (weights * misclosures**2).sum(axis=-1)
    second_is_better = squares[1] < squares[0]
    units = np.where(second_is_better[..., None, None], units[1], units[0]) * used[..., None]
    strength = np.linalg.eigvalsh(units.mT @ units)[..., 0].clip(min=0)
    strength = np.where((variances[..., 1:] > min_variance).all(axis=-1), strength, -1.0)
    return SphereIntersection(centroid + places, squares, strength).swap(second_is_better)
