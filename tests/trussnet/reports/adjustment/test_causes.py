"""The blunders of a crew in its field book, through the command."""

import html
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodesy
import trussnet
from benchmarks import crews
from tests.support.diagnostics import codes, json_find
from tests.support.field_books import TRUE, VISITS, assert_true, book, folder, pointings
from tests.support.reports import listing_of
from trussnet.reports.adjustment.summary import NO_CONTROLLED_SUSPECT, NO_SUSPECT

ALL_ROUND = (("A", "BSQP"), ("S", "ABCPQ"), ("B", "ASPC"), ("Q", "ABSP"))


def changed(rows, where, **cells):
    return [replace(row, **{key: new(row) for key, new in cells.items()}) if where(row) else row for row in rows]


def raised(visits):
    """With the instrument height at S booked 0.1 m too large."""
    return changed(pointings(rounds=1, visits=visits), lambda row: row.station == "S", hi=lambda row: row.hi + 0.1)


@pytest.fixture
def job(tmp_path):
    return lambda rows: folder(tmp_path / "job", observations=book(rows))


def test_a_wrong_instrument_height_is_named_with_its_lines_in_every_output(run, job, tmp_path):
    model, lines = job(raised(ALL_ROUND)), "observations.csv, 10 lines from 10 to 19"
    summary = run("adjust", model, "--report", tmp_path / "page.html").out
    document = run("adjust", model, "--json").json
    (cause,) = document["causes"]
    for text in (summary, html.unescape((tmp_path / "page.html").read_text(encoding="utf-8"))):
        assert all(words in text for words in (cause["text"], "0.100 m", lines))
    assert (cause["kind"], cause["alternatives"], cause["place"].endswith(lines)) == ("instrument-height", [], True)
    assert cause["error"] == [pytest.approx(0.1, abs=5e-4)]
    assert all(one["place"].endswith(f"line {one['index'] // 3 + 2}") for one in document["suspects"])

    result = geodesy.adjust(pickle.loads(pickle.dumps(trussnet.load(model))))
    assert (result.causes[0].text, result.place(result.causes[0].rows)) == (cause["text"], cause["place"])


def test_snooping_drops_the_sights_of_a_wrong_instrument_height(run, job):
    document = run("adjust", job(raised(ALL_ROUND)), "--snoop", "--json").json
    assert {(one["from"], "instrument height" in one["cause"]) for one in document["dropped"]} == {("S", True)}
    assert_true(document)


def test_heights_that_cannot_be_told_apart_are_both_named_and_nothing_is_dropped(run, job):
    model = job(raised((("A", "BSQP"), ("S", "ABCPQ"), ("B", "APCQ"))))  # only A sights S
    document = run("adjust", model, "--snoop", "--json").json
    (cause,) = document["causes"]
    assert {one["kind"] for one in (cause, *cause["alternatives"])} == {"instrument-height", "target-height"}
    assert (document["dropped"], document["diagnosis"]["cause"]) == ([], "unlocated")
    summary = run("adjust", model, "--snoop").out
    assert all(candidate["text"] in summary for candidate in (cause, *cause["alternatives"]))


def test_a_wrong_prism_constant_is_named_with_the_option_that_estimates_it(run, job):
    model = job(changed(pointings(rounds=1), lambda row: True, sd=lambda row: row.sd + 0.03))
    assert "--estimate offset" in run("adjust", model).out
    assert run("adjust", model, "--json").json["causes"][0]["error"] == [pytest.approx(0.03, abs=1e-3)]
    assert_true(run("adjust", model, "--estimate", "offset", "--json").json)


def test_a_setup_under_another_name_is_told_where_it_stood(run, job):
    rows = changed(pointings(rounds=1, visits=ALL_ROUND), lambda row: row.station == "Q", station=lambda row: "C")
    (cause,) = run("adjust", job(rows), "--json").json["causes"]
    assert (cause["kind"], cause["text"].endswith("which is 'Q'")) == ("wrong-mark", True)
    assert_allclose(cause["error"], TRUE["Q"] - TRUE["C"], atol=5e-3)


