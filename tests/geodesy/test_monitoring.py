"""Congruence analysis, on simulated epochs and against dense algebra."""

import pickle
import re
from dataclasses import replace

import meshio
import numpy as np
import pyproj
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import geodesy
import trussnet
from benchmarks import workloads
from normal import InputError, UnsolvableError
from normal.common.arrays import norms
from normal.common.names import pick
from tests.geodesy.epochs import epoch, shifted, site, symposium
from tests.geodesy.simulated_surveys import Field
from tests.support.diagnostics import caveats, codes, find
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


def test_with_nothing_moved_false_alarms_come_at_the_stated_rate():
    results = [geodesy.monitor(*shifted(8, 0, "distances", seed)[:2], confidence=0.8) for seed in range(150)]
    for alarms in ([bool(one.moved) for one in results], [not one.congruence[0].passed for one in results]):
        assert 0.11 < np.mean(alarms) < 0.29
    assert 0.11 < np.mean([not one.precision.passed for one in results]) < 0.29


@pytest.mark.parametrize(("kinds", "count", "moved"), [("plane", 15, 9), ("distances", 10, 6), ("space", 10, 6)])
def test_with_most_points_moved_by_ten_sigmas_just_those_are_found(kinds, count, moved):
    runs = [shifted(count, moved, kinds, seed) for seed in range(30)]
    assert np.mean([geodesy.monitor(one, two).moved == truly_moved(one, shifts) for one, two, shifts in runs]) >= 0.9


@pytest.mark.parametrize("kinds", ["plane", "distances", "directions", "space", "levelling"])
def test_the_true_shifts_lie_in_their_ellipsoids(kinds):
    inside = []
    for seed in range(12):
        first, second, shifts = shifted(9, 2, kinds, seed, 20)
        result = geodesy.monitor(first, second)
        errors = np.einsum("pij,pj->pi", result.ellipsoids.axes, np.nan_to_num(result.shifts - shifts))
        inside += list(norms(errors / result.ellipsoids.semi_axes.clip(min=1e-9)) < 1)
    assert 0.87 < np.mean(inside) < 0.995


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


@pytest.mark.parametrize("kinds", ["plane", "space"])
def test_a_uniform_strain_is_found_in_every_cell_and_no_group_is_stable(kinds):
    places = site(9, kinds)
    strain = 1e-3 * np.array([[2, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 3]])[: places.shape[1], : places.shape[1]]
    result = geodesy.monitor(epoch(places, kinds, 0), epoch(places + places @ strain, kinds, 1, places))
    cells, principal = result.cells, np.linalg.eigvalsh(strain + strain @ strain / 2)[::-1]
    assert cells.corners.shape[1] == places.shape[1] + 1
    assert (np.abs(cells.principal - principal) < 4.5 * cells.principal_sigmas).all()
    assert cells.significant.all()
    assert (result.stable, result.reference, np.isnan(result.shifts).all()) == ((), (), True)
    assert find(result, "no-stable-group").values["among"] == "all points"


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


def test_a_block_that_moved_as_one_is_named():
    places = site(12)
    result = geodesy.monitor(
        epoch(places, "plane", 0), epoch(places + 0.05 * (np.arange(12) > 6)[:, None], "plane", 1, places)
    )
    assert len(result.moved) == 5
    assert "second-rigid-group" in caveats(result)


def test_epochs_of_unlike_precision_keep_their_own():
    places = site(9)
    rough = epoch(places, "plane", 1, length_sigma=0.01, angle_sigma=5e-5)
    rough = replace(rough, observations=replace(rough.observations, sigma=rough.observations.sigma / 5))
    result = geodesy.monitor(epoch(places, "plane", 0), rough)
    assert (result.precision.passed, result.moved) == (False, ())


def test_many_unmarked_points_need_no_dense_inverse():
    first = replace(workloads.grid(25), fixed=False)
    table, shifts = first.observations, np.zeros((625, 2))
    shifts[[7, 300, 301]] = [0.09, 0], [0, -0.1], [0.07, 0.07]
    true = workloads.braced(25, 25)[1] + shifts
    values = norms(true[table.end] - true[table.start]) + np.random.default_rng(6).normal(0, 0.005, len(table))
    result = geodesy.monitor(first, replace(first, observations=replace(table, value=values)))
    assert {"8", "301", "302"} == set(result.moved)
    assert len(result.reference) == 622


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326"])
def test_on_the_curved_earth_shifts_are_east_north_and_up(crs):
    first, true = workloads.baselines(4)
    table, places = first.observations, first.coordinates.copy()
    longitude, latitude = pyproj.Transformer.from_crs(workloads.UTM, "EPSG:4326", always_xy=True).transform(
        *places[:, :2].T
    )
    if crs == "EPSG:4326":
        first = replace(first, coordinates=np.c_[longitude, latitude, places[:, 2]], crs=crs)
    east = 0.1 * np.array([-np.sin(np.radians(longitude[5])), np.cos(np.radians(longitude[5])), 0])
    true = true + np.outer(np.arange(16) == 5, east)
    values = (true[table.end] - true[table.start])[np.arange(len(table)), table.kind - table.kind[0]]
    values += np.random.default_rng(0).normal(0, 0.003, len(values))
    result = geodesy.monitor(first, replace(first, observations=replace(table, value=values)))
    assert result.moved == ("6",)
    assert_allclose(result.shifts[5], [0.1, 0, 0], atol=0.012)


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


