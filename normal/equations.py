"""The design matrix of a least-squares problem, and the iterative refinement of a solution against it.

The equations are v = A x − l with the weights P, and the normal equations AᵀPA x = AᵀP l + f, where the loads f act on
the unknowns directly. For a truss, a row of A is a bar, and A x its *strain*. `Factor` refines every solution here,
because the rows have more digits than the normal matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, Ints, Sparse
from normal.kernel.rows import Rows
from normal.weights import Weights

ACCURACY = 1e-10  # relative; refinement stops when the next step would be below this
MAX_REFINEMENTS = 10


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """The matrix A (rows, unknowns) in CSR form, over the fixed unknowns too.

    Its zeros stay stored, so that the sparsity pattern does not depend on the values.
    """

    matrix: Sparse

    @classmethod
    def from_rows(cls, columns: Ints, values: Floats, unknowns: int) -> "DesignMatrix":
        """Build the matrix from rows that have equally many entries. `columns` and `values` are (rows, width)."""
        rows, width = columns.shape
        starts = np.arange(0, rows * width + 1, width)
        return cls(scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts), (rows, unknowns)))

    @cached_property
    def transposed(self) -> Sparse:
        """Aᵀ, kept because scipy is slow to make even this view."""
        return self.matrix.T

    @cached_property
    def rows(self) -> Rows:
        """The same matrix for the compiled kernel."""
        starts, columns = (np.ascontiguousarray(array, np.intp) for array in (self.matrix.indptr, self.matrix.indices))
        return Rows(starts, columns, self.matrix.data)

    @property
    def squares(self) -> Sparse:
        """(unknowns, rows) Aᵀ with every entry squared. Times the weights, it gives the diagonal of AᵀPA."""
        matrix = self.matrix
        return scipy.sparse.csc_array((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape[::-1])

    @cached_property
    def unit_weights(self) -> Floats:
        """(rows,) weights that give every row length one: what is left is geometry alone."""
        lengths = self.squares.T @ np.ones(self.matrix.shape[1])
        return 1 / np.where(lengths > 0, lengths, 1.0)

    def strain(self, motions: Floats) -> Floats:
        """Return A times motions (unknowns, k), with each row of A scaled to length one."""
        return np.asarray(np.sqrt(self.unit_weights)[:, None] * (self.matrix @ motions))


def imbalance(design: DesignMatrix, weights: Weights, residuals: Floats | None, loads: Floats | None) -> Floats:
    """Return f − AᵀPv (unknowns, k), the residual of the normal equations. None stands for zeros in one of v and f."""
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
    """Solve AᵀPv = loads by iterative refinement, and return x (unknowns, k) and v (rows, k).

    `residuals` are v at x = 0, which is −l. `solve` applies an approximate inverse of AᵀPA, and `error` is the relative
    error that one such solve is expected to leave. `first` is the first step and its A x, if they are known already.

    v is updated by A times each step, and is never formed anew as A x − l: a stiff bar's elongation is the small
    difference of large displacements, and would lose its digits.
    """
    if first is None:
        x = solve(imbalance(design, weights, residuals, loads))
        strains = design.matrix @ x
    else:
        x, strains = first
    v = strains if residuals is None else strains + residuals
    change = 1.0
    for _ in range(MAX_REFINEMENTS):
        if change * error < accuracy:  # the last relative step times the rate of convergence predicts the next
            break
        step = solve(imbalance(design, weights, v, loads))
        x += step
        v += design.matrix @ step
        previous_change = change
        change = float((_column_maxima(step) / np.maximum(_column_maxima(x), 1e-300)).max())
        if change > previous_change / 2:  # only rounding is left
            break
        error = change / previous_change
    return x, v


def _column_maxima(columns: Floats) -> Floats:
    return np.asarray(np.abs(columns).max(axis=0))
