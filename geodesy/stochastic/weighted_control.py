"""Control points that are weighted and tested, instead of held."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace

import numpy as np

from geodesy.model.network import Network
from geodesy.model.observations import COSTS, Kind, Observations
from normal.common.arrays import AXES, Array, Floats, made
from normal.common.checks import ProblemList, as_readonly_array, require_type, rows_of
from normal.common.errors import InputError
from normal.common.names import Id


def with_control(network: Network, sigmas: Mapping[Id, float | Sequence[float | None]]) -> Network:
    """The network with the given coordinates of these points as further observations, and no longer fixed.

    Sigmas are in metres: one for each axis, or one for the point's fixed axes, or if it has none for all that it has.
    """
    require_type(network, Network, "network", "a Network")
    require_type(sigmas, Mapping, "sigmas", "a mapping from names to standard deviations")
    by_axis, for_all = np.full(network.coordinates.shape, np.nan), np.full(len(network.points), np.nan)
    for row, sigma in zip(rows_of(sigmas, network.points, "point"), sigmas.values(), strict=True):
        if isinstance(sigma, Sequence | np.ndarray):
            by_axis[row] = as_readonly_array(sigma, "sigmas", (network.dim,), float)
        else:
            for_all[row] = as_readonly_array(sigma, "sigmas", (), float)
    return weight_control_points(network, by_axis, for_all)


def weight_control_points(network: Network, by_axis: Floats, for_all: Floats) -> Network:
    """`by_axis` (points, dim) outranks `for_all` (points,). NaN or zero leaves a coordinate as it is."""
    table, names, given, findings = network.observations, network.points, ~np.isnan(network.coordinates), ProblemList()
    meant = np.where(network.fixed.any(axis=1, keepdims=True), network.fixed, given)
    sigmas = np.where(np.isnan(by_axis) & meant, for_all[:, None], by_axis)
    for wrong, text in (
        ((sigmas < 0).any(axis=1), "a sigma must not be negative"),
        (
            ((sigmas > 0) & ~given & network.observed).any(axis=1) | ((for_all > 0) & ~given.any(axis=1)),
            "it has a sigma for a coordinate that is not given; give that, or remove the sigma",
        ),
    ):
        findings.flag(wrong, "points", lambda i, text=text: f"point {names[i]!r}: {text}")  # type: ignore[misc]
    findings.raise_any()
    chosen = (sigmas > 0) & network.observed
    if not chosen.any():
        return network
    if np.isnan(table.sigma).any():
        raise InputError("the points have sigmas, but the observations none; give them, as sigma_distance and the like")
    points, axes = np.nonzero(chosen)
    added = Observations(
        Kind.COORDINATE_X + axes, points, np.full(len(axes), -1), network.coordinates[chosen], sigmas[chosen]
    )
    columns: dict[str, object] = {"covariances": table.covariances}
    for name in (field.name for field in fields(table) if field.name != "covariances"):
        old: Array | tuple[str, ...] = getattr(table, name)
        if isinstance(old, tuple):
            columns[name] = old and old + ("",) * len(axes)
        elif len(old):
            columns[name] = np.r_[old, np.full(len(axes), np.nan) if name in COSTS else getattr(added, name)]
    if table.ids:
        columns["ids"] = (
            *table.ids,
            *(f"{names[point]}.{AXES[axis]}" for point, axis in zip(points, axes, strict=True)),
        )
    return replace(network, observations=made(Observations, columns), fixed=network.fixed & ~chosen)
