"""The values and sigmas of a table of observations, in metres and radians."""

import re

import numpy as np

from geodesy.model.observations import ALONG_AXES, ANGULAR, BY_GNSS, LENGTHS
from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import Names, pick
from trussnet.formats.common import units
from trussnet.formats.common.numerals import parse_sexagesimal
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.lengths import mention

# Units go by their index here; 0 is none.
_UNITS = ("", *units.METRES, *units.ANGLE_UNITS)
_SIZES = np.array([np.nan, *units.METRES.values(), *units.ANGLE_UNITS.values()])
_IS_ANGLE = np.array([name in units.ANGLE_UNITS for name in _UNITS])
_DMS = _UNITS.index("dms")
_FAMILIES = dict.fromkeys(units.ANGLE_UNITS, "deg") | {name: "rad" for name in units.ANGLE_UNITS if "rad" in name}
_FAMILIES |= {"gon": "gon", "mgon": "gon", "cc": "gon", "dms": "dms"}
_WRITTEN = tuple(_FAMILIES.get(name, "") for name in _UNITS)
ALWAYS_METRIC = BY_GNSS  # as receivers give them, also for a job in feet


class Measures:
    """A cell's own unit comes first, then the unit column's, then the header's, then the setting `length_unit`."""

    def __init__(
        self, table: Table, kind: Ints, value: str = "value", sigma: str = "sigma", stating: str = "unit"
    ) -> None:
        self.table = table
        self._sigmas = sigma
        self.angular: Bools = np.isin(kind, ANGULAR)
        amounts = table.plain(value)
        own = np.zeros(len(table), np.intp)
        if amounts is None:
            found, codes = table.parse_distinct(value, table.texts(value), self._value, (np.nan, 0))
            amounts = np.array(found)[codes, 0]
            own = np.array(found)[codes, 1].astype(np.intp)
        stated = np.zeros(len(table), np.intp)
        if stating in table:
            named, codes = table.parse_distinct(stating, table.cells(stating), _unit, 0)
            stated = np.array(named)[codes]
        table.flag(
            (own > 0) & (stated > 0) & (_SIZES[own] != _SIZES[stated]),
            lambda i: f"the value is in {_UNITS[own[i]]}, but unit is {_UNITS[stated[i]]}; correct one",
        )
        unit = np.where(own, own, np.where(stated, stated, self._header_unit(value)))
        known = table.context.length_units
        self.bare: Bools = (unit == 0) & ~self.angular  # the lengths that name no unit
        self.unit: Ints = np.where(self.bare, _UNITS.index(known.default), unit)
        given = ~np.isnan(amounts)
        self._assumed = self.bare & ~np.isin(kind, ALWAYS_METRIC)
        self._value_assumed = self._assumed & given & (amounts != 0) & ~(np.isin(kind, ALONG_AXES) & known.has_crs)
        self._record(value, unit, given, self._value_assumed, np.isin(kind, LENGTHS))
        if known.default != "m" and (self.bare & given & ~self._assumed).any():
            text = f"GNSS measurements that name no unit were taken in {known.default}, as length_unit has it"
            table.warn("gnss-unit-assumed", f"{text}; if they are a receiver's metres, write [m] behind the header")
            table.context.note("gnss-unit-assumed", f"{text}.")
        self._check_header(value, (unit == 0) & given & ~self.angular)
        self._check_fit(value, self.unit)
        table.flag(
            given & (self.unit == 0), "the angle has no unit; give gon or deg as unit, or in the header, as [gon]"
        )
        table.flag(
            given & (self.unit == _DMS) & (own != _DMS) & (amounts != 0),
            "the unit is dms, but the value is a plain number; write it as 57-32-28.4",
        )
        self.sizes: Floats = _SIZES[self.unit]
        self.values: Floats = amounts * self.sizes

    def angle_units(self) -> Names:
        return pick(_WRITTEN, self.unit) if self.angular.any() else ()

    def sigmas(self, sigma0: float) -> tuple[Floats, Floats, Floats]:
        """The constant part; the parts per million of a length; and the metres across the sight of an angle."""
        table = self.table
        column = self._sigmas
        amounts = table.plain(column)
        own = np.zeros(len(table), np.intp)
        ppm = across = np.zeros(len(table))
        if amounts is None:
            found, codes = table.parse_distinct(column, table.texts(column), self._sigma, (1.0, 0, 0.0, 0.0))
            amounts, own, ppm, across = np.array(found)[codes].T
            own = own.astype(np.intp)
        unit = np.where(own, own, self._header_unit(column))
        bare = (unit == 0) & ~np.isnan(amounts)
        # A bare sigma follows its value, so it is assumed by itself only where that was not.
        assumed = bare & self._assumed & ~self._value_assumed.any()
        self._record(column, unit, ~np.isnan(amounts), assumed, np.zeros(len(table), bool))
        self._check_header(column, bare)
        self._check_fit(column, unit)
        for row in np.flatnonzero(bare & (self.unit == _DMS) & (amounts >= 0.1))[:1].tolist():
            table.context.warn(
                "sigma-in-degrees", table.place(row), 'a sigma without a unit is in degrees here; write 2" for seconds'
            )
        sigmas = amounts * _SIZES[np.where(unit, unit, self.unit)]
        table.flag((ppm > 0) & self.angular, "ppm needs a length, but this is an angle")
        sigmas = np.where(self.angular, sigmas, sigmas + across)
        across = np.where(self.angular, across, 0.0)
        if "weight" in table:
            weights = table.numbers("weight")
            weighted = ~np.isnan(weights)
            table.flag(weighted & ~np.isnan(amounts), "give a sigma or a weight, not both")
            table.flag(weights <= 0, lambda i: f"weight is {weights[i]:g}, but must be above zero")
            if table.unit("weight"):
                table.error("a weight goes with the value's unit; remove its own")
            sigmas = np.where(weighted, sigma0 / np.sqrt(weights) * _SIZES[self.unit], sigmas)
            bare |= weighted
        table.flag(
            bare & (self.unit == 0) & np.isnan(self.values), "the angle's sigma has no unit; give gon or deg as unit"
        )
        return sigmas, np.where(self.angular, 0.0, ppm), across

    def _record(self, column: str, unit: Ints, given: Bools, assumed: Bools, distances: Bools) -> None:
        """Tell the reading which units of length the column names, and whether it has bare lengths."""
        known = self.table.context.length_units
        where = mention(self.table, column)
        named = given & (unit > 0) & ~_IS_ANGLE[unit]
        for code in np.flatnonzero(np.bincount(unit[named])).tolist():
            known.record_unit(_UNITS[code], where, bool((distances & named & (unit == code)).any()))
        if assumed.any():
            known.record_bare(where)
        if (assumed & distances).any():
            known.bare_distances.add(where.place)

    def _header_unit(self, column: str) -> Ints:
        """For each row, the unit of its sort in a header such as `sigma [mm]` or `sigma [mm, cc]`."""
        of_sort = [0, 0]
        for text in re.split(r"[,;/|]| or ", self.table.unit(column)):
            try:
                if code := _unit(text):
                    of_sort[int(_IS_ANGLE[code])] = code
            except ValueError as error:
                self.table.stop(f"the unit in {quote_cell(self.table.headers[column])} {error}")
        return np.where(self.angular, of_sort[1], of_sort[0])

    def _check_header(self, column: str, bare: Bools) -> None:
        self.table.flag(
            bare & bool(self.table.unit(column)),
            lambda i: (
                f"the unit in {quote_cell(self.table.headers[column])} does not fit this kind; "
                "correct the kind, or write the unit in the cell, as in '10 cc' or '2 mm'"
            ),
        )

    def _check_fit(self, column: str, unit: Ints) -> None:
        self.table.flag(
            (unit > 0) & (_IS_ANGLE[unit] != self.angular),
            lambda i: (
                f"{column} is in {_UNITS[unit[i]]}, but the observation is "
                f"{'an angle' if self.angular[i] else 'a length'}; correct the unit or the kind"
            ),
        )

    def _value(self, cell: str) -> tuple[float, int]:
        degrees = parse_sexagesimal(cell)
        amount, unit = measure(self.table, cell) if degrees is None else (degrees, "dms")
        return amount, _UNITS.index(unit)

    def _sigma(self, cell: str) -> tuple[float, int, float, float]:
        amount, unit, ppm, length = sigma_terms(self.table, cell)
        return amount, _UNITS.index(unit), ppm, length


