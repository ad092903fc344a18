"""One job in any unit of length gives one answer, or a question."""

import csv
import itertools

import numpy as np
import pyproj
import pytest

import geodesy
import trussnet
from tests.support.diagnostics import json_codes, json_find

METRES = {"m": 1.0, "ft": 0.3048, "usft": 1200 / 3937}
# One projection in three units, with heights in the same.
PROJECTION = "+proj=tmerc +lat_0=40 +lon_0=-100 +k=1 +ellps=GRS80 +units={0} +vunits={0} +type=crs"
PLACES = {"A": (1000, 2000, 100), "B": (1180, 2010, 104), "P": (1075, 2140, 97), "Q": (1210, 2120, 108)}
COLUMNS = ("x", "y", "z", "geoid", "sx", "hi", "ht", "sd", "dh", "length", "dx", "dy", "dz", "sigma")


def survey(seed):
    """Rows in metres: control with a geoid, a field book, a levelled line and a vector on the grid."""
    random = np.random.default_rng(seed)
    true = {name: np.array(place) + random.uniform(-20, 20, 3) for name, place in PLACES.items()}
    points = [
        {"id": name, **dict(zip("xyz", true[name], strict=True)), "geoid": -25 + shift, "sx": sigma, "fix": fix}
        for name, shift, sigma, fix in (("A", 0.0, "", "xyz"), ("B", 0.004, 0.004, "yz"))
    ]
    points += [{"id": name, "geoid": -25 + random.uniform(0, 0.01)} for name in "PQ"]
    book = []
    for station in "AB":
        hi = random.uniform(1.4, 1.7)
        for target in sorted(set(PLACES) - {station}):
            ht = random.uniform(1.3, 2.1)
            east, north, up = true[target] - true[station] + [0, 0, ht - hi] + random.normal(0, 0.001, 3)
            angles = np.degrees([np.arctan2(east, north) % (2 * np.pi), np.arctan2(np.hypot(east, north), up)])
            readings = {"hz [deg]": angles[0], "v [deg]": angles[1], "sd": np.linalg.norm([east, north, up])}
            book.append({"station": station, "hi": hi, "target": target, "ht": ht, **readings})
    step = true["Q"] - true["P"] + random.normal(0, 0.002, 3)
    return {
        "points": points,
        "observations": book,
        "levelling": [{"from": "A", "to": "P", "dh": true["P"][2] - true["A"][2], "length": 300.0}],
        "vectors": [
            {"kind": "grid", "from": "P", "to": "Q", "dx": step[0], "dy": step[1], "dz": step[2], "sigma": 0.003}
        ],
    }


def written(folder, job, unit, naming, *, crs, setting):
    """`naming` says of each column whether its header or its cells name the unit, or neither."""
    folder.mkdir()

    def cell(column, value):
        if column not in COLUMNS or value == "":
            return value
        return repr(float(value) / METRES[unit]) + f" {unit}" * (naming[column] == "cells")

    for name, rows in job.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer, columns = csv.writer(file), list(rows[0])
            writer.writerow(f"{one} [{unit}]" if naming.get(one) == "header" else one for one in columns)
            writer.writerows([cell(one, row.get(one, "")) for one in columns] for row in rows)
    settings = {"sigma_direction": "3 arcsec", "sigma_distance": "2 mm + 2 ppm", "sigma_levelling": "2 mm"}
    settings |= {"crs": PROJECTION.format(unit.replace("usft", "us-ft"))} if crs else {"radius": "6371000 m"}
    settings |= {"length_unit": unit} if setting else {}
    (folder / "settings.csv").write_text(
        "name,value\n" + "".join(f"{key},{value}\n" for key, value in settings.items())
    )
    return folder


def in_metres(found):
    size = METRES[found["units"]["length"]]
    return np.array([[size * one[axis] for axis in "xyz"] + one["semi_axes"][:1] for one in found["points"].values()])


