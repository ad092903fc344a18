"""What each block of a GSI file states, in metres, before it is known what the blocks mean together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from normal.common.arrays import Bools, Floats, last_marked_row
from trussnet.formats.gsi import amounts
from trussnet.formats.gsi.amounts import Angles
from trussnet.formats.gsi.words import Strings, Words

_COMPUTED = "4"  # the input mode of a value that was neither measured nor typed


@dataclass(frozen=True, eq=False)
class Blocks:
    """One entry for each block; NaN or "" where it lacks the word."""

    words: Words
    foot: float  # in metres
    point: Strings  # word 11
    station: Strings  # 16
    hz: Angles  # 21
    v: Angles  # 22
    turn: Floats  # 25 outside pointings, in radians: the azimuth less the reading of the circle
    sd: Floats  # 31
    hd: Floats  # 32
    dh: Floats  # 33
    point_place: Floats  # (blocks, 3) 81 to 83: east, north and height
    station_place: Floats  # (blocks, 3) 84 to 86
    ht: Floats  # 87
    hi: Floats  # 88
    is_pointing: Bools
    is_record: Bools  # of a station
    is_computed: Bools  # the station's coordinates

    def __len__(self) -> int:
        return self.words.count

    def warn(self, code: str, block: int, text: str) -> None:
        self.words.context.warn(code, self.words.place(block), text)

    @cached_property
    def level_distance(self) -> Floats:
        """NaN where there is only a slope distance, or none."""
        return np.where(np.isnan(self.hd), self.sd * np.abs(np.sin(self.v.radians)), self.hd)

    @cached_property
    def direction(self) -> Floats:
        """In radians, in the first face."""
        return np.asarray(self.hz.radians - np.pi * (np.sin(self.v.radians) < 0))


def read_blocks(words: Words, foot: float) -> Blocks:
    sd, hd, dh, ht, hi = (amounts.lengths(words, index, foot) for index in (31, 32, 33, 87, 88))
    point_place, station_place = (
        np.stack([amounts.lengths(words, first + axis, foot) for axis in range(3)], axis=1) for first in (81, 84)
    )
    is_ranged = np.fmax(sd, hd) > 0
    # Without a distance, instruments write zeros for it and for the coordinates.
    point_place[(sd == 0) & (point_place[:, :2] == 0).all(axis=1)] = np.nan
    sd[sd == 0] = np.nan
    hd[hd == 0] = np.nan

    is_pointing = is_ranged | words.has(21, 22)
    is_placed = ~np.isnan(station_place).all(axis=1)
    # A station's record may hold the circles as they happened to stand, unless most pointings repeat the station.
    if 2 * (is_placed & is_pointing).sum() <= is_pointing.sum():
        is_pointing &= is_ranged | ~is_placed
    is_record = ~is_pointing & ~words.has(41) & (is_placed | words.has(88, 16))

    eastings = words.of(84)
    turns = words.of(25)
    is_computed = words.blocks_with(eastings[words.mode[eastings] == _COMPUTED])
    turn = amounts.angles(words, 25, turns[~is_pointing[words.block[turns]]]).radians
    hz = amounts.angles(words, 21)
    v = amounts.angles(words, 22)
    words.context.check()
    words.warn_of_odd_words()
    point = words.texts(11)
    station = words.texts(16)
    readings = hz, v, turn, sd, hd, dh
    return Blocks(
        words, foot, point, station, *readings, point_place, station_place, ht, hi, is_pointing, is_record, is_computed
    )


def carried(values: Floats) -> Floats:
    """Each value holds until the next one is stated."""
    return np.append(values, np.nan)[last_marked_row(~np.isnan(values))]


def looked_up(wanted: Strings, names: Strings, places: Floats) -> Floats:
    """The first place with east and north that each wanted name has; NaN for none."""
    is_given = ~np.isnan(places[:, :2]).any(axis=1)
    known, first = np.unique(names[is_given], return_index=True)
    found = np.full((len(wanted), places.shape[1]), np.nan)
    is_known = np.isin(wanted, known)
    found[is_known] = places[is_given][first[np.searchsorted(known, wanted[is_known])]]
    return found
