"""Orient sets of directions that have no reciprocal sights, such as those of free stations.

Lines with a bearing and a length join into rigid *bodies*: a free station with its targets, or a whole traverse. The
points placed so far are one more body, whose orientation is known. Two bodies that share two points give a *tie*, the
difference of their bundles' orientations. Only angles are solved for, so a long chain cannot shrink as it does when
sines and cosines are the unknowns.

*Places* are coordinates in the search's own frame, with NaN for those not found yet. A *figure* is the observations
reduced to the lengths and bearings that fix the network's shape. A *bundle* is a set of directions that share one
unknown orientation; bundle 0 holds true bearings. A *line* is the mean of the directions between two points.
"""

from dataclasses import replace

import numpy as np

from geodesy.approximate.graph.differences import sum_along_tree
from geodesy.approximate.graph.edges import Edges, Rays, complex_sums
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.reciprocal import adjust_orientations
from geodesy.approximate.graph.survey import PLACE_SIGMA
from geodesy.approximate.graph.working_frame import as_complex, is_placed
from normal.common.arrays import Floats, Ints

PARTNERS = 8  # bodies with which each is paired at one point; all pairs would be too many at a target that all see
MIN_BASE = 10  # sigmas that the shared points of two bodies must lie apart, to give an orientation


def orient_lines(figure: Figure, places: Floats) -> Rays:
    """The figure's lines with their bundles merged, as far as possible into bundle 0, which holds true bearings."""
    lines = figure.lines
    while lines.bundle.any():
        ties = _ties_by_shared_points(figure, lines, places) + _ties_by_placed_lines(figure, lines, places)
        if not len(ties):
            break
        groups, orientations = adjust_orientations(int(lines.bundle.max()) + 1, ties)
        lines = replace(lines, value=lines.value + orientations[lines.bundle], bundle=groups[lines.bundle])
    return lines


def _ties_by_placed_lines(figure: Figure, lines: Rays, places: Floats) -> Edges:
    """Ties to bundle 0, from lines between placed points that have no measured length and so belong to no body."""
    chords = lines.chords(as_complex(places))
    rows = (lines.bundle > 0) & np.isnan(figure.line_lengths.value) & (np.abs(chords) > 0)
    lines, chords = lines[rows], chords[rows]
    weights = 1 / (lines.sigma**2 + (PLACE_SIGMA / np.abs(chords)) ** 2)  # a short line suffers most from its ends
    bundles, labels = np.unique(lines.bundle, return_inverse=True)
    turns = complex_sums(labels, weights * np.exp(1j * (np.angle(chords) - lines.value)), len(bundles))
    return Edges(np.zeros_like(bundles), bundles, np.angle(turns), np.bincount(labels, weights) ** -0.5)


def _ties_by_shared_points(figure: Figure, lines: Rays, places: Floats) -> Edges:
    """Ties between the bundles of bodies that have two or more points in common."""
    point_count = len(places)
    lengths = figure.line_lengths
    measured = ~np.isnan(lengths.value)
    if not measured.any():
        return Edges()
    lines, lengths = lines[measured], lengths[measured]
    sigma = float(np.median(np.hypot(lengths.sigma, lengths.value * lines.sigma)))  # of a point within its body

    # A node is a point as one bundle sees it. Node 0 is the origin, from which the placed points hang in bundle 0.
    placed = np.flatnonzero(is_placed(places))
    # Its key is bundle × points + point, and −1 sorts the origin first.
    keys = np.r_[-1, placed, lines.bundle * point_count + lines.start, lines.bundle * point_count + lines.end]
    node_keys, nodes = np.unique(keys, return_inverse=True)
    placed_nodes, start, end = np.split(nodes[1:], [len(placed), len(placed) + len(lines)])
    vectors = np.r_[as_complex(places[placed]), lengths.value * np.exp(1j * lines.value)]
    start, end = np.r_[np.zeros_like(placed_nodes), start], np.r_[placed_nodes, end]
    bodies, local_places = sum_along_tree(len(node_keys), start, end, vectors)

    # The nodes without the origin, sorted by point, so that those of one point can be paired.
    by_point = 1 + np.argsort(node_keys[1:] % point_count, kind="stable")
    bundles, points = np.divmod(node_keys[by_point], point_count)
    bodies, local_places = bodies[by_point], local_places[by_point]
    first, second = _pair_nodes(points)
    pair_keys = bodies[first] * len(node_keys) + bodies[second]
    _, sample, pairs, sizes = np.unique(pair_keys, return_index=True, return_inverse=True, return_counts=True)

    # The rotation that best lays one body's shared points on the other's, each taken about their centroid.
    in_first, in_second = local_places[first], local_places[second]
    in_first = in_first - (complex_sums(pairs, in_first, len(sizes)) / sizes)[pairs]
    in_second = in_second - (complex_sums(pairs, in_second, len(sizes)) / sizes)[pairs]
    turns = complex_sums(pairs, in_first * in_second.conj(), len(sizes))
    firm = np.abs(turns) > (MIN_BASE * sigma) ** 2
    sample, turns = sample[firm], turns[firm]
    return Edges(bundles[first[sample]], bundles[second[sample]], np.angle(turns), sigma / np.sqrt(np.abs(turns)))


def _pair_nodes(points: Ints) -> tuple[Ints, Ints]:
    """Pair the indices at which the sorted array `points` has the same point.

    Each is paired with the next `PARTNERS`, and those further on with the first, which keeps all connected.
    """
    first = []
    second = []
    for step in range(1, PARTNERS + 1):
        earlier = np.flatnonzero(points[step:] == points[:-step])
        first.append(earlier)
        second.append(earlier + step)
    openers = np.searchsorted(points, points)
    beyond = np.flatnonzero(np.arange(len(points)) - openers > PARTNERS)
    return np.concatenate([*first, openers[beyond]]), np.concatenate([*second, beyond])
