"""From a network's observations to rays, horizontal lengths and rises, and the figures that these make."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from geodesy.approximate.graph.differences import along_tree
from geodesy.approximate.graph.edges import Edges, Rays, Shifts, Sights
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.points import HEIGHT, PLANE, Points, complete
from geodesy.approximate.graph.reciprocal import carry_orientations
from geodesy.instrument.collimation import correct_instrument_errors
from geodesy.instrument.faces import in_first_face
from geodesy.model.network import Network
from geodesy.model.observations import ANGULAR, AZIMUTHS, LENGTHS, Kind
from normal.common.arrays import Floats, Ints, norms

STEEP = 0.02  # the least slope at which a zenith angle and a rise give a useful length
PLUMB = 1e-4  # radians from the vertical within which a sight joins two points on one plumb line


class Survey:
    """The measured observations by what they tell, in the working axes. Blunders in bearings go to `warnings`."""

    def __init__(self, network: Network, warnings: list[str]) -> None:
        self.network, self.points = network, Points(network)
        self._figures: dict[int, tuple[bytes, Figure]] = {}  # by dimension, with the coordinates that each rests on
        table, sigma = network.observations, _sigmas(network)
        lift, values = table.to_height - table.from_height, in_first_face(correct_instrument_errors(network))

        def rows_of(*kinds: Kind) -> Ints:
            return np.flatnonzero(table.of(*kinds) & ~np.isnan(table.value))

        def columns(rows: Ints) -> tuple[Ints, Ints, Floats, Floats]:
            return table.start[rows], table.end[rows], values[rows], sigma[rows]

        # A direction set is a bundle, an angle is a bundle of two rays, and azimuths belong to bundle 0.
        sighted, angles = rows_of(Kind.DIRECTION, *AZIMUTHS), rows_of(Kind.ANGLE)
        own = network.orientations.max() + 2 + np.arange(len(angles))
        forward = Rays(*columns(angles), own)
        backward = replace(forward, end=table.back[angles], value=np.zeros(len(angles)))
        rays = Rays(*columns(sighted), network.orientations[sighted] + 1) + forward + backward

        stepped = rows_of(Kind.DX, Kind.DY)
        along = self.points.axes[table.kind[stepped] - Kind.DX]
        shifts = Shifts(*columns(stepped), np.abs(along).argmax(axis=1))
        shifts = replace(shifts, value=shifts.value * along.sum(axis=1))
        bearings, spans, paired = _polar(shifts)

        ray_rows = np.r_[sighted, angles, angles, stepped[paired]]
        control = np.where(self.points.fixed, self.points.places, np.nan)[:, PLANE]
        self.rays, self.lines = carry_orientations(network, rays + bearings, ray_rows, control, warnings)

        slope, zenith = rows_of(Kind.SLOPE_DISTANCE), rows_of(Kind.ZENITH_ANGLE)
        self.distances = _level_lengths(*columns(rows_of(Kind.DISTANCE, *LENGTHS[2:]))) + spans  # horizontal
        self.slopes, zeniths = Sights(*columns(slope), lift[slope]), Sights(*columns(zenith), lift[zenith])
        self.zeniths = replace(zeniths, value=zeniths.value % (2 * np.pi))  # in the first face
        rise = rows_of(Kind.HEIGHT_DIFF, Kind.DZ)
        self.levelled = Edges(table.start[rise], table.end[rise], table.value[rise] - lift[rise], sigma[rise])
        plumb = self.zeniths[np.sin(self.zeniths.value) < PLUMB]
        for axis in range(2):
            zero = np.zeros(len(plumb))
            shifts += Shifts(plumb.start, plumb.end, zero, zero + 1e-3, np.full(len(plumb), axis))
        self.shifts = shifts

    def figure(self, axes: slice, places: Floats) -> Figure:
        """The figure in these axes: built once, and again only to reduce inclined sights with new coordinates."""
        basis = np.delete(places, axes, axis=1).tobytes() if len(self.slopes) or len(self.zeniths) else b""
        dim = axes.stop - axes.start
        if dim not in self._figures or self._figures[dim][0] != basis:
            self._figures[dim] = basis, self._reduced(axes, places)
        return self._figures[dim][1]

    def rises(self, places: Floats) -> Edges:
        """Height differences: levelled, or from a zenith angle and a length that is measured or known by now."""
        zeniths = self.zeniths
        if not len(zeniths):
            return self.levelled
        reach, sigma = self._ranges()
        sine, cosine = np.sin(zeniths.value), np.cos(zeniths.value)
        measured = self.distances.along(zeniths)
        level = np.where(measured.start < 0, norms(zeniths.chords(places[:, PLANE])), measured.value)
        by_level = np.isnan(reach) & (sine > PLUMB)
        reach[by_level] = level[by_level] / sine[by_level]
        sigma[by_level] = np.nan_to_num(measured.sigma[by_level], nan=0.01) / sine[by_level]
        sigma = np.hypot(sigma * cosine, reach * zeniths.sigma) + 1e-6
        found = Edges(zeniths.start, zeniths.end, reach * cosine - zeniths.lift, sigma)
        return self.levelled + found[~np.isnan(reach)]

    def _reduced(self, axes: slice, places: Floats) -> Figure:
        wanted = np.asarray(self.points.wanted[:, axes].any(axis=1))
        if axes == PLANE:
            return Figure(wanted, self._horizontal_lengths(places), self.rays, self.lines, self.shifts)
        if axes == HEIGHT:
            return Figure(wanted, self._vertical_lengths(places))
        squares = partial(_squares_in_space, self.zeniths, self.distances, self.levelled)
        return Figure(wanted, self.slopes.best(), self.rays, self.lines, self.shifts, squares)

    def _horizontal_lengths(self, places: Floats) -> Sights:
        """One for each pair of points: measured, or from any two of slope distance, zenith angle and rise."""
        zeniths, slopes = self.zeniths, self.slopes
        if not len(zeniths) and not len(slopes):
            return _averaged(self.distances)
        reach, sigma = self._ranges()
        sine, cosine = np.sin(zeniths.value), np.cos(zeniths.value)
        sigma = np.hypot(sigma, reach * cosine * zeniths.sigma)
        found = self.distances + _level_lengths(zeniths.start, zeniths.end, reach * sine, sigma)[reach * sine > PLUMB]

        # Heights relative to each other are enough here, so they need not be tied to a known one.
        rises, known = self.rises(np.full_like(places, np.nan)), np.flatnonzero(~np.isnan(places[:, 2]))
        start, end = np.r_[np.zeros_like(known), rises.start + 1], np.r_[known, rises.end] + 1
        labels, heights = along_tree(len(places) + 1, start, end, np.r_[places[known, 2], rises.value])

        def climb(sights: Sights) -> Floats:
            rise = heights[sights.end + 1] - heights[sights.start + 1] + sights.lift
            return np.where(labels[sights.end + 1] == labels[sights.start + 1], rise, np.nan)

        level = np.sqrt((slopes.value**2 - climb(slopes) ** 2).clip(min=0))
        rest = slopes[level > 0]
        level = level[level > 0]
        more = _level_lengths(rest.start, rest.end, level, rest.sigma * (rest.value / level) ** 2)
        steep = zeniths[(np.abs(cosine) > STEEP) & (sine > PLUMB)]
        tangent = np.tan(steep.value)
        level = climb(steep) * tangent
        sigma = np.hypot(0.01 * tangent, 2 * level * steep.sigma / np.sin(2 * steep.value))
        more += _level_lengths(steep.start, steep.end, level, sigma)[level > 0]
        return _averaged(found + more[found.look_up(more) < 0])

    def _vertical_lengths(self, places: Floats) -> Sights:
        """The size, without the sign, of the rise along each slope distance between points with a position."""
        slopes = self.slopes.among(complete(places[:, PLANE])).best()
        level = norms(slopes.chords(places[:, PLANE]))
        rise = np.sqrt((slopes.value**2 - level**2).clip(min=0))
        spread = slopes.sigma * slopes.value
        return replace(slopes, value=rise, sigma=spread / np.maximum(rise, np.sqrt(spread)))

    def _ranges(self) -> tuple[Floats, Floats]:
        """The length of each zenith angle's sight and its sigma, from a slope distance at any heights; or NaN."""
        zeniths, slopes = self.zeniths, self.slopes.along(self.zeniths)
        apart = np.where(slopes.start == zeniths.start, slopes.lift, -slopes.lift) - zeniths.lift
        reach = np.sqrt((slopes.value**2 - (apart * np.sin(zeniths.value)) ** 2).clip(min=0))
        return reach - apart * np.cos(zeniths.value), slopes.sigma


