"""A network's points as places on the earth, each with its own horizon."""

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
_NUDGE = np.array([1e-12, 0, 0])  # gives a direction to a sum of no normals


def local_geodetic_frames(normals: Floats) -> Floats:
    """(points, 3, 3) east, north and up, one geocentric unit vector a row."""
    longitude = np.arctan2(normals[:, 1], normals[:, 0])
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(normals))], axis=1)
    return np.stack([east, np.cross(normals, east), normals], axis=1)


@dataclass(frozen=True, eq=False)
class GeodeticPositions:
    """Every point has a place: the network's middle stands in for a missing position, its mean height for a missing z.

    *Local* vectors are in metres along a point's own x, y and z: east, north and up, ordered as the network's `axes`.
    """

    network: Network
    given: Floats  # (points, 3) in the network's system, NaN where it is not known
    normals: Floats  # (points, 3) of the ellipsoid
    levels: Floats  # (points,) above the geoid

    @classmethod
    def of(cls, network: Network, coordinates: Floats | None = None) -> Self:
        given = pad_to_three_axes(network.coordinates if coordinates is None else coordinates)
        geodetic = network.geodetic(given)
        normals, levels = normals_of(geodetic), geodetic[:, 2]
        lost = np.isnan(normals[:, 0])
        normals[lost] = _unit(normals[~lost].sum(axis=0, keepdims=True) + _NUDGE)
        if network.system.kind == "geocentric":
            levels = levels - cls(network, given, normals, levels).geoid
        known = levels[~np.isnan(levels)]
        usual = network.mean_height if network.mean_height is not None else known.mean() if len(known) else 0.0
        return cls(network, given, normals, np.where(np.isnan(levels), usual, levels))

    @property
    def system(self) -> System:
        return self.network.system

    @cached_property
    def turn(self) -> Floats:
        """(3, 3): `local @ turn` is east, north and up."""
        turn = np.eye(3)
        turn[:2, :2] = self.network.to_east_north
        return turn

    @cached_property
    def angles(self) -> Floats:
        """(points, 2) longitude and latitude."""
        x, y, z = self.normals.T
        return np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=1)

    @cached_property
    def geoid(self) -> Floats:
        """(points,) its height above the ellipsoid."""
        network = self.network
        heights = network.geoid if network.geoid.size else np.full(len(self.normals), np.nan)
        if model := network._geoid_model:
            heights = np.where(np.isnan(heights), geoid_heights(self.system, model, self.angles), heights)
            if (beyond := np.isnan(heights) & ~np.isnan(self.given[:, 0]) & network.observed.any(axis=1)).any():
                raise InputError(
                    f"the geoid grid does not cover {quote_names(pick(network.points, beyond))}; give another"
                )
        return np.asarray(np.nan_to_num(heights))

    @property
    def heights(self) -> Floats:
        """(points,) above the ellipsoid."""
        return self.levels + self.geoid

    @cached_property
    def geocentric(self) -> Floats:
        return self.system.geocentric(self.normals, self.heights)

    @cached_property
    def radii(self) -> Floats:
        """(points, 2) of the level surface through each point, to the east and to the north."""
        return self.system.radii(self.normals) + self.heights[:, None]

    @cached_property
    def horizons(self) -> Floats:
        """(points, 3, 3) the local axes, one geocentric unit vector a row."""
        return self.turn @ local_geodetic_frames(self.normals)

    @cached_property
    def plumbed(self) -> Floats:
        """The horizons of the plumb lines, to which instruments are levelled."""
        network = self.network
        if not (network.xi.size or network.eta.size):
            return self.horizons
        east, north = (np.nan_to_num(part) if part.size else 0 * self.levels for part in (network.eta, network.xi))
        return self.turn @ local_geodetic_frames(self._tilted(ARC_SECOND * np.stack([east, north], axis=1)))

    def _tilted(self, angles: Floats) -> Floats:
        """The normals, after tilts to the east and to the north."""
        return _unit(self.normals + np.einsum("pa,pak->pk", angles @ self.turn[:2, :2].T, self.horizons[:, :2]))

    def shifted(self, local: Floats) -> Self:
        """By (points, dim): along the level surface, and up from it."""
        if not local.any():
            return self
        normals = self._tilted(local[:, :2] @ self.turn[:2, :2] / self.radii)
        return replace(self, normals=normals, levels=self.levels + (local[:, 2] if local.shape[1] > 2 else 0))

    def shifts_to(self, other: "GeodeticPositions") -> Floats:
        """(points, 3) local, the inverse of `shifted`."""
        along = np.einsum("pak,pk->pa", self.horizons, other.normals)
        level = (along[:, :2] / along[:, 2:]) @ self.turn[:2, :2] * self.radii @ self.turn[:2, :2].T
        return np.column_stack([level, other.levels - self.levels])

    @cached_property
    def coordinates(self) -> Floats:
        """(points, 3) in the network's system, also where a place only stands in."""
        system = self.system
        own = system.own(np.column_stack([self.angles, self.heights if system.kind == "geocentric" else self.levels]))
        if system.kind == "geographic":  # on the side of the date line that the user chose
            side = np.nan_to_num(self.given[:, 0], nan=np.nan_to_num(np.fmax.reduce(self.given[:, 0])))
            own[:, 0] += 360 * np.round((side - own[:, 0]) / 360) * (~np.isnan(self.given[:, 0]) | (side > 180))
        return own if system.kind == "geocentric" else own @ self.turn.T

    def moved(self, local: Floats) -> Floats:
        """(points, dim) the given coordinates after these shifts. What has not moved keeps all its digits."""
        dim, moves = local.shape[1], local != 0
        shifted = self.shifted(local).coordinates[:, :dim]
        together = slice(None) if self.system.kind == "geocentric" else slice(2)
        moves[:, together] = moves[:, together].any(axis=1, keepdims=True)
        return np.where(moves & ~np.isnan(self.given[:, :dim]), shifted, self.given[:, :dim])

    @cached_property
    def derivatives(self) -> Floats:
        """(points, 3, 3) of each of the system's coordinates by the local shifts."""
        steps = np.broadcast_to(np.eye(3)[:, None], (3, len(self.levels), 3))
        ahead, behind = ([self.shifted(sign * step).coordinates for step in steps] for sign in (1, -1))
        changes = np.stack(ahead, axis=2) - np.stack(behind, axis=2)
        return np.asarray(changes - 360 * np.round(changes / 360)) / 2  # a step may cross the date line

    @cached_property
    def middle(self) -> Floats:
        """(3, 3) the local axes there."""
        return np.asarray(self.turn @ local_geodetic_frames(_unit(self.normals.sum(axis=0, keepdims=True) + _NUDGE))[0])

    def _chart_scales(self) -> Floats:
        """(2,) the radii at the middle, along x and y, at the points' mean height."""
        radii = self.system.radii(self.middle[2:])[0] + self.heights.mean()
        return np.asarray(2 * np.abs(self.turn[:2, :2]) @ radii)

    def charted(self, other: "GeodeticPositions | None" = None) -> Floats:
        """(points, 3) these marks or others in metres on a stereographic chart about the middle, with their levels."""
        marks = other or self
        along = marks.normals @ self.middle.T
        places = np.column_stack([self._chart_scales() * along[:, :2] / (1 + along[:, 2:]), marks.levels])
        return np.where(np.isnan(marks.given), np.nan, places)

    def uncharted(self, places: Floats) -> Self:
        """The inverse of `charted`."""
        plane = np.nan_to_num(places[:, :2]) / self._chart_scales()
        normals = _unit(np.column_stack([2 * plane, 1 - norms(plane) ** 2])) @ self.middle
        return replace(self, normals=normals, levels=np.where(np.isnan(places[:, 2]), self.levels, places[:, 2]))

    def tangent(self, parts: Ints) -> tuple[Floats, Floats]:
        """Cartesian places (points, 3) in the horizon at the middle of each part, and that horizon for each point."""
        sums = np.stack([np.bincount(parts, axis) for axis in self.normals.T], axis=1)
        middles = _unit(sums + _NUDGE)
        horizons = (self.turn @ local_geodetic_frames(middles))[parts]
        arms = self.geocentric - self.system.geocentric(middles, np.zeros(len(middles)))[parts]
        return np.where(np.isnan(self.given), np.nan, np.einsum("pak,pk->pa", horizons, arms)), horizons


