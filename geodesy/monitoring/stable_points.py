"""Search for the largest group of candidates that kept its shape through all epochs.

Dropping the worst point again and again fails once most have moved, since those then set the datum. So *seeds*, the
fewest points that can hold a datum, are tried too, and the best of them grow by all points that agree. Groups are masks
over the candidates. A *square* is a test's quadratic form, in units of its variance.

The *candidates* are the points among which the stable group is sought.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from geodesy.monitoring.epoch_difference import EpochDifference
from geodesy.monitoring.variance_test import EpochVariances
from normal.common.arrays import Bools, Floats, Ints

MAX_SEEDS = 1300  # all pairs of 50 candidates; of more, so many are drawn at random
GROWN_SEEDS = 12  # the best distinct ones
CLEAR_MAJORITY = 2 / 3  # of the candidates; no seed can lead to a better group than one of this size
GROUP_LEVEL = 0.1  # of the whole analysis's α, for the test of a group as a whole; its points' tests have the rest


class StableGroup(NamedTuple):
    """Candidates that pass the congruence test together, and each against the others."""

    members: Bools  # (candidates,)
    cost: float  # its square, plus a penalty for each candidate left out
    chance: float = 0.0  # how many groups as good there would be, if all points had moved like those left out


class StableGroupSearch:
    """The search. `differences` lead from the first epoch to each later one.

    `level` is that of one point's test, `alpha` of all.
    """

    def __init__(
        self, differences: Sequence[EpochDifference], variances: EpochVariances, alpha: float, level: float
    ) -> None:
        self.differences = differences
        self.candidates = differences[0].candidates
        self._variances = variances
        self._alpha = alpha
        # (differences, candidates) how many coordinates of each candidate both epochs have
        self._dimensions = np.array([one.dimensions[self.candidates] for one in differences])
        self._critical = variances.critical_square(self._dimensions, level)
        # What a point would add to the squares if it just failed one test, and passed the others as expected.
        self._penalties = (self._critical - self._dimensions).max(axis=0) + self._dimensions.sum(axis=0)
        self._visited: set[bytes] = set()

    def best(self, allowed: Bools) -> StableGroup | None:
        """The group of least cost among the allowed candidates."""
        groups = [self._grow(allowed, allowed)]
        if not (groups[0] and groups[0].members.sum() > CLEAR_MAJORITY * allowed.sum()):
            groups += [self._grow(start, allowed) for start in self._starts_from_seeds(allowed)]
        best = min(filter(None, groups), key=lambda group: group.cost, default=None)
        return best._replace(chance=self._chance(best.members, allowed)) if best else None

    def can_be_tested(self, members: Bools) -> bool:
        """Whether these points hold the whole datum, with something left to test."""
        points = self.candidates[members]
        everything = np.ones(len(self.differences[0].observed), bool)
        return all(one.dof(points) > 0 and one.rank(points) == one.rank(everything) for one in self.differences)

    def _grow(self, members: Bools, allowed: Bools) -> StableGroup | None:
        """Drop the worst member while a test fails, and else admit the better half of those who agree.

        This ends at a group that was visited before, and gives the best that passed on the way.
        """
        members = members.copy()
        best = None
        while members.any() and (key := members.tobytes() + allowed.tobytes()) not in self._visited:
            self._visited.add(key)
            tests = [difference.test_against(members) for difference in self.differences]
            ratios = (np.array([test.squares for test in tests]) / self._critical).max(axis=0)
            group_squares = [test.group_square for test in tests]
            dof = [difference.dof(self.candidates[members]) for difference in self.differences]
            limits = self._variances.critical_square(dof, GROUP_LEVEL * self._alpha / len(dof))
            if ratios[members].max() > 1 or (group_squares > limits).any():
                members[np.where(members, ratios, -1).argmax()] = False
                continue
            cost = sum(group_squares) + float(self._penalties[~members].sum())
            if self.can_be_tested(members) and (not best or cost < best.cost):
                best = StableGroup(members.copy(), cost)
            agreeing = np.flatnonzero(allowed & ~members & (ratios <= 1))
            members[agreeing[np.argsort(ratios[agreeing])[: (len(agreeing) + 1) // 2]]] = True
        return best

    def _draw_seeds(self, allowed: Bools) -> Ints:
        """(seeds, size) positions among the candidates."""
        rows = np.flatnonzero(allowed)
        defect = self.differences[0].defect
        size = max(math.ceil(defect / max(self._dimensions.max(), 1)), 1)
        if defect == 6:  # two points in space have six coordinates, but leave the rotation about their line free
            size += 1
        if math.comb(len(rows), size) <= MAX_SEEDS:
            return np.array(list(combinations(rows.tolist(), size)), np.intp)
        # The first few of a random order, for each seed; the generator is seeded, so that the result repeats.
        return rows[np.argsort(np.random.default_rng(1971).random((MAX_SEEDS, len(rows))))[:, :size]]

    def _starts_from_seeds(self, allowed: Bools) -> list[Bools]:
        """For each of the best seeds, the candidates that agree with it."""
        seeds = self._draw_seeds(allowed)
        if not len(seeds):
            return []
        scores: Floats = np.zeros((len(seeds), len(allowed)))
        agreeing = np.broadcast_to(allowed, scores.shape)
        for difference, critical in zip(self.differences, self._critical, strict=True):
            squares, log_determinants = difference.test_against_seeds(seeds)
            # A seed whose points lie close together predicts so vaguely that anything agrees, and pays for that.
            scores += squares + (log_determinants - np.median(log_determinants, axis=0)).clip(min=0)
            agreeing = agreeing & (squares < critical)
        order = np.argsort(np.minimum(scores, self._penalties)[:, allowed].sum(axis=1), kind="stable")
        distinct = np.sort(np.unique(agreeing[order], axis=0, return_index=True)[1])
        return list(agreeing[order[distinct[:GROWN_SEEDS]]])

    def _chance(self, members: Bools, allowed: Bools) -> float:
        """The number of groups of this size, times the probability that one agrees so well by accident."""
        from scipy.special import chdtr

        others = allowed & ~members
        if not others.any():
            return 0.0
        probabilities = []
        for difference, dimensions in zip(self.differences, self._dimensions, strict=True):
            tests = difference.test_against(members)
            dof = difference.dof(self.candidates[members])
            variance_of_moved = float(np.median((tests.squares / dimensions.clip(min=1))[others]))
            probabilities.append(float(chdtr(dof, max(tests.group_square, dof) / max(variance_of_moved, 1e-9))))
        return math.comb(int(allowed.sum()), int(members.sum())) * min(probabilities)
