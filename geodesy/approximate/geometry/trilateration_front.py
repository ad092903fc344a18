"""Grow a figure from distances alone, on a line, in the plane or in space.

The *front* is the points with enough distances to placed ones; that number is a point's *support*. In each *wave*, all
points of the front that have one sure position are placed together. When every one has two mirror positions, a single
point takes both, which is a *fork*. The *versions* of the figure then grow side by side, until further distances rule
some out. If there are too many, those are kept that fold the network least over itself. The *strength* of a position is
about the squared sine of the angle at which its circles or spheres cut, or −1 if their centres lie in one line. Sums of
squares are in units of the sigmas.

*Places* are coordinates in the search's own frame, with NaN for those not found yet.
"""

from dataclasses import replace

import numpy as np

from geodesy.approximate.geometry.mirrors import DISTINCT, Mirrors, is_plausible
from geodesy.approximate.geometry.refine import refine, sum_of_squares
from geodesy.approximate.geometry.spheres import SphereIntersection, intersect_spheres
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.working_frame import is_placed
from normal.common.arrays import Bools, Floats, Ints, norms, offsets, sorted_unique

STRONG = 0.05  # the strength of spheres that cut at 13°; a weaker point waits while there are others to place
MORE_ROOM = 5  # the factor by which one position must lie farther from its neighbours than the other, to be chosen so
ASTRAY = 3**2  # a point whose redundant distances miss by three sigmas on average calls for an adjustment
ADJUSTED_WAVES = 8  # the last waves, which are then adjusted together
RECENT_WAVES = 4  # a point that builds on these checks the last fork soonest
# These limits bound the time and the memory.
MAX_SPHERES = 12  # for one point
MAX_NEIGHBOURS = 32  # of a point with very many distances, in the search for folds
MAX_DEAD_ENDS = 6  # ambiguous points without a further distance; each doubles the versions and settles nothing
MAX_TRIALS = 500_000  # positions that are weighed for forks, before the search gives up
VERSION_BUDGET, MIN_VERSIONS, MAX_VERSIONS = 4000, 16, 256  # placed points in all versions together
ADJUSTING_BUDGET = 2000  # the same, when all versions must be adjusted


