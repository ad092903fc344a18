"""One name for points that lie far apart, and the reset circle that looks like it."""

import numpy as np

from geodesy import Kind
from geodesy.quality.blunders.reused_names import find_reused_names
from tests.support.simulated_networks import with_errors
from tests.support.simulated_surveys import SITE, Field


def test_a_reset_circle_is_found_though_the_last_point_is_only_levelled():
    sights = [(start, end) for start in range(2) for end in range(5) if start != end]
    field = Field(SITE).observe("direction distance", sights).observe("height-diff", [(0, 5)])
    network = field.network(range(3))
    observations = network.observations
    late_rows = np.flatnonzero(observations.of(Kind.DIRECTION) & (observations.start == 0))[-2:]
    (cause,) = find_reused_names(with_errors(network, dict.fromkeys(late_rows.tolist(), 1.0)), ())
    assert cause.kind == "circle-reset"
    assert set(late_rows) <= set(cause.rows)
