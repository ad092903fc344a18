"""Systematic errors as further unknowns: the scale and the offset of the distances, and the refraction.

`adjust(estimate=...)` names them. They are added to the equations only as far as the network determines them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geodesy.model.kinds import LENGTHS, Kind
from geodesy.model.network import Network
from normal.common.arrays import Floats
from normal.common.checks import require_type, rows_of
from normal.common.names import Names
from normal.factor import Factor

EARTH_RADIUS = 6.371e6  # metres, for a network that names no earth


class ParameterSpec(NamedTuple):
    """What defines one additional parameter."""

    kinds: tuple[Kind, ...]  # the observations that depend on it
    useless_sigma: float  # a standard deviation beyond which an estimate of it says nothing
    requirement: str  # what a network must have to determine it


PARAMETERS = {
    "scale": ParameterSpec(LENGTHS, 1e-2, "it needs distances, and a scale of its own from fixed points or baselines"),
    "offset": ParameterSpec(
        LENGTHS, 1.0, "it needs redundant distances of unequal lengths, such as a line and its parts"
    ),
    "refraction": ParameterSpec(
        (Kind.ZENITH_ANGLE,), 50.0, "it needs long zenith angles, reciprocal or between known heights"
    ),
}


@dataclass(frozen=True)
class Parameter:
    """The estimate of one additional parameter. The numbers are NaN if the network does not determine it."""

    value: float
    sigma: float
    statistic: float  # how many sigmas it lies from the value that would have been assumed
    significant: bool


class ParameterChoice(NamedTuple):
    """Which of the requested parameters a network can carry.

    Of two that the network cannot separate, the first is an unknown and absorbs both, but neither is estimable.
    """

    unknowns: Names = ()  # those that can be added without a rank defect
    estimable: Names = ()  # those of them whose estimate means what its name says


def parse_parameters(estimate: str | Iterable[str]) -> Names:
    """The names that the user gave, as a list or in one text, in the order of `PARAMETERS`."""
    names = estimate.replace(",", " ").split() if isinstance(estimate, str) else estimate
    require_type(names, Iterable, "estimate", "names such as ['scale', 'offset']")
    rows = rows_of(names, tuple(PARAMETERS), f"parameter (of {', '.join(PARAMETERS)})")
    return tuple(name for row, name in enumerate(PARAMETERS) if row in rows)


def parameter_derivatives(name: str, network: Network, values: Floats, sight_lengths: Floats) -> Floats:
    """The derivatives by a parameter of observations with these values; zenith angles count in the first face."""
    if name == "scale":
        return values
    if name == "offset":
        return np.ones(len(values))
    radius = network.radius or (network.system.a if network.crs else EARTH_RADIUS)
    return -sight_lengths / (2 * radius)


def choose_parameters(factor: Factor, derivatives: Floats, names: Names, sigma0: float) -> ParameterChoice:
    """Test the parameters on a network that was solved without them. `derivatives` is (observations, names).

    A parameter is determined by that part of its derivatives which the coordinates cannot absorb.
    """
    useless_sigmas = [PARAMETERS[name].useless_sigma for name in names]
    unabsorbed = factor.adjust(derivatives)[1] * useless_sigmas / sigma0
    normals = unabsorbed.T @ (factor.weights @ unabsorbed)  # an entry of 1 means just the useless sigma

    def is_determined(parameter: int, beside: list[int]) -> bool:
        """Whether its sigma is of some use once the parameters `beside` it are estimated too."""
        own, shared = normals[parameter, parameter], normals[parameter, beside]
        lost = shared @ np.linalg.lstsq(normals[np.ix_(beside, beside)], shared, 1e-12)[0] if beside else 0.0
        return bool(own - lost > 1 + 1e-10 * own)  # the second term is for rounding

    unknowns: list[int] = []
    for parameter in range(len(names)):
        if is_determined(parameter, unknowns):
            unknowns.append(parameter)
    visible = [parameter for parameter in range(len(names)) if is_determined(parameter, [])]
    estimable = [one for one in unknowns if is_determined(one, [other for other in visible if other != one])]
    return ParameterChoice(tuple(names[one] for one in unknowns), tuple(names[one] for one in estimable))
