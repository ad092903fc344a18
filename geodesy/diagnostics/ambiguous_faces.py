"""Caveats for readings in two faces that a reset of the circle would explain as well, and that no test can decide."""

import numpy as np

from geodesy import messages
from geodesy.instrument.collimation import FaceError
from geodesy.instrument.faces import directions_of_unknown_face
from geodesy.instrument.rounds import after_half_turns
from geodesy.model.network import Network
from geodesy.model.setups import setups_of
from geodesy.quality.blunders.wording import MAX_NAMED
from geodesy.quality.reliability import UNCONTROLLED
from normal.common.arrays import Floats, sorted_unique
from normal.common.diagnostics import Diagnostic
from normal.common.groupby import group_ids
from normal.common.names import pick
from normal.common.units import RADIANS
from normal.common.wording import quote_names


def check_odd_collimation(network: Network, collimation: FaceError) -> list[Diagnostic]:
    """One setup alone with a collimation error of its own is what a reset between the faces looks like."""
    usual = collimation.has_majority_error(network)
    odd_rows = collimation.rows[~usual]
    if usual.all() or not usual.any() or len(np.unique(setups_of(network.observations)[odd_rows])) > 1:
        return []
    # A collimation error is half the difference of the faces, so a reset shows as half its size.
    reset = 2 * abs(collimation.errors[~usual][0] - collimation.errors[usual][0])
    station = network.points[network.observations.start[odd_rows[0]]]
    return [messages.ODD_COLLIMATION(points=[station], rows=odd_rows, gon=reset / RADIANS["gon"])]


def check_half_turns(network: Network, redundancy: Floats) -> list[Diagnostic]:
    """New points would lie on the other side of their station, if what was taken for a second face was a reset."""
    observations = network.observations
    rows = directions_of_unknown_face(network)
    if not len(rows):
        return []
    sets, targets = network.orientations[rows], observations.end[rows]
    sights = group_ids(sets, targets)
    # The readings of one sight check each other, so only their sum shows whether anything else checks the sight.
    # 1 − r is a reading's share in its sight's direction, and the shares add up to 1 if nothing else has any.
    unchecked = np.bincount(sights, 1 - redundancy[rows])[sights] > 1 - UNCONTROLLED
    is_new = np.isnan(network.coordinates[targets, 0])
    rows = rows[after_half_turns(sets, targets, observations.value[rows]) & unchecked & is_new]
    if not len(rows):
        return []
    stations = quote_names(pick(network.points, sorted_unique(observations.start[rows])), MAX_NAMED)
    points = pick(network.points, sorted_unique(observations.end[rows]))
    return [
        messages.AMBIGUOUS_HALF_TURN(
            points=points, rows=rows, stations=stations, targets=quote_names(points, MAX_NAMED)
        )
    ]
