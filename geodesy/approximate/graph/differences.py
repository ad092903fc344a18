"""Values at the nodes of a graph from differences along its edges: summed along a tree, or adjusted as in levelling.

*Places* are coordinates in the search's own frame, with NaN for those not found yet.
"""

import numpy as np
from scipy import sparse

import normal
from geodesy.approximate.graph.edges import Edges, Values
from geodesy.approximate.graph.working_frame import is_placed
from normal.common.arrays import Bools, Floats, Ints, Sparse, radix_argsort
from normal.common.graphs import adjacency_matrix, component_labels


def sum_along_tree(node_count: int, start: Ints, end: Ints, differences: Values) -> tuple[Ints, Values]:
    """Each node's connected component, and its value relative to the first node of that component.

    `differences` are the end minus the start of each edge. Only those of a spanning tree are used.
    """
    from scipy.sparse.csgraph import breadth_first_order

    components = component_labels(start, end, node_count)
    if not len(start):
        return components, np.zeros(node_count, differences.dtype)
    # One search from an extra node, which is joined to each component's first, gives all trees at once.
    roots = np.flatnonzero(first_nodes(components))
    extra = node_count
    first, second = np.r_[start, np.full(len(roots), extra)], np.r_[end, roots]
    order = radix_argsort(second)  # so that the tree does not depend on the order of the edges
    graph = adjacency_matrix(first[order], second[order], node_count + 1)
    parents = breadth_first_order(graph, extra, directed=False)[1][:node_count].astype(np.intp)
    parents[roots] = roots
    edges = Edges(start, end).look_up(Edges(parents, np.arange(node_count)))
    sums = np.where(start[edges] == parents, differences[edges], -differences[edges])
    sums[roots] = 0
    while (parents[parents] != parents).any():  # each pass doubles the length of path that is summed
        sums = sums + sums[parents]
        parents = parents[parents]
    return components, sums


def first_nodes(components: Ints) -> Bools:
    """Mark the first node of each component."""
    is_first = np.zeros(len(components), bool)
    is_first[np.unique(components, return_index=True)[1]] = True
    return is_first


def connected_to(edges: Edges, known: Bools) -> Bools:
    """The nodes from which the edges lead to a known one."""
    components = component_labels(edges.start, edges.end, len(known))
    return np.isin(components, components[known])


def design_matrix(edges: Edges, by_start: Floats, by_end: Floats, node_count: int) -> Sparse:
    """One row for each edge, from its derivatives (edges, dim) by the unknowns of either end."""
    dim = by_end.shape[1]
    columns = dim * np.c_[edges.start, edges.end][..., None] + np.arange(dim)
    row_starts = 2 * dim * np.arange(len(edges) + 1)
    entries = np.c_[by_start, by_end].ravel()
    return sparse.csr_array((entries, columns.ravel(), row_starts), shape=(len(edges), dim * node_count))


def adjust_differences(edges: Edges, misclosures: Floats, held: Bools) -> normal.Solution:
    """Adjust corrections to the values of the nodes that are not held, from misclosures of end minus start."""
    ones = np.ones((len(edges), 1))
    return normal.adjust(design_matrix(edges, -ones, ones, len(held)), edges.sigma**-2.0, misclosures, fixed=held)


def place_by_differences(edges: Edges, differences: Floats, places: Floats, reachable: Bools) -> Floats:
    """Add the `reachable` points to the places, from coordinate differences (edges, dim). All axes share one matrix."""
    new = reachable & ~is_placed(places)
    if not new.any():
        return places
    useful = edges.touching(new)
    edges = edges[useful]
    start = np.where(new[:, None], 0.0, np.nan_to_num(places))
    solution = adjust_differences(edges, differences[useful] - start[edges.end] + start[edges.start], ~new)
    return np.where(new[:, None] & np.isnan(places), solution.unknowns, places)
