"""The nonlinear solver, for bars that may go slack and for large displacements.

`truss.solve` calls `solve_nonlinear`. Superposition does not hold, so every case and combination is solved by itself:
with large displacements by path following, and otherwise by Newton's method from the linear solution. Each ends with a
tangent stiffness of its own. Only the first case's factor is kept, since many would fill the memory; the others are
made again when a result needs them.

A `PathPoint` is an equilibrium: a `State` with its factored tangent. x (unknowns, cases) are the displacements, and v
(rows, cases) the elastic elongations of the bars, springs and auxiliary rows of constraints. A node has *play* if it
can move freely until a slack bar tightens. A *one-way mechanism* is a motion that only slackens bars with next to no
force, and it *topples* if compression in other bars drives it on. A bar is *critical* if its loss leaves a mechanism.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, norms
from normal.common.checks import rows_of
from normal.common.copy_on_read import copy_on_read
from normal.common.diagnostics import Diagnostic
from normal.common.names import Names, pick
from normal.common.progress import progress
from normal.common.wording import format_direction, quote_names
from normal.ellipsoids import Ellipsoids
from normal.factor import Factor
from normal.linear import condition_basis
from normal.tangent import Tangent
from truss import messages
from truss.assembly.system import AssembledSystem
from truss.model import Truss
from truss.nonlinear.case_states import CaseStates
from truss.nonlinear.corotational import CorotationalBars, State
from truss.nonlinear.load_cases import apply_load, apply_prestress, require_rigid, solve_with_slack
from truss.nonlinear.one_way_mechanism import OneWayMechanism, find_one_way_mechanism
from truss.nonlinear.path_following import PathPoint
from truss.options import AnalysisOptions
from truss.results.result import LOW_REDUNDANCY, ByBar, Scatter, TrussResult
from truss.results.stability import Vibration, analyse_vibration
from truss.solvers.linear import MAX_RESULTANT, LinearResult, require_balance, solve_linear, too_stiff_error
from truss.stability.estimate import estimate_limit_factors

MAX_FORCE_ERROR = 1e-5  # of the largest force; a bar with more rounding in its force is refused as too stiff
PLAY = 1e-5  # of the largest motion within the free play; a node that moves more has play
# For a matrix with unit stiffnesses, which shows the geometry alone:
MECHANISM_PIVOT = 1e-11  # a smaller pivot stands for a mechanism
NO_REDUNDANCY = 1e-9  # a smaller redundancy number is zero but for rounding
SOUND_ERROR = 1e-4  # a factor with a smaller relative error can be trusted to count states of self-stress
TRANSVERSE_WEIGHTS = (1e-9, 1e-7, 1e-5, 1e-3)  # tried in turn to hold the mechanisms, the least disturbing first


class CaseSummary(NamedTuple):
    """What is kept of a case's equilibrium, beside its displacements and elongations."""

    slack: Bools  # (bars,)
    has_play: Bools  # (nodes,) can move freely until a slack bar tightens
    leaning: bool  # another equilibrium leans to another side
    restraint_forces: Floats  # (unknowns,) from supports and constraints
    estimated_limit: float  # the load factor of instability; infinite if far off, or with large displacements
    one_way_mechanism: OneWayMechanism | None


class Flexibility(NamedTuple):
    """What is kept of the inverse of a case's tangent stiffness."""

    cofactors: Floats  # (nodes, dim, dim)
    redundancy: Floats  # (bars,)


def solve_nonlinear(
    model: Truss, system: AssembledSystem, stiffnesses: Floats, options: AnalysisOptions
) -> "NonlinearResult":
    """Solve each case and combination by itself, with these axial stiffnesses (bars,)."""
    names = model.all_cases
    if options.large:
        has_stiffness = True
        elements = CorotationalBars(model, system, system.row_weights(stiffnesses), large=True)
        if system.datum:
            require_balance(model, system.datum, elements.nodal_loads)
        start = apply_prestress(elements)
        equilibria = (apply_load(start, load, name) for load, name in zip(elements.loads, names, strict=True))
    else:
        linear = solve_linear(model, system, stiffnesses, options)
        has_stiffness = linear._has_stiffness
        elements = CorotationalBars(model, system, linear._weights, large=False)
        start = PathPoint(load_factor=0.0, state=elements.at_rest, tangent=linear.factor)
        equilibria = (_release_slack_bars(elements, linear, case) for case in range(len(names)))

    x = np.empty(elements.nodal_loads.shape)
    v = np.empty((len(elements.weights), len(names)))
    summaries = []
    first = start
    for case, equilibrium in enumerate(equilibria):
        progress("Solving", case / len(names))
        if case == 0:
            first = equilibrium
        x[:, case] = equilibrium.state.x
        v[:, case] = equilibrium.state.elongations
        summaries.append(_summarise_case(equilibrium, elements.nodal_loads[:, case], has_stiffness))
    if first.tangent is None:
        require_rigid(first.state)
    assert first.tangent

    states = CaseStates(model, system, elements.weights, x, options.large)
    states.elements = elements  # these two are known already, and need not be made again
    if options.large:
        states.path_start = start
    return NonlinearResult(
        model=model,
        options=options,
        system=system,
        _weights=elements.weights,
        _bar_rows=elements.bar_rows,
        _has_stiffness=has_stiffness,
        _x=x,
        _v=v,
        _loads=elements.nodal_loads,
        _states=states,
        _summaries=tuple(summaries),
        _first=first,
        _geometry=_DrawnGeometry(elements),
    )


