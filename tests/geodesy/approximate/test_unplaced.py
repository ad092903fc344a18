"""Points that cannot be placed, and what is said of them."""

import numpy as np
import pytest

from geodesy import Network
from geodesy.approximate import provisional
from normal import UnsolvableError
from tests.support.simulated_surveys import PLAN, SITE, Field, both_ways, grid


def refusal(network):
    with pytest.raises(UnsolvableError) as caught:
        provisional(network)
    return caught.value


def test_a_point_with_one_direction_is_named_with_what_it_lacks():
    places, pairs = grid(4)
    field = Field(np.r_[places, [(500, 70)]]).observe("direction", both_ways(pairs)).observe("direction", [(3, 16)])
    error = refusal(field.network([0, 15]))
    assert error.points == ("P16",)
    assert "1 direction" in str(error)
    assert "further distance" in str(error)


def test_a_part_with_a_free_scale_is_refused_and_does_not_collapse():
    field = Field(PLAN).observe("direction", both_ways([(0, 1), (0, 2), (0, 3), (0, 4), (2, 3), (2, 4), (3, 4)]))
    assert refusal(field.network([0, 1])).points == ("P2", "P3", "P4")


def test_a_resection_on_the_danger_circle_is_refused():
    field = Field([(100, 0), (0, 100), (-100, 0), (60, -80)]).observe("direction", [(3, 0), (3, 1), (3, 2)])
    assert refusal(field.network([0, 1, 2])).points == ("P3",)


def test_an_intersection_along_the_base_is_refused():
    field = Field([(0, 0), (100, 100), (30, 30)]).observe("direction", [(0, 1), (0, 2), (1, 0), (1, 2)])
    assert refusal(field.network([0, 1])).points == ("P2",)


def test_a_bearing_that_cuts_a_circle_twice_names_both_positions():
    field = Field([(0, 0), (100, 30), (60, 0)], length_sigma=1e-5, angle_sigma=1e-8)
    error = refusal(field.observe("azimuth", [(0, 2)]).observe("distance", [(1, 2)]).network([0, 1]))
    assert "(60, 0)" in str(error)
    assert "(140, 0)" in str(error)


def test_heights_that_reach_no_known_one_are_named():
    error = refusal(Field(SITE).observe("height-diff", [(0, 1), (2, 3)]).network([0]))
    assert error.points == ("P2", "P3")
    assert "lacks z" in str(error)


def test_planned_observations_place_nothing():
    network = Network.build({"A": (0, 0), "B": (9, 0), "P": None}, [("A", "P"), ("B", "P")], fix={"A": "xy", "B": "xy"})
    assert "none of its observations has a value" in str(refusal(network))
