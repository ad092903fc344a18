"""Two epochs of simulated networks, with known shifts."""

from dataclasses import replace
from itertools import combinations

import numpy as np

import geodesy
from tests.support.simulated_surveys import Field

KINDS = {
    "plane": "distance direction",
    "distances": "distance",
    "directions": "direction",
    "space": "slope-distance direction zenith-angle",
    "levelling": "height-diff",
}


def site(count, kinds="plane", seed=0):
    return np.random.default_rng(seed).uniform(0, [500, 500, 150], (count, 3))[
        :, : 2 + (kinds in ("space", "levelling"))
    ]


def epoch(places, kinds, seed, given=None, **sigmas):
    pairs = np.array(list(combinations(range(len(places)), 2)))
    pairs = np.r_[pairs, pairs[:, ::-1]] if "direction" in KINDS[kinds] else pairs
    network = Field(places, seed=seed, **sigmas).observe(KINDS[kinds], pairs).network(range(len(places)), fixed=False)
    return replace(network, coordinates=places if given is None else given)


def shifted(count, moved, kinds, seed, size=10):
    """Two epochs, and the true shifts: each its own way, by so many of its coordinates' largest standard deviation."""
    random, places = np.random.default_rng(seed), site(count, kinds, seed)
    first = epoch(places, kinds, 2 * seed)
    sigmas = 2**0.5 * geodesy.adjust(first, plan=True).ellipsoids.semi_axes[:, :1]
    ways = random.standard_normal(places.shape) * first.observed
    shifts = size * sigmas * ways / np.linalg.norm(ways, axis=1)[:, None] * (random.permutation(count) < moved)[:, None]
    return first, epoch(places + shifts, kinds, 2 * seed + 1, places), shifts


def symposium():
    """Tables 1 and 2 of "Сборник с доклади от XXXIV Международен симпозиум", p. 119, levelled with 0.8 mm a root km.

    https://viewer.joomag.com/Сборник-с-доклади-от-xxxiv-Международен-симпозиум/0728805001744810540/p119
    Its authors and year are not known to us.
    """
    lines = list(zip(combinations(("10", "11", "12", "13"), 2), (211, 60, 216, 169, 205, 68), strict=True))
    return [
        geodesy.Network.build(
            dict.fromkeys(("10", "11", "12", "13"), (None, None, None)),
            [
                {"kind": "height-diff", "from": start, "to": end, "value": value, "sigma": 8e-4 * (length / 1e3) ** 0.5}
                for ((start, end), length), value in zip(lines, values, strict=True)
            ],
        )
        for values in (
            (-0.3274, -0.1887, -0.4187, 0.1392, -0.0915, -0.2304),
            (-0.3250, -0.1861, -0.4163, 0.1394, -0.0916, -0.2306),
        )
    ]
