"""Fit a similarity (Helmert) transformation by least squares, in the plane or in space.

`source` and `target` are (points, dim) and list the same points. The source is complete. The target may lack single
coordinates, as a bench mark lacks x and y, and holds NaN for those. A `rigid` fit keeps the scale at 1.
"""

from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

import normal
from normal.common.arrays import Floats, norms

NO_LEVER = 1e-7  # a lever below this share of the points' extent holds nothing
WEAK_LEVER = 0.05  # complete points that hold a rotation more weakly give no trustworthy start
SAME_ROTATION = 1e-4  # in each element of the matrix
MAX_ITERATIONS = 25
MAX_TURN = 0.5  # radians in one iteration, beyond which the linearisation is of no use
CONVERGED = 1e-11  # radians, and the same for the logarithm of the scale


@dataclass(frozen=True, eq=False)
class Similarity:
    """Rotates and scales about `centre`, and then moves that to `image`. Large coordinates so lose no digits."""

    centre: Floats
    image: Floats
    rotation: Floats
    scale: float

    def arms(self, points: Floats) -> Floats:
        """The transformed points, relative to `image`."""
        return self.scale * (points - self.centre) @ self.rotation.T

    def apply(self, points: Floats) -> Floats:
        return self.image + self.arms(points)

    def discrepancies(self, source: Floats, target: Floats) -> Floats:
        """The target minus the transformed source."""
        return target - self.image - self.arms(source)

    def sum_of_squares(self, source: Floats, target: Floats) -> float:
        return float(np.nansum(self.discrepancies(source, target) ** 2))


def parameter_count(dim: int, rigid: bool) -> int:
    """4 in the plane and 7 in space, or one less without a scale."""
    return 3 * (dim - 1) + (0 if rigid else 1)


def derivatives(arms: Floats, rigid: bool) -> Floats:
    """(points, dim, parameters): by the shifts, by small rotations about the target's axes, and by log(scale)."""
    count, dim = arms.shape
    by_rotations = (arms[:, ::-1] * [-1, 1])[..., None] if dim == 2 else np.cross(np.eye(3), arms[:, None]).mT
    parts = [np.broadcast_to(np.eye(dim), (count, dim, dim)), by_rotations]
    return np.concatenate(parts if rigid else [*parts, arms[..., None]], axis=2)


def extent(points: Floats) -> float:
    """The root mean square distance from the centroid."""
    return float(np.sqrt(((points - points.mean(axis=0)) ** 2).sum(axis=1).mean()))


def fit_closed_form(source: Floats, target: Floats, *, rigid: bool) -> Similarity:
    """The fit to a complete target (Umeyama, 1991, doi:10.1109/34.88573); one of many if the points are too few."""
    centre = source.mean(axis=0)
    image = target.mean(axis=0)
    left, singular_values, right = np.linalg.svd((target - image).T @ (source - centre))
    signs = np.ones(len(singular_values))
    signs[-1] = np.sign(np.linalg.det(left @ right))  # a rotation, and never a reflection
    spread = ((source - centre) ** 2).sum()
    scale = 1.0 if rigid or not spread else float(singular_values @ signs / spread)
    return Similarity(centre, image, left * signs @ right, scale)


def weakest_lever(fit: Similarity, source: Floats, target: Floats, rigid: bool) -> float:
    """The arm with which the known coordinates hold the weakest parameter, as a share of the points' extent."""
    size = fit.scale * extent(source)
    if not size > 0:
        return 0.0
    design = derivatives(fit.arms(source) / size, rigid)[~np.isnan(target)]
    return float(np.linalg.svd(design, compute_uv=False)[-1]) if len(design) >= design.shape[1] else 0.0


def adjust_parameters(fit: Similarity, source: Floats, target: Floats, rigid: bool) -> normal.Solution:
    """One linearised adjustment of the parameters that `derivatives` lists."""
    known = ~np.isnan(target)
    design = derivatives(fit.arms(source), rigid)[known]
    return normal.adjust(design, np.ones(len(design)), fit.discrepancies(source, target)[known])


def fit_all_minima(source: Floats, target: Floats, *, rigid: bool) -> list[Similarity]:
    """The distinct local minima, the best first; none if the target does not determine the transformation.

    An incomplete target can have several, as two points and the height of a third do.
    """
    known = ~np.isnan(target)
    if known.sum() < parameter_count(source.shape[1], rigid) or not known.any(axis=0).all():
        return []
    fits = sorted(_fit_from_starts(source, target, rigid), key=lambda fit: fit.sum_of_squares(source, target))
    if not fits or weakest_lever(fits[0], source, target, rigid) <= NO_LEVER:
        return []
    distinct: list[Similarity] = []
    for fit in fits:
        if all(np.abs(fit.rotation - other.rotation).max() > SAME_ROTATION for other in distinct):
            distinct.append(fit)
    return distinct


def _fit_from_starts(source: Floats, target: Floats, rigid: bool) -> list[Similarity]:
    """Iterate from the fit to the complete points, or from rotations all round if those points are too weak."""
    complete = ~np.isnan(target).any(axis=1)
    closed = fit_closed_form(source[complete], target[complete], rigid=rigid) if complete.sum() > 1 else None
    if complete.all():
        return [closed] if closed else []
    if closed and weakest_lever(closed, source[complete], target[complete], rigid) >= WEAK_LEVER:
        return [_iterate(closed, source, target, rigid)]
    centre = source.mean(axis=0)
    image = np.nanmean(target, axis=0)
    scale = closed.scale if closed else 1.0
    starts = [Similarity(centre, image, rotation, scale) for rotation in _quarter_turns(source.shape[1])]
    return [_iterate(start, source, target, rigid) for start in starts]


def _quarter_turns(dim: int) -> list[Floats]:
    """The 4 or 24 rotations that map the axes onto each other, tilted a little so that none starts on a saddle."""
    tilt = _rotation_matrix(np.array([0.1] if dim == 2 else [0.1, 0.2, 0.3]))
    orders = permutations(range(dim))
    signs = product((1, -1), repeat=dim)
    matrices = [np.eye(dim)[list(order)] * sign for order, sign in product(orders, signs)]
    return [tilt @ matrix for matrix in matrices if np.linalg.det(matrix) > 0]


def _rotation_matrix(turn: Floats) -> Floats:
    """From an angle (1,) in the plane, or from a rotation vector (3,) in space, by Rodrigues' formula."""
    angle = float(norms(turn))
    skew = np.array([[0, -turn[0]], [turn[0], 0]]) if len(turn) == 1 else np.cross(np.eye(3), turn)
    first_order = np.sinc(angle / np.pi) * skew
    second_order = np.sinc(angle / 2 / np.pi) ** 2 / 2 * skew @ skew
    return np.asarray(np.eye(len(skew)) + first_order + second_order)


def _iterate(fit: Similarity, source: Floats, target: Floats, rigid: bool) -> Similarity:
    """Gauss–Newton steps to the nearest minimum."""
    dim = source.shape[1]
    for _ in range(MAX_ITERATIONS):
        try:
            step = adjust_parameters(fit, source, target, rigid).unknowns
        except normal.UnsolvableError:
            break
        size = float(np.abs(step[dim:]).max())
        step = step / max(1.0, size / MAX_TURN)
        fit = replace(
            fit,
            image=fit.image + step[:dim],
            rotation=_rotation_matrix(step[dim : parameter_count(dim, rigid=True)]) @ fit.rotation,
            scale=fit.scale if rigid else fit.scale * float(np.exp(step[-1])),
        )
        if size < CONVERGED:
            break
    return fit
