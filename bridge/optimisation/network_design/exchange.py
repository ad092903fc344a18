"""Make a survey plan cheaper by a local search that adds and removes single items.

An *item* is an observation, or a bundle of them that is only made together. The plan is cut into *patches* of
neighbouring items. Within a patch, the effect of each change on the whole network follows exactly from low-rank
updates, without a new factor. The search removes items greedily, then *perturbs* the plan by putting some back and
removing others, and accepts the outcome as simulated annealing does. `select_observations` runs it after the
elimination in batches.

A `plan` here is a `DesignMargins`: a choice of items, with its cost and its cofactors. Every point has a limit on its
cofactor, and every chosen observation (*row*) may have a least redundancy number. A *margin* is the distance that is
left to one such limit. The *barrier* is −Σ log(margin), so of two plans with one cost, the one with the lower barrier
has more room to lose another item. A *set* of directions shares one orientation unknown, and −1 marks a row in no set.
"""

from collections.abc import Iterator
from typing import Literal, TypeAlias, get_args

import numpy as np

from bridge.optimisation.network_design.candidates import Candidates
from bridge.optimisation.network_design.criteria import DesignMargins
from normal.common.arrays import Bools, Ints
from normal.common.progress import progress
from normal.weight_updates import NO_REDUNDANCY, LocalCofactors, WeightedPlan

# What makes an item least useful: its loss takes the least of the margins, or adds the least variance, or it has the
# most redundancy.
Rule: TypeAlias = Literal["margin", "trace", "redundancy"]

PATCH_ROWS = 320  # the most in one patch
WATCHED_POINTS = 40  # beside a patch's own points, so many of those nearest to their limit count in ranking its items
PERTURBATIONS_PER_VISIT = 100  # about; with more, the patches are visited several times
BUNDLE_REDUNDANCY = 0.05  # the least that a row of a bundle is ranked with, since its rows do not go singly
WHOLE_MARGIN = 1 + 1e-6  # a loss that takes more of a margin breaks the limit, beyond any rounding

# A more expensive choice may lead on to a cheaper one. Both figures are in units of an item's mean cost.
BARRIER_WEIGHT = 0.1
TEMPERATURE = 0.2

# The random choices of a perturbation.
CLOSE_SETUP_CHANCE = 0.2  # of forcing out a whole setup that has a cost
FORCE_OUT_CHANCE = 0.5  # of forcing out the single item otherwise
RETURN_COUNTS = (1, 2, 3, 5, 8, 12)  # the items that return
RETURN_COUNT_FOR_SETUP = 24  # the items that return when a setup is closed
NEIGHBOUR_BONUS = 0.6  # on a uniform random number; favours the return of items near the one that is forced out
PARTNERS_PER_SET = 3  # the further directions that return, on average, with one that is alone in its set
RANKING_NOISES = (0.3, 0.3, 1.5)  # standard deviations of the logarithm of the items' usefulness


