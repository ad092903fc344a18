"""One solution of a network as it stands: from its provisional coordinates, or from better ones."""

from dataclasses import replace

import numpy as np

from geodesy.approximate import provisional
from geodesy.earth.positions import GeodeticPositions
from geodesy.estimation.equations import Equations, weights_of
from geodesy.estimation.gauss_newton import MOST_STEPS, Iterated, Stalled, iterate
from geodesy.instrument.collimation import correct_instrument_errors
from geodesy.model.network import Network
from normal.common.arrays import Floats, replace_unvalidated
from normal.common.errors import MechanismError, TrussnetError, UnsolvableError
from normal.common.names import Names

TRIAL_STEPS = 12  # a reading of the data that is right converges within these
DISTORTED = 2e-3  # a residual of this share of its sight bends the network, so that linear tests may mislead
RECOMPUTED = "the given provisional coordinates led to no sound solution, so new ones were computed"


def solved(network: Network, plan: bool = False, most: int = MOST_STEPS, stalled: Stalled = None) -> Iterated:
    """Bad provisional coordinates can lead nowhere, or into a false minimum; then we try coordinates of our own."""
    try:
        found = solved_from(network, network.coordinates, plan, most, stalled)
    except UnsolvableError as error:
        if plan or not (second := _second_attempt(network, error, most)):
            raise
        return second
    if not plan and found.as_lengths(found.residuals).max() > network.tolerance:
        second = _second_attempt(network, None, most)
        if second and second.sum_of_squares < found.sum_of_squares / 2:
            return second
    return found


def solved_from(
    network: Network, start: Floats, plan: bool = False, most: int = MOST_STEPS, stalled: Stalled = None
) -> Iterated:
    equations, notes = started(network, start)
    found = iterate(equations, weights_of(network), offset(network, equations), plan, most=most, stalled=stalled)
    return replace(found, notes=notes)


def started(network: Network, start: Floats) -> tuple[Equations, Names]:
    """The equations at these coordinates, completed if need be, and what there is to say of that."""
    begun = network if start is network.coordinates else replace_unvalidated(network, coordinates=start)
    notes: Names = ()
    if (np.isnan(start) & network.observed).any():
        found = provisional(begun)
        begun, notes = found.network, found.warnings
    return Equations(correct_instrument_errors(begun), weights_of(network)), notes


def offset(network: Network, equations: Equations) -> Floats:
    """(unknowns,) provisional minus given."""
    moved = np.nan_to_num(equations.network.coordinates - network.coordinates)
    if equations.marks and moved.any():
        shifts = -equations.marks.shifts_to(GeodeticPositions.of(equations.network, network.coordinates))[
            :, : network.dim
        ]
        moved = np.where(np.isnan(network.coordinates), 0.0, shifts)
    moved = moved.ravel()
    return np.asarray(np.r_[moved, np.zeros(equations.size - len(moved))])


def tried(network: Network, hint: Floats | None = None) -> Iterated | None:
    """The solution of a changed network, if it comes readily. `hint` is a second start."""
    found = None
    for start in (network.coordinates, hint):
        if start is None or (found and not is_distorted(found)):
            break
        try:
            other = solved_from(network, start, most=TRIAL_STEPS)
        except TrussnetError:  # a reading may also lead off the geoid's grid
            continue
        found = found if found and found.sum_of_squares < other.sum_of_squares else other
    return found


def is_distorted(solution: Iterated) -> bool:
    """Whether some residual is far beyond both its sigma and the reach of linearisation."""
    equations, sizes = solution.equations, np.abs(solution.residuals)
    large = ~(sizes < 10 * equations.network.observations.sigma) & (solution.factor.weights.diagonal > 0)
    if equations.network.linear or not large.any():
        return False
    return bool((large & (sizes > DISTORTED * np.where(equations.angular, 1.0, equations.lengths(solution.x)))).any())


def misfit(solution: Iterated) -> float:
    """The ratio of σ₀ after to σ₀ before; zero without redundancy."""
    dof = solution.factor.dof
    return float(np.sqrt(solution.sum_of_squares / dof)) / solution.equations.network.sigma0 if dof else 0.0


def _second_attempt(network: Network, error: UnsolvableError | None, most: int) -> Iterated | None:
    start, doubted = network.coordinates, network.observed & ~network.fixed
    if network.linear or np.isnan(start[doubted]).all():
        return None
    choices = [doubted & np.isin(network.points, error.points)[:, None]] if error and error.points else []
    # What the known neighbours cannot place, fewer known points cannot place either.
    if network.fixed.any() and not isinstance(error, MechanismError):
        choices.append(doubted)
    for blank in choices:
        if np.isnan(start[blank]).all():
            continue
        try:
            found = solved_from(network, np.where(blank, np.nan, start), False, most)
        except UnsolvableError:
            continue
        return replace(found, notes=(*found.notes, RECOMPUTED))
    return None
