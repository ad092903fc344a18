"""Supports that do not lie along the axes, and exact constraints between nodes. Each is a field of `Truss`.

Both refer to nodes by row. Their constructors check shapes only; `Truss` checks them against its nodes.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from normal.common.arrays import Floats, Ints
from normal.common.checks import (
    coerce_field,
    coerce_names,
    dimension_of,
    optional_array,
    size_of,
)
from normal.common.errors import InputError
from normal.common.names import Names, default_names
from normal.common.wording import count_of


@dataclass(frozen=True, eq=False, repr=False)
class Supports:
    """Inclined rollers and elastic supports. Each holds one node along one direction.

    Parameters
    ----------
    nodes : array_like of int, shape (supports,)
        Rows of `Truss.nodes`.
    normals : array_like, shape (supports, dim)
        The held directions, of any length.
    stiffness : array_like, shape (supports,), optional
        The spring's force per unit of displacement. NaN, the default, makes the support rigid.

    Examples
    --------
    >>> from truss import Supports
    >>> Supports(nodes=[1], normals=[(1, 1)])  # a roller at 45 degrees under the second node
    Supports(1 roller, 0 springs)
    """

    nodes: Ints = optional_array()  # (supports,) rows of Truss.nodes
    normals: Floats = optional_array()  # (supports, dim), of any length
    stiffness: Floats = optional_array()  # (supports,) NaN for a rigid one

    def __post_init__(self) -> None:
        count = size_of(self.nodes)
        coerce_field(self, "nodes", (count,), np.intp)
        coerce_field(self, "normals", (count, dimension_of(self.normals) if count else 0))
        coerce_field(self, "stiffness", (count,), fill=np.nan)

    def __len__(self) -> int:
        return len(self.nodes)

    def __repr__(self) -> str:
        rollers = int(np.isnan(self.stiffness).sum())
        return f"Supports({count_of(rollers, 'roller')}, {count_of(len(self) - rollers, 'spring')})"


@dataclass(frozen=True, eq=False, repr=False)
class Constraints:
    """Exact linear constraints between the displacements of nodes, also called multi-point constraints.

    Each row is one term. The terms of a constraint, coefficients times their node's displacement, sum to zero. `Ties`
    is another name for this class.

    Parameters
    ----------
    names : sequence of str, optional
        One for each constraint; "1", "2", ... by default.
    tie : array_like of int, shape (terms,)
        The constraint that each term belongs to, as a row of `names`.
    nodes : array_like of int, shape (terms,)
        Rows of `Truss.nodes`.
    coefficients : array_like, shape (terms, dim)
        The factors on the node's displacement along each axis.

    Raises
    ------
    InputError
        If the shapes disagree, or `tie` is not a row of `names`.

    Examples
    --------
    >>> from truss import Constraints
    >>> Constraints(tie=[0, 0], nodes=[1, 2], coefficients=[(1, 0), (-1, 0)])  # two nodes move alike along x
    Constraints(1 constraint, 2 terms)
    """

    names: Names = ()  # (ties,) "1", "2", ... if not given
    tie: Ints = optional_array()  # (terms,) rows of `names`
    nodes: Ints = optional_array()  # (terms,) rows of Truss.nodes
    coefficients: Floats = optional_array()  # (terms, dim)

    def __post_init__(self) -> None:
        count = size_of(self.nodes)
        coerce_names(self, "names")
        coerce_field(self, "tie", (count,), np.intp)
        coerce_field(self, "nodes", (count,), np.intp)
        coerce_field(self, "coefficients", (count, dimension_of(self.coefficients) if count else 0))
        if count and not 0 <= self.tie.min() <= self.tie.max() < (len(self.names) or count):
            raise InputError("each term's tie must be a row of the ties' names, counted from 0")
        object.__setattr__(self, "names", self.names or default_names(int(self.tie.max(initial=-1)) + 1))

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"Constraints({count_of(len(self), 'constraint')}, {count_of(len(self.nodes), 'term')})"

    def _first_term(self, constraint: int) -> int:
        """Return the row at which a fault of a whole constraint is reported, or −1 if it has no term."""
        terms = np.flatnonzero(self.tie == constraint)
        return int(terms[0]) if len(terms) else -1


Ties: TypeAlias = Constraints
