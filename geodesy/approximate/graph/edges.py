"""Observations as the edges of a graph, one class for each thing that they tell."""

from dataclasses import dataclass, field
from typing import Self, TypeVar

import numpy as np

from geodesy.approximate.graph.points import Complexes
from normal.common.arrays import Bools, Floats, Ints

Values = TypeVar("Values", Floats, Complexes)

_no_rows, _no_values = np.empty(0, np.intp).copy, np.empty(0).copy


@dataclass(frozen=True, eq=False)
class Edges:
    """Values measured from one point to another. Every attribute is a column, so nothing may be cached here."""

    start: Ints = field(default_factory=_no_rows)
    end: Ints = field(default_factory=_no_rows)
    value: Floats = field(default_factory=_no_values)
    sigma: Floats = field(default_factory=_no_values)

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def keys(self) -> Ints:
        """One number for each pair of points, whichever comes first."""
        return np.asarray(np.minimum(self.start, self.end).astype(np.int64) << 32 | np.maximum(self.start, self.end))

    def chords(self, places: Values) -> Values:
        return places[self.end] - places[self.start]

    def degrees(self, count: int = 0) -> Ints:
        """How many rows meet at each point."""
        return np.bincount(np.r_[self.start, self.end], minlength=count)

    def among(self, points: Bools) -> Self:
        """The rows with both ends among these points."""
        return self[points[self.start] & points[self.end]]

    def touch(self, points: Bools) -> Bools:
        return points[self.start] | points[self.end]

    def at(self, point: int) -> Self:
        return self[(self.start == point) | (self.end == point)]

    def frontier(self, placed: Bools) -> tuple[Self, Ints, Ints]:
        """The rows with just one end placed, their new ends and their placed ends."""
        rows = self[placed[self.start] != placed[self.end]]
        old = np.where(placed[rows.start], rows.start, rows.end)
        return rows, rows.start + rows.end - old, old

    def look_up(self, others: "Edges") -> Ints:
        """The first row between the ends of each of the others, or −1."""
        if not len(self):
            return np.full(len(others), -1)
        keys, wanted = self.keys, others.keys
        order = np.argsort(keys, kind="stable")
        rows = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        return np.where(keys[rows] == wanted, rows, -1)

    def along(self, others: "Edges") -> Self:
        """The rows that `look_up` finds; where it finds none, they hold NaN and −1."""
        rows = self.look_up(others)
        return type(self)(*(np.append(a, np.nan if a.dtype.kind == "f" else -1)[rows] for a in vars(self).values()))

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


def totals(labels: Ints, values: Complexes, count: int) -> Complexes:
    """The sum of the values with each label."""
    return np.bincount(labels, values.real, count) + 1j * np.bincount(labels, values.imag, count)
