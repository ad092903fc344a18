"""An enlarged inset for a map that is too fine to read as a whole, such as that of a railway.

The inset shows the surroundings of the point with the highest rank, which is the one that the report finds most
important. The painter asks for an inset for every scene, and draws it if it gets one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats
from trussnet.render import shapes
from trussnet.render.figures.lettering import POINTS_PER_INCH
from trussnet.render.scene import INK, Lines, Ruler, Scene

FINE = 5.0  # points on the page; lines that are shorter merge, and then the map needs an inset
SIDE = 2.3  # of the inset, in inches
LARGEST_SHARE = 0.6  # of the axes' width or height that the inset may cover
# Where the inset may stand, best first: from 0 at the left or bottom of the axes, to 1 at the right or top.
POSITIONS = ((1, 0.5), (0, 0.5), (1, 1), (0, 1), (1, 0), (0, 0), (0.5, 1), (0.5, 0))


class Inset(NamedTuple):
    """An enlarged part of a map."""

    scene: Scene  # cropped to the window
    window: Floats  # (2, 2) the lower left and upper right corners of the part, on the map
    position: tuple[float, float, float, float]  # left, bottom, width and height, as shares of the axes


def find_inset(scene: Scene, bounds: Floats, inches: Floats) -> Inset | None:
    """Choose the inset of a map with the corners `bounds` (2, 2), on axes of this width and height in `inches`.

    Returns None if the scene is no map, needs no inset, or leaves no free space for one.
    """
    if scene.dim != 2 or not scene.axes or scene.ranks is None or not len(scene.ends):
        return None
    inches_per_length = float((inches / np.ptp(bounds, axis=0)).min())
    spacing = shapes.spacing(scene.places, scene.ends)
    size = SIDE / inches
    if POINTS_PER_INCH * spacing * inches_per_length > FINE or size.max() > LARGEST_SHARE:
        return None
    points = 0.5 + (scene.places - bounds.mean(axis=0)) * inches_per_length / inches  # as shares of the axes
    for position in POSITIONS:
        corner = np.array([0.02, 0.07]) + position * (np.array([0.96, 0.91]) - size)  # scale bars go below the inset
        covered = (np.abs(points - corner - size / 2) < size / 2 + 0.02).all(axis=1)
        if not covered.any():
            centre = scene.places[np.nanargmax(scene.ranks)]
            half_width = 1.8 * spacing
            return Inset(
                scene=_crop(scene, centre, half_width),
                window=np.array([centre - half_width, centre + half_width]),
                position=(corner[0], corner[1], size[0], size[1]),
            )
    return None


def _crop(scene: Scene, centre: Floats, half_width: float) -> Scene:
    """Keep what lies in or near a square window, with ellipses and scale bars magnified anew to suit the window."""

    def is_near(places: Floats) -> Bools:
        return np.asarray((np.abs(places - centre) < 1.3 * half_width).all(axis=-1))

    largest_oval = max((np.abs(ovals.roots[is_near(ovals.centres)]).max(initial=0) for ovals in scene.ovals), default=0)
    rulers, shrinkage = _rescale_rulers(scene.rulers, half_width, largest_oval)
    cropped = replace(
        scene,
        ends=scene.ends[is_near(scene.places)[scene.ends].any(axis=1)],
        marks=[marks._replace(rows=marks.rows[is_near(scene.places[marks.rows])]) for marks in scene.marks],
        rulers=rulers,
        lines=[],
        ovals=[],
    )
    for lines in scene.lines:
        kept = np.asarray(is_near(lines.segments).any(axis=1))
        # A labelled line that is no member is magnified, as a height's error is, and would not match the new scale bar.
        is_magnified = lines.rows is None and bool(lines.label)
        if kept.any() and not is_magnified:
            cropped.lines.append(_select_lines(lines, kept))
    for ovals in scene.ovals:
        kept = is_near(ovals.centres)
        if kept.any():
            cropped.ovals.append(ovals._replace(centres=ovals.centres[kept], roots=shrinkage * ovals.roots[kept]))
    return cropped


def _rescale_rulers(rulers: list[Ruler], half_width: float, largest_oval: float) -> tuple[list[Ruler], float]:
    """The inset's scale bars, and the factor by which the ovals shrink so that the largest suits the window."""
    rescaled = [Ruler(shapes.round_down(0.5 * half_width), INK, "m")]
    shrinkage = 1.0
    for ruler in rulers:
        if ruler.factor and largest_oval:
            factor = shapes.round_down(ruler.factor * 0.14 * half_width / largest_oval)
            length = factor * shapes.round_down(0.5 * half_width / factor)
            rescaled.append(ruler._replace(length=length, factor=factor))
            shrinkage = factor / ruler.factor
    return rescaled, shrinkage


def _select_lines(lines: Lines, kept: Bools) -> Lines:
    """The lines of a layer where the mask `kept` is true."""
    return lines._replace(
        segments=lines.segments[kept],
        values=None if lines.values is None else lines.values[kept],
        width=np.broadcast_to(lines.width, len(kept))[kept],
    )
