"""Sort a flat network's observations by what they tell, and reduce them to figures in the plane, in space or in height.

A slope distance becomes a horizontal one, and a zenith angle a height difference, as soon as another observation or the
coordinates found so far allow it. *Places* are those coordinates, (points, 3) in the working frame.

A *figure* is the observations reduced to the lengths and bearings that fix the network's shape. A *bundle* is a set of
directions that share one unknown orientation; bundle 0 holds true bearings. A *ray* is one direction as it was
observed. A *line* is the mean of the directions between two points.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from geodesy.approximate.graph.differences import sum_along_tree
from geodesy.approximate.graph.edges import AxisDifferences, Edges, Rays, Sights
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.reciprocal import merge_bundles
from geodesy.approximate.graph.working_frame import HEIGHT, PLANE, WorkingFrame, is_placed
from geodesy.instrument.collimation import correct_instrument_errors
from geodesy.instrument.faces import in_first_face
from geodesy.model.kinds import (
    ANGULAR,
    AZIMUTHS,
    COMPONENTS,
    HEIGHT_DIFFERENCES,
    HORIZONTAL_DISTANCES,
    LENGTHS,
    SLOPE_DISTANCES,
    Kind,
)
from geodesy.model.network import Network
from normal.common.arrays import Floats, Ints, norms

MIN_SLOPE = 0.02  # at which a zenith angle and a height difference give a useful distance
PLUMB = 1e-4  # radians from the vertical within which a sight joins two points on one plumb line
PLUMB_SIGMA = 1e-3  # metres by which such points may lie beside each other
PLACE_SIGMA = 0.01  # metres; the assumed error of a length that is taken from provisional coordinates
MIN_VECTOR = 10  # sigmas of length, below which a vector has no useful bearing
NOMINAL_LENGTH = 100.0  # metres, of a line in a network that has no distances


class SurveyGraph:
    """The measured observations as edges in the working frame. `diagnostics` names the blunders among the bearings."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.frame = WorkingFrame(network)
        observations = network.observations
        self._values = in_first_face(correct_instrument_errors(network))
        self._sigmas = _believable_sigmas(network)
        self._figures: dict[int, tuple[bytes, Figure]] = {}  # by dimension, with the coordinates that each rests on

        difference_rows = self._rows_of(Kind.DX, Kind.DY)
        # Each dx or dy as a signed unit vector of the working axes, which may swap and reverse the network's.
        along = self.frame.axes[COMPONENTS[observations.kind[difference_rows]]]
        differences = AxisDifferences(*self._columns(difference_rows), axis=np.abs(along).argmax(axis=1))
        differences = replace(differences, value=differences.value * along.sum(axis=1))
        vector_bearings, vector_lengths, paired = _as_polar(differences)

        rays, ray_rows = self._make_rays()
        control = np.where(self.frame.fixed, self.frame.places, np.nan)[:, PLANE]
        ray_rows = np.r_[ray_rows, difference_rows[paired]]
        self.rays, self.lines, self.diagnostics = merge_bundles(network, rays + vector_bearings, ray_rows, control)

        self.distances = _horizontal(*self._columns(self._rows_of(*HORIZONTAL_DISTANCES))) + vector_lengths
        self.slope_distances = self._sights(*SLOPE_DISTANCES)
        zeniths = self._sights(Kind.ZENITH_ANGLE)
        self.zeniths = replace(zeniths, value=zeniths.value % (2 * np.pi))
        levelled = self._sights(*HEIGHT_DIFFERENCES, Kind.DZ)
        self.levelled = Edges(levelled.start, levelled.end, levelled.value - levelled.height_offset, levelled.sigma)
        # A vertical sight says that its ends share both plane coordinates.
        plumb = self.zeniths[np.sin(self.zeniths.value) < PLUMB]
        zeros = np.zeros(len(plumb))
        for axis in range(2):
            differences += AxisDifferences(
                plumb.start, plumb.end, zeros, zeros + PLUMB_SIGMA, np.full(len(plumb), axis)
            )
        self.differences = differences

    def _rows_of(self, *kinds: Kind) -> Ints:
        observations = self.network.observations
        return np.flatnonzero(observations.of(*kinds) & ~np.isnan(observations.value))

    def _columns(self, rows: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        """The four columns of `Edges`."""
        observations = self.network.observations
        return observations.start[rows], observations.end[rows], self._values[rows], self._sigmas[rows]

    def _sights(self, *kinds: Kind) -> Sights:
        observations = self.network.observations
        rows = self._rows_of(*kinds)
        return Sights(*self._columns(rows), height_offset=observations.to_height[rows] - observations.from_height[rows])

    def _make_rays(self) -> tuple[Rays, Ints]:
        """The rays, and the row of each.

        A set of directions is a bundle, and an angle is a bundle of two. Azimuths, whose set is −1, go into bundle 0.
        """
        network = self.network
        single = self._rows_of(Kind.DIRECTION, *AZIMUTHS)
        angles = self._rows_of(Kind.ANGLE)
        foresights = Rays(*self._columns(angles), bundle=network.orientations.max() + 2 + np.arange(len(angles)))
        backsights = replace(foresights, end=network.observations.back[angles], value=np.zeros(len(angles)))
        rays = Rays(*self._columns(single), bundle=network.orientations[single] + 1) + foresights + backsights
        return rays, np.r_[single, angles, angles]

    def figure(self, axes: slice, places: Floats) -> Figure:
        """The figure in these axes.

        It is built again only if new coordinates in the others can reduce inclined sights.
        """
        has_inclined = len(self.slope_distances) or len(self.zeniths)
        basis = np.delete(places, axes, axis=1).tobytes() if has_inclined else b""
        dim = axes.stop - axes.start
        if dim not in self._figures or self._figures[dim][0] != basis:
            self._figures[dim] = basis, self._build_figure(axes, places)
        return self._figures[dim][1]

    def height_differences(self, places: Floats) -> Edges:
        """Between the marks: levelled, or from a zenith angle and a distance that is measured or known by now."""
        zeniths = self.zeniths
        if not len(zeniths):
            return self.levelled
        ranges, range_sigmas = self._ranges()
        sines = np.sin(zeniths.value)
        cosines = np.cos(zeniths.value)
        measured = self.distances.matched_to(zeniths)
        horizontal = np.where(measured.start < 0, norms(zeniths.chords(places[:, PLANE])), measured.value)
        rows = np.isnan(ranges) & (sines > PLUMB)
        ranges[rows] = horizontal[rows] / sines[rows]
        range_sigmas[rows] = np.nan_to_num(measured.sigma[rows], nan=PLACE_SIGMA) / sines[rows]
        sigmas = np.hypot(range_sigmas * cosines, ranges * zeniths.sigma) + 1e-6  # above zero, also without a length
        trigonometric = Edges(zeniths.start, zeniths.end, ranges * cosines - zeniths.height_offset, sigmas)
        return self.levelled + trigonometric[~np.isnan(ranges)]

    def _build_figure(self, axes: slice, places: Floats) -> Figure:
        """`axes` is PLANE, HEIGHT or SPACE."""
        wanted = np.asarray(self.frame.wanted[:, axes].any(axis=1))
        if axes == PLANE:
            return Figure(wanted, self._horizontal_lengths(places), self.rays, self.lines, self.differences)
        if axes == HEIGHT:
            return Figure(wanted, self._vertical_lengths(places))
        other_squares = partial(_vertical_squares, self.zeniths, self.distances, self.levelled)
        return Figure(
            wanted, self.slope_distances.most_precise(), self.rays, self.lines, self.differences, other_squares
        )

    def _horizontal_lengths(self, places: Floats) -> Sights:
        """One for each pair of points: measured, or from a slope distance and a zenith angle, or else with a height."""
        zeniths = self.zeniths
        if not len(zeniths) and not len(self.slope_distances):
            return _average(self.distances)
        ranges, range_sigmas = self._ranges()
        lengths = ranges * np.sin(zeniths.value)
        sigmas = np.hypot(range_sigmas, ranges * np.cos(zeniths.value) * zeniths.sigma)
        good = self.distances + _horizontal(zeniths.start, zeniths.end, lengths, sigmas)[lengths > PLUMB]
        weak = self._lengths_from_heights(places)  # used only for pairs of points that have no better one
        return _average(good + weak[good.look_up(weak) < 0])

    def _lengths_from_heights(self, places: Floats) -> Sights:
        """Horizontal lengths from a height difference and either a slope distance or a steep zenith angle."""
        # Heights relative to each other are enough here. The known ones hang from an extra node 0.
        edges = self.height_differences(np.full_like(places, np.nan))
        known = np.flatnonzero(~np.isnan(places[:, 2]))
        start = np.r_[np.zeros_like(known), edges.start + 1]
        end = np.r_[known, edges.end] + 1
        components, heights = sum_along_tree(len(places) + 1, start, end, np.r_[places[known, 2], edges.value])

        def rises(sights: Sights) -> Floats:
            """From the instrument to the target; NaN where their heights are not connected."""
            connected = components[sights.end + 1] == components[sights.start + 1]
            return np.where(connected, sights.chords(heights[1:]) + sights.height_offset, np.nan)

        slopes = self.slope_distances
        lengths = np.sqrt((slopes.value**2 - rises(slopes) ** 2).clip(min=0))
        slopes, lengths = slopes[lengths > 0], lengths[lengths > 0]
        from_slopes = _horizontal(slopes.start, slopes.end, lengths, slopes.sigma * (slopes.value / lengths) ** 2)

        steep = self.zeniths[(np.abs(np.cos(self.zeniths.value)) > MIN_SLOPE) & (np.sin(self.zeniths.value) > PLUMB)]
        tangents = np.tan(steep.value)
        lengths = rises(steep) * tangents
        sigmas = np.hypot(PLACE_SIGMA * tangents, 2 * lengths * steep.sigma / np.sin(2 * steep.value))
        return from_slopes + _horizontal(steep.start, steep.end, lengths, sigmas)[lengths > 0]

    def _vertical_lengths(self, places: Floats) -> Sights:
        """The size, without the sign, of the rise along each slope distance between points placed in the plane."""
        slopes = self.slope_distances.among(is_placed(places[:, PLANE])).most_precise()
        rises = np.sqrt((slopes.value**2 - norms(slopes.chords(places[:, PLANE])) ** 2).clip(min=0))
        half_square_sigmas = slopes.sigma * slopes.value  # of s²/2, which stays finite for a level sight
        return replace(slopes, value=rises, sigma=half_square_sigmas / np.maximum(rises, np.sqrt(half_square_sigmas)))

    def _ranges(self) -> tuple[Floats, Floats]:
        """The length of each zenith angle's sight and its sigma, from a slope distance at any heights; or NaN."""
        zeniths = self.zeniths
        slopes = self.slope_distances.matched_to(zeniths)
        offsets = np.where(slopes.start == zeniths.start, slopes.height_offset, -slopes.height_offset)
        offsets -= zeniths.height_offset
        ranges = np.sqrt((slopes.value**2 - (offsets * np.sin(zeniths.value)) ** 2).clip(min=0))
        return ranges - offsets * np.cos(zeniths.value), slopes.sigma


def vertical_misclosures(zeniths: Sights, distances: Sights, rises: Edges, chords: Callable[[Edges], Floats]) -> Floats:
    """(..., rows) in sigmas, of the observations that tell where up is. `chords` gives their vectors (..., rows, 3)."""
    sights = chords(zeniths)
    computed_zeniths = np.arctan2(norms(sights[..., PLANE]), sights[..., 2] + zeniths.height_offset)
    misclosures = [
        (computed_zeniths - zeniths.value) / zeniths.sigma,
        (norms(chords(distances)[..., PLANE]) - distances.value) / distances.sigma,
        (chords(rises)[..., 2] - rises.value) / rises.sigma,
    ]
    return np.concatenate(misclosures, axis=-1)


def _vertical_squares(zeniths: Sights, distances: Sights, rises: Edges, places: Floats) -> float:
    return float(np.nansum(vertical_misclosures(zeniths, distances, rises, lambda rows: rows.chords(places)) ** 2))


def _horizontal(start: Ints, end: Ints, lengths: Floats, sigmas: Floats) -> Sights:
    return Sights(start, end, lengths, sigmas, height_offset=np.zeros(len(start)))


def _average(lengths: Sights) -> Sights:
    """The weighted mean of the horizontal lengths between each pair of points."""
    _, first, pairs = np.unique(lengths.pair_keys, return_index=True, return_inverse=True)
    weights = lengths.sigma**-2.0
    totals = np.bincount(pairs, weights)
    return replace(lengths[first], value=np.bincount(pairs, weights * lengths.value) / totals, sigma=totals**-0.5)


def _believable_sigmas(network: Network) -> Floats:
    """Sigmas that a real survey could have. Mirror images are judged by them, and a file may hold mere weights or none.

    Without any, angles get 4″ and lengths 1:10,000. The median is at most a milliradian or 1:1,000, and no sigma is so
    far from the median that the others would be lost beside it.
    """
    observations = network.observations
    angular = observations.of(*ANGULAR)
    lengths = observations.value[observations.of(*LENGTHS) & (observations.value > 0)]
    size = float(np.median(lengths)) if len(lengths) else NOMINAL_LENGTH
    sigmas = np.where(np.isnan(observations.sigma), np.where(angular, 2e-5, 1e-4 * size), observations.sigma)
    for rows, largest_median in ((angular, 1e-3), (~angular, 1e-3 * size)):
        if rows.any():
            median = float(np.median(sigmas[rows]))
            sigmas[rows] = sigmas[rows].clip(median / 100, median * 1000) * min(1.0, largest_median / median)
    return sigmas


def _as_polar(differences: AxisDifferences) -> tuple[Rays, Sights, Ints]:
    """The bearing and the length of each vector that has both plane components, and the row of its first."""
    rows = np.flatnonzero(differences.axis == 0)
    first = differences[rows]
    second = differences[differences.axis == 1].matched_to(first)
    vectors = first.value + 1j * np.where(second.start == first.start, second.value, -second.value)
    sigmas = np.maximum(first.sigma, second.sigma)
    useful = np.abs(vectors) > MIN_VECTOR * sigmas
    first, vectors, sigmas = first[useful], vectors[useful], sigmas[useful]
    bearings = Rays(first.start, first.end, np.angle(vectors), sigmas / np.abs(vectors), np.zeros(len(first), np.intp))
    return bearings, _horizontal(first.start, first.end, np.abs(vectors), sigmas), rows[useful]
