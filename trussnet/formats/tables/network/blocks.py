"""What a field book leaves unsaid: the station, heights and face of each pointing, and its setup and set."""

from collections.abc import Sequence

import numpy as np

from geodesy.instrument.faces import COLLIMATION
from geodesy.instrument.rounds import after_half_turns, zeros_of
from geodesy.model.observations import wrap_angle
from normal.common.arrays import Bools, Floats, Ints, last_marked_row
from normal.common.groupby import cumulative_count, first_rows, group_ids, number_names, previous_rows
from normal.common.names import Names, pick
from trussnet.formats.tables.columns.by_name import Table
from trussnet.formats.tables.columns.lengths import read_lengths
from trussnet.formats.tables.network.observations import face_of

DITTO = {'"', "''", "〃", "„", "”", "“", '-"-', "ditto"}


def filled(cells: Sequence[str]) -> Bools:
    return np.fromiter(map(bool, cells), bool, len(cells))


def carried(cells: Sequence[str], blocks: Ints | None = None) -> Names:
    """With each empty cell as the one above it."""
    return pick((*cells, ""), last_marked_row(filled(cells), blocks))


def numbered(cells: Sequence[str]) -> Ints:
    return number_names(tuple(cells), len(cells))


def spell_out(table: Table, columns: Sequence[str]) -> None:
    """Ditto marks repeat the cell above, and dashes stand for an empty one."""
    for column in (column for column in columns if column in table):
        cells = table.cells(column)
        marks = {cell: cell.strip() in DITTO for cell in set(cells) if not cell.strip(" -–—") or cell.strip() in DITTO}
        if marks.keys() - {""}:
            blanked = ["" if cell in marks else cell for cell in cells]
            dittos = np.fromiter((marks.get(cell, False) for cell in cells), bool, len(cells))
            table.fill(
                column, pick((*blanked, ""), np.where(dittos, last_marked_row(filled(blanked)), np.arange(len(cells))))
            )


def faces_of(table: Table, zeniths: Floats, stations: Ints) -> Ints:
    """1, 2, or 0 where neither a column nor a zenith angle tells."""
    beyond = wrap_angle(zeniths) < 0
    faces = np.where(np.isnan(zeniths) | (not beyond.any()), 0, 1 + beyond)
    if "face" not in table:
        return faces
    cells = table.texts("face")
    said = np.array(table.parse_cells("face", cells, lambda cell: int(face_of(cell)[:1] or 0), 0))
    table.flag((said == 1) & beyond, "the face is 1, but the zenith angle is beyond half a turn; correct one")
    # Empty cells mean the first face if only the second is marked, and else that each is written once for its rows.
    above = np.append(said, 0)[last_marked_row(said > 0, np.cumsum(np.diff(stations, prepend=-1) != 0))]
    return np.select([said > 0, faces > 0], [said, faces], above if (said == 1).any() else 1)


def believe_zenith_angles(
    table: Table, setups: Ints, targets: Ints, directions: Floats, zeniths: Floats, faces: Ints
) -> Ints:
    """The faces, with the first one for the setups whose half turns are the circle's.

    Zenith angles that are all in the first face may have been reduced to it, so they count only where that matters.
    """
    sighted = ~np.isnan(directions)
    upright = np.bincount(setups, sighted & ((faces > 0) | np.isnan(zeniths))) == 0
    rows = np.flatnonzero(sighted & upright[setups])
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
    """Each row's setup, and its instrument height, or NaN. `written` marks the rows that name their station."""
    stations = numbered(table.texts("from"))
    heights = read_lengths(table, "from_height")
    opens = np.diff(stations, prepend=-1) != 0
    if (~written & sighted).any():  # a station that is written again was set up again, unless for a further round
        opens |= written & ~filled(table.texts("set"))
    blocks = np.cumsum(opens)
    visits = np.cumsum(np.diff(stations, prepend=-1) != 0)
    given = ~np.isnan(heights)
    above = last_marked_row(given, visits)
    below = len(given) - 1 - last_marked_row(given[::-1], visits[::-1])[::-1]
    heights = np.append(heights, np.nan)[np.where(above >= 0, above, below)]
    stands = group_ids(stations, np.nan_to_num(heights))
    if "setup" in table:
        return group_ids(stands, numbered(carried(table.texts("setup"), visits))), heights
    blocks = group_ids(blocks, stands)
    lead = first_rows(blocks)
    rows = np.flatnonzero(sighted)
    counts = np.bincount(blocks[rows[first_rows(group_ids(blocks[rows], targets[rows]))]], minlength=len(lead))
    before = previous_rows(stands[lead])
    if (counts[before >= 0] == 1).sum() > max(2, (counts > 0).sum() / 2):
        table.context.note(
            "rows-out-of-order", "The rows are not in the order of measuring, so each station counts as one setup."
        )
        return stands, heights
    # A block in the second face alone completes the last one of its station.
    completes = (np.bincount(blocks, sighted & (faces != 2)) == 0) & (before >= 0)
    owners = np.where(completes, before, np.arange(len(lead)))
    while (owners != owners[owners]).any():
        owners = owners[owners]
    return group_ids(owners[blocks]), heights


