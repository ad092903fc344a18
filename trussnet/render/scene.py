"""What a picture holds, whichever library draws it.

A report answers a `View` (what the user asked to see) with a `Scene` of the model, or with a `Graph` or `Gauges` if
there is no geometry to show. `render.figures` draws these with matplotlib, and `render.html` with plotly.js.

A scene is layers of lines, ovals, arrows and marks. A *member* is a bar or an observation. An *oval* is an ellipse
or an ellipsoid, given by its *root*: the symmetric matrix that maps the unit circle or sphere onto it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Floats, Ints, norms
from normal.common.errors import InputError
from normal.common.names import Names
from normal.ellipsoids import Ellipsoids
from trussnet.render import shapes

# Okabe and Ito's colours, and scales that keep their order without red-green vision and show on white paper.
INK, GREY, PALE, WHITE = "#1f2933", "#7b8794", "#c3cad2", "#ffffff"
BLUE, SKY, GREEN, ORANGE, RED, PURPLE = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#b8559b"
DIVERGING = ("#0d3f7a", "#2371b0", "#5aa7d6", "#b9bcc0", "#ec9468", "#cf4536", "#8f0f24")
RISING = ("#e3c75a", "#7dbb72", "#2f9a9a", "#2b62a3", "#27206b")

MOST_OVALS = 2000  # more than these in one picture would be specks, so they are thinned out
PATCHES = 30  # along the model's extent; thinning keeps one oval in each patch
OVALS_AFTER_THINNING = 700  # about as many as thinning leaves of a model that fills the page
FEW_OVALS = 100  # up to these, the largest ellipsoid alone sets the magnification
SHORTEST_ARROW = 1e-3  # as a share of the longest; a shorter one is not drawn
MAGNIFICATION_RANGE = (1e-30, 1e30)  # far beyond any use, and well within floating point


@dataclass(frozen=True)
class View:
    """What the user asked to see. None leaves a choice to the report."""

    show: str | None = None  # one of the report's `shows`
    case: str | None = None  # the load case
    magnify: float | None = None  # the factor for ellipsoids, displacements and shifts
    solid: bool = False  # draw in space wherever there are heights, for a figure that can be turned
    mode: int | None = None  # of buckling, vibration or weakness, counted from 1

    def __post_init__(self) -> None:
        if self.magnify is None:
            return
        least, greatest = MAGNIFICATION_RANGE
        if not (isinstance(self.magnify, int | float | np.number) and least < self.magnify < greatest):
            raise InputError(f"the magnification is {self.magnify!r}, but must be a number above zero, such as 100")

    def mode_among(self, count: int) -> int:
        """The index, from 0, of the chosen mode among `count` modes. Raises InputError if there is no such mode."""
        number = 1 if self.mode is None else self.mode
        if not isinstance(number, int) or not 1 <= number <= count:
            raise InputError(f"there is no mode {self.mode!r}; choose one from 1 to {count}")
        return number - 1


class Scale(NamedTuple):
    """A colour scale for the values from `low` to `high`."""

    label: str
    colours: tuple[str, ...]  # evenly spaced
    low: float
    high: float
    over: str | None = None  # the colour of values above `high`; by default the last of `colours`


class Lines(NamedTuple):
    """A layer of straight lines. In every layer, `label` is its entry in the legend, or empty for none."""

    segments: Floats  # (lines, 2, dim)
    label: str = ""
    colour: str = GREY
    width: Floats | float = 1.0  # relative; one for all, or one a line
    dashed: bool = False
    values: Floats | None = None  # (lines,) on the scene's colour scale, in place of `colour`
    rows: Ints | None = None  # (lines,) the member that each line shows; None if the lines are not members


class Marks(NamedTuple):
    """A layer of symbols on points."""

    rows: Ints  # of the scene's places
    label: str
    symbol: str  # circle, triangle, square or diamond
    colour: str  # of the outline
    fill: str  # a colour, or "none"
    size: float  # relative


class Arrows(NamedTuple):
    """A layer of arrows."""

    starts: Floats  # (arrows, dim)
    vectors: Floats  # (arrows, dim) magnified
    label: str
    colour: str


class Ovals(NamedTuple):
    """A layer of ellipses or ellipsoids."""

    centres: Floats  # (ovals, dim)
    roots: Floats  # (ovals, dim, dim) magnified
    label: str
    colour: str
    pedal: bool = False  # draw the pedal curves instead, whose radius is the standard deviation in each direction
    filled: bool = True

    def thin_out(self) -> "Ovals":
        """Keep only the largest oval in each patch of the model, if there are more than MOST_OVALS."""
        if len(self.centres) <= MOST_OVALS:
            return self
        largest_first = np.argsort(-np.linalg.norm(self.roots, axis=(1, 2)), kind="stable")
        patches_per_length = (PATCHES - 0.001) / shapes.extent(self.centres)  # the far edge belongs to the last patch
        patches = ((self.centres - self.centres.min(axis=0)) * patches_per_length).astype(np.intp)
        patch_numbers = patches[largest_first] @ PATCHES ** np.arange(patches.shape[1])
        kept = largest_first[np.unique(patch_numbers, return_index=True)[1]]
        label = f"{self.label} ({len(kept):,} of {len(self.centres):,}: the largest of each patch)"
        return self._replace(centres=self.centres[kept], roots=self.roots[kept], label=label)

    def curves(self, steps: int, plane: Floats) -> Floats:
        """The closed outlines (ovals, steps + 1, 2), projected on the plane whose axes are the columns (dim, 2)."""
        projection = self.roots @ plane
        roots = Ellipsoids.from_cofactors(projection.mT @ projection).roots()
        circle = shapes.circle(steps)
        offsets = circle @ roots
        if self.pedal:
            offsets = circle * norms(offsets)[..., None]
        return (self.centres @ plane)[:, None] + offsets


class Ruler(NamedTuple):
    """A scale bar, for the model's lengths or for something that is magnified."""

    length: float  # as drawn
    colour: str = INK
    unit: str = ""
    what: str = "lengths"  # what the bar measures, such as "ellipses"
    factor: float | None = None  # the magnification; None for the model's own lengths

    @property
    def text(self) -> str:
        """The bar's caption, such as "2 mm  (ellipses × 5,000)"."""
        times = f" × {format_round_number(self.factor)}" if self.factor else ""
        return f"{format_length(self.length / (self.factor or 1), self.unit)}  ({self.what}{times})"


