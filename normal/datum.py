"""The datum of a free model: which motions as a whole no row sees, and the S-transformation that removes them.

Separate parts share columns: column j holds the j-th motion of every part, so that thousands cost what one does.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, Sparse, norms
from normal.common.errors import UnsolvableError
from normal.equations import DesignMatrix


def rigid_motions(coordinates: Floats, parts: Ints, stretch: bool = False) -> tuple[Floats, Floats]:
    """Shifts, then turns starting with the one from x to y, then stretches of (x, y) and of z.

    Returns (points, dim, motions), each of the order of one, and the radius by which each point's part was scaled.
    """
    count, dim = coordinates.shape
    known = np.isfinite(coordinates)
    arms = np.zeros((count, dim))
    for arm, axis, given in zip(arms.T, np.nan_to_num(coordinates).T, known.T, strict=True):
        arm[:] = given * (axis - (np.bincount(parts, axis) / np.bincount(parts, given).clip(min=1))[parts])
    radius = np.sqrt(np.bincount(parts, norms(arms) ** 2) / np.bincount(parts).clip(min=1))[parts]
    radius[radius == 0] = 1
    arms /= radius[:, None]
    motions = [np.broadcast_to(axis, (count, dim)) for axis in np.eye(dim)]
    for a, b in combinations(range(dim), 2):
        motions.append(np.zeros((count, dim)))
        motions[-1][:, a], motions[-1][:, b] = -arms[:, b], arms[:, a]
    if stretch:
        motions += [arms * along[:dim] for along in np.array([[1, 1, 0], [0, 0, 1]])[: dim - 1]]
    return np.stack(motions, axis=2), radius


def floating_points(parts: Ints, used: Bools, fixed: Bools, marked: Bools) -> Bools:
    """Which points lie in a part that may take a datum of its own. The masks are (points,).

    Marks say so outright. Without them a loose part is more likely a mistake than a wish, and must show as a mechanism:
    only a model in one piece floats, or one whose pieces are all real figures and hold no fixed point.
    """
    if (marked & used).any():
        return (np.bincount(parts, marked & used) > 0)[parts]
    sizes = np.bincount(parts, used)
    if not fixed.any():
        return np.asarray(((sizes > 2) | (np.count_nonzero(sizes) == 1))[parts])
    return np.full(len(parts), np.ptp(parts[used | fixed]) == 0 and (used & ~fixed).sum() != 1)


def _sums(left: Floats, right: Floats, parts: Ints, count: int) -> Floats:
    """leftᵀ right over the rows of each part: (parts, i, j)."""
    if count == 1:
        return (left.T @ right)[None]
    sums = np.zeros((count, left.shape[1], right.shape[1]))
    for i, j in np.ndindex(sums.shape[1:]):
        sums[:, i, j] = np.bincount(parts, left[:, i] * right[:, j], count)
    return sums


def _mixed(columns: Floats, mixes: Floats, parts: Ints) -> Floats:
    """Each row times the matrix of its part."""
    if len(mixes) == 1:
        return np.asarray(columns @ mixes[0])
    return sum((columns[:, i, None] * mixes[parts, i] for i in range(columns.shape[1])), np.zeros(1))


@dataclass(frozen=True, eq=False)
class Datum:
    """Motions G with A G = 0, and the marked unknowns whose sum of squares is to be least."""

    motions: Floats  # (unknowns, most motions of any part); a part with fewer has columns of zeros
    marked: Bools | Floats  # (unknowns,), or their weights in that sum
    parts: Ints  # (unknowns,)
    defects: Ints  # (parts,)

    @classmethod
    def find(cls, design: DesignMatrix, candidates: Floats, fixed: Bools, marked: Bools, parts: Ints) -> Self | None:
        """The blends of the candidate motions (unknowns, k) that strain no row and move nothing fixed."""
        count = int(parts.max()) + 1
        pinned = np.linalg.eigvalsh(_sums(candidates[fixed], candidates[fixed], parts[fixed], count))
        if (pinned[:, 0] > 1e-9 * pinned[:, -1] + 1e-9).all():  # the usual case: the fixed points stop them all
            return None
        sizes, blends = np.linalg.eigh(_sums(candidates, candidates, parts, count))
        real = sizes > 1e-14 * sizes[:, -1:]  # a turn about the line that all points lie on moves nothing
        scale = np.sqrt(sizes[:, -1:] / np.where(real, sizes, 1.0)) * real
        candidates = _mixed(candidates, blends * scale[:, None, :], parts)
        starts = design.matrix.indptr[:-1].clip(max=design.matrix.nnz - 1)
        seen = np.concatenate([design.strain(candidates), candidates[fixed]])
        seen_parts = np.concatenate([parts[design.matrix.indices[starts]], parts[fixed]])
        energy = _sums(seen, seen, seen_parts, count)
        energy += ~real[:, None] * np.eye(real.shape[1])
        energies, blends = np.linalg.eigh(energy)
        unseen = energies < 1e-13 + 1e-15 * energies[:, -1:]
        defects = unseen.sum(axis=1)
        if not defects.any():
            return None
        motions = _mixed(candidates, (blends * unseen[:, None, :])[:, :, : defects.max()], parts)
        motions[fixed] = 0
        return cls(motions, marked & ~fixed, parts, defects)

    @property
    def defect(self) -> int:
        return int(self.defects.sum())

    def holds(self) -> Bools:
        """As many unknowns as the defect, far apart, whose holding removes it."""
        held = np.zeros(len(self.parts), bool)
        rest = self.motions.copy()
        last = np.cumsum(np.bincount(self.parts, minlength=len(self.defects))) - 1
        for step in range(rest.shape[1]):
            size = norms(rest)
            chosen = np.argsort(self.parts + size / (2 * size.max()))[last]
            held[chosen[self.defects > step]] = True
            unit = (rest[chosen] / np.maximum(size[chosen], 1e-300)[:, None])[self.parts]
            rest -= unit * np.einsum("ij,ij->i", rest, unit)[:, None]
        return held

    @cached_property
    def gauge(self) -> Floats:
        """K (unknowns, motions), zero off the marked unknowns, with KᵀG = I in each part."""
        marked = self.motions * self.marked[:, None]
        gram = self.sums(marked, self.motions)
        size = np.trace(gram, axis1=1, axis2=2).clip(min=min(self.marked.max(), 1.0) or 1.0)
        spare = np.arange(gram.shape[1]) >= self.defects[:, None]
        gram += (spare * size[:, None])[:, None] * np.eye(gram.shape[1])
        loose = np.linalg.eigvalsh(gram)[:, 0] < 1e-13 * size
        if loose.any():
            raise UnsolvableError(
                f"the points marked as the datum are too few, or in line, to remove a defect of "
                f"{self.defects[loose][0]}; mark more of them, or none"
            )
        return self.mixed(marked, np.linalg.inv(gram))

    def sums(self, left: Floats, right: Floats) -> Floats:
        return _sums(left, right, self.parts, len(self.defects))

    def mixed(self, columns: Floats, mixes: Floats) -> Floats:
        return _mixed(columns, mixes, self.parts)

    def drift(self, x: Floats) -> Floats:
        """G Kᵀx: the motion as a whole that x (unknowns, k) contains."""
        return self.mixed(self.motions, self.sums(self.gauge, x))

    def unbalanced(self, loads: Floats) -> Floats:
        """K Gᵀf: the forces on the marked unknowns that have the resultant of the loads."""
        return self.mixed(self.gauge, self.sums(self.motions, loads))

    def steadied(self, modes: Floats, design: DesignMatrix, points: Ints) -> Floats:
        """Mechanisms (modes, unknowns) as seen from the largest rigid body, so that only their own points move."""
        modes = modes.T.copy()
        random = np.random.default_rng(1962)
        blend = modes @ random.standard_normal(modes.shape[1])
        noise = 1e-7 * np.abs(blend).max()
        order = np.argsort(self.parts, kind="stable")
        bounds = np.searchsorted(self.parts[order], np.arange(len(self.defects) + 1))
        by_unknown = design.matrix.tocsc()
        for part in np.unique(self.parts[(np.abs(blend) > noise) & (self.defects[self.parts] > 0)]):
            mine = order[bounds[part] : bounds[part + 1]]
            point = np.unique(points[mine], return_inverse=True)[1]
            motions, best, most = self.motions[mine], mine[:0], 0
            for trial in range(36):
                seed = [random.choice(mine)]
                for _ in range(1 + trial % 3):  # a short walk along the rows mostly stays on one body
                    if len(rows := _entries(by_unknown, random.choice(seed))):
                        seed += _entries(design.matrix, random.choice(rows)).tolist()
                fit = np.linalg.lstsq(self.motions[seed], blend[seed])[0]
                still = np.bincount(point, np.abs(blend[mine] - motions @ fit) > noise) == 0
                if still.sum() > most:
                    best, most = mine[still[point]], still.sum()
                if 2 * most > len(still) + 3:
                    break
            if most:
                modes[mine] -= motions @ np.linalg.lstsq(self.motions[best], modes[best])[0]
        return modes.T


def _entries(matrix: Sparse, line: int) -> Ints:
    return np.asarray(matrix.indices[matrix.indptr[line] : matrix.indptr[line + 1]])
