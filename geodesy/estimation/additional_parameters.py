"""Errors that many observations share, as further unknowns: the distances' scale and offset, and refraction."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geodesy.model.network import Network
from geodesy.model.observations import LENGTHS, Kind
from normal.common.arrays import Floats
from normal.common.checks import require_type, rows_of
from normal.common.names import Names
from normal.factor import Factor

RADIUS = 6.371e6  # for refraction on a flat earth


class Effect(NamedTuple):
    kinds: tuple[Kind, ...]
    useless: float  # a standard deviation beyond which the network says nothing of it
    remedy: str


EFFECTS = {
    "scale": Effect(LENGTHS, 1e-2, "it needs distances, and a scale of its own from fixed points or baselines"),
    "offset": Effect(LENGTHS, 1.0, "it needs redundant distances of unequal lengths, such as a line and its parts"),
    "refraction": Effect(
        (Kind.ZENITH_ANGLE,), 50.0, "it needs long zenith angles, reciprocal or between known heights"
    ),
}


@dataclass(frozen=True)
class Parameter:
    """All NaN where the network cannot tell."""

    value: float
    sigma: float
    statistic: float  # how many sigmas it lies from what would have been assumed
    significant: bool


def named(estimate: str | Iterable[str]) -> Names:
    """In the order of EFFECTS."""
    estimate = estimate.replace(",", " ").split() if isinstance(estimate, str) else estimate
    require_type(estimate, Iterable, "estimate", "names such as ['scale', 'offset']")
    rows = rows_of(estimate, tuple(EFFECTS), f"parameter (of {', '.join(EFFECTS)})")
    return tuple(name for row, name in enumerate(EFFECTS) if row in rows)


def slopes(name: str, network: Network, values: Floats, lengths: Floats) -> Floats:
    """The derivatives of observations with these true values and lengths of sight; zenith angles in the first face."""
    if name == "refraction":
        radius = network.radius or (network.system.a if network.crs else RADIUS)
        return -lengths / (2 * radius)
    return values if name == "scale" else np.ones(len(values))


def determinable(factor: Factor, columns: Floats, names: Names, sigma0: float) -> tuple[Names, Names]:
    """Those that can be added to a solved network without a defect, and those of them that mean what they say.

    `columns` (rows, names) are the derivatives. What the coordinates cannot absorb of them is all that tells.
    """
    left = factor.adjust(columns)[1] * [EFFECTS[name].useless for name in names] / sigma0
    information = left.T @ (factor.weights @ left)

    def alone(one: int, others: list[int]) -> bool:
        shared = information[one, others]
        taken = shared @ np.linalg.lstsq(information[np.ix_(others, others)], shared, 1e-12)[0] if others else 0.0
        return bool(information[one, one] - taken > 1 + 1e-10 * information[one, one])

    kept: list[int] = []
    for one in range(len(names)):
        kept += [one] * alone(one, kept)
    seen = [one for one in range(len(names)) if alone(one, [])]
    told = [one for one in kept if alone(one, [other for other in seen if other != one])]
    return tuple(names[one] for one in kept), tuple(names[one] for one in told)
