"""The sentences that sum up an adjusted network.

They open the terminal's summary and the HTML page, in this order: the global test, the reasons for a poor fit, what
that means for the coordinates, what was left out, and the size of the network. Capitals mark what must not be missed.
The summary says that no observation is suspect only if nothing puts that in doubt.
"""

import numpy as np

from geodesy import Adjustment, messages
from geodesy.quality.reliability import GlobalTest
from normal.common.diagnostics import Diagnostic, Severity
from normal.common.options import option
from normal.common.wording import count_of
from trussnet.render.formatting import format_number
from trussnet.reports.adjustment import causes, earth, estimates, excluded
from trussnet.reports.adjustment.causes import DO_NOT_USE, place_in_brackets
from trussnet.reports.adjustment.columns import AdjustmentSubject

NO_SUSPECT = "No observation is suspect."
NO_CONTROLLED_SUSPECT = "No controlled observation is suspect."
NOT_CLEARED = "No single observation fails its own test, which does not clear any of them."

# The codes of the caveats under which `NO_SUSPECT` would mislead.
OUTLIER_CAVEATS = {
    messages.DROPPED_AS_GUESS.code,
    messages.REJECTED_AS_GUESS.code,
    messages.HIDDEN_BY_ROBUST_FIT.code,
    messages.HIDDEN_BY_VARIANCES.code,
    messages.ODD_COLLIMATION.code,
}
RATIO_DECIMALS = 3
MOST_DECIMALS = 15  # that a float has


def weight_check(result: Adjustment) -> float:
    """Return Σp/P, which must equal the unknowns less the defect.

    p is an observation's weight, and P that of its adjusted value; p/P is 1 minus its redundancy number.
    """
    return float((1 - result.redundancy).sum())


def summary_lines(subject: AdjustmentSubject) -> list[str]:
    """Write the summary."""
    result = subject.result
    lines = [_global_test_line(result), *_explanation_lines(result), *_outlier_lines(subject)]
    lines += excluded.summary_lines(result)
    uncontrolled = int(result.reliability.uncontrolled.sum())
    if result.dof and uncontrolled:
        lines.append(f"Uncontrolled, so that no error can show: {count_of(uncontrolled, 'observation')}.")
    return [*lines, *earth.summary_lines(result), *estimates.summary_lines(result), _size_line(result)]


def _global_test_line(result: Adjustment) -> str:
    """State the outcome of the global test, or why there is none."""
    network, test = result.network, result.global_test
    if result.plan:
        return "Plan: the precision and reliability to expect, from the a priori sigmas."
    if not result.dof:
        return "No redundancy: nothing checks the observations, and the ellipsoids are a priori."
    if any(not np.isnan(component.factor) for component in result.variance_components.values()):
        return "Global test: not applicable, since the sigmas were estimated from the residuals."
    sigma0 = format_number(result.sigma0_aposteriori)
    if test is None:
        return f"Sigma0 is {sigma0} a posteriori, with equal weights."
    failure = "FAILED" if test.ratio > test.upper else "failed on the low side, as the fit is better than the sigmas"
    outcome = "passed" if test.passed else failure
    decimals = _decimals_for(test)
    ratio, lower, upper = (f"{value:.{decimals}f}" for value in (test.ratio, test.lower, test.upper))
    return (
        f"Global test: {outcome} (sigma0 ratio {ratio}, critical values {lower} and {upper} at "
        f"{100 * network.confidence:g} %). Sigma0 is {sigma0} a posteriori and {network.sigma0:g} a priori."
    )


def _decimals_for(test: GlobalTest) -> int:
    """Return the usual number of decimals, or more if a failed ratio would look equal to its critical value."""
    if test.passed:
        return RATIO_DECIMALS
    limit = test.upper if test.ratio > test.upper else test.lower
    for decimals in range(RATIO_DECIMALS, MOST_DECIMALS + 1):
        if round(test.ratio, decimals) != round(limit, decimals):
            return decimals
    return RATIO_DECIMALS


def _fits_badly(result: Adjustment) -> bool:
    """Tell whether the global test fails because the residuals are too large."""
    test = result.global_test
    return test is not None and test.ratio > test.upper


