"""Survey networks, in a geodesist's words."""

from geodesy.model import Network
from geodesy.observations import Covariances, Kind, Observations

__all__ = ["Covariances", "Kind", "Network", "Observations"]
