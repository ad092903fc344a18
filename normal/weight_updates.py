"""The cofactors of a planned network as functions of its weights: their gradient, and exact low-rank updates.

Network design in `bridge` chooses how often each observation is made, and repeating a row multiplies its weight. `Plan`
holds the equations, `WeightedPlan` factors them for given repeats, and `LocalCofactors` adds and removes single rows
without a new factor. Q is the cofactor matrix of the unknowns. The *leverage* of a row a with the weight p is p·a Q aᵀ,
which for a row that is made once is one less its redundancy number.

The *terms* of a weight matrix P are its diagonal, then one entry for each correlated pair of rows (`first`, `second`).
A *block* is the part of Q that belongs to one point, and a *patch* is a set of rows that may be added and removed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from normal.common.arrays import Bools, Floats, Ints
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.kernel.layout import Layout
from normal.propagation import stack_weights
from normal.weights import Weights

NO_REDUNDANCY = 1e-7  # a redundancy below this is that of a row which nothing replaces


class Plan:
    """Observation equations whose rows may be repeated any number of times, with one ordering for all repeats.

    `unknowns` (points, dim) are those whose precision matters. `auxiliary` are others, such as orientations, that lose
    their meaning when all their rows are left out.

    Every such unknown gets a further row that observes just itself. The points' further rows have no weight in the
    factor, and only carry the coefficients of an objective into the gradient. The further row of an auxiliary unknown
    is its *hold*, and has weight only while no other row determines that unknown.
    """

    def __init__(self, factor: Factor, unknowns: Ints, auxiliary: Ints, positions: Floats | None) -> None:
        self.unknowns = unknowns
        self.auxiliary = auxiliary
        self.weights = factor.weights
        self.datum = factor.datum
        self.matrix = factor.design.matrix
        self.rows = len(factor.weights.diagonal)
        layout = factor.layout
        observed = np.r_[unknowns.ravel(), auxiliary]
        self_observations = DesignMatrix.from_rows(
            observed[:, None], np.ones((len(observed), 1)), len(layout.points)
        ).matrix
        self._off_diagonal = ~np.eye(unknowns.shape[1], dtype=bool)
        # The pairs of further rows that belong to one point, so that each point has a full block of terms.
        further_rows = np.arange(unknowns.size).reshape(unknowns.shape)
        first_axes, second_axes = np.nonzero(self._off_diagonal)
        self._pairs = further_rows[:, first_axes].ravel(), further_rows[:, second_axes].ravel()
        self.design = DesignMatrix(scipy.sparse.vstack([self.matrix, self_observations], format="csr"))
        self.term_rows = np.r_[np.arange(self.rows), self.weights.first]  # the row of each term
        # (auxiliary,) the weight with which each is held: as much as its own rows give it.
        self.holds: Floats = (factor.design.squares @ self.weights.diagonal)[auxiliary]
        pattern = self.join_weights(self.weights.terms, np.zeros((*unknowns.shape, unknowns.shape[1])), self.holds)
        self.layout = Layout(self.design.matrix, pattern.pairs, layout.points, layout.fixed, positions)

    def join_weights(self, terms: Floats, blocks: Floats, holds: Floats) -> Weights:
        """Return the weights of all rows: `terms` of the observations, `blocks` (points, dim, dim), and `holds`."""
        self_observations = np.r_[
            np.diagonal(blocks, axis1=1, axis2=2).ravel(), holds, blocks[:, self._off_diagonal].ravel()
        ]
        return stack_weights(Weights(terms, *self.weights.pairs), Weights(self_observations, *self._pairs))

    def by_row(self, terms: Floats) -> Floats:
        """Return the diagonal (rows,) of A M AᵀP for one repeat of each row, from the terms a_i M a_jᵀ of all rows."""
        # The further rows are skipped twice: among the diagonal terms, and among those of the pairs.
        of_pairs = terms[self.design.matrix.shape[0] :]
        of_observations = np.r_[terms[: self.rows], of_pairs[: len(self.weights.first)]]
        return np.asarray(np.bincount(self.term_rows, of_observations * self.weights.terms, self.rows), float)


class WeightedPlan:
    """The factored plan with row i made `repeats[i]` times. Correlated rows must have equal repeats.

    `held` (auxiliary,) marks the auxiliary unknowns that have no row left. Raises UnsolvableError if a point is
    undetermined.
    """

    def __init__(self, plan: Plan, repeats: Floats, held: Bools) -> None:
        self.plan = plan
        self._no_holds = np.zeros(len(plan.auxiliary))
        blank = np.zeros((*plan.unknowns.shape, plan.unknowns.shape[1]))
        weights = plan.join_weights(plan.weights.terms * repeats[plan.term_rows], blank, plan.holds * held)
        self.factor = Factor(plan.layout, plan.design, weights, plan.datum)
        self.blocks = self.factor.cofactors.blocks(plan.unknowns)  # (points, dim, dim)
        self.leverages = plan.by_row(self.factor.cofactors.terms)  # (rows,) 1 − r, for a row that is made once

    def weight_gradient(self, of_points: Floats, of_rows: Floats | None = None) -> Floats:
        """Return how fast Σ of_points · blocks + Σ of_rows · leverages falls with the repeats of each row (rows,).

        `of_points` is (points, dim, dim), and `of_rows` is (rows,).
        """
        plan = self.plan
        terms = np.zeros(len(self.plan.term_rows))
        if of_rows is not None:
            terms[: plan.rows] = of_rows * plan.weights.diagonal
        return plan.by_row(self.factor.sandwich(plan.join_weights(terms, of_points, self._no_holds)).terms)

    def local_cofactors(self, rows: Ints) -> "LocalCofactors":
        """Prepare for these rows to be added and removed. They must include whole blocks of correlated rows."""
        plan = self.plan
        matrix = plan.matrix[rows]
        unknowns_used = np.unique(matrix.indices)
        unknowns_used = unknowns_used[~plan.layout.fixed[unknowns_used]]
        units = np.zeros((matrix.shape[1], len(unknowns_used)))
        units[unknowns_used, np.arange(len(unknowns_used))] = 1
        whitened = matrix[:, unknowns_used].toarray()
        if plan.weights.has_correlations:
            whitened = np.linalg.cholesky(plan.weights.matrix(plan.weights.terms)[rows][:, rows].toarray()).T @ whitened
        else:
            whitened *= np.sqrt(plan.weights.diagonal[rows, None])
        auxiliary = np.flatnonzero(np.isin(plan.auxiliary, unknowns_used))
        holds = np.sqrt(plan.holds[auxiliary, None]) * (plan.auxiliary[auxiliary, None] == unknowns_used)
        patch = Patch(plan, unknowns_used, np.r_[whitened, holds], auxiliary)
        return LocalCofactors(patch, self.blocks, self.leverages, self.factor.estimate(units), None)


@dataclass(frozen=True, eq=False)
class Patch:
    """Some rows of a plan, as a dense matrix over the unknowns that they use."""

    plan: Plan
    unknowns: Ints
    rows: Floats  # (rows + auxiliary, unknowns) decorrelated and of weight one; the last hold the auxiliary unknowns
    auxiliary: Ints  # the positions in `plan.auxiliary` of those that the rows use


@dataclass(frozen=True, eq=False)
class LocalCofactors:
    """The columns of Q for the unknowns of a patch.

    By Woodbury's identity, they tell exactly what adding or removing rows of the patch does to the whole network.
    """

    patch: Patch
    blocks: Floats  # (points, dim, dim) of Q
    leverages: Floats  # (rows of the plan,)
    _columns: Floats  # (all unknowns, the patch's unknowns) before the last change
    _change: tuple[Floats, Floats] | None  # two factors of that change, put off since most changes are only tried

    @cached_property
    def columns(self) -> Floats:
        """(all unknowns, the patch's unknowns) the columns of Q."""
        return self._columns if self._change is None else self._columns - self._change[0] @ self._change[1]

    def with_rows_changed(self, rows: Ints, sign: int) -> "LocalCofactors | None":
        """Return the cofactors with these rows of the patch added (sign 1) or removed (−1); None if singular."""
        if not len(rows):
            return self
        plan = self.patch.plan
        unknowns_used = self.patch.unknowns
        entries = self.patch.rows[rows]
        update = self.columns @ entries.T
        # Woodbury's matrix I ± a Q aᵀ. For the removal of a single row it is that row's redundancy number.
        values, vectors = np.linalg.eigh(np.eye(len(rows)) + sign * entries @ update[unknowns_used])
        if values[0] < NO_REDUNDANCY:
            return None
        update = update @ (vectors / np.sqrt(values))  # Q changes by −sign · update updateᵀ
        points = update[plan.unknowns]
        strains = plan.matrix @ update
        weighted = plan.weights @ strains
        leverages = self.leverages - sign * np.einsum("ik,ik->i", strains, weighted)
        blocks = self.blocks - sign * np.einsum("pik,pjk->pij", points, points)
        return LocalCofactors(self.patch, blocks, leverages, self.columns, (update, sign * update[unknowns_used].T))

    def loss_effects(self, rows: Ints, points: Ints, others: Ints) -> tuple[Floats, Floats, Floats]:
        """Return what the loss of each of these rows of the patch would do alone, as u, w and its redundancy r (rows,).

        The block of each of `points` would grow by u uᵀ/r, where u is (points, dim, rows). The leverage of each of
        `others`, which are rows of the patch too, would grow by w²/r, where w is (others, rows).
        """
        patch = self.patch
        entries = self.patch.rows[rows]
        within = self.columns[patch.unknowns] @ entries.T
        on_points = self.columns[patch.plan.unknowns[points].ravel()] @ entries.T
        on_points = on_points.reshape(len(points), -1, len(rows))
        return on_points, patch.rows[others] @ within, 1 - np.einsum("ki,ik->k", entries, within)
