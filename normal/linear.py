"""Any linear model: adjustment by unknowns, by unknowns with exact conditions, and by conditions alone."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import ArrayLike

from normal.common.arrays import Bools, Floats, Ints, Sparse
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array, shape_of
from normal.common.errors import InputError, MechanismError, UnsolvableError
from normal.datum import Datum
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.kernel.layout import Layout
from normal.kernel.memory import require_memory
from normal.weights import Weights


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of `adjust` or `adjust_by_conditions`. Cofactors are computed when first asked for."""

    unknowns: Floats  # x; for an adjustment by conditions, the corrections to the observations
    residuals: Floats  # v
    weights: Floats  # p
    dof: int
    _inverse: "_ByUnknowns | _ByConditions" = field(repr=False)

    @property
    def sum_of_squares(self) -> float | Floats:
        """[pvv], one for each column of free terms."""
        return self.weights @ self.residuals**2

    @property
    def m0(self) -> float | Floats:
        """The standard deviation of unit weight; NaN without redundancy."""
        return np.sqrt(self.sum_of_squares / (self.dof or np.nan))

    @cached_property
    def redundancy(self) -> Floats:
        """(rows,) 1 − p/P."""
        return self._inverse.redundancy().clip(0, 1)

    @property
    def adjusted_weights(self) -> Floats:
        """(rows,) P, the weight of each observation after adjustment."""
        return weights_after_adjustment(self.weights, self.redundancy)

    def cofactor(self, functions: ArrayLike) -> float | Floats:
        """f Q fᵀ: a number for one linear function (unknowns,), a matrix for several (k, unknowns)."""
        rows, single = _functions(functions, len(self.unknowns))
        cofactors = rows @ self._inverse.times(rows.T)
        return float(cofactors[0, 0]) if single else cofactors

    def influence(self, functions: ArrayLike) -> Floats:
        """The coefficients of the adjusted functions on the observations: (rows,) or (k, rows)."""
        rows, single = _functions(functions, len(self.unknowns))
        coefficients = self._inverse.spread(self._inverse.times(rows.T)).T * self.weights
        return np.asarray(coefficients[0] if single else coefficients)


def weights_after_adjustment(weights: Floats, redundancy: Floats) -> Floats:
    """P = p/(1 − r); infinite for a row that the fixed points alone determine."""
    return np.asarray(np.divide(weights, 1 - redundancy, out=np.full(len(weights), np.inf), where=redundancy < 1))


def adjust(
    design: ArrayLike | Sparse,
    weights: ArrayLike = 1.0,
    observed: ArrayLike = 0.0,
    *,
    conditions: ArrayLike | Sparse | None = None,
    misclosures: ArrayLike = 0.0,
    free: bool = False,
    fixed: ArrayLike | None = None,
    points: ArrayLike | None = None,
    positions: ArrayLike | None = None,
) -> Solution:
    """Make [pvv] least for v = A x − l, under the exact conditions C x + w = 0 if there are any.

    `design` A is dense or sparse; `observed` l is (rows,) or (rows, k). `free` asks for the x of least norm where
    the rows leave a small rank defect, and `fixed` holds unknowns at zero. On large models it helps the ordering to say
    which of the `points` each unknown belongs to, and their `positions`; the unknowns of a point share one unit.
    """
    matrix = _sparse(design, "design")
    rows, count = matrix.shape
    p = _weights(weights, rows)
    l = _finite(observed, "observed", (rows, *shape_of(observed)[1:2]))
    owner = as_readonly_array(np.arange(count) if points is None else points, "points", (count,), np.intp)
    held = as_readonly_array(fixed, "fixed", (count,), bool, False)
    places = None if positions is None else as_readonly_array(positions, "positions", shape_of(positions), float)
    if owner.min() < 0 or (places is not None and (places.ndim != 2 or len(places) <= owner.max())):
        raise InputError("points must be rows of positions, counted from 0")
    exact = np.empty((0, count)) if conditions is None else _functions(conditions, count)[0] * ~held
    inverse = _ByUnknowns(matrix, p, owner, held, places, exact, free)
    x, v = inverse.solve(l.reshape(rows, -1), _finite(misclosures, "misclosures", (len(exact),)))
    return Solution(x.reshape(count, *l.shape[1:]), v.reshape(l.shape), p, inverse.dof, inverse)


