"""The pictures of a solved truss, as scenes and graphs that any drawing library can show.

`truss_scene` starts from the nodes and supports, and adds the bars as the view asks: coloured by force, utilisation or
redundancy, displaced, or with the nodes' ellipsoids. `views.py` chooses the picture and its load case. Widths of lines
and sizes of marks are relative to the usual ones.
"""

from dataclasses import replace

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.errors import InputError
from normal.common.options import option
from normal.common.wording import count_of, format_direction
from truss import Truss, TrussResult
from trussnet.render import shapes
from trussnet.render.formatting import format_heading, format_number, format_quantity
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
    Graph,
    Lines,
    Scale,
    Scene,
    Trace,
    View,
    redundancy_scale,
)
from trussnet.reports.truss.units import TrussUnits
from trussnet.reports.truss.views import CASE_SHOWS, SHAPE_SHOWS, default_show, modes_of, shown_case

MOST_LOADS = 600  # arrows; more would hide the bars
MANY_LOADS = 100  # from here on the arrows are drawn shorter
LEAST_LOAD = 1e-3  # of the largest; a smaller load gets no arrow
MANY_BARS = 400  # from here on, dark bars and the nodes' dots would cover the ellipsoids
DISPLACEMENT_SHARE = 0.06  # of the truss's extent: the size to which the largest displacement is magnified
FAR_LIMIT = 30  # on a graph that reaches this load factor, a line at the factor 1 would lie on the axis


def truss_scene(result: TrussResult, view: View) -> Scene:
    """Build the picture that the view asks for, or the default one."""
    show = view.show or default_show(result, view.case)
    scene = bare_truss(result.model)
    if show in SHAPE_SHOWS:
        _add_mode_shape(scene, result, replace(view, show=show))
        return scene
    case = shown_case(result, view)
    if view.mode is not None:
        raise InputError(
            f"{option('mode', None)} chooses among buckling or vibration modes; add {option('show', 'buckling')} or "
            f"{option('show', 'modes')}"
        )
    state = result.tangent(result.cases[case]) if result.cases else result
    if show == "forces":
        _add_forces(scene, state, case)
    elif show == "deformed":
        _add_deformed_shape(scene, state.displacements[case], view, state.model.length_unit)
    elif show == "utilisation":
        _add_utilisation(scene, state, case)
    elif show == "redundancy":
        _add_redundancy(scene, state)
    else:
        _add_ellipsoids(scene, state, view)
    if show in CASE_SHOWS:
        scene.title += f", case {result.cases[case]}"
    elif state.tangent_case:
        scene.title += f", in the state of case {state.tangent_case}"
    if show in ("forces", "utilisation"):
        _add_loads(scene, state, case)
    return scene


def bare_truss(model: Truss) -> Scene:
    """Build a scene of the nodes and supports, without the bars."""
    scene = Scene("", model.nodes, model.coordinates, model.ends)
    supports = model.supports
    is_rigid = np.isnan(supports.stiffness)
    has_spring = np.isin(np.arange(len(model.nodes)), supports.nodes[~is_rigid])
    held_axes = model.fixed.sum(axis=1)
    np.add.at(held_axes, supports.nodes[is_rigid], 1)
    scene.add_marks(held_axes == 0, size=0.8)
    scene.add_marks(held_axes >= model.dim, "pinned", "triangle", fill=INK, size=1.9)
    scene.add_marks((held_axes > 0) & (held_axes < model.dim), "roller", "triangle", size=1.9)
    scene.add_marks(has_spring, "spring", "diamond", size=1.4)
    scene.ranks = ((held_axes > 0) | has_spring).astype(float)  # supports are labelled first
    scene.add_length_ruler(model.length_unit)
    return scene


def _add_forces(scene: Scene, result: TrussResult, case: int) -> None:
    """Colour the bars by their forces, and widen them with the forces' size."""
    unit = result.model.force_unit
    forces = np.where(result.zero_force[case], 0.0, result.forces[case])
    largest = float(np.abs(forces).max()) or 1.0
    scene.title = "Bar forces"
    scene.scale = Scale(format_heading("force", unit) + ", tension positive", DIVERGING, -largest, largest)
    scene.note = f"From {format_number(forces.min())} to {format_quantity(forces.max(), unit)}".replace("-", "−")
    segments = scene.places[scene.ends]
    slack = result.slack[case]
    widths = 1.2 + 2.0 * (np.abs(forces) / largest) ** 0.7
    scene.add_lines(np.flatnonzero(slack), Lines(segments[slack], "slack", GREY, width=0.8, dashed=True))
    scene.add_lines(np.flatnonzero(~slack), Lines(segments[~slack], values=forces[~slack], width=widths[~slack]))


def _add_utilisation(scene: Scene, result: TrussResult, case: int) -> None:
    """Colour the bars by their utilisation, in red above 1."""
    utilisation = result.utilisation[case]
    scene.title = "Utilisation"
    scene.scale = Scale("utilisation", RISING, 0.0, 1.0, over=RED)
    scene.note = f"Up to {np.nanmax(utilisation):.2f}, in bar {result.model.bars[np.nanargmax(utilisation)]}"
    segments = scene.places[scene.ends]
    rated = ~np.isnan(utilisation)
    widths = 1.2 + 1.6 * utilisation[rated].clip(max=1)
    scene.add_lines(np.flatnonzero(~rated), Lines(segments[~rated], "not checked", PALE, dashed=True))
    scene.add_lines(np.flatnonzero(rated), Lines(segments[rated], values=utilisation[rated], width=widths))


