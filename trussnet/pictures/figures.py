"""Whole figures, and their files. No window is opened, so no display is needed."""

import sys
from pathlib import Path
from typing import Any, BinaryIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from normal.errors import InputError
from trussnet.pictures import margins
from trussnet.pictures.lettering import plain_text
from trussnet.pictures.painter import Painter, bounds_of
from trussnet.pictures.scene import BLUE, GREY, INK, RED, Scene, View
from trussnet.pictures.scenes import scenes_of

DPI = 200


def draw(result: Any, view: View, ax: Any = None, windowed: bool = False) -> Any:
    """The axes, or a pair. If `windowed` and pyplot is in use, a new figure is one of its own."""
    scenes = scenes_of(result, view)
    count = len(scenes) or 1
    axes: list[Any] = _new_axes(scenes, windowed) if ax is None else list(np.ravel(ax))
    if len(axes) != count or not all(isinstance(one, Axes) and one.name == "rectilinear" for one in axes):
        wanted = (
            "a pair of plain axes, as from plt.subplots(1, 2)" if count == 2 else "plain axes, as from plt.subplots()"
        )
        raise InputError(f"this picture needs {wanted}; a spatial model is projected onto them")
    if not scenes:
        _differences(result, axes[0])
        return axes[0]
    corners = np.concatenate([bounds_of(scene) for scene in scenes])  # so that a pair has one scale
    for scene, one in zip(scenes, axes, strict=True):
        Painter(scene, one, np.array([corners.min(axis=0), corners.max(axis=0)])).paint()
    if ax is None:
        # Equal scales widen the limits to fit the axes, and never narrow them again once the layout has changed.
        axes[0].figure.get_layout_engine().execute(axes[0].figure)
        for one in axes:
            one.autoscale_view()
    return tuple(axes) if count == 2 else axes[0]


def save_picture(result: Any, view: View, target: Path | BinaryIO, form: str) -> None:
    """As png, svg or pdf, whatever the user's matplotlibrc says, and the same bytes each time."""
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "trussnet", "pdf.fonttype": 42}
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(settings)
        figure = np.ravel(draw(result, view))[0].figure
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
        figure.savefig(target, format=form, dpi=DPI, metadata=undated)


def _new_axes(scenes: list[Scene], windowed: bool) -> list[Axes]:
    size = (6.5, 2.6)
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
    make: Any = sys.modules["matplotlib.pyplot"].figure if windowed and "matplotlib.pyplot" in sys.modules else Figure
    figure = make(figsize=size, layout="constrained")
    figure.get_layout_engine().set(w_pad=0.1, h_pad=0.1)
    return list(figure.subplots(1, len(scenes) or 1, squeeze=False)[0])


def _differences(result: Any, ax: Axes) -> None:
    """A check of equivalence has no geometry, only its four measures."""
    from bridge.equivalence.verdict import TOLERANCE

    names = ("normal matrix N", "cofactors Q", "solution x", "sum of squares [pvv]")
    values, floor = np.array([result.normal, result.cofactors, result.unknowns, result.sum_of_squares]), 1e-17
    lengths = np.nan_to_num(values).clip(min=2 * floor)
    bars = ax.barh(
        names, lengths - floor, 0.55, floor, color=np.where(values > TOLERANCE, RED, BLUE).tolist(), log=True
    )
    texts = ["not compared" if np.isnan(value) else f"{value:.2g}" for value in values]
    ax.bar_label(bars, texts, padding=4, **plain_text(8))
    ax.axvline(TOLERANCE, color=INK, linewidth=0.8, linestyle="--")
    ax.set(xlim=(floor, 100 * max(lengths.max(), 1.0)), ylim=(3.6, -0.6))
    ax.set_xlabel("relative difference", **plain_text(8))
    ax.tick_params(labelsize=8, color=GREY, labelcolor=INK)
    ax.spines[["top", "right"]].set_visible(False)
    verdict = (
        "Completely equivalent" if result.complete else "Simply equivalent" if result.equivalent else "Not equivalent"
    )
    margins.add_heading(ax, verdict, f"The two models, each solved; the dashed line is the tolerance of {TOLERANCE:g}")
