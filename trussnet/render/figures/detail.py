"""An inset for a map that is too fine to read as a whole, such as that of a railway."""

from dataclasses import replace

import numpy as np

from normal.common.arrays import Bools, Floats
from trussnet.render import shapes
from trussnet.render.scene import INK, Ruler, Scene

FINE = 5.0  # points on the page; sights that are shorter merge
SIDE = 2.3  # inches
CORNERS = ((1, 0.5), (0, 0.5), (1, 1), (0, 1), (1, 0), (0, 0), (0.5, 1), (0.5, 0))

Detail = tuple[Scene, Floats, tuple[float, float, float, float]]


def detail_of(scene: Scene, bounds: Floats, inches: Floats) -> Detail | None:
    """The part around the point that matters most, its window, and its place in the axes, if one is free."""
    scale = float((inches / np.ptp(bounds, axis=0)).min())
    spacing = shapes.spacing(scene.places, scene.ends)
    if scene.dim != 2 or not scene.axes or scene.ranks is None or not len(scene.ends) or 72 * spacing * scale > FINE:
        return None
    size, shares = SIDE / inches, 0.5 + (scene.places - bounds.mean(axis=0)) * scale / inches
    if size.max() > 0.6:
        return None
    corners = [np.array([0.02, 0.07]) + corner * (np.array([0.96, 0.91]) - size) for corner in CORNERS]
    free = [low for low in corners if not (np.abs(shares - low - size / 2) < size / 2 + 0.02).all(axis=1).any()]
    if not free:
        return None
    centre, reach = scene.places[np.nanargmax(scene.ranks)], 1.8 * spacing
    (left, bottom), (width, height) = free[0], size
    return _cropped(scene, centre, reach), centre + np.array([[-reach], [reach]]), (left, bottom, width, height)


def _cropped(scene: Scene, centre: Floats, reach: float) -> Scene:
    def near(places: Floats) -> Bools:
        return np.asarray((np.abs(places - centre) < 1.3 * reach).all(axis=-1))

    largest = max((np.abs(one.roots[near(one.centres)]).max(initial=0.0) for one in scene.ovals), default=0.0)
    shrink = 1.0
    rulers = [Ruler(shapes.round_down(0.5 * reach), INK, "m")]
    for ruler in scene.rulers:
        if ruler.factor and largest:
            factor = shapes.round_down(ruler.factor * 0.14 * reach / largest)
            rulers.append(ruler._replace(length=factor * shapes.round_down(0.5 * reach / factor), factor=factor))
            shrink = factor / ruler.factor
    lines = []
    for one in scene.lines:
        kept = np.asarray(near(one.segments).any(axis=1))
        # A magnified line, such as a height's error, would not match the new scale bar.
        if kept.any() and (one.rows is not None or not one.label):
            values = None if one.values is None else one.values[kept]
            width = np.broadcast_to(one.width, len(kept))[kept]
            lines.append(one._replace(segments=one.segments[kept], values=values, width=width))
    return replace(
        scene,
        ends=scene.ends[near(scene.places)[scene.ends].any(axis=1)],
        lines=lines,
        ovals=[
            one._replace(centres=one.centres[kept], roots=shrink * one.roots[kept])
            for one in scene.ovals
            if (kept := near(one.centres)).any()
        ],
        marks=[one._replace(rows=one.rows[near(scene.places[one.rows])]) for one in scene.marks],
        rulers=rulers,
    )
