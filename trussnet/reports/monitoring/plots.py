"""The pictures of a deformation analysis, as scenes and graphs that any drawing library can show.

The picture "shifts" has an arrow for each point's shift against its stable neighbours, with the ellipse of its test at
the tip, and the lines coloured by strain. The picture "strain" has a cross of principal strains in each triangle or
tetrahedron. The graphs show the moved points' shifts epoch by epoch.
"""

from itertools import combinations

import numpy as np

from geodesy import Monitoring
from normal.common.arrays import Floats, Ints, norms
from trussnet.render import shapes
from trussnet.render.chart import Chart
from trussnet.render.listing import largest_rows
from trussnet.render.scene import (
    BLUE,
    DIVERGING,
    GREEN,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    RED,
    SKY,
    Graph,
    Lines,
    Ovals,
    Scale,
    Scene,
    Trace,
    View,
)
from trussnet.reports.adjustment.units import map_unit
from trussnet.reports.monitoring.columns import mark_points, relative_distances
from trussnet.reports.monitoring.paraview import ellipsoids_on_map, shifts_on_map

TRACE_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY)  # a graph has one point for each
MOST_GRAPHS = 4
FEW_POINTS = 30  # among more, only the moved ones get arrows
ARROW_SIZE = 1.5  # of the longest arrow, against the usual size of the largest ellipse
CROSS_SIZE = 0.35  # of the longest arm of a cross, against the spacing of the points
STRAIN_QUANTILE = 0.95  # at which the colour scale ends, so that a few short lines do not take all of it


def monitoring_scene(result: Monitoring, view: View) -> Scene:
    """Build the picture that the view asks for: by default the shifts, or the strains if no group is stable."""
    show = view.show or ("shifts" if result.reference else "strain")
    lines = result.line_strains
    other_ends = _lines_without_strain(result)
    network = result.epochs[0].network
    solid = view.solid and result.cell_strains.corners.shape[1] == 4
    ends = np.r_[lines.ends, other_ends]
    chart = Chart.of(result.points, result.map_coordinates, ends, network.to_east_north, solid, map_unit(network))
    scene = chart.scene
    if len(other_ends):
        scene.lines.append(Lines(scene.places[other_ends], "observed, without strain", PALE, width=0.6))
    if show == "strain":
        topic = "Strain"
        _add_cell_edges(scene, result)
        _add_strain_crosses(chart, result, view)
    else:
        topic = "Shifts and strain" if len(lines.ends) else "Shifts"
        _add_line_strains(scene, result)
        _add_shifts(chart, result, view)
    scene.title = f"{topic}, {result.names[0]} to {result.names[-1]}"
    moved = mark_points(result, result.moved)
    reference = mark_points(result, result.reference)
    scene.add_marks(reference, "stable reference", "triangle", fill=INK, size=1.7)
    scene.add_marks(~moved & ~reference, "stable", size=0.9)
    scene.add_marks(moved, "moved" if result.reference else "point", fill=RED, size=1.5)
    scene.ranks = relative_distances(result) + reference + 2 * moved  # moved points are labelled first
    return scene


def _lines_without_strain(result: Monitoring) -> Ints:
    """Return the ends (lines, 2) of the observed lines with an end that lacks x and y, such as levelled ones."""
    row_of = {name: row for row, name in enumerate(result.points)}
    # A point that was not compared has the row -1, which is the spare last column.
    in_plane = np.zeros((len(result.epochs), len(result.points) + 1), bool)
    ends_by_epoch = []
    for number, epoch in enumerate(result.epochs):
        table = epoch.network.observations
        rows = np.array([row_of.get(name, -1) for name in epoch.network.points])
        in_plane[number, rows] = epoch.network.observed[:, :2].all(axis=1)
        ends_by_epoch.append(rows[np.c_[table.start, table.end][table.end >= 0]])
    ends = np.concatenate(ends_by_epoch)
    ends = ends[(ends >= 0).all(axis=1)]
    has_strain = (in_plane[0] & in_plane[-1])[ends].all(axis=1)
    return np.unique(np.sort(ends[~has_strain]), axis=0)


def _add_line_strains(scene: Scene, result: Monitoring) -> None:
    """Colour the lines whose strain is significant, and draw the others faintly."""
    lines = result.line_strains
    significant = lines.significant
    segments = scene.places[lines.ends]
    ppm = 1e6 * lines.strains[significant]
    faint = Lines(segments[~significant], "no significant strain", PALE, width=0.6)
    scene.add_lines(np.flatnonzero(~significant), faint)
    scene.add_lines(np.flatnonzero(significant), Lines(segments[significant], values=ppm, width=1.2))
    if significant.any():
        limit = float(np.quantile(np.abs(ppm), STRAIN_QUANTILE))
        scene.scale = Scale("strain [ppm], lengthening positive", DIVERGING, -limit, limit)


