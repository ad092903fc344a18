"""Monitoring, and the estimates of an adjustment, through the command."""

import csv
import json
from dataclasses import replace

import meshio
import numpy as np
import pytest

import geodesy
import trussnet
from tests.support.diagnostics import json_codes
from tests.support.epochs import epoch, shifted, site, symposium
from tests.support.reports import listing_of
from trussnet.render.scene import View
from trussnet.reports.monitoring.report import MonitoringReport
from trussnet.reports.monitoring.summary import NO_STABLE_GROUP


def saved(folder, epochs, suffix=""):
    paths = [folder / f"epoch{number}{suffix}" for number in range(len(epochs))]
    for network, path in zip(epochs, paths, strict=True):
        trussnet.save(network, path)
    return paths


def test_the_dam_gives_every_output(run, tmp_path):
    dam, out = tmp_path / "dam", tmp_path / "out"
    assert run("example", "dam", dam).status == 0
    done = run("monitor", *sorted(dam.iterdir()), "-o", out, "--report", out / "a.html", "--plot", out / "a.svg")
    assert (done.status, done.err) == (0, "")
    assert sum("'P5'" in line for line in done.out.splitlines()) == 2  # among the moved, and as marked but moved
    found = json.loads((out / "result.json").read_bytes())
    assert found["points"]["P5"]["shift"] == pytest.approx([-0.0064, -0.0048], abs=0.001)
    assert found["points"]["P5"]["course"][-1] == found["points"]["P5"]["shift"]
    assert sorted(found["stable"] + found["moved"]) == sorted(found["points"])
    rows = list(csv.DictReader((out / "line_results.csv").open()))
    assert [float(row["strain"]) for row in rows] == [line["strain"] for line in found["lines"]]
    assert meshio.read(out / "epoch_2.vtu").cell_data["strain"][0] == pytest.approx(
        [one["strain"] for one in found["lines"]]
    )
    assert len(meshio.read(out / "strain.vtu").cells_dict["triangle"]) == len(found["cells"])
    assert 'class="graph"' in (out / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("kinds", "suffix"), [("space", ".gkf"), ("levelling", ".xlsx"), ("directions", "")])
@pytest.mark.filterwarnings("ignore:.*reordered")
@pytest.mark.parametrize("show", ["shifts", "strain"])
def test_any_kind_of_network_in_any_format_is_drawn(run, tmp_path, kinds, suffix, show):
    *epochs, shifts = shifted(8, 2, kinds, 1, 20)
    if kinds == "levelling":
        epochs = [replace(one, coordinates=one.coordinates * [np.nan, np.nan, 1]) for one in epochs]
    out = tmp_path / "out"
    found = run(
        "monitor", *saved(tmp_path, epochs, suffix), "--json", "-o", out, "--report", out / "a.html", "--show", show
    ).json
    assert found["moved"] == [f"P{row}" for row in np.flatnonzero(shifts.any(axis=1))]


def test_without_a_stable_group_the_summary_says_so_and_gives_no_shift(run, tmp_path):
    places = site(7)
    paths = saved(tmp_path, [epoch(places, "plane", 0), epoch(1.001 * places, "plane", 1, places)])
    assert run("monitor", *paths, "--report", tmp_path / "a.html", "-o", tmp_path / "out").out.startswith(
        NO_STABLE_GROUP
    )
    document = run("monitor", *paths, "--json").json
    assert ("no-stable-group" in json_codes(document), document["points"]["P0"]["shift"]) == (True, [None, None])


def test_a_truss_is_no_epoch(run, tmp_path):
    done = run("monitor", *saved(tmp_path, [trussnet.example("survey"), trussnet.example("tower")]))
    assert (done.status, "trussnet solve" in done.err) == (2, True)


