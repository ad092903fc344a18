"""The report of `geodesy.compare_adjustments`: two designs or solutions of the same points, side by side.

It shows the precision and reliability of each, and each common point's *shift*: its place in the second minus that in
the first. A shift is significant if it lies outside the confidence ellipsoid of two independent solutions.
"""

import numpy as np

from geodesy import AdjustmentComparison
from geodesy.comparison import StoredAdjustment
from geodesy.quality.reliability import UNCONTROLLED
from normal.common.arrays import Floats, norms
from normal.common.names import pick
from normal.common.wording import count_of
from trussnet.render.chart import Chart
from trussnet.render.columns import (
    CSV,
    FILES,
    HTML,
    JSON,
    LISTINGS,
    MILLIMETRES,
    TERMINAL,
    Column,
    csv_columns,
    json_columns,
    make_listing,
)
from trussnet.render.formatting import format_number
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.listing import Cells, Listing, largest_rows, page_rows
from trussnet.render.report import Report
from trussnet.render.scene import BLUE, GREY, INK, ORANGE, RED, SKY, Scene, View
from trussnet.render.tables import Table

MORE_PRECISE = 0.999  # a major semi-axis below this share of the other's counts as smaller, and not as the same
LARGE_SHIFT = 8  # times the largest semi-axis; at one scale with such a shift, the ellipses would vanish
# The measures of one adjustment, by their JSON keys: each one's label in the listing, and the factor to its unit.
MEASURES = {
    "observation_count": ("observations", 1),
    "dof": ("degrees of freedom", 1),
    "m0": ("m0", 1),
    "largest_semi_axis": ("largest major semi-axis [mm]", 1e3),
    "mean_semi_axis": ("mean major semi-axis [mm]", 1e3),
    "least_redundancy": ("least redundancy number", 1),
    "mean_redundancy": ("mean redundancy number", 1),
    "uncontrolled_count": ("uncontrolled observations", 1),
}


def _shift_lengths(result: AdjustmentComparison) -> Floats:
    """(points,) the length of each shift, along the axes that both adjustments have."""
    return norms(np.nan_to_num(result.shifts))


def _majors(result: AdjustmentComparison, side: int) -> Floats:
    """(points,) the major semi-axes in the first adjustment (`side` 0) or the second (1)."""
    return result.ellipsoids[side].semi_axes[:, 0]


POINT_COLUMNS: list[Column[AdjustmentComparison]] = [
    Column("id", lambda result: result.points, CSV | LISTINGS, label="point"),
    Column("shift", lambda result: result.shifts, FILES | LISTINGS, unit=MILLIMETRES, format=".1f", csv_key="d{axis}"),
    Column("distance", _shift_lengths, FILES | HTML, label="shift", unit=MILLIMETRES, format=".1f"),
    Column("significant", lambda result: result.significant, FILES),
    Column("first_semi_axes", lambda result: result.ellipsoids[0].semi_axes, JSON),
    Column("second_semi_axes", lambda result: result.ellipsoids[1].semi_axes, JSON),
    Column("first_a", lambda result: _majors(result, 0), CSV | LISTINGS, unit=MILLIMETRES, format=".2f"),
    Column("second_a", lambda result: _majors(result, 1), CSV | LISTINGS, unit=MILLIMETRES, format=".2f"),
    Column("remark", lambda result: pick(("", "significant"), result.significant.astype(np.intp)), LISTINGS),
]
POINTS_TITLE = "Shifts, second minus first, and major semi-axes a"


