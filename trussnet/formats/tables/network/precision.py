"""Sigmas that the settings state for a whole kind of observation, as on an instrument's data sheet.

`settings` has each such value parsed here, and `reader` has it filled into the rows that give no sigma of their own.

A number is *bare* if it names no unit. `ppm` is the part of a sigma that grows with the length, `across` the metres
across the sight in the sigma of an angle, and `runs` are the lengths of levelled lines.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geodesy.model import default_sigmas as data_sheet
from geodesy.model.kinds import ANGULAR, Kind
from normal.common.arrays import Floats, Ints
from trussnet.formats.common import units
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.length_units import LengthUnits, Mention
from trussnet.formats.common.places import Place
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.network.measures import sigma_terms

SETTINGS = (*data_sheet.SIGMAS, "centring")
SYNONYMS = {"sigmahz": "sigma_direction", "sigmav": "sigma_zenith", "sigmazenithangle": "sigma_zenith"}
SYNONYMS |= {"sigmasd": "sigma_distance", "sigmaleveling": "sigma_levelling", "centering": "centring"}
# A bare sigma of this size would be metres or degrees, but is surely meant as millimetres or seconds.
_DOUBTFUL = 0.1


_SHORT_LINE = 10  # metres; if every levelled line is shorter, the lengths are probably kilometres
_EXAMPLES = {"sigma_distance": "'2 mm + 2 ppm'"} | dict.fromkeys(
    ("sigma_direction", "sigma_zenith"), "'3 cc' or '1 arcsec'"
)


class StatedSigma(NamedTuple):
    """A sigma as a setting states it, such as `2 mm + 2 ppm` or `3 cc + 1 mm`."""

    amount: float  # the constant part, as typed
    size: float  # of its unit, in metres or radians; NaN for an angle in the unit of each value
    ppm: float
    length: float  # a further length in metres; for an angle, it counts across the sight


def parse_stated_sigma(table: Table, name: str, text: str, where: Mention) -> StatedSigma:
    """The value of the setting `name`, or ValueError with the reason. `where` names the setting in later messages."""
    if name == "sigma_levelling":  # drop the "/√km" of "1 mm/√km"
        text = re.sub(r"(?i)\s*(/|per|[·*x×])?\s*(√|sqrt|root)?\s*\(?km\)?$", "", text)
    amount, unit, ppm, length = sigma_terms(table, text)
    record = table.context.length_units
    angular = name in ("sigma_direction", "sigma_zenith")
    example = _EXAMPLES.get(name, "'1 mm'")
    has_wrong_unit = unit and angular != (unit in units.ANGLE_UNITS)
    if has_wrong_unit or (ppm and (angular or name == "centring")):
        raise ValueError(f"is not {'an angle' if angular else 'a length'}; write it as {example}")
    if not unit and amount * (1 if angular else record.default_size) >= _DOUBTFUL:
        raise ValueError(f"needs a unit; write it as {example}")
    may_be_zero = ppm or length or name == "centring"
    if not (amount >= 0 if may_be_zero else amount > 0):
        raise ValueError("must be above zero")
    size = units.ANGLE_UNITS.get(unit, np.nan) if angular else _size_of_length(record, amount, unit, where)
    return StatedSigma(amount=amount, size=size, ppm=ppm, length=length)


def _size_of_length(record: LengthUnits, amount: float, unit: str, where: Mention) -> float:
    """The metres in a setting's unit, which is recorded; or in the unit of bare lengths, if it names none."""
    if unit:
        record.record_unit(unit, where, sets_scale=False)
    elif amount:
        record.record_bare(where)
    return units.METRES[unit or record.default]


def fill_in_sigmas(
    settings: Mapping[str, StatedSigma], kind: Ints, rows: Mapping[str, Floats], place: Place, context: ReadContext
) -> None:
    """Give each observation without a sigma that of its kind's setting.

    `rows` holds the arrays of all observations, by their names in `ObservationRows`; its sigma, ppm and across are
    changed in place.
    """
    for name, setting in settings.items():
        lacking = np.isnan(rows["sigma"]) & np.isin(kind, data_sheet.kinds_served(name, settings))
        angular = np.isin(kind, ANGULAR)
        multiples = data_sheet.sigma_multiples(kind, rows["runs"])
        sizes = rows["sizes"] if np.isnan(setting.size) else setting.size
        context.flag(lacking & np.isnan(multiples), place, f"{name} needs the length of the line; give it as 'length'")
        context.flag(lacking & np.isnan(sizes), place, f"{name} has no unit, and nor has this angle; give one")
        constant = setting.amount * sizes + np.where(angular, 0.0, setting.length)
        sigmas = np.nan_to_num(constant * multiples, nan=1.0)  # 1 is a placeholder in the rows refused above
        rows["sigma"][lacking] = sigmas[lacking]
        rows["ppm"][lacking] = setting.ppm
        rows["across"][lacking & angular] = setting.length
        if name == "sigma_direction" and (kind[lacking] == Kind.ZENITH_ANGLE).any():
            context.note("zenith-sigma-assumed", "There is no sigma_zenith, so zenith angles took sigma_direction.")
        if name == "sigma_levelling" and lacking.any() and rows["runs"][lacking].max() < _SHORT_LINE:
            text = (
                f"all levelled lines are shorter than {_SHORT_LINE} m; "
                "if they are in kilometres, call the column 'length [km]'"
            )
            context.warn("short-levelling-lines", place(int(lacking.argmax())), text)
