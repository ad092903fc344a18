"""The plain checks of a solved network: of its weights, its datum, its faces, and the size of its misclosures."""

from collections.abc import Iterator

import numpy as np

from geodesy import messages
from geodesy.model.kinds import Kind
from geodesy.quality.assessment import ERROR_FREE, Assessment
from normal.common.diagnostics import Diagnostic


def check_faces(assessment: Assessment) -> Iterator[Diagnostic]:
    """Say that faces were recognised, since that is a choice which the file did not state."""
    network = assessment.network
    recognised = assessment.solution.equations.second_face & (network.observations.kind == Kind.DIRECTION)
    if recognised.any():
        yield messages.SECOND_FACE_RECOGNISED(count=len(np.unique(network.orientations[recognised])))


def check_weights(assessment: Assessment) -> Iterator[Diagnostic]:
    """The size of the ellipsoids is not what a user expects if there are no sigmas, or no errors."""
    network = assessment.network
    aposteriori = assessment.sigma_used == "aposteriori"
    if not network.observations.has_sigmas:
        yield messages.EQUAL_WEIGHTS(
            scale="the a posteriori σ₀" if aposteriori else "a σ₀ of 1, for want of redundancy"
        )
    elif aposteriori and assessment.m0 < ERROR_FREE * network.sigma0:
        yield messages.ERROR_FREE()


def check_datum(assessment: Assessment) -> Iterator[Diagnostic]:
    """Say how a free network got its datum, if the user has not chosen it."""
    network, factor = assessment.network, assessment.solution.factor
    if factor.defect and not (network.datum & network.observed & ~network.fixed).any():
        yield messages.NO_DATUM_MARKED(defect=factor.defect)
    if factor.datum:
        part_count = len(np.unique(assessment.solution.equations.parts[network.observed.any(axis=1)]))
        if part_count > 1:
            yield messages.SEPARATE_PARTS(count=part_count)


def check_tolerance(assessment: Assessment) -> Iterator[Diagnostic]:
    """Name the misclosures at the provisional coordinates, and the residuals, that exceed the network's tolerance."""
    network, solution = assessment.network, assessment.solution
    for template, noun, values in (
        (messages.LARGE_MISCLOSURES, "misclosure", solution.initial_misclosures),
        (messages.LARGE_RESIDUALS, "residual", solution.residuals),
    ):
        sizes = solution.as_lengths(values) * ~assessment.rejected
        if network.curved:  # a position that is good to metres only may be there to hold the datum
            sizes = np.where(np.abs(values) < network.observations.sigma, 0.0, sizes)
        count = int((sizes > network.tolerance).sum())
        worst = int(sizes.argmax())
        if count:
            yield template(
                rows=[worst],
                subject=f"{count} {noun}s exceed" if count > 1 else f"1 {noun} exceeds",
                tolerance=network.tolerance,
                size=float(sizes[worst]),
                observation=network.describe(worst),
            )
