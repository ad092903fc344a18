"""The strategy for polar points, traverses and intersections, which all follow from oriented lines together.

The `task` holds the observations, and the points placed so far.
"""

from geodesy.approximate.geometry.lines import intersect_simultaneously
from geodesy.approximate.strategy import Task
from normal.common.arrays import Floats


def intersect(task: Task) -> Floats:
    """Add the points that the oriented lines determine to the task's places (points, 2)."""
    return intersect_simultaneously(task.figure, task.lines, task.places)
