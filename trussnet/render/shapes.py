"""Geometry that pictures and ParaView files share: where points are shown, and how much is magnified."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from normal.common.arrays import Floats, Ints, Sparse, norms
from normal.common.graphs import adjacency_matrix

GOLDEN_ANGLE = 2.399963

_Number = TypeVar("_Number", bound=np.generic)


def spatial(values: NDArray[_Number]) -> NDArray[_Number]:
    """Vectors (n, dim) or tensors (n, dim, dim) with three components along each axis."""
    return np.pad(values, [(0, 0)] + [(0, 3 - size) for size in values.shape[1:]])


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    mantissa, exponent = f"{value:.6e}".split("e")
    return float(f"{max(step for step in (1, 2, 5) if step <= float(mantissa))}e{exponent}")


def extent(places: Floats) -> float:
    return float(np.ptp(places, axis=0).max()) or 1.0


def spacing(places: Floats, ends: Ints) -> float:
    """The length of a typical member, which is the room that a symbol has."""
    ends = ends[:: len(ends) // 20_000 + 1]
    lengths = norms(places[ends[:, 1]] - places[ends[:, 0]])
    return float(np.median(lengths[lengths > 0])) if lengths.any() else extent(places) / len(places) ** 0.5


def magnification(sizes: Floats, room: float) -> float:
    """A round factor at which the largest size about fills the room."""
    largest = float(np.nan_to_num(sizes).max(initial=0.0))
    return round_down(1.3 * room / largest) if largest > 1e-150 * room else 1.0


def placed(coordinates: Floats, ends: Ints) -> Floats:
    """A place for every point. One without x and y, as in levelling, gets a schematic one; a missing z is the mean."""
    places = np.array(coordinates)
    if places.shape[1] == 3:
        known = np.isfinite(places[:, 2])
        places[~known, 2] = places[known, 2].mean() if known.any() else 0.0
    lost = np.asarray(np.isnan(places[:, :2]).any(axis=1))
    if not lost.any():
        return places
    from scipy.sparse.csgraph import dijkstra

    graph = adjacency_matrix(ends[:, 0], ends[:, 1], len(places))
    if lost.all():
        places[:, :2] = 100 * _diagram(graph)
        return places
    hops, _, nearest = dijkstra(graph, False, np.flatnonzero(~lost), True, True, min_only=True)
    step = 0.4 * spacing(places[~lost, :2], (np.cumsum(~lost) - 1)[ends[~lost[ends].any(axis=1)]])
    turns = GOLDEN_ANGLE * np.arange(lost.sum())
    anchors = np.where(nearest[lost] < 0, np.argmin(lost), nearest[lost])
    reach = step * np.sqrt(np.nan_to_num(hops[lost], posinf=1.0))
    places[lost, :2] = places[anchors, :2] + reach[:, None] * np.stack([np.cos(turns), np.sin(turns)], axis=1)
    return places


def _diagram(graph: Sparse) -> Floats:
    """Places whose distances resemble the numbers of steps between the points: scaling from pivots, then stress."""
    from scipy.sparse.csgraph import dijkstra

    count = graph.shape[0]
    pivots = np.arange(count) if count <= 300 else np.linspace(0, count - 1, 12).astype(int)
    hops = dijkstra(graph, False, pivots, unweighted=True).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centred = hops**2 - (hops**2).mean(axis=0)
    left, sizes, _ = np.linalg.svd(centred - centred.mean(axis=1, keepdims=True), full_matrices=False)
    places = np.zeros((count, 2))
    places[:, : len(sizes)] = (left * np.sqrt(sizes))[:, :2]
    turns = GOLDEN_ANGLE * np.arange(count)
    places *= hops.max() / extent(places)
    places += 0.2 * np.stack([np.cos(turns), np.sin(turns)], axis=1)  # parts points with the same neighbours
    if len(pivots) == count:
        weights = 1 / hops.clip(min=1) ** 2
        for _ in range(100):
            apart = places[:, None] - places
            wanted = places + apart * (hops / norms(apart).clip(min=1e-9))[:, :, None]
            places = np.einsum("ij,ijk->ik", weights, wanted) / weights.sum(axis=1)[:, None]
    return places


def sphere(rings: int) -> tuple[Floats, Ints]:
    """Vertices and outward triangles of a unit sphere. With an even number of rings the axes' ends are vertices."""
    around = 2 * rings
    tilt, turn = np.pi * np.arange(1, rings)[:, None] / rings, np.pi * np.arange(around) / rings
    belt = np.stack(np.broadcast_arrays(np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)), -1)
    vertices = np.vstack([[0, 0, 1], belt.reshape(-1, 3), [0, 0, -1]])
    index = np.arange(1 - around, len(vertices) - 1 + around).clip(0, len(vertices) - 1).reshape(-1, around)
    following = np.roll(index, -1, axis=1)
    lower = np.stack([index[:-2], index[1:-1], following[1:-1]], axis=-1)
    upper = np.stack([index[1:-1], following[2:], following[1:-1]], axis=-1)
    return vertices, np.concatenate([lower, upper]).reshape(-1, 3)


def circle(steps: int) -> Floats:
    """(steps + 1, 2), closed."""
    turn = np.linspace(0, 2 * np.pi, steps + 1)
    return np.stack([np.cos(turn), np.sin(turn)], axis=1)
