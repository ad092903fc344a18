"""Scenes of a network, north up."""

import numpy as np
from numpy.typing import ArrayLike

from geodesy import Adjustment, Kind, Network
from geodesy.earth.positions import in_metres
from geodesy.model.kinds import AZIMUTHS, COORDINATES, DIFFERENCES, GNSS, IN_HORIZON, LENGTHS
from geodesy.model.network_base import east_north
from normal.common.arrays import Floats
from normal.common.errors import InputError
from normal.common.wording import quote_names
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
from trussnet.render.summary import counted
from trussnet.reports.adjustment import forms
from trussnet.reports.adjustment.paraview import drawn_ellipsoids, sights
from trussnet.reports.adjustment.units import map_unit

SHOWS = ("ellipses", "pedal", "redundancy", "modes")

# The kinds, their name, colour, width, dashes, and how far from the station each is drawn: as on a surveyor's sketch,
# an angular one is a stub, so that all the kinds on one sight can be seen.
STYLES = (
    (LENGTHS, "distance", GREY, 0.9, False, 1.0),
    ((Kind.HEIGHT_DIFF,), "height difference", GREEN, 0.9, True, 1.0),
    (DIFFERENCES + GNSS + IN_HORIZON, "vector", SKY, 1.1, True, 1.0),
    (AZIMUTHS, "azimuth", INK, 1.1, True, 0.5),
    ((Kind.DIRECTION,), "direction", BLUE, 1.3, False, 0.3),
    ((Kind.ANGLE,), "angle", PURPLE, 1.6, False, 0.22),
    ((Kind.ZENITH_ANGLE,), "zenith angle", GREEN, 1.9, False, 0.12),
)


def chart_of(network: Network, coordinates: Floats, solid: bool) -> Chart:
    ends, coordinates = sights(network)[0], in_metres(network, coordinates)
    solid = solid and bool(network.observed[:, 2:].any())
    if not network.observed[:, 2:].any():
        coordinates = coordinates * [1, 1, np.nan][: network.dim]  # heights that play no part
    chart = Chart.of(network.points, coordinates, ends, east_north(network.axes), solid, map_unit(network))
    if network.crs and network.system.kind != "projected":
        chart.add_note("On a stereographic chart about the middle")
    return chart


def network_scene(result: Adjustment, view: View) -> Scene:
    network, show = result.network, view.show or ("modes" if len(result.weak_forms.sigmas) else "ellipses")
    chart = chart_of(network, result.coordinates, view.solid and not _lies_flat(result))
    scene, rows = chart.scene, sights(network)[1]
    segments = scene.places[scene.ends]
    if show == "modes":
        forms.draw(chart, result, view)
        add_points(scene, network, result.adjusted.any(axis=1), "new point")
        return scene
    if view.mode is not None:
        raise InputError("--mode chooses among the weak forms; add --modes N and --show modes")
    # The analogue of a truss has loads for misclosures, and those are no blunders.
    suspects = result.reliability.suspects[: 0 if network.linear else None]
    if show == "redundancy":
        weak = result.reliability.uncontrolled[rows]
        scene.title, scene.scale = "Redundancy of the observations", redundancy_scale(result.redundancy)
        chart.add_note(f"{counted(result.dof, 'degree')} of freedom")
        segments = _shared(scene)
        scene.add_lines(rows[~weak], Lines(segments[~weak], values=result.redundancy[rows[~weak]], width=1.4))
        scene.add_lines(rows[weak], Lines(segments[weak], "uncontrolled", RED, 1.2, True))
    else:
        add_observations(scene, network)
        suspect = np.isin(rows, suspects)
        scene.add_lines(rows[suspect], Lines(segments[suspect], "suspect", RED, 2.6))
        _add_errors(chart, result, view, show == "pedal")
    if result.skipped.points:
        chart.add_note(f"Skipped: {quote_names(result.skipped.points, 6)}")
    new = np.asarray(result.adjusted.any(axis=1))
    add_points(scene, network, new, "new point")
    table = network.observations
    doubted = table.start[suspects[table.end[suspects] < 0]]
    scene.add_marks(np.isin(np.arange(len(new)), doubted), "suspect coordinate", "square", RED, "none", 2.4)
    majors = np.nan_to_num(result.ellipsoids.semi_axes[:, 0])
    scene.ranks = np.where(new, majors / (majors.max() or 1.0), 2.0 * network.observed.any(axis=1))
    scene.ranks[table.start[suspects]] = 3.0
    scene.ranks[table.end[suspects][table.end[suspects] >= 0]] = 3.0
    scene.ranks[table.start[suspects[:1]]] = 4.0
    return scene


