"""The displacements of the points, in two senses.

The *datum* displacement is measured against all reference points together, and says how far a point moved. The
*relative* one is measured against what the stable points predict for it. It is the one that is tested, and says whether
it moved.

A `congruence` is one analysis: a stable group, and the tests of all points against it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geodesy.monitoring.congruence import UNTESTABLE, Congruence, EpochTest
from normal.common.arrays import Floats
from normal.common.copy_on_read import copy_on_read
from normal.ellipsoids import Ellipsoids

ROUNDING = 1e-6  # of the major semi-axis: the root of rounding, along an axis that the datum holds


@copy_on_read
@dataclass(frozen=True, eq=False)
class Displacements:
    """Of the points that two epochs or more have. NaN marks an axis or an epoch that a point lacks."""

    course: Floats  # (epochs, points, dim) the same as `displacement_history`
    course_sigmas: Floats
    shifts: Floats  # (points, dim) from the first epoch that has the point to the last
    ellipsoids: Ellipsoids

    @property
    def displacement_history(self) -> Floats:
        """(epochs, points, dim) each point's displacement up to each epoch."""
        return self.course

    @property
    def displacement_history_sigmas(self) -> Floats:
        """(epochs, points, dim) the standard deviations of that."""
        return self.course_sigmas


def datum_displacements(congruence: Congruence) -> Displacements:
    """Each ellipsoid holds its own true displacement with the confidence."""
    comparison, reference = congruence.comparison, congruence.reference
    motions = comparison.campaign.datum_motions(comparison.free_motions)
    by_epoch = []
    for test in congruence.epoch_tests:
        difference = test.difference.with_motions(motions)
        to_datum = difference.to_datum_of(reference)
        covariances = to_datum.covariances(
            difference.covariances, difference.motions, to_datum.covariance_times_weights
        )
        by_epoch.append((test, difference.differences - difference.motion_of(reference), covariances))
    return _collect(congruence, by_epoch, comparison.alpha)


def relative_displacements(congruence: Congruence) -> Displacements:
    """The ellipsoids are those of the test, so a point has moved just if its displacement reaches outside.

    A direction in which the others cannot test a point has neither a displacement nor a semi-axis.
    """
    by_epoch = []
    for test in congruence.epoch_tests:
        shifts = test.tests.shifts.copy()
        covariances = test.tests.covariances * test.difference.observed_blocks
        limit = UNTESTABLE**2 * test.difference.typical_variance
        rows = np.flatnonzero(np.einsum("pii->p", covariances) > limit)
        variances, axes = np.linalg.eigh(covariances[rows])
        testable_axes = axes * (variances < limit)[:, None]
        shifts[rows] = np.einsum("pai,pbi,pb->pa", testable_axes, testable_axes, shifts[rows])
        covariances[rows] = testable_axes * variances[:, None] @ testable_axes.mT
        by_epoch.append((test, shifts, covariances))
    return _collect(congruence, by_epoch, congruence.comparison.level)


def _collect(
    congruence: Congruence, by_epoch: Sequence[tuple[EpochTest, Floats, Floats]], level: float
) -> Displacements:
    """Gather each test's shifts (points, 3) and covariances. A point's last test gives its ellipsoid, at this level."""
    comparison = congruence.comparison
    count = len(congruence.eligible)
    history, sigmas = np.full((2, len(comparison.present), count, 3), np.nan)
    last_shifts = np.full((count, 3), np.nan)
    last_covariances = np.full((count, 3, 3), np.nan)
    for (later, points, difference, _), shifts, covariances in by_epoch:
        observed = difference.observed[points]
        last_shifts[points] = history[later, points] = np.where(observed, shifts[points], np.nan)
        last_covariances[points] = covariances[points]
        variances = np.einsum("pii->pi", covariances[points]).clip(min=0)
        sigmas[later, points] = np.where(observed, np.sqrt(variances), np.nan)
    at_first = comparison.first_epochs, np.arange(count)
    history[at_first] = sigmas[at_first] = 0 * last_shifts  # zero, but NaN where there is no shift

    compared = comparison.compared
    dim = max(epoch.result.network.dim for epoch in comparison.campaign.epochs)
    dimensions = (~np.isnan(last_shifts[compared])).sum(axis=1)
    standard = Ellipsoids.from_cofactors(last_covariances[compared, :dim, :dim])
    semi_axes = np.where(standard.semi_axes < ROUNDING * standard.semi_axes[:, :1], 0.0, standard.semi_axes)
    factors = np.sqrt(comparison.variances.critical_square(dimensions, level))
    return Displacements(
        course=history[:, compared, :dim],
        course_sigmas=sigmas[:, compared, :dim],
        shifts=last_shifts[compared, :dim],
        ellipsoids=Ellipsoids(factors[:, None] * semi_axes, standard.axes),
    )
