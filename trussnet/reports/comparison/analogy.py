"""The report of `bridge.compare`: one model, solved both as a truss and as a network of distances.

The two have the same equations, so their results should agree to rounding. This report holds the truss's report and the
network's, says how far they differ, and sets the terms of the two disciplines side by side.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bridge import Comparison
from bridge.comparison import VOCABULARY
from normal.common.arrays import Floats, norms
from normal.common.diagnostics import Severity, Template
from normal.common.wording import count_of
from trussnet.render import shapes
from trussnet.render.formatting import format_fixed, format_number
from trussnet.render.json import Document
from trussnet.render.listing import Listing
from trussnet.render.mesh import Mesh, Series
from trussnet.render.report import Report
from trussnet.render.scene import Scene, View
from trussnet.render.tables import Table
from trussnet.reports.adjustment.plots import network_scene
from trussnet.reports.adjustment.report import AdjustmentReport
from trussnet.reports.truss.plots import truss_scene
from trussnet.reports.truss.report import TrussReport
from trussnet.reports.truss.views import STATIC_SHOWS

AGREEMENT = 1e-8  # a smaller relative difference is rounding
EXACT_FIT = 1e-12  # of the a priori m0; with a smaller m0 the network has no ellipsoids to match the truss's
# The picture of each panel for a choice of `View.show`. Another choice is the truss's, with the network's default.
TRUSS_SHOWS = {"ellipses": "ellipsoids", "pedal": "ellipsoids"}
NETWORK_SHOWS = {"ellipsoids": "ellipses", "ellipses": "ellipses", "pedal": "pedal", "redundancy": "redundancy"}

LOADS_MAGNIFIED = Template(
    "loads-magnified",
    Severity.WARNING,
    "the network carries the loads times {factor:g}, to keep their digits in its distances",
)


class AnalogyReport(Report):
    """Presents a `bridge.Comparison`."""

    kind = "comparison"
    heading = "Truss and network compared"
    shows = (*STATIC_SHOWS, "ellipses", "pedal")
    has_cases = True

    def __init__(self, result: Comparison) -> None:
        self.result = result
        self.truss = TrussReport(result.truss)
        self.network = AdjustmentReport(result.network)
        self.result_diagnostics = (*self.truss.result_diagnostics, *self.network.result_diagnostics)
        if result.magnification != 1:
            self.result_diagnostics += (LOADS_MAGNIFIED(factor=result.magnification),)

    def json_fields(self) -> Document:
        """Give the differences, and the whole documents of the truss and of the network."""
        result = self.result
        return {
            "max_relative_difference": result.max_relative_difference,
            "relative_differences": result.differences,
            "case": result.case,
            "magnification": result.magnification,
            "truss": self.truss.document(),
            "network": self.network.document(),
        }

    def tables(self) -> dict[str, Table]:
        return self.truss.tables() | self.network.tables()

    def summary_lines(self) -> list[str]:
        """Say whether the two solutions agree."""
        difference = self.result.max_relative_difference
        verdict = "agree" if difference < AGREEMENT else "DIFFER"
        case_count = len(self.result.truss.cases)
        cases = f", over {count_of(case_count, 'case')}" if case_count > 1 else ""
        return [
            f"Solved as a truss and as a network, the two {verdict}: the largest relative difference is "
            f"{difference:.1e}{cases}."
        ]

    def listings(self) -> list[Listing]:
        """List the terms of the two disciplines, and the differences."""
        differences = self.result.differences
        columns = {
            "quantity": list(differences),
            "relative difference": format_fixed(list(differences.values()), ".1e"),
        }
        return [self._list_terms(), Listing("differences", "Differences", columns, left=("quantity",))]

    def page_listings(self, view: View) -> list[Listing]:
        """Add the tables of both reports' points and members. The network's select in the second panel."""
        truss_listings = self.truss.page_listings(View(case=self.result.case))
        network_listings = self.network.page_listings(View())
        return [
            *self.listings(),
            *(listing for listing in truss_listings if listing.item),
            *(replace(listing, item=listing.item + "2") for listing in network_listings if listing.item),
        ]

    def other_views(self, view: View) -> list[View]:
        return []

    def mesh(self, case: str | None) -> Mesh:
        return self.truss.mesh(self.result.case if case is None else case)

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        yield "network.vtu", self.network.mesh(None)
        yield from self.truss.meshes(replace(view, case=self.result.case))

    def scenes(self, view: View) -> list[Scene]:
        """Draw the truss beside the network. By default both show their ellipsoids, and the truss its forces too."""
        statics, adjustment = self.result.truss, self.result.network
        case = view.case or self.result.case
        show = TRUSS_SHOWS.get(view.show or "", view.show) or "ellipsoids"
        left = truss_scene(statics, View(show=show, case=case, magnify=view.magnify))
        # For another picture, the user's magnification is that of the displacements, which the network does not show.
        magnify = self._match_ellipsoids(left, view) if show == "ellipsoids" else None
        network_view = View(show=NETWORK_SHOWS.get(view.show or ""), magnify=magnify, solid=left.dim == 3)
        right = network_scene(adjustment, network_view)
        if right.dim == 2:  # a scale bar in place of the map's frame, as the truss has
            right.axes = ()
            right.add_length_ruler("m")
        if view.show is None and statics.cases:
            forces = truss_scene(statics, View(show="forces", case=case))
            left = replace(left, lines=forces.lines, scale=forces.scale, arrows=forces.arrows, note=forces.title)
        if adjustment.network.axes != "en":
            left = _turn_north_up(left, adjustment.network.to_east_north)
        for scene, discipline in ((left, "truss"), (right, "network")):
            scene.title = f"As a {discipline}: {scene.title[0].lower()}{scene.title[1:]}"
        return [left, right]

    def _match_ellipsoids(self, truss_panel: Scene, view: View) -> float | None:
        """The magnification that draws the network's ellipsoids, which are m0 times the truss's, at the same size."""
        adjustment = self.result.network
        if not (truss_panel.ovals and adjustment.m0 > EXACT_FIT * adjustment.network.sigma0):
            return view.magnify
        majors = self.result.truss.ellipsoids.semi_axes[:, 0]
        truss_factor = view.magnify or shapes.choose_magnification(majors, truss_panel.room_for(majors))
        return float(f"{truss_factor / adjustment.m0:.3g}")

    def _list_terms(self) -> Listing:
        """List the pairs of terms that mean the same, with the values that show it."""
        values = self._paired_values()
        pairs = [values.get(truss_term, (None, None)) for truss_term, _ in VOCABULARY]
        columns = {  # the values' columns have blank headings, which must differ
            "truss": [truss_term for truss_term, _ in VOCABULARY],
            " ": [_format_value(of_truss) for of_truss, _ in pairs],
            "network": [network_term for _, network_term in VOCABULARY],
            "  ": [_format_value(of_network) for _, of_network in pairs],
        }
        title = "The terms of the two disciplines, with each count or largest value"
        if len(self.result.truss.cases) > 1:
            title += f" in case {self.result.case!r}"
        return Listing("terms", title, columns, left=("truss", "network"))

    def _paired_values(self) -> dict[str, tuple[float, float]]:
        """A count or a largest value in the truss and in the network, by the truss's term in VOCABULARY."""
        result = self.result
        statics, adjustment = result.truss, result.network
        bar_count = len(statics.model.bars)
        values: dict[str, tuple[float, float]] = {
            "node": (int(statics.used.sum()), int(adjustment.network.observed.any(axis=1).sum())),
            "bar": (bar_count, len(adjustment.weights)),
            "stiffness ES/L": (statics.model.weights.max(), adjustment.weights[:bar_count].max()),
            "degree of indeterminacy": (statics.indeterminacy, adjustment.dof),
            "deformation ellipsoid": (
                float(np.nanmax(statics.ellipsoids.semi_axes)),
                np.linalg.eigvalsh(adjustment.cofactors).max() ** 0.5,
            ),
        }
        if result.case is not None:
            displacements = norms(statics.displacements[statics.cases.index(result.case)])
            corrections = norms(adjustment.corrections) / result.magnification
            values["displacement"] = (float(np.nanmax(displacements)), float(corrections.max()))
        return values


def _format_value(value: float | None) -> str:
    """Write a count in full, another number to six digits, and None as nothing."""
    if value is None:
        return ""
    return f"{value:,}" if isinstance(value, int) else format_number(float(value), 6)


def _turn_north_up(scene: Scene, to_east_north: Floats) -> Scene:
    """Turn a truss's scene as the network's is turned. The matrix (2, 2) takes x and y to east and north."""
    turn = np.eye(scene.dim)
    turn[:2, :2] = to_east_north
    return replace(
        scene,
        north=True,
        places=scene.places @ turn,
        lines=[lines._replace(segments=lines.segments @ turn) for lines in scene.lines],
        arrows=[arrows._replace(starts=arrows.starts @ turn, vectors=arrows.vectors @ turn) for arrows in scene.arrows],
        ovals=[
            ovals._replace(centres=ovals.centres @ turn, roots=turn.T @ ovals.roots @ turn) for ovals in scene.ovals
        ],
    )
