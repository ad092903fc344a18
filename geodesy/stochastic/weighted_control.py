"""Control points that are weighted and tested, instead of held: their given coordinates become observations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geodesy.model.kinds import OWN_COORDINATES
from geodesy.model.network import Network
from geodesy.model.observations import COLUMNS, COSTS, Observations
from normal.common.arrays import AXES, Floats
from normal.common.checks import ProblemList, as_readonly_array, require_type, rows_of
from normal.common.errors import InputError
from normal.common.names import Id, Names


def with_control(network: Network, sigmas: Mapping[Id, float | Sequence[float | None]]) -> Network:
    """Turn the given coordinates of some points into observations, and free them.

    Parameters
    ----------
    network : Network
        Its observations must have sigmas.
    sigmas : mapping
        For each control point, standard deviations in metres: one for each axis, with None for an axis that stays as
        it is, or a single one. That serves the point's fixed axes, or if it has none, all its given coordinates.

    Returns
    -------
    Network
        With one further observation for each such coordinate, after the others.

    Raises
    ------
    InputError
        If a point is not known, a sigma is negative, or its coordinate is not given.

    Examples
    --------
    >>> network = Network.build({"A": (0, 0), "B": (100, 0)}, [("A", "B", 100.0)], sigma=0.002, fix={"A": "xy"})
    >>> with_control(network, {"A": 0.005}).observations
    Observations(3 rows: distance, coordinate-x, coordinate-y)
    """
    require_type(network, Network, "network", "a Network")
    require_type(sigmas, Mapping, "sigmas", "a mapping from names to standard deviations")
    by_axis = np.full(network.coordinates.shape, np.nan)
    by_point = np.full(len(network.points), np.nan)
    for point, sigma in zip(rows_of(sigmas, network.points, "point"), sigmas.values(), strict=True):
        if isinstance(sigma, Sequence | np.ndarray):
            by_axis[point] = as_readonly_array(sigma, "sigmas", (network.dim,), float)
        else:
            by_point[point] = as_readonly_array(sigma, "sigmas", (), float)
    return weight_control_points(network, by_axis, by_point)


def weight_control_points(network: Network, by_axis: Floats, by_point: Floats) -> Network:
    """As `with_control`, from arrays.

    `by_axis` (points, dim) outranks `by_point` (points,); NaN or 0 changes nothing.
    """
    names = network.points
    given = ~np.isnan(network.coordinates)
    default_axes = np.where(network.fixed.any(axis=1, keepdims=True), network.fixed, given)
    sigmas = np.where(np.isnan(by_axis) & default_axes, by_point[:, None], by_axis)

    problems = ProblemList()
    problems.flag((sigmas < 0).any(axis=1), "points", lambda row: f"point {names[row]!r}: a sigma must not be negative")
    lacking = ((sigmas > 0) & ~given & network.observed).any(axis=1) | ((by_point > 0) & ~given.any(axis=1))
    text = "it has a sigma for a coordinate that is not given; give that, or remove the sigma"
    problems.flag(lacking, "points", lambda row: f"point {names[row]!r}: {text}")
    problems.raise_any()

    weighted = (sigmas > 0) & network.observed
    if not weighted.any():
        return network
    if not network.observations.has_sigmas:
        raise InputError("the points have sigmas, but the observations none; give them, as sigma_distance and the like")
    points, axes = np.nonzero(weighted)
    coordinates = Observations(
        kind=np.array(OWN_COORDINATES)[axes],
        start=points,
        end=np.full(len(axes), -1),
        value=network.coordinates[weighted],
        sigma=sigmas[weighted],
    )
    ids = tuple(f"{names[point]}.{AXES[axis]}" for point, axis in zip(points, axes, strict=True))
    return replace(
        network, observations=_append(network.observations, coordinates, ids), fixed=network.fixed & ~weighted
    )


def _append(observations: Observations, added: Observations, ids: Names) -> Observations:
    """Append rows that have neither texts nor costs. An optional column that `observations` lacks stays away."""
    columns: dict[str, Any] = {"covariances": observations.covariances}
    for name in COLUMNS:
        column = getattr(observations, name)
        if not len(column):
            continue
        if isinstance(column, tuple):
            columns[name] = column + (ids if name == "ids" else ("",) * len(added))
        else:
            columns[name] = np.r_[column, np.full(len(added), np.nan) if name in COSTS else getattr(added, name)]
    return Observations(**columns)
