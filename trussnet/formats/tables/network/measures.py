"""Read a column of observed values and its column of sigmas, in metres and radians.

One column may mix lengths and angles, each in its own unit. A cell's own unit comes first, then that in the column
`unit`, then the header's, and for a length at last the setting `length_unit`. A sigma without a unit has that of its
value. To work on whole columns, a unit is given by its *code*: its index in _UNITS, with 0 for none.

A length is *bare* if it names no unit. A bare length is *in doubt* if it might not be in metres; it is then recorded in
the context, and `bare_lengths` judges it when all tables are read.
"""

import re

import numpy as np

from geodesy.model.kinds import ALONG_AXES, ANGULAR, BY_GNSS, LENGTHS
from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import Names, pick
from trussnet.formats.common import units
from trussnet.formats.common.numerals import parse_sexagesimal
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.lengths import mention

_UNITS = ("", *units.METRES, *units.ANGLE_UNITS)
_SIZES = np.array([np.nan, *units.METRES.values(), *units.ANGLE_UNITS.values()])  # by code, in metres or radians
_IS_ANGLE = np.array([name in units.ANGLE_UNITS for name in _UNITS])
_DMS = _UNITS.index("dms")
# By angular unit: the unit in which results are reported for it.
_FAMILIES = dict.fromkeys(units.ANGLE_UNITS, "deg") | {name: "rad" for name in units.ANGLE_UNITS if "rad" in name}
_FAMILIES |= {"gon": "gon", "mgon": "gon", "cc": "gon", "dms": "dms"}
_REPORTED = tuple(_FAMILIES.get(name, "") for name in _UNITS)
ALWAYS_METRIC = BY_GNSS  # as receivers give them, also for a job in feet
_LARGEST_SIGMA_IN_DEGREES = 0.1  # a larger bare sigma beside degrees, minutes and seconds was probably meant in seconds


