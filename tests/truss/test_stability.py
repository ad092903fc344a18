"""Buckling, vibration, weak forms, and the warning of a plain solution."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import geodesy
import truss
import trussnet
from benchmarks import workloads
from normal import InputError
from tests.support.diagnostics import codes
from tests.support.models import assert_close, dense_inverse, dense_rows, random_network, random_truss
from tests.support.nonlinear import arch, braced, by_the_law, free_part, net, sideways, snap_load
from truss import Ties, Truss


def elastic(model):
    rows = dense_rows(model.coordinates, model.ends)
    return rows.T * model.weights @ rows


def masses(model):
    halves = np.repeat(model.density * model.area * model.lengths / 2, 2)
    return np.diag((np.bincount(model.ends.ravel(), halves, len(model.nodes)) + model.mass).repeat(model.dim))


def frequencies(stiffness, mass):
    return np.sqrt(scipy.linalg.eigvalsh(stiffness, mass).clip(0)) / (2 * np.pi)


def dense_factors(model, stiffness, forces):
    softening = free_part(-sideways(model.coordinates, model.ends, forces), model)
    values = scipy.linalg.eigvalsh(softening, free_part(stiffness, model))[::-1]
    return 1 / values[values > 1e-11 * np.abs(values).max()]


def copies(model, count):
    """Separate and equal, so that every eigenvalue repeats."""
    ends = (model.ends + len(model.nodes) * np.arange(count)[:, None, None]).reshape(-1, 2)
    places, fixed, loads = (np.tile(values, (count, 1)) for values in (model.coordinates, model.fixed, model.loads[0]))
    fields = {name: np.tile(getattr(model, name), count) for name in ("modulus", "area", "density")}
    return Truss(range(len(places)), places, ends, fixed, cases=["1"], loads=[loads], **fields)


@pytest.mark.parametrize(("count", "dim"), [(10, 2), (10, 3), (150, 2), (90, 3)])
def test_frequencies_and_buckling_factors_are_the_dense_ones(count, dim):
    model = random_truss(count, count, dim, density=2.0, mass=np.arange(count) % 3 * 50)
    result = truss.solve(model, modes=5, buckling=3)
    stiffness = elastic(model)
    assert_allclose(result.frequencies, frequencies(free_part(stiffness, model), free_part(masses(model), model))[:5])
    for case in range(2):
        assert_allclose(result.buckling_factors[case], dense_factors(model, stiffness, result.forces[case])[:3], 1e-7)
    shape = result.mode_shapes[3].ravel()
    free = ~model.fixed.ravel()
    assert_close(
        (stiffness @ shape)[free], (2 * np.pi * result.frequencies[3]) ** 2 * (masses(model) @ shape)[free], 1e-6
    )


def test_every_repeated_value_is_found():
    tower = replace(trussnet.example("tower"), cases=["1"], loads=[[0, 0, -1e4]], gravity=None, **NO_STRAINS)
    one, many = (truss.solve(model, modes=17, buckling=17) for model in (tower, copies(tower, 7)))
    assert_allclose(many.frequencies, one.frequencies.repeat(7)[:17], 1e-9)
    assert_allclose(many.buckling_factors[0], one.buckling_factors[0].repeat(7)[:17], 1e-9)
    assert np.linalg.matrix_rank(many.mode_shapes.reshape(17, -1), 1e-6) == 17


NO_STRAINS = dict.fromkeys(("temperatures", "misfits", "settlements", "factors"))


def test_a_taut_net_sounds_as_the_closed_form_says():
    k = 12
    result = truss.solve(net(k), modes=8)
    waves = np.sin(np.arange(1, k + 1) * np.pi / (2 * k + 2)) ** 2
    squares = 4 * 15e3 / 2 / (4 * 7850 * 1e-4) * np.sort((waves + waves[:, None]).ravel())
    assert_allclose(result.frequencies, np.sqrt(squares[:8]) / (2 * np.pi), 1e-9)
    loaded = [free_part(matrix, result.model) for matrix in (by_the_law(result, 0)[2], masses(result.model))]
    assert_allclose(result.tangent("snow").frequencies, frequencies(*loaded)[:8], 1e-8)


def test_prestress_counts_with_small_displacements_and_is_not_multiplied_in_buckling():
    model = random_truss(3, 12, 2, density=2.0, misfits=None)
    model = replace(model, prestress=np.random.default_rng(0).normal(0, 3e3, len(model.bars)))
    result = truss.solve(model, modes=3, buckling=2)
    left = truss.solve(replace(model, loads=0.0)).forces[0]
    stiffness = elastic(model) + sideways(model.coordinates, model.ends, left)
    assert_allclose(result.frequencies, frequencies(free_part(stiffness, model), free_part(masses(model), model))[:3])
    assert_allclose(result.buckling_factors[1], dense_factors(model, stiffness, result.forces[1] - left)[:2])


@pytest.mark.parametrize("count", [10, 70])
def test_a_free_truss_vibrates_about_its_centre_of_mass(count):
    model = random_truss(1, count, 3, density=2.0, fixed=False, loads=0.0, mass=np.arange(count) * 100.0)
    found = truss.solve(model, free=True, modes=4)
    assert_allclose(found.frequencies, frequencies(elastic(model), masses(model))[6:10], 1e-7)
    assert_allclose((found.mode_shapes.reshape(4, -1) @ masses(model)).reshape(4, -1, 3).sum(axis=1), 0, atol=1e-6)


def test_tied_nodes_carry_their_masses_along():
    model = random_truss(2, 9, 2, density=2.0, ties=Ties(tie=[0, 0], nodes=[4, 7], coefficients=[(1, 0), (-2, 1)]))
    condition = np.zeros((1, 9, 2))
    condition[0, [4, 7]] = model.ties.coefficients
    basis = scipy.linalg.null_space(condition[:, ~model.fixed])
    matrices = (basis.T @ free_part(matrix, model) @ basis for matrix in (elastic(model), masses(model)))
    assert_allclose(truss.solve(model, modes=4).frequencies, frequencies(*matrices)[:4])


def test_one_mass_on_a_large_frame_has_just_its_own_modes():
    model = random_truss(5, 120, 2, density=0.0, mass=7.0 * (np.arange(120) == 50))
    result = truss.solve(model, modes=5)
    assert_allclose(result.frequencies[:2], 1 / (2 * np.pi * 7**0.5 * result.ellipsoids.semi_axes[50]))
    assert np.isnan(result.frequencies[2:]).all()
    assert (codes(result)[0], result.diagnostics[0].values["count"]) == ("fewer-frequencies", 2)


def test_the_few_factors_of_a_frame_that_mostly_hangs_are_found():
    index, places = workloads.lattice(3, 60)
    loads = np.zeros((1, 180, 2))
    loads[0, :, 1] = -100
    loads[0, [0, 120], 0] = [30, -30]
    ends = workloads.links(index, (1, 0), (0, 1), (1, 1))
    model = Truss(range(180), places, ends, places[:, 1:] == 59, stiffness=1e6, cases=["1"], loads=loads)
    result = truss.solve(model, buckling=2)
    assert_allclose(result.buckling_factors[0], dense_factors(model, elastic(model), result.forces[0])[:2], 1e-7)


def test_requests_that_lack_their_data_are_refused():
    for model, asked, remedy in (
        (arch(density=np.nan), {"modes": 1}, "modes=1"),
        (arch(modulus=np.nan), {"large": True}, "large=True"),
        (arch(), {"buckling": -1}, "buckling"),
        (Truss.build({"A": (0, 0), "B": (1, 0)}, ["AB"], stiffness=1.0), {"limit": True}, "limit=True"),
    ):
        with pytest.raises(InputError, match=remedy):
            truss.solve(model, **asked)


@pytest.mark.parametrize(("count", "fixed"), [(12, 3), (12, 0), (120, 3), (120, 0)])
def test_weak_forms_are_the_principal_axes_of_the_whole_covariance(count, fixed):
    result = geodesy.adjust(network := random_network(4, count, 2, fixed), modes=4)
    table = network.observations
    q = dense_inverse(dense_rows(result.coordinates, np.c_[table.start, table.end]), result.weights, network.fixed)
    values, vectors = np.linalg.eigh(q)
    assert_allclose(result.weak_forms.sigmas, result.m0 * np.sqrt(values[::-1][:4]), 1e-4)
    shape = result.weak_forms.shapes[0].ravel()
    assert_allclose(abs(shape @ vectors[:, -1]), np.linalg.norm(shape), 1e-6)


def unstable(model):
    return [found for found in truss.solve(model).diagnostics if found.code == "likely-instability"]


@pytest.mark.parametrize(("limit", "word"), [(0.5, "past"), (0.9, "past"), (1.5, "near"), (2.5, "near")])
def test_a_plain_solution_warns_of_a_snap(limit, word):
    (warning,) = unstable(arch(snap_load(0.2) / limit))
    assert (warning.values["factor"] > 1) == (word == "near")


@pytest.mark.parametrize("seed", range(6))
def test_a_plain_solution_warns_near_a_dome_s_true_limit_and_not_far_from_it(seed):
    random = np.random.default_rng(seed)
    dome = trussnet.example("dome")
    places = dome.coordinates * [1, 1, random.uniform(0.5, 3)] + random.normal(0, 0.01, dome.coordinates.shape)
    dome = replace(dome, coordinates=places, loads=dome.loads * (random.random((2, 61, 1)) < 0.5))
    limit = truss.solve(dome, limit=True).limit_factors.min()
    assert unstable(replace(dome, loads=dome.loads * limit / 2))
    assert not unstable(replace(dome, loads=dome.loads * limit / 4))


def test_one_shallow_node_is_seen_in_a_large_roof_and_in_one_case_of_many():
    roof = workloads.roof(30, 20)
    corners = np.array([400, 401, 430, 431])
    loads = np.pad(100 * roof.loads, ((0, 0), (0, 1), (0, 0)))
    loads[13, -1, 2] = -2e3
    places = np.r_[roof.coordinates, [roof.coordinates[corners].mean(axis=0) + np.array([0, 0, 0.03])]]
    ends = np.r_[roof.ends, np.c_[corners, np.full(4, len(roof.nodes))]]
    fields = {"modulus": 210e9, "area": 2e-3, "cases": roof.cases, "loads": loads}
    (warning,) = unstable(Truss(range(len(places)), places, ends, np.r_[roof.fixed, [[0, 0, 0]]], **fields))
    assert warning.values["case"] == "14"


def test_sturdy_frames_get_no_warning():
    girder = trussnet.example("bridge")
    pinned = replace(girder, fixed=girder.fixed.any(axis=1, keepdims=True))
    for model in (
        girder,
        pinned,
        trussnet.example("tower"),
        workloads.roof(20),
        braced(3, 6, [(0, -1e4), (2e3, -1e4)]),
    ):
        assert not unstable(model)
