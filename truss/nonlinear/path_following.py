"""Follow the path of stable equilibria as a load grows, with large displacements.

The method is load control with an adaptive step. A step is accepted only if the tangents at both its ends predict it
well, so that none jumps through a snap onto another branch. The path ends at the first limit point or unstable
bifurcation, which the shrinking steps close in on. Solving a case follows the path to the load factor 1, and the search
for a limit load follows it as far as it goes.

A bar's *span* is the vector from its start to its end. Its sign is 1 if it takes only tension (a cable), −1 if only
compression, and 0 if both. The `rate` is the derivative of the displacements by the load factor.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.progress import progress
from normal.factor import Factor
from normal.modes import largest_eigenpairs
from truss.nonlinear.corotational import Load, State
from truss.nonlinear.newton import NoEquilibriumError, find_equilibrium

PRECISION = 1e-5  # relative, of the load factor at which the path ends
AT_GOAL = 1 - 1e-9  # of the goal; a step that ends beyond this ends at the goal itself, so that no sliver is left
MAX_ROTATION = 0.5  # radians of a taut bar in one step, or the share of its length by which it changes
PLANNED_ROTATION = 0.4 * MAX_ROTATION  # what a step is sized for, so that it seldom fails
# The bounds, in radians, on the error that a compressed bar's predicted rotation may have. An arch that is flatter
# than the lower one counts as straight.
MIN_ROTATION_ERROR = 1e-3
MAX_SQUARED_ROTATION_ERROR = 0.01
NEAR_BUCKLING = 10  # the geometric softening over the remaining stiffness, above which a mode is about to buckle

# Strains, which give a load factor a scale that does not depend on the size of the load.
FIRST_STRAIN = 1e-3  # of the first step on a path without a goal
SWING_STRAIN = 1e-9  # of the step under which a mechanism swings into its shape
LEAST_STRAIN = 1e-12  # of the shortest first step; also the least strain that counts as compression
NO_STRAIN = 1e-8  # a step that strains no bar more has only moved a mechanism


class PathPoint(NamedTuple):
    """An equilibrium on the path."""

    load_factor: float
    state: State
    tangent: Factor | None  # None only at the start, for a mechanism that has no forces yet
    leaning: bool = False  # it was reached by a random push, so another equilibrium leans to another side


class PathEndError(Exception):
    """The path ends at the point `last`, and `failure` tells how the step beyond it failed."""

    def __init__(self, last: PathPoint, failure: NoEquilibriumError) -> None:
        self.last = last
        self.failure = failure

    def collapse_mode(self) -> Floats:
        """Return the motion (unknowns,) in which the truss gives way: its buckling mode, or else the failed step."""
        state = self.last.state
        tangent = self.last.tangent
        failed_step = self.failure.state.x - state.x
        if tangent:
            compression = (-state.bar_forces).clip(min=0)
            values, vectors, _ = largest_eigenpairs(tangent, lambda x: state.geometric_product(compression, x), 1)
            if (values > NEAR_BUCKLING).any():  # otherwise the stiffness was lost at once, as a bar went slack
                mode = vectors[:, 0]
                sign = np.copysign(1.0, np.sum(mode * (failed_step + state.x)))  # the way that the truss was moving
                return np.asarray(sign * mode)
        return failed_step


def follow_path(start: PathPoint, load: Load, goal: float, max_step: float = np.inf) -> Iterator[PathPoint]:
    """Yield the equilibria as `load` is added to the start's own, up to the load factor `goal`, which may be infinite.

    Raises PathEndError if no stable equilibrium lies beyond some point.
    """
    point = start._replace(load_factor=0.0)
    cables_only = (start.state.elements.signs > 0).all()  # then there is but one equilibrium, however it is reached
    rate = _displacement_rate(point, load)
    strain = typical_strain(start.state, load)
    step = goal if np.isfinite(goal) else FIRST_STRAIN / strain
    usual_growth = 10.0 if np.isfinite(goal) else 2.0  # the most by which a step exceeds the one before
    max_growth = usual_growth
    while point.load_factor < goal:
        if not cables_only:
            step = min(step, PLANNED_ROTATION / max(_largest_rotation(point.state, rate), 1e-300))
        step = min(step, max_step)
        load_factor = goal if point.load_factor + step > AT_GOAL * goal else point.load_factor + step
        step = load_factor - point.load_factor
        progress("Loading", load_factor / goal)
        try:
            next_point = _take_step(point, load_factor, start.state.load.plus(load, load_factor))
            next_rate = _displacement_rate(next_point, load)
            error = _prediction_error(point.state, next_point.state, step * rate, step * next_rate)
            if error > 1:
                raise NoEquilibriumError(next_point.state)
        except NoEquilibriumError as failure:
            least_step = PRECISION * point.load_factor if point.load_factor else LEAST_STRAIN / strain
            if step < least_step:
                raise PathEndError(point, failure) from None
            step = _shorten_step(step, point, strain)
            max_growth = 1.0
            continue
        # The error grows with the square of the step, so this aims at about half of what is allowed.
        step *= min(0.7 / max(error, 1e-9) ** 0.5, max_growth)
        step = max(step, PRECISION * load_factor / 2)
        max_growth = usual_growth
        point = next_point
        rate = next_rate
        yield point


def typical_strain(state: State, load: Load) -> float:
    """Return the order of magnitude of the strains that a load causes. It is tiny, but not zero, for no load."""
    elements = state.elements
    lengths = elements.model.lengths
    from_forces = np.abs(load.forces * ~elements.system.layout.fixed).max() / np.median(elements.stiffness * lengths)
    imposed = (np.abs(load.misfits) + norms(elements.span_changes(load.settlements))) / lengths
    return float(max(from_forces, imposed.max(), 1e-200))


def _shorten_step(step: float, point: PathPoint, strain: float) -> float:
    """Return the step to try after one from this point has failed."""
    if not point.tangent:
        # A mechanism swings into its shape under any load, so only a tiny one can tell that from a snap.
        return min(step / 1000, SWING_STRAIN / strain)
    return step / 3 if point.load_factor else step / 10


def _displacement_rate(point: PathPoint, load: Load) -> Floats:
    """Return the derivative (unknowns,) of the displacements by the load factor; zeros if there is no tangent."""
    return point.state.displacement_rate(point.tangent, load) if point.tangent else np.zeros(len(load.forces))


def _largest_rotation(state: State, x: Floats) -> float:
    """Return the largest share of its length by which x (unknowns,) moves a taut bar's ends against each other."""
    return float((norms(state.elements.span_changes(x)) / state.lengths * ~state.slack).max())


