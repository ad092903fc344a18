"""The coordinates in a GSI file, which serve as provisional ones if they agree with each other."""

from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, norms
from normal.common.groupby import first_rows, group_ids
from normal.common.wording import quote_names
from trussnet.formats.common.instrument_files import Surroundings
from trussnet.formats.common.places import quote_cell
from trussnet.formats.gsi.blocks import Blocks, looked_up
from trussnet.formats.gsi.codes import Decoding
from trussnet.formats.gsi.stations import Stations
from trussnet.formats.gsi.words import Strings

_SAME_POINT = 1.0  # metres; farther than any error of measuring
_HEIGHTS = 3.0  # metres by which those of instrument and target may lengthen a sight
_MOST_NAMES = 3  # that get a warning of their own


class Coordinates(NamedTuple):
    """In the order of the file."""

    names: Strings
    places: Floats  # (names, 3) east, north and height in metres
    blocks: Ints

    def only(self, rows: Ints) -> "Coordinates":
        return Coordinates(self.names[rows], self.places[rows], self.blocks[rows])


def provisional(blocks: Blocks, codes: Decoding, stations: Stations, surroundings: Surroundings) -> Coordinates:
    """The first coordinates of each point that takes part; or none, since setups may each have their own frame."""
    stated = _stated(blocks, codes, stations)
    if not len(stated.names):
        return stated
    first = stated.only(np.sort(np.unique(stated.names, return_index=True)[1]))
    is_reused = _point_out_reused_names(blocks, stations, stated)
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
    return stated.only(np.empty(0, np.intp))


def along_axes(places: Floats, surroundings: Surroundings) -> Floats:
    """East, north and height as x, y and z."""
    plane = places[:, :2]
    # Grids that count to the south and the west do so to stay positive, and are keyed in as they are.
    if surroundings.crs_kind and surroundings.axes in ("sw", "ws") and (plane[:, 1] > 0).all():
        plane = -plane
    return np.column_stack([plane @ surroundings.compass.T + 0.0, places[:, 2]])


def _stated(blocks: Blocks, codes: Decoding, stations: Stations) -> Coordinates:
    """All that the file gives for the stations and targets of its pointings."""
    names = np.r_[stations.name, blocks.point, codes.point]
    places = np.concatenate([blocks.station_place, blocks.point_place, codes.point_place])
    everything = Coordinates(names, places, np.tile(np.arange(len(blocks)), 3))
    taking_part = np.r_[stations.name[blocks.is_pointing], blocks.point[blocks.is_pointing]]
    rows = np.flatnonzero(~np.isnan(places[:, :2]).any(axis=1))
    rows = rows[np.isin(names[rows], taking_part)]
    return everything.only(rows[np.argsort(everything.blocks[rows], kind="stable")])


def _point_out_reused_names(blocks: Blocks, stations: Stations, stated: Coordinates) -> bool:
    """Whether any name stands for two places. That shows two points only where both places are in one frame."""
    names = np.unique(stated.names, return_inverse=True)[1]
    setups = stations.setup[stated.blocks]
    own = group_ids(names, setups)
    in_file = first_rows(names)[names]
    in_setup = first_rows(own)[own]

    def gaps_to(rows: Ints) -> Floats:
        return norms(stated.places[:, :2] - stated.places[rows, :2])

    moved_in_setup = gaps_to(in_setup) > _SAME_POINT
    earlier = np.where(moved_in_setup, in_setup, in_file)
    gaps = gaps_to(earlier)
    differs = gaps > _SAME_POINT
    # Two points that agree with earlier setups fix a setup's place and orientation.
    ties = (in_setup == np.arange(len(own))) & (setups[in_file] != setups) & ~differs
    shares_frame = np.bincount(setups, ties)[setups] >= 2

    def once_a_name(marked: Bools) -> Ints:
        rows = np.flatnonzero(marked)
        return np.sort(rows[first_rows(names[rows])])

    def warn(row: int, text: str) -> None:
        name = quote_cell(str(stated.names[row]))
        line = blocks.words.place.numbers[stated.blocks[earlier[row]]]
        blocks.warn(
            "gsi-name-reused",
            int(stated.blocks[row]),
            f"{name} lies {gaps[row]:,.1f} m from where line {line} has it{text}",
        )

    certain = once_a_name(moved_in_setup | (differs & shares_frame))
    for row in certain[:_MOST_NAMES].tolist():
        warn(row, ", so the name serves for two points; rename one")
    if len(others := certain[_MOST_NAMES:]):
        text = f"these names serve for two points too: {quote_names(stated.names[others].tolist())}"
        blocks.warn("gsi-name-reused", int(stated.blocks[others[0]]), text)
    if len(doubtful := once_a_name(differs & ~np.isin(names, names[certain]))):
        more = f", and {len(doubtful) - 1:,} more name(s) have two places" if len(doubtful) > 1 else ""
        warn(int(doubtful[0]), f"{more}; that is harmless if the setups have their own frames, but else rename one")
    return bool(differs.any())


def _contradict_distances(blocks: Blocks, stations: Stations, known: Coordinates) -> bool:
    rows = np.flatnonzero(blocks.is_pointing)
    starts, ends = (looked_up(names[rows], known.names, known.places) for names in (stations.name, blocks.point))
    level = norms((ends - starts)[:, :2])
    sloping = norms(np.nan_to_num(ends - starts))
    is_level = ~np.isnan(blocks.hd[rows])
    measured = np.where(is_level, blocks.hd[rows], blocks.sd[rows])
    astray = (level > measured + _SAME_POINT) | (sloping < measured - _HEIGHTS)
    return bool((astray & ~np.isnan(level)).any())
