"""Changes of frame and of height system. The truth comes from registered operations, called by their codes."""

import json
import os
import struct
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import geodesy
import trussnet
from normal import InputError
from tests.support.diagnostics import find, json_codes, json_find
from tests.support.globe import Globe

UTM = "EPSG:25832"
SHIFT = "+towgs84=565.4,50.3,465.6,-0.399,0.344,-1.877,4.07"
TIED = f"+proj=utm +zone=31 +ellps=bessel {SHIFT}"
HELMERT = "+proj=helmert +x=565.4 +y=50.3 +z=465.6 +rx=-0.399 +ry=0.344 +rz=-1.877 +s=4.07 +convention=position_vector"


def geocentric(longitudes, latitudes, heights):
    return np.transpose(pyproj.Transformer.from_crs(4979, 4978).transform(latitudes, longitudes, heights))


def helmert(code):
    """The registered parameters, between geocentric places."""
    values = pyproj.crs.CoordinateOperation.from_epsg(code).towgs84
    terms = " ".join(f"+{a}={b}" for a, b in zip(("x", "y", "z", "rx", "ry", "rz", "s"), values, strict=False))
    return f"+proj=helmert {terms} +convention=position_vector"


def moved(pipeline, places, *years):
    return np.transpose(pyproj.Transformer.from_pipeline(pipeline).transform(*places.T, *years)[:3])


def write(folder, crs, points, observations, **settings):
    folder.mkdir(exist_ok=True)
    rows = [f'{name},"{value}"' for name, value in ({"crs": crs} | settings).items()]
    for name, lines in (("settings", ["name,value", *rows]), ("points", points), ("observations", observations)):
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return folder


def with_baselines(folder, globe, seen, **settings):
    """A chain from the fixed point 0, measured between these geocentric places."""
    points = ["id,x,y,z,fix", "0,{},{},{},xyz".format(*globe.coordinates[0]), *(f"{at},,,," for at in range(1, 5))]
    rows = ["gnss,{},{},{},{},{},4 mm".format(at, at + 1, *step) for at, step in enumerate(np.diff(seen, axis=0))]
    return write(folder, globe.crs, points, ["kind,from,to,dx,dy,dz,sigma", *rows], **settings)


def with_positions(folder, crs, seen, sigma=0.005, **settings):
    rows = [f"position-{a},{at},{one[i]},{sigma}" for at, one in enumerate(seen) for i, a in enumerate("xyz")]
    points = ["id,x,y,z", *(f"{at},,," for at in range(len(seen)))]
    return write(folder, crs, points, ["kind,from,value,sigma", *rows], **settings)


def column(document, key):
    return [point[key] for point in document["points"].values()]


def write_gtx(path, height, south=46.0, west=3.0):
    """A level geoid over ten degrees each way."""
    path.write_bytes(struct.pack(">4d2i", south, west, 5, 5, 3, 3) + np.full(9, height, ">f4").tobytes())


@pytest.mark.parametrize(
    ("crs", "place", "frame", "code"),
    [
        ("EPSG:23030", (-3.0, 39.0), "ETRS89", 1632),  # Spain and Denmark each have their own for ED50
        ("EPSG:23032", (9.3, 56.2), "ETRS89", 1626),
        ("EPSG:29903", (-8.0, 53.2), "", 1954),
    ],
)
def test_baselines_take_the_operation_that_is_valid_at_the_network(run, tmp_path, crs, place, frame, code):
    globe, wanted = Globe.around(crs, *place, 20e3), pyproj.crs.CoordinateOperation.from_epsg(code)
    model = with_baselines(tmp_path / "job", globe, moved(helmert(code), globe.xyz), frame=frame)
    document = run("adjust", model, "--json").json
    assert_allclose(column(document, "geocentric"), globe.xyz, atol=1e-4, rtol=0)
    used = document["operations"][0]
    assert (used["for"], wanted.name in used["name"], used["accuracy"]) == ("gnss", True, wanted.accuracy)
    assert ("frame-assumed" in json_codes(document)) == (not frame)


