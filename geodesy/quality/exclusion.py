"""Leaving out the points that cannot be used, with their observations."""

from dataclasses import dataclass, field

import numpy as np

from geodesy.model.errors import UnplacedError
from geodesy.model.network import Network
from geodesy.quality.gross_errors import too_few
from normal.common.arrays import Bools, Ints
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import MechanismError, UnsolvableError
from normal.common.names import Names

UNDECLARED = "it is not declared as a point to hold or to adjust"


@copy_on_read
@dataclass(frozen=True, eq=False)
class Skipped:
    """What `skip` left out. A point may have lost only its height, or only its position in the plane."""

    points: Names = ()
    reasons: Names = ()  # one for each point
    observations: Ints = field(default_factory=lambda: np.empty(0, np.intp))  # rows of the network that was given
    causes: Names = ()  # for each observation, the point that it went with; "" if it has no value


@dataclass(frozen=True, eq=False)
class Unusable:
    """Coordinates that an adjustment must do without."""

    axes: Bools  # (points, dim)
    reasons: dict[int, str]  # by point

    def causes(self, network: Network) -> Ints:
        """(observations,) for each that depends on one of these coordinates, its point; else −1."""
        table, lost = network.observations, np.vstack([self.axes, np.zeros(network.dim, bool)])
        causes = np.full(len(table), -1)
        for ends in (table.start, table.back, table.end):
            np.copyto(causes, ends, where=(lost[ends] & network.seen_axes[table.kind]).any(axis=1))
        return causes


def unusable(network: Network, axes: Bools, reason: str | dict[int, str]) -> Unusable:
    axes = axes & network.observed
    reasons = {}
    for point in np.flatnonzero(axes.any(axis=1)).tolist():
        kept = network.observed[point] & ~axes[point]
        part = "its height alone: " if kept[:2].all() else "its x and y alone: " if kept[2:].any() else ""
        reasons[point] = part + (reason if isinstance(reason, str) else reason[point])
    return Unusable(axes, reasons)


def behind(error: UnsolvableError, network: Network, hopeless_first: bool) -> Unusable:
    """The coordinates that a failure names. Those with too few observations may hide a blunder among the others."""
    named = np.isin(network.points, error.points)
    reason: str | dict[int, str]
    if isinstance(error, UnplacedError):
        texts = (f"it cannot be placed: {text}" for text in error.reasons)
        axes, reason = error.missing, dict(zip(np.flatnonzero(named).tolist(), texts, strict=True))
    elif isinstance(error, MechanismError):
        reach = np.abs(error.modes).max(axis=0)
        axes, reason = reach > 1e-6 * reach.max(), "its observations do not determine it"
    else:
        axes, reason = named[:, None] & ~network.fixed, "its observations contradict each other, or do not separate it"
    if hopeless_first and not isinstance(error, MechanismError) and (named & too_few(network)).any():
        axes = axes & too_few(network)[:, None]
    return unusable(network, axes, reason)
