"""The models that we measure. All are seeded, so every run and every peer sees the same."""

from dataclasses import replace

import numpy as np

from geodesy import Covariances, Kind, Network, Observations
from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import default_names
from truss import Truss


def links(index: Ints, *steps: tuple[int, ...]) -> Ints:
    """(links, 2) from each point of a lattice to the one a step away."""
    pairs = []
    for step in steps:
        here = tuple(slice(max(-s, 0), n - max(s, 0)) for s, n in zip(step, index.shape, strict=True))
        there = tuple(slice(max(s, 0), n - max(-s, 0)) for s, n in zip(step, index.shape, strict=True))
        pairs.append(np.stack([index[here].ravel(), index[there].ravel()], axis=1))
    return np.concatenate(pairs)


def lattice(*shape: int) -> tuple[Ints, Floats]:
    """The rows of a lattice's points, in its shape, and their places (points, axes) one unit apart."""
    return np.arange(np.prod(shape)).reshape(shape), np.indices(shape, float).reshape(len(shape), -1).T


def distance_network(true: Floats, ends: Ints, fixed: Bools) -> Network:
    """Distances with errors of 5 mm, and provisional coordinates that are some centimetres off."""
    random = np.random.default_rng(1)
    values = np.linalg.norm(true[ends[:, 1]] - true[ends[:, 0]], axis=1) + random.normal(0, 0.005, len(ends))
    rough = true + random.normal(0, 0.02, true.shape) * ~fixed[:, None]
    table = Observations(np.full(len(ends), Kind.DISTANCE), ends[:, 0], ends[:, 1], values.round(4), np.array(0.005))
    return Network(default_names(len(true)), rough.round(4), table, fixed[:, None])


def braced_grid(rows: int, columns: int) -> tuple[Ints, Floats, Ints]:
    """A jittered plane grid: its points' rows, their true places, and the ends of its sides and diagonals."""
    index, places = lattice(rows, columns)
    true = 100 * places + np.random.default_rng(0).uniform(-20, 20, places.shape)
    return index, true.round(4), links(index, (0, 1), (1, 0), (1, 1), (1, -1))


def grid(k: int, ties: int = 0) -> Network:
    """k × k points 100 m apart, with distances along sides and both diagonals, and four corners fixed."""
    index, true, ends = braced_grid(k, k)
    extra = np.random.default_rng(2).choice(k * k, (ties, 2), replace=False)
    return distance_network(true, np.concatenate([ends, extra]), np.isin(index.ravel(), index[:: k - 1, :: k - 1]))


