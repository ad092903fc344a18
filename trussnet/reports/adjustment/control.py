"""How the control points that were weighted, and not held, have fared."""

import numpy as np

from geodesy import Adjustment, Kind
from normal.common.arrays import AXES
from normal.common.names import pick
from trussnet.render.summary import Cells, Listing, largest, written

TITLE = "Control points: adjusted minus given"


def listing(result: Adjustment, most: int) -> Listing:
    """The worst first. A coordinate that is observed twice shows its last value."""
    network, tests = result.network, result.reliability
    table = network.observations
    rows = np.flatnonzero(table.of(Kind.COORDINATE_X, Kind.COORDINATE_Y, Kind.COORDINATE_Z) & (not result.plan))
    points, own = np.unique(table.start[rows], return_inverse=True)
    shifts, sigmas = np.full((2, len(points), 3), np.nan)
    at = own, table.kind[rows] - Kind.COORDINATE_X
    shifts[at], sigmas[at] = result.residuals[rows], table.sigma[rows]
    statistics = np.full(len(points), np.nan)
    np.fmax.at(statistics, own, np.abs(tests.statistics[rows]))
    shown, axes = largest(np.nan_to_num(statistics), most), np.unique(at[1]).tolist()
    columns: Cells = {"point": pick(network.points, points[shown])}
    for heading, values in (("d{} [mm]", shifts), ("given s{} [mm]", sigmas)):
        columns |= {heading.format(AXES[axis]): written(1e3 * values[shown, axis], ".1f") for axis in axes}
    columns["statistic"] = written(statistics[shown], ".2f")
    suspect = np.isin(points[shown], table.start[np.intersect1d(rows, tests.suspects)])
    columns |= {"remark": pick(("", "suspect"), 1 * suspect)} if suspect.any() else {}
    return Listing(TITLE, columns, len(points), ("point", "remark"))
