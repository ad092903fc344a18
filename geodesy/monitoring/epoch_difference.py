"""The change from one epoch to another, with its full covariance between the candidates and all points."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodesy.monitoring.epochs import Epoch
from normal.common.arrays import Bools, Floats, Ints
from normal.propagation import disagreement

VAGUE = 1e10  # times the usual variance: what is assumed of a motion as a whole that a group cannot tell


class Side(NamedTuple):
    epoch: Epoch
    variance: float  # times the a priori one
    columns: Floats  # (unknowns, 3 · candidates) of the covariance

    @classmethod
    def of(cls, epoch: Epoch, variance: float, candidates: Ints) -> "Side":
        result, used = epoch.result, np.flatnonzero(epoch.seen[candidates])
        picks = np.zeros((len(result._solution.x), len(used)))
        picks[epoch.unknowns[candidates].ravel()[used], np.arange(len(used))] = variance * result.network.sigma0**2
        columns = np.zeros((len(picks), 3 * len(candidates)))
        columns[:, used] = result._factor.estimate(picks)
        return cls(epoch, variance, columns)


class Verdicts(NamedTuple):
    """How each point moved against a group, as the others in it predict."""

    squares: Floats  # (points,) in standard deviations
    errors: Floats  # (points, 3)
    covariances: Floats  # (points, 3, 3)
    group: float  # the same square for the group as a whole


class Gauge(NamedTuple):
    """The S-transformation to a group's datum: a function f of the shifts becomes f − (f·motions)·`weights`ᵀ."""

    weights: Floats  # (points, 3, defect)
    pulls: Floats  # the covariance times the weights

    def covariances(self, raw: Floats, motions: Floats, pulls: Floats) -> Floats:
        """(n, k, k) of k functions each, from their `raw` ones and their values (n, k, defect) on those two."""
        half = pulls - motions @ np.einsum("pai,paj->ij", self.weights, self.pulls) / 2
        return np.asarray(raw - motions @ half.mT - half @ motions.mT)


