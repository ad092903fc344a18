"""Observations reduced to what fixes a figure on a line, in the plane or in space."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from geodesy.approximate.graph.edges import Rays, Shifts, Sights
from normal.common.arrays import Bools, Floats, Ints, concatenated_ranges, offsets, radix_argsort


class Neighbours:
    """Each point's distances, as rows that start at it."""

    def __init__(self, lengths: Sights, count: int) -> None:
        both = lengths + replace(lengths, start=lengths.end, end=lengths.start, lift=-lengths.lift)
        self._rows, self.degree = both[radix_argsort(both.start)], lengths.degrees(count)
        self._first = offsets(self.degree)

    def of(self, points: Ints, ends: Bools | None = None, most: int | None = None) -> Sights:
        """The first `most` rows of each point, or those that lead to one of the `ends`."""
        rows = concatenated_ranges(self._first[points], self.degree[points].clip(0, most))
        return self._rows[rows if ends is None else rows[ends[self._rows.end[rows]]]]


@dataclass(frozen=True, eq=False)
class Figure:
    """What is known about the shape of a network."""

    wanted: Bools  # (points,) those that need a place in it
    lengths: Sights
    rays: Rays = field(default_factory=Rays)  # as observed
    lines: Rays = field(default_factory=Rays)  # one a pair of points; bundles that share a line are merged
    shifts: Shifts = field(default_factory=Shifts)
    other_squares: Callable[[Floats], float] = lambda places: 0.0  # of observations that only judge a position

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.lengths, len(self.wanted))

    @cached_property
    def line_lengths(self) -> Sights:
        """The length of each line, or NaN."""
        return self.lengths.along(self.lines)

    def turned_loose(self) -> Self:
        """The figure in a frame of its own, in which north is unknown."""
        rays, lines = (replace(rows, bundle=rows.bundle + 1) for rows in (self.rays, self.lines))
        return type(self)(self.wanted, self.lengths, rays, lines)
