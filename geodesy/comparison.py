"""Two designs or two solutions of the same points, side by side."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geodesy.adjustment.result import Adjustment
from geodesy.earth.positions import in_metres, local_geodetic_frames
from normal.common.arrays import Bools, Floats, norms, pad_to_three_axes
from normal.common.checks import as_probability, require_type
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.wording import quote_names
from normal.ellipsoids import Ellipsoids


@dataclass(frozen=True, eq=False)
class StoredAdjustment:
    """As much of an adjustment as a stored result holds."""

    points: Names
    coordinates: Floats  # (points, 3) NaN along axes that play no part
    covariances: Floats  # (points, 3, 3)
    to_east_north: Floats  # (2, 2)
    redundancy: Floats  # (observations,)
    dof: int
    defect: int
    m0: float
    geocentric: Floats | None = None  # (points, 3) with a crs; then `coordinates` are in metres, on a grid or chart

    @classmethod
    def of(cls, result: Adjustment) -> Self:
        names, coordinates, m0 = result._places()
        spare, coordinates = (0, 3 - result.network.dim), in_metres(result.network, coordinates)
        return cls(
            names,
            pad_to_three_axes(coordinates),
            np.pad(m0**2 * result.cofactors, ((0, 0), spare, spare)),
            result.network.to_east_north,
            result.redundancy,
            result.dof,
            result.defect,
            m0,
            result._marks.geocentric if result.network.crs else None,
        )


@copy_on_read
@dataclass(frozen=True, eq=False)
class Contrast:
    """The points that both have, in the axes of the first."""

    first: StoredAdjustment
    second: StoredAdjustment
    points: Names
    coordinates: Floats  # (points, dim) in the first
    shifts: Floats  # (points, dim) second minus first; NaN along an axis that either lacks
    ellipsoids: tuple[Ellipsoids, Ellipsoids]
    significant: Bools  # (points,) the shift lies outside the confidence ellipsoid of two independent solutions
    confidence: float
    warnings: tuple[str, ...]


@sharing_arrays()
def contrast(
    first: Adjustment | StoredAdjustment, second: Adjustment | StoredAdjustment, confidence: float = 0.95
) -> Contrast:
    """Precision, reliability and shifts of two adjustments or plans."""
    from scipy.special import chdtri

    confidence = as_probability(confidence, "the confidence")
    for given in (first, second):
        require_type(given, Adjustment | StoredAdjustment, "each side", "the result of geodesy.adjust")
    one, two = (StoredAdjustment.of(side) if isinstance(side, Adjustment) else side for side in (first, second))
    turn = np.eye(3)
    turn[:2, :2] = two.to_east_north @ one.to_east_north.T
    turned = two.coordinates[:, np.abs(turn).argmax(axis=0)] * turn.sum(axis=0)
    row = dict(zip(two.points, range(len(two.points)), strict=True))
    partner = np.array([row.get(name, -1) for name in one.points])
    shifts = np.where(partner[:, None] < 0, np.nan, turned[partner] - one.coordinates)
    if one.geocentric is not None and two.geocentric is not None:
        up = one.geocentric * [1, 1, 1.0067]  # the normal of any earth's ellipsoid, to a few seconds
        local = np.einsum(
            "pak,pk->pa", local_geodetic_frames(up / norms(up)[:, None]), two.geocentric[partner] - one.geocentric
        )
        local[:, :2] = local[:, :2] @ one.to_east_north.T
        both_placed = ~np.isnan(shifts).any(axis=1, keepdims=True)
        shifts = np.where(np.isnan(shifts), np.nan, np.where(both_placed | (np.arange(3) < 2), local, shifts))
    common = np.flatnonzero(np.isfinite(shifts).any(axis=1))
    if not len(common):
        raise InputError("the two have no point in common; give the same points the same ids")
    dim = 3 if np.isfinite(shifts[:, 2]).any() else 2
    shifts, known = shifts[common, :dim], np.isfinite(shifts[common, :dim])
    both = known[:, None] & known[:, :, None]
    blocks = (
        one.covariances[common, :dim, :dim] * both,
        (turn.T @ two.covariances[partner[common]] @ turn)[:, :dim, :dim] * both,
    )
    joint = Ellipsoids.from_cofactors(blocks[0] + blocks[1])
    along = np.einsum("pij,pj->pi", joint.axes, np.nan_to_num(shifts))
    slack = 1e-6 if one.geocentric is None else 1e-4  # for a fixed point; rounding differs from one crs to another
    squares = ((along / joint.semi_axes.clip(min=slack)) ** 2).sum(axis=1)
    significant = squares > chdtri((joint.semi_axes > 1e-9).sum(axis=1).clip(min=1), 1 - confidence)

    names, warnings = pick(one.points, common), []
    shared = set(names)
    for side, word in ((one, "first"), (two, "second")):
        if alone := [name for name in side.points if name not in shared]:
            warnings.append(f"solved in the {word} only, and not compared: {quote_names(alone)}")
    if one.defect or two.defect:
        warnings.append("shifts and ellipsoids of a free network depend on its datum; mark the same points in both")
    ellipsoids = Ellipsoids.from_cofactors(blocks[0]), Ellipsoids.from_cofactors(blocks[1])
    places = one.coordinates[common, :dim]
    return Contrast(one, two, names, places, shifts, ellipsoids, significant, confidence, tuple(warnings))
