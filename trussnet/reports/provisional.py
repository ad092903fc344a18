"""The report of `geodesy.provisional`: a network completed with provisional coordinates.

Its CSV files are the completed network's own tables, so the output folder can be adjusted as it is.
"""

import numpy as np

from geodesy import Provisional
from normal.common.arrays import Ints
from normal.common.names import pick
from normal.common.wording import count_of
from trussnet.formats.tables.writer import tables_of
from trussnet.render.json import Document, Rows, Texts
from trussnet.render.listing import Cells, Listing, drop_empty_columns, page_rows
from trussnet.render.report import Report
from trussnet.render.scene import ORANGE, Scene, View
from trussnet.render.tables import Table, place_columns
from trussnet.reports.adjustment.plots import add_observations, add_points, chart_of
from trussnet.reports.adjustment.units import output_coordinates, place_cells, units_document

MOST_LISTED = 20  # computed points in the terminal
DECIMALS = 3  # of a metre


class ProvisionalReport(Report):
    """Presents a `Provisional`. A point counts as computed if any of its coordinates was."""

    kind = "provisional"
    heading = "Provisional coordinates"
    holds_model = True

    def __init__(self, result: Provisional) -> None:
        self.result_diagnostics = result.diagnostics
        self.network = result.network
        self.computed = np.asarray(result.computed.any(axis=1))  # (points,)
        self.computed_count = int(self.computed.sum())

    def json_fields(self) -> Document:
        """Give every point's coordinates, and whether they were computed."""
        network = self.network
        columns = place_columns(output_coordinates(network, network.coordinates)) | {"computed": self.computed}
        points = Rows(columns, Texts(network.points).whole())
        return {"axes": network.axes, "units": units_document(network), "points": points}

    def tables(self) -> dict[str, Table]:
        return {name: [columns] for name, columns in tables_of(self.network).items()}

    def summary_lines(self) -> list[str]:
        """Say how many points were computed."""
        if not self.computed_count:
            return ["Every observed point has its coordinates already."]
        return [f"Provisional coordinates for {self.computed_count:,} of {count_of(len(self.computed), 'point')}."]

    def listings(self) -> list[Listing]:
        """List the first of the computed points."""
        cells = self._point_cells(np.flatnonzero(self.computed)[:MOST_LISTED])
        return [Listing("points", "Computed points", cells, total=self.computed_count, left=("point",))]

    def page_listings(self, view: View) -> list[Listing]:
        """List all points, the computed ones first."""
        rows = page_rows(self.computed.astype(float))
        cells = self._point_cells(rows)
        cells["origin"] = pick(("given", "computed"), self.computed[rows].astype(np.intp))
        listing = Listing(
            key="points",
            title="Points",
            columns=drop_empty_columns(cells),
            total=len(self.computed),
            left=("point", "origin"),
            item="point",
            rows=rows.tolist(),
            order="computed",
        )
        return [listing]

    def scenes(self, view: View) -> list[Scene]:
        """Draw the network, with the computed points in orange."""
        network = self.network
        chart = chart_of(network, network.coordinates, view.solid)
        chart.add_note(f"Computed for {count_of(self.computed_count, 'point')}")
        scene = chart.scene
        scene.title = "Provisional coordinates"
        scene.ranks = (~self.computed).astype(float)  # the given points are labelled first
        is_free = (network.observed & ~network.fixed).any(axis=1)
        add_observations(scene, network)
        add_points(scene, network, is_free, "given point", among=~self.computed)
        scene.add_marks(self.computed, "computed point", fill=ORANGE, size=1.3)
        return [scene]

    def _point_cells(self, rows: Ints) -> Cells:
        """The ids and coordinates of these points."""
        coordinates = place_cells(self.network, self.network.coordinates[rows], DECIMALS)
        return {"point": pick(self.network.points, rows), **coordinates}
