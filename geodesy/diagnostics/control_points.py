"""Test whether a grossly wrong fixed point explains a misfit, by adjusting with each doubtful one freed.

A fixed point that is only slightly wrong is found by the linear tests of `quality.blunders`, without a new adjustment.
"""

from collections.abc import Iterator

import numpy as np

from geodesy.diagnostics.conventions import ConventionFinding, ConventionHypothesis, best_hypotheses
from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.model.copies import with_coordinates, with_points_freed
from geodesy.model.network import Network
from normal.common.arrays import Ints, norms
from normal.common.names import Names

MAX_TRIED = 4  # fixed points, since each costs two adjustments


def find_wrong_control(
    network: Network, parameters: Names, solution: GaussNewtonSolution | None
) -> ConventionFinding | None:
    """Try the fixed points of a network that fits badly, or that has no `solution` at all."""
    finding = best_hypotheses(_hypotheses(network, solution), parameters, solution)
    return finding._replace(about_control=True) if finding else None


def _hypotheses(network: Network, solution: GaussNewtonSolution | None) -> Iterator[ConventionHypothesis]:
    """For each doubtful point: its x and y are swapped, or it is simply wrong."""
    for point in _most_doubtful(network, solution)[:MAX_TRIED].tolist():
        name = network.points[point]
        if network.fixed[point, :2].all() and not network.crs:
            swapped = network.coordinates.copy()
            swapped[point, :2] = swapped[point, 1::-1]
            text = f"if the fixed point {name!r} has x and y swapped"
            yield ConventionHypothesis(text, with_coordinates(network, swapped))
        is_point = np.arange(len(network.points)) == point
        freed = with_points_freed(network, is_point)
        if not solution:  # then its coordinates are too wrong even to start from
            freed = with_coordinates(freed, np.where(network.fixed & ~freed.fixed, np.nan, network.coordinates))
        yield ConventionHypothesis(f"if the fixed point {name!r} is wrong, or has moved", freed)


def _most_doubtful(network: Network, solution: GaussNewtonSolution | None) -> Ints:
    """The fixed points, by the squares of their observations' residuals; without a solution, the remotest first."""
    control = np.flatnonzero((network.fixed & network.observed).any(axis=1))
    if len(control) < 2:  # one point only holds the datum, and cannot be wrong
        return control[:0]
    if solution:
        observations = network.observations
        ends = np.r_[observations.start, observations.end, observations.back]
        squares = np.tile(solution.factor.weights.diagonal * solution.residuals**2, 3)
        doubts = np.asarray(np.bincount(ends[ends >= 0], squares[ends >= 0], len(network.points))[control], float)
    else:
        places = np.nan_to_num(network.coordinates[control])
        doubts = np.asarray(norms(places - np.median(places, axis=0)), float)
    return control[np.argsort(-doubts, kind="stable")]
