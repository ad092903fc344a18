"""How forces and displacements change with the areas, exactly, from the factor that solved the truss.

To the rest of the truss, a bar that grows by a small share is a lack of fit that relieves it of that share of its
force, and a little more weight.
"""

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, Ints, Sparse
from normal.propagation import products
from truss.assembly.system import AssembledSystem
from truss.results.result import TrussResult


def derivatives(result: TrussResult, case: int, bars: Ints, axes: Ints, members: Sparse) -> Floats:
    """(bars + axes, groups) of these bars' forces, then of these displacements, by the logarithm of each group's area.

    `axes` count through (nodes, dim), and `members` (all bars, groups) holds ones. Displacements must be small.
    """
    model, frame, factor = result.model, result._frame, result._stiffness(case)
    rows, onto = frame.design.matrix[: len(model.bars)], _onto_unknowns(frame)
    elastic = np.where(result.slack[case], 0.0, result.forces[case] - model.prestress)
    relief = scipy.sparse.diags_array(elastic) @ members
    loads = -(rows.T @ relief)
    gravity = np.r_[model.gravity, model.factors @ model.gravity][case : case + 1]
    if gravity.any():
        halves = np.repeat(model.density * model.area * model.lengths / 2, 2)
        ends = model.ends.ravel(), np.arange(len(halves)) // 2
        masses = scipy.sparse.csr_array((halves, ends), (len(model.nodes), len(model.bars))) @ members
        loads = loads + onto @ scipy.sparse.kron(masses, gravity.T, format="csr")
    pulled = rows[bars].T @ scipy.sparse.diags_array(factor.weights.terms[bars])
    found = products(factor, scipy.sparse.hstack([pulled, onto[:, axes]], format="csc"), loads)
    found[: len(bars)] += relief[bars].toarray()
    return found


def _onto_unknowns(frame: AssembledSystem) -> Sparse:
    """It takes loads along the model's axes to the independent unknowns."""
    count, dim = frame.shape
    blocks = np.tile(np.eye(dim), (count, 1, 1))
    blocks[frame.turned] = frame.frames
    turn = scipy.sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsc()
    return turn if frame.followers is None else (frame.followers.spread.T @ turn).tocsc()