@dataclass(eq=False)
class Scene:
    """A picture of a model, to which a report adds layers.

    Coordinates are in the picture's own axes: to the right, up the page or north, and in space upwards.
    """

    title: str
    names: Names  # of the points
    places: Floats  # (points, dim) where the points are drawn
    ends: Ints  # (members, 2) rows of `places`; the members' lengths set the size of symbols
    note: str = ""  # a line under the title
    axes: tuple[tuple[str, float], ...] = ()  # for a map: each axis's title, and the factor to the file's coordinate
    north: bool = False  # whether the second axis points north
    margin: float = 0.045  # kept free for labels, as a share of the extent
    ranks: Floats | None = None  # (points,) higher ones are labelled first, and NaN never
    scale: Scale | None = None
    lines: list[Lines] = field(default_factory=list)
    ovals: list[Ovals] = field(default_factory=list)
    arrows: list[Arrows] = field(default_factory=list)
    marks: list[Marks] = field(default_factory=list)
    rulers: list[Ruler] = field(default_factory=list)

    @property
    def dim(self) -> int:
        """2 for a plane picture, 3 for one in space."""
        return int(self.places.shape[1])

    @property
    def label_ranks(self) -> Floats:
        """(points,) `ranks`, or equal ranks if the report gave none."""
        return np.zeros(len(self.places)) if self.ranks is None else self.ranks

    @cached_property
    def room(self) -> float:
        """The typical distance between neighbours, but not so small that a symbol of this size is lost."""
        return max(shapes.spacing(self.places, self.ends), shapes.extent(self.places) / 150)

    def room_for(self, sizes: Floats) -> float:
        """The length at which to draw the largest of these semi-axes (points,)."""
        span = shapes.extent(self.places)
        count = int(np.count_nonzero(np.nan_to_num(sizes))) or 1
        if self.dim == 3 and FEW_OVALS < count <= MOST_OVALS:  # a few soft nodes must not shrink all others to dots
            span *= min(2.0, float(np.nanmax(sizes) / np.median(sizes[sizes > 0])))
        if count > MOST_OVALS:
            count = OVALS_AFTER_THINNING
        # Along a corridor the points are closer than their number suggests. There ovals overlap, or none would show.
        wanted = max(0.3 * self.room, 0.3 * span / count**0.5)
        greatest = span * max(0.08, 0.17 / count**0.5)
        return float(min(wanted, greatest))

    def add_magnification(
        self, what: str, sizes: Floats, room: float, view: View, colour: str, unit: str = ""
    ) -> float:
        """Choose the magnification of `sizes`, add a scale bar that states it, and return it.

        It is the user's, or else one at which the largest size is about `room` long. `what` names the sizes on the
        scale bar, and `unit` is their unit, if it is known.
        """
        factor = float(view.magnify or shapes.choose_magnification(sizes, room))
        if np.nan_to_num(sizes).any():
            true_length = shapes.round_down(0.13 * shapes.extent(self.places) / factor)
            self.rulers.append(Ruler(length=true_length * factor, colour=colour, unit=unit, what=what, factor=factor))
        return factor

    def add_length_ruler(self, unit: str = "") -> None:
        """Add a scale bar for the model's own lengths, above any others."""
        length = shapes.round_down(0.16 * shapes.extent(self.places))
        self.rulers.insert(0, Ruler(length, INK, unit))

    def add_lines(self, rows: Ints, lines: Lines) -> None:
        """Add lines that show the members `rows`, unless there are none."""
        if len(rows):
            self.lines.append(lines._replace(rows=rows))

    def add_ovals(self, roots: Floats, label: str, colour: str, rows: slice = slice(None), **style: bool) -> None:
        """Add ovals around the points `rows`, leaving out roots that are zero or NaN. `style` is as for `Ovals`."""
        has_size = np.nan_to_num(roots).any(axis=(1, 2))
        if has_size.any():
            self.ovals.append(Ovals(self.places[rows][has_size], roots[has_size], label, colour, **style))

    def add_marks(
        self,
        chosen: ArrayLike,
        label: str = "",
        symbol: str = "circle",
        colour: str = INK,
        fill: str = WHITE,
        size: float = 1.0,
    ) -> None:
        """Add a symbol on each point where the mask `chosen` (points,) is true."""
        rows = np.flatnonzero(chosen)
        if len(rows):
            self.marks.append(Marks(rows, label, symbol, colour, fill, size))

    def add_arrows(self, starts: Floats, vectors: Floats, label: str, colour: str) -> None:
        """Add arrows (arrows, dim), leaving out those too short to see."""
        lengths = norms(vectors)
        visible = lengths > SHORTEST_ARROW * lengths.max(initial=0.0)
        if visible.any():
            self.arrows.append(Arrows(starts[visible], vectors[visible], label, colour))

    def distort(self, shape: Floats, view: View) -> None:
        """Move the points by a mode shape (points, dim) of arbitrary size, and draw the members before and after."""
        shape = np.nan_to_num(shape)
        motions = norms(shape)
        largest_motion = motions.max() or 1.0
        largest_relative_motion = norms(shape[self.ends[:, 1]] - shape[self.ends[:, 0]]).max(initial=1e-300)
        # Neither the whole model nor any one member may be distorted beyond recognition.
        fitting = min(0.08 * shapes.extent(self.places) / largest_motion, 0.6 * self.room / largest_relative_motion)
        self.lines.append(Lines(self.places[self.ends], "as given", PALE, 0.8))
        self.places = self.places + (view.magnify or fitting) * shape
        self.ranks = motions
        self.scale = Scale("share of the largest motion", RISING, 0.0, 1.0)
        shares = motions[self.ends].mean(axis=1) / largest_motion
        self.lines.append(Lines(self.places[self.ends], width=1.5, values=shares))


