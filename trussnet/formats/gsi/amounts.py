"""Read the numbers in the words of a GSI file, in the units that the words name.

The data are mostly whole numbers in the *last place* of a unit, which the sixth character of the word gives as a digit:
`31..00+00012345` is 12.345 m. Some writers put in a decimal point, and the number then counts in whole metres, feet,
gon or degrees. The public functions give one entry for each block (line) of the file, with NaN where the block lacks
the word.

A word's *head* is the six characters before its sign, and is *odd* if it has another length. The head opens with the
word's index: 21 and 22 are the circles, 31 to 33 distances, 81 to 86 coordinates, and 87 and 88 the heights of target
and instrument. `rows` are positions among all words of the file.
"""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints
from normal.common.names import Names
from trussnet.formats.gsi.words import NO_WORD, WIDTHS, Strings, Words

# By the digit of the unit: the last place of a length, in metres or in feet.
_LAST_PLACE = {"0": 1e-3, "1": 1e-3, "6": 1e-4, "7": 1e-4, "8": 1e-5}
_FEET = "1", "7"  # the digits of the units in feet
_LENGTH_NAMES = {"0": "mm", "1": "0.001 ft", "6": "0.1 mm", "7": "0.0001 ft", "8": "0.01 mm"}
_ANGLE_NAMES = {"2": "gon", "3": "decimal degrees", "4": "degrees, minutes and seconds", "5": "mil"}
# The indices of the words that tend to share a unit.
_DISTANCES = (31, 32, 33)
_COORDINATES = tuple(range(81, 87))
_HEIGHTS = (87, 88)
_CIRCLES = 21, 22


class Angles(NamedTuple):
    """The readings of one circle, by block.

    They are kept as the instrument wrote them, so that a table shows the same figures.
    """

    values: Floats  # gon, or else decimal degrees
    units: Strings  # gon, deg or dms; "" for none

    @property
    def circles(self) -> Floats:
        """The size of a full circle in each reading's unit."""
        return np.where(self.units == "gon", 400.0, 360.0)

    @property
    def radians(self) -> Floats:
        """The readings in radians."""
        return self.values * (2 * np.pi / self.circles)

    def rotate(self, radians: Floats) -> "Angles":
        """The readings with these angles added."""
        moved = (self.values + radians * self.circles / (2 * np.pi)) % self.circles
        return self._replace(values=np.where(radians == 0, self.values, moved.round(8)))

    def cells(self, rows: Ints) -> Names:
        """The readings of these blocks as the cells of a table; "" for none."""
        values = self.values[rows]
        cells = np.where(np.isnan(values), "", values.astype(str)).astype(object)
        sexagesimal = np.flatnonzero(self.units[rows] == "dms")
        # Count in hundredths of a second, of which a degree has 360,000.
        degrees, rest = np.divmod((np.abs(values[sexagesimal]) * 360_000).round().astype(np.int64), 360_000)
        minutes, hundredths = np.divmod(rest, 6000)
        parts = np.where(values[sexagesimal] < 0, "-", ""), degrees, minutes, hundredths / 100
        cells[sexagesimal] = list(map("{}{}°{:02}'{:05.2f}\"".format, *(part.tolist() for part in parts)))
        return tuple(cells.tolist())


def is_in_feet(words: Words) -> bool:
    """Whether any distance or height is in feet."""
    lengths = words.of(31, 32, *_HEIGHTS)
    return bool((np.isin(words.unit[lengths], _FEET) & ~words.has_odd_head[lengths]).any())


def last_place_of_distances(words: Words) -> float:
    """The finest last place among the distances, in metres or in feet."""
    return min(_LAST_PLACE.get(unit, 1e-3) for unit in {"0", *np.unique(words.unit[words.of(31, 32)]).tolist()})


