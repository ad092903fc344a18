"""Differences along the edges of a graph: summed along a tree, or adjusted."""

import numpy as np
from scipy import sparse

import normal
from geodesy.approximate.graph.edges import Edges, Values
from geodesy.approximate.graph.points import complete
from normal.common.arrays import Bools, Floats, Ints, Sparse, radix_argsort
from normal.common.graphs import adjacency_matrix, component_labels


def along_tree(count: int, start: Ints, end: Ints, steps: Values) -> tuple[Ints, Values]:
    """Each node's component, and the sum of `steps` (end minus start) from that component's first node."""
    from scipy.sparse.csgraph import breadth_first_order

    labels = component_labels(start, end, count)
    if not len(start):
        return labels, np.zeros(count, steps.dtype)
    roots = np.flatnonzero(first_nodes(labels))
    first, second = np.r_[start, np.full(len(roots), count)], np.r_[end, roots]
    order = radix_argsort(second)  # so that the tree does not depend on the order of the edges
    graph = adjacency_matrix(first[order], second[order], count + 1)
    parent = breadth_first_order(graph, count, directed=False)[1][:count].astype(np.intp)
    parent[roots] = roots
    rows = Edges(start, end).look_up(Edges(parent, np.arange(count)))
    sums = np.where(start[rows] == parent, steps[rows], -steps[rows])
    sums[roots] = 0
    while (parent[parent] != parent).any():  # each pass doubles the length of path that is summed
        sums, parent = sums + sums[parent], parent[parent]
    return labels, sums


def first_nodes(labels: Ints) -> Bools:
    """The first node of each component."""
    first = np.zeros(len(labels), bool)
    first[np.unique(labels, return_index=True)[1]] = True
    return first


def reached(edges: Edges, known: Bools) -> Bools:
    """The nodes that the edges connect to a known one."""
    labels = component_labels(edges.start, edges.end, len(known))
    return np.isin(labels, labels[known])


def design_matrix(edges: Edges, by_start: Floats, by_end: Floats, count: int) -> Sparse:
    """One row an edge, from its derivatives (edges, dim) by the unknowns of either end."""
    dim = by_end.shape[1]
    columns = dim * np.c_[edges.start, edges.end][..., None] + np.arange(dim)
    entries = np.c_[by_start, by_end].ravel(), columns.ravel(), 2 * dim * np.arange(len(edges) + 1)
    return sparse.csr_array(entries, shape=(len(edges), dim * count))


def adjust_differences(edges: Edges, misclosures: Floats, held: Bools) -> normal.Solution:
    """Corrections to the nodes' values, from misclosures of end minus start."""
    one = np.ones((len(edges), 1))
    return normal.adjust(design_matrix(edges, -one, one, len(held)), edges.sigma**-2.0, misclosures, fixed=held)


def carry_places(edges: Edges, steps: Floats, places: Floats, reach: Bools) -> Floats:
    """`places` with the points in `reach`, adjusted to `steps` (edges, dim). All axes share one matrix."""
    new = reach & ~complete(places)
    if not new.any():
        return places
    kept, start = edges.touch(new), np.where(new[:, None], 0.0, np.nan_to_num(places))
    edges = edges[kept]
    solution = adjust_differences(edges, steps[kept] - start[edges.end] + start[edges.start], ~new)
    return np.where(new[:, None] & np.isnan(places), solution.unknowns, places)
