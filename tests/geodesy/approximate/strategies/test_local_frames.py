"""Free networks, which get a local frame."""

import numpy as np
import pytest

from geodesy.approximate import provisional
from tests.support.diagnostics import codes, find
from tests.support.simulated_surveys import PLAN, Field, both_ways, grid


@pytest.mark.parametrize("known", [[], [7]])
def test_a_free_network_gets_its_true_shape_in_a_local_frame(known):
    places, pairs = grid(5)
    field = Field(np.c_[places, places[:, 0] / 9]).observe("direction slope-distance zenith-angle", both_ways(pairs))
    result = provisional(field.network(known, fixed=False))
    found, true = (xyz - xyz[0] for xyz in (result.network.coordinates, field.truth))
    turn = (found[1:, 0] + 1j * found[1:, 1]) / (true[1:, 0] + 1j * true[1:, 1])
    assert np.allclose(turn, turn[-1] / abs(turn[-1]), atol=1e-4)
    assert np.allclose(found[:, 2], true[:, 2], atol=0.01)
    assert "local-frame" in codes(result)


def test_a_free_network_of_directions_says_that_its_scale_is_a_choice():
    places, pairs = grid(3)
    result = provisional(Field(places).observe("direction", both_ways(pairs)).network())
    found, true = ((xy[1:] - xy[0]) @ (1, 1j) for xy in (result.network.coordinates, places))
    assert np.allclose(found / found[-1], true / true[-1], atol=1e-4)
    assert not find(result, "local-frame").values["scaled"]


def test_a_free_network_with_an_azimuth_is_turned_north():
    field = Field(PLAN).observe("azimuth distance", [(0, 1), (1, 2)])
    found = provisional(field.network()).network.coordinates[:3]
    assert np.allclose(found - found[0], PLAN[:3], atol=0.02)
