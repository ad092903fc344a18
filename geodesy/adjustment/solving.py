"""The stages that turn a state into a solution: solve, recover from failures, and find what distorts the result.

*Gross errors* are blunders so large that they distort the network, and linear tests no longer hold. `misnamed` holds
the causes that were found from one name serving for two points.
"""

from dataclasses import replace

import numpy as np

from geodesy import messages
from geodesy.adjustment.recovery import ReusedNamesError, recover
from geodesy.adjustment.state import SolvedState, State
from geodesy.estimation.additional_parameters import choose_parameters
from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.estimation.restarts import is_distorted, solve_from, solve_with_restarts
from geodesy.model.default_sigmas import TYPICAL_LENGTH_SIGMA
from geodesy.model.errors import ContradictionError, UnplacedError
from geodesy.quality.blunders.causes import shared_causes
from geodesy.quality.gross_errors import GrossErrors, GrossErrorSearch
from geodesy.quality.reliability import FITTING_RATIO
from normal.common.errors import UnsolvableError


def solve(state: State, search_gross_errors: bool = True) -> SolvedState:
    """Solve by least squares, and after each failure leave out its cause and try again, or else raise.

    Every solution starts afresh from the given coordinates, since a gross error spoils computed ones too.
    """
    while True:
        if gross := state.unsolvable_with:
            return state.with_solution(gross.linearised, gross)
        try:
            solution = _solve_once(state)
            if search_gross_errors and not state.options.plan and is_distorted(solution):
                return _find_distortion(state, solution)
            return state.with_solution(solution)
        except UnsolvableError as error:
            state = recover(state, error)


def add_parameters(solved: SolvedState) -> State:
    """Add those of the requested parameters that the solved network determines."""
    state, solution = solved.state, solved.assessment.linear_solution
    names = state.options.estimate
    derivatives = np.stack([solution.equations.by_parameter(name, solution.x) for name in names], axis=1)
    sigma0 = state.network.sigma0 if state.network.observations.has_sigmas else TYPICAL_LENGTH_SIGMA
    return replace(state, parameters=choose_parameters(solution.factor, derivatives, names, sigma0))


def _solve_once(state: State) -> GaussNewtonSolution:
    """From the given coordinates, from computed ones, or from those of an earlier solution."""
    network, parameters = state.network, state.parameters.unknowns
    if state.options.plan:
        return solve_from(network, parameters, network.coordinates, plan=True)

    def stop_at_reused_names() -> None:
        """A robust fit has its own way to a solution."""
        if not state.options.robust and state.misnamed and state.misnamed[0].kind == "reused-name":
            raise _Stop

    try:
        return solve_with_restarts(network, parameters, on_stall=stop_at_reused_names)
    except _Stop:
        raise ReusedNamesError(network, state.misnamed[0]) from None
    except (ContradictionError, UnplacedError):
        if state.sound_coordinates is None:
            raise
    return solve_from(network, parameters, state.sound_coordinates)


class _Stop(Exception):
    """Ends an iteration at once. It is no `UnsolvableError`, which would be answered by a restart."""


def _find_distortion(state: State, solution: GaussNewtonSolution) -> SolvedState:
    """Find what has distorted a solution: repeated shots, a shared mistake, gross errors, or only a bad start."""
    if state.repeated_shots:
        return state.with_solution(solution, misnamed=state.repeated_shots)
    search = GrossErrorSearch(state.network, state.parameters.unknowns)
    if not search.is_conclusive and (solved := _find_shared_mistake(state, solution, search.rejected)):
        return solved
    gross = search.best()
    if gross and not len(gross.rows):
        return state.with_solution(_solve_from_better_start(state, gross))
    return state.with_solution(solution, gross)


def _find_shared_mistake(
    state: State, solution: GaussNewtonSolution, rejected: GrossErrors | None
) -> SolvedState | None:
    """Explain the distortion by one mistake in several observations. That spares trying them one after another."""
    gross = rejected if rejected and len(rejected.rows) else None
    solved = state.with_solution(solution, gross)
    explanation = solved.assessment.explanation
    groups = shared_causes(explanation.causes[:1])
    if groups and explanation.sigma0_ratio < FITTING_RATIO:
        return solved
    if state.misnamed:
        return state.with_solution(solution, gross, state.misnamed)
    return solved if groups and (gross or explanation.fits) else None


def _solve_from_better_start(state: State, search_result: GrossErrors) -> GaussNewtonSolution:
    """The search has convicted no observation, but has found a better minimum of the whole network."""
    network = state.network
    solution = solve_from(network, state.parameters.unknowns, search_result.clean.coordinates)
    had_provisional = (~np.isnan(network.coordinates) & ~network.fixed).any()
    return replace(solution, diagnostics=(messages.PROVISIONAL_RECOMPUTED(),) if had_provisional else ())