class Measures:
    """The values of one column, and on request their sigmas. Every array has one entry for each row."""

    def __init__(
        self, table: Table, kind: Ints, value: str = "value", sigma: str = "sigma", stating: str = "unit"
    ) -> None:
        """`value`, `sigma` and `stating` name the columns of the values, their sigmas and their units."""
        self.table = table
        self._sigma_column = sigma
        self.angular: Bools = np.isin(kind, ANGULAR)
        amounts, cell_units = self._read_values(value)
        named_units = self._named_units(value, stating, cell_units)
        record = table.context.length_units
        self.bare: Bools = (named_units == 0) & ~self.angular  # the lengths that name no unit
        self.unit: Ints = np.where(self.bare, _UNITS.index(record.default), named_units)
        has_value = ~np.isnan(amounts)
        # A bare length is in doubt unless it comes from GNSS. Its value is not in doubt either if that is zero, or
        # counts in the units of a crs, but its sigma still may be.
        self._in_doubt = self.bare & ~np.isin(kind, ALWAYS_METRIC)
        in_crs_units = np.isin(kind, ALONG_AXES) & record.has_crs
        self._value_in_doubt = self._in_doubt & has_value & (amounts != 0) & ~in_crs_units
        self._record(value, named_units, has_value, self._value_in_doubt, np.isin(kind, LENGTHS))
        if record.default != "m" and (self.bare & has_value & ~self._in_doubt).any():
            text = f"GNSS measurements that name no unit were taken in {record.default}, as length_unit has it"
            table.warn("gnss-unit-assumed", f"{text}; if they are a receiver's metres, write [m] behind the header")
            table.context.note("gnss-unit-assumed", f"{text}.")
        self._check_header(value, self.bare & has_value)
        self._check_fit(value, self.unit)
        table.flag(
            has_value & (self.unit == 0), "the angle has no unit; give gon or deg as unit, or in the header, as [gon]"
        )
        table.flag(
            has_value & (self.unit == _DMS) & (cell_units != _DMS) & (amounts != 0),
            "the unit is dms, but the value is a plain number; write it as 57-32-28.4",
        )
        self.sizes: Floats = _SIZES[self.unit]  # of each value's unit, in metres or radians
        self.values: Floats = amounts * self.sizes

    def _read_values(self, column: str) -> tuple[Floats, Ints]:
        """The number in each cell, and the code of the unit that the cell names."""
        amounts = self.table.plain(column)
        if amounts is not None:
            return amounts, np.zeros(len(self.table), np.intp)
        parsed, indices = self.table.parse_distinct(column, self.table.texts(column), self._parse_value, (np.nan, 0))
        amounts, codes = np.array(parsed)[indices].T
        return amounts, codes.astype(np.intp)

    def _named_units(self, column: str, stating: str, cell_units: Ints) -> Ints:
        """The code of each value's unit: from its cell, or else from the column `stating`, or else from the header."""
        table = self.table
        row_units = np.zeros(len(table), np.intp)
        if stating in table:
            codes, indices = table.parse_distinct(stating, table.cells(stating), _unit_code, 0)
            row_units = np.array(codes)[indices]
        table.flag(
            (cell_units > 0) & (row_units > 0) & (_SIZES[cell_units] != _SIZES[row_units]),
            lambda i: f"the value is in {_UNITS[cell_units[i]]}, but unit is {_UNITS[row_units[i]]}; correct one",
        )
        return np.select([cell_units > 0, row_units > 0], [cell_units, row_units], self._header_unit(column))

    def angle_units(self) -> Names:
        """The unit in which each angle is to be reported, and "" for a length; nothing if there are no angles."""
        return pick(_REPORTED, self.unit) if self.angular.any() else ()

    def sigmas(self, sigma0: float) -> tuple[Floats, Floats, Floats]:
        """The three parts of each sigma: the constant one, parts per million of a length, and metres across a sight.

        The last is the millimetre of an angle's `3 cc + 1 mm`. A weight p stands for the sigma `sigma0` / √p.
        """
        table = self.table
        column = self._sigma_column
        amounts, cell_units, ppm, across = self._read_sigmas()
        units = np.where(cell_units, cell_units, self._header_unit(column))
        has_sigma = ~np.isnan(amounts)
        bare = (units == 0) & has_sigma
        # A bare sigma has the unit of its value, so it is recorded only if the column of values was not.
        in_doubt = bare & self._in_doubt & ~self._value_in_doubt.any()
        self._record(column, units, has_sigma, in_doubt, distances=np.zeros(len(table), bool))
        self._check_header(column, bare)
        self._check_fit(column, units)
        too_large = bare & (self.unit == _DMS) & (amounts >= _LARGEST_SIGMA_IN_DEGREES)
        if too_large.any():
            text = 'a sigma without a unit is in degrees here; write 2" for seconds'
            table.context.warn("sigma-in-degrees", table.place(int(too_large.argmax())), text)
        table.flag((ppm > 0) & self.angular, "ppm needs a length, but this is an angle")
        sigmas = amounts * _SIZES[np.where(units, units, self.unit)] + np.where(self.angular, 0.0, across)
        if "weight" in table:
            weights = self._read_weights(has_sigma)
            sigmas = np.where(np.isnan(weights), sigmas, sigma0 / np.sqrt(weights) * self.sizes)
            bare |= ~np.isnan(weights)
        text = "the angle's sigma has no unit; give gon or deg as unit"
        table.flag(bare & (self.unit == 0) & np.isnan(self.values), text)
        return sigmas, np.where(self.angular, 0.0, ppm), np.where(self.angular, across, 0.0)

    def _read_sigmas(self) -> tuple[Floats, Ints, Floats, Floats]:
        """The constant part in each cell, the code of its unit, the parts per million, and a
        further length in metres.
        """
        table = self.table
        column = self._sigma_column
        amounts = table.plain(column)
        if amounts is not None:
            return amounts, np.zeros(len(table), np.intp), np.zeros(len(table)), np.zeros(len(table))
        parsed, indices = table.parse_distinct(
            column, table.texts(column), self._parse_sigma, stand_in=(1.0, 0, 0.0, 0.0)
        )
        amounts, codes, ppm, across = np.array(parsed)[indices].T
        return amounts, codes.astype(np.intp), ppm, across

    def _read_weights(self, has_sigma: Bools) -> Floats:
        """The column of weights; NaN for an empty cell."""
        table = self.table
        weights = table.numbers("weight")
        table.flag(~np.isnan(weights) & has_sigma, "give a sigma or a weight, not both")
        table.flag(weights <= 0, lambda i: f"weight is {weights[i]:g}, but must be above zero")
        if table.unit("weight"):
            table.error("a weight goes with the value's unit; remove its own")
        return weights

    def _record(self, column: str, unit: Ints, is_filled: Bools, in_doubt: Bools, distances: Bools) -> None:
        """Record in the context which units of length a column names, and whether it has bare lengths that are
        `in_doubt`.
        """
        record = self.table.context.length_units
        where = mention(self.table, column)
        named = is_filled & (unit > 0) & ~_IS_ANGLE[unit]
        for code in np.flatnonzero(np.bincount(unit[named])).tolist():
            record.record_unit(_UNITS[code], where, bool((distances & named & (unit == code)).any()))
        if in_doubt.any():
            record.record_bare(where)
        if (in_doubt & distances).any():
            record.bare_distances.add(where.place)

    def _header_unit(self, column: str) -> Ints:
        """For each row, the code of the length or the angle in a header such as `sigma [mm]` or `sigma [mm, cc]`."""
        by_sort = [0, 0]  # the codes for lengths and for angles
        for text in re.split(r"[,;/|]| or ", self.table.unit(column)):
            try:
                if code := _unit_code(text):
                    by_sort[int(_IS_ANGLE[code])] = code
            except ValueError as error:
                self.table.stop(f"the unit in {quote_cell(self.table.headers[column])} {error}")
        return np.where(self.angular, by_sort[1], by_sort[0])

    def _check_header(self, column: str, bare: Bools) -> None:
        """Refuse the `bare` rows under a header that names a unit, since that unit is then of the other sort."""
        self.table.flag(
            bare & bool(self.table.unit(column)),
            lambda i: (
                f"the unit in {quote_cell(self.table.headers[column])} does not fit this kind; "
                "correct the kind, or write the unit in the cell, as in '10 cc' or '2 mm'"
            ),
        )

    def _check_fit(self, column: str, unit: Ints) -> None:
        """Refuse a length in a unit of angles, and an angle in a unit of length."""
        self.table.flag(
            (unit > 0) & (_IS_ANGLE[unit] != self.angular),
            lambda i: (
                f"{column} is in {_UNITS[unit[i]]}, but the observation is "
                f"{'an angle' if self.angular[i] else 'a length'}; correct the unit or the kind"
            ),
        )

    def _parse_value(self, cell: str) -> tuple[float, int]:
        """The number in a cell, and the code of its unit."""
        degrees = parse_sexagesimal(cell)
        amount, unit = parse_measure(self.table, cell) if degrees is None else (degrees, "dms")
        return amount, _UNITS.index(unit)

    def _parse_sigma(self, cell: str) -> tuple[float, int, float, float]:
        """As `sigma_terms`, with the unit as its code."""
        amount, unit, ppm, length = sigma_terms(self.table, cell)
        return amount, _UNITS.index(unit), ppm, length


