"""One case from the drawing to its equilibrium, and in an engineer's words why there is none."""

from collections import deque

import numpy as np
import scipy.sparse

from normal.common.arrays import Floats, norms
from normal.common.errors import MechanismError, OverloadError, UnsolvableError
from normal.common.names import pick
from normal.common.wording import format_direction, quote_names
from normal.equations import DesignMatrix
from normal.factor import Factor
from normal.weights import Weights
from truss.assembly.system import AssembledSystem
from truss.diagnostics import plausibility as doubts
from truss.diagnostics.mechanism import explained
from truss.model import Truss
from truss.nonlinear.corotational import Law, Load, State
from truss.nonlinear.newton import Unsettled, descend
from truss.nonlinear.path_following import Station, Stuck, follow, strain_of

SINGULAR = 1e-2  # the error of a factor that only rounding keeps from failing
MOST_NODES = 8


def stiffened_by_forces(model: Truss, frame: AssembledSystem) -> bool:
    """Whether the prestress, or any pull in the cables, would hold a mechanism as it is drawn."""
    law = Law(model, frame, frame.weights(model.weights), large=True)
    tangent = law.at(law.nothing.settled, law.prestress).tangent() if frame.prestressed or model.takes else None
    return tangent is not None and tangent.error < SINGULAR


def with_slack(law: Law, x: Floats, load: Load, case: str | None) -> Station:
    """With small displacements, from any x. The case None is the prestress alone."""
    try:
        return Station(1.0, *descend(law.at(x, law.prestress.plus(1.0, load))))
    except Unsettled as failure:
        if failure.way is None:
            raise _gave_up(case, "the slack bars") from None
        raise _uncarried(law, failure.way, case) from None


def prestressed(law: Law) -> Station:
    """With large displacements, under the prestress alone."""
    tangent = law.at_rest.tangent()
    drawn = Station(0.0, law.at_rest, tangent if tangent and tangent.error < SINGULAR else None)
    return loaded(drawn, law.prestress, None) if law.frame.prestressed else drawn


def loaded(start: Station, load: Load, case: str | None) -> Station:
    """With large displacements."""
    try:
        end = deque(follow(start, load, 1.0), 1)[0]
    except Stuck as stuck:
        raise why_stuck(stuck, load, case) from None
    if end.tangent is None or (end.tangent.error > SINGULAR and end.state.caught(end.tangent).error > SINGULAR):
        require_rigid(end.state)
        raise UnsolvableError(
            f"under {_named(case)} the truss is too near a loss of stability to leave a correct digit"
        )
    return end


def why_stuck(stuck: Stuck, load: Load, case: str | None) -> UnsolvableError:
    """Raises MechanismError if the truss was one from the start."""
    state, factor = stuck.last.state, stuck.last.factor
    law = state.law
    if stuck.last.tangent is None:
        require_rigid(state)
    at_once = factor * strain_of(state, load) < 1e-11
    if at_once and law.model.takes:  # small displacements may tell which bars are to blame
        small = Law(law.model, law.frame, law.weights, large=False)
        try:
            descend(small.at(law.nothing.settled, load))
        except Unsettled as failure:
            if failure.way is not None:
                return _uncarried(law, failure.way, case)
    if not (stuck.failure.unstable or at_once):
        return _gave_up(case, f"equilibrium beyond {factor:.4g} times the load")
    opening = f"the truss loses stability at {factor:.4g} times {_named(case)}, and has no equilibrium near this shape"
    remedy = "Stiffen or deepen it there, or lower the load. With --limit in place of --large, the path is drawn."
    if at_once:
        opening, factor = f"the truss gives way under the least part of {_named(case)}", 0.0
        remedy = "Brace it there; or, if it is meant to hang, draw it nearer to the shape that it takes."
    return _overload(law, stuck.way(), [opening], remedy, case, factor)


def require_rigid(state: State) -> None:
    """Raise if some motion strains no bar, and turns none that has a force."""
    law, forces = state.law, np.abs(state.forces[state.law.bars])
    weights = state.joined(law.weights, law.stiffness * (forces > 1e-10 * forces.max()))
    layout, design = state.rows(weights)
    matrix = design.matrix
    entries = matrix.data * np.repeat(weights > 0, np.diff(matrix.indptr))
    acting = DesignMatrix(scipy.sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape))
    try:
        Factor(layout, acting, Weights(weights), state.datum)
    except MechanismError as error:
        raise explained(error, law.model, law.frame) from None


def _named(case: str | None) -> str:
    return "its prestress" if case is None else f"case {case!r}"


def _gave_up(case: str | None, sought: str) -> UnsolvableError:
    return UnsolvableError(
        f"under {_named(case)} the search for {sought} does not converge; bring the extreme stiffnesses closer "
        "together, or give the cables some prestress"
    )


def _uncarried(law: Law, way: Floats, case: str | None) -> OverloadError:
    model, opened = law.model, -law.signs * (law.frame.design.matrix @ way)[law.bars]
    lines = [f"the truss cannot carry {_named(case)}: once some bars go slack, it is a mechanism that the load drives"]
    for sign, need, takes in ((1, "push", "tension"), (-1, "pull", "compression")):
        if bars := pick(model.bars, (opened > 1e-4 * opened.max()) & (law.signs == sign)):
            lines.append(f"  bar {quote_names(bars)} would have to {need}, but takes only {takes}")
    remedy = "Add a bar that this motion tightens, such as a crossing rod, or let one of those bars take both signs."
    return _overload(law, way, lines, remedy, case, 0.0)


def _overload(law: Law, way: Floats, lines: list[str], remedy: str, case: str | None, factor: float) -> OverloadError:
    mode = law.frame.as_vectors(way[:, None])[0]
    reach = norms(mode)
    mode, reach = (values / max(reach.max(), 1e-300) for values in (mode, reach))
    nodes = np.argsort(-reach.round(4), kind="stable")[: np.count_nonzero(reach > 0.3)]
    names = pick(law.model.nodes, nodes)
    for name, node in zip(names[:MOST_NODES], nodes, strict=False):
        lines.append(f"  node {name!r} gives way along {format_direction(mode[node], signed=True)}")
    if len(nodes) > MOST_NODES:
        lines.append(f"  ... and {len(nodes) - MOST_NODES} more nodes")
    lines += [f"Note that {slip}." for slip in doubts.prestressed(law.model)]
    return OverloadError("\n".join([*lines, remedy]), names, mode[None], case or "prestress", factor)