def split_measure(cell: str) -> tuple[str, str]:
    """The text of the number, and its unit or ""."""
    found = re.match(r"(.*[\d.])(\D*)\Z", cell, re.DOTALL) if len(cell) <= 100 else None
    return (found[1], _UNITS[_unit(found[2])]) if found else (cell, "")


def measure(table: Table, cell: str) -> tuple[float, str]:
    """A number and its unit, or ""."""
    number, unit = split_measure(cell)
    return table.number(number), unit


def sigma_terms(table: Table, cell: str) -> tuple[float, str, float, float]:
    """The constant part, its unit, the parts per million, and a further length in metres."""
    parts = [part.strip() for part in re.split(r"(?<=[^eE\s])\s*\+", cell[:200].removeprefix("±").strip("()"))]
    ppm = table.number(parts.pop()[:-3]) if parts[-1].lower().endswith("ppm") else 0.0
    terms = sorted((measure(table, part) for part in parts), key=lambda term: term[1] not in units.ANGLE_UNITS)
    (amount, unit), (length, its_unit) = [*terms, (0.0, "m"), (0.0, "m")][:2]
    if len(terms) > 2 or its_unit not in units.METRES or ("+" in cell and not min(amount, length, ppm) >= 0):
        raise ValueError("must read like '2 mm + 2 ppm' or '10 cc + 1 mm'")
    if not ppm >= 0:
        raise ValueError("must not be negative")
    return amount, unit, ppm, length * units.METRES[its_unit]


def _unit(text: str) -> int:
    name = units.survey_unit(text)
    if name not in _UNITS:
        raise ValueError(f"names no known unit; use one of {', '.join(_UNITS[1:])}")
    return _UNITS.index(name)
