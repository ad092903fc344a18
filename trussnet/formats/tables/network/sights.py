"""The lengths behind a sigma: the baseline that parts per million refer to, and the sight that a millimetre crosses."""

import contextlib
from dataclasses import replace

import numpy as np

from geodesy import provisional
from geodesy.earth.positions import in_metres
from geodesy.model.network import AXES_SEEN, Network
from geodesy.model.observations import COORDINATES, DIFFERENCES, GNSS, IN_HORIZON, LENGTHS, Kind, Observations
from normal.common.arrays import Floats, Ints, norms
from normal.common.errors import InputError, UnsolvableError


def baselines(table: Observations, coordinates: Floats, runs: Floats) -> Floats:
    """The length of each linear observation: a vector's whole, and the run of a levelling. NaN where unknown."""
    steps = _steps(coordinates, table.start, table.end)
    spans = np.where(table.of(*LENGTHS), norms(np.where(AXES_SEEN[table.kind], steps, 0.0)), _rough(steps))
    lengths = np.where(table.of(*LENGTHS) & ~np.isnan(table.value), np.abs(table.value), spans)
    lengths = np.where(table.of(Kind.HEIGHT_DIFF) & ~np.isnan(runs), runs, lengths)
    rows = np.flatnonzero(table.of(*DIFFERENCES, *GNSS, *IN_HORIZON) & ~np.isnan(table.value))
    pairs = np.unique(_pairs(table.start[rows], table.end[rows]), return_inverse=True)[1]
    squares, counts = np.zeros((2, len(rows), 3))
    axes = (table.kind - np.where(table.of(*IN_HORIZON), Kind.HORIZON_E, Kind.DX))[rows] % 3
    np.add.at(squares, (pairs, axes), table.value[rows] ** 2)
    np.add.at(counts, (pairs, axes), 1)  # a baseline may have been measured again
    guessed = np.nan_to_num(steps[rows]) ** 2
    lengths[rows] = np.sqrt(np.where(counts[pairs] > 0, (squares / counts.clip(1))[pairs], guessed).sum(axis=1))
    return np.where(table.of(*COORDINATES), np.nan, lengths)


def angle_per_metre(network: Network, rows: Ints) -> Floats:
    """What one metre across each sight of these angles comes to; NaN where a sight's length cannot be found."""
    table = network.observations

    def with_points_at(given: Floats) -> Floats:
        coordinates = in_metres(network, given)
        fore, back = (_sights(table, coordinates, rows, end[rows]) for end in (table.end, table.back))
        return np.asarray(np.hypot(1 / fore, np.where(table.back[rows] < 0, 0.0, 1 / back)))

    found = with_points_at(network.coordinates)
    if np.isnan(found).any():
        with contextlib.suppress(InputError, UnsolvableError):  # the adjustment will say why
            sigmas = np.where(table.sigma > 0, table.sigma, np.nanmax(table.sigma))
            placed = provisional(replace(network, observations=replace(table, sigma=sigmas))).network
            found = np.where(np.isnan(found), with_points_at(placed.coordinates), found)
    return found


def _sights(table: Observations, coordinates: Floats, rows: Ints, ends: Ints) -> Floats:
    """From the coordinates, or else as measured."""
    steps = _steps(coordinates, table.start[rows], ends)
    lengths = np.where(table.kind[rows] == Kind.ZENITH_ANGLE, _rough(steps), norms(steps[:, :2]))
    measured = np.flatnonzero(table.of(*LENGTHS) & (table.value > 0))
    if len(measured):
        known, first = np.unique(_pairs(table.start[measured], table.end[measured]), return_index=True)
        wanted = _pairs(table.start[rows], ends)
        at = np.searchsorted(known, wanted).clip(max=len(known) - 1)
        lengths = np.where((lengths > 0) | (known[at] != wanted), lengths, table.value[measured[first[at]]])
    return np.where(lengths > 0, lengths, np.nan)


def _steps(coordinates: Floats, starts: Ints, ends: Ints) -> Floats:
    padded = np.pad(coordinates, ((0, 1), (0, 3 - coordinates.shape[1])), constant_values=np.nan)
    return np.asarray(padded[ends] - padded[starts])


def _rough(steps: Floats) -> Floats:
    """In space where the heights are known."""
    return np.asarray(np.hypot(norms(steps[:, :2]), np.nan_to_num(steps[:, 2])))


def _pairs(starts: Ints, ends: Ints) -> Ints:
    return np.asarray((np.minimum(starts, ends).astype(np.int64) << 32) + np.maximum(starts, ends))
