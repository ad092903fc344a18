"""What data snooping may drop for a cause that spoils several observations, or that has rivals."""

import numpy as np

from geodesy.estimation.gauss_newton import Iterated
from geodesy.estimation.restarts import TRIAL_STEPS, solved_from
from geodesy.model.network import Network
from geodesy.quality.blunders.causes import SINGLE, SYSTEMATIC, Cause
from normal.common.arrays import Floats
from normal.common.errors import UnsolvableError

WEAKENED = 10.0  # times its sigma: a point that a drop leaves so much worse rests on nothing that matters


def may_drop(cause: Cause, network: Network, solution: Iterated) -> bool:
    """Whether its observations are spoilt, whichever alternative is true, and the network can spare them.

    Among single observations that cannot be told apart, one is dropped as a guess. A faint group is not dropped whole,
    since most of its observations are still worth their weight.
    """
    if cause.kind in (*SYSTEMATIC, "reused-name"):
        return False
    if cause._faint and cause.kind not in SINGLE:
        return False
    if not cause._located:
        rivals = [one for one in cause.alternatives if one.kind not in SYSTEMATIC or cause.kind not in SINGLE]
        table = network.observations
        # Where neither names nor heights tell the sessions, those that rival a vector are conjecture.
        conjecture = cause.kind == "vector" and not (
            any(table.setups) or table.from_height.any() or table.to_height.any()
        )
        singles = conjecture or all(one.kind in SINGLE for one in (cause, *rivals))
        shared = all(one.kind not in SYSTEMATIC and np.isin(cause.rows, one.rows).all() for one in rivals)
        if not (singles or shared):
            return False
    return cause.kind in SINGLE or _can_spare(network.without(cause.rows), network, solution)


def rival_of(row: int, causes: tuple[Cause, ...]) -> Cause | None:
    """The cause that spoils this observation under some of its alternatives, and leaves it sound under others."""
    for cause in causes:
        spoilt = [row in one.rows for one in cause._rivals]
        if any(spoilt) and not all(spoilt):
            return cause
    return None


def _can_spare(rest: Network, network: Network, solution: Iterated) -> bool:
    if not network._is_covered_by(rest):
        return False
    try:
        found = solved_from(rest, solution.coordinates, most=TRIAL_STEPS)
    except UnsolvableError:
        return False
    weakened = _variances(found) > WEAKENED**2 * _variances(solution)
    return found.factor.defect == solution.factor.defect and not weakened.any()


def _variances(solution: Iterated) -> Floats:
    """(points,) the trace of each one's cofactors."""
    return np.asarray(np.einsum("pii->p", solution.factor.cofactors.blocks(solution.equations.unknowns)))
