"""Other readings of the same epochs: the reference itself moved, the scale changed, or stations were set up anew."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from geodesy.model.observations import Kind
from geodesy.monitoring.congruence import DOUBT, Congruence
from normal.common.arrays import Bools, Floats, norms
from normal.common.names import pick
from normal.common.wording import quote_names

HANDFUL = 6  # reference points; one of so few can drag the datum along without failing its own test
SCALE_LEVEL = 0.1  # of the whole analysis's, since the group was chosen to suit the scale
OFF_THE_MARK = 0.05  # metres, which no centring misses by


class Rivals:
    def __init__(self, found: Congruence, whole_passed: bool) -> None:
        self.found, self.basis = found, found.basis
        self.notes, self.doubts = list[str](), list[str]()
        if found.moved.any() or not whole_passed:
            self._scale()
        if found.moved.any() and not self.doubts:
            self._reference()

    def _named(self, points: Bools) -> str:
        return quote_names(pick(self.basis.campaign.points, points))

    @cached_property
    def _widest(self) -> Congruence:
        """Among all points, if the marked ones leave room for a better group; that takes as long again."""
        found, early = self.found, self.basis.early
        open_question = found.reference.sum() <= HANDFUL or 2 * found.moved.sum() >= found.stable.sum()
        return (self.basis.among(early) if open_question and not found.eligible[early].all() else None) or found

    def _reference(self) -> None:
        found, other = self.found, self._widest
        if not found.group and other.group and not other.doubts:
            self.notes.append(f"among all points, {self._named(other.stable)} kept their shape")
        elif other.stable.sum() > found.stable.sum() and (lost := found.reference & ~other.stable).any():
            text = (
                f"a larger group, {self._named(other.stable)}, kept its shape, and against it {self._named(lost)} moved"
            )
            # A block that slid as one is what a sound reference is there to show.
            if (other.stable & found.reference).any() or self._untested.any():
                self.doubts.append(
                    f"{text}; only the marks fix and datum speak against that, so check them, or remove them"
                )
            else:
                self.notes.append(f"{text}; the marks fix and datum alone say that it is the group that moved")
        elif self._untested.any():
            self.doubts.append(
                f"the reference is too small to be tested: {self._named(self._untested)} could shift unseen, and the "
                "others would seem to have moved; mark more points on firm ground as datum"
            )

    @cached_property
    def _untested(self) -> Bools:
        """Reference points without which the stable ones would not hold the datum."""
        found, untested = self.found, np.zeros(len(self.found.stable), bool)
        for change in found.changes:
            blind = np.flatnonzero(found.reference & np.isnan(found.detectable))
            for row in blind[:HANDFUL].tolist():
                rest = found.stable & (np.arange(len(untested)) != row)
                untested[row] |= change.rank(rest) < change.rank(found.stable)
        return untested

    def _scale(self) -> None:
        found, basis, limit = self.found, self.basis, self.basis.precision.critical(1, SCALE_LEVEL * self.basis.alpha)
        for stretch, radius in self._stretches():
            other = basis.among(self._widest.eligible, np.concatenate([basis.motions, stretch[..., None]], axis=2))
            if not (other and other.group) or other.group.chance > DOUBT:
                continue
            sizes, sigmas = np.array([change.last_motion(other.group.members) for change in other.changes]).T / radius
            worst = int(np.abs(sizes / sigmas).argmax())
            if (sizes[worst] / sigmas[worst]) ** 2 <= limit:
                continue
            # One more unknown can always win one more point.
            if other.moved.any() and other.stable.sum() <= 1 + max(found.stable.sum(), self._widest.stable.sum()):
                continue
            rest = f"only {self._named(other.moved)}" if other.moved.any() else "no point"
            (self.doubts if found.moved.any() else self.notes).append(
                f"a change of scale by {1e6 * sizes[worst]:+,.1f} ± {1e6 * sigmas[worst]:,.1f} ppm from "
                f"{basis.campaign.names[0]} to {basis.campaign.names[worst + 1]} explains the misfit, and with it "
                f"{rest} moved; check the instrument's scale and the corrections for weather, unless all did "
                f"{'expand' if sizes[worst] > 0 else 'shrink'} alike"
            )
            return

    def _stretches(self) -> Iterator[tuple[Floats, float]]:
        """(points, 3) of the order of one, and the length that this stands for. Levelled heights keep their scale."""
        campaign, change = self.basis.campaign, self.found.changes[0]
        seen = np.any([epoch.seen for epoch in campaign.epochs], axis=0)
        arms = np.nan_to_num(campaign.places) * seen
        arms = (arms - arms.sum(axis=0) / seen.sum(axis=0).clip(min=1)) * seen
        for axes in ([1, 1, 1], [1, 1, 0])[: 1 + bool(seen.any(axis=0).all())]:
            radius = float(norms(arms * axes).max())
            stretch = np.einsum("pab,pb->pa", campaign.turns, arms * axes) / (radius or 1.0)
            wider = change.moving(np.concatenate([self.basis.motions, stretch[..., None]], axis=2))
            if wider.rank(self.basis.shared) > change.rank(self.basis.shared):
                yield stretch, radius


def set_up_anew(found: Congruence, sizes: Floats) -> list[str]:
    """A hint at stations that shifted far, if nobody sighted them or if all the targets stayed far behind."""
    campaign = found.basis.campaign
    station, target = np.zeros((2, len(sizes)), bool)
    for epoch in campaign.epochs:
        table = epoch.result.network.observations
        station[epoch.rows[table.start[table.of(Kind.DIRECTION, Kind.ANGLE, Kind.ZENITH_ANGLE)]]] = True
        target[epoch.rows[table.end[table.end >= 0]]] = target[epoch.rows[table.back[table.back >= 0]]] = True
    others = sizes[found.basis.shared & ~station]
    far = sizes > 10 * others.max() if len(others) else False
    if not (anew := found.moved & station & (sizes > OFF_THE_MARK) & (~target | far)).any():
        return []
    names = quote_names(pick(campaign.points, anew))
    return [f"if the instrument was set up anew at {names}, and not over a mark, name these after --ignore"]
