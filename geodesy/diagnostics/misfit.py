"""Why an adjustment fits badly, in words."""

from dataclasses import dataclass, field

import numpy as np

from geodesy.diagnostics.conventions import Misreading, find_mirror_image, find_misreading, find_wrong_control
from geodesy.earth.positions import in_metres
from geodesy.estimation.gauss_newton import Iterated
from geodesy.estimation.restarts import is_distorted, misfit, tried
from geodesy.model.formulas import FORMULAS
from geodesy.model.network import AXES_SEEN, Network
from geodesy.model.observations import ANGULAR, COORDINATES, LENGTHS, RADIANS, Kind, wrap_angle
from geodesy.quality.blunders.causes import MOST_NAMED, error_text, statement
from geodesy.quality.blunders.identification import Explanation
from geodesy.quality.gross_errors import FITS, Blunders
from geodesy.quality.reliability import GlobalTest, Reliability
from normal.common.arrays import Floats, Ints
from normal.common.names import Names

BADLY = 1.5  # the ratio of σ₀ from which on a failed global test is explained
MISREAD = 4.0  # and from which on a wrong convention may be the cause


@dataclass(frozen=True)
class Diagnosis:
    cause: str  # "blunder", "unlocated" (a blunder in one of several), "reading", "sigmas" or "unknown"
    text: str
    _likeliest: int = field(default=-1, repr=False)  # of the observations that an unlocated blunder may be in
    _by_causes: bool = field(default=False, repr=False)  # the text is that of the result's causes


def diagnosed(
    network: Network,
    solution: Iterated,
    test: GlobalTest | None,
    tests: Reliability,
    gross: Blunders | None,
    explanation: Explanation,
    readings: bool = True,
) -> Diagnosis:
    """For a network whose global test fails badly. Other `readings` cost an adjustment each, so they come last."""
    ratio = misfit(solution)
    explained = explanation.fits
    if explanation.grouped:
        # A wrong unit or kind of observation may look like a scale, or like a point that has moved.
        kinds = {one.kind for cause in explanation.causes for one in cause._rivals}
        doubtful = bool(kinds & {"scale", "refraction", "fixed-point"})
        if readings and ratio > MISREAD and (doubtful or not explained) and explanation.dof:
            found, readings = find_misreading(network, solution), False
            if found and found.misfit < max(explanation.misfit, FITS):
                return misread(found)
        if explanation.misfit < max(BADLY, ratio / 2) or np.isinf(explanation.misfit):
            return _of_causes(explanation)
    # What the ratio of σ₀ would be without each observation, if all were linear.
    dof, linear = solution.factor.dof, gross.linear if gross else solution
    gains = tests._normalised**2
    left = (misfit(linear) ** 2 * dof - gains).clip(min=0)
    rows = gross.rows if gross else np.array([left.argmin()])
    after = misfit(gross.clean) if gross else float(np.sqrt(left.min() / max(dof - 1, 1)))
    blunder = bool(gross) or after < ratio / 2 or (after < (test.upper if test else 0) and len(tests.suspects) > 0)
    if not blunder and explained and explanation.misfit < BADLY:
        return _of_causes(explanation)
    if readings and not blunder and (mirror := mirrored(network, solution)):
        return mirror
    if readings and not explained and (ratio > MISREAD or not test):
        sure = blunder and after < FITS and len(rows) == 1 and dof > 4
        if not sure and (found := find_misreading(network, solution)):
            alike = "fixed point" in found.readings[0] and len(rows) == 1  # then both are one fault
            if not blunder or found.misfit < (after / 2 if alike else max(after, FITS)):
                return misread(found)
    if blunder:
        rivals = np.flatnonzero((left < left[rows[0]] + 4 * max(after, 1) ** 2) & (len(rows) == 1))
        rivals = rivals[rivals != rows[0]]
        if gross:  # the linear tests know nothing of circles that do not meet
            fits = [(rest := tried(network.without(row))) and not is_distorted(rest) for row in rivals[:8, None]]
            rivals = rivals[:8][np.array(list(map(bool, fits)), bool)]
        errors = gross.errors if gross else tests.estimated_errors[rows]
        clean = gross.clean if gross else solution
        doubtful = bool(gross) and len(rows) == 1 and len(rivals) > 0
        control = find_wrong_control(network, solution) if doubtful else None
        others = control.readings if control and control.misfit < max(1.2 * after, 1) else ()
        if len(rivals) or others:
            return _unlocated(
                network, np.r_[rows, rivals], np.r_[errors, tests.estimated_errors[rivals]], clean, others
            )
        return Diagnosis("blunder", blunders_text(network, rows, errors, clean))
    return of_sigmas(network, solution, tests)


def _of_causes(explanation: Explanation) -> Diagnosis:
    causes = explanation.causes
    text, first = statement(causes), causes[0]
    if not all(cause._located for cause in causes):
        return Diagnosis("unlocated", text, int(first.rows[0]), True)
    return Diagnosis("reading" if first.kind == "fixed-point" else "blunder", text, _by_causes=True)


def mirrored(network: Network, solution: Iterated) -> Diagnosis | None:
    """For a network that fits well."""
    found = find_mirror_image(network, solution)
    opening = "the solution lies far from the provisional coordinates, which fit "
    return Diagnosis("reading", opening + ", or ".join(found.readings)) if found else None


