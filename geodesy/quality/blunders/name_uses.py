"""Check the names in a field book against each other, without any coordinates.

A *use* is one name in one setup, as its station or as a target. A setup's directions and distances give the distances
between its own points. If another setup, or the control, gives the same distance between the same two names, it
confirms both uses; if it gives another, one of them stands for a different point.
"""

from typing import NamedTuple

import numpy as np

from geodesy.earth.positions import in_metres
from geodesy.model.kinds import ANGULAR, HEIGHT_DIFFERENCES, HORIZONTAL_DISTANCES, LENGTHS, SLOPE_DISTANCES, Kind
from geodesy.model.network import Network
from geodesy.model.setups import setups_of
from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.groupby import first_rows, group_ids, group_medians

NEIGHBOURS = 20  # points of its set with which each is compared; all pairs would be too many in a detail survey


class NameUses(NamedTuple):
    """All uses of names in a network. The first four arrays are (uses,)."""

    setups: Ints
    points: Ints
    is_station: Bools
    distances: Floats  # horizontal, from the station; NaN unless it was measured together with a direction
    of_start: Ints  # (observations,) the use that each one's station is, or −1 if no total station made it
    of_end: Ints  # (observations,) the same for its target


def distance_tolerance(distances: Floats) -> Floats:
    """By how much two measurements of a distance may differ: 3 cm for centring, and 500 ppm for a map's scale."""
    return 0.03 + 5e-4 * distances


def find_uses(network: Network, values: Floats) -> NameUses:
    """`values` are those of the observations in the first face."""
    observations = network.observations
    trigonometric = observations.of(*HEIGHT_DIFFERENCES) & (observations.to_height != 0)
    rows = np.flatnonzero(observations.of(*LENGTHS, *ANGULAR) | trigonometric)
    setups = np.tile(setups_of(observations)[rows], 2)
    points = np.r_[observations.start[rows], observations.end[rows]]
    uses = group_ids(setups, points)
    first = first_rows(uses)
    of_start, of_end = np.full((2, len(observations)), -1)
    of_start[rows], of_end[rows] = uses.reshape(2, -1)

    def measured(*kinds: Kind) -> Floats:
        """(uses,) the median of the values of these kinds that have each use as their target, or NaN."""
        of_kinds = observations.of(*kinds)
        return group_medians(of_end[of_kinds], values[of_kinds], len(first))

    horizontal = measured(*HORIZONTAL_DISTANCES)
    reduced = measured(*SLOPE_DISTANCES) * np.sin(measured(Kind.ZENITH_ANGLE))
    distances = np.where(np.isnan(horizontal), reduced, horizontal)
    distances[np.isnan(measured(Kind.DIRECTION))] = np.nan
    is_station = first < len(rows)  # `points` lists all stations before all targets
    return NameUses(setups[first], points[first], is_station, np.where(is_station, 0.0, distances), of_start, of_end)


def compare_uses(network: Network, uses: NameUses, values: Floats, comparable: Bools) -> tuple[Bools, Bools]:
    """(uses,) those with some distance that is confirmed, and those with some distance that is contradicted."""
    ends, lengths = _distances_within_sets(network, uses, values, comparable)
    points = np.sort(uses.points[ends], axis=0)
    pairs = points[0] * len(network.points) + points[1]
    # One distance for each pair of names in each setup, sorted so that those of a pair follow each other by size.
    kept = first_rows(group_ids(pairs, uses.setups[ends[0]])) if len(pairs) else pairs
    kept = kept[np.lexsort((lengths[kept], pairs[kept]))]
    ends, lengths, points, pairs = ends[:, kept], lengths[kept], points[:, kept], pairs[kept]

    control = np.where(network.fixed[:, :2], in_metres(network, network.coordinates)[:, :2], np.nan)
    from_control = norms(control[points[1]] - control[points[0]])
    tolerances = distance_tolerance(lengths)
    compared = ~np.isnan(from_control)
    agrees = np.abs(from_control - lengths) < tolerances
    same_pair_as_next = np.diff(pairs) == 0
    agrees_with_next = same_pair_as_next & (np.diff(lengths) < tolerances[1:])
    for side in (slice(1, None), slice(-1)):  # a comparison counts for the later and for the earlier of two
        compared[side] |= same_pair_as_next
        agrees[side] |= agrees_with_next
    confirmed, contradicted = np.zeros((2, len(uses.points)), bool)
    confirmed[ends[:, agrees]] = True
    contradicted[ends[:, compared & ~agrees]] = True
    return confirmed, contradicted


def _distances_within_sets(network: Network, uses: NameUses, values: Floats, comparable: Bools) -> tuple[Ints, Floats]:
    """Pairs of uses (2, pairs) and their distances: from each station to its targets, and between a set's targets."""
    rows = np.flatnonzero((network.orientations >= 0) & comparable[uses.of_end])
    if len(rows):
        rows = rows[first_rows(group_ids(network.orientations[rows], uses.of_end[rows]))]
    rows = rows[np.argsort(network.orientations[rows], kind="stable")]
    sets, targets = network.orientations[rows], uses.of_end[rows]
    places = uses.distances[targets] * np.exp(1j * values[rows])  # polar, about the station
    first = [uses.of_start[rows]]
    second = [targets]
    lengths = [uses.distances[targets]]
    for step in range(1, NEIGHBOURS + 1):
        earlier = np.flatnonzero(sets[step:] == sets[:-step])
        first.append(targets[earlier])
        second.append(targets[earlier + step])
        lengths.append(np.abs(places[earlier] - places[earlier + step]))
    return np.stack([np.concatenate(first), np.concatenate(second)]), np.concatenate(lengths)
