"""Well-braced networks with one gross blunder, of the kinds that people make."""

from dataclasses import replace

import numpy as np

from geodesy import Kind
from geodesy.model.kinds import ANGULAR
from tests.support.simulated_surveys import Field, both_ways, nearest_pairs

SURVEYS = ("distance", "direction", "direction distance", "direction slope-distance zenith-angle", "height-diff")


def braced(seed, kinds):
    """The field, and its network with three fixed points; the others have rough coordinates in every other one."""
    random = np.random.default_rng(seed)
    side = random.integers(3, 5)
    places = 100.0 * np.stack(np.divmod(np.arange(side * 4), 4), axis=1) + random.uniform(-30, 30, (side * 4, 2))
    pairs = nearest_pairs(places, 6)
    if "height" in kinds or "zenith" in kinds:
        places = np.c_[places, random.uniform(0, 30, len(places))]
    field = Field(places, seed=seed).observe(kinds, both_ways(pairs) if "direction" in kinds else pairs)
    network = field.network([0, 3, len(places) - 1])
    table = replace(network.observations, units=np.where(network.observations.of(*ANGULAR), "gon", ""))
    rough = places + random.normal(0, 10.0 ** random.uniform(-2, 0), places.shape)
    coordinates = np.where(network.fixed, places, rough if seed // 5 % 2 else np.nan)
    return field, replace(network, coordinates=coordinates, observations=table)


def blundered(seed):
    """The field, the network, the wrong row and the kind of slip."""
    field, network = braced(seed, SURVEYS[seed % 5])
    random, table = np.random.default_rng(seed + 10**6), network.observations
    while True:
        row, slip = random.integers(len(table)), random.choice(["decimal", "digits", "point", "face", "unit"])
        angular, value, end = table.kind[row] in ANGULAR, table.value.copy(), table.end.copy()
        size = np.pi / 200 if angular else 1.0
        if slip == "decimal":
            value[row] *= random.choice([0.1, 10])
        elif slip == "digits":
            text = f"{value[row] / size:.2f}"
            at = random.integers(len(text) - 1)
            if not text[at : at + 2].isdigit():
                continue
            value[row] += size * (float(text[:at] + text[at + 1] + text[at] + text[at + 2 :]) - float(text))
        elif slip == "point":
            end[row] = random.choice(np.setdiff1d(np.arange(len(network.points)), [table.start[row], end[row]]))
        elif slip == "face" and table.kind[row] == Kind.DIRECTION:
            value[row] = (value[row] + np.pi) % (2 * np.pi)
        elif slip == "unit" and angular:
            value[row] *= 0.9
        if end[row] != table.end[row] or abs(value[row] - table.value[row]) > 30 * table.sigma[row]:
            return field, replace(network, observations=replace(table, value=value, end=end)), int(row), slip
