"""Find the lengths that a sigma depends on: that of a baseline, or that of an angle's sight.

A sigma of `2 mm + 2 ppm` needs the length of the observation, and one of `3 cc + 1 mm` that of the sight. A length is
taken from the measurements or from the coordinates, and NaN marks one that neither gives. There are two exceptions. An
unknown height difference counts as zero where a length in the plane will do, and so does an unknown component of a
vector of which another component was measured. A *step* is the difference of two points' coordinates.
"""

import contextlib
from dataclasses import replace

import numpy as np

from geodesy import provisional
from geodesy.earth.positions import in_metres
from geodesy.model.kinds import AXES_SEEN, COORDINATES, DIFFERENCES, GNSS, IN_HORIZON, LENGTHS, Kind
from geodesy.model.network import Network
from geodesy.model.observations import Observations
from normal.common.arrays import Floats, Ints, norms
from normal.common.errors import InputError, UnsolvableError
from trussnet.formats.common.vector_kinds import component_axes


def observation_lengths(table: Observations, coordinates: Floats, runs: Floats) -> Floats:
    """The length (observations,) of each linear observation: a distance's value, the length of the whole vector for
    one of its components, or the length of a levelled line.

    `coordinates` (points, 3) are in metres, and `runs` (observations,) are the stated lengths of levelled lines.
    """
    steps = _steps(coordinates, table.start, table.end)
    is_distance = table.of(*LENGTHS)
    steps_seen = np.where(AXES_SEEN[table.kind], steps, 0.0)  # a horizontal distance does not see the height
    spans = np.where(is_distance, norms(steps_seen), _lengths_of_steps(steps))
    lengths = np.where(is_distance & ~np.isnan(table.value), np.abs(table.value), spans)
    lengths = np.where(table.of(Kind.HEIGHT_DIFF) & ~np.isnan(runs), runs, lengths)
    # A vector's length is taken from all measured components between its two points: the mean square of each, or the
    # difference of the coordinates for one that was not measured.
    rows = np.flatnonzero(table.of(*DIFFERENCES, *GNSS, *IN_HORIZON) & ~np.isnan(table.value))
    pairs = np.unique(_pair_keys(table.start[rows], table.end[rows]), return_inverse=True)[1]
    squares, counts = np.zeros((2, len(rows), 3))
    axes = component_axes(table.kind[rows])
    np.add.at(squares, (pairs, axes), table.value[rows] ** 2)
    np.add.at(counts, (pairs, axes), 1)  # a baseline may have been measured again
    mean_squares = squares / counts.clip(min=1)
    squared_steps = np.nan_to_num(steps[rows]) ** 2  # zero if unknown, as the height is for dx and dy in a plane
    is_measured = counts[pairs] > 0
    squared_components = np.where(is_measured, mean_squares[pairs], squared_steps)
    lengths[rows] = np.sqrt(squared_components.sum(axis=1))
    return np.where(table.of(*COORDINATES), np.nan, lengths)


def angle_per_metre(network: Network, rows: Ints) -> Floats:
    """The radians (rows,) that one metre across the sights of each of these angles comes to; NaN if a length is not
    known.

    Provisional coordinates are computed if the given ones and the measured distances do not suffice.
    """
    table = network.observations

    def with_points_at(places: Floats) -> Floats:
        """The result with the points at these coordinates. An angle has two sights, whose effects add in square."""
        coordinates = in_metres(network, places)
        fore, back = (_sight_lengths(table, coordinates, rows, end[rows]) for end in (table.end, table.back))
        return np.asarray(np.hypot(1 / fore, np.where(table.back[rows] < 0, 0.0, 1 / back)))

    angles = with_points_at(network.coordinates)
    if np.isnan(angles).any():
        with contextlib.suppress(InputError, UnsolvableError):  # the adjustment will say why
            # The provisional coordinates need a positive sigma in every row, which an angle may not have yet.
            sigmas = np.where(table.sigma > 0, table.sigma, np.nanmax(table.sigma))
            placed = provisional(replace(network, observations=replace(table, sigma=sigmas))).network
            angles = np.where(np.isnan(angles), with_points_at(placed.coordinates), angles)
    return angles


def _sight_lengths(table: Observations, coordinates: Floats, rows: Ints, ends: Ints) -> Floats:
    """The length from the station of each of these `rows` to its point in `ends`: by the coordinates, or else as
    measured.
    """
    steps = _steps(coordinates, table.start[rows], ends)
    lengths = np.where(table.kind[rows] == Kind.ZENITH_ANGLE, _lengths_of_steps(steps), norms(steps[:, :2]))
    measured = np.flatnonzero(table.of(*LENGTHS) & (table.value > 0))
    if len(measured):
        measured_pairs, first = np.unique(_pair_keys(table.start[measured], table.end[measured]), return_index=True)
        wanted = _pair_keys(table.start[rows], ends)
        # Where the coordinates give no length, take the first distance that was measured between the two points.
        at = np.searchsorted(measured_pairs, wanted).clip(max=len(measured_pairs) - 1)
        lengths = np.where((lengths > 0) | (measured_pairs[at] != wanted), lengths, table.value[measured[first[at]]])
    return np.where(lengths > 0, lengths, np.nan)


def _steps(coordinates: Floats, starts: Ints, ends: Ints) -> Floats:
    """The vectors (rows, 3) between pairs of points; NaN for a missing coordinate, and for the point −1."""
    padded = np.pad(coordinates, ((0, 1), (0, 3 - coordinates.shape[1])), constant_values=np.nan)
    return np.asarray(padded[ends] - padded[starts])


def _lengths_of_steps(steps: Floats) -> Floats:
    """The length of each step: in space where the heights are known, and else in the plane."""
    return np.asarray(np.hypot(norms(steps[:, :2]), np.nan_to_num(steps[:, 2])))


def _pair_keys(starts: Ints, ends: Ints) -> Ints:
    """One number for each pair of points, whichever way round it is."""
    return np.asarray((np.minimum(starts, ends).astype(np.int64) << 32) + np.maximum(starts, ends))
