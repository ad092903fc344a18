"""The sentences that sum up a solved truss, the most important first.

They open the terminal's summary and the HTML page. Capitals mark what must not be missed. A truss is approved only if
every bar had every check, and no caveat puts the input or the forces in doubt.
"""

import numpy as np

from normal.common.arrays import norms
from normal.common.names import Names, pick
from normal.common.options import for_caller
from normal.common.wording import count_of, quote_names
from truss import TrussResult
from truss.messages import solution_caveats
from trussnet.render.formatting import format_quantity
from trussnet.reports.truss import reactions
from trussnet.reports.truss.columns import is_rated
from trussnet.reports.truss.units import TrussUnits

APPROVAL = "No bar is above 1."
BRACING_ASSUMED = (
    "Every node is taken as braced out of the plane; a compressed chord without such bracing buckles sideways at a "
    "lower load."
)
MOST_UNCHECKED_NAMES = 5  # bars named in a sentence on missing checks
MOST_SLACK_CASES = 6  # cases whose slack bars get a sentence each


def summary_lines(result: TrussResult, without: Names, stability_lines: list[str], input_confirmed: bool) -> list[str]:
    """Write the summary. `without` names lost bars, and `input_confirmed` is false if some input was not used."""
    model = result.model
    lines = [f"DOUBTFUL: {caveat}." for caveat in solution_caveats(result.diagnostics)]
    rated = is_rated(result)
    if rated:
        lines += _utilisation_lines(result, input_confirmed)
    lines += stability_lines
    if rated or model.large or model.limit or model.buckling:
        lines += bracing_lines(result)
    if result.cases:
        lines += reactions.uplift_lines(result)
        lines += _extreme_lines(result)
    lines.append(_describe_truss(result, without))
    if model.large:
        lines.append("Equilibrium holds in the displaced shape.")
    # `model.behaviour` is empty unless some bar takes only tension or only compression, and so can go slack.
    if model.behaviour and result.cases:
        lines += _slack_lines(result)
    return lines + _redundancy_lines(result) + _zero_force_lines(result)


def bracing_lines(result: TrussResult) -> list[str]:
    """State what every check of a plane truss takes for granted."""
    # `normal_axis` is the axis at right angles to a plane truss, and None for a spatial truss.
    return [] if result.normal_axis is None else [BRACING_ASSUMED]


def _utilisation_lines(result: TrussResult, input_confirmed: bool) -> list[str]:
    """Name the bar that governs, say whether any is overloaded, and list the checks that could not be made."""
    case, bar = np.unravel_index(np.nanargmax(result.utilisation), result.utilisation.shape)
    utilisation = result.utilisation[case, bar]
    check = "stress" if result.stress_utilisation[case, bar] >= utilisation else "buckling"
    gaps = _unchecked_lines(result)
    opening = "Of the checks made, bar" if gaps else "Bar"
    line = (
        f"{opening} {result.model.bars[bar]!r} governs: utilisation {utilisation:.2f} by {check} in case "
        f"{result.cases[case]!r}."
    )
    overloaded = int((result.utilisation > 1).any(axis=0).sum())
    if overloaded:
        line += f" OVERLOADED: {count_of(overloaded, 'bar')} above 1."
    elif input_confirmed and not gaps and not solution_caveats(result.diagnostics):
        line += " " + APPROVAL
    return [line, *gaps]


def _unchecked_lines(result: TrussResult) -> list[str]:
    """Name the bars that lack the data for the check of stress, or of buckling."""
    checks = (
        ("stress, for want of a strength or an area", "bar"),
        ("buckling, for want of an inertia or E", "compressed bar"),
    )
    lines = []
    for unchecked, (check, noun) in zip(result.unchecked_bars, checks, strict=True):
        names = pick(result.model.bars, unchecked)
        if names:
            quoted = quote_names(names, MOST_UNCHECKED_NAMES)
            lines.append(f"NOT CHECKED for {check}: {count_of(len(names), noun)} ({quoted}).")
    return lines


