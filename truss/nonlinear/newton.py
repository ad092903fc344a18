"""Find a stable equilibrium under one load, by Newton's method with a line search.

Every step lowers the potential energy, so the set of slack bars cannot cycle. With small displacements one call solves
a load case. With large displacements, path following calls it once for each increment of the load.

A bar's sign is 1 if it takes only tension, −1 if only compression, and 0 if both. It is *slack*, and has a *gap*, while
its stretch has the other sign, and it is *barely taut* with neither force nor gap. `large` says that the bars turn with
the displacements. A `Tangent` is a factored tangent stiffness, and None in its place means not positive definite.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, norms
from normal.factor import Factor
from normal.tangent import Tangent
from truss.nonlinear.corotational import SLACK_STIFFNESS, State

BALANCE = 1e-11  # of the largest force; the out-of-balance force at which the iteration has converged
ROUNDING_MARGIN = 10  # times the rounding in the forces, below which an imbalance that no longer halves is accepted
MAX_STEPS = 300
MAX_NUDGES = 3  # random pushes off an unstable equilibrium, before it counts as the only one

DAMPING_GROWTH = 100  # the factor on the slack bars' stiffness while the tangent is not positive definite
DAMPING_DECAY = 30  # its divisor after a step of at least half the full length

UNRESISTED = 1e-10  # the share of a step's strain energy in bars that stay taut, below which nothing resists it
MIN_WORK_SHARE = 1e-9  # the share of the load's work that must remain after cancellation for the load to drive a step

MAX_STEP_ROTATION = 0.5  # radians; so that no bar turns right round in one step
SLOPE_REDUCTION = 0.4  # the line search ends when the energy's slope has fallen to this share (Wolfe's condition)
MAX_SEARCH_STEPS = 60


class Equilibrium(NamedTuple):
    """A stable equilibrium, with its factored tangent stiffness."""

    state: State
    tangent: Tangent
    leaning: bool = False  # it was reached by a nudge, so another exists that leans to another side


class NoEquilibriumError(Exception):
    """No stable equilibrium was found near the start."""

    def __init__(self, state: State, mechanism: Floats | None = None, unstable: bool = True) -> None:
        self.state = state  # the last one tried
        self.mechanism = mechanism  # (unknowns,) a motion that the load drives and nothing ever stops, if one was found
        self.unstable = unstable  # False if the steps merely ran out


def find_equilibrium(
    state: State,
    first_tangent: Factor | None = None,
    stiffen_all: bool = False,
    has_strayed: Callable[[State], bool] = lambda _: False,
) -> Equilibrium:
    """Iterate from a state to a stable equilibrium under its load, or raise NoEquilibriumError.

    `first_tangent` saves the factorisation of the first step. `stiffen_all` gives every bar some transverse stiffness,
    for a mechanism that has no forces yet. The search is given up at a state for which `has_strayed` is true.
    """
    tangents = _DampedTangents(stiffen_all)
    previous_residual = np.inf
    nudges = 0
    for _ in range(MAX_STEPS):
        residual = float(np.abs(state.imbalance).max())
        if _is_balanced(state, residual, previous_residual):
            if stable := tangents.factor_exact(state):
                return Equilibrium(state, stable, leaning=nudges > 0)
            # The state is balanced but unstable. A push can help only if some bar is left to tighten.
            if nudges == MAX_NUDGES or not (state.slack | state.barely_taut).any():
                raise NoEquilibriumError(state)
            state = _nudge(state, tangents.factor_damped(state), seed=nudges)
            nudges += 1
            previous_residual = np.inf
            continue
        tangent = first_tangent or tangents.factor_damped(state)
        first_tangent = None
        previous_residual = residual
        step = tangent.estimate(state.imbalance[:, None])[:, 0]
        if not state.elements.large and _is_driven_mechanism(state, step):
            raise NoEquilibriumError(state, mechanism=step)
        state, length = _search_line(state, step, _second_order_step(state, tangent, step))
        tangents.adapt_damping(length)
        if has_strayed(state):
            raise NoEquilibriumError(state)
    raise NoEquilibriumError(state, unstable=False)


def _is_balanced(state: State, residual: float, previous_residual: float) -> bool:
    """Tell whether the largest out-of-balance force is negligible, or has stalled at the level of rounding."""
    if residual <= BALANCE * max(np.abs(state.forces).max(), np.abs(state.load.forces).max()):
        return True
    if residual <= previous_residual / 2:
        return False
    return bool(residual <= ROUNDING_MARGIN * (state.elements.stiffness * state.stretch_rounding).max())


class _DampedTangents:
    """Factors tangents in which slack bars keep some stiffness, as the damping of Levenberg and Marquardt.

    A step that had to be cut short raises that share. With next to none, each step through a mechanism would end at the
    first bar that tightens.
    """

    def __init__(self, stiffen_all: bool) -> None:
        self.slack_share = SLACK_STIFFNESS
        self.stiffen_all = stiffen_all
        self._last: Tangent | None = None

    def _factorise(self, state: State, weights: Floats) -> Tangent | None:
        """Factor the tangent with these weights, unless the last one is the same matrix."""
        if state.elements.large or self._last is None or not np.array_equal(weights, self._last.weights.terms):
            self._last = None  # frees its memory for the next
            self._last = state.tangent(weights)
        return self._last

    def factor_exact(self, state: State) -> Tangent | None:
        """Return the undamped tangent; None if the state is unstable, or stable only through bars without force."""
        may_topple = state.elements.large and state.barely_taut.any() and (state.bar_forces < 0).any()
        if may_topple and not state.tangent_without(state.barely_taut):
            return None
        return self._factorise(state, state.tangent_weights(SLACK_STIFFNESS))

    def factor_damped(self, state: State) -> Tangent:
        """Return the tangent with enough damping to be positive definite, or raise NoEquilibriumError."""
        while True:
            if tangent := self._factorise(state, state.tangent_weights(self.slack_share, self.stiffen_all)):
                return tangent
            if self.slack_share == 1 or not (self.stiffen_all or state.slack.any()):
                raise NoEquilibriumError(state)
            self.slack_share = min(DAMPING_GROWTH * self.slack_share, 1.0)

    def adapt_damping(self, step_length: float) -> None:
        """Raise the damping after a step of less than half the full length, and lower it after a longer one."""
        divisor = step_length if step_length < 0.5 else DAMPING_DECAY
        self.slack_share = float(np.clip(self.slack_share / divisor, SLACK_STIFFNESS, 1.0))


def _is_driven_mechanism(state: State, step: Floats) -> bool:
    """Tell whether a step only slackens bars further while the load does work. Then no equilibrium exists."""
    elements = state.elements
    stretch = state.design.matrix @ step
    energies = elements.weights * stretch**2
    slackening = elements.signs * stretch[elements.bar_rows] < 0
    of_other_rows = energies[elements.bar_rows.stop :].sum()  # springs and constraints, which never go slack
    resisted = energies[elements.bar_rows][~slackening].sum() + of_other_rows
    work = state.load.forces * step
    return bool(resisted < UNRESISTED * energies.sum() and work.sum() > MIN_WORK_SHARE * np.abs(work).sum())


def _second_order_step(state: State, tangent: Factor, step: Floats) -> Floats:
    """Return the correction (unknowns,) with which the bars turn, instead of being stretched by a straight step."""
    elements = state.elements
    if not elements.large:
        return np.zeros_like(step)
    stiffness = tangent.weights.terms[elements.bar_rows]
    # A straight step that moves a bar's end by w across it stretches the bar by w²/(2L).
    spurious_forces = stiffness * norms(state.transverse_motion(step)) ** 2 / (2 * state.lengths)
    return -tangent.estimate(elements.nodal_forces(spurious_forces[:, None] * state.directions)[:, None])[:, 0]


def _search_line(start: State, step: Floats, correction: Floats) -> tuple[State, float]:
    """Return a state of nearly least energy on the curve t·step + t²·correction for t up to 1, and its t."""
    energy_rounding = 4 * float(np.sum(np.abs(start.bar_forces) * start.stretch_rounding)) + 1e-300
    flat_slope = SLOPE_REDUCTION * float(np.sum(start.imbalance * step))
    low = 0.0
    high = 1.0
    if start.elements.large:
        rotation = float((norms(start.elements.span_changes(step)) / start.lengths).max())
        high = min(1.0, MAX_STEP_ROTATION / max(rotation, 1e-300))
    best = start
    t = high
    for _ in range(MAX_SEARCH_STEPS):
        state = State(start.elements, start.x + t * (step + t * correction), start.load)
        slope = -float(np.sum(state.imbalance * (step + 2 * t * correction)))
        is_lower = start.energy_drop(state) > -energy_rounding
        is_flat = abs(slope) < flat_slope
        still_falling_at_end = t == high and slope < flat_slope
        if is_lower and (is_flat or still_falling_at_end):
            return state, t
        if is_lower and slope < 0:
            low = t
            best = state
        else:
            high = t
        t = (low + high) / 2 if low else high / 4  # shrink faster until some point is known to be lower
    return best, low or t


def _nudge(state: State, tangent: Tangent, seed: int) -> State:
    """Push a truss off an unstable equilibrium in which its bracing has gone slack, so that some of it can tighten.

    The push is random, acts along the bars without force, and closes about half of a typical gap.
    """
    elements = state.elements
    unstressed = state.slack | state.barely_taut
    pushes = np.random.default_rng(seed).standard_normal(len(elements.signs))
    # A barely taut bar is pushed only towards slackness, the one way in which it does not resist.
    pushes = np.where(state.barely_taut, -elements.signs * np.abs(pushes), pushes) * unstressed * elements.stiffness
    motion = tangent.estimate(elements.nodal_forces(pushes[:, None] * state.directions)[:, None])[:, 0]
    gaps = np.abs(state.stretch[elements.bar_rows][unstressed])
    closings = np.abs((state.design.matrix @ motion)[elements.bar_rows][unstressed])
    least_size = 1e-3 * float(np.abs(state.elongations).max())  # for bars that have no gap yet
    size = max(0.5 * float(np.median(gaps)), least_size)
    return State(elements, state.x + motion * (size / max(closings.max(), 1e-300)), state.load)
