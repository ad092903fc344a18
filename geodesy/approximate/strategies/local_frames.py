"""The strategies for parts that no placed point leads into: built in a local frame, and then laid on the known points.

This places Hansen's problem, a triangulation or trilateration between distant known points, and a free network. A part
starts from one line of a set of directions, or else from one triangle of distances.

*Places* are coordinates in the search's own frame, with NaN for those not found yet. A *figure* is the observations
reduced to the lengths and bearings that fix the network's shape. A *bundle* is a set of directions that share one
unknown orientation; bundle 0 holds true bearings. A *line* is the mean of the directions between two points. The `task`
holds the observations, and the points placed so far. A *version* is one set of places, where points with two positions
allow several.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from geodesy import messages
from geodesy.approximate.geometry.laying import lay_fixed, lay_freely
from geodesy.approximate.geometry.mirrors import DECISIVE
from geodesy.approximate.geometry.refine import refine, sum_of_squares
from geodesy.approximate.geometry.trilateration_front import TrilaterationFront
from geodesy.approximate.graph.edges import Sights
from geodesy.approximate.graph.figure import Figure, Neighbours
from geodesy.approximate.graph.survey import NOMINAL_LENGTH
from geodesy.approximate.graph.working_frame import PLANE, is_placed
from geodesy.approximate.strategy import Task
from geodesy.model.kinds import COORDINATES
from normal.common.arrays import Bools, Floats, Ints, norms

MAX_PARTS = 20  # from directions, and again from distances, that are tried in vain
MAX_SEEDS = 2000  # distances that are tried as the base of a triangle
MIN_APEX_SINE = 0.02  # a flatter triangle would enlarge the errors of its sides more than fifty times


class LocalPart(NamedTuple):
    """Some points, placed in a frame of their own."""

    versions: Floats  # (versions, points, dim), each followed by its mirror image unless `handed`
    handed: bool  # directions rule its mirror image out
    scaled: bool  # it has a measured distance
    exhaustive: bool  # all its versions were followed


def attach_local_part(task: Task) -> Floats:
    """Add to the task's places the first part that the known coordinates hold fast."""
    if np.isnan(task.places).all():
        return task.places
    for part in _build_parts(task):
        versions = [laid for local in part.versions for laid in lay_fixed(task.figure, local, task.places, part.scaled)]
        if versions:
            places = task.choose(np.array(versions), exhaustive=part.exhaustive)
            if task.is_advanced_by(places):
                return places
    return task.places


def adopt_local_frame(task: Task) -> Floats:
    """In a network with too few known points to hold any part, take the frame of the largest."""
    figure = task.figure
    part = _largest_part(task) if _lacks_datum(task) else None
    if part is None:
        return task.places
    laid = np.array([lay_freely(figure, version, task.places, part.scaled) for version in part.versions])
    # A *hand* is the versions as they were built, or their mirror images.
    hands = np.stack([laid] if part.handed else [laid[::2], laid[1::2]])
    squares = np.array([min(sum_of_squares(figure, version) for version in hand) for hand in hands])
    places = task.choose(hands[squares.argmin()])
    if task.is_advanced_by(places):
        choices = ""
        if not part.scaled and is_placed(task.places)[figure.wanted].sum() < 2:
            choices += f"; nothing gives a scale, so one line was taken as {NOMINAL_LENGTH:g} m"
        mirrored = not part.handed and squares.max() < 2 * squares.min() + DECISIVE
        if mirrored:
            choices += "; distances cannot tell the network from its mirror image, so one of the two was chosen"
        task.diagnostics.append(messages.LOCAL_FRAME(choices=choices, scaled=part.scaled, hand_chosen=bool(mirrored)))
        if not part.exhaustive:
            task.diagnostics.append(messages.MIRROR_IMAGES_GUESSED())
    return places


def _largest_part(task: Task) -> LocalPart | None:
    """The part with the most points. The search ends early at one that has them all."""
    largest, size = None, 0
    for part in _build_parts(task):
        inside = is_placed(part.versions[0])
        if inside.sum() > size:
            largest = part
            size = int(inside.sum())
        if inside[task.figure.wanted].all():
            break
    return largest


def _lacks_datum(task: Task) -> bool:
    """Whether the known coordinates are too few to fix the network's position and rotation."""
    survey = task.survey
    known = ~np.isnan(task.places)
    dim = task.places.shape[1]
    has_bearing = bool((survey.lines.bundle == 0).any())
    # Without control, the given coordinates are only rough ones, and a few of them need not be honoured exactly.
    has_control = bool(survey.frame.fixed[:, :dim].any() or survey.network.observations.of(*COORDINATES).any())
    if dim == 3:
        return _lacks_datum_in_space(task, has_bearing, has_control)
    if not has_control and not has_bearing:
        return bool(known.all(axis=1).sum() <= 2)
    has_scale = len(survey.slope_distances) or len(task.figure.lengths)
    one_point_is_enough = has_bearing and has_scale and known.any(axis=0).all()
    return bool(known.sum() < 3 and not one_point_is_enough)


