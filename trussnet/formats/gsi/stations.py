"""Find where the instrument stood for each block (line) of a GSI file.

GSI has no word that opens a setup, so several customs are recognised: a *record* with the station's name, coordinates
or instrument height; a code block; a pointing (a line of readings) that itself states another station or height; and a
free station, which is recorded after its pointings (see `free_stations`).

A *setup* is one standing of the instrument, and `hi` its height. The row −1 means "none above"; an empty name or a NaN
is appended to the array that it indexes, so that −1 picks that.
"""

from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, last_marked_row
from trussnet.formats.common.instrument_files import Surroundings
from trussnet.formats.common.places import quote_cell
from trussnet.formats.gsi.blocks import Blocks
from trussnet.formats.gsi.codes import Decoding
from trussnet.formats.gsi.free_stations import Resection, find_resections, turn_of_circle, turns_below_records
from trussnet.formats.gsi.words import Strings, strip_padding

_SAME_MARK = 2e-3  # metres between two roundings of one point's coordinates


class Stations(NamedTuple):
    """The setup of each block. Every array is (blocks,)."""

    setup: Ints  # its number, from 0
    name: Strings  # of its station
    hi: Floats  # the instrument's height in metres; NaN where not known
    turn: Floats  # radians to add to the block's direction, so that its setup has one zero


def find_stations(blocks: Blocks, codes: Decoding, surroundings: Surroundings) -> Stations:
    """Divide the blocks into setups, and give each its station and instrument height."""
    is_pointing = blocks.is_pointing
    is_station = codes.opens | blocks.is_record
    names = np.where(blocks.is_record & (blocks.station == ""), blocks.point, blocks.station)
    names = np.where(codes.opens, codes.station, names)
    hi = np.where(codes.opens, codes.hi, blocks.hi)

    # A pointing that states another station, or another height of the instrument, opens a setup too.
    moved = is_pointing & (_changes(blocks.station_place[:, 0]) | _changes(blocks.station_place[:, 1]))
    # The first pointing after a record only repeats the station that the record opened.
    moved &= ~_follows_record(is_station, is_pointing)
    name_above = np.append(names, "")[_last_above(names != "")]
    renamed = is_pointing & (blocks.station != "") & (blocks.station != name_above)
    opens = is_station | moved | renamed
    opens[0] = True
    resections = find_resections(blocks, is_station, surroundings)
    for rows, record, _ in resections:  # a free station's setup opens at its first pointing
        opens[rows[0]] = True
        names[rows[0]] = names[record]
        if not np.isnan(hi[record]):
            hi[rows] = hi[record]
    raised = is_pointing & ~opens & _changes(hi, np.cumsum(opens))  # only the instrument's height changes
    setups = np.cumsum(opens | raised) - 1
    labels = _name_setups(blocks, names, np.flatnonzero(opens | raised), raised, setups[is_pointing])

    # A height holds until another station is named: a record of coordinates may follow that of the height.
    visits = np.cumsum(np.r_[True, labels[1:] != labels[:-1]])[setups]
    stated = last_marked_row(~np.isnan(hi))
    hi = np.where(visits[stated] == visits, np.append(hi, np.nan)[stated], np.nan)
    _check_lone_turns(blocks, setups)
    stations = Stations(setups, labels[setups], hi, turns_below_records(blocks, setups, surroundings))
    stations = _join_resections(blocks, stations, resections, surroundings)
    count = len(np.unique(stations.setup[stations.turn != 0]))
    if count:
        text = f"In {count:,} setup(s) the instrument oriented its circle; the directions before that were turned too."
        blocks.words.context.note("gsi-circle-oriented", text)
    return stations


def _last_above(marked: Bools) -> Ints:
    """For each block, the nearest marked one strictly above it, or −1."""
    return np.append(-1, last_marked_row(marked)[:-1])


def _follows_record(records: Bools, is_pointing: Bools) -> Bools:
    """Which blocks have one of the `records` between them and the last pointing above them."""
    return _last_above(records) > _last_above(is_pointing)


