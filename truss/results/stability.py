"""Run the requested limit-load, buckling and vibration analyses, and hold their results.

`solve` calls `analyse_stability` once the statics are solved, so any failure is raised by `solve` itself. A
`TrussResult` holds the `StabilityResults`, and hands them out as arrays. The `check_` functions turn them into
diagnostics.

`model.behaviour` is empty unless some bar takes only tension or only compression. *Free play* is a motion that nothing
resists until such a bar tightens.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, Ints
from normal.common.diagnostics import Diagnostic
from normal.common.names import pick
from normal.common.wording import quote_names
from normal.factor import Factor
from truss import messages
from truss.model import Truss
from truss.nonlinear.case_states import CaseStates
from truss.nonlinear.corotational import State
from truss.nonlinear.load_cases import solve_with_slack
from truss.options import AnalysisOptions
from truss.stability.buckling import add_geometric_stiffness, find_buckling_modes
from truss.stability.estimate import WARNING_FACTOR
from truss.stability.limit_load import LimitLoad, find_limit_load
from truss.stability.mode_set import ModeSet
from truss.stability.vibration import find_vibration_modes

# A column that bends stays stable far beyond its buckling load, but its shape is then nothing like the linear solution.
# So a computed limit load replaces the estimate in a warning only if it is below this multiple of the estimate.
MAX_LIMIT_OVER_ESTIMATE = 2


class Vibration(NamedTuple):
    """The natural modes about one equilibrium."""

    modes: ModeSet
    unstressed_bars: Ints  # rows of the tension-only and compression-only bars that count as taut without any force


@dataclass(frozen=True, eq=False)
class StabilityResults:
    """The results of the analyses beyond statics. Each is empty, or None, if it was not asked for."""

    limit_loads: tuple[LimitLoad, ...] = ()  # one for each case and combination
    buckling: tuple[ModeSet, ...] = ()  # one for each case and combination
    vibration: Vibration | None = None


def analyse_stability(
    states: CaseStates, tangent_of: Callable[[int], Factor], options: AnalysisOptions
) -> StabilityResults:
    """Run the analyses that the options ask for. `tangent_of` gives the factored stiffness in a row of the cases."""
    cases = list(enumerate(states.model.all_cases))
    loads = states.elements.loads
    limit_loads = []
    if options.limit:
        limit_loads = [find_limit_load(states.path_start, loads[row], name) for row, name in cases]
    buckling = []
    if options.buckling:
        buckling = [
            find_buckling_modes(states.state(row), tangent_of(row), loads[row], options.buckling) for row, _ in cases
        ]
    vibration = _analyse_unloaded_vibration(states, tangent_of, options.modes) if options.modes else None
    return StabilityResults(tuple(limit_loads), tuple(buckling), vibration)


def _analyse_unloaded_vibration(states: CaseStates, tangent_of: Callable[[int], Factor], count: int) -> Vibration:
    """Find the natural modes under the prestress alone."""
    elements = states.elements
    if states.large:
        rest = states.path_start
    elif states.system.has_prestress or states.model.behaviour:
        rest = solve_with_slack(elements, elements.no_displacement, elements.no_load, case=None)
    else:
        return Vibration(find_vibration_modes(elements.at_rest, tangent_of(0), count), np.empty(0, np.intp))
    return analyse_vibration(rest.state, rest.tangent, count)


def analyse_vibration(state: State, tangent: Factor | None, count: int) -> Vibration:
    """Find the natural modes about an equilibrium with forces. A mechanism, or a truss with free play, has none."""
    if tangent is None or state.free_play(tangent).any():
        return Vibration(ModeSet.blank(state.elements.system, count), np.empty(0, np.intp))
    if not state.elements.large:
        tangent = add_geometric_stiffness(state, tangent, state.bar_forces)
    return Vibration(find_vibration_modes(state, tangent, count), np.flatnonzero(state.barely_taut))


def check_buckling(model: Truss, buckling: tuple[ModeSet, ...]) -> list[Diagnostic]:
    """Warn of buckling factors that may be missing, and of cables that go slack before the truss buckles."""
    diagnostics = []
    incomplete = pick(model.all_cases, np.array([not modes.complete for modes in buckling], bool))
    if incomplete:
        diagnostics.append(messages.BUCKLING_INCOMPLETE(cases=quote_names(incomplete)))
    factors = np.array([modes.slackening_factor for modes in buckling])
    slackening = pick(model.all_cases, ~np.isnan(factors))
    if slackening:
        diagnostics.append(messages.CABLES_SLACKEN(cases=quote_names(slackening, 5), factor=np.nanmin(factors)))
    return diagnostics


def check_vibration(model: Truss, vibration: Vibration | None) -> list[Diagnostic]:
    """Warn of frequencies that are missing, and of bars whose mass or stiffness in them is doubtful."""
    if vibration is None:
        return []
    modes = vibration.modes
    count = int(np.count_nonzero(~np.isnan(modes.values)))
    diagnostics = []
    if not modes.complete:
        diagnostics.append(messages.FREQUENCIES_INCOMPLETE())
    if not count:
        diagnostics.append(messages.NO_FREQUENCIES())
    elif count < len(modes.values) and modes.complete:
        diagnostics.append(messages.FEWER_FREQUENCIES(count=count))
    massless = np.flatnonzero(np.isnan(model.density * model.area))
    if len(massless):
        diagnostics.append(messages.MASSLESS_BARS(rows=massless, bars=quote_names(pick(model.bars, massless), 5)))
    unstressed = vibration.unstressed_bars
    if count and len(unstressed):
        diagnostics.append(
            messages.UNSTRESSED_CABLES(rows=unstressed, bars=quote_names(pick(model.bars, unstressed), 5))
        )
    return diagnostics


def check_instability(model: Truss, stability: StabilityResults, estimates: Floats) -> list[Diagnostic]:
    """Warn if a case that was solved with small displacements is near or past instability.

    `estimates` (cases,) are the cheap estimates of the limit loads. Buckling factors and limit loads improve on them if
    they were asked for.
    """
    if stability.buckling:
        estimates = np.fmin(estimates, [modes.values[0] for modes in stability.buckling])
    limits: Floats = np.full(len(estimates), np.inf)
    if stability.limit_loads:
        limits = np.nan_to_num(np.array([limit.factor for limit in stability.limit_loads]), nan=np.inf)
    is_exact = limits < MAX_LIMIT_OVER_ESTIMATE * estimates
    factors = np.where(is_exact, limits, estimates)
    near = np.argsort(factors, kind="stable")[: np.count_nonzero(factors < WARNING_FACTOR)]
    if not len(near):
        return []
    case, *other_cases = pick(model.all_cases, near)
    others = f" (and {quote_names(other_cases, 5)} near or past it)" if other_cases else ""
    factor = factors[near[0]]
    if is_exact[near[0]]:
        template = messages.NEAR_LIMIT_LOAD if factor > 1 else messages.PAST_LIMIT_LOAD
        return [template(case=case, others=others, factor=factor)]
    template = messages.STABLE_BUCKLING if stability.limit_loads else messages.LIKELY_INSTABILITY
    return [template(case=case, others=others, factor=factor, nearness="near" if factor > 1 else "probably past")]
