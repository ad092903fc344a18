"""One survey in each layout of code blocks."""

import pytest

from tests.support.gsi_blocks import assert_placed, code, job, record, sight, word
from tests.support.sample_files import refusal
from trussnet.formats import load


def bare(station, target, ht, hi=1.55):
    return sight(station, target, hi, ht, zero=31.0, with_ht=False)


B, P, S = bare("A", "B", 1.3), bare("A", "P", 1.8), bare("A", "S", 1.4)
BACK, Q = bare("S", "A", 1.4, hi=1.62), bare("S", "Q", 2.0, hi=1.62)
SURVEYS = {
    "plain": [
        *(code(2, "A", 1550, 1300), B, code(3, 1800), P, code(3, 1400), S),
        *(code(21, "S", 1620), BACK, code(3, 2000), Q),
    ],
    "wildsoft": [
        *(code(1, "A", 0, "B", 77), code(2, "A", 1550, "B"), code(13, 1300), B, code(31, "P", 1800), P),
        *(code(3, "S", 1400), S, code(2, "S", 1620, "A"), code(13, 1400), BACK, code(32, "Q", "2.0", 0), Q),
    ],
    "liscad": [
        *(code(20, "JOB7"), code(24, "1.0"), code(1, "A", 1550, 1300, "B"), B, code(2, 1800), P, code(2, 1400), S),
        *(code(1, "S", 1620, 1400, "A"), BACK, code(2, 2000), code(5, 12), Q),
    ],
}


@pytest.mark.parametrize("stated", [False, True])
@pytest.mark.parametrize("layout", SURVEYS)
def test_each_layout_gives_the_true_points_and_is_named(tmp_path, layout, stated):
    source = assert_placed(job(tmp_path, SURVEYS[layout], f"gsi_codes,{layout}" * stated), "PSQ")
    assert any(f"in the layout {layout}" in note for note in source.notes)
    assert not source.model._caveats


def test_a_traverse_moves_on_to_its_last_foresight(tmp_path):
    lines = [line.replace(code(2, "A"), code(2, 0)).replace(code(2, "S"), code(2, 0)) for line in SURVEYS["wildsoft"]]
    assert_placed(job(tmp_path, lines), "PSQ")


def test_layouts_that_read_alike_are_not_asked_about(tmp_path):
    source = assert_placed(job(tmp_path, [code(2, "A", 1550), sight("A", "B"), sight("A", "P")]), "P")
    assert any("plain and wildsoft" in one.message for one in source.diagnostics if one.code == "gsi-code-layout")


def test_a_number_that_is_a_backsight_or_a_height_is_asked_about(tmp_path):
    points = "id,x,y,z,fix\nA,0,0,10,xyz\n102,60,5,12,xyz\n"
    lines = [code(2, "A", 1550, 102), sight("A", "B", ht=0, with_ht=False, name="102")]
    lines.append(sight("A", "P", ht=0, with_ht=False))
    message = refusal(job(tmp_path, lines, points=points))
    assert "line 2: the file fits the layouts plain and wildsoft" in message
    assert "gsi_codes" in message
    assert_placed(job(tmp_path, lines, "gsi_codes,WildSoft", points=points), "P")


@pytest.mark.parametrize(
    ("layout", "block", "words"),
    [
        ("wildsoft", code(15, 250), "the code '15' adds to a distance"),
        ("wildsoft", code(14, 300), "the code '14' adds to a target's height"),
        ("wildsoft", code(55), "may change or delete readings"),
        ("wildsoft", code(31, "C", 1500), "gsi_codes"),
        ("liscad", code(6, 0, "-500"), "the code '6' gives a target's offsets"),
        ("liscad", code(-6, 500), "the code '-6' moves a point"),
        ("liscad", code(24, "0.9996"), "the code '24' scales the distances"),
        ("liscad", code(50, 1), "may change or delete readings"),
        ("plain", code("OFFSET", 100), "gives a target's offset"),
        ("plain", code(3, 1500, 77), "has '77' in word 43"),
    ],
)
def test_a_code_that_cannot_be_applied_is_refused(tmp_path, layout, block, words):
    *lines, last = SURVEYS[layout]
    assert words in refusal(job(tmp_path, [*lines, block, last]))


@pytest.mark.parametrize(
    ("lines", "setting", "words"),
    [
        ([code(2, "A", 1550), code(3, 1300, 77), B], "gsi_codes,plain", "has '77' in word 43"),
        ([code(1, "A", 1550, 1300, "B"), code(4, "45.3"), B], "", "gives an azimuth"),
        ([code("A", 0), B, P], "", "is the name of a point, and no station is named"),
        ([record("A"), code(13, 1300), B], "", "would change this line in the layout wildsoft"),
        ([record("A"), B, word("110003", "A") + " " + word("25.342", 5e5), P], "", "word 25 is not used"),
    ],
)
def test_what_could_count_and_is_not_used_withholds_approval(tmp_path, lines, setting, words):
    (caveat,) = load(job(tmp_path, lines, setting)).model._caveats
    assert words in caveat


def test_codes_that_describe_points_change_nothing(tmp_path):
    lines = [record("A"), code(1, "OAK"), sight("A", "B"), code(2, 300), code("FENCE", 1), sight("A", "P")]
    for setting in ("", "gsi_codes,none"):
        source = assert_placed(job(tmp_path, lines, setting), "P")
        assert source.warnings[0].endswith("line 2: code blocks are not used: '1', '2', 'FENCE' (lines 2, 4 to 5)")


def test_heights_may_have_the_last_place_of_the_distances(tmp_path):
    assert_placed(job(tmp_path, [code(1, "A", 15500, 13000, "B"), B, code(2, 18000), P]), "P")


def test_an_unknown_layout_is_refused(tmp_path):
    assert "settings.csv: gsi_codes is 'wild'" in refusal(job(tmp_path, SURVEYS["plain"], "gsi_codes,wild"))
