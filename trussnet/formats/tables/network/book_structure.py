"""Work out what a field book leaves unsaid: the station, heights and face of each pointing, and its setup and set.

A *pointing* is one row of readings to a target. A *setup* is one standing of the instrument on a station, and a *set*
the directions that share one zero of the circle. Surveyors write a station or a height once for many rows, and seldom
number their setups. `field_book` calls these functions; every array has one entry for each row of the book.

A *visit* is a run of consecutive rows on one station. `last_marked_row` gives −1 where there is no such row; an empty
cell, 0 or NaN is appended to the array that it indexes, so that −1 picks that.
"""

from collections.abc import Sequence

import numpy as np

from geodesy.instrument.faces import FACE_TOLERANCE
from geodesy.instrument.rounds import after_half_turns, number_runs
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, Ints, last_marked_row
from normal.common.groupby import cumulative_count, first_rows, group_ids, number_names, previous_rows
from normal.common.names import Names, pick
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.lengths import read_lengths
from trussnet.formats.tables.network.faces import parse_face

DITTO = {'"', "''", "〃", "„", "”", "“", '-"-', "ditto"}


def is_written(cells: Sequence[str]) -> Bools:
    """Which cells hold something."""
    return np.fromiter(map(bool, cells), bool, len(cells))


def carry_down(cells: Sequence[str], blocks: Ints | None = None) -> Names:
    """The cells with each empty one replaced by the one above it, within its block if `blocks` numbers those."""
    return pick((*cells, ""), last_marked_row(is_written(cells), blocks))


def number_cells(cells: Sequence[str]) -> Ints:
    """A number for each cell, from 0; equal cells get equal numbers."""
    return number_names(tuple(cells), len(cells))


def spell_out(table: Table, columns: Sequence[str]) -> None:
    """In these columns, replace a ditto mark by the cell above it, and a dash by an empty cell."""
    for column in filter(table.__contains__, columns):
        cells = table.cells(column)
        marks = {cell for cell in set(cells) if not cell.strip(" -–—") or cell.strip() in DITTO}
        if marks - {""}:
            blanked = ["" if cell in marks else cell for cell in cells]
            is_ditto = np.fromiter((cell.strip() in DITTO for cell in cells), bool, len(cells))
            sources = np.where(is_ditto, last_marked_row(is_written(blanked)), np.arange(len(cells)))
            table.fill(column, pick((*blanked, ""), sources))


def _runs_of(numbers: Ints) -> Ints:
    """A number for each run of rows that have the same number."""
    return np.cumsum(np.diff(numbers, prepend=-1) != 0)


def faces_of(table: Table, zeniths: Floats, stations: Ints) -> Ints:
    """Each row's face: 1, 2, or 0 where neither a column nor a zenith angle tells. `zeniths` are in radians.

    Zenith angles tell the faces only if some lie beyond half a turn; otherwise they may all have been reduced to the
    first.
    """
    past_half_turn = wrap_angle(zeniths) < 0
    is_unknown = np.isnan(zeniths) | (not past_half_turn.any())
    faces = np.select([is_unknown, past_half_turn], [0, 2], default=1)
    if "face" not in table:
        return faces
    cells = table.texts("face")
    stated = np.array(table.parse_cells("face", cells, lambda cell: int(parse_face(cell)[:1] or 0), 0))
    table.flag((stated == 1) & past_half_turn, "the face is 1, but the zenith angle is beyond half a turn; correct one")
    # If no cell says face 1, an empty cell means face 1. Otherwise it repeats the face above it in the same visit.
    above = np.append(stated, 0)[last_marked_row(stated > 0, _runs_of(stations))]
    return np.select([stated > 0, faces > 0], [stated, faces], above if (stated == 1).any() else 1)


def resolve_half_turns(
    table: Table, setups: Ints, targets: Ints, directions: Floats, zeniths: Floats, faces: Ints
) -> Ints:
    """The faces, with face 1 for the setups in which a half turn of the directions is a reset of the circle.

    If a target is read again half a turn away while the zenith angles stay in the first face, either the circle was
    reset or the zenith angles were reduced. The first is assumed, with a warning.
    """
    has_direction = ~np.isnan(directions)
    # By setup: whether every direction has a zenith angle and no known face.
    all_in_first_half = np.bincount(setups, has_direction & ((faces > 0) | np.isnan(zeniths))) == 0
    rows = np.flatnonzero(has_direction & all_in_first_half[setups])
    if not len(rows):
        return faces
    rows = rows[after_half_turns(setups[rows], targets[rows], directions[rows])]
    for row in rows[first_rows(setups[rows])].tolist():
        table.context.warn(
            "circle-reset",
            table.place(row),
            "a target above was read again half a turn away, with its zenith angle in the first face, so the circle "
            "was taken as reset; if that is the second face with reduced zenith angles, add a column 'face'",
        )
    return np.where(np.isin(setups, setups[rows]), 1, faces)