def corridor(points: int) -> Network:
    """A strip five points wide that is held at its four corners alone."""
    index, true, ends = braced_grid(points // 5, 5)
    return distance_network(true, ends, np.isin(index.ravel(), index[:: len(index) - 1, ::4]))


def hub(points: int) -> Network:
    """A grid, and one more station that sees every point of it."""
    k = round(points**0.5)
    index, true, ends = braced_grid(k, k)
    rays = np.stack([np.full(k * k, k * k), index.ravel()], axis=1)
    fixed = np.append(np.isin(index.ravel(), index[:: k - 1, :: k - 1]), False)
    return distance_network(np.vstack([true, [50.0 * k + 50, 50.0 * k + 50]]), np.concatenate([ends, rays]), fixed)


def islands(count: int) -> Network:
    """Separate networks of 3 × 4 points, each with two fixed, that all lie on the same ground."""
    _, true, ends = braced_grid(3, 4)
    every = (ends + 12 * np.arange(count)[:, None, None]).reshape(-1, 2)
    return distance_network(np.tile(true, (count, 1)), every, np.tile(np.isin(np.arange(12), (0, 11)), count))


def traverses(k: int) -> Network:
    """A grid in which every point measures a direction and a distance to its neighbours along the sides."""
    index, true, _ = braced_grid(k, k)
    ends = links(index, (0, 1), (1, 0), (0, -1), (-1, 0))
    network = distance_network(true, ends, np.isin(index.ravel(), index[:: k - 1, :: k - 1]))
    random = np.random.default_rng(3)
    count = len(ends)
    bearings = np.arctan2(*(true[ends[:, 1]] - true[ends[:, 0]]).T)
    directions = bearings - random.uniform(0, 2 * np.pi, k * k)[ends[:, 0]] + random.normal(0, 2e-5, count)
    table = Observations(
        np.repeat([Kind.DISTANCE, Kind.DIRECTION], count),
        np.tile(ends[:, 0], 2),
        np.tile(ends[:, 1], 2),
        np.r_[network.observations.value, directions % (2 * np.pi)],
        np.repeat([0.005, 2e-5], count),
    )
    return replace(network, observations=table)


def steel_truss(places: Floats, ends: Ints, pinned: Ints, top: Ints, cases: int) -> Truss:
    """A steel truss with these nodes pinned, and random downward loads on the `top` nodes in each case."""
    loads = np.zeros((cases, len(places), 3))
    loads[:, top, 2] = -10.0 * np.random.default_rng(4).uniform(0.5, 1.5, (cases, len(top))).round(2)
    fixed = np.isin(np.arange(len(places)), pinned)[:, None]
    steel = {"modulus": np.array(210e9), "area": np.array(2e-3)}
    return Truss(default_names(len(places)), places, ends, fixed, cases=default_names(cases), loads=loads, **steel)


def roof(k: int, cases: int = 1) -> Truss:
    """A square-on-square double-layer grid with k × k top nodes, pinned along its top edge."""
    top, upper = lattice(k, k)
    bottom, lower = lattice(k - 1, k - 1)
    bottom = bottom + k * k
    places = np.r_[np.c_[2 * upper, np.full(len(upper), 2.0)], np.c_[2 * lower + 1, np.zeros(len(lower))]]
    places += np.random.default_rng(0).uniform(-0.02, 0.02, places.shape)
    web = [np.stack([bottom.ravel(), top[i : k - 1 + i, j : k - 1 + j].ravel()], axis=1) for i, j in np.ndindex(2, 2)]
    ends = np.concatenate([links(top, (0, 1), (1, 0)), links(bottom, (0, 1), (1, 0)), *web])
    return steel_truss(places.round(5), ends, np.setdiff1d(top, top[1:-1, 1:-1]), top.ravel(), cases)


def cube(k: int) -> Truss:
    """A k × k × k lattice with its edges, one diagonal a face and one a cell, pinned at the bottom."""
    index, places = lattice(k, k, k)
    ends = links(index, *(step for step in np.ndindex(2, 2, 2) if any(step)))
    return steel_truss(places, ends, index[:, :, 0].ravel(), index[:, :, -1].ravel(), 1)


def ten_bar() -> Truss:
    """The two-bay cantilever of the optimisation literature."""
    nodes = {1: (720, 360), 2: (720, 0), 3: (360, 360), 4: (360, 0), 5: (0, 360), 6: (0, 0)}
    bars = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]
    loads = {2: (0, -1e5), 4: (0, -1e5)}
    return Truss.build(nodes, bars, fix={5: "xy", 6: "xy"}, loads=loads, modulus=1e7, area=10.0)


UTM = "EPSG:32632"
ORIGIN = np.array([490_000.0, 5_200_000.0])


def in_utm(flat: Network) -> Network:
    """The same network in UTM, with each distance scaled so that it fits there as well as it did."""
    import pyproj

    table = flat.observations
    places = flat.coordinates + ORIGIN
    projection = pyproj.Proj(UTM)
    scales = projection.get_factors(*projection(*places.T, inverse=True)).meridional_scale
    values = table.value / np.where(table.of(Kind.DISTANCE), (scales[table.start] + scales[table.end]) / 2, 1)
    return replace(flat, coordinates=places, observations=replace(table, value=values), crs=UTM, mean_height=0.0)


def baselines(k: int) -> tuple[Network, Floats]:
    """k × k stations 1 km apart, with three correlated GNSS baselines each; and their true geocentric places."""
    import pyproj

    index, plane, _ = braced_grid(k, k)
    random = np.random.default_rng(3)
    ends = links(index, (0, 1), (1, 0), (1, 1))
    places = np.column_stack([10 * plane + ORIGIN - [150e3, 0], random.uniform(200, 900, k * k).round(4)])
    true = np.transpose(pyproj.Transformer.from_crs(pyproj.CRS(UTM).to_3d(), "EPSG:4978").transform(*places.T))
    covariance = 25e-6 * np.array([[1, 0.3, 0.5], [0.3, 1, 0.2], [0.5, 0.2, 1]])
    values = true[ends[:, 1]] - true[ends[:, 0]] + random.multivariate_normal(np.zeros(3), covariance, len(ends))
    first, second = np.triu_indices(3, 1)
    rows = 3 * np.arange(len(ends))[:, None]
    pairs = Covariances((rows + first).ravel(), (rows + second).ravel(), np.tile(covariance[first, second], len(ends)))
    kinds = np.tile(Kind.GNSS_X + np.arange(3), len(ends))
    start, end = ends.repeat(3, axis=0).T
    table = Observations(kinds, start, end, values.ravel().round(4), np.array(0.005), covariances=pairs)
    fixed = np.isin(index.ravel(), index[:: k - 1, :: k - 1])[:, None]
    rough = places + random.normal(0, 0.1, places.shape).round(4) * ~fixed
    return Network(default_names(k * k), rough, table, fixed, crs=UTM), true


