"""Parts that no placed point leads into: built in a frame of their own, and then laid on the known points.

This places Hansen's problem, a triangulation or trilateration between distant known points, and a free network.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from geodesy.provisional.figure import Figure, Notes, Sights
from geodesy.provisional.graphs import as_complex, as_pairs, complete
from geodesy.provisional.mirrors import choose
from geodesy.provisional.polish import polish, squares
from geodesy.provisional.spreading import UNFOLDED, gained, spread
from geodesy.provisional.trilateration import Growth, Neighbours
from geodesy.transform.similarity import closest, poses
from normal.arrays import Bools, Floats, Ints, norms

MOST_FRAMES = 20  # of each sort that are tried in vain
MOST_SEEDS = 2000
NOMINAL_LENGTH = 100.0  # of the first line where nothing gives a scale


class Frame(NamedTuple):
    versions: Floats  # (versions, points, dim)
    handed: bool  # its mirror image is ruled out
    scaled: bool
    exhaustive: bool


def attach(figure: Figure, places: Floats, wanted: Bools, notes: Notes) -> Floats:
    """`places` with the first frame that the known coordinates hold fast."""
    if np.isnan(places).all():
        return places
    for frame in _frames(figure, places, wanted):
        versions = [laid for version in _hands(frame) for laid in _lay(figure, version, places, frame.scaled)]
        if versions and gained(found := choose(figure, np.array(versions), places, notes), places):
            if not frame.exhaustive:
                notes.warn(UNFOLDED)
            return found
    return places


def adopt(figure: Figure, places: Floats, wanted: Bools, notes: Notes) -> Floats:
    """`places` with the largest frame, for a network with too few known points to hold any."""
    frame, size = None, 0
    for other in _frames(figure, places, wanted):
        inside = complete(other.versions[0])
        if inside.sum() > size:
            frame, size = other, int(inside.sum())
        if inside[wanted].all():
            break
    if frame is None:
        return places
    laid = np.array([_lay_freely(figure, version, places, frame.scaled) for version in _hands(frame)])
    hands = np.stack([laid] if frame.handed else [laid[::2], laid[1::2]])
    fit = np.array([min(squares(figure, version) for version in hand) for hand in hands])
    found = choose(figure, hands[fit.argmin()], places, notes)
    if gained(found, places):
        text = "too few coordinates are known, so the provisional ones are in a local frame"
        if not frame.scaled and complete(places)[wanted].sum() < 2:
            text += f"; nothing gives a scale, so one line was taken as {NOMINAL_LENGTH:g} m"
        if not frame.handed and fit.max() < 2 * fit.min() + 25:
            text += "; distances cannot tell the network from its mirror image, so one of the two was chosen"
        notes.warn(text)
        if not frame.exhaustive:
            notes.warn(UNFOLDED)
    return found


def _frames(figure: Figure, places: Floats, wanted: Bools) -> Iterator[Frame]:
    loose, done = figure.turned_loose(), complete(places)
    sighted = _from_bearings(loose, done, wanted) if places.shape[1] == 2 else iter(())
    return chain(islice(sighted, MOST_FRAMES), islice(_from_distances(loose, done, places.shape[1]), MOST_FRAMES))


def _from_bearings(figure: Figure, done: Bools, wanted: Bools) -> Iterator[Frame]:
    """Frames that start from one line of a bundle: large bundles first, and in them lines with a length."""
    lines, length = figure.lines, figure.line_lengths[0]
    size = np.bincount(lines.bundle)[lines.bundle]
    untried = ~(done[lines.start] & done[lines.end]) & (size > 1)
    degree = np.bincount(np.r_[lines.start, lines.end])
    order = np.lexsort((-np.minimum(degree[lines.start], degree[lines.end]), np.isnan(length), -size))
    while untried.any():
        seed = order[untried[order].argmax()]
        scaled = not np.isnan(length[seed])
        places = np.full((len(done), 2), np.nan)
        places[lines.start[seed]] = 0
        places[lines.end[seed]] = length[seed] if scaled else NOMINAL_LENGTH, 0
        if not scaled:
            places = spread(replace(figure, lengths=Sights()), places, wanted, Notes())
            bases = figure.lengths.among(complete(places))
            if scaled := bool(len(bases)):
                places *= bases.value.sum() / norms(places[bases.end] - places[bases.start]).sum()
        if scaled:
            places = spread(figure, places, wanted, Notes())
        inside = complete(places)
        untried &= ~(inside[lines.start] & inside[lines.end])
        yield Frame(places[None], True, scaled, True)


def _from_distances(figure: Figure, done: Bools, dim: int) -> Iterator[Frame]:
    """Frames that start from one triangle, where the points have most distances."""
    # Where the vertical is unknown, instrument and target heights are errors.
    lift = figure.lengths.lift
    lengths = replace(figure.lengths, sigma=np.hypot(figure.lengths.sigma, lift / 3), lift=np.zeros_like(lift))
    bare, neighbours = Figure(lengths), Neighbours(lengths, len(done))
    untried = ~(done[lengths.start] & done[lengths.end])
    order = np.argsort(-np.minimum(neighbours.degree[lengths.start], neighbours.degree[lengths.end]), kind="stable")
    for seed in order[untried[order]][:MOST_SEEDS].tolist():
        if not untried[seed]:
            continue
        ends = np.array([lengths.start[seed], lengths.end[seed]])
        places = np.full((len(done), dim), np.nan)
        places[ends] = 0
        places[ends[1], 0] = lengths.value[seed]
        apex = _apex(neighbours, ends, lengths.value[seed], dim)
        if apex is None and len(lengths) > 1:
            continue
        if apex is not None:
            places[apex[0]] = apex[1]
        growth = Growth(bare, places, either_hand=dim == 3)
        untried &= ~(growth.placed[lengths.start] & growth.placed[lengths.end])
        versions = growth.versions
        if len(versions) == 1:
            versions = polish(bare, versions[0], np.zeros(places.shape, bool))[None]
        yield Frame(versions, False, True, growth.exhaustive)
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


def _hands(frame: Frame) -> Iterator[Floats]:
    for version in frame.versions:
        yield version
        if not frame.handed:
            yield version * np.r_[np.ones(version.shape[1] - 1), -1]


def _turned_north(figure: Figure, local: Floats) -> Floats | None:
    """The frame turned about the vertical to fit the oriented lines in it, if it has any."""
    lines = figure.lines[figure.lines.bundle == 0].among(complete(local))
    if not len(lines):
        return None
    place = as_complex(local)
    turn = (np.exp(1j * lines.value) * (place[lines.end] - place[lines.start]).conj()).sum()
    return np.hstack([as_pairs(place * np.exp(1j * np.angle(turn))), local[:, 2:]])


def _lay(figure: Figure, local: Floats, places: Floats, scaled: bool) -> list[Floats]:
    """Every position of a frame that fits the known coordinates; none if they leave it loose."""
    common = complete(local) & ~np.isnan(places).all(axis=1)
    fits = poses(local[common], places[common], rigid=scaled)
    if fits or local.shape[1] == 3:
        return [fit.apply(local) for fit in fits]
    north = _turned_north(figure, local)
    if north is None or not scaled or np.isnan(places[common]).all(axis=0).any():
        return []
    return [north + np.nanmean(places[common] - north[common], axis=0)]


def _lay_freely(figure: Figure, local: Floats, places: Floats, scaled: bool) -> Floats:
    """One of the many positions of a frame that fit the known coordinates."""
    common = complete(local) & complete(places)
    if common.sum() > 1:
        return closest(local[common], places[common], rigid=scaled).apply(local)
    if local.shape[1] == 3:
        local = _upright(figure, local)
    north = _turned_north(figure, local)
    local = local if north is None else north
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
