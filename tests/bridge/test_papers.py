"""The values of Ansermet's papers of 1963, 1962 and 1951, computed from their inputs."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
import geodesy
import normal
import truss
from geodesy import Network
from trussnet.examples import pyramid

S, H, TAU = (2 / 3) ** 0.5, (1 / 3) ** 0.5, (1 + 5**0.5) / 2


def units(degrees):
    return np.c_[np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]


def star(directions, weights):
    """A planned network of one point P, whose distances have these directions and weights."""
    ends = {f"F{i}": 100 * np.array(direction) for i, direction in enumerate(directions)}
    rows = [(end, "P", None, weight**-0.5) for end, weight in zip(ends, weights, strict=True)]
    return Network.build({"P": (0, 0), **ends}, rows, fix=dict.fromkeys(ends, "xy"))


def test_1963_a_plane_point_has_conjugate_substitutes():
    network = star([(1, 0), (0, 1)], [1 / 0.75, 1])
    found = bridge.equivalent(network, "P", directions=[(1, -1)]).stars[0]
    assert_allclose(found.directions[:, 1] / found.directions[:, 0], [-1, 0.75])
    assert_allclose(1 / found.weights, [0.875, 0.84])
    assert found.weights.sum() == pytest.approx(7 / 3)
    weights = [bridge.equivalent(network, "P", directions=[unit]).stars[0].weights for unit in units(range(0, 180, 15))]
    assert_allclose([np.min(weights), np.max(weights)], [1, 4 / 3])


@pytest.mark.parametrize("discipline", ["truss", "network"])
def test_1963_the_pyramid(discipline):
    model = pyramid() if discipline == "truss" else bridge.to_network(pyramid())
    result = truss.solve(model) if discipline == "truss" else geodesy.adjust(model)
    p = np.array([0.64, 0.64, 0.96, 0.96])
    after = p / (1 - result.redundancy) if discipline == "truss" else result.adjusted_weights
    assert_allclose(np.linalg.inv(result.cofactors[0]), np.diag([0.85333, 1.28, 1.06667]), atol=5e-6)
    assert_allclose(result.cofactors[0], np.diag([1.17188, 0.78125, 0.9375]), atol=6e-6)
    assert_allclose(1 / after, [1.09375, 1.09375, 0.83333, 0.83333], atol=5e-6)
    assert (p / after).sum() == pytest.approx(3)

    first = bridge.equivalent(result, "P", directions=[(0.8 * S, 0.6 * S, H), (-0.8 * S, 0.6 * S, H), (0, -S, H)])
    second = bridge.equivalent(result, "P", directions=[(0.4**0.5, 0.6**0.5, 0), (0.4**0.5, -(0.6**0.5), 0), (0, 0, 1)])
    assert_allclose(first.stars[0].weights, [1, 1, 1.2])
    assert_allclose(second.stars[0].weights, 16 / 15)
    assert first.stars[0].weights.sum() == pytest.approx(3.2)
    assert first.proof.equivalent
    assert second.proof.equivalent


def pair(at_p, at_q, link):
    points, rows = {"P": (0, 0), "Q": (50, 0)}, [("P", "Q", None, link**-0.5)] if link else []
    for name, angles, weights in (("P", at_p, (1, 1.2, 1, 1.2, 1)), ("Q", at_q, (1.3, 1.3, 1, 1, 1))):
        for number, (unit, weight) in enumerate(zip(units(angles), weights, strict=True)):
            points[f"{name}{number}"] = points[name] + 100 * unit
            rows.append((name, f"{name}{number}", None, weight**-0.5))
    return Network.build(points, rows, fix=dict.fromkeys(list(points)[2:], "xy"))


@pytest.mark.parametrize("link", [0, 1, 2.5])
def test_1963_the_pair_of_points_and_its_substitute(link):
    original = pair((70, 25, -50, -65, -170), (53.13, -36.87, 75, -45, -165), link)
    substitute = pair((68, 27, -52, -63, -172), (45, -45, 66, -54, -174), link)
    wanted = np.diag([2.7 + link, 2.7, 2.8 + link, 2.8])
    wanted[0, 2] = wanted[2, 0] = -link
    for network in (original, substitute, bridge.equivalent(original, ["P", "Q"], complete=True).model):
        result = geodesy.adjust(network, plan=True)
        q = result.cofactor(np.eye(network.coordinates.size)[:4].reshape(4, -1, 2))
        assert_allclose(np.linalg.inv(q), wanted, atol=1e-12)
        assert (len(network.observations), result.unknowns) == (10 + bool(link), 4)
        if link == 0:
            assert_allclose(*result.ellipsoids.semi_axes[:2].T)
        if link == 1:
            assert_allclose(np.diag(q), [0.2910, 0.3704, 0.2833, 0.3571], atol=5e-5)
    assert bridge.check_equivalence(original, substitute).complete


def test_1962_a_baseline_with_a_cross_ratio():
    design, p = [(1, 1, 0), (0, 1, 1), (1, 0, 0), (0, 0, 1)], np.array([1, 1, 1.5, 1.5])
    plain = normal.adjust(design, p)
    q = plain.cofactor(np.eye(3))
    assert_allclose(np.linalg.inv(q), [(2.5, 1, 0), (1, 2, 1), (0, 1, 2.5)], atol=1e-12)
    assert_allclose([*q[0], q[1, 1]], [8 / 15, -1 / 3, 2 / 15, 5 / 6])
    assert_allclose(p / plain.adjusted_weights, [0.7, 0.7, 0.8, 0.8])

    true = np.array([100.02, 99.99, 100.03])
    directions = np.arctan2(np.r_[0, np.cumsum(true)] - 70, 180) + 1.0
    c, w = geodesy.cross_ratio_condition(directions, (100, 100, 100))
    assert_allclose(c, (1, -2, 1))
    assert c @ (true - 100) + w == pytest.approx(0, abs=2e-5)
    assert_allclose(q @ c, (4 / 3, -7 / 3, 4 / 3))
    assert plain.cofactor(c) == pytest.approx(22 / 3)
    bound = normal.adjust(design, p, conditions=c, misclosures=w)
    assert_allclose(p / bound.adjusted_weights, [0.5636, 0.5636, 0.4364, 0.4364], atol=5e-5)
    assert (p / bound.adjusted_weights).sum() == pytest.approx(2)
    assert c @ bound.unknowns + w == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("datum", ["ABCDE", "AB", "CE"])
def test_1962_the_unmeasured_side_of_a_pentagon(datum):
    corners = units(72 * np.arange(5)) / (2 * np.sin(np.pi / 5))
    points = dict(zip("ABCDE", corners, strict=True))
    sides = ["AB", "BC", "CD", "DE", "EA", "AC", "BE", "BD", "CE"]
    network = Network.build(points, [(a, b) for a, b in sides], sigma=1, datum=dict.fromkeys(datum, "xy"))
    result = geodesy.adjust(network, plan=True)
    assert result.between("A", "D").cofactor == pytest.approx(1.90089, abs=5e-6)
    unit = (points["D"] - points["A"]) / TAU
    coefficients = result.influence({"A": -unit, "D": unit})
    assert_allclose(
        coefficients, [0.0991, -0.2595, 0.0991, 0.6793, 0.6793, 0.5189, -0.4198, 0.5189, -0.4198], atol=5e-5
    )

    ptolemy = np.array([(TAU, 1, 0, 0, 1, -TAU, -TAU, 0, 1), (0, 1, TAU, 1, 0, 0, 1, -TAU, -TAU)])
    assert_allclose(ptolemy @ ptolemy.T, [(10.854, -2.236), (-2.236, 10.854)], atol=5e-4)
    for basis in (result.conditions(), truss.solve(bridge.to_truss(network)).conditions()):
        assert len(basis) == 2
        assert_allclose(np.linalg.lstsq(basis.T, ptolemy.T)[0].T @ basis, ptolemy, atol=1e-10)
    by_conditions = normal.adjust_by_conditions(ptolemy)
    assert_allclose(by_conditions.adjusted_weights, result.adjusted_weights)
    for formula in (coefficients + 0.7 * ptolemy[0], coefficients - ptolemy[1]):
        assert by_conditions.cofactor(formula) == pytest.approx(1.90089, abs=5e-6)


def test_1951_sectors_by_unknowns_and_by_conditions():
    design = np.r_[np.eye(6), np.kron(np.eye(3), [1, 1])]
    observed = np.random.default_rng(0).normal(0, 1, 9)
    conditions = np.r_[np.c_[design[6:], -np.eye(3)], [[0] * 6 + [1] * 3]]
    by_unknowns = normal.adjust(design, 1, observed, conditions=np.ones(6))
    by_conditions = normal.adjust_by_conditions(conditions, 1, conditions @ observed)
    assert_allclose(by_conditions.residuals, by_unknowns.residuals)
    assert by_conditions.m0 == pytest.approx(by_unknowns.m0)
    for solution, functions in ((by_unknowns, design), (by_conditions, np.eye(9))):
        assert_allclose(solution.adjusted_weights, [18 / 11] * 6 + [9 / 4] * 3)
        assert (1 / solution.adjusted_weights).sum() == pytest.approx(5)
        assert_allclose(9 * solution.influence(functions[6]), (2, 2, -1, -1, -1, -1, 4, -2, -2))
        assert_allclose(18 * solution.influence(functions[0]), (11, -7, -1, -1, -1, -1, 4, -2, -2))


@pytest.mark.parametrize(("count", "weight"), [(3, 1.5), (4, 2)])
def test_1951_evenly_spread_distances_give_a_circle(count, weight):
    result = geodesy.adjust(star(units(360 / count * np.arange(count)), np.ones(count)), plan=True)
    assert_allclose(result.adjusted_weights, weight)
    assert_allclose(np.linalg.norm(result.ellipsoids.pedal(0), axis=1), weight**-0.5)


def test_1951_tangents_envelop_the_ellipse_and_minors_give_the_determinant():
    directions, p = units([5, 40, 100, 170, 250]), np.array([1, 2, 0.5, 3, 1.2])
    result = geodesy.adjust(star(directions, p), plan=True)
    ellipse = units(np.linspace(0, 360, 100_000)) @ result.ellipsoids.roots()[0]
    assert_allclose((ellipse @ directions.T).max(axis=0), result.adjusted_weights**-0.5)
    assert_allclose(result.ellipsoids.sigma_along(directions)[0], result.adjusted_weights**-0.5)
    minors = sum(p[[*two]].prod() * np.linalg.det(directions[[*two]]) ** 2 for two in combinations(range(5), 2))
    assert 1 / np.linalg.det(result.cofactors[0]) == pytest.approx(minors)
