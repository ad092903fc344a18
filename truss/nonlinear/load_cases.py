"""Solve one nonlinear load case, or tell the engineer why it has no equilibrium.

The nonlinear solver and the stability analyses call these functions. They run Newton's method (for slack bars with
small displacements) or path following (for large displacements), and turn the failures of those into the errors that a
user sees. A `case` is a name for messages; None stands for the prestress alone.

A `PathPoint` is an equilibrium with its load factor and its factored tangent stiffness. The tangent is None for a
mechanism that no force stiffens yet. Its `error` is the relative error of its inverse, and above `SINGULAR` it counts
as singular. A bar's sign is 1 if it takes only tension, −1 if only compression, and 0 if both; `model.behaviour` is
empty if all signs are 0.

An equilibrium is `leaning` if it was reached by a random push out of an unstable state, so that another one exists
which leans to another side.
"""

from collections import deque

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, norms
from normal.common.errors import MechanismError, OverloadError, UnsolvableError
from normal.common.names import pick
from normal.common.options import option
from normal.common.wording import format_direction, quote_names
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.weights import Weights
from truss.assembly.system import AssembledSystem
from truss.diagnostics.mechanism import describe_mechanism
from truss.diagnostics.plausibility import check_prestress
from truss.model import Truss
from truss.nonlinear.corotational import MOVED, SINGULAR, ZERO_FORCE, CorotationalBars, Load, State
from truss.nonlinear.newton import NoEquilibriumError, find_equilibrium
from truss.nonlinear.path_following import PathEndError, PathPoint, follow_path, typical_strain

NO_LOAD_STRAIN = 1e-11  # a path that ends below this strain has carried no load at all
LEADING_MOTION = 0.3  # of the largest; the nodes that move more are named as giving way
MAX_LISTED_NODES = 8


def is_stiffened_by_forces(model: Truss, system: AssembledSystem) -> bool:
    """Tell whether the tangent stiffness of the drawn shape under the prestress is regular, and so holds a mechanism.

    The answer is False, without that test, for a truss with neither prestress nor bars that take only one sign.
    """
    if not (system.has_prestress or model.behaviour):
        return False
    elements = CorotationalBars(model, system, system.row_weights(model.weights), large=True)
    tangent = elements.state_at(elements.no_displacement, elements.prestress).tangent()
    return tangent is not None and tangent.error < SINGULAR


def solve_with_slack(elements: CorotationalBars, x: Floats, load: Load, case: str | None) -> PathPoint:
    """Find the equilibrium under the prestress and a load with small displacements, starting from any x."""
    try:
        state, tangent, leaning = find_equilibrium(elements.state_at(x, elements.prestress.plus(load)))
        return PathPoint(load_factor=1.0, state=state, tangent=tangent, leaning=leaning)
    except NoEquilibriumError as failure:
        if failure.mechanism is None:
            raise _convergence_error(case, "the slack bars") from None
        raise _slack_mechanism_error(elements, failure.mechanism, case) from None


def apply_prestress(elements: CorotationalBars) -> PathPoint:
    """Find the equilibrium under the prestress alone with large displacements. Every case's path starts there."""
    tangent = elements.at_rest.tangent()
    drawn = PathPoint(0.0, elements.at_rest, tangent if tangent and tangent.error < SINGULAR else None)
    return apply_load(drawn, elements.prestress, case=None) if elements.system.has_prestress else drawn


def apply_load(start: PathPoint, load: Load, case: str | None) -> PathPoint:
    """Follow the path from the start until the whole load acts, and return its last point."""
    try:
        # Each point holds a factored stiffness matrix. To save memory, the deque keeps only the last point.
        end = deque(follow_path(start, load, goal=1.0), maxlen=1)[0]
    except PathEndError as path_end:
        raise explain_path_end(path_end, load, case) from None
    tangent = end.tangent
    # Slack bars that leave a node some free play make the tangent nearly singular too, but that is no instability.
    if tangent is None or (tangent.error > SINGULAR and end.state.tangent_after_play(tangent).error > SINGULAR):
        require_rigid(end.state)
        raise UnsolvableError(
            f"under {_name_load(case)} the truss is too near a loss of stability to leave a correct digit"
        )
    return end


