"""Between the trades: analogues, their comparison, equivalent observations, and the design of a whole model."""

from bridge.analogue import to_network, to_truss
from bridge.comparison import Comparison, compare
from bridge.equivalence.check import Equivalence, check_equivalence
from bridge.equivalence.point_design import Shaping, design
from bridge.equivalence.substitution import Substitution, equivalent
from bridge.optimisation.dispatch import optimise
from bridge.optimisation.network_design.allocation import Allocation
from bridge.optimisation.network_design.selection import Selection
from bridge.optimisation.sizing.search import Sizing

__all__ = [
    "Allocation",
    "Comparison",
    "Equivalence",
    "Selection",
    "Shaping",
    "Sizing",
    "Substitution",
    "check_equivalence",
    "compare",
    "design",
    "equivalent",
    "optimise",
    "to_network",
    "to_truss",
]
