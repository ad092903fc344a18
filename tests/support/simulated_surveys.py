"""Surveys simulated from true positions (east, north and perhaps up), for the tests of provisional coordinates."""

import numpy as np

from geodesy import Kind, Network, Observations
from geodesy.model.kinds import ANGULAR

COMPASS = {"e": (1, 0), "n": (0, 1), "w": (-1, 0), "s": (0, -1)}
GON = np.pi / 200
SITE = np.array([(0, 0, 10), (400, 30, 25), (380, 350, 60), (-20, 300, 5), (150, 120, 40), (260, 210, 18)], float)
PLAN = SITE[:, :2]


class Field:
    """Collects seeded noisy observations of `truth`; `network` then hides all but the known points."""

    def __init__(self, truth, *, axes="en", clockwise=True, seed=0, length_sigma=0.002, angle_sigma=1e-5):
        self.truth = np.array(truth, float)
        self.axes, self.clockwise, self.sigmas = axes, clockwise, (length_sigma, angle_sigma)
        self.random = np.random.default_rng(seed)
        self.zeros = self.random.uniform(0, 2 * np.pi, len(self.truth))
        self.coordinates = self.truth.copy()
        self.coordinates[:, :2] = self.truth[:, :2] @ np.array([COMPASS[letter] for letter in axes]).T
        self.rows = []

    def observe(self, kinds, pairs, *, heights=(0.0, 0.0), error=0.0, second_face=False):
        """`pairs` holds (from, to), for an angle (from, to, back), or for a coordinate (point,)."""
        pairs = np.array(pairs)
        start, end, back = np.pad(pairs, ((0, 0), (0, 3 - pairs.shape[1])), constant_values=-1).T
        for kind in map(Kind.named, kinds.split()):
            sigma = self.sigmas[kind in ANGULAR]
            value = self._value(kind, start, end, back, heights[1] - heights[0])
            value = value + error + self.random.normal(0, sigma, len(start))
            if kind in ANGULAR:
                value = (-value if second_face else value) % (2 * np.pi)
            self.rows.append(np.broadcast_arrays(kind, start, end, value, sigma, back, *heights))
        return self

    def network(self, known=(), *, fixed=True):
        coordinates = np.full_like(self.coordinates, np.nan)
        for point in known:
            axes = ["xyz".index(axis) for axis in known[point]] if isinstance(known, dict) else slice(None)
            coordinates[point, axes] = self.coordinates[point, axes]
        observations = Observations(*map(np.concatenate, zip(*self.rows, strict=True)))
        names = tuple(f"P{i}" for i in range(len(coordinates)))
        held = ~np.isnan(coordinates) & fixed
        return Network(names, coordinates, observations, held, axes=self.axes, clockwise=self.clockwise)

    def error(self, result):
        """The largest error of an observed coordinate."""
        return np.abs(result.network.coordinates - self.coordinates)[result.network.observed].max()

    def _value(self, kind, start, end, back, lift):
        chord = self.truth[end] - self.truth[start]
        level, rise = np.hypot(chord[:, 0], chord[:, 1]), chord[:, -1] + lift
        match kind:
            case Kind.DISTANCE:
                return level
            case Kind.SLOPE_DISTANCE:
                return np.hypot(level, rise)
            case Kind.DIRECTION:
                return self._azimuth(start, end) - self.zeros[start]
            case Kind.ANGLE:
                return self._azimuth(start, end) - self._azimuth(start, back)
            case Kind.AZIMUTH:
                return self._azimuth(start, end)
            case Kind.ZENITH_ANGLE:
                return np.arctan2(level, rise)
            case Kind.HEIGHT_DIFF:
                return rise
            case Kind.DX | Kind.DY | Kind.DZ:
                return (self.coordinates[end] - self.coordinates[start])[:, kind - Kind.DX]
        return self.coordinates[start, kind - Kind.COORDINATE_X]

    def _azimuth(self, start, end):
        chord = self.truth[end] - self.truth[start]
        return np.arctan2(chord[:, 0], chord[:, 1]) * (1 if self.clockwise else -1)


def grid(k, jitter=20.0, seed=0):
    """k × k points 100 m apart, and the pairs along sides and both diagonals."""
    at = np.arange(k * k).reshape(k, k)
    places = 100.0 * np.stack(np.divmod(at.ravel(), k), axis=1)
    ends = [(at[:-1], at[1:]), (at[:, :-1], at[:, 1:]), (at[:-1, :-1], at[1:, 1:]), (at[:-1, 1:], at[1:, :-1])]
    pairs = np.concatenate([np.c_[a.ravel(), b.ravel()] for a, b in ends])
    return places + np.random.default_rng(seed).uniform(-jitter, jitter, places.shape), pairs


def chain(count):
    return np.c_[np.arange(count - 1), np.arange(1, count)]


def corners(k):
    return [0, k - 1, k * k - k, k * k - 1]


def both_ways(pairs):
    return np.r_[pairs, np.array(pairs)[:, ::-1]]


def nearest_pairs(places, count):
    """Each point with its `count` nearest."""
    nearest = np.argsort(np.linalg.norm(places[:, None] - places, axis=2), axis=1)[:, 1 : count + 1]
    return np.unique(np.sort(np.c_[np.arange(len(places)).repeat(count), nearest.ravel()], axis=1), axis=0)


def corridor(stations, seed=0):
    """Free stations along a curve, first in the list; each sees six targets and shares four with the next."""
    along = np.r_[50.0 * np.arange(stations) + 50, 50.0 * np.arange(stations + 2).repeat(2)]
    aside = np.r_[np.zeros(stations), np.tile([-15.0, 15.0], stations + 2)]
    places = np.c_[along, aside + 800 * np.sin(along / 3000)]
    station = np.arange(stations).repeat(6)
    pairs = np.c_[station, stations + 2 * station + np.tile(np.arange(6), stations)]
    return places + np.random.default_rng(seed).uniform(-4, 4, places.shape), pairs
