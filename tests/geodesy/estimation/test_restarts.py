"""The restarts from other provisional coordinates."""

import numpy as np
from numpy.testing import assert_allclose

import geodesy
from geodesy import Network
from tests.support.diagnostics import codes


def test_a_false_minimum_from_bad_provisional_coordinates_is_left():
    points = {"A": (0, 0), "B": (100, 0), "C": (50, -10), "P": (50, -80)}
    rows = [(name, "P", np.hypot(50 - x, 80 - y)) for name, (x, y) in points.items() if name != "P"]
    result = geodesy.adjust(Network.build(points, rows, sigma=0.01, fix=dict.fromkeys("ABC", "xy")))
    assert_allclose(result.coordinates[3], (50, 80))
    assert "provisional-recomputed" in codes(result)
