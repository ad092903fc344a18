"""The interface of all strategies: a task goes in, and its places come out with the points that were found."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geodesy.approximate.geometry.free_stations import orient
from geodesy.approximate.geometry.mirrors import Mirrors, choose
from geodesy.approximate.graph.edges import Rays
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.survey import Survey
from normal.common.arrays import Floats

UNFOLDED = (
    "the distances allow more mirror images than could be tried, so those were preferred that do not fold the "
    "network over itself; if the residuals are large, give approximate coordinates to some more points"
)

Strategy = Callable[["Task"], Floats]


@dataclass(frozen=True, eq=False)
class Task:
    """A figure with some of its points placed. A strategy changes nothing here but `warnings` and `mirrors`."""

    survey: Survey
    figure: Figure
    places: Floats  # (points, dim) in the figure's axes
    spread: Strategy  # all that follows directly from the places; lent by the search, so that no strategy names another
    warnings: list[str] = field(default_factory=list)
    mirrors: Mirrors = field(default_factory=dict)
    may_guess: bool = False  # a search of mirror images need not be exhaustive

    @cached_property
    def lines(self) -> Rays:
        """The figure's lines, oriented as far as the places allow."""
        return orient(self.figure, self.places)

    def gains(self, found: Floats) -> bool:
        return bool(np.isnan(found).sum() < np.isnan(self.places).sum())

    def trial(self, figure: Figure, places: Floats) -> tuple[Floats, Mirrors]:
        """What would follow from other places, and the points left with two positions. The user is told nothing."""
        task = Task(self.survey, figure, places, self.spread)
        return self.spread(task), task.mirrors

    def choose(self, versions: Floats, *, exhaustive: bool = True) -> Floats:
        """The places with the points on which all versions (versions, points, dim) agree that fit the observations."""
        found = choose(self.figure, versions, self.places, self.mirrors)
        if not exhaustive and self.gains(found):
            self.warnings.append(UNFOLDED)
        return found
