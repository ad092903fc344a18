"""A truss's summary hides nothing, and names its units. The truss is a triangle of sides 5, 5 and 6."""

import math

import pytest

import truss
import trussnet
from tests.support.diagnostics import json_codes
from tests.support.reports import listing_of
from trussnet.reports.adjustment.summary import NO_SUSPECT
from trussnet.reports.truss.reactions import uplift_lines
from trussnet.reports.truss.summary import APPROVAL, BRACING_ASSUMED

NODES = "id,x,y,fix L,0,0,xy R,6,0,y T,3,4,"


def bars(header="E,area,inertia,strength", cells="2e8,2e-3,4e-6,2e5"):
    return f"id,from,to,{header} " + " ".join(f"{a}{b},{a},{b},{cells}" for a, b in ("LR", "LT", "RT"))


def opens_unconfirmed(summary, name):
    """Whether the first line is a caveat about this name."""
    return summary.startswith("NOT CONFIRMED") and name in summary.splitlines()[0]


def test_a_sound_plane_truss_is_approved_with_its_bracing_stated(run, tables):
    model = tables(nodes=NODES, bars=bars(), loads="node,fy T,-80")
    out = run("solve", model).out
    assert APPROVAL in out
    assert BRACING_ASSUMED in out
    assert uplift_lines(truss.solve(trussnet.load(model))) == []
    assert BRACING_ASSUMED in run("optimise", model).out


def test_bracing_is_stated_for_a_plane_truss_typed_in_space_and_not_for_a_spatial_one(run, tables):
    flat = tables(nodes="id,x,y,z,fix L,0,2,0,xz R,6,2,0,z T,3,2,4,", bars=bars(), loads="node,fz T,80")
    out = run("solve", flat).out
    assert BRACING_ASSUMED in out
    (uplift,) = uplift_lines(truss.solve(trussnet.load(flat)))
    assert all(value in uplift for value in (" z ", "'L'", "40.00"))
    assert uplift in out
    assert BRACING_ASSUMED not in trussnet.summary(truss.solve(trussnet.example("tower")))


def test_numbers_under_an_unknown_name_head_the_summary_and_withhold_approval(run, tables):
    model = tables(
        nodes=NODES, bars=bars("E,area,inertia,strength,kappa", "2e8,2e-3,4e-6,2e5,0.7"), loads="node,fy T,-8"
    )
    with pytest.warns(UserWarning, match="kappa"):
        from_python = trussnet.summary(truss.solve(trussnet.load(model)))
    for out in run("solve", model).out, from_python, run("optimise", model).out:
        assert opens_unconfirmed(out, "'kappa'")
        assert APPROVAL not in out
        assert "It is optimal" not in out
    assert "kappa" in run("solve", model, "--json").json["caveats"][0]


@pytest.mark.parametrize(("header", "status"), [("my_value", 0), ("My", 2), ("My_kNm", 2)])
def test_a_moment_is_refused_but_a_name_that_only_opens_like_one_is_not(run, tables, header, status):
    assert run("solve", tables(nodes=NODES, bars=bars(), loads=f"node,fy,{header} T,-8,3.5")).status == status


def test_an_unknown_column_of_a_network_withholds_approval_too(run, tables):
    rows = ["A,P,50.001", "B,P,49.999", "C,P,50.001", "D,P,49.998"]
    model = tables(
        points="id,x,y,fix A,50,0,xy B,0,50,xy C,-50,0,xy D,0,-50,xy P,0,0,",
        observations="from,to,value,sigma,kappa " + " ".join(f"{row},0.002,1.5" for row in rows),
    )
    out = run("adjust", model).out
    assert opens_unconfirmed(out, "'kappa'")
    assert NO_SUSPECT not in out


def test_loads_that_no_combination_holds_are_named(run, tables):
    model = tables(
        nodes=NODES,
        bars=bars("E,area,inertia,strength,density", "2e8,2e-3,4e-6,2e5,7.85"),
        loads="case,node,fy Snow,T,-5 snow,T,-50 spare,T,0",
        gravity="gy -9.81",
        combinations="name,case,factor ULS,Snow,1.5",
    )
    document = run("solve", model, "--json").json
    assert json_codes(document, "warning", "caveat") == ["uncombined-cases"]
    (warning,) = document["caveats"]
    assert all(name in warning for name in ("'snow'", "'Snow'", "'1'"))
    assert "spare" not in warning
    out = run("solve", model).out
    assert warning in out
    assert APPROVAL not in out


def test_combinations_that_differ_only_in_capitals_are_taken_for_a_slip(run, tables):
    loads, combinations = "case,node,fy G,T,-9 W,T,20", "name,case,factor G+W,G,1 G+w,W,1.5"
    model = tables(nodes=NODES, bars=bars(), loads=loads, combinations=combinations)
    assert json_codes(run("solve", model, "--json").json, "caveat") == ["similar-combinations"]
    assert opens_unconfirmed(run("solve", model).out, "'G+W', 'G+w'")


def test_a_table_in_us_units_opens_as_it_is_typed(run, tables):
    members = "member,A(in2),I(in4),E(ksi),Fy(ksi),density(pcf) " + " ".join(
        f"{name},2,1.5,29000,36,490" for name in ("LR", "LT", "RT")
    )
    model = tables(
        nodes=NODES,
        members=members,
        loads="case,node,fy D,T,-10 W,T,24",
        combinations="name,case,factor up,D,0.9 up,W,1",
        settings="name,value length_unit,ft force_unit,kip",
    )
    out = run("solve", model).out
    assert f" {490 * 16 * 2 / 144:.1f} lb" in out
    assert all(value in out.splitlines()[0] for value in (f" {15 / 2 / 36:.2f} ", "stress", "'W'"))
    (uplift,) = uplift_lines(truss.solve(trussnet.load(model)))
    assert all(value in uplift for value in ("12.00 kip", "'W'", "7.500 kip", "'up'"))  # any case, and the combinations


