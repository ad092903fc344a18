"""What surrounds a scene in a still picture: heading, frame, colour bar, legend, scale bars and compass.

The painter calls these functions after it has drawn the layers. Sizes are in typographic points unless they say
otherwise.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, DrawingArea, HPacker, OffsetBox, TextArea, VPacker
from matplotlib.patches import FancyArrow
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation, Transform

from normal.common.arrays import Floats, norms
from trussnet.render.figures.lettering import POINTS_PER_INCH, escape_text, text_style
from trussnet.render.scene import GREY, INK, PALE, Ruler, Scale, Scene

SMALL = 8.0  # the size of the font
MUTED = "#52606d"  # the colour of secondary text
GRID = "#edf0f3"
LONGEST_HEADING = 119  # characters; a longer line is cut off
NORTH_ARROW_HEIGHT = 26
TRIAD_HEIGHT = 42
RULER_HEIGHT = 13


def add_heading(ax: Axes, title: str, note: str) -> None:
    """Write the title above the axes, and the note under the title."""
    ax.set_title(_cut_off(title), loc="left", pad=19, **text_style(10.5, fontweight="bold"))
    ax.annotate(_cut_off(note), (0, 1), (0, 7), "axes fraction", "offset points", **text_style(SMALL, color=MUTED))


def add_frame(ax: Axes, scene: Scene) -> None:
    """Frame a map with the file's own coordinates, whichever way they run. Other scenes get no frame."""
    if not _is_map(scene):
        ax.set_axis_off()
        return
    for axis, (title, factor) in zip((ax.xaxis, ax.yaxis), scene.axes, strict=True):
        axis.set_label_text(title, **text_style(SMALL, color=MUTED))
        axis.set_major_locator(_RoundCoordinates(abs(factor)))
        axis.set_major_formatter(_tick_formatter("z,.12g", factor))
    ax.tick_params(labelsize=SMALL - 0.5, color=GREY, labelcolor=MUTED, length=3, width=0.6)
    ax.spines[:].set(color=PALE, linewidth=0.7)
    ax.grid(color=GRID, linewidth=0.6)
    ax.set_axisbelow(True)


def add_colour_bar(ax: Axes, colours: ScalarMappable, scale: Scale) -> None:
    """Put the colour scale to the right of the axes, 0.13 inches wide and at most 2.8 high."""
    dpi = ax.figure.dpi
    height = min(0.9, 2.8 / (ax.bbox.height / dpi))  # as a share of the axes
    bar_axes = ax.inset_axes((1.02, (1 - height) / 2, 0.13 * dpi / ax.bbox.width, height))
    bar = ax.figure.colorbar(colours, cax=bar_axes, extend="max" if scale.over else "neither")
    bar.set_label(scale.label, **text_style(SMALL))
    bar.locator = MaxNLocator(6, steps=[1, 2, 5, 10], symmetric=scale.low == -scale.high)
    bar.formatter = _tick_formatter("z,.8g" if 1e-3 <= scale.high < 1e8 else "z.3g")
    bar.ax.spines[:].set_visible(False)
    bar.ax.tick_params(labelsize=SMALL - 0.5, color=GREY, labelcolor=MUTED, length=2, width=0.6)


def add_footer(ax: Axes, scene: Scene, legend: list[tuple[Artist, str]], plane: Floats) -> None:
    """Put the compass and the scale bars below the axes, where they hide nothing, and the legend below those.

    `legend` holds a sample and a label for each layer. `plane` (dim, 2) projects the scene on the page.
    """
    drop = 34.0 if _is_map(scene) else 4.0  # a map's ticks and axis title come first
    parts: list[Artist] = []
    height = RULER_HEIGHT * len(scene.rulers)
    if scene.dim == 3:
        parts.append(_axis_triad(scene, plane))
        height = max(height, TRIAD_HEIGHT)
    elif scene.north:
        parts.append(_north_arrow())
        height = max(height, NORTH_ARROW_HEIGHT)
    if scene.rulers:
        parts.append(VPacker(children=[_scale_bar(ax, ruler) for ruler in scene.rulers], sep=4, align="left"))
    if parts:
        _add_below(ax, HPacker(children=parts, sep=14, align="center"), drop)
    if legend:
        _add_legend(ax, legend, drop + height + 4)


