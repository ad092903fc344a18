"""Strain analysis: the displacements read as those of a truss, in each line and in each triangle or tetrahedron.

Strains do not depend on the datum unless the scale is free, so they hold even where no group of points is stable. Each
is a function of a few points' displacements, and its covariance is propagated from both epochs' factors.

The `campaign` is the adjusted epochs, with one list of all their points. A `congruence` is one analysis: a stable
group, and the tests of all points against it.
"""

from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np
import scipy.sparse

from geodesy.monitoring.campaign import Campaign
from geodesy.monitoring.congruence import Congruence
from geodesy.monitoring.epoch_difference import EpochDifference, STransformation
from normal.common.arrays import Bools, Floats, Ints, norms, sorted_unique
from normal.common.copy_on_read import copy_on_read
from normal.equations import DesignMatrix
from normal.propagation import cofactors_of

# By dimension, the determinant of a cell's edges over that power of the longest. A thinner cell would show only noise.
THINNEST = {2: 0.08, 3: 0.02}
SOLID = 0.1  # points that depart from their plane by this share of their breadth make tetrahedra
ROUNDING = 1e-12  # a strain that is never significant, even where the datum gives it no variance


@copy_on_read
@dataclass(frozen=True, eq=False)
class LineStrains:
    """The strain along each observed sight and each edge of a cell. Lengthening is positive."""

    ends: Ints  # (lines, 2) rows of the monitored points
    lengths: Floats
    strains: Floats
    sigmas: Floats
    significant: Bools


@copy_on_read
@dataclass(frozen=True, eq=False)
class CellStrains:
    """The uniform strain within each of Delaunay's triangles on the map, or of his tetrahedra; d is 2 or 3."""

    corners: Ints  # (cells, d + 1) rows of the monitored points
    tensors: Floats  # (cells, d, d)
    principal: Floats  # (cells, d) descending
    axes: Floats  # (cells, d, d) one unit vector a row
    principal_sigmas: Floats
    dilatation: Floats  # (cells,) the relative change of area or volume
    dilatation_sigmas: Floats
    shear: Floats  # (cells,) the greatest change of a right angle
    shear_sigmas: Floats
    significant: Bools


class _LocalFunctions(NamedTuple):
    """For each of n lines or cells, k linear functions of the displacements of its m points."""

    points: Ints  # (n, m)
    coefficients: Floats  # (n, k, m, 3) along the axes of the map


def compute_strains(congruence: Congruence) -> tuple[LineStrains, CellStrains]:
    """From the first epoch to the last. The tests hold their level for all lines together, and for all cells."""
    comparison, difference = congruence.comparison, congruence.differences[-1]
    campaign, variances, alpha = comparison.campaign, comparison.variances, comparison.alpha
    datum = congruence.reference if congruence.group else congruence.eligible
    shifts = np.einsum("pa,pab->pb", difference.differences - difference.motion_of(datum), campaign.to_map)
    places = np.nan_to_num(campaign.places)
    in_plane = difference.observed[:, 0] & difference.observed[:, 1]
    monitored_rows = np.cumsum(comparison.compared) - 1  # each point's row in the result

    corners = _triangulate(places, in_plane, difference.observed[:, 2])
    ends = _find_lines(campaign, corners, in_plane)
    common_axes = difference.observed[ends[:, 0]] & difference.observed[ends[:, 1]]
    sights = (places[ends[:, 1]] - places[ends[:, 0]]) * common_axes
    has_length = norms(sights) > 0
    ends, sights, common_axes = ends[has_length], sights[has_length], common_axes[has_length]
    lengths = norms(sights)
    # A line's small strain is sight · (shift of its end − shift of its start) / length².
    of_lines = _LocalFunctions(ends, (sights / lengths[:, None] ** 2)[:, None, None] * np.array([[-1.0], [1.0]]))
    shape_gradients = _shape_gradients(places, corners)
    of_cells = _LocalFunctions(corners, _tensor_coefficients(shape_gradients))
    line_covariances, cell_covariances = _propagate(
        campaign, difference, difference.to_datum_of(datum), of_lines, of_cells
    )

    strains = norms(sights + (shifts[ends[:, 1]] - shifts[ends[:, 0]]) * common_axes) / lengths - 1
    sigmas = np.sqrt(line_covariances[:, 0, 0].clip(min=0))
    critical = variances.critical_square(1, alpha / max(len(ends), 1))
    lines = LineStrains(monitored_rows[ends], lengths, strains, sigmas, strains**2 > critical * sigmas**2 + ROUNDING**2)

    gradients = shifts[corners, : shape_gradients.shape[2]].mT @ shape_gradients
    critical = variances.critical_square(cell_covariances.shape[1], alpha / max(len(corners), 1))
    return lines, _cell_strains(monitored_rows[corners], gradients, cell_covariances, critical)