def test_groups_parameters_and_the_robust_fit_are_in_the_document(run, tmp_path):
    trussnet.save(trussnet.example("survey"), folder := tmp_path / "survey")
    options = ("--robust", "--variances", "--estimate", "scale,offset", "--estimate", "refraction")
    found = run("adjust", folder, *options, "--json", "-o", tmp_path / "out").json
    assert [(one["kind"], one["from"], one["to"]) for one in found["suspects"]] == [("distance", "3", "5")]
    assert found["suspects"][0]["estimated_error"] == pytest.approx(0.04, abs=0.008)
    assert found["weight_check"] == pytest.approx(found["unknowns"])
    assert abs(found["parameters"]["scale"]["value"]) < 3 * found["parameters"]["scale"]["sigma"]
    assert found["parameters"]["refraction"]["value"] is None
    assert all(abs(group["factor"] - 1) < 3 * group["sigma"] for group in found["groups"].values())
    assert run("adjust", folder, *options).out.split().count("**") == 2  # in the title, and in one row


def test_a_benchmark_that_sank_is_drawn_sinking_among_its_levelled_lines():
    outcome = MonitoringReport(geodesy.monitor(*symposium()))
    (graph,), (scene,) = outcome.graphs(View()), outcome.scenes(View())
    assert graph.traces[0].y == pytest.approx([0, -2.4], abs=0.15)
    assert sum(len(lines[0]) for lines in scene.lines) == 6


def test_a_vague_stable_point_does_not_shrink_the_arrow_of_one_that_moved():
    places = np.r_[site(8), [[250, 3000]]]
    moved = places + 0.03 * (np.arange(9) == 2)[:, None]
    result = geodesy.monitor(epoch(places, "distances", 0), epoch(moved, "distances", 1, places))
    (scene,) = MonitoringReport(result).scenes(View())
    assert result.moved == ("P2",)
    assert np.abs(scene.arrows[0].vectors).max() > 50


def test_the_summary_gives_the_shift_that_was_tested_and_ignores_what_it_is_told_to(run, tmp_path):
    *epochs, shifts = shifted(8, 2, "plane", 1, 20)
    paths, (one, other) = saved(tmp_path, epochs), np.flatnonzero(shifts.any(axis=1))
    found = run("monitor", *paths, "--json", "--ignore", f"P{one}").json
    point = found["points"][f"P{other}"]
    assert (found["moved"], len(found["points"])) == ([f"P{other}"], 7)
    assert point["relative_shift"] == pytest.approx(shifts[other], abs=point["relative_semi_axes"][0])
    assert f" {1e3 * point['relative_distance']:.1f} mm" in run("monitor", *paths, "--ignore", f"P{one}").out


def test_levelling_needs_no_table_of_points(run, tmp_path):
    (path := tmp_path / "lines.csv").write_text("from,to,dh [m],length [m]\nA,B,1.0,90\nB,C,2.0,90\nC,A,-3.003,90\n")
    points = run("adjust", path, "--json").json["points"]
    assert points["C"]["z"] - points["A"]["z"] == pytest.approx(3.002)
    path.write_text("from,to,value\nA,B,3\nB,C,4\nC,A,5\n")
    refusal = run("adjust", path)
    assert (refusal.status, "points" in refusal.err) == (2, True)


def test_the_robust_summary_counts_every_starred_row(run, tmp_path):
    network = epoch(site(8), "distances", 0, length_sigma=1e-4)
    errors = np.zeros(len(network.observations))
    errors[[0, 20]] = 0.5, 0.004  # the second stands out among the residuals, but not beside the given sigmas
    table = replace(network.observations, value=network.observations.value + errors, sigma=0.003)
    trussnet.save(replace(network, observations=table), tmp_path / "net")
    text = run("adjust", tmp_path / "net", "--robust").out
    assert (" 1 suspect" in text, " 1 observation" in text) == (True, True)
    result = geodesy.adjust(trussnet.load(tmp_path / "net"), robust=True)
    assert [mark for mark in listing_of(result, "largest-residuals").columns[""] if mark] == ["**", "*"]
