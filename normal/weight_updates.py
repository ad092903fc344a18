"""The cofactors as functions of the weights, for those who choose the weights: their gradient, and exact updates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from normal.common.arrays import Bools, Floats, Ints, Sparse
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.kernel.layout import Layout
from normal.propagation import stacked
from normal.weights import Weights

LAST = 1e-7  # a redundancy below this is that of a row which nothing replaces


class Plan:
    """Equations whose rows may be made any number of times, on one ordering.

    Each unknown gets a further row that observes just itself. Those of the points never have weight: they carry what
    is wished for into the sandwich. Those of the `spare` unknowns hold them while no other row does.
    """

    def __init__(self, factor: Factor, unknowns: Ints, spare: Ints, positions: Floats | None) -> None:
        """`unknowns` (points, dim) are those whose precision matters."""
        self.unknowns, self.spare, self.weights, self.datum = unknowns, spare, factor.weights, factor.datum
        self.matrix, self.rows, old = factor.design.matrix, len(factor.weights.diagonal), factor.layout
        own = np.r_[unknowns.ravel(), spare]
        probes = DesignMatrix.from_rows(own[:, None], np.ones((len(own), 1)), len(old.points)).matrix
        self._across = ~np.eye(unknowns.shape[1], dtype=bool)
        first, second = (np.arange(unknowns.size).reshape(unknowns.shape)[:, at] for at in np.nonzero(self._across))
        self._pairs = first.ravel(), second.ravel()
        self.design = DesignMatrix(scipy.sparse.vstack([self.matrix, probes], format="csr"))
        self.owners = np.r_[np.arange(self.rows), self.weights.first]  # the row of each term
        self.holds: Floats = (factor.design.squares @ self.weights.diagonal)[spare]
        nothing = self.joined(self.weights.terms, np.zeros((*unknowns.shape, unknowns.shape[1])), self.holds)
        self.layout = Layout(self.design.matrix, nothing.pairs, old.points, old.fixed, positions)

    def joined(self, terms: Floats, blocks: Floats, holds: Floats) -> Weights:
        probes = np.r_[np.diagonal(blocks, axis1=1, axis2=2).ravel(), holds, blocks[:, self._across].ravel()]
        return stacked(Weights(terms, *self.weights.pairs), Weights(probes, *self._pairs))

    def by_row(self, terms: Floats) -> Floats:
        """(rows,) the diagonal of A M AᵀP for one making of each row, from M's terms."""
        own = np.r_[terms[: self.rows], terms[self.design.matrix.shape[0] :][: len(self.weights.first)]]
        return np.asarray(np.bincount(self.owners, own * self.weights.terms, self.rows), float)

    @cached_property
    def pulled(self) -> Sparse:
        """P A."""
        return self.weights.matrix(self.weights.terms) @ self.matrix


class WeightedPlan:
    """A plan with each row made so many times, and correlated ones equally often. It may raise UnsolvableError."""

    def __init__(self, plan: Plan, times: Floats, held: Bools) -> None:
        self.plan, self._none = plan, np.zeros(len(plan.spare))
        blank = np.zeros((*plan.unknowns.shape, plan.unknowns.shape[1]))
        weights = plan.joined(plan.weights.terms * times[plan.owners], blank, plan.holds * held)
        self.factor = Factor(plan.layout, plan.design, weights, plan.datum)
        self.blocks = self.factor.cofactors.blocks(plan.unknowns)  # (points, dim, dim)
        self.shares = plan.by_row(self.factor.cofactors.terms)  # (rows,) 1 − r, for a row that is made once

    def worth(self, of_points: Floats, of_rows: Floats | None = None) -> Floats:
        """(rows,) how fast Σ of_points · blocks + Σ of_rows · shares falls with the times that each row is made."""
        plan, terms = self.plan, np.zeros(len(self.plan.owners))
        if of_rows is not None:
            terms[: plan.rows] = of_rows * plan.weights.diagonal
        return plan.by_row(self.factor.sandwich(plan.joined(terms, of_points, self._none)).terms)

    def around(self, rows: Ints) -> "LocalCofactors":
        """Ready for these rows to come and go. They must hold whole blocks of correlated ones."""
        plan = self.plan
        matrix = plan.matrix[rows]
        among = np.unique(matrix.indices)
        among = among[~plan.layout.fixed[among]]
        units = np.zeros((matrix.shape[1], len(among)))
        units[among, np.arange(len(among))] = 1
        whitened = matrix[:, among].toarray()
        if len(plan.weights.first):
            whitened = np.linalg.cholesky(plan.weights.matrix(plan.weights.terms)[rows][:, rows].toarray()).T @ whitened
        else:
            whitened *= np.sqrt(plan.weights.diagonal[rows, None])
        spare = np.flatnonzero(np.isin(plan.spare, among))
        holds = np.sqrt(plan.holds[spare, None]) * (plan.spare[spare, None] == among)
        patch = Patch(plan, among, np.r_[whitened, holds], spare)
        return LocalCofactors(patch, self.blocks, self.shares, self.factor.estimate(units), None)


@dataclass(frozen=True, eq=False)
class Patch:
    plan: Plan
    among: Ints  # the unknowns of its rows
    rows: Floats  # (its rows + its spare unknowns, among) uncorrelated, and of weight one
    spare: Ints  # rows of the plan's


@dataclass(frozen=True, eq=False)
class LocalCofactors:
    """Q's columns for the unknowns of a patch. By Woodbury's identity they tell exactly what its rows do everywhere."""

    patch: Patch
    blocks: Floats
    shares: Floats
    _columns: Floats
    _change: tuple[Floats, Floats] | None  # of the columns, put off since most changes are only tried

    @cached_property
    def columns(self) -> Floats:
        return self._columns if self._change is None else self._columns - self._change[0] @ self._change[1]

    def changed(self, rows: Ints, sign: int) -> "LocalCofactors | None":
        """With these rows of the patch added (1) or taken away (−1); None if that leaves a mechanism."""
        if not len(rows):
            return self
        plan, among, entries = self.patch.plan, self.patch.among, self.patch.rows[rows]
        moves = self.columns @ entries.T
        sizes, ways = np.linalg.eigh(np.eye(len(rows)) + sign * entries @ moves[among])
        if sizes[0] < LAST:
            return None
        moves = moves @ (ways / np.sqrt(sizes))
        points, strains = moves[plan.unknowns], plan.matrix @ moves
        pulls = plan.weights @ strains
        shares = self.shares - sign * np.einsum("ik,ik->i", strains, pulls)
        blocks = self.blocks - sign * np.einsum("pik,pjk->pij", points, points)
        return LocalCofactors(self.patch, blocks, shares, self.columns, (moves, sign * moves[among].T))

    def losses(self, rows: Ints, points: Ints, others: Ints) -> tuple[Floats, Floats, Floats]:
        """What the loss of each of these rows of the patch would do alone, and their redundancy r.

        The blocks of `points` would grow by u uᵀ/r, with u the first (points, dim, rows); and the shares of `others`,
        which are of the patch, by the square of the second (others, rows), over r.
        """
        patch, entries = self.patch, self.patch.rows[rows]
        within = self.columns[patch.among] @ entries.T
        moves = self.columns[patch.plan.unknowns[points].ravel()] @ entries.T
        moves = moves.reshape(len(points), -1, len(rows))
        return moves, patch.rows[others] @ within, 1 - np.einsum("ki,ik->k", entries, within)
