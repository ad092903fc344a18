"""A scene as the data of an interactive plotly.js figure, which page.js draws in the HTML page.

plotly.js draws *traces*, and each trace is slow to set up. So a whole layer of the scene becomes one trace, with gaps
between its lines, or a few traces if it has several colours or widths. A layer that is too large for a browser is
cut down, and the caption says so.
"""

from html import escape
from typing import Any

import numpy as np

from normal.common.arrays import Floats, Ints, norms
from trussnet.files.columns import printable
from trussnet.render import shapes
from trussnet.render.scene import INK, Arrows, Lines, Marks, Ovals, Scale, Scene

# The most items of one layer that are drawn.
MOST_LINES = 40_000
MOST_OVALS = 1000
MOST_ARROWS = 1000
MOST_MARKS = 5000
MOST_NAMES = 60  # plotly.js does not keep labels apart, so more points than these get none
SHADES = 15  # a plane trace has one colour and one width, so a colour scale is cut into so many steps
FAR_FROM_ORIGIN = 100  # times its extent; such a model is drawn about its centre, since WebGL has only seven digits
PLANE_SYMBOLS = {"triangle": "triangle-up"}  # plotly's names, where they differ from the scene's
SPACE_SYMBOLS = {"triangle": "diamond"}

Trace = dict[str, Any]


