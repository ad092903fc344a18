"""A frame that lacks the crossing rod is held one way only. While its rod has next to no force, no tangent shows it."""

from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, norms
from normal.common.names import pick
from normal.common.wording import format_direction, quote_names
from normal.factor import Factor
from truss.nonlinear.corotational import Law, State
from truss.nonlinear.newton import Unsettled, descend

LEAN = 0.005  # radians; a frame that topples from so little was built out of plumb by as much


class Ajar(NamedTuple):
    text: str
    toppling: bool  # the forces would push the motion on


def ajar(state: State, tangent: Factor) -> Ajar | None:
    law, forces = state.law, state.forces[state.law.bars]
    faint = (law.signs != 0) & (np.abs(forces) < -4 * LEAN * forces.min())
    free = state.slack | state.idle | faint
    if not free.any() or (way := _one_way(state, tangent, free)) is None:
        return None
    opened, turns = -law.signs * (state.design.matrix @ way)[law.bars], norms(state.across(way)) / state.lengths
    bars, driving = opened > 1e-4 * opened.max(), -float(forces @ (turns**2 * state.lengths))
    toppling = driving > 1e-9 * np.abs(forces).max() * turns**2 @ state.lengths
    held = float(np.abs(forces) @ opened.clip(min=0)) * turns.max()
    if not (held < LEAN * driving if toppling else (state.slack | state.idle)[bars].all()):
        return None
    mode = law.frame.as_vectors(way[:, None])[0]
    node = int(norms(mode).argmax())
    return Ajar(
        f"nothing stops node {law.model.nodes[node]!r} along {format_direction(mode[node], signed=True)}, for bar "
        f"{quote_names(pick(law.model.bars, bars), 5)} has next to no force and would only go slack",
        bool(toppling),
    )


def _one_way(state: State, tangent: Factor, free: Bools) -> Floats | None:
    """A motion that strains no bar but to open some of these. There is one just if they cannot carry being opened."""
    law = state.law
    trial = Law(law.model, law.frame, law.weights, large=False)
    trial.signs = law.signs * free
    if (free == state.slack).all() and not law.large and not state.play(tangent).any():
        return None
    if law.large and (not (rest := trial.at_rest.tangent()) or rest.error > 1e-2):
        return None  # a mechanism as drawn, which small displacements cannot judge
    opening = law.pulls(-(trial.signs * law.stiffness * law.model.lengths)[:, None] * law.model.directions)
    try:
        descend(trial.at(law.nothing.settled, law.nothing._replace(forces=opening)))
    except Unsettled as failure:
        return failure.way
    return None
