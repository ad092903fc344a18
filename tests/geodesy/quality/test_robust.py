"""The robust fit."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodesy
from geodesy import Covariances, Kind, Network
from tests.support.diagnostics import caveats
from tests.support.estimation_networks import (
    PAIRS,
    PLACES,
    blundered,
    changed,
    surveyed,
)
from tests.support.simulated_surveys import Field


def test_the_robust_fit_finds_a_tenth_of_all_rows_wrong_and_equals_the_fit_without_them():
    exact = 0
    for seed in range(30):
        random = np.random.default_rng(seed)
        rows = np.sort(random.choice(135, 14, replace=False))
        network = blundered(surveyed(seed), rows, random.choice([-1, 1], 14) * 10 ** random.uniform(1, 4, 14))
        result = geodesy.adjust(network, robust=True)
        assert set(rows) <= set(result.reliability.suspects)
        if len(result.reliability.suspects) == 14:
            exact, clean = exact + 1, geodesy.adjust(network.without(rows))
            assert_allclose(result.coordinates, clean.coordinates, atol=1e-7, rtol=0)
            assert_allclose(result.sigmas, clean.sigmas, 1e-4)
            assert result.dof == clean.dof
    assert exact >= 26


def test_blunders_that_mask_each_other_do_not_bend_the_robust_fit():
    """Three of the nine distances to one point err as if it had moved."""
    robust = snooped = 0
    for seed in range(20):
        network = Field(PLACES, seed=seed).observe("distance", PAIRS).network(range(10))
        network = replace(network, fixed=np.arange(10)[:, None] < 9)
        rows, sights = np.flatnonzero(PAIRS[:, 1] == 9), PLACES[9] - PLACES[:9]
        along = sights / np.linalg.norm(sights, axis=1)[:, None] @ [np.cos(seed), np.sin(seed)]
        wrong = np.argsort(-np.abs(along))[:3]
        network = blundered(network, rows[wrong], 25 * along[wrong])
        robust += set(geodesy.adjust(network, robust=True).reliability.suspects) == set(rows[wrong])
        snooped += {one.index for one in geodesy.adjust(network, snoop=True).dropped} == set(rows[wrong])
    assert robust >= 15 > snooped


def test_a_clean_network_with_sigmas_that_are_too_small_loses_nothing():
    for seed in range(8):
        network = surveyed(seed)
        result = geodesy.adjust(changed(network, sigma=network.observations.sigma / 4), robust=True)
        assert (result.weights == 0).sum() <= 1
        assert result.diagnosis.cause == "sigmas"


def test_a_blunder_that_cannot_be_located_is_said_to_be_a_guess():
    points = {"A": (0, 0), "B": (100, 0), "C": (50, 90), "P": (50, 30)}
    rows = [("A", "P", 58.3095), ("B", "P", 58.3095), ("C", "P", 60.05)]
    result = geodesy.adjust(Network.build(points, rows, sigma=0.002, fix=dict.fromkeys("ABC", "xy")), robust=True)
    assert "rejected-as-guess" in caveats(result)


def correlated_vectors(seed, errors):
    """Baselines whose components are strongly correlated, with these errors added by row."""
    random, pairs = np.random.default_rng(seed), np.array(list(combinations(range(7), 2)))
    places, block = random.uniform(0, 900, (7, 3)), 0.005**2 * (0.1 * np.eye(3) + 0.9)
    values = (np.diff(places[pairs], axis=1)[:, 0] + random.multivariate_normal([0] * 3, block, len(pairs))).ravel()
    values[list(errors)] += list(errors.values())
    first, second = (3 * np.arange(len(pairs))[:, None] + np.array(own) for own in ([0, 0, 1], [1, 2, 2]))
    covariances = Covariances(first.ravel(), second.ravel(), np.full(first.size, block[0, 1]))
    kinds = np.tile([Kind.DX, Kind.DY, Kind.DZ], len(pairs))
    table = geodesy.Observations(kinds, *pairs.repeat(3, axis=0).T, values, 0.005, covariances=covariances)
    return Network(tuple("abcdefg"), places, table, sigma_used="apriori")


@pytest.mark.parametrize("way", ["robust", "snoop"])
@pytest.mark.parametrize("seed", range(4))
def test_blunders_in_baselines_are_not_taken_for_their_precision(way, seed):
    errors = {3: 0.1, 4: -0.08, 5: 0.09, 31: 1.0, 50: 0.05}
    result = geodesy.adjust(correlated_vectors(seed, errors), variances=True, **{way: True})
    assert set(errors) <= {*result.reliability.suspects.tolist(), *(one.index for one in result.dropped)}
    assert list(result.groups) == ["vector"]
    assert abs(result.groups["vector"].factor - 1) < 3 * result.groups["vector"].sigma


@pytest.mark.parametrize("way", ["robust", "snoop"])
def test_two_blunders_in_a_small_network_do_not_hide_in_its_variance(way):
    places, pairs = np.random.default_rng(0).uniform(0, 500, (6, 3)), np.array(list(combinations(range(6), 2)))
    network = Field(places, seed=0).observe("height-diff", pairs).network([0])
    table = network.observations
    wrong = changed(network, value=table.value + 25 * table.sigma * np.isin(np.arange(len(table)), [0, 12]))
    result = geodesy.adjust(replace(wrong, sigma_used="apriori"), variances=True, **{way: True})
    assert {*result.reliability.suspects.tolist(), *(one.index for one in result.dropped)} == {0, 12}


def test_a_rejected_row_among_correlated_ones_has_the_statistic_that_convicted_it():
    network = correlated_vectors(0, {7: 0.015})
    plain, robust = geodesy.adjust(network).reliability, geodesy.adjust(network, robust=True).reliability
    assert robust.gross.tolist() == [7]
    for name in ("statistics", "estimated_errors", "detectable_errors"):
        assert getattr(robust, name)[7] == pytest.approx(getattr(plain, name)[7])


def test_sigmas_that_are_too_small_make_no_blunders_once_they_are_estimated():
    runs = [surveyed(seed) for seed in range(10)]
    runs = [changed(one, sigma=one.observations.sigma / np.where(np.arange(135) < 45, 5, 1)) for one in runs]
    assert sum(len(geodesy.adjust(one, robust=True, variances=True).reliability.gross) for one in runs) <= 2
