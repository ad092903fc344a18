"""The truss model: nodes, bars, supports, constraints and load cases, as checked arrays."""

from truss.model.fields import BAR_PROPERTIES, CASE_ACTIONS, SIGNS, axial_stiffness
from truss.model.model import Truss, euler_load_per_inertia, with_areas, with_bars, with_statics_only
from truss.model.restraints import Constraints, Supports, Ties

__all__ = [
    "BAR_PROPERTIES",
    "CASE_ACTIONS",
    "SIGNS",
    "Constraints",
    "Supports",
    "Ties",
    "Truss",
    "axial_stiffness",
    "euler_load_per_inertia",
    "with_areas",
    "with_bars",
    "with_statics_only",
]
