"""Standard deviations for observations that state none.

A user may give each kind's precision once, as an instrument's data sheet does, in settings such as `sigma_distance`.
A network without any sigmas has equal weights, unless it mixes angles and lengths, which cannot share a weight.
"""

from collections.abc import Container, Mapping, Sized

import numpy as np

from geodesy.model.kinds import ANGULAR, HEIGHT_DIFFERENCES, KINDS, LENGTHS, Kind
from geodesy.model.observations import Observations
from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import as_readonly_array
from normal.common.errors import InputError
from normal.common.units import RADIANS

# Those of an everyday total station. They stand in wherever a size is needed and the observations have no sigmas.
TYPICAL_LENGTH_SIGMA = 0.003  # metres
TYPICAL_SCALE_SIGMA = 2e-6
TYPICAL_ANGLE_SIGMA = 1e-3 * RADIANS["gon"]

# The kinds that each setting serves.
SIGMAS = {
    setting: tuple(kind for kind, spec in KINDS.items() if spec.sigma_setting == setting)
    for setting in ("sigma_direction", "sigma_zenith", "sigma_distance", "sigma_levelling")
}


def kinds_served(setting: str, stated_settings: Container[str]) -> tuple[Kind, ...]:
    """The kinds that get their sigma from a setting.

    Data sheets give one figure for both circles, so that of directions also serves zenith angles that have none.
    """
    if setting == "sigma_direction" and "sigma_zenith" not in stated_settings:
        return SIGMAS[setting] + SIGMAS["sigma_zenith"]
    return SIGMAS[setting]


def sigma_multiples(kind: Ints, levelled_lengths: Floats) -> Floats:
    """(observations,) each sigma over the stated one; NaN for a levelled line without a length in metres.

    An angle is the difference of two directions, and levelling is stated for one kilometre.
    """
    kilometres = np.where(levelled_lengths > 0, levelled_lengths, np.nan) / 1000
    return np.select([kind == Kind.ANGLE, np.isin(kind, HEIGHT_DIFFERENCES)], [np.sqrt(2), np.sqrt(kilometres)], 1.0)


def setting_for(kind: int) -> str:
    """The name of the setting that gives this kind a sigma, or ""."""
    return KINDS[Kind(kind)].sigma_setting or ""


def fill_sigmas(
    settings: Mapping[str, object], kind: Ints, missing: Bools, sigmas: Floats, values: Floats, levelled_lengths: Floats
) -> Floats:
    """The sigmas, with those of the settings in the `missing` rows. That of distances may be (metres, ppm)."""
    for name, stated in settings.items():
        if name == "sigma_distance" and isinstance(stated, Sized) and not isinstance(stated, str):
            constant, ppm = as_readonly_array(stated, name, (2,), float)
        else:
            constant = as_readonly_array(stated, name, (), float)
            ppm = 0.0
        rows = missing & np.isin(kind, kinds_served(name, settings))
        from_setting = constant * sigma_multiples(kind, levelled_lengths)
        if ppm:
            from_setting = from_setting + 1e-6 * ppm * np.abs(values)
        if np.isnan(from_setting[rows]).any():
            raise InputError(f"{name} must be a number, and needs each row's {'value' if ppm else 'length'!r}")
        sigmas = np.where(rows, from_setting, sigmas)
    return sigmas


def needs_typical_sigmas(observations: Observations) -> bool:
    """Whether there are no sigmas, and equal weights would set radians beside metres."""
    if observations.has_sigmas:
        return False
    angular = observations.of(*ANGULAR)
    return bool(angular.any() and not angular.all())


def typical_sigmas(observations: Observations) -> Floats:
    """(observations,) the sigmas of an everyday total station."""
    distances = np.nan_to_num(observations.value) * observations.of(*LENGTHS)
    of_lengths = TYPICAL_LENGTH_SIGMA + TYPICAL_SCALE_SIGMA * distances
    return np.where(observations.of(*ANGULAR), TYPICAL_ANGLE_SIGMA, of_lengths)
