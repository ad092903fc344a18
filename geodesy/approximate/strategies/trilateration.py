"""Points from their distances to placed ones."""

from geodesy.approximate.geometry.growth import Growth
from geodesy.approximate.strategy import Task
from normal.common.arrays import Floats


def trilaterate(task: Task) -> Floats:
    if not len(task.figure.lengths):
        return task.places
    growth = Growth(task.figure, task.places)
    task.mirrors.update(growth.mirrors)
    if not task.gains(growth.versions[0]) or not (growth.exhaustive or task.may_guess):
        return task.places
    return task.choose(growth.versions, exhaustive=growth.exhaustive)