def marked(networks, count):
    return [replace(one, datum=np.arange(len(one.points))[:, None] < count) for one in networks]


def across(places, size):
    line = places[1] - places[0]
    return size * line[::-1] * [-1, 1] / norms(line)


@pytest.mark.parametrize("seed", range(5))
def test_one_of_two_pillars_that_moved_across_their_line_is_named(seed):
    places = site(8, seed=seed)
    moved = places + np.outer(np.arange(8) == 0, across(places, 0.05))
    result = geodesy.monitor(*marked([epoch(places, "plane", seed), epoch(moved, "plane", 9, places)], 2))
    assert find(result, "reference-may-have-moved").points == ("P0",)


def test_two_pillars_are_doubted_unless_other_stable_points_bear_them_out():
    places = site(8)
    shifts = np.random.default_rng(0).normal(0, 0.1, places.shape)
    for firm, doubted in ((2, True), (6, False)):
        moved = places + shifts * (np.arange(8) >= firm)[:, None]
        result = geodesy.monitor(*marked([epoch(places, "plane", 0), epoch(moved, "plane", 1, places)], 2))
        assert (len(result.stable), bool(caveats(result))) == (firm, doubted)


def test_when_the_marked_points_disagree_the_group_among_all_is_named():
    places = site(8)
    moved = places + np.outer(np.arange(8) == 0, 3e-4 * (places[1] - places[0]))
    result = geodesy.monitor(*marked([epoch(places, "plane", 0), epoch(moved, "plane", 1, places)], 2))
    assert result.stable == ()
    assert find(result, "unmarked-group-stable").points[:2] == ("P1", "P2")


def test_a_larger_block_that_slid_past_a_sound_reference_is_named_without_doubt():
    places = site(11)
    moved = places + 0.05 * (np.arange(11) > 3)[:, None]
    result = geodesy.monitor(*marked([epoch(places, "plane", 0), epoch(moved, "plane", 1, places)], 4))
    assert (len(result.moved), caveats(result)) == (7, [])
    assert find(result, "block-moved").values["group"].startswith("'P4'")


@pytest.mark.parametrize(("kinds", "pillars"), [("plane", 0), ("plane", 2), ("distances", 4), ("space", 4)])
@pytest.mark.parametrize("slid", [0, 0.1])
def test_a_change_of_scale_is_named_with_its_size(kinds, pillars, slid):
    places = site(9, kinds)
    moved = places * (1 + 6e-5) + slid * (np.arange(9) == 7)[:, None]
    result = geodesy.monitor(*marked([epoch(places, kinds, 0), epoch(moved, kinds, 1, places)], pillars))
    size, sigma, rest = re.search(r"scale by (\S+) ± (\S+) ppm.*with it (.*) moved", result._doubts[0]).groups()
    assert abs(float(size) - 60) < 3 * float(sigma) < 15
    assert rest == ("only 'P7'" if slid else "no point")


@pytest.mark.parametrize(("kinds", "moved"), [("plane", 6), ("levelling", 3)])
def test_points_that_moved_each_their_own_way_are_not_blamed_on_scale(kinds, moved):
    results = [geodesy.monitor(*shifted(10, moved, kinds, seed)[:2]) for seed in range(20)]
    assert not {"scale-change", "scale-explains-shifts"} & {code for result in results for code in codes(result)}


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


