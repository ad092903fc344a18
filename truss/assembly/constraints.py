"""Multi-point constraints C x = 0, imposed exactly by elimination.

Each constraint makes one degree of freedom depend on others, so that the displacements satisfy x = T x, where the
matrix T reads only the independent ones. `AssembledSystem` uses `DependentDofs` to put the rows of the bars and the
loads onto the independent degrees of freedom. A degree of freedom is called an unknown, and is numbered node · dim +
axis.
"""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import scipy.sparse

from normal.common.arrays import Bools, Floats, Ints, Sparse
from normal.equations import DesignMatrix

CANCELLATION = 1e-13  # relative; what rounding leaves of terms that cancel
REDUNDANT = 1e-10  # relative; a constraint with no larger coefficient on a free unknown follows from the others
VIOLATION = 1e-9  # relative to its terms; a constraint that is missed by more is contradicted, not just rounded

Terms = dict[int, float]  # a linear combination: coefficients by unknown


def constraint_matrix(constraint: Ints, nodes: Ints, coefficients: Floats, shape: tuple[int, int]) -> Sparse:
    """Return C (constraints, unknowns) from each term's constraint, node and coefficients (terms, dim)."""
    dim = coefficients.shape[1]
    columns = nodes[:, None] * dim + np.arange(dim)
    matrix = scipy.sparse.csr_array((coefficients.ravel(), (constraint.repeat(dim), columns.ravel())), shape)
    matrix.eliminate_zeros()
    return matrix


class Elimination:
    """Gauss–Jordan elimination of sparse constraints C x = 0. No unknown that a support holds becomes dependent."""

    def __init__(self, constraints: Sparse, held: Bools) -> None:
        self.reduced: list[Terms] = []  # each constraint without the pivots of those before it
        self.pivots: list[int] = []  # the unknown that each constraint makes dependent; −1 if it has no free one left
        self.dependent: dict[int, Terms] = {}  # each dependent unknown in terms of the independent ones
        self._users: defaultdict[int, set[int]] = defaultdict(set)  # the dependent unknowns that use each unknown
        columns = constraints.indices.tolist()
        values = constraints.data.tolist()
        is_held = held.tolist()
        later_uses = Counter(columns)
        for start, stop in pairwise(constraints.indptr.tolist()):
            row: Terms = {}
            size = 0.0
            for unknown, value in zip(columns[start:stop], values[start:stop], strict=True):
                later_uses[unknown] -= 1
                size = max(size, abs(value))
                _add_terms(row, value, self.dependent.get(unknown, {unknown: 1.0}))
            free = {unknown: abs(value) for unknown, value in row.items() if not is_held[unknown]}
            largest = max(free.values(), default=0.0)
            pivot = -1
            if largest > REDUNDANT * size:
                # Any coefficient of at least half the largest is a stable pivot. Choosing the unknown that other
                # constraints use least keeps T sparse, and a long chain of constraints quick to eliminate.
                stable = (unknown for unknown, value in free.items() if value >= largest / 2)
                pivot = min(stable, key=lambda unknown: len(self._users[unknown]) + later_uses[unknown])
                self._eliminate(pivot, {other: -value / row[pivot] for other, value in row.items() if other != pivot})
            self.reduced.append(row)
            self.pivots.append(pivot)

    def _eliminate(self, pivot: int, terms: Terms) -> None:
        """Make the pivot equal to these terms, and substitute them wherever it was used before."""
        users = {user for user in self._users.pop(pivot) if pivot in self.dependent[user]}
        for user in users:
            _add_terms(self.dependent[user], self.dependent[user].pop(pivot), terms)
        self.dependent[pivot] = terms
        for unknown in terms:
            self._users[unknown].update(users, [pivot])


def _add_terms(total: Terms, factor: float, terms: Terms) -> None:
    """Add a multiple of `terms` to `total` in place, and drop the coefficients that cancel."""
    for unknown, value in terms.items():
        total[unknown] = total.get(unknown, 0.0) + factor * value
        if abs(total[unknown]) <= CANCELLATION * abs(factor * value):
            del total[unknown]


class DependentDofs:
    """The unknowns that constraints make dependent, and the equations that result.

    The rows A of the bars and springs become A T, and so act on the independent unknowns alone. A dependent unknown
    stays in the equations with an auxiliary row x − T x. That row carries no force, so it holds exactly whatever its
    weight is. Displacements, mechanisms and the datum thus cover all nodes, as they do without constraints.
    """

    def __init__(self, unconstrained: DesignMatrix, constraints: Sparse, held: Bools) -> None:
        dependent = Elimination(constraints, held).dependent
        count = len(held)
        self.unconstrained = unconstrained  # A
        self.constraints = constraints  # C
        self.unknowns: Ints = np.fromiter(dependent, np.intp)  # the dependent ones
        rows = self.unknowns.repeat([len(terms) for terms in dependent.values()])
        columns = np.fromiter((unknown for terms in dependent.values() for unknown in terms), np.intp)
        values = np.fromiter((value for terms in dependent.values() for value in terms.values()), float)
        is_independent = np.bincount(self.unknowns, minlength=count) == 0
        self.transformation = scipy.sparse.csr_array((values, (rows, columns)), (count, count))  # T
        self.transformation += scipy.sparse.diags_array(is_independent.astype(float))
        auxiliary = (scipy.sparse.eye_array(count, format="csr") - self.transformation)[self.unknowns]
        matrix = scipy.sparse.vstack([self.transform_rows(unconstrained.matrix), auxiliary], format="csr")
        matrix.sort_indices()
        self.design = DesignMatrix(matrix)  # A T, then the auxiliary rows

    def transform_rows(self, rows: Sparse) -> Sparse:
        """Return rows · T with its zeros kept, so that the sparsity pattern is the same however the bars lie."""
        ones = scipy.sparse.csr_array((np.ones(len(rows.data)), rows.indices, rows.indptr), rows.shape)
        # A sparse product drops the zeros. A second product, of positive entries, finds every cell and adds 0 to it.
        values = (rows @ self.transformation).tocoo()
        pattern = (ones @ abs(self.transformation)).tocoo()
        cells = np.r_[values.row, pattern.row], np.r_[values.col, pattern.col]
        matrix = scipy.sparse.csr_array((np.r_[values.data, 0 * pattern.data], cells), rows.shape)
        # If the constraints keep a bar's length, its row cancels. What rounding leaves of it would seem to hold a node.
        matrix.data[np.abs(matrix.data) < CANCELLATION] = 0
        return matrix

    def auxiliary_weights(self, stiffnesses: Floats) -> Floats:
        """Return the weights (dependent unknowns,) of the auxiliary rows, given those of the bars and springs.

        Each is the unknown's stiffness before it was constrained, which costs the factor no digits.
        """
        return np.asarray((self.unconstrained.squares @ stiffnesses)[self.unknowns].clip(min=stiffnesses.min()))

    def find_violations(self, settlements: Floats) -> Bools:
        """Mark the constraints (constraints,) that these prescribed displacements (unknowns, cases) contradict."""
        displacements = self.transformation @ settlements
        allowed = VIOLATION * (abs(self.constraints) @ np.abs(displacements))
        return np.asarray((np.abs(self.constraints @ displacements) > allowed).any(axis=1))