def _take_step(start: PathPoint, load_factor: float, load: Load) -> PathPoint:
    """Find the equilibrium under a new total load near the start, or raise NoEquilibriumError."""

    def has_strayed(state: State) -> bool:
        motion = norms(state.span_changes - start.state.span_changes) * ~state.slack
        return bool((motion > 2 * MAX_ROTATION * start.state.lengths).any())

    guess = start.state.elements.state_at(start.state.x, load)
    equilibrium = find_equilibrium(guess, start.tangent, stiffen_all=not start.tangent, has_strayed=has_strayed)
    return PathPoint(load_factor, *equilibrium)


def _prediction_error(start: State, end: State, forward: Floats, backward: Floats) -> float:
    """Return a step's error over that allowed. Above 1, the step may have passed through a snap.

    `forward` and `backward` (unknowns,) are the step as the tangents at its start and its end predict it. Only
    compression makes a truss snap, and a bar with the strain ε then turns by more than √ε. One of the two predictions
    is bound to miss that rotation.
    """
    elements = start.elements
    motion = end.span_changes - start.span_changes
    rotation = float((norms(motion) / start.lengths * ~end.slack).max()) / MAX_ROTATION
    if np.abs(end.elongations - start.elongations).max() < NO_STRAIN * elements.model.lengths.min():
        return rotation**2
    # A bar may be compressed during the step, though neither before nor after it. `t_shortest` is the share of a
    # straight step at which the bar is shortest, and `dip` its length there less the linearly interpolated one.
    spans = elements.spans + start.span_changes
    first = start.stretch[elements.bar_rows]
    last = end.stretch[elements.bar_rows]
    t_shortest = (-np.einsum("ij,ij->i", spans, motion) / (norms(motion) ** 2).clip(min=1e-300)).clip(0, 1)
    dip = norms(spans + t_shortest[:, None] * motion) - start.lengths - t_shortest * (end.lengths - start.lengths)
    least_stretch = np.minimum(np.minimum(first, last), first + t_shortest * (last - first) + dip)
    compressed = (elements.signs <= 0) & (least_stretch < -LEAST_STRAIN * start.lengths)

    strain = -np.minimum(first, last) / start.lengths
    allowed = np.sqrt(strain.clip(MIN_ROTATION_ERROR**2, MAX_SQUARED_ROTATION_ERROR))
    misses = [norms(motion - elements.span_changes(prediction)) for prediction in (forward, backward)]
    errors = np.maximum(*misses) / start.lengths
    return max(rotation**2, float((errors / allowed)[compressed].max(initial=0.0)))
