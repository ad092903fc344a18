"""Collimation, index error and centring, in networks that are built in Python."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geodesy import Kind, Network, adjust, with_centring, with_control
from geodesy.instrument.repeatability import measure_repeatability
from normal import InputError
from tests.support.field_books import GON, TRUE, pointings


def network_of(rows):
    """Nothing names a face or a setup, as in a Gama file."""
    observations = []
    for row in rows:
        sight = {"from": row.station, "to": row.target, "from_height": row.hi, "to_height": row.ht, "set": row.round}
        values = {"direction": row.hz, "zenith-angle": row.v, "slope-distance": row.sd}
        observations += [sight | {"kind": kind, "value": values[kind], "unit": "gon"} for kind in values]
    points = {name: place if name in "ABC" else None for name, place in TRUE.items()}
    return Network.build(
        points, observations, fix=dict.fromkeys("ABC", "xyz"), sigma_direction=3e-4, sigma_distance=1e-3
    )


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


def test_weighted_control_is_a_weighted_mean():
    points, rows = (
        {"A": (0, 0, 0), "B": (0, 0, 1.03)},
        [{"kind": "height-diff", "from": "A", "to": "B", "value": 1, "length": 4000}],
    )
    network = Network.build(points, rows, sigma_levelling=0.005, fix={"A": "z"})
    assert_allclose(adjust(with_control(network, {"A": 0.01, "B": (None, None, 0.01)})).coordinates[:, 2], [0.01, 1.02])
    with pytest.raises(InputError, match="negative"):
        with_control(network, {"A": -1})
