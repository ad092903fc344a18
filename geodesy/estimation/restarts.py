"""Solve a network as it stands: from its provisional coordinates, or from better ones if those fail.

Bad provisional coordinates can lead the iteration nowhere, or into a false minimum. Then the doubtful ones are blanked,
computed from the observations, and tried again. In every function, `parameters` names the additional unknowns.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geodesy import messages
from geodesy.approximate import provisional
from geodesy.estimation.equations import Equations
from geodesy.estimation.gauss_newton import GaussNewtonSolution, iterate
from geodesy.instrument.collimation import correct_instrument_errors
from geodesy.model.copies import with_coordinates
from geodesy.model.network import Network
from normal.common.arrays import Floats
from normal.common.diagnostics import Diagnostic
from normal.common.errors import MechanismError, TrussnetError, UnsolvableError
from normal.common.names import Names

GROSS_SIGMAS = 10  # a residual of this many sigmas is no noise, even if the sigmas are a few times too small
DISTORTED = 2e-3  # a residual of this share of its sight bends the network, so that linear tests may mislead
BETTER_MINIMUM = 0.5  # of the sum of squares; a second solution that gains less is the same minimum again


def build_equations(network: Network, parameters: Names, start: Floats) -> tuple[Equations, tuple[Diagnostic, ...]]:
    """The equations at the coordinates `start`, with what was said while the missing ones were computed."""
    diagnostics: tuple[Diagnostic, ...] = ()
    if start is not network.coordinates:
        network = with_coordinates(network, start)
    if (np.isnan(start) & network.observed).any():
        completed = provisional(network)
        network, diagnostics = completed.network, completed.diagnostics
    return Equations(correct_instrument_errors(network), parameters), diagnostics


def solve_from(
    network: Network,
    parameters: Names,
    start: Floats,
    *,
    plan: bool = False,
    trial: bool = False,
    on_stall: Callable[[], None] | None = None,
) -> GaussNewtonSolution:
    """Iterate from the coordinates `start` (points, dim). The keywords are those of `iterate`."""
    equations, diagnostics = build_equations(network, parameters, start)
    return replace(iterate(equations, network, plan=plan, trial=trial, on_stall=on_stall), diagnostics=diagnostics)


def solve_with_restarts(network: Network, parameters: Names, on_stall: Callable[[], None]) -> GaussNewtonSolution:
    """Solve from the given coordinates, and from computed ones if that fails or exceeds the tolerance."""
    try:
        solution = solve_from(network, parameters, network.coordinates, on_stall=on_stall)
    except UnsolvableError as error:
        if restarted := _restart(network, parameters, error):
            return restarted
        raise
    if solution.as_lengths(solution.residuals).max() > network.tolerance:
        restarted = _restart(network, parameters, None)
        if restarted and restarted.sum_of_squares < BETTER_MINIMUM * solution.sum_of_squares:
            return restarted
    return solution


def try_solve(network: Network, parameters: Names, second_start: Floats | None = None) -> GaussNewtonSolution | None:
    """Solve a hypothetical variant of a network, or give None if it does not converge readily."""
    best = None
    for start in (network.coordinates, second_start):
        if start is None or (best and not is_distorted(best)):
            break
        try:
            solution = solve_from(network, parameters, start, trial=True)
        except TrussnetError:  # an InputError too: another convention may put the points off the geoid's grid
            continue
        if not best or solution.sum_of_squares <= best.sum_of_squares:
            best = solution
    return best


def is_distorted(solution: GaussNewtonSolution) -> bool:
    """Whether some residual is far beyond both its sigma and the range in which the equations are linear."""
    equations = solution.equations
    sizes = np.abs(solution.residuals)
    large = ~(sizes < GROSS_SIGMAS * equations.network.observations.sigma) & (solution.factor.weights.diagonal > 0)
    if equations.single_step or not large.any():
        return False
    limits = DISTORTED * np.where(equations.angular, 1.0, equations.sight_lengths(solution.x))
    return bool((large & (sizes > limits)).any())


def _restart(network: Network, parameters: Names, error: UnsolvableError | None) -> GaussNewtonSolution | None:
    """Solve from computed coordinates: first for the points that `error` names, then for all that are not fixed."""
    unknown = network.observed & ~network.fixed
    if network.linear:
        return None
    choices = []
    if error and error.points:
        choices.append(unknown & np.isin(network.points, error.points)[:, None])
    # A point that its given neighbours do not determine will not be placed from fewer known points either.
    if network.fixed.any() and not isinstance(error, MechanismError):
        choices.append(unknown)
    for blanked in choices:
        if np.isnan(network.coordinates[blanked]).all():  # these were computed already
            continue
        try:
            solution = solve_from(network, parameters, np.where(blanked, np.nan, network.coordinates))
        except UnsolvableError:
            continue
        return replace(solution, diagnostics=(*solution.diagnostics, messages.PROVISIONAL_RECOMPUTED()))
    return None
