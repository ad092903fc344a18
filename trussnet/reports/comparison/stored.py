"""A stored adjustment, read back from its result.json."""

from pathlib import Path

import numpy as np

from geodesy.comparison import StoredAdjustment
from geodesy.crs.systems import normals_of
from geodesy.earth.positions import in_metres
from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from geodesy.model.network_base import east_north
from geodesy.model.observations import Observations
from normal.common.arrays import AXES
from normal.common.errors import InputError
from trussnet.formats.stored_results import model_coordinates, read_result


def outline(path: Path) -> StoredAdjustment:
    result = read_result(path)
    try:
        points = result["points"]
        coordinates = [[point[axis] if f"s{axis}" in point else None for axis in AXES] for point in points.values()]
        roots = np.zeros((len(points), 3, 3))
        for root, point in zip(roots, points.values(), strict=True):
            axes = np.array(point["axes"], float)
            root[: axes.shape[0], : axes.shape[1]] = np.array(point["semi_axes"], float)[:, None] * axes
        redundancy = np.array([row["redundancy"] for row in result["observations"]], float)
        if not (np.isfinite(roots).all() and len(points) and len(redundancy)):
            raise ValueError
        places, geocentric = model_coordinates(result, np.array(coordinates, float), path), None
        if crs := result.get("crs"):
            held = Observations(np.array([Kind.COORDINATE_X]), np.zeros(1, np.intp), np.full(1, -1))
            network = Network(tuple(points), places, held, axes=result["axes"], crs=crs)
            geographic = np.array([point["geographic"] for point in points.values()], float)
            heights = np.nan_to_num(geographic[:, 2])
            geocentric = network.system.geocentric(normals_of(np.radians(np.nan_to_num(geographic))), heights)
            places = in_metres(network, places)
        return StoredAdjustment(
            tuple(points),
            places,
            roots.mT @ roots,
            east_north(result["axes"]),
            redundancy.ravel(),
            int(result["dof"]),
            int(result["defect"]),
            float(result[f"sigma0_{result['sigma_used']}"]),
            geocentric,
        )
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(
            f"{path}: this is not the whole result of `trussnet adjust`; give that, or a network"
        ) from None
