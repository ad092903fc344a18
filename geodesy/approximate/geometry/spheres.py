"""Where spheres meet, in one, two or three dimensions."""

from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, norms


class Meeting(NamedTuple):
    """The two positions of each point on either side of its centres, the better first."""

    places: Floats  # (2, ..., dim)
    squares: Floats  # (2, ...) weighted squared misclosures
    strength: Floats  # (...) near the squared sine of the angle at which the spheres cut; −1 for centres in one line

    def swapped(self, where: Bools) -> "Meeting":
        places = np.where(where[..., None], self.places[::-1], self.places)
        return Meeting(places, np.where(where, self.squares[::-1], self.squares), self.strength)


def meet(centres: Floats, radii: Floats, weights: Floats) -> Meeting:
    """`centres` is (..., spheres, dim); `radii` and `weights` are (..., spheres), with weight 0 for padding."""
    dim, used = centres.shape[-1], weights > 0
    share = used / used.sum(axis=-1, keepdims=True)
    middle = (share[..., None] * centres).sum(axis=-2)
    arms = centres - middle[..., None, :]
    spread, axes = np.linalg.eigh((share[..., None] * arms).mT @ arms)

    # Differences of the spheres' equations are linear and give the position along the centres' widest axes.
    # Their mean gives the distance from the middle, and so the rest but for its sign.
    power = share * (radii**2 - (arms**2).sum(axis=-1))
    floor = 1e-8 * (share * radii**2).sum(axis=-1)[..., None] + 1e-30
    along = -(power[..., None] * (arms @ axes)).sum(axis=-2)[..., 1:] / (2 * np.maximum(spread[..., 1:], floor))
    off = np.sqrt((power.sum(axis=-1) - (along**2).sum(axis=-1)).clip(min=0))[..., None] * axes[..., 0]
    foot = (axes[..., 1:] @ along[..., None])[..., 0]
    places = np.stack([foot + off, foot - off])

    def sights() -> tuple[Floats, Floats]:
        chords = places[..., None, :] - arms
        length = norms(chords)
        return chords / length.clip(min=1e-12)[..., None], radii - length

    damping = 1e-4 * weights.sum(axis=-1)[..., None, None] * np.eye(dim)
    for _ in range(3):
        units, gaps = sights()
        weighted = (units * weights[..., None]).mT
        places += np.linalg.solve(weighted @ units + damping, weighted @ gaps[..., None])[..., 0]
    units, gaps = sights()
    squares = (weights * gaps**2).sum(axis=-1)
    swap = squares[1] < squares[0]
    units = np.where(swap[..., None, None], units[1], units[0]) * used[..., None]
    strength = np.linalg.eigvalsh(units.mT @ units)[..., 0].clip(min=0)
    strength = np.where((spread[..., 1:] > floor).all(axis=-1), strength, -1.0)
    return Meeting(middle + places, squares, strength).swapped(swap)
