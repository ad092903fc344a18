"""The solver as the trades see it: one factor that gives solutions, cofactors and redundancy numbers."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import scipy.linalg

from normal.common.arrays import Floats, Ints
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import MechanismError
from normal.datum import Datum
from normal.equations import ACCURACY, DesignMatrix, imbalance, refine
from normal.kernel.cholesky import BAND, Selected
from normal.kernel.layout import Layout
from normal.messages import ILL_CONDITIONED
from normal.rank import factorise, localised, null_blends, singular, whitened
from normal.weights import Weights

MAX_QUIET_ERROR = 1e-4  # the relative error of the cofactors from which a result warns of lost digits


@dataclass(frozen=True)
class Cofactors:
    """A symmetric matrix M = selected + left rightᵀ, known within each point and along each row."""

    layout: Layout
    design: DesignMatrix
    weights: Weights
    selected: Selected
    left: Floats  # (unknowns, low rank)
    right: Floats

    @cached_property
    def terms(self) -> Floats:
        """a_i M a_jᵀ for each term of the weights: the rows first, then the correlated pairs."""
        if not self.left.shape[1]:
            return self.selected.terms
        matrix = self.design.matrix
        weights = self.weights
        left = matrix @ self.left
        right = matrix @ self.right
        pairs = np.einsum("ik,ik->i", left[weights.first], right[weights.second])
        return np.asarray(self.selected.terms + np.concatenate([np.einsum("ik,ik->i", left, right), pairs]))

    def blocks(self, unknowns: Ints) -> Floats:
        """(points, dim, dim) for the unknowns (points, dim) of each point."""
        slots = self.layout.slots[unknowns].T
        dim = unknowns.shape[1]
        blocks = np.empty((len(unknowns), dim, dim))
        for i, j in combinations_with_replacement(range(dim), 2):
            both = (slots[i] < self.layout.free_count) & (slots[j] < self.layout.free_count)
            cells = np.where(both, (BAND - 1) * slots[i] + slots[j], -1)  # a point's slots ascend with its axes
            blocks[:, i, j] = blocks[:, j, i] = self.selected.band.take(cells)
        if self.left.shape[1]:
            blocks += self.left[unknowns] @ self.right[unknowns].mT
            blocks = (blocks + blocks.mT) / 2
        return blocks


class Factor:
    """N = AᵀPA, factored. Q is its inverse over the unknowns that are not fixed, in the datum if there is one."""

    def __init__(
        self,
        layout: Layout,
        design: DesignMatrix,
        weights: Weights,
        datum: Datum | None = None,
        observed: Floats | None = None,
        loads: Floats | None = None,
    ) -> None:
        """`solution` is what `adjust` gives for `observed` and `loads`; here it shares a pass with the test of rank."""
        self.layout = layout
        self.design = design
        self.weights = weights
        self.datum = datum
        residuals, loads = self._start(observed, loads)
        right = imbalance(design, weights, residuals, loads)
        try:
            probed, self._soft = factorise(layout, design, weights, datum.holds() if datum else None, right)
        except MechanismError as error:
            raise self._shown(error) from None
        self._cholesky = probed.cholesky
        self.error = probed.error  # relative, of the cofactors
        self.exact = self._soft is None and probed.error < ACCURACY / 10  # so well-conditioned that one solve will do
        self.defect = datum.defect if datum else 0
        self.unknowns = layout.free_count
        self.dof = len(weights.diagonal) - self.unknowns + self.defect
        self.solution = self._refined(residuals, loads, probed.first if self._soft is None else None)

    def _shown(self, error: MechanismError) -> MechanismError:
        modes = self.datum.steadied(error.modes, self.design, self.layout.points) if self.datum else error.modes
        return MechanismError(str(error), (), localised(modes), error.count)

    def without(self, rows: Ints) -> "Factor":
        """This factor with some uncorrelated rows given the weight zero, by Woodbury's identity."""
        terms = self.weights.terms.copy()
        terms[rows] = 0
        lost = self.design.matrix[rows].toarray().T
        modes, strains = refine(self.design, self.weights, self.solve_held, None, lost)
        moving = scipy.linalg.orth(modes, 1e-14)
        if moving.size and (null := null_blends(self.design, moving, terms > 0)).size:
            raise self._shown(singular(null, null.shape[1]))
        slack = np.diag(1 / self.weights.terms[rows]) - strains[rows]
        soft = whitened(modes, slack) if self._soft is None else np.hstack([self._soft, whitened(modes, slack)])
        return _Lightened(self, Weights(terms), self.dof - len(rows), soft)

    def estimate(self, loads: Floats) -> Floats:
        """Q times (unknowns, k) in one pass, for a caller that iterates anyway."""
        x = self.solve_held(loads - self.datum.unbalanced(loads) if self.datum else loads)
        return x - self.datum.drift(x) if self.datum else x

    def solve_held(self, loads: Floats) -> Floats:
        """The same, with some unknowns held in place of the datum."""
        x = self._cholesky.solve(loads)
        soft = self._soft
        return x if soft is None else x + soft @ (soft.T @ loads)

    def adjust(self, observed: Floats | None = None, loads: Floats | None = None) -> tuple[Floats, Floats]:
        """x and v = A x − l from N x = AᵀP l + f, for columns l (rows, k) and f (unknowns, k); None is zero."""
        return self._refined(*self._start(observed, loads), None)

    def _start(self, observed: Floats | None, loads: Floats | None) -> tuple[Floats | None, Floats | None]:
        """The residuals at x = 0, and the loads in balance."""
        if observed is None and loads is None:
            loads = np.empty((len(self.layout.points), 0))
        if self.datum and loads is not None:
            loads = loads - self.datum.unbalanced(loads)
        return None if observed is None else -observed, loads

    def _refined(
        self, residuals: Floats | None, loads: Floats | None, first: tuple[Floats, Floats] | None
    ) -> tuple[Floats, Floats]:
        if (residuals is not None and not residuals.size) or (loads is not None and not loads.size):
            return np.empty((len(self.layout.points), 0)), np.empty((len(self.weights.diagonal), 0))
        error = self.error if self._soft is None else 1.0
        x, v = refine(self.design, self.weights, self.solve_held, residuals, loads, error, first=first)
        return (x - self.datum.drift(x) if self.datum else x), v

    def times(self, columns: Floats) -> Floats:
        """Q times (unknowns, k)."""
        return self.adjust(loads=columns)[0]

    @cached_property
    def _low_rank(self) -> tuple[Floats, Floats]:
        """Q = (the inverse with unknowns held) + left rightᵀ."""
        soft = np.empty((len(self.layout.points), 0)) if self._soft is None else self._soft
        datum = self.datum
        if not datum:
            return soft, soft
        # S Q Sᵀ with S = I − G Kᵀ is Q − G Wᵀ − W Gᵀ, where W = Q K − G Kᵀ Q K / 2.
        cross = self.solve_held(datum.gauge)
        cross -= datum.drift(cross) / 2
        return np.hstack([soft, datum.motions, cross]), np.hstack([soft, -cross, -datum.motions])

    @cached_property
    def cofactors(self) -> Cofactors:
        """Q."""
        return Cofactors(
            self.layout,
            self.design,
            self.weights,
            self._cholesky.inverse(),
            *self._low_rank,
        )

    @cached_property
    def redundancy(self) -> Floats:
        """(rows,) the diagonal of I − AQAᵀP."""
        weights = self.weights
        rows = len(self.weights.diagonal)
        if not self.dof:
            return np.zeros(rows)
        shares = weights.terms * self.cofactors.terms
        if len(weights.first):  # then a number may lie outside 0 to 1
            return np.asarray(1 - shares[:rows] - np.bincount(weights.first, shares[rows:], rows))
        return (1 - shares).clip(0, 1)

    def propagated(self, variances: Floats) -> Cofactors:
        """The covariance of x when the free terms err independently with these variances: Q AᵀP Σ P A Q."""
        return self.sandwich(Weights(self.weights.terms**2 * variances))

    def sandwich(self, middle: Weights) -> Cofactors:
        """Q AᵀW A Q, for any W on the pattern of P."""
        cholesky = self._cholesky
        (left, right) = self._low_rank

        def pressed(columns: Floats) -> Floats:
            return np.asarray(self.design.transposed @ (middle @ (self.design.matrix @ columns)))

        if left.shape[1]:
            # With Q = H + L Rᵀ: Q M Q = H M H + L (H M R)ᵀ + (Q M L) Rᵀ.
            left = np.hstack([left, self.times(pressed(left))])
            right = np.hstack([cholesky.solve(pressed(right)), right])
        return Cofactors(self.layout, self.design, self.weights, cholesky.sandwich(middle.terms), left, right)

    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """Warn if the condition of N leaves fewer than four correct digits in the cofactors."""
        if self.error < MAX_QUIET_ERROR:
            return ()
        return (ILL_CONDITIONED(digits=int(-np.log10(self.error))),)

    def warnings(self) -> tuple[str, ...]:
        """Return the messages of `diagnostics`."""
        return warnings_of(self.diagnostics())


class _Lightened(Factor):
    """The same Cholesky factor, with a further term of low rank for the rows that have lost their weight."""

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
