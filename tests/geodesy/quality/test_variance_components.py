"""The estimation of variance components."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import geodesy
from geodesy import Covariances
from tests.support.diagnostics import find
from tests.support.estimation_networks import (
    assert_unbiased_with_true_precision,
    changed,
    surveyed,
)
from tests.support.models import random_network


@pytest.mark.slow
def test_estimated_sigmas_are_unbiased_and_as_precise_as_stated():
    found = []
    for seed in range(120):
        network = surveyed(seed)
        groups = ["near", "far"] * 22 + ["near"] + [""] * 90
        wrong = np.array([{"near": 1 / 3, "far": 2.0, "": 0.5}[name] for name in groups])
        result = geodesy.adjust(
            changed(network, sigma=network.observations.sigma * wrong, groups=groups), variances=True
        )
        found.append([(group.factor**2, 2 * group.factor * group.sigma) for group in result.groups.values()])
    assert list(result.groups) == ["near", "far", "direction"]
    assert result.sigma0_aposteriori == pytest.approx(1, 1e-3)
    assert_unbiased_with_true_precision(*np.moveaxis(found, 2, 0), [9, 0.25, 4])


@pytest.mark.parametrize("correlated", [False, True])
def test_the_estimates_are_the_maximum_of_the_restricted_likelihood(correlated):
    network = replace(random_network(1, 70, 2), linear=True)
    table, half = network.observations, len(network.observations) // 2
    pairs = np.arange(half), half + np.arange(half), 0.5 * correlated * table.sigma[:half] * table.sigma[half:][:half]
    network = changed(network, groups=np.where(np.arange(len(table)) < half, "a", "b"), covariances=Covariances(*pairs))
    plain, covariance = geodesy.adjust(network), np.diag(table.sigma**2)
    covariance[pairs[:2]] = covariance[pairs[1::-1]] = pairs[2]
    conditions = plain.conditions()
    misclosures = conditions @ plain.residuals

    def deviance(logs):
        scaled = conditions * np.exp(logs)[1 * (np.arange(len(table)) >= half)]
        matrix = scaled @ covariance @ scaled.T
        return np.linalg.slogdet(matrix)[1] + misclosures @ np.linalg.solve(matrix, misclosures)

    best = np.exp(scipy.optimize.minimize(deviance, [0, 0], method="Nelder-Mead", tol=1e-8).x)
    assert_allclose([group.factor for group in geodesy.adjust(network, variances=True).groups.values()], best, 1e-3)


def test_a_group_with_too_little_redundancy_keeps_its_sigmas():
    network = changed(surveyed(0), groups=["tape"] * 2 + [""] * 133)
    result = geodesy.adjust(network, variances=True)
    assert np.isnan(result.groups["tape"].factor)
    assert (result.network.observations.sigma[:2] == 0.002).all()
    assert find(result, "variance-not-estimable").values["groups"] == ("tape",)