def split_measure(cell: str) -> tuple[str, str]:
    """Split a cell into the text of its number and its unit, or "". ValueError for an unknown unit."""
    match = re.match(r"(.*[\d.])(\D*)\Z", cell, re.DOTALL) if len(cell) <= 100 else None
    return (match[1], _UNITS[_unit_code(match[2])]) if match else (cell, "")


def parse_measure(table: Table, cell: str) -> tuple[float, str]:
    """The number in a cell, by the table's decimal mark, and its unit or "". Else ValueError."""
    number, unit = split_measure(cell)
    return table.number(number), unit


def sigma_terms(table: Table, cell: str) -> tuple[float, str, float, float]:
    """Parse a sigma such as `2 mm + 2 ppm` or `10 cc + 1 mm`, or raise ValueError.

    Returns the constant part, its unit, the parts per million, and a further length in metres.
    """
    # Split at each + that is not the sign of an exponent.
    parts = [part.strip() for part in re.split(r"(?<=[^eE\s])\s*\+", cell[:200].removeprefix("±").strip("()"))]
    ppm = table.number(parts.pop()[:-3]) if parts[-1].lower().endswith("ppm") else 0.0
    # An angle comes first, and a missing term counts as 0 m.
    terms = sorted((parse_measure(table, part) for part in parts), key=lambda term: term[1] not in units.ANGLE_UNITS)
    (amount, unit), (length, length_unit) = [*terms, (0.0, "m"), (0.0, "m")][:2]
    if len(terms) > 2 or length_unit not in units.METRES or ("+" in cell and not min(amount, length, ppm) >= 0):
        raise ValueError("must read like '2 mm + 2 ppm' or '10 cc + 1 mm'")
    if not ppm >= 0:
        raise ValueError("must not be negative")
    return amount, unit, ppm, length * units.METRES[length_unit]


def _unit_code(text: str) -> int:
    """The code of the unit that a text names, or ValueError."""
    name = units.survey_unit(text)
    if name not in _UNITS:
        raise ValueError(f"names no known unit; use one of {', '.join(_UNITS[1:])}")
    return _UNITS.index(name)
