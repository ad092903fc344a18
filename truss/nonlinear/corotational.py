"""The forces and the tangent stiffness of a truss at any displacement.

A bar is linear elastic along its present direction (a corotational element). A tension-only or compression-only bar
goes *slack*, and carries nothing, while its stretch has the other sign. With small displacements the directions stay as
drawn, and slackness is the only nonlinearity.

The tangent stiffness matrix has the form AᵀPA that the solver factors. The rows of A are those of the
`AssembledSystem`: bars, springs and auxiliary rows of constraints. The geometric stiffness adds dim − 1 *transverse
rows* for each bar, with the weight force/length. Newton's method, path following, buckling and vibration all work on
the `State` of this module.

A bar's *stretch* is the change in the distance between its ends, less its lack of fit. Its sign is 1 if it takes only
tension, −1 if only compression, and 0 if both, so it has a *gap* while sign · stretch is negative. `model.behaviour` is
empty if all signs are 0. *Free play* is a motion that nothing resists until a slack bar tightens.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse

from normal.common.arrays import Bools, Floats, Ints, Sparse, norms
from normal.datum import Datum
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.kernel.layout import Layout
from normal.rank import EPSILON
from normal.tangent import Tangent
from truss.assembly.system import AssembledSystem, lack_of_fit
from truss.model import Truss

# The share of its stiffness that a slack bar keeps in the tangent, and only there. It leaves the forces exact, and
# keeps the tangent regular at a node that has no other bar.
SLACK_STIFFNESS = 1e-8
ZERO_FORCE = 1e-10  # of the largest force; a smaller one counts as none
BARELY_TAUT = 10.0  # times the least gap that counts as slack; a bar that is stretched less has next to no force
MOVED = 1e-4  # of the largest stretch in a motion; a bar that is stretched less takes no part in that motion
SINGULAR = 1e-2  # the relative error of a tangent's factor from which only rounding kept it from failing


class Load(NamedTuple):
    """All that acts on the truss in one case."""

    forces: Floats  # (unknowns,) nodal loads, after the constraints have passed them on
    misfits: Floats  # (bars,) lack of fit
    settlements: Floats  # (unknowns,) prescribed displacements

    def plus(self, other: "Load", factor: float = 1.0) -> "Load":
        """Return this load plus `factor` times another."""
        return Load(*(part + factor * other_part for part, other_part in zip(self, other, strict=True)))


class CorotationalBars:
    """The bar elements of a truss with its load cases: all that is the same in every state.

    `weights` (rows,) are the stiffnesses of the system's rows. With `large`, the bars turn with the displacements.
    """

    def __init__(self, model: Truss, system: AssembledSystem, weights: Floats, large: bool) -> None:
        self.model = model
        self.system = system
        self.weights = weights
        self.large = large
        self.bar_rows = slice(len(model.bars))
        self.stiffness = weights[self.bar_rows]
        self.signs = model._signs  # (bars,) 1 for tension only, −1 for compression only, 0 for both
        self.spans = model.directions * model.lengths[:, None]  # (bars, dim) from start to end, as drawn
        self.no_displacement = np.zeros(system.unknowns.size)
        self.no_load = Load(np.zeros(system.unknowns.size), np.zeros(len(model.bars)), self.no_displacement)
        self.prestress = self.no_load._replace(misfits=-model.prestress / self.stiffness)

    def with_small_displacements(self) -> "CorotationalBars":
        """Return new elements for the same truss, whose directions stay as drawn."""
        return CorotationalBars(self.model, self.system, self.weights, large=False)

    @cached_property
    def nodal_loads(self) -> Floats:
        """(unknowns, cases and combinations) the loads with self-weight, before the constraints pass them on."""
        _, loads = self.system.free_terms_and_loads(self.model, self.bar_rows)
        return self._append_combinations(loads)

    @cached_property
    def loads(self) -> list[Load]:
        """The load of each case and combination, without the prestress."""
        system = self.system
        forces = system.transfer_loads(self.nodal_loads)
        misfits = self._append_combinations(lack_of_fit(self.model).T)
        settlements: Floats = np.zeros(forces.shape)
        if system.settlements is not None:
            settlements = system.apply_constraints(self._append_combinations(system.settlements))
        return list(map(Load, forces.T, misfits.T, settlements.T))

    def _append_combinations(self, columns: Floats) -> Floats:
        """Extend columns (n, cases) to (n, cases and combinations)."""
        if not self.model.cases:
            return np.zeros((len(columns), len(self.model.all_cases)))
        return np.asarray(np.c_[columns, columns @ self.model.factors.T])

    @cached_property
    def _incidence(self) -> Sparse:
        """(bars, nodes) with −1 at each bar's start and 1 at its end."""
        ends = self.model.ends
        signs = np.broadcast_to(np.array([-1.0, 1.0]), ends.shape)
        return DesignMatrix.from_rows(ends, signs, len(self.model.nodes)).matrix

    def span_changes(self, x: Floats) -> Floats:
        """Return how displacements x (unknowns,) move each bar's end against its start (bars, dim)."""
        return np.asarray(self._incidence @ self.system.as_vectors(self.system.apply_constraints(x[:, None]))[0])

    def nodal_forces(self, end_forces: Floats) -> Floats:
        """Assemble forces (bars, dim) on each bar's end, and their opposites on its start, into loads (unknowns,)."""
        return self.system.transfer_loads(self.system.as_unknowns((self._incidence.T @ end_forces)[None]))[:, 0]

    @cached_property
    def transverse_pattern(self) -> tuple[Layout, Sparse]:
        """The factor's layout and the sparsity pattern for the system's rows followed by the transverse rows."""
        rows: Ints = np.r_[np.arange(len(self.weights)), np.tile(np.arange(len(self.signs)), self.model.dim - 1)]
        return self.system.layout.repeating(rows), self.system.design.matrix[rows]

    def design_along(self, directions: Floats, transverse: bool) -> DesignMatrix:
        """Return the system's rows with the bars along these directions, followed by the transverse rows if asked."""
        drawn = self.system.design.matrix
        axial = self._row_entries(directions)
        entries = [axial, drawn.data[len(axial) :]]
        pattern = drawn
        if transverse:
            entries += map(self._row_entries, _transverse_directions(directions))
            pattern = self.transverse_pattern[1]
        matrix = scipy.sparse.csr_array((np.concatenate(entries), pattern.indices, pattern.indptr), pattern.shape)
        return DesignMatrix(matrix)

    def _row_entries(self, directions: Floats) -> Floats:
        """Return the stored entries of one row for each bar along these directions, with the constraints imposed."""
        rows = self.system.bar_rows_along(directions)
        return np.asarray((self.system.dependent.transform_rows(rows) if self.system.dependent else rows).data)

    @cached_property
    def at_rest(self) -> "State":
        """The state as drawn, with no force at all."""
        return State(self, self.no_displacement, self.no_load)

    def state_at(self, x: Floats, load: Load) -> "State":
        """Return the state at x (unknowns,), with the supports moved to the load's settlements."""
        x = np.where(self.system.layout.fixed, load.settlements, x)
        return State(self, self.system.apply_constraints(x[:, None])[:, 0], load)


