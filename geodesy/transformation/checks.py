"""Choose the similarity transformation, and refuse common points that determine none: too few, in line, or mirrored.

`source` and `target` are the common points, (points, dim). The target holds NaN for the coordinates that it lacks.
"""

import numpy as np

from geodesy import messages
from geodesy.transformation.helmert import (
    Similarity,
    extent,
    fit_all_minima,
    fit_closed_form,
    parameter_count,
    weakest_lever,
)
from normal.common.arrays import Floats
from normal.common.diagnostics import Diagnostic
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Names
from normal.common.wording import quote_names

THIN = 0.02  # the thickness of points, over their length, below which they count as a line or a plane
ALIKE = 4  # the factor in the sum of squares, or 2 in σ₀, within which two minima cannot be told apart
NOISE_SIGMAS = 5  # points that lie no farther off their line may lie on it
# The sum of squares of the mirrored source over that of the source itself.
MIRROR_CERTAIN, MIRROR_LIKELY = 0.04, 0.5
MIRROR_CHANCE = 1e-6  # the probability of such a ratio below which even thin points are taken as mirrored
UPSIDE_DOWN = -0.9  # the cosine between the z axes
FLAT = 1e-6  # the relative thickness of points that lie in one line or plane but for rounding
NEARLY_FLAT = 1e-3  # the relative thickness below which noise alone may favour the mirror image


def choose_fit(source: Floats, target: Floats, common: Names, rigid: bool) -> tuple[Similarity, list[Diagnostic]]:
    """The best similarity, or of several alike the most upright, with the warnings about it."""
    known = ~np.isnan(target)
    dim = source.shape[1]
    dof = int(known.sum()) - parameter_count(dim, rigid)
    if dof < 0 or len(common) < dim or not known.any(axis=0).all():
        raise _too_few_points_error(common, dim)
    fits = fit_all_minima(source, target, rigid=rigid)
    if not fits:
        if known.all() and dim == 2 and extent(source) and extent(target):  # a mirror image shrinks the fit to nothing
            _check_mirror(source, target, fit_closed_form(source, target, rigid=rigid), rigid, dof)
        raise _free_rotation_error(source, target, common)
    size = fits[0].scale * extent(source)
    least = fits[0].sum_of_squares(source, target)
    rounding = (1e-7 * size) ** 2
    alike = [fit for fit in fits if fit.sum_of_squares(source, target) <= ALIKE * least + rounding]
    fit = max(alike, key=lambda fit: fit.rotation[-1, -1])
    diagnostics = [messages.AMBIGUOUS_ROTATION(count=len(alike))] if len(alike) > 1 else []
    diagnostics += _check_mirror(source, target, fit, rigid, dof)

    lever = weakest_lever(fit, source, target, rigid)
    if dim == 3 and lever < THIN * np.sqrt(len(source)):
        if dof and lever * size < NOISE_SIGMAS * np.sqrt(least / dof):
            raise _free_rotation_error(source, target, common)
        lacks_heights = not known.all() and _thickness(source, 1) >= THIN
        diagnostics.append(messages.TOO_FEW_HEIGHTS() if lacks_heights else messages.NEARLY_COLLINEAR())
    return fit, diagnostics


def _too_few_points_error(common: Names, dim: int) -> UnsolvableError:
    """The error for too few common points."""
    needed = "two points in the plane" if dim == 2 else "two points and the height of a third in space"
    remedy = "give more points the same id in source and target"
    if dim == 3 and len(common) > 1:
        remedy += ", or leave out z to fit in the plane"
    return UnsolvableError(
        f"too few common points ({quote_names(common) or 'none'}): it takes {needed}; {remedy}", common
    )


def _free_rotation_error(source: Floats, target: Floats, common: Names) -> UnsolvableError:
    """Say why enough points still leave the rotation free."""
    is_complete = not np.isnan(target).any()
    if not np.ptp(source, axis=0).any() or (is_complete and not np.ptp(target, axis=0).any()):
        text = "coincide, so they fix no rotation; add a common point elsewhere"
    elif source.shape[1] == 3 and (is_complete or _thickness(source, 1) < THIN):
        text = "are collinear, so the rotation about their line is free; add a common point off that line"
    else:
        text = "leave the rotation free; give their missing coordinates, or add a common point"
    return UnsolvableError(f"the common points {quote_names(common)} {text}", common)


def _thickness(points: Floats, axis: int) -> float:
    """The points' spread along this principal axis, over that along the first."""
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return float(spreads[axis] / spreads[0]) if axis < len(spreads) else 0.0


def _check_mirror(source: Floats, target: Floats, fit: Similarity, rigid: bool, dof: int) -> list[Diagnostic]:
    """Refuse a mirrored target, or warn of one that may be.

    Points on one line of the plane, or in one plane of space, fit their mirror image too, and noise may favour it.
    """
    dim = source.shape[1]
    thickness = _thickness(source, dim - 1)
    is_thick = thickness > THIN
    upside_down = dim == 3 and fit.rotation[2, 2] < UPSIDE_DOWN
    ratio = _mirror_ratio(source, target) if thickness > FLAT and dof else 1.0
    if ratio < MIRROR_CERTAIN:
        beyond_chance = ratio ** ((dof - rigid) / 2) < MIRROR_CHANCE
        has_other_sign = upside_down if dim == 3 else thickness > NEARLY_FLAT
        if is_thick or (beyond_chance and has_other_sign):
            raise InputError(
                "the target is mirrored against the source: one system is left-handed and the other right-handed; "
                "swap x and y, or reverse one axis, in one of the two"
            )
    if upside_down and not is_thick:
        return [messages.UPSIDE_DOWN()]
    return [messages.MIRROR_FITS_BETTER()] if is_thick and ratio < MIRROR_LIKELY else []


def _mirror_ratio(source: Floats, target: Floats) -> float:
    """The sum of squares of the mirrored source, over that of the source itself."""

    def least_squares(points: Floats) -> float:
        """With a free scale, so that a change of unit cannot hide the mirror."""
        fits = fit_all_minima(points, target, rigid=False)
        return fits[0].sum_of_squares(points, target) if fits else np.inf

    mirrored = least_squares(source * np.r_[-1, np.ones(source.shape[1] - 1)])
    rounding = 1e-18 * float(np.nansum((target - np.nanmean(target, axis=0)) ** 2))
    return (mirrored + rounding) / (least_squares(source) + rounding) if np.isfinite(mirrored) else 1.0
