"""A truss as rows and unknowns: all that stays the same when its sections change."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from normal.common.arrays import AXES, Bools, Floats, Ints, Sparse, norms
from normal.common.checks import MAX_PROBLEMS, ProblemList
from normal.common.graphs import component_labels
from normal.common.names import pick
from normal.common.wording import quote_names
from normal.datum import Datum, floating_points, rigid_motions
from normal.equations import DesignMatrix
from normal.kernel.layout import Layout
from normal.weights import UNCORRELATED
from truss.assembly.constraints import Followers, as_rows
from truss.model import Truss


class AssembledSystem:
    """The rows are the bars, then the springs, then those of the unknowns that ties make dependent. A node on an
    inclined roller gets axes of its own, so that the roller holds one of them exactly."""

    def __init__(self, model: Truss, free: bool) -> None:
        count, dim, supports = len(model.nodes), model.dim, model.supports
        self.shape = count, dim
        self.warnings: list[str] = []
        normals = supports.normals.reshape(-1, dim)
        normals = normals / norms(normals)[:, None]
        elastic = ~np.isnan(supports.stiffness)
        self.spring_nodes, self.spring_normals = supports.nodes[elastic], normals[elastic]
        self.spring_weights = supports.stiffness[elastic]
        self.springs = slice(len(model.bars), len(model.bars) + len(self.spring_nodes))

        loaded = np.asarray(model.loads.any(axis=0))
        if model.mass.any():
            loaded = loaded | (model.mass[:, None] * model.gravity.any(axis=0) > 0)
        self.used: Bools = np.asarray(loaded.any(axis=1))
        self.used[model.ends] = self.used[model.ties.nodes] = True
        self.blanks = np.where(self.used, 0.0, np.nan)[:, None]  # adding it blanks the nodes that are left out
        if not self.used.all():
            self.warnings.append(f"left out, with no bar and no load: {quote_names(pick(model.nodes, ~self.used))}")
        self.supported: Bools = np.asarray(model.fixed.any(axis=1))
        self.supported[supports.nodes] = True
        self.supported &= self.used
        idle = _idle(model, loaded)
        self.fixed = model.fixed | idle | self._out_of_plane(model, normals, loaded)

        # The held directions of a node on a roller are the range of Σ n nᵀ.
        self.turned, which = np.unique(supports.nodes[~elastic], return_inverse=True)
        grip = self.fixed[self.turned, :, None] * np.eye(dim)
        np.add.at(grip, which, normals[~elastic, :, None] * normals[~elastic, None])
        self.grip, vectors = np.linalg.eigh(grip)
        self.frames = vectors.mT  # (turned, dim, dim), one local axis a row
        held = self.fixed | ~self.used[:, None]
        held[self.turned] = (self.grip > 1e-13) | ~self.used[self.turned, None]

        ends = np.concatenate([model.ends, np.repeat(self.spring_nodes, 2).reshape(-1, 2)])
        cosines = np.zeros((len(ends), 2, dim))
        cosines[:, 1] = np.concatenate([model.directions, self.spring_normals])
        cosines[: len(model.bars), 0] = -model.directions
        self._turn(ends, cosines)
        self.unknowns = np.arange(count * dim).reshape(count, dim)
        columns = self.unknowns.take(ends, axis=0).reshape(len(ends), -1)
        self.design = DesignMatrix.from_rows(columns, cosines, count * dim)
        self.followers = None
        if len(ties := model.ties):
            terms = self._turn(ties.nodes, ties.coefficients.copy())
            conditions = as_rows(ties.tie, ties.nodes, terms, (len(ties), count * dim))
            self.followers = Followers(self.design, conditions, held.ravel())
            self.design = self.followers.design
        self.ends, self.free, self._held, self._idle = model.ends, free, held, idle
        self.datum = self.datum_at(model, model.coordinates, self.design) if free or model.datum.any() else None
        points, matrix = np.repeat(np.arange(count), dim), self.design.matrix
        self.layout = Layout(matrix, UNCORRELATED, points, held.ravel(), model.coordinates)
        self.settled = self._settled(model)
        self._loads = np.ascontiguousarray(self.as_unknowns(model.loads))
        self._heavy, self.strained = model.gravity.any(), model.misfits.any() or model.temperatures.any()
        self.prestressed = bool(model.prestress.any())

    def _turn(self, nodes: Ints, vectors: Floats) -> Floats:
        """Vectors at these nodes in the nodes' own axes, changed in place."""
        if len(self.turned):
            touching = np.isin(nodes, self.turned)
            frames = self.frames[np.searchsorted(self.turned, nodes[touching])]
            vectors[touching] = np.einsum("kij,kj->ki", frames, vectors[touching])
        return vectors

    def _out_of_plane(self, model: Truss, normals: Floats, loaded: Bools) -> Bools:
        """The axis to hold when a plane truss was typed in space and nothing acts across its plane."""
        hold = np.zeros(self.shape, bool)
        if model.dim == 2:
            return hold
        extent = np.ptp(model.coordinates[self.used], axis=0)
        flat = extent <= 1e-12 * extent.max()
        if flat.sum() != 1:
            return hold
        axis = int(flat.argmax())
        hold[:, axis] = self.used & ~model.fixed[:, axis]
        hold[model.supports.nodes[normals[:, axis] != 0], axis] = False
        if len(ties := model.ties):  # holding is harmless only if the ties along this axis join nodes at rest alone
            across = ties.coefficients[:, axis] != 0
            resting = (hold | model.fixed)[:, axis] & ~model.settlements[..., axis].any(axis=0)
            moving = np.delete(ties.coefficients, axis, axis=1).any(axis=1) | (across & ~resting[ties.nodes])
            if np.isin(ties.tie[across], ties.tie[moving]).any():
                hold[ties.nodes[across], axis] = False
        if (loaded & hold).any() or model.gravity[:, axis].any():
            hold[:] = False
        if hold.any():
            self.warnings.append(
                f"every node has the same {AXES[axis]} and no load acts along it, so the truss was solved in its "
                "plane; nothing holds it across that plane"
            )
        return hold

    def along(self, directions: Floats) -> Sparse:
        """The bars' rows if they lay along these directions (bars, dim), before any tie."""
        matrix = (self.followers.untied if self.followers else self.design).matrix
        entries, starts = self._turn(self.ends, np.stack([-directions, directions], axis=1)).ravel(), matrix.indptr
        pattern = matrix.indices[: len(entries)], starts[: len(directions) + 1]
        return scipy.sparse.csr_array((entries, *pattern), (len(directions), matrix.shape[1]))

    def datum_at(self, model: Truss, places: Floats, design: DesignMatrix) -> Datum | None:
        (parts, floats), held = _floating(model), self._held
        motions = rigid_motions(places, parts)[0]
        motions[~floats] = 0
        motions[self._idle] = 0
        marked = model.datum.copy() if model.datum.any() else np.ones(self.shape, bool)
        marked[self.turned] = marked[self.turned].any(axis=1, keepdims=True)
        candidates = self.as_unknowns(motions.transpose(2, 0, 1))
        return Datum.find(design, candidates, held.ravel(), marked.ravel(), np.repeat(parts, model.dim))

    def _settled(self, model: Truss) -> Floats | None:
        """(unknowns, cases) the displacements that are prescribed."""
        if not model.settlements.any():
            return None
        settled = self.as_unknowns(model.settlements).copy()
        settled[self.unknowns[self.turned]] *= np.where(self.grip > 1e-13, 1 / self.grip.clip(min=1e-13), 0)[..., None]
        missed = np.abs(self.as_vectors(settled) - model.settlements) * self.fixed
        findings = ProblemList()
        findings.flag(
            missed.max(axis=(0, 2)) > 1e-9 * np.abs(model.settlements).max(),
            "nodes",
            lambda i: f"node {model.nodes[i]!r} cannot settle so, for its inclined support forbids it; remove one",
        )
        for tie in np.flatnonzero(self.followers.broken(settled))[:MAX_PROBLEMS].tolist() if self.followers else ():
            text = f"tie {model.ties.names[tie]!r} forbids the settlements of the nodes that it joins; remove one"
            findings.add(text, "ties", model.ties._first_term(tie))
        findings.raise_any()
        return settled

    def carried(self, loads: Floats) -> Floats:
        """Loads (unknowns, k) after the ties have passed them on to the independent unknowns."""
        return loads if self.followers is None else np.asarray(self.followers.spread.T @ loads)

    def weights(self, of_bars: Floats | None) -> Floats:
        """(rows,) from the bars'. Without those, all are one: statics alone may still give the forces."""
        weights = np.ones(self.springs.stop) if of_bars is None else of_bars
        if len(weights) < self.springs.stop:
            weights = np.concatenate([weights, self.spring_weights])
        return np.concatenate([weights, self.followers.weights(weights)]) if self.followers else weights

    def followed(self, x: Floats) -> Floats:
        """Displacements (unknowns, k) in which the dependent unknowns follow the others."""
        return x if self.followers is None else np.asarray(self.followers.spread @ x)

    def actions(self, model: Truss, bars: Ints | slice) -> tuple[Floats | None, Floats]:
        """The free terms (rows, cases) if there are any, and the loads (unknowns, cases), for a model on these rows."""
        loads = self._loads + self.as_unknowns(self_weight(model)) if self._heavy else self._loads
        if not self.strained and self.settled is None:
            return None, loads
        observed = np.zeros((self.design.matrix.shape[0], len(model.cases)))
        observed[bars] = lack_of_fit(model).T
        return observed if self.settled is None else observed - self.design.matrix @ self.settled, loads

    def as_unknowns(self, vectors: Floats) -> Floats:
        """(k, nodes, dim) in the model's axes as columns (unknowns, k) in the nodes' own."""
        if len(self.turned):
            vectors = vectors.copy()
            vectors[:, self.turned] = np.einsum("tij,ktj->kti", self.frames, vectors[:, self.turned])
        return vectors.reshape(len(vectors), self.unknowns.size).T

    def as_vectors(self, columns: Floats) -> Floats:
        """The inverse of `as_unknowns`."""
        vectors = columns.T.reshape(columns.shape[1], *self.shape)
        if len(self.turned):
            vectors = vectors.copy()
            vectors[:, self.turned] = np.einsum("tji,ktj->kti", self.frames, vectors[:, self.turned])
        return vectors

    def as_blocks(self, blocks: Floats) -> Floats:
        """Blocks (nodes, dim, dim) in the model's axes."""
        blocks[self.turned] = self.frames.mT @ blocks[self.turned] @ self.frames
        return blocks