def _tensor_cells(dim: int) -> tuple[Ints, Ints]:
    """The rows and the columns of the 3 or 6 distinct components of a strain tensor."""
    rows, columns = np.array(list(combinations_with_replacement(range(dim), 2))).T
    return rows, columns


def _shape_gradients(places: Floats, corners: Ints) -> Floats:
    """(cells, corners, d) the gradient of each corner's linear shape function."""
    dim = corners.shape[1] - 1
    gradients = np.linalg.inv(places[corners[:, 1:], :dim] - places[corners[:, :1], :dim]).mT
    return np.concatenate([-gradients.sum(axis=1, keepdims=True), gradients], axis=1)


def _tensor_coefficients(shape_gradients: Floats) -> Floats:
    """(cells, components, corners, 3) the small strain (∂uᵢ/∂xⱼ + ∂uⱼ/∂xᵢ)/2 as functions of the corners' shifts."""
    i, j = _tensor_cells(shape_gradients.shape[2])
    by_axis = shape_gradients.mT
    axes = np.eye(3)
    return np.asarray((by_axis[:, i, :, None] * axes[j, None] + by_axis[:, j, :, None] * axes[i, None]) / 2)


def _cell_strains(corners: Ints, gradients: Floats, covariances: Floats, critical: Floats) -> CellStrains:
    """From each cell's displacement gradient (cells, d, d), and the covariances of its tensor's components."""
    dim = gradients.shape[1]
    i, j = _tensor_cells(dim)
    tensors = (gradients + gradients.mT + gradients.mT @ gradients) / 2  # Green's, which a rotation leaves at zero
    principal, vectors = np.linalg.eigh(tensors)
    principal, axes = principal[:, ::-1], vectors.mT[:, ::-1]

    # The principal strains, then their sum, then the largest less the smallest, as functions of the components.
    of_principal = axes[..., i] * axes[..., j] * np.where(i == j, 1, 2)
    of_dilatation = of_principal.sum(axis=1, keepdims=True)
    functions = np.concatenate([of_principal, of_dilatation, of_principal[:, :1] - of_principal[:, -1:]], axis=1)
    sigmas = np.sqrt(np.einsum("cki,cij,ckj->ck", functions, covariances, functions).clip(min=0))

    components = tensors[:, i, j]
    ridges = 1e-9 * np.einsum("cii->c", covariances)[:, None, None] * np.eye(len(i))  # a free scale makes them singular
    squares = np.einsum("ci,ci->c", components, np.linalg.solve(covariances + ridges, components[..., None])[..., 0])
    return CellStrains(
        corners=corners,
        tensors=tensors,
        principal=principal,
        axes=axes,
        principal_sigmas=sigmas[:, :dim],
        dilatation=principal.sum(axis=1),
        dilatation_sigmas=sigmas[:, -2],
        shear=principal[:, 0] - principal[:, -1],
        shear_sigmas=sigmas[:, -1],
        significant=squares > critical,
    )