def test_along_a_corridor_the_relative_shift_is_that_of_a_joint_adjustment():
    count, row = 120, 3
    places = np.c_[50.0 * (np.arange(count) // 2), 40.0 * (np.arange(count) % 2)]
    pairs = np.array([(a, b) for a in range(count) for b in range(a + 1, min(a + 5, count))])
    moved = places + np.outer(np.arange(count) == row, [0.04, 0.03])
    first, second = (
        replace(
            Field(true, seed=seed).observe("distance", pairs).network(range(count), fixed=False),
            coordinates=places,
            sigma_used="apriori",
        )
        for seed, true in enumerate((places, moved))
    )
    result = geodesy.monitor(first, second)
    assert result.moved == ("P3",)
    assert result.ellipsoids.semi_axes[row, 0] > 10 * result.relative.ellipsoids.semi_axes[row, 0]
    one, two = first.observations, second.observations
    ends = [np.r_[own, np.where(own == row, count, own)] for own in (one.start, one.end)]
    table = geodesy.Observations(np.tile(one.kind, 2), *ends, np.r_[one.value, two.value], np.tile(one.sigma, 2))
    joint = geodesy.adjust(geodesy.Network((*first.points, "later"), np.r_[places, places[[row]]], table))
    assert_allclose(result.relative.shifts[row], joint.coordinates[-1] - joint.coordinates[row], atol=3e-4)


@pytest.mark.parametrize("kinds", ["plane", "space", "levelling"])
def test_zero_lies_outside_the_relative_ellipsoid_just_if_the_point_moved(kinds):
    for seed in range(8):
        result = geodesy.monitor(*shifted(9, 3, kinds, seed, 4)[:2])
        shifts, ellipsoids = np.nan_to_num(result.relative.shifts), result.relative.ellipsoids
        reach = norms(np.einsum("pij,pj->pi", ellipsoids.axes, shifts) / ellipsoids.semi_axes.clip(min=1e-9))
        assert_allclose(reach**2, result.statistics, 1e-6)
        assert pick(result.points, reach > 1) == result.moved


def test_stations_that_were_set_up_anew_draw_a_hint_and_can_be_ignored():
    places, pairs = site(9), np.array([(station, target) for station in range(2) for target in range(2, 9)])
    shifts = np.zeros((9, 2))
    shifts[[0, 1, 5]] = [6, -7], [0.3, 0.2], [0.04, 0]
    first, second = (
        Field(true, seed=seed).observe("distance direction", pairs).network(range(9), fixed=False)
        for seed, true in enumerate((places, places + shifts))
    )
    assert find(geodesy.monitor(first, second), "reoccupied-stations").points[:2] == ("P0", "P1")
    result = geodesy.monitor(first, second, ignore=["P0", "P1"])
    assert (result.points, result.moved) == (first.points[2:], ("P5",))
    assert_allclose(result.shifts, shifts[2:], atol=0.006)
    assert not any("P0" in warning for warning in result.warnings)
    with pytest.raises(InputError, match="no point 'P10'"):
        geodesy.monitor(first, second, ignore="P10")


def test_a_new_model_of_the_geoid_is_no_movement():
    random, count = np.random.default_rng(5), 6
    places = np.c_[random.uniform(0, 2000, (count, 2)) + np.array([5e5, 53e5]), random.uniform(400, 500, count)]
    to_geocentric = pyproj.Transformer.from_crs(pyproj.CRS(25832).to_3d(), 4936, always_xy=True)
    true = np.array(to_geocentric.transform(places[:, 0], places[:, 1], places[:, 2] + 47)).T

    def measured(geoid):
        rows = [
            {"kind": f"gnss-{axis}", "from": a, "to": b, "value": value + random.normal(0, 0.002), "sigma": 0.002}
            for a in range(count)
            for b in range(a)
            for axis, value in zip("xyz", true[b] - true[a], strict=True)
        ]
        return geodesy.Network.build(dict(enumerate(places)), rows, crs="EPSG:25832", geoid=geoid)

    result = geodesy.monitor(measured(np.full(count, 47.0)), measured(47 + 0.05 * (np.arange(count) == 4)))
    assert not result.moved
    assert np.abs(result.shifts).max() < 0.005
    assert "geoids-differ" in codes(result)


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


def test_the_detectable_shift_has_its_power_under_the_f_test_that_is_made():
    places = site(5)
    result = geodesy.monitor(epoch(places, "distances", 2), epoch(places, "distances", 3))
    dof, level = sum(one.dof for one in result.epochs), 0.05 / 5
    assert (dof, result.moved) == (6, ())
    critical = scipy.stats.f.isf(level, 2, dof)
    sigmas = result.relative.ellipsoids.semi_axes[:, 0] / np.sqrt(2 * critical)
    assert_allclose(scipy.stats.ncf.sf(critical, 2, dof, (result.detectable_shifts / sigmas) ** 2), 0.8, rtol=1e-4)


def test_a_result_can_be_pickled_and_its_tetrahedra_have_positive_volumes(tmp_path):
    result = geodesy.monitor(*shifted(9, 1, "space", 1)[:2])
    copy = pickle.loads(pickle.dumps(result))
    assert trussnet.to_json(copy) == trussnet.to_json(result)
    trussnet.save_results(copy, tmp_path / "out")
    mesh = meshio.read(tmp_path / "out" / "strain.vtu")
    corners = mesh.points[mesh.cells_dict["tetra"]]
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]).min() > 0