def _extreme_lines(result: TrussResult) -> list[str]:
    """State the largest force, and the largest displacement if the bars have stiffnesses."""
    model = result.model
    case, bar = np.unravel_index(np.abs(result.forces).argmax(), result.forces.shape)
    force = result.forces[case, bar]
    sense = "compression" if force < 0 else "tension"
    lines = [
        f"Largest force: {format_quantity(force, model.force_unit)} ({sense}) in bar {model.bars[bar]!r}, "
        f"case {result.cases[case]!r}."
    ]
    distances = norms(result.displacements)
    if not np.isnan(distances).all():
        case, node = np.unravel_index(np.nanargmax(distances), distances.shape)
        distance = format_quantity(distances[case, node], model.length_unit)
        lines.append(f"Largest displacement: {distance} at node {model.nodes[node]!r}, case {result.cases[case]!r}.")
    return lines


def _describe_truss(result: TrussResult, without: Names) -> str:
    """State the truss's size, its degree of indeterminacy and its mass."""
    model = result.model
    nodes = count_of(int(result.used.sum()), "node")
    bars = count_of(len(model.bars), "bar")
    parts = [f"{'Plane' if model.dim == 2 else 'Spatial'} truss of {nodes} and {bars}", _describe_statics(result)]
    if len(model.constraints):
        parts.append(f"with {count_of(len(model.constraints), 'constraint')}")
    if result.defect:
        parts.append(f"free with {count_of(result.defect, 'rigid motion')}")
    if without:
        parts.append(f"without bar {quote_names(without)}")
    line = ", ".join(parts)
    if not np.isnan(result.mass):
        units = TrussUnits(model)
        line += f"; mass {units.mass(result.mass)}"
        if model.nodal_mass.any():
            line += f", and {units.mass(model.nodal_mass.sum())} at the nodes"
    return line + "."


def _describe_statics(result: TrussResult) -> str:
    """Say whether the truss is determinate, indeterminate, or a stiffened mechanism."""
    if result.mechanisms:
        return f"a mechanism that its forces stiffen, with {count_of(result.indeterminacy, 'state')} of self-stress"
    if result.indeterminacy:
        return f"statically indeterminate to degree {result.indeterminacy:,}"
    return "statically determinate"


def _slack_lines(result: TrussResult) -> list[str]:
    """Name the tension-only and compression-only bars that are slack, case by case."""
    cases = np.flatnonzero(result.slack.any(axis=1)).tolist()
    if not cases:
        return ["No bar is slack."]
    lines = [
        f"Slack in case {result.cases[case]!r}: {quote_names(pick(result.model.bars, result.slack[case]))}."
        for case in cases[:MOST_SLACK_CASES]
    ]
    if len(cases) > MOST_SLACK_CASES:
        lines.append(f"Bars are slack in {count_of(len(cases) - MOST_SLACK_CASES, 'further case')}.")
    return lines


def _redundancy_lines(result: TrussResult) -> list[str]:
    """Name the critical bars, and the case whose tangent stiffness they belong to."""
    lines = []
    if result.tangent_case and len(result.cases) > 1:
        lines.append(
            f"Ellipsoids, redundancy and critical bars are those of the state in case {result.tangent_case!r}."
        )
    critical = pick(result.model.bars, result.critical)
    if len(critical) == len(result.model.bars):
        return [*lines, "Every bar is critical: the loss of any one leaves a mechanism."]
    line = f"Critical bars, whose loss leaves a mechanism: {quote_names(critical) or 'none'}."
    if result.nonlinear:
        test = for_caller(python="result.without(bar)", command="--without")
        line += f" The loss of another bar may slacken one or cost stability; check that with {test}."
    return [*lines, line]


def _zero_force_lines(result: TrussResult) -> list[str]:
    """Name the zero-force bars, apart from those that are always slack."""
    if not result.cases:
        return ["There is no load case."]
    idle = pick(result.model.bars, result.zero_force.all(axis=0) & ~result.slack.all(axis=0))
    return [f"Without force in any case: {quote_names(idle)}."] if idle else []
