"""A fit that blunders hardly bend: iteratively reweighted least squares with Cauchy's weights.

The scale of the weights starts at the size of the misclosures and shrinks round by round, so that rough provisional
coordinates do not make outliers of sound observations. The fit only names candidates and gives a sound start; the
search for gross errors and the robust adjustment do the convicting.
"""

import numpy as np

from geodesy.estimation.datum import find_datum
from geodesy.estimation.equations import Equations
from normal.common.arrays import Floats
from normal.common.errors import UnsolvableError
from normal.factor import Factor
from normal.weights import Weights

MAX_ROUNDS = 30
MAX_HALVINGS = 12
HALF_WEIGHT = 3.0  # a misclosure of this many scales has half its weight
SCALE_QUANTILE = 0.7  # of the misclosures: about one sigma of normal errors, and blind to 30 % of blunders
MAX_SHRINKAGE = 4  # of the scale in one round, so that the points can follow
MIN_WEIGHT = 1e-10  # relative; it keeps a point determined whose every observation misfits
STEADY_COST, STEADY_SCALE = 0.99, 0.9  # a round that lowers neither below these shares is the last
ROUGH_ANGLE_SIGMA, ROUGH_LENGTH_SIGMA = 1e-4, 0.01  # radians and metres: a modest survey, for a network without sigmas


def sigmas_or_rough(equations: Equations) -> Floats:
    """(observations,) the given sigmas, or those of a modest survey."""
    observations = equations.network.observations
    if observations.has_sigmas:
        return observations.sigma
    return np.where(equations.angular, ROUGH_ANGLE_SIGMA, ROUGH_LENGTH_SIGMA)


def cauchy_fit(equations: Equations) -> tuple[Floats, Floats]:
    """The unknowns x, and the size of each observation's misclosure there, in units of the final scale."""
    sigmas = sigmas_or_rough(equations)
    pattern = equations.weights
    x = np.zeros(equations.size)
    design, _, misclosures = equations.linearise(x)

    def typical_size(misclosures: Floats) -> float:
        return max(float(np.quantile(np.abs(misclosures) / sigmas, SCALE_QUANTILE)), 1.0)

    def relative_squares(misclosures: Floats) -> Floats:
        return (misclosures / (HALF_WEIGHT * scale * sigmas)) ** 2

    def cost(misclosures: Floats) -> float:
        return float(np.log1p(relative_squares(misclosures)).sum())

    scale = typical_size(misclosures)  # in sigmas
    for _ in range(MAX_ROUNDS):
        diagonal = (1 / (1 + relative_squares(misclosures))).clip(min=MIN_WEIGHT) / sigmas**2
        # Correlations are left out, but keep their places, so that the network's own layout serves.
        weights = Weights(np.r_[diagonal, np.zeros(len(pattern.first))], pattern.first, pattern.second)
        try:
            factor = Factor(equations.layout, design, weights, find_datum(equations, design, x), misclosures[:, None])
        except UnsolvableError:
            break
        step = factor.solution[0][:, 0]
        del factor  # or two would be in memory at once
        previous_cost = cost(misclosures)
        for _ in range(MAX_HALVINGS):
            design, _, misclosures = equations.linearise(x + step)
            if cost(misclosures) <= previous_cost:
                break
            step = step / 2
        x = x + step
        is_steady = cost(misclosures) > STEADY_COST * previous_cost
        previous_scale = scale
        scale = max(typical_size(misclosures), scale / MAX_SHRINKAGE)
        if is_steady and scale > STEADY_SCALE * previous_scale:
            break
    return x, np.abs(misclosures) / (scale * sigmas)
