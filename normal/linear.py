"""Least-squares adjustment of any linear model: by unknowns, with exact conditions on them, or by conditions alone.

This is the public interface to the solver for equations that are neither a truss nor a network. The notation is the
geodetic one: design matrix A, observations l, weights p, residuals v, cofactor matrix Q, and the weighted sum of
squares [pvv].
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import ArrayLike

from normal.common.arrays import Bools, Floats, Ints, Sparse
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array, shape_of
from normal.common.errors import InputError, MechanismError, UnsolvableError
from normal.common.wording import count_of
from normal.datum import Datum
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.kernel.layout import Layout
from normal.kernel.memory import require_memory
from normal.weights import Weights

EXTRA_TRIALS = 4  # random vectors beyond the degrees of freedom, so that they surely span all conditions
NO_COEFFICIENT = 1e-11  # of a condition's largest coefficient; a smaller one is rounding
FIXES_DEFECT = 1e-9  # a singular value of unit conditions times unit null vectors; a smaller one fixes none of them


@dataclass(frozen=True, eq=False)
class Solution:
    """The result of `adjust` or `adjust_by_conditions`. Cofactors are computed when first asked for.

    Attributes
    ----------
    unknowns : ndarray, shape (unknowns,) or (unknowns, k)
        The solution x; for an adjustment by conditions, the corrections to the observations.
    residuals : ndarray, shape (rows,) or (rows, k)
        The residuals v.
    weights : ndarray, shape (rows,)
        The weights p.
    dof : int
        The degrees of freedom.

    Examples
    --------
    >>> import normal
    >>> mean = normal.adjust([[1], [1]], observed=[9, 11])
    >>> mean
    Solution(1 unknown, 2 rows, dof 1)
    >>> print(f"{mean.unknowns[0]:.1f} {mean.sum_of_squares:.1f}")
    10.0 2.0
    """

    unknowns: Floats  # x; for an adjustment by conditions, the corrections to the observations
    residuals: Floats  # v
    weights: Floats  # p
    dof: int
    _inverse: "_ByUnknowns | _ByConditions" = field(repr=False)

    def __repr__(self) -> str:
        return (
            f"Solution({count_of(len(self.unknowns), 'unknown')}, {count_of(len(self.weights), 'row')}, dof {self.dof})"
        )

    @property
    def sum_of_squares(self) -> float | Floats:
        """The weighted sum of the squared residuals [pvv]; one for each column of observations."""
        return self.weights @ self.residuals**2

    @property
    def m0(self) -> float | Floats:
        """The standard deviation of unit weight; NaN without redundancy."""
        return np.sqrt(self.sum_of_squares / (self.dof or np.nan))

    @cached_property
    def redundancy(self) -> Floats:
        """(rows,) the redundancy numbers, from 0 to 1, which sum to `dof`."""
        return self._inverse.redundancy().clip(0, 1)

    @property
    def adjusted_weights(self) -> Floats:
        """(rows,) P, the weight of each observation after adjustment."""
        return weights_after_adjustment(self.weights, self.redundancy)

    def cofactor(self, functions: ArrayLike) -> float | Floats:
        """Return the cofactors f Q fᵀ of linear functions of the unknowns.

        Parameters
        ----------
        functions : array_like, shape (unknowns,) or (k, unknowns)
            The coefficients f.

        Returns
        -------
        float or ndarray
            A number for one function, and a matrix (k, k) for several.

        Raises
        ------
        InputError
            If the number of coefficients is wrong.

        Examples
        --------
        >>> import normal
        >>> round(normal.adjust([[1], [1]], observed=[9, 11]).cofactor([1]), 6)
        0.5
        """
        rows, single = _as_functions(functions, len(self.unknowns))
        cofactors = rows @ self._inverse.times(rows.T)
        return float(cofactors[0, 0]) if single else cofactors

    def influence(self, functions: ArrayLike) -> Floats:
        """Return the coefficients of adjusted linear functions on the observations.

        Parameters
        ----------
        functions : array_like, shape (unknowns,) or (k, unknowns)
            The functions' coefficients on the unknowns.

        Returns
        -------
        ndarray, shape (rows,) or (k, rows)

        Raises
        ------
        InputError
            If the number of coefficients is wrong.

        Examples
        --------
        >>> import normal
        >>> normal.adjust([[1], [1]], weights=[1, 3]).influence([1]).round(6)
        array([0.25, 0.75])
        """
        rows, single = _as_functions(functions, len(self.unknowns))
        coefficients = self._inverse.adjusted_rows(self._inverse.times(rows.T)).T * self.weights
        return np.asarray(coefficients[0] if single else coefficients)


def weights_after_adjustment(weights: Floats, redundancy: Floats) -> Floats:
    """Return p/(1 − r) for weights p and redundancy numbers r; infinite for a row that fixed points alone determine."""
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
    """Minimise [pvv] for v = A x − l, under exact conditions C x + w = 0 if there are any.

    Parameters
    ----------
    design : array_like or sparse array, shape (rows, unknowns)
        The matrix A.
    weights : array_like, shape (rows,), default 1
        The weights p.
    observed : array_like, shape (rows,) or (rows, k), default 0
        The observations l. Each column is adjusted by itself.
    conditions : array_like or sparse array, shape (conditions, unknowns), optional
        The matrix C.
    misclosures : array_like, shape (conditions,), default 0
        The vector w.
    free : bool, default False
        Where the equations leave a small rank defect, return the x of least norm.
    fixed : array_like of bool, shape (unknowns,), optional
        The unknowns to hold at zero.
    points : array_like of int, shape (unknowns,), optional
        The point that each unknown belongs to. The unknowns of a point share one unit.
    positions : array_like, shape (points, dim), optional
        Where the points lie. With `points`, this helps to order a large model.

    Returns
    -------
    Solution
        The unknowns, the residuals and their precision.

    Raises
    ------
    InputError
        If the shapes disagree, a number is not finite, or a weight is not above zero.
    MechanismError
        If the unknowns are not determined.
    UnsolvableError
        If the conditions repeat or contradict each other.

    Examples
    --------
    A straight line through three points:

    >>> import normal
    >>> normal.adjust([[1, 0], [1, 1], [1, 2]], observed=[1, 3, 5]).unknowns.round(6)
    array([1., 2.])
    """
    matrix = _as_sparse(design, "design")
    rows, count = matrix.shape
    p = _as_weights(weights, rows)
    l = _as_finite(observed, "observed", (rows, *shape_of(observed)[1:2]))
    point_of = as_readonly_array(np.arange(count) if points is None else points, "points", (count,), np.intp)
    held = as_readonly_array(fixed, "fixed", (count,), bool, False)
    coordinates = None if positions is None else as_readonly_array(positions, "positions", shape_of(positions), float)
    lacks_positions = coordinates is not None and (coordinates.ndim != 2 or len(coordinates) <= point_of.max())
    if point_of.min() < 0 or lacks_positions:
        raise InputError("points must be rows of positions, counted from 0")
    condition_rows = np.empty((0, count)) if conditions is None else _as_functions(conditions, count)[0] * ~held
    inverse = _ByUnknowns(matrix, p, point_of, held, coordinates, conditions=condition_rows, free=free)
    x, v = inverse.solve(l.reshape(rows, -1), _as_finite(misclosures, "misclosures", (len(condition_rows),)))
    return Solution(x.reshape(count, *l.shape[1:]), v.reshape(l.shape), p, inverse.dof, inverse)


def adjust_by_conditions(
    conditions: ArrayLike | Sparse, weights: ArrayLike = 1.0, misclosures: ArrayLike = 0.0
) -> Solution:
    """Minimise [pvv] under the condition equations B v + w = 0.

    Parameters
    ----------
    conditions : array_like or sparse array, shape (conditions, observations)
        The matrix B.
    weights : array_like, shape (observations,), default 1
        The weights p.
    misclosures : array_like, shape (conditions,), default 0
        The vector w.

    Returns
    -------
    Solution
        Its `unknowns` are the residuals too, and the functions that it takes are functions of the observations.

    Raises
    ------
    InputError
        If the shapes disagree, a number is not finite, or a weight is not above zero.
    UnsolvableError
        If the conditions depend on each other.

    Examples
    --------
    The three angles of a triangle, whose sum is too large by 6 seconds:

    >>> import normal
    >>> normal.adjust_by_conditions([[1, 1, 1]], misclosures=[6]).residuals.round(6)
    array([-2., -2., -2.])
    """
    matrix = _as_sparse(conditions, "conditions")
    p = _as_weights(weights, matrix.shape[1])
    w = _as_finite(misclosures, "misclosures", (matrix.shape[0],))
    inverse = _ByConditions(matrix, p)
    v = -(matrix.T @ inverse.correlates.times(w[:, None]))[:, 0] / p
    return Solution(v, v, p, matrix.shape[0], inverse)


def condition_basis(factor: Factor) -> Floats:
    """Return condition equations B (dof, rows) with B A = 0. Each has a 1 in a column where the others have 0."""
    rows = factor.design.matrix.shape[0]
    dof = factor.dof
    if not dof:
        return np.empty((0, rows))
    require_memory(48.0 * rows * dof, factor.unknowns)
    # The weighted residuals P v of any observations satisfy AᵀP v = 0, so they are a condition. Enough random
    # observations span all conditions. Pivoting then picks the columns in which the basis is the identity.
    trials = np.random.default_rng(1962).standard_normal((rows, dof + EXTRA_TRIALS))
    trials /= np.sqrt(np.where(factor.weights.diagonal > 0, factor.weights.diagonal, np.inf))[:, None]
    states = (factor.weights @ factor.adjust(trials)[1]).T
    pivots = np.sort(scipy.linalg.qr(states, mode="r", pivoting=True)[1][:dof])
    basis = np.linalg.lstsq(states[:, pivots], states)[0]
    return np.where(np.abs(basis) < NO_COEFFICIENT * np.abs(basis).max(axis=1, keepdims=True), 0.0, basis)


class _ByUnknowns:
    """The cofactor matrix Q of an adjustment by unknowns, with exact conditions C (conditions, unknowns).

    The columns of A are scaled point by point, and factored without the conditions. The conditions are then rotated
    into two sets. Those that only take up a rank defect act as a datum. The others are *binding*, and enter by Lagrange
    multipliers.
    """

    def __init__(
        self,
        matrix: Sparse,
        p: Floats,
        points: Ints,
        fixed: Bools,
        positions: Floats | None,
        conditions: Floats,
        free: bool,
    ) -> None:
        self.matrix = matrix
        self.p = p
        largest = np.zeros(points.max() + 1)
        np.maximum.at(largest, points[matrix.indices], np.abs(matrix.data))
        self.scale = (1 / np.where(largest > 0, largest, 1.0))[points][:, None]  # (unknowns, 1)
        scaled = matrix.copy()
        scaled.data *= self.scale[matrix.indices, 0]
        design = DesignMatrix(scaled)
        weights = Weights(p)
        layout = Layout(scaled, weights.pairs, points, fixed, positions)
        null: Floats = np.empty((len(points), 0))
        try:
            self.factor = Factor(layout, design, weights)
        except MechanismError as error:
            null = self.scale * error.modes.T
            # A defect can be removed only by `free` or by conditions, and only if the error lists all its null vectors.
            if not (free or len(conditions)) or error.count > len(error.modes):
                raise MechanismError(str(error), (), null.T, error.count) from None
            one_part = np.zeros(len(points), np.intp)
            datum = Datum(motions=error.modes.T, marked=~fixed, parts=one_part, defects=np.array([error.count]))
            self.factor = Factor(layout, design, weights, datum)
        self._impose_conditions(conditions, null, free)
        self.dof = self.factor.dof + len(self.binding)

    def _impose_conditions(self, conditions: Floats, null: Floats, free: bool) -> None:
        """Split the conditions into those of the datum and the binding ones. `null` is (unknowns, defect)."""
        scaled = conditions * self.scale.T
        self.lengths = np.linalg.norm(scaled, axis=1)  # (conditions,)
        if len(conditions) and np.linalg.matrix_rank(scaled / self.lengths.clip(1e-300)[:, None]) < len(conditions):
            raise UnsolvableError(
                "the conditions repeat or contradict each other; remove those that follow from others"
            )
        conditions = conditions / self.lengths[:, None]
        null = null / np.linalg.norm(null / self.scale, axis=0)
        left, strengths, right = np.linalg.svd(conditions @ null)
        self.rotation = left.T  # of the conditions; the first `datum_count` of the rotated ones are those of the datum
        self.datum_count = int((strengths > FIXES_DEFECT).sum())
        loose = null @ right[self.datum_count :].T  # the null vectors that no condition fixes
        if loose.shape[1] and not free:
            raise MechanismError(f"the conditions leave a rank defect of {loose.shape[1]}", (), loose.T, loose.shape[1])
        # The rows of `gauge` are the datum's conditions, then the loose null vectors. `lift` turns their values into
        # the null vector that has them. So x − lift · gauge · x meets those conditions, with the least norm otherwise.
        self.gauge = np.vstack([self.rotation[: self.datum_count] @ conditions, loose.T])
        self.lift = null @ np.linalg.inv(self.gauge @ null)
        # The binding conditions B: with Q₀ for the cofactors without them, gain = Q₀Bᵀ (B Q₀Bᵀ)⁻¹.
        self.binding = self.rotation[self.datum_count :] @ conditions
        self.responses = self._unconstrained_times(self.binding.T)
        self.gain = np.linalg.solve(self.binding @ self.responses, self.responses.T).T

    def _unconstrained_times(self, columns: Floats) -> Floats:
        """Multiply columns (unknowns, k) by the cofactor matrix without conditions."""
        return self.scale * self.factor.times(self.scale * columns)

    def solve(self, observed: Floats, misclosures: Floats) -> tuple[Floats, Floats]:
        """Return x and v for observations (rows, k) and the conditions' misclosures (conditions,)."""
        x, v = self.factor.adjust(observed)
        x *= self.scale
        w = (self.rotation @ (misclosures / self.lengths))[:, None]
        correction = -self.gain @ (self.binding @ x + w[self.datum_count :])
        x += correction
        datum_error = self.gauge @ x
        datum_error[: self.datum_count] += w[: self.datum_count]
        return x - self.lift @ datum_error, v + self.matrix @ correction

    def times(self, columns: Floats) -> Floats:
        """Return Q times columns (unknowns, k)."""
        x = self._unconstrained_times(columns - self.gauge.T @ (self.lift.T @ columns))
        x -= self.gain @ (self.binding @ x)
        return np.asarray(x - self.lift @ (self.gauge @ x))

    def adjusted_rows(self, x: Floats) -> Floats:
        """Return the adjusted observations (rows, k) that unknowns x stand for."""
        return np.asarray(self.matrix @ x)

    def redundancy(self) -> Floats:
        """Return the redundancy numbers (rows,), which the binding conditions raise."""
        gained = np.einsum("ik,ik->i", self.matrix @ self.gain, self.matrix @ self.responses)
        return np.asarray(self.factor.redundancy + self.p * gained)