def test_numbers_that_start_again_are_pointed_out(run, job, monkeypatch):
    for number, place in enumerate(np.random.default_rng(0).uniform((-20, -20, 8), (80, 80, 13), (12, 3))):
        monkeypatch.setitem(TRUE, str(number), place)
    visits = [
        (station, [*seen, *map(str, range(at, at + 4))])
        for station, seen, at in (("A", "BS", 0), ("S", "ABC", 4), ("B", "AS", 8))
    ]
    rows = changed(
        pointings(rounds=1, visits=visits),
        lambda row: row.target.isdigit(),
        target=lambda row: str(int(row.target) % 4),
    )
    done = run("adjust", job(rows))
    assert "'0', '1', '2', '3'" in done.err
    assert "observations.csv, 24 lines from 4 to" in done.err


def test_a_reset_between_the_faces_is_said_to_look_like_a_collimation(run, job):
    rows = pointings(rounds=1, visits=(*VISITS[:2], ("B", "ASC")))  # a steep sight would tell the two apart
    rows = changed(rows, lambda row: (row.station, row.face) == ("B", 2), hz=lambda row: row.hz + 0.02)
    model = job(rows)
    caveat = json_find(run("adjust", model, "--json").json, "odd-collimation")
    summary = run("adjust", model).out
    assert (caveat["points"], caveat["message"] in summary) == (["B"], True)
    assert (NO_SUSPECT in summary, NO_CONTROLLED_SUSPECT in summary) == (False, False)


def test_a_baseline_is_tested_and_dropped_as_one(run, tmp_path):
    truth = crews.survey(3, "vector", 12)
    trussnet.save(truth.network, tmp_path / "net")
    document = run("adjust", tmp_path / "net", "--json").json
    assert [one["index"] for one in document["suspects"][:3]] == document["causes"][0]["indices"] == truth.rows.tolist()
    assert_allclose(document["causes"][0]["error"], [0, 0, truth.size], atol=0.025)
    worst = max(document["vectors"], key=lambda one: abs(one["residual_enu"][2]))
    assert worst["indices"] == truth.rows.tolist()
    snooped = run("adjust", tmp_path / "net", "--snoop", "--json").json
    assert [one["index"] for one in snooped["dropped"]] == truth.rows.tolist()


def test_a_suspect_coordinate_is_placed_in_the_table_of_points(run, tmp_path):
    points = "id,x,y,z,sigma\nA,0,0,10,2 mm\nB,60,5,12,2 mm\nC,30,70.05,9,2 mm\n"
    model = folder(tmp_path / "job", observations=book(pointings(rounds=1)), points=points)
    assert run("adjust", model, "--json").json["suspects"][0]["place"].endswith("points.csv, line 4")


def test_a_network_with_other_rows_names_no_lines(job):
    network = trussnet.load(job(raised(ALL_ROUND)))
    assert geodesy.adjust(network.without(np.array([0]))).place(5) == ""


def test_listings_place_only_the_suspects_by_file_and_line(job):
    result = geodesy.adjust(trussnet.load(job(raised(ALL_ROUND))))
    assert listing_of(result, "largest-residuals").columns["place"][0].startswith("observations.csv, line ")
    assert "place" not in listing_of(result, "least-controlled").columns


def test_a_summary_names_three_causes_and_counts_the_rest():
    network = crews.survey(1).network
    table = network.observations
    heights = table.from_height + 0.01 * (table.start + 3) * (table.start < 5)
    result = geodesy.adjust(replace(network, observations=replace(table, from_height=heights)))
    summary = trussnet.summary(result)
    assert [cause.text in summary for cause in result.causes[:4]] == [True, True, True, False]
    assert f" {len(result.causes) - 3} lesser" in summary


@pytest.mark.parametrize(("share", "words"), [(1 + 2e-5, "FAILED"), (0.9, "passed")])
def test_a_network_at_the_limit_of_the_global_test_is_not_condemned(share, words):
    network = crews.survey(2, "wrong-mark", 4).network
    test = geodesy.adjust(network).global_test
    sigma = network.observations.sigma * test.ratio / (share * test.upper)
    summary = trussnet.summary(
        geodesy.adjust(replace(network, observations=replace(network.observations, sigma=sigma)))
    )
    ratio, upper = re.search(r"ratio (\S+), critical values \S+ and (\S+)", summary).groups()
    assert (float(ratio) > float(upper)) == (share > 1)
    assert all(text in summary for text in (words, "off centre"))
    assert "correct the input" not in summary


