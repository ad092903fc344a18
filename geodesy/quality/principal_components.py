"""The ways in which a network is most likely to be distorted as a whole: a truss's modes, with equal masses."""

from dataclasses import dataclass

import numpy as np

from geodesy.estimation.gauss_newton import Iterated
from normal.common.arrays import Floats
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import UnsolvableError
from normal.modes import largest_eigenpairs, normalise_shapes


@copy_on_read
@dataclass(frozen=True, eq=False)
class WeakForms:
    """The greatest eigenvalues of the coordinates' covariance. There are fewer if the coordinates are."""

    sigmas: Floats  # (forms,) their roots, descending
    shapes: Floats  # (forms, points, dim), each moving some point by one


def weak_forms(solution: Iterated, m0: float, count: int) -> WeakForms:
    unknowns = solution.equations.unknowns
    if not count:
        return WeakForms(np.empty(0), np.empty((0, *unknowns.shape)))
    placed = np.arange(len(solution.x))[:, None] < unknowns.size
    values, vectors, complete = largest_eigenpairs(solution.factor, lambda x: placed * x, count)
    if not complete:
        raise UnsolvableError("the search for weak forms does not converge; ask for more of them, or for fewer")
    return WeakForms(m0 * np.sqrt(values), normalise_shapes(vectors.T[:, unknowns]))
