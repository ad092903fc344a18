"""Every command on the curved earth."""

import json
import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import geodesy
import trussnet
from tests.support.diagnostics import json_codes
from tests.support.globe import Globe
from tests.support.manual import code_blocks, page

PAIRS = list(combinations(range(5), 2))
SYSTEMS = ["EPSG:32632", "EPSG:4326", "EPSG:4978"]


def place(document, name):
    return [document["points"][name][axis] for axis in "xyz"]


def saved(globe, folder, **options):
    for row, noise in zip(globe.rows, np.random.default_rng(5).normal(size=len(globe.rows)), strict=True):
        row["value"] += noise * row["sigma"]
    trussnet.save(globe.network(error=0.1, **options), folder)
    return folder


def test_a_long_sight_in_utm_needs_the_crs(run, tables):
    points = "id,x,y,z,fix A,510000,5200000,300,xyz B,510000,5200500,300,xyz P,,,,"
    sights = "kind,from,to,value,sigma,unit direction,A,B,0,5cc,gon direction,A,P,100,5cc,gon"
    sights += " slope-distance,A,P,1400.770,2mm, slope-distance,A,P,1400.772,2mm, zenith-angle,A,P,99.0972,10cc,gon"
    flat = run("adjust", tables("flat", points=points, observations=sights), "--json").json
    assert "map-scale-neglected" in json_codes(flat, "caveat")
    curved = tables(points=points, observations=sights, settings="name,value crs,EPSG:32632")
    assert_allclose(place(run("adjust", curved, "--json").json, "P"), [511400, 5200000, 320], atol=0.02, rtol=0)


def test_the_guides_job(run, tmp_path):
    texts = code_blocks(page("geodesists.md"), "csv")
    for name, text in zip(("settings", "points", "baselines", "observations"), texts, strict=True):
        (tmp_path / f"{name}.csv").write_text(text)
    document = run("adjust", tmp_path, "--between", "P", "Q", "--json").json
    assert_allclose(place(document, "Q"), [674632.594, 5207642.864, 649.984], atol=5e-4, rtol=0)  # as the guide says
    assert (document["global_test"]["passed"], document["warnings"]) == (True, [])
    assert document["between"][0]["grid_distance"] == pytest.approx(np.hypot(465.991, 1086.445), abs=0.01)


@pytest.mark.parametrize("crs", SYSTEMS)
def test_every_output_is_written_and_the_layers_lie_in_the_right_place(run, tmp_path, crs):
    globe = Globe.around(crs, 11.3, 47.0, 3e3, geoid=[48.0] * 5).total_station().baselines(PAIRS)
    model, out = saved(globe, tmp_path / "net"), tmp_path / "out"
    done = run("adjust", model, "-o", out, "--report", tmp_path / "page.html", "--plot", tmp_path / "net.png")
    assert (done.status, pyproj.CRS(crs).name in done.out) == (0, True)
    points, ellipses, lines = (
        [one["geometry"]["coordinates"] for one in json.loads((out / f"{name}.geojson").read_text())["features"]]
        for name in ("points", "ellipses", "observations")
    )
    assert_allclose(points, globe.places[:, :2], atol=1e-7, rtol=0)
    assert_allclose(np.mean(np.array(ellipses)[:, 0, 1:], axis=1), globe.places[2:, :2], atol=1e-7, rtol=0)
    assert all(end in points for line in lines for end in line)
    stored = json.loads((out / "result.json").read_text())
    assert_allclose([one["geocentric"] for one in stored["points"].values()], globe.xyz, atol=0.01, rtol=0)


@pytest.mark.parametrize("crs", SYSTEMS)
def test_two_solutions_are_compared_in_metres(run, tmp_path, crs):
    for name, rise in (("before", 0), ("after", 0.25)):
        places = Globe.around(crs, 11.3, 47.0, 3e3).places + np.outer(np.arange(5) == 3, [0, 0, rise])
        model = saved(Globe(crs, places).baselines(PAIRS), tmp_path / name)
        assert run("adjust", model, "-o", tmp_path / f"{name}-out").status == 0
    for pair in (("before", "after"), ("before-out", "after-out")):
        points = run("compare", *(tmp_path / name for name in pair), "--json", "--plot", tmp_path / "a.png").json[
            "points"
        ]
        assert_allclose(points["3"]["shift"], [0, 0, 0.25], atol=1e-4)
        assert [name for name, one in points.items() if one["significant"]] == ["3"]


