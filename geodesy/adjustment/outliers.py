"""The three strategies for outliers: report them, drop them by data snooping, or reject them in a robust fit.

Each takes the least-squares solution and returns the final one. Variance components are estimated within each, since
outliers swell them, and they in turn decide what an outlier is. No strategy goes on once a wrong convention or fixed
point has been diagnosed: it would make the network fit, and so hide the mistake. `has_wrong_setting` says so, and
`drop_next` then drops nothing. A solution's `diagnosis` explains a poor fit, and its `diagnostics` are the caveats that
a strategy has added.

*Gross errors* are blunders so large that they distort the network, and linear tests no longer hold.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geodesy import messages
from geodesy.adjustment.dropping import drop_cause, drop_next
from geodesy.adjustment.options import OutlierStrategy
from geodesy.adjustment.solving import solve
from geodesy.adjustment.state import SolvedState, State
from geodesy.model.network import Network
from geodesy.quality.blunders.causes import SYSTEMATIC, describe_causes, shared_causes
from geodesy.quality.blunders.identification import RUINED
from geodesy.quality.blunders.wording import MAX_NAMED
from geodesy.quality.robust import RobustFit, robust_fit, robust_fit_with_variances
from geodesy.quality.variance_components import VarianceComponent, estimate_variance_components
from normal.common.diagnostics import Diagnostic
from normal.common.errors import UnsolvableError

MAX_PLAUSIBLE_REJECTED = 0.15  # of the observations; a robust fit that rejects more may be hiding a wrong setting


def report_outliers(solved: SolvedState) -> SolvedState:
    """Keep every observation. The result lists the suspects."""
    if not solved.state.options.variances or solved.has_wrong_setting:
        return solved
    if solved.assessment.gross_errors or solved.assessment.misnamed:
        return replace(solved, diagnostics=(messages.VARIANCES_NOT_ESTIMATED(),))
    return estimate_variances(solved)


def snoop_outliers(solved: SolvedState) -> SolvedState:
    """Drop the worst suspect, or all that its cause spoils, and adjust again, until nothing more may be dropped."""
    while True:
        if solved.state.options.variances:
            solved, reduced = _snoop_with_variances(solved)
        else:
            reduced = drop_next(solved) if _has_suspects(solved) else None
        if reduced is None:
            return solved
        solved = solve(reduced)


def reject_outliers(solved: SolvedState) -> SolvedState:
    """Fit robustly. `solved` was made without the costly search for gross errors and wrong settings.

    A fit that rejects little and raises no doubt does not need that search, which would take about twice as long again.
    """
    with suppress(UnsolvableError):
        fast = fit_robustly(solved)
        is_doubted = fast.diagnosis or fast.diagnostics
        if not is_doubted and fast.assessment.rejected.mean() < MAX_PLAUSIBLE_REJECTED:
            return fast
    solved = solve(solved.state)
    return solved if solved.has_wrong_setting else fit_robustly(solved)


STRATEGIES: dict[OutlierStrategy, Callable[[SolvedState], SolvedState]] = {
    OutlierStrategy.REPORT: report_outliers,
    OutlierStrategy.SNOOP: snoop_outliers,
    OutlierStrategy.ROBUST: reject_outliers,
}


def estimate_variances(solved: SolvedState) -> SolvedState:
    """Solve again with each group's estimated sigmas. They would absorb a shared mistake, so a caveat names it."""
    estimate = estimate_variance_components(solved.state.network, solved.assessment.solution)
    assessment = replace(solved.assessment, network=estimate.network, solution=estimate.solution)
    hidden = (
        messages.HIDDEN_BY_VARIANCES(rows=one.rows, cause=describe_causes([one]))
        for one in shared_causes(solved.causes)
    )
    return SolvedState(solved.state, assessment, estimate.components, tuple(hidden))


def fit_robustly(solved: SolvedState) -> SolvedState:
    """Replace a least-squares solution by the robust one."""
    state = solved.state
    least_squares = solved.assessment
    start = (
        solved.sound_coordinates if least_squares.gross_errors else least_squares.solution.equations.network.coordinates
    )
    network = state.network
    components: dict[str, VarianceComponent] = {}
    if state.options.variances:
        fit, (network, _, components) = robust_fit_with_variances(
            network, state.parameters.unknowns, least_squares.solution, start
        )
    else:
        fit = robust_fit(network, state.parameters.unknowns, start)
    # What least squares had to say about the provisional coordinates holds for the robust fit too.
    solution = replace(fit.solution, diagnostics=least_squares.solution.diagnostics)
    assessment = replace(least_squares, network=network, solution=solution, gross_errors=None, misnamed=())
    return SolvedState(state, assessment, components, tuple(_doubts_of_robust_fit(solved, network, fit)))


def _has_suspects(solved: SolvedState) -> bool:
    return len(solved.assessment.reliability.suspects) > 0


def _snoop_with_variances(plain: SolvedState) -> tuple[SolvedState, State | None]:
    """One round of data snooping under estimated sigmas: the solution with them, and the state for the next round."""
    if plain.has_wrong_setting:
        return plain, None
    has_shared_cause = bool(shared_causes(plain.causes))
    if has_shared_cause and (reduced := drop_cause(plain)):  # before it swells the variances
        return plain, reduced
    solved = plain
    if not plain.assessment.gross_errors:
        try:
            solved = estimate_variances(plain)
        except UnsolvableError:  # a blunder may be the cause, and the given sigmas can find it
            if not _has_suspects(plain):
                raise
    if _has_suspects(solved):
        return solved, drop_next(solved)
    return solved, None if has_shared_cause else _drop_masked_outliers(solved)


def _drop_masked_outliers(solved: SolvedState) -> State | None:
    """Drop the blunders that pass their own tests by swelling their group's variance together.

    A robust fit finds them.
    """
    try:
        robust = fit_robustly(solved)
    except UnsolvableError:
        return None
    if not robust.assessment.is_robust:
        return None
    tests = robust.assessment.reliability
    state = solved.state.with_diagnostics(*robust.diagnostics)
    rejected = tests.gross  # after a robust fit, these are the rows without weight
    return state.drop(rejected, tests.statistics[rejected], tests.estimated_errors[rejected])


def _doubts_of_robust_fit(plain: SolvedState, network: Network, fit: RobustFit) -> Iterator[Diagnostic]:
    """Caveats where the fit had to guess, or may have smoothed over a mistake that several observations share."""
    for rejected, other in fit.inseparable_pairs[:MAX_NAMED]:
        yield messages.REJECTED_AS_GUESS(observation=network.describe(rejected), other=network.describe(other))
    if not fit.rejected.any():
        return
    for cause in shared_causes(plain.assessment.explanation.causes):
        # The cause is dealt with if the fit rejected every observation that it puts out by `RUINED` sigmas or more.
        harmless = np.abs(cause.row_errors) < RUINED * network.observations.sigma[cause.rows]  # False if not known
        is_removed = cause.located and cause.kind not in SYSTEMATIC and fit.rejected[cause.rows[~harmless]].all()
        if not is_removed:
            yield messages.HIDDEN_BY_ROBUST_FIT(cause=describe_causes([cause]))
