"""Give all epochs one model of the geoid, since a change of the model would look like a change of heights."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geodesy import messages
from geodesy.model.network import GEOID_COLUMNS, Network
from normal.common.arrays import Floats, Ints
from normal.common.diagnostics import Diagnostic
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.wording import quote_names


def with_one_geoid(
    networks: Sequence[Network], point_rows: Sequence[Ints], names: Names
) -> tuple[list[Network], list[Diagnostic]]:
    """The epochs, in which each point has the values of the first that gives any; and a warning if that changed one.

    `point_rows` has, for each epoch, the rows of its points among those of all epochs. `names` are the epochs'.
    """
    grid = next((network.geoid_grid for network in networks if network.geoid_grid), "")
    shared = {column: _first_given([getattr(one, column) for one in networks], point_rows) for column in GEOID_COLUMNS}
    unified = []
    changed = []
    for network, rows, name in zip(networks, point_rows, names, strict=True):
        changes: dict[str, Any] = {
            column: values[rows]
            for column, values in shared.items()
            if _differs(getattr(network, column), values[rows])
        }
        lacking = np.isnan(shared["geoid"][rows]) & network.observed.any(axis=1)
        if "geoid" in changes and not grid and lacking.any():
            raise InputError(
                f"{name}: another epoch gives geoid heights, but none gives those of "
                f"{quote_names(pick(network.points, lacking))}; give every epoch the same geoid"
            )
        if changes or network.geoid_grid != grid:
            network = replace(network, geoid_grid=grid, **changes)
            changed.append(name)
        unified.append(network)
    return unified, [messages.GEOIDS_DIFFER(epochs=quote_names(changed))] if changed else []


def _first_given(columns: Sequence[Floats], point_rows: Sequence[Ints]) -> Floats:
    """(points of all epochs,) the first value that any epoch's column gives, or NaN. A column may be empty."""
    values = np.full(max(rows.max(initial=-1) for rows in point_rows) + 1, np.nan)
    for column, rows in zip(columns, point_rows, strict=True):
        if column.size:
            values[rows] = np.where(np.isnan(values[rows]), column, values[rows])
    return values


def _differs(column: Floats, shared: Floats) -> bool:
    return not np.array_equal(column if column.size else np.full(len(shared), np.nan), shared, equal_nan=True)
