"""The errors that change their sign with the face: of the line of sight, the tilting axis and the vertical index.

They are found from pairs of faces, which need no coordinates, and taken out before the adjustment. One value serves the
whole instrument unless its setups disagree, because every value that is estimated takes a little from the residuals.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from geodesy.earth.positions import in_metres
from geodesy.instrument.faces import in_first_face, marked, second_face
from geodesy.model.network import Network
from geodesy.model.observations import AS_READ, RADIANS, REDUCED, Kind, Observations, wrap_angle
from geodesy.model.setups import setups_of
from normal.common.arrays import Bools, Floats, Ints, norms, replace_unvalidated
from normal.common.groupby import cumulative_count, first_rows, group_ids, group_medians, previous_rows

LARGEST = 0.5 * RADIANS["gon"]  # a greater error is no instrument's
LARGEST_ALONE = 0.05 * RADIANS["gon"]  # the same, if no second pair bears it out
USUAL_SIGMA = 1e-3 * RADIANS["gon"]  # stands in where there is none
OUTLYING = 4.5  # standard deviations beyond which a pair has no say
STEEPEST = 0.02  # the least sine of a zenith angle that is divided by
STEEPEST_UNSEEN = 2.0  # 1/sin z of a sight at 60°; more, without a zenith angle to show it, is taken for a blunder


@dataclass(frozen=True, eq=False)
class FaceError:
    """What the two faces tell of one circle. The first face reads too much by the error, and the second too little."""

    rows: Ints  # the readings of this circle
    errors: Floats  # (rows,) the collimation or index error that is taken out; zero if it is not significant
    shares: Floats  # (rows,) what that comes to in each reading, reduced to the first face
    first: Ints  # (pairs,) among the observations
    second: Ints
    seen: Floats  # (pairs,) the error as each pair alone shows it
    sigmas: Floats  # (pairs,) of that, a priori
    sines: Floats  # (pairs,) the error over its effect
    sound: Bools  # (pairs,) those that agree with the others of their setup
    tilt: float  # of the tilting axis
    estimates: int  # how many values were taken from the readings

    def common(self, network: Network) -> Bools:
        """(rows,) those whose error most of the setups share; none if there are too few to outvote one."""
        setups = first_rows(setups_of(network.observations)[self.rows])
        values, counts = np.unique(self.errors[setups], return_counts=True)
        outvoting = counts.max() > max(len(setups) / 2, 1)
        return np.asarray((self.errors == values[counts.argmax()]) & outvoting)


def face_errors(network: Network) -> dict[Kind, FaceError]:
    """Of the circles that were read in both faces."""
    table = network.observations
    if not table.of(Kind.DIRECTION, Kind.ZENITH_ANGLE).any():
        return {}
    second = second_face(network) | marked(table, REDUCED)
    if not second.any():
        return {}
    values, setups = in_first_face(network), setups_of(table)
    found = {kind: _of_circle(network, kind, values, second, setups) for kind in (Kind.DIRECTION, Kind.ZENITH_ANGLE)}
    return {kind: error for kind, error in found.items() if error}


def count_instrument_parameters(network: Network) -> int:
    """How many values `correct_instrument_errors` takes from the readings. Each costs the residuals one degree of freedom."""
    return sum(error.estimates for error in face_errors(network).values())


def odd_setup(network: Network, errors: dict[Kind, FaceError]) -> list[str]:
    """A warning if one setup alone has a collimation of its own, which is what a reset between the faces looks like."""
    if not (error := errors.get(Kind.DIRECTION)) or (common := error.common(network)).all() or not common.any():
        return []
    table, rows = network.observations, error.rows[~common]
    if np.ptp(setups_of(table)[rows]):
        return []
    turn = 2 * abs(error.errors[~common][0] - error.errors[common][0]) / RADIANS["gon"]
    return [
        f"the setup at {network.points[table.start[rows[0]]]!r} alone has another collimation, which cannot be told "
        f"apart from a circle that was reset by {turn:.4f} gon between the faces; the means of both are free of it"
    ]


def correct_instrument_errors(network: Network) -> Network:
    """The network as a faultless instrument would have measured it."""
    table, errors = network.observations, face_errors(network)
    turned = marked(table, AS_READ) & (table.kind == Kind.DIRECTION)
    if not turned.any() and not any(error.estimates for error in errors.values()):
        return network
    values = table.value - np.pi * turned
    for error in errors.values():
        mirrored = (table.kind[error.rows] == Kind.ZENITH_ANGLE) & (wrap_angle(values[error.rows]) < 0)
        values[error.rows] -= np.where(mirrored, -error.shares, error.shares)
    faces = tuple(np.where(turned, REDUCED, table.faces).tolist()) if turned.any() else table.faces
    return replace_unvalidated(network, observations=replace(table, value=values, faces=faces))


def _of_circle(network: Network, kind: Kind, values: Floats, second: Bools, setups: Ints) -> FaceError | None:
    table, level = network.observations, kind == Kind.DIRECTION
    rows = np.flatnonzero((table.kind == kind) & ~np.isnan(values))
    bundles = network.orientations[rows] if level else table.to_height[rows]
    sights = group_ids(setups[rows], table.end[rows], bundles)
    partners = previous_rows(group_ids(sights, cumulative_count(2 * sights + second[rows])))
    later = np.flatnonzero(partners >= 0)
    if not len(later):
        return None
    one, two = np.where(second[rows[later]], [partners[later], later], [later, partners[later]])
    zeniths = _zenith_angles(network, values, setups, rows) if level else np.full(len(rows), np.pi / 2)
    unsloped, zeniths = np.isnan(zeniths), np.nan_to_num(zeniths, nan=np.pi / 2)
    sines, cosines = np.sin(zeniths).clip(min=STEEPEST), np.cos(zeniths)
    seen = wrap_angle(values[rows[one]] - values[rows[two]]) / 2 * sines[one]
    sigmas = _sigmas_of_differences(table, rows[one], rows[two]) / 2 * sines[one]
    own = group_ids(setups[rows])
    tilt = _tilt(seen, sigmas, cosines[one], own[one]) if level else 0.0
    seen = seen - tilt * cosines[one]
    spread = sigmas * _scale(seen, sigmas, own[one])
    errors: Floats = np.zeros(len(rows))
    estimates = int(tilt != 0)
    # Without zenith angles, a set that opens in the second face shows the collimation with the other sign.
    for groups in (np.zeros_like(own), own, *([group_ids(own, bundles)] if level else [])):
        errors, count = _refined(errors, groups, one, seen, spread)
        estimates += count
    steeper, count = _steepness(errors * unsloped, group_ids(own, table.end[rows]), one, seen, spread)
    sines, seen, estimates = sines / steeper, seen / steeper[one], estimates + count
    sigmas, spread = sigmas / steeper[one], spread / steeper[one]
    known = np.ones(len(rows), bool)
    if level:  # a set in one face, which is not named, may as well hold means of both
        known = np.isin(bundles, bundles[one]) | ~marked(table, "")[rows]
    shares = np.where(second[rows], -1, 1) * (errors + tilt * cosines) / sines * known
    sound = np.abs(seen - errors[one]) < OUTLYING * spread
    return FaceError(
        rows, errors * known, shares, rows[one], rows[two], seen, sigmas, sines[one], sound, tilt, estimates
    )


def _refined(errors: Floats, groups: Ints, paired: Ints, seen: Floats, sigmas: Floats) -> tuple[Floats, int]:
    """The errors, with its own value for each group whose pairs contradict the present one; and how many did."""
    from scipy.special import chdtri

    before, count = errors[first_rows(groups)], int(groups.max()) + 1
    credible = np.abs(seen) < LARGEST
    keys, seen, sigmas = groups[paired][credible], seen[credible], sigmas[credible]
    agree = np.abs(seen - group_medians(keys, seen, count, before)[keys]) < OUTLYING * sigmas
    weights, votes = np.bincount(keys, agree / sigmas**2, count), np.bincount(keys, agree, count)
    means = np.bincount(keys, agree * seen / sigmas**2, count) / np.where(votes, weights, 1.0)
    squares, borne_out = (means - before) ** 2 * weights, votes > 1
    alone = (votes == 1) & (np.abs(means) < LARGEST_ALONE)
    if count == 1 and not before.any():
        own = (squares > 3**2) & (borne_out | alone)
    elif (squares[borne_out].clip(max=4**2).sum() > chdtri(max(borne_out.sum(), 1), 1e-3)) and borne_out.sum() > 1:
        # The error varies, so one pair that departs is no blunder either.
        own = borne_out | (alone & (np.bincount(keys, minlength=count) == 1) & ((squares[borne_out] > 4**2).sum() > 1))
    else:
        own = borne_out & (squares > 4**2)
    own &= squares > 1e-12
    return np.where(own, means, before)[groups], int(own.sum())


def _steepness(errors: Floats, sights: Ints, paired: Ints, seen: Floats, sigmas: Floats) -> tuple[Floats, int]:
    """1/sin z for sights of unknown slope that show more of the collimation than the others; and how many do."""
    count, keys = int(sights.max()) + 1, sights[paired]
    usual = errors[first_rows(sights)]
    agree = np.abs(seen - group_medians(keys, seen, count, usual)[keys]) < OUTLYING * sigmas
    weights = np.bincount(keys, agree / sigmas**2, count).clip(min=1e-300)
    means = np.bincount(keys, agree * seen / sigmas**2, count) / weights
    ratios = means / np.where(usual != 0, usual, np.inf)
    steep = (ratios > 1) & (ratios < STEEPEST_UNSEEN) & ((means - usual) ** 2 * weights > 3**2)
    return np.where(steep, ratios, 1.0)[sights], int(steep.sum())


def _scale(seen: Floats, sigmas: Floats, setups: Ints) -> float:
    """The true sigmas over the given ones, if enough pairs tell; from differences, which no constant error enters."""
    before = previous_rows(setups)
    rows = np.flatnonzero(before >= 0)
    if len(rows) < 8:
        return 1.0
    steps = np.abs(seen[rows] - seen[before[rows]]) / np.hypot(sigmas[rows], sigmas[before[rows]])
    return max(float(np.median(steps) / 0.6745 * (1 + len(rows) ** -0.5)), 0.1)


def _tilt(seen: Floats, sigmas: Floats, cosines: Floats, setups: Ints) -> float:
    """The slope of the collimation against cos z, if several pairs show one."""
    count = int(setups.max()) + 1
    x, y = (values - group_medians(setups, values, count)[setups] for values in (cosines, seen))
    steep = np.flatnonzero(np.abs(x) > 0.02)
    if len(steep) < 3:
        return 0.0
    order = steep[np.argsort(y[steep] / x[steep])]
    pull = np.cumsum(np.abs(x[order]) / sigmas[order])
    middle = order[np.searchsorted(pull, pull[-1] / 2)]
    rest = seen - y[middle] / x[middle] * cosines
    spread = sigmas * _scale(rest, sigmas, setups)
    weights = (np.abs(rest - group_medians(setups, rest, count)[setups]) < OUTLYING * spread) / spread**2
    x = cosines - (np.bincount(setups, weights * cosines) / np.bincount(setups, weights).clip(min=1e-300))[setups]
    shares = weights * x**2
    if shares.max() >= shares.sum() / 2:  # one pair alone might be a blunder
        return 0.0
    tilt = float((weights * x * seen).sum() / shares.sum())
    return tilt if tilt**2 * shares.sum() > 4**2 and abs(tilt) < LARGEST else 0.0


def _zenith_angles(network: Network, values: Floats, setups: Ints, rows: Ints) -> Floats:
    """Of the sights in these rows: as measured, or from the coordinates, or else NaN."""
    table, sights = network.observations, group_ids(setups, network.observations.end)
    read = np.flatnonzero((table.kind == Kind.ZENITH_ANGLE) & ~np.isnan(values))
    found = group_medians(sights[read], values[read], len(table), np.pi / 2)[sights[rows]]
    if network.dim == 3 and np.isnan(found).any() and not np.isnan(network.coordinates).all(axis=0).any():
        places = in_metres(network, network.coordinates)
        steps = places[table.end[rows]] - places[table.start[rows]]
        rises, reaches = steps[:, 2] + table.to_height[rows] - table.from_height[rows], norms(steps[:, :2])
        found = np.where(np.isnan(found) & (reaches > 0), np.arctan2(reaches, rises), found)
    return np.asarray(found)


def _sigmas_of_differences(table: Observations, first: Ints, second: Ints) -> Floats:
    """What two readings share, such as their centring, drops out."""
    sigmas, pairs = np.nan_to_num(table.sigma, nan=USUAL_SIGMA), table.covariances
    variances = sigmas[first] ** 2 + sigmas[second] ** 2
    if len(pairs):
        matrix = scipy.sparse.csr_array((pairs.value, (pairs.first, pairs.second)), (len(table),) * 2)
        mirrored = (table.kind[second] == Kind.ZENITH_ANGLE) & (wrap_angle(table.value[second]) < 0)
        variances -= np.where(mirrored, -2, 2) * (matrix[first, second] + matrix[second, first])
    return np.asarray(np.sqrt(variances.clip(min=1e-30)))
