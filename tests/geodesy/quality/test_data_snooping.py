"""Iterative data snooping."""

import numpy as np
from numpy.testing import assert_allclose

import geodesy
from benchmarks import workloads
from tests.support.simulated_networks import with_errors


def test_snooping_drops_the_blunders_and_nothing_else():
    network = workloads.grid(8)
    assert not geodesy.adjust(network, snoop=True).dropped
    result = geodesy.adjust(with_errors(network, {17: 0.3, 120: -0.1, 180: 0.08}), snoop=True)
    assert [one.index for one in result.dropped] == [17, 120, 180]
    assert_allclose([one.estimated_error for one in result.dropped], [0.3, -0.1, 0.08], atol=0.03)
    assert result.global_test.passed


def test_snooping_leaves_no_trace_of_a_gross_error():
    result = geodesy.adjust(with_errors(workloads.grid(5), {30: 20.0}), snoop=True)
    assert ([one.index for one in result.dropped], result.warnings) == ([30], ())
    assert np.abs(result.corrections).max() < 0.1
