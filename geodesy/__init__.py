"""Survey networks, in a geodesist's words."""

from geodesy.adjustment.pipeline import adjust
from geodesy.adjustment.result import Adjustment
from geodesy.approximate import Provisional, provisional
from geodesy.comparison import Contrast, contrast
from geodesy.cross_ratio import cross_ratio_condition
from geodesy.model.network import Network
from geodesy.model.observations import Covariances, Kind, Observations
from geodesy.monitoring import Monitoring, monitor
from geodesy.quality.blunders.causes import Cause
from geodesy.reference_frames import with_frame
from geodesy.stochastic.centring import with_centring
from geodesy.stochastic.weighted_control import with_control
from geodesy.transformation import Transformation, transform

__all__ = [
    "Adjustment",
    "Cause",
    "Contrast",
    "Covariances",
    "Kind",
    "Monitoring",
    "Network",
    "Observations",
    "Provisional",
    "Transformation",
    "adjust",
    "contrast",
    "cross_ratio_condition",
    "monitor",
    "provisional",
    "transform",
    "with_centring",
    "with_control",
    "with_frame",
]
