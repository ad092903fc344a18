"""Which coordinates and observations an adjustment must do without, when it may skip the points that it cannot use."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from geodesy.model.errors import UnplacedError
from geodesy.model.network import Network
from geodesy.quality.gross_errors import without_redundancy
from normal.common.arrays import Bools, Ints
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import MechanismError, UnsolvableError
from normal.common.names import Names

MOVING = 1e-6  # of the largest motion in a mechanism; a coordinate that moves less shows only rounding


@copy_on_read
@dataclass(frozen=True, eq=False)
class Skipped:
    """What `skip` left out. A point may have lost only its height, or only its position in the plane."""

    points: Names = ()
    reasons: Names = ()  # one for each point
    observations: Ints = field(default_factory=lambda: np.empty(0, np.intp))  # rows of the input network
    causes: Names = ()  # for each observation, the point that it went with; "" if it went for having no value


@dataclass(frozen=True, eq=False)
class UnusableCoordinates:
    """Observed coordinates that cannot be adjusted, with the reason for each point."""

    axes: Bools  # (points, dim)
    reasons: dict[int, str]  # by the point's row

    def blamed_points(self, network: Network) -> Ints:
        """(observations,) for each that depends on one of these coordinates, that coordinate's point; else −1."""
        observations = network.observations
        unusable = np.vstack([self.axes, np.zeros(network.dim, bool)])  # the spare row takes the −1 of "no point"
        points = np.full(len(observations), -1)
        for ends in (observations.start, observations.back, observations.end):
            np.copyto(points, ends, where=(unusable[ends] & network.seen_axes[observations.kind]).any(axis=1))
        return points


def mark_unusable(network: Network, axes: Bools, reason: str | Mapping[int, str]) -> UnusableCoordinates:
    """The observed coordinates among `axes` (points, dim), with one reason for all or one for each point."""
    axes = axes & network.observed
    reasons = {}
    for point in np.flatnonzero(axes.any(axis=1)).tolist():
        text = reason if isinstance(reason, str) else reason[point]
        usable = network.observed[point] & ~axes[point]
        if usable[:2].all():
            text = f"its height alone: {text}"
        elif usable[2:].any():
            text = f"its x and y alone: {text}"
        reasons[point] = text
    return UnusableCoordinates(axes, reasons)


def coordinates_causing(error: UnsolvableError, network: Network, weakest_first: bool) -> UnusableCoordinates:
    """The coordinates that a failed adjustment names.

    With `weakest_first`, only the named points without redundancy are given, if there are any. Once they are gone, a
    blunder among the others can be found, and those points need not be lost.
    """
    named = np.isin(network.points, error.points)
    if isinstance(error, MechanismError):
        motions = np.abs(error.modes).max(axis=0)
        return mark_unusable(network, motions > MOVING * motions.max(), "its observations do not determine it")
    reason: str | dict[int, str]
    if isinstance(error, UnplacedError):
        axes = error.missing
        texts = (f"it cannot be placed: {text}" for text in error.reasons)
        reason = dict(zip(np.flatnonzero(named).tolist(), texts, strict=True))
    else:
        axes = named[:, None] & ~network.fixed
        reason = "its observations contradict each other, or do not separate it"
    weak = without_redundancy(network)
    if weakest_first and (named & weak).any():
        axes = axes & weak[:, None]
    return mark_unusable(network, axes, reason)
