"""Propagate the cofactor matrix Q of a factor to many linear functions, and compare two solutions.

Q is never formed whole. These functions reach the entries that they need by selected inversion of an enlarged system,
or by batches of solves. `positions` (points, dim) help to order an enlarged system, and may be None.

A weight matrix is stored as its `terms`: the diagonal, then one entry for each correlated pair of rows (`first`,
`second`). `Cofactors.terms` has a Q aᵀ for the rows a of the design matrix in the same order.
"""

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, Ints, Sparse
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.kernel.layout import Layout
from normal.weights import Weights

BATCH = 2_000_000  # cells of the right-hand sides that are solved together


def stack_weights(first: Weights, second: Weights) -> Weights:
    """Return the block-diagonal weight matrix for the rows of `first` followed by those of `second`."""
    rows = len(first.diagonal)
    terms = first.diagonal, second.diagonal, first.terms[rows:], second.terms[len(second.diagonal) :]
    return Weights(
        np.concatenate(terms), np.r_[first.first, rows + second.first], np.r_[first.second, rows + second.second]
    )


def cofactors_of(factor: Factor, functions: Sparse, pairs: tuple[Ints, Ints], positions: Floats | None) -> Floats:
    """Return f Q fᵀ for each row f of `functions` (k, unknowns), and then f Q gᵀ for each of the `pairs` of rows.

    Every pair must be listed in both orders. The functions join the equations as observations without weight, so that
    selected inversion reaches them.
    """
    rows = len(factor.weights.diagonal)
    count = functions.shape[0]
    original = factor.layout
    weights = stack_weights(factor.weights, Weights(np.zeros(count + len(pairs[0])), *pairs))
    design = DesignMatrix(scipy.sparse.vstack([factor.design.matrix, functions], format="csr"))
    layout = Layout(design.matrix, weights.pairs, original.points, original.fixed, positions)
    terms = Factor(layout, design, weights, factor.datum).cofactors.terms
    return np.concatenate([terms[rows : rows + count], terms[len(terms) - len(pairs[0]) :]])


def disagreement(
    factors: tuple[Factor, Factor],
    variances: tuple[float, float],
    shared: tuple[Ints, Ints],
    differences: Floats,
    positions: Floats | None,
) -> float:
    """Return dᵀ(Q₁ + Q₂)⁺d for the differences d of two solutions: what [pvv] gains if the two must agree.

    `shared` are the same unknowns as the first and as the second factor number them. Each Q is scaled by its variance
    of unit weight. The first may have no datum defect that the second lacks. `positions` are those of the first's
    points, then of the second's.

    The two sets of equations are adjusted jointly, with the shared unknowns merged and d as the misclosure.
    """
    first, second = factors
    first_count = len(first.layout.points)
    second_count = len(second.layout.points)
    total = first_count + second_count
    joint_columns = first_count + np.arange(second_count)  # of the second's unknowns
    joint_columns[shared[1]] = shared[0]
    upper = first.design.matrix
    lower = second.design.matrix
    blocks = [
        scipy.sparse.csr_array((upper.data, upper.indices, upper.indptr), (upper.shape[0], total)),
        scipy.sparse.csr_array((lower.data, joint_columns[lower.indices], lower.indptr), (lower.shape[0], total)),
    ]
    matrix = scipy.sparse.vstack(blocks, format="csr")
    fixed_in_first = first.layout.fixed | first.datum.holds() if first.datum else first.layout.fixed
    is_merged = joint_columns < first_count  # their own columns stay empty
    fixed = np.r_[fixed_in_first, second.layout.fixed | is_merged]
    weights = stack_weights(
        Weights(first.weights.terms / variances[0], *first.weights.pairs),
        Weights(second.weights.terms / variances[1], *second.weights.pairs),
    )
    points = np.r_[first.layout.points, first.layout.point_count + second.layout.points]
    shifts = np.zeros(second_count)
    shifts[shared[1]] = differences
    observed = np.r_[np.zeros(upper.shape[0]), lower @ shifts][:, None]
    layout = Layout(matrix, weights.pairs, points, fixed, positions)
    joint = Factor(layout, DesignMatrix(matrix), weights, observed=observed)
    _, residuals = joint.solution
    return weights.squares(residuals)


def cofactor_products(factor: Factor, left: Sparse, right: Sparse) -> Floats:
    """Return leftᵀ Q right for sparse columns (unknowns, i) and (unknowns, j), by solving for the smaller set."""
    if left.shape[1] < right.shape[1]:
        return cofactor_products(factor, right, left).T
    products = np.empty((left.shape[1], right.shape[1]))
    step = 1 + BATCH // right.shape[0]
    right = right.tocsc()
    for start in range(0, right.shape[1], step):
        products[:, start : start + step] = left.T @ factor.estimate(right[:, start : start + step].toarray(order="C"))
    return products
