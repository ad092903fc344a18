"""Tables whose columns mean something else on the earth than on a plane. The truth is made with pyproj alone."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import geodesy
import trussnet
from normal import InputError
from tests.support.globe import Globe

UTM = "EPSG:25832"


def joined(values):
    return ",".join(f"{value:.6f}" for value in values)


def job(tables, globe, name="model", settings="", **others):
    """Point 0 is fixed, and 1 and 2 are new."""
    points = f"id,x,y,z,fix 0,{joined(globe.coordinates[0])},xyz 1,,,, 2,,,,"
    return tables(name, **{"points": points, "settings": f"name,value crs,{globe.crs}{settings}"} | others)


@pytest.mark.parametrize(("crs", "axes"), [(UTM, "en"), (UTM, "ne"), ("EPSG:4936", "en")])
def test_vectors_east_north_and_up_lie_in_their_stations_horizon(tables, tmp_path, crs, axes):
    globe = Globe.around(crs, 11.6, 49.2, 60e3)
    pairs = (0, 1), (1, 2), (2, 0)
    rows = " ".join(f"{a},{b},{joined(globe._horizon(a) @ (globe.xyz[b] - globe.xyz[a]))},4mm,0.3" for a, b in pairs)
    start = globe.coordinates[0, [1, 0, 2] if axes == "ne" else [0, 1, 2]]
    given = {"points": f"id,x,y,z,fix 0,{joined(start)},xyz 1,,,, 2,,,,"}
    model = job(tables, globe, settings=f" axes,{axes}", baselines=f"from,to,dE,dN,dU,sigma,rho_ue {rows}", **given)
    trussnet.save(network := trussnet.load(model), tmp_path / "again")
    pairs = network.observations.covariances
    assert (pairs.first.tolist(), pairs.second.tolist()) == ([2, 5, 8], [0, 3, 6])
    for one in (network, trussnet.load(tmp_path / "again")):
        assert_allclose(geodesy.adjust(one).geocentric, globe.xyz[:3], atol=1e-5, rtol=0)


def test_the_precision_of_a_station_allows_for_the_turn_of_its_horizon():
    """Against derivatives by finite differences."""
    globe = Globe.around(UTM, 11.6, 49.2, 200e3)
    for axis, value in zip("enu", globe._horizon(1) @ (globe.xyz[0] - globe.xyz[1]), strict=True):
        globe.add(f"horizon-{axis}", 1, 0, value, 0.004)
    result = geodesy.adjust(globe.network(fixed=[0, 2, 3, 4]))
    assert_allclose(result.geocentric[1], globe.xyz[1], atol=1e-5, rtol=0)
    slopes = []
    for step in np.eye(3):
        east, north, _ = globe.geod.fwd(*globe.places[1, :2], 90 * step[0], 1 - step[2])
        moved = Globe(UTM, [globe.places[0], [east, north, globe.places[1, 2] + step[2]]])
        slopes.append(moved._horizon(1) @ (moved.xyz[0] - moved.xyz[1]) - [row["value"] for row in globe.rows])
    assert_allclose(result.sigma_enu[1], 0.004 * np.linalg.norm(np.linalg.inv(slopes), axis=0), rtol=2e-4)


@pytest.mark.parametrize(("table", "column", "cell"), [("GPS_vectors", "", ""), ("baselines", ",frame", ",ETRS89")])
def test_vectors_without_a_kind_are_geocentric_if_their_table_says_so(run, tables, table, column, cell):
    globe = Globe.around(UTM, 11.6, 49.2, 3e3)
    rows = " ".join(f"0,{end},{joined(globe.xyz[end] - globe.xyz[0])},4mm{cell}" for end in (1, 2))
    document = run("adjust", job(tables, globe, **{table: f"from,to,dX,dY,dZ,sigma{column} {rows}"}), "--json").json
    assert_allclose(document["points"]["2"]["geocentric"], globe.xyz[2], atol=1e-4, rtol=0)
    assert document["warnings"] == []


def test_vectors_that_may_be_either_ask_for_their_kind(run, tables):
    globe = Globe.around(UTM, 11.6, 49.2, 3e3)
    rows = "0,1,30,40,1,4mm{0} 0,2,-30,40,1,4mm{0}"
    bare = run("adjust", job(tables, globe, "bare", baselines="from,to,dx,dy,dz,sigma " + rows.format("")))
    assert "gnss or grid" in bare.err and "gnss or grid" in bare.out
    said = job(tables, globe, "said", gnss="from,to,dx,dy,dz,sigma,kind " + rows.format(",grid"))
    document = run("adjust", said, "--json").json
    assert document["points"]["1"]["x"] == pytest.approx(globe.coordinates[0, 0] + 30, abs=1e-5)
    assert document["warnings"] == []


def in_degrees(tables, rows, header="id,x,y", mark=","):
    given = {"observations": "from,to,value A,B,100", "settings": "name,value crs,EPSG:4326"}
    return tables(points=f"{header} {rows}".replace(",", mark).replace("|", ","), **given)


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        ("8.125W,33.375S", ","),
        ("W8.125,s33.375", ","),
        ("8.125°w,33.375°S", ","),
        ("-8°07'30\"W,-33°22.5'S", ","),
        ("8d07m30sW,-33d22m30s", ","),
        ("8|1250W,33|375S", ";"),
    ],
)
def test_a_hemispheres_letter_gives_the_sign(tables, cells, mark):
    network = trussnet.load(in_degrees(tables, f"A,{cells} B,-8,-33", mark=mark))
    assert_allclose(network.coordinates, [[-8.125, -33.375], [-8, -33]], atol=1e-12)


def test_letters_tell_which_of_x_and_y_is_the_latitude(tables):
    with pytest.warns(UserWarning, match="holds latitudes"):
        network = trussnet.load(in_degrees(tables, "A,46.5N,7°15'00\"E B,46.6,7.3"))
    assert_allclose(network.coordinates, [[7.25, 46.5], [7.3, 46.6]], atol=1e-12)


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("id,lon,lat", "A,46.5N,7.2E B,46.6N,7.3E", "line 2.* is a latitude"),
        ("id,x,y", "A,7.2E,46.5N B,46.6N,7.3E", "line 3.* is a latitude"),
        ("id,x,y", "A,7.2,46°30'10s B,7.3,46.6", "seconds or south"),
    ],
)
def test_letters_that_contradict_their_column_are_refused(tables, header, rows, words):
    with pytest.raises(InputError, match=words):
        trussnet.load(in_degrees(tables, rows, header))


def controlled(tables, globe, header, cells):
    points = f"id,x,y,z,{header} 0,{joined(globe.xyz[0])},{cells} 1,,,{',' * len(header.split(','))}"
    baseline = f"kind,from,to,dx,dy,dz,sigma gnss,0,1,{joined(globe.xyz[1] - globe.xyz[0])},4mm"
    return job(tables, globe, points=points, baselines=baseline)


@pytest.mark.parametrize(
    ("header", "cells", "sigmas"),
    [("sE,sN,sU", "2mm,5mm,20mm", [2, 5, 20]), ("sigma_hz,sigma_h", "3mm,9mm", [3, 3, 9])],
)
def test_sigmas_east_north_and_up_keep_their_directions_in_a_geocentric_crs(tables, header, cells, sigmas):
    globe = Globe.around("EPSG:4978", -70.6, -33.4, 3e3)
    result = geodesy.adjust(trussnet.load(controlled(tables, globe, header, cells)))
    assert_allclose(1e3 * result.sigma_enu, [sigmas, np.hypot(sigmas, 4)], rtol=1e-3)


def test_sigmas_along_x_y_and_z_stay_geocentric(tables):
    globe = Globe.around("EPSG:4978", -70.6, -33.4, 3e3)
    result = geodesy.adjust(trussnet.load(controlled(tables, globe, "sx,sy,sz", "2mm,5mm,20mm")))
    assert_allclose(1e3 * result.sigma_enu[0], np.linalg.norm(globe._horizon(0) * [2, 5, 20], axis=1), rtol=1e-5)


@pytest.mark.parametrize(("header", "cells", "words"), [("sH", "9mm", "all three"), ("sx,sy,sH", "1,1,1", "one set")])
def test_sigmas_that_do_not_make_one_set_of_axes_are_refused(tables, header, cells, words):
    with pytest.raises(InputError, match=words):
        trussnet.load(controlled(tables, Globe.around("EPSG:4978", -70.6, -33.4, 3e3), header, cells))


def test_the_settings_give_the_frame_and_epoch_of_rows_that_have_none(run, tables):
    globe = Globe.around("EPSG:7855", 145.0, -37.8, 3e3)
    moved = pyproj.Transformer.from_crs("EPSG:7842", "EPSG:7789").transform(*globe.xyz[1], 2026.0)[:3]
    rows = [f"position-{axis},1,{value},0.05," for axis, value in zip("xyz", moved, strict=True)]
    rows += [f"position-{axis},2,{value},0.05,crs" for axis, value in zip("xyz", globe.xyz[2], strict=True)]
    given = {"settings": " frame,ITRF14 epoch,2026.0", "observations": " ".join(["kind,from,value,sigma,frame", *rows])}
    points = run("adjust", job(tables, globe, **given), "--json").json["points"]
    assert_allclose([points[name]["geocentric"] for name in "12"], globe.xyz[1:3], atol=1e-5, rtol=0)
