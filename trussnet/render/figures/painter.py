"""Drawing one scene on matplotlib's axes, layer by layer. `figures.draw` calls `Painter.paint`.

A picture must read well with ten members and with a million. So all widths and symbols are multiples of one *pen*,
which gets finer as the picture gets denser, and large layers are simplified.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import ConnectionPatch, Patch, Rectangle

from normal.common.arrays import Floats
from trussnet.render import shapes
from trussnet.render.figures import margins
from trussnet.render.figures.inset import Inset, find_inset
from trussnet.render.figures.lettering import POINTS_PER_INCH, Labels
from trussnet.render.figures.projection import basis_of, bounds_of
from trussnet.render.scene import FEW_OVALS, INK, WHITE, Arrows, Lines, Marks, Ovals, Scale, Scene

DENSE = 5000  # items in a layer above which SVG and PDF hold it as an image
MANY_OVALS = 300  # more than these get coarser and finer-lined outlines
MANY_ARROWS = 100  # from these on, arrows are drawn thinner
FEW_MARKS = 30  # up to these, symbols such as supports stay large in a fine picture
RARE_LINES = 0.02  # a layer with a smaller share of the members, such as the suspects, stays bold in a fine picture
MOST_OBSTACLES = 3000  # labels do not try to avoid a layer with so many lines
FINEST_PEN_FOR_DOTS = 0.25  # with a finer pen, the white dots of points would be specks that hide the lines
SYMBOLS = {"circle": "o", "triangle": "^", "square": "s", "diamond": "D"}


class Painter:
    """Draws a scene on axes, within `bounds` (2, 2): the lower left and upper right corners, by default its own."""

    def __init__(self, scene: Scene, ax: Axes, bounds: Floats | None = None) -> None:
        self.scene = scene
        self.ax = ax
        self.basis = basis_of(scene)
        self.plane = self.basis[:, :2]
        self.bounds = bounds_of(scene) if bounds is None else bounds
        self.inches = np.array(ax.bbox.size) / ax.figure.dpi  # the width and height of the axes
        self.pen = self._choose_pen()
        self.colours = _colour_map(scene.scale) if scene.scale else None
        self.legend: list[tuple[Artist, str]] = []  # a sample and a label for each layer drawn so far

    def paint(self) -> None:
        """Draw the scene with its heading, frame, inset, legend, scale bars and colour bar."""
        scene, ax = self.scene, self.ax
        self._draw_layers()
        margins.add_heading(ax, scene.title, scene.note)
        margins.add_frame(ax, scene)
        if inset := find_inset(scene, self.bounds, self.inches):
            self._draw_inset(inset)
        margins.add_footer(ax, scene, [(sample, label) for sample, label in self.legend if label], self.plane)
        if self.colours and scene.scale:
            margins.add_colour_bar(ax, self.colours, scene.scale)

    def _choose_pen(self) -> float:
        """The width of a plain line in points. It falls as the members get shorter on the page, and more numerous."""
        inches_per_length = (self.inches / np.ptp(self.bounds, axis=0)).min()
        member_in_points = POINTS_PER_INCH * shapes.spacing(self.scene.places, self.scene.ends) * inches_per_length
        by_length = (member_in_points / 55) ** 0.6
        by_count = (250 / max(len(self.scene.ends), 1)) ** 0.25
        return float(np.clip(min(by_length, by_count), 0.14, 1.1))

    def _draw_inset(self, inset: Inset) -> None:
        """Draw the enlarged part, a rectangle around it on the map, and a dotted line between the two."""
        inner = self.ax.inset_axes(inset.position, xticks=[], yticks=[], zorder=7)
        Painter(inset.scene, inner, inset.window)._draw_layers()
        inner.spines[:].set(color=INK, linewidth=0.6)
        margins.add_inset_rulers(inner, inset.scene)
        width, height = np.ptp(inset.window, axis=0)
        self.ax.add_patch(Rectangle(inset.window[0], width, height, fill=False, color=INK, lw=0.7, zorder=6))
        near_edge = 1.0 if inset.position[0] < 0.5 else 0.0
        ends = inset.window.mean(axis=0), (near_edge, 0.5), self.ax.transData, inner.transAxes
        self.ax.add_artist(ConnectionPatch(*ends, color=INK, linewidth=0.5, linestyle=":", shrinkA=5, in_layout=False))

    def _draw_layers(self) -> None:
        """Draw all layers and the points' names, and fit the axes to the bounds with equal scales."""
        scene, ax = self.scene, self.ax
        for lines in scene.lines:
            self._draw_lines(lines)
        for ovals in scene.ovals:
            self._draw_ovals(ovals.thin_out())
        for arrows in scene.arrows:
            self._draw_arrows(arrows)
        for marks in scene.marks:
            self._draw_marks(marks)
        clearance = 2.5 + 3.5 * self.pen
        ax.add_artist(Labels(scene.names, scene.places @ self.plane, self._obstacles(), scene.label_ranks, clearance))
        ax.dataLim.set_points(self.bounds.copy())
        ax.ignore_existing_data_limits = False
        ax.margins(0)
        ax.set_aspect("equal", adjustable="datalim")
        ax.autoscale_view()

    def _obstacles(self) -> Floats:
        """The segments (segments, 2, 2) that labels should not cover: lines, arrows and the outlines of ovals."""
        scene = self.scene
        segments = [lines.segments for lines in scene.lines if len(lines.segments) < MOST_OBSTACLES]
        segments += [np.stack([arrows.starts, arrows.starts + arrows.vectors], axis=1) for arrows in scene.arrows]
        on_page = [np.concatenate([np.empty((0, 2, scene.dim)), *segments]) @ self.plane]
        for ovals in scene.ovals:
            if len(ovals.centres) <= FEW_OVALS:
                outlines = ovals.curves(12, self.plane)
                on_page.append(np.stack([outlines[:, :-1], outlines[:, 1:]], axis=2).reshape(-1, 2, 2))
        return np.concatenate(on_page)

    def _draw_lines(self, lines: Lines) -> None:
        """Draw a layer of lines. Coloured ones go from far to near in space, and from thin to thick in the plane."""
        segments = lines.segments @ self.basis
        count = len(segments)
        pen = max(self.pen, 0.6) if count < RARE_LINES * len(self.scene.ends) else self.pen
        widths = pen * np.broadcast_to(lines.width, count)
        colours: Any = lines.colour
        if lines.values is not None and self.colours:
            order = np.argsort(segments[:, :, 2].sum(axis=1) if self.scene.dim == 3 else widths, kind="stable")
            segments = segments[order]
            widths = widths[order]
            colours = self.colours.to_rgba(lines.values[order])
        paths: Any = segments[:, :, :2]
        if count > 4 * DENSE:
            paths, colours, widths = _merge_segments(paths, colours, widths)
        style: Any = (0, (3.5, 2)) if lines.dashed else "solid"
        collection = LineCollection(paths, colors=colours, linewidths=widths if np.ptp(widths) else widths[0])
        collection.set(linestyle=style, capstyle="butt" if lines.dashed else "round", label=lines.label, zorder=2)
        collection.set_rasterized(count > DENSE)
        self.ax.add_collection(collection, autolim=False)
        sample = Line2D([], [], color=lines.colour, linewidth=min(float(np.mean(lines.width)), 3.0), linestyle=style)
        self.legend.append((sample, lines.label))

    def _draw_ovals(self, ovals: Ovals) -> None:
        """Draw a layer of ovals. Filled ones lie under the lines, unless the lines would bury them."""
        count = len(ovals.centres)
        in_space = self.scene.dim == 3
        curves: Any = ovals.curves(120 if count < MANY_OVALS else 40, self.plane)
        if in_space:
            curves = curves[np.argsort(ovals.centres @ self.basis[:, 2])]
        edge: Any = (*(0.8 * np.array(to_rgba(ovals.colour)[:3])), 1.0)
        fill = to_rgba(ovals.colour, 0.3 if ovals.filled else 0.0)
        width = max(self.pen, 0.3 if count > MANY_OVALS else 0.5)
        under_lines = ovals.filled and (count <= FEW_OVALS or (not in_space and len(self.scene.ends) < DENSE))
        outlines = PolyCollection(curves, facecolors=fill, edgecolors=edge, linewidths=width, label=ovals.label)
        outlines.set(zorder=1.8 if under_lines else 3, rasterized=count > DENSE / 5)
        self.ax.add_collection(outlines, autolim=False)
        if in_space and ovals.filled and count <= FEW_OVALS:
            sections = LineCollection(self._principal_sections(ovals), colors=edge, linewidths=0.45 * width, zorder=1.9)
            self.ax.add_collection(sections, autolim=False)
        self.legend.append((Patch(facecolor=fill, edgecolor=edge, linewidth=0.9), ovals.label))

    def _principal_sections(self, ovals: Ovals) -> list[Floats]:
        """The visible halves of each ellipsoid's three principal sections, which make an outline read as a solid."""
        lengths, directions = np.linalg.eigh(ovals.roots)
        semi_axes = (directions * lengths[:, None]).mT
        # The direction to the eye, in the frame in which the ellipsoid is a unit sphere.
        eye = directions.mT @ self.basis[:, 2] / lengths.clip(min=1e-9 * lengths.max())
        sections: list[Floats] = []
        for first, second in ((0, 1), (1, 2), (2, 0)):
            angles = np.arctan2(eye[:, second], eye[:, first])[:, None] + np.linspace(-np.pi / 2, np.pi / 2, 40)
            arcs = np.cos(angles)[..., None] * semi_axes[:, None, first]
            arcs += np.sin(angles)[..., None] * semi_axes[:, None, second]
            sections.extend((ovals.centres[:, None] + arcs) @ self.plane)
        return sections

    def _draw_arrows(self, arrows: Arrows) -> None:
        """Draw a layer of arrows, at their lengths in the scene."""
        starts = arrows.starts @ self.plane
        vectors = arrows.vectors @ self.plane
        pen = max(self.pen, 0.8) if len(starts) < MANY_ARROWS else 0.7 * max(self.pen, 0.3)
        true_to_scale: Any = {"angles": "xy", "scale_units": "xy", "scale": 1, "minlength": 0}
        shape: Any = {"units": "inches", "width": 0.017 * pen, "headwidth": 4, "headlength": 5.5, "headaxislength": 5}
        self.ax.quiver(
            *starts.T,
            *vectors.T,
            color=arrows.colour,
            zorder=4,
            rasterized=len(starts) > DENSE,
            **true_to_scale,
            **shape,
        )
        sample = Line2D([], [], color=arrows.colour, marker="$→$", markersize=12, markeredgewidth=0.3, linestyle="none")
        self.legend.append((sample, arrows.label))

    def _draw_marks(self, marks: Marks) -> None:
        """Draw a layer of symbols on points."""
        if marks.symbol == "circle" and marks.fill == WHITE and self.pen < FINEST_PEN_FOR_DOTS:
            return
        pen = self.pen if marks.symbol == "circle" or len(marks.rows) > FEW_MARKS else max(self.pen, 0.75)
        style: Any = {"marker": SYMBOLS[marks.symbol], "mec": marks.colour, "mfc": marks.fill, "linestyle": "none"}
        x, y = (self.scene.places[marks.rows] @ self.plane).T
        line = Line2D(x, y, markersize=4.2 * pen * marks.size, mew=0.8 * pen, zorder=5, label=marks.label, **style)
        line.set_rasterized(len(x) > DENSE)
        self.ax.add_line(line)
        self.legend.append((Line2D([], [], markersize=4.2 * marks.size, mew=0.8, **style), marks.label))