def add_inset_rulers(ax: Axes, scene: Scene) -> None:
    """Put an inset's scale bars below it."""
    _add_below(ax, VPacker(children=[_scale_bar(ax, ruler) for ruler in scene.rulers], sep=3, align="left"), 4)


class _RoundCoordinates(MaxNLocator):
    """Chooses ticks that are round in the unit of the labels, which is `factor` times that of the drawing."""

    def __init__(self, factor: float) -> None:
        super().__init__(5, steps=[1, 2, 5, 10])
        self._factor = factor

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        return [tick / self._factor for tick in super().tick_values(vmin * self._factor, vmax * self._factor)]


def _is_map(scene: Scene) -> bool:
    return bool(scene.axes) and scene.dim == 2


def _cut_off(text: str) -> str:
    """Make a line of the heading drawable, and no longer than LONGEST_HEADING."""
    text = escape_text(text)
    return text if len(text) <= LONGEST_HEADING else text[:LONGEST_HEADING] + "…"


def _tick_formatter(specification: str, factor: float = 1.0) -> FuncFormatter:
    """Label each tick with `factor` times its value, with a true minus sign."""
    return FuncFormatter(lambda value, _: format(factor * value, specification).replace("-", "−"))


def _below(ax: Axes, drop: float) -> Transform:
    """The axes' own coordinates, moved down by `drop`."""
    return ax.transAxes + ScaledTranslation(0, -drop / POINTS_PER_INCH, ax.figure.dpi_scale_trans)


def _add_below(ax: Axes, box: OffsetBox, drop: float) -> None:
    """Hang a box `drop` below the lower left corner of the axes."""
    anchor: Any = {"bbox_to_anchor": (0, 0), "bbox_transform": _below(ax, drop)}
    ax.add_artist(AnchoredOffsetbox("upper left", child=box, frameon=False, pad=0, borderpad=0, **anchor))


def _add_legend(ax: Axes, legend: list[tuple[Artist, str]], drop: float) -> None:
    """Hang the legend `drop` below the axes, in as many columns as fit their width."""
    samples, labels = zip(*legend, strict=True)
    widths = np.array([32 + 4.2 * len(label) for label in labels])  # estimated, since nothing is drawn yet
    available = POINTS_PER_INCH * ax.bbox.width / ax.figure.dpi + 16  # the last column needs no gap after it
    columns = len(legend)
    while columns > 1 and sum(column.max() for column in np.array_split(widths, columns)) >= available:
        columns -= 1
    ax.legend(
        samples,
        labels,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=_below(ax, drop),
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


def _scale_bar(ax: Axes, ruler: Ruler) -> HPacker:
    """A scale bar with its caption. It has the axes' own scale, so it stays true when one zooms."""
    bar = AuxTransformBox(ax.transData)
    line = Line2D([0, ruler.length], [0, 0], color=ruler.colour, lw=1.3, marker="|", ms=5, solid_capstyle="butt")
    bar.add_artist(line)
    return HPacker(children=[bar, TextArea(ruler.text, textprops=text_style(SMALL))], sep=4, align="center")


def _north_arrow() -> DrawingArea:
    """An arrow up the page, marked N."""
    area = DrawingArea(10, NORTH_ARROW_HEIGHT)
    head: Any = {"head_width": 7, "head_length": 16, "overhang": 0.25, "length_includes_head": True}
    area.add_artist(FancyArrow(5, 0, 0, 16, width=0.1, color=INK, lw=0, **head))
    area.add_artist(Text(5, 17, "N", ha="center", va="bottom", **text_style(SMALL)))
    return area


def _axis_triad(scene: Scene, plane: Floats) -> DrawingArea:
    """Three named arrows that show how the axes of a scene in space fall on the page."""
    area = DrawingArea(40, TRIAD_HEIGHT)
    origin = np.array([5.0, 12.0])
    for name, direction in zip(("E", "N", "up") if scene.north else "xyz", plane, strict=True):
        arm = 20 * direction
        area.add_artist(
            FancyArrow(*origin, *arm, width=0.6, head_width=3.2, length_includes_head=True, color=MUTED, lw=0)
        )
        x, y = origin + arm + 5 * direction / norms(direction)
        area.add_artist(Text(x, y, name, ha="center", va="center", **text_style(SMALL - 0.5, color=MUTED)))
    return area
