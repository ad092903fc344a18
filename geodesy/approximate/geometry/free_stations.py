"""Orientations without reciprocal sights.

Lines with a bearing and a length join into rigid bodies: a free station with its targets, or a whole traverse. Two
bodies that share two points fix each other's orientation, and the points placed so far are one more body. Only
angles are solved for, so a long chain cannot shrink as it does when sines and cosines are the unknowns.
"""

from dataclasses import replace

import numpy as np

from geodesy.approximate.graph.differences import along_tree
from geodesy.approximate.graph.edges import Edges, Rays, totals
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.points import as_complex, complete
from geodesy.approximate.graph.reciprocal import adjust_orientations
from normal.common.arrays import Floats

PARTNERS = 8  # of a body at one point; all pairs would be too many at a target that every station sees


def orient(figure: Figure, places: Floats) -> Rays:
    """The figure's lines, with bundles merged, into bundle 0 where possible."""
    lines = figure.lines
    while lines.bundle.any():
        ties = _by_shared_points(figure, lines, places) + _by_placed_lines(figure, lines, places)
        if not len(ties):
            break
        groups, orientation = adjust_orientations(int(lines.bundle.max()) + 1, ties)
        lines = replace(lines, value=lines.value + orientation[lines.bundle], bundle=groups[lines.bundle])
    return lines


def _by_placed_lines(figure: Figure, lines: Rays, places: Floats) -> Edges:
    """Ties to north from lines of unmeasured length between placed points."""
    vector = lines.chords(as_complex(places))
    rows = (lines.bundle > 0) & np.isnan(figure.line_lengths.value) & (np.abs(vector) > 0)
    lines, vector = lines[rows], vector[rows]
    # A short line suffers most from the errors of its ends.
    weights = 1 / (lines.sigma**2 + (0.01 / np.abs(vector)) ** 2)
    bundles, labels = np.unique(lines.bundle, return_inverse=True)
    turn = totals(labels, weights * np.exp(1j * (np.angle(vector) - lines.value)), len(bundles))
    return Edges(np.zeros_like(bundles), bundles, np.angle(turn), np.bincount(labels, weights) ** -0.5)


def _by_shared_points(figure: Figure, lines: Rays, places: Floats) -> Edges:
    """Ties between the bundles of bodies with two or more points in common."""
    count, lengths = len(places), figure.line_lengths
    measured = ~np.isnan(lengths.value)
    if not measured.any():
        return Edges()
    lines, length = lines[measured], lengths.value[measured]
    sigma = float(np.median(np.hypot(lengths.sigma[measured], length * lines.sigma)))

    # A node is a point as one bundle sees it. Node 0 is the origin, from which the placed points hang.
    placed = np.flatnonzero(complete(places))
    ends = np.r_[-1, placed, lines.bundle * count + lines.start, lines.bundle * count + lines.end]
    nodes, index = np.unique(ends, return_inverse=True)
    hung, start, end = np.split(index[1:], [len(placed), len(placed) + len(lines)])
    steps = np.r_[as_complex(places[placed]), length * np.exp(1j * lines.value)]
    body, local = along_tree(len(nodes), np.r_[np.zeros_like(hung), start], np.r_[hung, end], steps)
    order = 1 + np.argsort(nodes[1:] % count, kind="stable")
    (bundle, point), body, local = np.divmod(nodes[order], count), body[order], local[order]

    reach = range(1, PARTNERS + 1)
    near = [np.flatnonzero(point[step:] == point[:-step]) for step in reach]
    lead = np.searchsorted(point, point)
    far = np.flatnonzero(np.arange(len(point)) - lead > PARTNERS)
    first = np.concatenate([*near, lead[far]])
    second = np.concatenate([*(rows + step for rows, step in zip(near, reach, strict=True)), far])
    _, sample, pair, shared = np.unique(body[first] * len(nodes) + body[second], True, True, True)
    here, there = (local[rows] - (totals(pair, local[rows], len(shared)) / shared)[pair] for rows in (first, second))
    turn = totals(pair, here * there.conj(), len(shared))
    firm = np.abs(turn) > (10 * sigma) ** 2
    sample, turn = sample[firm], turn[firm]
    return Edges(bundle[first[sample]], bundle[second[sample]], np.angle(turn), sigma / np.sqrt(np.abs(turn)))
