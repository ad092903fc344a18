"""`transform`: the similarity transformation of one set of points to another, with the precision of its parameters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geodesy import messages
from geodesy.transformation.checks import choose_fit
from geodesy.transformation.helmert import Similarity, adjust_parameters, derivatives, parameter_count
from geodesy.transformation.interpolation import LinearField
from geodesy.transformation.point_sets import PointSet, read_point_set
from normal.common.arrays import Floats
from normal.common.checks import as_readonly_array
from normal.common.copy_on_read import copy_on_read
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError
from normal.common.names import Id, Names, pick

GIMBAL_LOCK = 1e-9  # the cosine of the angle about y below which the rotations about x and z are one and the same


@copy_on_read
@dataclass(frozen=True, eq=False, repr=False)
class Transformation:
    """The fitted transformation ``target = translation + scale * rotation @ source``, as `transform` returns it.

    Attributes
    ----------
    points : tuple of str
        The points of the source.
    coordinates : array of float, shape (points, 2 or 3)
        Those points, transformed; NaN where the source lacks a coordinate that the transformation needs.
    common : tuple of str
        The points that were fitted.
    discrepancies : array of float, shape (common, dim)
        The target minus the transformed source, before `exact` removes them; NaN where the target has no value.
    scale : float
    rotation : array of float, shape (dim, dim)
    angles : array of float
        In radians: one from x towards y, or in space three, about x, then y, then z.
    translation : array of float, shape (dim,)
    scale_sigma, angles_sigma, translation_sigma
        Their standard deviations; NaN without redundancy, and 0 for the scale of a rigid fit.
    dof : int
    m0 : float
        The standard deviation of one coordinate.
    rigid, exact : bool
        As they were asked for.
    diagnostics : tuple of Diagnostic
    warnings : tuple of str
        The messages of the diagnostics.

    Examples
    --------
    >>> transform({"A": (0, 0), "B": (1, 0), "P": (0, 1)}, {"A": (10, 10), "B": (10, 12)})
    Transformation(2 common points, scale 2)
    """

    points: Names
    coordinates: Floats
    common: Names
    discrepancies: Floats
    scale: float
    rotation: Floats
    angles: Floats
    translation: Floats
    scale_sigma: float
    angles_sigma: Floats
    translation_sigma: Floats
    dof: int
    m0: float
    rigid: bool
    exact: bool
    warnings: tuple[str, ...]
    diagnostics: tuple[Diagnostic, ...]
    _similarity: Similarity
    _corrections: tuple[LinearField, ...]  # one for each axis, if exact

    def __repr__(self) -> str:
        return f"Transformation({len(self.common):,} common points, scale {self.scale:.9g})"

    @property
    def dim(self) -> int:
        """The dimension of the fit: 2 if either side is plane."""
        return len(self.translation)

    def apply(self, coordinates: ArrayLike) -> Floats:
        """Transform further points. A fit in the plane leaves z as it is.

        Parameters
        ----------
        coordinates : array of float
            One point, or one point a row.

        Returns
        -------
        array of float
            In the same shape.

        Raises
        ------
        InputError
            If a point has fewer coordinates than the fit.

        Examples
        --------
        >>> transform({"A": (0, 0), "B": (1, 0)}, {"A": (10, 10), "B": (10, 12)}).apply((3, 0)).round(9)
        array([10., 16.])
        """
        wrong_shape = InputError(f"coordinates must give every point {self.dim} values")
        try:
            shape = np.shape(coordinates)
        except ValueError:  # rows of unequal length
            raise wrong_shape from None
        points = as_readonly_array(coordinates, "coordinates", shape, float)
        if points.ndim not in (1, 2) or not self.dim <= points.shape[-1] <= 3:
            raise wrong_shape
        return _apply(np.atleast_2d(points), self._similarity, self._corrections).reshape(points.shape)


def transform(
    source: PointSet[Id], target: PointSet[Id], *, rigid: bool = False, exact: bool = False
) -> Transformation:
    """Fit a similarity (Helmert) transformation at the points with the same id, and transform all points of the source.

    Parameters
    ----------
    source, target : mapping, Network or tuple
        A mapping from ids to coordinates, a network, or a pair of ids and an array. NaN or None marks a missing
        coordinate; the target may lack single ones.
    rigid : bool, default False
        Keep the scale at 1.
    exact : bool, default False
        Interpolate the discrepancies between the common points, so that these land exactly on the target.

    Returns
    -------
    Transformation

    Raises
    ------
    InputError
        If the target is a mirror image of the source.
    UnsolvableError
        If the common points are too few, or collinear in space.

    Examples
    --------
    >>> fit = transform({"A": (0, 0), "B": (1, 0), "P": (0, 1)}, {"A": (10, 10), "B": (10, 12)})
    >>> fit.coordinates[-1].round(9)
    array([ 8., 10.])
    >>> np.degrees(fit.angles).round(9)
    array([90.])
    """
    names, sources = read_point_set(source, "source")
    target_names, targets = read_point_set(target, "target")
    rigid, exact = (bool(as_readonly_array(flag, "rigid and exact", (), bool)) for flag in (rigid, exact))
    target_rows = {name: row for row, name in enumerate(target_names)}
    no_partner = np.full((1, targets.shape[1]), np.nan)
    partners = np.r_[targets, no_partner][[target_rows.get(name, -1) for name in names]]

    diagnostics = []
    dim = 3 if sources.shape[1] == targets.shape[1] == 3 and not _lacks_heights(sources, partners, rigid) else 2
    if dim == 2 and not (np.isnan(sources[:, 2:]).all() and np.isnan(targets[:, 2:]).all()):
        consequence = (
            "the source's heights stay as they are" if sources.shape[1] == 3 else "the target's heights are unused"
        )
        diagnostics.append(messages.FIT_IN_PLANE(consequence=consequence))
    complete = ~np.isnan(sources[:, :dim]).any(axis=1)
    if not complete.all():
        diagnostics.append(messages.NOT_TRANSFORMED(points=pick(names, ~complete)))
    rows = np.flatnonzero(complete & ~np.isnan(partners[:, :dim]).all(axis=1))
    common = pick(names, rows)
    common_sources = sources[rows, :dim]
    common_targets = partners[rows, :dim]

    fit, fit_diagnostics = choose_fit(common_sources, common_targets, common, rigid)
    diagnostics += fit_diagnostics
    discrepancies = fit.discrepancies(common_sources, common_targets)
    dof = int((~np.isnan(discrepancies)).sum()) - parameter_count(dim, rigid)
    m0 = float(np.sqrt(np.nansum(discrepancies**2) / dof)) if dof else np.nan
    if not dof:
        diagnostics.append(messages.NO_REDUNDANCY())
    sigmas = m0 * _unit_sigmas(fit, common_sources, common_targets, rigid)

    corrections = _interpolate(common_sources, discrepancies) if exact else ()
    coordinates = _apply(sources, fit, corrections)
    if exact:
        rounding = 1e-6 * np.nanmax(np.abs(discrepancies)) + 1e-7  # of the interpolation, and of large coordinates
        missed = (np.abs(coordinates[rows, :dim] - common_targets) > rounding).any(axis=1)
        if missed.any():
            diagnostics.append(messages.COINCIDENT_POINTS(points=pick(common, missed)))
    return Transformation(
        points=names,
        coordinates=coordinates,
        common=common,
        discrepancies=discrepancies,
        scale=fit.scale,
        rotation=fit.rotation,
        angles=_euler_angles(fit.rotation)[0],
        translation=fit.apply(np.zeros(dim)),
        scale_sigma=0.0 if rigid else float(sigmas[-1]),
        angles_sigma=sigmas[dim:-1],
        translation_sigma=sigmas[:dim],
        dof=dof,
        m0=m0,
        rigid=rigid,
        exact=exact,
        warnings=warnings_of(diagnostics),
        diagnostics=tuple(diagnostics),
        _similarity=fit,
        _corrections=corrections,
    )


def _lacks_heights(sources: Floats, partners: Floats, rigid: bool) -> bool:
    """Whether the fit should be made in the plane, because heights are missing.

    That is so if no common point has a height on both sides; or if the points with source heights are too few for a
    fit in space, while further common points have plane coordinates alone. `partners` are the sources' targets.
    """
    known = ~np.isnan(partners)
    has_plane = ~np.isnan(sources[:, :2]).any(axis=1)
    has_all = ~np.isnan(sources).any(axis=1)
    if not known[has_all, 2].any():
        return True
    too_few = known[has_all].any(axis=1).sum() < 3 or known[has_all].sum() < parameter_count(3, rigid)
    return bool(too_few and known[has_plane & ~has_all, :2].any())


def _unit_sigmas(fit: Similarity, source: Floats, target: Floats, rigid: bool) -> Floats:
    """The roots of the cofactors of the translation, the angles and the scale, in this order; NaN where undefined."""
    dim = source.shape[1]
    angles, angles_by_rotations = _euler_angles(fit.rotation)
    # The fit's own unknowns are a shift of the centroid, small rotations, and the relative change of the scale.
    # The reported translation is the image of the origin, which turns about the centroid like any other point.
    of_translation = derivatives(fit.arms(np.zeros((1, dim))), rigid)[0]
    jacobian = np.zeros((dim + len(angles) + 1, of_translation.shape[1]))
    jacobian[:dim] = of_translation
    jacobian[dim:-1, dim : dim + len(angles)] = angles_by_rotations
    jacobian[-1, -1] = 0 if rigid else fit.scale
    sigmas = np.sqrt(np.diag(adjust_parameters(fit, source, target, rigid).cofactor(jacobian)).clip(min=0))
    sigmas[dim:-1][~angles_by_rotations.any(axis=1)] = np.nan
    return np.asarray(sigmas)


def _interpolate(points: Floats, discrepancies: Floats) -> tuple[LinearField, ...]:
    """One field for each axis, through the points whose target has that coordinate."""
    return tuple(LinearField(points[~np.isnan(column)], column[~np.isnan(column)]) for column in discrepancies.T)


def _apply(points: Floats, fit: Similarity, corrections: tuple[LinearField, ...]) -> Floats:
    """Transform the complete points, and blank the others."""
    dim = len(fit.centre)
    complete = np.isfinite(points[:, :dim]).all(axis=1)
    transformed = points.copy()
    transformed[~complete, :dim] = np.nan
    transformed[complete, :dim] = fit.apply(points[complete, :dim])
    for axis, correction in enumerate(corrections):
        transformed[complete, axis] += correction(points[complete, :dim])
    return transformed


def _euler_angles(rotation: Floats) -> tuple[Floats, Floats]:
    """The angles of `Rz @ Ry @ Rx`, and their derivatives by small rotations about the axes, zero where undefined."""
    about_z = np.arctan2(rotation[1, 0], rotation[0, 0])
    if len(rotation) == 2:
        return np.array([about_z]), np.ones((1, 1))
    cos_y = np.hypot(rotation[0, 0], rotation[1, 0])
    about_y = np.arctan2(-rotation[2, 0], cos_y)
    if cos_y < GIMBAL_LOCK:
        return np.array([np.arctan2(-rotation[1, 2], rotation[1, 1]), about_y, 0.0]), np.diag([0.0, 1.0, 0.0])
    cos_z = np.cos(about_z)
    sin_z = np.sin(about_z)
    tan_y = np.tan(about_y)
    by_rotations = np.array([[cos_z / cos_y, sin_z / cos_y, 0], [-sin_z, cos_z, 0], [cos_z * tan_y, sin_z * tan_y, 1]])
    return np.array([np.arctan2(rotation[2, 1], rotation[2, 2]), about_y, about_z]), by_rotations
