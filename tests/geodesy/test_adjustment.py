from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodesy
from benchmarks import workloads
from geodesy import Covariances, Kind, Network, Observations
from geodesy.estimation.equations import Equations
from geodesy.model.kinds import ANGULAR, COORDINATES
from geodesy.model.network_base import AXES_CONVENTIONS
from normal import InputError, MechanismError, UnsolvableError
from normal.common.names import default_names
from tests.support.diagnostics import codes, find
from tests.support.models import assert_close, blocks, dense_inverse, dense_rows, figure, random_network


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


def test_a_chosen_datum_is_the_s_transformation_and_leaves_the_residuals():
    network = random_network(1, 80, 2, 0)
    marked = np.arange(80) % 9 == 0
    inner, chosen = geodesy.adjust(network), geodesy.adjust(replace(network, datum=marked[:, None]))
    assert_close(chosen.residuals, inner.residuals, 1e-7)
    assert chosen.between("3", "70").cofactor == pytest.approx(inner.between("3", "70").cofactor)
    x, y = chosen.coordinates.T
    motions = np.array([np.tile([1, 0], 80), np.tile([0, 1], 80), np.c_[-y, x].ravel()]).T
    gauge = motions.T * np.repeat(marked, 2)
    s = np.eye(160) - motions @ np.linalg.solve(gauge @ motions, gauge)
    table = network.observations
    q = dense_inverse(dense_rows(chosen.coordinates, np.c_[table.start, table.end]), chosen.weights, network.fixed)
    assert_close(chosen.cofactors, blocks(s @ q @ s.T, 2), 1e-7)
    assert_allclose(gauge @ (chosen.coordinates - network.coordinates).ravel(), 0, atol=1e-9)


def test_too_few_datum_points_are_refused():
    with pytest.raises(UnsolvableError, match="datum are too few"):
        geodesy.adjust(random_network(1, 10, 2, 0, datum=np.arange(10)[:, None] == 3))


def test_separate_free_parts_each_get_their_own_datum():
    network = replace(workloads.islands(70), fixed=False)
    result, table = geodesy.adjust(network), network.observations
    last = Network(
        network.points[-12:], network.coordinates[-12:], replace(table.take(np.arange(29)), value=table.value[-29:])
    )
    assert result.defect == 210
    assert_close(result.cofactors[-12:], geodesy.adjust(last).cofactors, 1e-7)
    assert find(result, "separate-parts").values["count"] == 70


def test_a_loose_part_beside_fixed_points_is_no_datum_defect():
    network = workloads.islands(2)
    with pytest.raises(MechanismError) as raised:
        geodesy.adjust(replace(network, fixed=network.fixed & (np.arange(24) < 12)[:, None]))
    assert raised.value.points == network.points[12:]


def simulated(kinds, seed=0, count=14, noise=1.0, fixed=3, **settings):
    """A spatial network with these kinds on every edge, from formulas written out here. x is east, y north."""
    true, edges = figure(seed, count, 3)
    random = np.random.default_rng(seed + 100)
    zeros, rows = random.uniform(0, 7, count), []

    def bearing(a, b):
        return np.arctan2(*(true[b] - true[a])[:2])

    for a, b in np.r_[edges, edges[:, ::-1]].tolist():
        back = next(point for point in range(count) if point not in (a, b))
        sight = true[b] + (0, 0, 1.8) - true[a] - (0, 0, 1.5)
        zenith = np.arccos(sight[2] / np.linalg.norm(sight))
        values = (
            np.hypot(*sight[:2]),
            np.linalg.norm(sight),
            (bearing(a, b) - zeros[a]) % (2 * np.pi),
            (bearing(a, b) - bearing(a, back)) % (2 * np.pi),
            bearing(a, b) % (2 * np.pi),
            zenith if a < b else 2 * np.pi - zenith,
            true[b, 2] - true[a, 2],
            *(true[b] - true[a]),
            *true[a],
        )
        for kind in kinds:
            sigma, heights = 2e-5 if kind in ANGULAR else 0.002, (1.5, 1.8) if kind in (1, 5) else (0, 0)
            value = values[kind] + noise * random.normal(0, sigma)
            rows.append((kind, a, -1 if kind in COORDINATES else b, value, sigma, back if kind == 3 else -1, *heights))
    held = np.arange(count)[:, None] < fixed
    rough = true + random.normal(0, 0.05, true.shape) * ~held
    return Network(default_names(count), rough, Observations(*np.array(rows).T), held, **settings), true


@pytest.mark.parametrize("kind", [kind for kind in Kind if kind <= Kind.COORDINATE_Z], ids=lambda kind: kind.label)
@pytest.mark.parametrize(("axes", "clockwise"), [("en", True), ("sw", False), ("ws", True)])
def test_derivatives_equal_numerical_ones(kind, axes, clockwise):
    network, _ = simulated([kind], count=6, axes=axes, clockwise=clockwise)
    equations = Equations(network, ())
    x = np.random.default_rng(0).normal(0, 0.1, equations.size)
    steps = 1e-4 * np.eye(equations.size)
    differences = np.array([equations.linearise(x - step)[2] - equations.linearise(x + step)[2] for step in steps])
    numerical = ((differences + np.pi) % (2 * np.pi) - np.pi).T / 2e-4
    assert_close(equations.linearise(x)[0].matrix.toarray(), numerical, 1e-7)


