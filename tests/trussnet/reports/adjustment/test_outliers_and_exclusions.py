"""Networks as they come from the field, through the command: with blunders, both faces and loose ends."""

import csv
import html
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import geodesy
import trussnet
from geodesy import Kind
from tests.support.diagnostics import json_codes, json_find
from tests.support.reports import listing_of
from tests.support.simulated_surveys import Field
from trussnet.reports.adjustment.causes import DO_NOT_USE

CONTROL = {"A": (0, 0), "B": (180, 10), "C": (190, 160), "D": (-10, 210)}
POINTS = "id,x,y,fix " + " ".join(f"{name},{x},{y},xy" for name, (x, y) in CONTROL.items())
P = np.array([105.0, 115.0])


def distances(**factors):
    rows = (f"{name},P,{factors.get(name, 1) * np.hypot(*(P - at)):.4f},0.003" for name, at in CONTROL.items())
    return "from,to,value,sigma " + " ".join(rows)


def place(document, name="P"):
    return [document["points"][name][axis] for axis in "xy"]


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.parametrize("start", ["105,114", ","])
def test_a_slipped_decimal_is_named_and_snooped(run, tables, start):
    model = tables(points=f"{POINTS} P,{start},", observations=distances(C=10))
    done = run("adjust", model)
    assert all(words in done.out + done.err for words in ("'C' to 'P'", "865.592 m", "decimal", "--snoop"))
    document = run("adjust", model, "--snoop", "--json").json
    assert [row["index"] for row in document["dropped"]] == [2]
    assert_allclose(place(document), P, atol=2e-4)


def test_the_iteration_finds_a_minimum_with_large_residuals(run, tables):
    known, values, sigmas = np.array([[0, 0], [120, 0], [70, 90]]), [69.94, 49.94, 89.88], [0.002, 0.002, 0.1]
    model = tables(
        points="id,x,y,fix A,0,0,xy B,120,0,xy C,70,90,xy P,70,2,",
        observations="from,to,value,sigma " + " ".join(map("{},P,{},{}".format, "ABC", values, sigmas)),
    )
    best = minimize(
        lambda at: np.sum(((np.hypot(*(at - known).T) - values) / sigmas) ** 2),
        [70, 1],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9},
    )
    document = run("adjust", model, "--json").json
    assert_allclose(place(document), best.x, atol=1e-5)
    assert not document["global_test"]["passed"]


def two_faces(tables, start):
    rows = []
    for station, zero in (("A", 31.0), ("B", 270.0)):
        for face, collimation in ((0, -0.0008), (200, 0.0008)):
            for target, at in {**CONTROL, "P": P}.items():
                if target not in (station, "C", "D"):
                    value = np.arctan2(*np.subtract(at, CONTROL[station])) * 200 / np.pi + zero + face + collimation
                    rows.append(f"o{len(rows)},direction,{station},{target},{value % 400:.5f},10cc,gon,first")
    return tables(points=f"{POINTS} P,{start},", observations="id,kind,from,to,value,sigma,unit,set " + " ".join(rows))


@pytest.mark.parametrize("start", ["104,116", ","])
def test_the_second_face_is_recognised(run, tables, start):
    document = run("adjust", two_faces(tables, start), "--json").json
    assert_allclose(place(document), P, atol=1e-4)
    assert_allclose([abs(row["residual"]) * 2e6 / np.pi for row in document["observations"]], 8, atol=0.1)


def test_result_tables_keep_ids_sets_and_the_unit_of_angles(run, tables, tmp_path):
    model = two_faces(tables, "104,116")
    assert run("adjust", model, "-o", tmp_path / "out").status == 0
    given, found = rows_of(model / "observations.csv"), rows_of(tmp_path / "out" / "observation_results.csv")
    for ours, theirs in zip(found, given, strict=True):
        assert (ours["id"], ours["set"], ours["unit"]) == (theirs["id"], "first", "gon")
        assert float(ours["value_in_unit"]) == pytest.approx(float(theirs["value"]), abs=1e-9)
        assert float(ours["value"]) == pytest.approx(float(theirs["value"]) * np.pi / 200)