def _colour_map(scale: Scale) -> ScalarMappable:
    """A scene's colour scale as matplotlib's map from values to colours."""
    ramp = LinearSegmentedColormap.from_list(scale.label, scale.colours)
    return ScalarMappable(Normalize(scale.low, scale.high), ramp.with_extremes(over=scale.over or scale.colours[-1]))


def _merge_segments(segments: Floats, colours: Any, widths: Floats) -> tuple[list[Floats], Any, Floats]:
    """Merge segments (segments, 2, 2) of like colour into long paths with gaps; return paths, colours and widths.

    matplotlib makes a Python object of each path, which is slow for very many short ones.
    """
    batches, shades, longest_path = 16, 64, 2000
    count = len(segments)
    colours = np.broadcast_to(to_rgba(colours) if isinstance(colours, str) else colours, (count, 4))
    batch = np.arange(count) * batches // count  # merging within batches roughly keeps the order of drawing
    shade = (colours[:, :3] * (shades - 1)).astype(np.int64) @ [shades**2, shades, 1]
    groups = batch * shades**3 + shade
    order = np.argsort(groups, kind="stable")
    starts = np.union1d(np.flatnonzero(np.diff(groups[order])) + 1, np.arange(0, count, longest_path))
    paths = np.split(shapes.join_paths(segments[order]), 3 * starts[1:])  # a segment is two points and a gap
    return paths, colours[order[starts]], widths[order[starts]]
