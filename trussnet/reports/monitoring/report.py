"""The report of a deformation analysis, for `trussnet monitor` and for a `Monitoring` in Python.

This module lays out the JSON document and the CSV files from the declarations in `columns.py`, and leaves sentences,
listings, pictures and meshes to the modules beside it.
"""

from collections.abc import Iterator
from functools import partial

from geodesy import Adjustment, Monitoring
from geodesy.monitoring.variance_test import HypothesisTest
from trussnet.render.columns import csv_columns, json_columns
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.listing import Listing
from trussnet.render.mesh import Mesh, Series
from trussnet.render.report import Report
from trussnet.render.scene import Graph, Scene, View
from trussnet.render.tables import Table, by_axis
from trussnet.reports.adjustment.units import units_document
from trussnet.reports.monitoring import columns, listings, paraview, plots, summary


class MonitoringReport(Report):
    """The comparison of a network's epochs in every form of output."""

    kind = "monitoring"
    heading = "Deformation monitoring"
    footnote = "Lengthening is positive; 1 ppm of strain is 1 mm in 1 km. "
    shows = ("shifts", "strain")

    def __init__(self, result: Monitoring) -> None:
        self.result = result
        self.result_diagnostics = result.diagnostics
        self.model_caveats = tuple(text for epoch in result.epochs for text in epoch.network.caveats)

    def json_fields(self) -> Document:
        """Return the keys that docs/monitoring.md lists."""
        result = self.result
        network = result.epochs[0].network
        return {
            "units": units_document(network),
            "confidence": result.confidence,
            "axes": network.axes,
            "epochs": list(map(_epoch_fields, result.names, result.epochs)),
            "precision": result.variance_test and _test_fields(result.variance_test),
            "congruence": list(map(_test_fields, result.congruence)),
            "stable": result.stable,
            "moved": result.moved,
            "reference": result.reference,
            "points": Rows(json_columns(columns.POINT_COLUMNS, result), Texts(result.points).whole()),
            "lines": Rows(json_columns(columns.LINE_COLUMNS, result)),
            "cells": Rows(json_columns(columns.CELL_COLUMNS, result)),
        }

    def tables(self) -> dict[str, Table]:
        """Return the tables of the shifts, their history, and the strains of lines and cells."""
        result = self.result
        points = result.points
        history = zip(result.names, result.displacement_history, result.displacement_history_sigmas, strict=True)
        return {
            "shifts": [csv_columns(columns.POINT_COLUMNS, result)],
            "course_results": [
                {"epoch": (name,) * len(points), "id": points, **by_axis("d{}", shifts), **by_axis("s{}", sigmas)}
                for name, shifts, sigmas in history
            ],
            "line_results": [csv_columns(columns.LINE_COLUMNS, result)],
            "cell_results": [csv_columns(columns.CELL_COLUMNS, result)],
        }

    def summary_lines(self) -> list[str]:
        """Return the sentences of the summary."""
        return summary.summary_lines(self.result)

    def listings(self) -> list[Listing]:
        """Return the listings of the terminal."""
        return listings.terminal_listings(self.result)

    def page_listings(self, view: View) -> list[Listing]:
        """Return the listings of the HTML page."""
        return listings.page_listings(self.result)

    def scenes(self, view: View) -> list[Scene]:
        """Build the picture of the shifts or the strains."""
        return [plots.monitoring_scene(self.result, view)]

    def graphs(self, view: View) -> list[Graph]:
        """Plot the shifts of the moved points against the epochs."""
        return plots.history_graphs(self.result)

    def mesh(self, case: str | None) -> Mesh:
        """Build model.vtu. There are no load cases, so `case` must be None."""
        self.check_view(View(case=case))
        return paraview.shift_mesh(self.result)

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        """Yield the shifts, the strains of the cells, and a series of all epochs."""
        yield "model.vtu", self.mesh(view.case)
        if len(self.result.cell_strains.corners):
            yield "strain.vtu", paraview.cell_mesh(self.result)
        yield "epochs.pvd", Series(self.result.names, partial(paraview.epoch_mesh, self.result))


def _test_fields(test: HypothesisTest) -> Document:
    """Return a statistical test as a JSON object."""
    return vars(test) | {"passed": test.passed}


def _epoch_fields(name: str, epoch: Adjustment) -> Document:
    """Return the free adjustment of one epoch as a JSON object."""
    return {
        "name": name,
        "observation_count": len(epoch.residuals),
        "defect": epoch.defect,
        "dof": epoch.dof,
        "sigma0_apriori": epoch.network.sigma0,
        "sigma0_aposteriori": epoch.sigma0_aposteriori,
        "suspects": epoch.reliability.suspects,
        "dropped": [dropped.index for dropped in epoch.dropped],
    }