def _release_slack_bars(elements: CorotationalBars, linear: LinearResult, case: int) -> PathPoint:
    """Return a case's equilibrium with small displacements. It is the linear solution if no bar goes slack in that."""
    state = linear._states.state(case)
    vars(state)["stretch"] = linear._v[:, case]  # fills the cached property with more digits than x would give
    if not state.slack.any():
        return PathPoint(load_factor=1.0, state=state, tangent=linear.factor)
    return solve_with_slack(elements, state.x, elements.loads[case], elements.model.all_cases[case])


def _summarise_case(equilibrium: PathPoint, loads: Floats, has_stiffness: bool) -> CaseSummary:
    """Compute the results that need an equilibrium's factor, so that it can be dropped. `loads` is (unknowns,)."""
    state = equilibrium.state
    tangent = equilibrium.tangent
    assert tangent
    elements = state.elements
    system = state.elements.system
    forces = state.bar_forces
    if isinstance(tangent, Tangent):  # the linear solver has checked its own forces
        _require_sound_forces(state)
    of_springs = system.unconstrained.matrix[system.spring_rows].T @ state.forces[system.spring_rows]
    estimated_limit = np.inf
    if has_stiffness and not elements.large:
        stiffness = state.tangent_after_play(tangent)
        estimated_limit = estimate_limit_factors(state, stiffness, state.x[:, None], forces[None])[0]
    return CaseSummary(
        slack=state.slack,
        has_play=norms(system.as_vectors(state.free_play(tangent)[:, None])[0]) > PLAY,
        leaning=equilibrium.leaning,
        restraint_forces=system.bar_rows_along(state.directions).T @ forces + of_springs - loads,
        estimated_limit=estimated_limit,
        one_way_mechanism=find_one_way_mechanism(state, tangent),
    )


def _require_sound_forces(state: State) -> None:
    """Refuse taut bars that are so stiff that the rounding of the displacements spoils their forces."""
    stiffness = state.elements.stiffness
    # A case may rightly have no force at all. Its scale is then the force that its misfits could cause.
    least_scale = stiffness.min() * np.abs(np.r_[state.load.misfits, state.load.settlements]).max()
    allowed = MAX_FORCE_ERROR * max(np.abs(state.bar_forces).max(), least_scale)
    spoilt = (stiffness * state.stretch_rounding > allowed) & ~state.slack
    if spoilt.any():
        raise too_stiff_error(state.elements.model, spoilt)


