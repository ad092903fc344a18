"""Points that come out at one place, as they do when a name is mistyped in a field book."""

import numpy as np

from geodesy.earth.positions import in_metres
from geodesy.model.network import Network
from normal.common.arrays import Floats

NEAR = 0.05  # metres
MOST_NAMED = 5


def twins(network: Network, coordinates: Floats) -> list[str]:
    """Warnings about points without given coordinates that lie where another does, or are spelt nearly like one."""
    new = np.asarray((np.isnan(network.coordinates) & network.observed)[:, :2].all(axis=1))
    if not any(network.observations.setups) or not new.any():
        return []
    from scipy.spatial import KDTree

    places, names = in_metres(network, coordinates), network.points
    placed = np.flatnonzero(~np.isnan(places[:, :2]).any(axis=1))
    first, second = placed[KDTree(places[placed, :2]).query_pairs(NEAR, output_type="ndarray")].T
    level = ~(np.abs(places[first, 2:] - places[second, 2:]) > NEAR).any(axis=1)
    close = (new[first] | new[second]) & level
    pairs = dict.fromkeys(sorted(zip(first[close].tolist(), second[close].tolist(), strict=True)), "lie at one place")
    spelt: dict[str, int] = {}
    for row, name in enumerate(names):
        other = spelt.setdefault(name.casefold().replace(" ", "").replace("o", "0").lstrip("0"), row)
        if other != row and (new[row] or new[other]):
            pairs.setdefault((other, row), "are spelt nearly alike")
    found = [
        f"the points {names[one]!r} and {names[two]!r} {why}; if they are one, correct the name"
        for (one, two), why in list(pairs.items())[:MOST_NAMED]
    ]
    return found + [f"{len(pairs) - MOST_NAMED} more pairs of points may each be one"] * (len(pairs) > MOST_NAMED)
