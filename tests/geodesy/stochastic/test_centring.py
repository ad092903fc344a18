"""The correlations that centring errors cause."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geodesy import Network, adjust, with_centring
from tests.support.field_books import TRUE, pointings
from tests.support.two_faces import network_of


@pytest.mark.parametrize("placed", [True, False])
def test_centring_follows_the_closed_forms(placed):
    points = {"A": (0, 0, 0), "B": (30, 40, 120), "C": (-20, 0, 0)}
    rows = [("distance", 50), ("slope-distance", 130), ("zenith-angle", np.arctan2(50, 120)), ("azimuth", 0.6435011)]
    rows = [{"kind": kind, "from": "A", "to": "B", "value": value, "unit": "rad"} for kind, value in rows]
    rows.append({"kind": "angle", "from": "A", "back": "C", "to": "B", "value": np.pi / 2 + 0.6435011, "unit": "rad"})
    network = Network.build(points | ({} if placed else {"B": None}), rows, sigma=1e-6, fix={"A": "xyz", "C": "xyz"})
    added = with_centring(network, 1e-3).observations.sigma ** 2 - 1e-12
    angle = 1 / 50**2 + 1 / 20**2 + (50**2 + 40**2) / (50 * 20) ** 2
    assert_allclose(added / 1e-6, [2, 2 * (50 / 130) ** 2, 2 * (120 / 130**2) ** 2, 2 / 50**2, angle], 1e-4)


def test_with_centring_the_stated_precision_is_true_however_often_a_sight_is_repeated():
    squares, errors = [], []
    for seed in range(40):
        result = adjust(with_centring(network_of(pointings(seed, c=0.02, i=0.01, turn=50, centring=2e-3)), 2e-3))
        squares.append(result.sigma0_aposteriori**2)
        errors.append(((result.coordinates - list(TRUE.values()))[3:] / result.sigmas[3:]) ** 2)
    assert np.mean(squares) == pytest.approx(1, abs=0.05)
    assert np.mean(errors) == pytest.approx(1, abs=0.25)