def read_lengths(words: Words, index: int, foot: float) -> Floats:
    """The lengths under this index, in metres. `foot` is the metres in the file's foot."""
    rows = words.of(index)
    kindred = next(group for group in (_DISTANCES, _COORDINATES, _HEIGHTS) if index in group)
    unit = _unit_digits(words, rows, kindred, _LENGTH_NAMES, "length before its sign; put 0 there for millimetres")
    decimals = _count_decimals(words, rows)
    # Some format files show a tenth of a millimetre by putting a point before it, which widens the word.
    tenths = (words.width[rows] > max(WIDTHS)) & (decimals == 1) & ~np.isin(unit, _FEET)
    words.mark_odd(rows[tenths], "is wider than GSI allows, and was read as millimetres with one decimal")
    last_place = np.select([tenths, decimals >= 0], [1e-3, 1.0], _sizes_of(unit, _LAST_PLACE))
    metres = _checked_numbers(words, rows, tenths) * last_place * np.where(np.isin(unit, _FEET), foot, 1.0)
    return _by_block(words, rows, metres.round(8))


def read_code_lengths(words: Words, index: int, foot: float) -> tuple[Floats, Bools]:
    """A word of the code blocks in metres, NaN if it is no number; and the blocks in which it names neither unit nor
    decimals.

    Those count in millimetres, or in thousandths of a foot if the file is in feet.
    """
    rows = words.of(index)
    is_named = np.isin(words.unit[rows], list(_LAST_PLACE)) & ~words.has_odd_head[rows]
    unit = np.where(is_named, words.unit[rows], "1" if is_in_feet(words) else "0")
    has_point = _count_decimals(words, rows) >= 0
    last_place = np.where(has_point, 1.0, _sizes_of(unit, _LAST_PLACE))
    metres = _parse_numbers(words, rows) * last_place * np.where(np.isin(unit, _FEET), foot, 1.0)
    return _by_block(words, rows, metres.round(8)), words.blocks_with(rows[~is_named & ~has_point])


def read_angles(words: Words, index: int, rows: Ints | None = None) -> Angles:
    """The angles under this index. `rows` are the positions of the words to read, if not all."""
    rows = words.of(index) if rows is None else rows
    unit = _unit_digits(words, rows, _CIRCLES, _ANGLE_NAMES, "angle before its sign; put 2 there for gon")
    decimals = _count_decimals(words, rows)
    hundredths = (words.width[rows] > max(WIDTHS)) & (decimals == 2) & (unit == "4")
    words.mark_odd(rows[hundredths], "is wider than GSI allows, and was read as dddmmss.ss")
    # In the last place of a plain word: 0.00001 gon or degrees, 0.1" or 0.0001 mil.
    places = np.select([hundredths, decimals < 0, unit == "5"], [10.0, 1.0, 1e4], 1e5)
    amounts = _checked_numbers(words, rows, hundredths) * places
    # Unit 4 is dddmmsss, whose last digit is a tenth of a second.
    degrees, rest = np.divmod(np.abs(amounts).round(1), 100_000)
    minutes, tenths = np.divmod(rest, 1000)
    sexagesimal = np.sign(amounts) * (degrees + minutes / 60 + tenths / 36_000)
    from_mil = amounts / 1e5 * (360 / 640)  # the last place is 0.0001 mil, and a circle has 6400 mil
    values = np.select([unit == "4", unit == "5"], [sexagesimal, from_mil], amounts / 1e5)
    wrong = (np.abs(values) > np.where(unit == "2", 400, 360)) | ((unit == "4") & ((minutes > 59) | (tenths > 600)))
    words.refuse(rows[wrong & (unit != "")], "is no reading of a circle in its unit; correct it")
    names = np.zeros(words.count, "U3")
    names[words.block[rows]] = np.select([unit == "2", unit == "4"], ["gon", "dms"], "deg")
    return Angles(_by_block(words, rows, values), names)


def prism_constants(words: Words, foot: float) -> tuple[Floats, Floats]:
    """The prism constants in millimetres: as the second half of word 51 has them, and as word 58 has them."""
    rows = words.of(51)
    distinct, inverse = np.unique(words.data[rows], return_inverse=True)
    halves = (re.search(r"[-+]\d+$", text, re.ASCII) for text in distinct.tolist())
    constants = np.array([float(half[0]) if half else np.nan for half in halves])
    return _by_block(words, rows, constants[inverse]), (1e3 * read_code_lengths(words, 58, foot)[0]).round(2)


