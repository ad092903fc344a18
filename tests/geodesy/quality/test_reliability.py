"""Minimal detectable errors and their effects."""

import numpy as np
import pytest

import geodesy
from geodesy import Kind
from tests.support.models import assert_close
from tests.support.simulated_networks import simulated, with_errors


def test_a_detectable_error_has_the_stated_statistic_and_effect():
    network, _ = simulated([Kind.DIRECTION, Kind.DISTANCE], noise=0, sigma_used="apriori")
    clean = geodesy.adjust(network)
    error = clean.reliability.detectable_errors[51]
    wrong = geodesy.adjust(with_errors(network, {51: error}))
    assert wrong.reliability.statistics[51] == pytest.approx(-4.1321, rel=1e-3)
    assert wrong.reliability.estimated_errors[51] == pytest.approx(error, rel=1e-3)
    assert_close(wrong.coordinates - clean.coordinates, clean.effect(51), 1e-3)
    assert (np.abs(clean.effect(51)) <= clean.reliability.effects[51] * clean.sigmas + 1e-15).all()
