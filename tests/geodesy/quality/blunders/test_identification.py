"""Blunders that spoil several observations at once, planted in simulated surveys."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import crews, workloads
from geodesy import Kind, adjust
from normal import UnsolvableError
from tests.support.diagnostics import caveats


def with_values(network, change):
    table = network.observations
    return replace(network, observations=replace(table, value=table.value + change))


def test_a_blunder_of_ten_sigmas_is_named_in_nine_of_ten_networks_and_never_passes():
    truths = [crews.survey(seed, blunder) for seed in (2, 3, 4, 5) for blunder in crews.BLUNDERS]
    results = [adjust(truth.network) for truth in truths]
    assert np.mean(list(map(crews.names, results, truths))) >= 0.9
    assert not any(map(crews.is_clean, results))


def test_sound_networks_seldom_have_a_cause():
    assert sum(bool(adjust(crews.survey(seed).network).causes) for seed in range(30)) <= 4  # at 7 %, 2 are expected


@pytest.mark.parametrize("sigmas", [30, 3000])
@pytest.mark.parametrize(
    "blunder", ["instrument-height", "wrong-mark", "wrong-point", "circle-reset", "antenna-height"]
)
def test_snooping_drops_the_group_and_no_sound_observation(blunder, sigmas):
    truth = crews.survey(2, blunder, sigmas)
    result = adjust(truth.network, snoop=True)
    assert {one.index for one in result.dropped} <= set(truth.rows)
    assert len({one.cause for one in result.dropped}) == 1
    assert result.causes == ()
    assert_allclose(result.coordinates, truth.true, atol=0.02 if blunder == "antenna-height" else 0.003)


@pytest.mark.parametrize("blunder", ["instrument-height", "target-height", "antenna-height", "prism-constant"])
def test_the_estimate_lies_within_three_of_its_sigmas(blunder):
    truth = crews.survey(5, blunder, 40)
    cause = adjust(truth.network).causes[0]
    booked = {"antenna-height": -truth.size}  # the simulation raises the antenna itself
    assert cause.kind == blunder
    assert abs(cause.error[0] - booked.get(blunder, truth.size)) < 3 * cause.sigma[0] < abs(truth.size) / 4


def test_an_offset_is_what_an_adjustment_with_that_unknown_finds_and_nothing_is_dropped_for_it():
    network = crews.survey(1, "offset", 20).network
    result, extended = adjust(network, snoop=True), adjust(network, estimate="offset")
    offset = extended.parameters["offset"]
    assert (result.dropped, result.causes[0].kind, extended.causes) == ((), "offset", ())
    assert result.causes[0].error[0] == pytest.approx(offset.value, rel=1e-3)
    assert result.causes[0].statistic == pytest.approx(abs(offset.statistic) * min(extended.m0, 1), 0.01)


def test_two_groups_are_found_one_after_the_other():
    truth = crews.survey(3, "instrument-height", 40)
    table = truth.network.observations
    prism = table.of(Kind.SLOPE_DISTANCE) & (table.end == (table.start[truth.rows[0]] + 4) % 8)
    causes = adjust(with_values(truth.network, 0.02 * prism)).causes
    assert [cause.kind for cause in causes[:2]] == ["instrument-height", "prism-constant"]
    assert causes[1].rows.tolist() == np.flatnonzero(prism).tolist()


def test_two_blunders_of_one_setup_are_not_taken_for_a_wrong_mark():
    network = crews.survey(1).network
    errors = np.zeros(len(network.observations))
    errors[[2, 8]] = 0.06, -0.05
    assert sorted(cause.rows.tolist() for cause in adjust(with_values(network, errors)).causes) == [[2], [8]]


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_sigmas_of_one_kind_that_are_too_small_are_no_group(seed):
    network = crews.survey(seed).network
    table = network.observations
    sigma = table.sigma / np.where(table.of(Kind.ZENITH_ANGLE), 20, 1)
    result = adjust(replace(network, observations=replace(table, sigma=sigma)))
    assert (result.diagnosis.cause, [one.kind for one in result.causes if len(one.rows) > 1]) == ("sigmas", [])


@pytest.mark.parametrize("option", ["robust", "variances"])
def test_other_weights_do_not_hide_a_group_in_silence(option):
    truth = crews.survey(2, "offset", 20)
    assert f"hidden-by-{'robust-fit' if option == 'robust' else option}" in caveats(
        adjust(truth.network, **{option: True})
    )


def test_a_group_is_found_in_a_large_network():
    network = workloads.traverses(30)
    table = network.observations
    prism = table.of(Kind.DISTANCE) & (table.start == 444)
    (cause,) = adjust(with_values(network, 0.03 * prism)).causes
    assert (cause.kind, cause.rows.tolist()) == ("prism-constant", np.flatnonzero(prism).tolist())


def test_a_vectors_residual_is_turned_into_the_horizon():
    network = crews.survey(0, "vector", 30).network
    result = adjust(network)
    vectors, ends = result.vector_residuals, network.observations.end[::3]
    longitude, latitude = np.radians(result.geographic[ends, :2].T)
    east = np.c_[-np.sin(longitude), np.cos(longitude), 0 * longitude]
    up = np.c_[np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    expected = np.einsum("avk,vk->va", [east, np.cross(up, east), up], result.residuals.reshape(-1, 3))
    assert_allclose(vectors.enu, expected, atol=1e-9)


def test_a_dummy_backsight_of_two_setups_whose_sights_diverge_is_named():
    network = crews.with_dummy_backsight(crews.survey(2).network, 2)
    table = network.observations
    with pytest.raises(UnsolvableError, match="the name '0' serves for different points"):
        adjust(network.without(np.flatnonzero((table.end == len(network.points) - 1) & (table.start > 1))))


def test_a_dummy_backsight_is_named_and_may_be_skipped():
    truth = crews.survey(1)
    network = crews.with_dummy_backsight(truth.network)
    with pytest.raises(UnsolvableError, match="the name '0' serves for different points"):
        adjust(network)
    result = adjust(network, skip=True)
    assert result.skipped.points == ("0",)
    assert_allclose(result.coordinates[:-1], truth.true, atol=0.003)


def every_cause(result):
    return [one for cause in result.causes for one in (cause, *cause.alternatives)]


def test_no_scale_explains_the_misfit_of_a_free_network():
    truth = crews.survey(1)
    table = truth.network.observations
    network = replace(truth.network, coordinates=truth.true, fixed=False)
    errors = np.random.default_rng(0).normal(0, 0.05, len(table)) * table.of(Kind.SLOPE_DISTANCE)
    assert "scale" not in {one.kind for one in every_cause(adjust(with_values(network, errors)))}


@pytest.mark.parametrize(("refraction", "named"), [(5, True), (60, False)])
def test_refraction_is_named_only_as_far_as_air_bends_a_sight(refraction, named):
    truth = crews.survey(1)
    table = truth.network.observations
    lengths = np.linalg.norm(truth.true[table.end] - truth.true[table.start], axis=1)
    bends = refraction * lengths / (2 * 6.371e6) * np.sign(np.pi - table.value) * table.of(Kind.ZENITH_ANGLE)
    kinds = {one.kind for one in every_cause(adjust(with_values(truth.network, bends)))}
    assert ("refraction" in kinds) == named


@pytest.mark.parametrize("blunder", ["wrong-mark", "wrong-point", "antenna-mark"])
def test_a_shift_of_centimetres_is_one_of_centring_and_one_of_decimetres_another_mark(blunder):
    near, far = (adjust(crews.survey(2, blunder, sigmas).network).causes[0] for sigmas in (15, 200))
    assert near.kind == far.kind
    assert ("off centre" in near.text, "centring" in near.remedy) == (True, True)
    assert ("off centre" in far.text, "name" in far.remedy) == (False, True)


def test_snooping_drops_of_a_faint_group_only_what_fails_its_own_test():
    truth = crews.survey(2, "wrong-mark", 4)
    (cause,) = adjust(truth.network).causes
    dropped = adjust(truth.network, snoop=True).dropped
    assert cause.kind == "wrong-mark"
    assert 0 < len(dropped) < len(cause.rows) / 3
    assert all(abs(one.statistic) > 3 and one.index in truth.rows for one in dropped)


@pytest.mark.parametrize("blunder", ["instrument-height", "offset", "wrong-mark"])
@pytest.mark.parametrize(("unit", "metres"), [("usft", 1200 / 3937), ("km", 1e3)])
def test_a_size_is_told_in_the_length_unit(blunder, unit, metres):
    cause = adjust(replace(crews.survey(2, blunder, 20).network, length_unit=unit)).causes[0]
    sizes = np.array(re.findall(rf"([\d.]+) {unit}", cause.text), float)
    assert sizes.all()
    assert sizes.max() == pytest.approx(np.abs(cause.error).max() / metres, rel=0.05)