def test_the_summary_gives_the_bearing_of_an_ellipse_and_the_height_apart(run, tables):
    model = tables(
        points="id,x,y,z,fix A,-30,-40,0,xyz B,40,-30,0,xyz P,0,0,1,",
        observations="kind,from,to,value,sigma distance,A,P,50,0.009 distance,B,P,50,0.002 height-diff,A,P,1,0.02",
    )
    cells = listing_of(geodesy.adjust(trussnet.load(model)), "points").columns
    assert [cells[name][0] for name in ("a [mm]", "b [mm]", "bearing [deg]", "sz [mm]")] == [
        "9.00",
        "2.00",
        "36.9",
        "20.00",
    ]


@pytest.mark.parametrize(
    ("origin", "sight", "warned"),
    [(0, 50, []), (0, 1500, ["curvature-neglected"]), (5e5, 1500, ["curvature-neglected", "map-scale-neglected"])],
)
def test_a_flat_earth_is_doubted_where_it_matters(run, tmp_path, origin, sight, warned):
    field = Field(np.add([[0, 0, 200], [0, 400, 200], [sight, 0, 201]], [origin, 10 * origin, 0]))
    field.observe("direction", [(0, 1), (0, 2)]).observe("slope-distance zenith-angle", [(0, 2), (0, 2)])
    trussnet.save(field.network([0, 1]), tmp_path / "net")
    document = run("adjust", tmp_path / "net", "--json").json
    assert json_codes(document, "caveat") == warned
    assert all(json_find(document, code)["message"] in run("adjust", tmp_path / "net").out for code in warned)


LOOSE = " P,stranger,20,0.003 P,one,30,0.003 one,two,30,0.003 P,two,30,0.003 P,near,10,0.003"


def test_loose_points_are_skipped_and_listed_in_every_output(run, tables, tmp_path):
    model = tables(points=f"{POINTS} P,104,116, one,,, two,,, near,105,125,", observations=distances() + LOOSE)
    refusal = run("adjust", model)
    assert (refusal.status, "--skip" in refusal.err) == (2, True)
    out, page = tmp_path / "out", tmp_path / "page.html"
    summary = run("adjust", model, "--skip", "-o", out, "--report", page).out
    document, lost = run("adjust", model, "--skip", "--json").json, ["near", "one", "stranger", "two"]
    assert_allclose(place(document), P, atol=2e-4)
    assert (sorted(document["skipped"]["points"]), document["skipped"]["observations"]) == (lost, [4, 5, 6, 7, 8])
    assert {row["id"]: row["reason"] for row in rows_of(out / "skipped_points.csv")} == document["skipped"]["reasons"]
    assert [row["id"] for row in rows_of(out / "skipped_observations.csv")] == list("56789")
    for text in (summary, page.read_text(encoding="utf-8")):
        assert all(reason in html.unescape(text) for reason in document["skipped"]["reasons"].values())
    assert len(set(document["skipped"]["reasons"].values())) >= 3  # not declared, not placed, and not determined


@pytest.mark.parametrize("start", [",", "105,125"])
def test_a_refusal_offers_to_skip_only_if_something_would_be_left(run, tables, start):
    points = f"{POINTS} P,104,116, Q,{start},"
    some = run("adjust", tables("some", points=points, observations=distances() + " P,Q,10,0.003"))
    none = run("adjust", tables("none", points=points, observations="from,to,value,sigma A,Q,163,0.003"))
    assert (some.status, "--skip" in some.err, none.status, "--skip" in none.err) == (3, True, 3, False)


def test_angles_and_distances_without_sigmas_take_stated_defaults(run, tables):
    rows = "kind,from,to,value,unit distance,A,P,100, azimuth,A,P,100,gon"
    done = run("adjust", tables(points="id,x,y,fix A,0,0,xy P,,,", observations=rows), "--json")
    assert "typical-sigmas" in json_codes(done.json)
    assert_allclose(done.json["points"]["P"]["semi_axes"], [0.0032, 100 * np.pi / 2e5])


