"""The shifts read as those of a truss: the strain of each line, and of each triangle or tetrahedron."""

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement

import numpy as np
import scipy.sparse

from geodesy.monitoring.epoch_difference import Change, Gauge
from geodesy.monitoring.epochs import Campaign
from geodesy.monitoring.variance_test import Precision
from normal.common.arrays import Bools, Floats, Ints, norms, sorted_unique
from normal.common.copy_on_read import copy_on_read
from normal.equations import DesignMatrix
from normal.propagation import cofactors_of

# The determinant of a cell's edges over the power of the longest; a thinner cell would show only noise.
THINNEST = {2: 0.08, 3: 0.02}
SOLID = 0.1  # points that depart from their plane by this share of their breadth make tetrahedra


@copy_on_read
@dataclass(frozen=True, eq=False)
class Lines:
    """The observed sights and the cells' edges. Lengthening is positive."""

    ends: Ints  # (lines, 2) rows of the points
    lengths: Floats
    strains: Floats
    sigmas: Floats
    significant: Bools


@copy_on_read
@dataclass(frozen=True, eq=False)
class Cells:
    """Delaunay's triangles on the map, or his tetrahedra. The strain is uniform within each."""

    corners: Ints  # (cells, 3 or 4) rows of the points
    tensors: Floats  # (cells, d, d)
    principal: Floats  # (cells, d) descending
    axes: Floats  # (cells, d, d) one unit vector a row
    principal_sigmas: Floats
    dilatation: Floats  # (cells,) the change of area or volume
    dilatation_sigmas: Floats
    shear: Floats  # (cells,) the greatest change of a right angle
    shear_sigmas: Floats
    significant: Bools


def strains(
    campaign: Campaign, change: Change, shifts: Floats, gauge: Gauge, precision: Precision, alpha: float
) -> tuple[Lines, Cells]:
    """`shifts` (points, 3) lie in the datum of the gauge, which matters only if the scale is free."""
    placed = change.seen[:, 0] & change.seen[:, 1]
    places, moved = np.nan_to_num(campaign.places), np.einsum("pa,pab->pb", shifts, campaign.turns)
    corners = _cells(places, placed, change.seen[:, 2])
    ends = _lines(campaign, corners, placed)
    shared = change.seen[ends[:, 0]] & change.seen[ends[:, 1]]
    sights = np.diff(places[ends], axis=1)[:, 0] * shared
    long = norms(sights) > 0
    ends, sights, shared = ends[long], sights[long], shared[long]
    lengths, apart = norms(sights), np.diff(moved[ends], axis=1)[:, 0] * shared
    of_lines = (sights / lengths[:, None] ** 2)[:, None, None] * np.array([[-1.0], [1.0]])

    dim = corners.shape[1] - 1
    slopes = np.linalg.inv(places[corners[:, 1:], :dim] - places[corners[:, :1], :dim]).mT
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)  # of each corner's share
    first, second = np.array(list(combinations_with_replacement(range(dim), 2))).T
    axes = np.eye(3)
    of_cells = (
        slopes.mT[:, first, :, None] * axes[second, None] + slopes.mT[:, second, :, None] * axes[first, None]
    ) / 2
    by_line, by_cell = _covariances(campaign, change, gauge, (ends, of_lines), (corners, of_cells))

    values, sigmas = norms(sights + apart) / lengths - 1, np.sqrt(by_line[:, 0, 0].clip(min=0))
    limit = precision.critical(1, alpha / max(len(ends), 1))
    lines = Lines(ends, lengths, values, sigmas, values**2 > limit * sigmas**2 + 1e-24)

    gradients = moved[corners, :dim].mT @ slopes
    tensors = (gradients + gradients.mT + gradients.mT @ gradients) / 2  # Green's, which a turn leaves at zero
    principal, vectors = np.linalg.eigh(tensors)
    principal, vectors = principal[:, ::-1], vectors.mT[:, ::-1]
    along = vectors[..., first] * vectors[..., second] * np.where(first == second, 1, 2)
    along = np.concatenate([along, along.sum(axis=1, keepdims=True), along[:, :1] - along[:, -1:]], axis=1)
    spread = np.sqrt(np.einsum("cki,cij,ckj->ck", along, by_cell, along).clip(min=0))
    parts, floor = tensors[:, first, second], 1e-9 * np.einsum("cii->c", by_cell)[:, None, None] * np.eye(len(first))
    squares = np.einsum("ci,ci->c", parts, np.linalg.solve(by_cell + floor, parts[..., None])[..., 0])
    significant = squares > precision.critical(len(first), alpha / max(len(corners), 1))
    sums = principal.sum(axis=1), spread[:, -2], principal[:, 0] - principal[:, -1], spread[:, -1]
    return lines, Cells(corners, tensors, principal, vectors, spread[:, :dim], *sums, significant)


