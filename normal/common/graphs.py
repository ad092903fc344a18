"""Graphs, as scipy's csgraph takes them."""

import numpy as np
import scipy.sparse

from normal.common.arrays import Ints, Sparse, offsets, radix_argsort


def adjacency_matrix(first: Ints, second: Ints, count: int) -> Sparse:
    # Built by hand, which skips the merging of repeated edges; csgraph takes no wider index in older scipy.
    targets, starts = second[radix_argsort(first)].astype(np.int32), offsets(np.bincount(first, minlength=count))
    return scipy.sparse.csr_array((np.ones(len(first)), targets, starts.astype(np.int32)), shape=(count, count))


def component_labels(first: Ints, second: Ints, count: int) -> Ints:
    """The connected part that each vertex lies in, numbered from 0."""
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(adjacency_matrix(first, second, count), directed=False)[1], np.intp)
