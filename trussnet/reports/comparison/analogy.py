"""One model, solved by both trades."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bridge import Comparison
from bridge.comparison import VOCABULARY
from normal.common.arrays import Floats, norms
from trussnet.render import shapes
from trussnet.render.json import Document
from trussnet.render.mesh import Mesh, Series
from trussnet.render.report import Report
from trussnet.render.scene import Scene, View
from trussnet.render.sheet import Sheet
from trussnet.render.summary import Listing, counted, figure, written
from trussnet.render.tables import Table
from trussnet.reports.adjustment.plots import network_scene
from trussnet.reports.adjustment.report import AdjustmentReport
from trussnet.reports.adjustment.sheets import network_sheets
from trussnet.reports.truss.plots import PLAIN, truss_scene
from trussnet.reports.truss.report import TrussReport
from trussnet.reports.truss.sheets import truss_sheets

NETWORK_SHOWS = {"ellipsoids": "ellipses", "ellipses": "ellipses", "pedal": "pedal", "redundancy": "redundancy"}


class AnalogyReport(Report):
    kind = "comparison"
    heading = "Truss and network compared"

    shows, has_cases = (*PLAIN, "ellipses", "pedal"), True

    def __init__(self, result: Comparison) -> None:
        self.result = result
        self.truss, self.network = TrussReport(result.truss), AdjustmentReport(result.network)
        notes = [*self.truss.warnings, *self.network.warnings]
        if result.magnification != 1:
            notes.append(
                f"the network carries the loads times {result.magnification:g}, to keep their digits in its distances"
            )
        self.warnings = tuple(dict.fromkeys(notes))

    def json_fields(self) -> Document:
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
        result = self.result
        agree = "agree" if result.max_relative_difference < 1e-8 else "DIFFER"
        cases = f", over {counted(len(result.truss.cases), 'case')}" if len(result.truss.cases) > 1 else ""
        return [
            f"Solved as a truss and as a network, the two {agree}: the largest relative difference is "
            f"{result.max_relative_difference:.1e}{cases}."
        ]

    def listings(self) -> list[Listing]:
        result, frame, network = self.result, self.result.truss, self.result.network
        values: dict[str, tuple[float | np.floating, float]] = {
            "node": (int(frame.used.sum()), len(self.network.points)),
            "bar": (len(frame.model.bars), len(network.weights)),
            "stiffness ES/L": (frame.model.weights.max(), network.weights[: len(frame.model.bars)].max()),
            "degree of indeterminacy": (frame.dof, network.dof),
            "deformation ellipsoid": (
                np.nanmax(frame.ellipsoids.semi_axes),
                np.linalg.eigvalsh(network.cofactors).max() ** 0.5,
            ),
        }
        if result.case is not None:
            shown = frame.displacements[frame.cases.index(result.case)]
            values["displacement"] = np.nanmax(norms(shown)), norms(network.corrections).max() / result.magnification
        texts = [
            [f"{v:,}" if isinstance(v, int) else figure(float(v), 6) for v in values.get(word, ())]
            for word, _ in VOCABULARY
        ]
        words = {
            "truss": [pair[0] for pair in VOCABULARY],
            " ": [pair[0] if pair else "" for pair in texts],
            "network": [pair[1] for pair in VOCABULARY],
            "  ": [pair[1] if pair else "" for pair in texts],
        }
        apart = {"in": list(result.differences), "relative": written(list(result.differences.values()), ".1e")}
        title = "The two trades' words, with each count or largest value" + (
            f" in case {result.case!r}" if len(frame.cases) > 1 else ""
        )
        return [Listing(title, words, left=("truss", "network")), Listing("Differences", apart, left=("in",))]

    def sheets(self, view: View) -> list[Sheet]:
        """The truss's rows are tied to the figure's first half, and the network's to its second."""
        network = [Sheet(one, one.item + "2") for one in network_sheets(self.result.network)]
        return self.listed() + truss_sheets(self.result.truss, View(case=self.result.case))[:2] + network

    def other_views(self, view: View) -> list[View]:
        return []

    def mesh(self, case: str | None) -> Mesh:
        return self.truss.mesh(self.result.case if case is None else case)

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        yield "network.vtu", self.network.mesh(None)
        yield from self.truss.meshes(replace(view, case=self.result.case))

    def scenes(self, view: View) -> list[Scene]:
        """By default, each trade's ellipsoids at the same size: the one picture that both have."""
        result = self.result
        frame, network = result.truss, result.network
        show = {"ellipses": "ellipsoids", "pedal": "ellipsoids"}.get(view.show or "", view.show)
        left = truss_scene(frame, View(show or "ellipsoids", view.case or result.case, view.magnify))
        magnify = view.magnify if show in (None, "ellipsoids") else None  # else it is that of the displacements
        if show in (None, "ellipsoids") and left.ovals and network.m0 > 1e-12 * network.network.sigma0:
            # The network's ellipsoids are the truss's times m0.
            majors = frame.ellipsoids.semi_axes[:, 0]
            factor = view.magnify or shapes.magnification(majors, left.room_for(majors))
            magnify = float(f"{factor / network.m0:.3g}")
        right = network_scene(network, View(NETWORK_SHOWS.get(view.show or ""), None, magnify, left.dim == 3))
        if right.dim == 2:
            right.axes = ()
            right.measure_lengths("m")
        if show is None and frame.cases:
            forces = truss_scene(frame, View("forces", view.case or result.case))
            left = replace(left, lines=forces.lines, scale=forces.scale, arrows=forces.arrows, note=forces.title)
        if network.network.axes != "en":
            turn = np.eye(left.dim)
            turn[:2, :2] = network.network.to_east_north
            left = _turned(left, turn)
        for scene, trade in ((left, "truss"), (right, "network")):
            scene.title = f"As a {trade}: {scene.title[0].lower()}{scene.title[1:]}"
        return [left, right]


def _turned(scene: Scene, turn: Floats) -> Scene:
    return replace(
        scene,
        north=True,
        places=scene.places @ turn,
        lines=[one._replace(segments=one.segments @ turn) for one in scene.lines],
        arrows=[one._replace(starts=one.starts @ turn, vectors=one.vectors @ turn) for one in scene.arrows],
        ovals=[one._replace(centres=one.centres @ turn, roots=turn.T @ one.roots @ turn) for one in scene.ovals],
    )
