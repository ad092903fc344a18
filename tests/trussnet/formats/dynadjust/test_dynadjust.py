"""DynAdjust's files: its own samples, and every type of measurement in both spellings, from known points."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import geodesy
import trussnet
from tests import corpus
from tests.support.dynadjust_files import GLOBE, header, packed, parts, write

SAMPLES = [one for one in corpus.inputs("earth") if not one.values[0] or one.values[0].is_dir()]


@pytest.mark.corpus
@pytest.mark.parametrize("path", SAMPLES)
def test_a_sample_gives_its_values_also_as_tables(path, run, tmp_path):
    wanted = corpus.expected(path)
    assert run("convert", path, tmp_path / "tables").status == 0
    for model in (path, max(path.iterdir()), tmp_path / "tables"):
        found = run("adjust", model, "--json").json
        assert found["dof"] == wanted["dof"]
        assert found["sum_of_squares"] == pytest.approx(wanted["sum_of_squares"], rel=5e-3)
        for key, tolerance in (("geocentric", 3e-4), ("sigma_enu", 5e-5)):
            ours, theirs = ([one["points"][name][key] for name in wanted["points"]] for one in (found, wanted))
            assert_allclose(ours, theirs, atol=tolerance, rtol=0)


@pytest.mark.parametrize("xml", [False, True])
def test_every_scalar_type_agrees_with_geometry(tmp_path, xml):
    result = geodesy.adjust(trussnet.load(write(tmp_path, xml)))
    assert_allclose(result.geocentric, GLOBE.xyz[:3], atol=5e-4, rtol=0)  # the files' last digit is 0.3 mm
    assert (len(result.residuals), np.abs(result.residuals).max() < 5e-4) == (16, True)


def test_stations_in_one_zone_stay_in_it(tmp_path):
    write(tmp_path)
    grid = np.transpose(pyproj.Transformer.from_crs(7844, 7855, always_xy=True).transform(*GLOBE.places[:3].T))
    lines = ["{:<20}CCC UTM{:20.4f}{:20.4f}{:20.4f} 55\n".format(at, *place) for at, place in enumerate(grid)]
    (tmp_path / "job.stn").write_text(header("STN") + "".join(lines))
    (tmp_path / "job.msr").write_text("".join((tmp_path / "job.msr").read_text().splitlines(True)[:8]))
    network = trussnet.load(tmp_path)
    assert network.crs == "EPSG:7855"
    assert_allclose(network.coordinates, grid, atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("job.msr", "3.01", "3.00", "job.msr, line 1"),
        ("job.msr", "\nS 0", "\nS 9", "no station '9'"),
        ("job.msr", "\nS 0", "\nW 0", "no type of measurement 'W'"),
        ("job.msr", "    0.010\n", "    0.0x0\n", "line 2"),
        ("job.stn", "FFF", "FXF", "job.stn, line 4"),
        ("job.stn", "GDA2020", "NOWHERE", "NOWHERE"),
        ("job.xml", "<StdDev>0.01</StdDev>", "<Sigma>0.01</Sigma>", "Sigma"),
        ("job.xml", "</DnaXmlFormat>", "", "broken"),
    ],
)
def test_a_fault_is_refused_with_its_place(run, tmp_path, name, old, new, words):
    write(tmp_path, name.endswith("xml"))
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new, 1))
    refusal = run("adjust", tmp_path / name)
    assert (refusal.status, words in refusal.err) == (2, True), refusal.err


def test_a_measurement_to_an_unknown_station_can_be_skipped(run, tmp_path):
    path = write(tmp_path)
    path.write_text(path.read_text().replace("\nS 0", "\nS 9"))
    assert "--skip" in run("adjust", path).err
    document = run("adjust", path, "--skip", "--json").json
    assert (document["skipped"]["points"], document["observation_count"]) == (["9"], 15)
    assert_allclose(document["points"]["2"]["geocentric"], GLOBE.xyz[2], atol=5e-4, rtol=0)


@pytest.mark.parametrize("xml", [False, True])
def test_a_set_of_directions_has_one_orientation(tmp_path, xml):
    path, sights = write(tmp_path, xml), [GLOBE._horizon(0) @ (end - GLOBE.xyz[0]) for end in GLOBE.xyz[1:3]]
    first, second = ((np.degrees(np.arctan2(*sight[:2])) - 25) % 360 for sight in sights)
    rays = [("*", "2", 77.0), (" ", "2", second)]
    if xml:
        text = f"<DnaMeasurement><Type>D</Type><First>0</First><Second>1</Second><Value>{packed(first)}</Value>"
        text += "<StdDev>1</StdDev><Total>2</Total>"
        for flag, name, value in rays:
            text += f"<Directions><Ignore>{flag}</Ignore><Target>{name}</Target><Value>{packed(value)}</Value>"
            text += "<StdDev>1</StdDev></Directions>"
        path.write_text(path.read_text().replace("</DnaXmlFormat>", text + "</DnaMeasurement></DnaXmlFormat>"))
    else:
        lines = [(f"D {0:<20}{1:<20}{2:<20}", first), *((f"D{flag:41}{name:20}", value) for flag, name, value in rays)]
        text = "".join(head + "{:>18}{:02}{:8.5f}    1.000\n".format(*parts(value)) for head, value in lines)
        path.write_text(path.read_text() + text)
    result = geodesy.adjust(trussnet.load(path))
    assert (len(result.residuals), np.abs(result.residuals[-2:]).max() < 1e-6) == (18, True)
    assert np.degrees(result.orientations) == pytest.approx([25], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("job.geo", "# geoid\n", ""),
        ("job.geo", "# geoid\n", "Geoid of the job\n# N, xi, eta\n"),
        ("job.stn", "       GDA2020    01.01.2020         1", ""),
        ("job.stn", "FFF", "   "),
        ("job.stn", "CCC", "ccc"),
        ("job.msr", "\nS 0", "\ns 0"),
        ("job.xml", "<Type>S</Type>", "<Type>s</Type>"),
        ("job.xml", "<Constraints>FFF</Constraints>", "<Constraints/>"),
        ("job.xml", "<Height>310.0<", '<Height system="ellipsoidal">314.1<'),
    ],
)
def test_what_dynadjust_lets_one_leave_out_or_respell_changes_nothing(tmp_path, name, old, new):
    path = write(tmp_path, name.endswith("xml"))
    text = (tmp_path / name).read_text()
    assert old in text
    (tmp_path / name).write_text(text.replace(old, new, 1))
    assert_allclose(geodesy.adjust(trussnet.load(path)).geocentric, GLOBE.xyz[:3], atol=5e-4, rtol=0)


def test_an_ellipsoidal_height_in_utm_is_reduced_to_the_geoid(tmp_path):
    path = write(tmp_path, xml=True)
    east, north = pyproj.Transformer.from_crs(7844, 7855, always_xy=True).transform(*GLOBE.places[0, :2])
    head, rest = path.read_text().split("<Type>LLH</Type>", 1)
    station = f"<Type>UTM</Type><StationCoord><XAxis>{east}</XAxis><YAxis>{north}</YAxis>"
    station += '<HemisphereZone>55</HemisphereZone><Height system="ellipsoidal">314.1'
    path.write_text(head + station + rest[rest.index("</Height>") :])
    assert_allclose(geodesy.adjust(trussnet.load(path)).geocentric, GLOBE.xyz[:3], atol=5e-4, rtol=0)


@pytest.mark.parametrize(
    ("frame", "year", "code"), [("WGS84", 2023, 7789), ("WGS 84", 2016, 5332), ("ITRF20", 2023, 9988), ("", 2023, 7842)]
)
def test_a_position_is_brought_from_the_frame_of_its_name_and_date(run, tmp_path, frame, year, code):
    write(tmp_path)
    seen = pyproj.Transformer.from_crs(7842, code).transform(*GLOBE.xyz[2], year + 0.5)
    lines = [f"Y {'2':20}{'':20}{1:<20}{'':40}{frame:>20}{f'02.07.{year}':>20}"]
    lines += [f"{'':62}{seen[at]:20.4f}{f'{0:20}' * at}{1e-4:20}" for at in range(3)]
    (tmp_path / "job.msr").write_text("!#=DNA 3.01 MSR\n" + "\n".join(lines))
    assert_allclose(
        run("adjust", tmp_path, "--json").json["points"]["2"]["geocentric"], GLOBE.xyz[2], atol=2e-4, rtol=0
    )
