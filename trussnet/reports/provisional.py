"""trussnet provisional"""

import numpy as np

from geodesy import Provisional
from normal.common.names import pick
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.report import Report
from trussnet.render.scene import ORANGE, Scene, View
from trussnet.render.sheet import Sheet, sheet_of, worst
from trussnet.render.summary import Cells, Listing, counted
from trussnet.render.tables import Table, place_columns
from trussnet.reports.adjustment.plots import add_observations, add_points, chart_of
from trussnet.reports.adjustment.units import output_coordinates, place_cells, units_document
from trussnet.reports.common.either import model_tables


class ProvisionalReport(Report):
    kind = "provisional"
    heading = "Provisional coordinates"

    holds_model = True

    def __init__(self, result: Provisional) -> None:
        self.result, self.warnings = result, result.warnings
        self.computed = np.asarray(result.computed.any(axis=1))

    def json_fields(self) -> Document:
        network = self.result.network
        points = place_columns(output_coordinates(network, network.coordinates)) | {"computed": self.computed}
        return {
            "axes": network.axes,
            "units": units_document(network),
            "points": Rows(points, Texts(network.points).at()),
        }

    def tables(self) -> dict[str, Table]:
        return model_tables(self.result.network)

    def summary_lines(self) -> list[str]:
        if not self.computed.any():
            return ["Every observed point has its coordinates already."]
        return [f"Provisional coordinates for {int(self.computed.sum()):,} of {counted(len(self.computed), 'point')}."]

    def listings(self) -> list[Listing]:
        network, rows = self.result.network, np.flatnonzero(self.computed)[:20]
        places = place_cells(network, network.coordinates[rows], 3)
        return [
            Listing("Computed", {"point": pick(network.points, rows), **places}, int(self.computed.sum()), ("point",))
        ]

    def sheets(self, view: View) -> list[Sheet]:
        network, rows = self.result.network, worst(1.0 * self.computed)
        columns: Cells = {
            "point": pick(network.points, rows),
            **place_cells(network, network.coordinates[rows], 3, True),
        }
        columns["origin"] = pick(("given", "computed"), 1 * self.computed[rows])
        return [sheet_of("Points", columns, len(network.points), "point", rows, "computed")]

    def scenes(self, view: View) -> list[Scene]:
        network, computed = self.result.network, self.computed
        chart = chart_of(network, network.coordinates, view.solid)
        scene, free = chart.scene, (network.observed & ~network.fixed).any(axis=1)
        scene.title, scene.ranks = "Provisional coordinates", 1.0 * ~computed
        chart.add_note(f"Computed for {counted(int(computed.sum()), 'point')}")
        add_observations(scene, network)
        add_points(scene, network, free, "given point", among=~computed)
        scene.add_marks(computed, "computed point", fill=ORANGE, size=1.3)
        return [scene]
