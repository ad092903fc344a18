"""A figure grown from distances alone, on a line, in the plane or in space.

The placed part grows in waves. When every next point has two mirror positions, one point takes both, and the
versions of the figure grow side by side until further distances rule some out.
"""

from dataclasses import replace

import numpy as np

from geodesy.approximate.geometry.mirrors import Mirrors, plausible
from geodesy.approximate.geometry.refine import polish, squares
from geodesy.approximate.geometry.spheres import Meeting, meet
from geodesy.approximate.graph.figure import Figure
from geodesy.approximate.graph.points import complete
from normal.common.arrays import Bools, Floats, Ints, norms, offsets, sorted_unique

MOST_SPHERES = 12
MOST_NEIGHBOURS = 32  # of a hub, in the search for folds
MOST_DEAD_ENDS = 6  # each doubles the versions and settles nothing, so more of them are set aside
MOST_TRIALS = 500_000  # positions weighed for forks before the search gives up
STRONG = 0.05  # a weaker point waits for more distances while there are others to place
BAND = 8  # the waves that are adjusted together when the front goes astray


class Growth:
    """Grows from the placed points as far as the distances reach.

    In a frame of its own the first mirror image is a free choice: `either_hand` keeps just one.
    """

    def __init__(self, figure: Figure, places: Floats, *, either_hand: bool = False) -> None:
        self.versions = places[None].copy()  # (versions, points, dim), the least folded first
        self.exhaustive = True  # no version was given up for want of room
        self.mirrors: Mirrors = {}  # of the points that were set aside
        self.placed = complete(places)
        self._figure, self._neighbours, self._either_hand = figure, figure.neighbours, either_hand
        count, self._dim = places.shape
        self._support = np.bincount(self._neighbours.of(np.flatnonzero(self.placed)).end, minlength=count)
        self._wave = np.zeros(count, np.intp)  # 0 for the given points
        self._variance = np.zeros(count)  # from a point's own spheres
        self._refused = np.full(count, self._dim - 1)  # the support with which a point cannot be placed
        self._waiting = np.zeros(count, np.intp)  # the support with which a point was last tried
        self._folding = np.zeros(1)
        self._noise = 1.0  # the variance of unit weight, as far as the misclosures show it
        self._trials = self._waves = self._adjusted_wave = self._adjusted_points = 0
        while len(front := np.flatnonzero(~self.placed & (self._support > self._refused))):
            self._advance(front)
        self._keep(np.argsort(self._folding, kind="stable"))

    def _advance(self, front: Ints) -> None:
        checked = front[self._support[front] > np.maximum(self._dim, self._waiting[front])]
        self._waiting[checked] = self._support[checked]
        if 0 < len(checked) < len(front) and self._place_sure(checked, *self._meet(checked)):
            return
        meeting, sigma = self._meet(front)
        least = meeting.squares[0].min(axis=0)
        missed = (self._support[front] == self._dim) & ~plausible(least, 0.0, self._noise)
        hopeless = missed | (meeting.strength.max(axis=0) < 0)
        if hopeless.any():
            self._refused[front[hopeless]] = self._support[front[hopeless]]
        elif not self._place_sure(front, meeting, sigma) and not self._set_aside(front, meeting, sigma):
            self._place_one(front, meeting, sigma)

    def _set_aside(self, front: Ints, meeting: Meeting, sigma: Floats) -> bool:
        """Give up points with two positions: many that no further distance reaches, or all in an endless search."""
        self._trials += meeting.strength.size
        aside = self._torn(meeting, sigma).any(axis=0)
        if self._trials < MOST_TRIALS:
            aside &= self._support[front] == self._neighbours.degree[front]
        if aside.sum() <= MOST_DEAD_ENDS:
            return False
        self._refused[front[aside]] = self._support[front[aside]]
        self.mirrors.update(zip(front[aside].tolist(), meeting.places[:, 0, aside].swapaxes(0, 1), strict=True))
        return True

    def _meet(self, points: Ints) -> tuple[Meeting, Floats]:
        rows = self._neighbours.of(points, self.placed)
        support = self._support[points, None]
        slots = np.arange(min(MOST_SPHERES, int(support.max())))
        at = offsets(support[:, 0])[:-1, None] + slots % support
        centres = self.versions[:, rows.end[at]]
        centres[..., -1] += rows.lift[at]
        weights = (slots < support) / (rows.sigma[at] ** 2 + self._variance[rows.end[at]])
        return meet(centres, rows.value[at], weights), rows.sigma[at].mean(axis=1)

    def _torn(self, meeting: Meeting, sigma: Floats) -> Bools:
        """(versions, points) where the second position is another one, and may be the true one."""
        apart = norms(meeting.places[0] - meeting.places[1]) > 10 * sigma
        return apart & plausible(meeting.squares[1], meeting.squares[0].min(axis=0), self._noise)

    def _place_sure(self, points: Ints, meeting: Meeting, sigma: Floats) -> bool:
        strength = meeting.strength[meeting.squares[0].argmin(axis=0), np.arange(len(points))]
        torn = self._torn(meeting, sigma)
        if not self.exhaustive and torn.any():
            # A regular grid can fold along every row. With no room left for that, a point keeps off the others.
            room = self._room(points, meeting.places)
            meeting = meeting.swapped(torn & (room[1] > 5 * room[0]))
            torn &= (room.max(axis=0) <= 5 * room.min(axis=0)) | (self._support[points] == self._dim)
        sure = ~torn.any(axis=0) & (strength > STRONG)
        if sure.any():
            self.versions[:, points[sure]] = meeting.places[0][:, sure]
            self._accept(points[sure], meeting.squares[0][:, sure], sigma[sure] ** 2 / strength[sure])
        return bool(sure.any())

    def _place_one(self, front: Ints, meeting: Meeting, sigma: Floats) -> None:
        """Place the point that promises the earliest check, in both positions where both may be true."""
        rows = self._neighbours.of(front)
        owner = np.searchsorted(front, rows.start)
        lacking = self._dim - self._support[rows.end]
        promise = np.bincount(owner, ~self.placed[rows.end] * 4.0 ** -lacking.clip(min=0))
        recent = np.bincount(owner, self._wave[rows.end] > max(self._waves - 4, 0)) * (len(self.versions) > 1)
        torn, strength = self._torn(meeting, sigma), meeting.strength.max(axis=0)
        merit = (promise + 0.1 * ~torn.any(axis=0) + 1e-3) * (1 + recent) * np.minimum(strength / STRONG, 1)
        k = int(merit.argmax())
        point = front[k : k + 1]
        twice = np.flatnonzero(torn[:, k] & (not self._either_hand))
        self._either_hand &= not torn[:, k].any()
        side = np.repeat([0, 1], [len(self.versions), len(twice)])
        parent = np.r_[np.arange(len(self.versions)), twice]
        self._keep(parent)
        self.versions[:, point[0]] = meeting.places[side, parent, k]
        self._folding += self._crowding(point)
        variance = sigma[k : k + 1] ** 2 / max(strength[k], 1e-4)
        self._accept(point, meeting.squares[side, parent, k, None], variance)
        if len(self._figure.rays) and len(self.versions) > 1:
            fit = np.array([squares(self._figure, version) for version in self.versions])
            self._keep(np.flatnonzero(plausible(fit, 100 * fit.min(), 100 * self._noise)))
        self._narrow(int(np.clip(4000 // (self._wave > 0).sum(), 16, 256)))

    def _room(self, points: Ints, places: Floats) -> Floats:
        """(2, versions, points): how far each position is from the placed neighbours of its placed neighbours."""
        own = self._neighbours.of(points, self.placed)
        others = self._neighbours.of(own.end, most=MOST_NEIGHBOURS).end
        owner = np.searchsorted(points, own.start).repeat(self._neighbours.degree[own.end].clip(0, MOST_NEIGHBOURS))
        gaps = np.nan_to_num(norms(places[:, :, owner] - self.versions[:, others]), nan=1e100)
        return np.minimum.reduceat(gaps, np.searchsorted(owner, np.arange(len(points))), axis=2)

    def _crowding(self, point: Ints) -> Floats:
        """How near each version puts a point to others that it has no distance to: the mark of a fold."""
        own = self._neighbours.of(point)
        others = np.setdiff1d(self._neighbours.of(own.end[self.placed[own.end]], self.placed).end, own.end)
        gaps = norms(self.versions[:, others] - self.versions[:, point])
        return np.asarray((1 - gaps / (1.5 * own.value.max() + 1e-9)).clip(min=0).sum(axis=1))

    def _accept(self, points: Ints, fit: Floats, variance: Floats) -> None:
        """Count the points as placed; `fit` (versions, points) holds their squared misclosures."""
        spare = self._support[points] - self._dim
        self._waves += 1
        self.placed[points], self._wave[points], self._variance[points] = True, self._waves, variance
        np.add.at(self._support, self._neighbours.of(points).end, 1)
        best = fit[fit.sum(axis=1).argmin()]
        self._keep(np.flatnonzero(plausible(fit, best, self._noise).all(axis=1)))
        astray = (best > 9 * self._noise * spare)[spare > 0].any()
        if astray and self._waves >= self._adjusted_wave + 2:
            self._adjust()

    def _adjust(self) -> None:
        """Errors grow by a factor with each wave. Adjust the last waves, and all whenever their number has doubled."""
        placed = int((self._wave > 0).sum())
        since = min(self._adjusted_wave, self._waves - BAND)
        if placed > 2 * self._adjusted_points:
            since, self._adjusted_points = 0, placed
        self._adjusted_wave = self._waves
        loose = self._wave > max(since, 0)
        rows = self._neighbours.of(np.flatnonzero(loose), self.placed)
        rows = rows[~loose[rows.end] | (rows.start < rows.end)]
        points = sorted_unique(np.r_[rows.start, rows.end])
        rows = replace(rows, start=np.searchsorted(points, rows.start), end=np.searchsorted(points, rows.end))
        band = Figure(loose[points], rows)
        held = np.repeat(~loose[points, None], self._dim, axis=1)
        self._narrow(max(2000 // placed, 1))
        for version in self.versions:
            version[points] = polish(band, version[points], held, 3)
        fit = min(squares(band, version[points]) for version in self.versions)
        self._noise = max(1.0, fit / max(len(rows) - self._dim * int(loose.sum()), 1))

    def _narrow(self, room: int) -> None:
        if len(self.versions) > room:
            self.exhaustive = False
            self._keep(np.argsort(self._folding, kind="stable")[:room])

    def _keep(self, versions: Ints) -> None:
        if not np.array_equal(versions, np.arange(len(self.versions))):
            self.versions, self._folding = self.versions[versions], self._folding[versions]
