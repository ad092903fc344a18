"""Frames with rods, nets and arches, and the textbook's dense equations to check them against."""

from dataclasses import replace

import numpy as np

from benchmarks.workloads import lattice, links
from tests.support.models import dense_rows
from truss import Truss

STEEL = {"modulus": 2e11, "density": 7850.0}


def arch(load=6000.0, rise=0.2, **fields):
    nodes, loads = {"A": (0, 0), "B": (10, 0), "C": (5, rise)}, {"C": (0, -load)}
    return Truss.build(nodes, ["AC", "BC"], fix={"A": "xy", "B": "xy"}, loads=loads, area=1e-3, **STEEL | fields)


def snap_load(rise, half_span=5.0, rigidity=2e8):
    """Of two bars, where the cube of their length is the drawn length times the half span squared."""
    drawn = np.hypot(half_span, rise)
    length = (drawn * half_span**2) ** (1 / 3)
    return 2 * rigidity * (1 / length - 1 / drawn) * np.sqrt(length**2 - half_span**2)


def braced(bays, storeys, loads, **fields):
    """Columns and beams, with two crossed rods in each panel. `loads` act on every node above the ground."""
    index, places = lattice(bays + 1, storeys + 1)
    frame = np.r_[links(index, (0, 1)), links(index[:, 1:], (1, 0))]
    rods = links(index, (1, 1), (-1, 1))
    is_rod = np.repeat([False, True], [len(frame), len(rods)])
    above = places[:, 1:] > 0
    fields = {"area": np.where(is_rod, 2e-4, 3e-3), "takes": np.where(is_rod, "tension", "")} | STEEL | fields
    forces = np.array(loads, float).reshape(len(loads), -1, 2) * above
    cases = [str(number) for number in range(len(loads))]
    return Truss(range(index.size), places * [4, 3], np.r_[frame, rods], ~above, cases=cases, loads=forces, **fields)


def net(k, load=900.0, **fields):
    """A flat net of k × k free nodes, 2 apart."""
    index, places = lattice(k + 2, k + 2)
    ends = np.r_[links(index[1:-1], (0, 1)), links(index[:, 1:-1], (1, 0))]
    inner = np.isin(index, index[1:-1, 1:-1]).reshape(-1, 1)
    fields = {"area": 1e-4, "takes": "tension", "prestress": 15e3, "loads": [inner * [0, 0, -load]]} | STEEL | fields
    return Truss(range(index.size), np.c_[2 * places, 0 * inner], ends, ~inner, cases=["snow"], **fields)


def rodded(seed):
    """A crooked frame with rods and struts, under every kind of load."""
    random = np.random.default_rng(seed)
    bays, storeys = random.integers(1, 4, 2)
    nodes = (bays + 1) * (storeys + 1)
    model = braced(bays, storeys, random.normal([0, -2e4], 3e4, (2, nodes, 2)), alpha=1.2e-5)
    rods, bars = np.array(model.takes) != "", len(model.bars)
    return replace(
        model,
        coordinates=model.coordinates + random.uniform(-0.3, 0.3, (nodes, 2)),
        takes=np.where(rods, "tension" if seed % 4 else "compression", ""),
        prestress=rods * random.uniform(0, 2e4, bars) * (seed % 3 - (seed % 4 == 0)),
        temperatures=random.normal(0, 15, (2, bars)),
        settlements=random.normal(0, 2e-3, (2, nodes, 2)) * model.fixed,
        gravity=[(0, -9.81), (0, 0)],
        combinations=["both"],
        factors=[[1.35, -1.5]],
    )


def by_the_law(result, case):
    """From the displacements alone: the forces, their resultants on the nodes, and the tangent stiffness."""
    model, moved = result.model, np.nan_to_num(result.displacements[case])
    places = model.coordinates + moved * model.large
    rows, spans = dense_rows(places, model.ends), np.diff(places[model.ends], axis=1)[:, 0]
    lengths = np.linalg.norm(spans, axis=1)
    factors = np.r_[np.eye(len(model.cases)), model.factors][case] if model.cases else np.empty(0)
    misfits = factors @ (model.misfits + model.temperatures * np.nan_to_num(model.alpha) * model.lengths)
    stretch = lengths - model.lengths if model.large else rows @ moved.ravel()
    forces = model.weights * (stretch - misfits) + model.prestress
    signs = np.array([{"": 0, "tension": 1, "compression": -1}[one] for one in model.takes or [""] * len(forces)])
    taut = signs * forces > -1e-9 * np.abs(forces).max()
    stiffness = rows.T * (model.weights * taut) @ rows
    if model.large:
        stiffness += sideways(places, model.ends, forces * taut)
    return forces * taut, (rows.T @ (forces * taut)).reshape(moved.shape), stiffness


def sideways(places, ends, forces):
    dim = places.shape[1]
    matrix = np.zeros((len(places), dim, len(places), dim))
    for (a, b), force in zip(ends, forces, strict=True):
        span = places[b] - places[a]
        block = force / np.linalg.norm(span) * (np.eye(dim) - np.outer(span, span) / (span @ span))
        for i, j, sign in ((a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1)):
            matrix[i, :, j] += sign * block
    return matrix.reshape(places.size, -1)


def free_part(matrix, model):
    free = np.flatnonzero(~model.fixed)
    return matrix[np.ix_(free, free)]
