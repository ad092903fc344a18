"""One reading of the epochs: the group of candidates that is believed, and every point's test against it."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodesy.monitoring.epoch_difference import Change, Side, Verdicts
from geodesy.monitoring.epochs import Campaign
from geodesy.monitoring.stable_points import Group, Search
from geodesy.monitoring.variance_test import Precision
from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.errors import InputError
from normal.common.names import pick
from normal.common.wording import quote_names
from normal.ellipsoids import Ellipsoids

MOST_CANDIDATES = 120  # among which the search is made; more are tested against the group that it finds
MOST_CELLS = 6e7  # of the columns of covariance that one epoch may hold
POWER = 0.8
SURE, DOUBT, ACCIDENT = 0.01, 0.1, 10.0  # how many groups as good as ours chance alone would give
FEW = 0.35  # of the candidates; a smaller group must be sure
BLIND = 1e3  # times the usual standard deviation: a direction in which a group cannot test a point


class Step(NamedTuple):
    later: int  # an epoch
    points: Bools  # that it shares with the epoch that first had them
    change: Change  # since then


class _Changes:
    """The change between any two epochs, each made once."""

    def __init__(self, sides: list[Side], motions: Floats, candidates: Ints) -> None:
        self._sides, self._motions, self._candidates = sides, motions, candidates
        self._made: dict[tuple[int, int], Change] = {}

    def __call__(self, before: int, after: int) -> Change:
        if (before, after) not in self._made:
            self._made[before, after] = Change(self._sides[before], self._sides[after], self._motions, self._candidates)
        return self._made[before, after]


class Comparison:
    """What all readings share."""

    def __init__(self, campaign: Campaign, confidence: float) -> None:
        epochs, self.campaign, self.alpha = campaign.epochs, campaign, 1 - confidence
        self.precision = Precision.of([epoch.result for epoch in epochs], confidence)
        self.present = np.array([epoch.seen.any(axis=1) for epoch in epochs])
        self.shared = np.asarray(np.sum([epoch.seen for epoch in epochs], axis=0).max(axis=1) > 1)
        self.early, self.firsts = self.shared & self.present[0], self.present.argmax(axis=0)
        self.level = self.alpha / max(int((self.present.sum(axis=0) - 1)[self.shared].sum()), 1)
        self.motions = campaign.motions()
        self._sides: dict[bytes, tuple[Ints, list[Side]]] = {}

    def among(self, eligible: Bools, motions: Floats | None = None) -> "Congruence | None":
        """Nothing if these are too few to hold the motions as a whole, and to be tested."""
        if not eligible.any():
            return None
        if (key := eligible.tobytes()) not in self._sides:
            most = int(np.clip(MOST_CELLS / (9 * len(eligible)), 12, MOST_CANDIDATES))
            rows = _spread_out(np.flatnonzero(eligible), self.campaign.places, most)
            pairs = zip(self.campaign.epochs, self.precision.variances.tolist(), strict=True)
            self._sides[key] = rows, [Side.of(*pair, rows) for pair in pairs]
        (rows, sides), free = self._sides[key], self.motions if motions is None else motions
        change = _Changes(sides, free, rows)
        search = Search([change(0, later) for later in range(1, len(sides))], self.precision, self.alpha, self.level)
        return Congruence(self, eligible, change, search) if search.holds(np.ones(len(rows), bool)) else None

    def marked_or_all(self) -> "Congruence":
        if found := self.among(self.early & self.campaign.marked) or self.among(self.early):
            return found
        raise InputError("the epochs share too few points to compare their shapes; give the same points the same ids")


class Congruence:
    def __init__(
        self, basis: Comparison, eligible: Bools, change: Callable[[int, int], Change], search: Search
    ) -> None:
        self.basis, self.eligible, self.change, self.changes = basis, eligible, change, search.changes
        self.notes, self.doubts = list[str](), list[str]()
        self.group = self._believed(search)

    def _believed(self, search: Search) -> Group | None:
        """Among many points that all moved, a few always agree."""
        group, names = search.best(np.ones(len(search.candidates), bool)), self.basis.campaign.points
        if not group:
            return None
        held, share = quote_names(pick(names, search.candidates[group.members])), group.members.mean()
        if group.chance > ACCIDENT or (share < FEW and group.chance > SURE):
            self.notes.append(f"at most {held} agree, which is no more than chance would give")
            return None
        if group.chance > DOUBT:
            self.doubts.append(f"only {held} agree, and so few may do so by chance; make sure that they stand firm")
        rival = search.best(~group.members) if share <= 2 / 3 else None
        if rival and rival.chance < SURE and 2 * rival.members.mean() >= share:
            self.doubts.append(
                f"{quote_names(pick(names, search.candidates[rival.members]))} kept their shape too, so "
                "they moved as one block, or the reference did; mark only points on firm ground as datum"
            )
        return group

    def better_frame(self) -> Bools | None:
        """Points for the later epochs' datum, if it is turned so far from theirs that a linear turn back would show."""
        change, places = max(self.changes, key=lambda one: np.abs(one.differences).max()), self.basis.campaign.places
        anchors = np.zeros(len(self.eligible), bool)
        if self.group:
            anchors[change.candidates[self.group.members]] = True
        else:  # those that fit best when misfits count by their size and not their square
            anchors = self.eligible.copy()
            while anchors.sum() > max(4, self.eligible.sum() / 3):
                misfits = np.where(anchors, norms(change.differences - change.drift(anchors)), -1)
                anchors[np.argsort(-misfits)[: anchors.sum() // 10 + 1]] = False
        turned = np.ptp(change.drift(anchors)[change.dimensions > 0], axis=0).max()
        extent = np.nan_to_num(np.fmax.reduce(places) - np.fmin.reduce(places))[:2].max()
        error = turned * (turned + np.abs(change.differences).max())
        return anchors if extent and error > 0.02 * extent * change.usual**0.5 else None

    @cached_property
    def tests(self) -> list[tuple[Step, Verdicts]]:
        """In the order of time for each point; none without a group."""
        basis, found = self.basis, []
        for first in np.unique(basis.firsts[basis.shared]).tolist():
            for later in range(first + 1, len(basis.present)):
                change = self.change(first, later)
                if self.group and (mine := (basis.firsts == first) & (change.dimensions > 0)).any():
                    found.append((Step(later, mine, change), change.against(self.group.members, everywhere=True)))
        return found

    @cached_property
    def statistics(self) -> Floats:
        """(points,) the worst of each point's tests over its critical value."""
        found = np.full(len(self.eligible), np.nan)
        critical = self.basis.precision.critical(np.arange(4), self.basis.level)
        for (_, mine, change), verdicts in self.tests:
            found[mine] = np.fmax(found, verdicts.squares / critical[change.dimensions])[mine]
        return found

    @cached_property
    def detectable(self) -> Floats:
        """(points,) NaN if there is a direction in which no shift would show."""
        found = np.full(len(self.eligible), np.nan)
        reach = np.sqrt(self.basis.precision.noncentrality(np.arange(4), self.basis.level, POWER))
        for (_, mine, change), verdicts in self.tests:
            majors = Ellipsoids.from_cofactors(verdicts.covariances * change.both).semi_axes[:, 0]
            found[mine] = np.where(majors < BLIND * change.usual**0.5, majors * reach[change.dimensions], np.nan)[mine]
        return found

    @cached_property
    def stable(self) -> Bools:
        stable: Bools = self.statistics <= 1
        if self.group:  # a candidate may pass alone, and yet not fit the group as a whole
            stable[self.changes[0].candidates[self.group.members]] = True
        return stable

    @property
    def moved(self) -> Bools:
        return np.asarray(self.basis.shared & ~self.stable)

    @property
    def reference(self) -> Bools:
        return self.stable & self.eligible


def _spread_out(rows: Ints, places: Floats, most: int) -> Ints:
    """So many of the rows, each the farthest from those before."""
    if len(rows) <= most:
        return rows
    places = np.nan_to_num(places[rows]) + np.random.default_rng(1974).normal(0, 1e-3, (len(rows), 3))
    chosen, distances = [0], np.full(len(rows), np.inf)
    for _ in range(most - 1):
        distances = np.minimum(distances, norms(places - places[chosen[-1]]))
        chosen.append(int(distances.argmax()))
    return rows[sorted(chosen)]
