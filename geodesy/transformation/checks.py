"""Common points that determine no similarity: too few, in one line, or in a mirrored system."""

import numpy as np

from geodesy.transformation.helmert import Similarity, closest, extent, lever, poses
from normal.common.arrays import Floats
from normal.common.errors import InputError, UnsolvableError
from normal.common.names import Names
from normal.common.wording import quote_names

_UNMIRROR = "swap x and y, or reverse one axis, in one of the two"


def best_fit(source: Floats, target: Floats, common: Names, rigid: bool, warnings: list[str]) -> Similarity:
    """The similarity from complete source points to a target that may lack single coordinates."""
    known, dim = ~np.isnan(target), source.shape[1]
    dof = int(known.sum()) - 3 * (dim - 1) - (not rigid)
    if dof < 0 or len(common) < dim or not known.any(axis=0).all():
        least = "two points in the plane" if dim == 2 else "two points and the height of a third in space"
        raise UnsolvableError(
            f"too few common points ({quote_names(common) or 'none'}): it takes {least}; "
            "give more points the same id in source and target"
            + (", or leave out z to fit in the plane" if dim == 3 and len(common) > 1 else ""),
            common,
        )
    fits = poses(source, target, rigid=rigid)
    if not fits:
        if known.all() and dim == 2 and extent(source) and extent(target):
            _check_mirror(source, target, closest(source, target, rigid=rigid), rigid, dof, warnings)
        raise _loose(source, target, common)
    size, least_squares = fits[0].scale * extent(source), fits[0].squares(source, target)
    alike = [fit for fit in fits if fit.squares(source, target) <= 4 * least_squares + (1e-7 * size) ** 2]
    fit = max(alike, key=lambda fit: fit.rotation[-1, -1])
    if len(alike) > 1:
        warnings.append(
            f"the common coordinates allow {len(alike)} rotations, and the most upright one was taken; "
            "give one more point in full to be sure"
        )
    _check_mirror(source, target, fit, rigid, dof, warnings)
    arm = lever(fit, source, target, rigid)
    if dim == 3 and arm < 0.02 * np.sqrt(len(source)):
        if dof and arm * size < 5 * np.sqrt(least_squares / dof):  # off the line by no more than their errors
            raise _loose(source, target, common)
        warnings.append(
            "the target's missing coordinates leave the rotation weak; give three heights that are not in one line, "
            "or leave out z to fit in the plane"
            if not known.all() and _thickness(source, 1) >= 0.02
            else "the common points are nearly collinear, so the rotation about their line is weak"
        )
    return fit


def _loose(source: Floats, target: Floats, common: Names) -> UnsolvableError:
    whole = target[~np.isnan(target).any(axis=1)]
    if not np.ptp(source, axis=0).any() or (len(whole) == len(target) and not np.ptp(whole, axis=0).any()):
        text = "coincide, so they fix no rotation; add a common point elsewhere"
    elif source.shape[1] == 3 and (len(whole) == len(target) or _thickness(source, 1) < 0.02):
        text = "are collinear, so the rotation about their line is free; add a common point off that line"
    else:
        text = "leave the rotation free; give their missing coordinates, or add a common point"
    return UnsolvableError(f"the common points {quote_names(common)} {text}", common)


def _thickness(points: Floats, axis: int) -> float:
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return float(spread[axis] / spread[0]) if axis < len(spread) else 0.0


def _check_mirror(source: Floats, target: Floats, fit: Similarity, rigid: bool, dof: int, warnings: list[str]) -> None:
    """Points in one line of the plane, or one plane of space, fit their mirror image too, and noise may favour it."""
    dim = source.shape[1]
    thickness = _thickness(source, dim - 1)
    overturned = dim == 3 and fit.rotation[2, 2] < -0.9
    ratio = 1.0
    if thickness > 1e-6 and dof:
        # A free scale keeps a change of unit from hiding the mirror.
        pairs = [
            (points, poses(points, target, rigid=False)) for points in (source, source * np.r_[-1, np.ones(dim - 1)])
        ]
        direct, mirrored = (fits[0].squares(points, target) if fits else np.inf for points, fits in pairs)
        floor = 1e-18 * float(np.nansum((target - np.nanmean(target, axis=0)) ** 2))
        ratio = (mirrored + floor) / (direct + floor) if np.isfinite(mirrored) else 1.0
    beyond_chance = ratio < 0.04 and ratio ** ((dof - rigid) / 2) < 1e-6
    if (thickness > 0.02 and ratio < 0.04) or (beyond_chance and (overturned if dim == 3 else thickness > 1e-3)):
        raise InputError(
            "the target is mirrored against the source: one system is left-handed and the other right-handed; "
            + _UNMIRROR
        )
    if overturned and thickness <= 0.02:
        warnings.append(
            "the fit turns the source upside down, and the common points are too flat to show whether the systems "
            f"differ in handedness; if they do, {_UNMIRROR}"
        )
    elif thickness > 0.02 and ratio < 0.5:
        warnings.append("the source with one axis reversed would fit better; check the axes and the common points")
