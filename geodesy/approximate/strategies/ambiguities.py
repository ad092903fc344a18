"""The strategy for a point with two positions, where only the points that follow from each tell which is true.

Both positions are followed through all direct constructions, and through further such *forks* if need be. That gives
several versions of the places, of which the observations may rule out all but one.

*Places* are coordinates in the search's own frame, with NaN for those not found yet. A *figure* is the observations
reduced to the lengths and bearings that fix the network's shape. The `task` holds the observations, and the points
placed so far. A *version* is one set of places, where points with two positions allow several.
"""

import numpy as np

from geodesy.approximate.geometry.mirrors import Mirrors, choose_version
from geodesy.approximate.graph.working_frame import is_placed
from geodesy.approximate.strategy import Task
from normal.common.arrays import Floats

# Each level doubles the work, and each point repeats it.
MAX_DEPTH = 3
MAX_POINTS = 6


def resolve_ambiguities(task: Task) -> Floats:
    """Add to the task's places the points on which the fitting versions agree."""
    figure, places = task.figure, task.places
    if not len(figure.rays):  # trilateration follows its own forks
        return places
    for point, positions in list(_find_forks(task, places)[1].items())[:MAX_POINTS]:
        for depth in range(1, MAX_DEPTH + 1):
            versions = _follow_fork(task, places, point, positions, depth)
            in_all = np.asarray(is_placed(versions).all(axis=0))
            chosen = choose_version(figure, np.where(in_all[:, None], versions, places), places, {})
            if task.is_advanced_by(chosen):
                return chosen
            if in_all[figure.wanted].all():  # going deeper would add nothing
                break
    return places


def _find_forks(task: Task, places: Floats) -> tuple[Floats, Mirrors]:
    """All that follows from the places, and the points then left with two positions that lead on to other points."""
    figure = task.figure
    places, mirrors = task.try_places(figure, places)
    unplaced = ~is_placed(places)
    onward = figure.lines.among(unplaced).degrees(len(places)) + figure.lengths.among(unplaced).degrees(len(places))
    return places, {point: positions for point, positions in sorted(mirrors.items()) if onward[point]}


def _follow_fork(task: Task, places: Floats, point: int, positions: Floats, depth: int) -> Floats:
    """(versions, points, dim) what follows from either position of a point, through `depth` forks."""
    versions = []
    for position in positions:
        start = places.copy()
        start[point] = position
        reached, forks = _find_forks(task, start)
        if forks and depth > 1:
            next_point = next(iter(forks))
            versions.append(_follow_fork(task, reached, next_point, forks[next_point], depth - 1))
        else:
            versions.append(reached[None])
    return np.concatenate(versions)
