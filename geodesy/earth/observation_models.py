"""The observation equations on the curved earth: one model for each kind, in the table `CURVED_MODELS`.

A sight is the geocentric difference of its ends. Turned into the station's horizon, it goes into the same formula as
on a flat earth. Derivatives are by the points' local shifts, in metres east, north and up in the order of the network's
axes. A derivative by a height on which a kind hardly depends, as a direction does on its target's, is dropped by the
caller; the values leave out nothing.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from geodesy.crs.proj import solve_geodesics
from geodesy.earth.positions import GeodeticPositions
from geodesy.model import formulas
from geodesy.model.kinds import ALONG_AXES, COMPONENTS, GNSS, IN_HORIZON, KINDS, POSITIONS, Kind
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Floats, Ints, norms

_MAX_LATITUDE = 1.57  # radians; keeps the convergence of the meridians finite at a pole


class Linearisation(NamedTuple):
    """The computed values of some observations of one kind, and their derivatives by the shifts of their points."""

    values: Floats  # (rows,)
    by_station: Floats | None  # (rows, 1, 3); None for an observed coordinate, whose point counts as a target
    by_targets: Floats  # (rows, targets, 3)


CurvedModel = Callable[[GeodeticPositions, Kind, Ints], Linearisation]


def linearise_on_ellipsoid(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    """Evaluate these rows of the network's observations, which are all of one kind."""
    return CURVED_MODELS[kind](positions, kind, rows)


def metres_per_unit(positions: GeodeticPositions) -> Floats:
    """(observations,) 1, but for coordinates and their differences, whose values are in the units of the crs."""
    observations = positions.network.observations
    units = np.tile(positions.system.units, (len(positions.normals), 1))
    if positions.system.kind == "geographic":
        units[:, :2] = np.radians(positions.radii)
        units[:, 0] *= np.cos(positions.lon_lat[:, 1])
    return np.where(observations.of(*ALONG_AXES), units[observations.start, COMPONENTS[observations.kind]], 1.0)


def horizontal_distances(positions: GeodeticPositions, start: Ints, end: Ints) -> Linearisation:
    """The chords between pairs of points, both brought to their mean height."""
    heights, normals = positions.ellipsoidal_heights, positions.normals
    mean_heights = (heights[start] + heights[end]) / 2
    feet = positions.geocentric - heights[:, None] * normals
    chords = feet.take(end, axis=0) - feet.take(start, axis=0)
    chords += mean_heights[:, None] * (normals.take(end, axis=0) - normals.take(start, axis=0))
    lengths = norms(chords)
    directions = chords / np.where(lengths > 0, lengths, np.inf)[:, None]

    def by_end(points: Ints) -> Floats:
        """A shift at the point's own height is enlarged or reduced on the way to the mean height."""
        scales = 1 + (mean_heights - heights[points]) / positions.system.a
        return (_to_local(positions, points, directions) * scales[:, None])[:, None]

    return Linearisation(lengths, -by_end(start), by_end(end))


def geodesic_distances(positions: GeodeticPositions, start: Ints, end: Ints) -> Linearisation:
    """The lengths of the geodesics on the ellipsoid between the feet of pairs of points."""
    lengths, *azimuths = solve_geodesics(
        positions.system.a, positions.system.e2, positions.lon_lat[start], positions.lon_lat[end]
    )

    def by_end(points: Ints, azimuths_to_other: Floats) -> Floats:
        """A point's foot moves less than the point, by the ratio of their radii of curvature."""
        away = -np.column_stack([np.sin(azimuths_to_other), np.cos(azimuths_to_other)]) * (lengths > 0)[:, None]
        away *= positions.system.radii(positions.normals[points]) / positions.radii[points]
        return np.asarray(np.pad(away, ((0, 0), (0, 1))) @ positions.to_enu.T)[:, None]

    return Linearisation(lengths, by_end(start, azimuths[0]), by_end(end, azimuths[1]))