def adjust_by_conditions(
    conditions: ArrayLike | Sparse, weights: ArrayLike = 1.0, misclosures: ArrayLike = 0.0
) -> Solution:
    """Make [pvv] least under B v + w = 0. Functions given to the solution are functions of the observations."""
    matrix = _sparse(conditions, "conditions")
    p = _weights(weights, matrix.shape[1])
    w = _finite(misclosures, "misclosures", (matrix.shape[0],))
    inverse = _ByConditions(matrix, p)
    v = -(matrix.T @ inverse.correlates.times(w[:, None]))[:, 0] / p
    return Solution(v, v, p, matrix.shape[0], inverse)


def condition_basis(factor: Factor) -> Floats:
    """(dof, rows) with B A = 0, each with a 1 in a row of its own that the others do not use."""
    rows, dof = factor.design.matrix.shape[0], factor.dof
    if not dof:
        return np.empty((0, rows))
    require_memory(48.0 * rows * dof, factor.unknowns)
    # Any lack of fit leaves forces that are in equilibrium by themselves, and random ones leave all there are.
    trials = np.random.default_rng(1962).standard_normal((rows, dof + 4))
    trials /= np.sqrt(np.where(factor.weights.diagonal > 0, factor.weights.diagonal, np.inf))[:, None]
    states = (factor.weights @ factor.adjust(trials)[1]).T
    own = np.sort(scipy.linalg.qr(states, mode="r", pivoting=True)[1][:dof])
    basis = np.linalg.lstsq(states[:, own], states)[0]
    return np.where(np.abs(basis) < 1e-11 * np.abs(basis).max(axis=1, keepdims=True), 0.0, basis)


class _ByUnknowns:
    """Q of a general model: the factor of its scaled columns, bordered by the conditions."""

    def __init__(
        self, matrix: Sparse, p: Floats, points: Ints, fixed: Bools, positions: Floats | None, exact: Floats, free: bool
    ) -> None:
        self.matrix, self.p = matrix, p
        largest = np.zeros(points.max() + 1)
        np.maximum.at(largest, points[matrix.indices], np.abs(matrix.data))
        self.scale = (1 / np.where(largest > 0, largest, 1.0))[points][:, None]
        scaled = matrix.copy()
        scaled.data *= self.scale[matrix.indices, 0]
        design, weights = DesignMatrix(scaled), Weights(p)
        layout = Layout(scaled, weights.pairs, points, fixed, positions)
        null: Floats = np.empty((len(points), 0))
        try:
            self.factor = Factor(layout, design, weights)
        except MechanismError as error:
            null = self.scale * error.modes.T
            if not (free or len(exact)) or error.count > len(error.modes):
                raise MechanismError(str(error), (), null.T, error.count) from None
            datum = Datum(error.modes.T, ~fixed, np.zeros(len(points), np.intp), np.array([error.count]))
            self.factor = Factor(layout, design, weights, datum)

        # Some blends of the conditions only take up the rank defect, as a datum does; the others bind the rows.
        self.lengths = np.linalg.norm(exact * self.scale.T, axis=1)
        if len(exact) and np.linalg.matrix_rank(exact * self.scale.T / self.lengths.clip(1e-300)[:, None]) < len(exact):
            raise UnsolvableError(
                "the conditions repeat or contradict each other; remove those that follow from others"
            )
        exact = exact / self.lengths[:, None]
        null = null / np.linalg.norm(null / self.scale, axis=0)
        blends, strengths, turn = np.linalg.svd(exact @ null)
        taken = int((strengths > 1e-9).sum())
        loose = null @ turn[taken:].T
        if loose.shape[1] and not free:
            raise MechanismError(f"the conditions leave a rank defect of {loose.shape[1]}", (), loose.T, loose.shape[1])
        self.blends, self.taken, self.null = blends.T, taken, null
        self.binding = self.blends[taken:] @ exact
        self.gauge = np.vstack([self.blends[:taken] @ exact, loose.T])
        self.lift = null @ np.linalg.inv(self.gauge @ null)
        self.pulls = self._unbound(self.binding.T)
        self.gain = np.linalg.solve(self.binding @ self.pulls, self.pulls.T).T
        self.dof = self.factor.dof + len(self.binding)

    def _unbound(self, columns: Floats) -> Floats:
        return self.scale * self.factor.times(self.scale * columns)

    def solve(self, observed: Floats, misclosures: Floats) -> tuple[Floats, Floats]:
        x, v = self.factor.adjust(observed)
        x *= self.scale
        w = (self.blends @ (misclosures / self.lengths))[:, None]
        pull = -self.gain @ (self.binding @ x + w[self.taken :])
        x += pull
        miss = self.gauge @ x
        miss[: self.taken] += w[: self.taken]
        return x - self.lift @ miss, v + self.matrix @ pull

    def times(self, columns: Floats) -> Floats:
        x = self._unbound(columns - self.gauge.T @ (self.lift.T @ columns))
        x -= self.gain @ (self.binding @ x)
        return np.asarray(x - self.lift @ (self.gauge @ x))

    def spread(self, x: Floats) -> Floats:
        return np.asarray(self.matrix @ x)

    def redundancy(self) -> Floats:
        gained = np.einsum("ik,ik->i", self.matrix @ self.gain, self.matrix @ self.pulls)
        return np.asarray(self.factor.redundancy + self.p * gained)


