"""The diagnostics that a solved truss can carry: their codes, severities and wording.

A warning is something to check. A caveat means that the result may be wrong, so that no summary approves it. Fields
such as `{bars}` and `{cases}` take names that are already quoted.
"""

from collections.abc import Iterable

from normal.common.diagnostics import Diagnostic, Severity, Template, warnings_of

# The model

UNUSED_NODES = Template("unused-nodes", Severity.WARNING, "left out, with no bar and no load: {points}")
BARS_OVERLOADED = Template(
    "bars-overloaded",
    Severity.FAILURE,
    "bars with a utilisation above 1: {count}; the worst is {bar!r} at {worst:.2f}",
)
SOLVED_IN_PLANE = Template(
    "solved-in-plane",
    Severity.WARNING,
    "every node has the same {axis} and no load acts along it, so the truss was solved in its plane; nothing holds "
    "it across that plane",
)
STATICS_ONLY = Template(
    "statics-only",
    Severity.WARNING,
    "displacements and ellipsoids need E and area, or a stiffness, for every bar; the forces and reactions follow "
    "from statics alone",
)
PRESTRESS_SIGN = Template(
    "prestress-sign",
    Severity.WARNING,
    "the prestress of bar {bars} has the sign that the bar cannot take, so it starts with a gap; tension is positive",
)
PRESTRESS_TOO_LARGE = Template(
    "prestress-too-large",
    Severity.WARNING,
    "the prestress of bar {bars} is far more than the bar can bear; give a force, not a stress",
)
UNCOMBINED_CASES = Template(
    "uncombined-cases",
    Severity.CAVEAT,
    "no combination holds the loads of case {cases}, so they were checked only by themselves; correct the name, or "
    "put each into a combination, if need be one of its own",
)
SIMILAR_COMBINATIONS = Template(
    "similar-combinations",
    Severity.CAVEAT,
    "the combinations {combinations} may be meant as one; spell them alike, or give them clearly different names",
)

# The plausibility of small displacements

_NEAR_MECHANISM_ADVICE = (
    "so forces and displacements depend on the last digits of the coordinates; check them, or add a bar"
)
COLLINEAR_BARS = Template(
    "collinear-bars",
    Severity.CAVEAT,
    "the truss is nearly a mechanism at node {node!r}{others}: only a kink of {angle:.1g} rad between its bars holds "
    "it along {direction}, " + _NEAR_MECHANISM_ADVICE,
)
FORCE_AMPLIFICATION = Template(
    "force-amplification",
    Severity.CAVEAT,
    "the truss is nearly a mechanism at node {points}: in case {case!r} the forces reach {amplification:,.0f} times "
    "the largest load, " + _NEAR_MECHANISM_ADVICE,
)
LARGE_ROTATIONS = Template(
    "large-rotations",
    Severity.CAVEAT,
    "in case {case!r} the ends of bar {bar!r} move against each other by {rotation:.2g} times its length, which is "
    "beyond small displacements; check the units, and whether the truss is nearly a mechanism, or solve it with "
    "{option:large}",
)
NEAR_LIMIT_LOAD = Template(
    "near-limit-load",
    Severity.CAVEAT,
    "case {case!r} is near instability{others}: the truss loses stability at {factor:.4g} times this load, which "
    "small displacements do not show; {option:large} gives the true forces",
)
PAST_LIMIT_LOAD = Template(
    "past-limit-load",
    Severity.CAVEAT,
    "case {case!r} is past instability{others}: the truss loses stability at {factor:.4g} times this load, which "
    "small displacements do not show",
)
LIKELY_INSTABILITY = Template(
    "likely-instability",
    Severity.CAVEAT,
    "case {case!r} is {nearness} instability{others}: the truss buckles or snaps through at roughly {factor:.2g} "
    "times this load, which small displacements do not show; {option:limit} finds the factor, and {option:large} the "
    "forces",
)
STABLE_BUCKLING = Template(
    "stable-buckling",
    Severity.CAVEAT,
    "case {case!r} is {nearness} instability{others}: the truss bends far out of shape at roughly {factor:.2g} times "
    "this load, which small displacements do not show; {option:large} gives the true forces",
)

