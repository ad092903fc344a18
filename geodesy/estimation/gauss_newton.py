"""Gauss–Newton steps to convergence, with as few factorisations as will do; Newton's where residuals are large."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodesy.estimation.equations import Equations
from geodesy.model.errors import ContradictionError
from normal.common.arrays import Floats, norms
from normal.common.errors import MechanismError, UnsolvableError, WeightRangeError
from normal.common.names import Names, pick
from normal.common.wording import describe_motions, quote_names
from normal.factor import Factor
from normal.newton import newton_step
from normal.weights import Weights

MOST_STEPS = 60  # factorisations
PLAIN_STEPS = 3  # Gauss–Newton needs no more than these, unless the residuals bend the problem
SETTLED = 1e-8  # a step that changes no sight by more than this share of its length changes no cofactor either

Stalled = Callable[[], None] | None  # called when plain steps stop helping; it may raise, to spare the careful ones


@dataclass(frozen=True)
class Iterated:
    equations: Equations
    factor: Factor
    x: Floats  # (unknowns,) from the provisional coordinates
    residuals: Floats
    computed: Floats  # at the last linearisation
    misclosures: Floats  # at the first
    steps: int
    notes: Names = ()  # on the provisional coordinates

    @property
    def sum_of_squares(self) -> float:
        return _squares(self.factor.weights, self.residuals)

    @cached_property
    def coordinates(self) -> Floats:
        return self.equations.coordinates(self.x)

    def as_lengths(self, values: Floats) -> Floats:
        """The size of misclosures or residuals in metres: an angle's as the offset at its target."""
        if not self.equations.angular.any():
            return np.abs(values)
        return np.abs(values) * np.where(self.equations.angular, self.equations.lengths(self.x), 1.0)


def iterate(
    equations: Equations,
    weights: Weights,
    offset: Floats,
    plan: bool,
    x: Floats | None = None,
    most: int = MOST_STEPS,
    stalled: Stalled = None,
) -> Iterated:
    """`offset` (unknowns,) is provisional minus given: a datum keeps the shifts from the given coordinates least."""
    x = np.zeros(equations.size) if x is None else x
    one_step = plan or equations.network.linear
    first, last, guarded = None, np.inf, False
    for steps in range(1, most + 1):
        design, computed, misclosures = equations.linearised(x)
        misclosures = np.zeros_like(misclosures) if plan else misclosures
        first = misclosures if first is None else first
        lengths = equations.lengths(x)
        try:
            factor = Factor(equations.layout, design, weights, equations.datum(design, x), misclosures[:, None])
        except MechanismError as error:
            strained = steps > 1 and _squares(weights, misclosures) > 100 * equations.network.sigma0**2 * len(lengths)
            raise _undetermined(equations, error, lengths, strained or guarded) from None
        except WeightRangeError as error:
            extremes = " and the ".join(map(equations.network.describe, error.rows))
            raise UnsolvableError(f"{error}; the extremes are the {extremes}" if extremes else str(error)) from None
        step, residuals = (column[:, 0] for column in factor.solution)
        drift = factor.datum.drift((x + offset)[:, None])[:, 0] if factor.datum else 0.0
        bending = 0.0 if one_step else equations.bending(step - drift, lengths)
        if bending < SETTLED:
            _require_apart(equations, lengths)
            return Iterated(equations, factor, x + step - drift, residuals, computed, first, steps)
        # Only once plain steps stop shrinking: beside very heavy rows, a good step may raise the sum of squares.
        guarded, last = guarded or (steps > PLAIN_STEPS and bending > last / 3), bending
        if guarded and stalled:
            stalled()
            stalled = None
        if guarded and most == MOST_STEPS:  # a trial that is right needs no such care
            x = _descended(equations, factor, x, step, misclosures, lengths) - drift
        elif guarded or bending > 0.1:
            x = _shortened(equations, weights, x, step - drift, _squares(weights, misclosures))[0]
        else:
            x = _polished(equations, factor, x + step - drift, lengths, bending)
        del factor, design  # or two factors would be in memory at once
    reach = norms(step[equations.unknowns])
    raise _contradiction(
        f"does not converge in {most} steps", pick(equations.network.points, reach > 0.3 * reach.max())
    )


def _squares(weights: Weights, values: Floats) -> float:
    return weights.squares(values[:, None])


def _shortened(equations: Equations, weights: Weights, x: Floats, step: Floats, before: float) -> tuple[Floats, float]:
    """Where a step leads that is halved until it does some good, and the sum of squares there."""
    for _ in range(30):
        if (after := _squares(weights, equations.linearised(x + step)[2])) <= before * (1 + 1e-9):
            break
        step = step / 2
    return x + step, after


def _descended(
    equations: Equations, factor: Factor, x: Floats, step: Floats, misclosures: Floats, lengths: Floats
) -> Floats:
    """After the better of two steps. Newton's also counts that a residual stiffens or softens its sight sideways."""
    pulls = factor.weights @ misclosures[:, None]
    gradient = factor.design.transposed @ pulls

    def sideways(motion: Floats) -> Floats:
        nudge = 1e-7 / max(equations.bending(motion[:, 0], lengths), 1e-100)
        turned = equations.linearised(x + nudge * motion[:, 0])[0]
        return np.asarray((gradient - turned.transposed @ pulls) / nudge)

    before, curved = _squares(factor.weights, misclosures), newton_step(factor, gradient, sideways)[:, 0]
    plain, by_plain = _shortened(equations, factor.weights, x, step, before)
    newton, by_newton = _shortened(equations, factor.weights, x, curved, before)
    return plain if by_plain < by_newton * (1 - 1e-9) else newton


def _polished(equations: Equations, factor: Factor, x: Floats, lengths: Floats, bending: float) -> Floats:
    """Further steps on the old factor while they shrink fast; then the next factorisation is the last."""
    while bending > SETTLED / 10:
        design, _, misclosures = equations.linearised(x)
        step = factor.estimate(design.transposed @ (factor.weights @ misclosures[:, None]))[:, 0]
        before, bending = bending, equations.bending(step, lengths)
        if not bending < before / 3:
            break
        x = x + step
        if bending * bending / before < SETTLED / 30:
            break
    return x


def _require_apart(equations: Equations, lengths: Floats) -> None:
    network, table = equations.network, equations.network.observations
    rows = np.flatnonzero(lengths < 1e-9)
    if len(rows):
        ends = np.r_[table.start[rows], table.end[rows], table.back[rows]]
        names = pick(network.points, np.unique(ends[ends >= 0]))
        raise UnsolvableError(
            f"{network.describe(int(rows[0]))} joins points at one place, and no other observation separates "
            f"{quote_names(names)}; give them different provisional coordinates",
            names,
        )


def _contradiction(verdict: str, points: Names) -> ContradictionError:
    return ContradictionError(
        f"the adjustment {verdict}: the observations of {quote_names(points)} contradict each other, as distances do "
        "whose circles do not meet; check them, and the provisional coordinates",
        points,
    )


def _undetermined(equations: Equations, error: MechanismError, lengths: Floats, driven: bool) -> UnsolvableError:
    """`driven`: it was the iteration that led the points to where nothing holds them."""
    modes = error.modes[:, equations.unknowns]
    points, lines = describe_motions(modes, equations.network.points, "point")
    if driven:
        return _contradiction("has no unique solution", points)
    _require_apart(equations, lengths)
    opening = f"the observations leave points undetermined (a rank defect of {error.count} that no datum explains)"
    remedy = "Measure along these directions, fix the points or remove them; to let a whole part float, mark its datum."
    return MechanismError("\n".join([opening, *lines, remedy]), points, modes, error.count)
