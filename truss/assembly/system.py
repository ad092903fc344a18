"""Assemble a truss as the weighted least-squares problem that the package `normal` solves.

The stiffness matrix is K = AᵀPA. The design matrix A is the compatibility matrix: each row gives the elongation of a
bar or spring from the displacements x. The weights P are the axial stiffnesses. The free term l of a row is its lack of
fit, so that v = A x − l is the elastic elongation and P v the force.

`truss.solve` assembles one `AssembledSystem`, which holds all that stays the same when the sections change. An unknown
is one displacement component, numbered node · dim + axis; held ones are numbered too.

A support is a *roller* if its stiffness is NaN, and otherwise a spring. A constraint, or *tie*, is a sum of terms that
must be zero; `constraints.tie` gives the constraint of each term. A *free* truss lacks supports, and its *datum* picks
one of the solutions that differ by a rigid-body motion: that in which the marked nodes move least.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse

from normal.common.arrays import AXES, Bools, Floats, Ints, Sparse, norms
from normal.common.checks import MAX_PROBLEMS, ProblemList
from normal.common.diagnostics import Diagnostic
from normal.common.graphs import component_labels
from normal.common.names import pick
from normal.datum import Datum, floating_points, rigid_motions
from normal.equations import DesignMatrix
from normal.kernel.layout import Layout
from normal.weights import UNCORRELATED
from truss import messages
from truss.assembly.constraints import DependentDofs, constraint_matrix
from truss.model import Truss

FLAT = 1e-12  # of the largest extent; a truss that is thinner along an axis lies in a plane
HELD = 1e-13  # an eigenvalue of Σ n nᵀ over a node's rollers; a smaller one is rounding, and holds nothing
SETTLEMENT_MISS = 1e-9  # of the largest settlement; a roller that changes one by more forbids it


class AssembledSystem:
    """The rows and unknowns of a truss.

    The rows are the bars, then the springs, then one auxiliary row for each unknown that a constraint makes dependent.
    A node on an inclined roller gets local axes, so that the roller holds one of its unknowns exactly.
    """

    def __init__(self, model: Truss, free: bool) -> None:
        self.shape = len(model.nodes), model.dim
        self.unknowns = np.arange(model.coordinates.size).reshape(self.shape)  # (nodes, dim) their numbers
        self.ends = model.ends
        self.diagnostics: list[Diagnostic] = []

        supports = model.supports
        normals = supports.normals.reshape(-1, model.dim)
        normals = normals / norms(normals)[:, None]
        is_spring = ~np.isnan(supports.stiffness)
        self.spring_nodes = supports.nodes[is_spring]
        self.spring_normals = normals[is_spring]
        self.spring_weights = supports.stiffness[is_spring]
        self.spring_rows = slice(len(model.bars), len(model.bars) + len(self.spring_nodes))

        loaded = _loaded_axes(model)
        self._find_used_nodes(model, loaded)
        self._idle = _idle_axes(model, loaded)
        # (nodes, dim) in the model's axes: the supports, and the axes that are held because nothing acts along them.
        self.fixed = model.fixed | self._idle | self._hold_out_of_plane(model, normals, loaded)
        self._orient_rollers(supports.nodes[~is_spring], normals[~is_spring])

        self.design = self._compatibility_matrix(model)
        self.dependent = self._impose_constraints(model)
        if self.dependent:
            self.design = self.dependent.design
        self.datum = self.find_datum(model, model.coordinates, self.design) if free or model.datum.any() else None
        node_of_unknown = np.repeat(np.arange(len(model.nodes)), model.dim)
        self.layout = Layout(self.design.matrix, UNCORRELATED, node_of_unknown, self._held.ravel(), model.coordinates)

        self.settlements = self._prescribe_settlements(model)
        self._loads = np.ascontiguousarray(self.as_unknowns(model.loads))
        self._has_gravity = model.gravity.any()
        self.has_lack_of_fit = model.misfits.any() or model.temperatures.any()
        self.has_prestress = bool(model.prestress.any())

    def _find_used_nodes(self, model: Truss, loaded: Bools) -> None:
        """Mark the nodes (nodes,) that have a bar, a constraint or a load. The others are left out."""
        self.used: Bools = np.asarray(loaded.any(axis=1))
        self.used[model.ends] = True
        self.used[model.constraints.nodes] = True
        self.nan_if_unused = np.where(self.used, 0.0, np.nan)[:, None]  # to be added to vectors (nodes, dim)
        if not self.used.all():
            self.diagnostics.append(messages.UNUSED_NODES(points=pick(model.nodes, ~self.used)))
        self.supported: Bools = np.asarray(model.fixed.any(axis=1))
        self.supported[model.supports.nodes] = True
        self.supported &= self.used

    def flat_axes(self, model: Truss) -> Bools:
        """Mark the axes (dim,) along which all used nodes have the same coordinate."""
        extent = np.ptp(model.coordinates[self.used], axis=0)
        return np.asarray(extent <= FLAT * extent.max())

    def _hold_out_of_plane(self, model: Truss, normals: Floats, loaded: Bools) -> Bools:
        """Mark the axes (nodes, dim) to hold if a plane truss was typed in space, and nothing acts across its plane."""
        hold = np.zeros(self.shape, bool)
        if model.dim == 2:
            return hold
        flat = self.flat_axes(model)
        if flat.sum() != 1:
            return hold
        axis = int(flat.argmax())
        hold[:, axis] = self.used & ~model.fixed[:, axis]
        hold[model.supports.nodes[normals[:, axis] != 0], axis] = False
        constraints = model.constraints
        if len(constraints):
            # Holding is harmless only if the constraints along this axis join nothing but nodes at rest.
            across = constraints.coefficients[:, axis] != 0
            resting = (hold | model.fixed)[:, axis] & ~model.settlements[..., axis].any(axis=0)
            in_plane = np.delete(constraints.coefficients, axis, axis=1).any(axis=1)
            moving = in_plane | (across & ~resting[constraints.nodes])
            if np.isin(constraints.tie[across], constraints.tie[moving]).any():
                hold[constraints.nodes[across], axis] = False
        if (loaded & hold).any() or model.gravity[:, axis].any():
            hold[:] = False
        if hold.any():
            self.diagnostics.append(messages.SOLVED_IN_PLANE(axis=AXES[axis]))
        return hold

    def _orient_rollers(self, nodes: Ints, normals: Floats) -> None:
        """Give each node on a roller its local axes, and mark the held unknowns of all nodes.

        The local axes are the eigenvectors of Σ n nᵀ over the node's held directions n.
        """
        self.roller_nodes, owner = np.unique(nodes, return_inverse=True)
        restraints = self.fixed[self.roller_nodes, :, None] * np.eye(self.shape[1])
        np.add.at(restraints, owner, normals[:, :, None] * normals[:, None])
        self._roller_eigenvalues, vectors = np.linalg.eigh(restraints)
        self.roller_axes = vectors.mT  # (roller nodes, dim, dim), one local axis a row
        self._held = self.fixed | ~self.used[:, None]  # (nodes, dim) in the local axes
        self._held[self.roller_nodes] = (self._roller_eigenvalues > HELD) | ~self.used[self.roller_nodes, None]

    def _compatibility_matrix(self, model: Truss) -> DesignMatrix:
        """Return the rows of the bars and springs. A spring is stored as a bar whose start has zero entries."""
        ends = np.concatenate([model.ends, np.repeat(self.spring_nodes, 2).reshape(-1, 2)])
        cosines = np.zeros((len(ends), 2, model.dim))
        cosines[:, 1] = np.concatenate([model.directions, self.spring_normals])
        cosines[: len(model.bars), 0] = -model.directions
        self._rotate_to_local(ends, cosines)
        columns = self.unknowns.take(ends, axis=0).reshape(len(ends), -1)
        return DesignMatrix.from_rows(columns, cosines, self.unknowns.size)

    def _impose_constraints(self, model: Truss) -> DependentDofs | None:
        """Eliminate the model's constraints, if it has any."""
        constraints = model.constraints
        if not len(constraints):
            return None
        coefficients = self._rotate_to_local(constraints.nodes, constraints.coefficients.copy())
        shape = len(constraints), self.unknowns.size
        matrix = constraint_matrix(constraints.tie, constraints.nodes, coefficients, shape)
        return DependentDofs(self.design, matrix, self._held.ravel())

    def _rotate_to_local(self, nodes: Ints, vectors: Floats) -> Floats:
        """Rotate vectors (..., dim) at these nodes (...) into the nodes' local axes, in place, and return them."""
        if len(self.roller_nodes):
            on_roller = np.isin(nodes, self.roller_nodes)
            axes = self.roller_axes[np.searchsorted(self.roller_nodes, nodes[on_roller])]
            vectors[on_roller] = np.einsum("kij,kj->ki", axes, vectors[on_roller])
        return vectors

    def _prescribe_settlements(self, model: Truss) -> Floats | None:
        """Return the prescribed displacements (unknowns, cases), or None. Refuse any that the supports forbid."""
        if not model.settlements.any():
            return None
        settlements = self.as_unknowns(model.settlements).copy()
        # At a roller node, the pseudo-inverse of Σ n nᵀ gives the motion that settles the fixed axes but no roller.
        inverses = np.where(self._roller_eigenvalues > HELD, 1 / self._roller_eigenvalues.clip(min=HELD), 0)
        settlements[self.unknowns[self.roller_nodes]] *= inverses[..., None]
        misses = np.abs(self.as_vectors(settlements) - model.settlements) * self.fixed
        problems = ProblemList()
        problems.flag(
            misses.max(axis=(0, 2)) > SETTLEMENT_MISS * np.abs(model.settlements).max(),
            "nodes",
            lambda i: f"node {model.nodes[i]!r} cannot settle so, for its inclined support forbids it; remove one",
        )
        if self.dependent:
            for row in np.flatnonzero(self.dependent.find_violations(settlements))[:MAX_PROBLEMS].tolist():
                name = model.constraints.names[row]
                text = f"tie {name!r} forbids the settlements of the nodes that it joins; remove one"
                problems.add(text, "ties", model.constraints._first_term(row))
        problems.raise_any()
        return settlements

    @property
    def unconstrained(self) -> DesignMatrix:
        """The rows of the bars and springs before any constraint is imposed."""
        return self.dependent.unconstrained if self.dependent else self.design

    def bar_rows_along(self, directions: Floats) -> Sparse:
        """Return the unconstrained rows (bars, unknowns) that the bars would have along these directions."""
        matrix = self.unconstrained.matrix
        entries = self._rotate_to_local(self.ends, np.stack([-directions, directions], axis=1)).ravel()
        pattern = matrix.indices[: len(entries)], matrix.indptr[: len(directions) + 1]
        return scipy.sparse.csr_array((entries, *pattern), (len(directions), matrix.shape[1]))

    def find_datum(self, model: Truss, coordinates: Floats, design: DesignMatrix) -> Datum | None:
        """Find the rigid-body motions that the supports leave free, with the nodes at these coordinates."""
        parts, floats = _floating_parts(model)
        motions, _ = rigid_motions(coordinates, parts)
        motions[~floats] = 0
        motions[self._idle] = 0
        marked = model.datum.copy() if model.datum.any() else np.ones(self.shape, bool)
        # A mark along one of the model's axes has no meaning in a roller's local axes, so it extends to all of them.
        marked[self.roller_nodes] = marked[self.roller_nodes].any(axis=1, keepdims=True)
        candidates = self.as_unknowns(motions.transpose(2, 0, 1))
        return Datum.find(design, candidates, self._held.ravel(), marked.ravel(), np.repeat(parts, model.dim))

    def row_weights(self, bar_stiffnesses: Floats | None) -> Floats:
        """Return the weights (rows,) of all rows.

        Without stiffnesses all weights are one, which gives the right forces if the truss is statically determinate.
        """
        weights = np.ones(self.spring_rows.stop) if bar_stiffnesses is None else bar_stiffnesses
        if len(weights) < self.spring_rows.stop:
            weights = np.concatenate([weights, self.spring_weights])
        return np.concatenate([weights, self.dependent.auxiliary_weights(weights)]) if self.dependent else weights

    def free_terms_and_loads(self, model: Truss, bar_rows: Ints | slice) -> tuple[Floats | None, Floats]:
        """Return the free terms (rows, cases), or None if all are zero, and the loads (unknowns, cases).

        The model may have other sections than the assembled one, or fewer bars; `bar_rows` are the rows of its bars.
        """
        loads = self._loads + self.as_unknowns(self_weight(model)) if self._has_gravity else self._loads
        if not self.has_lack_of_fit and self.settlements is None:
            return None, loads
        free_terms = np.zeros((self.design.matrix.shape[0], len(model.cases)))
        free_terms[bar_rows] = lack_of_fit(model).T
        if self.settlements is not None:
            free_terms -= self.design.matrix @ self.settlements
        return free_terms, loads

    def transfer_loads(self, loads: Floats) -> Floats:
        """Return loads (unknowns, k) after the constraints have passed them on to the independent unknowns."""
        return loads if self.dependent is None else np.asarray(self.dependent.transformation.T @ loads)

    def apply_constraints(self, x: Floats) -> Floats:
        """Return displacements (unknowns, k) in which the dependent unknowns follow the independent ones."""
        return x if self.dependent is None else np.asarray(self.dependent.transformation @ x)

    def as_unknowns(self, vectors: Floats) -> Floats:
        """Convert vectors (k, nodes, dim) in the model's axes to columns (unknowns, k) in the nodes' local axes."""
        if len(self.roller_nodes):
            vectors = vectors.copy()
            vectors[:, self.roller_nodes] = np.einsum("tij,ktj->kti", self.roller_axes, vectors[:, self.roller_nodes])
        return vectors.reshape(len(vectors), self.unknowns.size).T

    def as_vectors(self, columns: Floats) -> Floats:
        """Convert columns (unknowns, k) in the nodes' local axes to vectors (k, nodes, dim) in the model's axes."""
        vectors = columns.T.reshape(columns.shape[1], *self.shape)
        if len(self.roller_nodes):
            vectors = vectors.copy()
            vectors[:, self.roller_nodes] = np.einsum("tji,ktj->kti", self.roller_axes, vectors[:, self.roller_nodes])
        return vectors

    def as_blocks(self, blocks: Floats) -> Floats:
        """Rotate the nodes' blocks (nodes, dim, dim) of a matrix into the model's axes, in place, and return them."""
        blocks[self.roller_nodes] = self.roller_axes.mT @ blocks[self.roller_nodes] @ self.roller_axes
        return blocks

    def rotation(self) -> Sparse:
        """Return `as_unknowns` as a block-diagonal matrix (unknowns, unknowns)."""
        count, dim = self.shape
        blocks = np.tile(np.eye(dim), (count, 1, 1))
        blocks[self.roller_nodes] = self.roller_axes
        return scipy.sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)))


