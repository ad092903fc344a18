"""Text in a still picture: fonts for any script, and the points' names, placed where there is space for them.

Ids and titles come from the user's files, so they are drawn as plain text and never read as TeX. Names are placed
greedily, the most important first. Each tries positions around its point and takes the one that crosses the fewest
lines; a name without a free position is left out. Sizes on the page are in typographic points.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform

from normal.common.arrays import Bools, Floats, Ints, norms
from trussnet.files.columns import printable
from trussnet.render.scene import INK

POINTS_PER_INCH = 72
FONT_SIZE = 7.5
FALLBACK_FONTS = ("Noto Sans CJK JP", "Noto Sans", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic", "Segoe UI")
LONGEST_NAME = 40  # characters; a longer name loses its middle
MOST_LABELS = 500  # no picture has space for more
CROWDED = 80  # with more names in view, each patch of the picture gets only one, so that they do not bury it
VERY_CROWDED = 2000  # with more, the patches are twice as wide, and a label may cover other points
PATCH_WIDTH = 42
# A label's candidate positions: each of these sides of its point, at each of these retreats, which clear an ellipse.
SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)], float)
RETREATS = np.array([0.0, 5.0, 10.0])
_HALO = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.6}


@cache
def _font_families() -> list[str]:
    """matplotlib's own font, followed by the installed fonts for other scripts."""
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in FALLBACK_FONTS if name in installed)]


@cache
def _drawable_characters() -> frozenset[int]:
    """The code points that any of the fonts has a glyph for."""
    fonts = (font_manager.get_font(font_manager.findfont(name)) for name in _font_families())
    return frozenset(code for font in fonts for code in font.get_charmap())


def escape_text(text: str) -> str:
    """Spell out control characters, and characters that no font has, so that two ids never look alike."""
    drawable = _drawable_characters()
    return "".join(letter if ord(letter) in drawable else ascii(letter)[1:-1] for letter in printable(text))


def text_style(size: float, **overrides: Any) -> dict[str, Any]:
    """matplotlib's keywords for plain text of this size."""
    style = {"fontsize": size, "fontfamily": _font_families(), "parse_math": False, "usetex": False, "color": INK}
    return style | overrides


class Labels(Artist):
    """The names beside points. They are placed whenever the picture is drawn, so more appear as one zooms in."""

    def __init__(
        self, names: Sequence[str], places: Floats, obstacles: Floats, ranks: Floats, clearance: float
    ) -> None:
        super().__init__()
        self.names = names
        self.places = places  # (points, 2)
        self.obstacles = obstacles  # (segments, 2, 2) to keep clear of
        self.clearance = clearance  # between a point and its name
        self.order = np.argsort(-ranks, kind="stable")[: np.count_nonzero(~np.isnan(ranks))]  # NaN is never named
        self.drawn: dict[str, Floats] = {}  # each label's left, bottom, right and top in pixels, at the last drawing
        self.set(zorder=6, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        """Place and draw the names of the points in view. All positions here are in pixels."""
        if not self.get_visible():
            return
        axes: Any = self.axes
        pixels_per_point = float(renderer.points_to_pixels(1.0))  # type: ignore[arg-type]
        places = axes.transData.transform(self.places)
        obstacles = axes.transData.transform(self.obstacles.reshape(-1, 2)).reshape(-1, 2, 2)
        frame = axes.bbox.extents
        in_view = ((places >= frame[:2]) & (places <= frame[2:])).all(axis=1)
        dots = places[in_view]
        rows = self.order[in_view[self.order]]
        crowded = len(rows) > CROWDED
        if crowded:
            rows = _first_in_each_patch(rows, places, pixels_per_point)

        style = text_style(FONT_SIZE - 1 if crowded else FONT_SIZE)
        text = Text(ha="center", va="center", transform=IdentityTransform(), **style)
        text.set_figure(axes.figure)
        margin = (9 if crowded else 1.5) * pixels_per_point
        gaps = (self.clearance + RETREATS[:, None, None]) * pixels_per_point / norms(SIDES)[:, None]
        retreat_costs = RETREATS.repeat(len(SIDES)) * (1.09 if crowded else 0.09)  # crossing one line costs 1
        taken = np.empty((0, 4))
        self.drawn = {}
        for row in rows[:MOST_LABELS].tolist():
            text.set_text(_shorten(escape_text(self.names[row])))
            half_size = np.array(text.get_window_extent(renderer).size) / 2
            centres = places[row] + (SIDES * (half_size + gaps)).reshape(-1, 2)
            boxes = np.hstack([centres - half_size, centres + half_size])
            free = _find_free_boxes(boxes, frame, taken, margin)
            if len(dots) <= VERY_CROWDED:
                covers_dot = (np.abs(dots - centres[:, None]) < half_size + 1.5 * pixels_per_point).all(axis=2)
                free &= ~covers_dot.any(axis=1)
            if not free.any():
                continue
            crossings = _count_crossings(obstacles, centres, half_size + pixels_per_point / 2)
            best = np.where(free, crossings + retreat_costs, np.inf).argmin()
            text.set_bbox(_HALO if crowded or crossings[best] else None)
            text.set_position(tuple(centres[best]))
            text.draw(renderer)
            self.drawn[text.get_text()] = boxes[best]
            taken = np.vstack([taken, boxes[best]])


def _shorten(name: str) -> str:
    """Replace the middle of a long name by an ellipsis."""
    if len(name) <= LONGEST_NAME:
        return name
    return f"{name[: LONGEST_NAME // 2]}…{name[1 - LONGEST_NAME // 2 :]}"


def _first_in_each_patch(rows: Ints, places: Floats, pixels_per_point: float) -> Ints:
    """Keep the first of these points in each square patch of the picture, in their order."""
    width = PATCH_WIDTH * pixels_per_point * (2 if len(rows) > VERY_CROWDED else 1)
    column, line = (places[rows] // width).astype(np.int64).T
    patches = column * 100_003 + line  # no picture has so many lines of patches
    return rows[np.sort(np.unique(patches, return_index=True)[1])]


def _find_free_boxes(boxes: Floats, frame: Floats, taken: Floats, margin: float) -> Bools:
    """Mark the boxes that lie within the frame and `margin` away from all taken ones.

    A box is its left, bottom, right and top.
    """
    inside = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(axis=1)
    overlaps = (boxes[:, None, :2] < taken[:, 2:] + margin) & (boxes[:, None, 2:] > taken[:, :2] - margin)
    return np.asarray(inside & ~np.asarray(overlaps.all(axis=2)).any(axis=1))


def _count_crossings(segments: Floats, centres: Floats, half_size: Floats) -> Floats:
    """Count the segments (segments, 2, 2) that pass through each box, by the test of separating axes."""
    halves = (segments[:, 1] - segments[:, 0]) / 2
    offsets = segments.mean(axis=1) - centres[:, None]
    overlap_in_x_and_y = (np.abs(offsets) < half_size + np.abs(halves)).all(axis=2)
    cross_products = offsets[..., 0] * halves[:, 1] - offsets[..., 1] * halves[:, 0]
    overlap_across_segment = np.abs(cross_products) < np.abs(halves) @ half_size[::-1]
    return np.asarray((overlap_in_x_and_y & overlap_across_segment).sum(axis=1), float)