class Gauges(NamedTuple):
    """A bar chart of named values on a logarithmic axis, beside the limit that they should stay below."""

    title: str
    note: str
    label: str  # of the axis
    values: Mapping[str, float]  # NaN is shown as "not compared"
    limit: float


class Trace(NamedTuple):
    """One curve of a graph."""

    x: Floats
    y: Floats
    label: str
    colour: str
    dashed: bool = False  # and then without a mark for each value
    errors: Floats | None = None  # error bars along y, to either side


class Graph(NamedTuple):
    """Curves of y against x, such as load against displacement."""

    title: str
    note: str
    x_label: str
    y_label: str
    traces: list[Trace]
    x_names: Names = ()  # labels for x = 0, 1, ..., in place of numbers


def format_round_number(value: float) -> str:
    """Write a round number for a caption: 5,000 or 0.02, and with an exponent only if it is very large or small."""
    if 1e-4 <= value < 1e7:
        return f"{value:,.10g}"
    return f"{value:g}".replace("e+0", "e").replace("e-0", "e−")


def format_length(length: float, unit: str) -> str:
    """Write a round length with its unit. Metres become kilometres or millimetres where that is shorter."""
    if unit == "m" and length > 999:
        return f"{format_round_number(length / 1e3)} km"
    if unit == "m" and length <= 0.099:
        return f"{format_round_number(length / 1e-3)} mm"
    return f"{format_round_number(length)} {unit}".rstrip()


def redundancy_scale(redundancy: Floats) -> Scale:
    """The colour scale of redundancy numbers: from 0 to the largest, rounded up to a tenth."""
    top = np.ceil(10 * redundancy.max() - 1e-6) / 10
    return Scale("redundancy number", RISING, 0.0, float(top) if top > 0 else 1.0)