def _cells(places: Floats, placed: Bools, raised: Bools) -> Ints:
    from scipy.spatial import Delaunay, QhullError

    rows, dim = np.flatnonzero(placed), 2
    if len(solid := np.flatnonzero(placed & raised)) > 3:
        _, breadth, depth = np.linalg.svd(places[solid] - places[solid].mean(axis=0), compute_uv=False)
        rows, dim = (solid, 3) if depth > SOLID * breadth else (rows, 2)
    try:
        corners = rows[Delaunay(places[rows, :dim] - places[rows[:1], :dim]).simplices]
    except (QhullError, ValueError):  # too few points, or all in line
        return np.empty((0, dim + 1), np.intp)
    edges = places[corners[:, 1:], :dim] - places[corners[:, :1], :dim]
    longest = norms(edges[:, :, None] - np.pad(edges, ((0, 0), (1, 0), (0, 0)))[:, None]).max(axis=(1, 2))
    return np.sort(corners[np.abs(np.linalg.det(edges)) > THINNEST[dim] * longest**dim])


def _lines(campaign: Campaign, corners: Ints, placed: Bools) -> Ints:
    pairs = [corners[:, list(pair)] for pair in combinations(range(corners.shape[1]), 2)]
    for epoch in (campaign.epochs[0], campaign.epochs[-1]):
        table = epoch.result.network.observations
        pairs += [epoch.rows[np.c_[table.start, ends][ends >= 0]] for ends in (table.end, table.back)]
    ends = np.sort(np.concatenate(pairs))
    return np.stack(np.divmod(sorted_unique(ends[placed[ends].all(axis=1)] @ [len(placed), 1]), len(placed)), axis=1)


def _covariances(campaign: Campaign, change: Change, gauge: Gauge, *items: tuple[Ints, Floats]) -> list[Floats]:
    """Each item is points (n, m) and the coefficients (n, k, m, 3) of k functions of their shifts. Gives (n, k, k)."""
    size, blocks, cells, start = change.seen.size, [], [], 0
    for points, slopes in items:
        count, width = slopes.shape[:2]
        local = np.einsum("nkmb,nmab->nkma", slopes, campaign.turns[points])
        columns = np.broadcast_to((3 * points[..., None] + np.arange(3))[:, None], local.shape)
        blocks.append(DesignMatrix.from_rows(columns.reshape(-1, 3 * points.shape[1]), local, size).matrix)
        rows = start + np.arange(count * width).reshape(count, width)
        cells.append(np.stack(np.broadcast_arrays(rows[:, :, None], rows[:, None])))
        start += count * width
    functions = scipy.sparse.vstack(blocks, format="csr")[:, change.seen.ravel()]
    first, second = np.concatenate([one.reshape(2, -1) for one in cells], axis=1)
    apart, terms = first != second, np.zeros(len(first))
    for epoch, variance, _ in change.sides if start else ():
        result, columns = epoch.result, epoch.unknowns[change.seen][functions.indices]
        rows = scipy.sparse.csr_array((functions.data, columns, functions.indptr), (start, len(result._solution.x)))
        found = cofactors_of(result._factor, rows, (first[apart], second[apart]), result._solution.equations.positions)
        terms[np.argsort(apart, kind="stable")] += variance * result.network.sigma0**2 * found
    motions, pulls = functions @ change.motions[change.seen], functions @ gauge.pulls[change.seen]
    parts = np.split(terms, np.cumsum([one[0].size for one in cells])[:-1])
    return [
        gauge.covariances(part.reshape(one[0].shape), motions[one[0, :, :, 0]], pulls[one[0, :, :, 0]])
        for part, one in zip(parts, cells, strict=True)
    ]
