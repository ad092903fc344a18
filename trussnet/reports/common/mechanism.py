"""The picture and the ParaView file of a model that cannot be solved, which show the ways in which it can move.

A `MechanismError` carries these motions, its modes. Trusses and networks each have a subclass that draws the model at
rest. Here a view's `case` is the number of the mode, counted from 1.
"""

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

AT_REST = 1e-6  # a point whose motion is below this share of the largest does not move
MOST_ARROWS = 300  # more would hide the members


class Mechanism(Plottable, ABC):
    """A model with the motions that nothing in it resists."""

    has_cases = True

    def __init__(self, error: MechanismError) -> None:
        modes = np.nan_to_num(error.modes)
        largest = norms(modes).max(axis=1).clip(min=1e-300)
        self.modes: Floats = modes / largest[:, None, None]  # (modes, points, dim), each with a largest motion of 1
        self.count = error.count  # of all modes, of which the error may carry only the first
        self.numbered = not isinstance(error, OverloadError)  # an overloaded truss gives way in just one shape

    @abstractmethod
    def scene_at_rest(self, mode: Floats) -> tuple[Scene, Floats]:
        """Return the model's scene without its members, and the mode (points, dim) in that scene's axes."""

    @abstractmethod
    def mesh_with(self, point_arrays: Arrays) -> Mesh:
        """Build the model's mesh with these arrays."""

    def meshes(self, view: View) -> Iterator[tuple[str, Mesh]]:
        """Yield one mesh that holds every mode, and marks the points that move in any."""
        arrays: Arrays = {f"mode_{number}": shapes.pad_to_space(mode) for number, mode in enumerate(self.modes, 1)}
        arrays["moves"] = (norms(self.modes).max(axis=0) > AT_REST).astype(np.uint8)
        yield "mechanism.vtu", self.mesh_with(arrays)

    def scenes(self, view: View) -> list[Scene]:
        """Draw the members before and after the chosen motion, with an arrow at each point that moves."""
        row = int(rows_of([view.case or "1"], default_names(len(self.modes)), "mode")[0])
        scene, mode = self.scene_at_rest(self.modes[row])
        if self.numbered:
            scene.title += f": mode {row + 1} of {self.count:,}"
        factor = view.magnify or max(0.25 * scene.room, 0.04 * shapes.extent(scene.places))
        motions = norms(mode)
        moving = (motions > AT_REST)[scene.ends].any(axis=1)  # (members,)
        scene.lines += [
            Lines(scene.places[scene.ends[~moving]], "", GREY),
            Lines(scene.places[scene.ends[moving]], "as given", PALE),
            Lines((scene.places + factor * mode)[scene.ends[moving]], "moved", RED, width=1.3),
        ]
        scene.lines = [lines for lines in scene.lines if len(lines.segments)]
        points = np.argsort(-motions)[:MOST_ARROWS]
        scene.add_arrows(scene.places[points], factor * mode[points], "motion", INK)
        scene.ranks = motions
        return [scene]