@pytest.mark.parametrize("crs", [False, True], ids=["local", "crs"])
@pytest.mark.parametrize("unit", METRES)
def test_one_job_in_any_unit_gives_the_same_answer_or_is_refused(run, tmp_path, unit, crs):
    random, names = np.random.default_rng([len(unit), crs]), (str(number) for number in itertools.count())
    job = survey(len(unit))

    def adjusted(unit, naming, setting):
        return run("adjust", written(tmp_path / next(names), job, unit, naming, crs=crs, setting=setting), "--json")

    bare = dict.fromkeys(COLUMNS, "")
    expected = in_metres(adjusted("m", bare, False).json)
    for naming, setting in [(bare, True), *((dict.fromkeys(COLUMNS, way), False) for way in ("header", "cells"))]:
        found = adjusted(unit, naming, setting).json
        assert found["units"] == {"length": unit if setting or crs else "m"}
        np.testing.assert_allclose(in_metres(found), expected, rtol=0, atol=1e-6)

    # Any one column may be the bare one, and so may many. Only a local job that names no unit at all cannot be told.
    mixes = [dict.fromkeys(COLUMNS, "header") | {column: ""} for column in COLUMNS if column not in ("dy", "dz")]
    mixes += [dict(zip(COLUMNS, random.choice(["", "cells"], len(COLUMNS)), strict=True)) for _ in range(4)]
    for naming in mixes + [bare] * crs:
        naming = naming | {"dy": naming["dx"], "dz": naming["dx"]}
        setting = bool(random.random() < 0.25)
        outcome = adjusted(unit, naming, setting)
        if outcome.status:
            assert (outcome.status, setting, unit == "m") == (2, False, False), outcome.err
            assert "length_unit" in outcome.err
        else:
            np.testing.assert_allclose(in_metres(outcome.json), expected, rtol=0, atol=1e-6, err_msg=str(naming))


@pytest.mark.parametrize("crs", [False, True], ids=["local", "crs"])
def test_a_job_in_feet_comes_back_in_feet_from_every_command(run, tmp_path, crs):
    job = survey(0)
    model = written(tmp_path / "job", job, "ft", dict.fromkeys(COLUMNS, ""), crs=crs, setting=True)
    out = run("adjust", model, "-o", tmp_path / "out", "--report", tmp_path / "page.html", "--between", "A", "P").out
    assert "x [ft]" in out
    assert "distance [ft]" in out
    assert "hi [ft]" in (tmp_path / "page.html").read_text(encoding="utf-8")
    found = run("adjust", model, "--json").json
    assert found["points"]["A"]["x"] == pytest.approx(job["points"][0]["x"] / 0.3048, abs=1e-9)
    rows = csv.DictReader((tmp_path / "out" / "point_results.csv").open(encoding="utf-8"))
    assert [float(row["z"]) for row in rows] == [point["z"] for point in found["points"].values()]

    run("convert", model, tmp_path / "copy")
    np.testing.assert_allclose(in_metres(run("adjust", tmp_path / "copy", "--json").json), in_metres(found), atol=1e-7)
    x = pytest.approx(found["points"]["P"]["x"], abs=0.1)
    assert run("provisional", model, "--json").json["points"]["P"]["x"] == x
    assert run("monitor", model, tmp_path / "copy", "--json").json["points"]["P"]["x"] == x
    assert run("transform", tmp_path / "out", tmp_path / "out", "--rigid", "--json").json["points"]["P"]["x"] == x
    assert np.abs(run("compare", tmp_path / "out", model, "--json").json["points"]["P"]["shift"]).max() < 1e-6


def test_a_bare_bench_mark_among_feet_is_asked_about(run, tables):
    given = {"points": "id,z,fix BM,250,z T,,", "observations": "from,to,dh[ft] BM,T,12.5"}
    refused = run("adjust", tables("asked", **given))
    assert refused.status == 2
    assert all(words in refused.err for words in ("points.csv, line 1", "'z'", "'dh[ft]'"))
    for unit, height in ("ft", 262.5), ("m", 250 + 12.5 * 0.3048):
        found = run("adjust", tables(unit, **given, settings=f"name,value length_unit,{unit}"), "--json").json
        assert found["points"]["T"]["z"] == pytest.approx(height)