class TrilaterationFront:
    """The constructor grows from the placed points as far as the distances reach.

    In a frame of its own, the first mirror image is a free choice; `either_hand` then keeps just one.
    """

    def __init__(self, figure: Figure, places: Floats, *, either_hand: bool = False) -> None:
        self.versions = places[None].copy()  # (versions, points, dim), in the end the least folded first
        self.exhaustive = True  # no version was given up for want of room
        self.mirrors: Mirrors = {}  # of the points that were set aside
        self.placed = is_placed(places)
        self._figure = figure
        self._neighbours = figure.neighbours
        self._either_hand = either_hand
        count, self._dim = places.shape
        self._support = np.bincount(self._neighbours.of(np.flatnonzero(self.placed)).end, minlength=count)
        self._failed_support = np.full(count, self._dim - 1)  # with which a point cannot be placed
        self._tried_support = np.zeros(count, np.intp)  # with which it was last tried as an overdetermined point
        self._wave_of = np.zeros(count, np.intp)  # 0 for the given points
        self._variances = np.zeros(count)  # of each place, from the point's own spheres
        self._folding = np.zeros(1)  # (versions,) the sum of `_crowding` over each one's forks
        self._unit_variance = 1.0  # as far as the misclosures show it
        self._trials = self._wave = self._last_adjusted_wave = self._placed_at_full_adjustment = 0
        while len(front := np.flatnonzero(~self.placed & (self._support > self._failed_support))):
            self._advance(front)
        self._keep_versions(np.argsort(self._folding, kind="stable"))

    def _advance(self, front: Ints) -> None:
        """Place or give up some points of the front.

        Those with a distance to spare come first, since they are checked.
        """
        overdetermined = front[self._support[front] > np.maximum(self._dim, self._tried_support[front])]
        self._tried_support[overdetermined] = self._support[overdetermined]
        is_part_of_front = 0 < len(overdetermined) < len(front)  # the whole front is tried below
        if is_part_of_front and self._place_sure(overdetermined, *self._intersect(overdetermined)):
            return
        intersection, sigmas = self._intersect(front)
        fits = is_plausible(intersection.squares[0].min(axis=0), 0.0, self._unit_variance)
        hopeless = ((self._support[front] == self._dim) & ~fits) | (intersection.strength.max(axis=0) < 0)
        if hopeless.any():
            self._wait_for_more_support(front[hopeless])
        elif not self._place_sure(front, intersection, sigmas) and not self._set_aside(front, intersection, sigmas):
            self._fork(front, intersection, sigmas)

    def _wait_for_more_support(self, points: Ints) -> None:
        self._failed_support[points] = self._support[points]

    def _intersect(self, points: Ints) -> tuple[SphereIntersection, Floats]:
        """The positions (2, versions, points, dim) that the placed neighbours give, and each point's mean sigma."""
        lengths = self._neighbours.of(points, self.placed)
        support = self._support[points, None]
        slots = np.arange(min(MAX_SPHERES, int(support.max())))
        rows = offsets(support[:, 0])[:-1, None] + slots % support  # a point with fewer repeats some, without weight
        centres = self.versions[:, lengths.end[rows]]
        centres[..., -1] += lengths.height_offset[rows]
        weights = (slots < support) / (lengths.sigma[rows] ** 2 + self._variances[lengths.end[rows]])
        return intersect_spheres(centres, lengths.value[rows], weights), lengths.sigma[rows].mean(axis=1)

    def _is_ambiguous(self, intersection: SphereIntersection, sigmas: Floats) -> Bools:
        """(versions, points) where the second position is another one, and may be the true one."""
        distinct = norms(intersection.places[0] - intersection.places[1]) > DISTINCT * sigmas
        return distinct & is_plausible(
            intersection.squares[1], intersection.squares[0].min(axis=0), self._unit_variance
        )

    def _place_sure(self, points: Ints, intersection: SphereIntersection, sigmas: Floats) -> bool:
        """Place those of the points that have one strong position in every version. Says whether there were any."""
        strength = intersection.strength[intersection.squares[0].argmin(axis=0), np.arange(len(points))]
        ambiguous = self._is_ambiguous(intersection, sigmas)
        if not self.exhaustive and ambiguous.any():
            # A regular grid can fold along every row, which would take more versions than are allowed. So a point
            # with a redundant distance takes the position that lies clearly farther from the points nearby.
            room = self._room(points, intersection.places)
            intersection = intersection.swap(ambiguous & (room[1] > MORE_ROOM * room[0]))
            ambiguous &= (room.max(axis=0) <= MORE_ROOM * room.min(axis=0)) | (self._support[points] == self._dim)
        sure = ~ambiguous.any(axis=0) & (strength > STRONG)
        if sure.any():
            self.versions[:, points[sure]] = intersection.places[0][:, sure]
            self._end_wave(points[sure], intersection.squares[0][:, sure], sigmas[sure] ** 2 / strength[sure])
        return bool(sure.any())

    def _set_aside(self, front: Ints, intersection: SphereIntersection, sigmas: Floats) -> bool:
        """Give up ambiguous points, if there are more than `MAX_DEAD_ENDS`; say whether any were given up.

        Only those count that no further distance reaches, until the search has run too long. Then all count.
        """
        self._trials += intersection.strength.size
        aside = self._is_ambiguous(intersection, sigmas).any(axis=0)
        if self._trials < MAX_TRIALS:
            aside &= self._support[front] == self._neighbours.degree[front]
        if aside.sum() <= MAX_DEAD_ENDS:
            return False
        self._wait_for_more_support(front[aside])
        self.mirrors.update(zip(front[aside].tolist(), intersection.places[:, 0, aside].swapaxes(0, 1), strict=True))
        return True

    def _fork(self, front: Ints, intersection: SphereIntersection, sigmas: Floats) -> None:
        """Place the one point that promises the earliest check, in both positions where both may be true."""
        ambiguous = self._is_ambiguous(intersection, sigmas)
        strength = intersection.strength.max(axis=0)
        chosen = int(self._merits(front, ambiguous, strength).argmax())
        point = front[[chosen]]
        doubled = np.flatnonzero(ambiguous[:, chosen] & (not self._either_hand))
        self._either_hand &= not ambiguous[:, chosen].any()
        # Every version goes on with its first position, and a copy of each ambiguous one with its second.
        sides = np.repeat([0, 1], [len(self.versions), len(doubled)])
        parents = np.r_[np.arange(len(self.versions)), doubled]
        self._keep_versions(parents)
        self.versions[:, point[0]] = intersection.places[sides, parents, chosen]
        self._folding += self._crowding(point)
        variance = sigmas[[chosen]] ** 2 / max(strength[chosen], 1e-4)  # finite where the spheres only touch
        self._end_wave(point, intersection.squares[sides, parents, chosen, None], variance)
        if len(self._figure.rays) and len(self.versions) > 1:  # directions rule out only what is grossly wrong here
            # The places are rough, so the sigmas are taken as ten times larger, and their squares a hundred.
            squares = np.array([sum_of_squares(self._figure, version) for version in self.versions])
            self._keep_versions(np.flatnonzero(is_plausible(squares, 100 * squares.min(), 100 * self._unit_variance)))
        self._limit_versions(int(np.clip(VERSION_BUDGET // (self._wave_of > 0).sum(), MIN_VERSIONS, MAX_VERSIONS)))

    def _merits(self, front: Ints, ambiguous: Bools, strength: Floats) -> Floats:
        """(front,) how soon placing each point would lead to a check.

        Each unplaced neighbour counts the more, the less support it lacks. Ties go to points that are not ambiguous.
        """
        lengths = self._neighbours.of(front)
        owners = np.searchsorted(front, lengths.start)
        lacking = (self._dim - self._support[lengths.end]).clip(min=0)
        neighbour_merits = np.where(self.placed[lengths.end], 0.0, 4.0**-lacking)  # a quarter for each lacking distance
        tie_break = np.where(ambiguous.any(axis=0), 0.0, 0.1)
        merits = np.bincount(owners, neighbour_merits) + tie_break + 1e-3  # above zero, so that the factors below count
        if len(self.versions) > 1:
            merits *= 1 + np.bincount(owners, self._wave_of[lengths.end] > max(self._wave - RECENT_WAVES, 0))
        return np.asarray(merits * np.minimum(strength / STRONG, 1))

    def _room(self, points: Ints, places: Floats) -> Floats:
        """(2, versions, points) how far each position is from the placed neighbours of its placed neighbours."""
        lengths = self._neighbours.of(points, self.placed)
        second_neighbours = self._neighbours.of(lengths.end, limit=MAX_NEIGHBOURS).end
        counts = self._neighbours.degree[lengths.end].clip(0, MAX_NEIGHBOURS)
        owners = np.searchsorted(points, lengths.start).repeat(counts)
        distances = np.nan_to_num(norms(places[:, :, owners] - self.versions[:, second_neighbours]), nan=1e100)
        return np.minimum.reduceat(distances, np.searchsorted(owners, np.arange(len(points))), axis=2)

    def _crowding(self, point: Ints) -> Floats:
        """(versions,) how near each puts a point to others that it has no distance to, which is the mark of a fold."""
        lengths = self._neighbours.of(point)
        second_neighbours = self._neighbours.of(lengths.end[self.placed[lengths.end]], self.placed).end
        distances = norms(self.versions[:, np.setdiff1d(second_neighbours, lengths.end)] - self.versions[:, point])
        within_sight = 1.5 * lengths.value.max() + 1e-9  # a point so near would probably have been measured
        return np.asarray((1 - distances / within_sight).clip(min=0).sum(axis=1))

    def _end_wave(self, points: Ints, squares: Floats, variances: Floats) -> None:
        """Count the points as placed, and drop the versions that they contradict. `squares` is (versions, points)."""
        spare = self._support[points] - self._dim
        self._wave += 1
        self.placed[points] = True
        self._wave_of[points] = self._wave
        self._variances[points] = variances
        np.add.at(self._support, self._neighbours.of(points).end, 1)
        best = squares[squares.sum(axis=1).argmin()]
        self._keep_versions(np.flatnonzero(is_plausible(squares, best, self._unit_variance).all(axis=1)))
        astray = (best > ASTRAY * self._unit_variance * spare)[spare > 0].any()
        if astray and self._wave >= self._last_adjusted_wave + 2:  # at most every other wave
            self._adjust_last_waves()

    def _adjust_last_waves(self) -> None:
        """Errors grow by a factor with each wave. Adjust the last waves, or all whenever their points have doubled."""
        placed_count = int((self._wave_of > 0).sum())
        last_held_wave = max(min(self._last_adjusted_wave, self._wave - ADJUSTED_WAVES), 0)
        if placed_count > 2 * self._placed_at_full_adjustment:
            last_held_wave = 0
            self._placed_at_full_adjustment = placed_count
        self._last_adjusted_wave = self._wave
        movable = self._wave_of > last_held_wave
        lengths = self._neighbours.of(np.flatnonzero(movable), self.placed)
        lengths = lengths[~movable[lengths.end] | (lengths.start < lengths.end)]  # each once
        points = sorted_unique(np.r_[lengths.start, lengths.end])
        lengths = replace(
            lengths, start=np.searchsorted(points, lengths.start), end=np.searchsorted(points, lengths.end)
        )
        band = Figure(movable[points], lengths)
        held = np.repeat(~movable[points, None], self._dim, axis=1)
        self._limit_versions(max(ADJUSTING_BUDGET // placed_count, 1))
        for version in self.versions:
            version[points] = refine(band, version[points], held, max_steps=3)
        least = min(sum_of_squares(band, version[points]) for version in self.versions)
        self._unit_variance = max(1.0, least / max(len(lengths) - self._dim * int(movable.sum()), 1))

    def _limit_versions(self, limit: int) -> None:
        """Keep the least folded."""
        if len(self.versions) > limit:
            self.exhaustive = False
            self._keep_versions(np.argsort(self._folding, kind="stable")[:limit])

    def _keep_versions(self, numbers: Ints) -> None:
        """Go on with these versions only. A number may stand twice, where a version is about to branch."""
        if not np.array_equal(numbers, np.arange(len(self.versions))):
            self.versions = self.versions[numbers]
            self._folding = self._folding[numbers]