class Change:
    """An axis that either epoch lacks stands in as one that did not move, and that is independent of all others."""

    def __init__(self, before: Side, after: Side, motions: Floats, candidates: Ints) -> None:
        self.sides, self.candidates = (before, after), candidates
        self.seen = seen = before.epoch.seen & after.epoch.seen
        self.dimensions: Ints = seen.sum(axis=1)
        self.differences, self.motions = (after.epoch.offsets - before.epoch.offsets) * seen, motions * seen[..., None]
        self.blocks = np.sum([side.variance * side.epoch.blocks for side in self.sides], axis=0) * self.both
        self.usual = float(np.einsum("pii->", self.blocks)) / max(int(seen.sum()), 1) or 1.0

    @property
    def both(self) -> Bools:
        return self.seen[:, None] & self.seen[:, :, None]

    def moving(self, motions: Floats) -> "Change":
        """The same, with other motions as a whole."""
        return Change(*self.sides, motions, self.candidates)

    def _cross(self, points: Ints) -> Floats:
        """(points, 3, 3 · candidates + defect): the covariances with the candidates, then the motions."""
        seen, count, (one, two) = self.seen[points], 3 * len(self.candidates), self.sides
        cross = np.zeros((*seen.shape, count + self.motions.shape[2]))
        both = one.columns[one.epoch.unknowns[points][seen]] + two.columns[two.epoch.unknowns[points][seen]]
        cross[seen, :count], cross[..., count:] = (
            both * self.seen[self.candidates].ravel(),
            self.usual * self.motions[points],
        )
        return cross

    @cached_property
    def _own(self) -> Floats:
        return self._cross(self.candidates)

    @cached_property
    def _bordered(self) -> Floats:
        count, defect = 3 * len(self.candidates), self.motions.shape[2]
        upper = self._own.reshape(count, -1)
        matrix = np.r_[upper, np.c_[upper[:, count:].T, np.zeros((defect, defect))]]
        spare = np.r_[~self.seen[self.candidates].ravel(), np.full(defect, -1 / VAGUE)]
        return np.asarray(matrix + self.usual * np.diag(spare))

    def _predicted(self, groups: Ints, points: Ints, cross: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """From (groups, members) of the candidates: errors and covariances at points; the inverses, their loads."""
        count, defect = 3 * len(self.candidates), self.motions.shape[2]
        border = np.broadcast_to(count + np.arange(defect), (len(groups), defect))
        cells = np.c_[(3 * groups[..., None] + np.arange(3)).reshape(len(groups), -1), border]
        inverses = np.linalg.inv(self._bordered[cells[:, :, None], cells[:, None]])
        given = np.r_[self.differences[self.candidates].ravel(), np.zeros(defect)][cells]
        loads = np.einsum("gij,gj->gi", inverses, given)
        links = np.moveaxis(np.asarray(cross.take(cells, axis=2)), 2, 0)
        passed = (links.reshape(len(groups), -1, cells.shape[1]) @ inverses).reshape(links.shape)
        covariances = self.blocks[points] - passed @ links.mT + self.usual * ~self.seen[points, None] * np.eye(3)
        return self.differences[points] - np.einsum("gpai,gi->gpa", links, loads), covariances, inverses, loads

    def against(self, group: Bools, everywhere: bool = False) -> Verdicts:
        """For the candidates, or for all points. `group` is a mask of the candidates."""
        members, points = np.flatnonzero(group), np.arange(len(self.seen)) if everywhere else self.candidates
        found = self._predicted(members[None], points, self._cross(points) if everywhere else self._own)
        errors, covariances, inverse, loads = (part[0] for part in found)
        count, at = len(members), self.candidates[members] if everywhere else members
        weights = np.einsum("iaib->iab", inverse[: 3 * count, : 3 * count].reshape(count, 3, count, 3))
        covariances[at], loads = np.linalg.inv(weights + np.eye(3) / (VAGUE * self.usual)), loads[: 3 * count]
        errors[at] = np.einsum("pab,pb->pa", covariances[at], loads.reshape(count, 3))
        whole = float(loads @ self.differences[self.candidates[members]].ravel())
        return Verdicts(_squares(errors, covariances), errors, covariances, whole)

    def last_motion(self, group: Bools) -> tuple[float, float]:
        """How much of the last of the motions the group made, and the standard deviation of that."""
        _, _, inverses, loads = self._predicted(np.flatnonzero(group)[None], self.candidates, self._own)
        return self.usual * float(loads[0, -1]), self.usual * abs(float(inverses[0, -1, -1])) ** 0.5

    def consensus(self, seeds: Ints) -> tuple[Floats, Floats]:
        """(seeds, candidates) the squares against each seed, and the logarithm of their vagueness."""
        errors, covariances, _, loads = self._predicted(seeds, self.candidates, self._own)
        members = np.arange(len(seeds))[:, None], seeds
        covariances[members] = self.blocks[self.candidates[seeds]] + self.usual * np.eye(3)
        squares, given = _squares(errors, covariances), self.differences[self.candidates[seeds]].reshape(len(seeds), -1)
        squares[members] = (np.einsum("gi,gi->g", given, loads[:, : given.shape[1]]) / seeds.shape[1])[:, None]
        return squares, np.linalg.slogdet(covariances)[1]

    def dof(self, points: Ints | Bools) -> int:
        """Of the congruence of these points."""
        return int(self.dimensions[points].sum()) - self.rank(points)

    def rank(self, points: Ints | Bools) -> int:
        """How many of the motions as a whole they hold."""
        motions = self.motions[points][self.seen[points]]
        return int(np.linalg.matrix_rank(motions, 1e-3)) if motions.size else 0

    def whole(self) -> float:
        """The square of all shared points' change, from one sparse factor of both epochs together."""
        one, two = sorted(self.sides, key=lambda side: side.epoch.result.defect)
        results = one.epoch.result, two.epoch.result
        maps = [result._solution.equations.positions for result in results]
        positions = None if maps[0] is None or maps[1] is None else np.r_[maps[0][:, :2], maps[1][:, :2]]
        return disagreement(
            (results[0]._factor, results[1]._factor),
            (one.variance * results[0].network.sigma0 ** 2, two.variance * results[1].network.sigma0 ** 2),
            (one.epoch.unknowns[self.seen], two.epoch.unknowns[self.seen]),
            self.differences[self.seen],
            positions,
        )

    def weights(self, points: Bools) -> Floats:
        """(points, 3, defect) whose product with any shifts is the motion that fits these points best."""
        marked = self.motions * points[:, None, None]
        return np.asarray(marked @ np.linalg.pinv(np.einsum("pai,paj->ij", marked, marked), 1e-10))

    def drift(self, points: Bools) -> Floats:
        """(points, 3) the motion as a whole that these points made."""
        return np.asarray(self.motions @ np.einsum("pai,pa->i", self.weights(points), self.differences))

    def gauge(self, points: Bools) -> Gauge:
        weights = self.weights(points)
        pulls = np.sum([side.variance * side.epoch.times(weights) for side in self.sides], axis=0)
        return Gauge(weights, pulls * self.seen[..., None])


def _squares(errors: Floats, covariances: Floats) -> Floats:
    pulls = np.linalg.solve(covariances, errors[..., None])[..., 0]
    return np.asarray(np.abs(np.einsum("...a,...a->...", errors, pulls)))
