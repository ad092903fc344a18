"""Control points with standard deviations."""

import pytest
from numpy.testing import assert_allclose

from geodesy import Network, adjust, with_control
from normal import InputError


def test_weighted_control_is_a_weighted_mean():
    points, rows = (
        {"A": (0, 0, 0), "B": (0, 0, 1.03)},
        [{"kind": "height-diff", "from": "A", "to": "B", "value": 1, "length": 4000}],
    )
    network = Network.build(points, rows, sigma_levelling=0.005, fix={"A": "z"})
    assert_allclose(adjust(with_control(network, {"A": 0.01, "B": (None, None, 0.01)})).coordinates[:, 2], [0.01, 1.02])
    with pytest.raises(InputError, match="negative"):
        with_control(network, {"A": -1})