def misread(found: Misreading) -> Diagnosis:
    verb = "fit" if found.misfit < FITS else "fit far better"
    text = f"the observations {verb} {', or '.join(found.readings)}: the ratio of sigma0 is then {found.misfit:.2f}"
    return Diagnosis("reading", text)


def _unlocated(network: Network, rows: Ints, errors: Floats, clean: Iterated, control: Names) -> Diagnosis:
    """A slip of the pen that fits only one of the rivals makes it the likeliest."""
    slips = [_slip(network, row, error, clean) for row, error in zip(rows[:50].tolist(), errors.tolist(), strict=False)]
    order = sorted(range(len(slips)), key=lambda at: not slips[at])
    named = [f"the {network.describe(rows[at])}" + (slips[at] and f" ({slips[at][2:]})") for at in order[:MOST_NAMED]]
    named += [f"one of {len(rows) - MOST_NAMED} more"] if len(rows) > MOST_NAMED else []
    text = f"there is a blunder, but too little redundancy to tell where: in {', or '.join(named)}"
    return Diagnosis("unlocated", text + ("; or all fit " + ", or ".join(control)) * bool(control), int(rows[order[0]]))


def blunders_text(network: Network, rows: Ints, errors: Floats, clean: Iterated) -> str:
    parts = [
        f"the {network.describe(row)} is {error_text(network, row, error)}{_slip(network, row, error, clean)}"
        for row, error in zip(rows[:MOST_NAMED].tolist(), errors.tolist(), strict=False)
    ]
    parts += [f"and {len(rows) - MOST_NAMED} more"] if len(rows) > MOST_NAMED else []
    return ("a blunder: " if len(rows) == 1 else f"{len(rows)} blunders: ") + "; ".join(parts)


def _slip(network: Network, row: int, error: float, clean: Iterated) -> str:
    """The slip of the pen that would make just this error, if there is one."""
    table = network.observations
    kind, value = Kind(table.kind[row]), float(table.value[row])
    angular = kind in ANGULAR
    reach = 5 * float(np.clip(misfit(clean), 1, FITS) * table.sigma[row])
    if not abs(error) > 20 * reach:
        return ""

    def near(values: Floats) -> Ints:
        gaps = values - (value - error)
        return np.flatnonzero(np.abs(wrap_angle(gaps) if angular else gaps) < reach)

    slips = {"with the decimal point slipped": value * 10.0 ** np.r_[-3:0, 1:4]}
    slips["with the sign reversed" if not angular else "in the other sense"] = np.array([-value])
    if angular:
        slips["in the other face"] = np.array([value + np.pi])
        slips["with gon and degrees confused"] = value * np.array([0.9, 1 / 0.9])
    size = RADIANS.get(table.units[row], 1.0) if table.units else 1.0
    digits = f"{value / size:.5f}"
    pairs = [i for i in range(len(digits) - 1) if digits[i : i + 2].isdigit()]
    swaps = [digits[:i] + digits[i + 1] + digits[i] + digits[i + 2 :] for i in pairs]
    slips["with two digits swapped"] = size * np.array(swaps, float)
    for words, values in slips.items():
        if len(near(values)):
            return f", as if typed {words}" if words.startswith("with") else f", as if read {words}"
    if kind in COORDINATES or (network.curved and kind not in LENGTHS + ANGULAR):
        return ""
    places = in_metres(network, clean.coordinates)[:, AXES_SEEN[kind, : network.dim]]
    sights = (places - places[table.start[row]])[:, None]
    seen = FORMULAS[Kind.AZIMUTH if kind == Kind.ANGLE else kind](sights, network.compass)[0]
    others = near(value + seen[table.end[row]] - seen)
    return f", as if its target were {network.points[others[0]]!r}" if len(others) == 1 else ""


def of_sigmas(network: Network, solution: Iterated, tests: Reliability) -> Diagnosis:
    """Sigmas that are too small raise all residuals alike, where blunders raise a few."""
    kinds, sizes = network.observations.kind, tests._normalised
    used = ~tests.uncontrolled & (solution.factor.weights.diagonal > 0)
    factors = {}
    for kind in np.unique(kinds[used]).tolist():
        mine = sizes[(kinds == kind) & used]
        factor = float(np.sqrt(np.mean(mine**2)))
        if np.median(mine) > 0.4 * factor:  # it is 0.67 under the normal law
            factors[Kind(kind).label] = factor
    ratio, worst = misfit(solution), max(factors.values(), default=0.0)
    if is_distorted(solution) or worst < 0.7 * ratio or np.isnan(network.observations.sigma[0]):
        return Diagnosis(
            "unknown",
            "no single blunder or convention explains the misfit; look for several blunders, worst residual first",
        )
    named = [label for label, factor in factors.items() if factor > worst / 2]
    whose, factor = (
        (f" of the kind {' and '.join(named)}", worst) if len(named) < len(set(kinds.tolist())) else ("", ratio)
    )
    text = f"the sigmas{whose} are too small, by a factor of about {float(f'{factor:.2g}'):g}"
    text = f"{text}, even beside the suspects" if len(tests.suspects) else f"no observation stands out, so {text}"
    return Diagnosis("sigmas", text)
