"""Survey networks, in a geodesist's words: build a `Network`, and `adjust` it.

The folders, from the top layer down: `monitoring`, `adjustment` (the pipeline and its result), `diagnostics`,
`quality` (tests, outliers, variance components), `estimation` and `stochastic`, `approximate` (provisional
coordinates), `instrument` and `transformation`, `earth`, `model` and `crs`.
"""

from geodesy.adjustment.pipeline import adjust
from geodesy.adjustment.result import Adjustment
from geodesy.approximate import Provisional, provisional
from geodesy.comparison import AdjustmentComparison, compare_adjustments
from geodesy.cross_ratio import cross_ratio_condition
from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from geodesy.model.observations import Covariances, Observations
from geodesy.monitoring import Monitoring, monitor
from geodesy.quality.blunders.causes import Cause
from geodesy.reference_frames import with_frame
from geodesy.stochastic.centring import with_centring
from geodesy.stochastic.weighted_control import with_control
from geodesy.transformation import Transformation, transform

# Earlier names, which keep working.
Contrast = AdjustmentComparison
contrast = compare_adjustments

__all__ = [
    "Adjustment",
    "AdjustmentComparison",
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
    "compare_adjustments",
    "contrast",
    "cross_ratio_condition",
    "monitor",
    "provisional",
    "transform",
    "with_centring",
    "with_control",
    "with_frame",
]
