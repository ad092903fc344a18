"""The strategy for new points that only fix each other together, as in Marek's problem.

If one more *bundle* of directions were oriented, intersection would place them. So that bundle's orientation is tried
all round the circle, and the other observations say where it fits.

*Places* are coordinates in the search's own frame, with NaN for those not found yet. A *figure* is the observations
reduced to the lengths and bearings that fix the network's shape. A *line* is the mean of the directions between two
points. The `task` holds the observations, and the points placed so far. A *version* is one set of places, where points
with two positions allow several.
"""

from dataclasses import replace

import numpy as np

from geodesy.approximate.geometry.lines import intersect_simultaneously
from geodesy.approximate.geometry.mirrors import ROUGH_FACTOR
from geodesy.approximate.geometry.refine import is_determined, refine, sum_of_squares
from geodesy.approximate.graph.working_frame import is_placed
from geodesy.approximate.strategy import Task
from normal.common.arrays import Bools, Floats

ORIENTATIONS = 0.01 + 2 * np.pi * np.arange(72) / 72  # every 5°, and off the round angles at which lines are parallel
MAX_BUNDLES = 20
MAX_MINIMA = 6  # that are refined
REFINING_STEPS = 20
FALSE_MINIMUM = 1000**2  # the squared sigmas of misclosure for each new point, beyond which a minimum is a false one


def search_orientation(task: Task) -> Floats:
    """Add to the task's places the points of the first bundle that fits at one orientation alone."""
    places, lines = task.places, task.lines
    placed = is_placed(places)
    links = np.bincount(lines.bundle, placed[lines.start] != placed[lines.end], 1)  # of each bundle to placed points
    links[0] = 0  # bundle 0 is oriented already
    for bundle in np.argsort(-links, kind="stable")[: min(MAX_BUNDLES, np.count_nonzero(links))]:
        members = lines.bundle == bundle
        if np.count_nonzero(lines[members].degrees(len(places))[~placed]) < 2:  # one point is a matter for resection
            continue
        first = _place_at(task, members, ORIENTATIONS[0])
        if not (task.is_advanced_by(first) and is_determined(task.figure, first, ~np.isnan(places))):
            continue
        best = _choose_minimum(
            task, np.array([first, *(_place_at(task, members, angle) for angle in ORIENTATIONS[1:])])
        )
        if task.is_advanced_by(best):
            return best
    return places


def _place_at(task: Task, members: Bools, orientation: float) -> Floats:
    """The places that follow if these lines are given this orientation."""
    lines = task.lines
    oriented = replace(lines, bundle=np.where(members, 0, lines.bundle), value=lines.value + members * orientation)
    return intersect_simultaneously(task.figure, oriented, task.places)


def _choose_minimum(task: Task, versions: Floats) -> Floats:
    """Refine the versions that fit better than both neighbours round the circle, and choose among them."""
    figure, places = task.figure, task.places
    held = ~np.isnan(places)
    sizes = is_placed(versions).sum(axis=1)
    versions = versions[sizes == sizes.max()]
    squares = np.array([sum_of_squares(figure, version) for version in versions])
    minima = np.flatnonzero((squares <= np.roll(squares, 1)) & (squares <= np.roll(squares, -1)))
    new_points = int(sizes.max() - is_placed(places).sum())
    limit = ROUGH_FACTOR * sum_of_squares(figure, places) + FALSE_MINIMUM * new_points
    sound = []
    for minimum in minima[np.argsort(squares[minima])][:MAX_MINIMA]:
        version = refine(figure, versions[minimum], held, REFINING_STEPS)
        if sum_of_squares(figure, version) < limit and is_determined(figure, version, held):
            sound.append(version)
    return task.choose(np.array(sound)) if sound else places
