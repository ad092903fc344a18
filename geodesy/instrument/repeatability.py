"""How well the faces and the rounds of each setup agree. The readings alone tell this, before any adjustment."""

from dataclasses import dataclass

import numpy as np

from geodesy.instrument.collimation import FaceError, face_errors
from geodesy.instrument.faces import in_first_face
from geodesy.model.network import Network
from geodesy.model.observations import Kind, wrap_angle
from geodesy.model.setups import setups_of
from normal.common.arrays import Floats, Ints
from normal.common.groupby import first_rows, group_ids


@dataclass(frozen=True, eq=False)
class CircleRepeatability:
    """(setups,) of one circle; NaN where the readings do not tell."""

    pairs: Ints
    error: Floats  # collimation or index error, from this setup's pairs
    error_sigma: Floats  # a priori
    applied: Floats  # what was taken out
    faces: Floats  # the standard deviation of one reading, from the differences between faces
    rounds: Floats  # that of one round's mean of both faces, or of one reading if there are no pairs


@dataclass(frozen=True, eq=False)
class Repeatability:
    rows: Ints  # (setups,) the first observation of each
    targets: Ints
    rounds: Ints  # how often its sights were repeated, mostly
    directions: CircleRepeatability
    zenith_angles: CircleRepeatability
    distances: Floats  # the standard deviation of one distance, from its repetitions
    first: Ints  # (pairs,) observations, the worst pair first
    second: Ints
    differences: Floats  # (pairs,) first face minus second, after the errors are taken out
    statistics: Floats  # (pairs,) over their a priori standard deviations
    tilt: float
    estimates: int  # the values that were taken from the readings, and that `dof` does not count


def measure_repeatability(network: Network) -> Repeatability | None:
    """None unless some setup was read in both faces, or repeats its angles."""
    table = network.observations
    angles = table.of(Kind.DIRECTION, Kind.ZENITH_ANGLE) & ~np.isnan(table.value)
    if not angles.any() or not _repeated(np.sort(((table.start << 32) + table.end << 1 | table.kind % 2)[angles])):
        return None
    every, errors, values = setups_of(table), face_errors(network), in_first_face(network)
    used = np.flatnonzero(np.isin(every, every[angles]) & (table.end >= 0) & ~np.isnan(values))
    setups = np.full(len(table), -1)
    setups[used] = group_ids(every[used])
    count = int(setups.max()) + 1
    for error in errors.values():
        values[error.rows] -= error.shares
    circles, rounds = [], np.ones(count, np.intp)
    for kind in (Kind.DIRECTION, Kind.ZENITH_ANGLE):
        circle, repeated = _circle(network, used[table.kind[used] == kind], values, setups, errors.get(kind))
        circles.append(circle)
        rounds = np.maximum(rounds, repeated)
    if not errors and (rounds == 1).all():
        return None
    rows = used[table.of(Kind.DISTANCE, Kind.SLOPE_DISTANCE)[used]]
    sights = group_ids(setups[rows], table.end[rows], table.kind[rows], table.to_height[rows])
    distances = _scatter(values[rows], sights, None, setups[rows], count)
    targets = np.bincount(setups[used[first_rows(group_ids(setups[used], table.end[used]))]])
    found, none = list(errors.values()), np.empty(0, np.intp)
    first, second = np.concatenate([[none, none], *([one.first, one.second] for one in found)], axis=1)
    differences = wrap_angle(values[first] - values[second])
    statistics = differences / np.concatenate([none, *(2 * one.sigmas / one.sines for one in found)])
    order = np.argsort(-np.abs(statistics), kind="stable")
    pairs = first[order], second[order], differences[order], statistics[order]
    tilt, estimates = sum(one.tilt for one in found), sum(one.estimates for one in found)
    lead = used[first_rows(setups[used])]
    return Repeatability(lead, targets, rounds, circles[0], circles[1], distances, *pairs, tilt, estimates)


