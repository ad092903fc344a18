"""Interpret a sized truss: which limit governs each group of bars, what was not checked, and why a limit cannot be met.

`size_truss` calls these functions on its final `Trial`. A *limit* is one constraint in one case, and its *ratio* is
what acts over what is allowed. `least` is the least area that a group may have, and `catalogue` is None if the areas
are continuous.

A `Trial` is one design with its solution. Its `group_ratios` (3, groups) are each group's greatest ratios in tension,
compression and buckling, so the slice `[:BUCKLING]` takes the two stresses.
"""

import numpy as np

from bridge import messages
from bridge.optimisation.sizing.catalogue import Catalogue
from bridge.optimisation.sizing.problem import BUCKLING, DISPLACEMENT, MAX_DENSE_GROUPS, TENSION, Trial
from normal.common.arrays import Bools, Floats, Ints
from normal.common.diagnostics import Diagnostic
from normal.common.errors import UnsolvableError
from normal.common.names import Names, pick
from normal.common.wording import quote_names

# What can govern a group. The first four are the kinds of limit, in the order of their numbers.
REASONS = ("tension", "compression", "buckling", "displacement", "least area", "other bars")
LEAST_AREA = REASONS.index("least area")
OTHER_BARS = REASONS.index("other bars")  # a lighter section would overload bars of another group
ACTIVE = 0.99  # a limit with a larger ratio governs
TRIAL_SHRINKAGE = 0.05  # of a continuous area, to see whether a displacement depends on it
AT_LEAST_AREA = 1 + 1e-4  # times the least area; a group with no more lies at that bound
FULLY_STRESSED = 1 - 1e-5  # a group with a larger ratio cannot be lighter under the same forces
MAX_SUSPECTS = 200  # limits among which the blocking one is sought
AS_BAD = 0.999  # of the worst ratio; a limit with less is no suspect


def find_governing_limits(trial: Trial, least: float, catalogue: Catalogue | None) -> Names:
    """Return for each group the one of `REASONS` that keeps it from being lighter."""
    if catalogue:
        next_lighter = catalogue.areas[(catalogue.rows(trial) - 1).clip(min=0)]
        stress_ratios = trial.group_ratios[:BUCKLING]
        overstressed = stress_ratios.max(axis=0) * trial.areas > next_lighter
        kinds: Ints = np.where(overstressed, stress_ratios.argmax(axis=0), BUCKLING)
        by_own_bars = _fully_stressed(trial, catalogue)
        by_stiffness = _needed_for_stiffness(trial, trial.areas / next_lighter - 1, start=0.0, end=1.0)
    else:
        kinds = trial.group_ratios.argmax(axis=0)
        by_own_bars = trial.group_ratios.max(axis=0) > ACTIVE
        by_stiffness = _needed_for_stiffness(trial, TRIAL_SHRINKAGE, start=ACTIVE, end=ACTIVE)
    at_least_area = trial.areas <= least * AT_LEAST_AREA
    reasons = np.select([at_least_area, by_own_bars, by_stiffness], [LEAST_AREA, kinds, DISPLACEMENT], OTHER_BARS)
    return pick(REASONS, reasons)


def _needed_for_stiffness(trial: Trial, shrinkage: Floats | float, start: float, end: float) -> Bools:
    """Mark the groups whose shrinking by this share takes a displacement's ratio from above `start` to above `end`."""
    limits = trial.critical_limits(start, per_group=0, others=20)
    limits = limits[trial.problem.decode(limits).kind == DISPLACEMENT]
    rises = -trial.response_derivatives(limits) * shrinkage
    return np.asarray(((rises > 0) & (trial.ratios[limits, None] + rises > end)).any(axis=0))


def _fully_stressed(trial: Trial, catalogue: Catalogue | None) -> Bools:
    """Mark the groups whose own bars would fail under the present forces with any lighter section."""
    if not catalogue:
        return np.asarray(trial.group_ratios.max(axis=0) > FULLY_STRESSED)
    is_lighter = catalogue.areas < trial.areas[:, None]  # (groups, sections)
    would_hold = catalogue.ratios(trial) <= 1
    return np.asarray(~(is_lighter & would_hold).any(axis=1))