class Panel:
    """Converts one scene to plotly.js data. A comparison has two panels side by side."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.in_space = scene.dim == 3
        self.omissions: list[str] = []  # for the caption
        extent = shapes.extent(scene.places)
        centre = scene.places.mean(axis=0)
        self.origin = np.where(self.in_space & (np.abs(centre) > FAR_FROM_ORIGIN * extent), centre.round(), 0.0)
        self.decimals = 6 - int(np.floor(np.log10(extent)))
        self.factors = np.array([factor for _, factor in scene.axes] or [1.0] * scene.dim)  # to the file's coordinates
        # The width of a plain line in pixels, which falls as the members get more numerous.
        self.pen = float(np.clip(1.7 * (150 / max(len(scene.ends), 1)) ** 0.25, 0.6, 1.6))
        if self.in_space:
            self.pen *= 2.2

    def data(self, points: Ints, members: Ints) -> dict[str, Any]:
        """The panel as page.js reads it.

        `points` and `members` are the rows that the page's tables hold. The reader can select these, so the keys
        "point" and "member" give the paths to highlight for each row.
        """
        scene = self.scene
        traces = [self._oval_trace(ovals.thin_out()) for ovals in scene.ovals]
        for lines in scene.lines:
            traces += self._line_traces(lines)
        traces += map(self._arrow_trace, scene.arrows)
        traces += map(self._mark_trace, scene.marks)
        if scene.scale:
            traces.append(self._colour_bar_trace(scene.scale))
        if len(scene.places) <= MOST_NAMES:
            traces.append(self._name_trace())
        places = self._to_model(scene.places[points]).tolist()
        return {
            "title": printable(scene.title),
            "caption": self._caption(),
            "solid": self.in_space,
            "traces": traces + self._ruler_traces(),
            "layout": self._layout(),
            "point": {str(row): [[place]] for row, place in zip(points, places, strict=True)},
            "member": self._member_segments(members),
        }

    def _caption(self) -> str:
        """The scene's note, its magnifications, and what was left out of the traces made so far."""
        factors = [f"{ruler.what} magnified × {ruler.factor:,.10g}" for ruler in self.scene.rulers if ruler.factor]
        return printable("; ".join(filter(None, [self.scene.note, *factors, *self.omissions])))

    def _member_segments(self, members: Ints) -> dict[str, list[Any]]:
        """The segments that show each of these members, by its row. An angle, for one, has two."""
        segments: dict[str, list[Any]] = {}
        for lines in self.scene.lines:
            if lines.rows is not None:
                listed = np.isin(lines.rows, members)
                coordinates = self._to_model(lines.segments[listed]).tolist()
                for row, segment in zip(lines.rows[listed].tolist(), coordinates, strict=True):
                    segments.setdefault(str(row), []).append(segment)
        return segments

    def _to_model(self, places: Floats) -> Floats:
        """Convert places to the model's own coordinates. The layout reverses an axis that runs against the page."""
        return np.asarray(((places - self.origin) * self.factors).round(self.decimals))

    def _trace(self, places: Floats, label: str = "", **attributes: Any) -> Trace:
        """A trace through places (points, dim), by default a line. `attributes` are plotly's."""
        coordinates = dict(zip("xyz", np.ascontiguousarray(self._to_model(places).T), strict=False))
        defaults = {
            "type": "scatter3d" if self.in_space else "scatter",
            "name": _escape(label),
            "showlegend": bool(label),
            "hoverinfo": "skip",
            "mode": "lines",
        }
        return coordinates | defaults | attributes

    def _path_trace(
        self, paths: Floats, label: str, colour: str, width: float, dash: str = "solid", **attributes: Any
    ) -> Trace:
        """One trace of many separate paths (paths, points, dim)."""
        line = {"color": colour, "width": width, "dash": dash}
        return self._trace(shapes.join_paths(paths), label, line=line, **attributes)

    def _select_largest(self, sizes: Floats, most: int, noun: str) -> Ints:
        """Choose the rows of the `most` largest items, or a sample if all are alike, and note any omission."""
        if len(sizes) <= most:
            return np.arange(len(sizes))
        omission = f"only {most:,} of {len(sizes):,} {noun} are drawn"
        if not np.ptp(sizes):
            self.omissions.append(omission)
            return np.random.default_rng(0).choice(len(sizes), most, replace=False)
        self.omissions.append(f"{omission}, the largest")
        return np.argpartition(-sizes, most)[:most]

    def _line_traces(self, lines: Lines) -> list[Trace]:
        """The traces of a layer of lines: one for each width, or for each shade of the colour scale."""
        scale = self.scene.scale
        count = len(lines.segments)
        sizes = np.zeros(count) if lines.values is None else np.abs(lines.values)
        kept = self._select_largest(sizes, MOST_LINES, f"lines ({lines.label})" if lines.label else "lines")
        segments = lines.segments[kept]
        widths = self.pen * np.broadcast_to(lines.width, count)[kept]
        if lines.values is None or scale is None:
            groups = np.unique(widths.round(1), return_inverse=True)[1]
            colours = [lines.colour] * len(widths)
        elif self.in_space:
            return self._graded_line_traces(lines._replace(segments=segments), lines.values[kept], widths, scale)
        else:
            groups, colours = _group_by_shade(lines.values[kept], scale)
        dash = "dash" if lines.dashed else "solid"
        traces: list[Trace] = []
        for group in np.unique(groups):
            chosen = groups == group
            label = "" if traces else lines.label  # one entry in the legend switches the whole layer
            width = widths[chosen].mean()
            trace = self._path_trace(segments[chosen], label, colours[group], width, dash)
            traces.append(trace | {"legendgroup": _escape(lines.label)})
        return traces

    def _graded_line_traces(self, lines: Lines, values: Floats, widths: Floats, scale: Scale) -> list[Trace]:
        """Coloured lines in space as one trace, and a second for the values above the scale.

        In space a trace can change its colour along its path, and each further trace costs its own WebGL programs.
        """
        values = values.astype(np.float32)
        trace = self._path_trace(lines.segments, lines.label, lines.colour, 1.2 * widths.mean())
        trace["line"] |= _colour_scale(scale) | {"color": values.repeat(3)}  # a segment is two points and a gap
        above = values > scale.high
        if scale.over and above.any():
            return [trace, self._path_trace(lines.segments[above], "", scale.over, 2 * widths.max())]
        return [trace]

    def _oval_trace(self, ovals: Ovals) -> Trace:
        """The trace of a layer of ellipses or ellipsoids. The more there are, the coarser each is."""
        sizes = np.linalg.norm(ovals.roots, axis=(1, 2))
        kept = self._select_largest(sizes, MOST_OVALS, "ellipsoids" if self.in_space else "ellipses")
        ovals = ovals._replace(centres=ovals.centres[kept], roots=ovals.roots[kept])
        if self.in_space:
            return self._ellipsoid_trace(ovals)
        fill = {"fill": "toself", "fillcolor": ovals.colour + "40"} if ovals.filled else {}
        outlines = ovals.curves(72 if len(kept) < 200 else 32, np.eye(2))
        return self._path_trace(outlines, ovals.label, ovals.colour, 1.2, **fill)

    def _ellipsoid_trace(self, ovals: Ovals) -> Trace:
        """Ellipsoids as one translucent mesh of triangles."""
        count = len(ovals.centres)
        rings = next(rings for fewer_than, rings in ((50, 14), (400, 6), (np.inf, 4)) if count < fewer_than)
        sphere, faces = shapes.sphere(rings)
        offsets = sphere @ ovals.roots
        if ovals.pedal:
            offsets = sphere * norms(offsets)[..., None]
        vertices = (ovals.centres[:, None] + offsets).reshape(-1, 3)
        trace = self._trace(vertices, ovals.label, type="mesh3d", color=ovals.colour)
        del trace["mode"]
        triangles = shapes.repeat_faces(faces, len(sphere), count)
        corners = dict(zip("ijk", np.ascontiguousarray(triangles.T), strict=True))
        return trace | corners | {"opacity": 0.45 if ovals.filled else 0.2}

    def _arrow_trace(self, arrows: Arrows) -> Trace:
        """Arrows as paths: a shaft, and two barbs that spread horizontally."""
        kept = self._select_largest(norms(arrows.vectors), MOST_ARROWS, "arrows")
        vectors = arrows.vectors[kept]
        tips = arrows.starts[kept] + vectors
        across = np.zeros_like(vectors)
        across[:, 0] = vectors[:, 1]
        across[:, 1] = -vectors[:, 0]
        is_vertical = norms(across) < 1e-6 * norms(vectors)
        across[is_vertical, 0] = 1
        across *= (0.09 * norms(vectors) / norms(across))[:, None]
        necks = tips - 0.25 * vectors
        paths = np.stack([tips - vectors, tips, necks + across, tips, necks - across], axis=1)
        return self._path_trace(paths, arrows.label, arrows.colour, 1.2 * self.pen)

    def _mark_trace(self, marks: Marks) -> Trace:
        """The trace of a layer of symbols."""
        rows = marks.rows[self._select_largest(np.zeros(len(marks.rows)), MOST_MARKS, "points")]
        symbol = (SPACE_SYMBOLS if self.in_space else PLANE_SYMBOLS).get(marks.symbol, marks.symbol)
        is_open = marks.fill == "none"
        marker = {
            "symbol": f"{symbol}-open" if is_open else symbol,
            "size": marks.size * self.pen * (1.0 if self.in_space else 4.4),
            "color": marks.colour if is_open else marks.fill,
            "line": {"color": marks.colour, "width": 1},
        }
        return self._trace(self.scene.places[rows], marks.label, mode="markers", marker=marker)

    def _name_trace(self) -> Trace:
        """The names of the points, but for those whose rank is NaN."""
        scene = self.scene
        rows = np.flatnonzero(~np.isnan(scene.label_ranks))
        names = ["\xa0\xa0" + _escape(scene.names[row]) for row in rows]
        font = {"size": 11, "color": INK}
        return self._trace(scene.places[rows], mode="text", text=names, textposition="top right", textfont=font)

    def _colour_bar_trace(self, scale: Scale) -> Trace:
        """An invisible marker that carries the colour bar, since plotly.js shows none for lines."""
        bar = {"title": {"text": scale.label.replace(" ", "<br>", 1)}, "thickness": 12, "len": 0.6, "outlinewidth": 0}
        marker = _colour_scale(scale) | {"color": [scale.low], "colorbar": bar, "size": 0.01, "showscale": True}
        return self._trace(self.scene.places[:1], mode="markers", marker=marker)

    def _ruler_traces(self) -> list[Trace]:
        """The scale bars of what is magnified. They lie beside the model in its own space, and so zoom with it."""
        scene = self.scene
        right, up = np.eye(scene.dim)[:2]
        traces = []
        for number, ruler in enumerate((ruler for ruler in scene.rulers if ruler.factor), 1):
            start = scene.places.min(axis=0) - (0.06 + 0.05 * number) * shapes.extent(scene.places) * up
            trace = self._trace(
                np.array([start, start + ruler.length * right]),
                mode="lines+text",
                line={"color": ruler.colour, "width": 4},
                text=["", "  " + ruler.text],
                textposition="middle right",
            )
            traces.append(trace)
        return traces

    def _layout(self) -> dict[str, Any]:
        """plotly's layout: axes of equal scale, and in space the camera."""
        axes = self._axis_layouts()
        if not self.in_space:
            axes["yaxis"] |= {"scaleanchor": "x", "scaleratio": 1}
            return axes | {"dragmode": "pan"}
        places = self.scene.places
        spans = np.ptp(places, axis=0).clip(min=0.15 * shapes.extent(places))
        # plotly.js gives the box a volume of one, so a slender model needs the eye farther off.
        distance = max(2.3, 1.3 * float(np.linalg.norm(spans) / spans.prod() ** (1 / 3)))
        eye = dict(zip("xyz", (distance * np.array([0.41, -0.81, 0.42])).tolist(), strict=True))
        return {"scene": axes | {"aspectmode": "data", "camera": {"eye": eye}}}

    def _axis_layouts(self) -> dict[str, Any]:
        """The layout of each axis. The axes are hidden if the scene's lengths mean nothing."""
        scene = self.scene
        titles = [title for title, _ in scene.axes] or (["east", "north", "up"] if scene.north else ["x", "y", "z"])
        is_to_scale = bool(scene.axes) or any(ruler.factor is None for ruler in scene.rulers)
        axes = {}
        for name, title, factor, origin in zip("xyz", titles, self.factors, self.origin, strict=False):
            axes[f"{name}axis"] = {
                "title": {"text": f"{title}, from {factor * origin:,.0f}" if origin else title},
                "autorange": "reversed" if factor < 0 else True,
                "gridcolor": "#e6eaee",
                "zeroline": False,
                "showspikes": False,
                "nticks": 5 if self.in_space else 0,
                "exponentformat": "none",
                "visible": is_to_scale,
            }
        return axes


