"""The listings of a deformation analysis: which rows each shows, and under what title.

The columns of points, lines and cells are declared in `columns.py`, which also explains a point's two shifts. A point
whose statistic is NaN could not be tested, and is in no listing.
"""

import numpy as np

from geodesy import Monitoring
from normal.common.arrays import Floats, Ints
from normal.common.names import pick
from trussnet.render.columns import HTML, TERMINAL, Output, make_listing
from trussnet.render.formatting import format_fixed, format_number, format_vectors
from trussnet.render.listing import PAGE_ROWS, TERMINAL_ROWS, Cells, Listing, drop_empty_columns, largest_rows
from trussnet.reports.monitoring import columns
from trussnet.reports.monitoring.columns import mark_points, relative_distances

MOST_MOVED = 40  # the terminal lists every moved point, up to so many
TERMINAL_STRAINS = 5
MOVED_FIRST = 1e6  # added to a moved point's shift, to rank it above any stable point's statistic


def terminal_listings(result: Monitoring) -> list[Listing]:
    """List the moved points, the most strained lines and cells, and the epochs."""
    point_count = max(TERMINAL_ROWS, min(len(result.moved), MOST_MOVED))
    return [
        _relative_shifts(result, TERMINAL, point_count),
        _line_strains(result, TERMINAL, TERMINAL_STRAINS),
        _cell_strains(result, TERMINAL, TERMINAL_STRAINS),
        _epochs(result),
    ]


def page_listings(result: Monitoring) -> list[Listing]:
    """List the same at length, and also each point's history and its shift in the datum."""
    return [
        _relative_shifts(result, HTML, PAGE_ROWS),
        _history(result),
        _datum_shifts(result),
        _line_strains(result, HTML, PAGE_ROWS),
        _cell_strains(result, HTML, PAGE_ROWS),
        _epochs(result),
    ]


def _tested_points(result: Monitoring, sizes: Floats, most: int) -> Ints:
    """Return the rows of the tested points with the largest sizes (points,)."""
    return largest_rows(np.where(np.isnan(result.statistics), np.nan, sizes), most)


def _relative_shifts(result: Monitoring, output: Output, most: int) -> Listing:
    """List the moved points by their shifts, and then the stable ones by their statistics."""
    moved = mark_points(result, result.moved)
    rows = _tested_points(result, np.where(moved, relative_distances(result) + MOVED_FIRST, result.statistics), most)
    return make_listing(
        [columns.POINT_ID, columns.RELATIVE_SHIFT, *columns.TEST_COLUMNS],
        result,
        output,
        rows,
        key="relative-shifts",
        title=(
            "Shifts against the stable neighbours; a point moved if its statistic exceeds 1, and its shift then leaves "
            f"its ellipsoid ({100 * result.confidence:g} % for all together)"
        ),
        total=len(result.points),
        item="point",
        order="moved",
        flagged=moved[rows].tolist(),
    )


def _datum_shifts(result: Monitoring) -> Listing:
    """List the shifts in the datum of all reference points."""
    return make_listing(
        columns.DATUM_LISTING_COLUMNS,
        result,
        HTML,
        _tested_points(result, columns.datum_distances(result), PAGE_ROWS),
        key="datum-shifts",
        title=(
            f"Shifts in the datum of the whole reference, each with its own {100 * result.confidence:g} % ellipsoid; "
            "these include errors that neighbours share, so they decide no verdict"
        ),
        total=len(result.points),
        item="point",
        order="most shifted",
    )


def _history(result: Monitoring) -> Listing:
    """List each point's relative shift in every epoch after the first."""
    rows = _tested_points(result, relative_distances(result), PAGE_ROWS)
    cells: Cells = {"point": pick(result.points, rows)}
    for epoch, shifts in zip(result.names[1:], result.relative.displacement_history[1:], strict=True):
        for component, texts in format_vectors("d{}", 1e3 * shifts[rows], ".1f").items():
            cells[f"{epoch}: {component}"] = texts
    return Listing(
        key="history",
        title="Each point's shift by epoch [mm]",
        columns=drop_empty_columns(cells),
        total=len(result.points),
        left=("point",),
        item="point",
        rows=rows.tolist(),
        order="most moved",
    )


def _line_strains(result: Monitoring, output: Output, most: int) -> Listing:
    """List the lines by their strains, the significant ones first."""
    lines = result.line_strains
    return make_listing(
        columns.LINE_COLUMNS,
        result,
        output,
        largest_rows(np.abs(lines.strains) + lines.significant, most),  # a strain is far below 1
        key="lines",
        title="Most strained lines",
        total=len(lines.ends),
        item="member",
        order="most strained",
    )


def _cell_strains(result: Monitoring, output: Output, most: int) -> Listing:
    """List the cells by their largest principal strains, the significant ones first."""
    cells = result.cell_strains
    rows = largest_rows(np.abs(cells.principal).max(axis=1) + cells.significant, most)
    title = f"Most strained {'tetrahedra' if cells.corners.shape[1] == 4 else 'triangles'}: principal strains"
    return make_listing(columns.CELL_COLUMNS, result, output, rows, key="cells", title=title, total=len(cells.corners))


def _epochs(result: Monitoring) -> Listing:
    """List each epoch's own adjustment, and its congruence test against the first."""
    epochs = result.epochs
    cells: Cells = {
        "epoch": result.names,
        "points": [f"{int(epoch.network.observed.any(axis=1).sum()):,}" for epoch in epochs],
        "observations": [f"{len(epoch.residuals):,}" for epoch in epochs],
        "defect": [str(epoch.defect) for epoch in epochs],
        "dof": [f"{epoch.dof:,}" for epoch in epochs],
        "sigma0 ratio": format_fixed([epoch.sigma0_aposteriori / epoch.network.sigma0 for epoch in epochs], ".3g"),
        "suspects": [str(len(epoch.reliability.suspects)) for epoch in epochs],
        "dropped": [str(len(epoch.dropped)) for epoch in epochs],
        "congruence statistic": ["", *(format_number(test.statistic, 3) for test in result.congruence)],
        "critical value": ["", *(f"{test.critical_value:.2f}" for test in result.congruence)],
    }
    return Listing(key="epochs", title="Epochs, each as a free network", columns=cells, left=("epoch",))
