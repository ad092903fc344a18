"""The congruence analysis: which points moved."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import geodesy
import trussnet
from normal import InputError, UnsolvableError
from normal.common.arrays import norms
from normal.common.names import pick
from tests.support.diagnostics import codes
from tests.support.epochs import epoch, shifted, site, symposium
from tests.support.models import assert_close, blocks


def truly_moved(network, shifts):
    return pick(network.points, shifts.any(axis=1))


def covariance(result):
    """The whole, a priori, of an adjustment's coordinates."""
    count = result.coordinates.size
    return result.cofactor(np.eye(count).reshape(count, *result.coordinates.shape))


def rigid(places):
    ones, arms = np.ones(len(places)), places - places.mean(axis=0)
    return np.stack([np.c_[ones, 0 * ones], np.c_[0 * ones, ones], arms[:, ::-1] * [-1, 1]], axis=2).reshape(-1, 3)


@pytest.mark.slow
def test_with_nothing_moved_false_alarms_come_at_the_stated_rate():
    results = [geodesy.monitor(*shifted(8, 0, "distances", seed)[:2], confidence=0.8) for seed in range(150)]
    for alarms in ([bool(one.moved) for one in results], [not one.congruence[0].passed for one in results]):
        assert 0.11 < np.mean(alarms) < 0.29
    assert 0.11 < np.mean([not one.precision.passed for one in results]) < 0.29


@pytest.mark.parametrize(("kinds", "count", "moved"), [("plane", 15, 9), ("distances", 10, 6), ("space", 10, 6)])
@pytest.mark.slow
def test_with_most_points_moved_by_ten_sigmas_just_those_are_found(kinds, count, moved):
    runs = [shifted(count, moved, kinds, seed) for seed in range(30)]
    assert np.mean([geodesy.monitor(one, two).moved == truly_moved(one, shifts) for one, two, shifts in runs]) >= 0.9


def test_tests_shifts_and_strains_equal_those_of_dense_algebra():
    first, second, _ = shifted(9, 2, "plane", 3)
    first, second = (replace(one, sigma_used="apriori") for one in (first, second))
    result = geodesy.monitor(first, second)
    one, two = (geodesy.adjust(network) for network in (first, second))
    q, d, motions = (
        covariance(one) + covariance(two),
        (two.coordinates - one.coordinates).ravel(),
        rigid(one.coordinates),
    )

    def in_datum(points):
        marked = motions * np.repeat(points, 2)[:, None]
        turn = np.eye(18) - motions @ np.linalg.solve(marked.T @ motions, marked.T)
        return turn @ d, turn @ q @ turn.T

    def square(points):
        (shifts, cofactors), axes = in_datum(points), np.repeat(points, 2)
        return shifts[axes] @ np.linalg.pinv(cofactors[np.ix_(axes, axes)], 1e-9) @ shifts[axes]

    stable = np.isin(first.points, result.stable)
    shifts, cofactors = in_datum(stable)
    assert stable.sum() == 7
    assert_allclose(result.shifts.ravel(), shifts, atol=1e-6)
    assert_close(result.ellipsoids.roots() @ result.ellipsoids.roots(), 5.991465 * blocks(cofactors, 2), 1e-3)
    assert (result.congruence[0].dof, result.congruence[0].statistic) == (
        15,
        pytest.approx(square(stable | True) / 15, 1e-3),
    )
    critical = -2 * np.log(0.05 / 9)
    for point, own in enumerate(np.eye(9, dtype=bool)):
        assert result.statistics[point] * critical == pytest.approx(square(stable | own) - square(stable & ~own), 1e-2)

    for corners, tensor, sigma in zip(
        result.cells.corners, result.cells.tensors, result.cells.dilatation_sigmas, strict=True
    ):
        slopes = np.zeros((9, 2))
        slopes[corners] = np.linalg.inv(np.c_[one.coordinates[corners], np.ones(3)])[:2].T
        gradient = shifts.reshape(9, 2).T @ slopes
        assert_allclose(tensor, (gradient + gradient.T) / 2, atol=1e-7)
        assert sigma == pytest.approx((slopes.ravel() @ cofactors @ slopes.ravel()) ** 0.5, 1e-3)
    for (a, b), sigma, length in zip(result.lines.ends, result.lines.sigmas, result.lines.lengths, strict=True):
        ends = first.points[a], first.points[b]
        assert sigma * length == pytest.approx(np.hypot(one.between(*ends).sigma, two.between(*ends).sigma), 1e-3)


def test_when_all_points_moved_no_chance_pair_passes_for_the_reference():
    places, trusted = site(10), 0
    for seed in range(20):
        moved = places + np.random.default_rng(seed).normal(0, 0.04, places.shape)
        trusted += bool(
            geodesy.monitor(epoch(places, "distances", seed), epoch(moved, "distances", 99 - seed, places)).stable
        )
    assert trusted <= 2


def test_a_fixed_pillar_that_moved_is_found_and_the_dam_s_bow_is_told():
    epochs = [replace(one, fixed=one.datum, datum=None) for one in trussnet.example("dam").values()]
    result = geodesy.monitor(*epochs)
    assert (result.moved, result.reference) == (("P5", "C2", "C3", "C4", "C5", "C6"), ("P1", "P2", "P3", "P4", "P6"))
    assert_allclose(result.course[:, result.points.index("C4")], [[0, 0], [0, -0.007], [0, -0.012]], atol=0.0012)
    weighted = [geodesy.with_control(one, dict.fromkeys(one.points[:6], 0.001)) for one in epochs]
    assert_allclose(geodesy.monitor(*weighted).shifts, result.shifts, atol=1e-7)


