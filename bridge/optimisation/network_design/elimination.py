"""Make a survey plan cheaper by backward elimination in batches.

One gradient of the margins by the weights tells what every chosen item is worth, and the least useful for their cost go
together. An *item* is an observation, or a bundle of them that is only made together. Each batch is confirmed with a
fresh factor, so the plan always meets its criteria. `select_observations` runs this first, and refines the result by
single exchanges.

Every point has a limit on its cofactor, and every chosen observation (*row*) may have a least redundancy number. A
*margin* is the distance that is left to one such limit, and the argument `margins` is a whole plan: a choice of items
with all its margins. An item is *unchecked* if it has too little redundancy. A row's *leverage* is p·a Q aᵀ.
"""

import numpy as np

from bridge.optimisation.network_design.criteria import DesignMargins
from normal.common.arrays import Bools, Floats, Ints
from normal.common.groupby import cumulative_count
from normal.common.progress import progress
from normal.weight_updates import WeightedPlan

# Shares of the chosen items.
MAX_BATCH = 0.07  # that may go at once
RETURNING = 0.04  # that return before each further round
ITEMS_PER_LEAST_BATCH = 400  # the search ends when a batch of one in so many fails
ITEMS_PER_CHANGE = 16  # at one point, a batch changes one item, and one more for every so many that are chosen there
MIN_REDUNDANCY = 1e-3  # an item with less is next to indispensable, and is not tried
MARGIN_OFFSET = 0.003  # added to the spare redundancy, so that a row at its limit has a finite price


def eliminate_in_batches(margins: DesignMargins, rounds: int) -> DesignMargins:
    """Remove items down to the limits. Then, `rounds` times, let the most useful return and remove others."""
    margins = _remove_batches(margins, int(MAX_BATCH * margins.choice.sum()))
    best = margins
    criteria = margins.criteria
    candidates = criteria.candidates
    for done in range(rounds):
        progress("Choosing", done / rounds)
        count = max(int(RETURNING * margins.choice.sum()), 1)
        # By the Sherman–Morrison formula, adding a whole row gains its derivative divided by 1 + its leverage.
        gains = _item_values(margins) / (1 + _mean_leverages(margins))
        costs = candidates.savings(np.ones(len(candidates), bool)).clip(min=1e-300)
        order = np.argsort(-gains / costs)
        returning = _spread_out(margins, order[~margins.choice[order]])[:count]
        larger = criteria.evaluate(_toggle(margins.choice, returning))
        if larger and not larger.feasible:  # an item that returned may itself lack redundancy
            larger = criteria.evaluate(_toggle(larger.choice, larger.unchecked))
        if not larger or not larger.feasible:
            break
        margins = _remove_batches(larger, count // 2)
        if margins.cost <= best.cost:
            best = margins
    return best


def _toggle(choice: Bools, items: Ints) -> Bools:
    """Return the choice with these items added if they were absent, and removed if they were present."""
    choice = choice.copy()
    choice[items] ^= True
    return choice


def _mean_leverages(margins: DesignMargins) -> Floats:
    """Return the mean leverage (items,) of each item's rows. For a chosen item it is one less its redundancy."""
    candidates = margins.criteria.candidates
    return candidates.sum_by_item(margins.cofactors.leverages) / candidates.sizes


def _item_values(margins: DesignMargins) -> Floats:
    """Return how fast the margins grow with each item's weight (items,), as the sum of their relative changes."""
    plan = margins.cofactors
    assert isinstance(plan, WeightedPlan)
    inverse_row_margins = 1 / (margins.spare_redundancy + MARGIN_OFFSET)
    inverse_point_margins = margins.inverse_margins(points=slice(None))
    on_itself = inverse_row_margins * plan.leverages**2  # a row's own limit goes with the row, and so does not count
    gradient = plan.weight_gradient(inverse_point_margins, inverse_row_margins)
    return margins.criteria.candidates.sum_by_item(gradient - on_itself)


def _spread_out(margins: DesignMargins, items: Ints) -> Ints:
    """Return the items in the same order, but only the first few at each point: neighbours stand in for each other."""
    touches = margins.criteria.candidates.touches
    position, point = touches[items].nonzero()
    allowed = 1 + (touches.T @ margins.choice) // ITEMS_PER_CHANGE
    return np.delete(items, position[cumulative_count(point) >= allowed[point]])


def _remove_batches(margins: DesignMargins, batch_size: int) -> DesignMargins:
    """Remove batches of the least useful items for as long as the criteria are met, starting with this size.

    If a batch breaks a limit, those of its items that lie near the breach are kept for good. If most of them do, or
    none, the batch is halved.
    """
    criteria = margins.criteria
    candidates = criteria.candidates
    kept = np.zeros(len(candidates), bool)
    least_size = max(1, int(margins.choice.sum()) // ITEMS_PER_LEAST_BATCH)
    size = max(batch_size, least_size)
    while size >= least_size:
        progress("Choosing", 1 - size / max(batch_size, size))
        order = _least_useful_first(margins, kept)
        if not len(order):
            break
        batch = _spread_out(margins, order[: 2 * size])[:size]  # twice as many, since spreading drops some
        while len(batch):
            smaller = criteria.evaluate(_toggle(margins.choice, batch))
            if smaller and smaller.feasible:
                margins = smaller
                break
            near = _near_breach(smaller, batch) if smaller else np.zeros(len(batch), bool)
            if 0 < near.mean() < 0.5:  # keeping these few costs less than halving the batch
                kept[batch[near]] = True
                batch = batch[~near]
            else:
                size = len(batch) // 2
                if size < least_size:
                    break
                batch = batch[:size]
        size = min(size, 1 + int(MAX_BATCH * margins.choice.sum()))
    return margins


def _least_useful_first(margins: DesignMargins, kept: Bools) -> Ints:
    """Return the chosen items that might go, ordered by the margin that their loss takes for each unit saved."""
    savings = margins.criteria.candidates.savings(margins.choice)
    redundancy = 1 - _mean_leverages(margins)
    items = np.flatnonzero((savings > 0) & (redundancy > MIN_REDUNDANCY) & ~kept)
    losses = _item_values(margins)[items] / redundancy[items] / savings[items]
    return items[np.argsort(losses, kind="stable")]


def _near_breach(margins: DesignMargins, items: Ints) -> Bools:
    """Mark those of these items that observe a point which is too imprecise, or which has an unchecked item."""
    touches = margins.criteria.candidates.touches
    breached = (margins.cofactor_ratios > 1) | (touches[margins.unchecked].sum(axis=0) > 0)
    return np.asarray(touches[items] @ breached > 0)
