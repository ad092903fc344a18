"""Estimate and remove the instrument errors that change their sign with the face.

These are the collimation error c and the tilt i of the tilting axis, which make a direction in the first face too large
by (c + i·cos z)/sin z, and the index error of the vertical circle. Half the difference of a *pair*, two readings of one
sight in both faces, shows them without any coordinates. They are taken out before the adjustment.

One value serves the whole instrument unless its setups or sets disagree, because each value that is estimated costs the
residuals a degree of freedom. Medians keep a blunder in one pair from passing into all readings.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from geodesy.earth.positions import in_metres
from geodesy.instrument.faces import in_first_face, marked_as, second_face
from geodesy.model.copies import with_columns
from geodesy.model.default_sigmas import TYPICAL_ANGLE_SIGMA
from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from geodesy.model.observations import AS_READ, REDUCED, Observations, wrap_angle
from geodesy.model.setups import setups_of
from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.groupby import cumulative_count, first_rows, group_ids, group_medians, previous_rows
from normal.common.quantiles import MEDIAN_ABSOLUTE_NORMAL, chi2_quantile
from normal.common.units import RADIANS

MAX_ERROR = 0.5 * RADIANS["gon"]  # a greater difference is a blunder, and no instrument's error
MAX_UNCONFIRMED_ERROR = 0.05 * RADIANS["gon"]  # the same, where only one pair shows it
OUTLYING = 4.5  # standard deviations from the median beyond which a pair is left out of a mean
SIGNIFICANT = 3.0  # standard deviations that one value for the whole instrument must reach
SIGNIFICANT_AMONG_MANY = 4.0  # the same for one of many setups, and for the tilt, which fewer pairs show
VARYING_LEVEL = 1e-3  # of the χ² test that the error differs from setup to setup
MIN_SINE = 0.02  # of a zenith angle that is divided by
MAX_UNSEEN_STEEPNESS = 2.0  # 1/sin z of a sight at 60°; more, without a zenith angle to show it, is taken for a blunder
MIN_COSINE_SPREAD = 0.02  # sights whose cos z differs less from their setup's say nothing of the tilt
MIN_PAIRS_FOR_TILT = 3
MIN_PAIRS_FOR_SCATTER = 8  # with fewer, the given sigmas are better known than the pairs' own scatter
MIN_SCATTER = 0.1  # of the given sigmas; readings that agree better are rounded, or made up


@dataclass(frozen=True, eq=False)
class FaceError:
    """What the two faces tell of one circle. The first face reads too much by the error, and the second too little."""

    rows: Ints  # all readings of this circle, among the observations
    errors: Floats  # (rows,) the collimation or index error that is taken out; zero if it is not significant
    effects: Floats  # (rows,) by how much each reading is too large, once it is reduced to the first face
    first: Ints  # (pairs,) the reading in the first face, among the observations
    second: Ints  # (pairs,)
    pair_errors: Floats  # (pairs,) the error as each pair alone shows it
    pair_sigmas: Floats  # (pairs,) the a priori standard deviation of that
    sines: Floats  # (pairs,) sin z for directions, and 1 for zenith angles
    consistent: Bools  # (pairs,) those that agree with the error that is taken out
    tilt: float  # of the tilting axis
    parameter_count: int  # how many values were estimated from the readings

    def has_majority_error(self, network: Network) -> Bools:
        """(rows,) the readings whose error most setups share; none if the setups are too few to outvote one."""
        one_per_setup = first_rows(setups_of(network.observations)[self.rows])
        values, counts = np.unique(self.errors[one_per_setup], return_counts=True)
        is_majority = counts.max() > max(len(one_per_setup) / 2, 1)
        return np.asarray((self.errors == values[counts.argmax()]) & is_majority)


def estimate_face_errors(network: Network) -> dict[Kind, FaceError]:
    """The errors of the horizontal and the vertical circle, as far as each was read in both faces."""
    observations = network.observations
    if not observations.of(Kind.DIRECTION, Kind.ZENITH_ANGLE).any():
        return {}
    is_second = second_face(network) | marked_as(observations, REDUCED)
    if not is_second.any():
        return {}
    values = in_first_face(network)
    setups = setups_of(observations)
    circles = Kind.DIRECTION, Kind.ZENITH_ANGLE
    errors = {kind: _estimate_circle(network, kind, values, is_second, setups) for kind in circles}
    return {kind: error for kind, error in errors.items() if error}


def count_instrument_parameters(network: Network) -> int:
    """How many values `correct_instrument_errors` estimates from the readings."""
    return sum(error.parameter_count for error in estimate_face_errors(network).values())


def correct_instrument_errors(network: Network) -> Network:
    """The network as a faultless instrument would have measured it. Directions marked as face 2 are reduced too."""
    observations = network.observations
    errors = estimate_face_errors(network)
    to_reduce = marked_as(observations, AS_READ) & (observations.kind == Kind.DIRECTION)
    if not to_reduce.any() and not any(error.parameter_count for error in errors.values()):
        return network
    values = observations.value - np.pi * to_reduce
    for error in errors.values():
        # A zenith angle beyond half a turn is in the second face, where the circle runs backwards.
        runs_backwards = (observations.kind[error.rows] == Kind.ZENITH_ANGLE) & (wrap_angle(values[error.rows]) < 0)
        values[error.rows] -= np.where(runs_backwards, -error.effects, error.effects)
    faces = tuple(np.where(to_reduce, REDUCED, observations.faces).tolist()) if to_reduce.any() else observations.faces
    return with_columns(network, value=values, faces=faces)


def _estimate_circle(network: Network, kind: Kind, values: Floats, is_second: Bools, setups: Ints) -> FaceError | None:
    """The error of the circle that reads this kind; None without pairs. The `values` are in the first face."""
    observations = network.observations
    horizontal = kind == Kind.DIRECTION
    rows = np.flatnonzero((observations.kind == kind) & ~np.isnan(values))
    # The two readings of a pair share a set if they are directions, and a target height if they are zenith angles.
    series = network.orientations[rows] if horizontal else observations.to_height[rows]
    first, second = _pair_readings(group_ids(setups[rows], observations.end[rows], series), is_second[rows])
    if not len(first):
        return None
    zeniths = _zenith_angles(network, values, setups, rows) if horizontal else np.full(len(rows), np.pi / 2)
    slope_unknown = np.isnan(zeniths)
    zeniths = np.nan_to_num(zeniths, nan=np.pi / 2)
    sines = np.sin(zeniths).clip(min=MIN_SINE)
    cosines = np.cos(zeniths)
    pair_errors = wrap_angle(values[rows[first]] - values[rows[second]]) / 2 * sines[first]
    pair_sigmas = _sigmas_of_differences(observations, rows[first], rows[second]) / 2 * sines[first]

    row_setups = group_ids(setups[rows])
    tilt = _estimate_tilt(pair_errors, pair_sigmas, cosines[first], row_setups[first]) if horizontal else 0.0
    pair_errors = pair_errors - tilt * cosines[first]
    true_sigmas = pair_sigmas * _scatter_ratio(pair_errors, pair_sigmas, row_setups[first])

    # From one value for all, to one for each setup, to one for each set: without zenith angles, a set that opens in the
    # second face shows the collimation error with the other sign.
    groupings = [np.zeros_like(row_setups), row_setups]
    if horizontal:
        groupings.append(group_ids(row_setups, series))
    errors: Floats = np.zeros(len(rows))
    parameter_count = int(tilt != 0)
    for groups in groupings:
        errors, count = _refine_errors(errors, groups, first, pair_errors, true_sigmas)
        parameter_count += count

    sights = group_ids(row_setups, observations.end[rows])
    steepness, count = _estimate_steepness(errors * slope_unknown, sights, first, pair_errors, true_sigmas)
    sines = sines / steepness
    pair_errors = pair_errors / steepness[first]
    face_known = np.ones(len(rows), bool)
    if horizontal:  # a set without pairs and without stated faces may as well hold the means of both faces
        face_known = np.isin(series, series[first]) | ~marked_as(observations, "")[rows]
    return FaceError(
        rows=rows,
        errors=errors * face_known,
        effects=np.where(is_second[rows], -1, 1) * (errors + tilt * cosines) / sines * face_known,
        first=rows[first],
        second=rows[second],
        pair_errors=pair_errors,
        pair_sigmas=pair_sigmas / steepness[first],
        sines=sines[first],
        consistent=np.abs(pair_errors - errors[first]) < OUTLYING * true_sigmas / steepness[first],
        tilt=tilt,
        parameter_count=parameter_count + count,
    )


def _pair_readings(sights: Ints, is_second: Bools) -> tuple[Ints, Ints]:
    """The positions of each pair's two readings. A sight's n-th reading in one face goes with its n-th in the other."""
    number_in_face = cumulative_count(2 * sights + is_second)  # the key is one number for a sight and a face
    partners = previous_rows(group_ids(sights, number_in_face))
    later = np.flatnonzero(partners >= 0)
    earlier = partners[later]
    return np.where(is_second[later], earlier, later), np.where(is_second[later], later, earlier)


def _refine_errors(
    errors: Floats, groups: Ints, paired: Ints, pair_errors: Floats, sigmas: Floats
) -> tuple[Floats, int]:
    """Give a value of its own to each group whose pairs contradict its present one; also say how many got one.

    `errors` and `groups` are (readings,). `paired` has the position of each pair's first reading among them.
    """
    present = errors[first_rows(groups)]
    group_count = int(groups.max()) + 1
    credible = np.abs(pair_errors) < MAX_ERROR
    pair_groups, pair_errors, sigmas = groups[paired][credible], pair_errors[credible], sigmas[credible]
    medians = group_medians(pair_groups, pair_errors, group_count, present)
    agrees = np.abs(pair_errors - medians[pair_groups]) < OUTLYING * sigmas
    weights = np.bincount(pair_groups, agrees / sigmas**2, group_count)
    votes = np.bincount(pair_groups, agrees, group_count)
    means = np.bincount(pair_groups, agrees * pair_errors / sigmas**2, group_count) / np.where(votes, weights, 1.0)
    squares = (means - present) ** 2 * weights  # χ² of each group against its present value
    confirmed = votes > 1
    unconfirmed = (votes == 1) & (np.abs(means) < MAX_UNCONFIRMED_ERROR)
    departs = confirmed & (squares > SIGNIFICANT_AMONG_MANY**2)

    total = squares[confirmed].clip(max=SIGNIFICANT_AMONG_MANY**2).sum()  # clipped, so that one group cannot decide
    if group_count == 1 and not present.any():  # the first value, for the whole instrument
        gets_value = (squares > SIGNIFICANT**2) & (confirmed | unconfirmed)
    elif confirmed.sum() > 1 and total > chi2_quantile(VARYING_LEVEL, confirmed.sum()):
        # The error varies. If it clearly does, a group's only pair is no blunder either when it departs.
        only_pair = unconfirmed & (np.bincount(pair_groups, minlength=group_count) == 1)
        gets_value = confirmed | (only_pair & (departs.sum() > 1))
    else:
        gets_value = departs
    gets_value &= squares > 1e-12  # the same value again, from a finer grouping of the same pairs
    return np.where(gets_value, means, present)[groups], int(gets_value.sum())


def _estimate_steepness(
    errors: Floats, sights: Ints, paired: Ints, pair_errors: Floats, sigmas: Floats
) -> tuple[Floats, int]:
    """(readings,) 1/sin z for sights of unknown slope that show more collimation than the others; and their number.

    `errors` is zero for the readings whose slope is known.
    """
    sight_count = int(sights.max()) + 1
    pair_sights = sights[paired]
    expected = errors[first_rows(sights)]
    medians = group_medians(pair_sights, pair_errors, sight_count, expected)
    agrees = np.abs(pair_errors - medians[pair_sights]) < OUTLYING * sigmas
    weights = np.bincount(pair_sights, agrees / sigmas**2, sight_count).clip(min=1e-300)
    means = np.bincount(pair_sights, agrees * pair_errors / sigmas**2, sight_count) / weights
    ratios = means / np.where(expected != 0, expected, np.inf)
    steep = (ratios > 1) & (ratios < MAX_UNSEEN_STEEPNESS) & ((means - expected) ** 2 * weights > SIGNIFICANT**2)
    return np.where(steep, ratios, 1.0)[sights], int(steep.sum())


def _scatter_ratio(pair_errors: Floats, sigmas: Floats, setups: Ints) -> float:
    """The true sigmas over the given ones, from successive differences within a setup, which no constant enters."""
    previous = previous_rows(setups)
    rows = np.flatnonzero(previous >= 0)
    if len(rows) < MIN_PAIRS_FOR_SCATTER:
        return 1.0
    steps = np.abs(pair_errors[rows] - pair_errors[previous[rows]]) / np.hypot(sigmas[rows], sigmas[previous[rows]])
    margin = 1 + len(rows) ** -0.5  # for the uncertainty of the median
    return max(float(np.median(steps) / MEDIAN_ABSOLUTE_NORMAL * margin), MIN_SCATTER)


def _estimate_tilt(pair_errors: Floats, sigmas: Floats, cosines: Floats, setups: Ints) -> float:
    """The tilt of the tilting axis: the slope of the pairs' errors against cos z, or zero unless several show one.

    A weighted median of the slopes finds the blunders, and least squares on the other pairs gives the value.
    """
    setup_count = int(setups.max()) + 1

    def about_median(values: Floats) -> Floats:
        return values - group_medians(setups, values, setup_count)[setups]

    x = about_median(cosines)
    y = about_median(pair_errors)
    steep = np.flatnonzero(np.abs(x) > MIN_COSINE_SPREAD)
    if len(steep) < MIN_PAIRS_FOR_TILT:
        return 0.0
    by_slope = steep[np.argsort(y[steep] / x[steep])]
    cumulative_weights = np.cumsum(np.abs(x[by_slope]) / sigmas[by_slope])
    median = by_slope[np.searchsorted(cumulative_weights, cumulative_weights[-1] / 2)]
    residuals = pair_errors - y[median] / x[median] * cosines
    true_sigmas = sigmas * _scatter_ratio(residuals, sigmas, setups)
    weights = (np.abs(about_median(residuals)) < OUTLYING * true_sigmas) / true_sigmas**2

    mean_cosines = np.bincount(setups, weights * cosines) / np.bincount(setups, weights).clip(min=1e-300)
    x = cosines - mean_cosines[setups]
    leverages = weights * x**2
    if leverages.max() >= leverages.sum() / 2:  # one pair would decide, and it might be a blunder
        return 0.0
    tilt = float((weights * x * pair_errors).sum() / leverages.sum())
    significant = tilt**2 * leverages.sum() > SIGNIFICANT_AMONG_MANY**2
    return tilt if significant and abs(tilt) < MAX_ERROR else 0.0


def _zenith_angles(network: Network, values: Floats, setups: Ints, rows: Ints) -> Floats:
    """The zenith angle of the sight in each of these rows: as measured, or from the coordinates, or else NaN."""
    observations = network.observations
    sights = group_ids(setups, observations.end)
    measured = np.flatnonzero((observations.kind == Kind.ZENITH_ANGLE) & ~np.isnan(values))
    zeniths = group_medians(sights[measured], values[measured], len(observations), np.pi / 2)[sights[rows]]
    if network.dim == 3 and np.isnan(zeniths).any() and not np.isnan(network.coordinates).all(axis=0).any():
        places = in_metres(network, network.coordinates)
        chords = places[observations.end[rows]] - places[observations.start[rows]]
        rises = chords[:, 2] + observations.to_height[rows] - observations.from_height[rows]
        distances = norms(chords[:, :2])
        zeniths = np.where(np.isnan(zeniths) & (distances > 0), np.arctan2(distances, rises), zeniths)
    return np.asarray(zeniths)


def _sigmas_of_differences(observations: Observations, first: Ints, second: Ints) -> Floats:
    """(pairs,) of the first face minus the second. What both readings share, such as their centring, drops out."""
    sigmas = np.nan_to_num(observations.sigma, nan=TYPICAL_ANGLE_SIGMA)
    variances = sigmas[first] ** 2 + sigmas[second] ** 2
    covariances = observations.covariances
    if len(covariances):
        shape = (len(observations),) * 2
        matrix = scipy.sparse.csr_array((covariances.value, (covariances.first, covariances.second)), shape)
        runs_backwards = (observations.kind[second] == Kind.ZENITH_ANGLE) & (wrap_angle(observations.value[second]) < 0)
        variances -= np.where(runs_backwards, -2, 2) * (matrix[first, second] + matrix[second, first])
    return np.asarray(np.sqrt(variances.clip(min=1e-30)))
