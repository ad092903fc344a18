"""Pin-jointed frames, in an engineer's words."""

from truss.model import Supports, Ties, Truss
from truss.results.result import TrussResult
from truss.solvers.dispatch import solve

__all__ = ["Supports", "Ties", "Truss", "TrussResult", "solve"]
