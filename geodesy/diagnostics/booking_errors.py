"""Describe blunders in single observations, with the slip of the pen that would make just such an error.

In every function, `clean` is the solution that the blunders do not distort.
"""

import numpy as np

from geodesy.earth.positions import in_metres
from geodesy.estimation.gauss_newton import GaussNewtonSolution
from geodesy.model.kinds import ANGULAR, AXES_SEEN, COORDINATES, KINDS, LENGTHS, Kind
from geodesy.model.network import Network
from geodesy.model.observations import wrap_angle
from geodesy.quality.blunders.wording import MAX_NAMED, describe_error
from geodesy.quality.reliability import FITTING_RATIO
from normal.common.arrays import Floats, Ints
from normal.common.units import RADIANS

MATCH_SIGMAS = 5  # within which a corrected value must meet the one that the network gives
MIN_ERROR = 20  # times that tolerance; among smaller errors, some slip would often match by chance


def describe_blunders(network: Network, rows: Ints, errors: Floats, clean: GaussNewtonSolution) -> str:
    """Such as "a blunder: the distance from 'A' to 'P' is 9.000 m too large, as if typed with two digits swapped"."""
    parts = []
    for row, error in zip(rows[:MAX_NAMED].tolist(), errors.tolist(), strict=False):
        text = f"the {network.describe(row)} is {describe_error(network, row, error)}"
        slip = find_booking_error(network, row, error, clean)
        parts.append(f"{text}, {slip}" if slip else text)
    if len(rows) > MAX_NAMED:
        parts.append(f"and {len(rows) - MAX_NAMED} more")
    return ("a blunder: " if len(rows) == 1 else f"{len(rows)} blunders: ") + "; ".join(parts)


def find_booking_error(network: Network, row: int, error: float, clean: GaussNewtonSolution) -> str:
    """The slip that would make an observation too large by `error`, in words that start with "as if"; or ""."""
    observations = network.observations
    kind = Kind(observations.kind[row])
    tolerance = MATCH_SIGMAS * float(np.clip(clean.sigma0_ratio, 1, FITTING_RATIO) * observations.sigma[row])
    if not abs(error) > MIN_ERROR * tolerance:
        return ""

    def matching(corrected_values: Floats) -> Ints:
        """The indices of those values that equal the one which the rest of the network gives."""
        gaps = corrected_values - (observations.value[row] - error)
        return np.flatnonzero(np.abs(wrap_angle(gaps) if kind in ANGULAR else gaps) < tolerance)

    for text, corrected_values in _corrections(network, row).items():
        if len(matching(corrected_values)):
            return text
    if kind in COORDINATES or (network.curved and kind not in LENGTHS + ANGULAR):
        return ""
    targets = matching(_corrections_for_other_targets(network, row, clean))
    return f"as if its target were {network.points[targets[0]]!r}" if len(targets) == 1 else ""


def _corrections(network: Network, row: int) -> dict[str, Floats]:
    """For each slip, the values that the observation would have had without it."""
    observations = network.observations
    value = float(observations.value[row])
    corrections = {"as if typed with the decimal point slipped": value * 10.0 ** np.array([-3, -2, -1, 1, 2, 3])}
    if observations.kind[row] in ANGULAR:
        corrections["as if read in the other sense"] = np.array([-value])
        corrections["as if read in the other face"] = np.array([value + np.pi])
        corrections["as if typed with gon and degrees confused"] = value * np.array([360 / 400, 400 / 360])
    else:
        corrections["as if typed with the sign reversed"] = np.array([-value])
    unit = RADIANS.get(observations.units[row], 1.0) if observations.units else 1.0
    digits = f"{value / unit:.5f}"
    pairs = [i for i in range(len(digits) - 1) if digits[i : i + 2].isdigit()]
    swaps = [digits[:i] + digits[i + 1] + digits[i] + digits[i + 2 :] for i in pairs]
    corrections["as if typed with two digits swapped"] = unit * np.array(swaps, float)
    return corrections


def _corrections_for_other_targets(network: Network, row: int, clean: GaussNewtonSolution) -> Floats:
    """(points,) the value towards the named target, if the observation was really made to each other point."""
    observations = network.observations
    kind = Kind(observations.kind[row])
    places = in_metres(network, clean.coordinates)[:, AXES_SEEN[kind, : network.dim]]
    sights = (places - places[observations.start[row]])[:, None]
    formula = KINDS[Kind.AZIMUTH if kind == Kind.ANGLE else kind].formula  # an angle changes as its foresight does
    values = formula(sights, network.compass)[0]
    return np.asarray(observations.value[row] + values[observations.end[row]] - values)