def test_a_hopeless_contrast_of_weights_is_named(run, tmp_path):
    along = np.arange(2001)
    field = Field(np.c_[100.0 * along, 30 * np.sin(along)], length_sigma=1e-9)
    field.observe("distance", np.c_[along[:-1], along[1:]]).observe("angle", np.c_[along[1:-1], along[2:], along[:-2]])
    network = field.network(along)
    trussnet.save(replace(network, fixed=along[:, None] < 2), tmp_path / "a")
    done = run("adjust", tmp_path / "a")
    assert (done.status, "contrast of weights" in done.err, Kind.DISTANCE.label in done.err) == (3, True, True)


def test_a_long_id_is_shortened_in_the_summary_alone(run, tables):
    name = "P" * 100_000
    model = tables(points=f"{POINTS} {name},104,116,", observations=distances().replace("P", name))
    assert len(run("adjust", model).out) < 10_000
    assert name in run("adjust", model, "--json").json["points"]


def test_the_scratch_folder_of_a_killed_run_is_removed(run, tables, tmp_path):
    model, out = tables(points=f"{POINTS} P,104,116,", observations=distances()), tmp_path / "out"
    for name in (".trussnet-999999999-ab_12xyz", ".trussnet-ab_12xyz", ".trussnet-mine"):
        (out / name).mkdir(parents=True)
        (out / name / "result.json").write_text("{")
    assert run("adjust", model, "-o", out).status == 0
    assert [path.name for path in out.glob(".trussnet-*") if path.is_dir()] == [".trussnet-mine"]


def test_a_blunder_that_cannot_be_located_is_dropped_as_a_stated_guess(run, tables):
    rows = "A,B,1.000 B,C,2.000 C,D,21.345 D,A,-15.345 A,C,3.001 A,B,1.001 B,C,1.999".replace(
        " ", ",0.001,height-diff "
    )
    model = tables(
        points="id,z,fix A,0,z B,, C,, D,,", observations=f"from,to,value,sigma,kind {rows},0.001,height-diff"
    )
    out = run("adjust", model).out
    diagnosis = run("adjust", model, "--json").json["diagnosis"]
    assert (diagnosis["cause"], "two digits swapped" in diagnosis["text"]) == ("unlocated", True)
    assert (diagnosis["text"] in out, DO_NOT_USE in out, "--snoop" in out) == (True, True, False)
    snooped = run("adjust", model, "--snoop", "--json").json
    assert [(row["from"], row["to"]) for row in snooped["dropped"]] == [("C", "D")]
    assert json_find(snooped, "dropped-as-guess")["message"] in run("adjust", model, "--snoop").out


LOOPS = "from,to,dh,sigma a,b,2.003,0.001 b,c,1,0.001 c,a,-3,0.001 k,l,4,0.001 l,m,1,0.001 m,k,-5.006,0.001"


def test_separate_free_levelling_loops_float_each_by_itself(run, tables):
    document = run("adjust", tables(observations=LOOPS), "--json").json
    assert (document["defect"], document["dof"]) == (2, 2)
    assert_allclose([row["residual"] for row in document["observations"]], [-0.001] * 3 + [0.002] * 3, atol=1e-9)


def test_separate_free_figures_without_coordinates_float_each_by_itself(run, tables):
    sides = "from,to,value,sigma a,b,30,0.001 b,c,40,0.001 c,a,50,0.001 k,l,5,0.001 l,m,12,0.001 m,k,13,0.001"
    document = run("adjust", tables(points="id,x,y a,, b,, c,, k,, l,, m,,", observations=sides), "--json").json
    assert document["defect"] == 6
    assert np.hypot(*np.subtract(place(document, "k"), place(document, "m"))) == pytest.approx(13)


def test_a_loose_loop_beside_a_bench_mark_is_still_refused(run, tables):
    done = run("adjust", tables(points="id,z,fix a,10,z b,, c,, k,, l,, m,,", observations=LOOPS))
    assert (done.status, "'k': lacks z" in done.err) == (3, True)


def test_one_point_with_coordinates_contradicts_no_convention(run, tables):
    book = "station,target,hz[gon],v[gon],sd S,1,10,97,25 S,2,130,102,61 S,3,250,99,44"
    done = run("adjust", tables(points="id,x,y,z 2,300,700,12", observations=book), "--json")
    assert done.json["diagnosis"] is None
