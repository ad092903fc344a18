"""Observations reduced to what fixes a figure on a line, in the plane or in space.

In the plane the first axis points north and the second a quarter turn on in the network's sense of angles, so that
a bearing is the argument of a complex number.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from geodesy.provisional.graphs import look_up, pair_keys
from normal.arrays import Bools, Floats, Ints


def _no_rows() -> Ints:
    return np.empty(0, np.intp)


def _no_values() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Edges:
    """Values measured from one point to another."""

    start: Ints = field(default_factory=_no_rows)
    end: Ints = field(default_factory=_no_rows)
    value: Floats = field(default_factory=_no_values)
    sigma: Floats = field(default_factory=_no_values)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.r_[getattr(self, column.name), getattr(other, column.name)] for column in fields(self)))

    @cached_property
    def keys(self) -> Ints:
        return pair_keys(self.start, self.end)

    def among(self, points: Bools) -> Self:
        """The rows with both ends among these points."""
        return self[points[self.start] & points[self.end]]

    def at(self, point: int) -> Self:
        return self[(self.start == point) | (self.end == point)]

    def best(self) -> Self:
        """The most precise row of each pair of points."""
        order = np.lexsort((self.sigma, self.keys))
        return self[order[np.diff(self.keys[order], prepend=-1) != 0]]


@dataclass(frozen=True, eq=False)
class Sights(Edges):
    """Lengths or zenith angles."""

    lift: Floats = field(default_factory=_no_values)  # the target's height less the instrument's


@dataclass(frozen=True, eq=False)
class Rays(Edges):
    """Bearings, but for one unknown orientation a bundle. Bundle 0 is oriented already."""

    bundle: Ints = field(default_factory=_no_rows)


@dataclass(frozen=True, eq=False)
class Shifts(Edges):
    """Differences of one coordinate."""

    axis: Ints = field(default_factory=_no_rows)


def averaged(lengths: Sights) -> Sights:
    """The weighted mean of the horizontal lengths between each pair of points."""
    _, first, line = np.unique(lengths.keys, return_index=True, return_inverse=True)
    weights = lengths.sigma**-2.0
    total = np.bincount(line, weights)
    return replace(lengths[first], value=np.bincount(line, weights * lengths.value) / total, sigma=total**-0.5)


def level_lengths(start: Ints, end: Ints, value: Floats, sigma: Floats) -> Sights:
    return Sights(start, end, value, sigma, np.zeros(len(start)))


@dataclass(frozen=True, eq=False)
class Figure:
    """What is known about the shape of a network."""

    lengths: Sights
    rays: Rays = field(default_factory=Rays)  # as observed
    lines: Rays = field(default_factory=Rays)  # one a pair of points; bundles that share a line are merged
    shifts: Shifts = field(default_factory=Shifts)
    other_squares: Callable[[Floats], float] = lambda places: 0.0  # of observations that only judge a position

    @cached_property
    def line_lengths(self) -> tuple[Floats, Floats]:
        """The length of each line and its sigma, or NaN."""
        rows = look_up(self.lengths.keys, self.lines.keys)
        return np.r_[self.lengths.value, np.nan][rows], np.r_[self.lengths.sigma, np.nan][rows]

    def turned_loose(self) -> Self:
        """The figure in a frame of its own, in which north is unknown."""
        rays, lines = (replace(rows, bundle=rows.bundle + 1) for rows in (self.rays, self.lines))
        return type(self)(self.lengths, rays, lines)


@dataclass
class Notes:
    """What the ways of finding coordinates have to tell the user."""

    warnings: list[str] = field(default_factory=list)
    mirrors: dict[int, Floats] = field(default_factory=dict)  # a point's two positions, (2, dim)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
