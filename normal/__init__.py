"""The least-squares solver that trusses and survey networks share.

It factors sparse normal equations, finds their rank, and gives cofactors, redundancy numbers and ellipsoids. It knows
nothing of either discipline. `adjust` and `adjust_by_conditions` offer it for any linear model.
"""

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
