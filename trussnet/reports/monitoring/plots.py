"""A monitored network as pictures and for ParaView."""

from itertools import combinations

import numpy as np

from geodesy import Monitoring
from normal.common.arrays import Floats, Ints, norms
from normal.ellipsoids import Ellipsoids
from trussnet.render import shapes
from trussnet.render.chart import Chart
from trussnet.render.mesh import Arrays, Mesh, ellipsoid_arrays, wire_mesh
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
from trussnet.render.summary import largest
from trussnet.reports.adjustment.units import map_unit
from trussnet.reports.monitoring.summary import among, sizes

COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY)
MOST_GRAPHS = 4
MOST_STABLE = 30  # points in all; among more, only the moved ones get arrows


def _drawn(result: Monitoring, shifts: Floats) -> Floats:
    return np.asarray(np.einsum("pa,pab->pb", np.nan_to_num(shifts), result.map_rotations))


def _turned(result: Monitoring, ellipsoids: Ellipsoids) -> Ellipsoids:
    return Ellipsoids(ellipsoids.semi_axes, ellipsoids.axes @ result.map_rotations)


def _unstrained(result: Monitoring) -> Ints:
    """(lines, 2) those observed that have no strain, such as levelled ones."""
    row_of = {name: row for row, name in enumerate(result.points)}
    in_plane = np.zeros((len(result.epochs), len(result.points) + 1), bool)  # the spare column is for the others
    pairs = []
    for number, epoch in enumerate(result.epochs):
        network, table = epoch.network, epoch.network.observations
        rows = np.array([row_of.get(name, -1) for name in network.points])
        in_plane[number, rows] = network.observed[:, :2].all(axis=1)
        pairs.append(rows[np.c_[table.start, table.end][table.end >= 0]])
    ends = np.concatenate(pairs)
    ends = ends[(ends >= 0).all(axis=1)]
    return np.unique(np.sort(ends[~(in_plane[0] & in_plane[-1])[ends].all(axis=1)]), axis=0)


def scene(result: Monitoring, view: View) -> Scene:
    lines, strain = result.lines, view.show == "strain" or not (view.show or result.reference)
    solid = view.solid and result.cells.corners.shape[1] == 4
    others = _unstrained(result)
    network, ends = result.epochs[0].network, np.r_[lines.ends, others]
    chart = Chart.of(result.points, result.map_coordinates, ends, network.to_east_north, solid, map_unit(network))
    scene, moved = chart.scene, among(result, result.moved)
    subject = "Strain" if strain else "Shifts" + " and strain" * bool(len(lines.ends))
    scene.title = f"{subject}, {result.names[0]} to {result.names[-1]}"
    rows, segments, sure = np.arange(len(lines.ends)), scene.places[lines.ends], lines.significant
    scene.lines += [Lines(scene.places[others], "observed, without strain", PALE, 0.6)] * bool(len(others))
    if strain:
        corners = result.cells.corners
        edges = (
            corners[:, list(combinations(range(corners.shape[1]), 2))].reshape(-1, 2) if len(corners) else lines.ends
        )
        scene.lines += [Lines(scene.places[edges], "", PALE, 0.6)] * bool(len(edges))
        _crosses(chart, result, view)
    else:
        scene.add_lines(rows[~sure], Lines(segments[~sure], "no significant strain", PALE, 0.6))
        scene.add_lines(rows[sure], Lines(segments[sure], values=1e6 * lines.strains[sure], width=1.2))
        if sure.any():
            top = float(np.quantile(np.abs(1e6 * lines.strains[sure]), 0.95))
            scene.scale = Scale("strain [ppm], lengthening positive", DIVERGING, -top, top)
        _arrows(chart, result, view)
    scene.add_marks(among(result, result.reference), "stable reference", "triangle", fill=INK, size=1.7)
    scene.add_marks(~moved & ~among(result, result.reference), "stable", size=0.9)
    scene.add_marks(moved, "moved" if result.reference else "point", fill=RED, size=1.5)
    scene.ranks = sizes(result) + among(result, result.reference) + 2 * moved
    return scene


def _arrows(chart: Chart, result: Monitoring, view: View) -> None:
    """The moved points set the scale. Another's arrow and ellipse are left out where they would cover theirs."""
    scene, relative, moved = chart.scene, result.relative, among(result, result.moved)
    shifts, roots = _drawn(result, relative.shifts), chart.roots(_turned(result, relative.ellipsoids))
    reach = np.maximum(norms(shifts), norms(roots).max(axis=1))
    leading = moved if moved.any() else ~moved
    room = 1.5 * scene.room_for(reach * leading)
    factor = scene.magnified("shifts", reach * leading, room, view, INK, "m")
    shown = leading | (factor * reach < 1.5 * scene.room_for(reach)) & (moved.size <= MOST_STABLE)
    shown |= bool(view.magnify)
    left = "" if shown.all() else f"; {int((~shown).sum()):,} stable ones are drawn without shift and ellipse"
    chart.add_note(f"{len(result.moved):,} of {len(result.points):,} points moved{left}")
    shifts, roots = shifts * shown[:, None], roots * shown[:, None, None]
    chart.add_shifts(factor * shifts, "shift", INK)
    if roots.any():
        label = f"{'ellipse' if scene.dim == 2 else 'ellipsoid'} of the test, {100 * result.confidence:g} % for all"
        scene.ovals.append(
            Ovals((scene.places + factor * shifts @ chart.turn)[shown], factor * roots[shown], label, ORANGE)
        )


