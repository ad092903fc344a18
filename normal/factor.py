"""`Factor`, the solver as trusses and networks see it: one factorisation for solutions, cofactors and redundancy.

The equations are v = A x − l with the weights P and loads f, so that N x = AᵀP l + f with N = AᵀPA. The cofactor matrix
Q is the inverse of N over the unknowns that are not fixed. It is the inverse of a sparse Cholesky factor plus a term of
low rank, which brings back the *soft modes* that were held during the factorisation (see `normal.rank`), and transforms
a free model to its datum. Q is never formed whole: selected inversion gives its entries within each point and along
each row.

A soft mode is a motion that the rows resist so weakly that its pivot cannot be trusted. A *free* model has rigid-body
motions G, and its *datum* picks the solution in which the marked unknowns move least. The *terms* of P are its diagonal
followed by the entries of the correlated pairs of rows (`first`, `second`). `observed` is l.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import scipy.linalg

from normal.common.arrays import Floats, Ints
from normal.common.diagnostics import Diagnostic
from normal.common.errors import MechanismError
from normal.datum import Datum
from normal.equations import ACCURACY, DesignMatrix, imbalance, refine
from normal.kernel.cholesky import BAND, SelectedInverse
from normal.kernel.layout import Layout
from normal.messages import ILL_CONDITIONED
from normal.rank import factorise, inverse_root, localise_modes, null_combinations, singular_error
from normal.weights import Weights

MAX_QUIET_ERROR = 1e-4  # the relative error of the cofactors from which a result warns of lost digits
DEPENDENT_MOTION = 1e-14  # a singular value, relative to the largest, that is only rounding


@dataclass(frozen=True)
class Cofactors:
    """A symmetric matrix M over the unknowns, such as Q, known within each point and along each row.

    It is the sum of a part from selected inversion and a part of low rank: M = selected + left rightᵀ.
    """

    layout: Layout
    design: DesignMatrix
    weights: Weights
    selected: SelectedInverse
    left: Floats  # (unknowns, low rank)
    right: Floats  # (unknowns, low rank)

    @cached_property
    def terms(self) -> Floats:
        """a_i M a_jᵀ for each entry of P, where a_i is a row of A: first the diagonal, then the correlated pairs."""
        if not self.left.shape[1]:
            return self.selected.terms
        matrix = self.design.matrix
        weights = self.weights
        left = matrix @ self.left
        right = matrix @ self.right
        pairs = np.einsum("ik,ik->i", left[weights.first], right[weights.second])
        return np.asarray(self.selected.terms + np.concatenate([np.einsum("ik,ik->i", left, right), pairs]))

    def blocks(self, unknowns: Ints) -> Floats:
        """Return the blocks (points, dim, dim) of M, given the unknowns (points, dim) of each point.

        Fixed ones get zeros.
        """
        slots = self.layout.slots[unknowns].T
        dim = unknowns.shape[1]
        blocks = np.empty((len(unknowns), dim, dim))
        for i, j in combinations_with_replacement(range(dim), 2):
            is_free = (slots[i] < self.layout.free_count) & (slots[j] < self.layout.free_count)
            # A *slot* is an unknown's place in the order of elimination, and a point's slots ascend with its axes. The
            # band keeps entry (s, t) at BAND·s + (t − s). Its last cell is zero, and serves the fixed unknowns.
            cells = np.where(is_free, (BAND - 1) * slots[i] + slots[j], -1)
            blocks[:, i, j] = blocks[:, j, i] = self.selected.band.take(cells)
        if self.left.shape[1]:
            blocks += self.left[unknowns] @ self.right[unknowns].mT
            blocks = (blocks + blocks.mT) / 2
        return blocks


class Factor:
    """The factored normal equations N = AᵀPA.

    The constructor raises MechanismError if N is singular beyond the datum, and WeightRangeError if it is too
    ill-conditioned.
    """

    def __init__(
        self,
        layout: Layout,
        design: DesignMatrix,
        weights: Weights,
        datum: Datum | None = None,
        observed: Floats | None = None,
        loads: Floats | None = None,
    ) -> None:
        """Factor N, and keep as `solution` what `adjust` gives for `observed` and `loads`.

        That solution is nearly free, since it shares a pass through the factor with the test of rank.
        """
        self.layout = layout
        self.design = design
        self.weights = weights
        self.datum = datum
        residuals, loads = self._initial_state(observed, loads)
        right_sides = imbalance(design, weights, residuals, loads)
        try:
            probed, self._soft = factorise(layout, design, weights, datum.holds() if datum else None, right_sides)
        except MechanismError as error:
            raise self._presentable_error(error) from None
        self._cholesky = probed.cholesky  # N⁻¹ is its inverse plus soft · softᵀ, if there are soft modes
        self.error = probed.error  # relative, of the cofactors
        self.exact = self._soft is None and probed.error < ACCURACY / 10  # so well-conditioned that one solve will do
        self.defect = datum.defect if datum else 0
        self.unknowns = layout.free_count  # the number of those that are not fixed
        self.dof = len(weights.diagonal) - self.unknowns + self.defect
        self.solution = self._refine(residuals, loads, probed.solution if self._soft is None else None)

    def _presentable_error(self, error: MechanismError) -> MechanismError:
        """Return the error with modes that move as few points as they can, and in a free model no rigid body."""
        modes = error.modes
        if self.datum:
            modes = self.datum.relative_to_largest_body(modes, self.design, self.layout.points)
        return MechanismError(str(error), (), localise_modes(modes), error.count)

    def without(self, rows: Ints) -> "Factor":
        """Return this factor with some uncorrelated rows given the weight zero, by Woodbury's identity.

        Raises MechanismError if the other rows do not determine the unknowns.
        """
        terms = self.weights.terms.copy()
        terms[rows] = 0
        lost_rows = self.design.matrix[rows].toarray().T
        modes, strains = refine(self.design, self.weights, self.solve_held, None, lost_rows)
        motions = scipy.linalg.orth(modes, DEPENDENT_MOTION)
        if motions.size:
            null = null_combinations(self.design, motions, terms > 0)
            if null.size:
                raise self._presentable_error(singular_error(null, null.shape[1]))
        residual_cofactors = np.diag(1 / self.weights.terms[rows]) - strains[rows]
        soft = inverse_root(modes, residual_cofactors)
        if self._soft is not None:
            soft = np.hstack([self._soft, soft])
        return _DowndatedFactor(self, Weights(terms), self.dof - len(rows), soft)

    def estimate(self, loads: Floats) -> Floats:
        """Return Q times loads (unknowns, k) from one pass without refinement, for a caller that iterates anyway."""
        x = self.solve_held(loads - self.datum.resultant_forces(loads) if self.datum else loads)
        return x - self.datum.drift(x) if self.datum else x

    def solve_held(self, loads: Floats) -> Floats:
        """Do as `estimate`, but in a free model with some unknowns held at zero in place of the datum."""
        x = self._cholesky.solve(loads)
        soft = self._soft
        return x if soft is None else x + soft @ (soft.T @ loads)

    def adjust(self, observed: Floats | None = None, loads: Floats | None = None) -> tuple[Floats, Floats]:
        """Return x (unknowns, k) and v = A x − l (rows, k) for l (rows, k) and f (unknowns, k); None is zero."""
        return self._refine(*self._initial_state(observed, loads), first=None)

    def _initial_state(self, observed: Floats | None, loads: Floats | None) -> tuple[Floats | None, Floats | None]:
        """Return the residuals at x = 0, and the loads, which for a free model are brought into balance."""
        if observed is None and loads is None:
            loads = np.empty((len(self.layout.points), 0))
        if self.datum and loads is not None:
            loads = loads - self.datum.resultant_forces(loads)
        return None if observed is None else -observed, loads

    def _refine(
        self, residuals: Floats | None, loads: Floats | None, first: tuple[Floats, Floats] | None
    ) -> tuple[Floats, Floats]:
        """Return the refined x, in the datum, and v. `first` is the first step and its A x, if they are known."""
        if (residuals is not None and not residuals.size) or (loads is not None and not loads.size):
            return np.empty((len(self.layout.points), 0)), np.empty((len(self.weights.diagonal), 0))
        error = self.error if self._soft is None else 1.0  # the estimate does not cover soft modes, so assume the worst
        x, v = refine(self.design, self.weights, self.solve_held, residuals, loads, error, first=first)
        return (x - self.datum.drift(x) if self.datum else x), v

    def times(self, columns: Floats) -> Floats:
        """Return Q times columns (unknowns, k), refined."""
        x, _ = self.adjust(loads=columns)
        return x

    @cached_property
    def _low_rank(self) -> tuple[Floats, Floats]:
        """The matrices L and R (unknowns, low rank) in Q = (the Cholesky factor's inverse) + L Rᵀ."""
        soft = np.empty((len(self.layout.points), 0)) if self._soft is None else self._soft
        datum = self.datum
        if not datum:
            return soft, soft
        # The S-transformation is S = I − G Kᵀ, with the datum's motions G and its gauge K. It gives
        # S Q Sᵀ = Q − G Wᵀ − W Gᵀ, where `cross` is W = Q K − G Kᵀ Q K / 2.
        cross = self.solve_held(datum.gauge)
        cross -= datum.drift(cross) / 2
        return np.hstack([soft, datum.motions, cross]), np.hstack([soft, -cross, -datum.motions])

    @cached_property
    def cofactors(self) -> Cofactors:
        """The cofactor matrix Q, by selected inversion, which costs about as much as the factorisation."""
        return Cofactors(
            self.layout,
            self.design,
            self.weights,
            self._cholesky.inverse(),
            *self._low_rank,
        )

    @cached_property
    def redundancy(self) -> Floats:
        """(rows,) the redundancy numbers: the diagonal of I − A Q AᵀP."""
        weights = self.weights
        rows = len(self.weights.diagonal)
        if not self.dof:
            return np.zeros(rows)
        leverages = weights.terms * self.cofactors.terms
        if weights.has_correlations:  # then a number may lie outside 0 to 1
            return np.asarray(1 - leverages[:rows] - np.bincount(weights.first, leverages[rows:], rows))
        return (1 - leverages).clip(0, 1)

    def propagate(self, variances: Floats) -> Cofactors:
        """Return the covariance Q AᵀP Σ P A Q of x for independent errors of l with these variances (rows,)."""
        return self.sandwich(Weights(self.weights.terms**2 * variances))

    def sandwich(self, middle: Weights) -> Cofactors:
        """Return Q AᵀW A Q, for any `middle` matrix W on the sparsity pattern of P."""
        cholesky = self._cholesky
        left, right = self._low_rank

        def apply_middle(columns: Floats) -> Floats:
            return np.asarray(self.design.transposed @ (middle @ (self.design.matrix @ columns)))

        if left.shape[1]:
            # With Q = H + L Rᵀ: Q M Q = H M H + L (H M R)ᵀ + (Q M L) Rᵀ.
            left = np.hstack([left, self.times(apply_middle(left))])
            right = np.hstack([cholesky.solve(apply_middle(right)), right])
        return Cofactors(self.layout, self.design, self.weights, cholesky.sandwich(middle.terms), left, right)

    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """Warn if the condition of N leaves fewer than four correct digits in the cofactors."""
        if self.error < MAX_QUIET_ERROR:
            return ()
        return (ILL_CONDITIONED(digits=int(-np.log10(self.error))),)


class _DowndatedFactor(Factor):
    """Another factor's Cholesky factor, with a further term of low rank for the rows that have lost their weight."""

    def __init__(self, whole: Factor, weights: Weights, dof: int, soft: Floats) -> None:
        self.layout = whole.layout
        self.design = whole.design
        self.datum = whole.datum
        self._cholesky = whole._cholesky
        self.error = whole.error
        self.defect = whole.defect
        self.unknowns = whole.unknowns
        self.weights = weights
        self.dof = dof
        self._soft = soft
        self.exact = False
