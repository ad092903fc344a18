"""A point with two positions, where only what follows from each tells which is true."""

import numpy as np

from geodesy.approximate.geometry.mirrors import Mirrors, choose
from geodesy.approximate.graph.points import complete
from geodesy.approximate.strategy import Task
from normal.common.arrays import Floats

MOST_POINTS = 6
DEPTH = 3


def branch(task: Task) -> Floats:
    """The places with the points on which the branches agree that fit the observations."""
    figure, places = task.figure, task.places
    if not len(figure.rays):  # trilateration follows its own branches
        return places
    for point, both in list(_forks(task, places)[1].items())[:MOST_POINTS]:
        for depth in range(1, DEPTH + 1):
            versions = _follow(task, places, point, both, depth)
            common = np.asarray(complete(versions).all(axis=0))
            if task.gains(found := choose(figure, np.where(common[:, None], versions, places), places, {})):
                return found
            if common[figure.wanted].all():
                break
    return places


def _forks(task: Task, places: Floats) -> tuple[Floats, Mirrors]:
    """All that follows from the places, and the points then left with two positions that lead on to others."""
    places, mirrors = task.trial(task.figure, places)
    lost = ~complete(places)
    leading = task.figure.lines.among(lost).degrees(len(lost)) + task.figure.lengths.among(lost).degrees(len(lost))
    return places, {point: both for point, both in sorted(mirrors.items()) if leading[point]}


def _follow(task: Task, places: Floats, point: int, both: Floats, depth: int) -> Floats:
    """(versions, points, dim): what follows from either position, through `depth` forks."""
    versions = []
    for position in both:
        start = places.copy()
        start[point] = position
        found, forks = _forks(task, start)
        if forks and depth > 1:
            versions.append(_follow(task, found, *next(iter(forks.items())), depth - 1))
        else:
            versions.append(found[None])
    return np.concatenate(versions)
