"""Users' words in a picture: as plain text, and only where there is room."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform

from normal.common.arrays import Floats, norms
from trussnet.files.columns import printable
from trussnet.render.scene import INK

SIZE = 7.5  # points
LONGEST = 40  # characters of a label
TRIED = 500  # points; no picture has room for more labels
WAYS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0)], float)
STEPS = np.array([0.0, 5.0, 10.0])  # points by which a label may retreat, to clear an ellipse
FALLBACKS = ("Noto Sans CJK JP", "Noto Sans", "Arial Unicode MS", "Microsoft YaHei", "Malgun Gothic", "Segoe UI")


@cache
def _fonts() -> tuple[list[str], frozenset[int]]:
    installed = set(font_manager.get_font_names())
    families = ["DejaVu Sans", *(name for name in FALLBACKS if name in installed)]
    maps = (font_manager.get_font(font_manager.findfont(name)).get_charmap() for name in families)
    return families, frozenset(code for charmap in maps for code in charmap)


def lettered(text: str) -> str:
    """With control characters and glyphs that no font has spelt out, so that two ids never look alike."""
    return "".join(c if ord(c) in _fonts()[1] else ascii(c)[1:-1] for c in printable(text))


def plain_text(size: float, **more: Any) -> dict[str, Any]:
    return {"fontsize": size, "fontfamily": _fonts()[0], "parse_math": False, "usetex": False, "color": INK} | more


class Labels(Artist):
    """Names beside points. They are placed whenever the picture is drawn, so more appear as one zooms in."""

    def __init__(self, names: Sequence[str], places: Floats, strokes: Floats, ranks: Floats, clearance: float) -> None:
        super().__init__()
        self.names, self.places, self.clearance = names, places, clearance
        self.order = np.argsort(-ranks, kind="stable")[: np.count_nonzero(~np.isnan(ranks))]
        self.strokes = strokes  # (lines, 2, 2) to keep clear of
        self.drawn: dict[str, Floats] = {}  # left, bottom, right and top in pixels, at the last drawing
        self.set(zorder=6, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        axes: Any = self.axes
        if not self.get_visible():
            return
        pixels, point = axes.transData.transform(self.places), float(renderer.points_to_pixels(1.0))  # type: ignore[arg-type]
        frame = axes.bbox.extents
        inside = ((pixels >= frame[:2]) & (pixels <= frame[2:])).all(axis=1)
        rows, dots = self.order[inside[self.order]], pixels[inside]
        strokes = axes.transData.transform(self.strokes.reshape(-1, 2)).reshape(-1, 2, 2)
        crowded = len(rows) > 80
        if crowded:  # one name for each patch of the picture, so that they do not bury it
            cells = (pixels[rows] // (42 * point * (1 + (len(rows) > 2000)))).astype(np.int64)
            rows = rows[np.sort(np.unique(cells[:, 0] * 100_003 + cells[:, 1], return_index=True)[1])]
        halo = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.6}
        text = Text(ha="center", va="center", transform=IdentityTransform(), **plain_text(SIZE - crowded))
        text.set_figure(axes.figure)
        taken, self.drawn = np.empty((0, 4)), {}
        margin = (9 if crowded else 1.5) * point
        for row in rows[:TRIED].tolist():
            name = lettered(self.names[row])
            text.set_text(name if len(name) <= LONGEST else f"{name[: LONGEST // 2]}…{name[1 - LONGEST // 2 :]}")
            half = np.array(text.get_window_extent(renderer).size) / 2
            gaps = (self.clearance + STEPS[:, None, None]) * point / norms(WAYS)[:, None]
            centres = pixels[row] + (WAYS * (half + gaps)).reshape(-1, 2)
            boxes = np.hstack([centres - half, centres + half])
            free = (boxes[:, :2] >= frame[:2]).all(axis=1) & (boxes[:, 2:] <= frame[2:]).all(axis=1)
            hits = (boxes[:, None, :2] < taken[:, 2:] + margin) & (boxes[:, None, 2:] > taken[:, :2] - margin)
            free &= ~np.asarray(hits.all(axis=2)).any(axis=1)
            if len(dots) <= 2000:
                free &= ~(np.abs(dots - centres[:, None]) < half + 1.5 * point).all(axis=2).any(axis=1)
            if free.any():
                crossed = _crossings(strokes, centres, half + point / 2)
                best = np.where(free, crossed + STEPS.repeat(len(WAYS)) * (0.09 + crowded), np.inf).argmin()
                text.set_bbox(halo if crowded or crossed[best] else None)
                text.set_position(tuple(centres[best]))
                text.draw(renderer)
                self.drawn[text.get_text()] = boxes[best]
                taken = np.vstack([taken, boxes[best]])


def _crossings(strokes: Floats, centres: Floats, half: Floats) -> Floats:
    """For each box, how many of the lines pass through it."""
    arms = (strokes[:, 1] - strokes[:, 0]) / 2
    apart = strokes.mean(axis=1) - centres[:, None]
    near = (np.abs(apart) < half + np.abs(arms)).all(axis=2)
    across = np.abs(apart[..., 0] * arms[:, 1] - apart[..., 1] * arms[:, 0]) < np.abs(arms) @ half[::-1]
    return np.asarray((near & across).sum(axis=1), float)
