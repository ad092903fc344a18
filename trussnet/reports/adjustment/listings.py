"""The listings of an adjusted network's observations and points: which rows each shows, and under what title.

The columns are declared in `columns.py`. The terminal lists the few worst rows, and the HTML page up to a few thousand.
"""

import numpy as np

from geodesy import Adjustment
from normal.common.arrays import Ints
from trussnet.render.columns import HTML, TERMINAL, make_listing
from trussnet.render.listing import Listing, largest_rows, page_rows
from trussnet.reports.adjustment import causes, columns
from trussnet.reports.adjustment.columns import AdjustmentSubject

LEAST_CONTROLLED_ROWS = 5
MEASURED_KEYS = ("residual", "statistic", "mark", "estimated_error")  # the columns that mean nothing in a plan


def statistic_name(result: Adjustment) -> str:
    """Name the residuals that are tested, which depends on the sigma0 that divides them."""
    return "studentised" if result.sigma_used == "aposteriori" else "normalised"


def scale_name(result: Adjustment) -> str:
    """Name the sigma0 that scales the ellipses."""
    return "a priori" if result.sigma_used == "apriori" else "a posteriori"


def terminal_listings(subject: AdjustmentSubject) -> list[Listing]:
    """List the largest residuals, the least controlled observations and the least precise points."""
    result = subject.result
    listings = []
    if result.dof > 1 and not result.plan:  # with one degree of freedom, all statistics are equal
        listings.append(_largest_residuals(subject))
    if result.dof:
        rows = largest_rows(-result.redundancy, LEAST_CONTROLLED_ROWS)
        hidden = ("place", *MEASURED_KEYS) if result.plan else ("place",)
        listings.append(_observations(subject, rows, "least-controlled", "Least controlled observations", hidden))
    is_new = result.adjusted.any(axis=1)
    points = make_listing(
        columns.POINT_COLUMNS,
        subject,
        TERMINAL,
        largest_rows(np.where(is_new, result.ellipsoids.semi_axes[:, 0], np.nan)),
        key="points",
        title=f"Least precise points, with their standard deviations and ellipses, {scale_name(result)}",
        total=int(is_new.sum()),
    )
    return [*listings, points]


def _largest_residuals(subject: AdjustmentSubject) -> Listing:
    """List the observations that a robust fit rejected, and then those with the largest test statistics."""
    result = subject.result
    title = (
        f"Largest {statistic_name(result)} residuals; * marks those above the critical value "
        f"{result.reliability.critical_value:.2f}"
    )
    if causes.has_suspect_group(result):
        title += ", and those of a suspect group"
    if result.rejected.any():
        title += ", and ** those without weight"
    sizes = np.abs(result.reliability.statistics)
    rows = largest_rows(np.where(result.rejected, sizes + np.nanmax(sizes, initial=0), sizes))
    return _observations(subject, rows, "largest-residuals", title)


def _observations(
    subject: AdjustmentSubject, rows: Ints, key: str, title: str, hidden: tuple[str, ...] = ()
) -> Listing:
    """List some observations in the terminal, without the columns whose keys are `hidden`."""
    shown = [column for column in columns.OBSERVATION_COLUMNS if column.key not in hidden]
    total = len(subject.table)
    return make_listing([*columns.NAME_COLUMNS, *shown], subject, TERMINAL, rows, key=key, title=title, total=total)


def page_points(subject: AdjustmentSubject) -> Listing:
    """List the points for the HTML page, the least precise first."""
    observed = subject.network.observed.any(axis=1)
    total = int(observed.sum())
    rows = page_rows(subject.result.ellipsoids.semi_axes[:, 0], observed)
    if any(subject.table.setups) and len(rows) == total:  # a field book's list of coordinates is for looking up
        rows = np.sort(rows)
    return make_listing(
        columns.POINT_COLUMNS,
        subject,
        HTML,
        rows,
        key="points",
        title="Points",
        total=total,
        item="point",
        order="least precise",
    )


def page_observations(subject: AdjustmentSubject) -> Listing:
    """List the observations for the HTML page, by their test statistics, or without any by their redundancy."""
    statistics = subject.result.reliability.statistics
    is_tested = not np.isnan(statistics).all()
    rows = page_rows(np.abs(statistics) if is_tested else -subject.result.redundancy)
    return make_listing(
        [*columns.NAME_COLUMNS, *columns.OBSERVATION_COLUMNS],
        subject,
        HTML,
        rows,
        key="observations",
        title="Observations",
        total=len(subject.table),
        item="member",
        order="most suspect" if is_tested else "least controlled",
        flagged=subject.flagged[rows].tolist(),
    )
