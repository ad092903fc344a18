"""Small loops over the rows of the design matrix, and over the points' blocks. Compiled by Cython.

With numpy, a small model would spend its time in the calls. `Rows` serves the test of rank, which applies one step of
inverse iteration to two random vectors, called *noise*, and takes their Rayleigh quotient. `diagonalise` serves the
error ellipsoids.
"""

import cython
import numpy as np
from cython.cimports.libc.math import copysign, fabs, sqrt
from cython.cimports.normal.kernel.c import (
    Bits,
    Blocks,
    GivenIndices,
    GivenMatrix,
    GivenReals,
    Index,
    Matrix,
    Real,
    Reals,
)

from normal.common.arrays import Floats


@cython.final
@cython.cclass
class Rows:
    """The design matrix A in CSR form."""

    starts: GivenIndices
    columns: GivenIndices
    entries: GivenReals

    def __init__(self, starts: GivenIndices, columns: GivenIndices, entries: GivenReals) -> None:
        self.starts, self.columns, self.entries = starts, columns, entries

    def __reduce__(self) -> tuple[object, ...]:
        return Rows, (self.starts.base, self.columns.base, self.entries.base)

    def strained(self, x: GivenMatrix, totals: GivenReals, weights: GivenReals) -> tuple[Floats, float, float]:
        """Return A x (rows, k), and the denominator and the numerator of a Rayleigh quotient.

        The quotient is that of x's first two columns, the noise. The denominator sums x² times `totals` (unknowns,),
        and the numerator sums (A x)² times `weights` (rows,).
        """
        row: Index
        entry: Index
        k: Index
        found = np.zeros((len(self.starts) - 1, x.shape[1]))
        strains: Matrix = found
        size: Real = 0
        energy: Real = 0
        for row in range(len(self.starts) - 1):
            for entry in range(self.starts[row], self.starts[row + 1]):
                for k in range(x.shape[1]):
                    strains[row, k] += self.entries[entry] * x[self.columns[entry], k]
            energy += weights[row] * (strains[row, 0] * strains[row, 0] + strains[row, 1] * strains[row, 1])
        for row in range(x.shape[0]):
            size += totals[row] * (x[row, 0] * x[row, 0] + x[row, 1] * x[row, 1])
        return found, size, energy

    def probes(
        self, weights: GivenReals, points: GivenIndices, count: Index, right: GivenMatrix
    ) -> tuple[Floats, Floats]:
        """Return the scale of each unknown, and the right-hand sides (unknowns, 2 + k) for the test of rank.

        The scale is the diagonal of AᵀPA, summed over the unknown's point; `points` (unknowns,) are rows of the `count`
        points. The right-hand sides are two columns of noise, times the root of that scale, and then `right` (unknowns,
        k).
        """
        row: Index
        at: Index
        k: Index
        found, columns = np.zeros(len(points) + count), np.empty((len(points), 2 + right.shape[1]))
        totals: Reals = found  # by unknown, and then by point
        both: Matrix = columns
        for row in range(len(self.starts) - 1):
            for at in range(self.starts[row], self.starts[row + 1]):
                totals[len(points) + points[self.columns[at]]] += weights[row] * self.entries[at] * self.entries[at]
        state: Bits = 1963
        multiplier: Bits = 6364136223846793005  # Knuth's
        for at in range(len(points)):
            totals[at] = totals[len(points) + points[at]]
            for k in range(2):
                state = state * multiplier + 1
                # The top 53 bits of a linear congruential generator, over 2⁵², less one, are uniform in [−1, 1).
                both[at, k] = ((state >> 11) / 4503599627370496.0 - 1) * sqrt(totals[at])
            for k in range(right.shape[1]):
                both[at, 2 + k] = right[at, k]
        return found[: len(points)], columns


def diagonalise(m: Blocks, axes: Blocks) -> None:
    """Diagonalise symmetric blocks m (blocks, dim, dim) in place, by Jacobi's rotations.

    The eigenvalues are left on the diagonals. The rows of `axes` are rotated along, so identity matrices become the
    eigenvectors. Sweeps go on until no entry off the diagonal is above rounding.
    """
    at: Index
    i: Index
    j: Index
    k: Index
    for at in range(m.shape[0]):
        turns: Index = 0
        before: Index = -1
        # Sweep again while the last sweep made a rotation, up to a limit on their number.
        while before < turns < 100 * m.shape[1] * m.shape[1]:
            before = turns
            for j in range(m.shape[1]):
                for i in range(j):
                    cross: Real = m[at, i, j]
                    if fabs(cross) > 1e-17 * fabs(m[at, i, i] + m[at, j, j]):
                        cot: Real = (m[at, j, j] - m[at, i, i]) / (2 * cross)
                        tan: Real = copysign(1, cot if cot else cross) / (fabs(cot) + sqrt(cot * cot + 1))
                        cos: Real = 1 / sqrt(1 + tan * tan)
                        sin: Real = tan * cos
                        m[at, i, i], m[at, j, j] = m[at, i, i] - tan * cross, m[at, j, j] + tan * cross
                        m[at, i, j] = m[at, j, i] = 0
                        turns += 1
                        for k in range(m.shape[1]):
                            axes[at, i, k], axes[at, j, k] = (
                                cos * axes[at, i, k] - sin * axes[at, j, k],
                                sin * axes[at, i, k] + cos * axes[at, j, k],
                            )
                            if k != i and k != j:
                                m[at, k, i], m[at, k, j] = (
                                    cos * m[at, k, i] - sin * m[at, k, j],
                                    sin * m[at, k, i] + cos * m[at, k, j],
                                )
                                m[at, i, k], m[at, j, k] = m[at, k, i], m[at, k, j]
