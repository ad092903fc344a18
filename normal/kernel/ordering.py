"""Order the points for elimination by geometric nested dissection.

A *domain* of points is cut in half by a plane, the points that separate the halves are put last, and each half is cut
again. This module finds coordinates for the points and the directions in which cuts are cheap, and runs the compiled
`Dissection` on several threads. `Layout` calls it with the graph of the points, in which the neighbours of point i are
`neighbours[starts[i]:starts[i + 1]]`.
"""

import math
from functools import cache
from itertools import product, starmap

import numpy as np

from normal.common.arrays import Floats, Ints, concatenated_ranges, norms, offsets
from normal.common.graphs import adjacency_matrix, component_labels
from normal.kernel import threads
from normal.kernel.dissection import Dissection

LEAF = 16  # unknowns; a domain of this size is not cut again
SAMPLE = 400  # points whose edges tell the cost of a cut
SAMPLED_EDGES = 30  # the most of any one point
LONG_EDGE = 4  # times the median length; a longer edge costs one point in any direction, and so is left out
UNDIVIDED = 4 * LEAF  # unknowns; so few are quicker as one dense front
HUB_DEGREE = 10  # times the mean number of neighbours
LANDMARK_SEARCHES = 5  # the first only finds a remote point, from which the others start


def order_by_dissection(starts: Ints, neighbours: Ints, unknowns: int, positions: Floats | None) -> tuple[Ints, Ints]:
    """Return the points in the order of elimination, and the marks (points,) of the fronts in that order.

    A front is a separator or an uncut domain. The mark at its last position is the first position of its descendants,
    and all other marks are −1. `unknowns` is the number of free unknowns of all points.
    """
    count = len(starts) - 1
    order = np.arange(count)
    marks = np.full(count, -1)
    if unknowns <= UNDIVIDED:
        marks[-1:] = 0
        return order, marks
    if positions is None or not np.isfinite(positions).all() or (positions == positions[0]).all():
        positions = _graph_coordinates(np.repeat(order, np.diff(starts)), neighbours, count)
    coordinates = np.ascontiguousarray(positions[:, :4], float)
    directions = _cut_directions(starts, neighbours, coordinates)
    leaf_points = max(LEAF * count // unknowns, 1)
    dissection = Dissection(starts, neighbours, coordinates, directions, leaf_points, order, marks)
    parts = dissection.parts()
    lanes = threads.allowed_count() if unknowns > threads.WORTHWHILE else 1
    if len(parts) < lanes:  # halve all domains ⌈log₂ lanes⌉ times, so that every thread has one of its own
        for _ in range((lanes - 1).bit_length()):
            parts = [half for part in parts for half in dissection.halves(*part)]

    threads.side_by_side(lambda lane: starmap(dissection.dissect, parts[lane::lanes]), lanes)
    return order, marks


def _cut_directions(starts: Ints, neighbours: Ints, coordinates: Floats) -> Floats:
    """Return the directions (directions, axes) across which a domain may be cut; the longer, the cheaper the cut.

    Each is divided by the depth of the layer of points that a cut across it severs. That layer is thinnest along the
    rows of a braced grid however the grid lies, but along the diagonals of a double-layer roof.
    """
    degrees = np.diff(starts)
    sample = np.flatnonzero(degrees)
    sample = sample[np.random.default_rng(1973).integers(len(sample), size=SAMPLE)] if len(sample) > SAMPLE else sample
    if not len(sample):
        return np.eye(coordinates.shape[1])
    degrees = degrees[sample].clip(max=SAMPLED_EDGES)
    edges = coordinates[neighbours[concatenated_ranges(starts[sample], degrees)]] - coordinates[sample].repeat(
        degrees, axis=0
    )
    # The typical spacing along each axis, kept above zero for an axis along which the model is flat.
    steps = np.abs(edges).mean(axis=0)
    steps = np.maximum(steps, 1e-3 * steps.max() or 1.0)
    lengths = norms(edges / steps)
    edges *= lengths[:, None] <= LONG_EDGE * np.median(lengths)
    # Try fine angles between the two axes along which the model is widest, and coarse ones otherwise.
    widest = np.argsort(-np.ptp(coordinates[sample], axis=0) / steps, kind="stable")[:2]
    directions = _lattice_directions(tuple(4 if axis in widest else 1 for axis in range(len(steps)))) / steps
    along = np.einsum("ak,ek->ae", directions, edges)
    # (directions, sampled points) how far each point's edges reach ahead of it and behind it.
    firsts = offsets(degrees)[:-1]
    ahead = np.maximum.reduceat(along, firsts, axis=1).clip(min=0)
    behind = np.minimum.reduceat(along, firsts, axis=1).clip(max=0)
    depths = ahead - behind
    return np.asarray(directions / (depths.mean(axis=1) + 0.01)[:, None])


@cache
def _lattice_directions(limits: tuple[int, ...]) -> Floats:
    """Return the unit vectors along all vectors of whole numbers up to these limits, with each line once."""
    lattice = product(*(range(-limit, limit + 1) for limit in limits))
    # Tuples compare by their first differing entry, so the second test keeps one of each vector and its opposite.
    vectors = np.array([vector for vector in lattice if math.gcd(*vector) == 1 and vector > (0,) * len(limits)], float)
    return np.asarray(vectors / norms(vectors)[:, None])


def _graph_coordinates(first: Ints, second: Ints, count: int) -> Floats:
    """Return coordinates (count, 4) for a graph that has none, from the number of edges to landmarks far apart.

    Edge i joins the points `first[i]` and `second[i]`. Each connected part gets its own landmarks, and is set apart
    along the first axis.
    """
    from scipy.sparse.csgraph import dijkstra

    degree = np.bincount(first, minlength=count)
    hub = degree > HUB_DEGREE * degree.mean() + np.sqrt(count)  # a hub would bring every point within two hops
    is_plain = ~(hub[first] | hub[second])
    part = component_labels(first[is_plain], second[is_plain], count)
    graph = adjacency_matrix(first[is_plain], second[is_plain], count)
    last = np.cumsum(np.bincount(part)) - 1
    distances: list[Floats] = []
    remoteness: Floats = np.zeros(count)
    for landmark in range(LANDMARK_SEARCHES):
        # The key sorts by part, and within it by remoteness, so `last` picks the most remote point of each part.
        farthest = np.argsort(part + remoteness / (remoteness.max() + 1))[last]
        distances.append(dijkstra(graph, indices=farthest, min_only=True))
        remoteness = np.min(distances[1:] if landmark else distances, axis=0)  # the first start is arbitrary
    _, to_first, to_second, to_third, to_fourth = distances
    # The difference of the distances to two landmarks runs along the line between them. The distances to single
    # landmarks give two more axes, along which a cut follows a ring about the landmark.
    return np.stack(
        [to_first - to_second + 2.0 * count * part, to_third - to_fourth, 1.4 * to_first, 1.4 * to_third], axis=1
    )
