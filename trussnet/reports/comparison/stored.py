"""Reading an adjustment back from the result.json that `trussnet adjust` wrote, for a comparison.

The file holds each point's coordinates and error ellipsoid, from which its covariance matrix is rebuilt.
"""

from pathlib import Path
from typing import Any

import numpy as np

from geodesy.comparison import StoredAdjustment
from geodesy.crs.systems import normals_of
from geodesy.earth.positions import in_metres
from geodesy.model.kinds import OWN_COORDINATES
from geodesy.model.network import Network
from geodesy.model.network_base import east_north
from geodesy.model.observations import Observations
from normal.common.arrays import AXES, Floats
from normal.common.errors import InputError
from trussnet.formats.stored_results import model_coordinates, read_result


def read_adjustment(path: Path) -> StoredAdjustment:
    """Read a stored adjustment. Raises InputError if the file is another result, or a part of it is missing."""
    document = read_result(path)
    try:
        return _parse_adjustment(document, path)
    except (KeyError, IndexError, TypeError, ValueError):
        remedy = "give that, or a network"
        raise InputError(f"{path}: this is not the whole result of `trussnet adjust`; {remedy}") from None


def _parse_adjustment(document: dict[str, Any], path: Path) -> StoredAdjustment:
    """Take what a comparison needs from the JSON document. One of another shape makes this raise a built-in error."""
    points = document["points"]
    covariances = _rebuild_covariances(points)
    redundancy = np.array([observation["redundancy"] for observation in document["observations"]], float)
    if not (np.isfinite(covariances).all() and len(points) and len(redundancy)):
        raise ValueError
    # A coordinate took part in the adjustment only if it has a standard deviation.
    stored = [[point[axis] if f"s{axis}" in point else None for axis in AXES] for point in points.values()]
    coordinates = model_coordinates(document, np.array(stored, float), path)
    geocentric = None
    if document.get("crs"):
        coordinates, geocentric = _place_on_earth(document, coordinates)
    return StoredAdjustment(
        points=tuple(points),
        coordinates=coordinates,
        covariances=covariances,
        to_east_north=east_north(document["axes"]),
        redundancy=redundancy.ravel(),
        dof=int(document["dof"]),
        defect=int(document["defect"]),
        m0=float(document[f"sigma0_{document['sigma_used']}"]),
        geocentric=geocentric,
    )


def _rebuild_covariances(points: dict[str, Any]) -> Floats:
    """(points, 3, 3) the covariance matrices, from the lengths and directions of the ellipsoids' semi-axes."""
    semi_axes = np.zeros((len(points), 3, 3))  # one vector a row
    for vectors, point in zip(semi_axes, points.values(), strict=True):
        directions = np.array(point["axes"], float)
        count, dim = directions.shape
        vectors[:count, :dim] = np.array(point["semi_axes"], float)[:, None] * directions
    return semi_axes.mT @ semi_axes


def _place_on_earth(document: dict[str, Any], coordinates: Floats) -> tuple[Floats, Floats]:
    """For a result with a crs: its coordinates (points, 3) in metres on a map, and the geocentric ones."""
    points = document["points"]
    # The conversions belong to a Network, and that needs an observation, though none is used.
    placeholder = Observations(np.array(OWN_COORDINATES[:1]), np.zeros(1, np.intp), np.full(1, -1))
    network = Network(tuple(points), coordinates, placeholder, axes=document["axes"], crs=document["crs"])
    geographic = np.nan_to_num(np.array([point["geographic"] for point in points.values()], float))
    geocentric = network.system.geocentric(normals_of(np.radians(geographic)), geographic[:, 2])
    return in_metres(network, coordinates), geocentric