def upright_misclosures(zeniths: Sights, distances: Sights, rises: Edges, chords: Callable[[Edges], Floats]) -> Floats:
    """(..., rows) in sigmas, of the observations that tell where up is. `chords` gives (..., rows, 3)."""
    sight = chords(zeniths)
    gaps = [
        (np.arctan2(norms(sight[..., PLANE]), sight[..., 2] + zeniths.lift) - zeniths.value) / zeniths.sigma,
        (norms(chords(distances)[..., PLANE]) - distances.value) / distances.sigma,
        (chords(rises)[..., 2] - rises.value) / rises.sigma,
    ]
    return np.concatenate(gaps, axis=-1)


def _squares_in_space(zeniths: Sights, distances: Sights, rises: Edges, places: Floats) -> float:
    return float(np.nansum(upright_misclosures(zeniths, distances, rises, lambda rows: rows.chords(places)) ** 2))


def _level_lengths(start: Ints, end: Ints, value: Floats, sigma: Floats) -> Sights:
    return Sights(start, end, value, sigma, np.zeros(len(start)))


def _averaged(lengths: Sights) -> Sights:
    """The weighted mean of the horizontal lengths between each pair of points."""
    _, first, line = np.unique(lengths.keys, return_index=True, return_inverse=True)
    weights = lengths.sigma**-2.0
    total = np.bincount(line, weights)
    return replace(lengths[first], value=np.bincount(line, weights * lengths.value) / total, sigma=total**-0.5)