def with_half_turn(sets="1111", last_zenith=np.pi / 2, place=(None, None, None)):
    """From A: B, then P, then B half a turn away, and then Q, which lies at (-30, 40) if the circle was reset."""
    sights = zip("BPBQ", (100, 50, 100, 50), np.array([1, 0.5, 3, 2]) * np.pi / 2, sets, strict=True)
    rows = []
    for at, (target, length, reading, name) in enumerate(sights):
        ends = {"from": "A", "to": target}
        angle = ends | {"unit": "rad"}
        rows += [
            {"kind": "direction", **angle, "value": reading - np.arctan2(3, 4) * (target == "Q"), "set": name},
            {"kind": "zenith-angle", **angle, "value": last_zenith if at == 2 else np.pi / 2},
            {"kind": "slope-distance", **ends, "value": length},
        ]
    points = {"A": (0, 0, 0), "B": (100, 0, 0), "P": (None, None, None), "Q": place}
    return geodesy.Network.build(points, rows, fix={"A": "xyz", "B": "xyz"}, sigma=1e-4)


HALF_TURN_IN_GAMA = """<gama-local><network axes-xy="en"><points-observations direction-stdev="5" distance-stdev="2">
<point id="A" x="0" y="0" fix="xy"/><point id="B" x="100" y="0" fix="xy"/><point id="Q" adj="xy"/>
<obs from="A"><direction to="B" val="100"/><direction to="B" val="300"/><direction to="Q" val="159"/>
<distance to="Q" val="50"/></obs></points-observations></network></gama-local>"""


@pytest.mark.parametrize("name", ["job", "job.gkf"])
def test_a_half_turn_that_may_be_a_reset_or_a_face_is_a_doubt_in_any_format(run, tmp_path, name):
    trussnet.save(with_half_turn(), tmp_path / "job")
    (tmp_path / "job.gkf").write_text(HALF_TURN_IN_GAMA)
    document = run("adjust", tmp_path / name, "--json").json
    message = json_find(document, "ambiguous-half-turn")["message"]
    assert "'Q'" in message
    assert (message in run("adjust", tmp_path / name).out, message in document["warnings"]) == (True, True)


@pytest.mark.parametrize(
    ("told", "side"), [({"sets": "1122"}, 1), ({"place": (-28, 43, 0)}, 1), ({"last_zenith": 1.5 * np.pi}, -1)]
)
def test_a_set_or_coordinates_or_a_zenith_angle_decide_a_half_turn(told, side):
    result = geodesy.adjust(with_half_turn(**told))
    assert "ambiguous-half-turn" not in codes(result)
    assert_allclose(result.coordinates[3, :2], side * np.array([-30, 40]), atol=1e-6)


def test_two_shots_under_one_number_are_named_and_never_made_into_one_point(run, job):
    rows = pointings(rounds=1, visits=(("A", "BSQP"), ("S", "ABC")))
    model = job(changed(rows, lambda row: row.target == "P", target=lambda row: "Q"))
    found = run("adjust", model, "--snoop", "--json").json
    assert ([cause["kind"] for cause in found["causes"]], found["dropped"]) == (["reused-name"], [])
    assert all(name in found["causes"][0]["text"] for name in ("'Q'", "'A'"))


def test_shots_under_the_name_of_a_point_that_others_place_are_dropped_as_one(run, job):
    model = job(changed(pointings(), lambda row: (row.station, row.target) == ("S", "P"), target=lambda row: "Q"))
    cause = run("adjust", model, "--json").json["causes"][0]
    assert cause["kind"] == "wrong-point"
    text = cause["text"]
    assert ("'Q'" in text, "'S'" in text, text in run("adjust", model).out) == (True, True, True)
    assert_true(run("adjust", model, "--snoop", "--json").json, within=4e-3)


@pytest.mark.parametrize("turn", [25, 100, 200])
def test_a_circle_that_was_turned_far_is_not_taken_for_a_reused_name(run, job, turn):
    """Each target is read in both faces before the next, so no repeated reading shows the turn."""
    rows = sorted(pointings(rounds=1), key=lambda row: (row.setup, VISITS[row.setup][1].index(row.target)))
    later = changed(rows, lambda row: row.station == "A" and row.target in "QP", hz=lambda row: (row.hz + turn) % 400)
    said = run("adjust", job(later), "--skip")
    assert "the circle at 'A' was reset" in said.out + said.err
    assert " serve" not in said.out + said.err
