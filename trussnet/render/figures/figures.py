"""Whole matplotlib figures of a report, and their files. No window is opened, so no display is needed.

`trussnet.plot` calls `draw`; the option for a picture and the HTML page call `save_picture`. A report's picture is
its scenes side by side, or its gauges, or else its first graph.
"""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from normal.common.errors import InputError
from normal.common.options import for_caller
from trussnet.render.figures import margins
from trussnet.render.figures.lettering import escape_text, text_style
from trussnet.render.figures.painter import Painter
from trussnet.render.figures.projection import bounds_of
from trussnet.render.report import Plottable
from trussnet.render.scene import BLUE, GREY, INK, RED, Gauges, Graph, Scene, View

DPI = 200
GRAPH_SIZE = (6.5, 4.2)  # inches
GAUGES_SIZE = (6.5, 2.6)
BUSY_MEMBERS = 400  # a scene with more members, or more points, gets a larger figure
BUSY_POINTS = 150
GAUGE_FLOOR = 1e-17  # where the logarithmic axis begins: just below the rounding error of a double


def draw(report: Plottable, view: View, ax: Axes | Iterable[Axes] | None = None, windowed: bool = False) -> list[Axes]:
    """Draw a report's picture on the given axes or on a new figure, and return the axes, one for each scene.

    If `windowed` and the caller has imported pyplot, a new figure belongs to pyplot, so that `plt.show()` shows it.
    """
    scenes = report.scenes(report.check_view(view))
    gauges = report.gauges()
    graphs = [] if scenes or gauges else report.graphs(view)
    if not (scenes or gauges or graphs):
        raise InputError("this result has no picture" + for_caller(python="", command="; leave --plot out"))
    count = len(scenes) or 1
    if ax is not None:
        axes = _check_axes(ax, count)
    elif scenes:
        axes = _new_axes(_figure_size(scenes), count, windowed)
    else:
        axes = _new_axes(GRAPH_SIZE if graphs else GAUGES_SIZE, count, windowed)

    if gauges:
        _draw_gauges(gauges, axes[0])
    elif graphs:
        _draw_graph(graphs[0], axes[0])
    else:
        _draw_scenes(scenes, axes, lay_out=ax is None)
    return axes


def save_picture(report: Plottable, view: View, target: Path | BinaryIO, file_format: str) -> None:
    """Save a report's picture as "png", "svg" or "pdf": the same bytes each time, whatever matplotlibrc says."""
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "trussnet", "pdf.fonttype": 42}
    without_date = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(settings)
        figure = cast(Figure, draw(report, view)[0].figure)
        figure.savefig(target, format=file_format, dpi=DPI, metadata=without_date)


def _check_axes(ax: Axes | Iterable[Axes], count: int) -> list[Axes]:
    """The caller's axes as a list. Raises InputError unless they are `count` plain, two-dimensional axes."""
    axes: list[Axes] = list(np.array(ax, object).ravel())
    if len(axes) == count and all(isinstance(panel, Axes) and panel.name == "rectilinear" for panel in axes):
        return axes
    wanted = "a pair of plain axes, as from plt.subplots(1, 2)" if count == 2 else "plain axes, as from plt.subplots()"
    raise InputError(f"this picture needs {wanted}; a spatial model is projected onto them")


def _layout_engine() -> ConstrainedLayoutEngine:
    return ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1)


def _new_axes(size: tuple[float, float], count: int, windowed: bool) -> list[Axes]:
    """Make a figure of this size in inches, with `count` axes side by side."""
    pyplot = sys.modules.get("matplotlib.pyplot") if windowed else None
    make_figure = pyplot.figure if pyplot else Figure
    figure = make_figure(figsize=size, layout=_layout_engine())
    return list(figure.subplots(1, count, squeeze=False)[0])


