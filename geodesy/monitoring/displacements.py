"""The shifts in two senses: in the datum of the reference, and against what the reference predicts, as tested."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geodesy.monitoring.congruence import BLIND, Congruence, Step
from normal.common.arrays import Floats
from normal.common.copy_on_read import copy_on_read
from normal.ellipsoids import Ellipsoids


@copy_on_read
@dataclass(frozen=True, eq=False)
class Shifts:
    course: Floats  # (epochs, points, dim) the shifts so far
    course_sigmas: Floats
    shifts: Floats  # (points, dim) from the first epoch that has the point to the last
    ellipsoids: Ellipsoids


def in_datum(found: Congruence) -> Shifts:
    """Each ellipsoid holds its own true shift with the confidence."""
    parts, motions = [], found.basis.campaign.datum_motions(found.basis.motions)
    for step, _ in found.tests:
        change = step.change.moving(motions)
        gauge = change.gauge(found.reference)
        covariances = gauge.covariances(change.blocks, change.motions, gauge.pulls)
        parts.append((step, change.differences - change.drift(found.reference), covariances))
    return _collected(found, parts, found.basis.alpha)


def as_tested(found: Congruence) -> Shifts:
    """The ellipsoids are the test's, so zero lies outside just if the point fails it.

    A direction that the others cannot test has neither a shift nor a semi-axis.
    """
    parts = []
    for step, verdicts in found.tests:
        errors, covariances = verdicts.errors.copy(), verdicts.covariances * step.change.both
        blind = BLIND**2 * step.change.usual
        rows = np.flatnonzero(np.einsum("pii->p", covariances) > blind)
        variances, axes = np.linalg.eigh(covariances[rows])
        axes = axes * (variances < blind)[:, None]
        errors[rows] = np.einsum("pai,pbi,pb->pa", axes, axes, errors[rows])
        covariances[rows] = axes * variances[:, None] @ axes.mT
        parts.append((step, errors, covariances))
    return _collected(found, parts, found.basis.level)


def _collected(found: Congruence, parts: Sequence[tuple[Step, Floats, Floats]], level: float) -> Shifts:
    basis, count = found.basis, len(found.eligible)
    shared, dim = basis.shared, max(epoch.result.network.dim for epoch in basis.campaign.epochs)
    course, sigmas = np.full((2, len(basis.present), count, 3), np.nan)
    shifts, covariances = np.full((count, 3), np.nan), np.full((count, 3, 3), np.nan)
    for (later, mine, change), values, blocks in parts:
        blanks, covariances[mine] = np.where(change.seen, 0.0, np.nan)[mine], blocks[mine]
        course[later, mine] = shifts[mine] = values[mine] + blanks
        sigmas[later, mine] = np.sqrt(np.einsum("pii->pi", blocks[mine]).clip(min=0)) + blanks
    course[basis.firsts, np.arange(count)] = sigmas[basis.firsts, np.arange(count)] = 0 * shifts
    sizes = np.sqrt(basis.precision.critical((~np.isnan(shifts)).sum(axis=1), level))[shared, None]
    standard = Ellipsoids.from_cofactors(covariances[shared, :dim, :dim])
    semi_axes, axes = standard.semi_axes, standard.axes
    semi_axes[semi_axes < 1e-6 * semi_axes[:, :1]] = 0  # the root of rounding, along an axis that is held
    return Shifts(
        course[:, shared, :dim], sigmas[:, shared, :dim], shifts[shared, :dim], Ellipsoids(sizes * semi_axes, axes)
    )
