"""The options of an adjustment, in combination."""

import numpy as np
import pytest

import geodesy
from geodesy import Kind
from normal import InputError
from tests.support.estimation_networks import (
    blundered,
    changed,
    surveyed,
)


@pytest.mark.parametrize("way", ["robust", "snoop"])
def test_all_three_work_together(way):
    table = (network := surveyed(4)).observations
    measured = np.where(table.of(Kind.DISTANCE), table.value * (1 + 100e-6), table.value)
    network = blundered(changed(network, value=measured), [4, 60, 61], np.array([30, 20, -25]))
    network = changed(network, sigma=np.where(table.of(Kind.DISTANCE), 0.0005, 2e-5))
    result = geodesy.adjust(network, variances=True, estimate="scale", **{way: True})
    assert {*result.reliability.suspects, *(one.index for one in result.dropped)} == {4, 60, 61}
    assert abs(result.parameters["scale"].value - 100e-6) < 3 * result.parameters["scale"].sigma
    for name, truth in (("distance", 4), ("direction", 0.5)):
        assert abs(result.groups[name].factor - truth) < 3 * result.groups[name].sigma


def test_requests_that_make_no_sense_are_refused():
    for asked in ({"estimate": "scael"}, {"plan": True, "variances": True}, {"snoop": True, "robust": True}):
        with pytest.raises(InputError):
            geodesy.adjust(surveyed(0), **asked)
