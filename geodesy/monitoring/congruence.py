"""The congruence analysis: find the stable group among some eligible points, and test every point against it.

`EpochComparison` holds what does not depend on that choice of points. Each `Congruence` is one analysis; the
alternative hypotheses make further ones, with other eligible points or with a free scale. Masks are over the points of
all epochs.

The `campaign` is the adjusted epochs, with one list of all their points. The *eligible* points are those among which
the stable group is sought.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodesy import messages
from geodesy.monitoring.campaign import Campaign
from geodesy.monitoring.epoch_difference import EpochCovariance, EpochDifference, PointTests
from geodesy.monitoring.stable_points import CLEAR_MAJORITY, StableGroup, StableGroupSearch
from geodesy.monitoring.variance_test import EpochVariances
from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.diagnostics import Diagnostic
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.ellipsoids import Ellipsoids

# The search is made among so many of the eligible points, the candidates. The rest are tested against what it finds.
MIN_CANDIDATES, MAX_CANDIDATES = 12, 120
MAX_COVARIANCE_CELLS = 6e7  # that one epoch may hold, about half a gigabyte
POWER = 0.8  # with which the minimal detectable displacement is found
# How many groups as good as the one found chance alone would give: it is beyond doubt, doubtful, or an accident.
CERTAIN, DOUBTFUL, ACCIDENTAL = 0.01, 0.1, 10.0
SMALL_GROUP = 0.35  # of the candidates; a smaller group must be beyond doubt
UNTESTABLE = 1e3  # times the typical standard deviation: a direction in which a group cannot test a point
NEGLIGIBLE = 0.02  # of the typical standard deviation, for the error of undoing a rotation linearly


class EpochTest(NamedTuple):
    """The tests of some points in one later epoch, against the epoch that first had them."""

    later: int  # the number of the epoch
    points: Bools
    difference: EpochDifference
    tests: PointTests  # of all points; only those of `points` count


class EpochComparison:
    """The adjusted epochs, with their variances and the levels of the tests."""

    def __init__(self, campaign: Campaign, confidence: float) -> None:
        epochs = campaign.epochs
        self.campaign = campaign
        self.alpha = 1 - confidence
        self.variances = EpochVariances.of([epoch.result for epoch in epochs], confidence)
        self.present = np.array([epoch.observed.any(axis=1) for epoch in epochs])  # (epochs, points)
        self.first_epochs = self.present.argmax(axis=0)  # (points,)
        self.compared = np.asarray(np.sum([epoch.observed for epoch in epochs], axis=0).max(axis=1) > 1)
        self.from_start = self.compared & self.present[0]  # only these can be the reference
        test_count = int((self.present.sum(axis=0) - 1)[self.compared].sum())
        self.level = self.alpha / max(test_count, 1)  # of one point's test in one epoch
        self.free_motions = campaign.free_motions()
        self._covariances: dict[bytes, tuple[Ints, list[EpochCovariance]]] = {}  # by the eligible points

    def analyse(self, eligible: Bools, motions: Floats | None = None) -> "Congruence | None":
        """None if the eligible points are too few to hold the free motions, or these `motions`, and to be tested."""
        if not eligible.any():
            return None
        candidates, sides = self._candidates_among(eligible)
        motions = self.free_motions if motions is None else motions
        from_first = [EpochDifference(sides[0], later, motions, candidates) for later in sides[1:]]
        search = StableGroupSearch(from_first, self.variances, self.alpha, self.level)
        if not search.can_be_tested(np.ones(len(candidates), bool)):
            return None
        return Congruence(self, eligible, search)

    def analyse_marked_or_all(self) -> "Congruence":
        """Among the points that the user has marked, if they are enough, and else among all."""
        congruence = self.analyse(self.from_start & self.campaign.marked) or self.analyse(self.from_start)
        if not congruence:
            raise InputError(
                "the epochs share too few points to compare their shapes; give the same points the same ids"
            )
        return congruence

    def _candidates_among(self, eligible: Bools) -> tuple[Ints, list[EpochCovariance]]:
        """Well-spread candidates, and each epoch's covariances with them. These are costly, and so are kept."""
        key = eligible.tobytes()
        if key not in self._covariances:
            limit = int(np.clip(MAX_COVARIANCE_CELLS / (3 * 3 * len(eligible)), MIN_CANDIDATES, MAX_CANDIDATES))
            candidates = _farthest_points(np.flatnonzero(eligible), self.campaign.places, limit)
            epochs = zip(self.campaign.epochs, self.variances.factors.tolist(), strict=True)
            self._covariances[key] = (
                candidates,
                [EpochCovariance.of(epoch, factor, candidates) for epoch, factor in epochs],
            )
        return self._covariances[key]


