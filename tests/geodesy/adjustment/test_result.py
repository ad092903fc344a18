"""An adjustment's coordinates and precision, against dense algebra and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodesy
from geodesy import Covariances, Kind
from normal import InputError
from tests.support.models import assert_close, blocks, dense_inverse, dense_rows, random_network
from tests.support.simulated_networks import simulated


@pytest.mark.parametrize("fixed", [0, 1, 4])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("count", [9, 200])
def test_results_equal_those_of_a_dense_inverse(count, dim, fixed):
    network = random_network(count, count, dim, fixed)
    table, x = network.observations, network.coordinates.copy()
    ends, p = np.c_[table.start, table.end], table.sigma**-2
    for _ in range(4):
        rows = dense_rows(x, ends)
        q = dense_inverse(rows, p, network.fixed)
        l = table.value - np.linalg.norm(x[table.end] - x[table.start], axis=1)
        x = network.coordinates + (q @ rows.T @ (p * (l + rows @ (x - network.coordinates).ravel()))).reshape(x.shape)
    result = geodesy.adjust(network)
    assert_allclose(result.coordinates, x, rtol=0, atol=1e-8)
    assert_allclose(result.residuals, -l, rtol=0, atol=1e-8)
    assert_close(result.cofactors, blocks(q, dim), 1e-7)
    assert_close(1 / result.adjusted_weights, np.einsum("ij,ij->i", rows @ q, rows), 1e-7)
    assert result.defect == {0: 3 * dim - 3, 1: 2 * dim - 3, 4: 0}[fixed]
    assert (result.weights / result.adjusted_weights).sum() == pytest.approx(result.unknowns - result.defect)


def test_correlated_observations_equal_dense_generalised_least_squares():
    network = random_network(2, 60, 2)
    table, random = network.observations, np.random.default_rng(3)
    first, second = np.array(
        [(i, j) for block in random.permutation(150).reshape(30, 5) for i in block for j in block if i < j]
    ).T
    pairs = Covariances(first, second, random.uniform(-0.2, 0.2, len(first)) * table.sigma[first] * table.sigma[second])
    result = geodesy.adjust(replace(network, observations=replace(table, covariances=pairs), sigma_used="apriori"))
    covariance = np.diag(table.sigma**2)
    covariance[first, second] = covariance[second, first] = pairs.value
    p, rows = np.linalg.inv(covariance), dense_rows(result.coordinates, np.c_[table.start, table.end])[:, 6:]
    q = np.linalg.inv(rows.T @ p @ rows)
    spread, pull = np.diag(p @ (covariance - rows @ q @ rows.T) @ p), p @ result.residuals
    assert_allclose(q @ rows.T @ pull, 0, atol=1e-9)
    assert_close(result.cofactors[3:], blocks(q, 2), 1e-7)
    assert_close(result.redundancy, 1 - np.diag(rows @ q @ rows.T @ p), 1e-7)
    tested = ~result.reliability.uncontrolled
    assert_close(result.reliability.statistics[tested], (pull / np.sqrt(np.abs(spread)))[tested], 1e-6)


@pytest.mark.parametrize("sigma_used", ["apriori", "aposteriori"])
def test_confidence_ellipsoids_cover_the_true_points_at_their_rate(sigma_used):
    exact, true = simulated([Kind.SLOPE_DISTANCE], count=8, noise=0, sigma_used=sigma_used)
    table = exact.observations.take(np.flatnonzero(exact.observations.start < exact.observations.end))
    random, covered, passed = np.random.default_rng(4), [], []
    for _ in range(400):
        noisy = replace(table, value=table.value + random.normal(0, table.sigma))
        result = geodesy.adjust(replace(exact, coordinates=true, observations=noisy, linear=True))
        ellipsoids = result.confidence_ellipsoids(0.9)
        errors = np.einsum("pij,pj->pi", ellipsoids.axes, result.coordinates - true)[3:] / ellipsoids.semi_axes[3:]
        covered.append(np.linalg.norm(errors, axis=1) < 1)
        passed.append(result.global_test.passed)
    assert np.mean(covered) == pytest.approx(0.9, abs=0.03)
    assert np.mean(passed) == pytest.approx(0.95, abs=0.03)


def test_a_plan_needs_no_values_and_foretells_the_precision():
    network, _ = simulated([Kind.DIRECTION, Kind.SLOPE_DISTANCE, Kind.ZENITH_ANGLE], sigma_used="apriori")
    measured = geodesy.adjust(network)
    design = replace(network, coordinates=measured.coordinates, observations=replace(network.observations, value=()))
    planned = geodesy.adjust(design, plan=True)
    assert_close(planned.ellipsoids.semi_axes, measured.ellipsoids.semi_axes, 1e-7)
    assert np.isnan([*planned.residuals, planned.sigma0_aposteriori]).all()
    with pytest.raises(InputError, match="plan=True"):
        geodesy.adjust(design)


def test_adjusting_again_equals_adjusting_a_new_network():
    network = random_network(5, 40, 2, 0)
    sigma = np.random.default_rng(6).uniform(0.001, 0.01, len(network.observations))
    wanted = geodesy.adjust(replace(network, observations=replace(network.observations, sigma=sigma)))
    found = geodesy.adjust(network).again(sigma=sigma)
    assert_allclose(found.coordinates, wanted.coordinates, rtol=0, atol=1e-8)
    assert_close(found.cofactors, wanted.cofactors, 1e-7)
