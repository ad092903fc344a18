"""A scene on matplotlib's axes. Space is projected in parallel, which keeps one scale and makes ellipsoids ellipses."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import ConnectionPatch, Patch, Rectangle

from normal.common.arrays import Floats, norms
from trussnet.render import shapes
from trussnet.render.figures import margins
from trussnet.render.figures.detail import detail_of
from trussnet.render.figures.lettering import Labels
from trussnet.render.scene import INK, Arrows, Lines, Marks, Ovals, Scene

DENSE = 5000  # items in a layer above which SVG and PDF hold it as an image
SYMBOLS = {"circle": "o", "triangle": "^", "square": "s", "diamond": "D"}
AZIMUTH, ELEVATION = np.radians(27), np.radians(21)  # off the diagonals, along which a lattice's nodes would coincide


def basis_of(scene: Scene) -> Floats:
    """(dim, dim) columns: to the right, up the page, and in space towards the eye."""
    if scene.dim == 2:
        return np.eye(2)
    spans = np.ptp(scene.places, axis=0)
    tilt = ELEVATION * (1.7 if spans[2] < 0.25 * spans[:2].min() else 1.0)
    right = np.array([np.cos(AZIMUTH), np.sin(AZIMUTH), 0])
    eye = np.array([np.sin(AZIMUTH) * np.cos(tilt), -np.cos(AZIMUTH) * np.cos(tilt), np.sin(tilt)])
    return np.stack([right, np.cross(eye, right), eye], axis=1)


def bounds_of(scene: Scene) -> Floats:
    """(2, 2) the lower left and upper right corners of all that is drawn."""
    plane = basis_of(scene)[:, :2]
    parts = [scene.places @ plane, *((one.starts + one.vectors) @ plane for one in scene.arrows)]
    parts += [one.segments.reshape(-1, scene.dim) @ plane for one in scene.lines if one.rows is None]
    for ovals in scene.ovals:
        reach = norms((ovals.roots @ plane).mT)
        parts += [ovals.centres @ plane + reach, ovals.centres @ plane - reach]
    corners = np.array([np.min([p.min(axis=0) for p in parts], axis=0), np.max([p.max(axis=0) for p in parts], axis=0)])
    return np.asarray(corners + np.array([[-1], [1]]) * scene.margin * shapes.extent(corners))


class Painter:
    def __init__(self, scene: Scene, ax: Axes, bounds: Floats | None = None) -> None:
        self.scene, self.ax, self.basis = scene, ax, basis_of(scene)
        self.plane = self.basis[:, :2]
        self.keys: list[tuple[Artist, str]] = []
        self.bounds = bounds_of(scene) if bounds is None else bounds
        # Pens get finer as the members get shorter on the page, and more of them overlap.
        self.inches = inches = np.array(ax.bbox.size) / ax.figure.dpi
        on_page = 72 * shapes.spacing(scene.places, scene.ends) * (inches / np.ptp(self.bounds, axis=0)).min()
        self.pen = float(np.clip(min((on_page / 55) ** 0.6, (250 / max(len(scene.ends), 1)) ** 0.25), 0.14, 1.1))
        self.colours: ScalarMappable | None = None
        if scale := scene.scale:
            ramp = LinearSegmentedColormap.from_list(scale.label, scale.colours)
            colours = ramp.with_extremes(over=scale.over or scale.colours[-1])
            self.colours = ScalarMappable(Normalize(scale.low, scale.high), colours)

    def paint(self) -> None:
        scene, ax = self.scene, self.ax
        self._contents()
        margins.add_heading(ax, scene.title, scene.note)
        margins.add_frame(ax, scene)
        if found := detail_of(scene, self.bounds, self.inches):
            self._inset(*found)
        margins.add_footer(ax, scene, [key for key in self.keys if key[1]], self.plane)
        if self.colours and scene.scale:
            margins.add_colour_bar(ax, self.colours, scene.scale)

    def _inset(self, detail: Scene, window: Floats, place: tuple[float, float, float, float]) -> None:
        inset = self.ax.inset_axes(place, xticks=[], yticks=[], zorder=7)
        Painter(detail, inset, window)._contents()
        inset.spines[:].set(color=INK, linewidth=0.6)
        margins.add_inset_rulers(inset, detail)
        self.ax.add_patch(Rectangle(window[0], *np.ptp(window, axis=0), fill=False, color=INK, lw=0.7, zorder=6))
        side = float(place[0] < 0.5)
        ends = window.mean(axis=0), (side, 0.5), self.ax.transData, inset.transAxes
        self.ax.add_artist(ConnectionPatch(*ends, color=INK, linewidth=0.5, linestyle=":", shrinkA=5, in_layout=False))

    def _contents(self) -> None:
        scene, ax = self.scene, self.ax
        for lines in scene.lines:
            self._lines(lines)
        for ovals in scene.ovals:
            self._ovals(ovals.thinned())
        for arrows in scene.arrows:
            self._arrows(arrows)
        for marks in scene.marks:
            self._marks(marks)
        ranks = np.zeros(len(scene.places)) if scene.ranks is None else scene.ranks
        obstacles = [lines.segments for lines in scene.lines if len(lines.segments) < 3000]
        obstacles += [np.stack([one.starts, one.starts + one.vectors], axis=1) for one in scene.arrows]
        strokes = np.concatenate([np.empty((0, 2, scene.dim)), *obstacles]) @ self.plane
        for rims in (one.curves(12, self.plane) for one in scene.ovals if len(one.centres) <= 100):
            strokes = np.r_[strokes, np.stack([rims[:, :-1], rims[:, 1:]], axis=2).reshape(-1, 2, 2)]
        ax.add_artist(Labels(scene.names, scene.places @ self.plane, strokes, ranks, 2.5 + 3.5 * self.pen))
        ax.dataLim.set_points(self.bounds.copy())
        ax.ignore_existing_data_limits = False
        ax.margins(0)
        ax.set_aspect("equal", adjustable="datalim")
        ax.autoscale_view()

    def _lines(self, lines: Lines) -> None:
        seen = lines.segments @ self.basis
        # A few lines that stand out, such as suspects, must do so in a fine picture too.
        pen = max(self.pen, 0.6) if len(seen) < 0.02 * len(self.scene.ends) else self.pen
        widths = pen * np.broadcast_to(lines.width, len(seen))
        colours: Any = lines.colour
        if lines.values is not None and self.colours:
            order = np.argsort(seen[:, :, 2].sum(axis=1) if self.scene.dim == 3 else widths, kind="stable")
            seen, widths, colours = seen[order], widths[order], self.colours.to_rgba(lines.values[order])
        paths: Any = seen[:, :, :2]
        if len(seen) > 4 * DENSE:
            paths, colours, widths = _joined(paths, colours, widths)
        style: Any = (0, (3.5, 2)) if lines.dashed else "solid"
        collection = LineCollection(paths, colors=colours, linewidths=widths if np.ptp(widths) else widths[0])
        collection.set(linestyle=style, capstyle="butt" if lines.dashed else "round", label=lines.label, zorder=2)
        collection.set_rasterized(len(seen) > DENSE)
        self.ax.add_collection(collection, autolim=False)
        key = Line2D([], [], color=lines.colour, linewidth=min(float(np.mean(lines.width)), 3.0), linestyle=style)
        self.keys.append((key, lines.label))

    def _ovals(self, ovals: Ovals) -> None:
        count = len(ovals.centres)
        curves = ovals.curves(120 if count < 300 else 40 if count < DENSE else 12, self.plane)
        if self.scene.dim == 3:
            curves = curves[np.argsort(ovals.centres @ self.basis[:, 2])]
        edge: Any = (*(0.8 * np.array(to_rgba(ovals.colour)[:3])), 1.0)
        fill = to_rgba(ovals.colour, 0.3 * ovals.filled)
        width = max(self.pen, 0.15 if count > DENSE else 0.3 if count > 300 else 0.5)
        outlines = PolyCollection(curves, facecolors=fill, edgecolors=edge, linewidths=width, label=ovals.label)  # type: ignore[arg-type]
        outlines.set(
            zorder=1.8
            if ovals.filled and (count <= 100 or (self.scene.dim == 2 and len(self.scene.ends) < DENSE))
            else 3,
            rasterized=count > DENSE / 5,
        )
        self.ax.add_collection(outlines, autolim=False)
        if self.scene.dim == 3 and ovals.filled and count <= 100:
            sections = LineCollection(self._sections(ovals), colors=edge, linewidths=0.45 * width, zorder=1.9)
            self.ax.add_collection(sections, autolim=False)
        self.keys.append((Patch(facecolor=fill, edgecolor=edge, linewidth=0.9), ovals.label))

    def _sections(self, ovals: Ovals) -> list[Floats]:
        """The visible halves of the three principal sections, which make an outline read as a solid."""
        sizes, axes = np.linalg.eigh(ovals.roots)
        arms = (axes * sizes[:, None]).mT
        facing = axes.mT @ self.basis[:, 2] / sizes.clip(min=1e-9 * sizes.max())
        found: list[Floats] = []
        for first, second in ((0, 1), (1, 2), (2, 0)):
            turns = np.arctan2(facing[:, second], facing[:, first])[:, None] + np.linspace(-np.pi / 2, np.pi / 2, 40)
            arcs = np.cos(turns)[..., None] * arms[:, None, first] + np.sin(turns)[..., None] * arms[:, None, second]
            found.extend((ovals.centres[:, None] + arcs) @ self.plane)
        return found

    def _arrows(self, arrows: Arrows) -> None:
        starts, vectors = arrows.starts @ self.plane, arrows.vectors @ self.plane
        width = 0.017 * (max(self.pen, 0.8) if len(starts) < 100 else 0.7 * max(self.pen, 0.3))
        self.ax.quiver(
            *starts.T,
            *vectors.T,
            color=arrows.colour,
            angles="xy",
            scale_units="xy",
            scale=1,
            units="inches",
            width=width,
            headwidth=4,
            headlength=5.5,
            headaxislength=5,
            minlength=0,
            zorder=4,
            rasterized=len(starts) > DENSE,
        )
        key = Line2D([], [], color=arrows.colour, marker="$→$", markersize=12, markeredgewidth=0.3, linestyle="none")
        self.keys.append((key, arrows.label))

    def _marks(self, marks: Marks) -> None:
        if marks.symbol == "circle" and marks.fill == "#ffffff" and self.pen < 0.25:
            return  # they would be specks that hide the lines
        pen = self.pen if marks.symbol == "circle" or len(marks.rows) > 30 else max(self.pen, 0.75)
        style: Any = {"marker": SYMBOLS[marks.symbol], "mec": marks.colour, "mfc": marks.fill, "linestyle": "none"}
        x, y = (self.scene.places[marks.rows] @ self.plane).T
        line = Line2D(x, y, markersize=4.2 * pen * marks.size, mew=0.8 * pen, zorder=5, label=marks.label, **style)
        line.set_rasterized(len(x) > DENSE)
        self.ax.add_line(line)
        self.keys.append((Line2D([], [], markersize=4.2 * marks.size, mew=0.8, **style), marks.label))


def _joined(segments: Floats, colours: Any, widths: Floats) -> tuple[list[Floats], Any, Floats]:
    """Few long paths with gaps in place of many short ones, for matplotlib makes an object of each."""
    colours = np.broadcast_to(to_rgba(colours) if isinstance(colours, str) else colours, (len(segments), 4))
    layers = np.arange(len(segments)) * 16 // len(segments)  # coarsely, the order of drawing stays
    keys = layers * 64**3 + (colours[:, :3] * 63).astype(np.int64) @ [64**2, 64, 1]
    order = np.argsort(keys, kind="stable")
    starts = np.union1d(np.flatnonzero(np.diff(keys[order])) + 1, np.arange(0, len(order), 2000))
    gapped = np.pad(segments[order], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    return np.split(gapped, 3 * starts[1:]), colours[order[starts]], widths[order[starts]]