def _lacks_datum_in_space(task: Task, has_bearing: bool, has_control: bool) -> bool:
    """A frame in space is taken only where the plane and the heights cannot be built one after the other."""
    survey = task.survey
    known = ~np.isnan(task.places)
    whole_points = int(known.all(axis=1).sum())
    if (known & ~survey.frame.given)[:, PLANE].any():
        return False  # the plane is placed already, so the vertical is no longer a choice
    if len(survey.rays) or len(survey.zeniths) or len(survey.levelled) or len(survey.distances):
        # These tell where up is. The plane comes first, unless only the slope distances are enough for a rigid figure.
        # A rigid figure of n points needs 2n − 3 lengths or bearings in the plane, and 3n − 6 lengths in space.
        count = int(survey.frame.wanted[:, 2].sum())
        rigid_in_plane = len(survey.figure(PLANE, task.places).lengths) + len(survey.lines) >= 2 * count - 3
        rigid_in_space = len(survey.slope_distances) >= 3 * count - 6
        return bool(known.sum() <= 3 and not (has_bearing and whole_points) and rigid_in_space and not rigid_in_plane)
    if has_control:
        return bool(known.any(axis=1).sum() < 3 or known.sum() < 6)  # a datum takes six coordinates of three points
    return whole_points <= 3


def _build_parts(task: Task) -> Iterator[LocalPart]:
    """One part after another, each of which starts at a point that neither the task nor an earlier part has placed."""
    figure = task.figure.without_north()
    placed = is_placed(task.places)
    dim = task.places.shape[1]
    if dim == 2:
        yield from islice(_parts_from_directions(task, figure, placed), MAX_PARTS)
    yield from islice(_parts_from_distances(figure, placed, dim), MAX_PARTS)


def _parts_from_directions(task: Task, figure: Figure, placed: Bools) -> Iterator[LocalPart]:
    """Start from one line of a bundle: large bundles first, and in them lines with a length and many neighbours."""
    lines = figure.lines
    lengths = figure.line_lengths.value
    degrees = figure.lines.degrees()
    bundle_sizes = np.bincount(lines.bundle)[lines.bundle]
    untried = lines.touching(~placed) & (bundle_sizes > 1)
    order = np.lexsort((-np.minimum(degrees[lines.start], degrees[lines.end]), np.isnan(lengths), -bundle_sizes))
    while untried.any():
        seed = order[untried[order].argmax()]
        scaled = not np.isnan(lengths[seed])
        places = np.full((len(placed), 2), np.nan)
        places[lines.start[seed]] = 0
        places[lines.end[seed]] = lengths[seed] if scaled else NOMINAL_LENGTH, 0
        if not scaled:  # triangulate until some distance lies within the part, and take the scale from that
            places = task.try_places(replace(figure, lengths=Sights()), places)[0]
            bases = figure.lengths.among(is_placed(places))
            scaled = len(bases) > 0
            if scaled:
                places *= bases.value.sum() / norms(bases.chords(places)).sum()
        if scaled:
            places = task.try_places(figure, places)[0]
        untried &= lines.touching(~is_placed(places))
        yield LocalPart(places[None], handed=True, scaled=scaled, exhaustive=True)


def _parts_from_distances(figure: Figure, placed: Bools, dim: int) -> Iterator[LocalPart]:
    """Start from one triangle, where the points have most distances."""
    # Where the vertical is not known, instrument and target heights are errors of about a third of their size.
    offsets = figure.lengths.height_offset
    lengths = replace(figure.lengths, sigma=np.hypot(figure.lengths.sigma, offsets / 3), height_offset=0 * offsets)
    figure = Figure(figure.wanted, lengths)
    degrees = figure.neighbours.degree
    untried = lengths.touching(~placed)
    order = np.argsort(-np.minimum(degrees[lengths.start], degrees[lengths.end]), kind="stable")
    for seed in order[untried[order]][:MAX_SEEDS].tolist():
        if not untried[seed]:
            continue
        ends = np.array([lengths.start[seed], lengths.end[seed]])
        places = np.full((len(placed), dim), np.nan)
        places[ends] = 0
        places[ends[1], 0] = lengths.value[seed]
        if apex := _best_apex(figure.neighbours, ends, lengths.value[seed]):
            apex_point, apex_place = apex
            places[apex_point] = apex_place[:dim]
        elif len(lengths) > 1:
            continue
        front = TrilaterationFront(figure, places, either_hand=dim == 3)
        untried &= lengths.touching(~front.placed)
        versions = front.versions
        if len(versions) == 1:
            versions = refine(figure, versions[0], np.zeros(places.shape, bool))[None]
        both_hands = np.stack([versions, versions * np.r_[np.ones(dim - 1), -1]], axis=1)
        yield LocalPart(both_hands.reshape(-1, *places.shape), handed=False, scaled=True, exhaustive=front.exhaustive)
        if front.mirrors:  # another seed would run into the same crowd of mirror images
            return


def _best_apex(neighbours: Neighbours, ends: Ints, base: float) -> tuple[int, Floats] | None:
    """The point that makes the best triangle on a base along the first axis, and its place (3,)."""
    left = neighbours.of(ends[:1])
    right = neighbours.of(ends[1:])
    points, in_left, in_right = np.intersect1d(left.end, right.end, return_indices=True)
    a, b = left.value[in_left], right.value[in_right]
    along = (a**2 - b**2 + base**2) / (2 * base)
    heights = np.sqrt((a**2 - along**2).clip(min=0))
    sines = heights * base / (a * b)
    if sines.max(initial=0) < MIN_APEX_SINE:
        return None
    best = (sines * neighbours.degree[points]).argmax()
    return int(points[best]), np.array([along[best], heights[best], 0.0])
