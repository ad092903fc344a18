"""Scenes of a truss."""

from dataclasses import replace

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.checks import rows_of
from normal.common.errors import InputError
from normal.common.names import Names
from truss import Truss, TrussResult
from trussnet.render import shapes
from trussnet.render.scene import (
    BLUE,
    DIVERGING,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    RED,
    RISING,
    Lines,
    Scale,
    Scene,
    View,
    redundancy_scale,
)
from trussnet.render.summary import counted, figure
from trussnet.reports.truss.units import TrussUnits, heading, with_unit

PLAIN = ("forces", "deformed", "utilisation", "redundancy", "ellipsoids")
SHOWS = (*PLAIN, "limit", "buckling", "modes", "curve")
BY_CASE = SHOWS[:3]
MOST_LOADS = 600  # arrows; more would hide the bars


def lacking(result: TrussResult, show: str, case: str | None = None) -> str:
    """What the model would need for this picture; nothing if it can be drawn."""
    model = result.model
    if show == "curve":
        return "" if result.cases and (model.large or model.limit) else "a load case, and --large or --limit"
    if show in ("limit", "buckling", "modes"):
        if not getattr(model, show):
            return f"--{show}"
        return "" if len(modes_of(result, View(show, case))[0]) else "a case that has one"
    if show in BY_CASE and not result.cases:
        return "a load case"
    if show in ("deformed", "ellipsoids") and np.isnan(result.model.weights).any():
        return "E and area, or a stiffness, for every bar"
    return (
        "a strength or an inertia for the bars" if show == "utilisation" and np.isnan(result.utilisation).all() else ""
    )


def default_show(result: TrussResult, case: str | None = None) -> str:
    shows = "limit", "buckling", "modes", "forces", "ellipsoids", "redundancy"
    return next(show for show in shows if not lacking(result, show, case))


def shown_case(result: TrussResult, view: View) -> int:
    """The row of the chosen case, or else of the one that governs what is shown."""
    if not result.cases:
        return case_row((), view.case) or 0
    if view.show in ("limit", "buckling", "curve") and (result.model.limit or result.model.buckling):
        linear = result.model.buckling and (view.show == "buckling" or not result.model.limit)
        factors = result.buckling_factors[:, 0] if linear else result.limit_factors
        return case_row(result.cases, view.case, int(np.argsort(factors, kind="stable")[0])) or 0
    if view.show in ("redundancy", "ellipsoids") and result.tangent_case:
        return case_row(result.cases, result.tangent_case if view.case is None else view.case) or 0
    values = (
        result.displacements
        if view.show in ("deformed", "curve")
        else result.utilisation
        if view.show == "utilisation"
        else result.forces
    )
    worst = np.nan_to_num(np.abs(values)).reshape(len(result.cases), -1).max(axis=1).argmax()
    return case_row(result.cases, view.case, int(worst)) or 0


def truss_scene(result: TrussResult, view: View) -> Scene:
    show = view.show or default_show(result, view.case)
    view = replace(view, show=show) if show in ("limit", "buckling", "modes") else view
    model, case = result.model, shown_case(result, view)
    scene = bare_truss(model)
    if show in ("limit", "buckling", "modes"):
        return _mode(scene, result, view)
    if view.mode is not None:
        raise InputError("--mode chooses among buckling or vibration modes; add --show buckling or --show modes")
    result = result.tangent(result.cases[case]) if result.cases else result
    bars, segments = np.arange(len(model.bars)), model.coordinates[model.ends]
    if show == "forces":
        forces = np.where(result.zero_force[case], 0.0, result.forces[case])
        top = float(np.abs(forces).max()) or 1.0
        label = heading("force", model.force_unit) + ", tension positive"
        scene.title, scene.scale = "Bar forces", Scale(label, DIVERGING, -top, top)
        scene.note = f"From {figure(forces.min())} to {with_unit(forces.max(), model.force_unit)}".replace("-", "−")
        slack, widths = result.slack[case], 1.2 + 2.0 * (np.abs(forces) / top) ** 0.7
        scene.add_lines(bars[slack], Lines(segments[slack], "slack", GREY, 0.8, True))
        scene.add_lines(bars[~slack], Lines(segments[~slack], values=forces[~slack], width=widths[~slack]))
    elif show == "deformed":
        _deformed(scene, result.displacements[case], view, model.length_unit)
    elif show == "utilisation":
        used = result.utilisation[case]
        known = ~np.isnan(used)
        scene.title, scene.scale = "Utilisation", Scale("utilisation", RISING, 0.0, 1.0, RED)
        scene.note = f"Up to {np.nanmax(used):.2f}, in bar {model.bars[np.nanargmax(used)]}"
        scene.add_lines(bars[~known], Lines(segments[~known], "not checked", PALE, dashed=True))
        scene.add_lines(
            bars[known], Lines(segments[known], values=used[known], width=1.2 + 1.6 * used[known].clip(max=1))
        )
    elif show == "redundancy":
        spare, critical = ~result.critical, result.critical
        scene.title, scene.note = "Redundancy of the bars", f"Degree of static indeterminacy: {result.indeterminacy:,}"
        scene.scale = redundancy_scale(result.redundancy) if spare.any() else None
        scene.add_lines(bars[spare], Lines(segments[spare], values=result.redundancy[spare], width=1.9))
        scene.add_lines(
            bars[critical], Lines(segments[critical], "critical: its loss leaves a mechanism", RED, 1.5, True)
        )
    else:
        scene.title = "Deformation " + ("ellipses" if model.dim == 2 else "ellipsoids")
        scene.note = "The bounds of each node's displacement under all loads with [pvv] = 1"
        scene.add_lines(bars, Lines(segments, colour=GREY if len(bars) < 400 else PALE, width=0.8))
        if len(bars) >= 400:  # the dots of the nodes would cover the smaller ellipsoids
            scene.marks = [marks for marks in scene.marks if marks.label]
        add_ellipsoids(scene, result, view)
    if show in BY_CASE:
        scene.title += f", case {result.cases[case]}"
        if show != "deformed":
            add_loads(scene, result, case)
    elif result.tangent_case:
        scene.title += f", in the state of case {result.tangent_case}"
    return scene


