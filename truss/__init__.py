"""Pin-jointed frames, in an engineer's words."""

from truss.model import Supports, Truss

__all__ = ["Supports", "Truss"]
