"""Choose provisional coordinates from those in a GSI file.

An instrument records coordinates for its stations and targets, but each setup may have a frame of its own, and a name
may have been used for two points. So the coordinates are taken only if they all agree with each other and with the
measured distances; otherwise the adjustment computes its own.

A *block* is a line of the file. A *pointing* is a block with readings to a target, and a *setup* one standing of the
instrument.
"""

from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.groupby import first_rows, group_ids
from normal.common.wording import quote_names
from trussnet.formats.common.instrument_files import Surroundings
from trussnet.formats.common.places import quote_cell
from trussnet.formats.gsi.blocks import Blocks, look_up_places
from trussnet.formats.gsi.codes import Decoding
from trussnet.formats.gsi.stations import Stations
from trussnet.formats.gsi.words import Strings

_SAME_POINT = 1.0  # metres; farther than any error of measuring
_HEIGHTS = 3.0  # metres by which the heights of instrument and target may lengthen a sight
_MOST_NAMES = 3  # that get a warning of their own


class Coordinates(NamedTuple):
    """Named places, in the order of the file."""

    names: Strings
    places: Floats  # (names, 3) east, north and height in metres
    blocks: Ints  # (names,) the block that gives each

    def select(self, rows: Ints) -> "Coordinates":
        """The entries in these rows."""
        return Coordinates(self.names[rows], self.places[rows], self.blocks[rows])


def choose_provisional(blocks: Blocks, codes: Decoding, stations: Stations, surroundings: Surroundings) -> Coordinates:
    """The first coordinates of each station and target; or none, with a note, if they cannot be trusted."""
    stated = _all_coordinates(blocks, codes, stations)
    if not len(stated.names):
        return stated
    first = stated.select(np.sort(np.unique(stated.names, return_index=True)[1]))
    is_reused = _warn_of_reused_names(blocks, stations, stated)
    on_one_spot = len(first.names) > 1 and (first.places[:, :2] == first.places[0, :2]).all()
    context = blocks.words.context
    if is_reused or on_one_spot or _contradict_distances(blocks, stations, first):
        context.note(
            "gsi-coordinates-contradict",
            "The coordinates in the GSI file contradict each other or its distances, and were not used.",
        )
    elif surroundings.crs_kind not in ("", "projected"):
        context.note(
            "gsi-coordinates-plane",
            f"The coordinates in the GSI file are plane, and were not used in a {surroundings.crs_kind} crs.",
        )
    else:
        return first
    return stated.select(np.empty(0, np.intp))


def along_axes(places: Floats, surroundings: Surroundings) -> Floats:
    """Turn east, north and height (places, 3) into the network's x, y and z."""
    plane = places[:, :2]
    # Grids that count to the south and the west do so to stay positive, and are keyed in as they are.
    if surroundings.crs_kind and surroundings.axes in ("sw", "ws") and (plane[:, 1] > 0).all():
        plane = -plane
    return np.column_stack([plane @ surroundings.compass.T + 0.0, places[:, 2]])


def _all_coordinates(blocks: Blocks, codes: Decoding, stations: Stations) -> Coordinates:
    """All coordinates that the file gives for the stations and targets of its pointings."""
    names = np.r_[stations.name, blocks.point, codes.point]
    places = np.concatenate([blocks.station_place, blocks.point_place, codes.point_place])
    everything = Coordinates(names, places, np.tile(np.arange(len(blocks)), 3))
    taking_part = np.r_[stations.name[blocks.is_pointing], blocks.point[blocks.is_pointing]]
    rows = np.flatnonzero(~np.isnan(places[:, :2]).any(axis=1))
    rows = rows[np.isin(names[rows], taking_part)]
    return everything.select(rows[np.argsort(everything.blocks[rows], kind="stable")])


def _warn_of_reused_names(blocks: Blocks, stations: Stations, stated: Coordinates) -> bool:
    """Warn of the names that stand for two places, and return whether there are any.

    Two places show two points only if both are in one frame: within one setup, or in setups that two other points tie
    together.
    """
    names = np.unique(stated.names, return_inverse=True)[1]
    setups = stations.setup[stated.blocks]
    name_in_setup = group_ids(names, setups)
    # For each entry, the first of its name: in the file, and in its setup.
    in_file = first_rows(names)[names]
    in_setup = first_rows(name_in_setup)[name_in_setup]

    def gaps_to(rows: Ints) -> Floats:
        """The horizontal distance from each entry to the one in the row given for it."""
        return norms(stated.places[:, :2] - stated.places[rows, :2])

    moved_in_setup = gaps_to(in_setup) > _SAME_POINT
    earlier = np.where(moved_in_setup, in_setup, in_file)
    gaps = gaps_to(earlier)
    differs = gaps > _SAME_POINT
    # Two points that agree with earlier setups fix a setup's place and orientation.
    is_common_point = (in_setup == np.arange(len(name_in_setup))) & (setups[in_file] != setups) & ~differs
    shares_frame = np.bincount(setups, is_common_point)[setups] >= 2

    def once_a_name(marked: Bools) -> Ints:
        """The first marked entry of each name."""
        rows = np.flatnonzero(marked)
        return np.sort(rows[first_rows(names[rows])])

    def warn(code: str, row: int, text: str) -> None:
        """Warn of one entry that lies away from the earlier one of its name."""
        name = quote_cell(str(stated.names[row]))
        line = blocks.words.place.numbers[stated.blocks[earlier[row]]]
        blocks.warn(
            code,
            int(stated.blocks[row]),
            f"{name} lies {gaps[row]:,.1f} m from where line {line} has it{text}",
        )

    reused = once_a_name(moved_in_setup | (differs & shares_frame))
    for row in reused[:_MOST_NAMES].tolist():
        warn("gsi-name-reused", row, ", so the name serves for two points; rename one")
    others = reused[_MOST_NAMES:]
    if len(others):
        text = f"these names serve for two points too: {quote_names(stated.names[others].tolist())}"
        blocks.warn("gsi-name-reused", int(stated.blocks[others[0]]), text)
    doubtful = once_a_name(differs & ~np.isin(names, names[reused]))
    if len(doubtful):
        more = f", and {len(doubtful) - 1:,} more name(s) have two places" if len(doubtful) > 1 else ""
        warn(
            "gsi-name-in-two-frames",
            int(doubtful[0]),
            f"{more}; that is harmless if the setups have their own frames, but else rename one",
        )
    return bool(differs.any())


def _contradict_distances(blocks: Blocks, stations: Stations, known: Coordinates) -> bool:
    """Whether any measured distance is far from that between the coordinates of its station and its target."""
    rows = np.flatnonzero(blocks.is_pointing)
    starts, ends = (look_up_places(names[rows], known.names, known.places) for names in (stations.name, blocks.point))
    level = norms((ends - starts)[:, :2])
    sloping = norms(np.nan_to_num(ends - starts))
    is_level = ~np.isnan(blocks.hd[rows])
    measured = np.where(is_level, blocks.hd[rows], blocks.sd[rows])
    # Either the plan distance exceeds the measured one, or even the slope distance falls well short of it.
    astray = (level > measured + _SAME_POINT) | (sloping < measured - _HEIGHTS)
    return bool((astray & ~np.isnan(level)).any())
