"""How well the faces and the rounds of each setup agree, as a field book's check sheet shows it.

The readings alone tell this, before any adjustment. A *pair* is one sight read in both faces, and a *round* is one
pass through a setup's targets. The report of an adjustment lists these figures.
"""

from dataclasses import dataclass

import numpy as np

from geodesy.instrument.collimation import FaceError, estimate_face_errors
from geodesy.instrument.faces import in_first_face
from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from geodesy.model.observations import Observations, wrap_angle
from geodesy.model.setups import setups_of
from normal.common.arrays import Bools, Floats, Ints
from normal.common.groupby import first_rows, group_ids

# Sweeps that remove the means of sights and of sets in turn. Complete rounds need one, and ragged ones converge fast.
_SWEEPS = 30


@dataclass(frozen=True, eq=False)
class CircleRepeatability:
    """The figures of one circle, each (setups,) in radians; NaN where the readings do not tell."""

    pair_counts: Ints
    error: Floats  # the collimation or index error, from this setup's pairs
    error_sigma: Floats  # a priori
    applied: Floats  # the error that was taken out of this setup's readings
    sigma_from_faces: Floats  # of one reading, from the differences between faces
    sigma_from_rounds: Floats  # of one round's mean of both faces, or of one reading if there are no pairs


@dataclass(frozen=True, eq=False)
class Repeatability:
    """The figures of all setups that measured angles."""

    rows: Ints  # (setups,) the first observation of each
    target_counts: Ints  # (setups,)
    round_counts: Ints  # (setups,) how often its sights were repeated, on average
    directions: CircleRepeatability
    zenith_angles: CircleRepeatability
    distance_sigmas: Floats  # (setups,) of one distance, from its repetitions
    first: Ints  # (pairs,) the observation in the first face, the worst pair first
    second: Ints  # (pairs,)
    differences: Floats  # (pairs,) first face minus second, after the instrument's errors are taken out
    statistics: Floats  # (pairs,) those over their a priori standard deviations
    tilt: float  # of the tilting axis
    parameter_count: int  # the instrument errors that were estimated from the readings, which `dof` does not count


def measure_repeatability(network: Network) -> Repeatability | None:
    """None unless some setup was read in both faces, or repeats its angles."""
    observations = network.observations
    is_angle = observations.of(Kind.DIRECTION, Kind.ZENITH_ANGLE) & ~np.isnan(observations.value)
    if not _has_repeated_angle(observations, is_angle):
        return None
    errors = estimate_face_errors(network)
    values = in_first_face(network)
    for error in errors.values():
        values[error.rows] -= error.effects
    all_setups = setups_of(observations)
    used = np.flatnonzero(np.isin(all_setups, all_setups[is_angle]) & (observations.end >= 0) & ~np.isnan(values))
    setups = np.full(len(observations), -1)
    setups[used] = group_ids(all_setups[used])

    def measure_circle(kind: Kind) -> tuple[CircleRepeatability, Ints]:
        return _measure_circle(network, used[observations.kind[used] == kind], values, setups, errors.get(kind))

    directions, direction_rounds = measure_circle(Kind.DIRECTION)
    zenith_angles, zenith_rounds = measure_circle(Kind.ZENITH_ANGLE)
    round_counts = np.maximum(direction_rounds, zenith_rounds).clip(min=1)
    if not errors and (round_counts == 1).all():
        return None

    rows = used[observations.of(Kind.DISTANCE, Kind.SLOPE_DISTANCE)[used]]
    sights = group_ids(setups[rows], observations.end[rows], observations.kind[rows], observations.to_height[rows])
    one_per_target = used[first_rows(group_ids(setups[used], observations.end[used]))]
    nothing = np.empty(0, np.intp)
    first = np.concatenate([nothing, *(error.first for error in errors.values())])
    second = np.concatenate([nothing, *(error.second for error in errors.values())])
    sigmas: Floats = np.concatenate([np.empty(0), *(2 * error.pair_sigmas / error.sines for error in errors.values())])
    differences = wrap_angle(values[first] - values[second])
    worst_first = np.argsort(-np.abs(differences / sigmas), kind="stable")
    return Repeatability(
        rows=used[first_rows(setups[used])],
        target_counts=np.bincount(setups[one_per_target]),
        round_counts=round_counts,
        directions=directions,
        zenith_angles=zenith_angles,
        distance_sigmas=_scatter(values[rows], sights, None, setups[rows], len(round_counts)),
        first=first[worst_first],
        second=second[worst_first],
        differences=differences[worst_first],
        statistics=(differences / sigmas)[worst_first],
        tilt=sum(error.tilt for error in errors.values()),
        parameter_count=sum(error.parameter_count for error in errors.values()),
    )


def _has_repeated_angle(observations: Observations, is_angle: Bools) -> bool:
    """A quick test that spares large networks without repetitions all the rest."""
    # One number for each station, target and circle; a repetition sorts next to its like.
    sights = (observations.start << 32) + observations.end
    keys = np.sort((2 * sights + (observations.kind == Kind.DIRECTION))[is_angle])
    return bool((keys[1:] == keys[:-1]).any())


