"""The transformation of one set of points to another, with its precision."""

from collections.abc import Hashable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geodesy.model.network import Network
from geodesy.transformation.checks import best_fit
from geodesy.transformation.helmert import Similarity, derivatives, step
from geodesy.transformation.interpolation import Meshes
from normal.common.arrays import Floats
from normal.common.checks import MAX_MAGNITUDE, ProblemList, as_readonly_array, dimension_of, shape_of
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import InputError
from normal.common.names import Id, Names, pick
from normal.common.wording import quote_names

Points: TypeAlias = Network | Mapping[Id, Sequence[float | None] | None] | tuple[Sequence[Hashable], ArrayLike]


@copy_on_read
@dataclass(frozen=True, eq=False)
class Transformation:
    """`target = translation + scale * rotation @ source`. Standard deviations are NaN without redundancy."""

    points: Names  # of the source
    coordinates: Floats  # (points, the source's dim) transformed; NaN where the source lacks what it takes
    common: Names
    discrepancies: Floats  # (common, dim) target minus transformed, before `exact`; NaN where the target has none
    scale: float
    rotation: Floats  # (dim, dim)
    angles: Floats  # (1,) from x towards y; or (3,) about x, then y, then z
    translation: Floats  # (dim,)
    scale_sigma: float  # 0 if rigid
    angles_sigma: Floats
    translation_sigma: Floats
    dof: int
    m0: float  # of one coordinate
    rigid: bool
    exact: bool
    warnings: tuple[str, ...]
    _similarity: Similarity = field(repr=False)
    _meshes: tuple[Meshes, ...] = field(repr=False)  # one an axis, if exact

    @property
    def dim(self) -> int:
        """That of the fit: 2 if either side is plane."""
        return len(self.translation)

    def apply(self, coordinates: ArrayLike) -> Floats:
        """Transform one further point, or one a row. A fit in the plane leaves z as it is."""
        try:
            shape = np.shape(coordinates)
        except ValueError:  # rows of unequal length
            raise InputError(f"coordinates must give every point {self.dim} values") from None
        points = as_readonly_array(coordinates, "coordinates", shape, float)
        if points.ndim not in (1, 2) or not self.dim <= points.shape[-1] <= 3:
            raise InputError(f"coordinates must give every point {self.dim} values")
        return _moved(np.atleast_2d(points), self._similarity, self._meshes).reshape(points.shape)


def transform(source: Points[Id], target: Points[Id], *, rigid: bool = False, exact: bool = False) -> Transformation:
    """Fit `source` to `target` at the points with the same id, and transform all its points.

    Each is a mapping from ids to coordinates, a network, or a pair of ids and an array with NaN where a coordinate
    is missing. `rigid` keeps the scale at 1; `exact` removes the discrepancies, mesh by mesh. Raises
    `UnsolvableError` for too few or collinear common points, and `InputError` for a mirrored system.
    """
    (names, given), (target_names, wanted) = _table(source, "source"), _table(target, "target")
    rigid, exact = (bool(as_readonly_array(flag, "rigid and exact", (), bool)) for flag in (rigid, exact))
    row = {name: i for i, name in enumerate(target_names)}
    partner = np.r_[wanted, np.full((1, wanted.shape[1]), np.nan)][[row.get(name, -1) for name in names]]
    warnings: list[str] = []
    dim = 3 if given.shape[1] == wanted.shape[1] == 3 and not _lacks_heights(given, partner, rigid) else 2
    if dim == 2 and not (np.isnan(given[:, 2:]).all() and np.isnan(wanted[:, 2:]).all()):
        outcome = "the source's heights stay as they are" if given.shape[1] == 3 else "the target's heights are unused"
        warnings.append(
            f"too few common points have a height in both source and target, so the fit is in the plane; {outcome}"
        )
    whole = ~np.isnan(given[:, :dim]).any(axis=1)
    shared = np.flatnonzero(whole & ~np.isnan(partner[:, :dim]).all(axis=1))
    common, here, there = pick(names, shared), given[shared, :dim], partner[shared, :dim]
    if not whole.all():
        warnings.append(
            f"not transformed, for want of a coordinate in the source: {quote_names(pick(names, np.flatnonzero(~whole)))}"
        )

    fit = best_fit(here, there, common, rigid, warnings)
    gaps = fit.gaps(here, there)
    dof = int((~np.isnan(gaps)).sum()) - 3 * (dim - 1) - (not rigid)
    m0 = float(np.sqrt(np.nansum(gaps**2) / dof)) if dof else np.nan
    if not dof:
        warnings.append("the common points just determine the transformation, so nothing checks it")
    angles, by_turns = _angles(fit.rotation)
    by_parameters = derivatives(fit.arms(np.zeros((1, dim))), rigid)[0]  # the translation is the image of the origin
    functions = np.zeros((dim + len(angles) + 1, by_parameters.shape[1]))
    functions[:dim], functions[dim:-1, dim : dim + len(angles)] = by_parameters, by_turns
    functions[-1, -1] = 0 if rigid else fit.scale
    sigmas = m0 * np.sqrt(np.diag(step(fit, here, there, rigid).cofactor(functions)).clip(min=0))
    sigmas[dim:-1][~by_turns.any(axis=1)] = np.nan

    meshes = tuple(Meshes(here[~np.isnan(gap)], gap[~np.isnan(gap)]) for gap in gaps.T) if exact else ()
    coordinates = _moved(given, fit, meshes)
    if exact:
        left = (np.abs(coordinates[shared, :dim] - there) > 1e-6 * np.nanmax(np.abs(gaps)) + 1e-7).any(axis=1)
        if left.any():
            warnings.append(
                f"{quote_names(pick(common, left))} coincide in the source only, so they keep a discrepancy"
            )
    return Transformation(
        points=names,
        coordinates=coordinates,
        common=common,
        discrepancies=gaps,
        scale=fit.scale,
        rotation=fit.rotation,
        angles=angles,
        translation=fit.apply(np.zeros(dim)),
        scale_sigma=0.0 if rigid else float(sigmas[-1]),
        angles_sigma=sigmas[dim:-1],
        translation_sigma=sigmas[:dim],
        dof=dof,
        m0=m0,
        rigid=rigid,
        exact=exact,
        warnings=tuple(warnings),
        _similarity=fit,
        _meshes=meshes,
    )


