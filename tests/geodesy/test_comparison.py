"""Two adjustments side by side."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

import geodesy
from benchmarks import workloads
from tests.support.models import assert_close


def test_a_contrast_finds_the_point_that_moved_whatever_the_axes():
    network = workloads.grid(5)
    table, first = network.observations, geodesy.adjust(network)
    moved = first.coordinates.copy()
    moved[12] += (0.05, -0.02)
    values = np.linalg.norm(moved[table.end] - moved[table.start], axis=1) - first.residuals
    second = replace(
        network, coordinates=moved[:, ::-1] * (-1, 1), axes="se", observations=replace(table, value=values)
    )
    found = geodesy.contrast(first, geodesy.adjust(second))
    assert np.flatnonzero(found.significant).tolist() == [12]
    assert_allclose(found.shifts[12], (0.05, -0.02), atol=1e-5)
    assert_close(found.ellipsoids[1].roots(), found.ellipsoids[0].roots(), 1e-3)