def _horizontal_distance(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    observations = positions.network.observations
    return horizontal_distances(positions, observations.start[rows], observations.end[rows])


def _ellipsoid_distance(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    observations = positions.network.observations
    return geodesic_distances(positions, observations.start[rows], observations.end[rows])


def _slope_distance(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    """The chord from the instrument to the target, which needs no horizon."""
    observations = positions.network.observations
    start, end = observations.start[rows], observations.end[rows]
    values, by_chords = formulas.length(_chords(positions, rows, end)[:, None], positions.network.compass)
    by_station = -_to_local(positions, start, by_chords[:, 0])
    return Linearisation(values, by_station[:, None], _to_local(positions, end, by_chords[:, 0])[:, None])


def _angle_in_horizon(
    positions: GeodeticPositions, kind: Kind, rows: Ints, about_normal: bool = False
) -> Linearisation:
    """A direction, angle, azimuth or zenith angle: about the plumb line, or else about the ellipsoid's normal."""
    network, observations, spec = positions.network, positions.network.observations, KINDS[kind]
    start = observations.start[rows]
    ends = [observations.end[rows], observations.back[rows]][: spec.targets]
    frames = (positions.geodetic_frames if about_normal else positions.astronomic_frames).take(start, axis=0)
    chords = np.stack([_chords(positions, rows, end) for end in ends], axis=1)
    sights = np.einsum("pak,ptk->pta", frames, chords)
    axis_count = len(spec.axes)
    values, by_sights = spec.formula(sights[..., :axis_count], network.compass)
    if kind == Kind.ZENITH_ANGLE:  # refraction lifts the target by k·s/2R
        mean_radii = np.sqrt(positions.system.radii(positions.normals[start]).prod(axis=1))
        per_metre = network.refraction / (2 * mean_radii)
        lengths = norms(sights)
        values = values - per_metre * lengths[:, 0]
        by_sights = by_sights - (per_metre[:, None] / lengths.clip(min=1e-9))[..., None] * sights

    by_chords = np.einsum("pta,pak->ptk", by_sights, frames[:, :axis_count])
    by_targets = [_to_local(positions, end, by_chords[:, target]) for target, end in enumerate(ends)]
    by_station = -_to_local(positions, start, by_chords.sum(axis=1))
    by_sights_enu = np.pad(by_sights, ((0, 0), (0, 0), (0, 3 - axis_count))).reshape(-1, 3) @ positions.to_enu
    by_rotations = np.cross(by_sights_enu, sights.reshape(-1, 3) @ positions.to_enu).reshape(len(rows), -1, 3)
    by_station[:, :2] += _by_moving_horizon(positions, start, by_rotations.sum(axis=1))
    return Linearisation(values, by_station[:, None], np.stack(by_targets, axis=1))


def _height_difference(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    """Levelling follows the geoid, so it gives the difference of the orthometric heights."""
    observations, heights = positions.network.observations, positions.orthometric_heights
    values = heights[observations.end[rows]] - heights[observations.start[rows]]
    up = np.broadcast_to([0.0, 0.0, 1.0], (len(rows), 1, 3))
    return Linearisation(values + (observations.to_height[rows] - observations.from_height[rows]), -up, up)


def _baseline(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    """A geocentric component of the vector between two antennas."""
    observations, frames, axis = positions.network.observations, positions.geodetic_frames, COMPONENTS[kind]
    start, end = observations.start[rows], observations.end[rows]
    values = _chords(positions, rows, end)[:, axis]
    return Linearisation(values, -frames[start, None, :, axis], frames[end, None, :, axis])


def _position(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    """A geocentric coordinate of an antenna."""
    observations, axis = positions.network.observations, COMPONENTS[kind]
    points = observations.start[rows]
    values = _above_marks(positions, points, observations.from_height[rows])[:, axis]
    return Linearisation(values, None, positions.geodetic_frames[points, None, :, axis])


def _baseline_in_horizon(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    """A baseline's component to the east, to the north or up at its station."""
    observations, axis = positions.network.observations, COMPONENTS[kind]
    start, end = observations.start[rows], observations.end[rows]
    enu_frames = positions.to_enu.T @ positions.geodetic_frames.take(start, axis=0)
    sights = np.einsum("pak,pk->pa", enu_frames, _chords(positions, rows, end))
    by_station = -_to_local(positions, start, enu_frames[:, axis])
    by_station[:, :2] += _by_moving_horizon(positions, start, np.cross(np.eye(3)[axis], sights))
    return Linearisation(sights[:, axis], by_station[:, None], _to_local(positions, end, enu_frames[:, axis])[:, None])


def _on_grid(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    """A distance or an azimuth on the map: the flat formula, applied to the projected coordinates."""
    network, observations = positions.network, positions.network.observations
    start, end = observations.start[rows], observations.end[rows]
    unit, derivatives = positions.system.units[0], positions.coordinate_derivatives
    sights = unit * (positions.coordinates[end] - positions.coordinates[start])[:, None, :2]
    values, by_sights = KINDS[kind].formula(sights, network.compass)
    return Linearisation(values, -unit * by_sights @ derivatives[start, :2], unit * by_sights @ derivatives[end, :2])


def _along_crs_axis(positions: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    """One of the coordinates of the crs, or its difference between two points, in the units of the crs."""
    observations, axis = positions.network.observations, COMPONENTS[kind]
    start, end = observations.start[rows], observations.end[rows]
    coordinates, derivatives = positions.coordinates[:, axis], positions.coordinate_derivatives[:, axis]
    values: Floats
    heights: Floats
    if KINDS[kind].targets:
        values = coordinates[end] - coordinates[start]
        heights = observations.to_height[rows] - observations.from_height[rows]
        by_station = -derivatives[start, None]
        by_targets = derivatives[end, None]
    else:
        values, heights = coordinates[start], observations.from_height[rows]
        by_station, by_targets = None, derivatives[start, None]
    values = values + heights * derivatives[start, 2]
    if positions.system.kind == "geographic" and axis == 0:  # on the same side of the date line as the observed value
        observed = np.nan_to_num(observations.value[rows])
        values = observed + np.degrees(wrap_angle(np.radians(values - observed)))
    return Linearisation(values, by_station, by_targets)


CURVED_MODELS: dict[Kind, CurvedModel] = {
    Kind.DISTANCE: _horizontal_distance,
    Kind.SLOPE_DISTANCE: _slope_distance,
    Kind.GRID_DISTANCE: _on_grid,
    Kind.ELLIPSOID_DISTANCE: _ellipsoid_distance,
    Kind.DIRECTION: _angle_in_horizon,
    Kind.ANGLE: _angle_in_horizon,
    Kind.AZIMUTH: _angle_in_horizon,
    Kind.GRID_AZIMUTH: _on_grid,
    Kind.GEODETIC_AZIMUTH: partial(_angle_in_horizon, about_normal=True),
    Kind.ZENITH_ANGLE: _angle_in_horizon,
    Kind.HEIGHT_DIFF: _height_difference,
    **dict.fromkeys(ALONG_AXES, _along_crs_axis),
    **dict.fromkeys(GNSS, _baseline),
    **dict.fromkeys(POSITIONS, _position),
    **dict.fromkeys(IN_HORIZON, _baseline_in_horizon),
}
if _missing := [kind.name for kind in Kind if kind not in CURVED_MODELS]:
    raise NotImplementedError(f"add a row to CURVED_MODELS for {', '.join(_missing)}")


def _above_marks(positions: GeodeticPositions, points: Ints, heights: Floats) -> Floats:
    """(rows, 3) the geocentric places at these heights up the plumb lines of points."""
    places = positions.geocentric.take(points, axis=0)
    if heights.any():
        places += heights[:, None] * positions.astronomic_frames[points, 2]
    return places


def _chords(positions: GeodeticPositions, rows: Ints, targets: Ints) -> Floats:
    """(rows, 3) the geocentric vectors from the instruments of these observations to their targets."""
    observations = positions.network.observations
    instruments = _above_marks(positions, observations.start[rows], observations.from_height[rows])
    return _above_marks(positions, targets, observations.to_height[rows]) - instruments


def _to_local(positions: GeodeticPositions, points: Ints, vectors: Floats) -> Floats:
    """Geocentric vectors (rows, 3) along the local axes of points."""
    return np.asarray(np.einsum("pak,pk->pa", positions.geodetic_frames.take(points, axis=0), vectors))


def _by_moving_horizon(positions: GeodeticPositions, stations: Ints, by_rotations: Floats) -> Floats:
    """(rows, 2) the derivatives that arise because a station takes its horizon along when it moves.

    The horizon tilts, and its north turns with the meridian. `by_rotations` (rows, 3) are the derivatives by small
    rotations of the horizon about east, north and up.
    """
    about_east, about_north, about_up = by_rotations.T
    tan_latitudes = np.tan(positions.lon_lat[:, 1].clip(-_MAX_LATITUDE, _MAX_LATITUDE))[stations]
    by_arcs = np.stack([about_north + about_up * tan_latitudes, -about_east], axis=1)
    return np.asarray(by_arcs / positions.radii.take(stations, axis=0) @ positions.to_enu[:2, :2].T)
