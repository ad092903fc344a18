"""Changed copies of a valid network, made without the constructor's checks.

The searches for blunders try hundreds of variants of one network, and checking each would cost more than solving it.
Every such copy is made here, by a function that says what it changes. The caller answers for the new values having the
right shape.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from geodesy.crs.operations import FrameChange
from geodesy.model.network import GEOID_COLUMNS, Network
from geodesy.model.observations import Observations
from normal.common.arrays import Bools, Floats, Ints, replace_unvalidated


def with_coordinates(network: Network, coordinates: Floats) -> Network:
    """With other coordinates (points, dim). NaN asks for a provisional one to be computed."""
    return replace_unvalidated(network, coordinates=coordinates)


def with_columns(network: Network, **columns: Any) -> Network:
    """With other columns of the observations, such as `value` or `sigma`, for the same rows."""
    return replace_unvalidated(network, observations=replace(network.observations, **columns))


def with_points_freed(network: Network, points: Bools) -> Network:
    """With these points (points,) no longer fixed."""
    return replace_unvalidated(network, fixed=network.fixed & ~points[:, None])


def with_all_declared(network: Network) -> Network:
    """Without the marks of undeclared points, once those points have been left out."""
    return replace_unvalidated(network, undeclared=np.empty(0))


def with_convention(network: Network, **settings: str | bool | Floats) -> Network:
    """With another `axes`, `clockwise`, `crs` or `geoid`, to try whether the observations fit that better."""
    return replace_unvalidated(network, **settings)


def with_frame_changes(network: Network, changes: tuple[FrameChange, ...]) -> Network:
    """With this record of how its GNSS measurements were brought into its frame."""
    return replace_unvalidated(network, _frames=changes)


def with_duplicated_points(network: Network, originals: Ints) -> Network:
    """With a further point after the last for each of `originals`: free, without coordinates, and at the same geoid."""
    new_rows = ((0, len(originals)), (0, 0))
    names = [f"{network.points[point]} ({number})" for number, point in enumerate(originals.tolist())]
    geoid_columns = {name: getattr(network, name) for name in GEOID_COLUMNS}
    return replace_unvalidated(
        network,
        points=(*network.points, *names),
        coordinates=np.pad(network.coordinates, new_rows, constant_values=np.nan),
        fixed=np.pad(network.fixed, new_rows),
        datum=np.pad(network.datum, new_rows),
        **{name: np.r_[column, column[originals]] for name, column in geoid_columns.items() if column.size},
    )


def on_flat_earth(network: Network, coordinates: Floats, observations: Observations) -> Network:
    """With these plane coordinates and observations, and no model of the earth."""
    return replace_unvalidated(
        network,
        coordinates=coordinates,
        observations=observations,
        crs="",
        radius=None,
        geoid_grid="",
        **dict.fromkeys(GEOID_COLUMNS, np.empty(0)),
    )


def observes_same_unknowns(reduced: Network, network: Network) -> bool:
    """Whether `reduced`, which is `network` without some observations, still observes every free coordinate."""
    return bool(((reduced.observed == network.observed) | network.fixed).all())
