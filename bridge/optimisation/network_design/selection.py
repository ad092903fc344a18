"""Select the cheapest planned observations that meet limits on precision and reliability.

`optimise` calls `select_observations`. The search is heuristic, and works on *items*: observations, or bundles of them
that are only made together.

1. Start from the largest choice that meets the limits, or explain why there is none.
2. Remove items in several ways: in batches, singly, and by whole instrument setups.
3. Improve the cheapest of those plans by exchanges.
4. Confirm the result by a fresh pre-analysis.

A *setup* is one occupation of a station, paid once if any of its sights is chosen; to *close* it is to drop them all. A
`DesignMargins` is one plan: a choice of items with its distance from each limit. It is `precise` if all points meet the
limit on precision, its `unchecked` items have too little redundancy, and it is `feasible` if it meets both limits.
"""

from dataclasses import dataclass, replace

import numpy as np

from bridge.optimisation.network_design.candidates import Candidates
from bridge.optimisation.network_design.criteria import ROUNDING, DesignCriteria, DesignMargins
from bridge.optimisation.network_design.elimination import eliminate_in_batches
from bridge.optimisation.network_design.exchange import eliminate_singly, exchange_items
from geodesy import Adjustment, Network, adjust
from normal.common.arrays import Bools, Ints
from normal.common.copy_on_read import copy_on_read
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Names, pick
from normal.common.options import for_caller
from normal.common.wording import quote_names

SMALL_PLAN = 800  # observations, among which all single steps can be compared
FEW_SETUPS = 15  # the most setups with a cost for which a beam search tries closing them in turn
BEAM_WIDTH = 6  # the plans that the beam search follows further at each level
BEAM_RESULTS = 3  # the plans that the beam search returns
CORRELATED_BATCH_DIVISOR = 8  # of correlated items that lack redundancy, about one in so many is dropped at once
MAX_PERTURBATIONS = 400
PERTURBATIONS_PER_ITEM = 20
PERTURBATION_WORK = 10**9  # the most perturbations times the square of the observations; it bounds the time
FAR_LIMIT = 1e3  # times the largest semi-axis with all observations; it stands in if the caller gives no limit
UNDETERMINED = 1e10  # times the greatest cofactor with all observations; only rounding holds such a point


@copy_on_read
@dataclass(frozen=True, eq=False)
class Selection:
    """The cheapest survey plan that was found, as `optimise` returns it.

    Attributes
    ----------
    model : Network
        The plan with the chosen observations alone.
    result : Adjustment
        A fresh pre-analysis of `model`.
    original : Adjustment
        The pre-analysis with every planned observation.
    chosen : ndarray of int
        The rows of the chosen observations among those planned.
    cost, original_cost : float
        The cost of the chosen observations, and of all, each with their setups.
    max_semi_axis : float or None
        The limit on precision, in metres.
    min_redundancy : float
        The limit on reliability.
    warnings : tuple of str
        The messages of the `diagnostics`.
    setup_cost : float
        The part of `cost` that goes to the setups.
    diagnostics : tuple of Diagnostic
        What should be checked.

    Examples
    --------
    >>> import bridge, trussnet
    >>> selection = bridge.optimise(trussnet.example("plan"), max_semi_axis=0.02)
    >>> selection.cost < selection.original_cost
    True
    """

    model: Network
    result: Adjustment
    original: Adjustment
    chosen: Ints
    cost: float
    original_cost: float
    max_semi_axis: float | None
    min_redundancy: float
    warnings: tuple[str, ...]
    setup_cost: float
    diagnostics: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        chosen = f"{len(self.chosen):,} of {len(self.original.network.observations):,} observations"
        return f"Selection({chosen}, cost {self.cost:g} of {self.original_cost:g})"


