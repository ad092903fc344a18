"""All that a solved truss tells, however it was solved."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Bools, Floats, Ints, replace_unvalidated
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array, rows_of, shape_of
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.errors import InputError, UnsolvableError
from normal.common.labelled import in_order_of
from normal.common.names import Names, pick
from normal.common.wording import quote_names
from normal.ellipsoids import Ellipsoids
from normal.factor import Factor
from normal.point_results import SolvedPoints
from normal.weights import Weights
from truss.assembly.system import AssembledSystem
from truss.diagnostics import plausibility as doubts
from truss.model import Truss, axial_stiffness, with_bars
from truss.results.stability import Stability

ByBar: TypeAlias = ArrayLike | Mapping[Any, float]  # one value, one for each bar, or values by id


@dataclass(frozen=True, eq=False)
class Extremes:
    """The least and the greatest over all cases and combinations, with the rows of `cases` that give them."""

    low: Floats
    high: Floats
    low_case: Ints
    high_case: Ints


@dataclass(frozen=True, eq=False)
class Scatter:
    """Standard deviations that random errors of the bars' lengths cause."""

    ellipsoids: Ellipsoids  # of the nodes
    forces: Floats  # (bars,)


@copy_on_read
@dataclass(frozen=True, eq=False)
class TrussResult(SolvedPoints, Stability):
    """A solved truss. Arrays follow the model's rows and `cases`; NaN marks what is undefined or left out.

    Each quantity is computed when first asked for, so a loop that reads only forces pays for no ellipsoid.
    """

    model: Truss = field(repr=False)
    _frame: AssembledSystem = field(repr=False)
    _weights: Floats = field(repr=False)  # (rows,)
    _bars: Ints | slice = field(repr=False)  # the model's bars among the factor's rows
    _elastic: bool = field(repr=False)  # every bar has a stiffness
    _x: Floats = field(repr=False)  # (unknowns, cases)
    _v: Floats = field(repr=False)  # (rows, cases)
    _loads: Floats = field(repr=False)  # (unknowns, cases)

    @property
    def cases(self) -> Names:
        """The load cases, then the combinations. A truss with prestress alone has the one case "prestress"."""
        return self.model._columns

    @property
    def used(self) -> Bools:
        """(nodes,) false for a node that has no bar and no load."""
        return self._frame.used

    @property
    def supported(self) -> Bools:
        """(nodes,) those that can have a reaction."""
        return self._frame.supported

    @property
    def unknowns(self) -> int:
        return self._factor.unknowns - (len(self._v) - self._frame.springs.stop)

    @cached_property
    def displacements(self) -> Floats:
        """(cases, nodes, dim)"""
        moved = self._frame.as_vectors(self._x)
        return moved + self._frame.blanks if self._elastic else np.full(moved.shape, np.nan)

    @cached_property
    def _row_forces(self) -> Floats:
        return self._weights[:, None] * self._v

    @property
    def forces(self) -> Floats:
        """(cases, bars), tension positive."""
        return self._row_forces[self._bars].T

    @property
    def slack(self) -> Bools:
        """(cases, bars) those that cannot take the sign of force that they would get."""
        return np.zeros(self.forces.shape, bool)

    @cached_property
    def stresses(self) -> Floats:
        """(cases, bars)"""
        sizes = np.abs(self.forces)
        rounding = sizes < 1e-14 * sizes.max(axis=1, keepdims=True)  # which a small area would magnify
        return np.where(rounding, 0.0, self.forces) / self.model.area

    @cached_property
    def loads(self) -> Floats:
        """(cases, nodes, dim) the nodal loads, self-weight included."""
        return self._frame.as_vectors(self._loads)

    @cached_property
    def _imbalance(self) -> Floats:
        return self._frame.carried(self._needed)

    @cached_property
    def _needed(self) -> Floats:
        """(unknowns, cases) what supports and ties must add to the loads."""
        frame = self._frame
        untied = frame.followers.untied if frame.followers else frame.design
        return np.asarray(untied.transposed @ self._row_forces[: frame.springs.stop] - self._loads)

    @cached_property
    def reactions(self) -> Floats:
        """(cases, nodes, dim) the forces of supports and springs on the nodes."""
        frame = self._frame
        reactions = frame.as_vectors(self._imbalance * frame.layout.fixed[:, None])
        springs = self._row_forces[frame.springs]
        np.subtract.at(
            reactions.swapaxes(0, 1), frame.spring_nodes, springs[:, :, None] * frame.spring_normals[:, None]
        )
        return reactions

    @cached_property
    def tie_forces(self) -> Floats:
        """(cases, nodes, dim) the forces of ties on the nodes."""
        frame = self._frame
        if frame.followers is None:
            return np.zeros(self.loads.shape)
        return frame.as_vectors(self._needed - self._imbalance)

    @cached_property
    def equilibrium(self) -> Floats:
        """(cases,) the largest force that is out of balance at a node."""
        return np.asarray(np.abs(self._imbalance[~self._frame.layout.fixed]).max(axis=0, initial=0.0))

    @cached_property
    def strain_energy(self) -> Floats:
        """(cases,) half of [pvv], springs included."""
        return np.asarray(np.einsum("ij,ij->j", self._row_forces, self._v) * (0.5 if self._elastic else np.nan))

    @property
    def m0(self) -> Floats:
        """(cases,) the factor from the unit ellipsoids to those of each case."""
        return np.asarray(np.sqrt(2 * self.strain_energy / (self.dof or np.nan)))

    @property
    def redundancy(self) -> Floats:
        """(bars,) each bar's share of the indeterminacy."""
        return self._factor.redundancy[self._bars]

    @cached_property
    def cofactors(self) -> Floats:
        """(nodes, dim, dim) each node's block of the flexibility matrix."""
        return self._flexibility(self._factor)

    def _flexibility(self, factor: Factor) -> Floats:
        frame = self._frame
        blocks = factor.cofactors.blocks(frame.unknowns)
        if frame.followers:  # the flexibility of the dependent unknowns' own rows is none of the truss's
            own, variances = 1 / self._weights[frame.springs.stop :], np.zeros(len(factor.weights.terms))
            if frame.datum:
                variances[frame.springs.stop : len(self._weights)] = own
                blocks -= factor.propagated(variances).blocks(frame.unknowns)
            else:
                node, axis = np.divmod(frame.followers.unknowns, self.model.dim)
                blocks[node, axis, axis] -= own
        return np.where(self.used[:, None, None] & self._elastic, frame.as_blocks(blocks), np.nan)

    @cached_property
    def ellipsoids(self) -> Ellipsoids:
        """The unit deformation ellipsoids: the bounds of each node's displacement under all loads with [pvv] = 1."""
        return Ellipsoids.from_cofactors(self.cofactors)

    @cached_property
    def critical(self) -> Bools:
        """(bars,) those whose loss leaves a mechanism."""
        factor = self._factor
        present = factor.weights.terms > 0
        if factor.dof and np.ptp(np.log10(factor.weights.terms[present])) > 4 and self.redundancy.min() < 1e-6:
            # A stiff bar that only soft ones back up has almost no redundancy too; geometry tells them apart.
            factor = Factor(factor.layout, factor.design, Weights(1.0 * present), factor.datum)
        return factor.redundancy[self._bars] < max(1e-11, factor.error)

    @cached_property
    def loss_energy(self) -> Floats:
        """(cases, bars) T²/(2pr), the strain energy that a bar's loss adds under given loads; infinite if critical."""
        backing = 2 * self.model.weights * self.redundancy.clip(min=1e-16)
        return np.where(self.critical, np.inf, self.forces**2 / backing)

    @cached_property
    def buckling_loads(self) -> Floats:
        """(bars,) Euler's π²EI/(KL)²."""
        return self.model._euler * self.model.inertia

    @cached_property
    def _stress_ratios(self) -> Floats:
        model = self.model
        pushed = np.where(np.isnan(model.compressive_strength), model.strength, model.compressive_strength)
        if np.isnan(model.compressive_strength).all():
            return np.asarray(np.abs(self.stresses) / model.strength)
        pulled = np.where(self.without_force, np.fmax(model.strength, pushed), model.strength)
        return np.asarray(np.abs(self.stresses) / np.where(self.forces < 0, pushed, pulled))

    @cached_property
    def utilisation(self) -> Floats:
        """(cases, bars) the greater of stress over strength and compression over Euler's load, of those known."""
        return np.asarray(np.fmax(self._stress_ratios, (-self.forces).clip(min=0) / self.buckling_loads))

    @property
    def _unchecked(self) -> tuple[Bools, Bools]:
        """(bars,) those whose stress is not checked in some case, and those compressed with no check of buckling."""
        compressed = ((self.forces < 0) & ~self.without_force).any(axis=0)
        return np.asarray(np.isnan(self._stress_ratios).any(axis=0)), compressed & np.isnan(self.buckling_loads)

    @property
    def mass(self) -> float:
        return float(np.sum(self.model.density * self.model.area * self.model.lengths))

    @cached_property
    def without_force(self) -> Bools:
        """(cases, bars) those whose force is rounding noise."""
        size = np.abs(self.forces)
        restrained = np.abs(self._frame.design.matrix @ self._x)[self._bars].T * self._weights[self._bars]
        return np.asarray(size <= 1e-10 * np.maximum(size, restrained).max(axis=1, keepdims=True))

    def tangent(self, case: str) -> "TrussResult":
        """With the ellipsoids, redundancy and functions of that case's state. A linear truss has but one."""
        rows_of([case], self.cases, "case")
        return self

    @property
    def _tangent_case(self) -> str | None:
        """The one that the ellipsoids belong to, if that matters."""
        return None

    def envelope(self, values: Floats) -> Extremes:
        """The extremes of any array by case, such as `forces` or `displacements`."""
        if not self.cases or shape_of(values)[:1] != (len(self.cases),):
            raise InputError("an envelope needs an array with one row for each case, and at least one case")
        values = as_readonly_array(values, "the values", shape_of(values), float)
        return Extremes(values.min(axis=0), values.max(axis=0), values.argmin(axis=0), values.argmax(axis=0))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        statics = (
            "displacements and ellipsoids need E and area, or a stiffness, for every bar; "
            "the forces and reactions follow from statics alone"
        )
        found = *self._frame.warnings, *self._conditioning, *([] if self._elastic else [statics])
        slips = doubts.prestressed(self.model) if self._frame.prestressed else []
        return (*found, *slips, *self._combination_slips, *self._remarks, *self._doubts)

    @property
    def _caveats(self) -> tuple[str, ...]:
        """On input that may not have counted as it was meant to. No approval is given beside one."""
        return *self.model._caveats, *self._combination_slips

    @property
    def _combination_slips(self) -> list[str]:
        return doubts.uncombined(self.model) + doubts.split_combinations(self.model)

    @property
    def _normal_axis(self) -> int | None:
        """The axis across a plane truss, along which all its nodes are held; None for a spatial one."""
        if self.model.dim == 2:
            return 2
        extent = np.ptp(self.model.coordinates[self.used], axis=0)
        held = (extent <= 1e-12 * extent.max()) & self._frame.fixed[self.used].all(axis=0)
        return int(np.flatnonzero(held)[-1]) if held.any() else None

    @property
    def _conditioning(self) -> tuple[str, ...]:
        return self._factor.warnings()

    @cached_property
    def _doubts(self) -> list[str]:
        """The warnings that call the forces themselves into question."""
        found = doubts.turned(self.model, self._frame, self._x, self.cases) if self._elastic and self.cases else []
        return found + (doubts.kinked(self.model, self._frame) or self._levered()) + self._instability()

    def _levered(self) -> list[str]:
        frame, factor = self._frame, self._factor
        loads = frame.carried(self._loads) * ~frame.layout.fixed[:, None]
        sizes = np.abs(loads).max(axis=0)
        if not sizes.any():
            return []
        case = int((np.abs(self.forces).max(axis=1) / np.where(sizes > 0, sizes, np.inf)).argmax())
        if not sizes[case]:
            return []
        loads, x, v = loads[:, [case]], self._x[:, [case]], self._v[:, [case]]
        if (
            frame.strained or frame.settled is not None or self.model.prestress.any() or self.model.takes
        ):  # only the loads' share tells of leverage
            x, v = factor.adjust(loads=loads)
        forces = (factor.weights @ v)[self._bars, 0]
        return doubts.levered(self.model, frame.as_vectors(loads)[0], forces, frame.as_vectors(x)[0], self.cases[case])

    @sharing_arrays()
    def again(
        self,
        *,
        area: ByBar | None = None,
        modulus: ByBar | None = None,
        stiffness: ByBar | None = None,
        inertia: ByBar | None = None,
    ) -> "TrussResult":
        """The same truss with other sections, on the ordering that is already made: for optimisation loops.

        A bar whose area changes loses its inertia, and with it the check of buckling, unless `inertia` is given too.
        Values by id may name only some bars; the others keep theirs.
        """
        old, changes = self.model, dict[str, Floats]()
        for name, given in (("area", area), ("modulus", modulus), ("stiffness", stiffness), ("inertia", inertia)):
            if given is not None:
                kept = getattr(old, name)
                if name == "inertia" and area is not None:
                    kept = np.where(changes["area"] == old.area, kept, np.nan)
                ordered = in_order_of(given, old.bars, name, "bar", kept)
                changes[name] = values = as_readonly_array(ordered, name, (len(old.bars),), float)
                if ordered is not given:  # a bar that is not named may go on without a value
                    values = np.where(np.isnan(values) & np.isnan(kept), 1.0, values)
                if not 1 / MAX_MAGNITUDE < values[values.argmin()] <= values[values.argmax()] < MAX_MAGNITUDE:
                    raise InputError(f"every {name} must be finite and above zero")
        if area is not None and inertia is None and self._has_inertia:
            changes["inertia"] = np.where(changes["area"] == old.area, old.inertia, np.nan)
            changes["inertia"].flags.writeable = False
        model = replace_unvalidated(old, **changes)
        frame = self._frame if isinstance(self._bars, slice) else AssembledSystem(model, self._frame.free)
        return self._solved(model, frame, axial_stiffness(model, old.lengths))

    @staticmethod
    @abstractmethod
    def _solved(model: Truss, frame: AssembledSystem, weights: Floats) -> "TrussResult":
        """Another truss, in the way that this one was solved."""

    def without(self, *bars: str) -> "TrussResult":
        """The truss after these bars are lost; MechanismError if it cannot spare them."""
        old = self.model
        lost = np.unique(rows_of(bars, old.bars, "bar"))
        if not len(lost):
            return self
        kept = np.delete(np.arange(len(old.bars)), lost)
        return self._without(with_bars(old, kept), kept, f"without bar {quote_names(pick(old.bars, lost))} the truss")

    def _without(self, model: Truss, kept: Ints, opening: str) -> "TrussResult":
        try:
            return self._solved(model, AssembledSystem(model, self._frame.free), model.weights)
        except UnsolvableError as error:
            error.args = (str(error).replace("the truss", opening, 1),)
            raise

    @cached_property
    def _has_inertia(self) -> bool:
        return not np.isnan(self.model.inertia).all()

    def scatter(self, sigma: ByBar) -> Scatter:
        """What independent errors of the bars' lengths do; `sigma` is one standard deviation, or one for each bar."""
        ordered = in_order_of(sigma, self.model.bars, "the tolerance", "bar", 0.0)
        sigmas = as_readonly_array(ordered, "the tolerance", (len(self.model.bars),), float)
        if not 0 <= sigmas.min() <= sigmas.max() < MAX_MAGNITUDE**0.5:
            raise InputError("the tolerance must be a finite standard deviation, not below zero")
        factor, variances = self._factor, np.zeros(len(self._factor.weights.terms))
        variances[self._bars] = sigmas**2
        covariance = factor.propagated(variances)
        blocks = np.where(
            self.used[:, None, None], self._frame.as_blocks(covariance.blocks(self._frame.unknowns)), np.nan
        )
        # The elongation is a·x − l, and the covariance of those two is σ²(1 − r).
        elongations = (covariance.terms + variances * (2 * factor.redundancy - 1))[self._bars].clip(min=0)
        forces = np.where(self.critical, 0.0, factor.weights.terms[self._bars] * np.sqrt(elongations))
        return Scatter(Ellipsoids.from_cofactors(blocks), forces)

    @property
    def _rows(self) -> Ints:
        return np.flatnonzero(self._factor.weights.terms[: self._frame.springs.stop])

    def _places(self) -> tuple[Names, Floats, float]:
        return self.model.nodes, np.where(self.used[:, None], self.model.coordinates, np.nan), 1.0

    def _as_unknowns(self, functions: Floats) -> Floats:
        if not self._elastic:
            raise InputError("the weight of a function needs E and area, or a stiffness, for every bar")
        frame, columns = self._frame, self._frame.as_unknowns(functions)
        if frame.followers and frame.datum:  # the forces that balance a function pass through the ties too
            columns = columns - frame.datum.unbalanced(columns)
        return frame.carried(columns)
