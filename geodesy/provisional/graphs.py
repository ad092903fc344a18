"""Differences along the edges of a graph: summed along a tree, or adjusted."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import normal
from normal.arrays import Bools, Floats, Ints
from normal.dissection import components

Complexes = NDArray[np.complexfloating[Any, Any]]


def as_complex(places: Floats) -> Complexes:
    return places[..., 0] + 1j * places[..., 1]


def as_pairs(places: Complexes) -> Floats:
    return np.stack([places.real, places.imag], axis=-1)


def complete(places: Floats) -> Bools:
    """Which points have all their coordinates."""
    return np.asarray(~np.isnan(places).any(axis=-1))


def pair_keys(start: Ints, end: Ints) -> Ints:
    """One number for each pair of nodes, whichever comes first."""
    return np.asarray(np.minimum(start, end).astype(np.int64) << 32 | np.maximum(start, end))


def look_up(keys: Ints, wanted: Ints) -> Ints:
    """The first row of `keys` that holds each wanted key, or −1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    order = np.argsort(keys, kind="stable")
    rows = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[rows] == wanted, rows, -1)


def totals(labels: Ints, values: Complexes, count: int) -> Complexes:
    """The sum of the values with each label."""
    return np.bincount(labels, values.real, count) + 1j * np.bincount(labels, values.imag, count)


def along_tree(count: int, start: Ints, end: Ints, steps: NDArray[Any]) -> tuple[Ints, NDArray[Any]]:
    """Each node's component, and the sum of `steps` (end minus start) from that component's first node."""
    from scipy.sparse.csgraph import breadth_first_order

    labels = components(start, end, count)
    if not len(start):
        return labels, np.zeros(count, steps.dtype)
    roots = np.unique(labels, return_index=True)[1]
    edges = np.r_[start, np.full(len(roots), count)], np.r_[end, roots]
    graph = sparse.csr_array((np.ones(len(edges[0])), edges), shape=(count + 1, count + 1))
    parent = breadth_first_order(graph, count, directed=False)[1][:count].astype(np.intp)
    parent[roots] = roots
    rows = look_up(pair_keys(start, end), pair_keys(parent, np.arange(count)))
    sums = np.where(start[rows] == parent, steps[rows], -steps[rows])
    sums[roots] = 0
    while (parent[parent] != parent).any():  # each pass doubles the length of path that is summed
        sums, parent = sums + sums[parent], parent[parent]
    return labels, sums


def adjust_differences(start: Ints, end: Ints, misclosures: Floats, weights: Floats, held: Bools) -> normal.Solution:
    """Corrections to the nodes' values, from misclosures of end minus start."""
    rows = np.arange(len(start))
    entries = np.repeat([-1.0, 1.0], len(rows)), (np.r_[rows, rows], np.r_[start, end])
    design = sparse.csr_array(entries, shape=(len(rows), len(held)))
    return normal.adjust(design, weights, misclosures, fixed=held)


def first_nodes(labels: Ints) -> Bools:
    """The first node of each component."""
    first = np.zeros(len(labels), bool)
    first[np.unique(labels, return_index=True)[1]] = True
    return first
