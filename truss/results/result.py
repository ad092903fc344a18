"""`TrussResult`: the forces, displacements, checks and precision of a solved truss.

The solvers store the displacements x and the elastic elongations v of all rows, and everything else follows from those
and from the factor of the stiffness matrix. The rows are the bars, the springs, and the auxiliary rows of constraints;
an unknown is one displacement component. `LinearResult` and `NonlinearResult` in `truss.solvers` supply what depends on
the solver.

Some quantities come from the analogy with a least-squares adjustment: stiffnesses are weights p, the flexibility matrix
is the cofactor matrix, and twice the strain energy is the sum of squares [pvv].

A *free* truss lacks supports, and its *datum* picks the solution in which the marked nodes move least. A bar's
*redundancy* is its share of the degree of static indeterminacy, and a *critical* bar has none.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import MAX_MAGNITUDE, as_readonly_array, rows_of, shape_of
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError, UnsolvableError
from normal.common.labelled import in_order_of
from normal.common.names import Names, pick
from normal.common.wording import count_of, quote_names
from normal.ellipsoids import Ellipsoids
from normal.factor import Factor
from normal.point_results import SolvedPoints
from normal.weights import Weights
from truss import messages
from truss.assembly.system import AssembledSystem
from truss.diagnostics import plausibility
from truss.model import Truss, axial_stiffness, euler_load_per_inertia, with_bars
from truss.nonlinear.case_states import CaseStates
from truss.nonlinear.corotational import ZERO_FORCE, CorotationalBars
from truss.nonlinear.load_cases import apply_prestress
from truss.options import AnalysisOptions
from truss.results.stability import (
    StabilityResults,
    analyse_stability,
    check_buckling,
    check_instability,
    check_vibration,
)
from truss.stability.limit_load import EquilibriumPath, trace_equilibrium_path

ByBar: TypeAlias = ArrayLike | Mapping[Any, float]  # one value, one for each bar, or values by name

FORCE_ROUNDING = 1e-14  # of the largest force; a smaller one gives no stress, since a tiny area would magnify it
NO_REDUNDANCY = 1e-11  # a smaller redundancy number is zero but for rounding
LOW_REDUNDANCY = 1e-6  # a smaller redundancy number may be zero, or may come from a wide range of stiffnesses
WIDE_RANGE = 4  # powers of ten between the least and the greatest stiffness, above which their range is wide


@dataclass(frozen=True, eq=False)
class Extremes:
    """The least and the greatest values over all cases and combinations, with the rows of `cases` that give them."""

    low: Floats
    high: Floats
    low_case: Ints
    high_case: Ints

    def __repr__(self) -> str:
        return f"Extremes(shape {np.shape(self.low)})"


@dataclass(frozen=True, eq=False)
class Scatter:
    """The standard deviations that random errors of the bars' lengths cause."""

    ellipsoids: Ellipsoids  # of the nodes' positions
    forces: Floats  # (bars,)

    def __repr__(self) -> str:
        return f"Scatter({count_of(len(self.ellipsoids.semi_axes), 'node')}, {count_of(len(self.forces), 'bar')})"