def _measure_circle(
    network: Network, rows: Ints, values: Floats, setups: Ints, error: FaceError | None
) -> tuple[CircleRepeatability, Ints]:
    """The figures of the circle that read these rows, and the number of its rounds in each setup."""
    observations = network.observations
    count = int(setups.max()) + 1
    pair_counts = np.zeros(count, np.intp)
    mean_error = error_sigma = applied = sigma_from_faces = np.full(count, np.nan)
    means = values.copy()
    if error:
        pair_setups = setups[error.first]
        pair_counts = np.bincount(pair_setups, minlength=count)
        # A pair that is a blunder is left out of its setup's mean, unless the setup has no other.
        has_consistent = np.bincount(pair_setups, error.consistent, count)[pair_setups] > 0
        weights = error.pair_sigmas**-2.0 * np.where(has_consistent, error.consistent, 1)
        total_weights = np.bincount(pair_setups, weights, count)
        mean_error = _divide(np.bincount(pair_setups, weights * error.pair_errors, count), total_weights)
        error_sigma = np.sqrt(_divide(np.ones(count), total_weights))
        applied = _setup_means(setups[error.rows], error.errors, count)
        # A pair's error is half a difference of two readings, and so has half the variance of one.
        squares = 2 * ((error.pair_errors - mean_error[pair_setups]) / error.sines) ** 2
        sigma_from_faces = np.sqrt(_divide(np.bincount(pair_setups, squares, count), pair_counts - 1))
        # From here on, a pair's mean stands in the row of its first face.
        means[error.first] += wrap_angle(values[error.second] - values[error.first]) / 2
        rows = np.r_[error.first, rows[pair_counts[setups[rows]] == 0]]
    horizontal = observations.kind[rows] == Kind.DIRECTION
    sights = group_ids(setups[rows], observations.end[rows], np.where(horizontal, 0.0, observations.to_height[rows]))
    sets = group_ids(setups[rows], network.orientations[rows]) if horizontal.any() else None
    rounds = _setup_means(setups[rows], np.bincount(sights)[sights], count)
    circle = CircleRepeatability(
        pair_counts=pair_counts,
        error=mean_error,
        error_sigma=error_sigma,
        applied=applied,
        sigma_from_faces=sigma_from_faces,
        sigma_from_rounds=_scatter(means[rows], sights, sets, setups[rows], count),
    )
    return circle, np.nan_to_num(rounds).round().astype(np.intp)


def _scatter(values: Floats, sights: Ints, sets: Ints | None, setups: Ints, count: int) -> Floats:
    """(count,) each setup's standard deviation about the means of its sights. Each of `sets` has a zero of its own."""
    dof = np.bincount(setups, minlength=count) - np.bincount(setups[first_rows(sights)], minlength=count)
    if sets is None:
        residuals = _about_means(values, sights)
    else:
        residuals, has_unknown_zero = _remove_rough_bearings(values, sights, sets)
        dof -= np.bincount(setups[first_rows(sets)], has_unknown_zero, count).astype(np.intp)
        for _ in range(_SWEEPS):
            residuals = _about_means(_about_means(residuals, sights), sets)
    return np.asarray(np.sqrt(_divide(np.bincount(setups, residuals**2, count), dof)))


def _remove_rough_bearings(readings: Floats, sights: Ints, sets: Ints) -> tuple[Floats, Bools]:
    """Subtract a rough bearing of each sight and zero of each set, so that means no longer straddle a full turn.

    Also gives, for each set, whether its zero is an unknown. That of a set which is the first to see all its targets
    is a free choice.
    """
    bearings = np.full(sights.max() + 1, np.nan)
    has_unknown_zero = np.bincount(sets, sets[first_rows(sights)][sights] != sets) > 0
    zeros = np.where(has_unknown_zero, np.nan, 0.0)
    while True:
        remainders = wrap_angle(readings - zeros[sets] - bearings[sights])
        if not np.isnan(remainders).any():
            return remainders, has_unknown_zero
        gives_bearing = np.isnan(bearings[sights]) & ~np.isnan(zeros[sets])
        bearings[sights[gives_bearing]] = readings[gives_bearing] - zeros[sets[gives_bearing]]
        gives_zero = np.isnan(zeros[sets]) & ~np.isnan(bearings[sights])
        zeros[sets[gives_zero]] = readings[gives_zero] - bearings[sights[gives_zero]]
        if not gives_bearing.any() and not gives_zero.any():
            zeros = np.nan_to_num(zeros)


def _about_means(values: Floats, groups: Ints) -> Floats:
    return values - (np.bincount(groups, values) / np.bincount(groups))[groups]


def _setup_means(setups: Ints, values: Floats | Ints, count: int) -> Floats:
    return _divide(np.bincount(setups, values, count), np.bincount(setups, minlength=count))


def _divide(numerators: Floats | Ints, denominators: Floats | Ints) -> Floats:
    """NaN where the denominator is not above zero."""
    return np.asarray(numerators / np.where(denominators > 0, denominators, np.nan))
