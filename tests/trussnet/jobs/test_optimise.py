"""The design of a whole model, through the command."""

import csv
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import trussnet
from tests.corpus import expected, inputs
from trussnet.formats import load_catalogue

NODES = "id,x[m],y[m],fix A,0,3,xy B,0,0,xy C,4,0,"
BARS = "id,from,to,E,density,strength tie,A,C,2e11,7850,2e8 strut,B,C,2e11,7850,2e8"
POINTS = "id,x,y,z,fix A,0,0,0,z B,1,0,0, C,1,1,0,"
LINES = "kind,from,to,sigma,cost dh,A,B,0.001,1 dh,B,C,0.001, dh,A,C,0.001,5"


@pytest.fixture
def bracket(tables):
    return tables(nodes=NODES, bars=BARS, loads="node,fx,fy C,0,-6e4")


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("path", inputs("sizing")[-1:])
def test_the_lighter_truss_opens_and_holds(run, tmp_path, path):
    wanted, out = expected(path), tmp_path / "out"
    done = run("optimise", path, *wanted["options"], "-o", out, "--plot", out / "a.svg", "--report", out / "a.html")
    assert "without a proof" in done.out and "optimal" not in done.out
    found, solved = json.loads((out / "result.json").read_bytes()), run("solve", out, "--json")
    assert found["mass"] == pytest.approx(wanted["mass"], rel=1e-3) == solved.json["mass"]
    assert solved.err == ""
    assert [bar["area"] for bar in found["bars"].values()] == trussnet.load(out).area.tolist()
    assert np.abs([list(case["displacements"].values()) for case in solved.json["cases"].values()]).max() <= 0.25


@pytest.mark.parametrize(
    "text",
    [
        "name,area,inertia\nrod,5.1e-4,2e-8\nwide,9e-4,7e-7\nheavy,2e-3,2e-6",
        "Profil;kg/m;A [cm²];Iy [cm4];Iz [cm4];iy [cm]\nrod;4;5,1;2;2;1\nflat;6;8;900;9;1\nwide;7;9;300;70;1",
        "section,diameter [mm],t [mm]\nrod,26,13\nnarrow,60,5\nwide,88.9,3.2",
    ],
)
@pytest.mark.parametrize("inside", [False, True])
def test_a_catalogue_as_suppliers_write_it(run, bracket, tmp_path, text, inside):
    (path := (bracket if inside else tmp_path) / "catalogue.csv").write_text(text, encoding="utf-8")
    found = run("optimise", bracket, "--catalogue", path, "--json", "-o", tmp_path / "out").json
    assert [(bar["section"], bar["governs"]) for bar in found["bars"].values()][1] == ("wide", "buckling")
    assert found["bars"]["tie"]["area"] == pytest.approx(5.2e-4, rel=0.03)
    assert [row["#section"] for row in rows(tmp_path / "out" / "bars.csv")] == ["rod", "wide"]
    assert "No bar is above 1" in run("solve", tmp_path / "out").out


@pytest.mark.parametrize(
    "text",
    [
        "name,A,iy,iz\nS,2e-3,0.05,0.02",
        "name,A,i\nS,2e-3,0.02",
        "Profile,A,I\nS,2e-3,8e-7\nTotal,2e-3,8e-7",
        "name,area,ix,iy\nS,2e-3,5e-6,8e-7",
        "name,A,Iy,iy,iz\nS,2e-3,5e-6,0.05,0.02",
        "shape,area,OD,ID,tdes,r,rx,ry,J\nS,2e-3,1,0.9,0.05,0.001,0.05,0.02,1e-9",
        "name,A [cm2],I [cm⁴],i [cm]\nS,20,80,1.9",
        "name,A_cm2,iy_mm,iz_mm\nS,20,50,20",
        "name,A,Iy,Iz,It\n,cm2,cm4,cm4,cm4\nS,20,500,80,1",
        "name,A [mm2],Ix [10^6 mm4],Iy [x10⁶ mm⁴]\nS,2000,5,0.8",
        "name,A [cm2],Iy [cm4],Iz [cm4],Iη [cm4],Iζ [cm4]\nS,20,200,200,320,80",
        "name,A [cm2],Ixx [cm4],Iyy [cm4],Ixy [cm4]\nS,20,240,120,-80",
        "name,A [cm2],Jx [cm4],Jy [cm4],Jz [cm4]\nS,20,500,80,–",
        "Tubes\nDesignation;Area of section A (cm2);Second moment of area I (cm4);Radius of gyration i (cm)\nS;20;80;1",
    ],
)
def test_the_least_inertia_is_found_under_any_symbol(tmp_path, text):
    (path := tmp_path / "stock.csv").write_text(text, encoding="utf-8")
    assert load_catalogue(path, 1.0)[0] == {"S": pytest.approx([2e-3, 8e-7])}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("name,A,Iy\nIPE 100,10.3,171", "weakest-axis-missing"),
        ("name,A,Iy,Iz\nL 50x5,4.8,11,11", "weakest-axis-missing"),
        ("name,A,inertia\nCHS 48,4.53,116000", "implausible-inertia"),
    ],
)
def test_an_inertia_that_may_be_too_large_is_doubted(tmp_path, text, warning):
    (path := tmp_path / "stock.csv").write_text(text, encoding="utf-8")
    assert warning in [diagnostic.code for diagnostic in load_catalogue(path, None)[1]]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("name,area,inertia\na,1,1\na,2,2", "line 2: 'a' stands twice"),
        ("name,area,inertia\na,1,1\nb,2,", "line 3: section 'b': inertia is empty"),
        ("name,area,inertia\na,0,1", "line 2: section 'a': 'area' must be above zero"),
        ("name,area [cm2],inertia\na,1,1", "'inertia' has no unit"),
        ("name,area [kg],inertia [cm4]\na,1,1", "the unit in 'area [kg]'"),
        ("name,inertia\na,1", "name, area"),
        ("name,area,iy,iz\na,3,1.2,0.9", "'iy' may be a second moment of area or a radius"),
        ("name,A [cm2],Iy [cm4],Ik [cm4]\na,3,2,1", "'Ik [cm4]' may be a second moment"),
        ("NAME,A,IX,IY\na,2e-3,0.05,0.02", "no usual section has such an inertia"),
        ("name,A,Ix,Ixy\na,3,2,1", "needs the inertias about both"),
    ],
)
def test_a_faulty_catalogue_is_named(run, bracket, tmp_path, text, error):
    (path := tmp_path / "stock.csv").write_text(text, encoding="utf-8")
    done = run("optimise", bracket, "--catalogue", path)
    assert done.status == 2
    assert "stock.csv" in done.err and error in done.err


