"""The solution with slack bars or large displacements. Each case has a state and a stiffness of its own."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, norms
from normal.common.checks import rows_of
from normal.common.copy_on_read import copy_on_read
from normal.common.names import Names, pick
from normal.common.progress import progress
from normal.common.wording import quote_names
from normal.ellipsoids import Ellipsoids
from normal.factor import Factor
from normal.linear import condition_basis
from normal.tangent import Tangent
from truss.assembly.system import AssembledSystem
from truss.model import Truss
from truss.nonlinear.corotational import Law, State
from truss.nonlinear.load_cases import loaded, prestressed, require_rigid, with_slack
from truss.nonlinear.one_way_mechanism import Ajar, ajar
from truss.nonlinear.path_following import Station
from truss.results.result import ByBar, Scatter, TrussResult
from truss.solvers import linear
from truss.stability.estimate import estimated_limits
from truss.stability.modes import Shapes

LOOSE = 1e-11  # a pivot of unit weights that stands for a mechanism


class Case(NamedTuple):
    """What is kept of a state, beside its displacements."""

    slack: Bools  # (bars,)
    loose: Bools  # (nodes,) those that have play
    leaning: bool
    needed: Floats  # (unknowns,) from supports and ties
    estimate: float  # of the limit
    ajar: Ajar | None


class Precision(NamedTuple):
    cofactors: Floats
    redundancy: Floats


def solved(model: Truss, frame: AssembledSystem, weights: Floats) -> "Tangents":
    if model.large:
        law, elastic = Law(model, frame, frame.weights(weights), large=True), True
        if frame.datum:
            linear.require_balance(model, frame.datum, law.nodal_loads)
        first = start = prestressed(law)
        stations = (loaded(start, load, name) for load, name in zip(law.loads, model._columns, strict=True))
    else:
        taut = linear.solved(model, frame, weights)
        law, elastic = Law(model, frame, taut._weights, large=False), taut._elastic
        first = start = Station(0.0, law.at_rest, taut._factor)
        stations = (_eased(law, taut, case) for case in range(len(model._columns)))
    x, v, cases = np.empty(law.nodal_loads.shape), np.empty((len(law.weights), len(model._columns))), []
    for case, station in enumerate(stations):  # only the first factor is kept, for many would fill the memory
        progress("Solving", case / len(model._columns))
        first = first if case else station
        x[:, case], v[:, case] = station.state.x, station.state.elongations
        cases.append(_kept(station, law.nodal_loads[:, case], elastic))
    if first.tangent is None:
        require_rigid(first.state)
    assert first.tangent
    result = Tangents(model, frame, law.weights, law.bars, elastic, x, v, law.nodal_loads, tuple(cases), first)
    vars(result).update({"_law": law} | ({"_start": start} if model.large else {}))
    return result


def _eased(law: Law, taut: linear.Linear, case: int) -> Station:
    state = taut._state(case)
    vars(state)["stretch"] = taut._v[:, case]  # it has more digits than the displacements tell
    if not state.slack.any():
        return Station(1.0, state, taut._factor)
    return with_slack(law, state.x, law.loads[case], law.model._columns[case])


def _kept(station: Station, loads: Floats, elastic: bool) -> Case:
    state, tangent = station.state, station.tangent
    law, frame, forces = state.law, state.law.frame, state.forces[state.law.bars]
    assert tangent
    least = (
        law.stiffness.min() * np.abs(np.r_[state.load.misfits, state.load.settled]).max()
    )  # for a case without force
    spoilt = law.stiffness * state.noise > 1e-5 * max(np.abs(forces).max(), least)
    if isinstance(tangent, Tangent) and (spoilt & ~state.slack).any():
        raise linear.too_stiff(law.model, spoilt & ~state.slack)
    untied = frame.followers.untied if frame.followers else frame.design
    of_springs = untied.matrix[frame.springs].T @ state.forces[frame.springs]
    needed = frame.along(state.directions).T @ forces + of_springs - loads
    loose = norms(frame.as_vectors(state.play(tangent)[:, None])[0]) > 1e-5
    estimate = np.inf
    if elastic and not law.large:
        estimate = estimated_limits(state, state.caught(tangent), state.x[:, None], forces[None])[0]
    return Case(state.slack, loose, station.leaning, needed, estimate, ajar(state, tangent))


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class Tangents(TrussResult):
    """Ellipsoids, redundancy and the like are those of one case's tangent state, by default the first's."""

    _cases: tuple[Case, ...]
    _first: Station  # of the first case; without any, of the truss at rest
    _chosen: int | None = None
    # By case, and shared with the views of the other cases.
    _precisions: dict[int, Precision] = field(default_factory=dict)
    _criticals: dict[int, Bools] = field(default_factory=dict)
    _vibrations: dict[int | None, Shapes] = field(default_factory=dict)

    _solved = staticmethod(solved)

    def tangent(self, case: str) -> "Tangents":
        view = replace(self, _chosen=int(rows_of([case], self.cases, "case")[0]))
        shared = "_law", "_start", "_limits", "_buckling", "_all_taut", "_self_stresses"
        vars(view).update({name: value for name, value in vars(self).items() if name in shared})
        return view

    @property
    def _tangent_case(self) -> str | None:
        return self.cases[self._chosen or 0] if self._cases else None

    def _stiffness(self, case: int) -> Factor:
        found = self._state(case).tangent() if case else self._first.tangent
        assert found
        return found

    @cached_property
    def _factor(self) -> Factor:  # type: ignore[override]
        return self._stiffness(self._chosen or 0)

    def _vibrating(self) -> tuple[State, Factor | None]:
        if self._chosen is None or not self.model.large:
            return super()._vibrating()
        return self._state(self._chosen), self._factor

    @cached_property
    def _vibration(self) -> Shapes:
        if (case := self._chosen if self.model.large else None) not in self._vibrations:
            self._vibrations[case] = super()._vibration
        return self._vibrations[case]

    def _estimates(self) -> Floats:
        return np.array([case.estimate for case in self._cases])

    @cached_property
    def slack(self) -> Bools:
        return np.array([case.slack for case in self._cases], bool).reshape(self.forces.shape)

    @cached_property
    def _needed(self) -> Floats:
        return np.array([case.needed for case in self._cases]).reshape(self._x.shape[::-1]).T

    def _geometry(self, slack: Bools) -> Tangent:
        """The bars that are not slack as they are drawn, with equal weights."""
        frame, weights = self._frame, np.ones(len(self._weights))
        weights[self._bars] = ~slack
        return Tangent(frame.layout, frame.design, weights, frame.datum, LOOSE)

    @cached_property
    def _all_taut(self) -> Tangent:
        return self._geometry(np.zeros(len(self.model.bars), bool))

    @property
    def _surplus(self) -> int:
        """Of rows over unknowns."""
        frame = self._frame
        return len(self._weights) - frame.layout.free_count + (frame.datum.defect if frame.datum else 0)

    @property
    def dof(self) -> int:
        """The states of self-stress that the truss has as drawn, with every bar."""
        return self._self_stresses if self.model.large else self._surplus

    @cached_property
    def _self_stresses(self) -> int:
        """Counting the pivots that fail would miss some. Slight rows across the bars take up every mechanism."""
        drawn, ones = self._law.at_rest, np.ones(len(self._weights))
        if (rigid := drawn.tangent(ones)) and rigid.error < 1e-4:
            return self._surplus
        for slight in (1e-9, 1e-7, 1e-5, 1e-3):
            if (held := drawn.tangent(drawn.joined(ones, np.full(len(self.model.bars), slight)))) and held.error < 1e-4:
                return max(round(float(held.redundancy[: len(ones)].sum())), self._surplus)
        return max(self._surplus, 0)

    def _precision(self, case: int) -> Precision:
        if case not in self._precisions:
            factor = self._factor if case == (self._chosen or 0) else self._stiffness(case)
            slack, loose, *_ = self._cases[case] if self._cases else _kept(self._first, self._first.state.x, False)
            redundancy = np.where(slack, 1.0, factor.redundancy[self._bars])
            cofactors = np.where(loose[:, None, None], np.nan, self._flexibility(factor))
            self._precisions[case] = Precision(cofactors, redundancy)
        return self._precisions[case]

    @cached_property
    def cofactors(self) -> Floats:
        return self._precision(self._chosen or 0).cofactors

    @property
    def redundancy(self) -> Floats:
        return self._precision(self._chosen or 0).redundancy

    @cached_property
    def critical(self) -> Bools:
        return self._critical(self._chosen or 0)

    def _critical(self, case: int) -> Bools:
        if case not in self._criticals:
            if self.dof > self._surplus:  # a mechanism as drawn, whose geometry says nothing of what a loss would do
                self._criticals[case] = self._precision(case).redundancy < 1e-6
            else:
                slack = self.slack[case : case + 1].any(axis=0)
                geometry = self._geometry(np.asarray(slack)) if slack.any() else self._all_taut
                self._criticals[case] = (geometry.redundancy[self._bars] < 1e-9) | (
                    self._precision(case).redundancy == 0
                )
        return self._criticals[case]

    @cached_property
    def loss_energy(self) -> Floats:
        energies = np.empty(self.forces.shape)
        for case, forces in enumerate(self.forces):
            redundancy, critical = self._precision(case).redundancy, self._critical(case)
            energies[case] = np.where(critical, np.inf, forces**2 / (2 * self.model.weights * redundancy.clip(1e-16)))
        return energies

    def scatter(self, sigma: ByBar) -> Scatter:
        found, firm = super().scatter(sigma), np.where(np.isnan(self.cofactors[:, :1, 0]), np.nan, 1.0)
        ellipsoids = Ellipsoids(found.ellipsoids.semi_axes * firm, found.ellipsoids.axes * firm[:, None])
        return Scatter(ellipsoids, found.forces * ~self.slack[self._chosen or 0] if self._cases else found.forces)

    def conditions(self) -> Floats:
        """(dof, rows) the states of self-stress as drawn, with every bar."""
        return condition_basis(self._all_taut)[:, self._rows]

    def _places(self) -> tuple[Names, Floats, float]:
        names, places, m0 = super()._places()
        if self._cases:
            places = np.where(self._cases[case := self._chosen or 0].loose[:, None], np.nan, places)
            places = places + self.displacements[case] if self.model.large else places
        return names, places, m0

    def _ajar(self, toppling: bool) -> list[str]:
        cases = zip(self.cases, self._cases, strict=True)
        return [
            f"in case {name!r} {case.ajar.text}" for name, case in cases if case.ajar and case.ajar.toppling == toppling
        ][:1]

    @property
    def _conditioning(self) -> tuple[str, ...]:
        """Play is no fault of the equations."""
        return (self._state(self._chosen or 0).caught(self._factor) if self._cases else self._factor).warnings()

    @property
    def _remarks(self) -> list[str]:
        found = super()._remarks + [f"{text}; no load that way could be carried" for text in self._ajar(toppling=False)]
        if loose := [row for row, case in enumerate(self._cases) if case.loose.any()]:
            nodes = pick(self.model.nodes, self._cases[loose[0]].loose)
            found.append(
                f"in case {quote_names(pick(self.cases, np.array(loose)), 5)} the slack bars leave play: node "
                f"{quote_names(nodes, 5)} can move until one tightens, and so has no ellipsoid. The forces are exact; "
                "the displacements are one choice within the play"
            )
        if leaning := pick(self.cases, np.array([case.leaning for case in self._cases], bool)):
            found.append(
                f"in case {quote_names(leaning, 5)} the bracing goes slack, and the truss leans until some of it "
                "tightens; it may as well lean to another side"
            )
        if self.model.large and self._cases and self._start.tangent is None:
            found.append("without load the truss is a mechanism; only the forces of each case stiffen it")
        return found

    @cached_property
    def _doubts(self) -> list[str]:
        found = [f"{text}; the truss could topple at once, whatever its limit" for text in self._ajar(toppling=True)]
        if not self.model.large:
            return found + super()._doubts
        spinning = self.equilibrium > 1e-6 * np.abs(self.forces).max(axis=1) if self.defect else np.zeros(0, bool)
        return (
            found
            + [
                f"in case {quote_names(pick(self.cases, spinning), 5)} the loads no longer balance in the displaced shape, "
                f"so the free truss would turn; forces of up to {self.equilibrium.max():.2g} hold it"
            ][: int(spinning.any())]
        )
