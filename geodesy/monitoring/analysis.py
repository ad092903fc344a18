"""`monitor`: adjust the epochs, find the stable points, and gather the displacements with all that there is to say."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geodesy import messages
from geodesy.model.network import Network
from geodesy.monitoring.alternatives import AlternativeHypotheses, find_reoccupied_stations
from geodesy.monitoring.campaign import Campaign
from geodesy.monitoring.congruence import Congruence, EpochComparison
from geodesy.monitoring.displacements import datum_displacements, relative_displacements
from geodesy.monitoring.result import Monitoring
from normal.common.arrays import norms
from normal.common.checks import as_probability, require_type
from normal.common.copy_on_read import sharing_arrays
from normal.common.diagnostics import WARNED, Diagnostic, Severity, warnings_of
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Id, pick

MAX_ANALYSES = 3  # each in the datum of the stable points of the last; the second is nearly always the final one

# An epoch's own diagnostics on these are void here, or are replaced by those of `_check_epochs`.
_NOT_PASSED_ON = {messages.NO_DATUM_MARKED.code, messages.ERROR_FREE.code}


@sharing_arrays()
def monitor(
    *epochs: Network,
    names: Sequence[str] = (),
    confidence: float | None = None,
    snoop: bool = False,
    skip: bool = False,
    ignore: Id | Iterable[Id] = (),
) -> Monitoring:
    """Find which points kept their places through two or more epochs, and how the others moved.

    Each epoch is adjusted as a free network. Points that are fixed, or marked as the datum, are the candidates for
    reference; without any, all are.

    Parameters
    ----------
    *epochs : Network
        In the order of time. The same id means the same point.
    names : sequence of str, optional
        One for each epoch, for the messages.
    confidence : float, optional
        Of all tests together. By default that of the first epoch.
    snoop, skip : bool, default False
        As for `adjust`, in each epoch.
    ignore : str or iterable of str, optional
        Ids that stand for a different point in each epoch, such as free stations.

    Returns
    -------
    Monitoring

    Raises
    ------
    InputError
        If there are fewer than two epochs, they share too few points, or their systems differ.
    UnsolvableError
        If an epoch cannot be adjusted with its fixed points freed.

    Examples
    --------
    >>> import trussnet
    >>> dam = trussnet.example("dam")
    >>> result = monitor(dam["2024"], dam["2026"])
    >>> len(result.moved) > 0 and set(result.reference) <= set(result.stable)
    True
    """
    for epoch in epochs:
        require_type(epoch, Network, "each epoch", "a Network")
    if len(epochs) < 2 or len(names) not in (0, len(epochs)):
        raise InputError("monitoring needs two epochs or more, and a name for each or for none")
    confidence = epochs[0].confidence if confidence is None else as_probability(confidence, "the confidence")
    names = tuple(map(str, names)) or tuple(f"epoch {number + 1}" for number in range(len(epochs)))
    ignored = ignore if isinstance(ignore, Iterable) and not isinstance(ignore, str) else [ignore]
    campaign = Campaign(epochs, names, snoop, skip, tuple(map(str, ignored)))
    for _ in range(MAX_ANALYSES):
        congruence = EpochComparison(campaign, confidence).analyse_marked_or_all()
        datum_points = congruence.better_datum()
        if datum_points is None:
            break
        with suppress(UnsolvableError):  # then the datum stays as it is
            campaign.change_datum(datum_points)
    return _make_result(congruence, confidence)


def _make_result(congruence: Congruence, confidence: float) -> Monitoring:
    """Compute the displacements and the global tests, and try the alternative hypotheses."""
    comparison = congruence.comparison
    campaign, compared = comparison.campaign, comparison.compared
    global_tests = tuple(
        comparison.variances.test_square(difference.global_square(), difference.dof(compared), comparison.alpha)
        for difference in congruence.differences
    )
    in_datum = datum_displacements(congruence)
    relative = relative_displacements(congruence)
    shift_sizes = np.zeros(len(compared))
    shift_sizes[compared] = norms(np.nan_to_num(relative.displacement_history)).max(axis=0)
    diagnostics = (
        *campaign.diagnostics,
        *_check_epochs(campaign),
        *_check_comparison(congruence),
        *congruence.diagnostics,
        *AlternativeHypotheses(congruence).diagnostics(all(test.passed for test in global_tests)),
        *find_reoccupied_stations(congruence, shift_sizes),
    )
    return Monitoring(
        epochs=tuple(epoch.result for epoch in campaign.epochs),
        names=campaign.names,
        confidence=confidence,
        points=pick(campaign.points, compared),
        coordinates=campaign.coordinates[compared, : in_datum.shifts.shape[1]],
        stable=pick(campaign.points, congruence.stable),
        moved=pick(campaign.points, congruence.moved),
        reference=pick(campaign.points, congruence.reference),
        course=in_datum.displacement_history,
        course_sigmas=in_datum.displacement_history_sigmas,
        shifts=in_datum.shifts,
        ellipsoids=in_datum.ellipsoids,
        relative=relative,
        statistics=congruence.statistics[compared],
        detectable_shifts=congruence.detectable_shifts[compared],
        precision=comparison.variances.test,
        congruence=global_tests,
        warnings=warnings_of(diagnostics),
        diagnostics=diagnostics,
        _analysis=congruence,
    )


def _check_epochs(campaign: Campaign) -> Iterator[Diagnostic]:
    """Pass on each epoch's own diagnostics, and say what its blunders mean for the displacements.

    An epoch's caveat, such as a missing geoid, mostly affects all epochs alike, so here it is only a warning.
    """
    for name, epoch in zip(campaign.names, campaign.epochs, strict=True):
        result, diagnosis = epoch.result, epoch.result.diagnosis
        fits_badly = diagnosis is not None and diagnosis.cause != "sigmas"
        left_out = _NOT_PASSED_ON | (messages.MISFIT_CODES if fits_badly else set())
        for diagnostic in result.diagnostics:
            if diagnostic.code not in left_out and diagnostic.severity in WARNED:
                yield replace(diagnostic.with_place(name), severity=Severity.WARNING, rows=())
        if diagnosis and fits_badly:
            yield messages.EPOCH_FITS_BADLY(epoch=name, text=diagnosis.text)
        elif len(suspects := result.reliability.suspects):
            yield messages.SUSPECT_IN_EPOCH(epoch=name, observation=result.network.describe(int(suspects[0])))


def _check_comparison(congruence: Congruence) -> Iterator[Diagnostic]:
    """Say what could not be compared, and on which points and variances the analysis rests."""
    comparison = congruence.comparison
    campaign, variances = comparison.campaign, comparison.variances
    once = comparison.present.any(axis=0) & ~comparison.compared & ~campaign.ignored
    if once.any():
        yield messages.ONE_EPOCH_ONLY(points=pick(campaign.points, once))
    if variances.test and not variances.test.passed:
        if variances.dof is None:
            consequence = "the given sigmas count"
        elif np.ptp(variances.factors):
            consequence = "each epoch keeps its own"
        else:
            consequence = "they are known too weakly to be kept apart"
        yield messages.VARIANCES_DIFFER(consequence=consequence)
    if len({epoch.result.defect for epoch in campaign.epochs}) > 1:
        yield messages.DEFECTS_DIFFER()
    if not congruence.group and congruence.eligible[comparison.from_start].all():
        yield messages.NO_STABLE_GROUP(among="all points", remedy="")
    elif not congruence.group:
        remedy = "; remove the marks fix and datum to search among all"
        yield messages.NO_STABLE_GROUP(among="the marked points", remedy=remedy)
    if campaign.marked.any() and not campaign.marked[congruence.eligible].all():
        yield messages.TOO_FEW_MARKED()