def _escape(text: str) -> str:
    """Make a user's text safe for plotly.js, which reads a little HTML in every text."""
    return escape(printable(text), quote=False)


def _colour_scale(scale: Scale) -> dict[str, Any]:
    """A colour scale as plotly's attributes."""
    stops = [[step / (len(scale.colours) - 1), colour] for step, colour in enumerate(scale.colours)]
    return {"cmin": scale.low, "cmax": scale.high, "colorscale": stops}


def _group_by_shade(values: Floats, scale: Scale) -> tuple[Ints, list[str]]:
    """Give each value the number of its shade, and list the shades' colours. The last is for values above the scale."""
    shares = (values - scale.low) / (scale.high - scale.low)
    nearest = (shares.clip(0, 1) * (SHADES - 1)).round().astype(int)
    colours = [_interpolate_colour(scale, shade / (SHADES - 1)) for shade in range(SHADES)]
    return np.where(shares > 1 + 1e-9, SHADES, nearest), [*colours, scale.over or scale.colours[-1]]


def _interpolate_colour(scale: Scale, share: float) -> str:
    """The colour at this share of the way along a scale, as "#rrggbb"."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in scale.colours]).T
    stops = np.linspace(0, 1, len(scale.colours))
    return "#" + bytes(round(np.interp(share, stops, channel)) for channel in channels).hex()