def select_observations(
    network: Network, max_semi_axis: float | None, min_redundancy: float, setup_cost: float | None
) -> Selection:
    """Return the cheapest plan that is found within the limits, or raise UnsolvableError if they cannot be met."""
    candidates = Candidates(network, setup_cost)
    whole = candidates.whole
    if max_semi_axis and not whole.network.observations.has_sigmas:
        raise InputError("the observations have no sigmas, so the points have no semi-axes in metres; give them")
    # Without a limit, one that is far off keeps the points determined and tells which observations matter.
    limit = max_semi_axis or FAR_LIMIT * float(whole.ellipsoids.semi_axes.max())
    best = _search(_feasible_start(DesignCriteria(candidates, (limit / whole.m0) ** 2, min_redundancy)))

    rows = candidates.useful_rows(best.choice)
    model = candidates.network_of(rows.astype(float))
    result = adjust(model, plan=True)
    is_limited = ~candidates.is_control[candidates.item[rows]]
    least_redundancy = result.redundancy[is_limited].min(initial=1.0) if min_redundancy else 0.0
    tolerance = 10 * ROUNDING + result.factor.error
    if result.ellipsoids.semi_axes.max() > limit * (1 + tolerance) or least_redundancy < min_redundancy - tolerance:
        raise UnsolvableError("a fresh analysis does not confirm the choice; bring extreme sigmas closer together")
    diagnostics = *candidates.check_bundles(), *result.diagnostics
    return Selection(
        model=model,
        result=result,
        original=whole,
        chosen=np.flatnonzero(rows),
        cost=best.cost,
        original_cost=candidates.cost(np.ones(len(candidates), bool)),
        max_semi_axis=max_semi_axis,
        min_redundancy=min_redundancy,
        warnings=warnings_of(diagnostics),
        setup_cost=candidates.setup_cost_of(rows),
        diagnostics=diagnostics,
    )


def _search(start: DesignMargins) -> DesignMargins:
    """Remove items from a feasible plan in several ways, and improve the cheapest outcome by exchanges."""
    candidates = start.criteria.candidates
    plans = [eliminate_in_batches(start, rounds=8)]
    if len(candidates.item) <= SMALL_PLAN:
        plans += eliminate_singly(start)
    if candidates.setup_costs.any():
        fewer_setups = _select_setups(start)
        if fewer_setups:
            plans.append(eliminate_in_batches(fewer_setups, rounds=0))
    plans += [eliminate_in_batches(plan, rounds=2) for plan in _close_setups_in_turn(start)]
    return _improve_by_exchanges(min(plans, key=lambda plan: plan.cost))


def _improve_by_exchanges(margins: DesignMargins) -> DesignMargins:
    """Run the local search with as many perturbations as the size of the plan allows."""
    affordable = PERTURBATION_WORK // len(margins.criteria.candidates.item) ** 2
    return exchange_items(margins, min(MAX_PERTURBATIONS, PERTURBATIONS_PER_ITEM * len(margins.choice), affordable))


def _select_setups(margins: DesignMargins) -> DesignMargins | None:
    """Run the search with whole setups as its items, since single steps seldom close one. None if it fails."""
    criteria = margins.criteria
    candidates = criteria.candidates
    setups = candidates.group_by_setups(margins.choice)
    # A choice passes between the two kinds of item by way of the rows: `[item]` spreads it, `[first_row]` gathers it.
    start = replace(criteria, candidates=setups).evaluate(margins.choice[candidates.item][setups.first_row])
    if start is None:
        return None
    best = _improve_by_exchanges(eliminate_in_batches(start, rounds=0))
    by_items = criteria.evaluate(best.choice[setups.item][candidates.first_row])
    return by_items if by_items and by_items.feasible else None


def _close_setups_in_turn(margins: DesignMargins) -> list[DesignMargins]:
    """Return feasible plans with as many setups closed as a beam search finds; none unless the setups are few.

    Each level closes one more setup, and keeps the plans that are most precise.
    """
    candidates = margins.criteria.candidates
    setups = candidates.setups[candidates.first_row]
    costly = np.unique(setups[candidates.setup_costs[setups] > 0]).tolist()
    if not 0 < len(costly) <= FEW_SETUPS or len(candidates.item) > SMALL_PLAN:
        return []
    level = {frozenset[int](): margins}  # plans by their closed setups
    while True:
        closings = {closed | {setup} for closed in level for setup in costly if setup not in closed}
        feasible = []
        for closed in sorted(closings, key=sorted):
            plan, _ = _largest_reliable_choice(margins.criteria, ~np.isin(setups, list(closed)))
            if plan and plan.feasible:
                feasible.append((closed, plan))
        if not feasible:
            return list(level.values())[:BEAM_RESULTS]
        level = dict(sorted(feasible, key=lambda entry: entry[1].cofactor_ratios.max())[:BEAM_WIDTH])