class _ByConditions:
    """The cofactor matrix Q of the adjusted observations under conditions B, with the methods of `_ByUnknowns`.

    The normal matrix B P⁻¹ Bᵀ of the correlates is that of the design matrix Bᵀ with the weights 1/p.
    """

    def __init__(self, matrix: Sparse, p: Floats) -> None:
        self.matrix = matrix
        self.p = p
        count = matrix.shape[0]
        try:
            self.correlates = _ByUnknowns(
                matrix.T.tocsr(),
                1 / p,
                points=np.arange(count),
                fixed=np.zeros(count, bool),
                positions=None,
                conditions=np.empty((0, count)),
                free=False,
            )
        except MechanismError as error:
            rows = ", ".join(map(str, np.flatnonzero(error.modes.any(axis=0))[:20]))
            raise UnsolvableError(f"the conditions in rows {rows} depend on each other; remove {error.count}") from None

    def times(self, columns: Floats) -> Floats:
        """Return Q times columns (observations, k)."""
        x = columns / self.p[:, None]
        return np.asarray(x - self.matrix.T @ self.correlates.times(self.matrix @ x) / self.p[:, None])

    def adjusted_rows(self, x: Floats) -> Floats:
        return x

    def redundancy(self) -> Floats:
        return 1 - self.correlates.redundancy()


def _as_sparse(given: Sparse, name: str) -> Sparse:
    """Return a checked copy of a caller's matrix in CSR form."""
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


def _as_finite(given: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
    """Return a caller's value as a read-only array of finite numbers with this shape."""
    values: Floats = as_readonly_array(given, name, shape, float)
    if not (np.abs(values) < MAX_MAGNITUDE).all():
        raise InputError(f"{name} must be finite")
    return values


def _as_weights(given: ArrayLike, rows: int) -> Floats:
    """Return a caller's weights as an array (rows,) of numbers above zero."""
    weights = _as_finite(given, "weights", (rows,))
    if not (weights > 0).all():
        raise InputError(f"weights must be above zero, and the one in row {np.argmin(weights)} is not")
    return np.ascontiguousarray(weights)


def _as_functions(given: Sparse, count: int) -> tuple[Floats, bool]:
    """Return a caller's linear functions as dense rows (k, count), and whether a single one was given."""
    given = given.toarray() if scipy.sparse.issparse(given) else given
    shape = shape_of(given)
    if len(shape) not in (1, 2) or shape[-1] != count:
        raise InputError(f"a linear function or condition needs {count} coefficients")
    return _as_finite(given, "coefficients", shape).reshape(-1, count), len(shape) == 1
