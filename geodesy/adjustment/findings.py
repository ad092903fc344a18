"""The last stage: collect the diagnostics of the final solution, from its record and from all the checks.

*Gross errors* are blunders so large that they distort the network, and linear tests no longer hold.
"""

from collections.abc import Iterator

import numpy as np

from geodesy import messages
from geodesy.adjustment.state import SolvedState
from geodesy.diagnostics.ambiguous_faces import check_half_turns, check_odd_collimation
from geodesy.diagnostics.curved_earth import check_curved_earth
from geodesy.diagnostics.duplicate_points import find_duplicate_points
from geodesy.diagnostics.flat_earth import check_flat_earth_approximation
from geodesy.diagnostics.warnings import check_datum, check_faces, check_tolerance, check_weights
from geodesy.estimation.additional_parameters import PARAMETERS
from geodesy.model.kinds import Kind
from geodesy.quality.blunders.causes import describe_causes, is_grouped, with_alternatives
from normal.common.diagnostics import Diagnostic
from normal.common.names import pick
from normal.common.wording import quote_names

# More outliers than both of these are no slips of a crew, but the sign of a wrong model.
MAX_PLAUSIBLE_OUTLIERS = 4
MAX_PLAUSIBLE_OUTLIER_SHARE = 0.25


def collect_diagnostics(solved: SolvedState) -> Iterator[Diagnostic]:
    """All diagnostics, those on the input and on the misfit first."""
    assessment = solved.assessment
    is_measured = not (assessment.plan or assessment.network.linear)
    is_distorted = assessment.gross_errors or assessment.misnamed or solved.has_wrong_setting
    yield from solved.state.diagnostics
    yield from assessment.solution.diagnostics
    yield from assessment.solution.factor.diagnostics()
    yield from _explain_misfit(solved)
    yield from solved.diagnostics
    if is_measured:
        yield from _check_assumptions(solved)
    yield from _check_estimates(solved)
    yield from _list_left_out(solved)
    yield from check_faces(assessment)
    yield from check_weights(assessment)
    yield from check_datum(assessment)
    if is_measured and not is_distorted:  # in a distorted network, large misclosures are no news
        yield from check_tolerance(assessment)
    yield from find_duplicate_points(assessment.network, assessment.solution.coordinates)
    if is_measured:
        yield from _report_tests(solved)


def _report_tests(solved: SolvedState) -> Iterator[Diagnostic]:
    """The outcome of the global test and of the tests of single observations, and the outliers that were removed."""
    assessment, dropped = solved.assessment, solved.state.dropped
    network, test = assessment.network, assessment.global_test
    if test and test.ratio > test.upper:
        yield messages.GLOBAL_TEST_FAILED(ratio=test.ratio, limit=test.upper)
    elif test and test.ratio < test.lower:
        yield messages.FIT_TOO_GOOD(ratio=test.ratio, limit=test.lower)
    suspects = assessment.reliability.suspects
    is_rejected = assessment.rejected[suspects]
    for template, rows in (
        (messages.SUSPECTS, suspects[~is_rejected]),
        (messages.OBSERVATIONS_REJECTED, suspects[is_rejected]),
    ):
        if len(rows):
            yield template(rows=rows, count=len(rows), observation=network.describe(int(rows[0])))
    if dropped:  # they are no rows of the result's network, so the diagnostic has none
        first = solved.state.input_network.describe(dropped[0].index)
        yield messages.OBSERVATIONS_DROPPED(count=len(dropped), observation=first)


def _explain_misfit(solved: SolvedState) -> Iterator[Diagnostic]:
    """The diagnosis, or the causes. It is a caveat if the coordinates themselves are wrong."""
    diagnosis, gross = solved.diagnosis, solved.assessment.gross_errors
    if diagnosis and diagnosis.cause == "reading":
        yield messages.WRONG_CONVENTION(text=diagnosis.text)
    elif diagnosis and gross:
        yield messages.GROSS_ERRORS(rows=gross.rows, text=diagnosis.text)
    elif diagnosis and diagnosis.cause == "unknown":
        yield messages.UNEXPLAINED_MISFIT(text=diagnosis.text)
    elif any(map(is_grouped, solved.causes)):
        yield messages.SUSPECT_GROUP(rows=solved.causes[0].rows, text=describe_causes(solved.causes))
    elif diagnosis and diagnosis.cause == "sigmas":
        yield messages.SIGMAS_TOO_SMALL(text=diagnosis.text)
    elif diagnosis:
        yield messages.SUSPECT_OBSERVATION(rows=solved.assessment.reliability.suspects[:1], text=diagnosis.text)


def _check_assumptions(solved: SolvedState) -> Iterator[Diagnostic]:
    """The caveats that no statistical test can dispel."""
    assessment = solved.assessment
    network, solution, test = assessment.network, assessment.solution, assessment.global_test
    collimation = assessment.face_errors.get(Kind.DIRECTION)
    names_reset = any(one.kind == "circle-reset" for cause in solved.causes for one in with_alternatives(cause))
    if collimation and not names_reset:
        yield from check_odd_collimation(network, collimation)
    if solution.equations.second_face.any():
        yield from check_half_turns(network, solution.factor.redundancy)
    outliers = len(solved.state.dropped) + int(assessment.rejected.sum())
    if outliers > max(MAX_PLAUSIBLE_OUTLIERS, MAX_PLAUSIBLE_OUTLIER_SHARE * len(network.observations)):
        yield messages.TOO_MANY_OUTLIERS(count=outliers, fate="rejected" if assessment.is_robust else "dropped")
    if network.curved:
        yield from check_curved_earth(network)
    else:
        yield from check_flat_earth_approximation(network, solution, test is not None and test.ratio <= test.upper)


def _check_estimates(solved: SolvedState) -> Iterator[Diagnostic]:
    """The parameters and variance components that were asked for, and that the network cannot give."""
    state = solved.state
    for name in state.options.estimate:
        if name not in state.parameters.estimable:
            yield messages.PARAMETER_NOT_ESTIMABLE(name=name, requirement=PARAMETERS[name].requirement)
    if "refraction" in state.parameters.estimable and not state.network.curved:
        yield messages.REFRACTION_ON_FLAT_EARTH()
    groups = [name for name, component in solved.variance_components.items() if np.isnan(component.factor)]
    if groups:
        subject = f"group {quote_names(groups)}" if len(groups) == 1 else f"each of the groups {quote_names(groups)}"
        yield messages.VARIANCE_NOT_ESTIMABLE(subject=subject, groups=tuple(groups))


def _list_left_out(solved: SolvedState) -> Iterator[Diagnostic]:
    """Nothing is left out in silence."""
    given, skipped = solved.state.input_network, solved.state.skipped
    unobserved = pick(given.points, ~given.observed.any(axis=1))
    if unobserved:
        yield messages.UNOBSERVED_POINTS(points=unobserved)
    if len(skipped.observations):
        names = quote_names(skipped.points) or "none"
        yield messages.SKIPPED(points=skipped.points, count=len(skipped.observations), names=names)
