"""The order in which the strategies are tried."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geodesy.approximate.curved import completed
from geodesy.approximate.diagnosis import unplaced
from geodesy.approximate.geometry.mirrors import Mirrors
from geodesy.approximate.geometry.refine import misclosures, polish
from geodesy.approximate.graph.points import HEIGHT, PLANE, SPACE, complete
from geodesy.approximate.graph.survey import Survey
from geodesy.approximate.strategies import ambiguities as branches
from geodesy.approximate.strategies import heights, resection, surfaces, trilateration, turning
from geodesy.approximate.strategies import intersection as stroke
from geodesy.approximate.strategies import local_frames as frames
from geodesy.approximate.strategy import Strategy, Task
from geodesy.model.errors import UnplacedError
from geodesy.model.network import Network
from geodesy.model.observations import COORDINATES
from normal.common.arrays import Bools, Floats, Ints, any_axis, replace_unvalidated
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import InputError
from normal.common.graphs import component_labels
from normal.datum import floating_points

ALWAYS_POLISHED = 5000  # points; a larger network only if its misclosures call for it


@copy_on_read
@dataclass(frozen=True, eq=False)
class Provisional:
    """A network with a value for every coordinate that its observations depend on."""

    network: Network
    computed: Bools  # (points, dim) the coordinates that were missing
    warnings: tuple[str, ...] = ()


class Step(NamedTuple):
    strategy: Strategy
    figures: list[slice]  # the axes in which it is tried, in this order
    may_guess: bool = False


def spread(task: Task) -> Floats:
    """The places with all that follows from them: the direct strategies take turns until none finds another point."""
    held, rounds = ~np.isnan(task.places), 0
    strategies = DIRECT_IN_PLANE + DIRECT if task.places.shape[1] == 2 else DIRECT
    while (task.figure.wanted & ~complete(task.places)).any():
        found = next(filter(task.gains, (strategy(task) for strategy in strategies)), None)
        if found is None:
            break
        rounds += 1
        # Points that build on each other round after round would pass on their errors, enlarged.
        task = replace(task, places=polish(task.figure, found, held, 2) if rounds % 3 == 0 else found)
    return task.places


# After every gain, either list starts again from its top.
DIRECT_IN_PLANE: list[Strategy] = [stroke.intersect, resection.resect]
DIRECT: list[Strategy] = [trilateration.trilaterate]
STEPS = [
    Step(heights.level, [SPACE]),
    Step(spread, [PLANE, HEIGHT, SPACE]),
    Step(frames.adopt, [SPACE, PLANE]),
    Step(frames.attach, [PLANE, SPACE]),
    Step(turning.turn, [PLANE]),
    Step(branches.branch, [PLANE]),
    Step(surfaces.cross_surfaces, [SPACE]),
    Step(spread, [PLANE, HEIGHT, SPACE], may_guess=True),
    Step(heights.choose_origin, [SPACE]),
]


def provisional(network: Network) -> Provisional:
    """Find the missing coordinates from the observations; those that are given stay as they are.

    Raises `UnsolvableError`, naming the points that cannot be placed and what each lacks.
    """
    if not isinstance(network, Network):
        raise InputError(f"provisional takes a Network, not a {type(network).__name__}")
    try:
        return _in_one_frame(network)
    except UnplacedError as error:
        parts = _parts(network)
        lost = error.missing.any(axis=1)
        if np.ptp(parts[network.observed.any(axis=1)]) == 0 or not _floating(network, parts)[lost].all():
            raise
    return _part_by_part(network, parts)


def _parts(network: Network) -> Ints:
    """(points,) the part that observations join each to."""
    table = network.observations
    starts, ends = np.tile(table.start, 2), np.r_[table.end, table.back]
    return component_labels(starts[ends >= 0], ends[ends >= 0], len(network.points))


def _floating(network: Network, parts: Ints) -> Bools:
    """(points,) those whose part will get a datum of its own, and so may have a frame of its own."""
    table, used = network.observations, any_axis(network.observed)
    held = any_axis(network.fixed)
    held[table.start[table.of(*COORDINATES)]] = True
    return floating_points(parts, used, held, any_axis(network.datum & ~network.fixed & network.observed))


def _part_by_part(network: Network, parts: Ints) -> Provisional:
    computed = np.isnan(network.coordinates) & network.observed
    coordinates, warnings = network.coordinates.copy(), list[str]()
    for part in np.unique(parts[computed.any(axis=1)]).tolist():
        inside = parts == part
        alone = network.without(np.flatnonzero(~inside[network.observations.start]))
        found = _in_one_frame(
            replace_unvalidated(alone, coordinates=np.where(inside[:, None], network.coordinates, np.nan))
        )
        coordinates[inside] = found.network.coordinates[inside]
        warnings += found.warnings
    return Provisional(replace_unvalidated(network, coordinates=coordinates), computed, tuple(dict.fromkeys(warnings)))


def _in_one_frame(network: Network) -> Provisional:
    computed = np.isnan(network.coordinates) & network.observed
    warnings: list[str] = []

    def on_the_flat(chart: Network) -> Floats:
        found = _in_one_frame(chart)
        warnings.extend(found.warnings)
        return found.network.coordinates

    if network.curved:
        whole = replace_unvalidated(network, coordinates=completed(network, on_the_flat)) if computed.any() else network
        return Provisional(whole, computed, tuple(warnings))
    survey = Survey(network, warnings)
    if computed.any():
        places = survey.points.places.copy()
        while (survey.points.wanted & np.isnan(places)).any():
            _advance(survey, places, warnings)
        _polish(survey, places)
        coordinates = np.where(computed, survey.points.coordinates(places), network.coordinates)
        network = replace(network, coordinates=coordinates)
    return Provisional(network, computed, tuple(dict.fromkeys(warnings)))


def _advance(survey: Survey, places: Floats, warnings: list[str]) -> None:
    """Add to `places` (points, 3) what the first step finds that finds anything."""
    mirrors: Mirrors = {}
    for strategy, figures, may_guess in STEPS:
        for axes in figures:
            # A guess would hide a true ambiguity that an earlier step has shown.
            if (may_guess and mirrors) or complete(places[:, axes])[survey.points.wanted[:, axes].any(axis=1)].all():
                continue
            task = Task(survey, survey.figure(axes, places), places[:, axes], spread, warnings, may_guess=may_guess)
            if task.gains(found := strategy(task)):
                places[:, axes] = found
                return
            for point, both in task.mirrors.items():
                if point not in mirrors:
                    mirrors[point] = np.tile(places[point], (2, 1))
                    mirrors[point][:, axes] = both
    raise unplaced(survey, places, mirrors)


def _polish(survey: Survey, places: Floats) -> None:
    """Spread what is left of the misclosures as an adjustment would."""
    given = survey.points.given
    if given[:, PLANE][survey.points.wanted[:, PLANE]].all():
        return
    axes = SPACE if len(survey.slopes) and not len(survey.rises(places)) + len(survey.distances) else PLANE
    figure = survey.figure(axes, places)
    if len(places) <= ALWAYS_POLISHED or np.mean(misclosures(figure, places[:, axes]) ** 2) > 9:
        places[:, axes] = polish(figure, places[:, axes], given[:, axes])
