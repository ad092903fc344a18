"""Ties as exact conditions: each makes one unknown depend on others, so that x = T x."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import scipy.sparse

from normal.common.arrays import Bools, Floats, Ints, Sparse
from normal.equations import DesignMatrix

NOISE = 1e-13  # relative; what rounding leaves of terms that cancel
REPEATED = 1e-10  # relative; a condition with no larger free term follows from the others

Terms = dict[int, float]  # coefficients by unknown


def as_rows(row: Ints, nodes: Ints, coefficients: Floats, shape: tuple[int, int]) -> Sparse:
    """Terms (terms, dim) as a matrix over all axes of all nodes."""
    dim = coefficients.shape[1]
    columns = nodes[:, None] * dim + np.arange(dim)
    matrix = scipy.sparse.csr_array((coefficients.ravel(), (row.repeat(dim), columns.ravel())), shape)
    matrix.eliminate_zeros()
    return matrix


class Elimination:
    """Gauss and Jordan's method on sparse conditions C x = 0. No held unknown becomes dependent."""

    def __init__(self, conditions: Sparse, held: Bools) -> None:
        self.reduced: list[Terms] = []  # each condition without the pivots of those before it
        self.pivots: list[int] = []  # −1 for a condition that has no free unknown left
        self.follows: dict[int, Terms] = {}  # each dependent unknown in the independent ones
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        columns, values, is_held = conditions.indices.tolist(), conditions.data.tolist(), held.tolist()
        waiting = Counter(columns)
        for start, stop in pairwise(conditions.indptr.tolist()):
            row: Terms = {}
            size = 0.0
            for unknown, value in zip(columns[start:stop], values[start:stop], strict=True):
                waiting[unknown] -= 1
                size = max(size, abs(value))
                _add(row, value, self.follows.get(unknown, {unknown: 1.0}))
            free = {unknown: abs(value) for unknown, value in row.items() if not is_held[unknown]}
            pivot, largest = -1, max(free.values(), default=0.0)
            if largest > REPEATED * size:
                # Of the stable pivots, the one that is needed least elsewhere keeps T sparse and long chains quick.
                stable = (unknown for unknown, value in free.items() if value >= largest / 2)
                pivot = min(stable, key=lambda unknown: len(self._users[unknown]) + waiting[unknown])
                self._eliminate(pivot, {other: -value / row[pivot] for other, value in row.items() if other != pivot})
            self.reduced.append(row)
            self.pivots.append(pivot)

    def _eliminate(self, pivot: int, terms: Terms) -> None:
        users = {user for user in self._users.pop(pivot) if pivot in self.follows[user]}
        for user in users:
            _add(self.follows[user], self.follows[user].pop(pivot), terms)
        self.follows[pivot] = terms
        for unknown in terms:
            self._users[unknown].update(users, [pivot])


def _add(total: Terms, factor: float, terms: Terms) -> None:
    for unknown, value in terms.items():
        total[unknown] = total.get(unknown, 0.0) + factor * value
        if abs(total[unknown]) <= NOISE * abs(factor * value):
            del total[unknown]


class Followers:
    """The bars and springs act on the independent unknowns alone, through the rows A T, and so do the loads.

    A dependent unknown stays in the equations with one row of its own, x − T x. That row carries no force, so it holds
    exactly whatever its weight is. Displacements, mechanisms and the datum thus cover all nodes, as without ties.
    """

    def __init__(self, untied: DesignMatrix, conditions: Sparse, held: Bools) -> None:
        follows, count = Elimination(conditions, held).follows, len(held)
        self.untied, self.conditions = untied, conditions
        self.unknowns: Ints = np.fromiter(follows, np.intp)
        rows = self.unknowns.repeat([len(terms) for terms in follows.values()])
        columns = np.fromiter((unknown for terms in follows.values() for unknown in terms), np.intp)
        values = np.fromiter((value for terms in follows.values() for value in terms.values()), float)
        self.spread = scipy.sparse.csr_array((values, (rows, columns)), (count, count))  # T
        self.spread += scipy.sparse.diags_array(1.0 * (np.bincount(self.unknowns, minlength=count) == 0))
        own = (scipy.sparse.eye_array(count, format="csr") - self.spread)[self.unknowns]
        matrix = scipy.sparse.vstack([self.passed(untied.matrix), own], format="csr")
        matrix.sort_indices()
        self.design = DesignMatrix(matrix)

    def passed(self, rows: Sparse) -> Sparse:
        """A T, with its zeros kept, so that the pattern is the same however the bars lie."""
        ones = scipy.sparse.csr_array((np.ones(len(rows.data)), rows.indices, rows.indptr), rows.shape)
        values, cells = (rows @ self.spread).tocoo(), (ones @ abs(self.spread)).tocoo()
        places = np.r_[values.row, cells.row], np.r_[values.col, cells.col]
        matrix = scipy.sparse.csr_array((np.r_[values.data, 0 * cells.data], places), rows.shape)
        matrix.data[np.abs(matrix.data) < NOISE] = 0  # or a bar that ties keep at its length would seem to hold a node
        return matrix

    def weights(self, others: Floats) -> Floats:
        """For the own rows: each unknown's stiffness before it was tied, which costs the factor no digits."""
        return np.asarray((self.untied.squares @ others)[self.unknowns].clip(min=others.min()))

    def broken(self, settled: Floats) -> Bools:
        """(ties,) those that displacements (unknowns, cases) of the held unknowns contradict."""
        moved = self.spread @ settled
        return np.asarray((np.abs(self.conditions @ moved) > 1e-9 * (abs(self.conditions) @ np.abs(moved))).any(axis=1))
