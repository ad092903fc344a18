"""Detect mechanisms that move in one direction only.

A panel with one tension-only diagonal is braced against sway to one side, and not to the other. While the diagonal is
taut, however slightly, it is part of the tangent stiffness, so no test of rank finds the mechanism. The nonlinear
solver therefore calls `find_one_way_mechanism` on the equilibrium of each case.

`signs` (bars,) is 1 for a bar that takes only tension, −1 for one that takes only compression, and 0 for one that takes
both. Forces are positive in tension. A motion that stretches a bar by e thus opens a *gap* of −sign · e in it.
"""

from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, norms
from normal.factor import Factor
from truss.nonlinear.corotational import MOVED, SINGULAR, State
from truss.nonlinear.newton import NoEquilibriumError, find_equilibrium

OUT_OF_PLUMB = 0.005  # radians; a truss that topples from so small a lean may have been built with as much
# A lean θ turns a compression C into a sideways force θ·C. A brace with less than a few times that force, as a share
# of the largest compression, is a candidate for going slack. The factor only widens the search; the test comes later.
LIGHT_FORCE = 4 * OUT_OF_PLUMB
NEGLIGIBLE_WORK = 1e-9  # relative; second-order work below this is rounding, and drives nothing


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
    largest_compression = -forces.min()
    lightly_loaded = (elements.signs != 0) & (np.abs(forces) < LIGHT_FORCE * largest_compression)
    motion = _find_slackening_motion(state, tangent, unstressed | lightly_loaded)
    if motion is None:
        return None
    gaps = -elements.signs * (state.design.matrix @ motion)[elements.bar_rows]
    slackening = gaps > MOVED * gaps.max()  # a gap below the share MOVED of the largest is only rounding
    rotations = norms(state.transverse_motion(motion)) / state.lengths
    # A bar of length L that turns by θ lets its compression C do the second-order work C·θ²·L/2. This is twice the sum.
    shortenings = rotations**2 * state.lengths
    driving_work = -float(forces @ shortenings)
    toppling = bool(driving_work > NEGLIGIBLE_WORK * np.abs(forces).max() * shortenings.sum())
    if toppling:
        # The braces' work grows linearly with the motion, and the driving work with its square. The critical lean is
        # the largest rotation of a bar at the point where compression overcomes the force left in the braces.
        brace_work = float(np.abs(forces) @ gaps.clip(min=0))
        critical_lean = brace_work / driving_work * rotations.max()
        is_mechanism = critical_lean < OUT_OF_PLUMB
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
    # With small displacements, the tangent already leaves the slack bars out. If they are the only candidates, it is
    # enough that it has no free play: no motion that nothing resists until a slack bar tightens.
    tangent_decides = not elements.large and (candidates == state.slack).all()
    if tangent_decides and not state.free_play(tangent).any():
        return None
    trial = elements.with_small_displacements()
    trial.signs = elements.signs * candidates  # in the test, only the candidates can go slack
    if elements.large:
        drawn = trial.at_rest.tangent()
        if not drawn or drawn.error > SINGULAR:  # `error` is the relative error of the factor's solutions
            return None  # a mechanism as drawn, which small displacements cannot judge
    # Each push is the bar's EA, which alone would strain it by one. The test is the same for any size of the load.
    pushes = -(trial.signs * elements.stiffness * elements.model.lengths)
    load = elements.no_load._replace(forces=elements.nodal_forces(pushes[:, None] * elements.model.directions))
    try:
        find_equilibrium(trial.state_at(elements.no_displacement, load))
    except NoEquilibriumError as failure:
        return failure.mechanism
    return None
