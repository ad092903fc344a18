"""Deformation analysis: which points of a network have moved between its epochs, by how much, and with what strain.

Start reading at `analysis`. The *candidates* are the points that may serve as the reference. A *group* is those of them
that kept their shape. A *square* is a shift's quadratic form with the inverse of its covariance, which follows χ².
"""

from geodesy.monitoring.analysis import monitor
from geodesy.monitoring.result import Monitoring

__all__ = ["Monitoring", "monitor"]
