"""The weight matrix P of a least-squares problem: a diagonal, and a dense block for each group of correlated rows.

The stored entries of P are called *terms*. Many arrays of the solver have one value for each term, in the same order.
"""

from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, Ints, Sparse, offsets
from normal.common.errors import InputError, Problem
from normal.common.graphs import component_labels

LARGEST_BLOCK = 3000  # rows; the inverse of even a banded covariance matrix is dense
MIN_EIGENVALUE = 1e-13  # of a correlation matrix; with less it is singular but for rounding

_NONE = np.empty(0, np.intp)
UNCORRELATED = _NONE, _NONE


class Weights:
    """The terms of P: first the diagonal, then each pair of correlated rows in both orders.

    The term of pair i lies in row `first[i]` and column `second[i]`.
    """

    def __init__(self, terms: Floats, first: Ints = _NONE, second: Ints = _NONE) -> None:
        self.terms = terms  # (rows + pairs,), contiguous
        self.first = first
        self.second = second  # (pairs,)

    @classmethod
    def from_covariances(cls, variances: Floats, first: Ints, second: Ints, covariances: Floats) -> Self:
        """Invert a covariance matrix, given by its diagonal (rows,) and by each other entry once.

        The rows that covariances connect form a block, and blocks of one size are inverted together. Raises InputError
        for a block that is too large or not positive definite.
        """
        first, second, covariances = (column[covariances != 0] for column in (first, second, covariances))
        diagonal = 1 / variances
        if not len(first):
            return cls(diagonal)
        block = component_labels(first, second, len(variances))
        order = np.argsort(block, kind="stable")
        sizes = np.bincount(block)
        starts = offsets(sizes)
        # The position of each row within its block. The argsort of a permutation is its inverse.
        position = np.argsort(order) - starts[block]
        pairs = []
        for size in np.unique(sizes[sizes > 1]).tolist():
            blocks = np.flatnonzero(sizes == size)
            rows = order[starts[blocks, None] + np.arange(size)]
            if size > LARGEST_BLOCK:
                raise _block_error(
                    f"a block of {size:,} correlated rows is too large; the limit is {LARGEST_BLOCK:,}, so split it",
                    rows,
                )
            sigmas = np.sqrt(variances[rows])
            in_these = sizes[block[first]] == size
            block_of = np.searchsorted(blocks, block[first[in_these]])
            i = position[first[in_these]]
            j = position[second[in_these]]
            correlations = np.tile(np.eye(size), (len(blocks), 1, 1))
            correlations[block_of, i, j] = covariances[in_these] / (sigmas[block_of, i] * sigmas[block_of, j])
            correlations[block_of, j, i] = correlations[block_of, i, j]
            indefinite = np.linalg.eigvalsh(correlations)[:, 0] < MIN_EIGENVALUE
            if indefinite.any():
                raise _block_error(
                    "the covariance matrix that starts here is not positive definite; correct it", rows[indefinite]
                )
            inverse = np.linalg.inv(correlations) / (sigmas[:, :, None] * sigmas[:, None, :])
            diagonal[rows] = np.diagonal(inverse, axis1=1, axis2=2)
            i, j = np.nonzero(~np.eye(size, dtype=bool))
            pairs.append((inverse[:, i, j].ravel(), rows[:, i].ravel(), rows[:, j].ravel()))
        values, firsts, seconds = zip(*pairs, strict=True)
        return cls(np.concatenate([diagonal, *values]), np.concatenate(firsts), np.concatenate(seconds))

    @property
    def has_correlations(self) -> bool:
        """Whether any two rows are correlated, so that P is not diagonal."""
        return len(self.first) > 0

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """The rows and the columns (pairs,) of the terms off the diagonal."""
        return self.first, self.second

    @property
    def diagonal(self) -> Floats:
        """(rows,) the diagonal of P."""
        return self.terms[: len(self.terms) - len(self.first)]

    def matrix(self, terms: Floats) -> Sparse:
        """Return the sparse matrix on the pattern of P that has these terms."""
        rows = np.arange(len(self.diagonal))
        return scipy.sparse.csr_array((terms, (np.r_[rows, self.first], np.r_[rows, self.second])))

    @cached_property
    def sparse(self) -> Sparse:
        """P as a sparse matrix."""
        return self.matrix(self.terms)

    def squares(self, columns: Floats) -> float:
        """Return vᵀPv, summed over columns (rows, k).

        It avoids BLAS, which would wake its threads and leave them spinning.
        """
        return float(np.einsum("ik,ik", columns, self @ columns))

    def __matmul__(self, columns: Floats) -> Floats:
        """P times (rows, k)."""
        product: Floats = self.sparse @ columns if len(self.first) else self.terms[:, None] * columns
        return product


def _block_error(text: str, rows: Ints) -> InputError:
    """Return an error that points to the first row of the first of some blocks (blocks, size)."""
    return InputError([Problem(text, "observations", int(rows[0, 0]))])
