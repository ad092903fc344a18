"""Gauss-Newton steps on the points placed so far, which keep errors from piling up."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

import normal
from geodesy.approximate.graph.edges import totals
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.points import as_complex, as_pairs, complete
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, Ints, norms


class _Rows(NamedTuple):
    """Observation equations, each divided by its sigma."""

    start: Ints
    end: Ints
    gradient: Floats  # (rows, dim) by the end's coordinates
    misclosure: Floats
    bundle: Ints  # 0 where there is no orientation unknown
    turning: Floats  # the derivative by that unknown


def misclosures(figure: Figure, places: Floats) -> Floats:
    """Those of all observations among placed points, in sigmas."""
    return _linearise(_among(figure, places), places).misclosure


def squares(figure: Figure, places: Floats) -> float:
    return float((misclosures(figure, places) ** 2).sum()) + figure.other_squares(places)


def is_determined(figure: Figure, places: Floats, held: Bools) -> bool:
    """Whether the observations among the placed points leave none of them free to move."""
    try:
        _step(_linearise(_among(figure, places, held), places), held, free=False)
    except normal.UnsolvableError:
        return False
    return True


def polish(figure: Figure, places: Floats, held: Bools, steps: int = 4) -> Floats:
    """`places` fitted better to the figure, or as they are if they cannot be. `held` is (points, dim)."""
    figure = _among(figure, places, held)
    rows = _linearise(figure, places)
    best, least = places, (rows.misclosure**2).sum()
    for _ in range(steps if len(rows.start) else 0):
        try:
            change, promised = _step(rows, held, free=True)
        except normal.UnsolvableError:
            break
        # A step that swings a long chain may first raise the sum, so go on from it, but remember the best.
        places = places + change
        rows = _linearise(figure, places)
        total = (rows.misclosure**2).sum()
        if total < least:
            best, least = places, total
        if total < 1.01 * promised + 0.01 or not total < 1e6 * (least + 1):
            break
    return best


def _step(rows: _Rows, held: Bools, *, free: bool) -> tuple[Floats, float]:
    """The corrections to all coordinates, and the sum of squares that they would leave if all were linear."""
    dim = held.shape[1]
    points, ends = np.unique(np.r_[rows.start, rows.end], return_inverse=True)
    bundles, bundle = np.unique(np.r_[0, rows.bundle], return_inverse=True)
    size = len(points) * dim
    columns = np.c_[(ends.reshape(2, -1).T[..., None] * dim + np.arange(dim)).reshape(-1, 2 * dim), size + bundle[1:]]
    filled = np.ones(columns.shape, bool)
    filled[:, -1] = rows.bundle > 0
    owners = np.r_[np.arange(len(points)).repeat(dim), len(points) + np.arange(len(bundles))]
    fixed = np.r_[held[points].ravel(), bundles == 0]
    entries = np.c_[-rows.gradient, rows.gradient, rows.turning][filled]
    design = sparse.csr_array((entries, (np.nonzero(filled)[0], columns[filled])), shape=(len(columns), len(fixed)))
    solution = normal.adjust(design, 1.0, rows.misclosure, points=owners, fixed=fixed, free=free)
    change = np.zeros(held.shape)
    change[points] = solution.unknowns[:size].reshape(-1, dim)
    return change, float(solution.sum_of_squares)


def _among(figure: Figure, places: Floats, held: Bools | None = None) -> Figure:
    """The observations among placed points, without those that bear on held ones alone."""
    placed = complete(places)
    lengths, rays, shifts = figure.lengths.among(placed), figure.rays.among(placed), figure.shifts.among(placed)
    if held is not None:
        loose = np.asarray(~held.all(axis=1))
        lengths, shifts = lengths[lengths.touch(loose)], shifts[shifts.touch(loose)]
        rays = rays[np.isin(rays.bundle, rays.bundle[rays.touch(loose)])]
    return Figure(placed, lengths, rays, shifts=shifts)


def _linearise(figure: Figure, places: Floats) -> _Rows:
    lengths, rays, shifts, dim = figure.lengths, figure.rays, figure.shifts, places.shape[1]
    chord = lengths.chords(places)
    chord[:, -1] += lengths.lift
    length = norms(chord)
    gradients: list[Floats] = [chord / length.clip(min=1e-9)[:, None]]
    gaps: list[Floats] = [lengths.value - length]
    if len(rays):
        sight = as_complex(rays.chords(places))
        gap = rays.value - np.angle(sight)
        mean = np.angle(totals(rays.bundle, np.exp(1j * gap) * rays.sigma**-2.0, 1))
        mean[0] = 0
        gradients.append(np.pad(as_pairs(1j * sight / (np.abs(sight) ** 2).clip(min=1e-12)), ((0, 0), (0, dim - 2))))
        gaps.append(wrap_angle(gap - mean[rays.bundle]))
    gradients.append(np.eye(dim)[shifts.axis])
    gaps.append(shifts.value - places[shifts.end, shifts.axis] + places[shifts.start, shifts.axis])
    sigma = np.r_[lengths.sigma, rays.sigma, shifts.sigma]
    return _Rows(
        np.r_[lengths.start, rays.start, shifts.start],
        np.r_[lengths.end, rays.end, shifts.end],
        np.concatenate(gradients) / sigma[:, None],
        np.concatenate(gaps) / sigma,
        np.r_[np.zeros_like(lengths.start), rays.bundle, np.zeros_like(shifts.start)],
        -1 / sigma,
    )
