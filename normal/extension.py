"""The test of a model extension: what further unknowns e, with l + v = A x + C e, would take from [pvv].

With g = CᵀPv and M = CᵀP Qvv P C, the estimate is e = −M⁻¹g, and [pvv] falls by gᵀM⁻¹g. The factor of the model without
them gives all of that, for one solve a column of C.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from normal.common.arrays import Floats, Ints, Sparse
from normal.factor import Factor

BATCH = 2_000_000  # cells of the right-hand sides that are solved together
UNSEEN = 1e-5  # the share of an extension's weight below which the unknowns absorb it, and the rest is rounding


class ExtensionTests(NamedTuple):
    """Of several extensions, each taken alone."""

    gains: Floats  # (tests,) by how much [pvv] falls
    ranks: Ints  # (tests,) how many of its unknowns the residuals can tell
    estimates: Floats  # (tests, width)
    cofactors: Floats  # (tests, width) of the estimates


@dataclass(frozen=True, eq=False)
class ExtendedResiduals:
    """The residuals of a solved model, after the extensions that were accepted so far."""

    factor: Factor
    pulls: Floats  # (rows,) P v
    sum_of_squares: float
    dof: int
    accepted: Floats  # (rows, k) Z, by whose Z Zᵀ they have lessened P Qvv P

    @classmethod
    def of(cls, factor: Factor, residuals: Floats) -> Self:
        pulls = (factor.weights @ residuals[:, None])[:, 0]
        return cls(factor, pulls, factor.weights.squares(residuals[:, None]), factor.dof, np.empty((len(pulls), 0)))

    def extended(self, columns: Floats) -> "ExtendedResiduals":
        """With the unknowns of these columns (rows, width) estimated too."""
        weights = self.factor.weights
        left = -(weights @ self.factor.adjust(columns)[1]) - self.accepted @ (self.accepted.T @ columns)
        root = _inverse_roots((columns.T @ left)[None], (columns.T @ (weights @ columns))[None])[0]
        root = root[:, root.any(axis=0)]
        normalised, added = root.T @ (columns.T @ self.pulls), left @ root
        squares = max(self.sum_of_squares - float(normalised @ normalised), 0.0)
        accepted = np.hstack([self.accepted, added])
        return ExtendedResiduals(
            self.factor, self.pulls - added @ normalised, squares, self.dof - len(normalised), accepted
        )


class Extensions:
    """Several extensions of one factor. Each has `width` columns of `columns` (rows, tests · width), side by side."""

    def __init__(self, factor: Factor, columns: Sparse, width: int) -> None:
        self.columns, self.width = columns.tocsc(), width
        weighted = (factor.weights.sparse @ self.columns).tocsc()
        loads = (factor.design.transposed @ weighted).tocsc()
        count = columns.shape[1] // width
        self._weights = np.empty((count, width, width))  # CᵀP C
        for i, j in np.ndindex(width, width):
            self._weights[:, i, j] = self.columns[:, i::width].multiply(weighted[:, j::width]).sum(axis=0)
        self._normals = self._weights.copy()  # M
        solve = factor.estimate if factor.error < UNSEEN / 100 else factor.times  # the latter refines
        step = 1 + BATCH // (width * loads.shape[0])
        for first in range(0, count, step):
            some = loads[:, first * width : (first + step) * width].toarray(order="C")
            used = some.any(axis=0)
            solved = np.zeros_like(some)
            solved[:, used] = solve(np.ascontiguousarray(some[:, used]))
            shape = len(some), -1, width
            self._normals[first : first + step] -= np.einsum("uti,utj->tij", some.reshape(shape), solved.reshape(shape))

    def of(self, test: int) -> Floats:
        """(rows, width) the columns of one."""
        return np.asarray(self.columns[:, test * self.width : (test + 1) * self.width].toarray(order="C"))

    def tests(self, misfit: ExtendedResiduals) -> ExtensionTests:
        count = len(self._normals)
        shared = (self.columns.T @ misfit.accepted).reshape(count, self.width, misfit.accepted.shape[1])
        roots = _inverse_roots(self._normals - shared @ shared.mT, self._weights)
        normalised = np.einsum("tik,ti->tk", roots, (self.columns.T @ misfit.pulls).reshape(count, self.width))
        estimates = -np.einsum("tik,tk->ti", roots, normalised)
        return ExtensionTests(
            (normalised**2).sum(axis=1), roots.any(axis=1).sum(axis=1), estimates, (roots**2).sum(axis=2)
        )


def _inverse_roots(normals: Floats, weights: Floats) -> Floats:
    """(tests, width, width) R with R Rᵀ = M⁺, and a column of zeros for each blend that the residuals cannot tell.

    M is measured against CᵀP C, so that its eigenvalues are redundancy numbers, whatever the units.
    """
    scales = np.sqrt(np.diagonal(weights, axis1=1, axis2=2))
    scales = np.where(scales > 0, scales, np.inf)[:, :, None]
    sizes, blends = np.linalg.eigh(weights / scales / scales.mT)
    unit = blends / scales / np.sqrt(np.where(sizes > 1e-9, sizes, np.inf))[:, None]
    shares, blends = np.linalg.eigh(unit.mT @ normals @ unit)
    return np.asarray(unit @ blends / np.sqrt(np.where(shares > UNSEEN, shares, np.inf))[:, None])
