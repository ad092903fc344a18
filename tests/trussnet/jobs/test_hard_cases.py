"""Small inputs of the kinds that break other programs, through the command. EA = 1000 and σ = 1 cm."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trussnet
from benchmarks import workloads
from geodesy import Kind, Network, Observations
from normal.common.names import default_names
from tests.support.models import assert_close, random_network, random_truss
from tests.support.simulated_networks import with_errors
from truss import Truss

TRIANGLE = {"nodes": "id,x,y,fix A,0,0,xy B,4,0,y C,2,2,", "bars": "from,to,E,area A,B,1000,1 B,C,1000,1 A,C,1000,1"}
BASE = "id,x,y,fix A,0,0,xy B,100,0,xy "


@pytest.fixture
def saved(tmp_path):
    def save(model, name="saved"):
        trussnet.save(model, tmp_path / name)
        return tmp_path / name

    return save


def refused(done, status):
    """The message, once it is sure that no number came with it."""
    assert (done.status, done.out) == (status, "")
    return done.err


def movers(message):
    return re.findall(r"(?:node|point) '([^']+)' can move", message)


def column(mapping):
    return np.array(list(mapping.values()))


@pytest.mark.parametrize("digits", [7, 12, 17])
@pytest.mark.parametrize("origin", [0, 2_600_000])
def test_three_nodes_on_a_slanting_line_are_a_mechanism(run, tables, digits, origin):
    rows = (
        f"{name},{origin + i * 3**0.5 / 2:.{digits}f},{origin + i / 2},{fix}"
        for i, (name, fix) in enumerate(zip("AMB", ("xy", "", "xy"), strict=True))
    )
    model = tables(
        nodes="id,x,y,fix " + " ".join(rows),
        bars="from,to,E,area A,M,1000,1 M,B,1000,1",
        loads="node,fx,fy M,-0.5,0.866",
    )
    message = refused(run("solve", model, "--json"), 3)
    assert movers(message) == ["M"]
    assert "along (-0.5, 0.866)" in message


def test_a_square_that_sways_is_found_among_ten_thousand_sound_bars(run, saved):
    _, places, ends = workloads.braced_grid(51, 51)
    count = len(places)
    places = np.r_[places, places[:2] - (90, 7)]
    ends = np.r_[ends, [(0, count), (1, count + 1), (count, count + 1)]]
    model = Truss(default_names(count + 2), places, ends, (np.arange(count + 2) < 2)[:, None], modulus=1000.0, area=1.0)
    assert movers(refused(run("solve", saved(model)), 3)) == [str(count + 1), str(count + 2)]


def test_a_plane_truss_with_a_constant_z_is_solved_in_its_plane(run, tables):
    lifted = {"nodes": "id,x,y,z,fix A,0,0,5,xy B,4,0,5,y C,2,2,5,", "bars": TRIANGLE["bars"]}
    plane = run("solve", tables("plane", **TRIANGLE, loads="node,fx,fy C,3,-10"), "--json").json
    found = run("solve", tables("lifted", **lifted, loads="node,fx,fy,fz C,3,-10,0"), "--json").json
    assert_allclose(found["cases"]["1"]["displacements"]["C"], [*plane["cases"]["1"]["displacements"]["C"], 0])
    assert "solved in its plane" in found["warnings"][0]
    assert "(0, 0, 1)" in refused(run("solve", tables("across", **lifted, loads="node,fx,fy,fz C,3,-10,1")), 3)


@pytest.mark.parametrize("turn", [0, 0.5])
def test_a_cantilever_of_a_thousand_bays_is_solved_to_its_statics(run, saved, turn):
    index, places = workloads.lattice(1001, 2)
    axes = np.array([(np.cos(turn), np.sin(turn)), (-np.sin(turn), np.cos(turn))])
    ends = np.r_[workloads.links(index, (1, 0), (1, 1)), index[1:]]
    loads = np.zeros((1, 2002, 2))
    loads[0, 2001] = -axes[1]
    model = Truss(
        default_names(2002),
        places @ axes,
        ends,
        (index.ravel() < 2)[:, None],
        modulus=1000.0,
        area=1.0,
        cases=["1"],
        loads=loads,
    )
    found = run("solve", saved(model), "--json").json
    lever = 1000.0 - np.arange(1000)
    forces = np.r_[np.c_[1 - lever, lever].ravel(), np.full(1000, -(2**0.5)), np.ones(999), 0]
    assert_allclose(column(found["cases"]["1"]["forces"]), forces, rtol=1e-7, atol=1e-7)
    assert found["cases"]["1"]["displacements"]["2002"] @ -axes[1] == pytest.approx(
        (forces**2 / model.weights).sum(), rel=1e-7
    )
    assert found["dof"] == 0


@pytest.mark.parametrize("ratio", [1e9, 1e14])
def test_stiffnesses_far_apart_leave_the_forces_right(run, tables, ratio):
    model = tables(
        nodes="id,x,y,fix A,3,4,xy B,-4,3,xy P,0,0,",
        bars=f"from,to,stiffness A,P,1 B,P,{ratio}",
        loads="node,fx,fy P,0,-10",
    )
    found = run("solve", model, "--json").json
    assert_allclose(column(found["cases"]["1"]["forces"]), [8, 6], rtol=1e-9)
    assert found["points"]["P"]["semi_axes"][0] == pytest.approx(1, rel=1e-9)


def test_a_truss_in_other_units_gives_the_same_results_converted(run, saved):
    metres = random_truss(1, 30, 3, modulus=2e11, misfits=0.0)
    millimetres = replace(
        metres,
        coordinates=1e3 * metres.coordinates,
        area=1e6 * metres.area,
        modulus=2e11 * 1e-12,
        loads=1e-6 * metres.loads,
    )
    one, other = (
        run("solve", saved(model, name), "--json").json["cases"]["a"]
        for name, model in (("m", metres), ("mm", millimetres))
    )
    assert_close(column(other["displacements"]), 1e3 * column(one["displacements"]))
    assert_close(column(other["forces"]), 1e-6 * column(one["forces"]))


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


def test_loads_add_and_reach_the_reactions_and_twin_bars_both_count(run, tables):
    model = tables(
        nodes="id,x,y,fix A,0,0,xy B,1,0,y",
        bars="from,to,E,area A,B,1000,1 B,A,1000,1",
        loads="node,fx,fy B,4,0 B,6,0 A,1,2",
    )
    case = run("solve", model, "--json").json["cases"]["1"]
    assert_allclose(column(case["forces"]), [5, 5])
    assert_allclose(column(case["reactions"]), [(-11, -2), (0, 0)], atol=1e-12)
    assert case["displacements"]["B"] == pytest.approx([0.005, 0])


def test_an_inclined_roller_is_exact(run, tables):
    model = tables(
        nodes="id,x,y,fix A,0,0,xy B,1,0,",
        bars="from,to,E,area A,B,1000,1",
        supports="node,nx,ny B,-1,1",
        loads="node,fx,fy B,0,-10",
    )
    case = run("solve", model, "--json").json["cases"]["1"]
    assert case["forces"]["1"] == pytest.approx(-10, rel=1e-14)
    assert_allclose(column(case["reactions"]), [(10, 0), (-10, 10)], atol=1e-13)
    assert_allclose(case["displacements"]["B"], (-0.01, -0.01), rtol=1e-14)


def test_a_determinate_truss_needs_no_sections_for_its_forces(run, tables, tmp_path):
    bare = {"bars": "from,to A,B B,C A,C", "loads": "node,fx,fy C,0,-10"}
    model = tables(nodes=TRIANGLE["nodes"], **bare)
    found = run("solve", model, "--json", "-o", tmp_path / "out").json
    assert_allclose(column(found["cases"]["1"]["forces"]), [5, -(50**0.5), -(50**0.5)])
    assert_allclose(column(found["cases"]["1"]["reactions"]), [(0, 5), (0, 5)], atol=1e-12)
    assert found["cases"]["1"]["displacements"]["C"] == [None, None]
    assert "displacements and ellipsoids need E and area" in found["warnings"][0]
    assert "Largest force" in run("solve", model).out
    pinned = tables("pinned", nodes=TRIANGLE["nodes"].replace(",y C", ",xy C"), **bare)
    assert re.search(r"bars.csv, line 2: bar '1' needs E and area.*indeterminate", refused(run("solve", pinned), 2))


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("nodes", "C,2,2", "C,4,0", r"bars.csv, line 3: bar '2' has length zero"),
        ("bars", "A,C,", "A,D,", r"bars.csv, line 4: .*'D'"),
        ("nodes", "C,2,2,", "C,2,2, C,2,3,", r"nodes.csv, line 5: .*'C'"),
        ("bars", "B,C,1000", "B,C,0", r"bars.csv, line 3: bar '2': E is 0"),
        ("bars", "B,C,1000,1", "B,C,1000,-1", r"bars.csv, line 3: bar '2': area is -1"),
        ("nodes", "C,2,2", "C,nan,2", r"nodes.csv, line 4: .*nan"),
    ],
)
def test_bad_input_is_named_with_file_row_and_item(run, tables, table, old, new, message):
    model = tables(**TRIANGLE | {table: TRIANGLE[table].replace(old, new)})
    assert re.search(message, refused(run("solve", model, "--json"), 2))


def test_a_sigma_of_zero_is_named(run, tables):
    model = tables(points=BASE + "P,60,40,", observations="from,to,value,sigma A,P,80,0.01 B,P,60,0")
    assert re.search(r"observations.csv, line 3: .*sigma", refused(run("adjust", model), 2))


def test_what_nothing_touches_is_left_out_with_a_warning(run, tables):
    frame = tables("frame", **TRIANGLE | {"nodes": TRIANGLE["nodes"] + " Z,9,9,"}, loads="node,fx C,1")
    network = tables(
        "network", points=BASE + "P,60,40, Z,9,9,", observations="from,to,value,sigma A,P,80,0.01 B,P,60,0.01"
    )
    for command, model in (("solve", frame), ("adjust", network)):
        done = run(command, model, "--json")
        assert "Z" not in done.json["points"]
        assert re.search("left out.*'Z'", done.json["warnings"][0])
        assert done.json["warnings"][0] in done.err
        assert run("compare", model, "--json").json["max_relative_difference"] < 1e-12
    loaded = tables("loaded", **TRIANGLE | {"nodes": TRIANGLE["nodes"] + " Z,9,9,"}, loads="node,fx Z,1")
    assert movers(refused(run("solve", loaded), 3)) == ["Z"]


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
    assert "equal weights" in found["warnings"][0]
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
    assert "Dropped, in this order" in run("adjust", model, "--snoop").out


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


def test_ids_stay_text(run, saved, tmp_path):
    ids = ("007", "7", "1E3", "Zürich 1", "=A1", "<b>", "$x_1$", "[red]", 'a,"b"', "\x1b[2J")
    model = random_truss(3, len(ids), 2)
    folder = saved(replace(model, nodes=ids, cases=("=cmd", "-")))
    assert tuple(run("solve", folder, "--json", "-o", tmp_path / "out").json["points"]) == ids
    cells = [
        cell
        for path in (tmp_path / "out").glob("*.csv")
        for row in csv.reader(path.read_text("utf-8").splitlines())
        for cell in row
    ]
    assert {"007", "'=A1", "'=cmd", "Zürich 1", 'a,"b"'} <= set(cells)
    assert not any(cell.startswith("=") for cell in cells)
    shown = run("solve", folder, *(word for name in ids[1:] for word in ("--between", "007", name))).out
    assert all(name in shown for name in ids[:-1])
    assert "\x1b" not in shown
