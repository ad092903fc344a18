"""What a person is told of a solved truss."""

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.names import Names, pick
from normal.common.wording import quote_names
from truss import TrussResult
from truss.messages import solution_caveats
from truss.results.result import Scatter
from trussnet.render.summary import SHOWN, Listing, counted, figures, largest, vectors, written
from trussnet.reports.truss import reactions
from trussnet.reports.truss.units import TrussUnits, heading, with_unit


def is_rated(result: TrussResult) -> bool:
    """Whether any bar has a utilisation."""
    return not np.isnan(result.utilisation).all()


def bracing(result: TrussResult) -> list[str]:
    """What every check of a plane truss takes for granted."""
    if result.normal_axis is None:
        return []
    return [
        "Every node is taken as braced out of the plane; a compressed chord without such bracing buckles sideways "
        "at a lower load."
    ]


def _checks(result: TrussResult, confirmed: bool) -> list[str]:
    """The bar that governs. Approval needs every check on every bar, and forces that are beyond doubt."""
    model = result.model
    case, bar = np.unravel_index(np.nanargmax(result.utilisation), result.utilisation.shape)
    worst = result.utilisation[case, bar]
    over = int((result.utilisation > 1).any(axis=0).sum())
    wants = ("stress, for want of a strength or an area", "buckling, for want of an inertia or E")
    gaps = [
        f"NOT CHECKED for {want}: {counted(int(bars.sum()), item)} ({quote_names(pick(model.bars, bars), 5)})."
        for bars, want, item in zip(result.unchecked_bars, wants, ("bar", "compressed bar"), strict=True)
        if bars.any()
    ]
    approval = "" if gaps or solution_caveats(result.diagnostics) or not confirmed else " No bar is above 1."
    return [
        f"{'Of the checks made, bar' if gaps else 'Bar'} {model.bars[bar]!r} governs: utilisation {worst:.2f} by "
        f"{'stress' if result.stress_utilisation[case, bar] >= worst else 'buckling'} in case {result.cases[case]!r}."
        + (f" OVERLOADED: {counted(over, 'bar')} above 1." if over else approval),
        *gaps,
    ]


def verdict(result: TrussResult, without: Names, of_stability: list[str], confirmed: bool) -> list[str]:
    """Unless the input is `confirmed` to have counted whole, nothing is approved."""
    model = result.model
    units = TrussUnits(result.model)
    lines = [f"DOUBTFUL: {doubt}." for doubt in solution_caveats(result.diagnostics)]
    if is_rated(result):
        lines += _checks(result, confirmed)
    lines += of_stability
    if is_rated(result) or model.large or model.limit or model.buckling:
        lines += bracing(result)
    lines += reactions.uplift(result)
    if result.cases:
        case, bar = np.unravel_index(np.abs(result.forces).argmax(), result.forces.shape)
        force = result.forces[case, bar]
        lines.append(
            f"Largest force: {with_unit(force, units.force)} ({'compression' if force < 0 else 'tension'}) in bar "
            f"{model.bars[bar]!r}, case {result.cases[case]!r}."
        )
        if not np.isnan(reach := norms(result.displacements)).all():
            case, node = np.unravel_index(np.nanargmax(reach), reach.shape)
            lines.append(
                f"Largest displacement: {with_unit(reach[case, node], units.length)} at node {model.nodes[node]!r}, "
                f"case {result.cases[case]!r}."
            )
    added = f", and {units.mass(model.mass.sum())} at the nodes" if model.mass.any() else ""
    statics = (
        f"statically indeterminate to degree {result.indeterminacy:,}"
        if result.indeterminacy
        else "statically determinate"
    )
    if result.mechanisms:
        statics = f"a mechanism that its forces stiffen, with {counted(result.indeterminacy, 'state')} of self-stress"
    lines.append(
        f"{'Plane' if model.dim == 2 else 'Spatial'} truss of {counted(int(result.used.sum()), 'node')} and "
        f"{counted(len(model.bars), 'bar')}, {statics}"
        + (f", with {counted(len(model.ties), 'tie')}" if len(model.ties) else "")
        + (f", free with {counted(result.defect, 'rigid motion')}" if result.defect else "")
        + (f", without bar {quote_names(without)}" if without else "")
        + ("." if np.isnan(result.mass) else f"; mass {units.mass(result.mass)}{added}.")
    )
    if model.large:
        lines.append("Equilibrium holds in the displaced shape.")
    if model.takes and result.cases:
        slack = [
            (name, pick(model.bars, bars)) for name, bars in zip(result.cases, result.slack, strict=True) if bars.any()
        ]
        lines += [f"Slack in case {name!r}: {quote_names(bars)}." for name, bars in slack[:6]] or ["No bar is slack."]
        lines += [f"Bars are slack in {counted(len(slack) - 6, 'further case')}."] * (len(slack) > 6)
    if result.tangent_case and len(result.cases) > 1:
        lines.append(
            f"Ellipsoids, redundancy and critical bars are those of the state in case {result.tangent_case!r}."
        )
    critical = pick(model.bars, result.critical)
    if len(critical) == len(model.bars):
        lines.append("Every bar is critical: the loss of any one leaves a mechanism.")
    else:
        lines.append(f"Critical bars, whose loss leaves a mechanism: {quote_names(critical) or 'none'}.")
        if result.nonlinear:
            lines[-1] += " Another's loss may slacken a bar or cost stability; --without tells."
    if not result.cases:
        lines.append("There is no load case.")
    elif idle := pick(model.bars, result.zero_force.all(axis=0) & ~result.slack.all(axis=0)):
        lines.append(f"Without force in any case: {quote_names(idle)}.")
    return lines