class Congruence:
    """One analysis. `group` is None if no group is stable."""

    def __init__(self, comparison: EpochComparison, eligible: Bools, search: StableGroupSearch) -> None:
        self.comparison = comparison
        self.eligible = eligible
        self.candidates = search.candidates
        self.differences = search.differences  # from the first epoch to each later one
        self.diagnostics: list[Diagnostic] = []
        self.group = self._find_credible_group(search)

    def _difference(self, before: int, after: int) -> EpochDifference:
        """Between any two epochs, for the points that the first one lacks."""
        from_first = self.differences[after - 1]
        if before == 0:
            return from_first
        earlier = self.differences[before - 1].sides[1]
        return EpochDifference(earlier, from_first.sides[1], from_first.all_motions, self.candidates)

    def _names(self, group: StableGroup) -> Names:
        return pick(self.comparison.campaign.points, self.candidates[group.members])

    def _find_credible_group(self, search: StableGroupSearch) -> StableGroup | None:
        """The best group, unless chance would give it too: among many points that all moved, a few always agree."""
        group = search.best(np.ones(len(self.candidates), bool))
        if not group:
            return None
        share = group.members.mean()
        if group.chance > ACCIDENTAL or (share < SMALL_GROUP and group.chance > CERTAIN):
            self.diagnostics.append(messages.AGREEMENT_BY_CHANCE(points=self._names(group)))
            return None
        if group.chance > DOUBTFUL:
            self.diagnostics.append(messages.SMALL_STABLE_GROUP(points=self._names(group)))
        # Without a clear majority, another rigid group of at least half the size could as well be the stable one.
        second = search.best(~group.members) if share <= CLEAR_MAJORITY else None
        if second and second.chance < CERTAIN and second.members.mean() >= share / 2:
            self.diagnostics.append(messages.SECOND_RIGID_GROUP(points=self._names(second)))
        return group

    def better_datum(self) -> Bools | None:
        """The points in whose datum the later epochs should be adjusted again, or None if theirs will do.

        The tests undo the motion of the whole linearly. If moved points have turned an epoch far, that leaves an error.
        """
        difference = max(self.differences, key=lambda one: np.abs(one.differences).max())
        if self.group:
            points = np.isin(np.arange(len(self.eligible)), self.candidates[self.group.members])
        else:
            points = _best_fitting_third(difference, self.eligible)
        places = self.comparison.campaign.places
        extent = np.nan_to_num(np.fmax.reduce(places) - np.fmin.reduce(places))[:2].max()
        if not extent:
            return None
        # The rotation, as the metres by which it moves one side of the network against the other. What the linear
        # form neglects is its angle, rotation / extent, times the motions on which it acts.
        rotation = np.ptp(difference.motion_of(points)[difference.dimensions > 0], axis=0).max()
        error = rotation * (rotation + np.abs(difference.differences).max()) / extent
        return points if error > NEGLIGIBLE * difference.typical_variance**0.5 else None

    @cached_property
    def epoch_tests(self) -> list[EpochTest]:
        """In the order of time for each point; none without a group."""
        if not self.group:
            return []
        comparison = self.comparison
        tests = []
        for first in np.unique(comparison.first_epochs[comparison.compared]).tolist():
            for later in range(first + 1, len(comparison.present)):
                difference = self._difference(first, later)
                points = (comparison.first_epochs == first) & (difference.dimensions > 0)
                if points.any():
                    point_tests = difference.test_against(self.group.members, all_points=True)
                    tests.append(EpochTest(later, points, difference, point_tests))
        return tests

    @cached_property
    def statistics(self) -> Floats:
        """(points,) the worst of each point's tests, over its critical value."""
        worst = np.full(len(self.eligible), np.nan)
        by_dimension = self.comparison.variances.critical_square(np.arange(4), self.comparison.level)
        for _, points, difference, tests in self.epoch_tests:
            worst[points] = np.fmax(worst, tests.squares / by_dimension[difference.dimensions])[points]
        return worst

    @cached_property
    def detectable_shifts(self) -> Floats:
        """(points,) the minimal detectable displacement in the worst direction; NaN if no shift would show in one."""
        shifts = np.full(len(self.eligible), np.nan)
        by_dimension = np.sqrt(self.comparison.variances.noncentrality(np.arange(4), self.comparison.level, POWER))
        for _, points, difference, tests in self.epoch_tests:
            sigmas = Ellipsoids.from_cofactors(tests.covariances * difference.observed_blocks).semi_axes[:, 0]
            testable = sigmas < UNTESTABLE * difference.typical_variance**0.5
            shifts[points] = np.where(testable, sigmas * by_dimension[difference.dimensions], np.nan)[points]
        return shifts

    @cached_property
    def stable(self) -> Bools:
        """The members of the group, and all other points that pass their tests against it."""
        stable: Bools = self.statistics <= 1
        if self.group:
            stable[self.candidates[self.group.members]] = True
        return stable

    @property
    def moved(self) -> Bools:
        """The compared points that are not stable."""
        return np.asarray(self.comparison.compared & ~self.stable)

    @property
    def reference(self) -> Bools:
        """The stable eligible points, which hold the datum of the displacements."""
        return self.stable & self.eligible


def _best_fitting_third(difference: EpochDifference, eligible: Bools) -> Bools:
    """Without a stable group, drop the worst tenth of the points again and again, down to a third or to four."""
    points = eligible.copy()
    while points.sum() > max(4, eligible.sum() / 3):
        misfits = np.where(points, norms(difference.differences - difference.motion_of(points)), -1)
        points[np.argsort(-misfits)[: points.sum() // 10 + 1]] = False
    return points


def _farthest_points(rows: Ints, places: Floats, count: int) -> Ints:
    """At most `count` of the rows, each chosen as the farthest from those before."""
    if len(rows) <= count:
        return rows
    # A millimetre of noise parts the points of a levelling network, which may all lack x and y.
    places = np.nan_to_num(places[rows]) + np.random.default_rng(1974).normal(0, 1e-3, (len(rows), 3))
    chosen = [0]
    distances = np.full(len(rows), np.inf)
    for _ in range(count - 1):
        distances = np.minimum(distances, norms(places - places[chosen[-1]]))
        chosen.append(int(distances.argmax()))
    return rows[sorted(chosen)]
