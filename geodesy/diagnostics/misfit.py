"""Diagnose why an adjustment fits badly: a blunder, a wrong convention, or sigmas that are too small.

Explanations that cost nothing come first, since each convention or fixed point that is tried costs an adjustment. A
*ratio* here is always σ₀ a posteriori over σ₀ a priori, which is about 1 in a network that fits. A *setting* is a
convention, a unit or a fixed point. A network is *distorted* if its residuals are too large for linear tests; its
*gross errors* were then found by adjusting without them. The `explanation` holds the causes that linear tests found,
and is `grouped` if one of them spoils several observations. A `brief` assessment is one of a later round of data
snooping.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodesy.diagnostics.booking_errors import describe_blunders, find_booking_error
from geodesy.diagnostics.control_points import find_wrong_control
from geodesy.diagnostics.conventions import ConventionFinding, find_mirror_image, find_wrong_convention
from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.estimation.restarts import is_distorted, try_solve
from geodesy.model.kinds import Kind
from geodesy.model.network import Network
from geodesy.quality.assessment import Assessment
from geodesy.quality.blunders.causes import describe_causes, with_alternatives
from geodesy.quality.blunders.identification import MIN_DOF_LEFT, Explanation
from geodesy.quality.blunders.wording import MAX_NAMED
from geodesy.quality.reliability import FITTING_RATIO, Reliability, normalised_residuals
from normal.common.arrays import Floats, Ints
from normal.common.names import Names

POOR_RATIO = 1.5  # from which on a failed global test is explained; below it, the sigmas are merely optimistic
CONVENTION_RATIO = 4.0  # from which on a wrong convention may be the cause
EXPLAINED_SHARE = 0.5  # an explanation must bring the ratio down to this share, unless the network then fits
INSEPARABLE = 4.0  # in χ², or two sigmas: an observation that explains within this of the worst may be the blunder
MAX_RIVALS_TRIED = 8  # each costs an adjustment
MAX_SLIPS_SOUGHT = 50  # each costs a pass over the points
NORMAL_SHAPE = 0.4  # the least median of residuals over their root mean square; it is 0.67 under the normal law
MAIN_SHARE = 0.7  # of the ratio, that the scatter of some kind must reach for its sigmas to be blamed
MIMICS_CONVENTION = {"scale", "refraction", "fixed-point"}  # causes that a wrong unit or kind of observation resembles


@dataclass(frozen=True)
class Diagnosis:
    """Why the observations fit badly.

    Attributes
    ----------
    cause : str
        "blunder"; "unlocated" for a blunder in one of several observations; "reading" for a wrong convention or fixed
        point; "sigmas"; or "unknown".
    text : str
        The same in words, with the observations or settings concerned.
    likeliest_row : int
        The likeliest observation of an unlocated blunder, and else −1.
    from_causes : bool
        Whether the text is that of the result's `causes`.
    """

    cause: str
    text: str
    likeliest_row: int = field(default=-1, repr=False)
    from_causes: bool = field(default=False, repr=False)


class _Blunders(NamedTuple):
    """The gross errors, or else the one observation that would explain most."""

    rows: Ints
    errors: Floats  # (rows,)
    ratio_without: float
    explain_misfit: bool
    squares_without: Floats  # (observations,) [pvv]/σ₀² without each one, if all were linear


def diagnose(assessment: Assessment) -> Diagnosis | None:
    """None if the network fits, and lies where its provisional coordinates say."""
    network, solution, test = assessment.network, assessment.solution, assessment.global_test
    if assessment.plan or network.linear:
        return None
    fails_test = test is not None and test.ratio > max(test.upper, POOR_RATIO)
    if assessment.is_robust:
        return _blame_sigmas(network, solution, assessment.reliability) if fails_test else None
    if assessment.gross_errors or fails_test or (test is None and is_distorted(solution)):
        return _diagnose_poor_fit(assessment)
    return None if assessment.brief else _blame_mirror_image(network, solution)


def find_wrong_setting(
    network: Network, parameters: Names, solution: GaussNewtonSolution | None
) -> ConventionFinding | None:
    """A wrong convention, or else a fixed point that is too wrong for the linear tests to have found it."""
    finding = find_wrong_convention(network, parameters, solution)
    if not finding and (not solution or is_distorted(solution)):
        return find_wrong_control(network, parameters, solution)
    return finding


def blame_setting(finding: ConventionFinding) -> Diagnosis:
    """The diagnosis that a convention or a fixed point is wrong."""
    verb = "fit" if finding.sigma0_ratio < FITTING_RATIO else "fit far better"
    outcome = f"the ratio of sigma0 is then {finding.sigma0_ratio:.2f}"
    return Diagnosis("reading", f"the observations {verb} {', or '.join(finding.texts)}: {outcome}")


def _diagnose_poor_fit(assessment: Assessment) -> Diagnosis:
    """Weigh the explanations: a shared mistake, single blunders, a wrong setting, and last the sigmas."""
    network, solution, explanation = assessment.network, assessment.solution, assessment.explanation
    # In a later round of data snooping, the settings were tried before; only a distortion may have hidden one.
    try_settings = not assessment.brief or is_distorted(solution)
    if try_settings and _group_may_be_setting(explanation, solution.sigma0_ratio):
        try_settings = False
        finding = find_wrong_setting(network, solution.equations.parameters, solution)
        if finding and finding.sigma0_ratio < max(explanation.sigma0_ratio, FITTING_RATIO):
            return blame_setting(finding)
    if explanation.grouped and _explains_most(explanation, solution.sigma0_ratio):
        return _blame_causes(explanation)

    blunders = _find_blunders(assessment)
    if not blunders.explain_misfit and explanation.fits and explanation.sigma0_ratio < POOR_RATIO:
        return _blame_causes(explanation)  # several small blunders
    if try_settings and (diagnosis := _prefer_setting(assessment, blunders)):
        return diagnosis
    if blunders.explain_misfit:
        return _blame_blunders(assessment, blunders)
    return _blame_sigmas(network, solution, assessment.single_tests)


def _group_may_be_setting(explanation: Explanation, ratio: float) -> bool:
    """Whether a shared mistake that was identified is doubtful enough to try the settings first."""
    if not explanation.grouped or ratio <= CONVENTION_RATIO or not explanation.dof:
        return False
    kinds = {candidate.kind for cause in explanation.causes for candidate in with_alternatives(cause)}
    return bool(kinds & MIMICS_CONVENTION) or not explanation.fits


def _explains_most(explanation: Explanation, ratio: float) -> bool:
    """Reused names have no ratio of their own: they are given only if the network fits without them."""
    return bool(
        np.isinf(explanation.sigma0_ratio) or explanation.sigma0_ratio < max(POOR_RATIO, EXPLAINED_SHARE * ratio)
    )


def _find_blunders(assessment: Assessment) -> _Blunders:
    """What single observations can explain."""
    tests, test, gross = assessment.single_tests, assessment.global_test, assessment.gross_errors
    dof = assessment.solution.factor.dof
    squares_without = (assessment.linear_solution.sigma0_ratio**2 * dof - normalised_residuals(tests) ** 2).clip(min=0)
    if gross:
        return _Blunders(gross.rows, gross.errors, gross.clean.sigma0_ratio, True, squares_without)
    rows = np.array([squares_without.argmin()])
    ratio_without = float(np.sqrt(squares_without.min() / max(dof - 1, 1)))
    would_pass = test is not None and ratio_without < test.upper and len(tests.suspects) > 0
    explains = would_pass or ratio_without < EXPLAINED_SHARE * assessment.solution.sigma0_ratio
    return _Blunders(rows, tests.estimated_errors[rows], ratio_without, explains, squares_without)


def _prefer_setting(assessment: Assessment, blunders: _Blunders) -> Diagnosis | None:
    """A wrong convention or fixed point, if it explains the misfit better than the blunders do."""
    network, solution = assessment.network, assessment.solution
    if not blunders.explain_misfit and (mirror := _blame_mirror_image(network, solution)):
        return mirror
    if assessment.explanation.fits or (assessment.global_test and solution.sigma0_ratio <= CONVENTION_RATIO):
        return None
    is_single = blunders.explain_misfit and len(blunders.rows) == 1
    if is_single and blunders.ratio_without < FITTING_RATIO and solution.factor.dof >= MIN_DOF_LEFT:
        return None
    finding = find_wrong_setting(network, solution.equations.parameters, solution)
    if not finding:
        return None
    if is_single and finding.about_control:  # a point and its one observation are the same fault, so it must do better
        limit = EXPLAINED_SHARE * blunders.ratio_without
    else:
        limit = max(blunders.ratio_without, FITTING_RATIO)
    return blame_setting(finding) if not blunders.explain_misfit or finding.sigma0_ratio < limit else None


def _blame_blunders(assessment: Assessment, blunders: _Blunders) -> Diagnosis:
    """Name the blunders; or, if one blunder may as well be elsewhere, all places where it may be."""
    network, solution, gross = assessment.network, assessment.solution, assessment.gross_errors
    clean = gross.clean if gross else solution
    rivals = _find_rivals(assessment, blunders)
    if not len(rivals):
        return Diagnosis("blunder", describe_blunders(network, blunders.rows, blunders.errors, clean))
    rows = np.r_[blunders.rows, rivals]
    errors = np.r_[blunders.errors, assessment.single_tests.estimated_errors[rivals]]
    text, likeliest = _describe_unlocated(network, rows, errors, clean)
    return Diagnosis("unlocated", text, likeliest)


def _find_rivals(assessment: Assessment, blunders: _Blunders) -> Ints:
    """The other observations that would explain the misfit as well as a single blunder does."""
    if len(blunders.rows) > 1:
        return blunders.rows[:0]
    squares, blunder = blunders.squares_without, blunders.rows[0]
    rivals = np.flatnonzero(squares < squares[blunder] + INSEPARABLE * max(blunders.ratio_without, 1) ** 2)
    rivals = rivals[rivals != blunder]
    if not assessment.gross_errors:
        return np.asarray(rivals)
    # The linear tests know nothing of circles that do not meet, so each rival is tried.
    parameters = assessment.solution.equations.parameters
    sound = []
    for row in rivals[:MAX_RIVALS_TRIED].tolist():
        rest = try_solve(assessment.network.without(np.array([row])), parameters)
        if rest and not is_distorted(rest):
            sound.append(row)
    return np.array(sound, np.intp)


def _describe_unlocated(network: Network, rows: Ints, errors: Floats, clean: GaussNewtonSolution) -> tuple[str, int]:
    """List the candidates for one blunder, and give the likeliest: the first that a slip of the pen would explain."""
    candidates = zip(rows[:MAX_SLIPS_SOUGHT].tolist(), errors.tolist(), strict=False)
    slips = {row: find_booking_error(network, row, error, clean) for row, error in candidates}
    ranked = sorted(slips, key=lambda row: not slips[row])
    texts = [f"the {network.describe(row)}" + (f" ({slips[row]})" if slips[row] else "") for row in ranked[:MAX_NAMED]]
    if len(rows) > MAX_NAMED:
        texts.append(f"one of {len(rows) - MAX_NAMED} more")
    return f"there is a blunder, but too little redundancy to tell where: in {', or '.join(texts)}", ranked[0]


def _blame_causes(explanation: Explanation) -> Diagnosis:
    """The diagnosis that these identified mistakes are at fault."""
    causes = explanation.causes
    text = describe_causes(causes)
    if not all(cause.located for cause in causes):
        return Diagnosis("unlocated", text, likeliest_row=int(causes[0].rows[0]), from_causes=True)
    return Diagnosis("reading" if causes[0].kind == "fixed-point" else "blunder", text, from_causes=True)


def _blame_mirror_image(network: Network, solution: GaussNewtonSolution) -> Diagnosis | None:
    """The diagnosis that the provisional coordinates follow another convention than the observations, if they do."""
    finding = find_mirror_image(network, solution)
    if not finding:
        return None
    opening = "the solution lies far from the provisional coordinates, which fit"
    return Diagnosis("reading", f"{opening} {', or '.join(finding.texts)}")


def _blame_sigmas(network: Network, solution: GaussNewtonSolution, tests: Reliability) -> Diagnosis:
    """Sigmas that are too small raise all residuals of a kind alike, where blunders raise a few."""
    kinds = network.observations.kind
    sizes = normalised_residuals(tests)
    tested = ~tests.uncontrolled & (solution.factor.weights.diagonal > 0)
    factors = {}  # by how much the sigmas are too small, for each kind whose residuals look normal
    for kind in np.unique(kinds[tested]).tolist():
        of_kind = sizes[(kinds == kind) & tested]
        factor = float(np.sqrt(np.mean(of_kind**2)))
        if np.median(of_kind) > NORMAL_SHAPE * factor:
            factors[Kind(kind).label] = factor
    worst = max(factors.values(), default=0.0)
    if is_distorted(solution) or worst < MAIN_SHARE * solution.sigma0_ratio or not network.observations.has_sigmas:
        text = "no single blunder or convention explains the misfit; look for several blunders, worst residual first"
        return Diagnosis("unknown", text)
    blamed = [label for label, factor in factors.items() if factor > worst / 2]
    if len(blamed) < len(np.unique(kinds)):
        subject = f"the sigmas of the kind {' and '.join(blamed)}"
        factor = worst
    else:
        subject, factor = "the sigmas", solution.sigma0_ratio
    text = f"{subject} are too small, by a factor of about {float(f'{factor:.2g}'):g}"
    if len(tests.suspects):
        return Diagnosis("sigmas", f"{text}, even beside the suspects")
    return Diagnosis("sigmas", f"no observation stands out, so {text}")
