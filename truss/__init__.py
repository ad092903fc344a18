"""Pin-jointed frames, in an engineer's words."""

from truss.analysis import TrussResult, solve
from truss.model import Supports, Truss

__all__ = ["Supports", "Truss", "TrussResult", "solve"]