def _idle(model: Truss, loaded: Bools) -> Bools:
    """(nodes, dim) the axes that nothing acts along, of nodes that have ties but no bar."""
    idle = np.zeros(loaded.shape, bool)
    if len(model.ties):
        idle[model.ties.nodes] = True
        idle[model.ends] = False
        for nodes, ways in (
            (model.ties.nodes, model.ties.coefficients),
            (model.supports.nodes, model.supports.normals),
        ):
            term, axis = np.nonzero(ways)
            idle[nodes[term], axis] = False
    return idle & ~loaded & ~model.fixed


def self_weight(model: Truss) -> Floats:
    """(cases, nodes, dim)"""
    return node_masses(model)[:, None] * model.gravity[:, None]


def node_masses(model: Truss) -> Floats:
    """(nodes,) their own, and half of each of their bars'. A bar without a density has none."""
    halves = np.repeat(np.nan_to_num(model.density * model.area * model.lengths / 2), 2)
    return np.bincount(model.ends.ravel(), halves, len(model.nodes)) + model.mass


def lack_of_fit(model: Truss) -> Floats:
    """(cases, bars) how much longer than the gap between its nodes each bar would be without force."""
    if not model.temperatures.any():
        return model.misfits
    return model.misfits + model.temperatures * (np.nan_to_num(model.alpha) * model.lengths)


def with_free_datum(model: Truss) -> Truss:
    """The truss with the marks of the datum that `free` would give it."""
    return model if model.datum.any() else replace(model, datum=_floating(model)[1][:, None])


def _floating(model: Truss) -> tuple[Ints, Bools]:
    """(nodes,) the connected part of each, and whether it may take a datum."""
    ties, count = model.ties, len(model.nodes)
    one_of = np.zeros(len(ties), np.intp)
    one_of[ties.tie] = ties.nodes
    links = np.concatenate([model.ends, np.stack([ties.nodes, one_of[ties.tie]], axis=1)])
    parts = component_labels(links[:, 0], links[:, 1], count)
    attached = np.bincount(links.ravel(), minlength=count) > 0
    supported = model.fixed.any(axis=1) | np.isin(np.arange(count), model.supports.nodes)
    supported &= attached | model.loads.any(axis=(0, 2))
    return parts, attached & floating_points(parts, attached, supported, np.asarray(model.datum.any(axis=1)))
