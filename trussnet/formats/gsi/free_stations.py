"""Recognise the free stations in a GSI file, for `stations`.

At a free station, the surveyor first measures to known points. The instrument then computes where it stands (a
*resection*), records that station *after* those pointings, and turns its circle to show azimuths. Word 25 of the record
holds that *turn*: the azimuth less the reading. So the pointings above a computed station may belong to it, and not to
the station before. They are told by whether they fit the known places of their targets as seen from it.

Places are east and north in metres, and angles are in radians. Rows are the numbers of blocks (lines).

A *pointing* is a line with readings to a target, and a *record* one that states a station.
"""

from typing import NamedTuple

import numpy as np

from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, Ints, last_marked_row, norms
from trussnet.formats.common.instrument_files import Surroundings
from trussnet.formats.gsi.blocks import Blocks, look_up_places
from trussnet.formats.gsi.words import Strings, strip_padding

# A pointing fits known coordinates within these metres, and this share of its length for the scale of a grid.
_SLACK = 0.1
_SLACK_PER_METRE = 5e-4
_LEAST_COSINE = 0.95  # of the slope of a sight without a zenith angle
_MOST_POINTINGS = 20  # instruments resect from up to ten targets, in two faces


class Resection(NamedTuple):
    """A free station with the pointings that it was computed from."""

    rows: Ints  # the blocks of its pointings
    record: int  # the block of the station
    places: Floats  # (rows, 2) of the targets whose distances fit; NaN for the others


class _KnownPlaces(NamedTuple):
    """East and north (blocks, 2) of each block's point, from four sources in the order of trust; NaN for none."""

    control: Floats  # from the table of points, whose frame may not be the instrument's
    listed: Floats  # from lines of coordinates, and records of stations
    measured: Floats  # as the instrument recorded them with a pointing
    polar: Floats  # as computed here from a pointing and the station before it


def find_resections(blocks: Blocks, opens: Bools, surroundings: Surroundings) -> list[Resection]:
    """The free stations of a file. `opens` (blocks,) marks the records and code blocks of stations."""
    previous = np.r_[-1, last_marked_row(opens)[:-1]]  # for each block, the station above it
    follows_pointing = last_marked_row(blocks.is_pointing) > previous
    is_oriented = ~np.isnan(blocks.turn) & ~np.isnan(blocks.station_place[:, 0])
    records = np.flatnonzero(blocks.is_record & (blocks.is_computed | is_oriented) & follows_pointing)
    if not len(records):
        return []
    known = _known_places(blocks, opens, surroundings)
    resections = []
    pointings = np.flatnonzero(blocks.is_pointing)
    mostly_located = bool((~np.isnan(blocks.point_place[pointings, 0])).mean() > 0.5)
    for record in records.tolist():
        above = pointings[np.searchsorted(pointings, previous[record]) : np.searchsorted(pointings, record)]
        rows = _pointings_of(blocks, known, above, record, int(previous[record]), mostly_located)
        if len(rows):
            resections.append(Resection(rows, record, _fitting_places(blocks, known, rows, record)))
        if blocks.is_computed[record] and len(rows):
            blocks.warn(
                "gsi-resection",
                record,
                f"the {len(rows)} pointing(s) above this computed station were taken as measured from it",
            )
        elif blocks.is_computed[record]:
            blocks.warn(
                "gsi-computed-station",
                record,
                "this station was computed; if from the pointings above it, move the line above those",
            )
    return resections


