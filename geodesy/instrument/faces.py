"""Find the readings that were made in the telescope's second face, and reduce them to the first.

In the second face a direction reads half a turn more, and a zenith angle z reads a full turn minus z. A file may state
each row's face in `Observations.faces`. Where it does not, the readings themselves show it.
"""

import numpy as np

from geodesy.earth.positions import in_metres
from geodesy.model.formulas import bearing
from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from geodesy.model.observations import AS_READ, Observations, wrap_angle
from normal.common.arrays import Bools, Floats, Ints
from normal.common.groupby import cumulative_count
from normal.common.units import RADIANS

FACE_TOLERANCE = RADIANS["gon"]  # the most by which the two faces' readings of one target may miss half a turn
_OPPOSITE = -0.9  # the cosine beyond which a sight clearly points away from its target, even with rough coordinates


def marked_as(observations: Observations, face: str) -> Bools:
    """(observations,) the rows whose stated face is this one; "" selects those that state none."""
    if not observations.faces:
        return np.full(len(observations), not face)
    return np.fromiter(map(face.__eq__, observations.faces), bool, len(observations))


def second_face(network: Network) -> Bools:
    """(observations,) the readings that stand as the second face gave them.

    A zenith angle is one if it exceeds half a turn, and a direction if its row says so. A set of directions without
    stated faces holds both if two of its readings to one target are half a turn apart. Which of them is the second
    follows from the coordinates, or else from the zenith angles of the same pointings, or else it is the later one.
    """
    observations = network.observations
    is_second = observations.of(Kind.ZENITH_ANGLE) & (wrap_angle(observations.value) < 0)
    directions = (observations.kind == Kind.DIRECTION) & ~np.isnan(observations.value)
    is_second |= directions & marked_as(observations, AS_READ)
    rows = np.flatnonzero(directions & marked_as(observations, ""))
    if not len(rows):
        return is_second
    sets, readings = network.orientations[rows], observations.value[rows]
    sight_keys = sets * len(network.points) + observations.end[rows]
    _, first_of_sight, sights = np.unique(sight_keys, return_index=True, return_inverse=True)
    first = first_of_sight[sights]
    opposite_to_first = is_half_turn(readings - readings[first])
    if not opposite_to_first.any():
        return is_second
    by_zenith = _faces_of_zenith_angles(network, rows, is_second)
    # Zenith angles that were reduced to the first face do not change where the directions do, and tell nothing.
    zenith_changed_face = by_zenith != by_zenith[first]
    zeniths_agree = np.bincount(sights, zenith_changed_face != opposite_to_first) == 0
    guess = np.where(zeniths_agree[sights], by_zenith, opposite_to_first)
    has_both_faces = np.isin(sets, sets[opposite_to_first])
    is_second[rows[has_both_faces]] = _correct_by_coordinates(network, rows[has_both_faces], guess[has_both_faces])
    return is_second


def is_half_turn(angles: Floats) -> Bools:
    """Whether differences of readings are what a change of face would give."""
    return np.abs(wrap_angle(angles + np.pi)) < FACE_TOLERANCE


def in_first_face(network: Network) -> Floats:
    """(observations,) the values as the first face would have read them."""
    observations = network.observations
    values = observations.value
    reduced = np.where(observations.kind == Kind.DIRECTION, values - np.pi, -values) % (2 * np.pi)
    return np.where(second_face(network), reduced, values)


def directions_of_unknown_face(network: Network) -> Ints:
    """The rows of the sets in which neither a stated face nor a zenith angle shows the second face."""
    observations = network.observations
    rows = np.flatnonzero((observations.kind == Kind.DIRECTION) & marked_as(observations, ""))
    if not len(rows):
        return rows
    sets = network.orientations[rows]
    shown_second = _faces_of_zenith_angles(network, rows, wrap_angle(observations.value) < 0)
    return rows[~np.isin(sets, sets[shown_second])]


def _faces_of_zenith_angles(network: Network, directions: Ints, is_second: Bools) -> Bools:
    """For each of these rows, whether its zenith angle is marked in `is_second`.

    The n-th direction along a sight belongs with the n-th zenith angle along it.
    """
    observations = network.observations

    def pointing_keys(rows: Ints) -> Ints:
        sights = observations.start[rows] * len(network.points) + observations.end[rows]
        return sights * len(observations) + cumulative_count(sights)

    zeniths = np.flatnonzero(observations.kind == Kind.ZENITH_ANGLE)
    return np.isin(pointing_keys(directions), pointing_keys(zeniths)[is_second[zeniths]])


def _correct_by_coordinates(network: Network, directions: Ints, guess: Bools) -> Bools:
    """The guessed faces of these rows, reversed where they would point a sight away from its target."""
    observations, sets = network.observations, network.orientations[directions]
    places = in_metres(network, network.coordinates)
    sights = places[observations.end[directions], None, :2] - places[observations.start[directions], None, :2]
    orientations = bearing(sights, network.compass)[0] - observations.value[directions] + np.pi * guess
    # Each reading's own orientation as a unit vector, or zero without coordinates. A wrong guess reverses it.
    vectors = np.nan_to_num(np.exp(1j * orientations))
    # Doubled angles are blind to that, so their mean gives each set's axis. The majority gives its sense.
    doubled = vectors**2
    axes = np.exp(0.5j * np.arctan2(np.bincount(sets, doubled.imag), np.bincount(sets, doubled.real)))
    cosines = (vectors / axes[sets]).real
    senses = np.where(np.bincount(sets, cosines) < 0, -1, 1)
    return np.asarray(guess ^ (cosines * senses[sets] < _OPPOSITE))
