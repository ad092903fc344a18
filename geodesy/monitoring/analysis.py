"""The course of a congruence analysis, and its result."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from geodesy.adjustment.result import Adjustment
from geodesy.model.network import Network
from geodesy.monitoring.alternatives import Rivals, set_up_anew
from geodesy.monitoring.congruence import Comparison, Congruence
from geodesy.monitoring.displacements import Shifts, as_tested, in_datum
from geodesy.monitoring.epochs import VAGUEST, Campaign
from geodesy.monitoring.strain import Cells, Lines, strains
from geodesy.monitoring.variance_test import HypothesisTest
from normal.common.arrays import Floats, norms
from normal.common.checks import as_probability, require_type
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Id, Names, pick
from normal.common.wording import quote_names
from normal.ellipsoids import Ellipsoids


@sharing_arrays()
def monitor(
    *epochs: Network,
    names: Sequence[str] = (),
    confidence: float | None = None,
    snoop: bool = False,
    skip: bool = False,
    ignore: Id | Iterable[Id] = (),
) -> "Monitoring":
    """Which points kept their places through two or more epochs, and how the others moved.

    Points that are fixed, or marked as the datum, are the candidates for reference; without any, all are. Those in
    `ignore`, such as free stations, are different points in each epoch.
    """
    for epoch in epochs:
        require_type(epoch, Network, "each epoch", "a Network")
    if len(epochs) < 2 or len(names) not in (0, len(epochs)):
        raise InputError("monitoring needs two epochs or more, and a name for each or for none")
    confidence = epochs[0].confidence if confidence is None else as_probability(confidence, "the confidence")
    names = tuple(map(str, names)) or tuple(f"epoch {number + 1}" for number in range(len(epochs)))
    ignored = ignore if isinstance(ignore, Iterable) and not isinstance(ignore, str) else [ignore]
    campaign = Campaign(epochs, names, snoop, skip, tuple(map(str, ignored)))
    for _ in range(3):
        found = Comparison(campaign, confidence).marked_or_all()
        if (anchors := found.better_frame()) is None:
            break
        with suppress(UnsolvableError):
            campaign.anchor(anchors)
    return _Analysis(found).result(confidence)


@copy_on_read
@dataclass(frozen=True, eq=False)
class Monitoring:
    """Arrays follow `points`, those that two epochs or more have, in the axes of the first. NaN is undefined.

    A point's shift runs from the first epoch that has it to the last.
    """

    epochs: tuple[Adjustment, ...] = field(repr=False)  # each as a free network
    names: Names
    confidence: float
    points: Names = field(repr=False)
    coordinates: Floats = field(repr=False)  # (points, dim)
    stable: Names
    moved: Names
    reference: Names  # the stable candidates, which hold the datum; none if no group is stable
    course: Floats = field(repr=False)  # (epochs, points, dim) the shifts so far
    course_sigmas: Floats = field(repr=False)
    shifts: Floats = field(repr=False)  # (points, dim)
    ellipsoids: Ellipsoids = field(repr=False)  # that hold the true shift with the `confidence`
    relative: Shifts = field(repr=False)  # the same four against the stable neighbours, as they were tested
    statistics: Floats = field(repr=False)  # (points,) the worst of each point's tests over its critical value
    detectable_shifts: Floats = field(repr=False)  # (points,) found four times in five, in the worst direction
    precision: HypothesisTest | None  # whether the epochs' variances agree
    congruence: tuple[HypothesisTest, ...]  # of all shared points, from the first epoch to each later one
    warnings: tuple[str, ...]
    _doubts: tuple[str, ...] = field(repr=False)  # the warnings that put the verdict in question
    _analysis: "_Analysis" = field(repr=False)

    @property
    def lines(self) -> Lines:
        """The strains from the first epoch to the last."""
        return self._analysis.strains[0]

    @property
    def cells(self) -> Cells:
        return self._analysis.strains[1]


class _Analysis:
    def __init__(self, found: Congruence) -> None:
        self.found, self.campaign, self.shared = found, found.basis.campaign, found.basis.shared
        self.precision, self.alpha, self.notes = found.basis.precision, found.basis.alpha, list[str]()

    @cached_property
    def strains(self) -> tuple[Lines, Cells]:
        change, held = self.found.changes[-1], self.found.reference if self.found.group else self.found.eligible
        shifts = change.differences - change.drift(held)
        lines, cells = strains(self.campaign, change, shifts, change.gauge(held), self.precision, self.alpha)
        rows = np.cumsum(self.shared) - 1
        return replace(lines, ends=rows[lines.ends]), replace(cells, corners=rows[cells.corners])

    def result(self, confidence: float) -> Monitoring:
        campaign, shared, found = self.campaign, self.shared, self.found
        congruence = tuple(self.precision.test_of(one.whole(), one.dof(shared), self.alpha) for one in found.changes)
        absolute, relative, sizes = in_datum(found), as_tested(found), np.zeros(len(shared))
        sizes[shared] = norms(np.nan_to_num(relative.course)).max(axis=0)
        rivals = Rivals(found, all(test.passed for test in congruence))
        doubts = (*self._epoch_doubts(), *rivals.doubts, *found.doubts)
        return Monitoring(
            tuple(epoch.result for epoch in campaign.epochs),
            campaign.names,
            confidence,
            pick(campaign.points, shared),
            campaign.coordinates[shared, : absolute.shifts.shape[1]],
            pick(campaign.points, found.stable),
            pick(campaign.points, found.moved),
            pick(campaign.points, found.reference),
            absolute.course,
            absolute.course_sigmas,
            absolute.shifts,
            absolute.ellipsoids,
            relative,
            found.statistics[shared],
            found.detectable[shared],
            self.precision.test,
            congruence,
            (*self._warnings(), *found.notes, *rivals.notes, *set_up_anew(found, sizes), *doubts),
            doubts,
            self,
        )

    def _epoch_doubts(self) -> list[str]:
        found = []
        for name, epoch in zip(self.campaign.names, self.campaign.epochs, strict=True):
            result = epoch.result
            if result.diagnosis and result.diagnosis.cause != "sigmas":
                found.append(f"{name} fits badly, which hides shifts and makes false ones: {result.diagnosis.text}")
            elif len(suspects := result.reliability.suspects):
                self.notes.append(
                    f"{name}: the {result.network.describe(int(suspects[0]))} is suspect, and a blunder can look "
                    "like a shift; check it, or let --snoop drop it"
                )
        return found

    def _warnings(self) -> list[str]:
        campaign, found = self.campaign, list(self.campaign.warnings)
        for name, epoch in zip(campaign.names, campaign.epochs, strict=True):
            own = (text for text in epoch.result.warnings if "no datum is marked" not in text and "--plan" not in text)
            diagnosis = epoch.result.diagnosis
            found += [f"{name}: {text}" for text in own if not (diagnosis and text == diagnosis.text)]
        if alone := pick(campaign.points, self.found.basis.present.any(axis=0) & ~self.shared & ~campaign.ignored):
            found.append(f"measured in one epoch only, and not compared: {quote_names(alone)}")
        if (test := self.precision.test) and not test.passed:
            used = "they are too weakly known to part"
            if self.precision.dof is None:
                used = "the given sigmas count"
            elif np.ptp(self.precision.variances):
                used = "each epoch keeps its own"
            found.append(f"the epochs' precisions differ; {used}")
        if len({epoch.result.defect for epoch in campaign.epochs}) > 1:
            found.append(
                "the epochs differ in their datum defects, so a turn or a scale that one of them lacks is not compared"
            )
        if not self.found.group:
            among = "the marked points" if not self.found.eligible[self.found.basis.early].all() else "all points"
            remedy = "; remove the marks fix and datum to search among all" * (among != "all points")
            found.append(
                f"no group among {among} is stable, so there is no datum for shifts, and only the strains hold{remedy}"
            )
        if campaign.marked.any() and not campaign.marked[self.found.eligible].all():
            found.append("the points marked fix or datum are too few to test each other, so all are candidates")
        if campaign.vague:
            found.append(f"observed positions with sigmas above {VAGUEST:g} m tell no shift, and were left out")
        return found + self.notes
