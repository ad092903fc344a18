"""The strategy that places points from their distances to placed ones.

Distances leave mirror images, so the figure is grown in several versions, and only the points on which the fitting
versions agree are kept.

*Places* are coordinates in the search's own frame, with NaN for those not found yet. A *figure* is the observations
reduced to the lengths and bearings that fix the network's shape. The `task` holds the observations, and the points
placed so far. A *version* is one set of places, where points with two positions allow several.
"""

from geodesy.approximate.geometry.trilateration_front import TrilaterationFront
from geodesy.approximate.strategy import Task
from normal.common.arrays import Floats


def trilaterate(task: Task) -> Floats:
    """Add those points to the task's places.

    If there were too many versions to follow, only a task that may guess gains.
    """
    if not len(task.figure.lengths):
        return task.places
    front = TrilaterationFront(task.figure, task.places)
    task.mirrors.update(front.mirrors)
    if not task.is_advanced_by(front.versions[0]) or not (front.exhaustive or task.may_guess):
        return task.places
    return task.choose(front.versions, exhaustive=front.exhaustive)