def turns_below_records(blocks: Blocks, setups: Ints, surroundings: Surroundings) -> Floats:
    """The turn (blocks,) to add to each direction, for resections whose pointings stand below their record; else 0.

    Such pointings fit the known points only with word 25, while later ones of their setup fit only without it.
    """
    turns = np.zeros(len(blocks))
    records = np.flatnonzero(blocks.is_record & (np.abs(blocks.turn) > 0))
    if not len(records):
        return turns
    known = _known_places(blocks, blocks.is_record, surroundings)
    pointings = np.flatnonzero(blocks.is_pointing)
    bounds = (np.searchsorted(setups[pointings], setups[records], side) for side in ("left", "right"))
    for record, start, end in zip(records.tolist(), *bounds, strict=True):
        below = pointings[start:end]
        turn = float(blocks.turn[record])
        station = blocks.station_place[record, :2]
        steps = [places[below] - station for places in (known.control, known.listed, known.measured)]
        turned, straight = (
            np.any([_fits(blocks, below, source_steps, angle) for source_steps in steps], axis=0)
            for angle in (turn, 0.0)
        )
        # The unbroken run of pointings, from the first on, that fit only with the turn.
        leading = np.logical_and.accumulate(turned & ~straight)
        if (straight & ~turned).any():
            turns[below[leading]] = turn
        elif leading.any() and not turned[~leading].any() and not leading.all():
            text = f"word 25 fits the {leading.sum()} pointing(s) below, and was taken to hold for the whole setup"
            blocks.warn(
                "gsi-orientation-assumed",
                record,
                f"{text}; if the circle was turned after those, move this line below them",
            )
    return turns


def turn_of_circle(blocks: Blocks, resection: Resection, later: Ints) -> float:
    """The angle that brings a resection's directions to the circle of the `later` pointings; NaN if it is not known.

    That is word 25, if the circle shows azimuths from then on. The coordinates of the targets check both.
    """
    rows = resection.rows
    record = resection.record
    station = blocks.station_place[record, :2]
    turn = float(blocks.turn[record])
    # The turn that the targets' coordinates show, for the pointings above the record and for those below it.
    shown_above, slack = _orientation(blocks, rows, resection.places - station)
    shown_below, slack_below = _orientation(blocks, later, blocks.point_place[later, :2] - station)
    if _angle_between(turn, shown_above) > slack:
        blocks.warn(
            "gsi-orientation-not-used",
            record,
            "word 25 does not fit the coordinates of the targets above, and is not used",
        )
        turn = np.nan
    if np.isnan(shown_below):
        return turn
    if np.isnan(turn):
        turn = shown_above
    if _angle_between(shown_below, turn) < min(_angle_between(shown_below, 0.0), slack_below):
        return 0.0  # the instrument kept its circle, and added the turn only to compute
    return turn if _angle_between(shown_below, 0.0) < slack_below else np.nan


def _angle_between(angle: float, other: float) -> float:
    """The smaller angle between two directions; NaN if either is."""
    return abs(float(wrap_angle(np.array(angle - other))))


def _orientation(blocks: Blocks, rows: Ints, steps: Floats) -> tuple[float, float]:
    """The mean of azimuth less reading over these pointings, and how far it may be off; NaN if no target has a place.

    `steps` (rows, 2) lead from the station to the targets. As complex numbers, they weigh each pointing by its length.
    """
    turned = (steps[:, 1] + 1j * steps[:, 0]) * np.exp(-1j * blocks.direction[rows])
    turned = turned[np.abs(turned) > 0]
    if not len(turned):
        return np.nan, np.nan
    return float(np.angle(turned.sum())), float(_SLACK / np.abs(turned).mean() + _SLACK_PER_METRE)


def _known_places(blocks: Blocks, opens: Bools, surroundings: Surroundings) -> _KnownPlaces:
    """Look up the place of each block's point in each of the four sources."""

    def first_of(places: Floats, among: Bools) -> Floats:
        """For each block's point, the first of the places that the blocks `among` give it."""
        return look_up_places(blocks.point, blocks.point[among], places[among, :2])

    ids: Strings = strip_padding(np.array(surroundings.ids, str))
    listed = np.where(blocks.is_record[:, None], blocks.station_place, blocks.point_place)
    stations = np.vstack([blocks.station_place[:, :2], [np.nan, np.nan]])[last_marked_row(opens)]
    steps = blocks.level_distance[:, None] * np.column_stack([np.sin(blocks.direction), np.cos(blocks.direction)])
    return _KnownPlaces(
        look_up_places(blocks.point, ids, surroundings.places),
        first_of(listed, ~blocks.is_pointing),
        first_of(blocks.point_place, blocks.is_pointing),
        first_of(stations + steps, blocks.is_pointing),
    )


