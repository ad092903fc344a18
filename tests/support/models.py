"""Seeded random models, and the dense algebra that they are checked against."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy.spatial import Delaunay

from geodesy import Kind, Network, Observations
from normal.common.names import default_names
from truss import Supports, Truss


def figure(seed, count, dim):
    """Random points joined by the edges of their Delaunay mesh, which is rigid."""
    places = np.random.default_rng(seed).uniform(0, 100, (count, dim))
    cells = np.sort(Delaunay(places).simplices)
    return places, np.unique(np.concatenate([cells[:, pair] for pair in combinations(range(dim + 1), 2)]), axis=0)


def random_truss(seed, count, dim, **fields):
    places, ends = figure(seed, count, dim)
    random = np.random.default_rng(seed + 1)
    fixed = np.zeros((count, dim), bool)
    fixed[:dim], fixed[dim, 0] = True, True
    fields = {
        "fixed": fixed,
        "modulus": 1e6,
        "area": random.uniform(0.5, 2, len(ends)),
        "cases": ("a", "b"),
        "loads": random.normal(0, 10, (2, count, dim)),
        "misfits": random.normal(0, 1e-3, (2, len(ends))),
    } | fields
    return Truss(default_names(count), places, ends, **fields)


def random_network(seed, count, dim, fixed=None, **fields):
    places, ends = figure(seed, count, dim)
    random = np.random.default_rng(seed + 1)
    held = np.arange(count)[:, None] < (dim + 1 if fixed is None else fixed)
    sigma = random.uniform(0.001, 0.003, len(ends))
    values = np.linalg.norm(places[ends[:, 1]] - places[ends[:, 0]], axis=1) + random.normal(0, sigma)
    table = Observations(Kind.DISTANCE if dim == 2 else Kind.SLOPE_DISTANCE, ends[:, 0], ends[:, 1], values, sigma)
    return Network(default_names(count), places + random.normal(0, 0.01, places.shape) * ~held, table, held, **fields)


def dense_rows(places, ends):
    sights = places[ends[:, 1]] - places[ends[:, 0]]
    units = sights / np.linalg.norm(sights, axis=1)[:, None]
    rows = np.zeros((len(ends), *places.shape))
    rows[np.arange(len(ends)), ends[:, 0]], rows[np.arange(len(ends)), ends[:, 1]] = -units, units
    return rows.reshape(len(ends), -1)


def dense_inverse(rows, weights, fixed):
    """Q over all axes, with zeros for the fixed ones; the pseudoinverse if the model is free."""
    free = np.flatnonzero(~np.ravel(fixed))
    q = np.zeros((rows.shape[1],) * 2)
    q[np.ix_(free, free)] = np.linalg.pinv(rows[:, free].T * weights @ rows[:, free], rcond=1e-13, hermitian=True)
    return q


def blocks(q, dim):
    return np.einsum("iaib->iab", q.reshape(len(q) // dim, dim, -1, dim))


def assert_close(found, wanted, tolerance=1e-9):
    """Relative to the largest wanted value."""
    assert np.shape(found) == np.shape(wanted)
    assert np.abs(np.subtract(found, wanted)).max() <= tolerance * np.abs(wanted).max()


def balanced(model):
    """The same truss without supports, under pairs of forces along its bars."""
    pulls = np.random.default_rng(0).normal(0, 10, (2, len(model.bars))) @ dense_rows(model.coordinates, model.ends)
    return replace(model, fixed=False, loads=pulls.reshape(model.loads.shape))


def fully_supported(seed, dim):
    random = np.random.default_rng(seed)
    supports = Supports([5, 6, 7, 7, dim], random.normal(size=(5, dim)), [np.nan, 3e3, np.nan, 1e4, np.nan])
    model = random_truss(
        seed, 30, dim, supports=supports, density=2.0, alpha=1e-5, gravity=random.normal(size=(2, dim))
    )
    settlements = random.normal(0, 1e-3, model.loads.shape) * model.fixed
    heat = random.normal(0, 20, model.misfits.shape)
    return replace(model, settlements=settlements, temperatures=heat, combinations=["c"], factors=[[1.5, -0.5]])