def _add_redundancy(scene: Scene, result: TrussResult) -> None:
    """Colour the bars by their redundancy numbers, and dash the critical ones."""
    critical = result.critical
    scene.title = "Redundancy of the bars"
    scene.note = f"Degree of static indeterminacy: {result.indeterminacy:,}"
    scene.scale = None if critical.all() else redundancy_scale(result.redundancy)
    segments = scene.places[scene.ends]
    label = "critical: its loss leaves a mechanism"
    redundant_lines = Lines(segments[~critical], values=result.redundancy[~critical], width=1.9)
    scene.add_lines(np.flatnonzero(~critical), redundant_lines)
    scene.add_lines(np.flatnonzero(critical), Lines(segments[critical], label, RED, width=1.5, dashed=True))


def _add_ellipsoids(scene: Scene, result: TrussResult, view: View) -> None:
    """Draw the bars faintly, and each node's deformation ellipsoid magnified."""
    noun = "ellipse" if scene.dim == 2 else "ellipsoid"
    scene.title = f"Deformation {noun}s"
    scene.note = "The bounds of each node's displacement under all loads with [pvv] = 1"
    crowded = len(scene.ends) >= MANY_BARS
    bars = Lines(scene.places[scene.ends], colour=PALE if crowded else GREY, width=0.8)
    scene.add_lines(np.arange(len(scene.ends)), bars)
    if crowded:
        scene.marks = [marks for marks in scene.marks if marks.label]  # only the supports have labels
    majors = result.ellipsoids.semi_axes[:, 0]
    unit = TrussUnits(result.model).ellipsoid
    factor = scene.add_magnification(noun + "s", majors, scene.room_for(majors), view, ORANGE, unit)
    scene.add_ovals(factor * result.ellipsoids.roots(), f"unit deformation {noun}", ORANGE)


def _add_loads(scene: Scene, result: TrussResult, case: int) -> None:
    """Draw the loads of a case as arrows, all to one scale."""
    loads = result.loads[case]
    sizes = norms(loads)
    if not sizes.any():
        return
    nodes = np.flatnonzero(sizes > LEAST_LOAD * sizes.max())
    label = f"load, up to {format_quantity(sizes.max(), result.model.force_unit)}"
    if len(nodes) > MOST_LOADS:
        label += f" ({MOST_LOADS} largest of {count_of(len(nodes), 'load')})"
        nodes = np.argpartition(-sizes, MOST_LOADS)[:MOST_LOADS]
    share_of_spacing = 0.6 if len(nodes) < MANY_LOADS else 0.4
    longest = min(share_of_spacing * scene.room, 0.2 * shapes.extent(scene.places))
    scene.add_arrows(scene.places[nodes], loads[nodes] * (longest / sizes.max()), label, GREEN)


def _add_deformed_shape(scene: Scene, displacements: Floats, view: View, unit: str) -> None:
    """Draw the unloaded truss faintly, and move the nodes by their magnified displacements (nodes, dim)."""
    displacements = np.nan_to_num(displacements)
    sizes = norms(displacements)
    longest = DISPLACEMENT_SHARE * shapes.extent(scene.places)
    factor = scene.add_magnification("displacements", sizes, longest, view, BLUE, unit)
    scene.title = "Deformed shape"
    scene.note = f"Up to {format_quantity(sizes.max(), unit)}, at node {scene.names[sizes.argmax()]}"
    scene.lines.append(Lines(scene.places[scene.ends], "unloaded", PALE, width=0.8))
    scene.places = scene.places + factor * displacements
    scene.scale = Scale(format_heading("displacement", unit), RISING, 0.0, float(sizes.max()) or 1.0)
    bars = Lines(scene.places[scene.ends], colour=GREY, width=1.5, values=sizes[scene.ends].mean(axis=1))
    scene.add_lines(np.arange(len(scene.ends)), bars)
    scene.ranks = sizes


def _add_mode_shape(scene: Scene, result: TrussResult, view: View) -> None:
    """Distort the truss by a mode of vibration or buckling, or by the shape in which it loses stability."""
    values, mode_shapes = modes_of(result, view)
    row = view.mode_among(len(values))
    if view.show == "modes":
        scene.title = f"Vibration mode {row + 1}"
        if view.case is not None and result.model.large:
            scene.title += f", under case {view.case}"
        note = format_quantity(values[row], TrussUnits(result.model).frequency)
    else:
        scene.title = "Loss of stability" if view.show == "limit" else f"Buckling mode {row + 1}"
        scene.title += f", case {result.cases[shown_case(result, view)]}"
        note = f"At {format_number(values[row])} times the case"
    scene.note = f"{note}; the size of the shape is arbitrary"
    scene.distort(mode_shapes[row], view)


def equilibrium_path_graph(result: TrussResult, case: int) -> Graph:
    """Plot the load factor of a case against the displacement of one node, with the limit load if it is known."""
    name = result.cases[case]
    path = result.equilibrium_path(name)
    traces = [Trace(path.displacements, path.factors, "equilibrium in the displaced shape", BLUE)]
    x_range = np.array([min(path.displacements.min(), 0.0), path.displacements.max()])
    note = "Stable up to the case itself"
    if result.model.limit:
        limit = result.limit_factors[case]
        note = "No loss of stability was found"
        if not np.isnan(limit):
            note = f"Stability is lost at {format_number(limit)} times the case"
            traces.append(Trace(x_range, np.full(2, limit), "limit", RED, dashed=True))
        if path.factors.max() < FAR_LIMIT:
            traces.append(Trace(x_range, np.ones(2), "the case itself", GREY, dashed=True))
    x_label = f"displacement of node {path.node} along {format_direction(path.direction, signed=True)}"
    return Graph(
        title=f"Load against displacement, case {name}",
        note=note,
        x_label=format_heading(x_label, result.model.length_unit),
        y_label="multiple of the case",
        traces=traces,
    )
