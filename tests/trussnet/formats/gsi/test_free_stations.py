"""The station S is resected with the circle's zero anywhere, and then serves for the detail points P and Q."""

import pytest

from tests.support.gsi_blocks import assert_placed, job, record, sight, word
from tests.support.sample_files import warning_codes
from trussnet.formats import load

TURN = 271.828  # gon


def resection(targets="AB", **options):
    return [sight("S", target, zero=TURN, **options) for target in targets]


def details(**options):
    return [sight("S", target, **options) for target in "PQ"]


@pytest.mark.parametrize("located", [False, True])
@pytest.mark.parametrize("earlier_setup", [False, True])
@pytest.mark.parametrize("pointings", [resection(), resection(located=True), resection("ABC", ranged=False)])
def test_word_25_orients_the_points_after_a_resection(tmp_path, pointings, earlier_setup, located):
    earlier = [record("C"), *(sight("C", target, located=located) for target in "AB")] * earlier_setup
    lines = [*earlier, *pointings, *[record("S", mode="4", turn=TURN)] * 2, *details(located=located)]
    assert_placed(job(tmp_path, lines), "SPQ")


def test_a_resection_may_use_points_of_an_earlier_setup(tmp_path):
    lines = [record("A"), *(sight("A", target) for target in "BCP"), *resection("PC")]
    assert_placed(job(tmp_path, [*lines, record("S", mode="4", turn=TURN), sight("S", "Q")]), "SPQ")


@pytest.mark.parametrize("turn", [None, 400 - TURN])
def test_coordinates_show_a_turn_that_is_missing_or_wrong(tmp_path, turn):
    assert_placed(job(tmp_path, [*resection(), record("S", mode="4", turn=turn), *details(located=True)]), "SPQ")


def test_coordinates_show_a_circle_that_was_not_turned(tmp_path):
    lines = [*resection(), record("S", mode="4", turn=TURN), *details(located=True, zero=TURN)]
    assert_placed(job(tmp_path, lines), "SPQ")


def test_control_may_be_in_another_frame_than_the_instrument(tmp_path):
    station = " ".join([word("110001", "S"), word("25.342", 7e5), word("84..40", 5e5), word("85..40", 1e5)])
    lines = [*resection(), f"{station} {word('88..10', 1550)}", *details(zero=TURN - 7)]
    assert_placed(job(tmp_path, lines), "SPQ")


def test_a_resection_may_stand_below_its_station(tmp_path):
    lines = [record("S", mode="4", turn=TURN), *resection()]
    assert_placed(job(tmp_path, lines + details(located=True)), "SPQ")
    source = assert_placed(job(tmp_path, lines + details(zero=TURN)), "SPQ")
    assert warning_codes(source) == ["gsi-orientation-assumed"]


def test_a_known_station_is_oriented_likewise(tmp_path):
    lines = [record("A"), sight("A", "B", zero=TURN), record("A", turn=TURN), sight("A", "P")]
    assert_placed(job(tmp_path, lines), "P")


def test_a_backsight_of_its_own_outranks_word_25(tmp_path):
    lines = [*resection(), record("S", mode="4", turn=TURN), sight("S", "C", zero=50), *details(zero=50)]
    assert_placed(job(tmp_path, lines), "SPQ")


def test_a_turn_that_nothing_shows_is_not_guessed(tmp_path):
    source = load(job(tmp_path, [*resection(), record("S", mode="4"), *details()]))
    assert warning_codes(source)[1] == "gsi-orientation-unknown"
    assert "line 3:" in source.warnings[1]
    assert len(set(source.model.observations.sets)) == 2
