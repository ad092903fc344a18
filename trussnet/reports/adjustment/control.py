"""The listing of weighted control points: how far the adjustment moved each from its given coordinates.

A weighted control point is not held fixed. Its given coordinates are observations, so their residuals are its shifts.
"""

import numpy as np

from geodesy import Adjustment
from geodesy.model.kinds import COMPONENTS, OWN_COORDINATES
from normal.common.arrays import AXES
from normal.common.names import pick
from trussnet.render.formatting import format_fixed
from trussnet.render.listing import Cells, Listing, largest_rows


def listing(result: Adjustment, most: int) -> Listing:
    """List the `most` points with the largest test statistics. A coordinate observed twice shows its last value."""
    table, tests = result.network.observations, result.reliability
    rows = np.empty(0, np.intp) if result.plan else np.flatnonzero(table.of(*OWN_COORDINATES))
    points, point_of_row = np.unique(table.start[rows], return_inverse=True)
    axis_of_row = COMPONENTS[table.kind[rows]]
    shifts, sigmas = np.full((2, len(points), len(AXES)), np.nan)
    shifts[point_of_row, axis_of_row] = result.residuals[rows]
    sigmas[point_of_row, axis_of_row] = table.sigma[rows]
    statistics = np.full(len(points), np.nan)  # the largest of each point's coordinates
    np.fmax.at(statistics, point_of_row, np.abs(tests.statistics[rows]))

    shown = largest_rows(np.nan_to_num(statistics), most)
    columns: Cells = {"point": pick(result.network.points, points[shown])}
    for heading, values in (("d{} [mm]", shifts), ("given s{} [mm]", sigmas)):
        for axis in np.unique(axis_of_row).tolist():
            columns[heading.format(AXES[axis])] = format_fixed(1e3 * values[shown, axis], ".1f")
    columns["statistic"] = format_fixed(statistics[shown], ".2f")
    is_suspect = np.isin(points[shown], table.start[np.intersect1d(rows, tests.suspects)])
    if is_suspect.any():
        columns["remark"] = ["suspect" if suspect else "" for suspect in is_suspect]
    return Listing(
        key="control-points",
        title="Control points: adjusted minus given",
        columns=columns,
        total=len(points),
        left=("point", "remark"),
    )
