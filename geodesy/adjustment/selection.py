"""The first stage: refuse, or with `skip` leave out, the observations that cannot even enter an adjustment."""

from dataclasses import replace

import numpy as np

from geodesy import messages
from geodesy.adjustment.options import AdjustmentOptions
from geodesy.adjustment.state import NO_POINT, State
from geodesy.model.copies import with_all_declared, with_columns
from geodesy.model.default_sigmas import needs_typical_sigmas, typical_sigmas
from geodesy.model.network import Network
from geodesy.quality.exclusion import mark_unusable
from normal.common.arrays import Bools
from normal.common.checks import ProblemList
from normal.common.options import option


def select_observations(network: Network, options: AdjustmentOptions) -> State:
    """The first state. Raises an `InputError` that lists what is missing."""
    state = State(
        options=options, input_network=network, network=network, input_rows=np.arange(len(network.observations))
    )
    if needs_typical_sigmas(network.observations):
        with_sigmas = with_columns(network, sigma=typical_sigmas(network.observations))
        state = replace(state, network=with_sigmas, diagnostics=(messages.TYPICAL_SIGMAS(),))
    problems = ProblemList()
    unmeasured = np.isnan(network.observations.value)
    if unmeasured.any() and not options.plan:
        state = _require_values(state, unmeasured, problems)
    if network.undeclared.size:
        reason = "it is not declared as a point to hold or to adjust"
        state = _require_points(state, network.undeclared, reason, "is not declared; declare it", problems)
        state = replace(state, network=with_all_declared(state.network))
    if unmeasured.any() and options.plan:  # without values, no provisional coordinates can be computed
        reason = "it has no coordinates, which a plan needs"
        refusal = "needs coordinates for a plan; rough ones will do"
        state = _require_points(state, np.isnan(network.coordinates), reason, refusal, problems)
    problems.raise_any()
    return state


def _require_values(state: State, unmeasured: Bools, problems: ProblemList) -> State:
    """Skip the observations without a value, or record a problem for each."""
    if state.options.skip and not unmeasured.all():
        rows = np.flatnonzero(unmeasured)
        return state.skip_rows(rows, np.full(len(rows), NO_POINT))
    remedy = f"enter one, or use {option('plan')} for a pre-analysis"
    if not unmeasured.all():
        remedy = f"enter one, use {option('skip')} to leave it out, or use {option('plan')} for a pre-analysis"
    describe = state.network.describe
    problems.flag(unmeasured, "observations", lambda row: f"the {describe(row)} has no measured value; {remedy}")
    return state


def _require_points(state: State, lacking: Bools, reason: str, refusal: str, problems: ProblemList) -> State:
    """Skip the coordinates `lacking` (points, dim) for this `reason`, or record the `refusal` for each point."""
    unusable = mark_unusable(state.network, lacking, reason)
    if state.options.skip and state.can_skip(unusable):
        return state.skip(unusable)
    if not state.options.skip:
        refusal += f", or use {option('skip')} to leave it out"
    names = state.network.points
    problems.flag(unusable.axes.any(axis=1), "points", lambda row: f"point {names[row]!r} {refusal}")
    return state
