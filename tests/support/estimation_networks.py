"""Networks with enough redundancy to estimate variances, parameters and several blunders."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.testing import assert_allclose

from tests.support.simulated_surveys import Field

PLACES = np.random.default_rng(7).uniform(0, 600, (10, 2))


PAIRS = np.array(list(combinations(range(10), 2)))


BOTH_WAYS = np.r_[PAIRS, PAIRS[:, ::-1]]


def changed(network, **columns):
    return replace(network, observations=replace(network.observations, **columns))


def surveyed(seed, fixed=3):
    field = Field(PLACES, seed=seed).observe("distance", PAIRS).observe("direction", BOTH_WAYS)
    return replace(field.network(range(10)), fixed=np.arange(10)[:, None] < fixed)


def assert_unbiased_with_true_precision(values, sigmas, truth):
    values, runs = np.array(values), len(values)
    assert (np.abs(values.mean(axis=0) - truth) < 3.5 * values.std(axis=0) / runs**0.5).all()
    assert_allclose(values.std(axis=0), np.sqrt(np.mean(np.square(sigmas), axis=0)), 3.5 / (2 * runs) ** 0.5)


def blundered(network, rows, sizes):
    errors = np.zeros(len(network.observations))
    errors[rows] = sizes * network.observations.sigma[rows]
    return changed(network, value=network.observations.value + errors)
