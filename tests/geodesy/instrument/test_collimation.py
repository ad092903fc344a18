"""The collimation and index errors of a total station."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geodesy import Kind, adjust
from geodesy.instrument.repeatability import measure_repeatability
from tests.support.field_books import GON, pointings
from tests.support.two_faces import network_of


def test_errors_of_the_instrument_leave_no_trace_even_on_steep_sights_in_one_face():
    rows = [row for row in pointings(c=0.05, i=-0.03, tilt=0.02, noise=0) if (row.station, row.face) != ("B", 2)]
    table = (network := network_of(rows)).observations
    result = adjust(network := network.without(np.flatnonzero(table.of(Kind.DIRECTION) & (table.start == 1))))
    assert np.abs(result.residuals).max() < 2e-7
    assert_allclose(result.network.observations.value, network.observations.value)
    assert measure_repeatability(network).tilt == pytest.approx(0.02 * GON, rel=0.01)


def test_sigma0_and_the_scatter_are_true_beside_large_errors():
    results = [adjust(network_of(pointings(seed, c=0.03, i=0.02, turn=50))) for seed in range(25)]
    assert np.mean([result.sigma0_aposteriori**2 for result in results]) == pytest.approx(1, abs=0.05)
    assert sum(len(result.reliability.suspects) > 0 for result in results) <= 4
    found = [measure_repeatability(result.network) for result in results]
    for circle in ([one.directions for one in found], [one.zenith_angles for one in found]):
        assert np.mean([one.sigma_from_faces**2 for one in circle]) == pytest.approx((3e-4 * GON) ** 2, rel=0.15)
        assert np.mean([one.sigma_from_rounds**2 for one in circle]) == pytest.approx((3e-4 * GON) ** 2 / 2, rel=0.2)


def test_an_error_that_is_not_significant_stays_in():
    assert sum(measure_repeatability(network_of(pointings(seed, rounds=2))).parameter_count for seed in range(30)) <= 1
