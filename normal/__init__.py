"""The one solver: normal equations, cofactors, rank and ellipsoids. It knows no trade."""

from normal.common.diagnostics import Diagnostic
from normal.common.errors import InputError, MechanismError, OverloadError, TrussnetError, UnsolvableError
from normal.ellipsoids import Ellipsoids
from normal.linear import Solution, adjust, adjust_by_conditions

__all__ = [
    "Diagnostic",
    "Ellipsoids",
    "InputError",
    "MechanismError",
    "OverloadError",
    "Solution",
    "TrussnetError",
    "UnsolvableError",
    "adjust",
    "adjust_by_conditions",
]
