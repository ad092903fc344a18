"""The similarity that fits points best to a target, of which single coordinates may be missing."""

from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

import normal
from normal.common.arrays import Floats, norms

LOOSE = 1e-7  # a lever below this share of the points' extent holds nothing


@dataclass(frozen=True, eq=False)
class Similarity:
    """Turns and scales about `centre`, and moves it to `image`; large coordinates so lose no digits."""

    centre: Floats
    image: Floats
    rotation: Floats
    scale: float

    def arms(self, points: Floats) -> Floats:
        return self.scale * (points - self.centre) @ self.rotation.T

    def apply(self, points: Floats) -> Floats:
        return self.image + self.arms(points)

    def gaps(self, source: Floats, target: Floats) -> Floats:
        return target - self.image - self.arms(source)

    def squares(self, source: Floats, target: Floats) -> float:
        return float(np.nansum(self.gaps(source, target) ** 2))


def derivatives(arms: Floats, rigid: bool) -> Floats:
    """(points, dim, parameters): by the shifts, by small turns about the target's axes, and by log(scale)."""
    count, dim = arms.shape
    turns = (arms[:, ::-1] * [-1, 1])[..., None] if dim == 2 else np.cross(np.eye(3), arms[:, None]).mT
    parts = [np.broadcast_to(np.eye(dim), (count, dim, dim)), turns]
    return np.concatenate(parts if rigid else [*parts, arms[..., None]], axis=2)


def extent(points: Floats) -> float:
    """The root mean square distance from the centroid."""
    return float(np.sqrt(((points - points.mean(axis=0)) ** 2).sum(axis=1).mean()))


def closest(source: Floats, target: Floats, *, rigid: bool) -> Similarity:
    """The closed form for complete points (Umeyama, 1991, doi:10.1109/34.88573); one of many if they are too few."""
    centre, image = source.mean(axis=0), target.mean(axis=0)
    left, values, right = np.linalg.svd((target - image).T @ (source - centre))
    signs = np.ones(len(values))
    signs[-1] = np.sign(np.linalg.det(left @ right))
    size = ((source - centre) ** 2).sum()
    return Similarity(centre, image, left * signs @ right, 1.0 if rigid or not size else float(values @ signs / size))


def lever(fit: Similarity, source: Floats, target: Floats, rigid: bool) -> float:
    """The arm with which the known coordinates hold the weakest turn, as a share of the points' extent."""
    size = fit.scale * extent(source)
    if not size > 0:
        return 0.0
    design = derivatives(fit.arms(source) / size, rigid)[~np.isnan(target)]
    return float(np.linalg.svd(design, compute_uv=False)[-1]) if len(design) >= design.shape[1] else 0.0


def step(fit: Similarity, source: Floats, target: Floats, rigid: bool) -> normal.Solution:
    """One linearised adjustment of the parameters of `derivatives`."""
    known = ~np.isnan(target)
    design = derivatives(fit.arms(source), rigid)[known]
    return normal.adjust(design, np.ones(len(design)), fit.gaps(source, target)[known])


def poses(source: Floats, target: Floats, *, rigid: bool) -> list[Similarity]:
    """The distinct similarities that fit best locally, the best first; none if the target leaves one loose."""
    known, dim = ~np.isnan(target), source.shape[1]
    whole = known.all(axis=1)
    if known.sum() < 3 * (dim - 1) + (not rigid) or not known.any(axis=0).all():
        return []
    starts = [closest(source[whole], target[whole], rigid=rigid)] if whole.sum() > 1 else []
    if not whole.all():
        if not starts or lever(starts[0], source[whole], target[whole], rigid) < 0.05:
            scale = starts[0].scale if starts else 1.0
            starts = [
                Similarity(source.mean(axis=0), np.nanmean(target, axis=0), r, scale) for r in _quarter_turns(dim)
            ]
        starts = [_iterate(start, source, target, rigid) for start in starts]
    found: list[Similarity] = []
    for fit in sorted(starts, key=lambda fit: fit.squares(source, target)):
        if not found and lever(fit, source, target, rigid) <= LOOSE:
            break
        if all(np.abs(fit.rotation - other.rotation).max() > 1e-4 for other in found):
            found.append(fit)
    return found


def _quarter_turns(dim: int) -> list[Floats]:
    """Rotations spread over all there are, tilted a little so that none starts on a saddle."""
    tilt = _rotation(np.array([0.1, 0.2, 0.3][: 2 * dim - 3]))
    turns = [
        np.eye(dim)[list(order)] * signs for order in permutations(range(dim)) for signs in product((1, -1), repeat=dim)
    ]
    return [tilt @ turn for turn in turns if np.linalg.det(turn) > 0]


def _rotation(turn: Floats) -> Floats:
    """The matrix of an angle in the plane, or of a rotation vector in space."""
    angle = float(norms(turn))
    skew = np.array([[0, -turn[0]], [turn[0], 0]]) if len(turn) == 1 else np.cross(np.eye(3), turn)
    return np.asarray(
        np.eye(len(skew)) + np.sinc(angle / np.pi) * skew + np.sinc(angle / 2 / np.pi) ** 2 / 2 * skew @ skew
    )


def _iterate(fit: Similarity, source: Floats, target: Floats, rigid: bool) -> Similarity:
    dim = source.shape[1]
    for _ in range(25):
        try:
            change = step(fit, source, target, rigid).unknowns
        except normal.UnsolvableError:
            break
        size = float(np.abs(change[dim:]).max())
        change = change / max(1.0, 2 * size)
        fit = replace(
            fit,
            image=fit.image + change[:dim],
            rotation=_rotation(change[dim : 3 * (dim - 1)]) @ fit.rotation,
            scale=fit.scale if rigid else fit.scale * float(np.exp(change[-1])),
        )
        if size < 1e-11:
            break
    return fit
