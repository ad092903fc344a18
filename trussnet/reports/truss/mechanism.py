"""The picture and the ParaView mesh of a truss that could not be solved, since it is a mechanism or gives way."""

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
    """A truss with the motions that its error reports. `lost` names bars that were taken out before it was solved."""

    def __init__(self, model: Truss, error: MechanismError, lost: Sequence[str] = ()) -> None:
        super().__init__(error)
        self.model = model
        self.error = error
        self.lost = lost

    def scene_at_rest(self, mode: Floats) -> tuple[Scene, Floats]:
        """Build the scene of the nodes, the supports and the lost bars. The mode is in its axes already."""
        model = self.model
        scene = bare_truss(model)
        if isinstance(self.error, OverloadError):
            scene.title = f"Giving way at {self.error.factor:.4g} times case {self.error.case}"
            scene.note = "The size of this motion is arbitrary"
        else:
            scene.title = "Mechanism"
            scene.note = "This motion strains no bar; its size is arbitrary"
        lost = rows_of(self.lost, model.bars, "bar")
        scene.lines.append(Lines(scene.places[model.ends[lost]], "lost", GREY, dashed=True))
        scene.ends = np.delete(model.ends, lost, axis=0)
        return scene, mode

    def mesh_with(self, point_arrays: Arrays) -> Mesh:
        """Build the truss's mesh with these arrays, and mark the lost bars."""
        bar_arrays: Arrays = {"lost": np.isin(self.model.bars, self.lost).astype(np.uint8)} if self.lost else {}
        return bare_mesh(self.model, point_arrays, bar_arrays)