def _other_caveats(result: Adjustment) -> list[Diagnostic]:
    """Return the caveats, apart from those that repeat the diagnosis of a misfit."""
    caveats = [diagnostic for diagnostic in result.diagnostics if diagnostic.severity == Severity.CAVEAT]
    return [caveat for caveat in caveats if caveat.code not in messages.MISFIT_CODES]


def _explanation_lines(result: Adjustment) -> list[str]:
    """Give the diagnosis of a misfit, the suspect groups of observations, and the other caveats."""
    diagnosis = result.diagnosis
    group_lines = causes.summary_lines(result)
    lines = []
    if diagnosis and not (group_lines and diagnosis.from_causes):  # else the groups' sentences say the same
        lines.append(f"{'Why' if _fits_badly(result) else 'But'}: {diagnosis.text}.")
    return [*lines, *group_lines, *(f"But: {caveat.message}." for caveat in _other_caveats(result))]


def _outlier_lines(subject: AdjustmentSubject) -> list[str]:
    """Say whether the coordinates can be used, and name the worst suspect. The gravest finding decides."""
    result = subject.result
    suspects = result.reliability.suspects
    cause = result.diagnosis.cause if result.diagnosis else None
    if cause == "reading":  # the input was read by a wrong convention
        return [f"{DO_NOT_USE}; correct the input and adjust again."]
    if causes.has_suspect_group(result):
        return [causes.advice(result)]
    # An "unlocated" blunder is in one of several observations. A large one has bent the whole network.
    has_large_blunder = cause in ("blunder", "unlocated") and causes.is_far_out(result)
    if result.distorted or has_large_blunder:
        remedy = f"correct that observation, or drop it with {option('snoop')}"
        if cause == "unlocated":
            remedy = "check these observations in the field book"
        return [f"{DO_NOT_USE}; {remedy}{place_in_brackets(result, suspects[:1])}."]
    if result.rejected.any():
        return _robust_lines(subject)
    if len(suspects):
        return [f"{count_of(len(suspects), 'suspect')}; the worst is {_describe_worst(subject)}."]
    return _no_suspect_lines(result)


def _describe_worst(subject: AdjustmentSubject) -> str:
    """Name the worst suspect, with its place in the input and its estimated error."""
    tests = subject.result.reliability
    row = int(tests.suspects[0])
    place = place_in_brackets(subject.result, tests.suspects[:1])
    error = subject.error_units.format_error(row, tests.estimated_errors[row])
    return f"the {subject.network.describe(row)}{place}, with an estimated error of {error}"


def _robust_lines(subject: AdjustmentSubject) -> list[str]:
    """Count the suspects that a robust fit rejected, which come first, and those that kept their weight."""
    tests = subject.result.reliability
    rejected = int(subject.result.rejected.sum())
    kept = tests.suspects[rejected:]
    lines = [
        f"The robust fit gives no weight to {count_of(rejected, 'suspect')}; the worst is {_describe_worst(subject)}."
    ]
    if len(kept):
        lines.append(
            f"Suspect too, but not clearly enough to lose any weight: {count_of(len(kept), 'observation')}, the "
            f"worst being the {subject.network.describe(int(kept[0]))}."
        )
    return lines


def _no_suspect_lines(result: Adjustment) -> list[str]:
    """Say that no observation fails its test, unless the tests mean nothing or something puts them in doubt."""
    if _fits_badly(result):
        return [NOT_CLEARED]
    may_hide_outliers = any(caveat.code in OUTLIER_CAVEATS for caveat in _other_caveats(result))
    has_no_tests = result.plan or result.dof <= 1  # with one degree of freedom, all statistics are equal
    is_in_doubt = result.diagnosis or may_hide_outliers or result.network.caveats
    if has_no_tests or is_in_doubt:
        return []
    return [NO_CONTROLLED_SUSPECT if result.reliability.uncontrolled.any() else NO_SUSPECT]


def _size_line(result: Adjustment) -> str:
    """Count the points, observations and unknowns, and give the check of the weights."""
    network = result.network
    points = count_of(int(network.observed.any(axis=1).sum()), "point")
    observations = count_of(len(network.observations), "observation")
    rank = result.unknowns - result.defect
    return (
        f"{points}, {observations}, {count_of(result.unknowns, 'unknown')}, datum defect {result.defect}, "
        f"{count_of(result.dof, 'degree')} of freedom. "
        f"Check: observed over adjusted weights, p/P, sum to {weight_check(result):,.4f} for a rank of {rank:,}."
    )
