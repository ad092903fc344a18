"""What `equivalent`, `design` and `optimise` share: a new model, and the picture of the members at a point."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bridge.equivalence.adapters.dispatch import adapter_for
from geodesy import Adjustment, Network
from normal.common.arrays import Floats, Ints
from normal.common.checks import rows_of
from normal.common.names import Names
from truss import Truss, TrussResult
from trussnet.render.mesh import Mesh, Series
from trussnet.render.report import Plottable, Report
from trussnet.render.scene import Scene, View
from trussnet.render.tables import Table
from trussnet.reports.adjustment.report import AdjustmentReport
from trussnet.reports.common.either import model_tables
from trussnet.reports.truss.report import TrussReport


class NewModel(Report):
    """It is written as tables and for ParaView, from the solution that proved it."""

    holds_model = True

    def __init__(self, model: Truss | Network, solved: TrussResult | Adjustment | None) -> None:
        self.model, self._solved = model, solved

    def tables(self) -> dict[str, Table]:
        return model_tables(self.model)

    @cached_property
    def _shown(self) -> Plottable:
        solved = self._solved or adapter_for(self.model).result
        return TrussReport(solved) if isinstance(solved, TrussResult) else AdjustmentReport(solved)

    def mesh(self, case: str | None) -> Mesh | None:
        return self._shown.mesh(case)

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh | Series]]:
        return self._shown.meshes(view)

    def setting(self, points: Names, dim: int) -> tuple[Floats, Floats, str, float]:
        """Where the points are drawn, the turn to north up, the unit of length, and the a priori m0."""
        model, turn = self.model, np.eye(dim)
        if isinstance(model, Truss):
            return model.coordinates[rows_of(points, model.nodes, "point"), :dim], turn, "", 1.0
        turn[:2, :2] = model.to_east_north
        centres = np.nan_to_num(model.coordinates[rows_of(points, model.points, "point"), :dim])
        return centres @ turn, turn, "m", model.sigma0


def star_scene(names: Names, centres: Floats, owners: Ints, rays: Floats, labels: Names) -> Scene:
    ends = np.stack([owners, len(centres) + np.arange(len(owners))], axis=1)
    scene = Scene("", names + labels, np.r_[centres, centres[owners] + rays], ends, margin=0.2)
    scene.add_marks(np.arange(len(scene.places)) < len(centres), size=1.2)
    return scene
