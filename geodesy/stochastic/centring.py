"""Add centring errors to the stochastic model: instrument and targets do not stand exactly above their marks.

Each setup is off its mark by one unknown horizontal shift, and so is each target while that setup lasts. With J the
derivatives of the observations by those shifts, and c their standard deviation, c²·JJᵀ is added to the observations'
covariance matrix. So repeating a sight cannot lessen it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodesy.approximate import provisional
from geodesy.earth.positions import in_metres
from geodesy.instrument.faces import in_first_face, second_face
from geodesy.model.kinds import ANGULAR, HORIZONTAL_DISTANCES, LENGTHS, SLOPE_DISTANCES, Kind
from geodesy.model.network import Network
from geodesy.model.observations import Covariances
from geodesy.model.setups import setups_of
from normal.common.arrays import Floats, Ints, Sparse, norms, pad_to_three_axes
from normal.common.checks import as_readonly_array, require_type
from normal.common.errors import InputError, UnsolvableError
from normal.common.groupby import first_rows, group_ids, group_medians

MAX_SETUP_SIZE = 600  # observations that share one shift of the instrument, since their block of weights is dense
MAX_PLACING_ATTEMPTS = 4  # each without the points that the last could not place
_NEGLIGIBLE_CORRELATION = 1e-14  # the rounding that is left where a correlation is zero
_MIN_SINE = 1e-6  # keeps the horizontal length of a plumb sight above zero


class _SightGeometry(NamedTuple):
    """Each (sights,), for the distinct pairs of a setup and a target."""

    bearings: Floats  # from any zero that the whole setup shares; NaN if there is none
    distances: Floats  # horizontal
    zeniths: Floats


def with_centring(network: Network, sigma: float) -> Network:
    """Add a centring error to the sigmas and covariances of a network's angles and distances.

    Parameters
    ----------
    network : Network
        Its observations must have sigmas.
    sigma : float
        The standard deviation in metres of each setup and of each target, along any horizontal direction.

    Returns
    -------
    Network
        The observations of one setup are now correlated.

    Raises
    ------
    InputError
        If `sigma` is not from 0 to below 1 m, there are no sigmas, or nothing gives the lengths of the sights.

    Examples
    --------
    Two millimetres at either end add to the one millimetre of the distance meter.

    >>> network = Network.build({"A": (0, 0), "B": (100, 0)}, [("A", "B", 100.0)], sigma=0.001)
    >>> with_centring(network, 0.002).observations.sigma
    array([0.003])
    """
    require_type(network, Network, "network", "a Network")
    sigma = float(as_readonly_array(sigma, "centring", (), float))
    if not 0 <= sigma < 1:
        raise InputError(f"centring is {sigma:g} m, but must be from 0 to below 1 m")
    observations = network.observations
    rows = np.flatnonzero(observations.of(*ANGULAR, *LENGTHS))
    if not sigma or not len(rows):
        return network
    if not observations.has_sigmas:
        raise InputError("centring adds to the sigmas, but there are none; give them, as sigma_distance and the like")
    effects = sigma * _derivatives_by_shifts(network, rows)
    added = effects @ effects.T
    sigmas = np.sqrt(observations.sigma**2 + added.diagonal())

    given = observations.covariances
    upper_cells = np.minimum(given.first, given.second), np.maximum(given.first, given.second)
    upper = (scipy.sparse.triu(added, 1) + scipy.sparse.coo_array((given.value, upper_cells), added.shape)).tocoo()
    kept = np.abs(upper.data) > _NEGLIGIBLE_CORRELATION * sigmas[upper.row] * sigmas[upper.col]
    covariances = Covariances(upper.row[kept].astype(np.intp), upper.col[kept].astype(np.intp), upper.data[kept])
    return replace(network, observations=replace(observations, sigma=sigmas, covariances=covariances))


def _derivatives_by_shifts(network: Network, rows: Ints) -> Sparse:
    """J (observations, shifts): two columns for each target's shift, then two for each instrument's."""
    observations = network.observations
    # From here on there is one entry for each sight of an observation. An angle's backsight counts negatively, and so
    # does a zenith angle in the second face.
    angles = rows[observations.kind[rows] == Kind.ANGLE]
    runs_backwards = second_face(network) & observations.of(Kind.ZENITH_ANGLE)
    signs = np.r_[np.where(runs_backwards[rows], -1, 1), -np.ones(len(angles))]
    targets = np.r_[observations.end[rows], observations.back[angles]]
    rows = np.r_[rows, angles]
    setups = group_ids(setups_of(observations)[rows])
    sights = group_ids(setups, targets)
    bearings, distances, zeniths = (column[sights] for column in _find_geometry(network, rows, targets, setups, sights))

    # A horizontal vector is a complex number here, so that multiplying by i turns it across the sight.
    along = np.exp(1j * np.nan_to_num(bearings))
    kinds = observations.kind[rows]
    sines = np.sin(zeniths).clip(min=_MIN_SINE)
    by_target = signs * np.select(
        [np.isin(kinds, SLOPE_DISTANCES), kinds == Kind.ZENITH_ANGLE, np.isin(kinds, LENGTHS)],
        [along * sines, along * np.cos(zeniths) * sines / distances, along],
        1j * along / distances,
    )
    # A sight without a bearing cannot share the instrument's shift with the others, and gets one of its own.
    unshared = np.isnan(bearings) | (np.bincount(setups) > MAX_SETUP_SIZE)[setups]
    instruments = sights.max() + 1 + group_ids(setups, np.where(unshared, sights, -1))
    entries = np.concatenate([by_target.real, by_target.imag, -by_target.real, -by_target.imag])
    columns = np.concatenate([2 * sights, 2 * sights + 1, 2 * instruments, 2 * instruments + 1])
    return scipy.sparse.csr_array((entries, (np.tile(rows, 4), columns)), (len(observations), columns.max() + 1))


def _find_geometry(network: Network, rows: Ints, targets: Ints, setups: Ints, sights: Ints) -> _SightGeometry:
    """The geometry of the sights: as measured, or else from coordinates.

    The arguments have one entry each for a row.
    """
    observations = network.observations
    first = first_rows(sights)
    values, kinds = in_first_face(network)[rows], observations.kind[rows]

    def measured(*wanted: Kind) -> Floats:
        """(sights,) the median of the values of these kinds, or NaN."""
        entries = np.isin(kinds, wanted) & ~np.isnan(values)
        return group_medians(sights[entries], values[entries], len(first))

    directions = np.flatnonzero((kinds == Kind.DIRECTION) & ~np.isnan(values))
    directions = _in_fullest_sets(directions, network.orientations[rows[directions]], setups, sights)
    bearings = group_medians(sights[directions], values[directions] % (2 * np.pi), len(first))
    bearings[np.isin(setups[first], setups[first[np.isnan(bearings)]])] = np.nan  # a set serves all sights, or none
    zeniths = measured(Kind.ZENITH_ANGLE)
    slope_distances = measured(*SLOPE_DISTANCES)
    distances = _or_else(measured(*HORIZONTAL_DISTANCES), slope_distances * np.sin(zeniths).clip(min=_MIN_SINE))

    if np.isnan(bearings + distances).any():
        places = pad_to_three_axes(in_metres(network, _place_points(network)))
        chords = places[targets[first]] - places[observations.start[rows[first]]]
        chords[~(norms(chords[:, :2]) > 0)] = np.nan
        lengths = norms(chords[:, :2])
        across, north = (chords[:, :2] @ network.compass).T
        rises = chords[:, 2] + (observations.to_height - observations.from_height)[rows[first]]
        bearings = _or_else(bearings, np.arctan2(across, north))
        zeniths = _or_else(zeniths, np.arctan2(lengths, rises))
        distances = _or_else(distances, _or_else(lengths, slope_distances))
    if np.isnan(distances).all() and np.isin(kinds, ANGULAR).any():
        raise InputError("centring needs the lengths of the sights; give distances, or rough coordinates")
    typical = 1.0 if np.isnan(distances).all() else np.nanmedian(distances)  # for points that no adjustment will place
    return _SightGeometry(bearings, np.where(distances > 0, distances, typical), np.nan_to_num(zeniths, nan=np.pi / 2))


def _in_fullest_sets(directions: Ints, sets: Ints, setups: Ints, sights: Ints) -> Ints:
    """Those of the `directions` that belong to their setup's set with the most targets.

    `sets` has one entry for each.
    """
    target_counts = np.bincount(sets[first_rows(group_ids(sets, sights[directions]))])
    fullest = np.full(setups.max() + 1, -1)
    order = np.argsort(target_counts[sets], kind="stable")  # so that the fullest is assigned last
    fullest[setups[directions[order]]] = sets[order]
    return np.asarray(directions[sets == fullest[setups[directions]]])


def _or_else(values: Floats, fallback: Floats) -> Floats:
    return np.where(np.isnan(values), fallback, values)


def _place_points(network: Network) -> Floats:
    """The coordinates, completed as far as the observations allow."""
    for _ in range(MAX_PLACING_ATTEMPTS):
        try:
            return provisional(network).network.coordinates
        except UnsolvableError as error:  # the adjustment will say why, or skip those points
            unusable = network.observations.touching(np.isin(network.points, error.points))
            if unusable.all() or not unusable.any():
                break
            network = network.without(np.flatnonzero(unusable))
        except InputError:
            break
    return network.coordinates
