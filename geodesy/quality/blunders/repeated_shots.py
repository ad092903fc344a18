"""One name for two points within one setup, as when the crew forgets to step the number."""

import numpy as np

from geodesy.instrument.faces import in_first_face
from geodesy.model.network import Network
from geodesy.model.observations import LENGTHS, Kind, wrap_angle
from geodesy.model.setups import setups_of
from geodesy.quality.blunders.causes import Cause
from normal.common.arrays import Bools, Floats, Ints, any_axis
from normal.common.groupby import first_rows, group_ids
from normal.common.names import pick
from normal.common.wording import quote_names

APART = 0.1  # metres between two points that are not one
MOST_CAUSES = 10


def find_repeated_shots(network: Network) -> tuple[Cause, ...]:
    """The names whose pointings from one setup hit two points.

    Dropping the readings that fit worst could keep the distance of one point and the direction of the other. So all
    those pointings are one cause: a `wrong-point` if other observations place the point, and else a `reused-name`.
    """
    table, setups = network.observations, setups_of(network.observations)
    rows = np.flatnonzero(table.of(*LENGTHS, Kind.DIRECTION, Kind.ZENITH_ANGLE))
    if not len(rows):
        return ()
    sights = group_ids(setups[rows], table.end[rows])
    spoilt = _hit_two_points(network, rows, sights, in_first_face(network)[rows])[sights]
    unchecked = _seen_by_one_setup(network, setups)[table.end[rows]]
    causes = [_cause(network, "reused-name", rows[spoilt & unchecked])] if (spoilt & unchecked).any() else []
    for sight in np.unique(sights[spoilt & ~unchecked])[:MOST_CAUSES].tolist():
        causes.append(_cause(network, "wrong-point", rows[sights == sight]))
    return tuple(causes)


def _hit_two_points(network: Network, rows: Ints, sights: Ints, values: Floats) -> Bools:
    """(sights,) Each point must have been read twice, or else differ in two kinds: one odd reading is a slip."""
    table, count = network.observations, int(sights.max()) + 1
    is_length = table.of(*LENGTHS)[rows]
    alike = group_ids(sights, table.kind[rows], network.orientations[rows])  # of one kind, and one zero of the circle
    first = first_rows(alike)[alike]
    gaps = values - values[first]
    lifts = np.abs(table.to_height[rows] - table.to_height[rows[first]])  # the pole may have been drawn out between
    reaches = np.zeros(count)
    np.maximum.at(reaches, sights[is_length], values[is_length])
    differs = np.where(is_length, np.abs(gaps), np.abs(wrap_angle(gaps)) * reaches[sights]) > APART + lifts
    odd, total = np.bincount(alike, differs)[alike], np.bincount(alike)[alike]
    fewer = np.minimum(odd, total - odd)
    twice = np.bincount(sights, is_length & (fewer > 1), count) > 0
    tied = 2 * fewer == total
    tied_lengths, tied_angles = (np.bincount(sights, tied & own, count) > 0 for own in (is_length, ~is_length))
    return np.asarray(twice | (tied_lengths & tied_angles))


def _cause(network: Network, kind: str, rows: Ints) -> Cause:
    table = network.observations
    names, stations = (pick(network.points, np.unique(end[rows])) for end in (table.end, table.start))
    subject = (
        f"the name {quote_names(names)} serves" if len(names) == 1 else f"the names {quote_names(names)} each serve"
    )
    text = f"{subject} for different points among the shots from {quote_names(stations)}"
    return Cause(kind, text, rows, np.empty(0), np.empty(0), np.nan, _shares=np.full(len(rows), np.nan))


def _seen_by_one_setup(network: Network, setups: Ints) -> Bools:
    """(points + 1,) the new points that are nothing but targets of one setup; the last entry is for no target."""
    table, count = network.observations, len(network.points)
    sighted = np.flatnonzero(table.end >= 0)
    uses = sighted[first_rows(group_ids(setups[sighted], table.end[sighted]))]
    alone = np.bincount(table.end[uses], minlength=count + 1) == 1
    alone[table.start], alone[table.back] = False, False
    alone[:count] &= ~any_axis(network.fixed[:, :2])
    return np.asarray(alone)
