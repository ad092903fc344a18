"""The situations for which the handling of outliers has a rule of its own. Each test fails without its rule."""

from dataclasses import replace

import numpy as np

from benchmarks import workloads
from geodesy import adjust
from tests.support.blundered_networks import braced
from tests.support.simulated_networks import with_errors
from tests.support.simulated_surveys import Field


def trilateration(seed, fixed, new):
    """Each new point has a distance from every point before it."""
    count = fixed + new
    places = np.random.default_rng(seed).uniform(0, 300, (count, 2))
    pairs = [(start, end) for end in range(fixed, count) for start in range(end)]
    network = Field(places, seed=seed).observe("distance", pairs).network(range(count))
    return replace(network, fixed=np.arange(count)[:, None] < fixed)


def test_a_modest_blunder_is_suspect_though_popes_test_can_hardly_fail_at_two_degrees_of_freedom():
    results = [adjust(with_errors(trilateration(seed, 4, 1), {0: 0.018})) for seed in range(30)]
    assert sum(result.reliability.suspects[:1].tolist() == [0] for result in results) >= 24


def test_a_fixed_point_is_not_blamed_for_what_one_of_its_observations_explains():
    result = adjust(with_errors(trilateration(15, 3, 2), {1: 125.0}), snoop=True)
    assert [dropped.index for dropped in result.dropped] == [1]


def test_a_wrong_baseline_is_dropped_where_nothing_tells_the_sessions():
    network = workloads.baselines(4)[0]
    for vector in range(len(network.observations) // 3):
        rows = [3 * vector, 3 * vector + 1, 3 * vector + 2]
        result = adjust(with_errors(network, dict(zip(rows, (0.3, -0.2, 0.25), strict=True))), snoop=True)
        assert len(result.dropped) == 3
        assert result.global_test.ratio < 1.5


def test_two_small_blunders_are_not_taken_for_sigmas_that_are_too_small():
    network = braced(0, "direction distance")[1]
    rows = [len(network.observations) - 3, len(network.observations) - 40]
    assert adjust(with_errors(network, dict.fromkeys(rows, 0.025))).diagnosis.cause == "blunder"


def test_a_robust_fit_does_not_hide_a_wrong_convention():
    result = adjust(replace(braced(0, "direction distance")[1], axes="ne"), robust=True)
    assert result.diagnosis.cause == "reading"
    assert not result.rejected.any()
