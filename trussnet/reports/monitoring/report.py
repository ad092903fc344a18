"""What we tell of a monitored network."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from geodesy import Monitoring
from geodesy.monitoring.variance_test import HypothesisTest
from normal.common.arrays import norms
from normal.common.names import pick
from trussnet.render.json import Document, Rows, Texts, Values
from trussnet.render.mesh import Arrays, Mesh, Series
from trussnet.render.report import Report
from trussnet.render.scene import Graph, Scene, View
from trussnet.render.sheet import MOST_ROWS, Sheet
from trussnet.render.summary import SHOWN, Listing
from trussnet.render.tables import Columns, Table, by_axis, ellipsoid_columns, place_columns
from trussnet.reports.adjustment.units import output_coordinates, units_document
from trussnet.reports.monitoring import plots as drawing
from trussnet.reports.monitoring import summary


def _test(test: HypothesisTest) -> Document:
    return vars(test) | {"passed": test.passed}


class MonitoringReport(Report):
    kind, heading = "monitoring", "Deformation monitoring"
    footnote = "Lengthening is positive; 1 ppm of strain is 1 mm in 1 km. "
    shows = ("shifts", "strain")

    def __init__(self, result: Monitoring) -> None:
        self.result, self.warnings = result, result.warnings
        self.coordinates = output_coordinates(result.epochs[0].network, result.coordinates)
        self.caveats = tuple(dict.fromkeys(text for epoch in result.epochs for text in epoch.network.caveats))

    def _of_points(self) -> Arrays:
        result = self.result
        lost = np.isnan(result.shifts).all(axis=1)
        distances, relative = np.where(lost, np.nan, [norms(np.nan_to_num(result.shifts)), summary.sizes(result)])
        tests: Arrays = {
            "relative_distance": relative,
            "statistic": result.statistics,
            "detectable_shift": result.detectable_shifts,
        }
        return {"distance": distances, **tests, "moved": summary.among(result, result.moved)}

    def _of_lines(self) -> Arrays:
        lines = self.result.lines
        return {
            "length": lines.lengths,
            "strain": lines.strains,
            "sigma": lines.sigmas,
            "significant": lines.significant,
        }

    def _of_cells(self) -> Arrays:
        cells = self.result.cells
        columns: Arrays = {"dilatation": cells.dilatation, "dilatation_sigma": cells.dilatation_sigmas}
        return columns | {"shear": cells.shear, "shear_sigma": cells.shear_sigmas, "significant": cells.significant}

    def json_fields(self) -> Document:
        result, names, lines, cells = self.result, Texts(self.result.points), self.result.lines, self.result.cells
        points: dict[str, Values] = {**place_columns(self.coordinates), "shift": result.shifts, **self._of_points()}
        points |= {"confidence_semi_axes": result.ellipsoids.semi_axes, "axes": result.ellipsoids.axes}
        relative = result.relative
        points |= {"relative_shift": relative.shifts, "relative_semi_axes": relative.ellipsoids.semi_axes}
        points |= {"relative_axes": relative.ellipsoids.axes}
        points |= {"course": result.course.swapaxes(0, 1), "course_sigmas": result.course_sigmas.swapaxes(0, 1)}
        corners: dict[str, Values] = {
            letter: names.at(rows) for letter, rows in zip("abcd", cells.corners.T, strict=False)
        }
        corners |= {"principal": cells.principal, "principal_sigmas": cells.principal_sigmas, "axes": cells.axes}
        epochs = [
            {"name": name, "observation_count": len(one.residuals), "defect": one.defect, "dof": one.dof}
            | {"sigma0_apriori": one.network.sigma0, "sigma0_aposteriori": one.sigma0_aposteriori}
            | {"suspects": one.reliability.suspects, "dropped": [dropped.index for dropped in one.dropped]}
            for name, one in zip(result.names, result.epochs, strict=True)
        ]
        return {
            "units": units_document(result.epochs[0].network),
            "confidence": result.confidence,
            "axes": result.epochs[0].network.axes,
            "epochs": epochs,
            "precision": result.precision and _test(result.precision),
            "congruence": list(map(_test, result.congruence)),
            "stable": result.stable,
            "moved": result.moved,
            "reference": result.reference,
            "points": Rows(points, names.at()),
            "lines": Rows({"from": names.at(lines.ends[:, 0]), "to": names.at(lines.ends[:, 1]), **self._of_lines()}),
            "cells": Rows({**corners, **self._of_cells()}),
        }

    def tables(self) -> dict[str, Table]:
        result, names, cells = self.result, self.result.points, self.result.cells
        shifts: Columns = {"id": names, **place_columns(self.coordinates), **by_axis("d{}", result.shifts)}
        of_cells: Columns = {key: pick(names, rows) for key, rows in zip("abcd", cells.corners.T, strict=False)}
        for number, axis in enumerate(cells.axes.swapaxes(0, 1), 1):
            values, sigmas = cells.principal[:, number - 1], cells.principal_sigmas[:, number - 1]
            of_cells |= {f"e{number}": values, f"e{number}_sigma": sigmas, **by_axis(f"e{number}_{{}}", axis)}
        ends: Columns = {key: pick(names, rows) for key, rows in zip(("from", "to"), result.lines.ends.T, strict=True)}
        relative = by_axis("d{}", result.relative.shifts) | ellipsoid_columns(result.relative.ellipsoids)
        shifts |= self._of_points() | ellipsoid_columns(result.ellipsoids)
        return {
            "shifts": [shifts | {f"relative_{name}": values for name, values in relative.items()}],
            "course_results": [
                {"epoch": (name,) * len(names), "id": names, **by_axis("d{}", moved), **by_axis("s{}", sigmas)}
                for name, moved, sigmas in zip(result.names, result.course, result.course_sigmas, strict=True)
            ],
            "line_results": [ends | self._of_lines()],
            "cell_results": [of_cells | self._of_cells()],
        }

    def summary_lines(self) -> list[str]:
        return summary.verdict(self.result)

    def listings(self) -> list[Listing]:
        result = self.result
        strains = summary.lines(result, 5), summary.cells(result, 5)
        return [
            summary.shifts(result, max(SHOWN, min(len(result.moved), 40))).listing,  # type: ignore[list-item]
            strains[0].listing,  # type: ignore[list-item]
            strains[1],
            summary.epochs(result),
        ]

    def sheets(self, view: View) -> list[Sheet]:
        result = self.result
        of_points = (
            summary.shifts(result, MOST_ROWS),
            summary.course(result, MOST_ROWS),
            summary.in_datum(result, MOST_ROWS),
        )
        return [
            *of_points,
            summary.lines(result, MOST_ROWS),
            Sheet(summary.cells(result, MOST_ROWS)),
            Sheet(summary.epochs(result)),
        ]

    def scenes(self, view: View) -> list[Scene]:
        return [drawing.scene(self.result, view)]

    def graphs(self, view: View) -> list[Graph]:
        return drawing.graphs(self.result)

    def mesh(self, case: str | None) -> Mesh:
        self.checked(View(case=case))
        return drawing.final_mesh(self.result, self._of_points(), self._of_lines())

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        yield "model.vtu", self.mesh(view.case)
        if len(self.result.cells.corners):
            yield "strain.vtu", drawing.cell_mesh(self.result, self._of_cells())
        yield "epochs.pvd", Series(self.result.names, partial(drawing.epoch_mesh, self.result))
