"""What follows when an adjustment has no solution: find the cause, and leave it out if the options allow.

`recover` returns a state with which to try again. If there is none, it raises the failure, with advice added on what
would help. The steps in between return such a state, or else the advice as a text, which may be empty.

*Gross errors* are blunders so large that they distort the network, and linear tests no longer hold. `misnamed` holds
the causes that were found from one name serving for two points.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from geodesy.adjustment.dropping import drop_cause, drop_gross_errors
from geodesy.adjustment.state import SolvedState, State
from geodesy.diagnostics.booking_errors import describe_blunders
from geodesy.diagnostics.misfit import blame_setting, find_wrong_setting
from geodesy.estimation.restarts import solve_from
from geodesy.model.copies import observes_same_unknowns
from geodesy.model.errors import ContradictionError, UnplacedError
from geodesy.model.kinds import ANGULAR
from geodesy.model.network import Network
from geodesy.quality.blunders.causes import Cause, describe_causes, shared_causes
from geodesy.quality.exclusion import coordinates_causing, mark_unusable
from geodesy.quality.gross_errors import GrossErrors, GrossErrorSearch
from normal.common.arrays import Ints
from normal.common.errors import UnsolvableError
from normal.common.names import Names, pick
from normal.common.options import option
from normal.common.wording import quote_names

CAUTIOUS_FAILURES = 2  # after which only the weakest points are skipped; each repeats the whole search for blunders


class ReusedNamesError(ContradictionError):
    """Names serve for different points, so that further iteration would lead nowhere."""

    def __init__(self, network: Network, cause: Cause) -> None:
        points = pick(network.points, np.unique(network.observations.end[cause.rows]))
        super().__init__(
            f"the adjustment has no solution: the observations of {quote_names(points)} contradict each other", points
        )


def recover(state: State, error: UnsolvableError) -> State:
    """The state with which to try again after this failure."""
    outcome = _blame_observations(state, error) or _skip_points(state, error)
    if isinstance(outcome, State):
        return outcome
    error.args = (f"{error}\n{outcome}".rstrip(),)
    raise error


def _blame_observations(state: State, error: UnsolvableError) -> State | str:
    """Look for the blunder or the wrong setting behind a failure. A plan has no values that could be wrong."""
    if state.options.plan:
        return ""
    if isinstance(error, ReusedNamesError):
        return _handle_misnamed(state)
    if isinstance(error, ContradictionError | UnplacedError):
        return _search_blunders(state, error)
    # Sights that diverge drive their point off to where nothing holds it, which shows as a rank defect.
    if _are_only_sighted(state.network, error.points) and state.misnamed:
        return _handle_misnamed(state)
    return ""


def _skip_points(state: State, error: UnsolvableError) -> State | str:
    """Leave out the points that the failure names."""
    if not error.points:
        return ""
    unusable = coordinates_causing(error, state.network, weakest_first=state.failures < CAUTIOUS_FAILURES)
    if not state.can_skip(unusable):
        return "Leaving them out would leave nothing to adjust." if state.options.skip else ""
    if not state.options.skip:
        return f"With {option('skip')}, such points are left out and listed, and the rest is adjusted."
    return replace(state.skip(unusable), failures=state.failures + 1)


def _search_blunders(state: State, error: ContradictionError | UnplacedError) -> State | str:
    """Try reused names, gross errors and wrong settings, in the order of their cost."""
    network, parameters = state.network, state.parameters.unknowns
    search = GrossErrorSearch(network, parameters, error.points)
    if not search.is_conclusive and state.misnamed:
        return _handle_misnamed(state)
    gross = search.best()
    solved = state.with_solution(gross.linearised, gross) if gross and len(gross.rows) else None
    groups = shared_causes(solved.assessment.explanation.causes[:1]) if solved else ()
    if isinstance(error, ContradictionError) and (finding := find_wrong_setting(network, parameters, None)):
        return f"But {blame_setting(finding).text}."
    if not gross:
        return ""
    next_state = _leave_out_blunders(solved, gross, groups) if solved else None
    next_state = next_state or _restart_from_clean(state, gross)
    if next_state or not solved:
        return next_state or ""
    if groups:
        return _advise(state, groups)
    blunders = describe_blunders(network, gross.rows, gross.errors, gross.clean)
    return f"The cause is {blunders}{_place(state, gross.rows)}. Correct that, or use {option('snoop')} to drop it."


def _leave_out_blunders(solved: SolvedState, gross: GrossErrors, groups: tuple[Cause, ...]) -> State | None:
    """Drop them for data snooping, or hand them to the robust fit."""
    options = solved.state.options
    if options.snoop:
        return drop_cause(solved) if groups else drop_gross_errors(solved)
    return replace(solved.state, unsolvable_with=gross) if options.robust else None


def _restart_from_clean(state: State, gross: GrossErrors) -> State | None:
    """The least-squares minimum may be within reach from the coordinates of the sound observations.

    This is tried once.
    """
    if state.sound_coordinates is None:
        with suppress(UnsolvableError):
            solve_from(state.network, state.parameters.unknowns, gross.clean.coordinates)
            return replace(state, sound_coordinates=gross.clean.coordinates)
    return None


def _handle_misnamed(state: State) -> State | str:
    """Drop the sights under a name that the other observations outvote, or skip a name that has no right use."""
    network, cause = state.network, state.misnamed[0]
    if cause.kind != "reused-name":
        if state.options.snoop and cause.located and observes_same_unknowns(network.without(cause.rows), network):
            return state.drop(cause.rows, cause.row_errors, cause.row_errors, cause.text)  # both are NaN
        return _advise(state, state.misnamed)
    if not state.options.skip:
        return f"{_advise(state, state.misnamed)} With {option('skip')}, such points are left out."
    named = np.isin(np.arange(len(network.points)), network.observations.end[cause.rows])
    unusable = mark_unusable(network, named[:, None], "its name serves for different points")
    return state.skip(unusable) if state.can_skip(unusable) else _advise(state, state.misnamed)


def _are_only_sighted(network: Network, names: Names) -> bool:
    """Whether these points are nothing but the targets of angles."""
    observations = network.observations
    named = np.isin(network.points, names)
    if not names or named[observations.start].any():
        return False
    return bool(observations.of(*ANGULAR)[observations.touching(named)].all())


def _advise(state: State, causes: tuple[Cause, ...]) -> str:
    place = _place(state, np.concatenate([cause.rows for cause in causes]))
    return f"The cause: {describe_causes(causes)}{place}. To mend it, {causes[0].remedy}."


def _place(state: State, rows: Ints) -> str:
    """The file and the lines in brackets, for the end of a sentence."""
    place = state.place(rows)
    return f" ({place})" if place else ""
