"""Set two adjustments or plans of the same points side by side: their precision, their reliability and their shifts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geodesy import messages
from geodesy.adjustment.result import Adjustment, positions_of
from geodesy.earth.positions import in_metres, local_geodetic_frames
from normal.common.arrays import Bools, Floats, Ints, norms, pad_to_three_axes
from normal.common.checks import as_probability, require_type
from normal.common.copy_on_read import copy_on_read, sharing_arrays
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError
from normal.common.names import Names, pick
from normal.common.quantiles import chi2_quantile
from normal.ellipsoids import Ellipsoids

# The least standard deviation in metres against which a shift is tested, so that a fixed point's rounding is no shift.
ROUNDING = 1e-6
ROUNDING_BETWEEN_SYSTEMS = 1e-4
_TO_NORMAL = np.array(
    [1, 1, 1.0067]
)  # times a geocentric position: the normal of any earth ellipsoid, to a few seconds
_FIXED_AXIS = 1e-9  # metres; a shorter semi-axis is that of a fixed coordinate, and no degree of freedom


@dataclass(frozen=True, eq=False)
class StoredAdjustment:
    """As much of an adjustment as a stored result holds, which is enough to compare it."""

    points: Names
    coordinates: Floats  # (points, 3) NaN along axes that play no part
    covariances: Floats  # (points, 3, 3)
    to_east_north: Floats  # (2, 2): `xy @ to_east_north` is east and north
    redundancy: Floats  # (observations,)
    dof: int
    defect: int
    m0: float
    geocentric: Floats | None = None  # (points, 3) with a crs; then `coordinates` are in metres on a map

    @classmethod
    def of(cls, result: Adjustment) -> Self:
        """The part of a fresh result that would be stored."""
        network = result.network
        solved = np.where(network.observed | network.fixed, result.coordinates, np.nan)
        missing_axes = (0, 3 - network.dim)
        return cls(
            points=network.points,
            coordinates=pad_to_three_axes(in_metres(network, solved)),
            covariances=np.pad(result.m0**2 * result.cofactors, ((0, 0), missing_axes, missing_axes)),
            to_east_north=network.to_east_north,
            redundancy=result.redundancy,
            dof=result.dof,
            defect=result.defect,
            m0=result.m0,
            geocentric=positions_of(result).geocentric if network.crs else None,
        )


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class AdjustmentComparison:
    """Two adjustments at the points that both have, in the axes of the first. `Contrast` is another name for it.

    Attributes
    ----------
    first, second
        Each adjustment's own `points`, `coordinates`, `covariances`, `redundancy`, `dof`, `defect` and `m0`.
    points : tuple of str
        The common points, which the arrays follow.
    coordinates : array of float, shape (points, dim)
        In the first adjustment.
    shifts : array of float, shape (points, dim)
        The second minus the first; NaN along an axis that either lacks.
    ellipsoids : tuple of Ellipsoids
        The standard error ellipsoids in the first and in the second.
    significant : array of bool, shape (points,)
        Whether the shift lies outside the confidence ellipsoid of two independent solutions.
    confidence : float
    diagnostics : tuple of Diagnostic
    warnings : tuple of str
        The messages of the diagnostics.

    Examples
    --------
    >>> import geodesy, trussnet
    >>> result = geodesy.adjust(trussnet.example("trilateration"))
    >>> compare_adjustments(result, result)
    AdjustmentComparison(7 common points, 0 significant shifts)
    """

    first: StoredAdjustment
    second: StoredAdjustment
    points: Names
    coordinates: Floats
    shifts: Floats
    ellipsoids: tuple[Ellipsoids, Ellipsoids]
    significant: Bools
    confidence: float
    warnings: tuple[str, ...]
    diagnostics: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        return (
            f"AdjustmentComparison({len(self.points):,} common points, {self.significant.sum():,} significant shifts)"
        )


@sharing_arrays()
def compare_adjustments(
    first: Adjustment | StoredAdjustment, second: Adjustment | StoredAdjustment, confidence: float = 0.95
) -> AdjustmentComparison:
    """Compare two adjustments or plans at their common points. `contrast` is another name for this function.

    The shifts are tested in the datum that each adjustment has. To find the points that moved, use `monitor`.

    Parameters
    ----------
    first, second : Adjustment
    confidence : float, default 0.95
        Of the test of each shift.

    Returns
    -------
    AdjustmentComparison

    Raises
    ------
    InputError
        If the two have no point in common.

    Examples
    --------
    >>> import geodesy, trussnet
    >>> network = trussnet.example("survey")
    >>> comparison = compare_adjustments(geodesy.adjust(network), geodesy.adjust(network, snoop=True))
    >>> bool(abs(comparison.shifts).max() < 0.02)
    True
    """
    confidence = as_probability(confidence, "the confidence")
    for side in (first, second):
        require_type(side, Adjustment | StoredAdjustment, "each side", "the result of geodesy.adjust")
    one, two = (StoredAdjustment.of(side) if isinstance(side, Adjustment) else side for side in (first, second))
    rows_in_second = dict(zip(two.points, range(len(two.points)), strict=True))
    partners = np.array([rows_in_second.get(name, -1) for name in one.points])
    to_first_axes = np.eye(3)
    to_first_axes[:2, :2] = two.to_east_north @ one.to_east_north.T
    shifts = _find_shifts(one, two, partners, to_first_axes)
    common = np.flatnonzero(np.isfinite(shifts).any(axis=1))
    if not len(common):
        raise InputError("the two have no point in common; give the same points the same ids")

    dim = 3 if np.isfinite(shifts[:, 2]).any() else 2
    shifts = shifts[common, :dim]
    in_both = np.isfinite(shifts)[:, None] & np.isfinite(shifts)[:, :, None]
    first_covariances = one.covariances[common, :dim, :dim] * in_both
    second_covariances = (to_first_axes.T @ two.covariances[partners[common]] @ to_first_axes)[:, :dim, :dim] * in_both
    rounding = ROUNDING if one.geocentric is None else ROUNDING_BETWEEN_SYSTEMS
    names = pick(one.points, common)
    diagnostics = _check_sides(one, two, names)
    return AdjustmentComparison(
        first=one,
        second=two,
        points=names,
        coordinates=one.coordinates[common, :dim],
        shifts=shifts,
        ellipsoids=(Ellipsoids.from_cofactors(first_covariances), Ellipsoids.from_cofactors(second_covariances)),
        significant=_are_significant(shifts, first_covariances + second_covariances, rounding, confidence),
        confidence=confidence,
        warnings=warnings_of(diagnostics),
        diagnostics=diagnostics,
    )


def _find_shifts(one: StoredAdjustment, two: StoredAdjustment, partners: Ints, to_first_axes: Floats) -> Floats:
    """(points of `one`, 3). `partners` are their rows in `two`, or −1."""
    # The matrix only swaps and reverses axes. Indexing does the same without spreading NaN.
    turned = two.coordinates[:, np.abs(to_first_axes).argmax(axis=0)] * to_first_axes.sum(axis=0)
    shifts = np.where(partners[:, None] < 0, np.nan, turned[partners] - one.coordinates)
    if one.geocentric is None or two.geocentric is None:
        return shifts
    # The two may be in different systems, so the geocentric difference counts, seen in each point's horizon.
    normals = one.geocentric * _TO_NORMAL
    frames = local_geodetic_frames(normals / norms(normals)[:, None])
    local = np.einsum("pak,pk->pa", frames, two.geocentric[partners] - one.geocentric)
    local[:, :2] = local[:, :2] @ one.to_east_north.T
    heights_only = np.isnan(shifts[:, :2]).any(axis=1)
    local[heights_only, 2] = shifts[heights_only, 2]
    return np.where(np.isnan(shifts), np.nan, local)


def _are_significant(shifts: Floats, covariances: Floats, rounding: float, confidence: float) -> Bools:
    """(points,) the χ² test of each shift, with one degree of freedom for each axis that is adjusted."""
    ellipsoids = Ellipsoids.from_cofactors(covariances)
    along_axes = np.einsum("pij,pj->pi", ellipsoids.axes, np.nan_to_num(shifts))
    squares = ((along_axes / ellipsoids.semi_axes.clip(min=rounding)) ** 2).sum(axis=1)
    dof = (ellipsoids.semi_axes > _FIXED_AXIS).sum(axis=1).clip(min=1)
    return np.asarray(squares > chi2_quantile(1 - confidence, dof))


def _check_sides(one: StoredAdjustment, two: StoredAdjustment, common: Names) -> tuple[Diagnostic, ...]:
    """Name the points that were not compared, and warn of a free datum."""
    diagnostics = []
    compared = set(common)
    for side, word in ((one, "first"), (two, "second")):
        if alone := [name for name in side.points if name not in compared]:
            diagnostics.append(messages.NOT_IN_BOTH(points=alone, side=word))
    if one.defect or two.defect:
        diagnostics.append(messages.DATUM_DEPENDENT())
    return tuple(diagnostics)
