"""Graphs from lists of edges, for scipy's csgraph.

Edge i runs from vertex `first[i]` to vertex `second[i]`, and there are `count` vertices.
"""

import numpy as np
import scipy.sparse

from normal.common.arrays import Ints, Sparse, offsets, radix_argsort


def adjacency_matrix(first: Ints, second: Ints, count: int) -> Sparse:
    """Return the CSR matrix (count, count) with a one for each edge. Repeated edges are not merged."""
    # Building the CSR arrays directly saves merging repeated edges. Older versions of csgraph need 32-bit indices.
    targets = second[radix_argsort(first)].astype(np.int32)
    starts = offsets(np.bincount(first, minlength=count))
    return scipy.sparse.csr_array((np.ones(len(first)), targets, starts.astype(np.int32)), shape=(count, count))


def component_labels(first: Ints, second: Ints, count: int) -> Ints:
    """Return the connected component (count,) of each vertex, numbered from 0. Edges count in both directions."""
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(adjacency_matrix(first, second, count), directed=False)[1], np.intp)