def _crosses(chart: Chart, result: Monitoring, view: View) -> None:
    scene, cells = chart.scene, result.cells
    if not len(cells.corners):
        return chart.add_note("The points make no triangle")
    shown = cells.significant if cells.significant.any() else ~cells.significant
    values, centres = cells.principal[shown], scene.places[cells.corners[shown]].mean(axis=1)
    top = float(np.abs(values).max()) or 1.0
    room = view.magnify or 0.35 * shapes.spacing(scene.places, cells.corners[:, :2]) / top
    ways = shapes.spatial(cells.axes[shown].reshape(-1, values.shape[1]))[:, : len(chart.turn)] @ chart.turn
    arms = (room * values.reshape(-1, 1) * ways)[:, None] * [[-1], [1]] + centres.repeat(values.shape[1], 0)[:, None]
    for sign, label, colour in ((1, "principal lengthening", RED), (-1, "principal shortening", BLUE)):
        if (mine := sign * values.ravel() > 0).any():
            scene.lines.append(Lines(arms[mine], label, colour, 2.0))
    which = "where it is significant" if cells.significant.any() else "nowhere significant"
    return chart.add_note(f"Each cell's principal strains, {which}; the longest stroke is {1e6 * top:,.1f} ppm")


def graphs(result: Monitoring) -> list[Graph]:
    """Of the points that moved most, each along the way that it had gone when it was furthest."""
    relative, course = result.relative, np.nan_to_num(result.relative.course)
    furthest = course[norms(course).argmax(axis=0), np.arange(len(result.points))]
    upright = np.abs(furthest).argmax(axis=1) == 2
    furthest[upright] *= np.sign(furthest[upright, -1:])  # so that what sinks is drawn sinking
    label = "shift along its main direction" + ", up positive" * bool(upright[among(result, result.moved)].any())
    label = f"{label if course[..., :2].any() else 'change of height'} [mm]"
    rows = largest(
        np.where(among(result, result.moved) & furthest.any(axis=1), norms(furthest), np.nan), 6 * MOST_GRAPHS
    )
    found, note = [], "With one standard deviation to either side"
    for first in range(0, len(rows), len(COLOURS)):
        traces = []
        for row, colour in zip(rows[first:].tolist(), COLOURS, strict=False):
            way, seen = (
                furthest[row] / norms(furthest[row]),
                np.flatnonzero(~np.isnan(relative.course[:, row]).all(axis=1)),
            )
            sigmas = norms(np.nan_to_num(relative.course_sigmas[seen, row]) * way)
            traces.append(
                Trace(1.0 * seen, 1e3 * course[seen, row] @ way, result.points[row], colour, False, 1e3 * sigmas)
            )
        title = f"The course of the moved points, {first + 1} to {first + len(traces)} of {len(result.moved):,}"
        found.append(Graph(title, note, "epoch", label, traces, result.names))
    return found


def _mesh(result: Monitoring, kind: str, ends: Ints, points: Arrays, cells: Arrays) -> Mesh:
    places, every = shapes.placed(result.map_coordinates, result.lines.ends), np.arange(len(result.points))
    blocks = [(kind, ends, np.arange(len(ends)))] if len(ends) else [("vertex", every[:, None], every)]
    held = np.repeat(among(result, result.reference)[:, None], places.shape[1], axis=1)
    return wire_mesh(places, held, blocks, points, cells if len(ends) else {})


def _numbers(columns: Arrays) -> Arrays:
    return {name: values.astype(np.uint8) if values.dtype == bool else values for name, values in columns.items()}


def final_mesh(result: Monitoring, points: Arrays, lines: Arrays) -> Mesh:
    shifts = {"shift": result.shifts, "relative_shift": result.relative.shifts}
    arrows = {name: shapes.spatial(_drawn(result, values)) for name, values in shifts.items()}
    points = {**arrows, **ellipsoid_arrays(_turned(result, result.ellipsoids)), **points}
    return _mesh(result, "line", result.lines.ends, _numbers(points), _numbers(lines))


def cell_mesh(result: Monitoring, columns: Arrays) -> Mesh:
    cells, points = result.cells, Arrays(shift=shapes.spatial(_drawn(result, result.shifts)))
    columns = {
        "strain": shapes.spatial(cells.tensors).reshape(-1, 9),
        "principal": shapes.spatial(cells.principal),
    } | columns
    corners = _right_handed(cells.corners, result.map_coordinates)
    return _mesh(result, "triangle" if corners.shape[1] == 3 else "tetra", corners, points, _numbers(columns))


def _right_handed(corners: Ints, places: Floats) -> Ints:
    """In the order that gives each cell a positive area or volume, as VTK needs."""
    dim = corners.shape[1] - 1
    inside_out = np.linalg.det(places[corners[:, 1:], :dim] - places[corners[:, :1], :dim]) < 0
    swapped = corners[:, [1, 0, *range(2, dim + 1)]]
    return np.where(inside_out[:, None], swapped, corners)


def epoch_mesh(result: Monitoring, epoch: int) -> Mesh:
    ends, shifts = result.lines.ends, _drawn(result, result.course[epoch])
    seen = np.asarray(~np.isnan(result.course[epoch]).all(axis=1))
    shared = ~np.isnan(result.course[epoch][ends]).any(axis=1)
    sights = np.nan_to_num(np.diff(result.map_coordinates[ends], axis=1)[:, 0]) * shared
    with np.errstate(invalid="ignore"):
        strains = norms(sights + np.diff(shifts[ends], axis=1)[:, 0] * shared) / norms(sights) - 1
    return _mesh(
        result, "line", ends, {"shift": shapes.spatial(shifts), "measured": seen.astype(np.uint8)}, {"strain": strains}
    )