def _loaded_axes(model: Truss) -> Bools:
    """Mark the axes (nodes, dim) along which a load, or the weight of a nodal mass, acts in some case."""
    loaded = np.asarray(model.loads.any(axis=0))
    if model.nodal_mass.any():
        loaded = loaded | (model.nodal_mass[:, None] * model.gravity.any(axis=0) > 0)
    return loaded


def _idle_axes(model: Truss, loaded: Bools) -> Bools:
    """Mark the axes (nodes, dim) along which nothing acts, at nodes that have constraints but no bar."""
    idle = np.zeros(loaded.shape, bool)
    constraints = model.constraints
    if len(constraints):
        idle[constraints.nodes] = True
        idle[model.ends] = False
        restraints = (constraints.nodes, constraints.coefficients), (model.supports.nodes, model.supports.normals)
        for nodes, directions in restraints:
            term, axis = np.nonzero(directions)
            idle[nodes[term], axis] = False
    return idle & ~loaded & ~model.fixed


def self_weight(model: Truss) -> Floats:
    """Return the weight of the bars and nodal masses as nodal loads (cases, nodes, dim)."""
    return lumped_masses(model)[:, None] * model.gravity[:, None]


def lumped_masses(model: Truss) -> Floats:
    """Return each node's own mass plus half of each of its bars' (nodes,). A bar without a density has none."""
    halves = np.repeat(np.nan_to_num(model.density * model.area * model.lengths / 2), 2)
    return np.bincount(model.ends.ravel(), halves, len(model.nodes)) + model.nodal_mass


