"""The analysis of plane and spatial pin-jointed trusses.

Describe the structure as a `Truss`, pass it to `solve`, and read the `TrussResult`.
"""

from truss.model import Constraints, Supports, Ties, Truss
from truss.results.result import TrussResult
from truss.solvers.dispatch import solve

__all__ = ["Constraints", "Supports", "Ties", "Truss", "TrussResult", "solve"]
