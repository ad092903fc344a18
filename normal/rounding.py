"""Repair forces that rounding has spoilt, although they are in balance and the displacements are right.

The elongation of a very stiff row is the small difference of large displacements. Its rounding acts as a lack of fit,
and stiff rows that brace each other answer it with a state of self-stress. The linear truss solver passes every
solution through `refine_forces`. Here x (unknowns, k) are the displacements, v (rows, k) the elastic elongations, p the
stiffnesses, and p·v the forces.
"""

import numpy as np

from normal.common.arrays import Bools, Floats
from normal.common.errors import WeightRangeError
from normal.equations import imbalance
from normal.factor import Factor
from normal.rank import EPSILON

MAX_FORCE_ERROR = 1e-7  # of the largest force; the error that six sound digits allow
RIGID_RATIO = 1e7  # rows that are this much stiffer than all others move as rigid bodies


def refine_forces(factor: Factor, x: Floats, v: Floats, observed: Floats | None, loads: Floats) -> Floats:
    """Return v with six sound digits in the forces, or raise WeightRangeError with the rows that lack them.

    `observed` (rows, k) is the lack of fit, or None, and `loads` is (unknowns, k). Wherever the stiffnesses leave a
    wide gap, the rows above it are corrected by themselves, from the lowest gap upwards.
    """
    if factor.exact and observed is None:
        return v
    p = factor.weights.terms
    if not v.size:
        return v
    # A cheap bound on the rounding, against the root mean square of the forces, settles most cases.
    rounding = EPSILON * p.max() * np.maximum(x.max(axis=0), -x.min(axis=0))
    if (rounding <= MAX_FORCE_ERROR * np.sqrt(np.einsum("i,ik,ik->k", p * p, v, v) / len(v))).all():
        return v
    misfits = np.zeros_like(v) if observed is None else observed
    levels = np.unique(p[p > 0])  # the stiffnesses, ascending; a threshold is the first one above a wide gap
    thresholds = levels[1:][levels[1:] > RIGID_RATIO * levels[:-1]].tolist()
    least_scale = levels[0] * np.abs(misfits).max(axis=0)  # the scale of a case that may rightly have no force at all
    for threshold in [0.0, *thresholds]:  # the first pass, at zero, only tests the solution as it came
        if threshold:
            # First restore the balance. Then impose the stiff rows' total elongations as a lack of fit: compatible
            # ones would cause no force, so the `change` that they do cause undoes the error. Only stiff rows get this
            # lack of fit, so no node moves far and no digits are lost. Last, add the change and balance again.
            v = factor.adjust(-v, loads)[1]
            x, change = factor.adjust(np.where(p[:, None] >= threshold, v + misfits, 0.0))
            v = factor.adjust(-(v + np.where(p[:, None] >= threshold, change, 0.0)), loads)[1]
        spoilt = _find_spoilt_rows(factor, x, v, misfits, loads, least_scale)
        if not spoilt.any():
            return v
    error = WeightRangeError("rounding leaves fewer than six digits in the forces")
    error.rows = tuple(np.flatnonzero(spoilt).tolist())
    raise error


def _find_spoilt_rows(
    factor: Factor, x: Floats, v: Floats, misfits: Floats, loads: Floats, least_scale: Floats
) -> Bools:
    """Mark the rows whose force the rounding of A x − l would disturb, and the stiff rows if a node is out of balance.

    The disturbance is measured by solving for two random misfits of the size of that rounding.
    """
    design = factor.design
    p = factor.weights.terms[:, None]
    noise = EPSILON * (abs(design.matrix) @ np.abs(x) + np.abs(misfits))
    random = np.random.default_rng(1963)
    errors = np.max([np.abs(factor.adjust(noise * random.standard_normal(v.shape))[1]) for _ in range(2)], axis=0)
    allowed = MAX_FORCE_ERROR * np.maximum(np.abs(p * v).max(axis=0), least_scale)
    loads = loads - factor.datum.resultant_forces(loads) if factor.datum else loads
    unbalanced = (np.abs(imbalance(design, factor.weights, v, loads)) > allowed).any(axis=1) & ~factor.layout.fixed
    stiff = p[:, 0] > p.max() / RIGID_RATIO**0.5
    return np.asarray((p * errors > allowed).any(axis=1) | (stiff & unbalanced.any()))
