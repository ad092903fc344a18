"""The scene of a model that cannot be solved: one of the ways in which it can move."""

import numpy as np

from normal.arrays import norms, numbered
from normal.checks import rows_of
from trussnet import shapes
from trussnet.pictures.of_truss import bare_truss
from trussnet.pictures.scene import GREY, INK, PALE, RED, Lines, Scene, View
from trussnet.shapes import Mechanism


def mechanism_scene(mechanism: Mechanism, view: View, solid: bool = False) -> Scene:
    """The view's case is the number of the mode."""
    model, modes = mechanism.model, mechanism.modes
    number = int(rows_of([view.case or "1"], numbered(len(modes)), "mode")[0])
    mode = modes[number]
    if hasattr(model, "bars"):
        scene, title = bare_truss(model), "Mechanism"
        scene.note = "This motion strains no bar; its size is arbitrary"
        lost = rows_of(mechanism.lost, model.bars, "bar")
        scene.lines.append(Lines(scene.places[model.ends[lost]], "lost", GREY, dashed=True))
        scene.ends = np.delete(model.ends, lost, axis=0)
    else:
        from trussnet.pictures import of_network

        chart, title = of_network.chart_of(model, model.coordinates, solid), "Undetermined points"
        scene, rise = chart.scene, mode[:, chart.scene.dim :].sum(axis=1)
        chart.add_note("This motion changes no observation; its size is arbitrary")
        of_network.add_points(scene, model, (model.observed & ~model.fixed).any(axis=1), "new point")
        mode = mode @ chart.turn
        if np.abs(rise).max() > norms(mode).max():
            mode = rise[:, None] * [0.0, 1.0]
            scene.note += "; heights go up the page"
    scene.title = f"{title}: mode {number + 1} of {mechanism.error.count:,}"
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
    return scene
