"""Beyond a solution's own rows: the cofactors of many other functions, and its distance from another solution."""

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, Ints, Sparse
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.kernel.layout import Layout
from normal.weights import Weights

BATCH = 2_000_000  # cells of the right-hand sides that are solved together


def stacked(first: Weights, second: Weights) -> Weights:
    rows = len(first.diagonal)
    parts = first.diagonal, second.diagonal, first.terms[rows:], second.terms[len(second.diagonal) :]
    return Weights(np.concatenate(parts), *(np.r_[a, rows + b] for a, b in zip(first.pairs, second.pairs, strict=True)))


def cofactors_of(factor: Factor, functions: Sparse, pairs: tuple[Ints, Ints], positions: Floats | None) -> Floats:
    """f Q fᵀ for each row of `functions`, then f Q gᵀ for each pair of them, which must be listed in both orders.

    They join the equations as observations without weight, so that selected inversion reaches them.
    """
    rows, count, old = len(factor.weights.diagonal), functions.shape[0], factor.layout
    weights = stacked(factor.weights, Weights(np.zeros(count + len(pairs[0])), *pairs))
    design = DesignMatrix(scipy.sparse.vstack([factor.design.matrix, functions], format="csr"))
    layout = Layout(design.matrix, weights.pairs, old.points, old.fixed, positions)
    terms = Factor(layout, design, weights, factor.datum).cofactors.terms
    return np.concatenate([terms[rows : rows + count], terms[len(terms) - len(pairs[0]) :]])


def disagreement(
    factors: tuple[Factor, Factor],
    variances: tuple[float, float],
    shared: tuple[Ints, Ints],
    differences: Floats,
    positions: Floats | None,
) -> float:
    """dᵀ(Q₁ + Q₂)⁺d over the `shared` unknowns: what [pvv] gains if the two solutions must agree in them.

    Each Q is scaled by its variance. The first may have no datum defect that the second lacks. `positions` are those
    of the first's points, then of the second's.
    """
    (one, two), size = factors, len(factors[0].layout.points)
    columns, moved = size + np.arange(len(two.layout.points)), np.zeros(len(two.layout.points))
    columns[shared[1]], moved[shared[1]] = shared[0], differences
    upper, lower, total = one.design.matrix, two.design.matrix, size + len(columns)
    matrix = scipy.sparse.vstack(
        [
            scipy.sparse.csr_array((upper.data, upper.indices, upper.indptr), (upper.shape[0], total)),
            scipy.sparse.csr_array((lower.data, columns[lower.indices], lower.indptr), (lower.shape[0], total)),
        ],
        format="csr",
    )
    fixed = np.r_[one.layout.fixed | (one.datum.holds() if one.datum else False), two.layout.fixed | (columns < size)]
    weights = stacked(
        *(Weights(f.weights.terms / v, *f.weights.pairs) for f, v in zip(factors, variances, strict=True))
    )
    points = np.r_[one.layout.points, one.layout.point_count + two.layout.points]
    observed = np.r_[np.zeros(upper.shape[0]), lower @ moved][:, None]
    joint = Factor(
        Layout(matrix, weights.pairs, points, fixed, positions), DesignMatrix(matrix), weights, None, observed
    )
    return weights.squares(joint.solution[1])


def products(factor: Factor, left: Sparse, right: Sparse) -> Floats:
    """leftᵀ Q right for two sets of sparse columns, by solving for the smaller set."""
    if left.shape[1] < right.shape[1]:
        return products(factor, right, left).T
    found, step, right = np.empty((left.shape[1], right.shape[1])), 1 + BATCH // right.shape[0], right.tocsc()
    for at in range(0, right.shape[1], step):
        found[:, at : at + step] = left.T @ factor.estimate(right[:, at : at + step].toarray(order="C"))
    return found
