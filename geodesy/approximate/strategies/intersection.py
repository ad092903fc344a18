"""Polar points, traverses and intersections, all at one stroke."""

from geodesy.approximate.geometry.lines import at_one_stroke
from geodesy.approximate.strategy import Task
from normal.common.arrays import Floats


def intersect(task: Task) -> Floats:
    return at_one_stroke(task.figure, task.lines, task.places)
