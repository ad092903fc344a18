"""The rules by which data snooping may drop all observations of a `Cause` at once."""

import numpy as np

from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.estimation.restarts import solve_from
from geodesy.model.copies import observes_same_unknowns
from geodesy.model.network import Network
from geodesy.quality.blunders.causes import SINGLE, SYSTEMATIC, Cause, is_faint, with_alternatives
from normal.common.arrays import Floats
from normal.common.errors import UnsolvableError

MAX_WEAKENING = 10.0  # no drop may multiply a point's sigma by more; the point would be all but undetermined


def may_drop(cause: Cause, network: Network, solution: GaussNewtonSolution) -> bool:
    """Whether the cause's observations are spoilt, whichever alternative is true, and the network can spare them.

    A systematic error spoils no observation, and a reused name cannot say which of its sights to keep. A faint group
    is not dropped whole, since most of its observations are still worth their weight.
    """
    if cause.kind in (*SYSTEMATIC, "reused-name"):
        return False
    if not cause.located and not _is_safe_guess(cause, network):
        return False
    if cause.kind in SINGLE:
        return True
    return not is_faint(cause) and _can_spare(network.without(cause.rows), network, solution)


def cause_in_doubt(row: int, causes: tuple[Cause, ...]) -> Cause | None:
    """The cause that spoils this observation under some of its alternatives, and leaves it sound under others."""
    for cause in causes:
        spoils = [row in candidate.rows for candidate in with_alternatives(cause)]
        if any(spoils) and not all(spoils):
            return cause
    return None


def _is_safe_guess(cause: Cause, network: Network) -> bool:
    """Whether a cause may be dropped though it is not located.

    It may if every alternative spoils its observations too, or if the choice is only among single measurements. One
    measurement costs little to lose, so a systematic error as its alternative does not keep it.
    """
    alternatives = list(cause.alternatives)
    if cause.kind in SINGLE:
        alternatives = [one for one in alternatives if one.kind not in SYSTEMATIC]
    if all(one.kind in SINGLE for one in (cause, *alternatives)):
        return True
    # The alternatives to a wrong GNSS vector are mistakes of a whole session: all vectors from one antenna on one mark.
    # Without names of setups or antenna heights, the sessions were only guessed, so they do not keep the vector.
    observations = network.observations
    tells_sessions = any(observations.setups) or observations.from_height.any() or observations.to_height.any()
    if cause.kind == "vector" and not tells_sessions:
        return True
    return all(one.kind not in SYSTEMATIC and np.isin(cause.rows, one.rows).all() for one in alternatives)


def _can_spare(rest: Network, network: Network, solution: GaussNewtonSolution) -> bool:
    """Whether `rest` still determines every point of the network, and about as well."""
    if not observes_same_unknowns(rest, network):
        return False
    try:
        reduced = solve_from(rest, solution.equations.parameters, solution.coordinates, trial=True)
    except UnsolvableError:
        return False
    weakened = _point_variances(reduced) > MAX_WEAKENING**2 * _point_variances(solution)
    return reduced.factor.defect == solution.factor.defect and not weakened.any()


def _point_variances(solution: GaussNewtonSolution) -> Floats:
    """(points,) the trace of each one's cofactors."""
    return np.asarray(np.einsum("pii->p", solution.factor.cofactors.blocks(solution.equations.point_unknowns)))
