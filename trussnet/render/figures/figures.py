"""Whole figures, and their files. No window is opened, so no display is needed."""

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
from trussnet.render.figures import margins
from trussnet.render.figures.lettering import lettered, plain_text
from trussnet.render.figures.painter import Painter, bounds_of
from trussnet.render.report import Plottable
from trussnet.render.scene import BLUE, GREY, INK, RED, Gauges, Graph, Scene, View

DPI = 200


def draw(shown: Plottable, view: View, ax: Axes | Iterable[Axes] | None = None, windowed: bool = False) -> list[Axes]:
    """The axes, one a scene. If `windowed` and pyplot is in use, a new figure is one of its own."""
    scenes, gauges = shown.scenes(shown.checked(view)), shown.gauges()
    graphs = [] if scenes or gauges else shown.graphs(view)
    if not (scenes or gauges or graphs):
        raise InputError("this result has no picture; leave --plot out")
    count = len(scenes) or 1
    axes: list[Axes] = (
        _new_axes(scenes, windowed, 4.2 if graphs else 2.6) if ax is None else list(np.array(ax, object).ravel())
    )
    if len(axes) != count or not all(isinstance(one, Axes) and one.name == "rectilinear" for one in axes):
        wanted = (
            "a pair of plain axes, as from plt.subplots(1, 2)" if count == 2 else "plain axes, as from plt.subplots()"
        )
        raise InputError(f"this picture needs {wanted}; a spatial model is projected onto them")
    if gauges:
        _gauges(gauges, axes[0])
        return axes
    if graphs:
        _graph(graphs[0], axes[0])
        return axes
    corners = np.concatenate([bounds_of(scene) for scene in scenes])  # so that a pair has one scale
    for scene, one in zip(scenes, axes, strict=True):
        Painter(scene, one, np.array([corners.min(axis=0), corners.max(axis=0)])).paint()
    if ax is None:
        # Equal scales widen the limits to fit the axes, and never narrow them again once the layout has changed.
        _layout().execute(_figure(axes[0]))
        for one in axes:
            one.autoscale_view()
    return axes


def save_picture(shown: Plottable, view: View, target: Path | BinaryIO, form: str) -> None:
    """As png, svg or pdf, whatever the user's matplotlibrc says, and the same bytes each time."""
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "trussnet", "pdf.fonttype": 42}
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(settings)
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
        _figure(draw(shown, view)[0]).savefig(target, format=form, dpi=DPI, metadata=undated)


def _layout() -> ConstrainedLayoutEngine:
    return ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.1)


def _figure(ax: Axes) -> Figure:
    return cast(Figure, ax.figure)


def _new_axes(scenes: list[Scene], windowed: bool, least: float) -> list[Axes]:
    size = (6.5, least)
    if scenes:
        wide, high = np.ptp(bounds_of(scenes[0]), axis=0)
        busy = len(scenes[0].ends) > 400 or len(scenes[0].places) > 150
        most = np.array([5.2, 6.0] if len(scenes) == 2 else [6.6, 5.6]) * (1.55 if busy else 1.0)
        width, height = np.array([wide, high]) * (most / [wide, high]).min()
        beside = sum(1.0 * bool(scene.scale) + 0.8 * bool(scene.axes) + 0.2 for scene in scenes)
        size = (
            len(scenes) * max(width, 4.6 + 1.4 * (busy and bool(scenes[0].axes))) + beside,
            max(height, 1.9) + 1.4 + 0.4 * bool(scenes[0].axes),
        )
    make = sys.modules["matplotlib.pyplot"].figure if windowed and "matplotlib.pyplot" in sys.modules else Figure
    figure = make(figsize=size, layout=_layout())
    return list(figure.subplots(1, len(scenes) or 1, squeeze=False)[0])


def _gauges(gauges: Gauges, ax: Axes) -> None:
    names, values, floor = list(gauges.values), np.array(list(gauges.values.values())), 1e-17
    lengths = np.nan_to_num(values).clip(min=2 * floor)
    bars = ax.barh(
        names, lengths - floor, 0.55, floor, color=np.where(values > gauges.limit, RED, BLUE).tolist(), log=True
    )
    texts = ["not compared" if np.isnan(value) else f"{value:.2g}" for value in values]
    ax.bar_label(bars, texts, padding=4, **plain_text(8))
    ax.axvline(gauges.limit, color=INK, linewidth=0.8, linestyle="--")
    ax.set(xlim=(floor, 100 * max(lengths.max(), 1.0)), ylim=(len(names) - 0.4, -0.6))
    ax.set_xlabel(gauges.label, **plain_text(8))
    ax.tick_params(labelsize=8, color=GREY, labelcolor=INK)
    ax.spines[["top", "right"]].set_visible(False)
    margins.add_heading(ax, gauges.title, gauges.note)


def _graph(graph: Graph, ax: Axes) -> None:
    keys = []
    for x, y, _, colour, dashed, errors in graph.traces:
        style: Any = {"linestyle": "--", "linewidth": 0.9} if dashed else {"marker": "o", "ms": 3, "linewidth": 1.4}
        keys.append(ax.errorbar(x, y, errors, color=colour, elinewidth=0.8, capsize=2, **style).lines[0])
    ax.set_xlabel(lettered(graph.x_label), **plain_text(8))
    ax.set_ylabel(lettered(graph.y_label), **plain_text(8))
    if graph.x_names:
        ax.set_xticks(range(len(graph.x_names)), list(map(lettered, graph.x_names)), **plain_text(8))
    ax.tick_params(labelsize=8, color=GREY, labelcolor=INK)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#edf0f3", linewidth=0.6)
    for text in ax.legend(keys, [lettered(trace.label) for trace in graph.traces], frameon=False).get_texts():
        text.set(**plain_text(8))
    margins.add_heading(ax, graph.title, graph.note)
