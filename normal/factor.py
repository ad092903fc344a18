"""The solver as the trades see it: one factor that gives solutions, cofactors and redundancy numbers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg

from normal import inversion
from normal.arrays import Floats, Ints, uncached
from normal.datum import Datum
from normal.equations import Design, refine
from normal.errors import MechanismError
from normal.layout import Layout
from normal.rank import factorise, localised, null_blends, singular, whitened
from normal.sweeps import BAND, Selected
from normal.weights import Weights


@dataclass(frozen=True)
class Cofactors:
    """A symmetric matrix M = selected + left rightᵀ, known within each point and along each row."""

    factor: "Factor"
    selected: Selected
    left: Floats  # (unknowns, low rank)
    right: Floats

    @cached_property
    def terms(self) -> Floats:
        """a_i M a_jᵀ for each term of the weights: the rows first, then the correlated pairs."""
        if not self.left.shape[1]:
            return self.selected.terms
        matrix, weights = self.factor.design.matrix, self.factor.weights
        left, right = matrix @ self.left, matrix @ self.right
        pairs = np.einsum("ik,ik->i", left[weights.first], right[weights.second])
        return np.asarray(self.selected.terms + np.concatenate([np.einsum("ik,ik->i", left, right), pairs]))

    def blocks(self, unknowns: Ints) -> Floats:
        """(points, dim, dim) for the unknowns (points, dim) of each point."""
        layout = self.factor.layout
        slots = layout.slots[unknowns]
        low, high = np.minimum(slots[:, :, None], slots[:, None]), np.maximum(slots[:, :, None], slots[:, None])
        blocks = np.where(high == layout.slot_count, 0.0, self.selected.band[low, (high - low).clip(max=BAND - 1)])
        if self.left.shape[1]:
            blocks += self.left[unknowns] @ self.right[unknowns].mT
            blocks = (blocks + blocks.mT) / 2
        return blocks


class Factor:
    """N = AᵀPA, factored. Q is its inverse over the unknowns that are not fixed, in the datum if there is one."""

    def __init__(self, layout: Layout, design: Design, weights: Weights, datum: Datum | None = None) -> None:
        self.layout, self.design, self.weights, self.datum = layout, design, weights, datum
        try:
            self._regular = factorise(layout, design, weights, datum.holds() if datum else layout.fixed)
        except MechanismError as error:
            raise self._shown(error) from None
        self.error = self._regular.error  # relative, of the cofactors
        self.defect = datum.defect if datum else 0
        self.unknowns = len(layout.fixed) - int(np.count_nonzero(layout.fixed))
        self.dof = int(design.matrix.shape[0]) - self.unknowns + self.defect

    def _shown(self, error: MechanismError) -> MechanismError:
        modes = self.datum.steadied(error.modes, self.design, self.layout.points) if self.datum else error.modes
        return MechanismError(str(error), (), localised(modes), error.count)

    def without(self, rows: Ints) -> "Factor":
        """This factor with some uncorrelated rows given the weight zero, by Woodbury's identity."""
        terms = self.weights.terms.copy()
        terms[rows] = 0
        lost = self.design.matrix[rows].toarray().T
        modes, strains, _ = refine(
            self.design, self.weights, self._solve_held, np.zeros((len(terms), len(rows))), lost, 1.0
        )
        if (
            len(moving := scipy.linalg.orth(modes, 1e-14).T)
            and (null := null_blends(self.design, moving.T, terms > 0)).size
        ):
            raise self._shown(singular(null, null.shape[1]))
        slack = np.diag(1 / self.weights.terms[rows]) - strains[rows]
        reduced = uncached(self)
        reduced.weights, reduced.dof = Weights(terms), self.dof - len(rows)
        reduced._regular = replace(self._regular, soft=np.hstack([self._regular.soft, whitened(modes, slack)]))
        return reduced

    def estimate(self, loads: Floats) -> Floats:
        """Q times (unknowns, k) in one pass, for a caller that iterates anyway."""
        x = self._solve_held(loads - self.datum.unbalanced(loads) if self.datum else loads)
        return x - self.datum.drift(x) if self.datum else x

    def _solve_held(self, loads: Floats) -> Floats:
        x, soft = self._regular.cholesky.solve(loads), self._regular.soft
        return x + soft @ (soft.T @ loads) if soft.shape[1] else x

    def adjust(self, observed: Floats | None = None, loads: Floats | None = None) -> tuple[Floats, Floats]:
        """x and v = A x − l from N x = AᵀP l + f, for columns l (rows, k) and f (unknowns, k)."""
        if observed is None:
            assert loads is not None
            observed = np.zeros((self.design.matrix.shape[0], loads.shape[1]))
        if not observed.shape[1]:
            return np.zeros((len(self.layout.fixed), 0)), observed
        if self.datum and loads is not None:
            loads = loads - self.datum.unbalanced(loads)
        expected = 1.0 if self._regular.soft.shape[1] else self._regular.error
        x, residuals, _ = refine(self.design, self.weights, self._solve_held, -observed, loads, expected)
        return (x - self.datum.drift(x) if self.datum else x), residuals

    def times(self, columns: Floats) -> Floats:
        """Q times (unknowns, k)."""
        return self.adjust(loads=columns)[0]

    @cached_property
    def _low_rank(self) -> tuple[Floats, Floats]:
        """Q = (the inverse with unknowns held) + left rightᵀ."""
        soft, datum = self._regular.soft, self.datum
        if not datum:
            return soft, soft
        # S Q Sᵀ with S = I − G Kᵀ is Q − G Wᵀ − W Gᵀ, where W = Q K − G Kᵀ Q K / 2.
        cross = self._solve_held(datum.gauge)
        cross -= datum.drift(cross) / 2
        return np.hstack([soft, datum.motions, cross]), np.hstack([soft, -cross, -datum.motions])

    @cached_property
    def cofactors(self) -> Cofactors:
        """Q."""
        return Cofactors(self, inversion.invert(self._regular.cholesky, len(self.weights.terms)), *self._low_rank)

    @cached_property
    def redundancy(self) -> Floats:
        """(rows,) the diagonal of I − AQAᵀP."""
        weights, rows = self.weights, len(self.weights.diagonal)
        if not self.dof:
            return np.zeros(rows)
        shares = weights.terms * self.cofactors.terms
        if len(weights.first):  # then a number may lie outside 0 to 1
            return np.asarray(1 - shares[:rows] - np.bincount(weights.first, shares[rows:], rows))
        return (1 - shares).clip(0, 1)

    def propagated(self, variances: Floats) -> Cofactors:
        """The covariance of x when the free terms err independently with these variances: Q AᵀP Σ P A Q."""
        cholesky, matrix = self._regular.cholesky, self.design.matrix
        middle = self.weights.terms**2 * variances
        left, right = self._low_rank

        def pressed(columns: Floats) -> Floats:
            return np.asarray(self.design.transposed @ (middle[:, None] * (matrix @ columns)))

        if left.shape[1]:
            # With Q = H + L Rᵀ: Q M Q = H M H + L (H M R)ᵀ + (Q M L) Rᵀ.
            left, right = (
                np.hstack([left, self.times(pressed(left))]),
                np.hstack([cholesky.solve(pressed(right)), right]),
            )
        return Cofactors(self, inversion.sandwich(cholesky, middle), left, right)

    def warnings(self) -> tuple[str, ...]:
        if self.error < 1e-4:
            return ()
        return (
            f"the equations are ill-conditioned: ellipsoids and redundancy numbers may have only "
            f"{int(-np.log10(self.error))} correct digits; hold more points, or bring extreme weights closer together",
        )