@pytest.mark.parametrize("clockwise", [True, False])
@pytest.mark.parametrize("axes", AXES_CONVENTIONS)
def test_exact_observations_give_the_true_points_in_every_convention(axes, clockwise):
    network, true = simulated([kind for kind in Kind if kind <= Kind.HEIGHT_DIFF], noise=0)
    table = network.observations
    compass = {"e": (1, 0, 0), "w": (-1, 0, 0), "n": (0, 1, 0), "s": (0, -1, 0)}
    turn = np.array([compass[axes[0]], compass[axes[1]], (0, 0, 1)]).T
    flipped = table.of(Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH) & (not clockwise)
    table = replace(table, value=np.where(flipped, 2 * np.pi - table.value, table.value))
    result = geodesy.adjust(
        replace(network, coordinates=network.coordinates @ turn, observations=table, axes=axes, clockwise=clockwise)
    )
    assert_allclose(result.coordinates, true @ turn, rtol=0, atol=1e-9)
    assert not len(result.reliability.suspects)


@pytest.mark.parametrize(
    ("labels", "defect"),
    [
        ("height-diff", 1),
        ("distance", 3),
        ("direction", 4),
        ("angle azimuth", 3),
        ("distance azimuth", 2),
        ("slope-distance", 6),
        ("direction slope-distance zenith-angle", 4),
        ("direction height-diff", 5),
        ("dx dy dz", 3),
        ("distance coordinate-x coordinate-y", 0),
    ],
)
def test_the_datum_defect_follows_from_the_kinds(labels, defect):
    network, _ = simulated([Kind.named(label) for label in labels.split()], fixed=0)
    table = network.observations
    if labels == "slope-distance":  # heights of instruments would tie it to the plumb line
        network = replace(network, observations=replace(table, from_height=0.0, to_height=0.0))
    result = geodesy.adjust(network)
    assert result.defect == defect
    assert result.redundancy.sum() == pytest.approx(result.dof)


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


def with_errors(network, errors):
    values = network.observations.value.copy()
    values[list(errors)] += list(errors.values())
    return replace(network, observations=replace(network.observations, value=values))


def test_a_detectable_error_has_the_stated_statistic_and_effect():
    network, _ = simulated([Kind.DIRECTION, Kind.DISTANCE], noise=0, sigma_used="apriori")
    clean = geodesy.adjust(network)
    error = clean.reliability.detectable_errors[51]
    wrong = geodesy.adjust(with_errors(network, {51: error}))
    assert wrong.reliability.statistics[51] == pytest.approx(-4.1321, rel=1e-3)
    assert wrong.reliability.estimated_errors[51] == pytest.approx(error, rel=1e-3)
    assert_close(wrong.coordinates - clean.coordinates, clean.effect(51), 1e-3)
    assert (np.abs(clean.effect(51)) <= clean.reliability.effects[51] * clean.sigmas + 1e-15).all()


def test_snooping_drops_the_blunders_and_nothing_else():
    network = workloads.grid(8)
    assert not geodesy.adjust(network, snoop=True).dropped
    result = geodesy.adjust(with_errors(network, {17: 0.3, 120: -0.1, 180: 0.08}), snoop=True)
    assert [one.index for one in result.dropped] == [17, 120, 180]
    assert_allclose([one.estimated_error for one in result.dropped], [0.3, -0.1, 0.08], atol=0.03)
    assert result.global_test.passed


def test_snooping_leaves_no_trace_of_a_gross_error():
    result = geodesy.adjust(with_errors(workloads.grid(5), {30: 20.0}), snoop=True)
    assert ([one.index for one in result.dropped], result.warnings) == ([30], ())
    assert np.abs(result.corrections).max() < 0.1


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


def test_a_false_minimum_from_bad_provisional_coordinates_is_left():
    points = {"A": (0, 0), "B": (100, 0), "C": (50, -10), "P": (50, -80)}
    rows = [(name, "P", np.hypot(50 - x, 80 - y)) for name, (x, y) in points.items() if name != "P"]
    result = geodesy.adjust(Network.build(points, rows, sigma=0.01, fix=dict.fromkeys("ABC", "xy")))
    assert_allclose(result.coordinates[3], (50, 80))
    assert "provisional-recomputed" in codes(result)


def test_a_contrast_finds_the_point_that_moved_whatever_the_axes():
    network = workloads.grid(5)
    table, first = network.observations, geodesy.adjust(network)
    moved = first.coordinates.copy()
    moved[12] += (0.05, -0.02)
    values = np.linalg.norm(moved[table.end] - moved[table.start], axis=1) - first.residuals
    second = replace(
        network, coordinates=moved[:, ::-1] * (-1, 1), axes="se", observations=replace(table, value=values)
    )
    found = geodesy.contrast(first, geodesy.adjust(second))
    assert np.flatnonzero(found.significant).tolist() == [12]
    assert_allclose(found.shifts[12], (0.05, -0.02), atol=1e-5)
    assert_close(found.ellipsoids[1].roots(), found.ellipsoids[0].roots(), 1e-3)