def _figure_size(scenes: list[Scene]) -> tuple[float, float]:
    """The width and height in inches that suit the proportions of the first scene, with space for the margins."""
    first = scenes[0]
    busy = len(first.ends) > BUSY_MEMBERS or len(first.places) > BUSY_POINTS
    largest_panel = np.array([5.2, 6.0] if len(scenes) == 2 else [6.6, 5.6]) * (1.55 if busy else 1.0)
    spans = np.ptp(bounds_of(first), axis=0)
    width, height = spans * (largest_panel / spans).min()
    least_width = 6.0 if busy and first.axes else 4.6
    side_margins = sum((1.0 if scene.scale else 0.0) + (0.8 if scene.axes else 0.0) + 0.2 for scene in scenes)
    heading_and_footer = 1.4
    axis_title = 0.4 if first.axes else 0.0
    return len(scenes) * max(width, least_width) + side_margins, max(height, 1.9) + heading_and_footer + axis_title


def _draw_scenes(scenes: list[Scene], axes: list[Axes], lay_out: bool) -> None:
    """Draw each scene on its axes, all at one scale. `lay_out` is for a figure that was made here."""
    corners = np.concatenate([bounds_of(scene) for scene in scenes])
    bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
    for scene, panel in zip(scenes, axes, strict=True):
        Painter(scene, panel, bounds).paint()
    if lay_out:
        # Equal scales widen the limits to fit the axes, and never narrow them again once the layout has changed.
        _layout_engine().execute(cast(Figure, axes[0].figure))
        for panel in axes:
            panel.autoscale_view()


def _draw_gauges(gauges: Gauges, ax: Axes) -> None:
    """Draw a horizontal bar for each value, red if it is above the limit."""
    names = list(gauges.values)
    values = np.array(list(gauges.values.values()))
    tips = np.nan_to_num(values).clip(min=2 * GAUGE_FLOOR)
    colours = np.where(values > gauges.limit, RED, BLUE).tolist()
    bars = ax.barh(names, tips - GAUGE_FLOOR, height=0.55, left=GAUGE_FLOOR, color=colours, log=True)
    texts = ["not compared" if np.isnan(value) else f"{value:.2g}" for value in values]
    ax.bar_label(bars, texts, padding=4, **text_style(8))
    ax.axvline(gauges.limit, color=INK, linewidth=0.8, linestyle="--")
    ax.set(xlim=(GAUGE_FLOOR, 100 * max(tips.max(), 1.0)), ylim=(len(names) - 0.4, -0.6))
    ax.set_xlabel(gauges.label, **text_style(8))
    ax.tick_params(labelsize=8, color=GREY, labelcolor=INK)
    ax.spines[["top", "right"]].set_visible(False)
    margins.add_heading(ax, gauges.title, gauges.note)


def _draw_graph(graph: Graph, ax: Axes) -> None:
    """Draw the curves of a graph, with their error bars and legend."""
    curves = []
    for trace in graph.traces:
        style: Any = {"marker": "o", "ms": 3, "linewidth": 1.4}
        if trace.dashed:
            style = {"linestyle": "--", "linewidth": 0.9}
        drawn = ax.errorbar(trace.x, trace.y, trace.errors, color=trace.colour, elinewidth=0.8, capsize=2, **style)
        curves.append(drawn.lines[0])
    ax.set_xlabel(escape_text(graph.x_label), **text_style(8))
    ax.set_ylabel(escape_text(graph.y_label), **text_style(8))
    if graph.x_names:
        ax.set_xticks(range(len(graph.x_names)), list(map(escape_text, graph.x_names)), **text_style(8))
    ax.tick_params(labelsize=8, color=GREY, labelcolor=INK)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color=margins.GRID, linewidth=0.6)
    legend = ax.legend(curves, [escape_text(trace.label) for trace in graph.traces], frameon=False)
    for text in legend.get_texts():
        text.set(**text_style(8))
    margins.add_heading(ax, graph.title, graph.note)