def _fits(blocks: Blocks, rows: Ints, steps: Floats, turn: float) -> Bools:
    """Which pointings agree with the `steps` (rows, 2) from a station, in length and in direction; in length alone if
    `turn` is NaN.
    """
    reach = norms(steps)
    slack = _SLACK + _SLACK_PER_METRE * reach
    level = blocks.level_distance[rows]
    slope = blocks.sd[rows]
    shortest = np.where(np.isnan(level), _LEAST_COSINE * slope, level)
    longest = np.where(np.isnan(level), slope, level)
    # The misfits in metres along and across the sight. `fmax` passes over one that is NaN.
    along = np.maximum(shortest - reach, reach - longest)
    across = reach * np.abs(np.sin(np.arctan2(steps[:, 0], steps[:, 1]) - blocks.direction[rows] - turn))
    return np.asarray(np.fmax(along, across) < slack)


def _fitting_places(blocks: Blocks, known: _KnownPlaces, rows: Ints, record: int) -> Floats:
    """For each pointing, the most trusted place (rows, 2) of its target whose distance from the record's station fits;
    or NaN.
    """
    result = np.full((len(rows), 2), np.nan)
    # The least trusted source comes first, so that better ones overwrite it.
    for places in reversed(known):
        fits = _fits(blocks, rows, places[rows] - blocks.station_place[record, :2], np.nan)
        result[fits] = places[rows[fits]]
    return result


def _pointings_of(
    blocks: Blocks, known: _KnownPlaces, above: Ints, record: int, former: int, mostly_located: bool
) -> Ints:
    """The last of the pointings `above` a record that were measured from its station.

    `former` is the block of the station before, or −1. A pointing is *located* if it has coordinates, and
    `mostly_located` says that most of the file's are.
    """
    turn = float(blocks.turn[record])
    is_located = ~np.isnan(blocks.point_place[above, 0])
    belongs = _fit_this_station(blocks, known, above, record, former, turn)
    if blocks.is_computed[record]:
        if not belongs[-1]:  # word 25 may be wrong, so the distances alone are tried
            belongs = _fit_this_station(blocks, known, above, record, former, np.nan) & ~is_located
        if mostly_located:  # without a station, the instrument could not compute coordinates
            has_distance = np.fmax(blocks.sd[above], blocks.hd[above]) > 0
            is_testable = ~np.isnan(np.fmax(known.listed[above, 0], known.measured[above, 0]) + turn)
            belongs |= ~is_located & (has_distance | ~is_testable)
        # A file that opens with a few pointings and then an oriented station opens with that station's resection.
        opens_file = former < 0 and not is_located.any() and len(above) <= _MOST_POINTINGS and not np.isnan(turn)
        if opens_file and (belongs[0] or not belongs.any()):
            return above
    # Those after the last pointing that does not belong.
    return above[last_marked_row(~belongs)[-1] + 1 :]


def _fit_this_station(blocks: Blocks, known: _KnownPlaces, rows: Ints, record: int, former: int, turn: float) -> Bools:
    """Which pointings fit a known place of their target, as seen from the record's station with this turn."""
    station = blocks.station_place[record, :2]
    former_station = blocks.station_place[former, :2] if former >= 0 else np.full(2, np.nan)
    is_located = ~np.isnan(blocks.point_place[rows, 0])

    def fit(places: Floats) -> Bools:
        """Which pointings fit these places (blocks, 2) from this station."""
        return _fits(blocks, rows, places[rows] - station, turn)

    def fit_only_here(places: Floats) -> Bools:
        """The same, for places that may have been computed from the former station, and so must not fit from that."""
        return fit(places) & ~_fits(blocks, rows, places[rows] - former_station, 0.0)

    fits = fit(known.control) | fit(known.listed) | fit_only_here(known.polar)
    fits |= np.where(is_located, fit_only_here(known.measured), fit(known.measured))
    if np.isnan(turn):  # a distance alone may fit by chance, so it must not fit the former station too
        fits &= ~is_located | ~_fits(blocks, rows, blocks.point_place[rows, :2] - former_station, np.nan)
    return fits