def test_every_output_names_the_operation_and_a_stored_model_is_not_transformed_again(run, tmp_path):
    globe, out = Globe.around("EPSG:27700", -3.2, 55.9, 9e3), tmp_path / "out"
    model = with_baselines(tmp_path / "job", globe, moved(helmert(1314), globe.xyz), frame="WGS84")
    summary = run("adjust", model, "-o", out, "--report", tmp_path / "page.html").out
    assert summary.count("OSGB36 by 'Inverse of OSGB36 to WGS 84 (6)' (accuracy 2 m)") == 1
    assert "OSGB36 to WGS 84 (6)" in (tmp_path / "page.html").read_text()
    for name in ("result.json", "points.geojson", "ellipses.geojson", "observations.geojson"):
        used = json.loads((out / name).read_text())["operations"]
        assert [(one["for"], one["accuracy"]) for one in used] == [("gnss", 2), ("layers", 2)]

    stored = tmp_path / "stored"
    assert "(accuracy 2 m)" in run("convert", model, stored).out
    again = run("adjust", stored, "--json").json
    assert again["warnings"] == []
    (stored / "settings.csv").write_text("name,value\ncrs,EPSG:27700\n")  # as earlier versions stored it
    earlier = run("adjust", stored, "--json").json
    assert json_codes(earlier, "caveat") == ["frame-assumed"]
    for document in (again, earlier):
        assert_allclose(column(document, "geocentric"), globe.xyz, atol=1e-4, rtol=0)


def test_two_operations_are_joined_where_none_is_registered(run, tmp_path):
    globe = Globe.around("EPSG:31256", 16.2, 48.2, 3e3)
    seen = np.transpose(
        pyproj.Transformer.from_crs(4936, 7789).transform(*moved(helmert(1619), globe.xyz).T, [2024] * 5)
    )
    model = with_positions(tmp_path / "job", globe.crs, seen[:, :3], frame="ITRF2014", epoch=2024)
    document = run("adjust", model, "--json").json
    assert_allclose(column(document, "geocentric"), globe.xyz, atol=1e-3, rtol=0)
    assert document["operations"][0]["accuracy"] == 1.6


def test_an_epoch_is_needed_only_where_it_changes_the_result(run, tmp_path):
    globe = Globe.around("EPSG:25833", 15.0, 52.0, 2e3)
    seen = np.transpose(pyproj.Transformer.from_crs(4936, 9988).transform(*globe.xyz.T, [2025] * 5)[:3])
    refusal = run("adjust", with_positions(tmp_path / "positions", globe.crs, seen, frame="ITRF2020"))
    assert (refusal.status, "line 2" in refusal.err, "epoch" in refusal.err) == (2, True, True)
    document = run("adjust", with_baselines(tmp_path / "baselines", globe, seen, frame="ITRF2020"), "--json").json
    assert_allclose(column(document, "geocentric"), globe.xyz, atol=1e-4, rtol=0)
    assert document["warnings"] == []


@pytest.mark.parametrize(("sigma", "said"), [(0.01, True), (5.0, False)])
def test_an_operation_that_is_coarser_than_the_sigmas_is_said(run, tmp_path, sigma, said):
    seen = Globe.around("EPSG:26915", -93.0, 45.0, 2e3).xyz
    document = run("adjust", with_positions(tmp_path / "job", "EPSG:26915", seen, sigma, frame="WGS84"), "--json").json
    assert ("operation-too-coarse" in json_codes(document, "caveat")) == said


def test_positions_of_several_epochs_in_a_moving_frame_are_doubted():
    globe = Globe.around("EPSG:9000", 15.0, 52.0, 2e3)
    for at in (0, 1):
        for axis, value in zip("xyz", globe.xyz[at], strict=True):
            globe.rows.append({"kind": f"position-{axis}", "from": at, "value": value, "sigma": 0.005})
    network = geodesy.with_frame(globe.network(fixed=[], error=0), "ITRF2014", np.repeat([2012.0, 2024.0], 3))
    values = find(geodesy.adjust(network), "mixed-epochs").values
    assert (values["first"], values["last"]) == (2012, 2024)


