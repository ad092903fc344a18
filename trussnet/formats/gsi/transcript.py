"""Copy a GSI file into the tables that a surveyor would type: a field book, and perhaps a list of points.

This is the format's entry point. A *block* is a line of the file, and a *pointing* a block with readings to a target.
The reader of tables then treats the field book like any other.
"""

from pathlib import Path

import numpy as np

from normal.common.arrays import AXES, Floats, Ints
from normal.common.groupby import first_rows, group_ids
from normal.common.names import Names
from normal.common.units import METRES
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.instrument_files import Surroundings, Transcript
from trussnet.formats.common.length_units import Mention
from trussnet.formats.common.places import quote_cell
from trussnet.formats.gsi import amounts, coordinates, ids
from trussnet.formats.gsi.blocks import Blocks, carry_down, read_blocks
from trussnet.formats.gsi.choice import decode_code_blocks
from trussnet.formats.gsi.ledger import account_for_lines
from trussnet.formats.gsi.stations import Stations, find_stations
from trussnet.formats.gsi.words import Words

_FEET = {"usft": "US survey feet", "ft": "international feet"}
_MOST_PRISMS = 3  # changes that get a warning


def transcribe(path: Path, surroundings: Surroundings, context: ReadContext) -> list[Transcript]:
    """The field book; and the points, if the file has coordinates that agree with it."""
    words = Words(path, context)
    blocks = read_blocks(words, _choose_foot(words, surroundings))
    if not blocks.is_pointing.any():
        context.stop(path, "the file has no angles or distances; export the measurements, and not only the points")
    unnamed = blocks.is_pointing & (blocks.point == "")
    context.flag(unnamed, words.place, "the readings have no point number; give it as word 11")
    codes = decode_code_blocks(blocks, surroundings)
    stations = find_stations(blocks, codes, surroundings)
    _check_prisms(blocks, stations)
    tables = [_field_book(blocks, stations, codes.target_heights, surroundings)]
    points = coordinates.choose_provisional(blocks, codes, stations, surroundings)
    if len(points.names):
        places = coordinates.along_axes(points.places, surroundings)
        columns = {"id": ids.as_cells(points.names)}
        columns |= {f"{axis} [m]": _length_cells(values) for axis, values in zip(AXES, places.T, strict=True)}
        tables.append(Transcript("points", str(path), columns, np.asarray(words.place.numbers)[points.blocks]))
    context.check()
    used_coordinates = np.empty(0, np.intp) if surroundings.has_points else points.blocks
    account_for_lines(blocks, codes, stations, used_coordinates)
    return tables


def _choose_foot(words: Words, surroundings: Surroundings) -> float:
    """The metres in the file's foot.

    GSI does not say which it means, so the settings decide, or else it is the US survey foot.
    """
    foot = surroundings.foot or "usft"
    context = words.context
    if amounts.is_in_feet(words):
        reason = ", as in the settings" if surroundings.foot else "; for international ones, set length_unit to ft"
        context.note("gsi-feet", f"The feet of the GSI file were taken as {_FEET[foot]}{reason}.")
        context.length_units.record_unit(foot, Mention(words.place.file, "the GSI file"), sets_scale=True)
    return METRES[foot]


def _field_book(blocks: Blocks, stations: Stations, ht: Floats, surroundings: Surroundings) -> Transcript:
    """A row for each pointing, with the columns that hold anything. `ht` (blocks,) is the target height in force."""
    words = blocks.words
    rows = np.flatnonzero(blocks.is_pointing)
    names = ids.spell_as_declared(np.r_[stations.name[rows], blocks.point[rows]], np.tile(rows, 2), words, surroundings)
    units = np.where(blocks.hz.units == "", blocks.v.units, blocks.hz.units)
    mixed = (blocks.v.units != "") & (units != blocks.v.units)
    words.context.flag(mixed, words.place, "the two circles are in different units; correct the digit before a sign")
    columns = {
        "setup": tuple(map(str, stations.setup[rows].tolist())),
        "station": ids.as_cells(names[: len(rows)]),
        "target": ids.as_cells(names[len(rows) :]),
        "hz": blocks.hz.rotate(stations.turn).cells(rows),
        "v": blocks.v.cells(rows),
        "unit": tuple(units[rows].tolist()),
    }
    hd, dh = _measured_only(blocks)
    # Word 33 runs from mark to mark, but a table's `dh` from instrument to target.
    dh = dh + np.nan_to_num(ht - np.nan_to_num(stations.hi))
    lengths = {"sdist": blocks.sd, "hd": hd, "dh": dh, "hi": stations.hi, "ht": ht}
    columns |= {f"{name} [m]": _length_cells(values[rows]) for name, values in lengths.items()}
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    return Transcript("observations", words.place.file, filled, np.asarray(words.place.numbers)[rows])


def _measured_only(blocks: Blocks) -> tuple[Floats, Floats]:
    """The horizontal distances and height differences (blocks,), with NaN for those that the instrument computed from
    its readings.
    """
    has_v, has_sd, has_hd = (~np.isnan(values) for values in (blocks.v.values, blocks.sd, blocks.hd))
    computed_hd = has_hd & has_sd & has_v
    # A height difference counts as measured only beside a distance and without a zenith angle.
    computed_dh = ~np.isnan(blocks.dh) & (has_v | ~(has_sd | has_hd))
    if ((computed_hd | computed_dh) & blocks.is_pointing).any():
        text = "Horizontal distances and height differences that the instrument computed were left out."
        blocks.words.context.note("gsi-computed-values", text)
    return np.where(computed_hd, np.nan, blocks.hd), np.where(computed_dh, np.nan, blocks.dh)


def _length_cells(values: Floats) -> Names:
    """Lengths as the cells of a table; "" for NaN."""
    return tuple(np.where(np.isnan(values), "", values.round(8).astype(str)).tolist())


def _check_prisms(blocks: Blocks, stations: Stations) -> None:
    """Warn if the prism constant of a target changes within a setup.

    The instrument has added the constant to each distance already, so one of the two is probably wrong.
    """
    in_word_51, in_word_58 = amounts.prism_constants(blocks.words, blocks.foot)
    is_ranged = blocks.is_pointing & (np.fmax(blocks.sd, blocks.hd) > 0)
    reported: set[int] = set()
    for constants in (carry_down(in_word_58), in_word_51):
        rows: Ints = np.flatnonzero(is_ranged & ~np.isnan(constants))
        sights = group_ids(stations.setup[rows], np.unique(blocks.point[rows], return_inverse=True)[1])
        before = constants[rows[first_rows(sights)[sights]]]
        changed = np.flatnonzero(constants[rows] != before)
        for at in changed[first_rows(sights[changed])][:_MOST_PRISMS].tolist():
            block = int(rows[at])
            if block not in reported:
                change = (
                    f"{quote_cell(str(blocks.point[block]))} changes from {before[at]:g} to {constants[block]:g} mm"
                )
                blocks.warn(
                    "prism-constant-changes",
                    block,
                    f"the prism constant of {change}; the distances are used as recorded",
                )
            reported.add(block)
