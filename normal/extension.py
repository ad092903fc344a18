"""Test extensions of an adjusted model: how much further unknowns would lower the sum of squares [pvv].

An extension adds unknowns e with columns C, so that l + v = A x + C e. They may stand for a gross error, a change of
scale, or the movement of a point. With g = CᵀPv and M = CᵀP Qvv P C, where Qvv is the cofactor matrix of the residuals,
the estimate is e = −M⁻¹g, and [pvv] falls by gᵀM⁻¹g. The factor of the model without e gives all of that, for one solve
a column of C. The diagnosis of a poor fit and the deformation analysis use this.

An extension is *accepted* once its unknowns count as estimated, so that later tests are made in addition to it. It is
*absorbed* as far as the model's own unknowns x can imitate it, and that part cannot be tested.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from normal.common.arrays import Floats, Ints, Sparse
from normal.factor import Factor

BATCH = 2_000_000  # cells of the right-hand sides that are solved together
ABSORBED = 1e-5  # the share of an extension's weight below which the unknowns absorb it, and the rest is rounding
DEPENDENT = 1e-9  # an eigenvalue of CᵀP C, scaled to a unit diagonal; a smaller one shows that columns of C repeat


class ExtensionTests(NamedTuple):
    """The tests of several extensions, each taken alone. Each has `width` unknowns."""

    gains: Floats  # (tests,) by how much [pvv] falls
    ranks: Ints  # (tests,) how many of its unknowns the residuals can determine
    estimates: Floats  # (tests, width)
    cofactors: Floats  # (tests, width) of the estimates


@dataclass(frozen=True, eq=False)
class ExtendedResiduals:
    """The residuals of a solved model, after the extensions that were accepted so far."""

    factor: Factor
    pulls: Floats  # (rows,) the weighted residuals P v
    sum_of_squares: float
    dof: int
    accepted: Floats  # (rows, k) a matrix Z; the accepted extensions have lessened P Qvv P by Z Zᵀ

    @classmethod
    def of(cls, factor: Factor, residuals: Floats) -> Self:
        """Start from a factor and its residuals (rows,), with no extension yet."""
        pulls = (factor.weights @ residuals[:, None])[:, 0]
        return cls(
            factor,
            pulls,
            sum_of_squares=factor.weights.squares(residuals[:, None]),
            dof=factor.dof,
            accepted=np.empty((len(pulls), 0)),
        )

    def extend(self, columns: Floats) -> "ExtendedResiduals":
        """Return the residuals after the unknowns of these columns C (rows, width) are estimated too."""
        weights = self.factor.weights
        # Adjusting the columns as observations leaves the residuals −Qvv P C. `unabsorbed` is P Qvv P C, after the
        # extensions so far.
        _, residuals = self.factor.adjust(columns)
        unabsorbed = -(weights @ residuals) - self.accepted @ (self.accepted.T @ columns)
        root = _inverse_roots((columns.T @ unabsorbed)[None], (columns.T @ (weights @ columns))[None])[0]
        root = root[:, root.any(axis=0)]  # without the combinations that the residuals cannot determine
        normalised = root.T @ (columns.T @ self.pulls)
        added = unabsorbed @ root
        return ExtendedResiduals(
            factor=self.factor,
            pulls=self.pulls - added @ normalised,
            sum_of_squares=max(self.sum_of_squares - float(normalised @ normalised), 0.0),
            dof=self.dof - len(normalised),
            accepted=np.hstack([self.accepted, added]),
        )


class Extensions:
    """Several extensions of one factor, ready to be tested against any of its residuals.

    `columns` (rows, tests · width) holds the columns C of all, side by side.
    """

    def __init__(self, factor: Factor, columns: Sparse, width: int) -> None:
        self.columns = columns.tocsc()
        self.width = width
        weighted = (factor.weights.sparse @ self.columns).tocsc()
        loads = (factor.design.transposed @ weighted).tocsc()
        count = columns.shape[1] // width
        self._weights = np.empty((count, width, width))  # CᵀP C
        for i, j in np.ndindex(width, width):
            self._weights[:, i, j] = self.columns[:, i::width].multiply(weighted[:, j::width]).sum(axis=0)
        self._normals = self._weights.copy()  # M
        solve = factor.estimate if factor.error < ABSORBED / 100 else factor.times  # the latter refines
        batch_size = 1 + BATCH // (width * loads.shape[0])
        for first in range(0, count, batch_size):
            batch = loads[:, first * width : (first + batch_size) * width].toarray(order="C")
            used = batch.any(axis=0)
            solutions = np.zeros_like(batch)
            solutions[:, used] = solve(np.ascontiguousarray(batch[:, used]))
            shape = len(batch), -1, width
            absorbed = np.einsum("uti,utj->tij", batch.reshape(shape), solutions.reshape(shape))  # CᵀP A Q AᵀP C
            self._normals[first : first + batch_size] -= absorbed

    def of(self, test: int) -> Floats:
        """Return the columns C (rows, width) of one extension."""
        return np.asarray(self.columns[:, test * self.width : (test + 1) * self.width].toarray(order="C"))

    def tests(self, residuals: ExtendedResiduals) -> ExtensionTests:
        """Test each extension, in addition to those that the residuals have already accepted."""
        count = len(self._normals)
        overlap = (self.columns.T @ residuals.accepted).reshape(count, self.width, residuals.accepted.shape[1])
        roots = _inverse_roots(self._normals - overlap @ overlap.mT, self._weights)
        normalised = np.einsum("tik,ti->tk", roots, (self.columns.T @ residuals.pulls).reshape(count, self.width))
        estimates = -np.einsum("tik,tk->ti", roots, normalised)
        return ExtensionTests(
            gains=(normalised**2).sum(axis=1),
            ranks=roots.any(axis=1).sum(axis=1),
            estimates=estimates,
            cofactors=(roots**2).sum(axis=2),
        )


def _inverse_roots(normals: Floats, weights: Floats) -> Floats:
    """Return R (tests, width, width) with R Rᵀ = M⁺, given M as `normals` and CᵀP C as `weights`.

    R has a column of zeros for each combination of the unknowns that the residuals cannot determine. M is measured
    against CᵀP C, so that its eigenvalues are redundancy numbers, whatever the units.
    """
    # Throughout, dividing by infinity clears a column that is empty, dependent or absorbed.
    scales = np.sqrt(np.diagonal(weights, axis1=1, axis2=2))
    scales = np.where(scales > 0, scales, np.inf)[:, :, None]
    sizes, vectors = np.linalg.eigh(weights / scales / scales.mT)
    whitening = vectors / scales / np.sqrt(np.where(sizes > DEPENDENT, sizes, np.inf))[:, None]
    redundancies, vectors = np.linalg.eigh(whitening.mT @ normals @ whitening)
    return np.asarray(whitening @ vectors / np.sqrt(np.where(redundancies > ABSORBED, redundancies, np.inf))[:, None])
