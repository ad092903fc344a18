"""A *figure*: the observations reduced to what fixes a network's shape in one, two or three dimensions.

In the plane its lengths are horizontal, in space they are slope distances, and along the vertical they are the sizes of
height differences. The strategies that place points see only figures.

A *bundle* is a set of directions that share one unknown orientation; bundle 0 holds true bearings.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from geodesy.approximate.graph.edges import AxisDifferences, Rays, Sights
from normal.common.arrays import Bools, Floats, Ints, concatenated_ranges, offsets, radix_argsort


class Neighbours:
    """An index of each point's lengths, turned so that they all start at that point."""

    def __init__(self, lengths: Sights, point_count: int) -> None:
        backwards = replace(lengths, start=lengths.end, end=lengths.start, height_offset=-lengths.height_offset)
        both_ways = lengths + backwards
        self.degree = lengths.degrees(point_count)
        self._rows = both_ways[radix_argsort(both_ways.start)]
        self._first_rows = offsets(self.degree)

    def of(self, points: Ints, ends: Bools | None = None, limit: int | None = None) -> Sights:
        """The lengths of these points in their order: at most `limit` of each, and only those to `ends`, if given."""
        rows = concatenated_ranges(self._first_rows[points], self.degree[points].clip(0, limit))
        return self._rows[rows if ends is None else rows[ends[self._rows.end[rows]]]]


@dataclass(frozen=True, eq=False)
class Figure:
    """What is known about the shape of a network."""

    wanted: Bools  # (points,) those that need a place in it
    lengths: Sights  # one for each pair of points
    rays: Rays = field(default_factory=Rays)  # the directions, angles and azimuths as observed
    # The mean of the rays for each pair of points. Bundles that share such a line are merged.
    lines: Rays = field(default_factory=Rays)
    differences: AxisDifferences = field(default_factory=AxisDifferences)
    # The sum of squares, at some places, of further observations that can judge a position but not construct one.
    other_squares: Callable[[Floats], float] = lambda places: 0.0

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.lengths, len(self.wanted))

    @cached_property
    def line_lengths(self) -> Sights:
        """The length of each of the `lines`, or NaN."""
        return self.lengths.matched_to(self.lines)

    def without_north(self) -> Self:
        """The figure for a frame of its own, in which even the true bearings have an unknown orientation."""
        rays = replace(self.rays, bundle=self.rays.bundle + 1)
        lines = replace(self.lines, bundle=self.lines.bundle + 1)
        return type(self)(self.wanted, self.lengths, rays, lines)
