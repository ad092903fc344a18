"""A full Newton step for nonlinear least squares, from the factor of the Gauss–Newton matrix N = AᵀPA alone.

The Hessian is N + S, where S comes from the change of the rows of A as the unknowns move. S matters if the residuals
are large, and the adjustment of a network then calls `newton_step`. The step is found by conjugate gradients, with N as
the preconditioner.
"""

from collections.abc import Callable

import numpy as np

from normal.common.arrays import Floats
from normal.factor import Factor

MAX_ITERATIONS = 25
TOLERANCE = 1e-8  # of the squared norm of the first residual, at which the iteration ends


def newton_step(factor: Factor, loads: Floats, second_order: Callable[[Floats], Floats]) -> Floats:
    """Solve (N + S) x = loads for x (unknowns, 1), where `second_order` multiplies by S.

    Where N + S is not positive definite, the step ends early, and still leads downhill.
    """
    design = factor.design
    x = np.zeros_like(loads)
    residual = loads
    direction = factor.estimate(residual)
    # `size` is the residual's squared norm rᵀN⁻¹r, and `factor.estimate` multiplies by N⁻¹.
    size = first_size = float(np.vdot(residual, direction))
    for _ in range(MAX_ITERATIONS):
        product = design.transposed @ (factor.weights @ (design.matrix @ direction)) + second_order(direction)
        curvature = float(np.vdot(direction, product))
        if not curvature > 0:
            return x + direction
        x += size / curvature * direction
        residual = residual - size / curvature * product
        preconditioned = factor.estimate(residual)
        previous_size = size
        size = float(np.vdot(residual, preconditioned))
        if size < TOLERANCE * first_size:
            break
        direction = preconditioned + size / previous_size * direction
    return x
