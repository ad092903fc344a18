"""One name for different points, too far apart for any linear test: a dummy backsight, numbers that start again, or a
setup under another station's name.

The distance between two points of one setup needs no coordinates, so the setups can check each other's names. Each
use of a name that they do not bear out becomes a point of its own. If that network fits, it shows which lie apart.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodesy.earth.positions import in_metres
from geodesy.estimation.gauss_newton import Iterated
from geodesy.estimation.restarts import DISTORTED, is_distorted, tried
from geodesy.instrument.faces import in_first_face
from geodesy.model.network import Network
from geodesy.model.observations import ANGULAR, LENGTHS, Kind, wrap_angle
from geodesy.model.setups import setups_of
from geodesy.quality.blunders.causes import MOST_NAMED, Cause, cause_text, error_text, setup_text
from geodesy.quality.blunders.repeated_shots import APART, find_repeated_shots
from normal.common.arrays import Bools, Floats, Ints, any_axis, norms, replace_unvalidated
from normal.common.groupby import first_rows, group_ids, group_medians
from normal.common.names import pick
from normal.common.wording import quote_names

ALIKE, ALIKE_SHARE = 0.03, 5e-4  # metres, and a share that allows for a map's scale: two distances that agree
NEIGHBOURS = 20  # points of its setup that each is compared with
MOST_INTERSECTED = 100


class _Uses(NamedTuple):
    """One for each setup and each point that it names, as its station or as a target."""

    setups: Ints
    points: Ints
    stations: Bools
    reaches: Floats  # the horizontal distance from the station; NaN unless it was measured with a direction
    of_start: Ints  # (observations,) the use that each one's station is, or −1 if it is no sight
    of_end: Ints


def find_misnamed(network: Network) -> tuple[Cause, ...]:
    """The names that serve for different points, if the network fits once these are told apart."""
    table = network.observations
    if not table.of(Kind.DIRECTION).any() or not table.of(*LENGTHS).any():
        return ()
    values = in_first_face(network)
    if repeated := find_repeated_shots(network):
        return repeated
    uses = _uses(network, values)
    # A point that is fixed, set up on or measured in another way is parted only where it is contradicted.
    anchored = any_axis(network.fixed[:, :2])
    others = np.r_[table.start, table.end[uses.of_end < 0], table.back]
    anchored[others[others >= 0]] = True
    shared = (np.bincount(uses.points)[uses.points] > 1) | network.fixed[uses.points, :2].all(axis=1)
    polar, loose = ~np.isnan(uses.reaches), shared & ~anchored[uses.points]
    agreeing, differing = _compared(network, uses, values, shared & polar)
    doubted = polar & ~agreeing & (differing | loose)
    # Two setups may agree on each of the two points of a name, so the second trial parts all that are only sighted.
    trials = [doubted] if np.array_equal(doubted, doubted | (polar & loose)) else [doubted, doubted | (polar & loose)]
    for parted in trials:
        placed = np.bincount(uses.points, polar & ~parted) > 0
        unused = loose & ~polar & ~placed[uses.points]
        if (parted | unused).any() and (fit := tried(_parted(network, uses, parted, unused))) and not is_distorted(fit):
            return _causes(network, uses, parted, unused, fit, values)
    return ()


def _uses(network: Network, values: Floats) -> _Uses:
    table = network.observations
    rows = np.flatnonzero(table.of(*LENGTHS, *ANGULAR) | (table.of(Kind.HEIGHT_DIFF) & (table.to_height != 0)))
    setups, points = np.tile(setups_of(table)[rows], 2), np.r_[table.start[rows], table.end[rows]]
    use = group_ids(setups, points)
    lead, ends = first_rows(use), np.full((2, len(table)), -1)
    ends[:, rows] = use.reshape(2, -1)

    def measured(*kinds: Kind) -> Floats:
        own = table.of(*kinds)
        return group_medians(ends[1, own], values[own], len(lead))

    level = measured(Kind.DISTANCE, Kind.GRID_DISTANCE, Kind.ELLIPSOID_DISTANCE)
    reaches = np.where(np.isnan(level), measured(Kind.SLOPE_DISTANCE) * np.sin(measured(Kind.ZENITH_ANGLE)), level)
    reaches[np.isnan(measured(Kind.DIRECTION))] = np.nan
    stations = lead < len(rows)
    return _Uses(setups[lead], points[lead], stations, np.where(stations, 0.0, reaches), *ends)


def _compared(network: Network, uses: _Uses, values: Floats, comparable: Bools) -> tuple[Bools, Bools]:
    """The uses with a distance in their setup that another setup or the control bears out; and that one contradicts."""
    rows = np.flatnonzero((network.orientations >= 0) & comparable[uses.of_end])
    rows = rows[first_rows(group_ids(network.orientations[rows], uses.of_end[rows]))] if len(rows) else rows
    rows = rows[np.argsort(network.orientations[rows], kind="stable")]
    sets, own = network.orientations[rows], uses.of_end[rows]
    places = uses.reaches[own] * np.exp(1j * values[rows])
    first, second, lengths = [uses.of_start[rows]], [own], [uses.reaches[own]]
    for step in range(1, NEIGHBOURS + 1):
        at = np.flatnonzero(sets[step:] == sets[:-step])
        first.append(own[at])
        second.append(own[at + step])
        lengths.append(np.abs(places[at] - places[at + step]))
    ends, length = np.stack([np.concatenate(first), np.concatenate(second)]), np.concatenate(lengths)
    points, setups = np.sort(uses.points[ends], axis=0), uses.setups[ends[0]]
    pairs = points[0] * len(network.points) + points[1]
    once = first_rows(group_ids(pairs, setups)) if len(pairs) else pairs
    once = once[np.lexsort((length[once], pairs[once]))]
    ends, length, points, pairs = ends[:, once], length[once], points[:, once], pairs[once]

    control = np.where(network.fixed[:, :2], in_metres(network, network.coordinates)[:, :2], np.nan)
    given, tolerance = norms(control[points[1]] - control[points[0]]), ALIKE + ALIKE_SHARE * length
    again = np.diff(pairs) == 0
    alike = again & (np.diff(length) < tolerance[1:])
    agree, compared = np.abs(given - length) < tolerance, ~np.isnan(given)
    for side in (slice(1, None), slice(-1)):
        agree[side] |= alike
        compared[side] |= again
    agreeing, differing = np.zeros((2, len(uses.points)), bool)
    agreeing[ends[:, agree]], differing[ends[:, compared & ~agree]] = True, True
    return agreeing, differing


def _parted(network: Network, uses: _Uses, parted: Bools, unused: Bools) -> Network:
    """With a new point for each parted use, in their order, and without the sights of the unused."""
    table, origins = network.observations, uses.points[parted]
    own = np.where(parted, len(network.points) + np.cumsum(parted) - 1, uses.points)
    sighted = uses.of_end >= 0
    start, end = np.where(sighted, own[uses.of_start], table.start), np.where(sighted, own[uses.of_end], table.end)
    more = ((0, len(origins)), (0, 0))
    changes: dict[str, object] = {name: np.pad(getattr(network, name), more) for name in ("fixed", "datum")}
    changes["coordinates"] = np.pad(network.coordinates, more, constant_values=np.nan)
    for name in ("geoid", "xi", "eta"):
        if (given := getattr(network, name)).size:
            changes[name] = np.r_[given, given[origins]]
    names = (*network.points, *(f"{network.points[point]} ({at})" for at, point in enumerate(origins.tolist())))
    whole = replace_unvalidated(network, points=names, observations=replace(table, start=start, end=end), **changes)
    return whole.without(np.flatnonzero(sighted & unused[uses.of_end]))


def _causes(
    network: Network, uses: _Uses, parted: Bools, unused: Bools, fit: Iterated, values: Floats
) -> tuple[Cause, ...]:
    count, equations = len(network.points), fit.equations
    places = equations.places + fit.x[equations.unknowns]
    known = any_axis((equations.network.observed | equations.network.fixed)[:, :2])
    copies = np.flatnonzero(parted)
    origins = uses.points[copies]
    # A name that has lost all its uses is represented by the first of them.
    stand_ins = np.arange(count)
    stand_ins[origins[::-1]] = np.where(known[origins], origins, count + np.arange(len(copies)))[::-1]
    shifts = np.nan_to_num(places[count:] - places[stand_ins[origins]])
    apart = norms(shifts[:, :2]) > APART
    if apart.sum() == 1 and _one_reading(network, uses, copies, origins == origins[apart], places, shifts[apart][0]):
        return ()
    turns = _turns(network, uses, copies, places, known, np.isin(origins, origins[apart]))
    causes = _resets(network, uses, copies, turns)
    apart &= ~np.isin(origins, origins[~np.isnan(turns)])
    for at in np.flatnonzero(apart & known[origins]).tolist():
        use, point = int(copies[at]), int(origins[at])
        kind, rows = ("wrong-mark", uses.of_start) if uses.stations[use] else ("wrong-point", uses.of_end)
        rows = np.flatnonzero(rows == use)
        error = np.r_[shifts[at, :2] @ network.to_east_north, shifts[at, 2:]]
        gaps = np.where(known[:count], norms(places[:count, :2] - places[count + at, :2]), np.inf)
        other = f", which is {network.points[gaps.argmin()]!r}" if gaps.min() < APART else ""
        text = cause_text(network, kind, rows, point, error) + other
        unknown = np.full(len(error), np.nan)
        cause = Cause(kind, text, rows, error, unknown, np.nan, _shares=np.full(len(rows), np.nan))
        if not other and not equations.network.observed[point].any():  # only its coordinates speak against this use
            text = cause_text(network, "fixed-point", rows, point, -error)
            cause = replace(
                cause, alternatives=(Cause("fixed-point", text, rows, -error, unknown, np.nan),), _located=False
            )
        causes.append(cause)
    reused = np.unique(origins[apart & ~known[origins]])
    reused = np.r_[reused, _not_intersected(network, uses, unused, fit, values)]
    return (*causes, _reused(network, uses, reused)) if len(reused) else tuple(causes)


def _turns(network: Network, uses: _Uses, copies: Ints, places: Floats, known: Bools, doubted: Bools) -> Floats:
    """(copies,) the angle about its station by which each misses another use of its name; NaN unless that is all.

    Another point would seldom lie at the same distance and the same height, so only the direction is wrong.
    """
    count = len(network.points)
    origins, turns = uses.points[copies], np.full(len(copies), np.nan)
    homes = uses.points.copy()  # each use's row in `places`
    homes[copies] = count + np.arange(len(copies))
    for at in np.flatnonzero(doubted & ~uses.stations[copies])[:MOST_INTERSECTED].tolist():
        station = places[homes[uses.of_start[np.argmax(uses.of_end == copies[at])]]]
        others = np.r_[origins[[at]][known[origins[[at]]]], count + np.flatnonzero(origins == origins[at])]
        own, rest = np.nan_to_num(places[count + at] - station), np.nan_to_num(places[others] - station)
        same_reach = np.abs(norms(rest[:, :2]) - norms(own[:2])) < ALIKE + ALIKE_SHARE * norms(own[:2])
        elsewhere = norms(rest[:, :2] - own[:2]) > APART
        if len(fits := np.flatnonzero(same_reach & elsewhere & (norms(rest[:, 2:] - own[2:]) < APART))):
            bearings = np.arctan2(*(np.array([own[:2], rest[fits[0], :2]]) @ network.compass).T)
            turns[at] = wrap_angle(bearings[:1] - bearings[1:])[0]
    return turns


def _resets(network: Network, uses: _Uses, copies: Ints, turns: Floats) -> list[Cause]:
    """One for each set with turned directions. It spoils all between the nearest directions that are borne out."""
    table, sets = network.observations, network.orientations
    turn_of_use = np.full(len(uses.points) + 1, np.nan)
    turn_of_use[copies] = turns
    turned = (sets >= 0) & ~np.isnan(turn_of_use[uses.of_end])
    shared = (np.bincount(uses.points) > 1)[table.end] | any_axis(network.fixed[:, :2])[table.end]
    causes = []
    for own in np.unique(sets[turned]).tolist():
        rows = np.flatnonzero(sets == own)
        stretches = np.cumsum(shared[rows] & ~turned[rows])
        spoilt = rows[np.isin(stretches, stretches[turned[rows]]) & (turned | ~shared)[rows]]
        error = turn_of_use[uses.of_end[rows[turned[rows]][:1]]]
        targets = quote_names(pick(network.points, np.unique(table.end[rows[turned[rows]]])), MOST_NAMED)
        text = (
            f"the circle at {setup_text(network, int(rows[0]))} was reset within its set: the directions to {targets} "
            f"are {error_text(network, int(rows[0]), float(error[0]))}, but the distances and heights fit"
        )
        if len(np.unique(table.end[rows[turned[rows]]])) == 1:
            text += "; or else that target alone was misread"
        shares = np.full(len(spoilt), error[0])
        causes.append(Cause("circle-reset", text, spoilt, error, np.full(1, np.nan), np.nan, (), shares, False))
    return causes


def _one_reading(network: Network, uses: _Uses, copies: Ints, named: Bools, places: Floats, shift: Floats) -> bool:
    """Whether one distance or one direction alone would make this shift between the uses of a name."""
    table = network.observations
    for at in np.flatnonzero(named & ~uses.stations[copies]).tolist():
        rows = np.flatnonzero(uses.of_end == copies[at])
        sight = complex(*(places[len(network.points) + at] - places[table.start[rows[0]]])[:2])
        for other in (sight - complex(*shift[:2]), sight + complex(*shift[:2])):
            lengths = table.of(*LENGTHS)[rows].sum() * (abs(abs(other) - abs(sight)) > APART / 2)
            turn = abs(np.angle(other * sight.conjugate()) * sight)
            if lengths + table.of(Kind.DIRECTION)[rows].sum() * (turn > APART / 2) <= 1:
                return True
    return False


def _not_intersected(network: Network, uses: _Uses, unused: Bools, fit: Iterated, values: Floats) -> Ints:
    """Of the targets that were left out for want of a distance, those whose sights do not meet."""
    table, equations = network.observations, fit.equations
    places = equations.places + fit.x[equations.unknowns]
    left_out = (uses.of_end >= 0) & unused[uses.of_end]
    zeros = np.full(network.orientations.max() + 2, np.nan)
    kept = network.orientations[~left_out]
    zeros[kept[kept >= 0]] = equations.orientations(fit.x)[equations.network.orientations[kept >= 0]]
    bearings, found = values + zeros[network.orientations], []
    for point in np.unique(uses.points[unused])[:MOST_INTERSECTED].tolist():
        mine = left_out & (table.end == point)
        rays = np.flatnonzero(mine & ~np.isnan(bearings))
        if len(np.unique(table.start[rays])) < 2:
            continue
        origins = places[table.start[rays], :2] @ network.compass
        normals = np.column_stack([np.cos(bearings[rays]), -np.sin(bearings[rays])])
        meeting, _, _, strengths = np.linalg.lstsq(normals, (normals * origins).sum(axis=1))
        if strengths[1] < DISTORTED:  # sights along one line leave the point undetermined, but need not miss it
            continue
        misses = wrap_angle(np.arctan2(*(meeting - origins).T) - bearings[rays])
        if len(steep := np.flatnonzero(mine & table.of(Kind.ZENITH_ANGLE))):
            reaches = norms(meeting - places[table.start[steep], :2] @ network.compass).clip(min=APART)
            lifts = table.from_height[steep] - table.to_height[steep]
            heights = places[table.start[steep], 2] + lifts + reaches * np.tan(np.pi / 2 - values[steep])
            misses = np.r_[misses, np.ptp(heights) / reaches.sum()]
        if np.abs(misses).max() > DISTORTED:
            found.append(point)
    return np.array(found, np.intp)


def _reused(network: Network, uses: _Uses, points: Ints) -> Cause:
    table = network.observations
    rows = np.flatnonzero((uses.of_end >= 0) & np.isin(table.end, points))
    names = quote_names(pick(network.points, points))
    stations = quote_names(pick(network.points, np.unique(table.start[rows])), MOST_NAMED)
    subject = f"the name {names} serves" if len(points) == 1 else f"the names {names} each serve"
    text = f"{subject} for different points, since the sights from {stations} do not meet"
    return Cause("reused-name", text, rows, np.empty(0), np.empty(0), np.nan, _shares=np.full(len(rows), np.nan))
