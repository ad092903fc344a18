"""Weighted rows, and the refinement of a solution against them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, Ints, Sparse
from normal.kernel.rows import Rows
from normal.weights import Weights

ACCURACY = 1e-10  # relative; refinement stops when the next step would be below this


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """The matrix A in CSR form over all unknowns, fixed ones too, with its zeros kept."""

    matrix: Sparse

    @classmethod
    def from_rows(cls, columns: Ints, values: Floats, unknowns: int) -> "DesignMatrix":
        """From rows of one width: both arrays are (rows, width)."""
        rows, width = columns.shape
        starts = np.arange(0, rows * width + 1, width)
        return cls(scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts), (rows, unknowns)))

    @cached_property
    def transposed(self) -> Sparse:
        return self.matrix.T

    @cached_property
    def rows(self) -> Rows:
        starts, columns = (np.ascontiguousarray(array, np.intp) for array in (self.matrix.indptr, self.matrix.indices))
        return Rows(starts, columns, self.matrix.data)

    @property
    def squares(self) -> Sparse:
        """The transpose of A with every entry squared."""
        matrix = self.matrix
        return scipy.sparse.csc_array((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape[::-1])

    @cached_property
    def unit_weights(self) -> Floats:
        """(rows,) weights that give every row length one: what is left is geometry alone."""
        lengths = self.squares.T @ np.ones(self.matrix.shape[1])
        return 1 / np.where(lengths > 0, lengths, 1.0)

    def strain(self, motions: Floats) -> Floats:
        """What motions (unknowns, k) do to the rows, each scaled to length one."""
        return np.asarray(np.sqrt(self.unit_weights)[:, None] * (self.matrix @ motions))


def imbalance(design: DesignMatrix, weights: Weights, residuals: Floats | None, loads: Floats | None) -> Floats:
    """f − AᵀPv, where None stands for zeros in one of the two."""
    if residuals is None:
        assert loads is not None
        return loads
    resisted: Floats = design.transposed @ (weights @ residuals)
    return np.negative(resisted, out=resisted) if loads is None else np.subtract(loads, resisted, out=resisted)


def refine(
    design: DesignMatrix,
    weights: Weights,
    solve: Callable[[Floats], Floats],
    residuals: Floats | None,
    loads: Floats | None,
    error: float = 1.0,
    accuracy: float = ACCURACY,
    first: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """x and v from AᵀPv = loads, given v at x = 0. `first` is the first step and its A x, if they are known already.

    `error` is what one solve is expected to leave. The residuals gather each step's share instead of being formed from
    x: a stiff bar's elongation is the small difference of large displacements, and would lose its digits.
    """
    x = solve(imbalance(design, weights, residuals, loads)) if first is None else first[0]
    strains = design.matrix @ x if first is None else first[1]
    v, change = strains if residuals is None else strains + residuals, 1.0
    for _ in range(10):
        if change * error < accuracy:
            break
        step = solve(imbalance(design, weights, v, loads))
        x += step
        v += design.matrix @ step
        last, change = change, float((_largest(step) / np.maximum(_largest(x), 1e-300)).max())
        if change > last / 2:  # only rounding is left
            break
        error = change / last
    return x, v


def _largest(columns: Floats) -> Floats:
    return np.asarray(np.abs(columns).max(axis=0))