def _triangulate(places: Floats, in_plane: Bools, has_height: Bools) -> Ints:
    """(cells, 3 or 4) the corners of the cells that are not too thin: tetrahedra if the points fill a solid."""
    from scipy.spatial import Delaunay, QhullError

    points = np.flatnonzero(in_plane)
    dim = 2
    in_space = np.flatnonzero(in_plane & has_height)
    if len(in_space) > 3:
        _, breadth, depth = np.linalg.svd(places[in_space] - places[in_space].mean(axis=0), compute_uv=False)
        if depth > SOLID * breadth:
            points, dim = in_space, 3
    try:
        corners = points[Delaunay(places[points, :dim] - places[points[:1], :dim]).simplices]
    except (QhullError, ValueError):  # too few points, or all in line
        return np.empty((0, dim + 1), np.intp)
    edges = places[corners[:, 1:], :dim] - places[corners[:, :1], :dim]
    # The edges from the first corner, and their differences, which are the other edges.
    longest = norms(edges[:, :, None] - np.pad(edges, ((0, 0), (1, 0), (0, 0)))[:, None]).max(axis=(1, 2))
    return np.sort(corners[np.abs(np.linalg.det(edges)) > THINNEST[dim] * longest**dim])


def _find_lines(campaign: Campaign, corners: Ints, usable: Bools) -> Ints:
    """(lines, 2) the edges of the cells, and the sights of the first and the last epoch between usable points."""
    pairs = [corners[:, list(pair)] for pair in combinations(range(corners.shape[1]), 2)]
    for epoch in (campaign.epochs[0], campaign.epochs[-1]):
        observations = epoch.result.network.observations
        pairs += [
            epoch.rows[np.c_[observations.start, ends][ends >= 0]] for ends in (observations.end, observations.back)
        ]
    ends = np.sort(np.concatenate(pairs))
    ends = ends[usable[ends].all(axis=1)]
    keys = sorted_unique(ends[:, 0] * len(usable) + ends[:, 1])  # one number for each pair, to drop the repeats
    return np.stack(np.divmod(keys, len(usable)), axis=1)


def _propagate(
    campaign: Campaign, difference: EpochDifference, to_datum: STransformation, *items: _LocalFunctions
) -> list[Floats]:
    """The covariances (n, k, k) of each item's functions.

    All go through each epoch's factor together, which is faster.
    """
    observed = difference.observed
    matrices = []
    item_rows = []
    row_count = 0
    for points, coefficients in items:
        count, width = coefficients.shape[:2]
        local = np.einsum("nkmb,nmab->nkma", coefficients, campaign.to_map[points])
        columns = np.broadcast_to((3 * points[..., None] + np.arange(3))[:, None], local.shape)
        matrices.append(DesignMatrix.from_rows(columns.reshape(-1, 3 * points.shape[1]), local, observed.size).matrix)
        item_rows.append(row_count + np.arange(count * width).reshape(count, width))
        row_count += count * width
    functions = scipy.sparse.vstack(matrices, format="csr")[:, observed.ravel()]

    # Every pair of functions of one line or cell. `cofactors_of` gives the diagonal first, and then the others.
    pairs = [np.stack(np.broadcast_arrays(rows[:, :, None], rows[:, None])).reshape(2, -1) for rows in item_rows]
    first, second = np.concatenate(pairs, axis=1)
    off_diagonal = first != second
    raw = np.zeros(len(first))
    for epoch, variance_factor, _ in difference.sides if row_count else ():
        columns = epoch.unknowns[observed][functions.indices]
        in_epoch = scipy.sparse.csr_array(
            (functions.data, columns, functions.indptr), (row_count, epoch.equations.size)
        )
        wanted = first[off_diagonal], second[off_diagonal]
        cofactors = cofactors_of(epoch.result.factor, in_epoch, wanted, epoch.equations.ordering_coordinates)
        raw[np.argsort(off_diagonal, kind="stable")] += variance_factor * epoch.result.network.sigma0**2 * cofactors

    on_motions = functions @ difference.motions[observed]
    on_covariance = functions @ to_datum.covariance_times_weights[observed]
    by_item = np.split(raw, np.cumsum([item_pairs.shape[1] for item_pairs in pairs])[:-1])
    return [
        to_datum.covariances(terms.reshape(*rows.shape, rows.shape[1]), on_motions[rows], on_covariance[rows])
        for terms, rows in zip(by_item, item_rows, strict=True)
    ]
