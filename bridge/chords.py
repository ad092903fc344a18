"""A curved network of distances as the flat one of its chords, which has the same residuals."""

from dataclasses import replace

import numpy as np

from geodesy.adjustment.result import Adjustment
from geodesy.model.network import Network
from geodesy.model.observations import Kind
from normal.common.arrays import norms
from normal.common.errors import InputError
from normal.common.names import pick
from normal.common.wording import quote_names


def chords_of(result: Adjustment) -> Network:
    """In space, in the horizon at its middle; in the plane, on a chart. Each length keeps its misclosure."""
    network, marks = result.network, result._marks
    table, spatial = network.observations, network.observations.of(Kind.SLOPE_DISTANCE).any()
    places = marks.tangent(np.zeros(len(network.points), np.intp))[0] if spatial else marks.charted()[:, :2]
    fixed, datum = network.fixed[:, : places.shape[1]], network.datum[:, : places.shape[1]]
    if (partly := fixed.any(axis=1) & ~fixed.all(axis=1) & network.observed.any(axis=1)).any():
        raise InputError(
            f"{quote_names(pick(network.points, partly))}: a point that is held along only some of its own axes has no "
            "analogue on a curved earth, since those axes are tilted; hold all of them, or none"
        )
    lengths = norms(places[table.end] - places[table.start]) - result.residuals
    kind = np.full(len(table), Kind.SLOPE_DISTANCE if spatial else Kind.DISTANCE)
    table = replace(table, kind=kind, value=lengths, from_height=np.zeros(1), to_height=np.zeros(1))
    start = places - np.nan_to_num(result.corrections[:, : places.shape[1]]) * ~fixed
    settings = network.sigma0, network.sigma_used, network.confidence, network.tolerance
    return Network(network.points, start, table, fixed, datum, network.axes, network.clockwise, *settings)