@pytest.mark.parametrize(("typed", "meant"), [("ITRF20", "ITRF2020"), ("itrf08", "ITRF2008"), ("ITRF1997", "ITRF97")])
def test_a_frame_may_be_named_with_or_without_its_century(typed, meant):
    assert geodesy.Network.build({"A": (9, 50), "B": None}, [("A", "B", 9.0)], crs=typed).system.crs.name == meant


@pytest.mark.parametrize(
    ("crs", "words"),
    [
        ("ITRF200", "resembles|not known"),
        ("ITRF201", "resembles|not known"),
        ("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +ellps=GRS80", "rotated pole"),
    ],
)
def test_a_crs_that_cannot_be_honoured_is_refused(crs, words):
    with pytest.raises(InputError, match=words):
        geodesy.Network.build({"A": (9, 50), "B": None}, [("A", "B", 9.0)], crs=crs)


@pytest.mark.parametrize(
    ("crs", "code", "value"),
    [
        ("EPSG:4807", "degrees-assumed", "grad"),
        ("+proj=longlat +ellps=GRS80 +axis=neu", "crs-axes-ignored", "ne"),
        ("+proj=longlat +ellps=GRS80 +geoidgrids=absent.gtx", "geoid-grid-missing", "'absent.gtx'"),
        ("+proj=longlat +ellps=GRS80 +geoidgrids=a.gtx,b.gtx", "geoid-grid-missing", "several"),
    ],
)
def test_a_part_of_a_crs_that_is_not_followed_is_said(crs, code, value):
    globe = Globe.around("EPSG:4258", 1.0, 47.0, 1e3).levelled([(0, 1)])
    quoted = find(geodesy.adjust(globe.network(fixed=[0], crs=crs)), code).values.values()
    assert any(value in str(text) for text in quoted)


def test_a_stated_shift_serves_gnss_and_the_layers(run, tmp_path):
    globe = Globe.around("+proj=utm +zone=31 +ellps=bessel", 5.2, 52.1, 3e3)
    model = with_positions(tmp_path / "job", TIED, moved(HELMERT, globe.xyz), frame="WGS84")
    assert SHIFT in run("adjust", model, "-o", tmp_path / "out").out
    assert_allclose(column(run("adjust", model, "--json").json, "geocentric"), globe.xyz, atol=1e-3, rtol=0)
    features = json.loads((tmp_path / "out" / "points.geojson").read_text())["features"]
    wanted = pyproj.Transformer.from_crs(TIED, "OGC:CRS84").transform(*globe.coordinates.T[:2])
    assert_allclose([one["geometry"]["coordinates"] for one in features], np.transpose(wanted), atol=1e-8, rtol=0)


@pytest.mark.parametrize(("crs", "place"), [("EPSG:27572", (2.0, 47.0)), ("EPSG:28355", (146.0, -37.0))])
def test_layers_lie_where_proj_puts_them_also_from_another_prime_meridian(run, tmp_path, crs, place):
    x, y = pyproj.Transformer.from_crs("OGC:CRS84", crs).transform(*place)
    points = ["id,x,y,z,fix", f"A,{x},{y},0,xyz", f"B,{x + 9},{y},,xy"]
    model = write(tmp_path / "job", crs, points, ["kind,from,to,value", "height-diff,A,B,1"])
    assert run("adjust", model, "-o", tmp_path / "out").status == 0
    features = json.loads((tmp_path / "out" / "points.geojson").read_text())["features"]
    assert_allclose(features[0]["geometry"]["coordinates"], place, atol=1e-7, rtol=0)


