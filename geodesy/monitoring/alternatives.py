"""Alternative hypotheses for the epochs: the scale changed, the reference itself moved, or stations were reoccupied.

Each would make points seem to have moved that did not. They are tested by analysing the epochs again under the other
assumption, and reported; the first analysis stays the result. Masks are over the points of all epochs.

The `campaign` is the adjusted epochs, with one list of all their points. A `congruence` is one analysis: a stable
group, and the tests of all points against it.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from geodesy import messages
from geodesy.model.kinds import Kind
from geodesy.monitoring.congruence import DOUBTFUL, Congruence
from normal.common.arrays import Bools, Floats, norms
from normal.common.diagnostics import Diagnostic, Severity
from normal.common.names import Names, pick
from normal.common.wording import quote_names

SMALL_REFERENCE = 6  # points; one of so few can drag the datum along without failing its own test
SCALE_LEVEL = 0.1  # of the whole analysis's α, since the group was chosen to suit the scale
OFF_THE_MARK = 0.05  # metres, which no centring misses by
FAR_AHEAD = 10  # times the largest shift of any point that is only a target


class AlternativeHypotheses:
    """The alternatives to one congruence analysis."""

    def __init__(self, congruence: Congruence) -> None:
        self._congruence = congruence
        self._comparison = congruence.comparison

    def diagnostics(self, passed_global_tests: bool) -> list[Diagnostic]:
        """What the alternatives have to say. There is nothing to explain unless some test has failed."""
        some_moved = bool(self._congruence.moved.any())
        diagnostics = self._test_scale() if some_moved or not passed_global_tests else []
        if some_moved and not diagnostics:
            diagnostics = self._test_reference()
        return diagnostics

    def _names(self, points: Bools) -> Names:
        return pick(self._comparison.campaign.points, points)

    @cached_property
    def _among_all(self) -> Congruence:
        """The analysis among all points, if the marked ones leave room for a better group. It takes as long again."""
        congruence, everyone = self._congruence, self._comparison.from_start
        # A better group is possible if the reference is small, or if a third of the points or more seem to have moved.
        is_open = congruence.reference.sum() <= SMALL_REFERENCE or 2 * congruence.moved.sum() >= congruence.stable.sum()
        if not is_open or congruence.eligible[everyone].all():
            return congruence
        return self._comparison.analyse(everyone) or congruence

    def _test_reference(self) -> list[Diagnostic]:
        """Compare the marked reference with the group that all points would give."""
        marked, other = self._congruence, self._among_all
        if not marked.group and other.group and all(one.severity != Severity.CAVEAT for one in other.diagnostics):
            return [messages.UNMARKED_GROUP_STABLE(points=self._names(other.stable))]
        moved_reference = marked.reference & ~other.stable
        untested = self._untested_reference()
        if other.stable.sum() > marked.stable.sum() and moved_reference.any():
            # A block that slid as one, away from all of the reference, is what a sound reference is there to show.
            is_doubtful = (other.stable & marked.reference).any() or untested.any()
            template = messages.REFERENCE_MAY_HAVE_MOVED if is_doubtful else messages.BLOCK_MOVED
            return [template(points=self._names(moved_reference), group=quote_names(self._names(other.stable)))]
        return [messages.REFERENCE_UNTESTED(points=self._names(untested))] if untested.any() else []

    def _untested_reference(self) -> Bools:
        """The reference points without which the stable ones would not hold the datum."""
        congruence = self._congruence
        untested = np.zeros(len(congruence.stable), bool)
        undetectable = np.flatnonzero(congruence.reference & np.isnan(congruence.detectable_shifts))
        for point in undetectable[:SMALL_REFERENCE].tolist():
            rest = congruence.stable & (np.arange(len(untested)) != point)
            untested[point] = any(one.rank(rest) < one.rank(congruence.stable) for one in congruence.differences)
        return untested

    def _test_scale(self) -> list[Diagnostic]:
        """Analyse with the scale as one more free motion, and report it if it is significant and explains more."""
        comparison, names = self._comparison, self._comparison.campaign.names
        critical = comparison.variances.critical_square(1, SCALE_LEVEL * comparison.alpha)
        for motions, radius in self._motions_with_scale():
            other = comparison.analyse(self._among_all.eligible, motions)
            if not (other and other.group) or other.group.chance > DOUBTFUL:
                continue
            estimates = [difference.estimate_last_motion(other.group.members) for difference in other.differences]
            scales, sigmas = np.array(estimates).T / radius
            worst = int(np.abs(scales / sigmas).argmax())
            stable_without = max(self._congruence.stable.sum(), self._among_all.stable.sum())
            # One more unknown can always win one more point, so it must win two, or all.
            explains_more = not other.moved.any() or other.stable.sum() > stable_without + 1
            if (scales[worst] / sigmas[worst]) ** 2 <= critical or not explains_more:
                continue
            template = messages.SCALE_EXPLAINS_SHIFTS if self._congruence.moved.any() else messages.SCALE_CHANGE
            still_moved = self._names(other.moved)
            diagnostic = template(
                points=still_moved,
                ppm=1e6 * float(scales[worst]),
                sigma=1e6 * float(sigmas[worst]),
                first=names[0],
                later=names[worst + 1],
                rest=f"only {quote_names(still_moved)}" if still_moved else "no point",
                change="expand" if scales[worst] > 0 else "shrink",
            )
            return [diagnostic]
        return []

    def _motions_with_scale(self) -> Iterator[tuple[Floats, float]]:
        """The free motions with a change of scale as the last, and the distance at which that one is a metre.

        The scale acts on all axes, or else in the plane alone, since levelled heights keep theirs.
        """
        comparison, difference = self._comparison, self._congruence.differences[0]
        campaign = comparison.campaign
        observed = campaign.observed
        places = np.nan_to_num(campaign.places) * observed
        # A change of scale moves each point along its arm, the vector from the centroid.
        arms = (places - places.sum(axis=0) / observed.sum(axis=0).clip(min=1)) * observed
        is_spatial = observed.any(axis=0).all()
        for scaled_arms in [arms, arms * [1, 1, 0]] if is_spatial else [arms]:
            radius = float(norms(scaled_arms).max())
            stretch = np.einsum("pab,pb->pa", campaign.to_map, scaled_arms) / (radius or 1.0)
            motions = np.concatenate([comparison.free_motions, stretch[..., None]], axis=2)
            if difference.with_motions(motions).rank(comparison.compared) > difference.rank(comparison.compared):
                yield motions, radius


def find_reoccupied_stations(congruence: Congruence, shift_sizes: Floats) -> list[Diagnostic]:
    """Warn of stations that shifted far, if nobody sighted them or if all targets stayed far behind."""
    campaign = congruence.comparison.campaign
    is_station, is_target = np.zeros((2, len(shift_sizes)), bool)
    for epoch in campaign.epochs:
        observations = epoch.result.network.observations
        stations = observations.start[observations.of(Kind.DIRECTION, Kind.ANGLE, Kind.ZENITH_ANGLE)]
        is_station[epoch.rows[stations]] = True
        for ends in (observations.end, observations.back):
            is_target[epoch.rows[ends[ends >= 0]]] = True
    target_shifts = shift_sizes[congruence.comparison.compared & ~is_station]
    far_ahead = shift_sizes > (FAR_AHEAD * target_shifts.max() if len(target_shifts) else np.inf)
    reoccupied = congruence.moved & is_station & (shift_sizes > OFF_THE_MARK) & (~is_target | far_ahead)
    return [messages.REOCCUPIED_STATIONS(points=pick(campaign.points, reoccupied))] if reoccupied.any() else []
