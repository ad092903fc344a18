"""Single exchanges, one patch of the plan after the other. Each is judged exactly, without a new factor."""

from collections.abc import Iterator

import numpy as np

from bridge.optimisation.network_design.candidates import Candidates
from bridge.optimisation.network_design.criteria import Standing
from bridge.optimisation.network_design.elimination import judged
from normal.common.arrays import Bools, Ints
from normal.common.progress import progress
from normal.weight_updates import LAST, LocalCofactors, WeightedPlan

PATCH = 320  # rows
WATCHED = 40  # of the points outside a patch, those nearest to their limit
RULES = ("room", "trace", "redundancy")  # an item is useless if its loss takes no room, adds no variance, or is made up
# A choice that is dearer may lead on to a cheaper one. Both figures are in units of an item's usual cost.
STRAIN, WANDER = 0.1, 0.2


def exchanged(standing: Standing, shakes: int) -> Standing:
    """Drop all that can still go; and so many times, put some back and drop others."""
    candidates, random = standing.demands.candidates, np.random.default_rng(1963)
    patches = list(_patches(candidates, np.arange(len(candidates)) if shakes else np.flatnonzero(standing.choice)))
    visits = len(patches) * (1 + shakes // (100 * len(patches)))
    usual = standing.cost / standing.choice.sum() or 1.0
    for visit in range(visits):
        progress("Exchanging", visit / visits)
        patch = _Patch(standing, patches[visit % len(patches)], random)
        found = cheapest = patch.lessened(patch.start)
        for _ in range(shakes // visits):
            if other := patch.shaken(found):
                dearer = (other.cost - found.cost) / usual + STRAIN * (other.strain - found.strain)
                found = other if dearer < WANDER * random.exponential() else found
                cheapest = other if (other.cost, other.strain) < (cheapest.cost, cheapest.strain) else cheapest
        standing = _confirmed(cheapest, standing)
    return standing


def dropped(whole: Standing) -> list[Standing]:
    """The plan after its least useful item was dropped again and again, for each common meaning of useful."""
    patch = _Patch(whole, np.flatnonzero(whole.choice), np.random.default_rng(0))
    return [_confirmed(patch.lessened(patch.start, rule=rule), whole) for rule in RULES]


def _confirmed(found: Standing, before: Standing) -> Standing:
    """A fresh factor has the last word, and clears the rounding of many updates."""
    fresh = judged(found.demands, found.choice) if (found.choice != before.choice).any() else None
    return fresh if fresh and fresh.met else before


def _patches(candidates: Candidates, items: Ints) -> Iterator[Ints]:
    """By halving along the longer side."""
    if len(items) < 2 or candidates.sizes[items].sum() <= PATCH:
        yield items
        return
    table, rows = candidates.network.observations, candidates.lead[items]
    places = np.nan_to_num(candidates.network.coordinates[table.start[rows], :2])
    order = np.lexsort((table.start[rows], places[:, np.ptp(places, axis=0).argmax()]))
    for half in np.array_split(items[order], 2):
        yield from _patches(candidates, half)


class _Patch:
    def __init__(self, standing: Standing, items: Ints, random: np.random.Generator) -> None:
        assert isinstance(standing.state, WeightedPlan)
        self.demands, self.candidates, self.items, self.random = (
            standing.demands,
            standing.demands.candidates,
            items,
            random,
        )
        self.rows = np.flatnonzero(np.isin(self.candidates.item, items))
        self.owners, nearby = self.candidates.item[self.rows], standing.state.around(self.rows)
        self.start, self.spare = Standing(self.demands, standing.choice, nearby), nearby.patch.spare
        self.touches = self.candidates.touches[items]
        self.points = np.union1d(self.touches.indices, np.argsort(-standing.greatest)[:WATCHED])

    def _made(self, choice: Bools) -> Bools:
        """Which of the patch's rows have weight."""
        if not len(self.spare):
            return choice[self.owners]
        idle = self.candidates.directions(choice[self.candidates.item])[self.spare] == 0
        return np.concatenate([choice[self.owners], idle])

    def moved(self, standing: Standing, items: Ints, present: bool) -> Standing | None:
        choice, state = standing.choice.copy(), standing.state
        assert isinstance(state, LocalCofactors)
        choice[items] = present
        before, after = self._made(standing.choice), self._made(choice)
        more = state.changed(np.flatnonzero(after & ~before), 1)
        fewer = more and more.changed(np.flatnonzero(before & ~after), -1)
        return Standing(self.demands, choice, fewer) if fewer else None

    def lessened(self, standing: Standing, rule: str = "room", last: Ints | None = None) -> Standing:
        """Without the least useful item, again and again; with `last`, somewhat at random, and those go last."""
        needed = np.zeros(len(self.candidates), bool)
        while True:
            for item in self._dispensable(standing, needed, rule, last).tolist():
                if (fewer := self.moved(standing, np.array([item]), False)) and fewer.met:
                    standing = fewer
                    break
                needed[item] = True
            else:
                return standing

    def _dispensable(self, standing: Standing, needed: Bools, rule: str, last: Ints | None) -> Ints:
        """The items that might go, the least useful first. Those that cannot are marked as needed."""
        assert isinstance(standing.state, LocalCofactors)
        savings, spare = self.candidates.savings(standing.choice), standing.spare[self.rows]
        rows, others = np.flatnonzero(((savings > 0) & ~needed)[self.owners]), np.flatnonzero(np.isfinite(spare))
        if not len(rows):
            return rows
        moves, shares, redundancy = standing.state.losses(rows, self.points, others)
        own, sets = self.owners[rows], self.candidates.sets[self.rows]
        of_rows = shares**2 / spare[others, None].clip(min=1e-12) * (self.owners[others, None] != own)
        if len(self.spare):  # the last partner in a set goes too
            pair = self.candidates.directions(standing.choice[self.candidates.item])[sets[rows]] == 2
            of_rows[(sets[others, None] == sets[rows]) & pair & (sets[rows] >= 0)] = 0
        used = np.concatenate([(moves * (standing.prices(self.points) @ moves)).sum(axis=1), of_rows])
        single = self.candidates.sizes[own] == 1
        used /= redundancy.clip(min=np.where(single, LAST, 0.05))
        needed[own[single & ((used.max(axis=0) > 1 + 1e-6) | (redundancy < LAST))]] = True
        items = np.unique(own[~needed[own]])
        added = (moves**2).sum(axis=(0, 1)) / redundancy.clip(min=LAST) if rule == "trace" else 1 - redundancy
        losses = np.bincount(own, used.sum(axis=0) if rule == "room" else added)[items] / savings[items]
        if last is None:
            return np.asarray(items[np.argsort(losses, kind="stable")])
        losses *= np.exp(self.random.choice([0.3, 0.3, 1.5]) * self.random.standard_normal(len(items)))
        return np.asarray(items[np.lexsort((losses, np.isin(items, last)))])

    def shaken(self, standing: Standing) -> Standing | None:
        """Some items return near one that is chosen. That one may be forced out, or its whole setup."""
        candidates, random, items = self.candidates, self.random, self.items
        present = standing.choice[items]
        if not (movable := np.flatnonzero(present & ~candidates.given[items])).size:
            return None
        one, setups = random.choice(movable), candidates.setups[candidates.lead[items]]
        closing = candidates.setup_costs[setups[one]] > 0 and random.random() < 0.2
        out = (setups == setups[one]) if closing else np.arange(len(items)) == one
        near = self.touches @ (self.touches.T @ out) > 0
        absent = np.flatnonzero(~present & ~(out & closing))
        count = 24 if closing else random.choice([1, 2, 3, 5, 8, 12])
        back = absent[np.argsort(random.random(len(absent)) - 0.6 * near[absent])[:count]]
        if candidates.turns:  # a direction needs a partner
            sets = candidates.sets[candidates.lead[items]]
            opened = np.setdiff1d(
                sets[back], np.r_[-1, sets[candidates.useful(standing.choice)[candidates.lead[items]]]]
            )
            partners = absent[np.isin(sets[absent], opened)]
            back = np.union1d(back, random.permutation(partners)[: 3 * len(opened)])
        other = self.moved(standing, items[back], True)
        if other and (closing or random.random() < 0.5):
            other = self.moved(other, items[out], False)
        while other and other.precise and len(other.unchecked):
            other = self.moved(other, other.unchecked, False) if np.isin(other.unchecked, items).all() else None
        return self.lessened(other, "room", items[back]) if other and other.met else None