def explain_path_end(path_end: PathEndError, load: Load, case: str | None) -> UnsolvableError:
    """Return the error for a path that ended early: an OverloadError, unless the iteration merely did not converge.

    Raises MechanismError if the truss was a mechanism from the start.
    """
    state = path_end.last.state
    load_factor = path_end.last.load_factor
    elements = state.elements
    if path_end.last.tangent is None:
        require_rigid(state)
    at_once = load_factor * typical_strain(state, load) < NO_LOAD_STRAIN
    if at_once and elements.model.behaviour:  # small displacements may tell which bars are to blame
        try:
            find_equilibrium(elements.with_small_displacements().state_at(elements.no_displacement, load))
        except NoEquilibriumError as failure:
            if failure.mechanism is not None:
                return _slack_mechanism_error(elements, failure.mechanism, case)
    name = _name_load(case)
    if at_once:
        load_factor = 0.0
        opening = f"the truss gives way under the least part of {name}"
        remedy = "Brace it there; or, if it is meant to hang, draw it nearer to the shape that it takes."
    elif path_end.failure.unstable:
        opening = f"the truss loses stability at {load_factor:.4g} times {name}, and has no equilibrium near this shape"
        remedy = (
            f"Stiffen or deepen it there, or lower the load. With {option('limit')} in place of {option('large')}, "
            "the path is drawn."
        )
    else:
        return _convergence_error(case, f"equilibrium beyond {load_factor:.4g} times the load")
    return _overload_error(elements, path_end.collapse_mode(), [opening], remedy, case, load_factor)


def require_rigid(state: State) -> None:
    """Raise MechanismError if some motion strains no bar, and turns none that has a force."""
    elements = state.elements
    forces = np.abs(state.bar_forces)
    has_force = forces > ZERO_FORCE * forces.max()
    # A bar with a force resists turning. So the system's rows are followed by rows that measure the motion across each
    # bar. Their weight is the bar's axial stiffness if it has a force, and else zero.
    weights = state.with_transverse(elements.weights, transverse=elements.stiffness * has_force)
    layout, design = state.rows_for(weights)
    # The test of rank looks at the rows and not at their weights, so the rows without weight are cleared.
    matrix = design.matrix
    entries = matrix.data * np.repeat(weights > 0, np.diff(matrix.indptr))
    acting = DesignMatrix(scipy.sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape))
    try:
        Factor(layout, acting, Weights(weights), state.datum)
    except MechanismError as error:
        raise describe_mechanism(error, elements.model, elements.system) from None


def _name_load(case: str | None) -> str:
    return "its prestress" if case is None else f"case {case!r}"


def _convergence_error(case: str | None, sought: str) -> UnsolvableError:
    """Return the error for an iteration that ran out of steps."""
    return UnsolvableError(
        f"under {_name_load(case)} the search for {sought} does not converge; bring the extreme stiffnesses closer "
        "together, or give the cables some prestress"
    )


def _slack_mechanism_error(elements: CorotationalBars, motion: Floats, case: str | None) -> OverloadError:
    """Return the error for a load that drives a motion (unknowns,) which only slackens bars."""
    gaps = -elements.signs * (elements.system.design.matrix @ motion)[elements.bar_rows]
    lines = [
        f"the truss cannot carry {_name_load(case)}: once some bars go slack, it is a mechanism that the load drives"
    ]
    for sign, action, behaviour in ((1, "push", "tension"), (-1, "pull", "compression")):
        bars = pick(elements.model.bars, (gaps > MOVED * gaps.max()) & (elements.signs == sign))
        if bars:
            lines.append(f"  bar {quote_names(bars)} would have to {action}, but takes only {behaviour}")
    remedy = "Add a bar that this motion tightens, such as a crossing rod, or let one of those bars take both signs."
    return _overload_error(elements, motion, lines, remedy, case, load_factor=0.0)


def _overload_error(
    elements: CorotationalBars, motion: Floats, opening: list[str], remedy: str, case: str | None, load_factor: float
) -> OverloadError:
    """Return an error that lists, between its opening lines and its remedy, the nodes that give way in a motion."""
    mode = elements.system.as_vectors(motion[:, None])[0]
    largest = max(norms(mode).max(), 1e-300)
    sizes = norms(mode) / largest
    mode = mode / largest
    # Rounding the sizes lists symmetric nodes in the model's order.
    nodes = np.argsort(-sizes.round(4), kind="stable")[: np.count_nonzero(sizes > LEADING_MOTION)]
    names = pick(elements.model.nodes, nodes)
    lines = list(opening)
    for name, node in zip(names[:MAX_LISTED_NODES], nodes, strict=False):
        lines.append(f"  node {name!r} gives way along {format_direction(mode[node], signed=True)}")
    if len(nodes) > MAX_LISTED_NODES:
        lines.append(f"  ... and {len(nodes) - MAX_LISTED_NODES} more nodes")
    lines += [f"Note that {diagnostic.message}." for diagnostic in check_prestress(elements.model)]
    return OverloadError("\n".join([*lines, remedy]), names, mode[None], case or "prestress", load_factor)
