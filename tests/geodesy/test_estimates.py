"""Variances, parameters and the robust fit, on simulated surveys whose errors are known."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import geodesy
from geodesy import Covariances, Kind, Network
from normal import InputError
from tests.geodesy.simulated_surveys import SITE, Field
from tests.support.diagnostics import caveats, codes, find
from tests.support.models import random_network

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


def test_scale_and_offset_are_unbiased_and_as_precise_as_stated():
    found = []
    for seed in range(150):
        table = (network := surveyed(seed)).observations
        measured = np.where(table.of(Kind.DISTANCE), table.value * (1 + 40e-6) - 0.004, table.value)
        result = geodesy.adjust(changed(network, value=measured), estimate="scale,offset")
        found.append([(one.value, one.sigma) for one in result.parameters.values()])
    assert result.dof == geodesy.adjust(network).dof - 2 == round(result.redundancy.sum())
    assert result.parameters["scale"].significant
    assert_unbiased_with_true_precision(*np.moveaxis(found, 2, 0), [40e-6, -0.004])


def test_refraction_is_unbiased_and_as_precise_as_stated_in_either_face():
    radius, found = 6.38e6, []
    pairs = np.array([(a, b) for a in range(6) for b in range(6) if a != b])
    field = Field(SITE * [5, 5, 1]).observe("slope-distance zenith-angle direction", pairs)
    network = replace(field.network(range(6), fixed=False), radius=radius, refraction=0.0)
    table, straight = network.observations, geodesy.adjust(network, plan=True).adjusted_values
    zenith, sights = table.of(Kind.ZENITH_ANGLE), np.tile(straight[: len(pairs)], 3)
    for seed in range(80):
        values = straight - zenith * 0.31 * sights / (2 * radius) + np.random.default_rng(seed).normal(0, table.sigma)
        values = np.where(zenith & (table.start == 2), 2 * np.pi - values, values)
        one = geodesy.adjust(replace(changed(network, value=values), refraction=0.13), estimate=["refraction"])
        found.append((one.parameters["refraction"].value, one.parameters["refraction"].sigma))
    assert_unbiased_with_true_precision(*np.transpose(found), 0.31)


def test_a_free_network_cannot_tell_its_scale_and_a_plane_one_no_refraction():
    result = geodesy.adjust(surveyed(0, fixed=0), estimate="refraction,scale,offset")
    assert [np.isnan(one.value) for one in result.parameters.values()] == [True, False, True]
    assert codes(result).count("parameter-not-estimable") == 2
    assert abs(result.parameters["offset"].statistic) < 3


def test_distances_of_one_length_cannot_part_scale_from_offset():
    turns = np.arange(5) * 2 * np.pi / 5
    points = {"P": (0, 0)} | {str(i): (100 * np.cos(turn), 100 * np.sin(turn)) for i, turn in enumerate(turns)}
    rows = [("P", str(i), 100.01) for i in range(5)]
    network = Network.build(points, rows, sigma=0.001, fix=dict.fromkeys("01234", "xy"))
    assert np.isnan([one.value for one in geodesy.adjust(network, estimate="scale offset").parameters.values()]).all()
    assert geodesy.adjust(network, estimate="offset").parameters["offset"].value == pytest.approx(0.01)


def test_a_plan_tells_how_well_a_parameter_would_be_known():
    network = replace(surveyed(0), sigma_used="apriori")
    planned, measured = (geodesy.adjust(network, plan=plan, estimate="scale").parameters for plan in (True, False))
    assert planned["scale"].sigma == pytest.approx(measured["scale"].sigma, 1e-4)


def blundered(network, rows, sizes):
    errors = np.zeros(len(network.observations))
    errors[rows] = sizes * network.observations.sigma[rows]
    return changed(network, value=network.observations.value + errors)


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


@pytest.mark.parametrize("way", ["robust", "snoop"])
def test_all_three_work_together(way):
    table = (network := surveyed(4)).observations
    measured = np.where(table.of(Kind.DISTANCE), table.value * (1 + 100e-6), table.value)
    network = blundered(changed(network, value=measured), [4, 60, 61], np.array([30, 20, -25]))
    network = changed(network, sigma=np.where(table.of(Kind.DISTANCE), 0.0005, 2e-5))
    result = geodesy.adjust(network, variances=True, estimate="scale", **{way: True})
    assert {*result.reliability.suspects, *(one.index for one in result.dropped)} == {4, 60, 61}
    assert abs(result.parameters["scale"].value - 100e-6) < 3 * result.parameters["scale"].sigma
    for name, truth in (("distance", 4), ("direction", 0.5)):
        assert abs(result.groups[name].factor - truth) < 3 * result.groups[name].sigma


def test_requests_that_make_no_sense_are_refused():
    for asked in ({"estimate": "scael"}, {"plan": True, "variances": True}, {"snoop": True, "robust": True}):
        with pytest.raises(InputError):
            geodesy.adjust(surveyed(0), **asked)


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