def is_optimal(trial: Trial, least: float, catalogue: Catalogue | None) -> bool:
    """Tell whether the design is proven lightest: no area changes the forces, and no group has more than it needs."""
    # The forces of a statically determinate truss (no `dof`) depend on the areas only through its self-weight.
    forces_are_fixed = not trial.result.dof and not trial.problem.model.gravity.any()
    return forces_are_fixed and bool((_fully_stressed(trial, catalogue) | (trial.areas == least)).all())


def _blocking_limit(trial: Trial) -> Ints:
    """Return, as an array (1,), the limit that keeps an infeasible design from improving.

    Once one limit is passed, the search lets others go as far. The blocking one has the largest multiplier in a linear
    programme that lowers all of the worst ratios together.
    """
    from scipy.optimize import linprog

    limits = np.argsort(-trial.ratios, kind="stable")[:MAX_SUSPECTS]
    limits = limits[trial.ratios[limits] >= max(AS_BAD * trial.worst_ratio, min(trial.worst_ratio, 1.0))]
    # Minimise t over the changes d of log(area), with |d| ≤ 1 and derivatives · d ≤ t for every suspect limit.
    rows = np.c_[trial.ratio_derivatives(limits) / trial.worst_ratio, -np.ones(len(limits))]
    bounds = [*[(-1, 1)] * len(trial.areas), (None, None)]
    solution = linprog(np.r_[np.zeros(len(trial.areas)), 1], rows, np.zeros(len(limits)), bounds=bounds)
    # The marginals are the negated multipliers. Rounding them lets the worst ratio, which comes first, win a tie.
    return limits[[solution.ineqlin.marginals.round(6).argmin() if solution.success else 0]]


def infeasibility_error(trial: Trial, catalogue: Catalogue | None) -> UnsolvableError:
    """Return the error for limits that cannot be met, from the best design that was found."""
    problem = trial.problem
    limits = _blocking_limit(trial)
    (case,), (kind,), (row,), _ = problem.decode(limits)
    model = problem.model
    allowed = float(trial.allowed[limits[0] % problem.limits_per_case])
    ratio = float(trial.ratios[limits[0]])
    action = {TENSION: "carries a tension of", DISPLACEMENT: "moves by"}.get(kind, "carries a compression of")
    bound = "its Euler load is" if kind == BUCKLING else "the limit is"
    if catalogue:
        remedy = "Add larger sections to the catalogue, or ease the limit"
    else:
        remedy = "More area does not help against self-weight, springs, settlements or restraint; ease the limit"
    return UnsolvableError(
        f"no sections were found that meet the limits. In the best design, {problem.describe(limits)[0]} {action} "
        f"{ratio * allowed:.5g} in case {model.all_cases[case]!r}, where {bound} {allowed:.5g} "
        f"(a ratio of {ratio:.4g}).\n{remedy}, or change the truss.",
        pick(model.nodes, np.array([row // model.dim]) if kind == DISPLACEMENT else model.ends[row]),
    )


def check_sizing(trial: Trial, has_catalogue: bool) -> list[Diagnostic]:
    """Warn of the bars that were not sized or not fully checked, and of a search that was less thorough."""
    problem = trial.problem
    unchecked = trial.result.unchecked_bars
    diagnostics = [] if problem.has_density else [messages.VOLUME_MINIMISED()]
    inertias_assumed = has_catalogue and not np.isnan(problem.inertia_coefficient).all()
    remedy = (
        "give the catalogue a column of inertias" if has_catalogue else "give an area and its inertia, or a catalogue"
    )
    for template, bars in (
        (messages.BARS_NOT_SIZED, ~problem.sized),
        (messages.STRESS_NOT_LIMITED, unchecked.stress & problem.sized),
        (
            messages.INERTIAS_ASSUMED if inertias_assumed else messages.BUCKLING_NOT_CHECKED,
            unchecked.buckling & problem.sized,
        ),
    ):
        if bars.any():
            values = {"remedy": remedy} if template is messages.BUCKLING_NOT_CHECKED else {}
            names = quote_names(pick(problem.model.bars, bars))
            diagnostics.append(template(rows=np.flatnonzero(bars), bars=names, **values))
    if len(problem) > MAX_DENSE_GROUPS:
        diagnostics.append(messages.MANY_GROUPS(count=MAX_DENSE_GROUPS))
    return diagnostics