def _by_block(words: Words, rows: Ints, values: Floats) -> Floats:
    """Spread the values of the words at these positions over the blocks, with NaN for the others."""
    by_block = np.full(words.count, np.nan)
    by_block[words.block[rows]] = values
    return by_block


def _sizes_of(units: Strings, sizes: Mapping[str, float]) -> Floats:
    """The size for each digit of a unit; NaN for an unknown one."""
    return np.select([units == digit for digit in sizes], list(sizes.values()), np.nan)


def _count_decimals(words: Words, rows: Ints) -> Ints:
    """The number of digits behind each word's decimal point; −1 if it has no point."""
    point = np.char.find(words.data[rows], ".")
    return np.where(point < 0, -1, np.char.str_len(words.data[rows]) - point - 1)


def _parse_numbers(words: Words, rows: Ints) -> Floats:
    """The signed number in each of these words; NaN for other text."""
    data = words.data[rows]
    is_number = np.char.str_len(np.char.strip(data, "0123456789.")) == 0
    is_number &= np.char.count(data, ".") < np.minimum(np.char.str_len(data), 2)  # at most one point, and a digit
    numbers = np.full(len(rows), np.nan)
    numbers[is_number] = data[is_number].astype(float)
    return np.asarray(numbers * words.sign[rows])


def _checked_numbers(words: Words, rows: Ints, may_be_wide: Bools) -> Floats:
    """The numbers in these words, which must have a regular width unless they `may_be_wide`.

    A digit too few or too many could be any of them, so the value would be a guess.
    """
    numbers = _parse_numbers(words, rows)
    is_wide_zero = (numbers == 0) & (words.width[rows] > max(WIDTHS))
    has_odd_width = ~np.isin(words.width[rows], WIDTHS) & ~may_be_wide & ~is_wide_zero
    words.refuse(rows[has_odd_width], NO_WORD)
    words.refuse(rows[np.isnan(numbers) & ~has_odd_width], "holds no number; correct it")
    return np.nan_to_num(numbers)


def _unit_digits(
    words: Words, rows: Ints, kindred: Collection[int], names: Mapping[str, str], complaint: str
) -> Strings:
    """The digit of each word's unit.

    `names` has the valid digits, and `complaint` is for a word whose unit stays unknown. A word that names no unit has
    that of the words of `kindred` indices in its line, or else in the file, if those agree.
    """

    def sound(among: Ints) -> Bools:
        """Which of these words have a regular head and a valid unit."""
        return np.asarray(np.isin(words.unit[among], list(names)) & ~words.has_odd_head[among])

    units = words.unit[rows]
    lacking = ~sound(rows)
    if not lacking.any():
        return units
    sound_words = words.of(*kindred)
    sound_words = sound_words[sound(sound_words)]
    # First the units that the file uses, and then those of each word's own line.
    in_file = set(words.unit[sound_words].tolist())
    if not in_file and names is _LENGTH_NAMES:
        others = words.of(*_DISTANCES, *_COORDINATES, *_HEIGHTS)
        in_file = set(words.unit[others[sound(others)]].tolist())
        if not in_file <= {"0", "1"}:  # beside finer distances, heights are written in either unit
            in_file = set()
    in_line = np.stack([words.blocks_with(sound_words[words.unit[sound_words] == digit]) for digit in names], axis=1)
    in_line = in_line[words.block[rows]]
    of_file = in_file.pop() if len(in_file) == 1 else ""
    implied = np.where(in_line.sum(axis=1) == 1, np.array(list(names))[in_line.argmax(axis=1)], of_file)
    implied[np.isin(units, list(names)) & (units != implied)] = ""  # the last digit of an odd head speaks against it
    words.refuse(rows[lacking & (implied == "")], f"names no unit of {complaint}, as the sixth character")
    for digit, name in names.items():
        text = f"does not name its unit properly, and was read in {name}, like the words around it"
        words.mark_odd(rows[lacking & (implied == digit)], text)
    return np.where(lacking, implied, units)
