"""A curved network's points as places on the ellipsoid, each with its own horizon.

A position is kept as the unit normal of the ellipsoid and a height, which has no singularity at the poles or the date
line. The adjustment's unknowns are *local* shifts: metres along a point's own east, north and up, in the order and
with the signs of the network's `axes`. A *frame* is a (3, 3) matrix of those three axes, one geocentric unit vector a
row.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from geodesy.crs.operations import geoid_heights
from geodesy.crs.systems import System, normals_of
from geodesy.model.network import Network
from normal.common.arrays import Floats, Ints, norms, pad_to_three_axes
from normal.common.errors import InputError
from normal.common.names import pick
from normal.common.wording import quote_names

ARC_SECOND = np.pi / 648_000
_ANY_DIRECTION = np.array([1e-12, 0, 0])  # added to a sum of normals, so that an empty sum can be normalised too


def local_geodetic_frames(normals: Floats) -> Floats:
    """(points, 3, 3) east, north and up at these normals, one geocentric unit vector a row."""
    longitude = np.arctan2(normals[:, 1], normals[:, 0])
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(normals))], axis=1)
    return np.stack([east, np.cross(normals, east), normals], axis=1)


@dataclass(frozen=True, eq=False)
class GeodeticPositions:
    """A position for every point. The network's middle stands in for a missing one, its mean height for a missing z."""

    network: Network
    given: Floats  # (points, 3) the coordinates in the network's system, NaN where they are not known
    normals: Floats  # (points, 3) of the ellipsoid
    orthometric_heights: Floats  # (points,) above the geoid, which is the ellipsoid if the network has none

    @classmethod
    def of(cls, network: Network, coordinates: Floats | None = None) -> Self:
        """The positions at the network's own coordinates, or at others (points, dim) in its system."""
        given = pad_to_three_axes(network.coordinates if coordinates is None else coordinates)
        geodetic = network.geodetic(given)
        normals = normals_of(geodetic)
        unplaced = np.isnan(normals[:, 0])
        normals[unplaced] = _mean_normal(normals[~unplaced])
        heights = geodetic[:, 2]
        if network.system.kind == "geocentric":  # these coordinates give heights above the ellipsoid
            heights = heights - cls(network, given, normals, heights).geoid
        known = ~np.isnan(heights)
        mean_height = network.mean_height
        if mean_height is None:
            mean_height = heights[known].mean() if known.any() else 0.0
        return cls(network, given, normals, np.where(known, heights, mean_height))

    @property
    def system(self) -> System:
        return self.network.system

    @cached_property
    def to_enu(self) -> Floats:
        """(3, 3): `local @ to_enu` is east, north and up."""
        matrix = np.eye(3)
        matrix[:2, :2] = self.network.to_east_north
        return matrix

    @cached_property
    def lon_lat(self) -> Floats:
        """(points, 2) longitude and latitude in radians."""
        x, y, z = self.normals.T
        return np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=1)

    @cached_property
    def geoid(self) -> Floats:
        """(points,) the geoid's height above the ellipsoid: as given, or else from the grid, or else zero."""
        network = self.network
        heights = network.geoid if network.geoid.size else np.full(len(self.normals), np.nan)
        if model := network._geoid_model:
            heights = np.where(np.isnan(heights), geoid_heights(self.system, model, self.lon_lat), heights)
            off_grid = np.isnan(heights) & ~np.isnan(self.given[:, 0]) & network.observed.any(axis=1)
            if off_grid.any():
                names = quote_names(pick(network.points, off_grid))
                raise InputError(f"the geoid grid does not cover {names}; give another")
        return np.asarray(np.nan_to_num(heights))

    @property
    def ellipsoidal_heights(self) -> Floats:
        """(points,)"""
        return self.orthometric_heights + self.geoid

    @cached_property
    def geocentric(self) -> Floats:
        """(points, 3) X, Y and Z in metres."""
        return self.system.geocentric(self.normals, self.ellipsoidal_heights)

    @cached_property
    def radii(self) -> Floats:
        """(points, 2) the radii of curvature at each point's height, to the east and to the north."""
        return self.system.radii(self.normals) + self.ellipsoidal_heights[:, None]

    @cached_property
    def geodetic_frames(self) -> Floats:
        """(points, 3, 3) the local axes, about the ellipsoid's normal."""
        return self.to_enu @ local_geodetic_frames(self.normals)

    @cached_property
    def astronomic_frames(self) -> Floats:
        """(points, 3, 3) the local axes about the plumb line, to which an instrument is levelled."""
        network = self.network
        if not (network.xi.size or network.eta.size):
            return self.geodetic_frames
        deflections = np.zeros((len(self.normals), 2))
        for axis, column in enumerate((network.eta, network.xi)):
            if column.size:
                deflections[:, axis] = np.nan_to_num(column)
        return self.to_enu @ local_geodetic_frames(self._tilt_normals(ARC_SECOND * deflections))

    def _tilt_normals(self, angles: Floats) -> Floats:
        """The normals after small tilts (points, 2) to the east and to the north."""
        local_tilts = angles @ self.to_enu[:2, :2].T
        return _normalise(self.normals + np.einsum("pa,pak->pk", local_tilts, self.geodetic_frames[:, :2]))

    def shift(self, local: Floats) -> Self:
        """The positions after local shifts (points, dim): along the level surface, and up from it."""
        if not local.any():
            return self
        normals = self._tilt_normals(local[:, :2] @ self.to_enu[:2, :2] / self.radii)
        rises = local[:, 2] if local.shape[1] > 2 else 0
        return replace(self, normals=normals, orthometric_heights=self.orthometric_heights + rises)

    def shifts_to(self, other: "GeodeticPositions") -> Floats:
        """(points, 3) the local shifts that lead to other positions; the inverse of `shift`."""
        to_east_north = self.to_enu[:2, :2]
        local_normals = np.einsum("pak,pk->pa", self.geodetic_frames, other.normals)
        tilts = (local_normals[:, :2] / local_normals[:, 2:]) @ to_east_north
        horizontal = tilts * self.radii @ to_east_north.T
        return np.column_stack([horizontal, other.orthometric_heights - self.orthometric_heights])

    @cached_property
    def coordinates(self) -> Floats:
        """(points, 3) in the network's system, also for the positions that only stand in."""
        system = self.system
        if system.kind == "geocentric":
            return system.from_geodetic(np.column_stack([self.lon_lat, self.ellipsoidal_heights]))
        coordinates = system.from_geodetic(np.column_stack([self.lon_lat, self.orthometric_heights]))
        if system.kind == "geographic":  # keep each longitude on the side of the date line that the user chose
            given = self.given[:, 0]
            chosen = np.nan_to_num(given, nan=np.nan_to_num(np.fmax.reduce(given)))
            full_turns = np.round((chosen - coordinates[:, 0]) / 360)
            coordinates[:, 0] += 360 * full_turns * (~np.isnan(given) | (chosen > 180))
        return coordinates @ self.to_enu.T

    def coordinates_after(self, local: Floats) -> Floats:
        """(points, dim) the given coordinates after local shifts. What has not moved keeps all its digits."""
        dim = local.shape[1]
        moved = local != 0
        coupled_axes = slice(None) if self.system.kind == "geocentric" else slice(2)
        moved[:, coupled_axes] = moved[:, coupled_axes].any(axis=1, keepdims=True)
        given = self.given[:, :dim]
        return np.where(moved & ~np.isnan(given), self.shift(local).coordinates[:, :dim], given)

    @cached_property
    def coordinate_derivatives(self) -> Floats:
        """(points, 3, 3) of each of the system's coordinates by the local shifts, from steps of a metre."""
        steps = np.broadcast_to(np.eye(3)[:, None], (3, len(self.normals), 3))
        ahead = np.stack([self.shift(step).coordinates for step in steps], axis=2)
        behind = np.stack([self.shift(-step).coordinates for step in steps], axis=2)
        changes = ahead - behind
        return np.asarray(changes - 360 * np.round(changes / 360)) / 2  # a step may cross the date line

    @cached_property
    def central_frame(self) -> Floats:
        """(3, 3) the local axes at the middle of the network."""
        return np.asarray(self.to_enu @ local_geodetic_frames(_mean_normal(self.normals))[0])

    def _stereographic_scales(self) -> Floats:
        """(2,) the earth's diameters of curvature at the middle, along x and y, at the points' mean height."""
        radii = self.system.radii(self.central_frame[2:])[0] + self.ellipsoidal_heights.mean()
        return np.asarray(2 * np.abs(self.to_enu[:2, :2]) @ radii)

    def to_stereographic(self, other: "GeodeticPositions | None" = None) -> Floats:
        """(points, 3) these positions, or others, in metres on a stereographic map about this network's middle.

        The third column is the orthometric height. A position that only stands in gives NaN.
        """
        positions = other or self
        local_normals = positions.normals @ self.central_frame.T
        plane = self._stereographic_scales() * local_normals[:, :2] / (1 + local_normals[:, 2:])
        return np.where(np.isnan(positions.given), np.nan, np.column_stack([plane, positions.orthometric_heights]))

    def from_stereographic(self, mapped: Floats) -> Self:
        """The inverse of `to_stereographic`."""
        plane = np.nan_to_num(mapped[:, :2]) / self._stereographic_scales()
        normals = _normalise(np.column_stack([2 * plane, 1 - norms(plane) ** 2])) @ self.central_frame
        heights = np.where(np.isnan(mapped[:, 2]), self.orthometric_heights, mapped[:, 2])
        return replace(self, normals=normals, orthometric_heights=heights)

    def to_tangent_frames(self, parts: Ints) -> tuple[Floats, Floats]:
        """Cartesian coordinates (points, 3) in the frame at the middle of each point's part, and those frames."""
        sums = np.stack([np.bincount(parts, axis) for axis in self.normals.T], axis=1)
        middles = _normalise(sums + _ANY_DIRECTION)
        frames = (self.to_enu @ local_geodetic_frames(middles))[parts]
        offsets = self.geocentric - self.system.geocentric(middles, np.zeros(len(middles)))[parts]
        return np.where(np.isnan(self.given), np.nan, np.einsum("pak,pk->pa", frames, offsets)), frames


