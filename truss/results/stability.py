"""The part of a result that tells of stability and vibration. Arrays that were not asked for are empty."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from normal.common.arrays import Floats
from normal.common.checks import ProblemList, rows_of
from normal.common.errors import InputError
from normal.common.names import pick
from normal.common.wording import quote_names
from normal.factor import Factor
from truss.assembly.system import AssembledSystem, node_masses
from truss.model import Truss
from truss.nonlinear.corotational import Law, State
from truss.nonlinear.load_cases import prestressed, with_slack
from truss.nonlinear.path_following import Station
from truss.stability.estimate import NEAR
from truss.stability.limit_load import Curve, Limit, curve_of, limit_of
from truss.stability.modes import Shapes, buckling, stiffened, vibration


def require_data(model: Truss) -> None:
    asked = [f"--{name}" for name in ("large", "limit", "buckling", "modes") if getattr(model, name)]
    if not asked:
        return
    findings = ProblemList()
    findings.flag(
        np.isnan(model.weights),
        "bars",
        lambda i: f"bar {model.bars[i]!r} needs E and area, or a stiffness, for {asked[0]}",
    )
    if (model.limit or model.buckling) and not model.cases:
        findings.add(f"--{'limit' if model.limit else 'buckling'} multiplies a load case, and there is none; add one")
    if model.modes and not node_masses(model).any():
        findings.add("--modes needs masses; give the bars a density and an area, or the nodes a mass")
    findings.raise_any()


class Stability(ABC):
    model: Truss
    _frame: AssembledSystem
    _weights: Floats
    _elastic: bool
    _x: Floats

    @abstractmethod
    def _stiffness(self, case: int) -> Factor:
        """The tangent in this row of the cases."""

    @abstractmethod
    def _estimates(self) -> Floats:
        """(cases,) the factors at which a solution with small displacements is likely to lose stability."""

    def _law_with(self, large: bool) -> Law:
        return Law(self.model, self._frame, self._weights[self._weights > 0], large)

    @cached_property
    def _law(self) -> Law:
        return self._law_with(self.model.large)

    def _state(self, case: int) -> State:
        law = self._law
        return State(law, self._x[:, case], law.prestress.plus(1.0, law.loads[case]))

    @cached_property
    def _start(self) -> Station:
        """Of every true path."""
        return prestressed(self._law if self.model.large else self._law_with(large=True))

    @cached_property
    def _limits(self) -> list[Limit]:
        cases = zip(self._law.loads, self.model._columns, strict=True) if self.model.limit else ()
        return [limit_of(self._start, load, case) for load, case in cases]

    @property
    def limit_factors(self) -> Floats:
        """(cases,) the multiple of each at which the true path first loses stability; NaN if it does not."""
        return np.array([limit.factor for limit in self._limits])

    @property
    def limit_shapes(self) -> Floats:
        """(cases, nodes, dim) the way in which the truss gives there."""
        return np.array([limit.shape for limit in self._limits]).reshape(-1, *self._frame.shape)

    def curve(self, case: str) -> Curve:
        """The true path of a case: up to its limit if that was asked for, and else up to the case itself."""
        row = int(rows_of([case], self.model._columns, "case")[0])
        if not self._elastic:
            raise InputError("a curve needs E and area, or a stiffness, for every bar")
        if self.model.limit:
            return self._limits[row].curve
        frame = self._frame
        if frame.springs.start == len(self.model.bars):
            return curve_of(self._start, self._law.loads[row], case)
        frame = AssembledSystem(self.model, frame.free)  # ours still has the rows of bars that were lost
        law = Law(self.model, frame, frame.weights(self.model.weights), large=True)
        return curve_of(prestressed(law), law.loads[row], case)

    @cached_property
    def _buckling(self) -> list[Shapes]:
        count, cases = self.model.buckling, range(len(self.model._columns))
        if not count:
            return [Shapes.none(self._frame, 0) for _ in cases]
        return [buckling(self._state(case), self._stiffness(case), self._law.loads[case], count) for case in cases]

    @property
    def buckling_factors(self) -> Floats:
        """(cases, modes) the least positive factors of linear buckling; NaN where there are fewer."""
        return np.array([one.values for one in self._buckling]).reshape(len(self._buckling), self.model.buckling)

    @property
    def buckling_shapes(self) -> Floats:
        """(cases, modes, nodes, dim)"""
        return np.array([one.shapes for one in self._buckling]).reshape(
            *self.buckling_factors.shape, *self._frame.shape
        )

    def _vibrating(self) -> tuple[State, Factor | None]:
        """The state about which the truss vibrates."""
        law = self._law
        if self.model.large:
            return self._start.state, self._start.tangent
        rest = with_slack(law, law.nothing.settled, law.nothing, None)
        return rest.state, rest.tangent

    @cached_property
    def _vibration(self) -> Shapes:
        count = self.model.modes
        if not count:
            return Shapes.none(self._frame, 0)
        if not (self._frame.prestressed or self.model._nonlinear):
            return vibration(self._law.at_rest, self._stiffness(0), count)
        state, tangent = self._vibrating()
        if tangent is None or state.play(tangent).any():
            return Shapes.none(self._frame, count)
        if not self.model.large:
            tangent = stiffened(state, tangent, state.forces[state.law.bars])
        return vibration(state, tangent, count)

    @property
    def frequencies(self) -> Floats:
        """(modes,) the lowest under the prestress alone, in cycles per unit of time; NaN where there are fewer."""
        return self._vibration.values

    @property
    def mode_shapes(self) -> Floats:
        """(modes, nodes, dim)"""
        return self._vibration.shapes

    @property
    def _remarks(self) -> list[str]:
        """Warnings about what was asked for."""
        model, found = self.model, []
        if doubted := pick(model._columns, np.array([not one.complete for one in self._buckling], bool)):
            found.append(
                f"the search for buckling factors in case {quote_names(doubted)} did not converge; some may be missing"
            )
        if not np.isnan(factors := np.array([one.slackening for one in self._buckling])).all():
            found.append(
                f"in case {quote_names(pick(model._columns, ~np.isnan(factors)), 5)} cables would lose their tension, from "
                f"about {np.nanmin(factors):.3g} times the load; the buckling factors take them to stay taut, so go "
                "by --limit"
            )
        if not model.modes:
            return found
        if not self._vibration.complete:
            found.append("the search for frequencies did not converge; some may be missing")
        if np.isnan(self.frequencies).all():
            found.append("without load there are no frequencies: some nodes have play, or no mass can move")
        elif (lacking := int(np.isnan(self.frequencies).sum())) and self._vibration.complete:
            found.append(f"the masses can move in only {model.modes - lacking} ways, so there are no more frequencies")
        if massless := pick(model.bars, np.isnan(model.density * model.area)):
            found.append(f"bar {quote_names(massless, 5)} has no density or no area, and so no mass in the frequencies")
        if not np.isnan(self.frequencies).all() and (
            idle := pick(model.bars, self._vibrating()[0].idle) if model.takes else ()
        ):
            found.append(
                f"bar {quote_names(idle, 5)} takes one sign only and has no prestress; it counts in full in the "
                "frequencies, which are too high if it goes slack as the truss vibrates"
            )
        return found

    def _instability(self) -> list[str]:
        """Of a solution with small displacements."""
        model = self.model
        if not (self._elastic and model._columns):
            return []
        estimates = np.fmin(self._estimates(), self.buckling_factors[:, 0]) if model.buckling else self._estimates()
        limits = np.nan_to_num(self.limit_factors, nan=np.inf) if model.limit else np.full(len(estimates), np.inf)
        # A column that bends stays stable far beyond its buckling load, but nothing like the linear solution.
        exact = limits < 2 * estimates
        factors = np.where(exact, limits, estimates)
        near = np.argsort(factors, kind="stable")[: np.count_nonzero(factors < NEAR)]
        if not len(near):
            return []
        (first, *others), factor = pick(model._columns, near), factors[near[0]]
        if exact[near[0]]:
            state, event = "near" if factor > 1 else "past", f"loses stability at {factor:.4g}"
        else:
            state = "near" if factor > 1 else "probably past"
            event = f"{'bends far out of shape' if model.limit else 'buckles or snaps through'} at roughly {factor:.2g}"
        remedy = "--large gives the true forces" if model.limit else "--limit finds the factor, and --large the forces"
        return [
            f"case {first!r} is {state} instability"
            + (f" (and {quote_names(others, 5)} near or past it)" if others else "")
            + f": the truss {event} times this load, which small displacements do not show"
            + ("" if state == "past" else f"; {remedy}")
        ]