def _transverse_directions(directions: Floats) -> list[Floats]:
    """Return dim − 1 arrays (bars, dim) of unit vectors that are normal to the bars and to each other."""
    if directions.shape[1] == 2:
        return [directions[:, ::-1] * [-1, 1]]  # (x, y) turns into (−y, x)
    x, y, z = directions.T  # after Duff and others (2017), with no branch and no loss of digits
    sign = np.copysign(1.0, z)
    scale = -1 / (sign + z)
    first = np.stack([1 + sign * x * x * scale, sign * x * y * scale, -sign * x], axis=1)
    second = np.stack([x * y * scale, sign + y * y * scale, -y], axis=1)
    return [first, second]


@dataclass(frozen=True, eq=False)
class State:
    """The truss at some displacements under a load, in equilibrium or not."""

    elements: CorotationalBars
    x: Floats  # (unknowns,) the displacements
    load: Load

    @cached_property
    def span_changes(self) -> Floats:
        """(bars, dim) the displacement of each bar's end against its start."""
        return self.elements.span_changes(self.x)

    @cached_property
    def lengths(self) -> Floats:
        """(bars,) the present distances between the ends; with small displacements, those drawn."""
        if not self.elements.large:
            return self.elements.model.lengths
        return norms(self.elements.spans + self.span_changes).clip(min=1e-150)

    @cached_property
    def directions(self) -> Floats:
        """(bars, dim) the present unit vectors; with small displacements, those drawn."""
        if not self.elements.large:
            return self.elements.model.directions
        return (self.elements.spans + self.span_changes) / self.lengths[:, None]

    @cached_property
    def stretch(self) -> Floats:
        """(rows,) the change in the distance between the ends, less the lack of fit. For a slack bar it is the gap."""
        elements = self.elements
        stretch: Floats = elements.system.design.matrix @ self.x
        if elements.large:  # L − L₀ is found as (L² − L₀²)/(L + L₀), which keeps the digits of a small strain
            squares = np.einsum("ij,ij->i", 2 * elements.spans + self.span_changes, self.span_changes)
            stretch[elements.bar_rows] = squares / (self.lengths + elements.model.lengths)
        stretch[elements.bar_rows] -= self.load.misfits
        return stretch

    @cached_property
    def stretch_rounding(self) -> Floats:
        """(bars,) the error that rounding may leave in the stretch."""
        moved = norms(self.x.reshape(self.elements.system.shape))
        starts, ends = self.elements.model.ends.T
        return np.asarray(8 * EPSILON * (moved[starts] + moved[ends] + np.abs(self.load.misfits)))

    @cached_property
    def slack(self) -> Bools:
        """(bars,) the bars with a gap that is more than rounding."""
        return self._gap_exceeds(multiple=1.0)

    @cached_property
    def barely_taut(self) -> Bools:
        """(bars,) the tension-only and compression-only bars with neither force nor gap. They count as taut."""
        return np.asarray(self._gap_exceeds(-BARELY_TAUT) & ~self.slack & (self.elements.signs != 0))

    def _gap_exceeds(self, multiple: float) -> Bools:
        """Mark the bars whose gap is above this multiple of the least gap that can be told from rounding."""
        elements = self.elements
        if not elements.model.behaviour:
            return np.zeros(len(elements.signs), bool)
        least_gap = self.stretch_rounding + ZERO_FORCE * np.abs(self.forces).max() / elements.stiffness + 1e-300
        return np.asarray(elements.signs * self.stretch[elements.bar_rows] < -multiple * least_gap)

    @cached_property
    def elongations(self) -> Floats:
        """(rows,) the elastic elongations: the stretch, but zero where a bar has a gap."""
        elongations = self.stretch.copy()
        of_bars = elongations[self.elements.bar_rows]  # a view, so the next line changes `elongations`
        of_bars[self.elements.signs * of_bars < 0] = 0
        return elongations

    @cached_property
    def forces(self) -> Floats:
        """(rows,) tension positive."""
        return self.elements.weights * self.elongations

    @property
    def bar_forces(self) -> Floats:
        """(bars,) tension positive."""
        return self.forces[self.elements.bar_rows]

    @cached_property
    def design(self) -> DesignMatrix:
        """The system's rows in the present geometry."""
        if not self.elements.large:
            return self.elements.system.design
        return self.elements.design_along(self.directions, transverse=False)

    @cached_property
    def transverse_design(self) -> DesignMatrix:
        """The system's rows followed by the transverse rows, in the present geometry."""
        return self.elements.design_along(self.directions, transverse=True)

    @cached_property
    def datum(self) -> Datum | None:
        """The rigid-body motions of a free truss in the present geometry."""
        model = self.elements.model
        system = self.elements.system
        if not (self.elements.large and system.datum):
            return system.datum
        return system.find_datum(model, model.coordinates + system.as_vectors(self.x[:, None])[0], self.design)

    @cached_property
    def imbalance(self) -> Floats:
        """(unknowns,) the out-of-balance forces. On a free truss, the resultant of the loads does not count."""
        free = ~self.elements.system.layout.fixed
        imbalance: Floats = (self.load.forces - self.design.transposed @ self.forces) * free
        return imbalance - self.datum.resultant_forces(imbalance[:, None])[:, 0] if self.datum else imbalance

    def energy_drop(self, other: "State") -> float:
        """Return how much lower the potential energy is in another state under the same load."""
        work = np.sum(self.load.forces * (other.x - self.x))
        stored = np.sum((self.forces + other.forces) * (other.elongations - self.elongations)) / 2
        return float(work - stored)

    def tangent_weights(self, slack_share: float, stiffen_all: bool = False) -> Floats:
        """Return the weights of the tangent's rows; with large displacements, of the transverse rows too.

        Slack bars keep `slack_share` of their stiffness. Slack bars and cables get at least that share transversely.
        With `stiffen_all` every bar gets it, which lets a mechanism swing until its forces stiffen it.
        """
        elements = self.elements
        weights = elements.weights.copy()
        weights[elements.bar_rows] *= np.where(self.slack, slack_share, 1.0)
        if not elements.large:
            return weights
        geometric = self.bar_forces / self.lengths
        least = slack_share * elements.stiffness
        of_others = geometric + least if stiffen_all else geometric
        transverse = np.where(self.slack | (elements.signs > 0), np.maximum(geometric, least), of_others)
        return self.with_transverse(weights, transverse)

    def with_transverse(self, weights: Floats, transverse: Floats) -> Floats:
        """Return the weights of the system's rows, followed by `transverse` (bars,) for each set of transverse rows."""
        of_system = weights[: len(self.elements.weights)]
        return np.concatenate([of_system, np.tile(transverse, self.elements.model.dim - 1)])

    def rows_for(self, weights: Floats) -> tuple[Layout, DesignMatrix]:
        """Return the layout and the rows that these weights belong to: with or without the transverse rows."""
        if len(weights) == len(self.elements.weights):
            return self.elements.system.layout, self.design
        return self.elements.transverse_pattern[0], self.transverse_design

    def tangent(self, weights: Floats | None = None) -> Tangent | None:
        """Factor the tangent stiffness, or the matrix with these weights. None if it is not positive definite."""
        weights = self.tangent_weights(SLACK_STIFFNESS) if weights is None else weights
        return Tangent.if_definite(*self.rows_for(weights), weights, self.datum)

    def tangent_without(self, bars: Bools) -> Tangent | None:
        """Factor the tangent stiffness as if these bars were slack too. None if it is not positive definite."""
        weights = self.tangent_weights(SLACK_STIFFNESS)
        weights[self.elements.bar_rows][bars] = SLACK_STIFFNESS * self.elements.stiffness[bars]
        return self.tangent(weights)

    def free_play(self, tangent: Factor) -> Floats:
        """Return a motion (unknowns,) that nothing resists until a slack bar tightens, or zeros if there is none."""
        if self.elements.model.behaviour and isinstance(tangent, Tangent):
            # The stiffness that the slack bars were given only to keep the tangent regular.
            artificial = tangent.weights.terms - self.tangent_weights(slack_share=0.0)
            if artificial.any():
                return tangent.held_only_by(artificial)
        return np.zeros(len(self.x))

    def tangent_after_play(self, tangent: Factor) -> Factor:
        """Return the stiffness once any play is taken up. Of two crossed rods one will tighten, so each counts half."""
        play = self.free_play(tangent)
        if not play.any():
            return tangent
        bar_rows = self.elements.bar_rows
        stretch = np.abs(self.design.matrix @ play)[bar_rows]
        tightening = self.slack & (stretch > MOVED * stretch.max())
        weights = tangent.weights.terms.copy()
        weights[bar_rows][tightening] = self.elements.stiffness[tightening] / 2
        return self.tangent(weights) or tangent

    def displacement_rate(self, tangent: Factor, load: Load) -> Floats:
        """Return the displacements (unknowns,) that the tangent gives under a further load."""
        free_terms = -(tangent.design.matrix @ load.settlements)
        free_terms[self.elements.bar_rows] += load.misfits
        x, _ = tangent.adjust(free_terms[:, None], load.forces[:, None])
        return x[:, 0] + load.settlements

    def force_rate(self, tangent: Factor, load: Load) -> Floats:
        """Return the bar forces (bars,) that the tangent gives under a further load."""
        stretch = (self.design.matrix @ self.displacement_rate(tangent, load))[self.elements.bar_rows] - load.misfits
        return np.asarray(self.elements.stiffness * stretch * ~self.slack)

    def transverse_motion(self, x: Floats) -> Floats:
        """Return the part of the span changes (bars, dim) under x (unknowns,) that is normal to each bar."""
        changes = self.elements.span_changes(x)
        return np.asarray(changes - np.einsum("ij,ij->i", changes, self.directions)[:, None] * self.directions)

    def geometric_product(self, forces: Floats, columns: Floats) -> Floats:
        """Multiply columns (unknowns, k) by the geometric stiffness matrix of these bar forces (bars,)."""
        weights = (forces / self.lengths)[:, None]
        product = np.empty(columns.shape)
        for column, x in zip(product.T, columns.T, strict=True):
            column[:] = self.elements.nodal_forces(weights * self.transverse_motion(x))
        return product
