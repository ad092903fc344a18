"""Arrange a network's observations in the groups of a GNU Gama file, for `writer`.

A group is one element, and holds one family of kinds. Some rows are *bound* to one group: the directions of a set,
correlated rows, and the components of a vector. Each row's *leader* is the first of those that it is bound to. A *run*
is a shortest stretch of rows that parts no bound ones.
"""

from itertools import pairwise

import numpy as np

from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from normal.common.arrays import Bools, Ints
from normal.common.checks import ProblemList
from normal.common.graphs import component_labels
from trussnet.formats.common.vector_kinds import COORDINATE, DIFFERENCE

# By the tag of a group: its family of kinds.
_FAMILIES = {
    "obs": (Kind.DISTANCE, Kind.SLOPE_DISTANCE, Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH, Kind.ZENITH_ANGLE),
    "height-differences": (Kind.HEIGHT_DIFF,),
    "vectors": DIFFERENCE,
    "coordinates": COORDINATE,
}
GROUP_TAGS = tuple(_FAMILIES)


def group_kinds(kinds: Ints) -> Ints:
    """For each of the `kinds` (rows,), the index of its group in GROUP_TAGS. All must be kinds that Gama has."""
    return np.select([np.isin(kinds, family) for family in _FAMILIES.values()], range(len(_FAMILIES)), -1)


def find_continuations(network: Network) -> Bools:
    """Which rows share an element with the row before: dy and dz of a vector, y and z of an observed point.

    Raises InputError if a vector, or the x and y of a point, do not stand together.
    """
    table = network.observations
    extern = np.array(table.extern or [""] * len(table), object)
    # An extra False at the end lets follows[1:] say whether the next row continues each row.
    follows = np.zeros(len(table) + 1, bool)
    for vector in (DIFFERENCE, COORDINATE):
        for component, next_component in pairwise(vector):
            follows[1:-1] |= (table.kind[:-1] == component) & (table.kind[1:] == next_component)
    follows[1:-1] &= (np.diff(table.start) == 0) & (np.diff(table.end) == 0) & (extern[1:] == extern[:-1])
    problems = ProblemList()
    problems.flag(
        (table.of(Kind.DX, Kind.DY, Kind.COORDINATE_X) & ~follows[1:])
        | (table.of(Kind.DY, Kind.DZ, Kind.COORDINATE_Y) & ~follows[:-1]),
        "",
        lambda i: (
            f"{network.describe(i)}: Gama holds dx, dy and dz, and x and y, only together; "
            "put them in consecutive rows with one extern, or write tables"
        ),
    )
    problems.raise_any()
    return follows[:-1]


def find_leaders(network: Network, follows: Bools) -> Ints:
    """Each row's leader. `follows` is as `find_continuations` gives it."""
    pairs = network.observations.covariances
    sets = network.orientations
    count = len(follows)
    directions = np.flatnonzero(sets >= 0)
    continued = np.flatnonzero(follows)
    first_of_set = directions[np.unique(sets[directions], return_index=True)[1]]
    # The edges of a graph of bound rows: covariances, each direction to the first of its set, and continuations.
    first = np.concatenate([pairs.first, directions, continued])
    second = np.concatenate([pairs.second, first_of_set[sets[directions]], continued - 1])
    labels = component_labels(first, second, count)
    return np.asarray(np.unique(labels, return_index=True)[1][labels])


def run_starts(leaders: Ints) -> Ints:
    """The position at which each run begins, given the leader of the row at each position."""
    last = np.zeros(len(leaders), np.intp)
    np.maximum.at(last, leaders, np.arange(len(leaders)))
    # A run begins where no earlier row is bound to a row at or after that position.
    return np.flatnonzero(np.append(True, np.maximum.accumulate(last[leaders])[:-1] < np.arange(1, len(leaders))))


def find_conflicts(network: Network, order: Ints, leaders: Ints) -> Ints:
    """The first row of each run, in this `order` of the rows, that mixes families or sets, which no
    group could hold.
    """
    starts = run_starts(leaders[order])
    groups = group_kinds(network.observations.kind[order])
    sets = network.orientations[order]
    mixed = np.minimum.reduceat(groups, starts) != np.maximum.reduceat(groups, starts)
    # Whether the run has two sets. A row that is no direction has the set −1, which must not count as the least.
    several = np.minimum.reduceat(np.where(sets < 0, len(sets), sets), starts) < np.maximum.reduceat(sets, starts)
    return np.asarray(order[starts[mixed | several]])
