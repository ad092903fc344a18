"""Newton's method, downhill: every step lowers the energy, so the set of slack bars cannot cycle."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, norms
from normal.factor import Factor
from normal.tangent import Tangent
from truss.nonlinear.corotational import SLIGHT, State

BALANCE = 1e-11  # of the largest force
MOST_STEPS = 300
MOST_NUDGES = 3


class Settled(NamedTuple):
    """A stable equilibrium."""

    state: State
    tangent: Tangent
    leaning: bool = False  # on slack bars that caught it, and as well to another side


class Unsettled(Exception):
    """No stable equilibrium was found near the start."""

    def __init__(self, state: State, way: Floats | None = None, unstable: bool = True) -> None:
        self.state = state  # the last one tried
        self.way = way  # (unknowns,) a motion that the load drives and nothing ever stops
        self.unstable = unstable  # or else the steps ran out


def descend(
    state: State,
    guide: Factor | None = None,
    swinging: bool = False,
    strayed: Callable[[State], bool] = lambda _: False,
) -> Settled:
    """`guide` serves for the first step. A mechanism is `swinging` until its forces stiffen it."""
    tangents = _Tangents(swinging)
    before, nudges = np.inf, 0
    for _ in range(MOST_STEPS):
        left = float(np.abs(state.imbalance).max())
        if _is_balanced(state, left, before):
            if stable := tangents.exact(state):
                return Settled(state, stable, nudges > 0)
            if nudges == MOST_NUDGES or not (state.slack | state.idle).any():
                raise Unsettled(state)
            state, nudges, before = _nudged(state, tangents.eased(state), nudges), nudges + 1, np.inf
            continue
        tangent, guide, before = guide or tangents.eased(state), None, left
        step = tangent.estimate(state.imbalance[:, None])[:, 0]
        if not state.law.large and _is_endless(state, step):
            raise Unsettled(state, step)
        state, length = _searched(state, step, _bend(state, tangent, step))
        tangents.learn(length)
        if strayed(state):
            raise Unsettled(state)
    raise Unsettled(state, unstable=False)


def _is_balanced(state: State, left: float, before: float) -> bool:
    if left <= BALANCE * max(np.abs(state.forces).max(), np.abs(state.load.forces).max()):
        return True
    return bool(before / 2 < left <= 10 * (state.law.stiffness * state.noise).max())  # only rounding is left


class _Tangents:
    """Slack bars are eased out as Levenberg and Marquardt would: a step that had to be cut short gives them weight.

    With next to none, each step through a mechanism would end at the first bar that tightens.
    """

    def __init__(self, swinging: bool) -> None:
        self.ease, self.swinging = SLIGHT, swinging
        self._last: Tangent | None = None

    def _made(self, state: State, terms: Floats) -> Tangent | None:
        if state.law.large or self._last is None or not np.array_equal(terms, self._last.weights.terms):
            self._last = None  # its memory is free for the next
            self._last = state.tangent(terms)
        return self._last

    def exact(self, state: State) -> Tangent | None:
        law = state.law
        if law.large and state.idle.any() and (state.forces[law.bars] < 0).any() and not state.without(state.idle):
            return None
        return self._made(state, state.terms(SLIGHT))

    def eased(self, state: State) -> Tangent:
        while not (tangent := self._made(state, state.terms(self.ease, self.swinging))):
            if self.ease == 1 or not (self.swinging or state.slack.any()):
                raise Unsettled(state)
            self.ease = min(100 * self.ease, 1.0)
        return tangent

    def learn(self, length: float) -> None:
        self.ease = float(np.clip(self.ease / (length if length < 0.5 else 30), SLIGHT, 1.0))


def _is_endless(state: State, step: Floats) -> bool:
    """Whether the step only slackens bars further while the load does work, which proves that nothing can carry it."""
    law, stretch = state.law, state.design.matrix @ step
    energies = law.weights * stretch**2
    opening = law.signs * stretch[law.bars] < 0
    resisted = energies[law.bars][~opening].sum() + energies[law.bars.stop :].sum()
    work = state.load.forces * step
    return bool(resisted < 1e-10 * energies.sum() and work.sum() > 1e-9 * np.abs(work).sum())


def _bend(state: State, tangent: Factor, step: Floats) -> Floats:
    """The second-order motion with which the bars turn instead of being stretched by a straight step."""
    if not state.law.large:
        return np.zeros_like(step)
    bars = state.law.bars
    stretched = tangent.weights.terms[bars] * norms(state.across(step)) ** 2 / (2 * state.lengths)
    return -tangent.estimate(state.law.pulls(stretched[:, None] * state.directions)[:, None])[:, 0]


def _searched(start: State, step: Floats, bend: Floats) -> tuple[State, float]:
    """A lower state on the curve t·step + t²·bend, near the lowest for t up to 1; and its t."""

    def at(t: float) -> tuple[State, float, bool]:
        state = State(start.law, start.x + t * (step + t * bend), start.load)
        return state, -float(np.sum(state.imbalance * (step + 2 * t * bend))), start.gain(state) > -blur

    blur = 4 * float(np.sum(np.abs(start.forces[start.law.bars]) * start.noise)) + 1e-300
    steepest = float(np.sum(start.imbalance * step))
    low, high, best = 0.0, 1.0, start
    if start.law.large:  # no bar turns right round in one step
        high = min(1.0, 0.5 / max(float((norms(start.law.apart(step)) / start.lengths).max()), 1e-300))
    t = high
    for _ in range(60):
        state, slope, lower = at(t)
        if lower and slope < 0.4 * steepest and (t == high or slope > -0.4 * steepest):
            return state, t
        if lower and slope < 0:
            low, best = t, state
        else:
            high = t
        t = (low + high) / 2 if low else high / 4
    return best, low or t


def _nudged(state: State, tangent: Tangent, seed: int) -> State:
    """A frame whose bracing has all gone slack stands on a ridge, and leans over until some of it tightens."""
    law = state.law
    pushes, free = np.random.default_rng(seed).standard_normal(len(law.signs)), state.slack | state.idle
    pushes = np.where(state.idle, -law.signs * np.abs(pushes), pushes) * free * law.stiffness
    way = tangent.estimate(law.pulls(pushes[:, None] * state.directions)[:, None])[:, 0]
    gap, closing = (np.abs(stretch[law.bars][free]) for stretch in (state.stretch, state.design.matrix @ way))
    size = max(0.5 * float(np.median(gap)), 1e-3 * float(np.abs(state.elongations).max()))
    return State(law, state.x + way * (size / max(closing.max(), 1e-300)), state.load)