def test_a_grid_of_shifts_is_applied_at_each_baseline(run, tmp_path):
    """In the format CTable2. The shift to the north is 10⁻⁴ of the latitude beyond 50°."""
    shifts = np.zeros((3, 3, 2), "<f4")
    shifts[..., 1] = np.radians([[0], [1e-4], [4e-4]])
    head = struct.pack("<16s80s4d2i24x", b"CTABLE V2.0", b"", *np.radians([8, 50, 1, 1]), 3, 3)
    (tmp_path / "shifts.ct2").write_bytes(head + shifts.tobytes())
    globe = Globe.around("+proj=utm +zone=32 +ellps=GRS80", 9.0, 51.0, 30e3)
    longitudes, latitudes, heights = globe.places.T
    seen = geocentric(longitudes, latitudes + np.interp(latitudes, [50, 51, 52], [0, 1e-4, 4e-4]), heights)
    globe.crs += f" +nadgrids={tmp_path / 'shifts.ct2'}"
    document = run("adjust", with_baselines(tmp_path / "job", globe, seen, frame="WGS84"), "--json").json
    assert_allclose(column(document, "geocentric"), globe.xyz, atol=2e-3, rtol=0)


@pytest.mark.parametrize("horizontal", ["+proj=utm +zone=31 +ellps=GRS80", TIED])
def test_the_geoid_grid_of_a_crs_is_found_beside_the_tables(run, tmp_path, horizontal):
    seen = geocentric([5.2, 5.21], [52.1, 52.1], [143.5, 243.5])
    model = with_positions(tmp_path / "job", f"{horizontal} +geoidgrids=@local.gtx +vunits=ft", seen)
    write_gtx(model / "local.gtx", 43.5)
    assert run("convert", model, tmp_path / "stored").status == 0
    for one in (model, tmp_path / "stored"):
        document = run("adjust", one, "--json").json
        assert_allclose(column(document, "z"), np.divide([100, 200], 0.3048), atol=0.02, rtol=0)
        assert "local.gtx" in [used["name"] for used in document["operations"]]


def test_a_geoid_above_grs80_is_doubted_on_another_ellipsoid(run, tmp_path):
    seen = geocentric([5.2, 5.21], [52.1, 52.1], [143.5, 243.5])
    model = with_positions(tmp_path / "job", TIED, seen, frame="WGS84", geoid="local.gtx")
    for height, doubted in ((43.5, True), (0.2, False)):
        write_gtx(model / "local.gtx", height)
        assert ("geoid-on-other-ellipsoid" in json_codes(run("adjust", model, "--json").json)) == doubted