# Slack bars and large displacements

SWITCHED_TO_LARGE = Template(
    "switched-to-large",
    Severity.WARNING,
    "as drawn the truss is a mechanism, which only {cause} stiffens, so it was solved with large displacements",
)
MECHANISM_WITHOUT_LOAD = Template(
    "mechanism-without-load",
    Severity.WARNING,
    "without load the truss is a mechanism; only the forces of each case stiffen it",
)
_ONE_WAY = (
    "in case {case!r} nothing stops node {points} along {direction}, for bar {bars} has next to no force and would "
    "only go slack; "
)
ONE_WAY_MECHANISM = Template("one-way-mechanism", Severity.WARNING, _ONE_WAY + "no load that way could be carried")
TOPPLING = Template("toppling", Severity.CAVEAT, _ONE_WAY + "the truss could topple at once, whatever its limit")
FREE_PLAY = Template(
    "free-play",
    Severity.WARNING,
    "in case {cases} the slack bars leave play: node {nodes} can move until a bar tightens, and so has no ellipsoid. "
    "The forces are exact; the displacements are one choice within the play",
)
LEANING = Template(
    "leaning",
    Severity.WARNING,
    "in case {cases} the bracing goes slack, and the truss leans until some of it tightens; it may as well lean to "
    "another side",
)
UNBALANCED_WHEN_DISPLACED = Template(
    "unbalanced-when-displaced",
    Severity.CAVEAT,
    "in case {cases} the loads no longer balance in the displaced shape, so the free truss would turn; forces of up "
    "to {force:.2g} hold it",
)

# Buckling and vibration

BUCKLING_INCOMPLETE = Template(
    "buckling-incomplete",
    Severity.WARNING,
    "the search for buckling factors in case {cases} did not converge; some may be missing",
)
CABLES_SLACKEN = Template(
    "cables-slacken",
    Severity.WARNING,
    "in case {cases} cables would lose their tension, from about {factor:.3g} times the load; the buckling factors "
    "take them to stay taut, so go by {option:limit}",
)
FREQUENCIES_INCOMPLETE = Template(
    "frequencies-incomplete", Severity.WARNING, "the search for frequencies did not converge; some may be missing"
)
NO_FREQUENCIES = Template(
    "no-frequencies",
    Severity.WARNING,
    "without load there are no frequencies: some nodes have play, or no mass can move",
)
FEWER_FREQUENCIES = Template(
    "fewer-frequencies", Severity.WARNING, "the masses can move in only {count} ways, so there are no more frequencies"
)
MASSLESS_BARS = Template(
    "massless-bars", Severity.WARNING, "bar {bars} has no density or no area, and so no mass in the frequencies"
)
UNSTRESSED_CABLES = Template(
    "unstressed-cables",
    Severity.WARNING,
    "bar {bars} takes one sign only and has no prestress; it counts in full in the frequencies, which are too high "
    "if it goes slack as the truss vibrates",
)

_INPUT_CODES = {UNCOMBINED_CASES.code, SIMILAR_COMBINATIONS.code}


def input_caveats(diagnostics: Iterable[Diagnostic]) -> tuple[str, ...]:
    """Return the messages of the caveats on input that may not have counted as it was meant to."""
    return warnings_of(diagnostic for diagnostic in diagnostics if diagnostic.code in _INPUT_CODES)


def solution_caveats(diagnostics: Iterable[Diagnostic]) -> tuple[str, ...]:
    """Return the messages of the other caveats, which call the forces themselves into question."""
    caveats = (diagnostic for diagnostic in diagnostics if diagnostic.severity == Severity.CAVEAT)
    return warnings_of(caveat for caveat in caveats if caveat.code not in _INPUT_CODES)
