"""The ways that build on placed points, taken in turn until none finds another point."""

import numpy as np

from geodesy.provisional.figure import Figure, Notes
from geodesy.provisional.free_stations import orient
from geodesy.provisional.graphs import complete
from geodesy.provisional.mirrors import choose
from geodesy.provisional.polish import polish
from geodesy.provisional.resection import resect
from geodesy.provisional.stroke import at_one_stroke
from geodesy.provisional.trilateration import Growth
from normal.arrays import Bools, Floats

UNFOLDED = (
    "the distances allow more mirror images than could be tried, so those were preferred that do not fold the "
    "network over itself; if the residuals are large, give approximate coordinates to some more points"
)


def gained(after: Floats, before: Floats) -> bool:
    return bool(np.isnan(after).sum() < np.isnan(before).sum())


def spread(figure: Figure, places: Floats, wanted: Bools, notes: Notes, *, guess: bool = False) -> Floats:
    """`places` with all that follows from them. With `guess`, a search of mirror images need not be exhaustive."""
    held, rounds = ~np.isnan(places), 0
    while (wanted & ~complete(places)).any():
        found = _by_bearings(figure, places, notes) if places.shape[1] == 2 else places
        if not gained(found, places):
            found = _by_distances(figure, places, notes, guess)
        if not gained(found, places):
            break
        rounds += 1
        # Points that build on each other round after round would pass on their errors, enlarged.
        places = polish(figure, found, held, 2) if rounds % 3 == 0 else found
    return places


def _by_bearings(figure: Figure, places: Floats, notes: Notes) -> Floats:
    lines = orient(figure, places)
    found = at_one_stroke(figure, lines, places)
    return found if gained(found, places) else resect(figure, lines, places, notes)


def _by_distances(figure: Figure, places: Floats, notes: Notes, guess: bool) -> Floats:
    if not len(figure.lengths):
        return places
    growth = Growth(figure, places)
    notes.mirrors.update(growth.mirrors)
    if not gained(growth.versions[0], places) or not (growth.exhaustive or guess):
        return places
    found = choose(figure, growth.versions, places, notes)
    if not growth.exhaustive and gained(found, places):
        notes.warn(UNFOLDED)
    return found
