"""The ordering and the sweeps, on shapes that are hard for them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import geodesy
import normal
import truss
from benchmarks import workloads
from normal.common.names import default_names
from normal.kernel import schedule, threads
from tests.support.models import assert_close, blocks, dense_inverse, dense_rows

SHAPES = {
    "grid": lambda: workloads.grid(18),
    "long ties": lambda: workloads.grid(18, ties=20),
    "corridor": lambda: workloads.corridor(250),
    "hub": lambda: workloads.hub(300),
    "islands": lambda: workloads.islands(30),
}


def factor_size(result):
    return result.factor.layout.factor_size


@pytest.fixture(params=[1, 2, 5], ids="{} threads".format)
def thresholds(request, monkeypatch):
    """Small thresholds send small models down every branch that large ones take."""
    if request.param > 1:
        monkeypatch.setattr(threads, "WORTHWHILE", 10)
        monkeypatch.setattr(schedule, "STRETCH_WORK", 1e6)
        monkeypatch.setattr(schedule, "THREADED_WORK", 1e5)
        monkeypatch.setattr(threads, "allowed_count", lambda: request.param)


@pytest.mark.parametrize("shape", SHAPES)
def test_selected_inversion_equals_a_dense_inverse(shape, thresholds):
    network = SHAPES[shape]()
    result, table = geodesy.adjust(network), network.observations
    rows = dense_rows(result.coordinates, np.c_[table.start, table.end])
    q = dense_inverse(rows, result.weights, network.fixed)
    assert_close(result.cofactors, blocks(q, 2), 1e-7)
    assert_close(result.redundancy, 1 - result.weights * np.einsum("ij,ij->i", rows @ q, rows), 1e-7)


@pytest.mark.parametrize("make", [lambda: workloads.roof(14), lambda: workloads.cube(7)], ids=["roof", "cube"])
def test_lattices_in_space_equal_a_dense_inverse(make, thresholds):
    model = make()
    result = truss.solve(model)
    q = dense_inverse(dense_rows(model.coordinates, model.ends), model.weights, model.fixed)
    assert_close(result.displacements.ravel(), q @ model.loads.ravel())
    assert_close(result.cofactors, blocks(q, 3))


def test_redundancy_sums_to_the_indeterminacy_when_fronts_are_large():
    result = truss.solve(workloads.roof(60))
    assert result.redundancy.sum() == pytest.approx(result.dof, abs=1e-6)
    assert result.equilibrium_residual[0] < 1e-9 * np.abs(result.forces).max()


def test_a_hub_and_long_ties_add_little_fill():
    plain = factor_size(geodesy.adjust(workloads.grid(70), plan=True))
    assert factor_size(geodesy.adjust(workloads.hub(4900), plan=True)) < 1.15 * plain
    assert factor_size(geodesy.adjust(workloads.grid(70, ties=20), plan=True)) < 1.4 * plain


def test_a_levelling_network_without_positions_orders_as_well_as_with_them():
    plane = workloads.grid(70)
    table = replace(plane.observations, kind=geodesy.Kind.HEIGHT_DIFF, value=0.0)
    heights, held = np.zeros((4900, 1)), np.c_[np.zeros((4900, 2), bool), plane.fixed[:, 0]]
    sizes = [
        factor_size(geodesy.adjust(geodesy.Network(default_names(4900), np.c_[xy, heights], table, held)))
        for xy in (plane.coordinates, plane.coordinates * np.nan)
    ]
    assert sizes[1] < 1.6 * sizes[0]


def test_a_grid_orders_as_well_however_it_is_turned():
    network = workloads.grid(70)
    turned = replace(network, coordinates=network.coordinates @ np.array([(1, 1), (-1, 1)]) / 2**0.5)
    assert factor_size(geodesy.adjust(turned, plan=True)) < 1.05 * factor_size(geodesy.adjust(network, plan=True))


def test_the_scatter_under_other_variances_equals_the_dense_product(thresholds):
    model = workloads.roof(9)
    sigmas = np.random.default_rng(0).uniform(0.5, 2, len(model.bars))
    rows = dense_rows(model.coordinates, model.ends)
    gain = dense_inverse(rows, model.weights, model.fixed) @ rows.T * model.weights * sigmas
    roots = truss.solve(model).scatter(sigmas).ellipsoids.roots()
    assert_close(roots @ roots, blocks(gain @ gain.T, 3))


@pytest.mark.parametrize("cases", [1, 3, 9])
def test_few_and_many_right_hand_sides_equal_a_dense_solution(cases, thresholds):
    model = workloads.roof(16, cases)
    q = dense_inverse(dense_rows(model.coordinates, model.ends), model.weights, model.fixed)
    assert_close(truss.solve(model).displacements.reshape(cases, -1), model.loads.reshape(cases, -1) @ q)


def test_a_free_network_equals_the_pseudoinverse(thresholds):
    network = replace(workloads.grid(18), fixed=False)
    result, table = geodesy.adjust(network), network.observations
    q = dense_inverse(dense_rows(result.coordinates, np.c_[table.start, table.end]), result.weights, network.fixed)
    assert_close(result.cofactors, blocks(q, 2), 1e-7)


@pytest.mark.parametrize("seed", range(30))
def test_any_graph_with_any_places_equals_a_dense_inverse(seed, thresholds):
    random = np.random.default_rng(seed)
    count, axes = random.integers(2, 250), random.integers(1, 6)
    design = np.vstack(
        [np.eye(count), random.normal(size=(count, count)) * (random.random((count, count)) < 2 / count)]
    )
    points, fixed = random.integers(0, count, count), random.random(count) < 0.1
    positions = random.integers(0, random.integers(1, 9), (count, axes)) if seed % 3 else None
    solution = normal.adjust(design, fixed=fixed, points=points, positions=positions)
    q = dense_inverse(design, np.ones(len(design)), fixed)
    assert_close(solution.redundancy, 1 - np.einsum("ij,ij->i", design @ q, design))
    assert_close(solution.cofactor(np.eye(count)), q)


def test_a_result_survives_pickling():
    result = truss.solve(workloads.roof(8))
    assert_close(pickle.loads(pickle.dumps(result)).cofactors, result.cofactors, 0)