class UncheckedBars(NamedTuple):
    """The bars whose utilisation lacks a check, for want of data."""

    stress: Bools  # (bars,) without a strength or an area, in some case
    buckling: Bools  # (bars,) compressed in some case, but without an inertia or E


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class TrussResult(SolvedPoints):
    """A solved truss, as `solve` returns it.

    Arrays follow the rows of the model and of `cases`, and are in the model's units. NaN marks what is undefined or
    left out. The analyses that were asked for are complete. Quantities that follow from the factored stiffness matrix
    are computed on first use, so a loop that reads only forces pays for no ellipsoid.

    Attributes
    ----------
    model : Truss
        The truss that was solved.
    options : AnalysisOptions
        The keywords `free`, `large`, `limit`, `buckling` and `modes` as they took effect.
    system : AssembledSystem
        The assembled equations. Their interface is internal, and may change between releases.
    factor : Factor
        The factored stiffness matrix. Its interface is internal too.
    forces, stresses, utilisation : ndarray, shape (cases, bars)
        The results for the bars, tension positive.
    displacements, reactions : ndarray, shape (cases, nodes, dim)
        The results for the nodes.
    diagnostics : tuple of Diagnostic
        What should be checked; `warnings` has the messages alone.

    Examples
    --------
    >>> import truss, trussnet
    >>> result = truss.solve(trussnet.example("tower"))
    >>> result
    TrussResult(24 nodes, 80 bars, 2 cases, linear)
    >>> result.forces.shape, result.indeterminacy
    ((2, 80), 20)
    >>> print(f"{result.utilisation.max():.2f}")
    0.49
    """

    model: Truss
    options: AnalysisOptions
    system: AssembledSystem
    _weights: Floats  # (rows,) the stiffnesses
    _bar_rows: Ints | slice  # the model's bars among the rows; an array if bars were removed after assembly
    _has_stiffness: bool  # every bar has one; otherwise only the forces of a determinate truss are known
    _x: Floats  # (unknowns, cases) the displacements
    _v: Floats  # (rows, cases) the elastic elongations
    _loads: Floats  # (unknowns, cases)
    _states: CaseStates
    _stability: StabilityResults = field(default=StabilityResults(), kw_only=True)

    def __repr__(self) -> str:
        counts = (
            count_of(len(self.model.nodes), "node"),
            count_of(len(self.model.bars), "bar"),
            count_of(len(self.cases), "case"),
        )
        return f"TrussResult({', '.join(counts)}, {'nonlinear' if self.nonlinear else 'linear'})"

    # What each solver supplies

    @staticmethod
    @abstractmethod
    def _solve_statics(
        model: Truss, system: AssembledSystem, stiffnesses: Floats, options: AnalysisOptions
    ) -> "TrussResult":
        """Solve the load cases of another truss with the solver that gave this result."""

    @abstractmethod
    def _tangent_factor(self, case: int) -> Factor:
        """Return the factored tangent stiffness in this row of the cases."""

    @abstractmethod
    def _estimate_limit_factors(self) -> Floats:
        """Return the load factors (cases,) at which a solution with small displacements is likely to lose stability."""

    def _with_stability(self) -> Self:
        """Return this result with the limit loads, buckling factors and frequencies that its options ask for."""
        if not self.options.asks_stability:
            return self
        return replace(self, _stability=analyse_stability(self._states, self._tangent_factor, self.options))

    # The structure

    @property
    def cases(self) -> Names:
        """The load cases, then the combinations. A truss with prestress alone has the one case "prestress"."""
        return self.model.all_cases

    @property
    def nonlinear(self) -> bool:
        """Whether each case has a stiffness of its own, through large displacements or bars that may go slack."""
        return self.options.large or bool(self.model.behaviour)

    @property
    def used(self) -> Bools:
        """(nodes,) false for a node that is left out because it has no bar and no load."""
        return self.system.used

    @property
    def supported(self) -> Bools:
        """(nodes,) true for a node that can have a reaction."""
        return self.system.supported

    @property
    def unknowns(self) -> int:
        """The number of independent displacement components that no support holds."""
        dependent = len(self._v) - self.system.spring_rows.stop  # each dependent unknown has one auxiliary row
        return self.factor.unknowns - dependent

    @property
    def indeterminacy(self) -> int:
        """The degree of static indeterminacy: the number of states of self-stress as drawn, with every bar."""
        return self.factor.dof

    @property
    def mechanisms(self) -> int:
        """The number of mechanisms as drawn, which only forces stiffen. It is zero without large displacements."""
        return 0

    @property
    def normal_axis(self) -> int | None:
        """The axis across a plane truss (0 for x), along which all its nodes are held; None for a spatial truss."""
        if self.model.dim == 2:
            return 2
        held = self.system.flat_axes(self.model) & self.system.fixed[self.used].all(axis=0)
        return int(np.flatnonzero(held)[-1]) if held.any() else None

    @property
    def mass(self) -> float:
        """The total mass of the bars; NaN if one lacks a density or an area."""
        return float(np.sum(self.model.density * self.model.area * self.model.lengths))

    # Forces and displacements

    @cached_property
    def displacements(self) -> Floats:
        """(cases, nodes, dim) the displacements of the nodes; NaN unless every bar has a stiffness."""
        displacements = self.system.as_vectors(self._x)
        if not self._has_stiffness:
            return np.full(displacements.shape, np.nan)
        return displacements + self.system.nan_if_unused

    @cached_property
    def _row_forces(self) -> Floats:
        """(rows, cases) the forces in all rows."""
        return self._weights[:, None] * self._v

    @property
    def forces(self) -> Floats:
        """(cases, bars) the axial forces, tension positive."""
        return self._row_forces[self._bar_rows].T

    @property
    def spring_forces(self) -> Floats:
        """(cases, springs) the forces in the elastic supports, positive if the node moves along the normal."""
        return self._row_forces[self.system.spring_rows].T

    @property
    def slack(self) -> Bools:
        """(cases, bars) true for a tension-only or compression-only bar that has gone slack."""
        return np.zeros(self.forces.shape, bool)

    @cached_property
    def zero_force(self) -> Bools:
        """(cases, bars) true for a zero-force member: one whose force is only rounding."""
        sizes = np.abs(self.forces)
        # In a case whose misfits cause no force at all, the scale is the force that they would cause if restrained.
        restrained = np.abs(self.system.design.matrix @ self._x)[self._bar_rows].T * self._weights[self._bar_rows]
        return np.asarray(sizes <= ZERO_FORCE * np.maximum(sizes, restrained).max(axis=1, keepdims=True))

    @cached_property
    def stresses(self) -> Floats:
        """(cases, bars) force over area, tension positive."""
        sizes = np.abs(self.forces)
        is_rounding = sizes < FORCE_ROUNDING * sizes.max(axis=1, keepdims=True)
        return np.where(is_rounding, 0.0, self.forces) / self.model.area

    @cached_property
    def loads(self) -> Floats:
        """(cases, nodes, dim) the nodal loads, self-weight included."""
        return self.system.as_vectors(self._loads)

    @cached_property
    def _restraint_forces(self) -> Floats:
        """(unknowns, cases) the forces that rigid supports and constraints must add to the loads for equilibrium."""
        system = self.system
        return np.asarray(system.unconstrained.transposed @ self._row_forces[: system.spring_rows.stop] - self._loads)

    @cached_property
    def _imbalance(self) -> Floats:
        """(unknowns, cases) the reaction at each held unknown, and the error of equilibrium at each free one."""
        return self.system.transfer_loads(self._restraint_forces)

    @cached_property
    def reactions(self) -> Floats:
        """(cases, nodes, dim) the forces of supports and springs on the nodes."""
        system = self.system
        reactions = system.as_vectors(self._imbalance * system.layout.fixed[:, None])
        of_springs = self._row_forces[system.spring_rows][:, :, None] * system.spring_normals[:, None]
        np.subtract.at(reactions.swapaxes(0, 1), system.spring_nodes, of_springs)
        return reactions

    @cached_property
    def constraint_forces(self) -> Floats:
        """(cases, nodes, dim) the forces of the constraints on the nodes."""
        if self.system.dependent is None:
            return np.zeros(self.loads.shape)
        return self.system.as_vectors(self._restraint_forces - self._imbalance)

    @cached_property
    def equilibrium_residual(self) -> Floats:
        """(cases,) the largest force that is out of balance at a node."""
        return np.asarray(np.abs(self._imbalance[~self.system.layout.fixed]).max(axis=0, initial=0.0))

    @cached_property
    def strain_energy(self) -> Floats:
        """(cases,) the elastic energy of the bars and springs, in force times length."""
        return np.asarray(np.einsum("ij,ij->j", self._row_forces, self._v) * (0.5 if self._has_stiffness else np.nan))

    def envelope(self, values: Floats) -> Extremes:
        """Return the extremes of a result over all cases and combinations.

        Parameters
        ----------
        values : array_like, shape (cases, ...)
            Such as `forces` or `displacements`.

        Returns
        -------
        Extremes
            The values `low` and `high`, and the rows `low_case` and `high_case` of the cases that give them.

        Raises
        ------
        InputError
            If `values` does not have one row for each case.

        Examples
        --------
        >>> import truss, trussnet
        >>> result = truss.solve(trussnet.example("tower"))
        >>> result.envelope(result.forces).high.shape
        (80,)
        """
        if not self.cases or shape_of(values)[:1] != (len(self.cases),):
            raise InputError("an envelope needs an array with one row for each case, and at least one case")
        values = as_readonly_array(values, "the values", shape_of(values), float)
        return Extremes(
            low=values.min(axis=0),
            high=values.max(axis=0),
            low_case=values.argmin(axis=0),
            high_case=values.argmax(axis=0),
        )

    # Member checks

    @cached_property
    def buckling_loads(self) -> Floats:
        """(bars,) Euler's buckling load π²EI/(KL)² of each bar."""
        return euler_load_per_inertia(self.model) * self.model.inertia

    @cached_property
    def stress_utilisation(self) -> Floats:
        """(cases, bars) the stress over the strength in tension or compression, without regard to buckling."""
        model = self.model
        if np.isnan(model.compressive_strength).all():
            return np.asarray(np.abs(self.stresses) / model.strength)
        compressive = np.where(np.isnan(model.compressive_strength), model.strength, model.compressive_strength)
        # A bar without force passes if it has either strength.
        tensile = np.where(self.zero_force, np.fmax(model.strength, compressive), model.strength)
        return np.asarray(np.abs(self.stresses) / np.where(self.forces < 0, compressive, tensile))

    @cached_property
    def utilisation(self) -> Floats:
        """(cases, bars) the greater of stress over strength and compression over Euler's load, of those known."""
        return np.asarray(np.fmax(self.stress_utilisation, (-self.forces).clip(min=0) / self.buckling_loads))

    @property
    def unchecked_bars(self) -> UncheckedBars:
        """Two masks (bars,), `stress` and `buckling`, of the bars whose `utilisation` lacks that check."""
        compressed = ((self.forces < 0) & ~self.zero_force).any(axis=0)
        return UncheckedBars(
            stress=np.asarray(np.isnan(self.stress_utilisation).any(axis=0)),
            buckling=compressed & np.isnan(self.buckling_loads),
        )

    # Flexibility and redundancy

    @property
    def m0(self) -> Floats:
        """(cases,) √(2 · strain energy / indeterminacy): the factor from the unit ellipsoids to those of each case."""
        return np.asarray(np.sqrt(2 * self.strain_energy / (self.indeterminacy or np.nan)))

    @property
    def redundancy(self) -> Floats:
        """(bars,) each bar's share of the indeterminacy, from 0 for a bar that nothing backs up to 1."""
        return self.factor.redundancy[self._bar_rows]

    @cached_property
    def cofactors(self) -> Floats:
        """(nodes, dim, dim) each node's block of the flexibility matrix, in length per force."""
        return self._flexibility_blocks(self.factor)

    def _flexibility_blocks(self, factor: Factor) -> Floats:
        """Return the nodes' blocks (nodes, dim, dim) of the inverse of a factored stiffness, in the model's axes."""
        system = self.system
        blocks = factor.cofactors.blocks(system.unknowns)
        if system.dependent:
            # The auxiliary row of a constraint acts as a spring on its dependent unknown. The constraint is exact, so
            # that spring's flexibility is subtracted. In a free truss the datum spreads it over all nodes.
            auxiliary_rows = slice(system.spring_rows.stop, len(self._weights))
            flexibilities = 1 / self._weights[auxiliary_rows]
            if system.datum:
                variances = np.zeros(len(factor.weights.terms))
                variances[auxiliary_rows] = flexibilities
                blocks -= factor.propagate(variances).blocks(system.unknowns)
            else:
                node, axis = np.divmod(system.dependent.unknowns, self.model.dim)
                blocks[node, axis, axis] -= flexibilities
        return np.where(self.used[:, None, None] & self._has_stiffness, system.as_blocks(blocks), np.nan)

    @cached_property
    def ellipsoids(self) -> Ellipsoids:
        """The unit deformation ellipsoids: the bounds of each node's displacement under all loads with [pvv] = 1."""
        return Ellipsoids.from_cofactors(self.cofactors)

    @cached_property
    def critical(self) -> Bools:
        """(bars,) true for a bar whose loss leaves a mechanism."""
        factor = self.factor
        present = factor.weights.terms > 0
        has_wide_range = factor.dof and np.ptp(np.log10(factor.weights.terms[present])) > WIDE_RANGE
        if has_wide_range and self.redundancy.min() < LOW_REDUNDANCY:
            # A stiff bar that only soft ones back up has almost no redundancy too; equal stiffnesses tell them apart.
            factor = Factor(factor.layout, factor.design, Weights(present.astype(float)), factor.datum)
        return factor.redundancy[self._bar_rows] < max(NO_REDUNDANCY, factor.error)

    @cached_property
    def loss_energy(self) -> Floats:
        """(cases, bars) the strain energy that a bar's loss adds under the same loads; infinite for a critical bar."""
        return self._loss_energy(self.forces, self.redundancy, self.critical)

    def _loss_energy(self, forces: Floats, redundancy: Floats, critical: Bools) -> Floats:
        """Return force² / (2 · stiffness · redundancy) for forces (..., bars)."""
        return np.where(critical, np.inf, forces**2 / (2 * self.model.weights * redundancy.clip(min=1e-16)))

    def scatter(self, sigma: ByBar) -> Scatter:
        """Propagate independent random errors of the bars' lengths, such as a fabrication tolerance.

        Parameters
        ----------
        sigma : float, array_like or mapping
            The standard deviation of the length: one for all bars, one for each, or values by name.

        Returns
        -------
        Scatter
            The standard deviations: `ellipsoids` of the nodes, and `forces` (bars,).

        Raises
        ------
        InputError
            If a standard deviation is negative or not finite.

        Examples
        --------
        >>> import truss, trussnet
        >>> truss.solve(trussnet.example("tower")).scatter(0.001).forces.shape
        (80,)
        """
        ordered = in_order_of(sigma, self.model.bars, "the tolerance", "bar", 0.0)
        sigmas = as_readonly_array(ordered, "the tolerance", (len(self.model.bars),), float)
        if not 0 <= sigmas.min() <= sigmas.max() < MAX_MAGNITUDE**0.5:
            raise InputError("the tolerance must be a finite standard deviation, not below zero")
        factor = self.factor
        variances = np.zeros(len(factor.weights.terms))
        variances[self._bar_rows] = sigmas**2
        covariance = factor.propagate(variances)
        blocks = self.system.as_blocks(covariance.blocks(self.system.unknowns))
        # The elongation is a·x − l, where the length l has the variance σ². With the redundancy r, the covariance of
        # a·x and l is σ²(1 − r). So the elongation's variance is var(a·x) + σ² − 2σ²(1 − r) = var(a·x) + σ²(2r − 1).
        elongation_variances = (covariance.terms + variances * (2 * factor.redundancy - 1))[self._bar_rows].clip(min=0)
        return Scatter(
            ellipsoids=Ellipsoids.from_cofactors(np.where(self.used[:, None, None], blocks, np.nan)),
            forces=np.where(self.critical, 0.0, factor.weights.terms[self._bar_rows] * np.sqrt(elongation_variances)),
        )

    def tangent(self, case: str) -> "TrussResult":
        """Return the result whose ellipsoids, redundancy and functions belong to the tangent stiffness of one case.

        With large displacements, its frequencies are those under that case's load. A linear truss has one stiffness for
        all cases, so its result returns itself.

        Parameters
        ----------
        case : str
            The name of a case or combination.

        Returns
        -------
        TrussResult
            With the same forces and displacements.

        Raises
        ------
        InputError
            If there is no such case.

        Examples
        --------
        >>> import truss, trussnet
        >>> truss.solve(trussnet.example("tower"), large=True).tangent("ice").tangent_case
        'ice'
        """
        rows_of([case], self.cases, "case")
        return self

    @property
    def tangent_case(self) -> str | None:
        """The case that the ellipsoids and the redundancy belong to; None if they are the same in all cases."""
        return None

    # Stability and vibration. An array that was not asked for is empty.

    @property
    def limit_factors(self) -> Floats:
        """(cases,) the multiple of each case at which its equilibrium path loses stability; NaN if it does not."""
        return np.array([limit.factor for limit in self._stability.limit_loads])

    @property
    def limit_shapes(self) -> Floats:
        """(cases, nodes, dim) the motion in which the truss gives way at each limit, with a largest value of one."""
        return np.array([limit.shape for limit in self._stability.limit_loads]).reshape(-1, *self.system.shape)

    @property
    def buckling_factors(self) -> Floats:
        """(cases, modes) the least positive load factors of linear buckling; NaN where there are fewer."""
        factors = np.array([modes.values for modes in self._stability.buckling])
        return factors.reshape(len(self.cases), self.options.buckling)

    @property
    def buckling_shapes(self) -> Floats:
        """(cases, modes, nodes, dim) the buckling modes, each with a largest displacement of one."""
        shapes = np.array([modes.shapes for modes in self._stability.buckling])
        return shapes.reshape(len(self.cases), self.options.buckling, *self.system.shape)

    @property
    def frequencies(self) -> Floats:
        """(modes,) the lowest under the prestress alone, in cycles per unit of time; NaN where there are fewer."""
        vibration = self._stability.vibration
        return vibration.modes.values if vibration else np.empty(0)

    @property
    def mode_shapes(self) -> Floats:
        """(modes, nodes, dim) the modes of vibration, each with a largest displacement of one."""
        vibration = self._stability.vibration
        return vibration.modes.shapes if vibration else np.empty((0, *self.system.shape))

    def equilibrium_path(self, case: str) -> EquilibriumPath:
        """Return the load–displacement curve of a case, with large displacements.

        The curve ends at the limit load if that was asked for. Otherwise it is traced now, up to the case itself.

        Parameters
        ----------
        case : str
            The name of a case or combination.

        Returns
        -------
        EquilibriumPath
            The load `factors`, and the `displacements` of the `node` that moves most along its `direction`.

        Raises
        ------
        InputError
            If there is no such case, or a bar has no stiffness.
        OverloadError
            If the curve is traced now, and the truss cannot carry the case.

        Examples
        --------
        >>> import truss, trussnet
        >>> path = truss.solve(trussnet.example("tower")).equilibrium_path("wind")
        >>> float(path.factors[0]), float(path.factors[-1])
        (0.0, 1.0)
        """
        row = int(rows_of([case], self.cases, "case")[0])
        if not self._has_stiffness:
            raise InputError("a curve needs E and area, or a stiffness, for every bar")
        if self.options.limit:
            return self._stability.limit_loads[row].path
        if isinstance(self._bar_rows, slice):
            return trace_equilibrium_path(self._states.path_start, self._states.elements.loads[row], case)
        # Bars were removed after assembly, and `self.system` still has their rows.
        system = AssembledSystem(self.model, self.options.free)
        elements = CorotationalBars(self.model, system, system.row_weights(self.model.weights), large=True)
        return trace_equilibrium_path(apply_prestress(elements), elements.loads[row], case)

    # Diagnostics

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """What should be checked in the input and the solution. The first use costs a few solves on the factor."""
        model = self.model
        diagnostics = [*self.system.diagnostics, *self._check_conditioning()]
        if not self._has_stiffness:
            diagnostics.append(messages.STATICS_ONLY())
        if self.system.has_prestress:
            diagnostics += plausibility.check_prestress(model)
        diagnostics += plausibility.check_uncombined_cases(model)
        diagnostics += plausibility.check_combination_names(model)
        diagnostics += check_buckling(model, self._stability.buckling)
        diagnostics += check_vibration(model, self._stability.vibration)
        diagnostics += self._check_solution()
        diagnostics += self._check_members()
        return tuple(diagnostics)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`."""
        return warnings_of(self.diagnostics)

    def _check_members(self) -> list[Diagnostic]:
        """Name the bars whose utilisation exceeds 1 in any case, the worst first."""
        model = self.model
        if all(np.isnan(limits).all() for limits in (model.strength, model.compressive_strength, model.inertia)):
            return []
        worst = np.fmax.reduce(self.utilisation, axis=0, initial=0.0)  # `fmax` passes over the unchecked bars' NaN
        rows = np.flatnonzero(worst > 1)
        if not len(rows):
            return []
        rows = rows[np.argsort(-worst[rows], kind="stable")]
        return [
            messages.BARS_OVERLOADED(rows=rows, count=len(rows), bar=model.bars[rows[0]], worst=float(worst[rows[0]]))
        ]

    def _check_conditioning(self) -> tuple[Diagnostic, ...]:
        """Warn if the stiffness matrix is ill-conditioned."""
        return self.factor.diagnostics()

    def _check_solution(self) -> list[Diagnostic]:
        """Check that small displacements describe the truss: it moves little, is no near-mechanism, and is stable."""
        has_displacements = self._has_stiffness and self.cases
        diagnostics = plausibility.check_small_rotations(self.model, self.system, self._x) if has_displacements else []
        diagnostics += plausibility.check_collinear_bars(self.model, self.system) or self._check_force_amplification()
        if has_displacements:
            diagnostics += check_instability(self.model, self._stability, self._estimate_limit_factors())
        return diagnostics

    def _check_force_amplification(self) -> list[Diagnostic]:
        """Look for a near-mechanism in the case whose forces are largest beside its loads."""
        model = self.model
        system = self.system
        factor = self.factor
        loads = system.transfer_loads(self._loads) * ~system.layout.fixed[:, None]
        sizes = np.abs(loads).max(axis=0)
        if not sizes.any():
            return []
        case = int((np.abs(self.forces).max(axis=1) / np.where(sizes > 0, sizes, np.inf)).argmax())
        if not sizes[case]:
            return []
        loads = loads[:, [case]]
        has_imposed_strains = system.has_lack_of_fit or system.settlements is not None or model.prestress.any()
        if has_imposed_strains or model.behaviour:
            x, v = factor.adjust(loads=loads)  # only the share of the nodal loads tells of amplification
        else:
            x = self._x[:, [case]]
            v = self._v[:, [case]]
        return plausibility.check_force_amplification(
            model,
            loads=system.as_vectors(loads)[0],
            forces=(factor.weights @ v)[self._bar_rows, 0],
            displacements=system.as_vectors(x)[0],
            case=self.cases[case],
        )

    # Changed trusses

    @sharing_arrays()
    def reanalyse(
        self,
        *,
        area: ByBar | None = None,
        modulus: ByBar | None = None,
        stiffness: ByBar | None = None,
        inertia: ByBar | None = None,
    ) -> "TrussResult":
        """Solve the same truss with other sections, reusing its assembly and ordering. It suits optimisation loops.

        Parameters
        ----------
        area, modulus, stiffness, inertia : float, array_like or mapping, optional
            One value, one for each bar, or values by name; bars that are not named keep theirs. A bar whose area
            changes loses its inertia, and with it the check of buckling, unless `inertia` is given too.

        Returns
        -------
        TrussResult
            With the same options, and so with the same stability analyses.

        Raises
        ------
        InputError
            If a value is not finite and above zero.
        UnsolvableError
            As for `solve`.

        Examples
        --------
        >>> import truss, trussnet
        >>> result = truss.solve(trussnet.example("tower"))
        >>> stiffer = result.reanalyse(modulus=2 * result.model.modulus)
        >>> print(f"{stiffer.strain_energy[0] / result.strain_energy[0]:.2f}")
        0.50
        """
        old = self.model
        changes: dict[str, Floats] = {}
        for name, values in (("area", area), ("modulus", modulus), ("stiffness", stiffness)):
            if values is not None:
                changes[name] = _read_bar_property(values, name, old.bars, getattr(old, name))
        if area is not None and self._has_inertia:
            changes["inertia"] = np.where(changes["area"] == old.area, old.inertia, np.nan)
            changes["inertia"].flags.writeable = False
        if inertia is not None:
            changes["inertia"] = _read_bar_property(inertia, "inertia", old.bars, changes.get("inertia", old.inertia))
        return self._solve_sections(old._with_sections(**changes), old.lengths)

    @cached_property
    def _has_inertia(self) -> bool:
        return not np.isnan(self.model.inertia).all()

    def _solve_sections(self, model: Truss, lengths: Floats) -> "TrussResult":
        """Solve a model that differs from this one in its sections alone, and whose bars have these lengths."""
        # The assembly can be reused unless bars were removed from it, in which case `_bar_rows` is an array.
        system = self.system if isinstance(self._bar_rows, slice) else AssembledSystem(model, self.options.free)
        return self._solve_statics(model, system, axial_stiffness(model, lengths), self.options)._with_stability()

    def without(self, *bars: str) -> "TrussResult":
        """Solve the truss after the loss of some bars. A linear result updates its factor for that.

        Parameters
        ----------
        *bars : str
            The names of the lost bars.

        Returns
        -------
        TrussResult
            With the same options. Its model lacks those bars.

        Raises
        ------
        InputError
            If there is no such bar.
        MechanismError
            If the truss cannot spare the bars.

        Examples
        --------
        >>> import truss, trussnet
        >>> result = truss.solve(trussnet.example("pyramid"))
        >>> result.indeterminacy, result.without("AP").indeterminacy
        (1, 0)
        """
        old = self.model
        lost = np.unique(rows_of(bars, old.bars, "bar"))
        if not len(lost):
            return self
        kept = np.delete(np.arange(len(old.bars)), lost)
        try:
            return self._solve_remainder(with_bars(old, kept), kept)
        except UnsolvableError as error:
            error.args = (f"without bar {quote_names(pick(old.bars, lost))} {error}",)
            raise

    def _solve_remainder(self, model: Truss, kept: Ints) -> "TrussResult":
        """Solve a model that has only the bars in the rows `kept` of this one."""
        system = AssembledSystem(model, self.options.free)
        return self._solve_statics(model, system, model.weights, self.options)._with_stability()

    # What `SolvedPoints` needs

    @property
    def _rows(self) -> Ints:
        """The rows of the bars that are present, and of the springs."""
        return np.flatnonzero(self.factor.weights.terms[: self.system.spring_rows.stop])

    def _places(self) -> tuple[Names, Floats, float]:
        """Return the nodes' names, their coordinates (NaN if left out), and the m₀ of one for unit ellipsoids."""
        return self.model.nodes, np.where(self.used[:, None], self.model.coordinates, np.nan), 1.0

    def _as_unknowns(self, functions: Floats) -> Floats:
        """Convert linear functions (k, nodes, dim) to loads (unknowns, k) on the independent unknowns."""
        if not self._has_stiffness:
            raise InputError("the weight of a function needs E and area, or a stiffness, for every bar")
        system = self.system
        columns = system.as_unknowns(functions)
        if system.dependent and system.datum:  # the forces that balance a function pass through the constraints too
            columns = columns - system.datum.resultant_forces(columns)
        return system.transfer_loads(columns)

    # Other names for the same things

    again = reanalyse
    curve = equilibrium_path

    @property
    def dof(self) -> int:
        """The same as `indeterminacy`."""
        return self.indeterminacy

    @property
    def tie_forces(self) -> Floats:
        """The same as `constraint_forces`."""
        return self.constraint_forces

    @property
    def equilibrium(self) -> Floats:
        """The same as `equilibrium_residual`."""
        return self.equilibrium_residual

    @property
    def without_force(self) -> Bools:
        """The same as `zero_force`."""
        return self.zero_force


def _read_bar_property(values: ByBar, name: str, bars: Names, current: Floats) -> Floats:
    """Return a caller's values as a checked array (bars,). Bars that a mapping does not name keep the current ones."""
    ordered = in_order_of(values, bars, name, "bar", current)
    array = as_readonly_array(ordered, name, (len(bars),), float)
    checked = array
    if ordered is not values:  # the values came by name, so a bar that had none (NaN) and is not named passes
        checked = np.where(np.isnan(array) & np.isnan(current), 1.0, array)
    # On small arrays argmin is quicker than min. It stops at a NaN, which then fails the comparison.
    if not 1 / MAX_MAGNITUDE < checked[checked.argmin()] <= checked[checked.argmax()] < MAX_MAGNITUDE:
        raise InputError(f"every {name} must be finite and above zero")
    return array