def net(k: int) -> Truss:
    """A flat net of k × k free nodes, half a metre apart and prestressed to a strain of 0.2 %, under uneven snow."""
    index, places = lattice(k + 2, k + 2)
    ends = np.r_[links(index[1:-1], (0, 1)), links(index[:, 1:-1], (1, 0))]
    inner = index[1:-1, 1:-1].ravel()
    flat = steel_truss(np.c_[places / 2, np.zeros(index.size)], ends, np.setdiff1d(index, inner), inner, 1)
    return replace(flat, loads=20 * flat.loads, modulus=160e9, area=1e-4, takes="tension", prestress=32e3)


def as_dome(flat: Truss) -> Truss:
    """Raised by a fortieth of its span, with loads near those under which it snaps."""
    across = 2 * flat.coordinates[:, :2] / flat.coordinates[:, :2].max() - 1
    rise = flat.coordinates.max() / 40 * np.prod(1 - across**2, axis=1)
    return replace(flat, coordinates=flat.coordinates + rise[:, None] * [0, 0, 1], loads=30 * flat.loads)


def epochs(k: int, candidates: int) -> tuple[Network, Network, Bools]:
    """Grid k twice, and which points moved: a fifth of the candidates for reference, and as many others."""
    _, true, ends = braced_grid(k, k)
    random = np.random.default_rng(6)
    rank = random.permutation(k * k)
    moved = (rank < 2 * candidates) & (rank % 5 == 0)
    turns = random.uniform(0, 2 * np.pi, k * k)
    first = replace(distance_network(true, ends, rank < 0), datum=(rank < candidates)[:, None])
    true = true + 0.2 * moved[:, None] * np.c_[np.cos(turns), np.sin(turns)]
    values = np.linalg.norm(true[ends[:, 1]] - true[ends[:, 0]], axis=1) + random.normal(0, 0.005, len(ends))
    return first, replace(first, observations=replace(first.observations, value=values)), moved


def grouped_roof(k: int, groups: int) -> Truss:
    """Roof k of tubes under snow and its own weight. The groups are parts of rings in each layer."""
    flat = roof(k)
    middles = flat.coordinates[flat.ends].mean(axis=1)
    level = np.abs(flat.directions[:, 2]) < 0.3
    layer = np.where(level, middles[:, 2] > 1, 2)
    across = np.abs(middles[:, :2] - (k - 1))
    order = np.lexsort((across.min(axis=1), across.max(axis=1).round(), layer))
    group = np.argsort(order) * groups // len(order)
    tubes = {"density": 7850.0, "strength": 235e6, "inertia": 3.2e-6, "gravity": np.array([[0, 0, -9.81]])}
    return replace(flat, loads=400 * flat.loads, groups=tuple(map(str, group.tolist())), **tubes)


def survey_plan(rows: int, columns: int, candidates: int) -> Network:
    """Points as in a grid, of which every sixth along each side is fixed, and the shortest distances among them."""
    index, true, _ = braced_grid(rows, columns)
    ends = links(index, *((i, j) for i in range(4) for j in range(-3, 4) if (i, j) > (0, 0)))
    lengths = np.linalg.norm(true[ends[:, 1]] - true[ends[:, 0]], axis=1)
    kept = np.sort(np.argsort(lengths)[:candidates])
    table = Observations(np.full(len(kept), Kind.DISTANCE), *ends[kept].T, sigma=0.002 + 5e-6 * lengths[kept])
    return Network(default_names(len(true)), true, table, np.isin(index.ravel(), index[::6, ::6])[:, None])
