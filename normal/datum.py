"""The datum of a free model: its rigid-body motions, and the S-transformation that removes them.

A model without enough fixed points has motions G that change no row of the design matrix: A G = 0. `Factor` solves it
with a few unknowns held, and then uses `Datum` to move the solution so that the sum of squares of the *marked* unknowns
is least.

A model may consist of several separate *parts*, and `parts` gives the part of each point or unknown. The parts share
columns: column j holds the j-th motion of every part, so that thousands of parts cost what one does.

The *strain* of a motion x is A x. A part's *defect* is the number of its motions, and the *gauge* K measures how much
of each motion a solution contains, as Kᵀx.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, Sparse, norms
from normal.common.errors import UnsolvableError
from normal.equations import DesignMatrix

# Eigenvalues of Gram matrices of motions, whose entries are of the order of one.
HELD = 1e-9  # at the fixed unknowns; a larger one shows that the motion is held
NO_MOTION = 1e-14  # relative; a combination of the candidates with less moves nothing
UNSTRAINED = 1e-13  # of the rows' strains; a smaller one belongs to a rigid-body motion,
ROUNDING = 1e-15  # and so does one below this share of the largest
TOO_FEW_MARKS = 1e-13  # relative, at the marked unknowns; with less they cannot define the datum

AT_REST = 1e-7  # of the largest motion in a mechanism; a point that moves less is at rest
BODY_TRIALS = 36  # random attempts at finding the largest rigid body of a mechanism


def rigid_motions(coordinates: Floats, parts: Ints, stretch: bool = False) -> tuple[Floats, Floats]:
    """Return the candidate motions (points, dim, motions) of each part, and the radius (points,) of each point's part.

    The motions are the shifts, then the rotations starting with that from x to y, and with `stretch` the changes of
    scale of (x, y) and of z. Rotations and scales are about the part's centroid, and are divided by its radius so that
    all are of the order of one. A coordinate that is NaN counts as lying at the centroid.
    """
    count, dim = coordinates.shape
    known = np.isfinite(coordinates)
    arms = np.zeros((count, dim))
    for arm, axis, is_known in zip(arms.T, np.nan_to_num(coordinates).T, known.T, strict=True):
        centroids = np.bincount(parts, axis) / np.bincount(parts, is_known).clip(min=1)
        arm[:] = is_known * (axis - centroids[parts])
    radius = np.sqrt(np.bincount(parts, norms(arms) ** 2) / np.bincount(parts).clip(min=1))[parts]
    radius[radius == 0] = 1
    arms /= radius[:, None]
    motions = [np.broadcast_to(axis, (count, dim)) for axis in np.eye(dim)]
    for a, b in combinations(range(dim), 2):
        motions.append(np.zeros((count, dim)))
        motions[-1][:, a] = -arms[:, b]
        motions[-1][:, b] = arms[:, a]
    if stretch:
        scaled_axes = np.array([[1, 1, 0], [0, 0, 1]])[: dim - 1, :dim]  # (x, y) together, and in space z by itself
        motions += [arms * along for along in scaled_axes]
    return np.stack(motions, axis=2), radius


def floating_points(parts: Ints, used: Bools, fixed: Bools, marked: Bools) -> Bools:
    """Mark the points that lie in a part which may take a datum of its own. All arrays are (points,).

    If any point is marked, those are the parts with a mark. Otherwise a loose part is more likely a mistake than a
    wish, and must show as a mechanism. So only a model in one piece floats, or, if nothing is fixed, each piece that
    has more than two points.
    """
    if (marked & used).any():
        return (np.bincount(parts, marked & used) > 0)[parts]
    sizes = np.bincount(parts, used)
    if not fixed.any():
        return np.asarray(((sizes > 2) | (np.count_nonzero(sizes) == 1))[parts])
    is_one_piece = np.ptp(parts[used | fixed]) == 0
    has_single_free_point = (used & ~fixed).sum() == 1  # which is more likely to lack an observation than a datum
    return np.full(len(parts), is_one_piece and not has_single_free_point)


def _part_products(left: Floats, right: Floats, parts: Ints, count: int) -> Floats:
    """Return leftᵀ right (parts, i, j), summed over the rows of each part, for columns (rows, i) and (rows, j)."""
    if count == 1:
        return (left.T @ right)[None]
    sums = np.zeros((count, left.shape[1], right.shape[1]))
    for i, j in np.ndindex(sums.shape[1:]):
        sums[:, i, j] = np.bincount(parts, left[:, i] * right[:, j], count)
    return sums


def _combine_columns(columns: Floats, coefficients: Floats, parts: Ints) -> Floats:
    """Multiply each row of columns (rows, i) by the matrix of its part among `coefficients` (parts, i, j)."""
    if len(coefficients) == 1:
        return np.asarray(columns @ coefficients[0])
    return sum((columns[:, i, None] * coefficients[parts, i] for i in range(columns.shape[1])), np.zeros(1))


@dataclass(frozen=True, eq=False)
class Datum:
    """The rigid-body motions G of a free model, and the marked unknowns whose sum of squares is to be least."""

    motions: Floats  # (unknowns, most motions of any part); a part with fewer has columns of zeros
    marked: Bools | Floats  # (unknowns,), or their weights in that sum
    parts: Ints  # (unknowns,)
    defects: Ints  # (parts,) the number of motions of each

    @classmethod
    def find(cls, design: DesignMatrix, candidates: Floats, fixed: Bools, marked: Bools, parts: Ints) -> Self | None:
        """Return the datum of those combinations of the candidate motions that strain no row and move nothing fixed.

        `candidates` is (unknowns, k), and the other arrays are (unknowns,). The result is None if the model has no
        defect.
        """
        count = int(parts.max()) + 1
        at_fixed = np.linalg.eigvalsh(_part_products(candidates[fixed], candidates[fixed], parts[fixed], count))
        if (at_fixed[:, 0] > HELD * at_fixed[:, -1] + HELD).all():  # the usual case: the fixed points stop them all
            return None
        # Make the candidates orthogonal and of one size within each part.
        sizes, vectors = np.linalg.eigh(_part_products(candidates, candidates, parts, count))
        moves = sizes > NO_MOTION * sizes[:, -1:]  # a turn about the line that all points lie on moves nothing
        scale = np.sqrt(sizes[:, -1:] / np.where(moves, sizes, 1.0)) * moves
        candidates = _combine_columns(candidates, vectors * scale[:, None, :], parts)
        # A row belongs to the part of its first unknown. A fixed unknown counts as a further row.
        starts = design.matrix.indptr[:-1].clip(max=design.matrix.nnz - 1)
        strains = np.concatenate([design.strain(candidates), candidates[fixed]])
        strain_parts = np.concatenate([parts[design.matrix.indices[starts]], parts[fixed]])
        energy = _part_products(strains, strains, strain_parts, count)
        # A combination that moves nothing must not pass for a free motion.
        energy += ~moves[:, None] * np.eye(moves.shape[1])
        energies, vectors = np.linalg.eigh(energy)
        is_free = energies < UNSTRAINED + ROUNDING * energies[:, -1:]
        defects = is_free.sum(axis=1)
        if not defects.any():
            return None
        # The energies ascend, so each part's free motions come first. Its other columns become zero.
        motions = _combine_columns(candidates, (vectors * is_free[:, None, :])[:, :, : defects.max()], parts)
        motions[fixed] = 0
        return cls(motions, marked & ~fixed, parts, defects)

    @property
    def defect(self) -> int:
        """The datum defect: the number of motions of all parts together."""
        return int(self.defects.sum())

    def holds(self) -> Bools:
        """Mark as many unknowns (unknowns,) as the defect, far apart, whose holding removes it.

        It is Gram–Schmidt with pivoting on the rows of G, in all parts at once.
        """
        held = np.zeros(len(self.parts), bool)
        remaining = self.motions.copy()
        last = np.cumsum(np.bincount(self.parts, minlength=len(self.defects))) - 1
        for step in range(remaining.shape[1]):
            size = norms(remaining)
            # The key is the part plus a fraction that grows with the size, so it sorts by part and then by size. The
            # last unknown of each part is then the one that moves most.
            chosen = np.argsort(self.parts + size / (2 * size.max()))[last]
            held[chosen[self.defects > step]] = True
            unit = (remaining[chosen] / np.maximum(size[chosen], 1e-300)[:, None])[self.parts]
            remaining -= unit * np.einsum("ij,ij->i", remaining, unit)[:, None]
        return held

    @cached_property
    def gauge(self) -> Floats:
        """K (unknowns, motions), which measures rigid-body motion: zero off the marked unknowns, with KᵀG = I."""
        marked = self.motions * self.marked[:, None]
        gram = self.sums(marked, self.motions)
        # A part with fewer motions has columns of zeros, which get a diagonal entry so that the matrix has an inverse.
        size = np.trace(gram, axis1=1, axis2=2).clip(min=min(self.marked.max(), 1.0) or 1.0)
        is_padding = np.arange(gram.shape[1]) >= self.defects[:, None]
        gram += (is_padding * size[:, None])[:, None] * np.eye(gram.shape[1])
        undefined = np.linalg.eigvalsh(gram)[:, 0] < TOO_FEW_MARKS * size
        if undefined.any():
            raise UnsolvableError(
                f"the points marked as the datum are too few, or in line, to remove a defect of "
                f"{self.defects[undefined][0]}; mark more of them, or none"
            )
        return self.combine_columns(marked, np.linalg.inv(gram))

    def sums(self, left: Floats, right: Floats) -> Floats:
        """Return leftᵀ right (parts, i, j) for columns (unknowns, i) and (unknowns, j), part by part."""
        return _part_products(left, right, self.parts, len(self.defects))

    def combine_columns(self, columns: Floats, coefficients: Floats) -> Floats:
        """Combine columns (unknowns, i) with each part's own coefficients (parts, i, j)."""
        return _combine_columns(columns, coefficients, self.parts)

    def drift(self, x: Floats) -> Floats:
        """Return G Kᵀx, the rigid-body motion that x (unknowns, k) contains. Subtracting it is the S-transformation."""
        return self.combine_columns(self.motions, self.sums(self.gauge, x))

    def resultant_forces(self, loads: Floats) -> Floats:
        """Return K Gᵀf, the forces on the marked unknowns that have the resultant of the loads f (unknowns, k)."""
        return self.combine_columns(self.gauge, self.sums(self.motions, loads))

    def relative_to_largest_body(self, modes: Floats, design: DesignMatrix, points: Ints) -> Floats:
        """Return mechanisms (modes, unknowns) as seen from the largest rigid body, so that only the loose points move.

        `points` (unknowns,) is the point of each unknown. The body is found by random sampling (RANSAC): a rigid-body
        motion is fitted to a few neighbouring unknowns in a random mixture of the modes, and the points that follow it
        are counted.
        """
        modes = modes.T.copy()
        random = np.random.default_rng(1962)
        mixture = modes @ random.standard_normal(modes.shape[1])
        noise = AT_REST * np.abs(mixture).max()
        order = np.argsort(self.parts, kind="stable")
        bounds = np.searchsorted(self.parts[order], np.arange(len(self.defects) + 1))
        by_unknown = design.matrix.tocsc()
        for part in np.unique(self.parts[(np.abs(mixture) > noise) & (self.defects[self.parts] > 0)]):
            unknowns = order[bounds[part] : bounds[part + 1]]
            point = np.unique(points[unknowns], return_inverse=True)[1]
            motions = self.motions[unknowns]
            best = unknowns[:0]
            best_count = 0
            for trial in range(BODY_TRIALS):
                seed = [random.choice(unknowns)]
                for _ in range(1 + trial % 3):  # a short walk along the rows mostly stays on one body
                    rows = _entries(by_unknown, random.choice(seed))
                    if len(rows):
                        seed += _entries(design.matrix, random.choice(rows)).tolist()
                fit = np.linalg.lstsq(self.motions[seed], mixture[seed])[0]
                at_rest = np.bincount(point, np.abs(mixture[unknowns] - motions @ fit) > noise) == 0
                if at_rest.sum() > best_count:
                    best = unknowns[at_rest[point]]
                    best_count = at_rest.sum()
                if 2 * best_count > len(at_rest) + 3:  # a clear majority, so no other body can be larger
                    break
            if best_count:
                modes[unknowns] -= motions @ np.linalg.lstsq(self.motions[best], modes[best])[0]
        return modes.T


def _entries(matrix: Sparse, line: int) -> Ints:
    """Return the indices that are stored in one row of a CSR matrix, or one column of a CSC matrix."""
    return np.asarray(matrix.indices[matrix.indptr[line] : matrix.indptr[line + 1]])
