"""A model that cannot be solved, shown by the ways in which it can move. A view's case is the number of the mode."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.checks import rows_of
from normal.common.errors import MechanismError, OverloadError
from normal.common.names import default_names
from trussnet.render import shapes
from trussnet.render.mesh import Arrays, Mesh
from trussnet.render.report import Plottable
from trussnet.render.scene import GREY, INK, PALE, RED, Lines, Scene, View


class Mechanism(Plottable, ABC):
    has_cases = True

    def __init__(self, error: MechanismError) -> None:
        modes = np.nan_to_num(error.modes)
        self.modes: Floats = modes / norms(modes).max(axis=1)[:, None, None].clip(min=1e-300)
        self.count, self.numbered = error.count, not isinstance(error, OverloadError)

    @abstractmethod
    def at_rest(self, mode: Floats) -> tuple[Scene, Floats]:
        """The model's scene, and the mode in that scene's axes."""

    @abstractmethod
    def with_points(self, arrays: Arrays) -> Mesh: ...

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh]]:
        modes: Arrays = {f"mode_{number}": shapes.spatial(mode) for number, mode in enumerate(self.modes, 1)}
        moves = (norms(self.modes).max(axis=0) > 1e-6).astype(np.uint8)
        yield "mechanism.vtu", self.with_points(modes | {"moves": moves})

    def scenes(self, view: View) -> list[Scene]:
        number = int(rows_of([view.case or "1"], default_names(len(self.modes)), "mode")[0])
        scene, mode = self.at_rest(self.modes[number])
        scene.title += f": mode {number + 1} of {self.count:,}" * self.numbered
        size = view.magnify or max(0.25 * scene.room, 0.04 * shapes.extent(scene.places))
        moving = norms(mode) > 1e-6
        touched = moving[scene.ends].any(axis=1)
        scene.lines += [
            Lines(scene.places[scene.ends[~touched]], "", GREY),
            Lines(scene.places[scene.ends[touched]], "as given", PALE),
            Lines((scene.places + size * mode)[scene.ends[touched]], "moved", RED, 1.3),
        ]
        scene.lines = [lines for lines in scene.lines if len(lines.segments)]
        rows = np.argsort(-norms(mode))[:300]
        scene.add_arrows(scene.places[rows], size * mode[rows], "motion", INK)
        scene.ranks = norms(mode)
        return [scene]
