"""Find points of a field book that may be one point under two names, as a mistyped name makes them."""

import numpy as np

from geodesy import messages
from geodesy.earth.positions import in_metres
from geodesy.model.network import Network
from normal.common.arrays import Bools, Floats
from normal.common.diagnostics import Diagnostic

SAME_PLACE = 0.05  # metres; two marks are hardly ever set so close
MAX_NAMED = 5  # pairs


def find_duplicate_points(network: Network, coordinates: Floats) -> list[Diagnostic]:
    """Warn of new points, those without given coordinates, that are adjusted onto another or spelt nearly like one."""
    is_new = np.asarray((np.isnan(network.coordinates) & network.observed)[:, :2].all(axis=1))
    is_field_book = any(network.observations.setups)
    if not is_field_book or not is_new.any():
        return []
    likeness = dict.fromkeys(_pairs_at_one_place(in_metres(network, coordinates), is_new), "lie at one place")
    first_with_spelling: dict[str, int] = {}
    for point, name in enumerate(network.points):
        # Case, blanks, leading zeros and the letter O for a zero are the usual slips.
        spelling = name.casefold().replace(" ", "").replace("o", "0").lstrip("0")
        other = first_with_spelling.setdefault(spelling, point)
        if other != point and (is_new[point] or is_new[other]):
            likeness.setdefault((other, point), "are spelt nearly alike")
    diagnostics = []
    for pair, text in list(likeness.items())[:MAX_NAMED]:
        first, second = (network.points[point] for point in pair)
        diagnostics.append(messages.DUPLICATE_POINTS(points=(first, second), first=first, second=second, likeness=text))
    if len(likeness) > MAX_NAMED:
        diagnostics.append(messages.MORE_DUPLICATE_POINTS(count=len(likeness) - MAX_NAMED))
    return diagnostics


def _pairs_at_one_place(places: Floats, is_new: Bools) -> list[tuple[int, int]]:
    """The pairs with a new point that coincide in the plane, and in height if both have one."""
    from scipy.spatial import KDTree

    placed = np.flatnonzero(~np.isnan(places[:, :2]).any(axis=1))
    first, second = placed[KDTree(places[placed, :2]).query_pairs(SAME_PLACE, output_type="ndarray")].T
    same_height = ~(np.abs(places[first, 2:] - places[second, 2:]) > SAME_PLACE).any(axis=1)
    kept = (is_new[first] | is_new[second]) & same_height
    return sorted(zip(first[kept].tolist(), second[kept].tolist(), strict=True))
