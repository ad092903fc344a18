"""New points that only fix each other together, as in Marek's problem.

With one more bundle oriented, the stroke would place them. So that orientation is tried all round the circle, and the
observations say where it fits.
"""

from dataclasses import replace

import numpy as np

from geodesy.approximate.geometry.lines import at_one_stroke
from geodesy.approximate.geometry.refine import is_determined, polish, squares
from geodesy.approximate.graph.points import complete
from geodesy.approximate.strategy import Task
from normal.common.arrays import Floats

TRIALS = 72
MOST_BUNDLES = 20
MOST_MINIMA = 6


def turn(task: Task) -> Floats:
    """The places with the points of the first bundle that fits at one orientation alone."""
    figure, places, lines = task.figure, task.places, task.lines
    placed, held = complete(places), ~np.isnan(places)
    ties = np.bincount(lines.bundle, placed[lines.start] != placed[lines.end], 1)
    ties[0] = 0
    for bundle in np.argsort(-ties, kind="stable")[: min(MOST_BUNDLES, np.count_nonzero(ties))]:
        own = lines.bundle == bundle
        if np.count_nonzero(lines[own].degrees(len(places))[~placed]) < 2:  # a single point is a matter for resection
            continue
        oriented = replace(lines, bundle=np.where(own, 0, lines.bundle))
        versions = []
        for angle in 0.01 + 2 * np.pi * np.arange(TRIALS) / TRIALS:
            versions.append(at_one_stroke(figure, replace(oriented, value=lines.value + own * angle), places))
            if len(versions) == 1 and not (task.gains(versions[0]) and is_determined(figure, versions[0], held)):
                break
        else:
            if task.gains(found := _best(task, np.array(versions))):
                return found
    return places


def _best(task: Task, versions: Floats) -> Floats:
    figure, places = task.figure, task.places
    held, size = ~np.isnan(places), complete(versions).sum(axis=1)
    versions = versions[size == size.max()]
    fit = np.array([squares(figure, version) for version in versions])
    minima = np.flatnonzero((fit <= np.roll(fit, 1)) & (fit <= np.roll(fit, -1)))
    polished = [polish(figure, versions[k], held, 20) for k in minima[np.argsort(fit[minima])][:MOST_MINIMA]]
    # A minimum that misses by a thousand sigmas on average is a false one.
    before, new = squares(figure, places), int(size.max() - complete(places).sum())
    sound = [
        version
        for version in polished
        if squares(figure, version) < 10 * before + 1e6 * new and is_determined(figure, version, held)
    ]
    return task.choose(np.array(sound)) if sound else places
