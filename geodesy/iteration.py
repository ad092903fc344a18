"""Gauss–Newton steps to convergence, with as few factorisations as will do."""

from dataclasses import dataclass

import numpy as np

from geodesy.equations import Equations
from normal.arrays import Floats, norms, pick
from normal.checks import listing
from normal.equations import Design
from normal.errors import MechanismError, UnsolvableError
from normal.factor import Factor
from normal.points import moving_points
from normal.weights import Weights

MOST_STEPS = 40  # factorisations
SETTLED = 1e-8  # a step that changes no sight by more than this share of its length changes no cofactor either


@dataclass(frozen=True)
class Iterated:
    equations: Equations
    factor: Factor
    x: Floats  # (unknowns,) from the provisional coordinates
    residuals: Floats
    computed: Floats  # at the last linearisation
    misclosures: Floats  # at the first
    steps: int

    @property
    def sum_of_squares(self) -> float:
        return _squares(self.factor.weights, self.residuals)


def iterate(equations: Equations, weights: Weights, offset: Floats, plan: bool, x: Floats | None = None) -> Iterated:
    """`offset` (unknowns,) is provisional minus given: a datum keeps the shifts from the given coordinates least."""
    x = np.zeros(equations.size) if x is None else x
    one_step = plan or equations.network.linear
    first = None
    for steps in range(1, MOST_STEPS + 1):
        design, computed, misclosures = equations.linearised(x)
        misclosures = np.zeros_like(misclosures) if plan else misclosures
        first = misclosures if first is None else first
        factor = _factor(equations, design, weights, x, misclosures)
        step, residuals = (column[:, 0] for column in factor.solution)
        if factor.datum:
            step = step - factor.datum.drift((x + offset)[:, None])[:, 0]
        lengths = equations.lengths(x)
        bending = 0.0 if one_step else equations.bending(step, lengths)
        if bending < SETTLED:
            _require_apart(equations, lengths)
            return Iterated(equations, factor, x + step, residuals, computed, first, steps)
        if bending > 0.1:
            x = x + _shortened(equations, weights, x, step, _squares(weights, misclosures))
        else:
            x = _polished(equations, factor, x + step, lengths, bending)
        del factor, design  # or two factors would be in memory at once
    reach = norms(step[equations.unknowns])
    restless = pick(equations.network.points, reach > 0.3 * reach.max())
    raise UnsolvableError(
        f"the adjustment does not converge in {MOST_STEPS} steps: the observations of {listing(restless)} contradict "
        "each other, as distances do whose circles do not meet; check them, and the provisional coordinates",
        restless,
    )


def _squares(weights: Weights, values: Floats) -> float:
    return float(values @ (weights @ values[:, None])[:, 0])


def _shortened(equations: Equations, weights: Weights, x: Floats, step: Floats, before: float) -> Floats:
    """A long step, halved until it does some good."""
    for _ in range(10):
        if _squares(weights, equations.linearised(x + step)[2]) <= before:
            break
        step = step / 2
    return step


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
            f"{listing(names)}; give them different provisional coordinates",
            names,
        )


def _factor(equations: Equations, design: Design, weights: Weights, x: Floats, misclosures: Floats) -> Factor:
    try:
        return Factor(equations.layout, design, weights, equations.datum(design, x), misclosures[:, None])
    except MechanismError as error:
        _require_apart(equations, equations.lengths(x))
        modes = error.modes[:, equations.unknowns]
        points, lines = moving_points(modes, equations.network.points, "point")
        opening = f"the observations leave points undetermined (a rank defect of {error.count} that no datum explains)"
        remedy = (
            "Measure along these directions, fix the points or remove them; to let a whole part float, mark its datum."
        )
        raise MechanismError("\n".join([opening, *lines, remedy]), points, modes, error.count) from None