class AdjustmentComparisonReport(Report):
    """Presents an `AdjustmentComparison`."""

    kind = "contrast"
    heading = "Two solutions compared"

    def __init__(self, result: AdjustmentComparison) -> None:
        self.result = result
        self.result_diagnostics = result.diagnostics
        self.shift_lengths = _shift_lengths(result)
        self.majors = _majors(result, 0), _majors(result, 1)
        self.measures = {
            "first": _measure_adjustment(result.first, self.majors[0]),
            "second": _measure_adjustment(result.second, self.majors[1]),
        }

    def json_fields(self) -> Document:
        """Give the measures of both adjustments, and the common points."""
        points = Rows(json_columns(POINT_COLUMNS, self.result), Texts(self.result.points).whole())
        return {"confidence": self.result.confidence, **self.measures, "points": points}

    def tables(self) -> dict[str, Table]:
        return {"shifts": [csv_columns(POINT_COLUMNS, self.result)]}

    def summary_lines(self) -> list[str]:
        """Say which adjustment is the more precise, and give the largest shift."""
        result = self.result
        first, second = self.majors
        better = int((second < MORE_PRECISE * first).sum())
        worse = int((first < MORE_PRECISE * second).sum())
        farthest = self.shift_lengths.argmax()
        return [
            f"Of {count_of(len(result.points), 'common point')}, the second is more precise at {better:,} "
            f"and less precise at {worse:,}.",
            f"Largest shift: {1e3 * self.shift_lengths[farthest]:.1f} mm, at point {result.points[farthest]!r}; "
            f"{self._count_significant()}.",
        ]

    def listings(self) -> list[Listing]:
        """List the measures, and the points that shifted most, or if none did, the least precise."""
        rows = largest_rows(self.shift_lengths if self.shift_lengths.any() else np.maximum(*self.majors))
        total = len(self.result.points)
        points = make_listing(POINT_COLUMNS, self.result, TERMINAL, rows, key="points", title=POINTS_TITLE, total=total)
        return [self._list_measures(), points]

    def page_listings(self, view: View) -> list[Listing]:
        """List the measures and all points, with the significant shifts flagged."""
        rows = page_rows(self.shift_lengths)
        points = make_listing(
            POINT_COLUMNS,
            self.result,
            HTML,
            rows,
            key="points",
            title=POINTS_TITLE,
            total=len(self.result.points),
            item="point",
            order="most shifted",
            flagged=self.result.significant[rows].tolist(),
        )
        return [self._list_measures(), points]

    def scenes(self, view: View) -> list[Scene]:
        """Draw a map with both sets of ellipses, and the shifts."""
        result = self.result
        no_lines = np.empty((0, 2), np.intp)
        chart = Chart.of(result.points, result.coordinates, no_lines, result.first.to_east_north, view.solid)
        scene = chart.scene
        majors = np.nan_to_num(self.majors).max(axis=0)
        sizes = np.maximum(majors, self.shift_lengths)
        room = scene.room_for(majors)
        if view.magnify or sizes.max() < LARGE_SHIFT * majors.max():
            ellipse_factor = scene.add_magnification("ellipses and shifts", sizes, room, view, INK, "m")
            shift_factor = ellipse_factor
        else:
            ellipse_factor = scene.add_magnification("ellipses", majors, room, view, ORANGE, "m")
            shift_factor = scene.add_magnification("shifts", sizes, 2 * room, view, RED, "m")
        scene.title = "Two solutions: standard ellipses and shifts"
        scene.ranks = sizes
        chart.add_note(self._count_significant())
        scene.add_ovals(ellipse_factor * chart.roots(result.ellipsoids[0]), "first", ORANGE)
        scene.add_ovals(ellipse_factor * chart.roots(result.ellipsoids[1]), "second", BLUE, filled=False)
        shifts = shift_factor * np.nan_to_num(result.shifts)
        significant = result.significant[:, None]
        chart.add_shifts(np.where(significant, 0.0, shifts), "shift", GREY, SKY)
        chart.add_shifts(np.where(significant, shifts, 0.0), "significant shift", RED)
        scene.add_marks(np.ones(len(shifts), bool), size=0.7)
        return [scene]

    def _count_significant(self) -> str:
        count = count_of(int(self.result.significant.sum()), "shift")
        return f"{count} significant at {100 * self.result.confidence:g} %"

    def _list_measures(self) -> Listing:
        """List the measures in rows, with a column for each adjustment."""
        columns: Cells = {"": [label for label, _ in MEASURES.values()]}
        for side, measures in self.measures.items():
            columns[side] = [
                f"{value:,}" if isinstance(value, int) else format_number(value * MEASURES[key][1], 3)
                for key, value in measures.items()
            ]
        return Listing("measures", "Precision and reliability", columns, left=("",))


def _measure_adjustment(adjustment: StoredAdjustment, majors: Floats) -> dict[str, float]:
    """The MEASURES of one adjustment, given its major semi-axes at the common points. Fixed points enter no mean."""
    redundancy = adjustment.redundancy
    return {
        "observation_count": len(redundancy),
        "dof": adjustment.dof,
        "m0": adjustment.m0,
        "largest_semi_axis": float(majors.max()),
        "mean_semi_axis": float(majors.sum() / max(np.count_nonzero(majors), 1)),
        "least_redundancy": float(redundancy.min()),
        "mean_redundancy": float(redundancy.mean()),
        "uncontrolled_count": int((redundancy < UNCONTROLLED).sum()),
    }
