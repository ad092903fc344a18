"""Geometry that pictures and ParaView files share: sizes, magnifications, circles, spheres and schematic layouts.

Throughout, `places` (points, dim) are where the points are drawn, and `ends` (members, 2) are the rows of the two
points that each bar or observation joins.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from normal.common.arrays import Floats, Ints, Sparse, norms
from normal.common.graphs import adjacency_matrix

GOLDEN_ANGLE = 2.399963  # radians; its multiples spread evenly around a circle and never repeat
SAMPLED_MEMBERS = 20_000  # enough for a median length
SMALL_GRAPH = 300  # points, up to which a layout uses the distances between all pairs
PIVOTS = 12  # the points whose distances to all others lay out a larger graph
STRESS_ITERATIONS = 100

_Number = TypeVar("_Number", bound=np.generic)


def pad_to_space(values: NDArray[_Number]) -> NDArray[_Number]:
    """Pad vectors (n, dim) or tensors (n, dim, dim) with zeros, to three components along each axis."""
    return np.pad(values, [(0, 0)] + [(0, 3 - size) for size in values.shape[1:]])


def round_down(value: float) -> float:
    """Round a positive number down to 1, 2 or 5 times a power of ten."""
    mantissa, exponent = f"{value:.6e}".split("e")
    step = max(step for step in (1, 2, 5) if step <= float(mantissa))
    return float(f"{step}e{exponent}")


def extent(places: Floats) -> float:
    """The longest side of the box around the points, or 1 if they coincide."""
    return float(np.ptp(places, axis=0).max()) or 1.0


def spacing(places: Floats, ends: Ints) -> float:
    """The median length of the members, or without any, the distance between points spread evenly over a square."""
    sample = ends[:: len(ends) // SAMPLED_MEMBERS + 1]
    lengths = norms(places[sample[:, 1]] - places[sample[:, 0]])
    if lengths.any():
        return float(np.median(lengths[lengths > 0]))
    return float(extent(places) / len(places) ** 0.5)


def choose_magnification(sizes: Floats, room: float) -> float:
    """A round factor that makes the largest size about `room` long, or 1 if all sizes are zero or NaN."""
    largest = float(np.nan_to_num(sizes).max(initial=0.0))
    if largest > 1e-150 * room:  # or the factor's square would overflow
        return round_down(1.3 * room / largest)
    return 1.0


def place_points(coordinates: Floats, ends: Ints) -> Floats:
    """Give every point a place (points, dim), although some coordinates are NaN.

    A missing z becomes the mean height. A point without x and y, as in levelling, is put near the closest point
    that has them. If no point has them, all are laid out as a diagram of the network.
    """
    places = np.array(coordinates)
    if places.shape[1] == 3:
        has_height = np.isfinite(places[:, 2])
        places[~has_height, 2] = places[has_height, 2].mean() if has_height.any() else 0.0
    missing = np.asarray(np.isnan(places[:, :2]).any(axis=1))
    if not missing.any():
        return places
    from scipy.sparse.csgraph import dijkstra

    graph = adjacency_matrix(ends[:, 0], ends[:, 1], len(places))
    if missing.all():
        places[:, :2] = 100 * _lay_out_graph(graph)
        return places
    known = ~missing
    hops, _, nearest = dijkstra(
        graph, directed=False, indices=np.flatnonzero(known), return_predecessors=True, unweighted=True, min_only=True
    )
    row_among_known = np.cumsum(known) - 1
    step = 0.4 * spacing(places[known, :2], row_among_known[ends[known[ends].all(axis=1)]])
    anchors = np.where(nearest[missing] < 0, np.argmax(known), nearest[missing])  # negative if not connected
    distances = step * np.sqrt(np.nan_to_num(hops[missing], posinf=1.0))
    places[missing, :2] = places[anchors, :2] + distances[:, None] * _spread_directions(len(anchors))
    return places


def _spread_directions(count: int) -> Floats:
    """Unit vectors (count, 2), of which no two are alike."""
    angles = GOLDEN_ANGLE * np.arange(count)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def _lay_out_graph(graph: Sparse) -> Floats:
    """Find places (points, 2) whose distances resemble the numbers of edges between the points.

    The method is multidimensional scaling from pivots, which for a small graph is refined by stress majorisation.
    """
    from scipy.sparse.csgraph import dijkstra

    count = graph.shape[0]
    pivots = np.arange(count) if count <= SMALL_GRAPH else np.linspace(0, count - 1, PIVOTS).astype(int)
    hops = dijkstra(graph, directed=False, indices=pivots, unweighted=True).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centred = hops**2 - (hops**2).mean(axis=0)
    vectors, singular_values, _ = np.linalg.svd(centred - centred.mean(axis=1, keepdims=True), full_matrices=False)
    places = np.zeros((count, 2))
    places[:, : len(singular_values)] = (vectors * np.sqrt(singular_values))[:, :2]
    places *= hops.max() / extent(places)
    places += 0.2 * _spread_directions(count)  # separates points that have the same neighbours
    if count <= SMALL_GRAPH:
        weights = 1 / hops.clip(min=1) ** 2
        for _ in range(STRESS_ITERATIONS):
            differences = places[:, None] - places
            targets = places + differences * (hops / norms(differences).clip(min=1e-9))[:, :, None]
            places = np.einsum("ij,ijk->ik", weights, targets) / weights.sum(axis=1)[:, None]
    return places


def sphere(rings: int) -> tuple[Floats, Ints]:
    """The vertices (n, 3) and outward triangles (m, 3) of a unit sphere, with so many bands from pole to pole.

    With an even number of bands, the ends of all three axes are vertices.
    """
    meridians = 2 * rings
    colatitude = np.pi * np.arange(1, rings)[:, None] / rings
    longitude = np.pi * np.arange(meridians) / rings
    x = np.sin(colatitude) * np.cos(longitude)
    y = np.sin(colatitude) * np.sin(longitude)
    parallels = np.stack(np.broadcast_arrays(x, y, np.cos(colatitude)), axis=-1)
    vertices = np.vstack([[0, 0, 1], parallels.reshape(-1, 3), [0, 0, -1]])
    # The vertex on each parallel and meridian. The first and the last row repeat a pole.
    grid = np.arange(1 - meridians, len(vertices) - 1 + meridians).clip(0, len(vertices) - 1).reshape(-1, meridians)
    eastward = np.roll(grid, -1, axis=1)
    pointing_north = np.stack([grid[:-2], grid[1:-1], eastward[1:-1]], axis=-1)
    pointing_south = np.stack([grid[1:-1], eastward[2:], eastward[1:-1]], axis=-1)
    return vertices, np.concatenate([pointing_north, pointing_south]).reshape(-1, 3)


def repeat_faces(faces: Ints, vertex_count: int, copies: int) -> Ints:
    """The triangles (copies * faces, 3) of several copies of one surface, whose vertices follow one another."""
    return (faces + vertex_count * np.arange(copies)[:, None, None]).reshape(-1, 3)


def circle(steps: int) -> Floats:
    """Points (steps + 1, 2) around the unit circle. The last repeats the first."""
    angles = np.linspace(0, 2 * np.pi, steps + 1)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def join_paths(paths: Floats) -> Floats:
    """Join paths (paths, points, dim) into one, with a point of NaN after each, at which a plotter lifts its pen."""
    return np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, paths.shape[2])
