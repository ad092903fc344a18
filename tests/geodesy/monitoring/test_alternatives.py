"""Other explanations of the same change: another stable group, a scale, a new setup or geoid."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import geodesy
from benchmarks import workloads
from normal import InputError
from normal.common.arrays import norms
from tests.support.campaigns import marked
from tests.support.diagnostics import caveats, codes, find
from tests.support.epochs import epoch, shifted, site
from tests.support.simulated_surveys import Field


def test_a_block_that_moved_as_one_is_named():
    places = site(12)
    result = geodesy.monitor(
        epoch(places, "plane", 0), epoch(places + 0.05 * (np.arange(12) > 6)[:, None], "plane", 1, places)
    )
    assert len(result.moved) == 5
    assert "second-rigid-group" in caveats(result)


def test_many_unmarked_points_need_no_dense_inverse():
    first = replace(workloads.grid(25), fixed=False)
    table, shifts = first.observations, np.zeros((625, 2))
    shifts[[7, 300, 301]] = [0.09, 0], [0, -0.1], [0.07, 0.07]
    true = workloads.braced_grid(25, 25)[1] + shifts
    values = norms(true[table.end] - true[table.start]) + np.random.default_rng(6).normal(0, 0.005, len(table))
    result = geodesy.monitor(first, replace(first, observations=replace(table, value=values)))
    assert {"8", "301", "302"} == set(result.moved)
    assert len(result.reference) == 622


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
    doubt = find(result, "scale-explains-shifts")
    assert abs(doubt.values["ppm"] - 60) < 3 * doubt.values["sigma"] < 15
    assert doubt.points == (("P7",) if slid else ())


@pytest.mark.parametrize(("kinds", "moved"), [("plane", 6), ("levelling", 3)])
def test_points_that_moved_each_their_own_way_are_not_blamed_on_scale(kinds, moved):
    results = [geodesy.monitor(*shifted(10, moved, kinds, seed)[:2]) for seed in range(20)]
    assert not {"scale-change", "scale-explains-shifts"} & {code for result in results for code in codes(result)}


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