def lack_of_fit(model: Truss) -> Floats:
    """Return how much longer than the gap between its nodes each bar would be without force (cases, bars)."""
    if not model.temperatures.any():
        return model.misfits
    return model.misfits + model.temperatures * (np.nan_to_num(model.alpha) * model.lengths)


def with_free_datum(model: Truss) -> Truss:
    """Return the truss with the datum marks that solving it as free would give it."""
    if model.datum.any():
        return model
    _, floats = _floating_parts(model)
    return replace(model, datum=floats[:, None])


def _floating_parts(model: Truss) -> tuple[Ints, Bools]:
    """Return the connected part of each node (nodes,), and whether that part may float on a datum."""
    constraints = model.constraints
    count = len(model.nodes)
    hub = np.zeros(len(constraints), np.intp)  # any one node of each constraint, to which its others are linked
    hub[constraints.tie] = constraints.nodes
    links = np.concatenate([model.ends, np.stack([constraints.nodes, hub[constraints.tie]], axis=1)])
    parts = component_labels(links[:, 0], links[:, 1], count)
    attached = np.bincount(links.ravel(), minlength=count) > 0
    supported = model.fixed.any(axis=1) | np.isin(np.arange(count), model.supports.nodes)
    supported &= attached | model.loads.any(axis=(0, 2))
    return parts, attached & floating_points(parts, attached, supported, np.asarray(model.datum.any(axis=1)))