class _ByConditions:
    """Q of the adjusted observations. The correlates' normal matrix B P⁻¹ Bᵀ is that of Bᵀ with weights 1/p."""

    def __init__(self, matrix: Sparse, p: Floats) -> None:
        self.matrix, self.p = matrix, p
        count = matrix.shape[0]
        try:
            self.correlates = _ByUnknowns(
                matrix.T.tocsr(), 1 / p, np.arange(count), np.zeros(count, bool), None, np.empty((0, count)), False
            )
        except MechanismError as error:
            rows = ", ".join(map(str, np.flatnonzero(error.modes.any(axis=0))[:20]))
            raise UnsolvableError(f"the conditions in rows {rows} depend on each other; remove {error.count}") from None

    def times(self, columns: Floats) -> Floats:
        x = columns / self.p[:, None]
        return np.asarray(x - self.matrix.T @ self.correlates.times(self.matrix @ x) / self.p[:, None])

    def spread(self, x: Floats) -> Floats:
        return x

    def redundancy(self) -> Floats:
        return 1 - self.correlates.redundancy()


def _sparse(given: Sparse, name: str) -> Sparse:
    try:
        matrix = scipy.sparse.csr_array(
            given if scipy.sparse.issparse(given) else np.atleast_2d(given), dtype=float, copy=True
        )
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a matrix of numbers") from None
    if matrix.ndim != 2 or 0 in matrix.shape or not (np.abs(matrix.data) < MAX_MAGNITUDE).all():
        raise InputError(f"{name} must be a matrix of finite numbers, with at least one row and one column")
    matrix.sum_duplicates()
    return matrix


def _finite(given: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
    values: Floats = as_readonly_array(given, name, shape, float)
    if not (np.abs(values) < MAX_MAGNITUDE).all():
        raise InputError(f"{name} must be finite")
    return values


def _weights(given: ArrayLike, rows: int) -> Floats:
    weights = _finite(given, "weights", (rows,))
    if not (weights > 0).all():
        raise InputError(f"weights must be above zero, and the one in row {np.argmin(weights)} is not")
    return np.ascontiguousarray(weights)


def _functions(given: Sparse, count: int) -> tuple[Floats, bool]:
    """Linear functions as dense rows, and whether a single one was given."""
    given = given.toarray() if scipy.sparse.issparse(given) else given
    shape = shape_of(given)
    if len(shape) not in (1, 2) or shape[-1] != count:
        raise InputError(f"a linear function or condition needs {count} coefficients")
    return _finite(given, "coefficients", shape).reshape(-1, count), len(shape) == 1
