"""The one solver: normal equations, cofactors, rank and ellipsoids. It knows no trade."""

from normal.errors import InputError, MechanismError, TrussnetError, UnsolvableError

__all__ = ["InputError", "MechanismError", "TrussnetError", "UnsolvableError"]
