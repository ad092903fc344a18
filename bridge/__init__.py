"""What joins trusses and survey networks, which obey the same equations.

`to_network`, `to_truss` and `compare` convert one into the other. `equivalent`, `check_equivalence` and `design_point`
work on the bars or distances at single points. `optimise` designs a whole truss or survey.
"""

from bridge.analogue import to_network, to_truss
from bridge.comparison import Comparison, compare
from bridge.equivalence.check import Equivalence, check_equivalence
from bridge.equivalence.point_design import PointDesign, design_point
from bridge.equivalence.substitution import Substitution, equivalent
from bridge.optimisation.dispatch import optimise
from bridge.optimisation.network_design.allocation import Allocation
from bridge.optimisation.network_design.selection import Selection
from bridge.optimisation.sizing.search import Sizing

# Other names for the same things.
design = design_point
Shaping = PointDesign

__all__ = [
    "Allocation",
    "Comparison",
    "Equivalence",
    "PointDesign",
    "Selection",
    "Shaping",
    "Sizing",
    "Substitution",
    "check_equivalence",
    "compare",
    "design",
    "design_point",
    "equivalent",
    "optimise",
    "to_network",
    "to_truss",
]