@pytest.mark.parametrize("crs", SYSTEMS)
def test_the_analogous_truss_is_the_chords(run, tmp_path, crs):
    globe = Globe.around(crs, 11.3, 47.0, 2e3)
    for a, b in PAIRS:
        globe.add("slope-distance", a, b, np.linalg.norm(globe.xyz[b] - globe.xyz[a]), 0.002)
    model = saved(globe, tmp_path / "net", fixed=(0, 1, 2))
    document = run("compare", model, "--json").json
    assert document["max_relative_difference"] < 1e-8
    redundancy = [one["redundancy"] for one in run("adjust", model, "--json").json["observations"]]
    assert_allclose([bar["redundancy"] for bar in document["truss"]["bars"].values()], redundancy, atol=2e-3)
    assert run("equivalent", model, "--point", "3").status == 2


@pytest.mark.parametrize("crs", SYSTEMS)
def test_provisional_coordinates_are_in_the_users_system(run, tmp_path, crs):
    globe = Globe.around(crs, 11.3, 47.0, 2e3).total_station()
    assert run("provisional", saved(globe, tmp_path / "net", missing=True), "-o", tmp_path / "out").status == 0
    found = run("provisional", tmp_path / "net", "--json").json
    assert_allclose(place(found, "4")[:2], globe.coordinates[4, :2], atol=1e-5 if "4326" in crs else 0.5, rtol=0)


@pytest.mark.parametrize("name", ["net", "net.xlsx"])
def test_tables_hold_a_curved_network_without_loss(tmp_path, name):
    globe = Globe.around("EPSG:2229", -118, 34.2, 3e3, geoid=[-33.0] * 5, deflections=[[3.0, -7.0]] * 5)
    network = replace(globe.total_station().baselines(PAIRS).network(), refraction=0.2, mean_height=250.0)
    trussnet.save(network, tmp_path / name)
    again = trussnet.load(tmp_path / name)
    assert (again.crs, again.refraction, again.mean_height) == ("EPSG:2229", 0.2, 250)
    assert_allclose(geodesy.adjust(again).geocentric, geodesy.adjust(network).geocentric, atol=1e-7, rtol=0)


def test_baselines_of_another_frame_are_transformed_or_refused(run, tables):
    globe = Globe.around("EPSG:7855", 145.0, -37.8, 400e3)
    to_itrf = pyproj.Transformer.from_crs("EPSG:7842", "EPSG:7789")
    moved = np.transpose(to_itrf.transform(*globe.xyz.T, [2005.0] * 5)[:3])
    given = {
        "settings": "name,value crs,EPSG:7855",
        "points": "id,x,y,z,fix A,{},{},{},xyz P,,,,".format(*globe.coordinates[0]),
    }
    row = "kind,from,to,dx,dy,dz,sigma,frame,epoch gnss,A,P,{},{},{},5mm,".format(*moved[2] - moved[0])
    document = run("adjust", tables(observations=row + "ITRF2014,2005.0", **given), "--json").json
    assert_allclose(document["points"]["P"]["geocentric"], globe.xyz[2], atol=1e-4, rtol=0)
    for number, (cells, words) in enumerate([("ITRF2014,", "epoch"), ("Atlantis,2005", "Atlantis")]):
        refusal = run("adjust", tables(f"bad{number}", observations=row + cells, **given))
        assert (refusal.status, words in refusal.err) == (2, True)


def test_latitudes_and_longitudes_as_people_type_them(tables):
    points = "name,lat,lon,height,fix A,37°48'00\"S,145°30'36\"E,10,xyz B,-37.9,145.6,20,"
    model = tables(points=points, observations="from,to,value A,B,100", settings="name,value crs,EPSG:4326")
    assert_allclose(trussnet.load(model).coordinates, [[145.51, -37.8, 10], [145.6, -37.9, 20]])


def test_a_flat_model_does_not_import_pyproj(run, tmp_path):
    run("example", "survey", tmp_path / "net")
    code = "import sys; from trussnet.cli import main; main(sys.argv[1:]); sys.exit('pyproj' in sys.modules)"
    line = [sys.executable, "-c", code, "adjust", tmp_path / "net", "-o", tmp_path / "out"]
    assert subprocess.run(line, cwd=Path(trussnet.__file__).parents[1], capture_output=True).returncode == 0
