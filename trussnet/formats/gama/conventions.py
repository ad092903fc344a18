"""What the reader and the writer of GNU Gama files must agree on: tags, units, ids, and one fault of Gama's."""

import re

import numpy as np

from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from normal.common.arrays import Ints
from normal.common.units import RADIANS
from trussnet.formats.common.vector_kinds import COORDINATE, DIFFERENCE

# By the tag of an observation: its kind. The components of vectors and of observed points go by the tags of `grammar`.
KINDS = {
    "distance": Kind.DISTANCE,
    "s-distance": Kind.SLOPE_DISTANCE,
    "direction": Kind.DIRECTION,
    "angle": Kind.ANGLE,
    "azimuth": Kind.AZIMUTH,
    "z-angle": Kind.ZENITH_ANGLE,
    "dh": Kind.HEIGHT_DIFF,
    "dx": Kind.DX,
    "dy": Kind.DY,
    "dz": Kind.DZ,
    "coordinate-x": Kind.COORDINATE_X,
    "coordinate-y": Kind.COORDINATE_Y,
    "coordinate-z": Kind.COORDINATE_Z,
}
MARK_TO_MARK = Kind.HEIGHT_DIFF, *DIFFERENCE, *COORDINATE  # Gama applies no height of instrument or target to these
# By the unit of a value ("" for a length): the metres or radians in the unit of its stdev, which is mm, cc or seconds.
STDEV_UNITS = {"": 1e-3, "gon": RADIANS["gon"] / 1e4, "dms": RADIANS["dms"] / 3600}
SIGMA0 = 10.0  # Gama's default for sigma-apr, the a priori sigma of unit weight


def mishandled_covariances(network: Network) -> Ints:
    """The rows of the covariances that Gama gets wrong.

    If the axes and the angles differ in handedness, it mirrors y, but leaves the sign of covariances between y and the
    rest.
    """
    pairs = network.observations.covariances
    mirrored = network.observations.of(Kind.DY, Kind.COORDINATE_Y)
    handedness_differs = np.linalg.det(network.compass) > 0
    return np.flatnonzero(handedness_differs & (mirrored[pairs.first] != mirrored[pairs.second]) & (pairs.value != 0))


def normalise_id(name: str) -> str:
    """An id as Gama compares it, with each run of blanks as one."""
    return re.sub(r"[ \t\r\n]+", " ", name) if not name.isalnum() else name