def _lacks_heights(given: Floats, partner: Floats, rigid: bool) -> bool:
    """Whether it is the missing heights, and not the number of common points, that rules out a fit in space."""
    known = ~np.isnan(partner)
    placed, whole = (~np.isnan(given[:, :dim]).any(axis=1) for dim in (2, 3))
    if not known[whole, 2].any():
        return True
    too_few = known[whole].any(axis=1).sum() < 3 or known[whole].sum() < 7 - rigid
    return bool(too_few and known[placed & ~whole, :2].any())


def _moved(points: Floats, fit: Similarity, meshes: tuple[Meshes, ...]) -> Floats:
    dim, moved = len(fit.centre), points.copy()
    whole = np.isfinite(points[:, :dim]).all(axis=1)
    moved[~whole, :dim] = np.nan
    moved[whole, :dim] = fit.apply(points[whole, :dim])
    for axis, correction in enumerate(meshes):
        moved[whole, axis] += correction(points[whole, :dim])
    return moved


def _angles(rotation: Floats) -> tuple[Floats, Floats]:
    """The angles of `Rz @ Ry @ Rx`, and their derivatives by small turns about the axes; zero rows where undefined."""
    about_z = np.arctan2(rotation[1, 0], rotation[0, 0])
    if len(rotation) == 2:
        return np.array([about_z]), np.ones((1, 1))
    cosine = np.hypot(rotation[0, 0], rotation[1, 0])
    about_y = np.arctan2(-rotation[2, 0], cosine)
    if cosine < 1e-9:  # the turns about x and z are then one and the same
        return np.array([np.arctan2(-rotation[1, 2], rotation[1, 1]), about_y, 0.0]), np.diag([0.0, 1.0, 0.0])
    c, s, tangent = np.cos(about_z), np.sin(about_z), np.tan(about_y)
    by_turns = np.array([[c / cosine, s / cosine, 0], [-s, c, 0], [c * tangent, s * tangent, 1]])
    return np.array([np.arctan2(rotation[2, 1], rotation[2, 2]), about_y, about_z]), by_turns


def _table(given: Points[Id], side: str) -> tuple[Names, Floats]:
    if isinstance(given, Network):
        return given.points, given.coordinates
    places: object
    if isinstance(given, Mapping):
        ids, rows = list[Hashable](given), [() if place is None else place for place in given.values()]
        if any(not isinstance(place, Sized) or len(place) not in (0, 2, 3) for place in rows):
            raise InputError(f"the {side} must give every point 2 or 3 coordinates")
        dim = max([2, *map(len, rows)])
        places = [[*place, *[None] * (dim - len(place))] for place in rows] or np.empty((0, 2))
    elif isinstance(given, tuple | list) and len(given) == 2 and len(shape_of(given[0])) == 1:
        ids, places = list(given[0]), given[1]
    else:
        raise InputError(f"the {side} must be a network, a mapping from ids to coordinates, or a pair of both")
    names, dim = tuple(map(str, ids)), dimension_of(places)
    if (count := shape_of(places)[0]) != len(names):
        raise InputError(f"the {side} has {len(names)} ids, but coordinates for {count} points")
    coordinates = as_readonly_array(places, f"the {side}'s coordinates", (len(names), dim), float)
    findings = ProblemList()
    findings.repeated(names, "points", f"{side} point")
    wrong = (np.abs(coordinates) >= MAX_MAGNITUDE).any(axis=1)
    findings.flag(wrong, "points", lambda i: f"{side} point {names[i]!r}: coordinates must be finite")
    findings.raise_any()
    return names, coordinates
