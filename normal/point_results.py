"""What any solved set of points can tell of the precision of a function."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias, overload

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
    cofactor: float
    sigma: float
    semi_axes: Floats  # one for each axis that both points have
    axes: Floats  # (semi-axes, dim)


class SolvedPoints(ABC):
    """The base of both trades' results.

    A linear function is `{point: coefficients}`, an array (points, dim), or k of them as (k, points, dim).
    """

    _factor: Factor

    @abstractmethod
    def _places(self) -> tuple[Names, Floats, float]:
        """The points' names; their coordinates, NaN along axes that play no part; the m₀ that scales a cofactor."""

    @abstractmethod
    def _as_unknowns(self, functions: Floats) -> Floats:
        """(k, points, dim) as columns (unknowns, k)."""

    @property
    def _rows(self) -> Ints | slice:
        """The rows of the factor that the user knows of."""
        return slice(None)

    @property
    def unknowns(self) -> int:
        return self._factor.unknowns

    @property
    def defect(self) -> int:
        """The motions as a whole that a datum removes."""
        return self._factor.defect

    @property
    def dof(self) -> int:
        """The degrees of freedom of an adjustment, or the degree of static indeterminacy."""
        return self._factor.dof

    @overload
    def cofactor(self, function: Mapping[Id, ArrayLike]) -> float: ...
    @overload
    def cofactor(self, function: ArrayLike) -> float | Floats: ...
    def cofactor(self, function: Function[Id]) -> float | Floats:
        """f Q fᵀ, the inverse of the function's weight: a number, or (k, k)."""
        columns, single = self._columns(function)
        cofactors = columns.T @ self._factor.times(columns)
        return float(cofactors[0, 0]) if single else cofactors

    def influence(self, function: Function[Id]) -> Floats:
        """The function's coefficients on the observations or misfits: the bar forces under the function as a load."""
        columns, single = self._columns(function)
        coefficients = (self._factor.weights @ self._factor.adjust(loads=columns)[1])[self._rows].T
        return np.asarray(coefficients[0] if single else coefficients)

    def conditions(self) -> Floats:
        """(dof, rows) a basis of the condition equations, which are the states of self-stress."""
        return condition_basis(self._factor)[:, self._rows]

    def between(self, start: str, end: str) -> Between:
        """The distance from one point to another, with its precision."""
        names, coordinates, m0 = self._places()
        a, b = rows_of((start, end), names, "point")
        sight = coordinates[b] - coordinates[a]
        common = np.flatnonzero(np.isfinite(sight))
        distance = float(norms(sight[common]))
        if not len(common):
            raise InputError(f"{names[a]!r} and {names[b]!r} have no solved coordinate in common; choose other points")
        if not distance and (a == b or len(common) > 1):
            raise InputError(f"{names[a]!r} and {names[b]!r} lie at one place; choose two distinct points")
        along = np.eye(len(sight))[common]
        functions = np.zeros((len(common), *coordinates.shape))
        functions[:, a], functions[:, b] = -along, along
        relative = np.asarray(self.cofactor(functions))
        unit = sight[common] / distance if distance else np.ones(1)
        cofactor = max(float(unit @ relative @ unit), 0.0)
        ellipsoid = Ellipsoids.from_cofactors(relative[None], m0)
        sigma = m0 * cofactor**0.5
        return Between(names[a], names[b], distance, cofactor, sigma, ellipsoid.semi_axes[0], ellipsoid.axes[0] @ along)

    def _columns(self, function: Function[Id]) -> tuple[Floats, bool]:
        names, coordinates, _ = self._places()
        if isinstance(function, Mapping):
            given: Floats = np.zeros(coordinates.shape)
            for row, part in zip(rows_of(function, names, "point"), function.values(), strict=True):
                if shape_of(part) != given.shape[1:]:
                    raise InputError(f"point {names[row]!r} needs {coordinates.shape[1]} coefficients")
                given[row] = as_readonly_array(part, "coefficients", given.shape[1:], float)
        else:
            ordered = in_order_of(function, names, "a function", "point", 0.0)
            given = as_readonly_array(ordered, "a function", shape_of(ordered), float)
        if given.shape[-2:] != coordinates.shape or given.ndim > 3 or not (np.abs(given) < MAX_MAGNITUDE).all():
            raise InputError(f"a function needs finite coefficients of shape {coordinates.shape}")
        functions = given.reshape(-1, *coordinates.shape)
        if (idle := (functions.any(axis=0) & np.isnan(coordinates)).any(axis=1)).any():
            raise InputError(f"the function uses coordinates of {quote_names(pick(names, idle))} that were not solved")
        return self._as_unknowns(functions), given.ndim == 2