def listings(result: TrussResult, scatter: Scatter | None, tolerance: float | None) -> list[Listing]:
    model = result.model
    units = TrussUnits(result.model)
    found = []
    if result.cases:
        found += [_bars(result), _displacements(result), _reactions(result)]
        if len(result.cases) > 1 and result.supported.any():
            found.append(reactions.envelope_listing(result, SHOWN))
        tied = np.isin(np.arange(len(model.nodes)), model.ties.nodes)
        found += (
            [_vectors(result, "Largest forces of ties", "f{}", result.constraint_forces, tied)] if tied.any() else []
        )
        found += [_cases(result), _losses(result)]
    rows = largest(np.where(result.ellipsoids.semi_axes[:, 0] > 0, result.ellipsoids.semi_axes[:, 0], np.nan), 5)
    sizes = dict(zip("abc", map(figures, result.ellipsoids.semi_axes[rows].T), strict=False))
    title = heading("Softest nodes: semi-axes of the unit deformation ellipsoid", units.ellipsoid)
    found.append(Listing(title, {"node": pick(model.nodes, rows), **sizes}, int(result.used.sum()), ("node",)))
    if scatter:
        nodes = largest(scatter.ellipsoids.semi_axes[:, 0], 5)
        bars = largest(scatter.forces, 5)
        title = f"With length errors of {tolerance:g} {units.length}".rstrip() + ": "
        sizes = dict(zip("abc", map(figures, scatter.ellipsoids.semi_axes[nodes].T), strict=False))
        sigmas = {"bar": pick(model.bars, bars), "sigma": figures(scatter.forces[bars])}
        found.append(
            Listing(
                heading(title + "scatter of nodes", units.length),
                {"node": pick(model.nodes, nodes), **sizes},
                int(result.used.sum()),
                ("node",),
            )
        )
        found.append(Listing(title + "scatter of forces", sigmas, len(model.bars), ("bar",)))
    return list(map(units.labelled, found))


def _bars(result: TrussResult) -> Listing:
    model = result.model
    sizes = np.nan_to_num(result.utilisation, nan=-1.0) if is_rated(result) else np.abs(result.forces)
    bars = largest(sizes.max(axis=0))
    cases = sizes[:, bars].argmax(axis=0)
    columns = {
        "bar": pick(model.bars, bars),
        "from": pick(model.nodes, model.ends[bars, 0]),
        "to": pick(model.nodes, model.ends[bars, 1]),
        "case": pick(result.cases, cases),
        "force": figures(result.forces[cases, bars]),
        "stress": figures(result.stresses[cases, bars]),
        **({"utilisation": written(result.utilisation[cases, bars], ".3f")} if is_rated(result) else {}),
        "redundancy": _redundancy(result, cases, bars),
    }
    title = "Most utilised bars" if is_rated(result) else "Largest bar forces, tension positive"
    return Listing(title, columns, len(model.bars), ("bar", "from", "to", "case"))


def _redundancy(result: TrussResult, cases: Ints, bars: Ints) -> list[str]:
    states = map(result.tangent, pick(result.cases, cases))
    return written([state.redundancy[bar] for state, bar in zip(states, bars, strict=True)], ".3f")


def _vectors(result: TrussResult, title: str, form: str, values: Floats, among: Bools) -> Listing:
    sizes = np.where(among, norms(values), np.nan)
    nodes = largest(sizes.max(axis=0), 5)
    cases = sizes[:, nodes].argmax(axis=0)
    columns = {"node": pick(result.model.nodes, nodes), "case": pick(result.cases, cases)}
    return Listing(title, columns | vectors(form, values[cases, nodes]), int(np.sum(among)), ("node", "case"))


def _displacements(result: TrussResult) -> Listing:
    moving = result.used & ~result.model.fixed.all(axis=1)
    return _vectors(result, "Largest displacements", "u{}", result.displacements, moving)


def _reactions(result: TrussResult) -> Listing:
    return _vectors(result, "Largest reactions", "r{}", result.reactions, result.supported)


def _cases(result: TrussResult) -> Listing:
    rows = largest(np.nan_to_num(result.strain_energy))
    columns = {
        "case": pick(result.cases, rows),
        "strain energy": figures(result.strain_energy[rows]),
        "m0": figures(result.m0[rows]),
        "out of balance": written(result.equilibrium_residual[rows], ".0e"),
    }
    return Listing("Cases", columns, len(result.cases), ("case",))


def _losses(result: TrussResult) -> Listing:
    shares = result.loss_energy / np.where(result.strain_energy > 0, result.strain_energy, np.inf)[:, None].clip(
        max=1e300
    )
    spared = np.isfinite(result.loss_energy).all(axis=0) & ~result.slack.all(axis=0)
    bars = largest(np.where(spared, shares.max(axis=0), np.nan), 5)
    columns = {
        "bar": pick(result.model.bars, bars),
        "case": pick(result.cases, shares[:, bars].argmax(axis=0)),
        "redundancy": _redundancy(result, shares[:, bars].argmax(axis=0), bars),
        "added strain energy": written(shares[:, bars].max(axis=0), ".1%"),
    }
    among = "by the tangent states" if result.nonlinear else "of those that can be spared"
    return Listing(f"Bars whose loss would hurt most, {among}", columns, 0, ("bar", "case"))
