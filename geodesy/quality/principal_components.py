"""The principal components of the coordinates' covariance, or *weak forms*: the likeliest distortions of the whole.

They are the vibration modes that the network would have as a truss with equal masses.
"""

from dataclasses import dataclass

import numpy as np

from geodesy.estimation.gauss_newton import GaussNewtonSolution
from normal.common.arrays import Floats
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import UnsolvableError
from normal.modes import largest_eigenpairs, normalise_shapes


@copy_on_read
@dataclass(frozen=True, eq=False)
class WeakForms:
    """The largest principal components. There are fewer than were asked for if the network has fewer coordinates."""

    sigmas: Floats  # (forms,) the roots of the eigenvalues, descending
    shapes: Floats  # (forms, points, dim), each scaled to move some point by one


def find_weak_forms(solution: GaussNewtonSolution, m0: float, count: int) -> WeakForms:
    """The `count` largest, with the cofactors scaled by m0². Orientations and parameters take no part."""
    unknowns = solution.equations.point_unknowns
    if not count:
        return WeakForms(np.empty(0), np.empty((0, *unknowns.shape)))
    is_coordinate = np.arange(len(solution.x))[:, None] < unknowns.size
    values, vectors, converged = largest_eigenpairs(solution.factor, lambda x: is_coordinate * x, count)
    if not converged:
        raise UnsolvableError("the search for weak forms does not converge; ask for more of them, or for fewer")
    return WeakForms(m0 * np.sqrt(values), normalise_shapes(vectors.T[:, unknowns]))
