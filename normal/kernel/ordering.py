"""The order of elimination: where the points lie, in which directions cuts are cheap, and who makes them."""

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


def dissected(starts: Ints, neighbours: Ints, unknowns: int, positions: Floats | None) -> tuple[Ints, Ints]:
    """The points in order; and at the last place of each front the first place of its descendants, else −1."""
    count = len(starts) - 1
    order, domains = np.arange(count), np.full(count, -1)
    if unknowns <= 4 * LEAF:
        domains[-1:] = 0
        return order, domains
    if positions is None or not np.isfinite(positions).all() or (positions == positions[0]).all():
        positions = _hops(np.repeat(order, np.diff(starts)), neighbours, count)
    places = np.ascontiguousarray(positions[:, :4], float)
    cuts = Dissection(
        starts, neighbours, places, _aims(starts, neighbours, places), max(LEAF * count // unknowns, 1), order, domains
    )
    parts, lanes = cuts.parts(), threads.allowed() if unknowns > threads.WORTHWHILE else 1
    for _ in range((lanes - 1).bit_length() if len(parts) < lanes else 0):
        parts = [half for part in parts for half in cuts.halves(*part)]

    threads.side_by_side(lambda lane: starmap(cuts.dissect, parts[lane::lanes]), lanes)
    return order, domains


def _aims(starts: Ints, neighbours: Ints, places: Floats) -> Floats:
    """(directions, axes), each divided by the depth of the layer of points that a cut across it severs.

    It is thinnest along the rows of a braced grid however that lies, but along the diagonals of a double-layer roof.
    """
    degrees = np.diff(starts)
    sample = np.flatnonzero(degrees)
    sample = sample[np.random.default_rng(1973).integers(len(sample), size=SAMPLE)] if len(sample) > SAMPLE else sample
    if not len(sample):
        return np.eye(places.shape[1])
    degrees = degrees[sample].clip(max=30)
    edges = places[neighbours[concatenated_ranges(starts[sample], degrees)]] - places[sample].repeat(degrees, axis=0)
    steps = np.abs(edges).mean(axis=0)
    steps = np.maximum(steps, 1e-3 * steps.max() or 1.0)
    lengths = norms(edges / steps)
    edges *= lengths[:, None] <= 4 * np.median(lengths)  # a long tie or a hub costs one point in any direction
    widest = np.argsort(-np.ptp(places[sample], axis=0) / steps, kind="stable")[:2]
    aims = _directions(tuple(4 if axis in widest else 1 for axis in range(len(steps)))) / steps
    along = np.einsum("ak,ek->ae", aims, edges)
    firsts = offsets(degrees)[:-1]
    depths = np.maximum.reduceat(along, firsts, axis=1).clip(min=0) - np.minimum.reduceat(along, firsts, axis=1).clip(
        max=0
    )
    return np.asarray(aims / (depths.mean(axis=1) + 0.01)[:, None])


@cache
def _directions(limits: tuple[int, ...]) -> Floats:
    """Unit vectors along whole numbers up to these limits, each line once."""
    lattice = product(*(range(-limit, limit + 1) for limit in limits))
    vectors = np.array([vector for vector in lattice if math.gcd(*vector) == 1 and vector > (0,) * len(limits)], float)
    return np.asarray(vectors / norms(vectors)[:, None])


def _hops(first: Ints, second: Ints, count: int) -> Floats:
    """Coordinates for a graph that has none, from the number of edges to landmarks that lie far apart."""
    from scipy.sparse.csgraph import dijkstra

    degree = np.bincount(first, minlength=count)
    hub = degree > 10 * degree.mean() + np.sqrt(count)  # a hub would bring every point within two hops
    plain = ~(hub[first] | hub[second])
    part = component_labels(first[plain], second[plain], count)
    graph = adjacency_matrix(first[plain], second[plain], count)
    last = np.cumsum(np.bincount(part)) - 1
    found: list[Floats] = []
    remoteness: Floats = np.zeros(count)
    for landmark in range(5):
        farthest = np.argsort(part + remoteness / (remoteness.max() + 1))[last]
        found.append(dijkstra(graph, indices=farthest, min_only=True))
        remoteness = np.min(found[1:] if landmark else found, axis=0)  # the first start is arbitrary
    _, a, b, c, d = found
    return np.stack([a - b + 2.0 * count * part, c - d, 1.4 * a, 1.4 * c], axis=1)
