"""The weight matrix P: a diagonal, and a dense block for each group of correlated rows."""

from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, Ints, Sparse, offsets
from normal.common.errors import InputError, Problem
from normal.common.graphs import component_labels

LARGEST_BLOCK = 3000  # rows; the inverse of even a banded covariance matrix is dense

_NONE = np.empty(0, np.intp)
UNCORRELATED = _NONE, _NONE


class Weights:
    """The entries of P, called terms: first the diagonal, then each pair of one block in both orders."""

    def __init__(self, terms: Floats, first: Ints = _NONE, second: Ints = _NONE) -> None:
        self.terms = terms  # (rows + pairs,), contiguous
        self.first, self.second = first, second  # (pairs,)

    @classmethod
    def from_covariances(cls, variances: Floats, first: Ints, second: Ints, covariances: Floats) -> Self:
        """The inverse of a covariance matrix, given by its diagonal and by each other pair once."""
        first, second, covariances = (column[covariances != 0] for column in (first, second, covariances))
        diagonal = 1 / variances
        if not len(first):
            return cls(diagonal)
        block = component_labels(first, second, len(variances))
        order, sizes = np.argsort(block, kind="stable"), np.bincount(block)
        starts = offsets(sizes)
        place = np.argsort(order) - starts[block]
        pairs = []
        for size in np.unique(sizes[sizes > 1]).tolist():
            blocks = np.flatnonzero(sizes == size)
            rows = order[starts[blocks, None] + np.arange(size)]
            if size > LARGEST_BLOCK:
                raise _refusal(
                    f"a block of {size:,} correlated rows is too large; the limit is {LARGEST_BLOCK:,}, so split it",
                    rows,
                )
            sigmas = np.sqrt(variances[rows])
            mine = sizes[block[first]] == size
            which, i, j = np.searchsorted(blocks, block[first[mine]]), place[first[mine]], place[second[mine]]
            correlations = np.tile(np.eye(size), (len(blocks), 1, 1))
            correlations[which, i, j] = covariances[mine] / (sigmas[which, i] * sigmas[which, j])
            correlations[which, j, i] = correlations[which, i, j]
            wrong = np.linalg.eigvalsh(correlations)[:, 0] < 1e-13
            if wrong.any():
                raise _refusal(
                    "the covariance matrix that starts here is not positive definite; correct it", rows[wrong]
                )
            inverse = np.linalg.inv(correlations) / (sigmas[:, :, None] * sigmas[:, None, :])
            diagonal[rows] = np.diagonal(inverse, axis1=1, axis2=2)
            i, j = np.nonzero(~np.eye(size, dtype=bool))
            pairs.append((inverse[:, i, j].ravel(), rows[:, i].ravel(), rows[:, j].ravel()))
        values, firsts, seconds = zip(*pairs, strict=True)
        return cls(np.concatenate([diagonal, *values]), np.concatenate(firsts), np.concatenate(seconds))

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        return self.first, self.second

    @property
    def diagonal(self) -> Floats:
        return self.terms[: len(self.terms) - len(self.first)]

    def matrix(self, terms: Floats) -> Sparse:
        """A sparse matrix on the pattern of P with these terms."""
        rows = np.arange(len(self.diagonal))
        return scipy.sparse.csr_array((terms, (np.r_[rows, self.first], np.r_[rows, self.second])))

    @cached_property
    def sparse(self) -> Sparse:
        return self.matrix(self.terms)

    def squares(self, columns: Floats) -> float:
        """vᵀPv, summed over (rows, k). BLAS would wake its threads, and leave them spinning."""
        return float(np.einsum("ik,ik", columns, self @ columns))

    def __matmul__(self, columns: Floats) -> Floats:
        """P times (rows, k)."""
        product: Floats = self.sparse @ columns if len(self.first) else self.terms[:, None] * columns
        return product


def _refusal(text: str, rows: Ints) -> InputError:
    return InputError([Problem(text, "observations", int(rows[0, 0]))])