def test_units_of_a_catalogue_need_those_of_the_model(run, tables, tmp_path):
    model = tables(nodes=NODES.replace("[m]", ""), bars=BARS, loads="node,fx,fy C,0,-6e4")
    (path := tmp_path / "stock.csv").write_text("name,area [cm2]\na,10", encoding="utf-8")
    assert "as in 'x [m]'" in run("optimise", model, "--catalogue", path).err


def test_json_stays_clean_in_a_process_of_its_own(bracket, tmp_path):
    (path := tmp_path / "stock.csv").write_text("name,area\na,4.5e-4\nb,6e-4", encoding="utf-8")
    command = [sys.executable, "-m", "trussnet", "optimise", bracket, "--catalogue", path, "--json"]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (found["mass"], found["optimal"]) == (pytest.approx(7850 * (5 * 6e-4 + 4 * 4.5e-4)), True)


def test_the_input_is_never_replaced_and_a_failure_writes_nothing(run, bracket, tables, tmp_path):
    assert run("optimise", bracket, "-o", bracket).status == 2
    assert (bracket / "bars.csv").read_text(encoding="utf-8").split() == BARS.split()
    done = run(
        "optimise", tables("net", points=POINTS, observations=LINES), "--max-semi-axis", "0.5mm", "-o", tmp_path / "o"
    )
    assert (done.status, (tmp_path / "o").exists()) == (3, False)
    assert "has a semi-axis of 0.0008165 m" in done.err


def test_the_cheapest_plan_opens_with_its_costs(run, tables, tmp_path):
    net, out = tables(points=POINTS, observations=LINES), tmp_path / "out"
    for limit, chosen, cost in (("1.5 mm", [0, 1], 2), ("0.0011", [0, 2], 6), ("0.0009", [0, 1, 2], 7)):
        found = run("optimise", net, "--max-semi-axis", limit, "--json", "-o", out, "--report", out / "a.html").json
        assert (found["chosen"], found["cost"]) == (chosen, cost)
        assert [int(row["#index"]) for row in rows(out / "observations.csv")] == chosen
        assert run("adjust", out, "--plan").err == ""
    assert trussnet.load(out).observations.cost == pytest.approx([1, np.nan, 5], nan_ok=True)
    assert "would NOT SHOW in 2 observations" in run("optimise", net, "--max-semi-axis", 1).out


def test_the_repeats_become_sigmas(run, tmp_path):
    plan, out = tmp_path / "plan", tmp_path / "out"
    assert "optimise" in run("example", "plan", plan).out
    found = run("optimise", plan, "--budget", 400, "--json", "-o", out, "--plot", out / "a.svg").json
    assert np.dot(found["repeats"], trussnet.load(plan).observations.cost) + 11 * 15 == pytest.approx(400)
    points = run("adjust", out, "--plan", "--json").json["points"].values()
    assert sum(point.get("sx", 0) ** 2 + point.get("sy", 0) ** 2 for point in points) == pytest.approx(found["trace"])
    assert 0.999 * found["trace"] <= found["lower_bound"] <= found["trace"] < found["original_trace"]


def test_a_pointing_of_a_field_book_is_paid_once(tables):
    book = "from,to,hz[gon],hd,cost,setup_cost A,B,0,100,3,20 A,C,100,50,4,"
    model = tables(points="id,x,y,fix A,0,0,xy B,0,100,xy C,,,", observations=book)
    table = trussnet.load(model).observations
    assert (table.cost.tolist(), np.nanmax(table.setup_cost)) == ([3, 0, 4, 0], 20)


def test_costs_in_words_do_not_stop_an_adjustment(run, tables):
    priced = tables("priced", points=POINTS, observations=LINES.replace(",5", ",€5"))
    assert trussnet.load(priced).observations.cost[-1] == 5
    done = run("adjust", tables("worded", points=POINTS, observations=LINES.replace(",5", ",high")), "--plan")
    assert done.status == 0
    assert "the column 'cost' is not used: 'high'" in done.err


def test_a_gama_file_says_that_it_loses_the_costs(run, tmp_path):
    assert run("example", "survey", tmp_path / "net").status == 0
    network = trussnet.load(tmp_path / "net")
    with pytest.warns(UserWarning, match="costs were left out"):
        trussnet.save(replace(network, observations=replace(network.observations, cost=2)), tmp_path / "net.gkf")
