"""The cheapest choice among planned observations."""

from dataclasses import dataclass, field, replace

import numpy as np

from bridge.optimisation.network_design.candidates import Candidates
from bridge.optimisation.network_design.criteria import TIE, Demands, Standing
from bridge.optimisation.network_design.elimination import judged, thinned
from bridge.optimisation.network_design.exchange import dropped, exchanged
from geodesy import Adjustment, Network, adjust
from normal.common.arrays import Bools, Ints
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Names, pick
from normal.common.wording import quote_names

SMALL = 800  # observations, among which all single steps can be compared
FEW, KEPT = 15, 6  # setups, and the sets of them that are followed further
LOOSE = 1e10  # times the greatest cofactor with all observations: only rounding holds such a point


@copy_on_read
@dataclass(frozen=True, eq=False)
class Selection:
    """The cheapest plan that was found."""

    model: Network = field(repr=False)  # with the chosen observations alone
    result: Adjustment = field(repr=False)  # a fresh analysis of `model`
    original: Adjustment = field(repr=False)  # of the plan with every observation
    chosen: Ints  # rows of the observations that were given
    cost: float
    original_cost: float
    max_semi_axis: float | None
    min_redundancy: float
    warnings: tuple[str, ...]
    _of_setups: float = field(repr=False)  # their part of the cost


def cheapest(
    network: Network, max_semi_axis: float | None, min_redundancy: float, setup_cost: float | None
) -> Selection:
    candidates = Candidates(network, setup_cost)
    whole, count = candidates.whole, len(candidates)
    if max_semi_axis and whole._equal_weights:
        raise InputError("the observations have no sigmas, so the points have no semi-axes in metres; give them")
    # Without a limit, one that is far off keeps the points determined and tells which observations matter.
    limit = max_semi_axis or 1e3 * float(whole.ellipsoids.semi_axes.max())
    standing = _admissible(Demands(candidates, (limit / whole.m0) ** 2, min_redundancy))
    starts = [thinned(standing, 8), *(dropped(standing) if len(candidates.item) <= SMALL else ())]
    if candidates.setup_costs.any() and (opened := _fewest_setups(standing)):
        starts.append(thinned(opened, 0))
    starts += [thinned(one, 2) for one in _closed_in_turn(standing)]
    standing = _exchanged(min(starts, key=lambda one: one.cost))
    rows = candidates.useful(standing.choice)
    model = candidates.network_of(1.0 * rows)
    fresh = adjust(model, plan=True)
    checked = fresh.redundancy[~candidates.given[candidates.item[rows]]].min(initial=1.0) if min_redundancy else 0.0
    doubt = 10 * TIE + fresh._factor.error
    if fresh.ellipsoids.semi_axes.max() > limit * (1 + doubt) or checked < min_redundancy - doubt:
        raise UnsolvableError("a fresh analysis does not confirm the choice; bring extreme sigmas closer together")
    costs = standing.cost, candidates.cost(np.ones(count, bool))
    warnings = *candidates.warnings(), *fresh.warnings
    limits = max_semi_axis, min_redundancy
    return Selection(model, fresh, whole, np.flatnonzero(rows), *costs, *limits, warnings, candidates.paid(rows))


