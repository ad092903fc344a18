"""Where the horizontal circle was turned, in readings whose rounds are not numbered."""

import numpy as np

from geodesy.instrument.faces import COLLIMATION, of_untold_face
from geodesy.model.network import Network
from geodesy.model.observations import wrap_angle
from geodesy.quality.reliability import UNCONTROLLED
from normal.common.arrays import Bools, Floats, Ints, sorted_unique
from normal.common.groupby import first_rows, group_ids, previous_rows
from normal.common.names import pick
from normal.common.wording import quote_names

LOOK_AHEAD = 2000  # readings


def zeros_of(setups: Ints, targets: Ints, readings: Floats, sigmas: Floats, faces: Ints) -> Ints:
    """A number for each run of readings from one zero. The rows are in the order of measuring within each setup.

    `faces` is 1 or 2 where `readings` are reduced to the first, and 0 throughout a setup whose faces are not known.
    """
    order = np.argsort(setups, kind="stable")
    setups, targets, faces, readings = setups[order], targets[order], faces[order], readings[order]
    folds = np.where(faces > 0, 1, 2)
    runs = np.cumsum((np.diff(setups, prepend=-1) != 0) | _lone_half_turns(setups, targets, readings, faces))
    runs = _runs(runs, targets, targets, folds * readings, folds * COLLIMATION)
    # A slight turn, as from setting the circle again, shows only within one face, where no collimation hides it.
    sights = group_ids(runs, targets)
    second = (faces == 2) | (
        (faces == 0) & (np.abs(wrap_angle(readings - readings[first_rows(sights)][sights])) > np.pi / 2)
    )
    found = np.empty_like(order)
    found[order] = _runs(runs, targets, 2 * targets + second, readings, 6 * sigmas[order])
    return found


def after_half_turns(setups: Ints, targets: Ints, readings: Floats) -> Bools:
    """The readings whose side of the station depends on whether a half turn before them is the circle's or the face's.

    Their target is read on one half of the circle alone, after another that has come half a turn from its first
    reading. A setup that takes each target in both faces before the next one has none.
    """
    order = np.argsort(setups, kind="stable")
    setups, readings, sights = setups[order], readings[order], group_ids(setups, targets)[order]
    lead = first_rows(sights)[sights]
    turned = _is_half_turn(readings - readings[lead])
    paired = (np.bincount(sights, turned) > 0)[sights]
    last = np.maximum.accumulate(np.where(paired, np.arange(len(order)), 0))
    last = np.r_[0, last[:-1]]
    opens = (lead == np.arange(len(order))) & turned[last] & (setups[last] == setups)
    alternating = (np.bincount(setups, opens & paired) > 0)[setups]
    found = np.empty(len(order), bool)
    found[order] = opens & ~alternating
    return found


def half_turn_doubts(network: Network, redundancy: Floats) -> list[str]:
    """A warning if points would lie on the other side of their station, were a second face a reset of the circle."""
    table, rows = network.observations, of_untold_face(network)
    if not len(rows):
        return []
    sets, targets = network.orientations[rows], table.end[rows]
    sights = group_ids(sets, targets)
    # The readings of one sight check each other, so only their sum shows whether anything else checks the sight.
    unchecked = np.bincount(sights, 1 - redundancy[rows])[sights] > 1 - UNCONTROLLED
    new = np.isnan(network.coordinates[targets, 0])
    rows = rows[after_half_turns(sets, targets, table.value[rows]) & unchecked & new]
    if not len(rows):
        return []
    stations, points = (
        quote_names(pick(network.points, sorted_unique(end[rows])), 5) for end in (table.start, table.end)
    )
    return [
        f"at {stations} a target was read again half a turn away, and no zenith angle shows the second face; it was "
        f"taken for the second face, and the later directions to {points} for the first; if the circle was reset "
        "instead, or they are in the second face too, these points lie on the opposite side of the station; to "
        "decide, begin a new set at the reset, or add a column 'face', or give the points rough coordinates"
    ]


def _is_half_turn(angles: Floats) -> Bools:
    return np.abs(wrap_angle(angles + np.pi)) < COLLIMATION


def _lone_half_turns(setups: Ints, targets: Ints, readings: Floats, faces: Ints) -> Bools:
    """Where one target is read again half a turn away, though its face is known, and only new targets follow."""
    sights, rows = group_ids(setups, targets), np.arange(len(setups))
    before = previous_rows(sights)
    again = before >= 0
    after = np.full(len(rows), -1)
    after[before[again]] = rows[again]
    turned = again & (faces > 0) & _is_half_turn(readings - readings[before])
    # A second face that was booked like the first is a slip, unless the target's next reading bears it out.
    borne_out = np.where(after >= 0, ~turned[after], faces == faces[before])
    spanning: Ints = np.cumsum(after >= 0) - np.cumsum(again) - (after >= 0)  # other targets, read before and after
    turns = np.cumsum(turned)
    alone = (spanning == 0) & (turns == turns[before] + 1)
    last_new = np.zeros(setups.max() + 1, np.intp)
    last_new[setups[~again]] = rows[~again]
    return np.asarray(turned & borne_out & alone & (last_new[setups] > rows))


def _runs(runs: Ints, targets: Ints, sights: Ints, readings: Floats, limits: Floats) -> Ints:
    """The runs, parted where the readings of several targets jump alike. One that jumps alone is a blunder."""
    before = previous_rows(group_ids(runs, sights))
    again = np.flatnonzero(before >= 0)
    after, jumps = np.full(len(runs), -1), np.zeros(len(runs))
    after[before[again]], jumps[again] = again, wrap_angle(readings[again] - readings[before[again]])
    jumped, opens, start = np.abs(jumps) > limits, np.diff(runs, prepend=-1) != 0, 0
    rows = np.flatnonzero(jumped)
    for row, earlier in zip(rows.tolist(), before[rows].tolist(), strict=True):
        if earlier < start:  # the last turn explains it
            continue
        ahead = slice(row + 1, row + LOOK_AHEAD)
        spans = (before[ahead] >= start) & (before[ahead] < row) & (targets[ahead] != targets[row])
        others = row + 1 + np.flatnonzero(spans)[:3]
        alike = np.abs(wrap_angle(jumps[others] - jumps[row])) < np.minimum(limits[others], abs(jumps[row]) / 2)
        # With one other target, which jumps by another amount, the blunder may be that one's.
        stays = len(set(targets[others].tolist())) == 1 and jumped[others].all() and after[row] > 0
        if alike.sum() > (len(others) > 2) or (stays and not jumped[after[row]] and _returns(others, after, jumped)):
            while before[row - 1] < start and after[row - 1] > row and not jumped[after[row - 1]]:
                row -= 1  # a target that the last round lacked
            opens[row], start = True, row
    return np.asarray(np.cumsum(opens) - 1)


def _returns(others: Ints, after: Ints, jumped: Bools) -> bool:
    """Whether the first of these readings is contradicted by the next one of its target."""
    return bool(after[others[0]] > 0 and jumped[after[others[0]]])