def in_metres(network: Network, coordinates: Floats) -> Floats:
    """(points, dim) on a plane where distances can be taken and drawn: the network's grid, or a stereographic map."""
    if not network.curved:
        return coordinates
    if network.system.kind == "projected":
        return np.asarray(coordinates * (network.system.units * [1, 1, network.system.up])[: network.dim])
    positions = GeodeticPositions.of(network, coordinates)
    return GeodeticPositions.of(network).to_stereographic(positions)[:, : network.dim]


def local_to_plane(network: Network, coordinates: Floats) -> Floats:
    """(points, dim, dim) rotations by the convergence: `local @ rotation` is along the axes of `in_metres`."""
    rotations = np.tile(np.eye(network.dim), (len(coordinates), 1, 1))
    if network.curved:
        along_x = np.broadcast_to(np.eye(network.dim)[0], coordinates.shape)
        ahead = GeodeticPositions.of(network, coordinates).coordinates_after(along_x)
        steps = np.nan_to_num(in_metres(network, ahead) - in_metres(network, coordinates))
        angles = np.arctan2(steps[:, 1], steps[:, 0])
        rotations[:, 0, 0] = rotations[:, 1, 1] = np.cos(angles)
        rotations[:, 0, 1] = np.sin(angles)
        rotations[:, 1, 0] = -np.sin(angles)
    return rotations


def _normalise(vectors: Floats) -> Floats:
    return np.asarray(vectors / norms(vectors)[:, None])


def _mean_normal(normals: Floats) -> Floats:
    """(1, 3)"""
    return _normalise(normals.sum(axis=0, keepdims=True) + _ANY_DIRECTION)
