"""Readings in the telescope's second face."""

import numpy as np

from geodesy.earth.positions import in_metres
from geodesy.model.formulas import bearing
from geodesy.model.network import Network
from geodesy.model.observations import AS_READ, RADIANS, Kind, Observations, wrap_angle
from normal.common.arrays import Bools, Floats, Ints
from normal.common.groupby import cumulative_count

COLLIMATION = RADIANS["gon"]  # the most by which two faces may miss half a turn


def marked(table: Observations, face: str) -> Bools:
    """(observations,) those of which `faces` says this."""
    return (
        np.fromiter(map(face.__eq__, table.faces), bool, len(table)) if table.faces else np.full(len(table), not face)
    )


def second_face(network: Network) -> Bools:
    """(observations,) zenith angles beyond half a turn, and the turned directions of sets that hold both faces.

    A set holds both if two of its readings to one target are half a turn apart. Which of them is turned follows from
    the coordinates, or else from the zenith angles of the same pointings, or else it is the later one. What
    `faces` says outranks all that.
    """
    table = network.observations
    turned = table.of(Kind.ZENITH_ANGLE) & (wrap_angle(table.value) < 0)
    directions = (table.kind == Kind.DIRECTION) & ~np.isnan(table.value)
    turned |= directions & marked(table, AS_READ)
    rows = np.flatnonzero(directions & marked(table, ""))
    if not len(rows):
        return turned
    sets = network.orientations[rows]
    _, first, target = np.unique(sets * len(network.points) + table.end[rows], return_index=True, return_inverse=True)
    later = np.abs(wrap_angle(table.value[rows] - table.value[rows[first[target]]] + np.pi)) < COLLIMATION
    if not later.any():
        return turned
    guess = _by_zenith_angles(network, rows, turned)
    # Zenith angles that were reduced to the first face tell nothing.
    telling = np.bincount(target, (guess != guess[first[target]]) != later) == 0
    guess = np.where(telling[target], guess, later)
    both = np.isin(sets, sets[later])
    turned[rows[both]] = _by_coordinates(network, rows[both], guess[both])
    return turned


def in_first_face(network: Network) -> Floats:
    """(observations,) the values as the first face would have read them."""
    table = network.observations
    reduced = np.where(table.kind == Kind.DIRECTION, table.value - np.pi, -table.value) % (2 * np.pi)
    return np.where(second_face(network), reduced, table.value)


def of_untold_face(network: Network) -> Ints:
    """The directions of the sets in which neither `faces` nor a zenith angle shows the second face."""
    table = network.observations
    rows = np.flatnonzero((table.kind == Kind.DIRECTION) & marked(table, ""))
    if not len(rows):
        return rows
    sets = network.orientations[rows]
    told = _by_zenith_angles(network, rows, wrap_angle(table.value) < 0)
    return rows[~np.isin(sets, sets[told])]


def _by_zenith_angles(network: Network, rows: Ints, turned: Bools) -> Bools:
    """The face of the zenith angle that was read as often along the same sight as each direction."""
    table = network.observations

    def pointings(rows: Ints) -> Ints:
        sights = table.start[rows] * len(network.points) + table.end[rows]
        return sights * len(table) + cumulative_count(sights)

    zeniths = np.flatnonzero(table.kind == Kind.ZENITH_ANGLE)
    return np.isin(pointings(rows), pointings(zeniths)[turned[zeniths]])


def _by_coordinates(network: Network, rows: Ints, guess: Bools) -> Bools:
    """The guess, corrected where it would point a sight away from its target."""
    table, sets = network.observations, network.orientations[rows]
    places = in_metres(network, network.coordinates)
    sights = places[table.end[rows], None, :2] - places[table.start[rows], None, :2]
    zeros = np.nan_to_num(np.exp(1j * (bearing(sights, network.compass)[0] - table.value[rows] + np.pi * guess)))
    line = np.exp(0.5j * np.arctan2(np.bincount(sets, (zeros**2).imag), np.bincount(sets, (zeros**2).real)))
    along = (zeros / line[sets]).real
    return np.asarray(guess ^ (along * np.where(np.bincount(sets, along) < 0, -1, 1)[sets] < -0.9))
