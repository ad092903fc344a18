"""Gather what each block (line) of a GSI file states, in metres, before it is known what the blocks mean together.

A block is a *pointing* if it holds readings to a target, and a *record* if it states a station: its name, coordinates
or instrument height. Others give coordinates, or are code blocks (word 41). The later stages work on these arrays.

A *word* is one numbered field of a block. Word 16 names the station, 21 and 22 are the circles, 84 to 86 the
coordinates of the station, and 88 the height of the instrument.
"""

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
    """The content of all blocks. Each array has one entry for each block, with NaN or "" where it lacks the word."""

    words: Words
    foot: float  # in metres
    point: Strings  # word 11
    station: Strings  # word 16
    hz: Angles  # word 21, the horizontal circle
    v: Angles  # word 22, the zenith angle
    turn: Floats  # word 25 outside pointings, in radians: the azimuth less the reading of the circle
    sd: Floats  # word 31, the slope distance
    hd: Floats  # word 32, the horizontal distance
    dh: Floats  # word 33, the height difference
    point_place: Floats  # (blocks, 3) words 81 to 83: the point's east, north and height
    station_place: Floats  # (blocks, 3) words 84 to 86: the station's
    ht: Floats  # word 87, the target's height
    hi: Floats  # word 88, the instrument's height
    is_pointing: Bools
    is_record: Bools  # of a station
    is_computed: Bools  # whether the instrument computed the station's coordinates

    def __len__(self) -> int:
        return self.words.count

    def warn(self, code: str, block: int, text: str) -> None:
        """Record a warning at a block's line."""
        self.words.context.warn(code, self.words.place(block), text)

    @cached_property
    def level_distance(self) -> Floats:
        """The horizontal distance, as measured or from the slope distance and the zenith angle; else NaN."""
        return np.where(np.isnan(self.hd), self.sd * np.abs(np.sin(self.v.radians)), self.hd)

    @cached_property
    def direction(self) -> Floats:
        """The reading of the horizontal circle in radians, reduced to the first face."""
        return np.asarray(self.hz.radians - np.pi * (np.sin(self.v.radians) < 0))


def read_blocks(words: Words, foot: float) -> Blocks:
    """Read the words of every block, and sort the blocks into pointings and records. `foot` is in metres."""
    sd, hd, dh, ht, hi = (amounts.read_lengths(words, index, foot) for index in (31, 32, 33, 87, 88))
    point_place, station_place = (
        np.stack([amounts.read_lengths(words, first + axis, foot) for axis in range(3)], axis=1) for first in (81, 84)
    )
    has_distance = np.fmax(sd, hd) > 0
    # Without a distance, instruments write zeros for it and for the coordinates.
    point_place[(sd == 0) & (point_place[:, :2] == 0).all(axis=1)] = np.nan
    sd[sd == 0] = np.nan
    hd[hd == 0] = np.nan

    is_pointing = has_distance | words.has(21, 22)
    has_station_place = ~np.isnan(station_place).all(axis=1)
    # A block with words 21, 22 and 84 to 86 but no distance is ambiguous. Usually it is a station's record, into which
    # the instrument wrote whatever its circles showed. It is a pointing only in a file that repeats the station's
    # coordinates in most pointings.
    pointings_repeat_station = 2 * (has_station_place & is_pointing).sum() > is_pointing.sum()
    if not pointings_repeat_station:
        is_pointing &= has_distance | ~has_station_place
    is_record = ~is_pointing & ~words.has(41) & (has_station_place | words.has(88, 16))

    # `words.of` gives positions in the list of all the file's words, not values.
    easting_words = words.of(84)
    is_computed = words.blocks_with(easting_words[words.mode[easting_words] == _COMPUTED])
    turn_words = words.of(25)
    is_in_pointing = is_pointing[words.block[turn_words]]
    turn = amounts.read_angles(words, 25, turn_words[~is_in_pointing]).radians
    hz = amounts.read_angles(words, 21)
    v = amounts.read_angles(words, 22)
    words.context.check()
    words.warn_of_odd_words()
    return Blocks(
        words=words,
        foot=foot,
        point=words.texts(11),
        station=words.texts(16),
        hz=hz,
        v=v,
        turn=turn,
        sd=sd,
        hd=hd,
        dh=dh,
        point_place=point_place,
        station_place=station_place,
        ht=ht,
        hi=hi,
        is_pointing=is_pointing,
        is_record=is_record,
        is_computed=is_computed,
    )


def carry_down(values: Floats) -> Floats:
    """The values with each NaN replaced by the last value above it, if there is one."""
    source_rows = last_marked_row(~np.isnan(values))  # −1 above the first value, which picks the appended NaN
    return np.append(values, np.nan)[source_rows]


def look_up_places(wanted: Strings, names: Strings, places: Floats) -> Floats:
    """For each `wanted` name, the first of the `places` (names, 2 or 3) under that name that has east and north; or
    NaN.
    """
    is_given = ~np.isnan(places[:, :2]).any(axis=1)
    known, first = np.unique(names[is_given], return_index=True)
    result = np.full((len(wanted), places.shape[1]), np.nan)
    is_known = np.isin(wanted, known)
    result[is_known] = places[is_given][first[np.searchsorted(known, wanted[is_known])]]
    return result
