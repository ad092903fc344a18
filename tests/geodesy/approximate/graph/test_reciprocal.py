"""Blunders in reciprocal bearings."""

import numpy as np
import pytest

from geodesy.approximate import provisional
from tests.support.diagnostics import codes
from tests.support.simulated_surveys import GON, PLAN, Field, both_ways, corners, grid


@pytest.mark.parametrize("size", [0.25, 5, 100, 200])
@pytest.mark.parametrize("row", [0, 40, 150])
def test_a_blunder_in_reciprocal_bearings_is_named_and_spoils_nothing(size, row):
    places, pairs = grid(8)
    sights = both_ways(pairs)
    field = Field(places).observe("direction", np.delete(sights, row, axis=0))
    field.observe("direction", sights[[row]], error=size * GON)
    result = provisional(field.network(corners(8)))
    assert codes(result) == ["bearings-disagree"]
    (warning,) = result.warnings
    assert f"direction from 'P{sights[row, 0]}' to 'P{sights[row, 1]}'" in warning
    assert f"{size:.2f} gon" in warning
    assert field.error(result) < 0.03


def test_several_blunders_are_all_named():
    places, pairs = grid(10)
    wrong = [3, 60, 61, 200, 300]
    field = Field(places).observe("direction distance", np.delete(both_ways(pairs), wrong, axis=0))
    field.observe("direction distance", pairs[wrong[:1]], error=0.01).observe("direction", pairs[wrong[1:]], error=1.0)
    result = provisional(field.network(corners(10)))
    assert len(result.warnings) == len(wrong)
    assert field.error(result) < 0.03


def test_a_disagreement_below_the_limit_is_no_blunder():
    places, pairs = grid(5)
    field = Field(places).observe("direction", both_ways(pairs)[1:]).observe("direction", pairs[:1], error=0.15 * GON)
    assert provisional(field.network(corners(5))).warnings == ()


def test_a_blunder_in_a_single_loop_is_not_pinned_on_one_line():
    field = Field(PLAN).observe("direction", [(0, 1), (0, 4), (1, 0), (1, 4), (4, 0)])
    result = provisional(field.observe("direction", [(4, 1)], error=GON).network([0, 1]))
    assert codes(result) == ["bearing-loop"]
    (warning,) = result.warnings
    assert "1.00 gon" in warning
    assert "from 'P4' to 'P1'" in warning
