"""The path of stable states as a load grows, in steps short enough that none lands on another branch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.progress import progress
from normal.factor import Factor
from normal.modes import largest_eigenpairs
from truss.nonlinear.corotational import Load, State
from truss.nonlinear.newton import Unsettled, descend

PRECISION = 1e-5  # of the factor at which the path ends
MOST_TURN = 0.5  # radians of a taut bar in one step, or the share of its length by which it changes
SLIGHT_TURN = 1e-3  # an arch that is flatter than this is none
NO_STRAIN = 1e-8


class Station(NamedTuple):
    factor: float
    state: State
    tangent: Factor | None  # None only at the start, for a mechanism that has no forces yet
    leaning: bool = False


class Stuck(Exception):
    """The path ends at `last`."""

    def __init__(self, last: Station, failure: Unsettled) -> None:
        self.last, self.failure = last, failure

    def way(self) -> Floats:
        """(unknowns,) the motion in which the truss gives way."""
        state, tangent = self.last.state, self.last.tangent
        beyond = self.failure.state.x - state.x
        if tangent:
            pushed = (-state.forces[state.law.bars]).clip(min=0)
            values, vectors, _ = largest_eigenpairs(tangent, lambda x: state.sideways(pushed, x), 1)
            if (values > 10).any():  # else the stiffness was lost at once, as a bar went slack
                return np.asarray(np.copysign(1.0, np.sum(vectors[:, 0] * (beyond + state.x))) * vectors[:, 0])
        return beyond


def follow(start: Station, load: Load, goal: float, longest: float = np.inf) -> Iterator[Station]:
    """The stations from the start's load to that plus `goal` times this one. Raises Stuck."""
    here, base, law = start._replace(factor=0.0), start.state.load, start.state.law
    rate, size = _rate(here, load), strain_of(start.state, load)
    step, failed = goal if np.isfinite(goal) else 1e-3 / size, False
    while here.factor < goal:
        if not (law.signs > 0).all():  # cables alone have but one equilibrium, however it is reached
            step = min(step, 0.4 * MOST_TURN / max(float(_turns(here.state, rate).max()), 1e-300))
        step = min(step, longest)
        factor = goal if here.factor + step > (1 - 1e-9) * goal else here.factor + step
        step = factor - here.factor
        progress("Loading", factor / goal)
        try:
            there = _reached(here, factor, base.plus(factor, load))
            new_rate = _rate(there, load)
            if (miss := _miss(here.state, there.state, step * rate, step * new_rate)) > 1:
                raise Unsettled(there.state)
        except Unsettled as failure:
            if step < (PRECISION * here.factor or 1e-12 / size):
                raise Stuck(here, failure) from None
            # A mechanism swings into its shape under any load, so only a tiny one can tell that from a snap.
            step = step / (3 if here.factor else 10) if here.tangent else min(step / 1000, 1e-9 / size)
            failed = True
            continue
        step *= min(0.7 / max(miss, 1e-9) ** 0.5, 1.0 if failed else 10.0 if np.isfinite(goal) else 2.0)
        here, rate, failed = there, new_rate, False
        step = max(step, PRECISION * factor / 2)
        yield here


def strain_of(state: State, load: Load) -> float:
    """The order of the strains that a load causes."""
    law, lengths = state.law, state.law.model.lengths
    pulled = np.abs(load.forces * ~law.frame.layout.fixed).max() / np.median(law.stiffness * lengths)
    return float(max(pulled, ((np.abs(load.misfits) + norms(law.apart(load.settled))) / lengths).max(), 1e-200))


def _rate(station: Station, load: Load) -> Floats:
    return station.state.rate(station.tangent, load) if station.tangent else np.zeros(len(load.forces))


def _turns(state: State, x: Floats) -> Floats:
    """(bars,) by how much of its length displacements move the ends of each taut bar against each other."""
    return np.asarray(norms(state.law.apart(x)) / state.lengths * ~state.slack)


def _reached(here: Station, factor: float, load: Load) -> Station:
    def strayed(state: State) -> bool:
        return bool((norms(state.apart - here.state.apart) * ~state.slack > 2 * MOST_TURN * here.state.lengths).any())

    return Station(factor, *descend(here.state.law.at(here.state.x, load), here.tangent, not here.tangent, strayed))


def _miss(start: State, end: State, forward: Floats, backward: Floats) -> float:
    """Above 1 if the step may have passed through a snap. `forward` and `backward` are its ends' tangent predictions.

    Only compression makes a truss snap, and a bar with the strain ε then turns by more than √ε. One of the two
    predictions is bound to miss that turn.
    """
    law, moved = start.law, end.apart - start.apart
    turn = float((norms(moved) / start.lengths * ~end.slack).max()) / MOST_TURN
    if np.abs(end.elongations - start.elongations).max() < NO_STRAIN * law.model.lengths.min():
        return turn**2  # it only moved as a mechanism
    chords, first, last = law.drawn + start.apart, start.stretch[law.bars], end.stretch[law.bars]
    shortest = (-np.einsum("ij,ij->i", chords, moved) / (norms(moved) ** 2).clip(min=1e-300)).clip(0, 1)
    dip = norms(chords + shortest[:, None] * moved) - start.lengths - shortest * (end.lengths - start.lengths)
    least = np.minimum(np.minimum(first, last), first + shortest * (last - first) + dip)
    pushed = (law.signs <= 0) & (least < -1e-12 * start.lengths)
    allowed = np.sqrt((-np.minimum(first, last) / start.lengths).clip(SLIGHT_TURN**2, 0.01))
    missed = np.maximum(*(norms(moved - law.apart(guess)) for guess in (forward, backward))) / start.lengths
    return max(turn**2, float((missed / allowed)[pushed].max(initial=0.0)))
