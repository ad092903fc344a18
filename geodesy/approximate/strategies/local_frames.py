"""Parts that no placed point leads into: built in a frame of their own, and then laid on the known points.

This places Hansen's problem, a triangulation or trilateration between distant known points, and a free network.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from geodesy.approximate.geometry.growth import Growth
from geodesy.approximate.geometry.refine import polish, squares
from geodesy.approximate.graph.edges import Sights
from geodesy.approximate.graph.figure import Figure, Neighbours
from geodesy.approximate.graph.points import PLANE, as_complex, as_pairs, complete
from geodesy.approximate.strategy import UNFOLDED, Task
from geodesy.model.observations import COORDINATES
from geodesy.transformation.helmert import closest, poses
from normal.common.arrays import Bools, Floats, Ints, norms

MOST_FRAMES = 20  # of each sort that are tried in vain
MOST_SEEDS = 2000
NOMINAL_LENGTH = 100.0  # of the first line where nothing gives a scale


class Frame(NamedTuple):
    versions: Floats  # (versions, points, dim), each followed by its mirror image unless `handed`
    handed: bool  # its mirror image is ruled out
    scaled: bool
    exhaustive: bool


def attach(task: Task) -> Floats:
    """The places with the first frame that the known coordinates hold fast."""
    if np.isnan(task.places).all():
        return task.places
    for frame in _frames(task):
        versions = [laid for local in frame.versions for laid in _lay(task.figure, local, task.places, frame.scaled)]
        if versions and task.gains(found := task.choose(np.array(versions), exhaustive=frame.exhaustive)):
            return found
    return task.places


def adopt(task: Task) -> Floats:
    """The places with the largest frame, for a network with too few known points to hold any."""
    figure, places, frame, size = task.figure, task.places, None, 0
    for other in _frames(task) if _is_free(task) else ():
        inside = complete(other.versions[0])
        if inside.sum() > size:
            frame, size = other, int(inside.sum())
        if inside[figure.wanted].all():
            break
    if frame is None:
        return places
    laid = np.array([_lay_freely(figure, version, places, frame.scaled) for version in frame.versions])
    hands = np.stack([laid] if frame.handed else [laid[::2], laid[1::2]])
    fit = np.array([min(squares(figure, version) for version in hand) for hand in hands])
    if task.gains(found := task.choose(hands[fit.argmin()])):
        text = "too few coordinates are known, so the provisional ones are in a local frame"
        if not frame.scaled and complete(places)[figure.wanted].sum() < 2:
            text += f"; nothing gives a scale, so one line was taken as {NOMINAL_LENGTH:g} m"
        if not frame.handed and fit.max() < 2 * fit.min() + 25:
            text += "; distances cannot tell the network from its mirror image, so one of the two was chosen"
        task.warnings.extend([text] if frame.exhaustive else [text, UNFOLDED])
    return found


def _is_free(task: Task) -> bool:
    """Whether the known coordinates are too few for a datum."""
    survey, known, dim = task.survey, ~np.isnan(task.places), task.places.shape[1]
    whole = int(known.all(axis=1).sum())
    oriented = bool((survey.lines.bundle == 0).any())
    anchored = survey.points.fixed[:, :dim].any() or survey.network.observations.of(*COORDINATES).any()
    if dim == 2:
        if not anchored and not oriented:
            return whole <= 2
        scaled = len(survey.slopes) or len(task.figure.lengths)
        return bool(known.sum() < 3 and not (oriented and known.any(axis=0).all() and scaled))
    if (known & ~survey.points.given)[:, PLANE].any():
        return False  # the plane is placed already, so the vertical is no longer a choice
    if len(survey.rays) or len(survey.zeniths) or len(survey.levelled) or len(survey.distances):
        # These tell where up is. The plane comes first, unless only the slope distances are enough for a figure.
        count = int(survey.points.wanted[:, 2].sum())
        in_plane = len(survey.figure(PLANE, task.places).lengths) + len(survey.lines) >= 2 * count - 3
        braced = len(survey.slopes) >= 3 * count - 6
        return bool(known.sum() <= 3 and not (oriented and whole) and braced and not in_plane)
    return bool(known.any(axis=1).sum() < 3 or known.sum() < 6) if anchored else whole <= 3


def _frames(task: Task) -> Iterator[Frame]:
    loose, done, dim = task.figure.turned_loose(), complete(task.places), task.places.shape[1]
    if dim == 2:
        yield from islice(_from_bearings(task, loose, done), MOST_FRAMES)
    yield from islice(_from_distances(loose, done, dim), MOST_FRAMES)


def _from_bearings(task: Task, figure: Figure, done: Bools) -> Iterator[Frame]:
    """Frames that start from one line of a bundle: large bundles first, and in them lines with a length."""
    lines, length, degree = figure.lines, figure.line_lengths.value, figure.lines.degrees()
    size = np.bincount(lines.bundle)[lines.bundle]
    untried = lines.touch(~done) & (size > 1)
    order = np.lexsort((-np.minimum(degree[lines.start], degree[lines.end]), np.isnan(length), -size))
    while untried.any():
        seed = order[untried[order].argmax()]
        scaled = not np.isnan(length[seed])
        places = np.full((len(done), 2), np.nan)
        places[lines.start[seed]] = 0
        places[lines.end[seed]] = length[seed] if scaled else NOMINAL_LENGTH, 0
        if not scaled:
            places = task.trial(replace(figure, lengths=Sights()), places)[0]
            bases = figure.lengths.among(complete(places))
            if scaled := bool(len(bases)):
                places *= bases.value.sum() / norms(bases.chords(places)).sum()
        if scaled:
            places = task.trial(figure, places)[0]
        untried &= lines.touch(~complete(places))
        yield Frame(places[None], True, scaled, True)


def _from_distances(figure: Figure, done: Bools, dim: int) -> Iterator[Frame]:
    """Frames that start from one triangle, where the points have most distances."""
    # Where the vertical is unknown, instrument and target heights are errors.
    lift = figure.lengths.lift
    lengths = replace(figure.lengths, sigma=np.hypot(figure.lengths.sigma, lift / 3), lift=np.zeros_like(lift))
    bare = Figure(figure.wanted, lengths)
    degree = bare.neighbours.degree
    untried = lengths.touch(~done)
    order = np.argsort(-np.minimum(degree[lengths.start], degree[lengths.end]), kind="stable")
    for seed in order[untried[order]][:MOST_SEEDS].tolist():
        if not untried[seed]:
            continue
        ends = np.array([lengths.start[seed], lengths.end[seed]])
        places = np.full((len(done), dim), np.nan)
        places[ends] = 0
        places[ends[1], 0] = lengths.value[seed]
        apex = _apex(bare.neighbours, ends, lengths.value[seed], dim)
        if apex is None and len(lengths) > 1:
            continue
        if apex is not None:
            places[apex[0]] = apex[1]
        growth = Growth(bare, places, either_hand=dim == 3)
        untried &= lengths.touch(~growth.placed)
        versions = growth.versions
        if len(versions) == 1:
            versions = polish(bare, versions[0], np.zeros(places.shape, bool))[None]
        hands = np.stack([versions, versions * np.r_[np.ones(dim - 1), -1]], axis=1)
        yield Frame(hands.reshape(-1, *places.shape), False, True, growth.exhaustive)
        if growth.mirrors:  # another seed would run into the same crowd of mirror images
            return


def _apex(neighbours: Neighbours, ends: Ints, base: float, dim: int) -> tuple[int, Floats] | None:
    """The point that makes the best triangle on a base along the first axis, and its place."""
    left, right = neighbours.of(ends[:1]), neighbours.of(ends[1:])
    points, i, j = np.intersect1d(left.end, right.end, return_indices=True)
    along = (left.value[i] ** 2 - right.value[j] ** 2 + base**2) / (2 * base)
    height = np.sqrt((left.value[i] ** 2 - along**2).clip(min=0))
    sine = height * base / (left.value[i] * right.value[j])
    if sine.max(initial=0) < 0.02:
        return None
    best = (sine * neighbours.degree[points]).argmax()
    return int(points[best]), np.array([along[best], height[best], 0.0])[:dim]


def _lay(figure: Figure, local: Floats, places: Floats, scaled: bool) -> list[Floats]:
    """Every position of a frame that fits the known coordinates; none if they leave it loose."""
    common = complete(local) & ~np.isnan(places).all(axis=1)
    fits = poses(local[common], places[common], rigid=scaled)
    if fits or local.shape[1] == 3:
        return [fit.apply(local) for fit in fits]
    oriented = (figure.lines.among(complete(local)).bundle == 0).any()
    held = oriented and scaled and not np.isnan(places[common]).all(axis=0).any()
    return [_lay_northward(figure, local, places)] if held else []


def _lay_freely(figure: Figure, local: Floats, places: Floats, scaled: bool) -> Floats:
    """One of the many positions of a frame that fit the known coordinates."""
    common = complete(local) & complete(places)
    if common.sum() > 1:
        return closest(local[common], places[common], rigid=scaled).apply(local)
    return _lay_northward(figure, _upright(figure, local) if local.shape[1] == 3 else local, places)


def _lay_northward(figure: Figure, local: Floats, places: Floats) -> Floats:
    """The frame turned about the vertical to fit the oriented lines in it, if any, and shifted onto the places."""
    lines, place = figure.lines[figure.lines.bundle == 0].among(complete(local)), as_complex(local)
    turn = (np.exp(1j * lines.value) * lines.chords(place).conj()).sum()
    local = np.hstack([as_pairs(place * np.exp(1j * np.angle(turn))), local[:, 2:]])
    gaps = places - local
    return np.asarray(local + np.nansum(gaps, axis=0) / (~np.isnan(gaps)).sum(axis=0).clip(min=1))


def _upright(figure: Figure, local: Floats) -> Floats:
    """A frame in space, tilted to fit the observations that tell where up is."""
    loose = replace(figure.turned_loose(), lengths=Sights(), other_squares=figure.other_squares)
    if not squares(loose, local):
        return local

    def tilted(up: Floats) -> Floats:
        axes = np.linalg.qr(np.c_[up, np.eye(3)])[0][:, ::-1]
        axes[:, 2] = up
        axes[:, 0] = np.cross(axes[:, 1], up)
        return np.asarray(local @ axes)

    random, up = np.random.default_rng(0), np.zeros(3)
    for width, count in [(1.0, 200), *((0.2 * 0.6**k, 12) for k in range(16))]:
        trials = np.r_[up[None][: int(up.any())], up + width * random.normal(size=(count, 3))]
        up = min(trials / norms(trials)[:, None], key=lambda up: squares(loose, tilted(up)))
    return tilted(up)