def test_a_height_system_takes_its_installed_grid_or_says_which_it_lacks(run, tmp_path):
    model = with_positions(tmp_path / "job", "EPSG:32632+5773", geocentric([9, 9.1], [50, 50], [147.0, 247.0]))
    assert "egm96_15" in json_find(run("adjust", model, "--json").json, "geoid-missing")["message"]
    write_gtx(tmp_path / "egm96_15.gtx", 47.0)
    line = [sys.executable, "-m", "trussnet", "adjust", model, "--json"]
    done = subprocess.run(line, capture_output=True, env=os.environ | {"PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path)})
    document = json.loads(done.stdout)
    assert_allclose(column(document, "z"), [100, 200], atol=1e-5, rtol=0)
    assert (document["warnings"], document["operations"][0]["name"].count("EGM96")) == ([], 1)


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("crs", [f"{UTM}+5715", "+proj=utm +zone=32 +ellps=GRS80 +axis=end"])
def test_depths_grow_downwards(crs, missing):
    globe = Globe.around(UTM, 9.0, 54.0, 2e3, geoid=[40.0] * 5).total_station().levelled([(0, 2)]).baselines([(1, 3)])
    globe.add("dz", 0, 4, globe.places[0, 2] - globe.places[4, 2], 0.001)
    network = globe.network(missing=missing)
    result = geodesy.adjust(replace(network, crs=crs, coordinates=network.coordinates * [1, 1, -1]))
    assert_allclose(result.coordinates, globe.coordinates * [1, 1, -1], atol=1e-4, rtol=0)
    assert_allclose(result.geocentric, globe.xyz, atol=1e-4, rtol=0)


def test_a_geoid_file_that_is_replaced_is_read_again(tmp_path):
    model = with_positions(tmp_path / "job", UTM, geocentric([9, 9.1], [50, 50], [150.0, 150.0]), geoid="n.gtx")
    for height in (47.0, 48.5):
        write_gtx(model / "n.gtx", height)
        assert_allclose(geodesy.adjust(trussnet.load(model)).coordinates[:, 2], 150 - height, atol=1e-3)


def test_the_callers_network_setting_is_restored(monkeypatch):
    """pyproj's switch is replaced by a record of it, so that nothing can be fetched."""
    states = [True]
    monkeypatch.setattr(pyproj.network, "is_network_enabled", lambda: states[-1])
    monkeypatch.setattr(pyproj.network, "set_network_enabled", states.append)
    network = Globe.around("EPSG:21781", 8.0, 47.0, 2e3).baselines([(0, 2)]).network()
    geodesy.adjust(geodesy.with_frame(network, "WGS84"))
    assert (False in states, states[-1]) == (True, True)


IN_KANSAS = geocentric([-98.0], [38.5], [500.0])


@pytest.mark.parametrize(
    ("frame", "name", "itrf"),
    [
        ("IGb08", "IGb08", "ITRF2008"),
        ("IGS14", "IGS14", "ITRF2014"),
        ("EPSG:9378", "IGb14", "ITRF2014"),
        ("IGS20", "IGS20", "ITRF2020"),
    ],
)
def test_an_igs_frame_is_taken_as_its_itrf(run, tmp_path, frame, name, itrf):
    models = [
        with_positions(tmp_path / f"{at}", "EPSG:6343", IN_KANSAS, frame=one, epoch=2019.5)
        for at, one in enumerate((frame, itrf))
    ]
    assert_allclose(*(trussnet.load(model).observations.value for model in models), rtol=0, atol=1e-9)
    assert run("adjust", models[0]).out.count(f"{name} was taken as {itrf}, to which it is aligned.") == 1


def test_plain_nad83_is_refused_with_a_realisation_to_take(tmp_path):
    with pytest.raises(InputError, match=r"such as NAD83\(2011\)"):
        trussnet.load(with_positions(tmp_path, "EPSG:26914", IN_KANSAS, frame="ITRF2014", epoch=2019.5))


def test_a_defining_operation_names_its_epoch_and_the_motion_that_it_leaves_out(run, tmp_path):
    summary = run("adjust", with_positions(tmp_path, "EPSG:6343", IN_KANSAS, frame="ITRF2014", epoch=2019.5)).out
    assert "at epoch 2019.50 by 'ITRF2014 to NAD83(2011) (1)' (exact by definition)" in summary
    assert "motion between epoch 2019.50 and that of NAD83(2011) is not applied" in summary


@pytest.mark.parametrize(
    ("factor", "settings", "words"),
    [(1, {"length_unit": "usft"}, "km below .* in metres, but was read in usft"), (1 / 0.3048, {}, "km above .* unit")],
)
def test_a_position_far_from_the_surface_is_refused_for_its_unit(tmp_path, factor, settings, words):
    with pytest.raises(InputError, match=f"line 2: the position of '0' lies .*{words}"):
        trussnet.load(with_positions(tmp_path, "EPSG:6343", factor * IN_KANSAS, **settings))


def test_baselines_in_the_horizon_are_said_to_be_in_the_frame_of_the_crs():
    globe = Globe.around(UTM, 9.0, 54.0, 2e3)
    for axis, value in zip("enu", (30.0, 40.0, 1.0), strict=True):
        globe.rows.append({"kind": f"horizon-{axis}", "from": 0, "to": 2, "value": value, "sigma": 0.005})
    assert "the setting frame" in trussnet.summary(geodesy.adjust(globe.network(fixed=[0], missing=True)))