def _add_shifts(chart: Chart, result: Monitoring, view: View) -> None:
    """Draw arrows and ellipses. The moved points set the scale; a stable one is left bare if it would cover them."""
    scene = chart.scene
    shifts = shifts_on_map(result, result.relative.shifts)
    roots = chart.roots(ellipsoids_on_map(result, result.relative.ellipsoids))  # each maps a circle onto its ellipse
    sizes = np.maximum(norms(shifts), norms(roots).max(axis=1))
    moved = mark_points(result, result.moved)
    sets_scale = moved if moved.any() else ~moved
    scale_sizes = sizes * sets_scale
    factor = scene.add_magnification("shifts", scale_sizes, ARROW_SIZE * scene.room_for(scale_sizes), view, INK, "m")
    shown = sets_scale
    if view.magnify:
        shown = np.ones(len(moved), bool)
    elif len(moved) <= FEW_POINTS:
        shown = sets_scale | (factor * sizes < ARROW_SIZE * scene.room_for(sizes))
    note = f"{len(result.moved):,} of {len(result.points):,} points moved"
    if not shown.all():
        note += f"; {int((~shown).sum()):,} stable ones are drawn without shift and ellipse"
    chart.add_note(note)
    arrows = factor * shifts * shown[:, None]
    chart.add_shifts(arrows, "shift", INK)
    if roots[shown].any():
        label = f"{'ellipse' if scene.dim == 2 else 'ellipsoid'} of the test, {100 * result.confidence:g} % for all"
        tips = scene.places + arrows @ chart.turn
        scene.ovals.append(Ovals(tips[shown], factor * roots[shown], label, ORANGE))


def _add_cell_edges(scene: Scene, result: Monitoring) -> None:
    """Draw the edges of the cells faintly, or the observed lines if there is no cell."""
    corners = result.cell_strains.corners
    edges = result.line_strains.ends
    if len(corners):
        edges = corners[:, list(combinations(range(corners.shape[1]), 2))].reshape(-1, 2)
    if len(edges):
        scene.lines.append(Lines(scene.places[edges], "", PALE, width=0.6))


def _add_strain_crosses(chart: Chart, result: Monitoring, view: View) -> None:
    """Draw a stroke for each principal strain in the cells where the strain is significant, or else in all."""
    scene, cells = chart.scene, result.cell_strains
    if not len(cells.corners):
        chart.add_note("The points make no triangle")
        return
    shown = cells.significant if cells.significant.any() else ~cells.significant
    dim = cells.principal.shape[1]
    strains = cells.principal[shown].ravel()  # (strokes,)
    centres = scene.places[cells.corners[shown]].mean(axis=1).repeat(dim, axis=0)
    directions = shapes.pad_to_space(cells.axes[shown].reshape(-1, dim))[:, : len(chart.turn)] @ chart.turn
    largest = float(np.abs(strains).max()) or 1.0
    factor = view.magnify or CROSS_SIZE * shapes.spacing(scene.places, cells.corners[:, :2]) / largest
    arms = factor * strains[:, None] * directions
    strokes = np.stack([centres - arms, centres + arms], axis=1)
    for chosen, label, colour in ((strains > 0, "lengthening", RED), (strains < 0, "shortening", BLUE)):
        if chosen.any():
            scene.lines.append(Lines(strokes[chosen], f"principal {label}", colour, width=2.0))
    where = "where it is significant" if cells.significant.any() else "nowhere significant"
    chart.add_note(f"Each cell's principal strains, {where}; the longest stroke is {1e6 * largest:,.1f} ppm")


def history_graphs(result: Monitoring) -> list[Graph]:
    """Plot the points that moved most against the epochs, each along the direction of its largest shift."""
    history = np.nan_to_num(result.relative.displacement_history)  # (epochs, points, dim)
    moved = mark_points(result, result.moved)
    largest_shifts = history[norms(history).argmax(axis=0), np.arange(len(result.points))]
    is_vertical = np.abs(largest_shifts).argmax(axis=1) == 2
    largest_shifts[is_vertical] *= np.sign(largest_shifts[is_vertical, -1:])  # so that what sinks is drawn sinking
    label = "change of height"
    if history[..., :2].any():
        label = "shift along its main direction" + (", up positive" if is_vertical[moved].any() else "")
    sizes = np.where(moved & largest_shifts.any(axis=1), norms(largest_shifts), np.nan)
    points = largest_rows(sizes, len(TRACE_COLOURS) * MOST_GRAPHS).tolist()
    graphs = []
    for first in range(0, len(points), len(TRACE_COLOURS)):
        traces = [
            _history_trace(result, point, largest_shifts[point] / sizes[point], colour)
            for point, colour in zip(points[first:], TRACE_COLOURS, strict=False)
        ]
        graph = Graph(
            title=f"Shifts of the moved points by epoch, {first + 1} to {first + len(traces)} of {len(result.moved):,}",
            note="With one standard deviation to either side",
            x_label="epoch",
            y_label=f"{label} [mm]",
            traces=traces,
            x_names=result.names,
        )
        graphs.append(graph)
    return graphs


def _history_trace(result: Monitoring, point: int, direction: Floats, colour: str) -> Trace:
    """Trace one point's relative shift along a unit vector, in millimetres, through the epochs that have it."""
    shifts = result.relative.displacement_history[:, point]
    epochs = np.flatnonzero(~np.isnan(shifts).all(axis=1))
    sigmas = norms(np.nan_to_num(result.relative.displacement_history_sigmas[epochs, point]) * direction)
    along = 1e3 * np.nan_to_num(shifts[epochs]) @ direction
    return Trace(epochs.astype(float), along, result.points[point], colour, errors=1e3 * sigmas)
