"""`trussnet optimise`: the sizing of a truss, and the design of a survey."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

import bridge
import trussnet
from tests.corpus import expected, inputs
from trussnet.reports.truss.summary import APPROVAL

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


@pytest.mark.corpus
@pytest.mark.parametrize("path", inputs("sizing")[-1:])
def test_the_lighter_truss_opens_and_holds(run, tmp_path, path):
    wanted, out = expected(path), tmp_path / "out"
    done = run("optimise", path, *wanted["options"], "-o", out, "--plot", out / "a.svg", "--report", out / "a.html")
    assert done.status == 0
    found, solved = json.loads((out / "result.json").read_bytes()), run("solve", out, "--json")
    assert found["mass"] == pytest.approx(wanted["mass"], rel=1e-3) == solved.json["mass"]
    assert (found["optimal"], solved.err) == (False, "")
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
    assert APPROVAL in run("solve", tmp_path / "out").out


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
    assert "0.0008165 m" in done.err


def test_the_cheapest_plan_opens_with_its_costs(run, tables, tmp_path):
    net, out = tables(points=POINTS, observations=LINES), tmp_path / "out"
    for limit, chosen, cost in (("1.5 mm", [0, 1], 2), ("0.0011", [0, 2], 6), ("0.0009", [0, 1, 2], 7)):
        found = run("optimise", net, "--max-semi-axis", limit, "--json", "-o", out, "--report", out / "a.html").json
        assert (found["chosen"], found["cost"]) == (chosen, cost)
        assert [int(row["#index"]) for row in rows(out / "observations.csv")] == chosen
        assert run("adjust", out, "--plan").err == ""
    assert trussnet.load(out).observations.cost == pytest.approx([1, np.nan, 5], nan_ok=True)


def test_a_plan_that_nothing_checks_names_the_remedy_as_its_caller_spells_it(run, tables):
    net = tables(points=POINTS, observations=LINES)
    assert "--min-redundancy" in run("optimise", net, "--max-semi-axis", 1).out
    summary = trussnet.summary(bridge.optimise(trussnet.load(net), max_semi_axis=1))
    assert "2 observations" in summary and "min_redundancy=" in summary and "--" not in summary


def test_the_repeats_become_sigmas(run, tmp_path):
    plan, out = tmp_path / "plan", tmp_path / "out"
    assert "optimise" in run("example", "plan", plan).out
    found = run("optimise", plan, "--budget", 400, "--json", "-o", out, "--plot", out / "a.svg").json
    assert np.dot(found["repeats"], trussnet.load(plan).observations.cost) + 11 * 15 == pytest.approx(400)
    points = run("adjust", out, "--plan", "--json").json["points"].values()
    assert sum(point.get("sx", 0) ** 2 + point.get("sy", 0) ** 2 for point in points) == pytest.approx(found["trace"])
    assert 0.999 * found["trace"] <= found["lower_bound"] <= found["trace"] < found["original_trace"]