def target_heights(table: Table, setups: Ints, targets: Ints) -> Floats:
    """An empty cell is the target's last height in its setup; or the setup's, if each states only one, at its head."""
    heights = read_lengths(table, "to_height")
    given = ~np.isnan(heights)
    once = np.array_equal(np.flatnonzero(given), np.sort(first_rows(setups))) and not given.all()
    if once:
        table.note(
            "target-height-per-setup",
            "to_height",
            "is filled once for each setup, and was taken for all of its targets",
        )
    keys = setups if once else group_ids(setups, targets)
    order = np.argsort(keys, kind="stable")
    heights[order] = np.append(heights[order], np.nan)[last_marked_row(given[order], keys[order])]
    return heights


def is_reduced(readings: Floats, faces: Ints, sights: Ints) -> bool | None:
    """Whether the directions of the second face were turned to the first already; None if no target shows it."""
    rows = np.flatnonzero(~np.isnan(readings) & (faces > 0))
    before = previous_rows(sights[rows])
    gaps = np.abs(wrap_angle(readings[rows] - readings[rows[before]]))[
        (before >= 0) & (faces[rows] != faces[rows[before]])
    ]
    near = (gaps < COLLIMATION).sum()
    opposite = (gaps > np.pi - COLLIMATION).sum()
    return bool(near > opposite) if near + opposite else None


def sets_of(
    table: Table, setups: Ints, targets: Ints, readings: Floats, sigmas: Floats, faces: Ints
) -> tuple[Names, Names]:
    """The names of each row's setup and set, which count within its station. `readings` are in the first face."""
    stations = numbered(table.texts("from"))
    lead = first_rows(setups)
    visit = cumulative_count(stations[lead])[setups] + 1
    again = (np.bincount(stations[lead]) > 1)[stations]
    rounds: Sequence[str] = carried(table.texts("set"), np.cumsum(np.diff(setups, prepend=-1) != 0))
    rows = np.flatnonzero(~np.isnan(readings) & ~filled(rounds))
    if len(rows):
        runs = zeros_of(setups[rows], targets[rows], readings[rows], sigmas[rows], faces[rows])
        owners = setups[rows[first_rows(runs)]]
        several = (np.bincount(owners) > 1)[owners]
        if several.any():
            names = np.array(rounds, object)
            prefix = "turn " if "set" in table else ""  # apart from the names of the other rounds
            labels = [
                f"{prefix}{n + 1}" if own else "" for n, own in zip(cumulative_count(owners), several, strict=True)
            ]
            names[rows] = pick(labels, runs)
            rounds = names.tolist()
            count = len(set(owners[several].tolist()))
            table.context.note(
                "circle-turned", f"The circle was turned in {count} of the setups; each zero has its own set."
            )
    both = group_ids(visit * again, numbered(rounds))
    labels = [
        ".".join(filter(None, (str(visit[row]) * int(again[row]), rounds[row]))) for row in first_rows(both).tolist()
    ]
    return pick(list(map(str, range(visit.max() + 1))), visit), pick(labels, both)
