"""Between the trades: analogues, their comparison, and equivalent observations."""

from bridge.analogue import to_network, to_truss
from bridge.comparison import Comparison, compare
from bridge.equivalence.shaping import Shaping, design
from bridge.equivalence.substitution import Substitution, equivalent
from bridge.equivalence.verdict import Equivalence, check_equivalence

__all__ = [
    "Comparison",
    "Equivalence",
    "Shaping",
    "Substitution",
    "check_equivalence",
    "compare",
    "design",
    "equivalent",
    "to_network",
    "to_truss",
]