def in_metres(network: Network, coordinates: Floats) -> Floats:
    """The coordinates on a plane where distances can be taken and drawn: the network's own grid, or else a chart."""
    if not network.curved:
        return coordinates
    if network.system.kind == "projected":
        return np.asarray(coordinates * (network.system.units * [1, 1, network.system.up])[: network.dim])
    return GeodeticPositions.of(network).charted(GeodeticPositions.of(network, coordinates))[:, : network.dim]


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / norms(vectors)[:, None])


def to_metres(network: Network, coordinates: Floats) -> Floats:
    """(points, dim, dim): `local @ this` turns a point's local vector into the axes of `in_metres`."""
    turns = np.tile(np.eye(network.dim), (len(coordinates), 1, 1))
    if network.curved:
        marks = GeodeticPositions.of(network, coordinates)
        ahead = in_metres(network, marks.moved(np.broadcast_to(np.eye(network.dim)[0], coordinates.shape)))
        along = np.nan_to_num(ahead - in_metres(network, coordinates))
        angles = np.arctan2(along[:, 1], along[:, 0])
        turns[:, 0, 0] = turns[:, 1, 1] = np.cos(angles)
        turns[:, 0, 1], turns[:, 1, 0] = np.sin(angles), -np.sin(angles)
    return turns
