"""Resize a truss with any number of groups: each gets the area that its forces need, and more where that stiffens best.

This is Fleury's (1979) dual method, with the strengths as bounds. It comes near a least mass in a few steps, and gives
SLSQP its start. The module also scales a first design, and makes a nearly feasible one feasible. A *limit* is one
constraint in one case, and its *ratio* is what acts over what is allowed. `least` and `most` bound the areas.

The bars of a *group* share one area, and a `Trial` is one design with its solution. Its `ratios` run case by case: the
tension of every bar, then compression, then buckling, and then the displacements.
"""

from contextlib import suppress

import numpy as np

from bridge.optimisation.sizing.problem import MAX_RATIO, TARGET_RATIO, SizingProblem, Trial
from normal.common.arrays import Floats
from normal.common.errors import UnsolvableError
from normal.common.progress import progress

MAX_MULTIPLIER = 1e3  # the bound on a Lagrange multiplier, in masses of the truss; a limit that needs more is given up
PROBE_SLENDERNESS = 300  # the mean length of a bar over the side of the section with which the truss is first solved
NEARLY_FEASIBLE = 1.02  # a uniform design with a lower worst ratio is scaled no further
MIN_RESPONSE = 0.7  # a scaling is kept only if the new worst ratio is at most the old one raised to this power
UNIFORM_ATTEMPTS = 5  # at restoring feasibility by scaling all areas
CONVERGED = 1e-8  # the relative change of the areas in one step at which the dual method ends
MAX_SCALINGS = 4  # each costs an analysis; one would do, but for the self-weight that grows with the areas


def typical_area(problem: SizingProblem) -> float:
    """Return the uniform area with which all bars would bear the applied loads; zero without any.

    It depends on no given area. Halving all areas doubles the ratios that loads cause, and leaves alone those of
    self-weight, heat, settlements and springs, so the difference isolates the loads. Buckling is left out.
    """
    model = problem.model
    if not (model.loads.any() or model.prestress.any() or (model.nodal_mass.any() and model.gravity.any())):
        return 0.0
    area = float(model.lengths.mean() / PROBE_SLENDERNESS) ** 2
    ratios, ratios_at_half = (problem.evaluate(np.full(len(problem), value)).ratios for value in (area, area / 2))
    bars = len(problem.group)
    due_to_loads = (ratios_at_half - ratios).clip(min=0)
    buckling_limits = slice(2 * bars, 3 * bars)
    by_case = due_to_loads.reshape(-1, problem.limits_per_case)
    return area * float(np.delete(by_case, buckling_limits, axis=1).max())


def scale_uniformly(problem: SizingProblem, area: float) -> Trial:
    """Return a design with all areas alike, scaled up from this one for as long as that helps."""
    trial = problem.evaluate(np.full(len(problem), area))
    for _ in range(MAX_SCALINGS):
        if trial.worst_ratio < NEARLY_FEASIBLE:
            break
        larger = problem.evaluate(trial.areas * _growth_factors(trial).max())
        if larger.worst_ratio > trial.worst_ratio**MIN_RESPONSE:
            break
        trial = larger
    return trial


def _growth_factors(trial: Trial) -> Floats:
    """Return the factors (groups,) on the areas with which unchanged forces would just reach a limit."""
    by_case = trial.ratios.reshape(-1, trial.problem.limits_per_case)
    displacement_ratio = by_case[:, 3 * len(trial.problem.group) :].max()  # those limits follow the three of each bar
    return np.asarray(np.maximum(trial.required_areas / trial.areas, displacement_ratio / TARGET_RATIO))


def restore_feasibility(trial: Trial, most: float, group_attempts: int = 0) -> Trial:
    """Grow the areas until the design is feasible, or until growth no longer helps.

    The first `group_attempts` grow just the groups that need it. The later ones scale all areas, by more each time.
    """
    for attempt in range(group_attempts + UNIFORM_ATTEMPTS):
        if trial.worst_ratio <= MAX_RATIO:
            break
        growths = _growth_factors(trial).clip(min=1.0)
        # Both kinds of attempt overshoot by a power above one, since the forces shift as the areas grow.
        growths = growths**2 if attempt < group_attempts else growths.max() ** (1 + attempt - group_attempts)
        larger = trial.problem.evaluate((trial.areas * growths).clip(max=most))
        if larger.worst_ratio >= trial.worst_ratio and attempt >= group_attempts:
            break
        trial = larger
    return trial


def resize_by_dual_method(trial: Trial, least: float, most: float, steps: int) -> Trial:
    """Return the design after so many steps, whose move limits shrink from one to the next.

    Each step watches the limits that were active in the last one, and the most used of those that belong to no group.
    """
    problem = trial.problem
    limits = np.empty(0, np.intp)
    multipliers: Floats = np.empty(0)
    with suppress(UnsolvableError):  # areas of very different sizes can make the equations too ill-conditioned
        for step, move_limit in enumerate(np.geomspace(2.0, 1.0 / steps, steps)):
            progress("Sizing", step / steps)
            areas = trial.areas
            limits = limits[multipliers > 0]
            new_limits = np.setdiff1d(trial.critical_limits(share=0.5, per_group=0, others=30), limits)
            limits = np.r_[limits, new_limits]
            multipliers = np.r_[multipliers[multipliers > 0], np.zeros(len(new_limits))]
            high = (areas * (1 + 2 * move_limit)).clip(least, most)
            low = np.maximum(trial.required_areas, areas / (1 + move_limit)).clip(least, high)
            areas, multipliers = _solve_dual(
                trial, trial.ratio_derivatives(limits), trial.ratios[limits], multipliers, low, high
            )
            if np.allclose(areas, trial.areas, rtol=CONVERGED, atol=0):
                break
            trial = problem.evaluate(areas)
    return trial


def _solve_dual(
    trial: Trial, derivatives: Floats, ratios: Floats, multipliers: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """Return the lightest areas between `low` and `high` if the ratios were linear in 1/area, and the multipliers.

    `derivatives` (limits, groups) are those of the `ratios` by the logarithms of the areas. The search starts at
    `multipliers`, the Lagrange multipliers of the limits.
    """
    from scipy.optimize import minimize

    if not len(ratios):
        return low, multipliers
    mass_shares = trial.problem.unit_masses * trial.areas / trial.mass

    def area_factors(multipliers: Floats) -> Floats:
        """Return the factors (groups,) on the areas that minimise the Lagrangian."""
        unbounded = np.sqrt((-multipliers @ derivatives / mass_shares).clip(min=0))
        return np.asarray(unbounded.clip(low / trial.areas, high / trial.areas))

    def negative_dual(multipliers: Floats) -> tuple[float, Floats]:
        """Return the dual function and its gradient, negated for a minimiser."""
        factors = area_factors(multipliers)
        excess = ratios - derivatives @ (1 / factors - 1) - TARGET_RATIO
        return -float(mass_shares @ factors + multipliers @ excess), -excess

    options = {"maxiter": 60, "ftol": 1e-13, "gtol": 1e-8}
    multipliers = minimize(
        negative_dual,
        multipliers,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, MAX_MULTIPLIER)] * len(multipliers),
        options=options,
    ).x
    return (trial.areas * area_factors(multipliers)).clip(low, high), multipliers
