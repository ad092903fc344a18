"""Gauss–Newton steps on the points that are placed so far, which keep errors from piling up along a chain.

Only the observations among placed points count. `places` is (points, dim), with NaN for the others, and `held` marks
the coordinates that must not change. Every row is divided by its sigma, so all weights are 1.

A *figure* is the observations reduced to the lengths and bearings that fix the network's shape. A *bundle* is a set of
directions that share one unknown orientation; bundle 0 holds true bearings. A *ray* is one direction as it was
observed.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

import normal
from geodesy.approximate.graph.edges import complex_sums
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.working_frame import as_complex, as_pairs, is_placed
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, Ints, norms

LINEAR_ENOUGH = 0.01  # a step whose sum of squares is within this share of the predicted one is the last
DIVERGED = 1e6  # times the best sum of squares so far


class _ScaledEquations(NamedTuple):
    """The lengths, then the rays, then the coordinate differences of a figure."""

    start: Ints
    end: Ints
    by_end: Floats  # (rows, dim) the derivatives by the end's coordinates; those by the start's are their negatives
    misclosures: Floats
    bundle: Ints  # 0 where there is no orientation unknown
    by_orientation: Floats


def misclosures(figure: Figure, places: Floats) -> Floats:
    """Those of all observations among placed points, in sigmas."""
    return _linearise(_among_placed(figure, places), places).misclosures


def sum_of_squares(figure: Figure, places: Floats) -> float:
    """How badly the places fit the figure."""
    return float((misclosures(figure, places) ** 2).sum()) + figure.other_squares(places)


def is_determined(figure: Figure, places: Floats, held: Bools) -> bool:
    """Whether the observations among the placed points leave none of them free to move."""
    try:
        _solve_step(_linearise(_among_placed(figure, places, held), places), held, free=False)
    except normal.UnsolvableError:
        return False
    return True


def refine(figure: Figure, places: Floats, held: Bools, max_steps: int = 4) -> Floats:
    """The places fitted better to the figure, or as they are if they cannot be."""
    figure = _among_placed(figure, places, held)
    equations = _linearise(figure, places)
    if not len(equations.start):
        return places
    best = places
    least = (equations.misclosures**2).sum()
    for _ in range(max_steps):
        try:
            corrections, predicted = _solve_step(equations, held, free=True)
        except normal.UnsolvableError:
            break
        # A step that swings a long chain may first raise the sum, so go on from it, but remember the best.
        places = places + corrections
        equations = _linearise(figure, places)
        squares = (equations.misclosures**2).sum()
        if squares < least:
            best, least = places, squares
        has_converged = squares < predicted + LINEAR_ENOUGH * (predicted + 1)
        has_diverged = not squares < DIVERGED * (least + 1)  # true of NaN too
        if has_converged or has_diverged:
            break
    return best


def _solve_step(equations: _ScaledEquations, held: Bools, *, free: bool) -> tuple[Floats, float]:
    """The corrections to all coordinates, and the sum of squares that they would leave if all were linear.

    The unknowns are the coordinates of the points that the equations name, then one orientation for each bundle.
    """
    dim = held.shape[1]
    points, ends = np.unique(np.r_[equations.start, equations.end], return_inverse=True)
    bundles, bundle_numbers = np.unique(np.r_[0, equations.bundle], return_inverse=True)
    coordinate_count = len(points) * dim
    point_columns = (ends.reshape(2, -1).T[..., None] * dim + np.arange(dim)).reshape(-1, 2 * dim)
    columns = np.c_[point_columns, coordinate_count + bundle_numbers[1:]]
    entries = np.c_[-equations.by_end, equations.by_end, equations.by_orientation]
    present = np.ones(columns.shape, bool)
    present[:, -1] = equations.bundle > 0
    owners = np.r_[np.arange(len(points)).repeat(dim), len(points) + np.arange(len(bundles))]
    fixed = np.r_[held[points].ravel(), bundles == 0]
    cells = np.nonzero(present)[0], columns[present]
    design = sparse.csr_array((entries[present], cells), shape=(len(columns), len(fixed)))
    solution = normal.adjust(design, 1.0, equations.misclosures, points=owners, fixed=fixed, free=free)
    corrections = np.zeros(held.shape)
    corrections[points] = solution.unknowns[:coordinate_count].reshape(-1, dim)
    return corrections, float(solution.sum_of_squares)


def _among_placed(figure: Figure, places: Floats, held: Bools | None = None) -> Figure:
    """The observations among placed points, without those that bear on held ones alone."""
    placed = is_placed(places)
    lengths = figure.lengths.among(placed)
    rays = figure.rays.among(placed)
    differences = figure.differences.among(placed)
    if held is not None:
        movable = np.asarray(~held.all(axis=1))
        lengths = lengths[lengths.touching(movable)]
        differences = differences[differences.touching(movable)]
        rays = rays[np.isin(rays.bundle, rays.bundle[rays.touching(movable)])]  # whole bundles, for their orientation
    return Figure(placed, lengths, rays, differences=differences)


def _linearise(figure: Figure, places: Floats) -> _ScaledEquations:
    """The equations at these places. Each bundle is taken at the orientation that fits it best."""
    lengths, rays, differences, dim = figure.lengths, figure.rays, figure.differences, places.shape[1]
    chords = lengths.chords(places)
    chords[:, -1] += lengths.height_offset
    computed = norms(chords)
    derivatives: list[Floats] = [chords / computed.clip(min=1e-9)[:, None]]
    gaps: list[Floats] = [lengths.value - computed]
    if len(rays):
        sights = as_complex(rays.chords(places))
        turns = rays.value - np.angle(sights)
        orientations = np.angle(complex_sums(rays.bundle, np.exp(1j * turns) * rays.sigma**-2.0, 1))
        orientations[0] = 0
        across = as_pairs(1j * sights / (np.abs(sights) ** 2).clip(min=1e-12))
        derivatives.append(np.pad(across, ((0, 0), (0, dim - 2))))
        gaps.append(wrap_angle(turns - orientations[rays.bundle]))
    axes = differences.axis
    derivatives.append(np.eye(dim)[axes])
    gaps.append(differences.value - places[differences.end, axes] + places[differences.start, axes])
    sigmas = np.r_[lengths.sigma, rays.sigma, differences.sigma]
    return _ScaledEquations(
        start=np.r_[lengths.start, rays.start, differences.start],
        end=np.r_[lengths.end, rays.end, differences.end],
        by_end=np.concatenate(derivatives) / sigmas[:, None],
        misclosures=np.concatenate(gaps) / sigmas,
        bundle=np.r_[np.zeros_like(lengths.start), rays.bundle, np.zeros_like(differences.start)],
        by_orientation=-1 / sigmas,
    )
