"""The search for provisional coordinates: the order in which the strategies are tried.

After every gain, the search starts again from the first strategy, so the simplest construction that reaches a point
places it. *Places* are coordinates in the working frame, with NaN for those not found yet.

A *figure* is the observations reduced to the lengths and bearings that fix the network's shape. The `task` holds the
observations, and the points placed so far.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geodesy.approximate.curved import complete_on_earth
from geodesy.approximate.geometry.mirrors import Mirrors
from geodesy.approximate.geometry.refine import misclosures, refine
from geodesy.approximate.graph.survey import SurveyGraph
from geodesy.approximate.graph.working_frame import HEIGHT, PLANE, SPACE, is_placed
from geodesy.approximate.strategies.ambiguities import resolve_ambiguities
from geodesy.approximate.strategies.heights import carry_heights, choose_height_origin
from geodesy.approximate.strategies.intersection import intersect
from geodesy.approximate.strategies.local_frames import adopt_local_frame, attach_local_part
from geodesy.approximate.strategies.orientation_search import search_orientation
from geodesy.approximate.strategies.resection import resect
from geodesy.approximate.strategies.surfaces import intersect_surfaces
from geodesy.approximate.strategies.trilateration import trilaterate
from geodesy.approximate.strategy import Strategy, Task
from geodesy.approximate.unplaced import unplaced_error
from geodesy.model.copies import with_coordinates
from geodesy.model.errors import UnplacedError
from geodesy.model.kinds import COORDINATES
from geodesy.model.network import Network
from normal.common.arrays import Bools, Floats, Ints, any_axis
from normal.common.copy_on_read import copy_on_read
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError
from normal.common.graphs import component_labels
from normal.datum import floating_points

ROUNDS_BETWEEN_REFINING = 3  # points that build on each other round after round pass on their errors, enlarged
ALWAYS_REFINED = 5000  # points; a larger network is refined at the end only if its misclosures call for it
POOR_FIT = 3  # sigmas of the mean misclosure that do call for it


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class Provisional:
    """A network with a value for every coordinate that its observations depend on, as `provisional` returns it.

    Attributes
    ----------
    network : Network
        The completed network.
    computed : array of bool, shape (points, dim)
        The coordinates that were missing.
    diagnostics : tuple of Diagnostic
        On blunders among the bearings, and on the choices that had to be made.
    warnings : tuple of str
        Their messages.

    Examples
    --------
    >>> import trussnet
    >>> provisional(trussnet.example("survey"))
    Provisional(5 points computed)
    """

    network: Network
    computed: Bools
    warnings: tuple[str, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        return f"Provisional({self.computed.any(axis=1).sum():,} points computed)"


class SearchStep(NamedTuple):
    """One strategy, and where it is tried."""

    strategy: Strategy
    figures: list[slice]  # the axes of each figure, in this order
    may_guess: bool = False  # among more mirror images than could be followed


def propagate(task: Task) -> Floats:
    """Add all that follows directly from the task's places.

    The direct strategies take turns until none gains a point.
    """
    held = ~np.isnan(task.places)
    rounds = 0
    strategies = DIRECT_IN_PLANE + DIRECT if task.places.shape[1] == 2 else DIRECT
    while (task.figure.wanted & ~is_placed(task.places)).any():
        places = next(filter(task.is_advanced_by, (strategy(task) for strategy in strategies)), None)
        if places is None:
            break
        rounds += 1
        if rounds % ROUNDS_BETWEEN_REFINING == 0:
            places = refine(task.figure, places, held, max_steps=2)
        task = replace(task, places=places)
    return task.places


# The strategies that build directly on placed points. They also serve within local frames and forks.
DIRECT_IN_PLANE: list[Strategy] = [intersect, resect]
DIRECT: list[Strategy] = [trilaterate]
STEPS = [
    SearchStep(carry_heights, [SPACE]),
    SearchStep(propagate, [PLANE, HEIGHT, SPACE]),
    SearchStep(adopt_local_frame, [SPACE, PLANE]),
    SearchStep(attach_local_part, [PLANE, SPACE]),
    SearchStep(search_orientation, [PLANE]),
    SearchStep(resolve_ambiguities, [PLANE]),
    SearchStep(intersect_surfaces, [SPACE]),
    SearchStep(propagate, [PLANE, HEIGHT, SPACE], may_guess=True),
    SearchStep(choose_height_origin, [SPACE]),
]


def provisional(network: Network) -> Provisional:
    """Find a network's missing coordinates from its observations. Those that are given stay as they are.

    `adjust` does this by itself. Call it to see the coordinates, or to store them.

    Parameters
    ----------
    network : Network
        With NaN or None for the coordinates to find.

    Returns
    -------
    Provisional

    Raises
    ------
    UnsolvableError
        If some points cannot be placed, or fit two mirror positions. It names them, and what each lacks.

    Examples
    --------
    >>> network = Network.build(
    ...     points={"A": (0, 0), "B": (100, 0), "C": (64, 100), "P": None},
    ...     observations=[("A", "P", 80.0), ("B", "P", 60.0), ("C", "P", 52.0)],
    ... )
    >>> provisional(network).network.coordinates[-1].round(3)
    array([64., 48.])
    """
    if not isinstance(network, Network):
        raise InputError(f"provisional takes a Network, not a {type(network).__name__}")
    diagnostics: list[Diagnostic] = []
    try:
        completed = _complete_in_one_frame(network, diagnostics)
    except UnplacedError as error:
        parts = _find_parts(network)
        is_one_part = np.ptp(parts[network.observed.any(axis=1)]) == 0
        if is_one_part or not _may_float(network, parts)[error.missing.any(axis=1)].all():
            raise
        diagnostics = []
        completed = _complete_part_by_part(network, parts, diagnostics)
    distinct = tuple(dict.fromkeys(diagnostics))
    return Provisional(completed, _missing(network), warnings_of(distinct), distinct)


def _missing(network: Network) -> Bools:
    return np.isnan(network.coordinates) & network.observed


def _find_parts(network: Network) -> Ints:
    """(points,) the connected part of the network that each belongs to."""
    observations = network.observations
    starts = np.tile(observations.start, 2)
    ends = np.r_[observations.end, observations.back]
    return component_labels(starts[ends >= 0], ends[ends >= 0], len(network.points))


def _may_float(network: Network, parts: Ints) -> Bools:
    """(points,) those whose part will get a datum of its own, and so may have a frame of its own."""
    observations = network.observations
    held = any_axis(network.fixed)
    held[observations.start[observations.of(*COORDINATES)]] = True
    marked = any_axis(network.datum & ~network.fixed & network.observed)
    return floating_points(parts, any_axis(network.observed), held, marked)


def _complete_part_by_part(network: Network, parts: Ints, diagnostics: list[Diagnostic]) -> Network:
    """Complete each connected part as a network of its own."""
    coordinates = network.coordinates.copy()
    for part in np.unique(parts[_missing(network).any(axis=1)]).tolist():
        inside = parts == part
        alone = network.without(np.flatnonzero(~inside[network.observations.start]))
        alone = with_coordinates(alone, np.where(inside[:, None], network.coordinates, np.nan))
        coordinates[inside] = _complete_in_one_frame(alone, diagnostics).coordinates[inside]
    return with_coordinates(network, coordinates)


def _complete_in_one_frame(network: Network, diagnostics: list[Diagnostic]) -> Network:
    """The network with all its coordinates. What there is to say is added to `diagnostics`."""
    missing = _missing(network)
    if network.curved:
        if not missing.any():
            return network
        coordinates = complete_on_earth(network, lambda flat: _complete_in_one_frame(flat, diagnostics).coordinates)
        return with_coordinates(network, coordinates)
    survey = SurveyGraph(network)
    diagnostics += survey.diagnostics
    if not missing.any():
        return network
    places = survey.frame.places.copy()
    while (survey.frame.wanted & np.isnan(places)).any():
        _advance(survey, places, diagnostics)
    _refine_all(survey, places)
    return replace(network, coordinates=np.where(missing, survey.frame.coordinates(places), network.coordinates))


def _advance(survey: SurveyGraph, places: Floats, diagnostics: list[Diagnostic]) -> None:
    """Write into `places` (points, 3) the points of the first step that gains any, or raise an `UnplacedError`."""
    mirrors: Mirrors = {}
    for strategy, figures, may_guess in STEPS:
        for axes in figures:
            is_complete = is_placed(places[:, axes])[survey.frame.wanted[:, axes].any(axis=1)].all()
            if is_complete or (may_guess and mirrors):  # a guess would hide an ambiguity that has been shown to be true
                continue
            task = Task(
                survey, survey.figure(axes, places), places[:, axes], propagate, diagnostics, may_guess=may_guess
            )
            advanced = strategy(task)
            if task.is_advanced_by(advanced):
                places[:, axes] = advanced
                return
            for point in task.mirrors.keys() - mirrors.keys():
                mirrors[point] = np.tile(places[point], (2, 1))
                mirrors[point][:, axes] = task.mirrors[point]
    raise unplaced_error(survey, places, mirrors)


def _refine_all(survey: SurveyGraph, places: Floats) -> None:
    """Distribute what is left of the misclosures, as an adjustment would. This changes `places`."""
    given = survey.frame.given
    if given[:, PLANE][survey.frame.wanted[:, PLANE]].all():
        return
    knows_vertical = len(survey.height_differences(places)) or len(survey.distances)
    has_slopes_only = len(survey.slope_distances) and not knows_vertical
    axes = SPACE if has_slopes_only else PLANE
    figure = survey.figure(axes, places)
    if len(places) <= ALWAYS_REFINED or np.mean(misclosures(figure, places[:, axes]) ** 2) > POOR_FIT**2:
        places[:, axes] = refine(figure, places[:, axes], given[:, axes])
