"""The pictures of an adjusted network, as scenes that any drawing library can show. North is up.

`network_scene` starts from a chart of the points, and adds what the view asks for: the observations by kind with the
error ellipses, the observations coloured by redundancy, or a weak form. A *weak form*, or mode, is a principal
component of the coordinates' covariance: a way in which the whole network is likely to be distorted. A scene has a line
for each observation and target, in the order of `sights`, so several lines may join the same two points. Widths of
lines and sizes of marks are relative to the usual ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geodesy import Adjustment, Kind, Network
from geodesy.earth.positions import in_metres
from geodesy.model.kinds import COORDINATES, Quantity, Role, kinds_with
from geodesy.model.network_base import east_north
from normal.common.arrays import Floats, Ints
from normal.common.errors import InputError
from normal.common.options import option
from normal.common.wording import count_of, quote_names
from trussnet.render.chart import Chart
from trussnet.render.scene import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    SKY,
    Lines,
    Scene,
    View,
    redundancy_scale,
)
from trussnet.reports.adjustment import weak_forms
from trussnet.reports.adjustment.listings import scale_name
from trussnet.reports.adjustment.paraview import drawn_ellipsoids, sights
from trussnet.reports.adjustment.units import map_unit

SHOWS = ("ellipses", "pedal", "redundancy", "modes")
GENTLE_GROUND = 0.25  # heights that span less than this share of the ground are shown on a plan
MOST_SKIPPED_NAMES = 6  # in the picture's note


class SightStyle(NamedTuple):
    """How some kinds of observation are drawn."""

    kinds: tuple[Kind, ...]
    label: str
    colour: str
    width: float
    dashed: bool = False
    reach: float = 1.0  # the share of the sight that is drawn, from the station


# As on a surveyor's sketch, an angular observation is a stub, so that all the kinds on one sight can be seen.
_VECTORS = kinds_with(Role.COORDINATE_DIFFERENCE, Role.BASELINE, Role.HORIZON_BASELINE)
STYLES = (
    SightStyle(kinds_with(Quantity.LENGTH), "distance", GREY, width=0.9),
    SightStyle(kinds_with(Role.HEIGHT_DIFFERENCE), "height difference", GREEN, width=0.9, dashed=True),
    SightStyle(_VECTORS, "vector", SKY, width=1.1, dashed=True),
    SightStyle(kinds_with(Role.AZIMUTH), "azimuth", INK, width=1.1, dashed=True, reach=0.5),
    SightStyle(kinds_with(Role.DIRECTION), "direction", BLUE, width=1.3, reach=0.3),
    SightStyle(kinds_with(Role.ANGLE), "angle", PURPLE, width=1.6, reach=0.22),
    SightStyle(kinds_with(Role.ZENITH_ANGLE), "zenith angle", GREEN, width=1.9, reach=0.12),
)


def chart_of(network: Network, coordinates: Floats, solid: bool) -> Chart:
    """Build an empty chart of the points. `solid` asks for a view in space, if any height is observed."""
    ends, _ = sights(network)
    places = in_metres(network, coordinates)
    has_heights = bool(network.observed[:, 2:].any())
    if not has_heights:
        places = np.where(np.arange(network.dim) < 2, places, np.nan)  # heights that play no part are not drawn
    chart = Chart.of(network.points, places, ends, east_north(network.axes), solid and has_heights, map_unit(network))
    if network.crs and network.system.kind != "projected":
        chart.add_note("On a stereographic chart about the middle")
    return chart


def network_scene(result: Adjustment, view: View) -> Scene:
    """Build the picture that the view asks for: by default a weak form if there is one, and else the ellipses."""
    network = result.network
    show = view.show or ("modes" if len(result.weak_forms.sigmas) else "ellipses")
    chart = chart_of(network, result.coordinates, view.solid and not _is_flat_field_book(result))
    scene = chart.scene
    is_new = result.adjusted.any(axis=1)
    if show == "modes":
        weak_forms.draw(chart, result, view)
        add_points(scene, network, is_new, "new point")
        return scene
    if view.mode is not None:
        raise InputError(
            f"{option('mode', None)} chooses among the weak forms; add {option('modes', None)} and "
            f"{option('show', 'modes')}"
        )
    # A `linear` network stands for a truss. Its misclosures represent the loads, so large residuals are no blunders.
    suspects = np.empty(0, np.intp) if network.linear else result.reliability.suspects
    if show == "redundancy":
        _add_redundancy(chart, result)
    else:
        add_observations(scene, network)
        _, rows = sights(network)
        is_suspect = np.isin(rows, suspects)
        scene.add_lines(rows[is_suspect], Lines(scene.places[scene.ends[is_suspect]], "suspect", RED, width=2.6))
        _add_precision(chart, result, view, with_pedal_curves=show == "pedal")
    if result.skipped.points:
        chart.add_note(f"Skipped: {quote_names(result.skipped.points, MOST_SKIPPED_NAMES)}")
    add_points(scene, network, is_new, "new point")
    table = network.observations
    suspect_coordinates = suspects[table.of(*COORDINATES)[suspects]]
    is_suspect_point = np.isin(np.arange(len(network.points)), table.start[suspect_coordinates])
    scene.add_marks(is_suspect_point, "suspect coordinate", "square", RED, fill="none", size=2.4)
    scene.ranks = _label_ranks(result, suspects)
    return scene


def _label_ranks(result: Adjustment, suspects: Ints) -> Floats:
    """Rank the points for labels: the worst suspect's station, then suspects' ends, fixed points and weak points."""
    table = result.network.observations
    majors = np.nan_to_num(result.ellipsoids.semi_axes[:, 0])
    fixed_ranks = np.where(result.network.observed.any(axis=1), 2.0, 0.0)
    ranks = np.where(result.adjusted.any(axis=1), majors / (majors.max() or 1.0), fixed_ranks)
    ends = np.r_[table.start[suspects], table.end[suspects]]
    ranks[ends[ends >= 0]] = 3.0
    ranks[table.start[suspects[:1]]] = 4.0
    return ranks


def _is_flat_field_book(result: Adjustment) -> bool:
    """Tell whether this is a field book of gentle ground, which a plan shows better than a view in space."""
    if not any(result.network.observations.setups):
        return False
    places = in_metres(result.network, result.coordinates)
    spans = np.nan_to_num(np.fmax.reduce(places) - np.fmin.reduce(places))
    return bool((spans[2:] < GENTLE_GROUND * spans[:2].max()).all())


def add_observations(scene: Scene, network: Network) -> None:
    """Draw every observation in the style of its kind, with a faint line along the whole sight behind each stub."""
    table = network.observations
    _, rows = sights(network)
    segments = scene.places[scene.ends]
    stub_kinds = [kind for style in STYLES if style.reach < 1 for kind in style.kinds]
    is_stub = table.of(*stub_kinds)[rows]
    if is_stub.any():
        scene.lines.append(Lines(segments[is_stub], "", PALE, width=0.5))
    for style in STYLES:
        chosen = table.of(*style.kinds)[rows]
        drawn = segments[chosen]
        drawn[:, 1] = drawn[:, 0] + style.reach * (drawn[:, 1] - drawn[:, 0])
        dashed = style.dashed and not chosen.all()  # dashes only set one kind apart from others
        scene.add_lines(rows[chosen], Lines(drawn, style.label, style.colour, style.width, dashed))


def add_points(scene: Scene, network: Network, free: ArrayLike, label: str, among: ArrayLike = True) -> None:
    """Mark the points in `among` (points,) by their role. Those in `free` are not fixed, and get the `label`."""
    table = network.observations
    free = np.asarray(free)
    among = np.asarray(among)
    observed = network.observed.any(axis=1)
    partly_fixed = free & (network.fixed & network.observed).any(axis=1)
    has_observed_coordinate = np.isin(np.arange(len(free)), table.start[table.of(*COORDINATES)])
    scene.add_marks(free & ~partly_fixed & among, label, size=0.9)
    scene.add_marks(partly_fixed & among, "partly fixed", "triangle", size=1.7)
    scene.add_marks(observed & ~free & among, "fixed point", "triangle", fill=INK, size=1.7)
    scene.add_marks(~observed & among, "not observed", colour=GREY, fill=PALE, size=0.7)
    scene.add_marks(has_observed_coordinate & among, "observed coordinate", "square", BLUE, fill="none", size=1.9)


def _add_redundancy(chart: Chart, result: Adjustment) -> None:
    """Colour the observations by their redundancy numbers, and dash the uncontrolled ones."""
    scene = chart.scene
    scene.title = "Redundancy of the observations"
    scene.scale = redundancy_scale(result.redundancy)
    chart.add_note(f"{count_of(result.dof, 'degree')} of freedom")
    _, rows = sights(result.network)
    unchecked = result.reliability.uncontrolled[rows]
    segments = _divide_sights(scene)
    scene.add_lines(
        rows[~unchecked], Lines(segments[~unchecked], values=result.redundancy[rows[~unchecked]], width=1.4)
    )
    scene.add_lines(rows[unchecked], Lines(segments[unchecked], "uncontrolled", RED, width=1.2, dashed=True))


def _add_precision(chart: Chart, result: Adjustment, view: View, with_pedal_curves: bool) -> None:
    """Draw the magnified error ellipses, and on a plan each height's standard deviation as an upright bar."""
    scene = chart.scene
    roots = chart.roots(drawn_ellipsoids(result))  # (points, dim, dim); each maps the unit circle onto its ellipse
    has_ellipses = roots.any()
    noun = "ellipse" if scene.dim == 2 else "ellipsoid"
    height_sigmas = result.sigmas[:, 2] if result.network.dim > scene.dim else np.zeros(len(roots))
    sizes = np.maximum(np.linalg.norm(roots, axis=1).max(axis=1), height_sigmas)
    ruler, colour = (noun + "s", ORANGE) if has_ellipses else ("σ", PURPLE)
    factor = scene.add_magnification(ruler, sizes, scene.room_for(sizes), view, colour, "m")
    only_heights = height_sigmas.any() and not has_ellipses
    scene.title = "Standard deviations of heights" if only_heights else f"Standard error {noun}s"
    largest = 1e3 * result.ellipsoids.semi_axes[:, 0].max()
    chart.add_note(f"Scaled {scale_name(result)}; largest semi-axis {largest:,.4g} mm")
    scene.add_ovals(factor * roots, f"error {noun}", ORANGE)
    if with_pedal_curves and has_ellipses:
        scene.title += " and pedal curves"
        scene.add_ovals(factor * roots, "pedal curve: σ in each direction", PURPLE, pedal=True, filled=False)
    if height_sigmas.any():
        points = np.flatnonzero(height_sigmas)
        down_and_up = np.array([[0, -1], [0, 1]])
        bars = scene.places[points, None] + factor * height_sigmas[points, None, None] * down_and_up
        scene.lines.append(Lines(bars, "± σ of the height", ORANGE, width=2.0))


def _divide_sights(scene: Scene) -> Floats:
    """Return segments (lines, 2, dim) that share the way between two points among the lines that join them."""
    low = scene.ends.min(axis=1)
    high = scene.ends.max(axis=1)
    pair_ids = low.astype(np.int64) * len(scene.places) + high
    order = np.lexsort((scene.ends[:, 0], pair_ids))  # so that each piece lies nearer to its own station
    _, firsts, counts = np.unique(pair_ids[order], return_index=True, return_counts=True)
    piece_numbers = np.arange(len(pair_ids)) - firsts.repeat(counts)
    shares = np.empty((len(pair_ids), 2))  # of the way from the lower point, at which each piece begins and ends
    shares[order] = (piece_numbers[:, None] + [0, 1]) / counts.repeat(counts)[:, None]
    starts = scene.places[low]
    return np.asarray(starts[:, None] + shares[:, :, None] * (scene.places[high] - starts)[:, None])
