"""Solve a network's observation equations by Gauss–Newton iteration, with as few factorisations as will do.

After each factorisation, further steps reuse the old factor for as long as they shrink fast (the chord method), so two
factorisations are typical. A long step is halved until it lowers the sum of squares. If the steps stop shrinking, the
residuals are large, and Newton's step with the second derivatives competes with the plain one.

The size of a step is always relative: the largest change of any sight, over that sight's length.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodesy.estimation.datum import find_datum
from geodesy.estimation.equations import SHORTEST_SIGHT, Equations
from geodesy.model.errors import ContradictionError
from geodesy.model.network import Network
from normal.common.arrays import Floats, norms
from normal.common.diagnostics import Diagnostic
from normal.common.errors import MechanismError, UnsolvableError, WeightRangeError
from normal.common.names import Names, pick
from normal.common.wording import describe_motions, quote_names
from normal.factor import Factor
from normal.newton import newton_step
from normal.weights import Weights

MAX_ITERATIONS = 60  # factorisations
TRIAL_ITERATIONS = 12  # a hypothesis about the data that is right converges within these
PLAIN_ITERATIONS = 3  # Gauss–Newton needs no more than these, unless the residuals are large
CONVERGED = 1e-8  # a step of this size changes no cofactor any more
LONG_STEP = 0.1  # beyond this size the linearisation may not hold, so the step is checked
SHRINKAGE = 3  # steps that shrink by less than this factor do not converge as they should
MAX_HALVINGS = 30  # which bring any step down to rounding
STRAINED = 10  # sigmas of the mean misclosure at which a rank defect is the iteration's doing, not the geometry's
STILL_MOVING = 0.3  # of the largest shift in the last step: the points that are named if there is no convergence
_ROUNDING = 1e-9  # relative, in a sum of squares


@dataclass(frozen=True)
class GaussNewtonSolution:
    """A converged solution, with the factor of its last linearisation."""

    equations: Equations
    factor: Factor
    x: Floats  # (unknowns,) see `Equations`
    residuals: Floats  # (observations,) adjusted minus observed
    computed: Floats  # (observations,) the values at the last linearisation
    initial_misclosures: Floats  # (observations,) observed minus computed, at the first linearisation
    iterations: int
    diagnostics: tuple[Diagnostic, ...] = ()  # on the provisional coordinates

    @property
    def sum_of_squares(self) -> float:
        """[pvv]"""
        return _sum_of_squares(self.factor.weights, self.residuals)

    @property
    def sigma0_ratio(self) -> float:
        """σ₀ a posteriori over σ₀ a priori; zero without redundancy."""
        dof = self.factor.dof
        return float(np.sqrt(self.sum_of_squares / dof)) / self.equations.network.sigma0 if dof else 0.0

    @property
    def weighted_residuals(self) -> Floats:
        """(observations,) P v"""
        return np.asarray((self.factor.weights @ self.residuals[:, None])[:, 0])

    @cached_property
    def coordinates(self) -> Floats:
        return self.equations.coordinates(self.x)

    def as_lengths(self, values: Floats) -> Floats:
        """The sizes of misclosures or residuals in metres: an angle's as the offset at its target."""
        if not self.equations.angular.any():
            return np.abs(values)
        return np.abs(values) * np.where(self.equations.angular, self.equations.sight_lengths(self.x), 1.0)


def iterate(
    equations: Equations,
    given: Network,
    *,
    weights: Weights | None = None,
    start: Floats | None = None,
    plan: bool = False,
    trial: bool = False,
    on_stall: Callable[[], None] | None = None,
) -> GaussNewtonSolution:
    """Iterate to convergence, from the unknowns `start` or from the provisional coordinates.

    In a free network, the corrections are least against the coordinates of `given`. `weights` replace the network's
    own. A `plan` takes all misclosures as zero. A `trial` gives up early. `on_stall` is called once if plain steps
    stop converging; it may raise, to spare the costly steps that follow.
    """
    weights = equations.weights if weights is None else weights
    x = np.zeros(equations.size) if start is None else start
    offset = equations.offset_from(given)
    max_iterations = TRIAL_ITERATIONS if trial else MAX_ITERATIONS
    previous_size, stalled = np.inf, False
    for iteration in range(1, max_iterations + 1):
        design, computed, misclosures = equations.linearise(x)
        if plan:
            misclosures = np.zeros_like(misclosures)
        if iteration == 1:
            initial_misclosures = misclosures
        lengths = equations.sight_lengths(x)
        try:
            factor = Factor(equations.layout, design, weights, find_datum(equations, design, x), misclosures[:, None])
        except MechanismError as error:
            led_astray = stalled or (iteration > 1 and _is_strained(equations, weights, misclosures))
            raise _explain_rank_defect(equations, error, lengths, led_astray) from None
        except WeightRangeError as error:
            raise _explain_weight_range(equations.network, error) from None
        step, residuals = (column[:, 0] for column in factor.solution)
        # In a free network, the drift is the motion as a whole by which the steps so far have left the datum.
        drift = factor.datum.drift((x + offset)[:, None])[:, 0] if factor.datum else 0.0
        size = 0.0 if plan or equations.single_step else equations.relative_step_size(step - drift, lengths)
        if size < CONVERGED:
            _require_distinct_points(equations.network, lengths)
            x = x + step - drift
            return GaussNewtonSolution(equations, factor, x, residuals, computed, initial_misclosures, iteration)

        # Steps are not checked from the start, since beside very heavy rows a good step may raise the sum of squares.
        if not stalled and iteration > PLAIN_ITERATIONS and size > previous_size / SHRINKAGE:
            stalled = True
            if on_stall:
                on_stall()
        previous_size = size
        if stalled and not trial:
            x = _take_better_step(equations, factor, x, step, misclosures, lengths) - drift
        elif stalled or size > LONG_STEP:
            x = _backtrack(equations, weights, x, step - drift, _sum_of_squares(weights, misclosures))[0]
        else:
            x = _chord_iterations(equations, factor, x + step - drift, lengths, size)
        del factor, design  # or two factors would be in memory at once
    shifts = norms(step[equations.point_unknowns])
    points = pick(equations.network.points, shifts > STILL_MOVING * shifts.max())
    raise _contradiction(f"does not converge in {max_iterations} steps", points)


