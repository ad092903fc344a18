"""What it costs that instrument and targets do not stand exactly above their marks.

Each setup is off its mark by one unknown shift, and so is each target while that setup lasts. With J the derivatives
of the observations by those shifts, c²·JJᵀ adds to their covariance matrix. Repeating a sight cannot lessen it.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse

from geodesy.approximate import provisional
from geodesy.earth.positions import in_metres
from geodesy.instrument.faces import in_first_face, second_face
from geodesy.model.network import Network
from geodesy.model.observations import ANGULAR, LENGTHS, Covariances, Kind
from geodesy.model.setups import setups_of
from normal.common.arrays import Floats, Ints, norms, pad_to_three_axes
from normal.common.checks import as_readonly_array, require_type
from normal.common.errors import InputError, UnsolvableError
from normal.common.groupby import first_rows, group_ids, group_medians

LARGEST_SETUP = 600  # observations that share the instrument's shift; the block of weights is dense


def with_centring(network: Network, sigma: float) -> Network:
    """The network with this centring error in its sigmas and covariances.

    `sigma` is the standard deviation in metres of each setup and each target, along any horizontal direction.
    """
    require_type(network, Network, "network", "a Network")
    sigma, table = float(as_readonly_array(sigma, "centring", (), float)), network.observations
    if not 0 <= sigma < 1:
        raise InputError(f"centring is {sigma:g} m, but must be from 0 to below 1 m")
    rows = np.flatnonzero(table.of(*ANGULAR, *LENGTHS))
    if not sigma or not len(rows):
        return network
    if np.isnan(table.sigma).any():
        raise InputError("centring adds to the sigmas, but there are none; give them, as sigma_distance and the like")
    shifts = sigma * _derivatives(network, rows)
    given = table.covariances
    ends = np.minimum(given.first, given.second), np.maximum(given.first, given.second)
    added = shifts @ shifts.T
    pairs = (scipy.sparse.triu(added, 1) + scipy.sparse.coo_array((given.value, ends), added.shape)).tocoo()
    sigmas = np.sqrt(table.sigma**2 + added.diagonal())
    kept = np.abs(pairs.data) > 1e-14 * sigmas[pairs.row] * sigmas[pairs.col]
    covariances = Covariances(pairs.row[kept].astype(np.intp), pairs.col[kept].astype(np.intp), pairs.data[kept])
    return replace(network, observations=replace(table, sigma=sigmas, covariances=covariances))


def _derivatives(network: Network, rows: Ints) -> "scipy.sparse.csr_array":
    """(observations, shifts) by the two components of each target's shift, and of each instrument's."""
    table = network.observations
    angles = rows[table.kind[rows] == Kind.ANGLE]
    signs = np.r_[np.where(second_face(network) & table.of(Kind.ZENITH_ANGLE), -1, 1)[rows], -np.ones(len(angles))]
    targets, rows = np.r_[table.end[rows], table.back[angles]], np.r_[rows, angles]
    setups = group_ids(setups_of(table)[rows])
    sights = group_ids(setups, targets)
    bearings, reaches, zeniths = _geometry(network, rows, targets, setups, sights)[:, sights]
    # Where a sight's bearing is not known, it cannot share the instrument's shift with the others.
    apart = np.isnan(bearings) | (np.bincount(setups) > LARGEST_SETUP)[setups]
    along = np.exp(1j * np.nan_to_num(bearings))
    kind, sines = table.kind[rows], np.sin(zeniths).clip(min=1e-6)
    by_target = signs * np.select(
        [kind == Kind.SLOPE_DISTANCE, kind == Kind.ZENITH_ANGLE, np.isin(kind, LENGTHS)],
        [along * sines, along * np.cos(zeniths) * sines / reaches, along],
        1j * along / reaches,
    )
    instruments = sights.max() + 1 + group_ids(setups, np.where(apart, sights, -1))
    entries = np.concatenate([by_target.real, by_target.imag, -by_target.real, -by_target.imag])
    columns = np.concatenate([2 * sights, 2 * sights + 1, 2 * instruments, 2 * instruments + 1])
    return scipy.sparse.csr_array((entries, (np.tile(rows, 4), columns)), (len(table), columns.max() + 1))


def _geometry(network: Network, rows: Ints, targets: Ints, setups: Ints, sights: Ints) -> Floats:
    """(3, sights) bearing from any zero of the setup, horizontal length and zenith angle: measured, or computed."""
    table, lead = network.observations, first_rows(sights)
    values, kind = in_first_face(network)[rows], table.kind[rows]

    def measured(*kinds: Kind) -> Floats:
        read = np.isin(kind, kinds) & ~np.isnan(values)
        return group_medians(sights[read], values[read], len(lead))

    # The fullest set of a setup gives its bearings, if it holds all of its sights.
    read = np.flatnonzero((kind == Kind.DIRECTION) & ~np.isnan(values))
    sets = network.orientations[rows[read]]
    fullness = np.bincount(sets[first_rows(group_ids(sets, sights[read]))])
    best = np.full(setups.max() + 1, -1)
    order = np.argsort(fullness[sets], kind="stable")
    best[setups[read[order]]] = sets[order]
    read = read[sets == best[setups[read]]]
    bearings = group_medians(sights[read], values[read] % (2 * np.pi), len(lead))
    bearings[np.isin(setups[lead], setups[lead[np.isnan(bearings)]])] = np.nan
    zeniths, slopes = measured(Kind.ZENITH_ANGLE), measured(Kind.SLOPE_DISTANCE)
    reaches = measured(Kind.DISTANCE, Kind.GRID_DISTANCE, Kind.ELLIPSOID_DISTANCE)
    reaches = np.where(np.isnan(reaches), slopes * np.sin(zeniths).clip(min=1e-6), reaches)
    if np.isnan(bearings + reaches).any():
        places = pad_to_three_axes(in_metres(network, _placed(network)))
        steps = places[targets[lead]] - places[table.start[rows[lead]]]
        lengths = np.where(norms(steps[:, :2]) > 0, norms(steps[:, :2]), np.nan)
        across, north = (steps[:, :2] @ network.compass).T
        rises = steps[:, 2] + (table.to_height - table.from_height)[rows[lead]]
        bearings = np.where(np.isnan(bearings), np.arctan2(across, north) + 0 * lengths, bearings)
        zeniths = np.where(np.isnan(zeniths), np.arctan2(lengths, rises), zeniths)
        reaches = np.where(np.isnan(reaches), np.where(np.isnan(lengths), slopes, lengths), reaches)
    if np.isnan(reaches).all() and np.isin(kind, ANGULAR).any():
        raise InputError("centring needs the lengths of the sights; give distances, or rough coordinates")
    usual = np.nanmedian(reaches) if not np.isnan(reaches).all() else 1.0  # for points that no adjustment will place
    return np.stack([bearings, np.where(reaches > 0, reaches, usual), np.nan_to_num(zeniths, nan=np.pi / 2)])


def _placed(network: Network) -> Floats:
    """The coordinates, completed as far as the observations allow."""
    for _ in range(4):
        try:
            return provisional(network).network.coordinates
        except UnsolvableError as error:  # the adjustment will say why, or skip those points
            lost = network.observations.touching(np.isin(network.points, error.points))
            if lost.all() or not lost.any():
                break
            network = network.without(np.flatnonzero(lost))
        except InputError:
            break
    return network.coordinates