def _lies_flat(result: Adjustment) -> bool:
    """Whether this is a field book of gentle ground, which a plan shows better than a view in space."""
    if not any(result.network.observations.setups):
        return False
    places = in_metres(result.network, result.coordinates)
    spans = np.nan_to_num(np.fmax.reduce(places) - np.fmin.reduce(places))
    return bool((spans[2:] < spans[:2].max() / 4).all())


def add_observations(scene: Scene, network: Network) -> None:
    table, rows = network.observations, sights(network)[1]
    segments = scene.places[scene.ends]
    stubs = table.of(*(kind for kinds, *_, reach in STYLES if reach < 1 for kind in kinds))[rows]
    if stubs.any():
        scene.lines.append(Lines(segments[stubs], "", PALE, 0.5))
    for kinds, label, colour, width, dashed, reach in STYLES:
        chosen = table.of(*kinds)[rows]
        part = segments[chosen]
        part[:, 1] = part[:, 0] + reach * (part[:, 1] - part[:, 0])
        scene.add_lines(rows[chosen], Lines(part, label, colour, width, dashed and not chosen.all()))


def add_points(scene: Scene, network: Network, free: ArrayLike, label: str, among: ArrayLike = True) -> None:
    table, seen, free, among = network.observations, network.observed.any(axis=1), np.asarray(free), np.asarray(among)
    measured = np.isin(np.arange(len(free)), table.start[table.of(*COORDINATES)])
    partly = free & (network.fixed & network.observed).any(axis=1)
    scene.add_marks(free & ~partly & among, label, size=0.9)
    scene.add_marks(partly & among, "partly fixed", "triangle", size=1.7)
    scene.add_marks(seen & ~free & among, "fixed point", "triangle", fill=INK, size=1.7)
    scene.add_marks(~seen & among, "not observed", colour=GREY, fill=PALE, size=0.7)
    scene.add_marks(measured, "observed coordinate", "square", BLUE, "none", 1.9)


def _add_errors(chart: Chart, result: Adjustment, view: View, pedal: bool) -> None:
    scene, roots = chart.scene, chart.roots(drawn_ellipsoids(result))
    word = "ellipse" if scene.dim == 2 else "ellipsoid"
    heights = result.sigmas[:, 2] if result.network.dim > scene.dim else np.zeros(len(roots))
    sizes = np.maximum(np.linalg.norm(roots, axis=1).max(axis=1), heights)
    what = word + "s" if roots.any() else "σ"
    factor = scene.magnified(what, sizes, scene.room_for(sizes), view, ORANGE if roots.any() else PURPLE, "m")
    scene.title = f"Standard error {word}s" if roots.any() or not heights.any() else "Standard deviations of heights"
    prior = "a priori" if result.sigma_used == "apriori" else "a posteriori"
    chart.add_note(f"Scaled {prior}; largest semi-axis {1e3 * result.ellipsoids.semi_axes[:, 0].max():,.4g} mm")
    scene.add_ovals(factor * roots, f"error {word}", ORANGE)
    if pedal and roots.any():
        scene.title += " and pedal curves"
        scene.add_ovals(factor * roots, "pedal curve: σ in each direction", PURPLE, pedal=True, filled=False)
    if heights.any():
        rows = np.flatnonzero(heights)
        bars = scene.places[rows, None] + factor * heights[rows, None, None] * np.array([[0, -1], [0, 1]])
        scene.lines.append(Lines(bars, "± σ of the height", ORANGE, 2.0))


def _shared(scene: Scene) -> Floats:
    """The observations of one sight share its length among them, so that none hides another."""
    low, high = scene.ends.min(axis=1), scene.ends.max(axis=1)
    keys = low.astype(np.int64) * len(scene.places) + high
    order = np.lexsort((scene.ends[:, 0], keys))  # each lies nearer to its own station
    _, first, counts = np.unique(keys[order], return_index=True, return_counts=True)
    shares = np.empty((len(keys), 2))
    shares[order] = ((np.arange(len(keys)) - first.repeat(counts))[:, None] + [0, 1]) / counts.repeat(counts)[:, None]
    starts = scene.places[low]
    return np.asarray(starts[:, None] + shares[:, :, None] * (scene.places[high] - starts)[:, None])
