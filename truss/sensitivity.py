"""What sizing needs of a solved truss: a quick solution for other areas, and exact derivatives by the areas.

The derivatives come from the existing factor, by the method of pseudo-loads. If a bar's area grows by a small share and
no node moves, its elastic force and its weight grow by that share. The imbalance that this leaves at its nodes is the
*pseudo-load*, and the truss's response to that load is the derivative.
"""

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, Ints, Sparse
from normal.propagation import cofactor_products
from truss.assembly.system import AssembledSystem
from truss.model import with_areas
from truss.results.result import TrussResult


def solve_with_areas(result: TrussResult, areas: Floats) -> TrussResult:
    """Solve the truss again with these areas (bars,). Unlike `reanalyse`, it checks nothing and keeps the inertias."""
    return result._solve_sections(with_areas(result.model, areas), result.model.lengths)


def area_derivatives(result: TrussResult, case: int, bars: Ints, axes: Ints, members: Sparse) -> Floats:
    """Return the derivatives of some forces and displacements in one case by the logarithm of each group's area.

    `bars` are rows of the model, and `axes` are displacement components, numbered node · dim + axis. `members` (all
    bars, groups) has a one where a bar belongs to a group. The result is (bars + axes, groups), with the forces first.
    It holds for small displacements only.
    """
    model = result.model
    system = result.system
    factor = result._tangent_factor(case)
    rows = system.design.matrix[: len(model.bars)]
    to_unknowns = _load_transformation(system)
    elastic_forces = np.where(result.slack[case], 0.0, result.forces[case] - model.prestress)
    direct_changes = scipy.sparse.diags_array(elastic_forces) @ members  # of the forces, if no node moved
    pseudo_loads = -(rows.T @ direct_changes)
    # (1, dim) the acceleration in this case or combination; (0, dim) if the truss has no case.
    gravity = np.r_[model.gravity, model.factors @ model.gravity][case : case + 1]
    if gravity.any():
        half_masses = np.repeat(model.density * model.area * model.lengths / 2, 2)
        cells = model.ends.ravel(), np.arange(len(half_masses)) // 2
        masses = scipy.sparse.csr_array((half_masses, cells), (len(model.nodes), len(model.bars))) @ members
        pseudo_loads = pseudo_loads + to_unknowns @ scipy.sparse.kron(masses, gravity.T, format="csr")
    force_functions = rows[bars].T @ scipy.sparse.diags_array(factor.weights.terms[bars])
    functions = scipy.sparse.hstack([force_functions, to_unknowns[:, axes]], format="csc")
    derivatives = cofactor_products(factor, functions, pseudo_loads)
    derivatives[: len(bars)] += direct_changes[bars].toarray()
    return derivatives


def _load_transformation(system: AssembledSystem) -> Sparse:
    """Return the matrix (unknowns, unknowns) that takes loads along the model's axes to the independent unknowns."""
    rotation = system.rotation().tocsc()
    return rotation if system.dependent is None else (system.dependent.transformation.T @ rotation).tocsc()
