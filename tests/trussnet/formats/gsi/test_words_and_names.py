"""Words that break the format, names, the settings beside a file, and the account of its lines."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.field_books import TRUE, folder
from tests.support.gsi_blocks import adjusted, assert_placed, code, coordinates, job, record, sight, word
from tests.support.sample_files import refusal, warning_codes
from trussnet.formats import load

LINES = [record("A"), sight("A", "B", located=True), sight("A", "P", located=True)]


def edited(old, new):
    return [line.replace(old, new) for line in LINES]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("86..10", "86.."),
        ("88..10", "88.104"),
        ("88..10", "88...."),
        ("87..10", "87.10"),
        ("21.322", "21."),
        ("+000000000000000P", "+0P"),
    ],
)
def test_an_odd_word_is_read_like_those_around_it_with_one_warning(tmp_path, old, new):
    heights = [word("110009", "A") + " " + word("87..10", 1300) + " " + word("88..10", 1550)]
    (warning,) = assert_placed(job(tmp_path, heights + edited(old, new)), "P").warnings
    assert new in warning


@pytest.mark.parametrize(("old", "new"), [("31..06", "31.."), ("88..10", "88..1")])
def test_a_unit_that_the_file_leaves_open_is_refused(tmp_path, old, new):
    lines = [*edited(old, new), sight("A", "Q"), sight("A", "C").replace("31..06", "31..00")]
    assert "names no unit of length" in refusal(job(tmp_path, lines))


def test_a_word_may_be_widened_by_a_decimal(tmp_path):
    lines = [record("A"), f"{word('110002', 'B')} 21.324+00000001160515.75 31..06+000000000004670.2"]
    table = load(job(tmp_path, lines)).model.observations
    assert_allclose(table.value, [np.radians(116 + 5 / 60 + 15.75 / 3600), 4.6702], rtol=1e-12)


def test_padded_names_are_matched_to_the_control(tmp_path):
    lines = [line.replace("0A ", "01 ").replace("0B ", "20 ") for line in LINES]
    points = "id,x,y,z,fix\n001,0,0,10,xyz\n020,60,5,12,xyz\n"
    assert assert_placed(job(tmp_path, lines, points=points), "P").model.points == ("001", "020", "P")
    message = refusal(job(tmp_path, lines, points=points + "20,7,7,7,xyz\n"))
    assert "line 2: GSI pads names with zeros, so '20' may be any of '020', '20'" in message


@pytest.mark.parametrize(("axes", "xy"), [("ne", (45, 55)), ("sw", (-45, -55)), ("en", (55, 45))])
def test_the_coordinates_follow_the_axes(tmp_path, axes, xy):
    assert_allclose(adjusted(job(tmp_path, LINES, f"axes,{axes}", points=None))[1]["P"], [*xy, 40], atol=1e-3)


@pytest.mark.parametrize(
    ("setting", "unit", "size"),
    [
        ("crs,EPSG:2223", "1", 1.0),  # international feet
        ("crs,EPSG:2223\nlength_unit,usft", "1", 1.0),
        ("crs,EPSG:2237", "1", 1.0),  # US survey feet
        ("crs,EPSG:2223", "0", 1 / 0.3048),
        ("length_unit,ft", "1", 0.3048),
        ("", "1", 1200 / 3937),
    ],
)
def test_the_foot_is_that_of_the_settings(tmp_path, setting, unit, size):
    origin = np.array([700_000, 900_000])
    station = [word("110001", "A"), *(word(f"{84 + at}..1{unit}", 1e3 * origin[at]) for at in (0, 1))]
    pointing = [word("110002", "B"), word("21.322", 0), word(f"32..0{unit}", 50_000)]
    network = load(job(tmp_path, [" ".join(station), " ".join(pointing)], setting, points=None)).model
    assert_allclose(network.coordinates[0], origin * size, atol=1e-6, rtol=0)


@pytest.mark.parametrize("between", [" ", "\n"])
def test_a_prism_constant_that_changes_in_word_58_draws_a_warning(tmp_path, between):
    pointings = [word("58..16", constant) + between + sight("A", "B") for constant in (0, 344, 344)]
    source = load(job(tmp_path, [record("A"), *pointings]))
    assert warning_codes(source) == ["prism-constant-changes"]
    assert all(name in source.warnings[0] for name in ("'B'", "0 to 34.4 mm"))


def test_a_name_with_two_places_is_pointed_out_with_both_lines(tmp_path):
    second = [record("B"), sight("B", "A", located=True), sight("B", "Q", located=True, name="P")]
    (warning,) = load(job(tmp_path, LINES + second)).warnings
    gap = np.hypot(*(TRUE["P"] - TRUE["Q"])[:2])
    assert f"line 6: 'P' lies {gap:.1f} m from where line 3 has it, so the name serves for two points" in warning


def test_setups_with_their_own_frames_are_not_taken_for_reused_names(tmp_path):
    second = [f"{sight('B', name)} {coordinates(name, shift=100)}" for name in "AP"]
    lines = [*LINES, f"{word('110001', 'B')} {word('88..10', 1550)}", *second]
    assert warning_codes(assert_placed(job(tmp_path, lines), "P")) == ["gsi-name-in-two-frames"]


def test_every_line_is_used_or_listed(tmp_path):
    unused = {
        1: "Job 7, morning",
        5: "!" + sight("A", "Q"),
        6: code("TREE"),
        7: f"{word('110001', 'Z')} {coordinates('Q')}",
        8: f"{word('110001', 'Q')} {word('31..00', 0)}",
        9: word("42....", "OAK"),
        10: word("19....", 12241200),
        11: record("C"),
    }
    lines = [unused[1], *LINES, *list(unused.values())[1:]]
    source = assert_placed(folder(tmp_path, gsi="\n".join(lines) + "\n\n"), "P")
    assert "The GSI file has 11 line(s): 2 of pointings, 1 of stations, and 8 not used." in source.notes
    assert sorted(map(int, re.findall(r"line (\d+)", " ".join(source.warnings + source.notes)))) == list(unused)
