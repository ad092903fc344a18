"""The largest group of candidates that kept its shape through all epochs.

Dropping the worst point again and again fails once most have moved, since they then set the datum. So the fewest
points that can hold a datum are tried as seeds too, and the best of them grow by all who agree.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geodesy.monitoring.epoch_difference import Change
from geodesy.monitoring.variance_test import Precision
from normal.common.arrays import Bools, Floats, Ints

MOST_SEEDS = 1300
PURSUED = 12
GROUP_LEVEL = 0.1  # of the whole analysis's, for the test of a group as a whole; its points' tests have the rest


class Group(NamedTuple):
    members: Bools  # (candidates,)
    cost: float  # its square, and the critical value for each candidate left out
    chance: float = 0.0  # how many groups as good there would be if all had moved like those left out


class Search:
    def __init__(self, changes: Sequence[Change], precision: Precision, alpha: float, level: float) -> None:
        """`alpha` is the level of the whole analysis, and `level` that of one point's test."""
        self.changes, self.precision, self.alpha = changes, precision, alpha
        self.candidates = changes[0].candidates
        self.dimensions = np.array([change.dimensions[self.candidates] for change in changes])
        self.critical = precision.critical(self.dimensions, level)
        self.prices = (self.critical - self.dimensions).max(axis=0) + self.dimensions.sum(axis=0)
        self._known: dict[bytes, Group | None] = {}

    def best(self, among: Bools) -> Group | None:
        found = [self._grown(among, among)]
        if not (found[0] and 3 * found[0].members.sum() > 2 * among.sum()):
            found += [self._grown(start, among) for start in self._starts(among)]
        best = min(filter(None, found), key=lambda group: group.cost, default=None)
        return best and best._replace(chance=self._chance(best.members, among))

    def holds(self, members: Bools) -> bool:
        """Whether so few points can hold the datum, and be tested."""
        points, every = self.candidates[members], np.ones(len(self.changes[0].seen), bool)
        return all(change.dof(points) > 0 and change.rank(points) == change.rank(every) for change in self.changes)

    def _grown(self, members: Bools, among: Bools) -> Group | None:
        members, passed, path = members.copy(), None, []
        while (key := members.tobytes() + among.tobytes()) not in self._known and members.any():
            self._known[key] = None
            path.append(key)
            verdicts = [change.against(members) for change in self.changes]
            ratios = (np.array([one.squares for one in verdicts]) / self.critical).max(axis=0)
            dof = [change.dof(self.candidates[members]) for change in self.changes]
            limits = self.precision.critical(dof, GROUP_LEVEL * self.alpha / len(dof))
            if ratios[members].max() > 1 or ([one.group for one in verdicts] > limits).any():
                members[np.where(members, ratios, -1).argmax()] = False
                continue
            cost = sum(one.group for one in verdicts) + float(self.prices[~members].sum())
            if self.holds(members) and not (passed and passed.cost <= cost):
                passed = Group(members.copy(), cost)
            willing = np.flatnonzero(among & ~members & (ratios <= 1))
            members[willing[np.argsort(ratios[willing])[: (len(willing) + 1) // 2]]] = True
        return passed

    def _starts(self, among: Bools) -> list[Bools]:
        rows, defect = np.flatnonzero(among), self.changes[0].motions.shape[2]
        size = max(math.ceil(defect / max(self.dimensions.max(), 1)), 1) + (defect == 6)
        if len(rows) < size:
            return []
        if math.comb(len(rows), size) <= MOST_SEEDS:
            seeds: Ints = np.array(list(combinations(rows.tolist(), size)))
        else:
            seeds = rows[np.argsort(np.random.default_rng(1971).random((MOST_SEEDS, len(rows))))[:, :size]]
        scores: Floats = np.zeros((len(seeds), len(among)))
        agreed = np.broadcast_to(among, scores.shape)
        for change, critical in zip(self.changes, self.critical, strict=True):
            squares, vagueness = change.consensus(seeds)
            # A seed whose points lie close together predicts so vaguely that anything agrees.
            scores += squares + (vagueness - np.median(vagueness, axis=0)).clip(min=0)
            agreed = agreed & (squares < critical)
        order = np.argsort(np.minimum(scores, self.prices)[:, among].sum(axis=1), kind="stable")
        firsts = np.sort(np.unique(agreed[order], axis=0, return_index=True)[1])
        return list(agreed[order[firsts[:PURSUED]]])

    def _chance(self, members: Bools, among: Bools) -> float:
        from scipy.special import chdtr

        chances, others = [], among & ~members
        for change, dimensions in zip(self.changes, self.dimensions, strict=True) if others.any() else ():
            verdicts, dof = change.against(members), change.dof(self.candidates[members])
            spread = float(np.median((verdicts.squares / dimensions.clip(min=1))[others]))
            chances.append(float(chdtr(dof, max(verdicts.group, dof) / max(spread, 1e-9))))
        return math.comb(int(among.sum()), int(members.sum())) * min(chances, default=0.0)