def _changes(values: Floats, groups: Ints | None = None) -> Bools:
    """Where a value differs from the last one that was stated in its group."""
    above = _last_above(~np.isnan(values))
    differs = np.abs(values - np.append(values, np.nan)[above]) > 0
    return np.asarray(differs if groups is None else differs & (groups[above] == groups))


def _name_setups(blocks: Blocks, names: Strings, heads: Ints, raised: Bools, used: Ints) -> Strings:
    """The station (setups,) of each setup.

    One that is not named is the point with its coordinates, or else gets a name. `heads` is each setup's first block,
    `raised` marks the blocks at which only the instrument's height changes, and `used` are the setups that have
    pointings.
    """
    labels: list[str] = []
    by_place: dict[tuple[float, ...], str] = {}
    unnamed = 0
    has_pointings = set(used.tolist())
    named_above = _last_above(names != "") >= 0
    for setup, head in enumerate(heads.tolist()):
        name = str(names[head])
        place = tuple(blocks.station_place[head, :2].tolist())
        if not name and raised[head] and named_above[head]:
            name = labels[-1]
            text = (
                f"the instrument's height changes, but no station is named; it was taken to stay on {quote_cell(name)}"
            )
            blocks.warn("gsi-station-assumed", head, text)
        if not name and setup in has_pointings:
            is_there = (np.abs(blocks.point_place[:, :2] - place) < _SAME_MARK).all(axis=1) & (blocks.point != "")
            name = by_place.get(place) or (str(blocks.point[is_there.argmax()]) if is_there.any() else "")
        if not name and setup in has_pointings:
            unnamed += 1
            name = f"station {unnamed}"
            remedy = "to name it, put a line such as 110000+000000S1 88..10+00001550 above"
            blocks.warn(
                "gsi-station-unnamed", head, f"no station is named, so it was called {quote_cell(name)}; {remedy}"
            )
        by_place.setdefault(place, name)
        labels.append(name)
    return np.array(labels)


def _check_lone_turns(blocks: Blocks, setups: Ints) -> None:
    """Record a caveat for word 25 (the turn of the circle) amid a setup, since it is not known which pointings it
    turns.
    """
    above = _last_above(blocks.is_pointing)
    amid = (np.abs(blocks.turn) > 0) & ~blocks.is_record & (above >= 0) & (setups[above] == setups)
    if amid.any():
        block = int(amid.argmax())
        remedy = "if the circle was turned here, repeat the station's line, with word 25 in it"
        blocks.words.context.caveat(
            "gsi-orientation-not-used", blocks.words.place(block), f"word 25 is not used outside a station; {remedy}"
        )


def _join_resections(
    blocks: Blocks, stations: Stations, resections: list[Resection], surroundings: Surroundings
) -> Stations:
    """Join each resection to the setup below it, with its directions turned, unless that setup has a backsight of its
    own.
    """
    pointings = np.flatnonzero(blocks.is_pointing)
    setups = stations.setup.copy()
    turns = stations.turn.copy()
    of_pointings = stations.setup[pointings]
    fixed = set(strip_padding(np.array(surroundings.ids, str))[surroundings.fixed].tolist())
    resecting = {int(resection.rows[0]) for resection in resections}
    for resection in resections:
        rows = resection.rows
        record = resection.record
        start = int(np.searchsorted(pointings, record))
        if start == len(pointings) or int(pointings[start]) in resecting:
            continue
        later = pointings[start : np.searchsorted(of_pointings, of_pointings[start], "right")]
        targets = set(blocks.point[later].tolist())
        # A fixed point, or a target of the resection, orients the later pointings by itself.
        has_backsight = targets & fixed or targets & set(blocks.point[rows].tolist())
        if has_backsight or stations.name[later[0]] != stations.name[record]:
            continue
        turn = turn_of_circle(blocks, resection, later)
        if np.isnan(turn):
            text = "it is not known how the circle was turned here, so the pointings below have a zero of their own"
            blocks.warn(
                "gsi-orientation-unknown",
                record,
                f"{text}; if they lack a backsight, export word 25 or the targets' coordinates",
            )
        else:
            setups[rows] = setups[later[0]]
            turns[rows] = turn
    return stations._replace(setup=setups, turn=turns)
