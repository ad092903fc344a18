"""The difference d of the coordinates between two epochs, its covariance C, and the tests of points against a group.

Both epochs are free networks, so d includes an unknown motion of the whole, G·t. A group of candidates that is taken as
stable determines t, and through C it also predicts the measuring errors at every other point. That is least-squares
prediction with the bordered matrix [[C, G], [Gᵀ, 0]] of the group. A point is tested by how far it lies from its
prediction. C is held in full only between the candidates and all points, never between all points.

Arrays by point have three axes. An axis that either epoch lacks stands in as one that did not move, and that is
independent of all others.

The *candidates* are the points among which the stable group is sought. A *square* is the quadratic form of a test, in
units of its variance.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geodesy.monitoring.campaign import Epoch
from normal.common.arrays import Bools, Floats, Ints
from normal.propagation import disagreement

UNKNOWN_VARIANCE = 1e10  # times the typical one: what is assumed of a motion that a group does not determine
RANK_TOLERANCE = 1e-3  # G has entries of about 1; points at which a motion is smaller than this cannot determine it


class EpochCovariance(NamedTuple):
    """One epoch, with the columns of its covariance matrix that belong to the candidates."""

    epoch: Epoch
    variance_factor: float  # that multiplies its a priori covariances
    columns: Floats  # (its unknowns, 3 · candidates)

    @classmethod
    def of(cls, epoch: Epoch, variance_factor: float, candidates: Ints) -> Self:
        """Solve for one column for each observed coordinate of the candidates."""
        observed = np.flatnonzero(epoch.observed[candidates])
        right_sides = np.zeros((epoch.equations.size, len(observed)))
        unknowns = epoch.unknowns[candidates].ravel()[observed]
        right_sides[unknowns, np.arange(len(observed))] = variance_factor * epoch.result.network.sigma0**2
        columns = np.zeros((len(right_sides), 3 * len(candidates)))
        columns[:, observed] = epoch.result.factor.estimate(right_sides)
        return cls(epoch, variance_factor, columns)


class PointTests(NamedTuple):
    """How each point moved against a group. A member is tested against the other members."""

    squares: Floats  # (points,) shiftᵀ·covariance⁻¹·shift
    shifts: Floats  # (points, 3) the difference less its prediction
    covariances: Floats  # (points, 3, 3) of those
    group_square: float  # the square of the congruence test of the group itself


class STransformation(NamedTuple):
    """The change to the datum of a group: the shifts d become d − G·Wᵀd."""

    weights: Floats  # W, (points, 3, defect)
    covariance_times_weights: Floats  # C·W, in the same shape

    def covariances(self, raw: Floats, on_motions: Floats, on_covariance: Floats) -> Floats:
        """(n, k, k) in this datum, for n sets of k functions F of the shifts.

        `raw` is F·C·Fᵀ. `on_motions` is F·G and `on_covariance` is F·C·W, both (n, k, defect).
        """
        of_datum = np.einsum("pai,paj->ij", self.weights, self.covariance_times_weights)
        # (F − FG·Wᵀ)·C·(F − FG·Wᵀ)ᵀ, with the term in WᵀCW shared between the two cross terms.
        half = on_covariance - on_motions @ of_datum / 2
        return np.asarray(raw - on_motions @ half.mT - half @ on_motions.mT)


class _Prediction(NamedTuple):
    """What each of several groups predicts. Its *cells* are its rows of the bordered matrix: members, then motions."""

    shifts: Floats  # (groups, points, 3) the difference less its prediction
    covariances: Floats  # (groups, points, 3, 3) of those
    inverses: Floats  # (groups, cells, cells) of the group's bordered matrix
    solutions: Floats  # (groups, cells): its inverse times the members' differences; the last `defect` entries give t


class EpochDifference:
    """From one epoch to another. `motions` is G, (points, 3, defect), and `candidates` are rows of the points."""

    def __init__(self, before: EpochCovariance, after: EpochCovariance, motions: Floats, candidates: Ints) -> None:
        self.sides = before, after
        self.candidates = candidates
        self.observed = before.epoch.observed & after.epoch.observed  # (points, 3) in both
        self.dimensions: Ints = self.observed.sum(axis=1)
        self.differences = (after.epoch.offsets - before.epoch.offsets) * self.observed
        self.all_motions = motions
        self.motions = motions * self.observed[..., None]  # at the coordinates that both have
        summed = np.sum([side.variance_factor * side.epoch.covariances for side in self.sides], axis=0)
        self.covariances = summed * self.observed_blocks  # (points, 3, 3)
        mean_variance = float(np.einsum("pii->", self.covariances)) / max(int(self.observed.sum()), 1)
        self.typical_variance = mean_variance or 1.0  # it scales G and the stand-ins, to keep the matrices balanced

    @property
    def observed_blocks(self) -> Bools:
        """(points, 3, 3) the entries of each point's covariance that both epochs have."""
        return self.observed[:, None] & self.observed[:, :, None]

    @property
    def defect(self) -> int:
        return int(self.motions.shape[2])

    def with_motions(self, motions: Floats) -> "EpochDifference":
        return EpochDifference(*self.sides, motions, self.candidates)

    def _border_rows(self, points: Ints) -> Floats:
        """(points, 3, 3 · candidates + defect) the rows of [C, G] at these points."""
        observed = self.observed[points]
        width = 3 * len(self.candidates)
        before, after = (side.columns[side.epoch.unknowns[points][observed]] for side in self.sides)
        rows = np.zeros((*observed.shape, width + self.defect))
        rows[observed, :width] = (before + after) * self.observed[self.candidates].ravel()
        rows[..., width:] = self.typical_variance * self.motions[points]
        return rows

    @cached_property
    def _candidate_rows(self) -> Floats:
        return self._border_rows(self.candidates)

    @cached_property
    def _bordered(self) -> Floats:
        """[[C, G], [Gᵀ, 0]] of all candidates.

        Its last block is not quite zero, so that any group's part is regular.
        """
        width = 3 * len(self.candidates)
        upper = self._candidate_rows.reshape(width, -1)
        matrix = np.r_[upper, np.c_[upper[:, width:].T, np.zeros((self.defect, self.defect))]]
        diagonal = np.r_[~self.observed[self.candidates].ravel(), np.full(self.defect, -1 / UNKNOWN_VARIANCE)]
        return np.asarray(matrix + self.typical_variance * np.diag(diagonal))

    def _predict(self, groups: Ints, points: Ints, border_rows: Floats) -> _Prediction:
        """`groups` is (groups, members), as positions among the candidates. `border_rows` are those of the `points`."""
        member_cells = (3 * groups[..., None] + np.arange(3)).reshape(len(groups), -1)
        motion_cells = np.broadcast_to(3 * len(self.candidates) + np.arange(self.defect), (len(groups), self.defect))
        cells = np.c_[member_cells, motion_cells]
        inverses = np.linalg.inv(self._bordered[cells[:, :, None], cells[:, None]])
        differences = np.r_[self.differences[self.candidates].ravel(), np.zeros(self.defect)][cells]
        solutions = np.einsum("gij,gj->gi", inverses, differences)
        links = np.moveaxis(np.asarray(border_rows.take(cells, axis=2)), 2, 0)  # (groups, points, 3, cells)
        gains = (links.reshape(len(groups), -1, cells.shape[1]) @ inverses).reshape(links.shape)
        stand_ins = self.typical_variance * ~self.observed[points, None] * np.eye(3)
        return _Prediction(
            shifts=self.differences[points] - np.einsum("gpai,gi->gpa", links, solutions),
            covariances=self.covariances[points] - gains @ links.mT + stand_ins,
            inverses=inverses,
            solutions=solutions,
        )

    def test_against(self, group: Bools, all_points: bool = False) -> PointTests:
        """Test the candidates, or all points. `group` is a mask of the candidates."""
        members = np.flatnonzero(group)
        if all_points:
            points = np.arange(len(self.observed))
            member_rows = self.candidates[members]
            prediction = self._predict(members[None], points, self._border_rows(points))
        else:
            member_rows = members
            prediction = self._predict(members[None], self.candidates, self._candidate_rows)
        shifts, covariances, inverse, solution = (part[0] for part in prediction)
        # Leaving one member out needs no new inverse: its weight against the others is its own block of this one.
        count = len(members)
        weights = np.einsum("iaib->iab", inverse[: 3 * count, : 3 * count].reshape(count, 3, count, 3))
        covariances[member_rows] = np.linalg.inv(weights + np.eye(3) / (UNKNOWN_VARIANCE * self.typical_variance))
        weighted = solution[: 3 * count]
        shifts[member_rows] = np.einsum("pab,pb->pa", covariances[member_rows], weighted.reshape(count, 3))
        group_square = float(weighted @ self.differences[self.candidates[members]].ravel())
        return PointTests(_squares(shifts, covariances), shifts, covariances, group_square)

    def estimate_last_motion(self, group: Bools) -> tuple[float, float]:
        """The last entry of t for this group, and its standard deviation.

        A caller appends a motion to G, such as a change of scale, to have it estimated here.
        """
        prediction = self._predict(np.flatnonzero(group)[None], self.candidates, self._candidate_rows)
        size = float(prediction.solutions[0, -1])
        sigma = abs(float(prediction.inverses[0, -1, -1])) ** 0.5
        return self.typical_variance * size, self.typical_variance * sigma

    def test_against_seeds(self, seeds: Ints) -> tuple[Floats, Floats]:
        """(seeds, candidates) the squares against each of many small groups, and the covariances' log determinants.

        A seed's own members share the square of the seed as a whole.
        """
        shifts, covariances, _, solutions = self._predict(seeds, self.candidates, self._candidate_rows)
        members = np.arange(len(seeds))[:, None], seeds
        # A member predicts itself with no variance, so it gets a regular stand-in; its square is replaced below.
        covariances[members] = self.covariances[self.candidates[seeds]] + self.typical_variance * np.eye(3)
        squares = _squares(shifts, covariances)
        differences = self.differences[self.candidates[seeds]].reshape(len(seeds), -1)
        seed_squares = np.einsum("gi,gi->g", differences, solutions[:, : differences.shape[1]])
        squares[members] = (seed_squares / seeds.shape[1])[:, None]
        return squares, np.linalg.slogdet(covariances)[1]

    def dof(self, points: Ints | Bools) -> int:
        """The degrees of freedom of the congruence test of these points."""
        return int(self.dimensions[points].sum()) - self.rank(points)

    def rank(self, points: Ints | Bools) -> int:
        """How many of the motions these points hold."""
        motions = self.motions[points][self.observed[points]]
        return int(np.linalg.matrix_rank(motions, RANK_TOLERANCE)) if motions.size else 0

    def global_square(self) -> float:
        """The square of the congruence test of all common points, from one sparse factor of both epochs together."""
        first, second = sorted(self.sides, key=lambda side: side.epoch.result.defect)  # the larger datum defect last
        # Plane coordinates only help to order the unknowns of the joint factor; a levelling network has none.
        first_map, second_map = first.epoch.equations.ordering_coordinates, second.epoch.equations.ordering_coordinates
        first_result, second_result = first.epoch.result, second.epoch.result
        return disagreement(
            (first_result.factor, second_result.factor),
            (
                first.variance_factor * first_result.network.sigma0**2,
                second.variance_factor * second_result.network.sigma0**2,
            ),
            (first.epoch.unknowns[self.observed], second.epoch.unknowns[self.observed]),
            self.differences[self.observed],
            None if first_map is None or second_map is None else np.r_[first_map[:, :2], second_map[:, :2]],
        )

    def _datum_weights(self, points: Bools) -> Floats:
        """W (points, 3, defect), whose product with any shifts is the motion that fits these points best."""
        motions = self.motions * points[:, None, None]
        return np.asarray(motions @ np.linalg.pinv(np.einsum("pai,paj->ij", motions, motions), 1e-10))

    def motion_of(self, points: Bools) -> Floats:
        """(points, 3) the motion of the whole network that fits the differences at these points best."""
        return np.asarray(self.motions @ np.einsum("pai,pa->i", self._datum_weights(points), self.differences))

    def to_datum_of(self, points: Bools) -> STransformation:
        """The S-transformation into the datum in which these points move least."""
        weights = self._datum_weights(points)
        products = np.sum([side.variance_factor * side.epoch.covariance_times(weights) for side in self.sides], axis=0)
        return STransformation(weights, products * self.observed[..., None])


def _squares(shifts: Floats, covariances: Floats) -> Floats:
    weighted = np.linalg.solve(covariances, shifts[..., None])[..., 0]
    return np.asarray(np.abs(np.einsum("...a,...a->...", shifts, weighted)))
