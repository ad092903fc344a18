"""Rank: what moves is named, and what is merely soft is solved."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import truss
from benchmarks.workloads import lattice, links
from normal import MechanismError, rank
from normal.common.names import default_names
from tests.support.diagnostics import codes
from tests.support.models import assert_close, dense_rows, random_truss
from truss import Supports, Truss


def thinned(seed, count, dim, share):
    model = random_truss(seed, count, dim, cases=(), loads=(), misfits=())
    random = np.random.default_rng(seed)
    ends = model.ends[random.random(len(model.ends)) < share]
    return replace(
        model,
        ends=ends,
        bars=(),
        stiffness=10 ** random.uniform(0, 6, len(ends)),
        modulus=(),
        area=(),
        density=(),
        alpha=(),
        inertia=(),
        strength=(),
        loads=(),
        misfits=(),
        temperatures=(),
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_null_vectors_are_those_of_a_dense_decomposition(seed):
    dim = 2 + seed % 2
    model = thinned(seed, 120, dim, (0.7, 0.48)[seed % 2])
    used = np.isin(np.arange(120), model.ends)
    free = (~model.fixed & used[:, None]).ravel()
    rows = dense_rows(model.coordinates, model.ends)
    _, sizes, vectors = np.linalg.svd(rows[:, free])
    null = np.zeros((free.sum() - (sizes > 1e-10).sum(), 120 * dim))
    null[:, free] = vectors[len(vectors) - len(null) :]
    with pytest.raises(MechanismError) as raised:
        truss.solve(model)
    modes = raised.value.modes.reshape(len(raised.value.modes), -1)
    assert raised.value.count == len(null)
    assert_allclose(rows @ modes.T, 0, atol=1e-7)
    reach = np.linalg.norm(null.reshape(len(null), 120, dim), axis=(0, 2))
    named = np.isin(model.nodes, raised.value.points)
    assert named[reach > 1e-4].all()
    assert not named[reach < 1e-9].any()


@pytest.mark.parametrize("remedy", ["bar", "support"])
def test_following_the_advice_removes_the_mechanism(remedy):
    index, places = lattice(4, 3)
    model = Truss(default_names(12), places, links(index, (0, 1), (1, 0)), (index.ravel() < 3)[:, None], stiffness=1.0)
    with pytest.raises(MechanismError) as raised:
        truss.solve(model)
    advice = re.findall(r"from '(\d+)' to '(\d+)', or hold node '(\d+)' along \((.+), (.+)\)", str(raised.value))
    advice = np.array(advice, float)
    assert len(advice) == raised.value.count == 3
    if remedy == "bar":
        mended = Truss(model.nodes, places, np.r_[model.ends, advice[:, :2] - 1], model.fixed, stiffness=1.0)
    else:
        mended = replace(model, supports=Supports(advice[:, 2] - 1, advice[:, 3:]))
    assert truss.solve(mended).dof == 2  # the two bars between pins


def test_hundreds_of_modes_are_counted_and_all_their_nodes_named():
    index, places = lattice(120, 30)
    places += np.random.default_rng(0).uniform(-0.2, 0.2, places.shape)
    ends = links(index, (0, 1), (1, 0))
    with pytest.raises(MechanismError) as raised:
        truss.solve(Truss(default_names(3600), places, ends, (index.ravel() < 30)[:, None], stiffness=1.0))
    assert raised.value.count == 119
    assert len(raised.value.points) == 3600 - 30


@pytest.mark.parametrize("cells", [rank.SOFT_CELLS, 0])
def test_hundreds_of_extreme_stiffness_ratios_are_no_mechanism(cells, monkeypatch):
    monkeypatch.setattr(rank, "SOFT_CELLS", cells)
    count = 300
    turns = np.random.default_rng(1).uniform(0, 6, count)
    stiff, soft = (np.c_[np.cos(turns + by), np.sin(turns + by)] for by in (0, 1))
    centres = np.c_[10.0 * np.arange(count), np.zeros(count)]
    ends = np.c_[np.tile(np.arange(count), 2), count + np.arange(2 * count)]
    loads = np.r_[-3 * stiff - 2 * soft, np.zeros((2 * count, 2))]
    model = Truss(
        default_names(3 * count),
        np.r_[centres, centres + stiff, centres + soft],
        ends,
        np.arange(3 * count)[:, None] >= count,
        stiffness=np.repeat([1e10, 1], count),
        cases=["1"],
        loads=loads[None],
    )
    assert_close(truss.solve(model).forces[0], np.repeat([3.0, 2.0], count))


@pytest.mark.parametrize("rise", [1e-2, 1e-4, 1e-5])
def test_a_shallow_but_real_angle_is_solved(rise):
    turn = np.array([(0.8, 0.6), (-0.6, 0.8)])
    nodes = dict(zip("APB", np.array([(-1, 0), (0, rise), (1, 0)]) @ turn, strict=True))
    model = Truss.build(nodes, ["AP", "PB"], fix={"A": "xy", "B": "xy"}, loads={"P": -turn[1]}, stiffness=1e3)
    result = truss.solve(model)
    assert_allclose(result.forces[0], -np.hypot(1, rise) / (2 * rise), rtol=1e-9)
    assert_allclose(result.ellipsoids.semi_axes[1, 0], np.hypot(1, rise) / (rise * 2e3**0.5), rtol=1e-8)
    assert codes(result)[0] == "large-rotations"


def test_a_cosine_of_rounding_size_along_an_axis_holds_nothing():
    nodes = {"A": (0, 0.3), "P": (1, 0.1 + 0.2), "B": (2, 0.3)}
    with pytest.raises(MechanismError, match=r"node 'P' can move along \(0, 1\)"):
        truss.solve(Truss.build(nodes, ["AP", "PB"], fix={"A": "xy", "B": "xy"}, stiffness=1.0))


def test_a_hinge_in_the_middle_of_a_long_frame_is_found():
    """Its pivot is rounding times a long lever, which can pass for a sound one."""
    index, places = lattice(3001, 2)
    places = places @ np.array([(0.8, 0.6), (-0.6, 0.8)])
    ends = links(index, (0, 1), (1, 0), (1, 1))
    ends = ends[~(ends == (3000, 3002)).all(axis=1)]
    with pytest.raises(MechanismError) as raised:
        truss.solve(Truss(default_names(6002), places, ends, (index.ravel() < 2)[:, None], stiffness=1.0))
    assert raised.value.count == 1
    assert set(raised.value.points) == set(default_names(6002)[3002:]) - {"3004"}