def _exchanged(standing: Standing) -> Standing:
    count = len(standing.choice)
    return exchanged(standing, min(400, 20 * count, 10**9 // len(standing.demands.candidates.item) ** 2))


def _fewest_setups(standing: Standing) -> Standing | None:
    """The same search among whole setups, since single steps seldom close one."""
    demands, candidates = standing.demands, standing.demands.candidates
    setups = candidates.by_setups(standing.choice)
    start = judged(replace(demands, candidates=setups), standing.choice[candidates.item][setups.lead])
    found = start and judged(demands, _exchanged(thinned(start, 0)).choice[setups.item][candidates.lead])
    return found if found and found.met else None


def _closed_in_turn(standing: Standing) -> list[Standing]:
    """Among few setups, close one after the other, each time from the roomiest plans so far."""
    candidates = standing.demands.candidates
    setups = candidates.setups[candidates.lead]
    dear = np.unique(setups[candidates.setup_costs[setups] > 0]).tolist()
    if not 0 < len(dear) <= FEW or len(candidates.item) > SMALL:
        return []
    level, last = {frozenset[int](): standing}, list[Standing]()
    while level:
        last = list(level.values())
        closings = sorted({closed | {one} for closed in level for one in dear if one not in closed}, key=sorted)
        tried = {one: _checked(standing.demands, ~np.isin(setups, list(one)))[0] for one in closings}
        met = [(closed, one) for closed, one in tried.items() if one and one.met]
        level = dict(sorted(met, key=lambda pair: pair[1].greatest.max())[:KEPT])
    return last[:3]


def _checked(demands: Demands, among: Bools | None = None) -> tuple[Standing | None, Bools]:
    """The largest choice in which every observation is checked. Leaving more out can only make the others worse.

    Among correlated ones it may also make them better, so there the worst go first.
    """
    candidates = demands.candidates
    standing = judged(demands, choice := np.ones(len(candidates), bool) if among is None else among)
    while standing and standing.precise and len(going := standing.unchecked):
        if candidates.correlated:
            rows = np.argsort(standing.spare)[: 1 + len(going) // 8]
            going = candidates.item[rows]
        choice = choice & ~np.isin(np.arange(len(choice)), going)
        standing = judged(demands, choice)
    return standing, choice


def _admissible(demands: Demands) -> Standing:
    """The same, or else what stands in its way."""
    candidates, (standing, choice) = demands.candidates, _checked(demands)
    if standing and standing.precise:
        return standing
    if not (whole := judged(demands, np.ones(len(choice), bool))):
        raise UnsolvableError("the plan is too near a mechanism to be optimised; see what `adjust --plan` says of it")
    if not whole.precise:
        text, points = _too_rough(whole)
        raise UnsolvableError(f"even with every planned observation, {text}. Plan more or better ones there.", points)
    rows = np.flatnonzero(whole.spare < 0)
    row, table = int(rows[whole.spare[rows].argmin()]), candidates.network.observations
    text, loose = "some points are not determined", LOOSE * whole.greatest.max()
    if not standing:
        points = _lost(candidates, choice)
    elif standing.greatest.max() < loose:
        text, points = _too_rough(standing)
    else:
        points = pick(candidates.network.points, candidates.points[standing.greatest > loose])
    fails, best = ("was not reached", "was found") if candidates.correlated else ("cannot be had", "can be had")
    raise UnsolvableError(
        f"a redundancy of {demands.redundancy:g} {fails}. With every planned observation, the "
        f"{candidates.network.describe(row)} has {candidates.whole.redundancy[row]:.3f}; and without those that fall "
        f"short, {text}.\nThe most that {best} is {_most_redundancy(demands):.3f}. "
        "Ask for less, or plan more observations there.",
        points or pick(candidates.network.points, table.start[[row]]),
    )


def _too_rough(standing: Standing) -> tuple[str, Names]:
    candidates, greatest = standing.demands.candidates, standing.greatest
    over = np.argsort(-greatest)[: (greatest > 1 + TIE).sum()]
    names, limit = (
        pick(candidates.network.points, candidates.points[over]),
        standing.demands.cofactor**0.5 * candidates.whole.m0,
    )
    others = f", and so are {quote_names(names[1:])}" if len(names) > 1 else ""
    best = limit * greatest.max() ** 0.5
    return f"point {names[0]!r} has a semi-axis of {best:.5g} m, which is above {limit:g} m{others}", names


def _lost(candidates: Candidates, choice: Bools) -> Names:
    """The points that kept the least of their observations."""
    kept = (candidates.touches.T @ choice) / candidates.touches.sum(axis=0)
    return pick(candidates.network.points, candidates.points[kept == kept.min()])


def _most_redundancy(demands: Demands) -> float:
    """By bisection, to three decimals."""
    most = 0.0
    for step in 0.5 ** np.arange(1, 11):
        if most + step >= demands.redundancy:
            continue
        eased = Demands(demands.candidates, demands.cofactor, most + step)
        standing = _checked(eased)[0]
        most += step * bool(standing and standing.precise)
    return float(np.floor(most * 1000) / 1000)
