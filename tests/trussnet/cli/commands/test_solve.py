"""`trussnet solve` on trusses that are degenerate, badly scaled or faulty. Unless stated, EA = 1000."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import workloads
from normal.common.names import default_names
from tests.support.command_output import column, json_codes, movers, refused
from tests.support.models import assert_close, random_truss
from truss import Truss

TRIANGLE = {"nodes": "id,x,y,fix A,0,0,xy B,4,0,y C,2,2,", "bars": "from,to,E,area A,B,1000,1 B,C,1000,1 A,C,1000,1"}

BASE = "id,x,y,fix A,0,0,xy B,100,0,xy "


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
    assert json_codes(found)[0] == "solved-in-plane"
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
    assert json_codes(found)[0] == "statics-only"
    assert "7.071" in run("solve", model).out
    pinned = tables("pinned", nodes=TRIANGLE["nodes"].replace(",y C", ",xy C"), **bare)
    assert re.search(r"bars.csv, line 2: bar '1'.*E and area", refused(run("solve", pinned), 2))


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


def test_what_nothing_touches_is_left_out_with_a_warning(run, tables):
    frame = tables("frame", **TRIANGLE | {"nodes": TRIANGLE["nodes"] + " Z,9,9,"}, loads="node,fx C,1")
    network = tables(
        "network", points=BASE + "P,60,40, Z,9,9,", observations="from,to,value,sigma A,P,80,0.01 B,P,60,0.01"
    )
    for command, model, code in (("solve", frame, "unused-nodes"), ("adjust", network, "unobserved-points")):
        done = run(command, model, "--json")
        assert "Z" not in done.json["points"]
        assert (json_codes(done.json)[0], done.json["diagnostics"][0]["points"]) == (code, ["Z"])
        assert done.json["warnings"][0] in done.err
        assert run("compare", model, "--json").json["max_relative_difference"] < 1e-12
    loaded = tables("loaded", **TRIANGLE | {"nodes": TRIANGLE["nodes"] + " Z,9,9,"}, loads="node,fx Z,1")
    assert movers(refused(run("solve", loaded), 3)) == ["Z"]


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
