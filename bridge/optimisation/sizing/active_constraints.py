"""What there is to say of a design: what governs each group, what was not checked, and what is out of reach."""

import numpy as np

from bridge.optimisation.sizing.catalogue import Catalogue
from bridge.optimisation.sizing.problem import BUCKLING, DISPLACEMENT, MOST_GROUPS, Trial
from normal.common.arrays import Bools, Floats, Ints
from normal.common.errors import UnsolvableError
from normal.common.names import Names, pick
from normal.common.wording import quote_names

REASONS = ("tension", "compression", "buckling", "displacement", "least area", "other bars")  # the kinds of limit first
REACHED = 0.99  # of a limit


def governing(trial: Trial, least: float, catalogue: Catalogue | None) -> Names:
    """What keeps each group from being lighter."""
    if catalogue:
        below = catalogue.areas[(catalogue.rows(trial) - 1).clip(min=0)]
        stressed = trial.usage[:BUCKLING]
        kinds: Ints = np.where(stressed.max(axis=0) * trial.areas > below, stressed.argmax(axis=0), BUCKLING)
        own, stiffens = _bare(trial, catalogue), _stiffening(trial, trial.areas / below - 1, 0.0, 1.0)
    else:
        kinds, own = trial.usage.argmax(axis=0), trial.usage.max(axis=0) > REACHED
        stiffens = _stiffening(trial, 0.05, REACHED, REACHED)
    smallest = trial.areas <= least * (1 + 1e-4)
    return pick(REASONS, np.select([smallest, own, stiffens], [DISPLACEMENT + 1, kinds, DISPLACEMENT], -1))


def _stiffening(trial: Trial, shrinking: Floats | float, start: float, end: float) -> Bools:
    """(groups,) those that by shrinking so would raise some displacement's ratio from above `start` to above `end`."""
    limits = trial.nearest(start, 0, 20)
    limits = limits[trial.problem.parts(limits)[1] == DISPLACEMENT]
    rises = -trial.shifts(limits) * shrinking
    return np.asarray(((rises > 0) & (trial.ratios[limits, None] + rises > end)).any(axis=0))


def _bare(trial: Trial, catalogue: Catalogue | None) -> Bools:
    """(groups,) those whose own bars would fail under the present forces with any lighter section."""
    if not catalogue:
        return np.asarray(trial.usage.max(axis=0) > 1 - 1e-5)
    return np.asarray(~((catalogue.areas < trial.areas[:, None]) & (catalogue.ratios(trial) <= 1)).any(axis=1))


def is_optimal(trial: Trial, least: float, catalogue: Catalogue | None) -> bool:
    """Where the areas cannot change the forces, no group can do with less than its own bars need."""
    determined = not trial.result.dof and not trial.problem.model.gravity.any()
    return determined and bool((_bare(trial, catalogue) | (trial.areas == least)).all())


def _culprit(trial: Trial) -> Ints:
    """(1,) Once one limit is passed, the search lets others go as far. This is the one that holds the worst up most."""
    from scipy.optimize import linprog

    limits = np.argsort(-trial.ratios, kind="stable")[:200]
    limits = limits[trial.ratios[limits] >= max(0.999 * trial.worst, min(trial.worst, 1.0))]
    rows = np.c_[trial.slopes(limits) / trial.worst, -np.ones(len(limits))]
    bounds = [*[(-1, 1)] * len(trial.areas), (None, None)]
    found = linprog(np.r_[np.zeros(len(trial.areas)), 1], rows, np.zeros(len(limits)), bounds=bounds)
    return limits[[found.ineqlin.marginals.round(6).argmin() if found.success else 0]]


def out_of_reach(trial: Trial, catalogue: Catalogue | None) -> UnsolvableError:
    problem, limits = trial.problem, _culprit(trial)
    (case,), (kind,), (at,), _ = problem.parts(limits)
    model, allowed = problem.model, float(trial.allowed[limits[0] % problem.width])
    ratio = float(trial.ratios[limits[0]])
    what = "moves by" if kind == DISPLACEMENT else "carries a " + ("compression of" if kind else "tension of")
    bound = "its Euler load is" if kind == BUCKLING else "the limit is"
    if catalogue:
        remedy = "Add larger sections to the catalogue, or ease the limit"
    else:
        remedy = "More area does not help against self-weight, springs, settlements or restraint; ease the limit"
    return UnsolvableError(
        f"no sections were found that meet the limits. In the best design, {problem.places(limits)[0]} {what} "
        f"{ratio * allowed:.5g} in case {model.all_cases[case]!r}, where {bound} {allowed:.5g} "
        f"(a ratio of {ratio:.4g}).\n{remedy}, or change the truss.",
        pick(model.nodes, np.array([at // model.dim]) if kind == DISPLACEMENT else model.ends[at]),
    )


def warnings_of(trial: Trial, listed: bool) -> list[str]:
    problem, found = trial.problem, []
    bars, (unstressed, unbuckled) = problem.model.bars, trial.result.unchecked_bars
    if not problem.weighed:
        found.append("the bars have no density, so their volume was made least")
    if not problem.sized.all():
        found.append(f"bar {quote_names(pick(bars, ~problem.sized))} has a given stiffness, and was left as it is")
    if (unstressed := unstressed & problem.sized).any():
        found.append(f"bar {quote_names(pick(bars, unstressed))} has no strength, so its stress was NOT limited")
    if (unbuckled := unbuckled & problem.sized).any():
        remedy = "give the catalogue a column of inertias" if listed else "give an area and its inertia, or a catalogue"
        if listed and not np.isnan(problem.shape).all():
            remedy = f"the sections were merely assumed to have the shape of the given ones, so {remedy}"
        found.append(f"buckling was NOT checked for bar {quote_names(pick(bars, unbuckled))}, in compression; {remedy}")
    if len(problem) > MOST_GROUPS:
        found.append(
            f"with over {MOST_GROUPS} groups, each is sized for the forces that it gets and for stiffness, which may "
            "leave a few per cent; put bars into groups for a closer search"
        )
    return found
