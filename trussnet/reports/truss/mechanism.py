"""A truss that can move."""

from collections.abc import Sequence

import numpy as np

from normal.common.arrays import Floats
from normal.common.checks import rows_of
from normal.common.errors import MechanismError, OverloadError
from truss import Truss
from trussnet.render.mesh import Arrays, Mesh
from trussnet.render.scene import GREY, Lines, Scene
from trussnet.reports.common.mechanism import Mechanism
from trussnet.reports.truss.paraview import bare_mesh
from trussnet.reports.truss.plots import bare_truss


class TrussMechanism(Mechanism):
    def __init__(self, model: Truss, error: MechanismError, lost: Sequence[str] = ()) -> None:
        super().__init__(error)
        self.model, self.lost, self.error = model, lost, error

    def at_rest(self, mode: Floats) -> tuple[Scene, Floats]:
        model, lost = self.model, rows_of(self.lost, self.model.bars, "bar")
        scene = bare_truss(model)
        scene.title, scene.note = "Mechanism", "This motion strains no bar; its size is arbitrary"
        if isinstance(error := self.error, OverloadError):
            scene.title = f"Giving way at {error.factor:.4g} times case {error.case}"
            scene.note = "The size of this motion is arbitrary"
        scene.lines.append(Lines(scene.places[model.ends[lost]], "lost", GREY, dashed=True))
        scene.ends = np.delete(model.ends, lost, axis=0)
        return scene, mode

    def with_points(self, arrays: Arrays) -> Mesh:
        bars: Arrays = {"lost": np.isin(self.model.bars, self.lost).astype(np.uint8)} if self.lost else {}
        return bare_mesh(self.model, arrays, bars)
