"""New points that only fix each other together, as in Marek's problem.

With one more bundle oriented, the stroke would place them. So that orientation is tried all round the circle, and the
observations say where it fits.
"""

from dataclasses import replace

import numpy as np

from geodesy.provisional.figure import Figure, Notes
from geodesy.provisional.free_stations import orient
from geodesy.provisional.graphs import complete
from geodesy.provisional.mirrors import choose
from geodesy.provisional.polish import is_determined, polish, squares
from geodesy.provisional.spreading import gained
from geodesy.provisional.stroke import at_one_stroke
from normal.arrays import Bools, Floats

TRIALS = 72
MOST_BUNDLES = 20
MOST_MINIMA = 6


def turn(figure: Figure, places: Floats, wanted: Bools, notes: Notes) -> Floats:
    """`places` with the points of the first bundle that fits at one orientation alone."""
    placed, lines = complete(places), orient(figure, places)
    ties = np.bincount(lines.bundle, placed[lines.start] != placed[lines.end], 1)
    ties[0] = 0
    for bundle in np.argsort(-ties, kind="stable")[: min(MOST_BUNDLES, np.count_nonzero(ties))]:
        own = lines.bundle == bundle
        ends = np.unique(np.r_[lines.start[own], lines.end[own]])
        if (~placed[ends]).sum() < 2:  # a single point is a matter for resection
            continue
        oriented = replace(lines, bundle=np.where(own, 0, lines.bundle))
        versions = []
        for angle in 0.01 + 2 * np.pi * np.arange(TRIALS) / TRIALS:
            versions.append(at_one_stroke(figure, replace(oriented, value=lines.value + own * angle), places))
            if len(versions) == 1 and not _could_fit(figure, versions[0], places):
                break
        else:
            if gained(found := _best(figure, np.array(versions), places, notes), places):
                return found
    return places


def _could_fit(figure: Figure, version: Floats, places: Floats) -> bool:
    return gained(version, places) and is_determined(figure, version, ~np.isnan(places))


def _best(figure: Figure, versions: Floats, places: Floats, notes: Notes) -> Floats:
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
    return choose(figure, np.array(sound), places, notes) if sound else places
