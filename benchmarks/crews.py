"""Simulated surveys with one blunder of the kinds that crews make, from closed forms on a flat or a round earth."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import trussnet
from geodesy import Adjustment, Covariances, Kind, Network, Observations
from normal.common.arrays import Bools, Floats, Ints

ANGLE_SIGMA = 5e-4 * np.pi / 200
DISTANCE_SIGMA = 0.0015
GNSS_SIGMAS = np.array([0.003, 0.003, 0.008])  # east, north and up
TOTAL_STATION = (
    "instrument-height",
    "target-height",
    "prism-constant",
    "offset",
    "wrong-mark",
    "wrong-point",
    "circle-reset",
)
SATELLITES = ("vector", "antenna-height", "antenna-mark")
BLUNDERS = TOTAL_STATION + SATELLITES


class Survey(NamedTuple):
    """A simulated network, with the truth about its points and its blunder."""

    network: Network
    true: Floats  # (points, 3)
    kind: str  # of the blunder as a `Cause` names it, or nothing
    rows: Ints  # that it acts on
    size: float  # in metres or radians


def survey(seed: int, blunder: str = "", sigmas: float = 10.0) -> Survey:
    """A well-braced network with one blunder, which changes a typical observation by so many of its sigmas."""
    by_satellites = blunder in SATELLITES or (not blunder and seed % 3 == 0)
    return (_by_satellites if by_satellites else _by_total_station)(np.random.default_rng(seed), blunder, sigmas)


def names(result: Adjustment, truth: Survey) -> bool:
    """Whether the first cause, or one that cannot be told from it, is of the true kind and in the true observations."""
    if truth.kind == "circle-reset" and any(
        "reset" in text and "between the faces" in text for text in result.warnings
    ):
        station = truth.network.points[truth.network.observations.start[truth.rows[0]]]
        return f"the setup at {station!r} alone" in " ".join(result.warnings)
    for one in (one for first in result.causes[:1] for one in (first, *first.alternatives)):
        # A height leaves a level distance as it is, but a reset must be found at its very reading.
        complete = truth.kind != "circle-reset" or len(one.rows) == len(truth.rows)
        if one.kind == truth.kind and np.isin(one.rows, truth.rows).all() and complete:
            return True
    return False


def is_clean(result: Adjustment) -> bool:
    """Whether the summary approves of it."""
    return "observation is suspect" in trussnet.summary(result) and bool(
        result.global_test and result.global_test.passed
    )


def with_dummy_backsight(network: Network, seed: int = 0) -> Network:
    """Each station also reads a direction of zero and a zenith angle, but no distance, to a point that it calls 0."""
    table = network.observations
    count = len(network.points)
    zeniths = np.pi / 2 + np.random.default_rng(seed).normal(0, 0.03, count)
    more = {
        "kind": np.tile([Kind.DIRECTION, Kind.ZENITH_ANGLE], count),
        "start": np.arange(count).repeat(2),
        "end": np.full(2 * count, count),
        "value": np.c_[np.zeros(count), zeniths].ravel(),
        "sigma": np.full(2 * count, ANGLE_SIGMA),
        "back": np.full(2 * count, -1),
        "from_height": table.from_height[np.searchsorted(table.start, np.arange(count))].repeat(2),
        "to_height": np.zeros(2 * count),
    }
    columns = {name: np.r_[getattr(table, name), added] for name, added in more.items()}
    names = {name: getattr(table, name) + ("1",) * (2 * count) for name in ("setups", "faces")}
    coordinates = np.r_[network.coordinates, np.full((1, 3), np.nan)]
    fixed = np.pad(network.fixed, ((0, 1), (0, 0)))
    return Network((*network.points, "0"), coordinates, Observations(**columns, **names), fixed)


def _shift(random: np.random.Generator, size: float) -> Floats:
    """To another mark, which is about as high."""
    bearing = random.uniform(0, 2 * np.pi)
    return np.array([size * np.sin(bearing), size * np.cos(bearing), random.normal(0, min(size, 10) / 10)])


def _by_total_station(random: np.random.Generator, blunder: str, sigmas: float) -> Survey:
    """Every point is set up on, and sights its five nearest in one face or in both. Three are fixed."""
    count = int(random.integers(8, 13))
    true = np.c_[90.0 * np.stack(np.divmod(np.arange(count), 3), axis=1), np.zeros(count)]
    true += random.uniform(-1, 1, (count, 3)) * [25, 25, 8]
    nearest = np.argsort(np.linalg.norm(true[:, None] - true, axis=2), axis=1)[:, 1:6]
    both = bool(random.integers(2))
    end = np.hstack([nearest, nearest[:, ::-1]]) if both else nearest
    start = np.repeat(np.arange(count), end.shape[1])
    second = np.tile(np.arange(end.shape[1]) >= 5, count)
    turn = np.tile(np.arange(end.shape[1]), count)
    end = end.ravel()
    hi, ht = (
        random.uniform(1.3, 1.8, count).round(3)[start],
        random.uniform(1.3, 1.8, (count, count)).round(3)[start, end],
    )
    sights = true[end] - true[start] + np.outer(ht - hi, [0, 0, 1])

    pointing = int(random.integers(len(start)))
    setup = start == start[pointing]
    target = end == end[pointing]
    spoilt: Bools = setup & target if blunder in ("target-height", "wrong-point") else setup
    sign = random.choice([-1, 1])
    added = np.zeros((len(start), 3))
    size = 0.0
    columns = {"circle-reset": [0], "prism-constant": [2], "offset": [2]}.get(
        blunder, [1, 2] if "height" in blunder else [0, 1, 2]
    )
    if "height" in blunder:
        size = sign * sigmas * ANGLE_SIGMA * float(np.linalg.norm(sights[spoilt], axis=1).mean())
        sights[spoilt, 2] += size if blunder == "instrument-height" else -size
    elif blunder in ("wrong-mark", "wrong-point"):
        size = sigmas * DISTANCE_SIGMA
        sights[spoilt] += _shift(random, size)
    elif blunder == "circle-reset":
        size = sign * sigmas * ANGLE_SIGMA
        spoilt = setup & (turn >= random.integers(2, turn.max()))
        added[spoilt, 0] = size
    elif blunder:
        size = sign * sigmas * DISTANCE_SIGMA
        spoilt = np.ones(len(start), bool) if blunder == "offset" else setup if random.integers(2) else target
        added[spoilt, 2] = size

    zeniths = np.arctan2(np.hypot(*sights[:, :2].T), sights[:, 2])
    directions = np.arctan2(*sights[:, :2].T) - random.uniform(0, 2 * np.pi, count)[start] + np.pi * second
    precision = [ANGLE_SIGMA, ANGLE_SIGMA, DISTANCE_SIGMA]
    values = np.c_[directions, np.where(second, -zeniths, zeniths), np.linalg.norm(sights, axis=1)]
    values += added + random.normal(0, precision, values.shape)
    values[:, :2] %= 2 * np.pi
    table = Observations(
        np.tile([Kind.DIRECTION, Kind.ZENITH_ANGLE, Kind.SLOPE_DISTANCE], len(start)),
        start.repeat(3),
        end.repeat(3),
        values.ravel(),
        np.tile(precision, len(start)),
        from_height=hi.repeat(3),
        to_height=ht.repeat(3),
        setups=("1",) * values.size,
        faces=tuple(np.where(second, "2 as read", "1").repeat(3).tolist()),
    )
    fixed = np.isin(np.arange(count), [0, 2, count - 1])[:, None]
    network = Network(tuple(f"P{at}" for at in range(count)), np.where(fixed, true, np.nan), table, fixed)
    rows = (3 * np.flatnonzero(spoilt)[:, None] + columns).ravel()
    return Survey(network, true, blunder, rows if blunder else rows[:0], size)


def _by_satellites(random: np.random.Generator, blunder: str, sigmas: float) -> Survey:
    """Sessions of three receivers, in which every point is occupied three times at least. Two are fixed."""
    import pyproj

    count = int(random.integers(7, 11))
    true = np.c_[random.uniform(-2000, 2000, (count, 2)) + np.array([500e3, 5400e3]), random.uniform(200, 400, count)]
    geocentric = np.transpose(pyproj.Transformer.from_crs(pyproj.CRS(25832).to_3d(), 4936).transform(*true.T))
    up = geocentric.mean(axis=0) / np.array([1, 1, 1 - 0.00669438])
    east = np.cross([0, 0, 1], up)
    horizon = np.array([axis / np.linalg.norm(axis) for axis in (east, np.cross(up, east), up)])
    sessions = (random.permutation(count)[:, None] + [0, 1, 3]) % count
    start = sessions[:, [0, 0, 1]].ravel()
    end = sessions[:, [1, 2, 2]].ravel()
    session = np.arange(count).repeat(3)
    covariance = horizon.T @ np.diag(GNSS_SIGMAS**2) @ horizon
    values = geocentric[end] - geocentric[start] + random.normal(0, GNSS_SIGMAS, (len(start), 3)) @ horizon

    line = int(random.integers(len(start)))
    signs = (session == session[line]) * (1.0 * (end == end[line]) - (start == end[line]))
    signs = signs * (np.arange(len(start)) == line) if blunder == "vector" else signs * bool(blunder)
    size = sigmas * GNSS_SIGMAS[0 if blunder == "antenna-mark" else 2] * random.choice([-1, 1])
    values += np.outer(signs, _shift(random, abs(size)) @ horizon if blunder == "antenna-mark" else size * horizon[2])

    first, second = np.triu_indices(3, 1)
    rows = 3 * np.arange(len(start))[:, None]
    table = Observations(
        np.tile(Kind.GNSS_X + np.arange(3), len(start)),
        start.repeat(3),
        end.repeat(3),
        values.ravel(),
        np.tile(np.sqrt(covariance.diagonal()), len(start)),
        covariances=Covariances(
            (rows + first).ravel(), (rows + second).ravel(), np.tile(covariance[first, second], len(start))
        ),
    )
    if random.integers(2):  # some files name their sessions
        table = replace(table, setups=tuple(map(str, session.repeat(3).tolist())))
    fixed = (np.arange(count) < 2)[:, None]
    network = Network(
        tuple(f"P{at}" for at in range(count)), np.where(fixed, true, np.nan), table, fixed, crs="EPSG:25832"
    )
    kind = "wrong-mark" if blunder == "antenna-mark" else blunder
    return Survey(network, true, kind, np.flatnonzero(signs.repeat(3)), size)
