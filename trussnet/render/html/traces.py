"""A scene as the data of a plotly.js figure. Each layer is one trace, with gaps between its lines."""

from html import escape
from typing import Any

import numpy as np

from normal.common.arrays import Floats, Ints, norms
from trussnet.files.columns import printable
from trussnet.render import shapes
from trussnet.render.scene import INK, Arrows, Lines, Marks, Ovals, Scale, Scene

MOST_LINES = 40_000  # of a layer
MOST_OVALS = 1000
SHADES = 15  # a trace has one colour and one width, so a scale is cut into steps
SYMBOLS = {"triangle": "triangle-up"}
SOLID_SYMBOLS = {"triangle": "diamond"}

Trace = dict[str, Any]


def text(words: str) -> str:
    """plotly.js reads a little HTML in every text."""
    return escape(printable(words), quote=False)


class Plot:
    def __init__(self, scene: Scene) -> None:
        self.scene, self.solid, self.omitted = scene, scene.dim == 3, list[str]()
        span, centre = shapes.extent(scene.places), scene.places.mean(axis=0)
        # WebGL has seven digits, too few for a national grid.
        self.origin = np.where(self.solid & (np.abs(centre) > 100 * span), centre.round(), 0.0)
        self.decimals = 6 - int(np.floor(np.log10(span)))
        self.signs = np.array([sign for _, sign in scene.axes] or [1.0] * scene.dim)
        self.pen = float(np.clip(1.7 * (150 / max(len(scene.ends), 1)) ** 0.25, 0.6, 1.6)) * (2.2 if self.solid else 1)

    def data(self, points: Ints, members: Ints) -> dict[str, Any]:
        """`points` and `members` are the rows that the tables hold, and so can be chosen."""
        scene = self.scene
        traces = [trace for ovals in scene.ovals for trace in self._ovals(ovals.thinned())]
        traces += [trace for lines in scene.lines for trace in self._lines(lines)]
        traces += [*map(self._arrows, scene.arrows), *map(self._marks, scene.marks), *self._colour_bar()]
        if len(scene.places) <= 60:
            shown = np.flatnonzero(~np.isnan(np.zeros(len(scene.places)) if scene.ranks is None else scene.ranks))
            names = ["\xa0\xa0" + text(scene.names[row]) for row in shown]
            font = {"size": 11, "color": INK}
            traces.append(
                self._trace(scene.places[shown], mode="text", text=names, textposition="top right", textfont=font)
            )
        strokes: dict[int, list[Any]] = {}
        for lines in scene.lines:
            if lines.rows is not None:
                listed = np.isin(lines.rows, members)
                for row, segment in zip(
                    lines.rows[listed].tolist(), self._at(lines.segments[listed]).tolist(), strict=True
                ):
                    strokes.setdefault(row, []).append(segment)
        notes = [
            scene.note,
            *(f"{r.what} magnified × {r.factor:,.10g}" for r in scene.rulers if r.factor),
            *self.omitted,
        ]
        return {
            "title": printable(scene.title),
            "caption": printable("; ".join(filter(None, notes))),
            "solid": self.solid,
            "traces": traces + self._rulers(),
            "layout": self._layout(),
            "point": {
                str(row): [[at]] for row, at in zip(points, self._at(scene.places[points]).tolist(), strict=True)
            },
            "member": {str(row): segments for row, segments in strokes.items()},
        }

    def _at(self, places: Floats) -> Floats:
        """In the model's own coordinates; an axis that runs against the page is reversed by the layout."""
        return np.asarray(((places - self.origin) * self.signs).round(self.decimals))

    def _trace(self, places: Floats, label: str = "", **more: Any) -> Trace:
        columns = dict(zip("xyz", np.ascontiguousarray(self._at(places).T), strict=False))
        common = {"type": "scatter3d" if self.solid else "scatter", "name": text(label), "showlegend": bool(label)}
        return columns | common | {"hoverinfo": "skip", "mode": "lines"} | more

    def _paths(self, paths: Floats, label: str, colour: str, width: float, dash: str = "solid", **more: Any) -> Trace:
        gapped = np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, self.scene.dim)
        return self._trace(gapped, label, line={"color": colour, "width": width, "dash": dash}, **more)

    def _kept(self, sizes: Floats, most: int, what: str) -> Ints:
        if len(sizes) <= most:
            return np.arange(len(sizes))
        self.omitted.append(f"only {most:,} of {len(sizes):,} {what} are drawn")
        if not np.ptp(sizes):
            return np.random.default_rng(0).choice(len(sizes), most, replace=False)
        self.omitted[-1] += ", the largest"
        return np.argpartition(-sizes, most)[:most]

    def _lines(self, lines: Lines) -> list[Trace]:
        scale, count = self.scene.scale, len(lines.segments)
        sizes = np.zeros(count) if lines.values is None else np.abs(lines.values)
        kept = self._kept(sizes, MOST_LINES, f"lines ({lines.label})" if lines.label else "lines")
        segments, widths = lines.segments[kept], self.pen * np.broadcast_to(lines.width, count)[kept]
        if self.solid and scale and lines.values is not None:
            # In space a line can change its colour, and each further trace costs its own WebGL programs.
            trace = self._paths(segments, lines.label, lines.colour, 1.2 * widths.mean())
            values = lines.values[kept].astype(np.float32)
            trace["line"] |= _coloured(scale) | {"color": values.repeat(3)}
            over = (values > scale.high) & bool(scale.over)
            return [trace, self._paths(segments[over], "", scale.over or "", 2 * widths.max())][: 1 + int(over.any())]
        if lines.values is None or scale is None:
            steps, colours = np.unique(widths.round(1), return_inverse=True)[1], [lines.colour] * len(widths)
        else:
            shares = (lines.values[kept] - scale.low) / (scale.high - scale.low)
            steps = np.where(shares > 1 + 1e-9, SHADES, (shares.clip(0, 1) * (SHADES - 1)).round().astype(int))
            colours = [*(_shade(scale, step / (SHADES - 1)) for step in range(SHADES)), scale.over or scale.colours[-1]]
        dash, group = "dash" if lines.dashed else "solid", text(lines.label)
        return [
            self._paths(
                segments[steps == step],
                "" if number else lines.label,
                colours[step],
                widths[steps == step].mean(),
                dash,
                legendgroup=group,
            )
            for number, step in enumerate(np.unique(steps))
        ]

    def _ovals(self, ovals: Ovals) -> list[Trace]:
        kept = self._kept(
            np.linalg.norm(ovals.roots, axis=(1, 2)), MOST_OVALS, "ellipsoids" if self.solid else "ellipses"
        )
        if not self.solid:
            fill = {"fill": "toself", "fillcolor": ovals.colour + "40"} if ovals.filled else {}
            some = Ovals(ovals.centres[kept], ovals.roots[kept], "", "", ovals.pedal)
            return [
                self._paths(
                    some.curves(72 if len(kept) < 200 else 32, np.eye(2)), ovals.label, ovals.colour, 1.2, **fill
                )
            ]
        unit, faces = shapes.sphere(14 if len(kept) < 50 else 6 if len(kept) < 400 else 4)
        offsets = unit @ ovals.roots[kept]
        vertices = ovals.centres[kept, None] + (unit * norms(offsets)[..., None] if ovals.pedal else offsets)
        triangles = (faces + len(unit) * np.arange(len(kept))[:, None, None]).reshape(-1, 3)
        trace = self._trace(vertices.reshape(-1, 3), ovals.label, type="mesh3d", color=ovals.colour)
        del trace["mode"]
        corners = dict(zip("ijk", np.ascontiguousarray(triangles.T), strict=True))
        return [trace | corners | {"opacity": 0.45 if ovals.filled else 0.2}]

    def _arrows(self, arrows: Arrows) -> Trace:
        kept = self._kept(norms(arrows.vectors), MOST_OVALS, "arrows")
        vectors, tips = arrows.vectors[kept], (arrows.starts + arrows.vectors)[kept]
        across = np.zeros_like(vectors)
        across[:, :2] = vectors[:, 1::-1] * [1, -1]
        upright = norms(across) < 1e-6 * norms(vectors)
        across[upright, 0] = 1
        across *= (0.09 * norms(vectors) / norms(across))[:, None]
        necks = tips - 0.25 * vectors
        paths = np.stack([tips - vectors, tips, necks + across, tips, necks - across], axis=1)
        return self._paths(paths, arrows.label, arrows.colour, 1.2 * self.pen)

    def _marks(self, marks: Marks) -> Trace:
        rows = marks.rows[self._kept(np.zeros(len(marks.rows)), 5000, "points")]
        symbol = (SOLID_SYMBOLS if self.solid else SYMBOLS).get(marks.symbol, marks.symbol)
        fill = marks.fill
        if fill == "none":
            symbol, fill = symbol + "-open", marks.colour
        size = marks.size * self.pen * (1.0 if self.solid else 4.4)
        marker = {"symbol": symbol, "size": size, "color": fill, "line": {"color": marks.colour, "width": 1}}
        return self._trace(self.scene.places[rows], marks.label, mode="markers", marker=marker)

    def _colour_bar(self) -> list[Trace]:
        if not (scale := self.scene.scale):
            return []
        bar = {"title": {"text": scale.label.replace(" ", "<br>", 1)}, "thickness": 12, "len": 0.6, "outlinewidth": 0}
        marker = _coloured(scale) | {"color": [scale.low], "colorbar": bar}
        return [self._trace(self.scene.places[:1], mode="markers", marker=marker | {"size": 0.01, "showscale": True})]

    def _rulers(self) -> list[Trace]:
        """They lie in the model's space, so that they zoom with it."""
        scene, found = self.scene, []
        along = np.eye(scene.dim)
        for number, ruler in enumerate((ruler for ruler in scene.rulers if ruler.factor), 1):
            start = scene.places.min(axis=0) - (0.06 + 0.05 * number) * shapes.extent(scene.places) * along[1]
            style: Trace = {
                "line": {"color": ruler.colour, "width": 4},
                "text": ["", "  " + ruler.text],
                "textposition": "middle right",
            }
            found.append(self._trace(np.array([start, start + ruler.length * along[0]]), mode="lines+text", **style))
        return found

    def _layout(self) -> dict[str, Any]:
        scene, axes = self.scene, dict[str, Any]()
        titles = [title for title, _ in scene.axes] or (["east", "north", "up"] if scene.north else ["x", "y", "z"])
        for name, title, sign, origin in zip("xyz", titles, self.signs, self.origin, strict=False):
            axes[name + "axis"] = {
                "title": {"text": title + (f", from {sign * origin:,.0f}" if origin else "")},
                "autorange": "reversed" if sign < 0 else True,
                "gridcolor": "#e6eaee",
                "zeroline": False,
                "showspikes": False,
                "nticks": 5 if self.solid else 0,
                "exponentformat": "none",
                "visible": bool(scene.axes or any(ruler.factor is None for ruler in scene.rulers)),
            }
        if not self.solid:
            axes["yaxis"] |= {"scaleanchor": "x", "scaleratio": 1}
            return axes | {"dragmode": "pan"}
        spans = np.ptp(scene.places, axis=0).clip(min=0.15 * shapes.extent(scene.places))
        # plotly.js gives the box a volume of one, so a slender model needs the eye farther off.
        distance = max(2.3, 1.3 * float(np.linalg.norm(spans) / spans.prod() ** (1 / 3)))
        eye = dict(zip("xyz", (distance * np.array([0.41, -0.81, 0.42])).tolist(), strict=True))
        return {"scene": axes | {"aspectmode": "data", "camera": {"eye": eye}}}


def _coloured(scale: Scale) -> dict[str, Any]:
    stops = [[step / (len(scale.colours) - 1), colour] for step, colour in enumerate(scale.colours)]
    return {"cmin": scale.low, "cmax": scale.high, "colorscale": stops}


def _shade(scale: Scale, share: float) -> str:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in scale.colours]).T
    return "#" + bytes(round(np.interp(share, np.linspace(0, 1, len(one)), one)) for one in channels).hex()
