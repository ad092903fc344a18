"""Two designs or solutions, side by side."""

import numpy as np

from geodesy import Contrast
from geodesy.comparison import StoredAdjustment
from geodesy.quality.reliability import UNCONTROLLED
from normal.common.arrays import norms
from normal.common.names import pick
from trussnet.render.chart import Chart
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.mesh import Arrays
from trussnet.render.report import Report
from trussnet.render.scene import BLUE, GREY, INK, ORANGE, RED, SKY, Scene, View
from trussnet.render.sheet import Sheet, sheet_of, worst
from trussnet.render.summary import Cells, Listing, counted, figure, figures, largest, vectors, written
from trussnet.render.tables import Columns, Table, by_axis


class AdjustmentComparisonReport(Report):
    kind = "contrast"
    heading = "Two solutions compared"

    def __init__(self, result: Contrast) -> None:
        self.result, self.warnings = result, result.warnings
        self.majors = [ellipsoids.semi_axes[:, 0] for ellipsoids in result.ellipsoids]
        self.distances = norms(np.nan_to_num(result.shifts))

    def _side(self, side: StoredAdjustment, number: int) -> dict[str, float]:
        majors = self.majors[number]
        return {
            "observation_count": len(side.redundancy),
            "dof": side.dof,
            "m0": side.m0,
            "largest_semi_axis": float(majors.max()),
            "mean_semi_axis": float(majors.sum() / max(np.count_nonzero(majors), 1)),
            "least_redundancy": float(side.redundancy.min()),
            "mean_redundancy": float(side.redundancy.mean()),
            "uncontrolled_count": int((side.redundancy < UNCONTROLLED).sum()),
        }

    def json_fields(self) -> Document:
        result = self.result
        points: Arrays = {"shift": result.shifts, "distance": self.distances, "significant": result.significant}
        points |= {
            "first_semi_axes": result.ellipsoids[0].semi_axes,
            "second_semi_axes": result.ellipsoids[1].semi_axes,
        }
        return {
            "confidence": result.confidence,
            "first": self._side(result.first, 0),
            "second": self._side(result.second, 1),
            "points": Rows(points, Texts(result.points).at()),
        }

    def tables(self) -> dict[str, Table]:
        result = self.result
        columns: Columns = {"id": result.points, **by_axis("d{}", result.shifts), "distance": self.distances}
        columns |= {"significant": result.significant, "first_a": self.majors[0], "second_a": self.majors[1]}
        return {"shifts": [columns]}

    def summary_lines(self) -> list[str]:
        result, (first, second) = self.result, self.majors
        better, worse = int((second < 0.999 * first).sum()), int((first < 0.999 * second).sum())
        return [
            f"Of {counted(len(result.points), 'common point')}, the second is more precise at {better:,} "
            f"and less at {worse:,}.",
            f"Largest shift: {1e3 * self.distances.max():.1f} mm at {result.points[self.distances.argmax()]!r}; "
            f"{counted(int(result.significant.sum()), 'shift')} significant at {100 * result.confidence:g} %.",
        ]

    def listings(self) -> list[Listing]:
        result = self.result
        sides = {"first": self._side(result.first, 0), "second": self._side(result.second, 1)}
        columns = {"": [key.replace("_", " ") + (" [mm]" if key.endswith("axis") else "") for key in sides["first"]]}
        for name, side in sides.items():
            columns[name] = [
                f"{value:,}" if isinstance(value, int) else figure(value * (1e3 if key.endswith("axis") else 1), 3)
                for key, value in side.items()
            ]
        rows = largest(self.distances if self.distances.any() else np.maximum(*self.majors))
        points = {
            "point": pick(result.points, rows),
            **{name: written(1e3 * part, ".1f") for name, part in by_axis("d{}", result.shifts[rows]).items()},
            "first a": figures(1e3 * self.majors[0][rows], 3),
            "second a": figures(1e3 * self.majors[1][rows], 3),
            "": ["significant" if moved else "" for moved in result.significant[rows]],
        }
        title = "Shifts, second minus first, and major semi-axes, in mm"
        return [
            Listing("Precision and reliability", columns, left=("",)),
            Listing(title, points, len(result.points), ("point", "")),
        ]

    def sheets(self, view: View) -> list[Sheet]:
        result, rows = self.result, worst(self.distances)
        columns: Cells = {"point": pick(result.points, rows), **vectors("d{} [mm]", 1e3 * result.shifts[rows], ".1f")}
        columns["shift [mm]"] = written(1e3 * self.distances[rows], ".1f")
        for name, majors in zip(("first", "second"), self.majors, strict=True):
            columns[f"{name} major semi-axis [mm]"] = written(1e3 * majors[rows], ".2f")
        moved = result.significant[rows]
        columns["remark"] = pick(("", "significant"), 1 * moved)
        shifts = sheet_of(
            "Shifts, second minus first", columns, len(result.points), "point", rows, "most shifted", moved
        )
        return [*self.listed("Shifts"), shifts]

    def scenes(self, view: View) -> list[Scene]:
        result = self.result
        chart = Chart.of(
            result.points, result.coordinates, np.empty((0, 2), np.intp), result.first.to_east_north, view.solid
        )
        scene, shifts = chart.scene, np.nan_to_num(result.shifts)
        majors = np.maximum(*(np.nan_to_num(one.semi_axes[:, 0]) for one in result.ellipsoids))
        sizes, room = np.maximum(majors, norms(shifts)), scene.room_for(majors)
        if view.magnify or sizes.max() < 8 * majors.max():
            factor = stretch = scene.magnified("ellipses and shifts", sizes, room, view, INK, "m")
        else:  # at one scale the ellipses would vanish
            factor = scene.magnified("ellipses", majors, room, view, ORANGE, "m")
            stretch = scene.magnified("shifts", sizes, 2 * room, view, RED, "m")
        scene.title, scene.ranks = "Two solutions: standard ellipses and shifts", sizes
        significant = result.significant[:, None]
        chart.add_note(f"{counted(int(significant.sum()), 'shift')} significant at {100 * result.confidence:g} %")
        scene.add_ovals(factor * chart.roots(result.ellipsoids[0]), "first", ORANGE)
        scene.add_ovals(factor * chart.roots(result.ellipsoids[1]), "second", BLUE, filled=False)
        chart.add_shifts(stretch * shifts * ~significant, "shift", GREY, SKY)
        chart.add_shifts(stretch * shifts * significant, "significant shift", RED)
        scene.add_marks(np.ones(len(shifts), bool), size=0.7)
        return [scene]
