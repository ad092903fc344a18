"""Cables and stability through the command."""

import csv
import json

import meshio
import numpy as np
import pytest

import truss
import trussnet
from tests.support.diagnostics import json_codes
from tests.support.nonlinear import arch, braced, net, snap_load
from trussnet.reports.truss.summary import APPROVAL

FRAME = {"nodes": "id,x,y,fix A,0,0,xy B,4,0,xy C,4,3, D,0,3,", "loads": "node,fx D,24000"}


def panel(tables, header, others, rods):
    folder = tables(**FRAME)
    rows = [f"{ends},2e11,2e-3,2.35e8,{others}" for ends in ("A,D", "B,C", "D,C")]
    rows += [f"{ends},2e11,1e-4,2.35e8,{rods}" for ends in ("A,C", "B,D")]
    (folder / "bars.csv").write_text("\n".join([f"from,to,E,area,strength,{header}", *rows]), encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("header", "others", "rods"),
    [
        ("type", "", "tension only"),
        ("Type", "chord", "Cable"),
        ("takes", "both", "tension"),
        ("takes", "", "Tension-only"),
        ("behaviour", "T/C", "T"),
        ("Tension only", "no", "yes"),
        ("is_cable", "0", "1"),
        ("group", "frame", "rods (tension only)"),
    ],
)
def test_rods_in_people_s_words_take_no_compression(run, tables, header, others, rods):
    case = run("solve", panel(tables, header, others, rods), "--json").json["cases"]["1"]
    assert case["slack"] == ["5"]
    assert (case["forces"]["4"], case["utilisation"]["4"]) == pytest.approx((30e3, 30e7 / 2.35e8))


@pytest.mark.parametrize(("others", "slack"), [("", ["4"]), ("bar", ["4"]), ("chord", []), ("strut", [])])
def test_a_strut_takes_no_tension_unless_it_is_one_name_among_others(run, tables, others, slack):
    assert run("solve", panel(tables, "type", others, "strut"), "--json").json["cases"]["1"]["slack"] == slack


def test_a_word_that_is_not_known_is_refused_with_its_line(run, tables):
    done = run("solve", panel(tables, "takes", "", "tensoin"))
    assert (done.status, "bars.csv, line 5" in done.err, "'tensoin'" in done.err) == (2, True, True)


def test_a_section_may_say_what_its_bars_take_and_give_their_prestress(run, tables):
    bars = "from,to,section A,D,post B,C,post D,C,post A,C,rod B,D,rod"
    sections = "section,E,area,takes,pretension post,2e11,2e-3,, rod,2e11,1e-4,tension,5000"
    model = trussnet.load(tables(**FRAME, bars=bars, sections=sections))
    assert (model.takes[2:], model.prestress[2:].tolist()) == (("", "tension", "tension"), [0, 5e3, 5e3])


def test_an_arch_past_its_snap_is_not_approved(run, tmp_path):
    trussnet.save(arch(strength=2.35e8, inertia=1e-4), folder := tmp_path / "arch")
    assert "likely-instability" in json_codes(run("solve", folder, "--json").json, "caveat")
    assert APPROVAL not in run("solve", folder).out
    limit = run("solve", folder, "--limit", "--json").json["cases"]["1"]["limit_factor"]
    assert limit == pytest.approx(snap_load(0.2) / 6000, 1e-4)
    large = run("solve", folder, "--large", "-o", tmp_path / "out", "--plot", tmp_path / "a.svg")
    assert (large.status, "0.8198" in large.err, "node 'C'" in large.err) == (3, True, True)
    assert "Giving way" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert meshio.read(tmp_path / "out/mechanism.vtu").point_data["mode_1"][2] == pytest.approx([0, -1, 0], abs=1e-6)


@pytest.mark.slow
def test_every_output_holds_the_shapes_and_their_values(run, tmp_path):
    trussnet.save(trussnet.example("dome"), folder := tmp_path / "dome")
    asked, out = ("--limit", "--buckling", 2, "--modes", 3), tmp_path / "out"
    assert run("solve", folder, *asked, "-o", out, "--report", out / "a.html").status == 0
    result, found = truss.solve(trussnet.load(folder), limit=True, buckling=2, modes=3), read(out)
    assert found["frequencies"] == pytest.approx(result.frequencies)
    assert found["cases"]["drift"]["buckling_factors"] == pytest.approx(result.buckling_factors[1])
    assert found["cases"]["drift"]["curve"]["factors"][-1] == found["cases"]["drift"]["limit_factor"]
    arrays = meshio.read(out / "case_1.vtu").point_data
    assert arrays["limit_shape"] == pytest.approx(result.limit_shapes[1])
    assert np.linalg.norm(meshio.read(out / "model.vtu").point_data["mode_3"], axis=1).max() == pytest.approx(1)
    assert len(list(csv.DictReader((out / "buckling_shapes.csv").open()))) == 2 * 2 * 61
    page = (out / "a.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("Vibration mode 3", "Buckling mode 2", "Load against displacement"))


def read(folder):
    return json.loads((folder / "result.json").read_bytes())


def test_a_case_chooses_the_tangent_state(run, tmp_path):
    trussnet.save(braced(1, 1, [(1e3, 0), (-1e3, 0)]), folder := tmp_path / "frame")
    for options, case in (((), "0"), (("--case", "1"), "1")):
        found = run("solve", folder, *options, "--json").json
        assert found["tangent_case"] == case
        assert {name: bar["redundancy"] for name, bar in found["bars"].items()} == found["cases"][case]["redundancy"]
        assert found["points"]["1"]["semi_axes"] == found["cases"][case]["points"]["1"]["semi_axes"]
        assert found["cases"][case]["redundancy"][found["cases"][case]["slack"][0]] == 1


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_tables_keep_what_is_asked_for(tmp_path, name):
    model = net(2, large=True, modes=2, buckling=1, limit=True, mass=np.arange(16))
    trussnet.save(model, tmp_path / name)
    copy = trussnet.load(tmp_path / name)
    for field in ("large", "limit", "buckling", "modes", "takes", "prestress", "mass"):
        assert np.array_equal(getattr(copy, field), getattr(model, field)), field


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (("--show", "modes"), "--modes"),
        (("--show", "curve"), "--limit"),
        (("--modes", 2, "--mode", 3), "1 to 2"),
        (("--mode", 1), "--show buckling"),
        (("--modes", -2), "modes"),
    ],
)
def test_a_picture_that_lacks_its_analysis_is_refused(run, tmp_path, options, remedy):
    trussnet.save(arch(100), tmp_path / "arch")
    done = run("solve", tmp_path / "arch", *options, "--plot", tmp_path / "a.png")
    assert (done.status, remedy in done.err, (tmp_path / "a.png").exists()) == (2, True, False)


def test_weak_forms_of_a_network(run, tmp_path):
    trussnet.save(trussnet.example("survey"), folder := tmp_path / "survey")
    out = tmp_path / "out"
    assert run("adjust", folder, "--modes", 12, "-o", out, "--plot", out / "a.svg").status == 0
    found = read(out)
    variance = sum(point["sx"] ** 2 + point["sy"] ** 2 for point in found["points"].values())
    assert len(found["weak_forms"]) == 10
    assert sum(form["sigma"] ** 2 for form in found["weak_forms"]) == pytest.approx(variance)
    assert "Weak form 1" in (out / "a.svg").read_text(encoding="utf-8")
    assert "weak_form_10" in meshio.read(out / "model.vtu").point_data
