"""Observations as the edges of a graph: small tables that can be indexed by rows and joined with `+`.

The nodes are mostly points. Where orientations are adjusted, they are bundles of directions instead.

*Places* are coordinates in the search's own frame, with NaN for those not found yet.
"""

from dataclasses import dataclass, field
from typing import Self, TypeVar

import numpy as np

from geodesy.approximate.graph.working_frame import Complexes
from normal.common.arrays import Bools, Floats, Ints

Values = TypeVar("Values", Floats, Complexes)


def _no_rows() -> Ints:
    return np.empty(0, np.intp)


def _no_values() -> Floats:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Edges:
    """Values measured from one node to another. Every attribute counts as a column, so nothing may be cached here."""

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
    def pair_keys(self) -> Ints:
        """One number for each pair of nodes, whichever of them is the start."""
        return np.asarray(np.minimum(self.start, self.end).astype(np.int64) << 32 | np.maximum(self.start, self.end))

    def chords(self, places: Values) -> Values:
        """The vector from each row's start to its end."""
        return places[self.end] - places[self.start]

    def degrees(self, node_count: int = 0) -> Ints:
        """How many rows meet at each node."""
        return np.bincount(np.r_[self.start, self.end], minlength=node_count)

    def among(self, nodes: Bools) -> Self:
        """The rows with both ends among these nodes."""
        return self[nodes[self.start] & nodes[self.end]]

    def touching(self, nodes: Bools) -> Bools:
        """Which rows have an end among these nodes."""
        return nodes[self.start] | nodes[self.end]

    def at(self, node: int) -> Self:
        """The rows that start or end at this node."""
        return self[(self.start == node) | (self.end == node)]

    def frontier(self, placed: Bools) -> tuple[Self, Ints, Ints]:
        """The rows with just one end placed, their other ends, and their placed ends."""
        rows = self[placed[self.start] != placed[self.end]]
        placed_ends = np.where(placed[rows.start], rows.start, rows.end)
        return rows, np.where(placed[rows.start], rows.end, rows.start), placed_ends

    def look_up(self, others: "Edges") -> Ints:
        """For each of the others, the first of these rows that joins the same two nodes, or −1."""
        if not len(self):
            return np.full(len(others), -1)
        keys, wanted = self.pair_keys, others.pair_keys
        order = np.argsort(keys, kind="stable")
        rows = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        return np.where(keys[rows] == wanted, rows, -1)

    def matched_to(self, others: "Edges") -> Self:
        """One row for each of the others, as `look_up` finds it. Where it finds none, the row holds NaN and −1."""
        rows = self.look_up(others)
        padded = (np.append(column, np.nan if column.dtype.kind == "f" else -1) for column in vars(self).values())
        return type(self)(*(column[rows] for column in padded))

    def most_precise(self) -> Self:
        """One row for each pair of nodes."""
        order = np.lexsort((self.sigma, self.pair_keys))
        return self[order[np.diff(self.pair_keys[order], prepend=-1) != 0]]


@dataclass(frozen=True, eq=False)
class Sights(Edges):
    """Distances or zenith angles, from an instrument above one point to a target above another."""

    height_offset: Floats = field(default_factory=_no_values)  # the target height less the instrument height


@dataclass(frozen=True, eq=False)
class Rays(Edges):
    """Bearings, but for one unknown orientation that each *bundle* shares. Those of bundle 0 are true bearings."""

    bundle: Ints = field(default_factory=_no_rows)


@dataclass(frozen=True, eq=False)
class AxisDifferences(Edges):
    """Differences of one plane coordinate."""

    axis: Ints = field(default_factory=_no_rows)  # 0 or 1, in the working frame


def complex_sums(labels: Ints, values: Complexes, count: int) -> Complexes:
    """The sum of the values with each label, as `np.bincount` gives it for real ones."""
    return np.bincount(labels, values.real, count) + 1j * np.bincount(labels, values.imag, count)
