"""Find where the horizontal circle was turned, in a field book whose rounds are not numbered.

Readings from one zero of the circle form a *run*, and become one set with one orientation unknown. A run ends where
the readings of several targets jump alike; a reading that jumps alone is a blunder. The readers of field books call
these functions. All arguments have one entry for each direction, in the order of measuring within each setup.
"""

import numpy as np

from geodesy.instrument.faces import FACE_TOLERANCE, is_half_turn
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, Ints
from normal.common.groupby import first_rows, group_ids, previous_rows

LOOK_AHEAD = 2000  # readings after a jump among which others are sought that confirm it; more than any one round has
WITNESSES = 3  # other readings that are asked whether they jump alike
SLIGHT_TURN = 6  # sigmas of one reading, which is over four of a difference, so that noise does not end a run


def number_runs(setups: Ints, targets: Ints, readings: Floats, sigmas: Floats, faces: Ints) -> Ints:
    """A number for each reading, which all readings from one zero of the circle share.

    `faces` is 1 or 2 where the `readings` are reduced to the first face, and 0 throughout a setup whose faces are not
    known.
    """
    order = np.argsort(setups, kind="stable")
    setups, targets, faces, readings = setups[order], targets[order], faces[order], readings[order]
    opens_setup = np.diff(setups, prepend=-1) != 0
    runs = np.cumsum(opens_setup | _resets_by_half_turn(setups, targets, readings, faces))
    # Where the faces are not known, doubling the readings makes a change of face no jump.
    factors = np.where(faces > 0, 1, 2)
    runs = _split_runs(runs, targets, targets, factors * readings, factors * FACE_TOLERANCE)

    # A slight turn, as from setting the circle again, shows only within one face, where no collimation error hides it.
    sights = group_ids(runs, targets)
    opposite_to_first = np.abs(wrap_angle(readings - readings[first_rows(sights)][sights])) > np.pi / 2
    is_second = (faces == 2) | ((faces == 0) & opposite_to_first)
    numbers = np.empty_like(order)
    numbers[order] = _split_runs(runs, targets, 2 * targets + is_second, readings, SLIGHT_TURN * sigmas[order])
    return numbers


def after_half_turns(setups: Ints, targets: Ints, readings: Floats) -> Bools:
    """The readings whose side of the station depends on whether a half turn before them is the circle's or the face's.

    Such a reading is the first of its target, and follows another target that has come half a turn from its own first
    reading. A setup that takes each target in both faces before the next one has none.
    """
    order = np.argsort(setups, kind="stable")
    sights = group_ids(setups, targets)[order]
    setups, readings = setups[order], readings[order]
    rows = np.arange(len(order))
    first = first_rows(sights)[sights]
    turned = is_half_turn(readings - readings[first])
    on_both_halves = (np.bincount(sights, turned) > 0)[sights]
    # The nearest earlier reading of a target that is read on both halves shows on which half the circle then stood.
    nearest = np.maximum.accumulate(np.where(on_both_halves, rows, 0))
    nearest = np.r_[0, nearest[:-1]]
    opens_while_turned = (first == rows) & turned[nearest] & (setups[nearest] == setups)
    alternates_faces = (np.bincount(setups, opens_while_turned & on_both_halves) > 0)[setups]
    ambiguous = np.empty(len(order), bool)
    ambiguous[order] = opens_while_turned & ~alternates_faces
    return ambiguous


def _next_rows(previous: Ints) -> Ints:
    """The inverse of `previous_rows`: each row's next one of the same key, or −1."""
    has_previous = np.flatnonzero(previous >= 0)
    following = np.full(len(previous), -1)
    following[previous[has_previous]] = has_previous
    return following


def _resets_by_half_turn(setups: Ints, targets: Ints, readings: Floats, faces: Ints) -> Bools:
    """Where one target is read again half a turn away, though its face is known, and only new targets follow.

    No other target can confirm such a jump, but the circle must have been reset there.
    """
    rows = np.arange(len(setups))
    previous = previous_rows(group_ids(setups, targets))
    following = _next_rows(previous)
    is_repeat = previous >= 0
    is_repeated = following >= 0
    turned = is_repeat & (faces > 0) & is_half_turn(readings - readings[previous])
    # A second face that was booked like the first is a slip, unless the target's next reading bears it out.
    confirmed = np.where(is_repeated, ~turned[following], faces == faces[previous])
    # For each row, the number of other targets that were read before it and will be read again after it.
    targets_read_across: Ints = np.cumsum(is_repeated) - np.cumsum(is_repeat) - is_repeated
    turns_so_far = np.cumsum(turned)
    # No other target witnesses the jump, and no other half turn lies between this reading and its last.
    alone = (targets_read_across == 0) & (turns_so_far == turns_so_far[previous] + 1)
    last_new_target = np.zeros(setups.max() + 1, np.intp)
    last_new_target[setups[~is_repeat]] = rows[~is_repeat]
    return np.asarray(turned & confirmed & alone & (last_new_target[setups] > rows))


def _split_runs(runs: Ints, targets: Ints, sights: Ints, readings: Floats, limits: Floats) -> Ints:
    """Split the runs where several targets jump alike. A jump is a change beyond its limit between two readings.

    Only readings with the same number in `sights` are compared.
    """
    previous = previous_rows(group_ids(runs, sights))
    following = _next_rows(previous)
    jumps = np.where(previous >= 0, wrap_angle(readings - readings[previous]), 0.0)
    jumped = np.abs(jumps) > limits
    opens_run = np.diff(runs, prepend=-1) != 0
    run_start = 0

    def stays(row: int) -> bool:
        """Whether the next reading of this row's target agrees with it."""
        return bool(following[row] > 0 and not jumped[following[row]])

    def is_turn_of_circle(row: int) -> bool:
        """Ask other targets that were read in this run before the jump, and again after it."""
        ahead = slice(row + 1, row + LOOK_AHEAD)
        spans_jump = (previous[ahead] >= run_start) & (previous[ahead] < row) & (targets[ahead] != targets[row])
        witnesses = row + 1 + np.flatnonzero(spans_jump)[:WITNESSES]
        tolerances = np.minimum(limits[witnesses], abs(jumps[row]) / 2)
        alike = np.abs(wrap_angle(jumps[witnesses] - jumps[row])) < tolerances
        if alike.sum() >= (2 if len(witnesses) == WITNESSES else 1):
            return True
        # A single other target that jumps by another amount is itself the blunder, if its next reading takes that back.
        one_dissenter = len(set(targets[witnesses].tolist())) == 1 and bool(jumped[witnesses].all())
        return one_dissenter and stays(row) and following[witnesses[0]] > 0 and not stays(witnesses[0])

    for row in np.flatnonzero(jumped).tolist():
        if previous[row] >= run_start and is_turn_of_circle(row):  # a jump across the last turn is explained already
            while previous[row - 1] < run_start and following[row - 1] > row and stays(row - 1):
                row -= 1  # the new round opened with a target that the last one lacked
            opens_run[row] = True
            run_start = row
    return np.asarray(np.cumsum(opens_run) - 1)
