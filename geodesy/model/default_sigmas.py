"""The precision of each kind of observation, as an instrument's data sheet states it."""

from collections.abc import Container, Mapping, Sized

import numpy as np

from geodesy.model.observations import AZIMUTHS, LENGTHS, Kind
from normal.common.arrays import Bools, Floats, Ints
from normal.common.checks import as_readonly_array
from normal.common.errors import InputError

# The kinds that each setting serves.
SIGMAS = {
    "sigma_direction": (Kind.DIRECTION, Kind.ANGLE, *AZIMUTHS),
    "sigma_zenith": (Kind.ZENITH_ANGLE,),
    "sigma_distance": LENGTHS,
    "sigma_levelling": (Kind.HEIGHT_DIFF,),
}


def served(setting: str, given: Container[str]) -> tuple[Kind, ...]:
    """Data sheets give one figure for both circles, so that of directions stands in for that of zenith angles."""
    both = setting == "sigma_direction" and "sigma_zenith" not in given
    return SIGMAS[setting] + SIGMAS["sigma_zenith"] * both


def multiples(kind: Ints, lengths: Floats) -> Floats:
    """Of the stated sigma: an angle is the difference of two directions, and levelling is stated for one kilometre."""
    runs = np.where(lengths > 0, lengths, np.nan)
    return np.select([kind == Kind.ANGLE, kind == Kind.HEIGHT_DIFF], [np.sqrt(2), np.sqrt(runs / 1000)], 1.0)


def setting_for(kind: int) -> str:
    return next((name for name, kinds in SIGMAS.items() if kind in kinds), "")


def filled(
    stated: Mapping[str, object], kind: Ints, bare: Bools, sigmas: Floats, values: Floats, lengths: Floats
) -> Floats:
    """The sigmas, with the stated ones in the `bare` rows. That of distances may be (metres, ppm)."""
    for name, given in stated.items():
        twofold = name == "sigma_distance" and isinstance(given, Sized) and not isinstance(given, str)
        amount, ppm = (
            as_readonly_array(given, name, (2,), float) if twofold else (as_readonly_array(given, name, (), float), 0.0)
        )
        rows = bare & np.isin(kind, served(name, stated))
        own = amount * multiples(kind, lengths) + (1e-6 * ppm * np.abs(values) if ppm else 0.0)
        if np.isnan(own[rows]).any():
            raise InputError(f"{name} must be a number, and needs each row's {'value' if ppm else 'length'!r}")
        sigmas = np.where(rows, own, sigmas)
    return sigmas