def modes_of(result: TrussResult, view: View) -> tuple[Floats, Floats]:
    """The factors or frequencies that a view chooses among, and their shapes."""
    if view.show == "modes":
        result = result if view.case is None else result.tangent(view.case)
        values, shapes = result.frequencies, result.mode_shapes
    elif view.show == "limit":
        values, shapes = (array[[shown_case(result, view)]] for array in (result.limit_factors, result.limit_shapes))
    else:
        row = shown_case(result, view)
        values, shapes = result.buckling_factors[row], result.buckling_shapes[row]
    return values[~np.isnan(values)], shapes


def _mode(scene: Scene, result: TrussResult, view: View) -> Scene:
    values, shapes = modes_of(result, view)
    row = view.mode_among(len(values))
    if view.show == "modes":
        loaded = f", under case {view.case}" * (view.case is not None and result.model.large)
        scene.title = f"Vibration mode {row + 1}{loaded}"
        note = with_unit(values[row], TrussUnits(result.model).frequency)
    else:
        scene.title = "Loss of stability" if view.show == "limit" else f"Buckling mode {row + 1}"
        scene.title += f", case {result.cases[shown_case(result, view)]}"
        note = f"At {figure(values[row])} times the case"
    scene.note = f"{note}; the size of the shape is arbitrary"
    scene.distort(shapes[row], view)
    return scene


def bare_truss(model: Truss) -> Scene:
    """The nodes and supports."""
    scene = Scene("", model.nodes, model.coordinates, model.ends)
    supports, held = model.supports, model.fixed.sum(axis=1)
    springs = np.zeros(len(held), bool)
    springs[supports.nodes[~np.isnan(supports.stiffness)]] = True
    np.add.at(held, supports.nodes[np.isnan(supports.stiffness)], 1)
    scene.add_marks(held == 0, size=0.8)
    scene.add_marks(held >= model.dim, "pinned", "triangle", fill=INK, size=1.9)
    scene.add_marks((held > 0) & (held < model.dim), "roller", "triangle", size=1.9)
    scene.add_marks(springs, "spring", "diamond", size=1.4)
    scene.ranks = 1.0 * ((held > 0) | springs)
    scene.measure_lengths(model.length_unit)
    return scene


def add_ellipsoids(scene: Scene, result: TrussResult, view: View) -> None:
    ellipsoids, word = result.ellipsoids, "ellipse" if scene.dim == 2 else "ellipsoid"
    majors, unit = ellipsoids.semi_axes[:, 0], TrussUnits(result.model).ellipsoid
    factor = scene.magnified(word + "s", majors, scene.room_for(majors), view, ORANGE, unit)
    scene.add_ovals(factor * ellipsoids.roots(), f"unit deformation {word}", ORANGE)


def add_loads(scene: Scene, result: TrussResult, case: int) -> None:
    loads = result.loads[case]
    sizes = norms(loads)
    if not sizes.any():
        return
    rows = np.flatnonzero(sizes > 1e-3 * sizes.max())
    label = f"load, up to {with_unit(sizes.max(), result.model.force_unit)}"
    if len(rows) > MOST_LOADS:
        label += f" ({MOST_LOADS} largest of {counted(len(rows), 'load')})"
        rows = np.argpartition(-sizes, MOST_LOADS)[:MOST_LOADS]
    reach = min((0.6 if len(rows) < 100 else 0.4) * scene.room, 0.2 * shapes.extent(scene.places))
    scene.add_arrows(scene.places[rows], loads[rows] * (reach / sizes.max()), label, GREEN)


def _deformed(scene: Scene, displacements: Floats, view: View, unit: str) -> None:
    moved = np.nan_to_num(displacements)
    sizes, ends = norms(moved), scene.ends
    factor = scene.magnified("displacements", sizes, 0.06 * shapes.extent(scene.places), view, BLUE, unit)
    scene.title = "Deformed shape"
    scene.note = f"Up to {with_unit(sizes.max(), unit)}, at node {scene.names[sizes.argmax()]}"
    scene.lines.append(Lines(scene.places[ends], "unloaded", PALE, 0.8))
    scene.places = scene.places + factor * moved
    scene.scale = Scale(heading("displacement", unit), RISING, 0.0, float(sizes.max()) or 1.0)
    scene.add_lines(
        np.arange(len(ends)), Lines(scene.places[ends], colour=GREY, width=1.5, values=sizes[ends].mean(axis=1))
    )
    scene.ranks = sizes


def case_row(cases: Names, case: str | None, default: int = 0) -> int | None:
    """None if there is no load case."""
    if case is None:
        return default if cases else None
    if not cases:
        raise InputError(f"there is no load case here, so {case!r} cannot be chosen; leave the case out")
    return int(rows_of([case], cases, "case")[0])
