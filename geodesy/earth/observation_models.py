"""Observations on the curved earth. A sight is the geocentric difference of its ends, seen in the station's horizon.

The flat earth's formulas then give the value. A row leaves out derivatives by heights on which it hardly depends, as a
direction does on its target's; the values leave out nothing.
"""

from typing import NamedTuple

import numpy as np

from geodesy.earth.positions import GeodeticPositions
from geodesy.model.formulas import FORMULAS
from geodesy.model.observations import ANGULAR, GNSS, IN_HORIZON, POSITIONS, Kind, wrap_angle
from normal.common.arrays import Floats, Ints, norms


class Linearisation(NamedTuple):
    """The values of some observations of one kind, and their derivatives by local shifts."""

    values: Floats
    by_station: Floats | None  # (rows, 1, 3); a coordinate's point counts as a target
    by_targets: Floats  # (rows, targets, 3)


def linearise_on_ellipsoid(marks: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    table = marks.network.observations
    start, end = table.start[rows], table.end[rows]
    lift = table.to_height[rows] - table.from_height[rows]
    if kind == Kind.HEIGHT_DIFF:
        up = np.broadcast_to([0.0, 0.0, 1.0], (len(rows), 1, 3))
        return Linearisation(marks.levels[end] - marks.levels[start] + lift, -up, up)
    if kind in GNSS:
        axis, (here, there) = GNSS.index(kind), _raised(marks, rows, start, end)
        return Linearisation(
            (there - here)[:, axis], -marks.horizons[start, None, :, axis], marks.horizons[end, None, :, axis]
        )
    if kind in IN_HORIZON:
        return _in_horizon(marks, IN_HORIZON.index(kind), rows)
    if kind in POSITIONS:
        axis = POSITIONS.index(kind)
        return Linearisation(_raised(marks, rows, start, start)[0][:, axis], None, marks.horizons[start, None, :, axis])
    if kind in (Kind.DISTANCE, Kind.ELLIPSOID_DISTANCE):
        return level_distances(marks, kind, start, end)
    if kind in (Kind.SLOPE_DISTANCE, *ANGULAR) and kind != Kind.GRID_AZIMUTH:
        return _sighted(marks, kind, rows)
    return _of_coordinates(marks, kind, rows)


def metres_per_unit(marks: GeodeticPositions) -> Floats:
    """(observations,) 1, but for coordinates and their differences, whose values are in the system's own units."""
    table, units = marks.network.observations, np.tile(marks.system.units, (len(marks.levels), 1))
    if marks.system.kind == "geographic":
        units[:, :2] = np.radians(marks.radii) * np.stack([np.cos(marks.angles[:, 1]), np.ones(len(units))], axis=1)
    own = (table.kind >= Kind.DX) & (table.kind <= Kind.COORDINATE_Z)
    return np.where(own, units[table.start, (table.kind - Kind.DX) % 3], 1.0)


def _raised(marks: GeodeticPositions, rows: Ints, start: Ints, end: Ints) -> tuple[Floats, Floats]:
    table = marks.network.observations
    here, there = marks.geocentric.take(start, axis=0), marks.geocentric.take(end, axis=0)
    for places, points, heights in ((here, start, table.from_height[rows]), (there, end, table.to_height[rows])):
        if heights.any():
            places += heights[:, None] * marks.plumbed[points, 2]
    return here, there


def _local(marks: GeodeticPositions, points: Ints, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("pak,pk->pa", marks.horizons.take(points, axis=0), vectors))


def level_distances(marks: GeodeticPositions, kind: Kind, start: Ints, end: Ints) -> Linearisation:
    """The chord at the mean height of the ends, or the arc on the ellipsoid."""
    heights, normals = marks.heights, marks.normals
    level = (heights[start] + heights[end]) / 2 * (kind == Kind.DISTANCE)
    feet = marks.geocentric - heights[:, None] * normals
    chords = feet.take(end, axis=0) - feet.take(start, axis=0)
    chords += level[:, None] * (normals.take(end, axis=0) - normals.take(start, axis=0))
    lengths = norms(chords)
    chords /= np.where(lengths > 0, lengths, np.inf)[:, None]
    by_ends = [
        _local(marks, point, chords) * (1 + (level - heights[point]) / marks.system.a)[:, None]
        for point in (start, end)
    ]
    if kind == Kind.ELLIPSOID_DISTANCE:
        shares = (np.stack(by_ends) @ marks.turn)[..., :2] ** 2  # Euler's formula for the curvature, at both ends
        radii = np.stack([marks.system.radii(normals[point]) for point in (start, end)])
        bend = (shares / radii).sum(axis=(0, 2)) / shares.sum(axis=(0, 2)).clip(min=1e-300)
        lengths = lengths / np.sinc(np.arcsin((lengths * bend / 2).clip(max=1)) / np.pi)
    return Linearisation(lengths, -by_ends[0][:, None], by_ends[1][:, None])


def _in_horizon(marks: GeodeticPositions, axis: int, rows: Ints) -> Linearisation:
    """A baseline's component to the east, to the north or up."""
    table = marks.network.observations
    start, end = table.start[rows], table.end[rows]
    here, there = _raised(marks, rows, start, end)
    horizons = marks.turn.T @ marks.horizons.take(start, axis=0)
    sights = np.einsum("pak,pk->pa", horizons, there - here)
    by_station = -_local(marks, start, horizons[:, axis])
    by_station[:, :2] += _by_moving_horizon(marks, start, np.cross(np.eye(3)[axis], sights))
    return Linearisation(sights[:, axis], by_station[:, None], _local(marks, end, horizons[:, axis])[:, None])


def _by_moving_horizon(marks: GeodeticPositions, start: Ints, by_turns: Floats) -> Floats:
    """(rows, 2) a station that moves takes its horizon along: it tilts, and its north turns with the meridian.

    `by_turns` (rows, 3) are the derivatives by turns of the horizon about east, north and up.
    """
    east, north, up = by_turns.T
    slopes = np.tan(marks.angles[:, 1].clip(-1.57, 1.57))[start]
    tilts = np.stack([north + up * slopes, -east], axis=1) / marks.radii.take(start, axis=0)
    return np.asarray(tilts @ marks.turn[:2, :2].T)


def _sighted(marks: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    network, table = marks.network, marks.network.observations
    start = table.start[rows]
    ends = [table.end[rows], table.back[rows]][: 1 + (kind == Kind.ANGLE)]
    chords = np.stack([np.subtract(*_raised(marks, rows, start, end)[::-1]) for end in ends], axis=1)
    if kind == Kind.SLOPE_DISTANCE:  # it needs no horizon
        values, along = FORMULAS[kind](chords, network.compass)
        return Linearisation(
            values, -_local(marks, start, along[:, 0])[:, None], _local(marks, ends[0], along[:, 0])[:, None]
        )
    horizons = (marks.horizons if kind == Kind.GEODETIC_AZIMUTH else marks.plumbed).take(start, axis=0)
    sights = np.einsum("pak,ptk->pta", horizons, chords)
    axes = 3 if kind == Kind.ZENITH_ANGLE else 2
    values, by_sights = FORMULAS[kind](sights[..., :axes], network.compass)
    if kind == Kind.ZENITH_ANGLE:
        bending = network.refraction / (2 * np.sqrt(marks.system.radii(marks.normals[start]).prod(axis=1)))
        lengths = norms(sights)
        values = values - bending * lengths[:, 0]
        by_sights = by_sights - (bending[:, None] / lengths.clip(min=1e-9))[..., None] * sights
    along = np.einsum("pta,pak->ptk", by_sights, horizons[:, :axes])
    by_station = -_local(marks, start, along.sum(axis=1))
    pull = np.pad(by_sights, ((0, 0), (0, 0), (0, 3 - axes))).reshape(-1, 3) @ marks.turn
    by_turns = np.cross(pull, sights.reshape(-1, 3) @ marks.turn).reshape(len(rows), -1, 3).sum(axis=1)
    by_station[:, :2] += _by_moving_horizon(marks, start, by_turns)
    by_targets = [_local(marks, end, along[:, at]) for at, end in enumerate(ends)]
    return Linearisation(values, by_station[:, None], np.stack(by_targets, axis=1))


def _of_coordinates(marks: GeodeticPositions, kind: Kind, rows: Ints) -> Linearisation:
    """What is stated in the system's own coordinates."""
    network, table = marks.network, marks.network.observations
    start, end, own, changes = table.start[rows], table.end[rows], marks.coordinates, marks.derivatives
    if kind in (Kind.GRID_DISTANCE, Kind.GRID_AZIMUTH):
        unit = marks.system.units[0]
        values, by_sight = FORMULAS[kind](unit * (own[end] - own[start])[:, None, :2], network.compass)
        return Linearisation(values, -unit * by_sight @ changes[start, :2], unit * by_sight @ changes[end, :2])
    axis, alone = (kind - Kind.DX) % 3, kind >= Kind.COORDINATE_X
    lifts = table.from_height[rows] if alone else table.to_height[rows] - table.from_height[rows]
    values = own[start, axis] if alone else own[end, axis] - own[start, axis]
    values = values + lifts * changes[start, axis, 2]
    if marks.system.kind == "geographic" and not axis:
        stated = np.nan_to_num(table.value[rows])
        values = stated + np.degrees(wrap_angle(np.radians(values - stated)))
    if alone:
        return Linearisation(values, None, changes[start, None, axis])
    return Linearisation(values, -changes[start, None, axis], changes[end, None, axis])
