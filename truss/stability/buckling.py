"""Linear buckling: the load factors λ at which K + λ·K_g becomes singular.

K is the tangent stiffness of a solved case, and K_g the geometric stiffness of the bar forces that the case's load
adds. The eigensolver finds the largest μ = 1/λ of −K_g x = μ K x on the factor of K. With small displacements, λ counts
from the prestressed truss without load. With large ones it counts from the loaded state, and 1 is added. The prestress
is never multiplied.

`force_rates` (bars,) are the changes of the bar forces for each unit of λ, with tension positive. A *cable* is a bar
that takes only tension, and has the sign 1.
"""

import numpy as np

from normal.common.arrays import Floats, norms
from normal.common.errors import UnsolvableError
from normal.common.options import option
from normal.factor import Factor
from normal.modes import Modes, largest_eigenpairs
from truss.nonlinear.corotational import ZERO_FORCE, Load, State
from truss.stability.mode_set import ModeSet

MAX_FACTOR = 1e9  # times the load at which a bar would be squashed flat; a factor beyond it is rounding
MAX_SHIFT_TRIALS = 30


def add_geometric_stiffness(state: State, tangent: Factor, prestress_forces: Floats) -> Factor:
    """Return a small-displacement tangent with the geometric stiffness of the forces (bars,) of the prestress added."""
    if not prestress_forces.any():
        return tangent
    if stiffened := state.tangent(state.with_transverse(tangent.weights.terms, prestress_forces / state.lengths)):
        return stiffened
    raise UnsolvableError(
        f"the truss buckles under its prestress alone; lower it, or solve with {option('large')} to see where"
    )


def find_buckling_modes(state: State, tangent: Factor, load: Load, count: int) -> ModeSet:
    """Return the `count` least positive buckling factors of a case with their shapes, given its state and tangent."""
    elements = state.elements
    force_rates = state.force_rate(tangent, load)
    largest_force = np.abs(np.r_[force_rates, elements.stiffness * load.misfits]).max()
    force_rates[np.abs(force_rates) < ZERO_FORCE * largest_force] = 0
    tangent = state.tangent_after_play(tangent)
    base_factor = 1.0  # the load factor at which `tangent` holds
    if not elements.large and (force_rates < 0).any():
        base_factor = 0.0
        if elements.system.has_prestress:
            tangent = add_geometric_stiffness(state, tangent, state.bar_forces - force_rates)
    modes = _solve_eigenproblem(state, tangent, force_rates, base_factor, count)

    # A cable does not buckle: it goes slack. If a mode is mostly due to cables that lose tension, leave those out.
    unloading_cables = (elements.signs > 0) & (force_rates < 0)
    if not unloading_cables.any():
        return modes
    for value, shape in zip(modes.values.tolist(), modes.shapes, strict=True):
        motion = elements.system.as_unknowns(np.nan_to_num(shape)[None])[:, 0]
        softening = -force_rates.clip(max=0) * (norms(state.transverse_motion(motion)) ** 2 / state.lengths)
        if 2 * softening[unloading_cables].sum() > softening.sum():
            modes = _solve_eigenproblem(state, tangent, force_rates * ~unloading_cables, base_factor, count)
            return modes._replace(slackening_factor=value)
    return modes


def _solve_eigenproblem(state: State, tangent: Factor, force_rates: Floats, base_factor: float, count: int) -> ModeSet:
    """Return the modes for forces that grow by `force_rates` (bars,) from `base_factor`, where the tangent holds."""
    elements = state.elements
    if not (force_rates < 0).any():
        return ModeSet.blank(elements.system, count)

    def soften(x: Floats) -> Floats:
        return state.geometric_product(-force_rates, x)

    # The load factor at which the first bar's compressive strain would reach one.
    squash_factor = 1 / (-force_rates / (elements.stiffness * state.lengths)).max()
    modes = largest_eigenpairs(tangent, soften, count)
    if not modes.complete:
        # Large negative μ, from bars in tension, can keep the eigensolver from converging. Starting from a load nearer
        # to buckling makes the wanted μ larger beside them.
        shift, shifted = _shift_towards_buckling(state, tangent, force_rates, modes, squash_factor)
        base_factor += shift
        modes = largest_eigenpairs(shifted, soften, count)
    real = modes.values * MAX_FACTOR * squash_factor > 1
    factors = base_factor + 1 / modes.values[real]
    return ModeSet.from_vectors(elements.system, count, factors, modes.vectors[:, real], modes.complete)


def _shift_towards_buckling(
    state: State, tangent: Factor, force_rates: Floats, modes: Modes, squash_factor: float
) -> tuple[float, Factor]:
    """Return a further load factor that is still stable, and the tangent there. `modes` are those found so far."""
    weights = tangent.weights.terms
    has_transverse_rows = len(weights) > len(state.elements.weights)
    transverse = weights[-len(force_rates) :] if has_transverse_rows else 0.0
    shift = 0.5 / modes.values[0] if len(modes.values) else squash_factor
    for _ in range(MAX_SHIFT_TRIALS):
        if shifted := state.tangent(state.with_transverse(weights, transverse + shift * force_rates / state.lengths)):
            return shift, shifted
        shift /= 4
    return 0.0, tangent