def setups_of(table: Table, written: Bools, targets: Ints, faces: Ints, sighted: Bools) -> tuple[Ints, Floats]:
    """Each row's setup, and its instrument height in metres, or NaN.

    `written` marks the rows that name their station, and `sighted` those with a reading of a circle.
    """
    stations = number_cells(table.texts("from"))
    visits = _runs_of(stations)
    heights = _fill_within(read_lengths(table, "from_height"), visits)
    stands = group_ids(stations, np.nan_to_num(heights))  # one station at one height
    if "setup" in table:
        return group_ids(stands, number_cells(carry_down(table.texts("setup"), visits))), heights
    opens = np.diff(stations, prepend=-1) != 0
    if (~written & sighted).any():  # a station that is written again was set up again, unless for a further round
        opens |= written & ~is_written(table.texts("set"))
    # A block is a run of rows that could be one setup.
    blocks = group_ids(np.cumsum(opens), stands)
    earlier = previous_rows(stands[first_rows(blocks)])  # for each block, the last one on the same stand, or −1
    if _is_out_of_order(blocks, earlier, targets, sighted):
        text = "The rows are not in the order of measuring, so each station counts as one setup."
        table.context.note("rows-out-of-order", text)
        return stands, heights
    # A block in the second face alone completes the last one of its station.
    completes = (np.bincount(blocks, sighted & (faces != 2)) == 0) & (earlier >= 0)
    owners = np.where(completes, earlier, np.arange(len(earlier)))
    # Follow each chain of such blocks back to the block that began the setup.
    while (owners != owners[owners]).any():
        owners = owners[owners]
    return group_ids(owners[blocks]), heights


def _fill_within(values: Floats, groups: Ints) -> Floats:
    """Replace each NaN by the nearest value above it in its group, or else by the nearest below."""
    is_given = ~np.isnan(values)
    above = last_marked_row(is_given, groups)
    below = len(values) - 1 - last_marked_row(is_given[::-1], groups[::-1])[::-1]  # one past the end for none
    return np.append(values, np.nan)[np.where(above >= 0, above, below)]


def _is_out_of_order(blocks: Ints, earlier: Ints, targets: Ints, sighted: Bools) -> bool:
    """Whether most blocks return to a station for a single target, as in a book that was sorted by target."""
    rows = np.flatnonzero(sighted)
    one_per_target = rows[first_rows(group_ids(blocks[rows], targets[rows]))]
    target_counts = np.bincount(blocks[one_per_target], minlength=len(earlier))
    lone_returns = (target_counts[earlier >= 0] == 1).sum()
    return bool(lone_returns > max(2, (target_counts > 0).sum() / 2))


def target_heights(table: Table, setups: Ints, targets: Ints) -> Floats:
    """Each row's target height in metres, or NaN.

    An empty cell is that target's last height in its setup. If every setup states just one height, in its first row,
    that holds for all its targets.
    """
    heights = read_lengths(table, "to_height")
    is_given = ~np.isnan(heights)
    once_per_setup = np.array_equal(np.flatnonzero(is_given), np.sort(first_rows(setups))) and not is_given.all()
    if once_per_setup:
        table.note(
            "target-height-per-setup",
            "to_height",
            "is filled once for each setup, and was taken for all of its targets",
        )
    keys = setups if once_per_setup else group_ids(setups, targets)
    order = np.argsort(keys, kind="stable")
    heights[order] = np.append(heights[order], np.nan)[last_marked_row(is_given[order], keys[order])]
    return heights


def is_reduced(directions: Floats, faces: Ints, sights: Ints) -> bool | None:
    """Whether the directions of the second face were turned to the first already; None if no target shows it.

    `sights` numbers the pairs of a setup and a target.
    """
    rows = np.flatnonzero(~np.isnan(directions) & (faces > 0))
    before = previous_rows(sights[rows])
    changes_face = (before >= 0) & (faces[rows] != faces[rows[before]])
    gaps = np.abs(wrap_angle(directions[rows] - directions[rows[before]]))[changes_face]
    near = (gaps < FACE_TOLERANCE).sum()
    opposite = (gaps > np.pi - FACE_TOLERANCE).sum()
    return bool(near > opposite) if near + opposite else None


def sets_of(
    table: Table, setups: Ints, targets: Ints, directions: Floats, sigmas: Floats, faces: Ints
) -> tuple[Names, Names]:
    """The names of each row's setup and set, which count within its station. `directions` are in the first face.

    A set is named by its round, after the setup's number if the station has several: "2.1".
    """
    stations = number_cells(table.texts("from"))
    station_of_setup = stations[first_rows(setups)]
    visits = cumulative_count(station_of_setup)[setups] + 1
    has_several = (np.bincount(station_of_setup) > 1)[stations]
    prefixes = np.where(has_several, visits, 0)
    rounds = _name_rounds(table, setups, targets, directions, sigmas, faces)
    sets = group_ids(prefixes, number_cells(rounds))
    labels = [".".join(filter(None, (str(prefixes[row] or ""), rounds[row]))) for row in first_rows(sets).tolist()]
    return pick(list(map(str, range(visits.max() + 1))), visits), pick(labels, sets)


def _name_rounds(
    table: Table, setups: Ints, targets: Ints, directions: Floats, sigmas: Floats, faces: Ints
) -> Sequence[str]:
    """Each row's round: as written, or else numbered by the zeros of the circle if its setup has
    several, or else "".
    """
    rounds = carry_down(table.texts("set"), _runs_of(setups))
    rows = np.flatnonzero(~np.isnan(directions) & ~is_written(rounds))
    if not len(rows):
        return rounds
    zeros = number_runs(setups[rows], targets[rows], directions[rows], sigmas[rows], faces[rows])
    setup_of_zero = setups[rows[first_rows(zeros)]]
    is_shared = (np.bincount(setup_of_zero) > 1)[setup_of_zero]  # whether the zero's setup has further ones
    if not is_shared.any():
        return rounds
    prefix = "turn " if "set" in table else ""  # apart from the names of the other rounds
    numbers = cumulative_count(setup_of_zero) + 1
    labels = [f"{prefix}{number}" if shared else "" for number, shared in zip(numbers, is_shared, strict=True)]
    names = np.array(rounds, object)
    names[rows] = pick(labels, zeros)
    count = len(set(setup_of_zero[is_shared].tolist()))
    table.context.note("circle-turned", f"The circle was turned in {count} of the setups; each zero has its own set.")
    return list(names)
