"""GSI files, written here word by word."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.field_books import GON, TRUE, assert_true, folder, pointings
from tests.support.sample_files import refusal, warning_codes
from trussnet.formats import load

STATION = "110001+0000000A 88..10+00001500\n"


def line(words, width):
    cells = (f"{head}{'-' if str(data)[0] == '-' else '+'}{str(data).lstrip('-'):0>{width}}" for head, data in words)
    return "*" * (width == 16) + " ".join(cells) + " \r\n"


def gsi(rows, custom, widths=(16,)):
    lines, last = [], None
    for row in rows:
        height = [("88..10", round(1e3 * row.hi))]
        place = [(f"{84 + axis}..10", round(1e3 * value)) for axis, value in enumerate(TRUE[row.station])]
        records = {
            "coordinates": [("110001", row.station), *place, *height],
            "height": [("110001", row.station), *height],
            "code": [("410001", 2), ("42....", row.station), ("43....", height[0][1])],
        }
        lines += [records[custom]] if row.setup != last and custom in records else []
        words = [("110002", row.target), ("21.322", round(1e5 * row.hz)), ("22.322", round(1e5 * row.v))]
        words += [("31..06", round(1e4 * row.sd)), ("32..00", round(1e3 * row.sd * abs(np.sin(row.v * GON))))]
        words += [("51..1.", "0008+000"), ("87..10", round(1e3 * row.ht)), ("71....", "000-----")]
        if custom == "implied":
            words += [(f"{81 + axis}..00", round(1e3 * value)) for axis, value in enumerate(TRUE[row.target])]
        lines.append(words + {"implied": place + height, "named": [("16....", row.station), *height]}.get(custom, []))
        last = row.setup
    return "".join(line(words, widths[at % len(widths)]) for at, words in enumerate(lines))


def read(tmp_path, text):
    return load(folder(tmp_path, gsi=text, points=None, settings=None) / "job.gsi")


@pytest.mark.parametrize("widths", [(8,), (16,), (8, 16)])
@pytest.mark.parametrize("custom", ["coordinates", "height", "code", "implied", "named"])
def test_a_file_takes_control_and_sigmas_from_the_tables_beside_it(run, tmp_path, custom, widths):
    rows = pointings(c=0.02, i=0.01, turn=66.67)
    document = run("adjust", folder(tmp_path, gsi=gsi(rows, custom, widths)), "--json").json
    assert_true(document)
    assert (document["observation_count"], document["defect"]) == (3 * len(rows), 0)
    assert [text for text in document["warnings"] if "curvature" not in text] == []
    assert run("adjust", tmp_path / "job.gsi", "--json").json["points"] == document["points"]


@pytest.mark.parametrize("custom", ["coordinates", "code"])
def test_a_file_alone_is_a_free_network(run, tmp_path, custom):
    path = folder(tmp_path, gsi=gsi(pointings(c=0.02), custom), points=None, settings=None) / "job.gsi"
    (tmp_path / "other.csv").write_text("from,to,dh\nX,Y,1\n")
    document = run("adjust", path, "--json", "--between", "A", "P").json
    assert (document["defect"], document["suspects"]) == (4, [])
    assert_allclose(document["between"][0]["distance"], np.linalg.norm(TRUE["P"] - TRUE["A"]), atol=1e-3)


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("21.322+12345678", 123.45678 * GON),
        ("21.323+12345678", np.radians(123.45678)),
        ("21.104+12149405", np.radians(121 + 49 / 60 + 40.5 / 3600)),
        ("21.104+08401600", np.radians(84 + 2 / 60)),
        ("21.325+16000000", np.pi / 2),
        ("21.322-05000000", -50 * GON),
        ("31..00+00012345", 12.345),
        ("31..01+00012345", 12.345 * 1200 / 3937),
        ("31..06+00012345", 1.2345),
        ("31..07+00012345", 1.2345 * 1200 / 3937),
        ("31..08+00012345", 0.12345),
        ("32..00+0012.345", 12.345),
    ],
)
def test_units_and_signs(tmp_path, word, value):
    assert_allclose(read(tmp_path, f"{STATION}110002+0000000B {word}\n").model.observations.value, [value], 1e-7)


def test_heights_hold_until_they_change_and_a_distance_of_zero_is_none(tmp_path):
    text = "410001+00000002 42....+0000000A 43....+00001500\n410002+00000003 42....+00001300\n"
    text += "110003+0000000B 22.322+10000000 31..00+00000000\n110004+0000000C 22.322+10000000 87..10-00000200\n"
    table = read(tmp_path, text + "110005+0000000D 22.322+10000000 31..00+000-----\n").model.observations
    assert_allclose([table.from_height, table.to_height], [[1.5] * 3, [1.3, -0.2, -0.2]])


def test_a_free_station_is_recorded_after_its_pointings(tmp_path):
    text = f"110000+0000000K 81..10+00030000 82..10+00040000\n{STATION}110002+0000000B 32..00+00020000\n"
    text += "110003+0000000K 32..00+00050000\n110004+0000000F 84..40+00000000 85..40+00000000 88..10+00001400\n"
    network = read(tmp_path, text).model
    assert [network.points[row] for row in network.observations.start] == ["A", "F"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("110002+0000000B 21.322+1234567", "line 2: '21.322+1234567' is no GSI word"),
        ("110002+0000000B 21.320+12345678", "line 2: '21.320+12345678' names no unit of angle"),
        ("110002+0000000B 21.324+12375000", "is no reading of a circle"),
        ("110002+0000000B 31..00+0001234X", "holds no number"),
        ("110002+0000000B 31..00+00012345 38..00+00000100", "not known"),
        ("110002+0000000B 31..00+00012345 110003+0000000C", "repeats a word"),
        ("110002+0000000B 32...8+02505387 331.08+00125972", "digital level"),
        ("110002+0000000B 31..00+00012345\n410003+00000007 42....+0000000B 43....+00001480", "line 3: the code '7'"),
        ("110002+0000000B 81..00+00012345", "no angles or distances"),
    ],
)
def test_what_is_not_understood_is_refused(tmp_path, text, words):
    assert words in refusal(folder(tmp_path, gsi=STATION + text))


def test_an_unnamed_station_and_a_changed_prism_draw_warnings(tmp_path):
    source = read(
        tmp_path, "110001+0000000B 31..00+00012345 51..1.+0000+000\n110002+0000000B 31..00+00012368 51..1.+0000+023"
    )
    assert warning_codes(source)[:2] == ["gsi-station-unnamed", "prism-constant-changes"]
    assert "from 0 to 23 mm" in source.warnings[1]