def _sum_of_squares(weights: Weights, values: Floats) -> float:
    return weights.squares(values[:, None])


def _is_strained(equations: Equations, weights: Weights, misclosures: Floats) -> bool:
    """Whether the mean misclosure is far beyond its sigma."""
    return _sum_of_squares(weights, misclosures) > (STRAINED * equations.network.sigma0) ** 2 * len(misclosures)


def _backtrack(equations: Equations, weights: Weights, x: Floats, step: Floats, before: float) -> tuple[Floats, float]:
    """Halve a step until the sum of squares is no more than `before`. Gives the new x, and the sum of squares there."""
    for _ in range(MAX_HALVINGS):
        _, _, misclosures = equations.linearise(x + step)
        after = _sum_of_squares(weights, misclosures)
        if after <= before * (1 + _ROUNDING):
            break
        step = step / 2
    return x + step, after


def _take_better_step(
    equations: Equations, factor: Factor, x: Floats, step: Floats, misclosures: Floats, lengths: Floats
) -> Floats:
    """x after the Gauss–Newton `step` or after Newton's, whichever lowers the sum of squares more.

    Newton's step also counts that a large residual stiffens or softens its sight sideways, as a force does in a bar.
    """
    weighted_misclosures = factor.weights @ misclosures[:, None]
    gradient = factor.design.transposed @ weighted_misclosures

    def second_order(motion: Floats) -> Floats:
        """The second-order part of the Hessian times a motion (unknowns, 1), by a finite difference of A."""
        # The motion is scaled so that it changes no sight by more than 10⁻⁷ of its length.
        scale = 1e-7 / max(equations.relative_step_size(motion[:, 0], lengths), 1e-100)
        design = equations.linearise(x + scale * motion[:, 0])[0]
        return np.asarray((gradient - design.transposed @ weighted_misclosures) / scale)

    before = _sum_of_squares(factor.weights, misclosures)
    full_step = newton_step(factor, gradient, second_order)[:, 0]
    plain_x, plain_squares = _backtrack(equations, factor.weights, x, step, before)
    newton_x, newton_squares = _backtrack(equations, factor.weights, x, full_step, before)
    return plain_x if plain_squares < newton_squares * (1 - _ROUNDING) else newton_x


def _chord_iterations(equations: Equations, factor: Factor, x: Floats, lengths: Floats, size: float) -> Floats:
    """Take further steps on the old factor while they shrink fast, so that the next factorisation is the last."""
    goal = CONVERGED / 10
    while size > goal:
        design, _, misclosures = equations.linearise(x)
        step = factor.estimate(design.transposed @ (factor.weights @ misclosures[:, None]))[:, 0]
        previous_size = size
        size = equations.relative_step_size(step, lengths)
        if not size < previous_size / SHRINKAGE:
            break
        x = x + step
        if size * size / previous_size < goal / SHRINKAGE:  # the next step, at this rate
            break
    return x


def _require_distinct_points(network: Network, sight_lengths: Floats) -> None:
    """A sight between points at one place has no direction, so the iteration cannot part them."""
    observations = network.observations
    rows = np.flatnonzero(sight_lengths < SHORTEST_SIGHT)
    if len(rows):
        ends = np.r_[observations.start[rows], observations.end[rows], observations.back[rows]]
        names = pick(network.points, np.unique(ends[ends >= 0]))
        raise UnsolvableError(
            f"{network.describe(int(rows[0]))} joins points at one place, and no other observation separates "
            f"{quote_names(names)}; give them different provisional coordinates",
            names,
        )


def _contradiction(failure: str, points: Names) -> ContradictionError:
    """The error for observations of these points that no coordinates can meet."""
    return ContradictionError(
        f"the adjustment {failure}: the observations of {quote_names(points)} contradict each other, as distances do "
        "whose circles do not meet; check them, and the provisional coordinates",
        points,
    )


def _explain_rank_defect(
    equations: Equations, error: MechanismError, sight_lengths: Floats, led_astray: bool
) -> UnsolvableError:
    """The solver's error in the network's terms. `led_astray` says that the iteration drove the points there."""
    modes = error.modes[:, equations.point_unknowns]
    points, lines = describe_motions(modes, equations.network.points, "point")
    if led_astray:
        return _contradiction("has no unique solution", points)
    _require_distinct_points(equations.network, sight_lengths)
    opening = f"the observations leave points undetermined (a rank defect of {error.count} that no datum explains)"
    remedy = "Measure along these directions, fix the points or remove them; to let a whole part float, mark its datum."
    return MechanismError("\n".join([opening, *lines, remedy]), points, modes, error.count)


def _explain_weight_range(network: Network, error: WeightRangeError) -> UnsolvableError:
    """The solver's error, with the names of the heaviest and the lightest observation."""
    extremes = " and the ".join(map(network.describe, error.rows))
    return UnsolvableError(f"{error}; the extremes are the {extremes}" if extremes else str(error))