def test_each_support_shows_its_least_and_greatest_reaction(run, tables, tmp_path):
    model = tables(nodes=NODES, bars=bars(), loads="case,node,fy dead,T,-90 suction,T,34")
    extremes = run("solve", model, "--json").json["envelope"]["reactions"]["R"]
    assert [extremes["min_ry"], extremes["max_ry"]] == pytest.approx([-17, 45])
    assert [extremes["min_ry_case"], extremes["max_ry_case"]] == ["suction", "dead"]
    out = run("solve", model, "--report", tmp_path / "page.html").out
    assert ["R", "y", "-17.00", "suction", "45.00", "dead"] in map(str.split, out.splitlines())
    result = truss.solve(trussnet.load(model))
    assert all(value in uplift_lines(result)[0] for value in ("17.00", "'suction'"))
    assert listing_of(result, "reaction-envelope").title in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_utilisation_stands_beside_its_own_check(run, tables):
    """The lighter section would buckle, but the chosen one is used most in tension."""
    model = tables(
        nodes="id,x,y,fix A,0,0,xy B,3,0,y",
        bars="from,to,E,area,inertia,strength A,B,2e8,2e-3,4e-6,2e5",
        loads="case,node,fx pull,B,180 push,B,-100",
    )
    catalogue = tables("sections", list="name,area,inertia thick,0.99e-3,4e-7 wide,1e-3,9e-7") / "list.csv"
    (group,) = run("optimise", model, "--catalogue", catalogue, "--json").json["groups"].values()
    assert (group["section"], group["check"], group["governs"]) == ("wide", "tension", "buckling")
    assert group["utilisation"] == pytest.approx(0.9)
    assert "0.900 by tension" in run("optimise", model, "--catalogue", catalogue).out


@pytest.mark.parametrize(
    ("length", "force", "metres", "newtons"),
    [("m", "kN", 1, 1e3), ("mm", "N", 1e-3, 1), ("in", "kip", 0.0254, 4448.2216152605)],
)
def test_a_truss_comes_back_in_the_units_of_its_settings(run, tables, length, force, metres, newtons):
    model = tables(
        nodes=f"id,x,y,fix A,0,0,xy B,{3 / metres!r},0,y",
        bars="from,to,E[GPa],area,density[kg/m3] A,B,200,4cm2,8000",
        loads=f"node,fx B,{8000 / newtons!r}",
        settings=f"name,value length_unit,{length} force_unit,{force}",
    )
    found = run("solve", model, "--json", "--modes", 1).json
    assert (found["units"], found["warnings"]) == ({"length": length, "force": force}, [])
    assert found["cases"]["1"]["forces"]["1"] * newtons == pytest.approx(8000)
    assert found["cases"]["1"]["displacements"]["B"][0] * metres == pytest.approx(8000 * 3 / (200e9 * 4e-4))
    assert found["frequencies"][0] == pytest.approx(math.sqrt(2 * 200e9 / 8000) / 3 / (2 * math.pi))
    out = run("solve", model, "--modes", 1).out
    assert (" 21.16 lb" if length == "in" else " 9.600 kg") in out
    assert f"force [{force}]" in out
    assert " Hz." in out


def test_the_units_survive_a_conversion(run, tables, tmp_path):
    model = tables(nodes=NODES, bars=bars(), settings="name,value Length-Unit,metres force_unit,KN")
    run("convert", model, tmp_path / "copy.xlsx")
    assert run("solve", tmp_path / "copy.xlsx", "--json").json["units"] == {"length": "m", "force": "kN"}


@pytest.mark.parametrize(
    ("header", "cells", "settings", "column"),
    [
        ("E,area,density[kg/m3]", "2e5,1e-3,7850", "", "'E'"),
        ("E,area,density", "2e8,1e-3,7850", "length_unit,m force_unit,kN", "'density'"),
        ("E,area,strength", "2e8,1e-3,355e6", "length_unit,m force_unit,kN", "'strength'"),
        ("E,area", "2e8,1500", "length_unit,m", "'area'"),
        ("E,area[cm2],inertia", "2e8,6,9.5", "length_unit,m force_unit,kN", "'inertia'"),
    ],
)
def test_a_bare_number_that_no_truss_has_in_these_units_is_said(run, tables, header, cells, settings, column):
    model = tables(nodes=NODES, bars=bars(header, cells), settings=f"name,value {settings}")
    assert "implausible-magnitude" in json_codes(run("solve", model, "--json").json, "caveat")
    assert opens_unconfirmed(run("solve", model).out, column)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"settings": "name,value force_unit,m"}, "force_unit"),
        ({"bars": bars("E[GPa],area[cm2]", "200,5"), "settings": "name,value length_unit,m"}, "force_unit"),
        ({"loads": "node,fy T,-8kN L,-2"}, "line 3: node 'L': fy"),
        ({"loads": "node,fy T,-8mm"}, "fy '-8mm'"),
    ],
)
def test_a_unit_that_is_not_known_is_asked_for(run, tables, changes, words):
    refused = run("solve", tables(**{"nodes": NODES, "bars": bars(), "loads": "node,fy T,-8"} | changes))
    assert refused.status == 2
    assert words in refused.err