def _sigmas(network: Network) -> Floats:
    """Sigmas of a believable size: mirror images are judged by them, and a file may hold mere weights or none."""
    table = network.observations
    angular = table.of(*ANGULAR)
    lengths = table.value[table.of(*LENGTHS) & (table.value > 0)]
    size = float(np.median(lengths)) if len(lengths) else 100.0
    sigma = np.where(np.isnan(table.sigma), np.where(angular, 2e-5, 1e-4 * size), table.sigma)
    for rows, most in ((angular, 1e-3), (~angular, 1e-3 * size)):
        if rows.any():
            typical = float(np.median(sigma[rows]))
            sigma[rows] = sigma[rows].clip(typical / 100, typical * 1000) * min(1.0, most / typical)
    return sigma


def _polar(shifts: Shifts) -> tuple[Rays, Sights, Ints]:
    """The bearing and the length of each vector with both plane components, and the row of its first one."""
    first = np.flatnonzero(shifts.axis == 0)
    north = shifts[first]
    second = shifts[shifts.axis == 1].along(north)
    vector = north.value + 1j * np.where(second.start == north.start, second.value, -second.value)
    sigma = np.maximum(north.sigma, second.sigma)
    long = np.abs(vector) > 10 * sigma
    north, vector, sigma = north[long], vector[long], sigma[long]
    rays = Rays(north.start, north.end, np.angle(vector), sigma / np.abs(vector), np.zeros(len(north), np.intp))
    return rays, _level_lengths(north.start, north.end, np.abs(vector), sigma), first[long]