def exchange_items(plan: DesignMargins, perturbations: int) -> DesignMargins:
    """Remove all that can still go, and try so many perturbations in all. Return the cheapest plan that was met."""
    candidates = plan.criteria.candidates
    random = np.random.default_rng(1963)
    items = np.arange(len(candidates)) if perturbations else np.flatnonzero(plan.choice)
    patches = list(_split_into_patches(candidates, items))
    visits = len(patches) * (1 + perturbations // (PERTURBATIONS_PER_VISIT * len(patches)))
    mean_cost = plan.cost / plan.choice.sum() or 1.0
    for visit in range(visits):
        progress("Exchanging", visit / visits)
        patch = _PatchSearch(plan, patches[visit % len(patches)], random)
        current = cheapest = patch.remove_greedily(patch.start)
        for _ in range(perturbations // visits):
            trial = patch.perturb(current)
            if trial is None:
                continue
            worsening = (trial.cost - current.cost) / mean_cost + BARRIER_WEIGHT * (trial.barrier - current.barrier)
            # Metropolis's rule: a worse plan is accepted with the probability exp(−worsening / TEMPERATURE).
            if worsening < TEMPERATURE * random.exponential():
                current = trial
            if (trial.cost, trial.barrier) < (cheapest.cost, cheapest.barrier):
                cheapest = trial
        plan = _confirm(cheapest, fallback=plan)
    return plan


def eliminate_singly(plan: DesignMargins) -> list[DesignMargins]:
    """Return the plan after removing its least useful item again and again, once for each `Rule`."""
    patch = _PatchSearch(plan, np.flatnonzero(plan.choice), np.random.default_rng(0))
    return [_confirm(patch.remove_greedily(patch.start, rule), fallback=plan) for rule in get_args(Rule)]


def _confirm(plan: DesignMargins, fallback: DesignMargins) -> DesignMargins:
    """Check a choice with a fresh factor, which clears the rounding of many updates.

    Return the fallback if it fails.
    """
    fresh = plan.criteria.evaluate(plan.choice) if (plan.choice != fallback.choice).any() else None
    return fresh if fresh and fresh.feasible else fallback


def _split_into_patches(candidates: Candidates, items: Ints) -> Iterator[Ints]:
    """Yield the items in patches, by halving them along the longer side of the area that their stations cover."""
    if len(items) < 2 or candidates.sizes[items].sum() <= PATCH_ROWS:
        yield items
        return
    stations = candidates.network.observations.start[candidates.first_row[items]]
    positions = np.nan_to_num(candidates.network.coordinates[stations, :2])
    order = np.lexsort((stations, positions[:, np.ptp(positions, axis=0).argmax()]))
    for half in np.array_split(items[order], 2):
        yield from _split_into_patches(candidates, half)


class _PatchSearch:
    """The changes among the items of one patch, starting from a freshly factored plan."""

    def __init__(self, plan: DesignMargins, items: Ints, random: np.random.Generator) -> None:
        assert isinstance(plan.cofactors, WeightedPlan)
        self.criteria = plan.criteria
        self.candidates = plan.criteria.candidates
        self.items = items
        self.random = random
        self.rows = np.flatnonzero(np.isin(self.candidates.item, items))
        self.row_items = self.candidates.item[self.rows]
        cofactors = plan.cofactors.local_cofactors(self.rows)
        self.start = DesignMargins(self.criteria, plan.choice, cofactors)
        self.direction_sets = cofactors.patch.auxiliary  # the sets whose orientations the patch's rows use
        self.touches = self.candidates.touches[items]
        self.points = np.union1d(self.touches.indices, np.argsort(-plan.cofactor_ratios)[:WATCHED_POINTS])

    def _weighted_rows(self, choice: Bools) -> Bools:
        """Mark the patch's rows that have weight: the chosen ones, then those that hold an empty set's orientation."""
        if not len(self.direction_sets):
            return choice[self.row_items]
        is_empty = self.candidates.directions_per_set(choice[self.candidates.item])[self.direction_sets] == 0
        return np.concatenate([choice[self.row_items], is_empty])

    def change_items(self, plan: DesignMargins, items: Ints, present: bool) -> DesignMargins | None:
        """Return the plan with these items made present or absent; None if that leaves a point undetermined."""
        assert isinstance(plan.cofactors, LocalCofactors)
        choice = plan.choice.copy()
        choice[items] = present
        before = self._weighted_rows(plan.choice)
        after = self._weighted_rows(choice)
        cofactors = plan.cofactors.with_rows_changed(np.flatnonzero(after & ~before), sign=1)
        if cofactors:
            cofactors = cofactors.with_rows_changed(np.flatnonzero(before & ~after), sign=-1)
        return DesignMargins(self.criteria, choice, cofactors) if cofactors else None

    def remove_greedily(
        self, plan: DesignMargins, rule: Rule = "margin", returned: Ints | None = None
    ) -> DesignMargins:
        """Remove the least useful item that can go, again and again.

        With `returned`, the order is somewhat random, and those items are tried last.
        """
        needed = np.zeros(len(self.candidates), bool)
        while True:
            for item in self._rank_dispensable(plan, needed, rule, returned).tolist():
                smaller = self.change_items(plan, np.array([item]), present=False)
                if smaller and smaller.feasible:
                    plan = smaller
                    break
                needed[item] = True
            else:  # no item could go
                return plan

    def _rank_dispensable(self, plan: DesignMargins, needed: Bools, rule: Rule, returned: Ints | None) -> Ints:
        """Return the items that might go, the least useful first. Mark in `needed` (items,) those that cannot."""
        assert isinstance(plan.cofactors, LocalCofactors)
        candidates = self.candidates
        savings = candidates.savings(plan.choice)
        # `rows` might go, and `limited` have a limit on their redundancy. Both are positions in `self.rows`.
        rows = np.flatnonzero(((savings > 0) & ~needed)[self.row_items])
        spare = plan.spare_redundancy[self.rows]
        limited = np.flatnonzero(np.isfinite(spare))
        if not len(rows):
            return rows
        row_items = self.row_items[rows]
        # Losing a row with the redundancy r adds u uᵀ/r to a point's cofactor block, and takes w²/r from the redundancy
        # of another row. u is (watched points, dim, rows), and w is (limited rows, rows).
        u, w, redundancy = plan.cofactors.loss_effects(rows, self.points, limited)

        # The loss takes the share uᵀMu/r of a point's margin, where M is the margin's inverse, and the share
        # w²/(spare·r) of a row's margin. The division by r comes last.
        point_shares = (u * (plan.inverse_margins(self.points) @ u)).sum(axis=1)
        in_other_item = self.row_items[limited, None] != row_items  # the limits of the lost item go with it
        row_shares = w**2 / spare[limited, None].clip(min=1e-12) * in_other_item
        if len(self.direction_sets):  # of a set's last two directions both go, so the partner's limit does not count
            sets = candidates.sets[self.rows]
            in_pair = candidates.directions_per_set(plan.choice[candidates.item])[sets[rows]] == 2
            row_shares[(sets[limited, None] == sets[rows]) & in_pair & (sets[rows] >= 0)] = 0
        is_single = candidates.sizes[row_items] == 1
        least_redundancy = np.where(is_single, NO_REDUNDANCY, BUNDLE_REDUNDANCY)
        # (watched points + limited rows, rows) the share of each margin that the loss of each row would take.
        taken = np.concatenate([point_shares, row_shares]) / redundancy.clip(min=least_redundancy)
        breaks_limit = (taken.max(axis=0) > WHOLE_MARGIN) | (redundancy < NO_REDUNDANCY)
        needed[row_items[is_single & breaks_limit]] = True

        if rule == "margin":
            row_losses = taken.sum(axis=0)
        elif rule == "trace":
            row_losses = (u**2).sum(axis=(0, 1)) / redundancy.clip(min=NO_REDUNDANCY)
        else:
            row_losses = 1 - redundancy
        items = np.unique(row_items[~needed[row_items]])
        losses = np.bincount(row_items, row_losses)[items] / savings[items]
        if returned is None:
            return np.asarray(items[np.argsort(losses, kind="stable")])
        losses *= np.exp(self.random.choice(RANKING_NOISES) * self.random.standard_normal(len(items)))
        return np.asarray(items[np.lexsort((losses, np.isin(items, returned)))])

    def perturb(self, plan: DesignMargins) -> DesignMargins | None:
        """Let some items return near a random chosen one, perhaps force that one or its setup out, and remove others.

        Returns None if the perturbed plan does not meet the criteria.
        """
        candidates = self.candidates
        random = self.random
        items = self.items
        present = plan.choice[items]
        movable = np.flatnonzero(present & ~candidates.is_control[items])
        if not movable.size:
            return None
        target = random.choice(movable)
        setups = candidates.setups[candidates.first_row[items]]
        closing = candidates.setup_costs[setups[target]] > 0 and random.random() < CLOSE_SETUP_CHANCE
        leaving = (setups == setups[target]) if closing else np.arange(len(items)) == target
        absent = np.flatnonzero(~present & ~(leaving & closing))
        count = RETURN_COUNT_FOR_SETUP if closing else random.choice(RETURN_COUNTS)
        returning = items[self._pick_returning(plan, absent, leaving, count)]

        trial = self.change_items(plan, returning, present=True)
        if trial and (closing or random.random() < FORCE_OUT_CHANCE):
            trial = self.change_items(trial, items[leaving], present=False)
        # While the points meet their limit (`precise`), drop the items with too little redundancy (`unchecked`). Each
        # loss may leave others short of redundancy. The trial fails if one of them lies outside the patch.
        while trial and trial.precise and len(trial.unchecked):
            if not np.isin(trial.unchecked, items).all():
                return None
            trial = self.change_items(trial, trial.unchecked, present=False)
        return self.remove_greedily(trial, "margin", returning) if trial and trial.feasible else None

    def _pick_returning(self, plan: DesignMargins, absent: Ints, leaving: Bools, count: int) -> Ints:
        """Pick about `count` of the absent items at random, preferably near those leaving.

        `absent` and the result are positions in `self.items`, and `leaving` is a mask over `self.items`.
        """
        candidates = self.candidates
        is_near = self.touches @ (self.touches.T @ leaving) > 0
        returning = absent[np.argsort(self.random.random(len(absent)) - NEIGHBOUR_BONUS * is_near[absent])[:count]]
        if not candidates.set_count:
            return returning
        # A direction alone in its set tells nothing, so one that returns to an unused set brings partners along.
        first_rows = candidates.first_row[self.items]
        sets = candidates.sets[first_rows]
        in_use = sets[candidates.useful_rows(plan.choice)[first_rows]]
        opened = np.setdiff1d(sets[returning], np.r_[-1, in_use])
        partners = absent[np.isin(sets[absent], opened)]
        return np.union1d(returning, self.random.permutation(partners)[: PARTNERS_PER_SET * len(opened)])
