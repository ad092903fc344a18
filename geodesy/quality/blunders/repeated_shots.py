"""Find one name for two points within one setup, as when the crew forgets to step the point number.

A *sight* here is all pointings from one setup to one name. The readings alone show whether they hit two points.
"""

import numpy as np

from geodesy.instrument.faces import in_first_face
from geodesy.model.kinds import LENGTHS, Kind
from geodesy.model.network import Network
from geodesy.model.observations import wrap_angle
from geodesy.model.setups import setups_of
from geodesy.quality.blunders.causes import CENTRING, Cause, cause_without_size
from geodesy.quality.blunders.wording import describe_reused_names
from normal.common.arrays import Bools, Floats, Ints, any_axis
from normal.common.groupby import first_rows, group_ids
from normal.common.names import pick
from normal.common.wording import quote_names

MAX_CAUSES = 10


def find_repeated_shots(network: Network) -> tuple[Cause, ...]:
    """The sights that hit two points.

    Dropping the readings that fit worst could keep the distance of one point and the direction of the other. So all
    readings of a sight are one cause: a `wrong-point` if other observations place the point, and else a `reused-name`.
    """
    observations = network.observations
    rows = np.flatnonzero(observations.of(*LENGTHS, Kind.DIRECTION, Kind.ZENITH_ANGLE))
    if not len(rows):
        return ()
    setups = setups_of(observations)
    sights = group_ids(setups[rows], observations.end[rows])
    spoilt = _hit_two_points(network, rows, sights, in_first_face(network)[rows])[sights]
    unchecked = _seen_by_one_setup(network, setups)[observations.end[rows]]
    causes = []
    if (spoilt & unchecked).any():
        causes.append(_as_cause(network, "reused-name", rows[spoilt & unchecked]))
    for sight in np.unique(sights[spoilt & ~unchecked])[:MAX_CAUSES].tolist():
        causes.append(_as_cause(network, "wrong-point", rows[sights == sight]))
    return tuple(causes)


def _hit_two_points(network: Network, rows: Ints, sights: Ints, values: Floats) -> Bools:
    """(sights,) whether the readings fall into two groups. `sights` and `values` have one entry for each of `rows`.

    One odd reading is a slip of the pen. So each point must have had its distance read twice, or else the readings
    must split evenly in both a distance and an angle.
    """
    observations = network.observations
    count = int(sights.max()) + 1
    is_length = observations.of(*LENGTHS)[rows]
    series = group_ids(sights, observations.kind[rows], network.orientations[rows])  # readings that should be equal
    first = first_rows(series)[series]
    sight_lengths = np.zeros(count)
    np.maximum.at(sight_lengths, sights[is_length], values[is_length])
    gaps = values - values[first]
    gaps = np.where(is_length, np.abs(gaps), np.abs(wrap_angle(gaps)) * sight_lengths[sights])  # in metres
    pole_changes = np.abs(observations.to_height[rows] - observations.to_height[rows[first]])
    differs_from_first = gaps > CENTRING + pole_changes

    sizes = np.bincount(series)[series]
    differing = np.bincount(series, differs_from_first)[series]
    minorities = np.minimum(differing, sizes - differing)  # the size of the smaller group in each reading's series
    splits_evenly = 2 * minorities == sizes

    def in_sight(marked: Bools) -> Bools:
        return np.bincount(sights, marked, count) > 0

    read_twice = in_sight(is_length & (minorities > 1))
    return read_twice | (in_sight(splits_evenly & is_length) & in_sight(splits_evenly & ~is_length))


def _as_cause(network: Network, kind: str, rows: Ints) -> Cause:
    """The cause that says that these shots give one name to different points."""
    observations = network.observations
    names = pick(network.points, np.unique(observations.end[rows]))
    stations = pick(network.points, np.unique(observations.start[rows]))
    return cause_without_size(
        kind, f"{describe_reused_names(names)} among the shots from {quote_names(stations)}", rows
    )


def _seen_by_one_setup(network: Network, setups: Ints) -> Bools:
    """(points + 1,) the new points that are nothing but targets of one setup. The last entry takes the −1 of "none"."""
    observations = network.observations
    count = len(network.points)
    with_target = np.flatnonzero(observations.end >= 0)
    one_per_sight = with_target[first_rows(group_ids(setups[with_target], observations.end[with_target]))]
    alone = np.bincount(observations.end[one_per_sight], minlength=count + 1) == 1
    alone[observations.start] = False
    alone[observations.back] = False
    alone[:count] &= ~any_axis(network.fixed[:, :2])
    return np.asarray(alone)
