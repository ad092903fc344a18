"""`trussnet adjust` on networks that are degenerate, ambiguous or faulty. Unless stated, σ = 1 cm."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import workloads
from geodesy import Kind, Network, Observations
from tests.support.command_output import json_codes, movers, refused
from tests.support.models import random_network
from tests.support.simulated_networks import with_errors

BASE = "id,x,y,fix A,0,0,xy B,100,0,xy "


@pytest.mark.parametrize("fixed", [0, 3])
def test_a_network_on_a_national_grid_gives_the_same_results_shifted(run, saved, fixed):
    local = random_network(2, 30, 2, fixed)
    local = replace(local, coordinates=np.round(local.coordinates * 2**20) / 2**20)  # so that the shift is exact
    far = replace(local, coordinates=local.coordinates + np.array([2_600_000, 5_200_000]))
    one, other = (run("adjust", saved(model, name), "--json").json for name, model in (("local", local), ("far", far)))
    for name, point in one["points"].items():
        assert other["points"][name]["y"] - 5_200_000 == pytest.approx(point["y"], abs=2e-9)
        assert_allclose(other["points"][name]["semi_axes"], point["semi_axes"], rtol=1e-7)
    assert other["sum_of_squares"] == pytest.approx(one["sum_of_squares"], rel=1e-9)


def test_a_sigma_of_zero_is_named(run, tables):
    model = tables(points=BASE + "P,60,40,", observations="from,to,value,sigma A,P,80,0.01 B,P,60,0")
    assert re.search(r"observations.csv, line 3: .*sigma", refused(run("adjust", model), 2))


@pytest.mark.parametrize("anchor", [0, 500])
@pytest.mark.parametrize("reach", [1, 1000])
@pytest.mark.parametrize("fixed", [0, 1, 4])
def test_a_point_on_one_distance_is_named_whatever_the_datum(run, saved, fixed, reach, anchor):
    sound = workloads.grid(30)
    table, held = sound.observations, sound.fixed & (np.cumsum(sound.fixed[:, 0]) <= fixed)[:, None]
    extra = Observations(
        Kind.DISTANCE, np.r_[table.start, anchor], np.r_[table.end, 900], np.r_[table.value, 50 * reach], 0.01
    )
    places = np.r_[sound.coordinates, [sound.coordinates[anchor] + (30 * reach, 40 * reach)]]
    message = refused(run("adjust", saved(Network((*sound.points, "lone"), places, extra, np.r_[held, [(0, 0)]]))), 3)
    assert movers(message) == ["lone"]
    assert "along (0.8, -0.6)" in message


@pytest.mark.parametrize("points", [BASE + "P,60,40,", "id,x,y,fix A,0,0,xy P,60,40,"])
def test_a_lone_point_does_not_pass_for_a_free_network(run, tables, points):
    assert movers(refused(run("adjust", tables(points=points, observations="from,to,value A,P,80")), 3)) == ["P"]


def test_distances_without_sigma_get_equal_weights_and_the_a_posteriori_scale(run, tables):
    points, rows = BASE + "C,50,100,xy P,60,40,", ("A,P,80.01", "B,P,60", "C,P,53.87")
    found = run("adjust", tables(points=points, observations=" ".join(["from,to,value", *rows])), "--json").json
    known = tables(
        "known", points=points, observations="from,to,value,sigma " + " ".join(f"{row},0.01" for row in rows)
    )
    assert "equal-weights" in json_codes(found)
    assert (found["sigma_used"], found["global_test"]) == ("aposteriori", None)
    assert_allclose(found["points"]["P"]["semi_axes"], run("adjust", known, "--json").json["points"]["P"]["semi_axes"])


@pytest.mark.parametrize("used", ["AP BP AQ BQ PQ", "AP BP CP AQ BQ PQ", "AP BP CP AQ BQ CQ PQ"])
def test_points_that_start_at_one_place_are_separated_by_other_observations(run, tables, used):
    true = {"A": (0, 0), "B": (100, 0), "C": (50, 100), "P": (60, 40), "Q": (61.2, 40.5)}
    rows = (f"{a},{b},{np.hypot(*np.subtract(true[a], true[b]))},0.01" for a, b in used.split())
    model = tables(
        points=BASE + "C,50,100,xy P,60.5,40, Q,60.5,40,", observations=" ".join(["from,to,value,sigma", *rows])
    )
    found = run("adjust", model, "--json").json["points"]
    assert_allclose([(found[name]["x"], found[name]["y"]) for name in "PQ"], [true["P"], true["Q"]])


@pytest.mark.parametrize("more", ["", "A,Q,80 B,Q,60"])
def test_points_that_nothing_separates_are_both_named(run, tables, more):
    model = tables(points=BASE + "P,60,40, Q,60,40,", observations=f"from,to,value A,P,80 B,P,60 P,Q,1 {more}")
    assert "'P', 'Q'" in refused(run("adjust", model), 3)


@pytest.mark.parametrize("start", ["50,10", "50,0", "20,-300", ","])
def test_circles_that_do_not_meet_name_the_point(run, tables, start):
    model = tables(points=f"{BASE}P,{start},", observations="from,to,value,sigma A,P,49,0.01 B,P,49,0.01")
    assert "'P'" in refused(run("adjust", model, "--json"), 3)


def test_provisional_coordinates_choose_between_mirror_positions(run, tables):
    distances = "from,to,value,sigma A,P,80,0.01 B,P,60,0.01"
    found = run("adjust", tables(points=BASE + "P,60,40,", observations=distances), "--json").json
    assert_allclose([found["points"]["P"]["x"], found["points"]["P"]["y"]], (64, 48))
    assert (found["dof"], found["sigma0_aposteriori"], found["sigma_used"]) == (0, None, "apriori")
    assert_allclose(found["points"]["P"]["semi_axes"], (0.01, 0.01))
    message = refused(run("adjust", tables("none", points=BASE + "P,,,", observations=distances)), 3)
    assert sorted(map(float, re.findall(r"\(64(?:\.0+)?, (-?[\d.]+)\)", message))) == [-48, 48]


def test_a_blunder_heads_the_suspects_and_is_dropped_only_on_request(run, saved):
    network = workloads.grid(7)
    model, table = saved(with_errors(network, {60: 0.5})), network.observations
    found = run("adjust", model, "--json").json
    worst = found["suspects"][0]
    assert (worst["index"], worst["from"], worst["to"]) == (60, str(table.start[60] + 1), str(table.end[60] + 1))
    assert worst["estimated_error"] == pytest.approx(0.5, abs=0.03)
    assert (found["observation_count"], found["dropped"], found["global_test"]["passed"]) == (len(table), [], False)
    snooped = run("adjust", model, "--json", "--snoop").json
    assert (snooped["dropped"], snooped["suspects"]) == ([worst], [])


@pytest.mark.parametrize("zero", [0.0, 199.9999, 200.0, 200.0001])
def test_no_angle_jumps_by_a_full_turn(run, tables, zero):
    true = {"A": (0, 0, 0), "B": (100, 0, 0), "P": (50, 80, 10)}
    bearings = np.radians(0.9 * (zero + np.array([-0.0001, 0.0001])))
    true |= {
        f"T{i}": (50 + 300 * (i + 1) * np.sin(b), 80 + 300 * (i + 1) * np.cos(b), 0) for i, b in enumerate(bearings)
    }
    rows = []
    for name in ("T0", "T1", "A", "B"):
        east, north, up = np.subtract(true[name], true["P"])
        zenith = np.arctan2(np.hypot(east, north), up) * 200 / np.pi
        rows.append(f"direction,P,{name},{(np.arctan2(east, north) * 200 / np.pi - zero) % 400:.8f},0.001,gon")
        rows += [f"zenith-angle,P,{name},{value:.8f},0.001,gon" for value in (zenith, 400 - zenith)]
    assert [row.split(",")[3][:8] for row in rows[:4:3]] == ["399.9999", "0.000100"]
    points = " ".join(f"{name},{x},{y},{z},xyz" for name, (x, y, z) in true.items() if name != "P")
    model = tables(
        points=f"id,x,y,z,fix {points} P,50.3,79.8,9,", observations=" ".join(["kind,from,to,value,sigma,unit", *rows])
    )
    found = run("adjust", model, "--json").json
    assert_allclose([found["points"]["P"][axis] for axis in "xyz"], true["P"], atol=1e-6)
    assert max(abs(row["residual"]) for row in found["observations"]) < 1e-9


def test_free_stations_alone_are_placed_and_adjusted(run, saved):
    random = np.random.default_rng(5)
    true = random.uniform(0, 100, (10, 2))
    stations, rows = {f"S{i}": random.uniform(0, 100, 2) for i in range(4)}, []
    for number, (station, place) in enumerate(stations.items()):
        for target in range(2 * number, 2 * number + 4):
            east, north = true[target, :2] - place
            ends = {"from": station, "to": str(target)}
            rows.append(
                ends | {"kind": "direction", "value": np.arctan2(east, north) + number, "unit": "rad", "sigma": 1e-5}
            )
            rows.append(ends | {"value": np.hypot(east, north), "sigma": 0.01})
    points = dict.fromkeys([*map(str, range(10)), *stations]) | {"0": true[0, :2], "9": true[9, :2]}
    found = run("adjust", saved(Network.build(points, rows, fix={"0": "xy", "9": "xy"})), "--json").json["points"]
    assert_allclose([(found[str(i)]["x"], found[str(i)]["y"]) for i in range(10)], true[:, :2], atol=1e-6)