def _repeated(ranked: Ints) -> bool:
    return bool((ranked[1:] == ranked[:-1]).any())


def _circle(
    network: Network, rows: Ints, values: Floats, setups: Ints, error: FaceError | None
) -> tuple[CircleRepeatability, Ints]:
    """And the number of rounds in each setup."""
    table, count = network.observations, int(setups.max()) + 1
    pairs, means = np.zeros(count, np.intp), values.copy()
    own = sigma = applied = faces = np.full(count, np.nan)
    if error:
        at, weights = setups[error.first], error.sigmas**-2.0
        pairs = np.bincount(at, minlength=count)
        weights = weights * np.where(np.bincount(at, error.sound, count)[at] > 0, error.sound, 1)
        own = _ratios(np.bincount(at, weights * error.seen, count), totals := np.bincount(at, weights, count))
        sigma = np.sqrt(_ratios(np.ones(count), totals))
        applied = _ratios(*(np.bincount(setups[error.rows], terms, count) for terms in (error.errors, None)))
        faces = np.sqrt(_ratios(np.bincount(at, 2 * ((error.seen - own[at]) / error.sines) ** 2, count), pairs - 1))
        means[error.first] += wrap_angle(values[error.second] - values[error.first]) / 2
        rows = np.r_[error.first, rows[pairs[setups[rows]] == 0]]
    level = table.kind[rows] == Kind.DIRECTION
    sights = group_ids(setups[rows], table.end[rows], np.where(level, 0.0, table.to_height[rows]))
    sets = group_ids(setups[rows], network.orientations[rows]) if level.any() else None
    rounds = _ratios(
        np.bincount(setups[rows], np.bincount(sights)[sights], count), np.bincount(setups[rows], None, count)
    )
    scatter = _scatter(means[rows], sights, sets, setups[rows], count)
    return CircleRepeatability(pairs, own, sigma, applied, faces, scatter), np.nan_to_num(rounds).round().astype(
        np.intp
    )


def _scatter(values: Floats, sights: Ints, sets: Ints | None, setups: Ints, count: int) -> Floats:
    """(count,) the standard deviation about each sight's mean. With `sets`, each of those has a zero of its own."""
    dof = np.bincount(setups, minlength=count) - np.bincount(setups[first_rows(sights)], minlength=count)
    rest = values
    if sets is not None:
        rest, zeros = _aligned(values, sights, sets)
        dof -= np.bincount(setups[first_rows(sets)], zeros, count).astype(np.intp)
    for _ in range(1 if sets is None else 30):
        for keys in (sights,) if sets is None else (sights, sets):
            rest = rest - (np.bincount(keys, rest) / np.bincount(keys))[keys]
    return np.asarray(np.sqrt(_ratios(np.bincount(setups, rest**2, count), dof)))


def _aligned(values: Floats, sights: Ints, sets: Ints) -> tuple[Floats, Ints]:
    """The readings less rough bearings and zeros; and for each set 1 if its zero follows from another's."""
    bearings, zeros = np.full(sights.max() + 1, np.nan), np.full(sets.max() + 1, np.nan)
    # A set that is the first to see all of its targets starts a figure.
    known = np.bincount(sets, sets[first_rows(sights)][sights] != sets) > 0
    zeros[~known] = 0
    while np.isnan(rest := wrap_angle(values - zeros[sets] - bearings[sights])).any():
        new = np.isnan(bearings[sights]) & ~np.isnan(zeros[sets])
        bearings[sights[new]] = values[new] - zeros[sets[new]]
        joined = np.isnan(zeros[sets]) & ~np.isnan(bearings[sights])
        zeros[sets[joined]] = values[joined] - bearings[sights[joined]]
        if not new.any() and not joined.any():
            zeros = np.nan_to_num(zeros)
    return rest, known.astype(np.intp)


def _ratios(above: Floats | Ints, below: Floats | Ints) -> Floats:
    return np.asarray(above / np.where(below > 0, below, np.nan))