def test_distances_that_fit_the_coordinates_prove_their_unit(run, tables):
    model = tables(
        points="id,x,y,fix A,0,0,xy B,60.96,0,xy P,30,40,",
        observations=f"from,to,value[ft] A,P,{50 / 0.3048} B,P,{np.hypot(30.96, 40) / 0.3048}",
    )
    found = run("adjust", model, "--json").json
    assert [found["points"]["P"][axis] for axis in "xy"] == pytest.approx([30, 40])
    assert json_find(found, "metres-assumed")["message"] in found["read_as"]


def test_a_stored_model_in_a_crs_in_feet_has_its_lengths_in_metres(tmp_path):
    network = geodesy.Network.build(
        {"A": (6.5e6, 1.85e6), "P": None},
        [("A", "P", 100.0), {"kind": "azimuth", "from": "A", "to": "P", "value": 90, "unit": "deg", "sigma": 1e-3}],
        sigma=0.002,
        fix={"A": "xy"},
        crs="EPSG:2229",
        mean_height=0.0,
    )
    trussnet.save(network, tmp_path / "model")
    result = geodesy.adjust(trussnet.load(tmp_path / "model"))
    (lon_a, lon_p), (lat_a, lat_p), _ = result.geographic.T
    assert pyproj.Geod(ellps="GRS80").inv(lon_a, lat_a, lon_p, lat_p)[2] == pytest.approx(100, abs=1e-4)


@pytest.mark.parametrize(
    ("observations", "settings", "words"),
    [
        ("from,to,dE,dN,dH A,P,10,5,1", "crs,EPSG:4258", "a geographic crs has no grid east and north"),
        ("from,to,dx,dy,dz A,P,10,5,1", "crs,EPSG:4258", "may be geocentric metres, or degrees"),
        ("kind,from,to,value[m] dx,A,P,10", "crs,EPSG:4258", "x and y count in degrees"),
        ("from,to,value A,P,10", "crs,EPSG:25832 length_unit,ft", "may be in m, as the crs has it, or in ft"),
        ("from,to,value A,P,10", "radius,6371000 length_unit,ft", "'6371000 m'"),
        ("from,to,value A,P,10", "length_unit,cubit", "'cubit'"),
    ],
)
def test_a_length_that_has_two_readings_is_refused(run, tables, observations, settings, words):
    points = "id,x,y,z,fix A,9,50,100,xyz P,,,,"
    refused = run("adjust", tables(points=points, observations=observations, settings=f"name,value {settings}"))
    assert refused.status == 2
    assert words in refused.err


@pytest.mark.parametrize("header", ["setups", "No.ofSetups"])
def test_a_misclosure_is_shared_out_by_the_number_of_setups(run, tables, header):
    model = tables(observations=f"from,to,dh,{header} A,B,1.000,1 B,C,0.500,6 C,A,-1.495,3")
    residuals = [row["residual"] for row in run("adjust", model, "--json").json["observations"]]
    assert residuals == pytest.approx([-0.0005, -0.003, -0.0015])


def test_the_other_foot_and_a_bare_geoid_are_said(run, tables):
    model = tables(
        points="id,x[ft],y[ft],z,geoid,fix A,2e6,4e5,50,-30,xyz P,,,,-30,",
        observations="kind,from,to,dx,dy,dz grid,A,P,10,20,3",
        settings="name,value length_unit,usft radius,6371km",
    )
    document = run("adjust", model, "--json").json
    assert "international-feet" in json_codes(document, "caveat")
    out = run("adjust", model).out
    assert out.startswith("NOT CONFIRMED")
    geoid = json_find(document, "geoid-unit-assumed")
    assert (geoid["severity"], "usft" in geoid["message"]) == ("warning", True)
    assert any("geoid" in note and "usft" in note and note in out for note in document["read_as"])
