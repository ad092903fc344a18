"""Forces that rounding has spoilt, although they are in balance and the displacements are right.

The elongation of a very stiff row is the small difference of large displacements. Its rounding acts as a lack of fit,
and stiff rows that brace each other answer it with a state of self-stress.
"""

import numpy as np

from normal.common.arrays import Bools, Floats
from normal.common.errors import WeightRangeError
from normal.equations import imbalance
from normal.factor import Factor
from normal.rank import EPSILON

DIGITS = 1e-7  # of the largest force
GAP = 1e7  # rows that are this much stiffer than all others move as rigid bodies


def refine_forces(factor: Factor, x: Floats, v: Floats, observed: Floats | None, loads: Floats) -> Floats:
    """The residuals v of a solution with six sound digits in P v, or ContrastError with the rows that lack them."""
    if factor.exact and observed is None:
        return v
    p = factor.weights.terms
    if (
        not v.size
        or (
            EPSILON * p.max() * np.maximum(x.max(axis=0), -x.min(axis=0))
            <= DIGITS * np.sqrt(np.einsum("i,ik,ik->k", p * p, v, v) / len(v))
        ).all()
    ):
        return v
    misfits = np.zeros_like(v) if observed is None else observed
    levels = np.unique(p[p > 0])
    floors = levels[1:][levels[1:] > GAP * levels[:-1]].tolist()
    least = levels[0] * np.abs(misfits).max(axis=0)  # the scale of a case that may rightly have no force at all
    for floor in [0.0, *floors]:
        if floor:
            # Elongations that fit together leave no force as a lack of fit, so what they do leave is the error.
            # Among the stiff rows alone they move nothing far, and so lose no digits.
            v = factor.adjust(-v, loads)[1]
            x, change = factor.adjust(np.where(p[:, None] >= floor, v + misfits, 0.0))
            v = factor.adjust(-(v + np.where(p[:, None] >= floor, change, 0.0)), loads)[1]
        if not (spoilt := _spoilt(factor, x, v, misfits, loads, least)).any():
            return v
    error = WeightRangeError("rounding leaves fewer than six digits in the forces")
    error.rows = tuple(np.flatnonzero(spoilt).tolist())
    raise error


def _spoilt(factor: Factor, x: Floats, v: Floats, misfits: Floats, loads: Floats, least: Floats) -> Bools:
    """(rows,) those whose force the rounding of A x − l would disturb, or that leave a node out of balance."""
    design, p = factor.design, factor.weights.terms[:, None]
    noise = EPSILON * (abs(design.matrix) @ np.abs(x) + np.abs(misfits))
    random = np.random.default_rng(1963)
    errors = np.max([np.abs(factor.adjust(noise * random.standard_normal(v.shape))[1]) for _ in range(2)], axis=0)
    allowed = DIGITS * np.maximum(np.abs(p * v).max(axis=0), least)
    loads = loads - factor.datum.unbalanced(loads) if factor.datum else loads
    loose = (np.abs(imbalance(design, factor.weights, v, loads)) > allowed).any(axis=1) & ~factor.layout.fixed
    stiff = p[:, 0] > p.max() / GAP**0.5
    return np.asarray((p * errors > allowed).any(axis=1) | (stiff & loose.any()))
