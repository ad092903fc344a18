"""A point with two positions, where only what follows from each tells which is true."""

import numpy as np

from geodesy.provisional.figure import Figure, Notes
from geodesy.provisional.graphs import complete
from geodesy.provisional.mirrors import choose
from geodesy.provisional.spreading import gained, spread
from normal.arrays import Bools, Floats

MOST_POINTS = 6
DEPTH = 3


def branch(figure: Figure, places: Floats, wanted: Bools, notes: Notes) -> Floats:
    """`places` with the points on which the branches agree that fit the observations."""
    if not len(figure.rays):  # trilateration follows its own branches
        return places
    for point, both in list(_forks(figure, places, wanted)[1].items())[:MOST_POINTS]:
        versions = _follow(figure, places, wanted, point, both, 1)
        for depth in range(2, DEPTH + 2):
            common = np.asarray(complete(versions).all(axis=0))
            found = choose(figure, np.where(common[:, None], versions, places), places, Notes())
            if gained(found, places):
                return found
            if depth > DEPTH or common[wanted].all():
                break
            versions = _follow(figure, places, wanted, point, both, depth)
    return places


def _forks(figure: Figure, places: Floats, wanted: Bools) -> tuple[Floats, dict[int, Floats]]:
    """All that follows from the places, and the points then left with two positions that lead on to others."""
    notes = Notes()
    places = spread(figure, places, wanted, notes)
    lost = ~complete(places)
    leading = np.zeros(len(places), bool)
    for rows in (figure.lines.among(lost), figure.lengths.among(lost)):
        leading[rows.start] = leading[rows.end] = True
    return places, {point: both for point, both in sorted(notes.mirrors.items()) if leading[point]}


def _follow(figure: Figure, places: Floats, wanted: Bools, point: int, both: Floats, depth: int) -> Floats:
    """(versions, points, dim): what follows from either position, through `depth` forks."""
    versions = []
    for position in both:
        start = places.copy()
        start[point] = position
        found, forks = _forks(figure, start, wanted)
        if forks and depth > 1:
            versions.append(_follow(figure, found, wanted, *next(iter(forks.items())), depth - 1))
        else:
            versions.append(found[None])
    return np.concatenate(versions)
