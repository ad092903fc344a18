"""One model of the geoid for all epochs, since a change of the model would look like a change of heights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geodesy.model.network import Network
from normal.common.arrays import Floats, Ints
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.wording import quote_names

_COLUMNS = ("geoid", "xi", "eta")


def with_one_geoid(networks: Sequence[Network], rows: Sequence[Ints], names: Names) -> tuple[list[Network], list[str]]:
    """The epochs, in which each point has the values of the first that gives any; and a warning if that changed one.

    `rows` are each epoch's points among those of all.
    """
    grid = next((network.geoid_grid for network in networks if network.geoid_grid), "")
    shared = {name: _first_given([getattr(network, name) for network in networks], rows) for name in _COLUMNS}
    found, changed = [], []
    for network, own_rows, name in zip(networks, rows, names, strict=True):
        values = {column: shared[column][own_rows] for column in _COLUMNS}
        differing = {column: new for column, new in values.items() if _differ(getattr(network, column), new)}
        if not differing and network.geoid_grid == grid:
            found.append(network)
            continue
        lacking = np.isnan(values["geoid"]) & network.observed.any(axis=1)
        if "geoid" in differing and not grid and lacking.any():
            raise InputError(
                f"{name}: another epoch gives geoid heights, but none gives those of "
                f"{quote_names(pick(network.points, lacking))}; give every epoch the same geoid"
            )
        found.append(replace(network, geoid_grid=grid, **differing))  # type: ignore[arg-type]
        changed.append(name)
    if not changed:
        return found, []
    return found, [f"the epochs' geoids differ, which is no movement; {quote_names(changed)} got that of the others"]


def _first_given(columns: Sequence[Floats], rows: Sequence[Ints]) -> Floats:
    values = np.full(max(own.max(initial=-1) for own in rows) + 1, np.nan)
    for column, own in zip(columns, rows, strict=True):
        if column.size:
            values[own] = np.where(np.isnan(values[own]), column, values[own])
    return values


def _differ(own: Floats, shared: Floats) -> bool:
    return not np.array_equal(own if own.size else np.full(len(shared), np.nan), shared, equal_nan=True)
