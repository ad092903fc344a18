"""Thinning a plan as a whole. One sandwich tells what every observation is worth, and the least useful go together."""

import numpy as np

from bridge.optimisation.network_design.criteria import Demands, Standing
from normal.common.arrays import Bools, Floats, Ints
from normal.common.errors import UnsolvableError
from normal.common.groupby import cumulative_count
from normal.common.progress import progress
from normal.weight_updates import WeightedPlan

PACE = 0.07  # the share of the chosen items that may go at once


def judged(demands: Demands, choice: Bools) -> Standing | None:
    """By a fresh factor; None if a point is not determined."""
    try:
        return Standing(demands, choice, demands.candidates.made(choice))
    except UnsolvableError:
        return None


def thinned(standing: Standing, rounds: int) -> Standing:
    """Down to the limits; then the most useful of those left out return, and it is thinned again."""
    best = standing = _lessened(standing, int(PACE * standing.choice.sum()))
    candidates = standing.demands.candidates
    for done in range(rounds):
        progress("Choosing", done / rounds)
        count = max(int(0.04 * standing.choice.sum()), 1)
        whole = np.ones(len(candidates), bool)
        gains = _worth(standing) / (1 + candidates.total(standing.state.shares) / candidates.sizes)
        order = np.argsort(-gains / candidates.savings(whole).clip(min=1e-300))
        more = judged(
            standing.demands, _flipped(standing.choice, _apart(standing, order[~standing.choice[order]])[:count])
        )
        if more and not more.met:
            more = judged(standing.demands, _flipped(more.choice, more.unchecked))
        if not more or not more.met:
            break
        standing = _lessened(more, count // 2)
        best = standing if standing.cost <= best.cost else best
    return best


def _flipped(choice: Bools, items: Ints) -> Bools:
    choice = choice.copy()
    choice[items] ^= True
    return choice


def _worth(standing: Standing) -> Floats:
    """(items,) the share of the room under all limits that each one's weight earns."""
    assert isinstance(standing.state, WeightedPlan)
    prices, shares = standing.prices(slice(None)), standing.state.shares
    of_rows = 1 / (standing.spare + 0.003)
    own = of_rows * shares**2  # its own limit goes with it
    return standing.demands.candidates.total(standing.state.worth(prices, of_rows) - own)


def _apart(standing: Standing, items: Ints) -> Ints:
    """In the same order, but only the first few at each point, since neighbours stand in for each other."""
    touches = standing.demands.candidates.touches
    place, point = touches[items].nonzero()
    crowded = cumulative_count(point) >= (1 + (touches.T @ standing.choice) // 16)[point]
    return np.delete(items, place[crowded])


def _lessened(standing: Standing, count: int) -> Standing:
    """Without batches of so many items. One that breaks a limit is halved, or loses those that lie near the breach."""
    demands, candidates, start = standing.demands, standing.demands.candidates, count
    kept, least = np.zeros(len(candidates), bool), max(1, int(standing.choice.sum()) // 400)
    count = max(count, least)
    while count >= least:
        progress("Choosing", 1 - count / max(start, count))
        savings = candidates.savings(standing.choice)
        redundancy = 1 - candidates.total(standing.state.shares) / candidates.sizes
        items = np.flatnonzero((savings > 0) & (redundancy > 1e-3) & ~kept)
        losses = _worth(standing)[items] / redundancy[items] / savings[items]
        order = items[np.argsort(losses, kind="stable")]
        going = _apart(standing, order[: 2 * count])[:count]
        while len(going):
            fewer = judged(demands, _flipped(standing.choice, going))
            if fewer and fewer.met:
                standing = fewer
                break
            near = np.zeros(len(going), bool)
            if fewer:
                hurt = (fewer.greatest > 1) | (candidates.touches[fewer.unchecked].sum(axis=0) > 0)
                near = candidates.touches[going] @ hurt > 0
            if near.any() and near.mean() < 0.5:
                kept[going[near]], going = True, going[~near]
            else:
                count = len(going) // 2
                going = going[: count * (count >= least)]
        if not len(order):
            break
        count = min(count, 1 + int(PACE * standing.choice.sum()))
    return standing
