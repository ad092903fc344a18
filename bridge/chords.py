"""Replace a network of distances on a curved earth by a flat one that has the same residuals.

A truss lives in flat space, so `to_truss` and `compare` first pass a curved network through `chord_network`.
"""

from dataclasses import replace

import numpy as np

from geodesy.adjustment.result import Adjustment, positions_of
from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from normal.common.arrays import norms
from normal.common.errors import InputError
from normal.common.names import pick
from normal.common.wording import quote_names


def chord_network(result: Adjustment) -> Network:
    """Return the flat network whose distances are the straight lines between the adjusted points.

    Slope distances give a spatial network in the local horizon at its middle, and horizontal ones a plane network on a
    stereographic projection. Each distance keeps its residual, and each point its correction.
    """
    network = result.network
    positions = positions_of(result)
    table = network.observations
    spatial = network.observations.of(Kind.SLOPE_DISTANCE).any()
    adjusted = (
        positions.to_tangent_frames(np.zeros(len(network.points), np.intp))[0]
        if spatial
        else positions.to_stereographic()[:, :2]
    )
    fixed = network.fixed[:, : adjusted.shape[1]]
    datum = network.datum[:, : adjusted.shape[1]]
    partly_fixed = fixed.any(axis=1) & ~fixed.all(axis=1) & network.observed.any(axis=1)
    if partly_fixed.any():
        raise InputError(
            f"{quote_names(pick(network.points, partly_fixed))}: a point that is held along only some of its own axes "
            "has no analogue on a curved earth, since those axes are tilted; hold all of them, or none"
        )
    lengths = norms(adjusted[table.end] - adjusted[table.start]) - result.residuals
    kind = np.full(len(table), Kind.SLOPE_DISTANCE if spatial else Kind.DISTANCE)
    table = replace(table, kind=kind, value=lengths, from_height=np.zeros(1), to_height=np.zeros(1))
    provisional = adjusted - np.nan_to_num(result.corrections[:, : adjusted.shape[1]]) * ~fixed
    return Network(
        network.points,
        provisional,
        table,
        fixed,
        datum,
        axes=network.axes,
        clockwise=network.clockwise,
        sigma0=network.sigma0,
        sigma_used=network.sigma_used,
        confidence=network.confidence,
        tolerance=network.tolerance,
    )