def test_a_point_that_moved_and_came_back_has_moved():
    places = site(8)
    away = places + 0.03 * (np.arange(8) == 2)[:, None]
    result = geodesy.monitor(*(epoch(true, "plane", seed, places) for seed, true in enumerate((places, away, places))))
    assert result.moved == ("P2",)
    assert norms(result.shifts[2]) < 0.004


def test_epochs_may_differ_in_points_observations_axes_and_frame():
    places = site(10)
    moved = places + 0.05 * (np.arange(10) == 4)[:, None]
    first = epoch(places[:9], "plane", 0)
    second = replace(epoch(moved[1:], "directions", 1), points=[f"P{i}" for i in range(1, 10)])
    second = replace(second, coordinates=moved[1:, ::-1] @ [[0.8, 0.6], [-0.6, 0.8]] + 1e3, axes="ne")
    third = replace(epoch(moved, "plane", 2), coordinates=np.full((10, 2), np.nan))
    result = geodesy.monitor(first, second, third)
    assert result.moved == ("P4",)
    assert_allclose(result.shifts, moved - places, atol=0.008)
    assert np.isnan(result.course[[1, 0], [0, 9]]).all()
    assert "defects-differ" in codes(result)


def test_a_landslide_of_metres_leaves_the_firm_points_firm():
    places = site(12)
    shifts = (places[:, :1] > 300) * np.random.default_rng(0).normal([3, -8], 3, places.shape)
    result = geodesy.monitor(first := epoch(places, "plane", 0), epoch(places + shifts, "plane", 1, places))
    assert result.moved == truly_moved(first, shifts)
    assert_allclose(result.shifts, shifts, atol=0.006)


def test_epochs_of_unlike_precision_keep_their_own():
    places = site(9)
    rough = epoch(places, "plane", 1, length_sigma=0.01, angle_sigma=5e-5)
    rough = replace(rough, observations=replace(rough.observations, sigma=rough.observations.sigma / 5))
    result = geodesy.monitor(epoch(places, "plane", 0), rough)
    assert (result.precision.passed, result.moved) == (False, ())


def test_what_cannot_be_compared_is_refused():
    first = epoch(site(5), "plane", 0)
    with pytest.raises(InputError, match="two epochs"):
        geodesy.monitor(first)
    with pytest.raises(InputError, match="no point in common"):
        geodesy.monitor(first, replace(first, points=list("abcde")))
    table = first.observations
    lone = np.flatnonzero((table.start == 4) | (table.end == 4))
    sighted = replace(first.without(np.delete(lone, 4)), fixed=np.arange(5)[:, None] > 2)
    with pytest.raises(UnsolvableError, match="Fixed points are freed"):
        geodesy.monitor(sighted, sighted)
    assert "P4" not in geodesy.monitor(sighted, first, skip=True).points


def test_the_published_levelling_gives_the_published_verdict():
    result = geodesy.monitor(*symposium())
    assert (result.moved, result.stable) == (("10",), ("11", "12", "13"))
    assert result.relative.shifts[0, 2] == pytest.approx(-0.0024, abs=0.00015)  # known beforehand
    # Table 3 is printed to 0.1 mm; its second epoch departs from least squares by more than that rounding.
    first, second = (one.adjusted_values for one in result.epochs)
    assert_allclose(first, [-0.3276, -0.1886, -0.4190, 0.1390, -0.0914, -0.2304], atol=0.00006)
    assert_allclose(second, [-0.3252, -0.1861, -0.4167, 0.1391, -0.0915, -0.2306], atol=0.00015)


def positioned(network, true, sigma, seed):
    """With the first three points' coordinates observed."""
    table, values = network.observations, (true[:3] + np.random.default_rng(seed).normal(0, sigma, (3, 2))).ravel()
    added = [geodesy.Kind.COORDINATE_X, geodesy.Kind.COORDINATE_Y] * 3, np.arange(6) // 2, [-1] * 6, values, [sigma] * 6
    own = table.kind, table.start, table.end, table.value, table.sigma
    return replace(network, observations=geodesy.Observations(*map(np.append, own, added)))


@pytest.mark.parametrize("sigma", [0.03, 400])
def test_observed_positions_leave_the_datum_to_the_reference(sigma):
    first, second, shifts = shifted(9, 2, "distances", 1, 20)
    true = first.coordinates
    free = geodesy.monitor(first, second)
    result = geodesy.monitor(positioned(first, true, sigma, 0), positioned(second, true + shifts, sigma, 1))
    assert result.moved == truly_moved(first, shifts)
    assert_allclose(result.shifts[~shifts.any(axis=1)].mean(axis=0), 0, atol=1e-9)
    assert_allclose(result.shifts, free.shifts, atol=3e-4)
    assert_allclose(result.ellipsoids.semi_axes, free.ellipsoids.semi_axes, 0.05)


def test_the_given_sigmas_count_if_asked_for_though_the_epochs_fit_unequally_well():
    places = site(8)
    epochs = []
    for seed, share in enumerate((0.1, 0.5)):
        network = epoch(places, "distances", seed)
        table = network.observations
        true = norms(places[table.end] - places[table.start])
        table = replace(table, value=true + share * (table.value - true))
        epochs.append(replace(network, observations=table, sigma_used="apriori"))
    result = geodesy.monitor(*epochs)
    assert not result.precision.passed
    test = result.congruence[0]
    assert test.critical_value == pytest.approx(scipy.stats.chi2.ppf(0.95, test.dof) / test.dof)
