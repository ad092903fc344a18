"""What surrounds a scene: heading, frame, colour bar, legend, scale bars and compass."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, DrawingArea, HPacker, TextArea, VPacker
from matplotlib.patches import FancyArrow
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation, Transform

from normal.common.arrays import Floats, norms
from trussnet.render.figures.lettering import lettered, plain_text
from trussnet.render.scene import GREY, INK, PALE, Ruler, Scale, Scene

SMALL = 8.0  # points
MUTED = "#52606d"


def add_heading(ax: Axes, title: str, note: str) -> None:
    title, note = (text if len(text) < 120 else text[:119] + "…" for text in map(lettered, (title, note)))
    ax.set_title(title, loc="left", pad=19, **plain_text(10.5, fontweight="bold"))
    ax.annotate(note, (0, 1), (0, 7), "axes fraction", "offset points", **plain_text(SMALL, color=MUTED))


def _framed(scene: Scene) -> bool:
    return bool(scene.axes) and scene.dim == 2


class _RoundCoordinates(MaxNLocator):
    """Ticks that are round in the unit of the labels, which is not that of the drawing."""

    def __init__(self, factor: float) -> None:
        super().__init__(5, steps=[1, 2, 5, 10])
        self._factor = factor

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        return [tick / self._factor for tick in super().tick_values(vmin * self._factor, vmax * self._factor)]


def add_frame(ax: Axes, scene: Scene) -> None:
    """A map shows the file's own coordinates, whichever way they run."""
    if not _framed(scene):
        ax.set_axis_off()
        return
    for axis, (title, factor) in zip((ax.xaxis, ax.yaxis), scene.axes, strict=True):
        axis.set_label_text(title, **plain_text(SMALL, color=MUTED))
        axis.set_major_locator(_RoundCoordinates(abs(factor)))
        axis.set_major_formatter(FuncFormatter(lambda at, _, k=factor: f"{k * at:z,.12g}".replace("-", "−")))
    ax.tick_params(labelsize=SMALL - 0.5, color=GREY, labelcolor=MUTED, length=3, width=0.6)
    ax.spines[:].set(color=PALE, linewidth=0.7)
    ax.grid(color="#edf0f3", linewidth=0.6)
    ax.set_axisbelow(True)


def add_colour_bar(ax: Axes, colours: ScalarMappable, scale: Scale) -> None:
    height = ax.bbox.height / ax.figure.dpi
    share = min(0.9, 2.8 / height)
    place = ax.inset_axes((1.02, (1 - share) / 2, 0.13 * ax.figure.dpi / ax.bbox.width, share))
    bar = ax.figure.colorbar(colours, cax=place, extend="max" if scale.over else "neither")
    bar.set_label(scale.label, **plain_text(SMALL))
    bar.locator = MaxNLocator(6, steps=[1, 2, 5, 10], symmetric=scale.low == -scale.high)
    form = "z,.8g" if 1e-3 <= scale.high < 1e8 else "z.3g"
    bar.formatter = FuncFormatter(lambda at, _: format(at, form).replace("-", "−"))
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(labelsize=SMALL - 0.5, color=GREY, labelcolor=MUTED, length=2, width=0.6)


def add_footer(ax: Axes, scene: Scene, keys: list[tuple[Artist, str]], plane: Floats) -> None:
    """Below the axes, where it hides nothing: the compass and the scale bars, then the legend."""
    drop = 34.0 if _framed(scene) else 4.0
    parts: list[Artist] = [_compass(scene, plane)] if scene.north or scene.dim == 3 else []
    height = max(42.0 if scene.dim == 3 else 26.0 * scene.north, 13.0 * len(scene.rulers))
    if scene.rulers:
        parts.append(VPacker(children=[_ruler(ax, ruler) for ruler in scene.rulers], sep=4, align="left"))
    if parts:
        row = HPacker(children=parts, sep=14, align="center")
        place: Any = {"bbox_to_anchor": (0, 0), "bbox_transform": _below(ax, drop)}
        ax.add_artist(AnchoredOffsetbox("upper left", child=row, frameon=False, pad=0, borderpad=0, **place))
    if keys:
        widths, room = np.array([32 + 4.2 * len(label) for _, label in keys]), 72 * ax.bbox.width / ax.figure.dpi
        fitting = (n for n in range(len(keys), 0, -1) if sum(map(max, np.array_split(widths, n))) < room + 16)
        columns = next(fitting, 1)
        ax.legend(
            *zip(*keys, strict=True),
            loc="upper left",
            bbox_to_anchor=(0, 0),
            bbox_transform=_below(ax, drop + height + 4),
            ncols=columns,
            frameon=False,
            fontsize=SMALL,
            labelcolor=INK,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.7,
            handletextpad=0.6,
            columnspacing=1.5,
        )


def add_inset_rulers(ax: Axes, scene: Scene) -> None:
    rulers = VPacker(children=[_ruler(ax, ruler) for ruler in scene.rulers], sep=3, align="left")
    place: Any = {"bbox_to_anchor": (0, 0), "bbox_transform": _below(ax, 4)}
    ax.add_artist(AnchoredOffsetbox("upper left", child=rulers, frameon=False, pad=0, borderpad=0, **place))


def _below(ax: Axes, points: float) -> Transform:
    return ax.transAxes + ScaledTranslation(0, -points / 72, ax.figure.dpi_scale_trans)


def _ruler(ax: Axes, ruler: Ruler) -> HPacker:
    bar = AuxTransformBox(ax.transData)
    bar.add_artist(
        Line2D([0, ruler.length], [0, 0], color=ruler.colour, lw=1.3, marker="|", ms=5, solid_capstyle="butt")
    )
    return HPacker(children=[bar, TextArea(ruler.text, textprops=plain_text(SMALL))], sep=4, align="center")


def _compass(scene: Scene, plane: Floats) -> DrawingArea:
    """An arrow to the north, or in space the three axes."""
    if scene.dim == 2:
        area = DrawingArea(10, 26)
        area.add_artist(
            FancyArrow(
                5,
                0,
                0,
                16,
                width=0.1,
                head_width=7,
                head_length=16,
                overhang=0.25,
                length_includes_head=True,
                color=INK,
                lw=0,
            )
        )
        area.add_artist(Text(5, 17, "N", ha="center", va="bottom", **plain_text(SMALL)))
        return area
    area, origin = DrawingArea(40, 42), np.array([5.0, 12.0])
    for name, way in zip(("E", "N", "up") if scene.north else "xyz", plane, strict=True):
        arrow = FancyArrow(*origin, *20 * way, width=0.6, head_width=3.2, length_includes_head=True, color=MUTED, lw=0)
        area.add_artist(arrow)
        x, y = origin + 20 * way + 5 * way / norms(way)
        area.add_artist(Text(x, y, name, ha="center", va="center", **plain_text(SMALL - 0.5, color=MUTED)))
    return area
