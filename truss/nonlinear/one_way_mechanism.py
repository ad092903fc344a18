"""Detect mechanisms that move in one direction only.

A panel with one tension-only diagonal is braced against sway to one side, and not to the other. While the diagonal is
taut, however slightly, it is part of the tangent stiffness, so no test of rank finds the mechanism. The nonlinear
solver therefore calls `find_one_way_mechanism` on the equilibrium of each case.
"""

from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, norms
from normal.factor import Factor
from truss.nonlinear.corotational import MOVED, SINGULAR, State
from truss.nonlinear.newton import NoEquilibriumError, find_equilibrium

OUT_OF_PLUMB = 0.005  # radians; a truss that topples from so small a lean may have been built with as much
LIGHT_FORCE = 4 * OUT_OF_PLUMB  # of the largest compression; such a lean could cancel a smaller force in a brace
NET_WORK = 1e-9  # relative; second-order work below this is rounding, and drives nothing


class OneWayMechanism(NamedTuple):
    """A motion that only slackens bars which have next to no force."""

    node: int  # the one that moves most
    direction: Floats  # (dim,) of that node's motion
    bars: Ints  # the rows of the bars that would go slack
    toppling: bool  # compression in other bars would drive the motion on


def find_one_way_mechanism(state: State, tangent: Factor) -> OneWayMechanism | None:
    """Return a one-way mechanism of this equilibrium, or None if the bars' forces hold every such motion back."""
    elements = state.elements
    forces = state.bar_forces
    unstressed = state.slack | state.barely_taut
    lightly_loaded = (elements.signs != 0) & (np.abs(forces) < -LIGHT_FORCE * forces.min())
    motion = _find_slackening_motion(state, tangent, unstressed | lightly_loaded)
    if motion is None:
        return None
    gaps = -elements.signs * (state.design.matrix @ motion)[elements.bar_rows]
    slackening = gaps > MOVED * gaps.max()
    rotations = norms(state.transverse_motion(motion)) / state.lengths
    driving_work = -float(forces @ (rotations**2 * state.lengths))
    toppling = bool(driving_work > NET_WORK * np.abs(forces).max() * rotations**2 @ state.lengths)
    if toppling:
        # The ratio of the two works is the lean at which compression overcomes the force left in the braces.
        resisting_work = float(np.abs(forces) @ gaps.clip(min=0)) * rotations.max()
        is_mechanism = resisting_work < OUT_OF_PLUMB * driving_work
    else:
        is_mechanism = unstressed[slackening].all()
    if not is_mechanism:
        return None
    mode = elements.system.as_vectors(motion[:, None])[0]
    node = int(norms(mode).argmax())
    return OneWayMechanism(node=node, direction=mode[node], bars=np.flatnonzero(slackening), toppling=toppling)


def _find_slackening_motion(state: State, tangent: Factor, candidates: Bools) -> Floats | None:
    """Return a motion (unknowns,) that slackens some of the candidate bars and strains no other, if there is one.

    The test is a load that pushes every candidate towards slackness. The truss fails to carry it exactly if such a
    motion exists.
    """
    elements = state.elements
    if not candidates.any():
        return None
    if (candidates == state.slack).all() and not elements.large and not state.free_play(tangent).any():
        return None  # the tangent is regular without the candidates
    trial = elements.with_small_displacements()
    trial.signs = elements.signs * candidates
    if elements.large:
        drawn = trial.at_rest.tangent()
        if not drawn or drawn.error > SINGULAR:
            return None  # a mechanism as drawn, which small displacements cannot judge
    pushes = -(trial.signs * elements.stiffness * elements.model.lengths)
    load = elements.no_load._replace(forces=elements.nodal_forces(pushes[:, None] * elements.model.directions))
    try:
        find_equilibrium(trial.state_at(elements.no_displacement, load))
    except NoEquilibriumError as failure:
        return failure.mechanism
    return None