def _largest_reliable_choice(
    criteria: DesignCriteria, allowed: Bools | None = None
) -> tuple[DesignMargins | None, Bools]:
    """Drop the allowed items that lack redundancy until none does, or until the precision is lost.

    Returns the margins, or None if a point is undetermined, and the choice (items,). Leaving items out only lowers the
    redundancy of the others, so no larger choice is reliable. Among correlated observations it may also raise it, so
    there the worst go first.
    """
    candidates = criteria.candidates
    choice = np.ones(len(candidates), bool) if allowed is None else allowed
    margins = criteria.evaluate(choice)
    while margins and margins.precise and len(margins.unchecked):
        leaving = margins.unchecked
        if candidates.correlated:
            batch_size = 1 + len(leaving) // CORRELATED_BATCH_DIVISOR
            leaving = candidates.item[np.argsort(margins.spare_redundancy)[:batch_size]]
        choice = choice & ~np.isin(np.arange(len(choice)), leaving)
        margins = criteria.evaluate(choice)
    return margins, choice


def _feasible_start(criteria: DesignCriteria) -> DesignMargins:
    """Return the largest choice that meets the criteria, or raise UnsolvableError with what prevents any."""
    margins, choice = _largest_reliable_choice(criteria)
    if margins and margins.precise:
        return margins
    whole = criteria.evaluate(np.ones(len(choice), bool))
    if not whole:
        analysis = for_caller(python="adjust(network, plan=True)", command="adjust --plan")
        raise UnsolvableError(f"the plan is too near a mechanism to be optimised; see what `{analysis}` says of it")
    if not whole.precise:
        text, points = _describe_imprecision(whole)
        raise UnsolvableError(f"even with every planned observation, {text}. Plan more or better ones there.", points)
    raise _redundancy_error(whole, margins, choice)


def _redundancy_error(whole: DesignMargins, reduced: DesignMargins | None, choice: Bools) -> UnsolvableError:
    """Return the error for a plan that is precise as a whole, but not once it is reduced to its reliable choice."""
    criteria = whole.criteria
    candidates = criteria.candidates
    network = candidates.network
    row = int(whole.spare_redundancy.argmin())
    undetermined = UNDETERMINED * whole.cofactor_ratios.max()
    text = "some points are not determined"
    if not reduced:
        points = _least_observed_points(candidates, choice)
    elif reduced.cofactor_ratios.max() < undetermined:
        text, points = _describe_imprecision(reduced)
    else:
        points = pick(network.points, candidates.points[reduced.cofactor_ratios > undetermined])
    # Among correlated observations the search may miss a reliable choice, so the message claims less.
    fails, best = ("was not reached", "was found") if candidates.correlated else ("cannot be had", "can be had")
    return UnsolvableError(
        f"a redundancy of {criteria.min_redundancy:g} {fails}. With every planned observation, the "
        f"{network.describe(row)} has {candidates.whole.redundancy[row]:.3f}; and without those that fall "
        f"short, {text}.\nThe most that {best} is {_attainable_redundancy(criteria):.3f}. "
        "Ask for less, or plan more observations there.",
        points or pick(network.points, network.observations.start[[row]]),
    )


def _describe_imprecision(margins: DesignMargins) -> tuple[str, Names]:
    """Return a clause on the points whose semi-axes are above the limit, and their names, the worst first."""
    candidates = margins.criteria.candidates
    ratios = margins.cofactor_ratios
    worst_first = np.argsort(-ratios)[: (ratios > 1 + ROUNDING).sum()]
    names = pick(candidates.network.points, candidates.points[worst_first])
    limit = margins.criteria.max_cofactor**0.5 * candidates.whole.m0
    others = f", and so are {quote_names(names[1:])}" if len(names) > 1 else ""
    semi_axis = limit * ratios.max() ** 0.5
    return f"point {names[0]!r} has a semi-axis of {semi_axis:.5g} m, which is above {limit:g} m{others}", names


def _least_observed_points(candidates: Candidates, choice: Bools) -> Names:
    """Return the points that keep the smallest share of their items in this choice."""
    kept = (candidates.touches.T @ choice) / candidates.touches.sum(axis=0)
    return pick(candidates.network.points, candidates.points[kept == kept.min()])


def _attainable_redundancy(criteria: DesignCriteria) -> float:
    """Return the highest limit on redundancy that can be met, by bisection to three decimals."""
    attained = 0.0
    for step in 0.5 ** np.arange(1, 11):
        if attained + step >= criteria.min_redundancy:
            continue
        margins, _ = _largest_reliable_choice(replace(criteria, min_redundancy=attained + step))
        if margins and margins.precise:
            attained += step
    return float(np.floor(attained * 1000) / 1000)