class _DrawnGeometry:
    """The truss as drawn with unit stiffnesses, which tells its states of self-stress and its critical bars."""

    def __init__(self, elements: CorotationalBars) -> None:
        self.elements = elements
        system = elements.system
        defect = system.datum.defect if system.datum else 0
        # Maxwell's count: the states of self-stress less the mechanisms.
        self.maxwell_count: int = len(elements.weights) - system.layout.free_count + defect

    def factor_without(self, slack: Bools) -> Tangent:
        """Factor the truss without these bars (bars,), holding any mechanism that they leave."""
        system = self.elements.system
        weights = np.ones(len(self.elements.weights))
        weights[self.elements.bar_rows] = ~slack
        return Tangent(system.layout, system.design, weights, system.datum, MECHANISM_PIVOT)

    @cached_property
    def factor(self) -> Tangent:
        """The factor with every bar."""
        return self.factor_without(np.zeros(len(self.elements.signs), bool))

    @cached_property
    def self_stresses(self) -> int:
        """The number of states of self-stress, also if the truss is a mechanism as drawn.

        Counting the pivots that fail would miss some mechanisms. Instead, weak transverse springs on the bars hold them
        all, and the redundancy numbers of the truss's own rows are summed.
        """
        drawn = self.elements.at_rest
        ones = np.ones(len(self.elements.weights))
        rigid = drawn.tangent(ones)
        if rigid and rigid.error < SOUND_ERROR:
            return self.maxwell_count
        for weight in TRANSVERSE_WEIGHTS:
            held = drawn.tangent(drawn.with_transverse(ones, np.full(len(self.elements.signs), weight)))
            if held and held.error < SOUND_ERROR:
                return max(round(float(held.redundancy[: len(ones)].sum())), self.maxwell_count)
        return max(self.maxwell_count, 0)


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class NonlinearResult(TrussResult):
    """A result whose ellipsoids, redundancy and functions belong to the tangent stiffness of one case.

    That case is the first, unless `tangent` has chosen another. The public attributes are described in `TrussResult`.
    """

    _summaries: tuple[CaseSummary, ...]  # one for each case and combination
    _first: PathPoint  # the equilibrium of the first case; without any case, of the truss at rest
    _geometry: _DrawnGeometry
    _case: int = 0  # the row of the case whose tangent is shown
    # Caches by the row of the case, shared with the results that `tangent` returns.
    _flexibilities: dict[int, Flexibility] = field(default_factory=dict)
    _critical_bars: dict[int, Bools] = field(default_factory=dict)
    _vibrations: dict[int, Vibration] = field(default_factory=dict)

    _solve_statics = staticmethod(solve_nonlinear)

    def tangent(self, case: str) -> "NonlinearResult":
        """Return the result for the tangent of another case; see `TrussResult.tangent`."""
        row = int(rows_of([case], self.cases, "case")[0])
        stability = self._stability
        if self.options.large and self.options.modes:
            if row not in self._vibrations:
                state = self._states.state(row)
                self._vibrations[row] = analyse_vibration(state, self._tangent_factor(row), self.options.modes)
            stability = replace(stability, vibration=self._vibrations[row])
        return replace(self, _case=row, _stability=stability)

    @property
    def tangent_case(self) -> str | None:
        return self.cases[self._case] if self._summaries else None

    def _tangent_factor(self, case: int) -> Factor:
        """Return the kept factor of the first case, or factor the tangent of another."""
        tangent = self._states.state(case).tangent() if case else self._first.tangent
        assert tangent
        return tangent

    @cached_property
    def factor(self) -> Factor:  # type: ignore[override]
        """The factored tangent stiffness of the case that is shown."""
        return self._tangent_factor(self._case)

    def _estimate_limit_factors(self) -> Floats:
        return np.array([summary.estimated_limit for summary in self._summaries])

    @cached_property
    def slack(self) -> Bools:
        return np.array([summary.slack for summary in self._summaries], bool).reshape(self.forces.shape)

    @cached_property
    def _restraint_forces(self) -> Floats:
        return np.array([summary.restraint_forces for summary in self._summaries]).reshape(self._x.shape[::-1]).T

    @property
    def indeterminacy(self) -> int:
        return self._geometry.self_stresses if self.options.large else self._geometry.maxwell_count

    @property
    def mechanisms(self) -> int:
        return self.indeterminacy - self._geometry.maxwell_count

    def _flexibility_in(self, case: int) -> Flexibility:
        """Invert a case's tangent. A slack bar is wholly redundant, and a node with play has no flexibility."""
        if case not in self._flexibilities:
            factor = self.factor if case == self._case else self._tangent_factor(case)
            if self._summaries:
                summary = self._summaries[case]
            else:
                summary = _summarise_case(self._first, np.zeros(len(self._x)), has_stiffness=False)
            self._flexibilities[case] = Flexibility(
                cofactors=np.where(summary.has_play[:, None, None], np.nan, self._flexibility_blocks(factor)),
                redundancy=np.where(summary.slack, 1.0, factor.redundancy[self._bar_rows]),
            )
        return self._flexibilities[case]

    @cached_property
    def cofactors(self) -> Floats:
        return self._flexibility_in(self._case).cofactors

    @property
    def redundancy(self) -> Floats:
        return self._flexibility_in(self._case).redundancy

    @cached_property
    def critical(self) -> Bools:
        return self._critical_in(self._case)

    def _critical_in(self, case: int) -> Bools:
        """Mark the bars (bars,) whose loss leaves a mechanism, given those that are slack in this case."""
        if case not in self._critical_bars:
            redundancy = self._flexibility_in(case).redundancy
            if self.mechanisms > 0:  # then the drawn geometry says nothing of what a loss would do
                self._critical_bars[case] = redundancy < LOW_REDUNDANCY
            else:
                slack = np.asarray(self.slack[case : case + 1].any(axis=0))  # none if there is no case
                geometry = self._geometry.factor_without(slack) if slack.any() else self._geometry.factor
                self._critical_bars[case] = (geometry.redundancy[self._bar_rows] < NO_REDUNDANCY) | (redundancy == 0)
        return self._critical_bars[case]

    @cached_property
    def loss_energy(self) -> Floats:
        """(cases, bars) as in `TrussResult`, by each case's own tangent."""
        energies = np.empty(self.forces.shape)
        for case, forces in enumerate(self.forces):
            energies[case] = self._loss_energy(forces, self._flexibility_in(case).redundancy, self._critical_in(case))
        return energies

    def scatter(self, sigma: ByBar) -> Scatter:
        """As `TrussResult.scatter`, with no ellipsoid for a node that has play, and no force in a slack bar."""
        scatter = super().scatter(sigma)
        # A node with play has NaN cofactors, and this factor (nodes, 1) carries the NaN into its ellipsoid.
        nan_if_loose = np.where(np.isnan(self.cofactors[:, :1, 0]), np.nan, 1.0)
        semi_axes = scatter.ellipsoids.semi_axes * nan_if_loose
        axes = scatter.ellipsoids.axes * nan_if_loose[:, None]
        forces = scatter.forces * ~self.slack[self._case] if self._summaries else scatter.forces
        return Scatter(Ellipsoids(semi_axes, axes), forces)

    def conditions(self) -> Floats:
        """Return the states of self-stress (indeterminacy, rows) of the truss as drawn, with every bar."""
        return condition_basis(self._geometry.factor)[:, self._rows]

    def _places(self) -> tuple[Names, Floats, float]:
        """Leave out the nodes with play, and with large displacements give the displaced coordinates."""
        names, coordinates, m0 = super()._places()
        if self._summaries:
            coordinates = np.where(self._summaries[self._case].has_play[:, None], np.nan, coordinates)
            if self.options.large:
                coordinates = coordinates + self.displacements[self._case]
        return names, coordinates, m0

    def _check_conditioning(self) -> tuple[Diagnostic, ...]:
        """Judge the tangent with any play taken up, since play is no fault of the equations."""
        if not self._summaries:
            return self.factor.diagnostics()
        return self._states.state(self._case).tangent_after_play(self.factor).diagnostics()

    def _check_solution(self) -> list[Diagnostic]:
        """Check for equilibria that are not unique or not safe. Small displacements get the linear checks too."""
        diagnostics = self._check_one_way_mechanisms(toppling=False) + self._check_uniqueness()
        if self.options.large and self._summaries and self._states.path_start.tangent is None:
            diagnostics.append(messages.MECHANISM_WITHOUT_LOAD())
        diagnostics += self._check_one_way_mechanisms(toppling=True)
        return diagnostics + (self._check_displaced_balance() if self.options.large else super()._check_solution())

    def _check_one_way_mechanisms(self, toppling: bool) -> list[Diagnostic]:
        """Report the first case with a one-way mechanism of one kind: with `toppling` one that would topple."""
        for case, summary in zip(self.cases, self._summaries, strict=True):
            mechanism = summary.one_way_mechanism
            if mechanism and mechanism.toppling == toppling:
                template = messages.TOPPLING if toppling else messages.ONE_WAY_MECHANISM
                diagnostic = template(
                    points=[self.model.nodes[mechanism.node]],
                    rows=mechanism.bars,
                    case=case,
                    direction=format_direction(mechanism.direction, signed=True),
                    bars=quote_names(pick(self.model.bars, mechanism.bars), 5),
                )
                return [diagnostic]
        return []

    def _check_uniqueness(self) -> list[Diagnostic]:
        """Report the cases whose displacements are one of several: within free play, or leaning to one side."""
        diagnostics = []
        with_play = np.flatnonzero([summary.has_play.any() for summary in self._summaries])
        if len(with_play):
            nodes = pick(self.model.nodes, self._summaries[with_play[0]].has_play)
            cases = quote_names(pick(self.cases, with_play), 5)
            diagnostics.append(messages.FREE_PLAY(points=nodes, nodes=quote_names(nodes, 5), cases=cases))
        leaning = pick(self.cases, np.array([summary.leaning for summary in self._summaries], bool))
        if leaning:
            diagnostics.append(messages.LEANING(cases=quote_names(leaning, 5)))
        return diagnostics

    def _check_displaced_balance(self) -> list[Diagnostic]:
        """Report the cases in which the loads on a free truss have a moment once it has deformed."""
        if not self.defect:
            return []
        residuals = self.equilibrium_residual
        cases = pick(self.cases, residuals > MAX_RESULTANT * np.abs(self.forces).max(axis=1))
        if not cases:
            return []
        return [messages.UNBALANCED_WHEN_DISPLACED(cases=quote_names(cases, 5), force=residuals.max())]
