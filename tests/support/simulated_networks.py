"""Small networks of any kinds of observation, simulated from known points."""

from dataclasses import replace

import numpy as np

from geodesy import Network, Observations
from geodesy.model.kinds import ANGULAR, COORDINATES
from normal.common.names import default_names
from tests.support.models import figure


def simulated(kinds, seed=0, count=14, noise=1.0, fixed=3, **settings):
    """A spatial network with these kinds on every edge, from formulas written out here. x is east, y north."""
    true, edges = figure(seed, count, 3)
    random = np.random.default_rng(seed + 100)
    zeros, rows = random.uniform(0, 7, count), []

    def bearing(a, b):
        return np.arctan2(*(true[b] - true[a])[:2])

    for a, b in np.r_[edges, edges[:, ::-1]].tolist():
        back = next(point for point in range(count) if point not in (a, b))
        sight = true[b] + (0, 0, 1.8) - true[a] - (0, 0, 1.5)
        zenith = np.arccos(sight[2] / np.linalg.norm(sight))
        values = (
            np.hypot(*sight[:2]),
            np.linalg.norm(sight),
            (bearing(a, b) - zeros[a]) % (2 * np.pi),
            (bearing(a, b) - bearing(a, back)) % (2 * np.pi),
            bearing(a, b) % (2 * np.pi),
            zenith if a < b else 2 * np.pi - zenith,
            true[b, 2] - true[a, 2],
            *(true[b] - true[a]),
            *true[a],
        )
        for kind in kinds:
            sigma, heights = 2e-5 if kind in ANGULAR else 0.002, (1.5, 1.8) if kind in (1, 5) else (0, 0)
            value = values[kind] + noise * random.normal(0, sigma)
            rows.append((kind, a, -1 if kind in COORDINATES else b, value, sigma, back if kind == 3 else -1, *heights))
    held = np.arange(count)[:, None] < fixed
    rough = true + random.normal(0, 0.05, true.shape) * ~held
    return Network(default_names(count), rough, Observations(*np.array(rows).T), held, **settings), true


def with_errors(network, errors):
    values = network.observations.value.copy()
    values[list(errors)] += list(errors.values())
    return replace(network, observations=replace(network.observations, value=values))
