"""The interface of every strategy for placing points: it takes a `Task`, and returns its places with more points.

A strategy that finds nothing returns the places as they are.

A *figure* is the observations reduced to the lengths and bearings that fix the network's shape. A *version* is one set
of places, where points with two positions allow several.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geodesy import messages
from geodesy.approximate.geometry.free_stations import orient_lines
from geodesy.approximate.geometry.mirrors import Mirrors, choose_version
from geodesy.approximate.graph.edges import Rays
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.survey import SurveyGraph
from normal.common.arrays import Floats
from normal.common.diagnostics import Diagnostic

Strategy = Callable[["Task"], Floats]


@dataclass(frozen=True, eq=False)
class Task:
    """A figure with some of its points placed.

    A strategy may add to `diagnostics` and `mirrors`, and change nothing else.
    """

    survey: SurveyGraph
    figure: Figure
    places: Floats  # (points, dim) in the figure's axes, NaN where not known
    propagate: Strategy  # finds all that follows directly; lent by the search, so that no strategy imports another
    diagnostics: list[Diagnostic] = field(default_factory=list)
    mirrors: Mirrors = field(default_factory=dict)  # the two positions of each point that could not be decided
    may_guess: bool = False  # a search of mirror images may be used though it was not exhaustive

    @cached_property
    def lines(self) -> Rays:
        """The figure's lines, oriented as far as the places allow."""
        return orient_lines(self.figure, self.places)

    def is_advanced_by(self, places: Floats) -> bool:
        """Whether these places have more coordinates than the task's."""
        return bool(np.isnan(places).sum() < np.isnan(self.places).sum())

    def try_places(self, figure: Figure, places: Floats) -> tuple[Floats, Mirrors]:
        """What would follow from other places, and the points then left with two positions.

        The user is told nothing.
        """
        trial = Task(self.survey, figure, places, self.propagate)
        return self.propagate(trial), trial.mirrors

    def choose(self, versions: Floats, *, exhaustive: bool = True) -> Floats:
        """The places with the points on which all those versions (versions, points, dim) agree that fit the figure."""
        places = choose_version(self.figure, versions, self.places, self.mirrors)
        if not exhaustive and self.is_advanced_by(places):
            self.diagnostics.append(messages.MIRROR_IMAGES_GUESSED())
        return places
