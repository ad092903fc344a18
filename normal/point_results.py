"""The base of `TrussResult` and `Adjustment`: the precision of any linear function of the solved points.

A linear function f of the coordinates has the cofactor f Q fᵀ, where Q is the inverse of the normal matrix. For a
truss, Q is the flexibility matrix and f acts as a load. Each query costs a few solves on the existing factor.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Floats, Ints, norms
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array, rows_of, shape_of
from normal.common.errors import InputError
from normal.common.labelled import in_order_of
from normal.common.names import Id, Names, pick
from normal.common.wording import quote_names
from normal.ellipsoids import Ellipsoids
from normal.factor import Factor
from normal.linear import condition_basis

Function: TypeAlias = Mapping[Id, ArrayLike] | ArrayLike


@dataclass(frozen=True, eq=False)
class Between:
    """The distance between two points, measured or not, and their relative ellipsoid."""

    start: str
    end: str
    distance: float
    cofactor: float  # of the distance
    sigma: float  # the standard deviation of the distance
    semi_axes: Floats  # of the relative ellipsoid, one for each coordinate axis that both points have
    axes: Floats  # (semi-axes, dim), one unit vector a row

    def __repr__(self) -> str:
        return f"Between({self.start!r} to {self.end!r}, distance {self.distance:.10g}, sigma {self.sigma:.3g})"


class RelativePrecision(NamedTuple):
    """The precision of one point against another. The fields are those of `Between`."""

    cofactor: float
    sigma: float
    semi_axes: Floats
    axes: Floats


def relative_precision(cofactors: Floats, direction: Floats, m0: float, common_axes: Floats) -> RelativePrecision:
    """Return the precision of a distance, and the relative ellipsoid of its two points.

    `cofactors` (k, k) are those of the coordinate differences along the k axes that both points have, and `direction`
    (k,) is the unit vector from one point to the other. `common_axes` (k, dim) are those axes as unit vectors.
    """
    cofactor = max(float(direction @ cofactors @ direction), 0.0)
    ellipsoid = Ellipsoids.from_cofactors(cofactors[None], m0)
    return RelativePrecision(
        cofactor=cofactor,
        sigma=m0 * cofactor**0.5,
        semi_axes=ellipsoid.semi_axes[0],
        axes=ellipsoid.axes[0] @ common_axes,
    )


class SolvedPoints(ABC):
    """A solved truss or network, which can tell the precision of linear functions of its points.

    A linear function is `{point: coefficients}`, an array (points, dim), or k of them as (k, points, dim).

    Attributes
    ----------
    factor : Factor
        The factored normal equations. The factor's own interface is internal, and may change between releases.
    """

    factor: Factor

    @abstractmethod
    def _places(self) -> tuple[Names, Floats, float]:
        """Return the points' names, their coordinates (NaN along unsolved axes), and the m₀ that scales cofactors."""

    @abstractmethod
    def _as_unknowns(self, functions: Floats) -> Floats:
        """Convert linear functions (k, points, dim) to columns (unknowns, k) of the factor."""

    @property
    def _rows(self) -> Ints | slice:
        """The rows of the factor that belong to the model, as opposed to auxiliary ones."""
        return slice(None)

    @property
    def unknowns(self) -> int:
        """The number of unknowns that were solved for."""
        return self.factor.unknowns

    @property
    def defect(self) -> int:
        """The datum defect: the number of rigid-body motions that a datum removes."""
        return self.factor.defect

    @property
    def dof(self) -> int:
        """The degrees of freedom of an adjustment, or the degree of static indeterminacy."""
        return self.factor.dof

    @overload
    def cofactor(self, function: Mapping[Id, ArrayLike]) -> float: ...
    @overload
    def cofactor(self, function: ArrayLike) -> float | Floats: ...
    def cofactor(self, function: Function[Id]) -> float | Floats:
        """Return the cofactor f Q fᵀ of a linear function, which is the inverse of its weight.

        Parameters
        ----------
        function : mapping or array_like
            `{point: coefficients}`, an array (points, dim), or k functions as (k, points, dim).

        Returns
        -------
        float or ndarray
            A number for one function, and a matrix (k, k) for several.

        Raises
        ------
        InputError
            If the shape is wrong, or the function uses a coordinate that was not solved.

        Examples
        --------
        >>> import truss, trussnet
        >>> result = truss.solve(trussnet.example("pyramid"))
        >>> result.cofactor({"P": (0, 0, 1)}) > 0  # the deflection of P under a vertical unit load
        True
        """
        columns, single = self._columns(function)
        cofactors = columns.T @ self.factor.times(columns)
        return float(cofactors[0, 0]) if single else cofactors

    def influence(self, function: Function[Id]) -> Floats:
        """Return a function's coefficients on the observations, or on the misfits of the bars.

        For a truss, the coefficients are also the bar forces under the function taken as a load.

        Parameters
        ----------
        function : mapping or array_like
            As for `cofactor`.

        Returns
        -------
        ndarray
            (rows,) for one function, and (k, rows) for several.

        Examples
        --------
        >>> import truss, trussnet
        >>> truss.solve(trussnet.example("tower")).influence({"a5": (1, 0, 0)}).shape
        (80,)
        """
        columns, single = self._columns(function)
        _, residuals = self.factor.adjust(loads=columns)  # A Q fᵀ
        coefficients = (self.factor.weights @ residuals)[self._rows].T
        return np.asarray(coefficients[0] if single else coefficients)

    def conditions(self) -> Floats:
        """Return a basis of the condition equations, which are a truss's states of self-stress.

        Returns
        -------
        ndarray
            (dof, rows), with one condition a row.

        Examples
        --------
        >>> import truss, trussnet
        >>> truss.solve(trussnet.example("tower")).conditions().shape
        (20, 80)
        """
        return condition_basis(self.factor)[:, self._rows]

    def between(self, start: str, end: str) -> Between:
        """Return the distance from one point to another, with its precision.

        Parameters
        ----------
        start, end : str
            The names of the points. No bar or observation need join them.

        Returns
        -------
        Between
            The `distance`, its `cofactor` and `sigma`, and the `semi_axes` and `axes` of the relative ellipsoid.

        Raises
        ------
        InputError
            If a point is unknown, the two coincide, or they have no solved coordinate in common.

        Examples
        --------
        >>> import geodesy, trussnet
        >>> result = geodesy.adjust(trussnet.example("trilateration"))
        >>> result.between(*result.network.points[-2:]).sigma < 0.1
        True
        """
        names, coordinates, m0 = self._places()
        first, second = rows_of((start, end), names, "point")
        sight = coordinates[second] - coordinates[first]
        common = np.flatnonzero(np.isfinite(sight))
        distance = float(norms(sight[common]))
        if not len(common):
            raise InputError(
                f"{names[first]!r} and {names[second]!r} have no solved coordinate in common; choose other points"
            )
        # Two points of a levelling network may have the same height, and their difference still has a precision.
        if not distance and (first == second or len(common) > 1):
            raise InputError(f"{names[first]!r} and {names[second]!r} lie at one place; choose two distinct points")
        common_axes = np.eye(len(sight))[common]
        functions = np.zeros((len(common), *coordinates.shape))
        functions[:, first] = -common_axes
        functions[:, second] = common_axes
        relative = np.asarray(self.cofactor(functions))
        direction = sight[common] / distance if distance else np.ones(1)
        return Between(names[first], names[second], distance, *relative_precision(relative, direction, m0, common_axes))

    def _columns(self, function: Function[Id]) -> tuple[Floats, bool]:
        """Check a caller's functions. Return them as columns (unknowns, k), and whether only one was given."""
        names, coordinates, _ = self._places()
        if isinstance(function, Mapping):
            coefficients: Floats = np.zeros(coordinates.shape)
            for row, part in zip(rows_of(function, names, "point"), function.values(), strict=True):
                if shape_of(part) != coefficients.shape[1:]:
                    raise InputError(f"point {names[row]!r} needs {coordinates.shape[1]} coefficients")
                coefficients[row] = as_readonly_array(part, "coefficients", coefficients.shape[1:], float)
        else:
            ordered = in_order_of(function, names, "a function", "point", 0.0)
            coefficients = as_readonly_array(ordered, "a function", shape_of(ordered), float)
        if (
            coefficients.shape[-2:] != coordinates.shape
            or coefficients.ndim > 3
            or not (np.abs(coefficients) < MAX_MAGNITUDE).all()
        ):
            raise InputError(f"a function needs finite coefficients of shape {coordinates.shape}")
        functions = coefficients.reshape(-1, *coordinates.shape)
        unsolved = (functions.any(axis=0) & np.isnan(coordinates)).any(axis=1)
        if unsolved.any():
            raise InputError(
                f"the function uses coordinates of {quote_names(pick(names, unsolved))} that were not solved"
            )
        return self._as_unknowns(functions), coefficients.ndim == 2


class FactorView:
    """How the points and rows of a result map onto its factor, for `bridge`, which computes on the factor itself."""

    def __init__(self, result: SolvedPoints) -> None:
        self.names, self.coordinates, _ = result._places()  # the coordinates are NaN along unsolved axes
        self.rows = result._rows  # the model's bars or observations among the factor's rows
        self.as_columns = result._as_unknowns  # converts functions (k, points, dim) to columns (unknowns, k)
