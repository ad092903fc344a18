"""Read a field book: a table with one pointing a row, of which each filled cell is one observation.

The readings are hz (horizontal circle), v (zenith angle), sd and hd (slope and horizontal distance) and dh (height
difference). `book_columns` has found their columns, and `book_structure` works out the setups, sets and faces. This
module reads the cells, checks them, and unfolds the book to one row for each observation.

A *setup* is one standing of the instrument, and a *set* the directions that share one zero of the circle. A face is 1
or 2, or 0 if it is not known. A reading of the second face is *reduced* if it was already converted to the first.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from geodesy.instrument.faces import FACE_TOLERANCE
from geodesy.model.default_sigmas import TYPICAL_ANGLE_SIGMA
from geodesy.model.kinds import ANGULAR
from geodesy.model.observations import AS_READ, COSTS, REDUCED, wrap_angle
from normal.common.arrays import Bools, Floats, Ints, last_marked_row
from normal.common.checks import MAX_PROBLEMS
from normal.common.groupby import group_ids, previous_rows
from normal.common.names import Names, pick
from trussnet.formats.common import units
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table
from trussnet.formats.tables.columns.lengths import read_lengths
from trussnet.formats.tables.network import book_structure
from trussnet.formats.tables.network.book_columns import KINDS
from trussnet.formats.tables.network.frames import Frames
from trussnet.formats.tables.network.kinds import separate_setups
from trussnet.formats.tables.network.measures import Measures
from trussnet.formats.tables.network.observations import ObservationRows, note_weather
from trussnet.formats.tables.vocabulary import WEATHER

# the keys of units such as ddd.mmss, in which 57.3228 is 57°32'28"
_PACKED = "dms", "dddmmss", "ddmmss", "dmmss", "dddmmsss"
_FACE_GAP = 20  # gon or degrees; two zenith angles to one target that differ by more are of different faces
_FULL_CIRCLE_SLACK = 0.1  # gon by which the zenith angles of two faces may miss 400
_LEAST_MEDIAN_SINE = 0.3  # of zenith angles; below it most sights would be within 17° of the vertical
_ROUNDED_DISTANCE = 1.1e-3  # metres; within this, hd agrees with sd and v as if it were computed from them and rounded
_COMPUTED = r"east(ing)?|north(ing)?|elev(ation)?|[xyzen]"  # by the instrument, from the readings


def read_field_book(book: Table, columns: Sequence[str], usual_sigma: float) -> ObservationRows:
    """Read a book whose readings stand in these `columns`. `usual_sigma` is that of a direction in radians, or 0.

    The observations have no points yet, since a book may bring new ones; `locate_points` looks them up.
    """
    written = _fill_in_stations(book, columns)
    cells = _Readings(book, columns)
    hz = cells.of("hz")
    v = cells.of("v")
    _name_second_faces(book, hz, v)
    measured = ~np.isnan(cells.values).all(axis=1)
    _check_rows(book, measured)

    targets = book_structure.number_cells(book.texts("to"))
    faces = book_structure.faces_of(book, v, book_structure.number_cells(book.texts("from")))
    setups, instrument_heights = book_structure.setups_of(book, written, targets, faces, ~np.isnan(hz) | ~np.isnan(v))
    faces = book_structure.resolve_half_turns(book, setups, targets, hz, v, faces)
    reduced = book_structure.is_reduced(hz, faces, group_ids(setups, targets))
    if reduced is None:  # the directions are then taken to be reduced if the zenith angles are
        reduced = bool((faces == 2).any() and not (wrap_angle(v) < 0).any() and "v" in columns)
    # One direction of an unknown face leaves the faces of its whole setup to be told by their readings.
    all_faces_known = np.bincount(setups, ~np.isnan(hz) & (faces == 0)) == 0
    hz_faces = np.where(all_faces_known[setups], faces, 0)
    in_first_face = hz if reduced else hz - np.pi * (hz_faces == 2)
    sigmas = np.nan_to_num(cells.of("hz", cells.sigmas), nan=usual_sigma or TYPICAL_ANGLE_SIGMA)
    setup_names, sets = book_structure.sets_of(book, setups, targets, in_first_face, sigmas, hz_faces)
    heights = np.stack([instrument_heights, book_structure.target_heights(book, setups, targets)], axis=1)
    _check_heights(book, heights, ~np.isnan(v) | ~np.isnan(cells.of("sd")))
    _check_zenith_angles(book, v)

    rows, at = np.nonzero(~np.isnan(cells.values))  # the row and the column of each observation
    reading = np.array(columns)[at]
    uses_heights = (reading != "dh") | _runs_between_heights(book, cells, heights)[rows]
    from_height, to_height = np.nan_to_num(heights[rows].T) * uses_heights  # 0 for a dh from mark to mark
    face = np.where(reading == "hz", hz_faces[rows], faces[rows])
    is_zenith_in_first_half = (reading == "v") & (wrap_angle(v[rows]) > 0)
    is_reduced = (face == 2) & np.where(reading == "hz", reduced, is_zenith_in_first_half)
    no_points = np.full(len(rows), -1)
    observations = ObservationRows(
        kind=np.array([KINDS[name] for name in columns], np.intp)[at],
        start=no_points,
        end=no_points,
        back=no_points,
        value=cells.values[rows, at],
        sigma=cells.sigmas[rows, at],
        ppm=cells.ppm[rows, at],
        across=cells.across[rows, at],
        sizes=cells.sizes[rows, at],
        from_height=from_height,
        to_height=to_height,
        runs=np.where(reading == "dh", _line_lengths(book, cells)[rows], np.nan),
        units=tuple(cells.units[rows, at].tolist()),
        sets=pick(sets, rows),
        setups=pick(setup_names, rows),
        faces=pick(("", "1", AS_READ, REDUCED), np.where(is_reduced, 3, face)),
        frames=Frames.without_gnss(len(rows)),
        table=_table_by_observation(book, rows, pick(columns, at)),
    )
    _check_derived(book, cells)
    note_weather(book, observations.kind)
    unused.report(book, f"{WEATHER}|{_COMPUTED}")
    book.context.note(
        "field-book",
        f"The field book has {measured.sum():,} pointings from {len(set(setups[measured].tolist())):,} setup(s); "
        f"each filled cell of {', '.join(columns)} is one observation.",
    )
    return observations


def locate_points(book: ObservationRows, index: Mapping[str, int]) -> ObservationRows:
    """A field book's observations with the rows of their stations and targets, by the `index` of all points."""
    start = book.table.rows("from", index, "point", needed=False)
    end = book.table.rows("to", index, "point", needed=False)
    return replace(book, start=start, end=end)


def _fill_in_stations(book: Table, columns: Sequence[str]) -> Bools:
    """Spell out ditto marks, and write the station into every row. Returns which rows named it themselves."""
    if "back" in book:
        book.refuse("back", f"names backsights, which a field book lists as targets; do so, {LEAVE_OUT}")
    separate_setups(book)
    book_structure.spell_out(book, ("from", "to", "from_height", "to_height", "set", "setup", "face", *columns))
    written = book_structure.is_written(book.texts("from"))
    book.fill("from", pick((*book.cells("from"), ""), last_marked_row(written)))
    return written


def _check_rows(book: Table, measured: Bools) -> None:
    """Refuse readings without a station or a target, and warn of a target without readings."""
    has_target = book_structure.is_written(book.texts("to"))
    book.flag(measured & ~book_structure.is_written(book.texts("from")), "no station is written here or above; name it")
    book.flag(measured & ~has_target, "the readings have no target; name it, in a column 'target'")
    for row in np.flatnonzero(has_target & ~measured)[:MAX_PROBLEMS].tolist():
        text = f"{book.item(row)}the row has no reading, and is left out"
        book.context.warn("row-without-reading", book.place(row), text)
    if not measured.any():
        book.stop("the field book has no readings; fill them in")


class _Readings:
    """A book's readings and the parts of their sigmas, as arrays (rows, columns) in metres and
    radians; NaN for none.
    """

    def __init__(self, book: Table, columns: Sequence[str]) -> None:
        self.columns = columns
        _settle_units(book, columns)
        _check_shared_sigmas(book, columns)
        # The column `unit` speaks for the angles if it names any unit of angles, and else for the lengths.
        states_angles = any(units.survey_unit(cell) in units.ANGLE_UNITS for cell in set(book.texts("unit")))
        arrays = []
        reported_units = []
        for column in columns:
            unit = "unit" if (KINDS[column] in ANGULAR) == states_angles else ""
            sigma = f"sigma_{column}" if f"sigma_{column}" in book else "sigma"
            measures = Measures(book, np.full(len(book), KINDS[column]), column, sigma, unit)
            is_zero = measures.values == 0
            if column in ("sd", "hd") and is_zero.any():
                measures.values[is_zero] = np.nan
                book.note(
                    "zero-distance", column, f"is zero in {is_zero.sum():,} row(s), which was taken for no measurement"
                )
            arrays.append((measures.values, *measures.sigmas(sigma0=1.0), measures.sizes))
            reported_units.append(measures.angle_units() or ("",) * len(book))
        self.values, self.sigmas, self.ppm, self.across, self.sizes = np.stack(arrays, axis=2)
        self.units = np.array(reported_units, object).T

    def of(self, column: str, array: Floats | None = None) -> Floats:
        """One reading's column (rows,) of the values, or of another of the arrays; all NaN if the book lacks it."""
        array = self.values if array is None else array
        return array[:, self.columns.index(column)] if column in self.columns else np.full(len(array), np.nan)


def _check_shared_sigmas(book: Table, columns: Sequence[str]) -> None:
    """Stop if a column `sigma` serves no reading, or serves angles and lengths without naming a unit for each."""
    # Of the readings that rely on the column `sigma`: True for an angle, False for a length.
    sorts = {KINDS[column] in ANGULAR for column in columns if f"sigma_{column}" not in book}
    names_two_units = re.search("[,;/|]", book.unit("sigma"))
    if "sigma" in book and (not sorts or (len(sorts) > 1 and not names_two_units)):
        names = ", ".join(f"sigma_{column}" for column in columns)
        book.stop(f"one column of sigmas cannot serve all readings; give {names}, or use the settings")


def _settle_units(book: Table, columns: Sequence[str]) -> None:
    """Give both circles their unit: a header's, or gon if the two faces show that. Packed degrees are spelt out."""
    circles = [column for column in ("hz", "v") if column in columns]
    unit = next(filter(None, map(book.unit, circles)), "")
    zeniths = book.plain("v") if not unit and "unit" not in book and "v" in columns else None
    if zeniths is not None:
        # Add each zenith angle to the previous one of the same station and target, if that is of the other face.
        before = previous_rows(group_ids(*(book_structure.number_cells(book.texts(end)) for end in ("from", "to"))))
        sums = (zeniths + zeniths[before])[(before >= 0) & (np.abs(zeniths - zeniths[before]) > _FACE_GAP)]
        # A sum of 360 would tell nothing, since it fits both decimal degrees and packed minutes and seconds.
        if len(sums) and abs(np.median(sums) - 400) < _FULL_CIRCLE_SLACK:
            unit = "gon"
            book.context.note(
                "gon-assumed", "The angles have no unit, and were read in gon, as both faces add up to 400."
            )
    for column in circles:
        column_unit = book.unit(column) or unit
        if "." in column_unit and schema.key(column_unit) in _PACKED:
            book.fill(column, book.parse_cells(column, book.texts(column), _unpack_degrees, ""))
            book.headers[column] = book.headers[column].replace(column_unit, "dms")
            column_unit = "dms"
        book.assume_unit(column, column_unit)


def _unpack_degrees(cell: str) -> str:
    """Rewrite packed degrees such as 57.32284 as 57°32'28.4", or raise ValueError."""
    match = re.fullmatch(r"(-?\d+)(?:[.,](\d*))?", cell)
    # Two digits of minutes, two of seconds, and then the decimals of the seconds.
    digits = (match[2] or "").ljust(5, "0") if match else ""
    if cell and (not match or digits[:2] >= "60" or digits[2:5] > "600"):
        raise ValueError("is not degrees, minutes and seconds, as 57.3228 is for 57°32'28\"")
    return f"{match[1]}°{digits[:2]}'{digits[2:4]}.{digits[4:]}\"" if match else ""


def _name_second_faces(book: Table, hz: Floats, v: Floats) -> None:
    """Give a row without a target the one above it, if its readings are that one's in the other face."""
    has_target = book_structure.is_written(book.texts("to"))
    # Against the row above, the other face has hz half a turn away, and a v that completes the full circle.
    hz_is_opposite = np.abs(wrap_angle(hz - np.roll(hz, 1) + np.pi)) < FACE_TOLERANCE
    v_is_opposite = np.abs(wrap_angle(v + np.roll(v, 1))) < FACE_TOLERANCE
    opposite = hz_is_opposite | (np.isnan(hz) & v_is_opposite)
    is_second_face = ~has_target & np.roll(has_target, 1) & opposite & (np.arange(len(book)) > 0)
    if is_second_face.any():
        rows = np.arange(len(book))
        book.fill("to", pick(book.cells("to"), np.where(is_second_face, rows - 1, rows)))


def _check_heights(book: Table, heights: Floats, needed: Bools) -> None:
    """Warn of empty `heights` (rows, 2), of instrument and target, in the rows where they are `needed`."""
    for column, whose, values in zip(("from_height", "to_height"), ("instrument", "target"), heights.T, strict=True):
        missing = needed & np.isnan(values)
        if column in book and missing.any():
            text = f"the {whose}'s height is empty in this and {missing.sum() - 1:,} more row(s), and was taken as 0"
            book.context.warn("height-missing", book.place(int(missing.argmax())), text)


def _check_zenith_angles(book: Table, v: Floats) -> None:
    """Warn if the zenith angles cluster around zero, as elevations above the horizon do."""
    zeniths = v[~np.isnan(v)]
    if zeniths.size and np.median(np.abs(np.sin(zeniths))) < _LEAST_MEDIAN_SINE:
        book.warn(
            "elevation-angles",
            f"{quote_cell(book.headers['v'])} was read as zenith angles, but looks like elevations above the horizon",
        )


def _runs_between_heights(book: Table, cells: _Readings, heights: Floats) -> Bools:
    """(rows,) whether `dh` runs from instrument to target, and not from mark to mark.

    It does where a target has a height, unless most rows with `sd` and `v` show the opposite.
    """
    dh = cells.of("dh")
    height_gap = np.nan_to_num(heights[:, 1]) - np.nan_to_num(heights[:, 0])
    has_target_height = ~np.isnan(heights[:, 1])
    if not (~np.isnan(dh) & (height_gap != 0)).any():
        return has_target_height
    # The gap is 0 for a dh from instrument to target, and −height_gap for one from mark to mark.
    gaps = dh - cells.of("sd") * np.cos(cells.of("v"))
    can_tell = ~np.isnan(gaps) & (height_gap != 0)
    if can_tell.any() and (np.abs(gaps + height_gap) < np.abs(gaps))[can_tell].mean() > 0.5:
        book.note("dh-between-marks", "dh", "was read as from mark to mark, as the other readings show")
        return np.zeros(len(book), bool)
    book.note(
        "dh-between-heights",
        "dh",
        "was read as from instrument to target where a target has a height, and else from mark to mark",
    )
    return has_target_height


def _line_lengths(book: Table, cells: _Readings) -> Floats:
    """The length (rows,) of the line that each `dh` was measured along: the column `length`, or else the distance."""
    if "dh" in cells.columns and "length" not in book:
        book.take_spare("length", "length")
    sights = np.where(np.isnan(cells.of("hd")), cells.of("sd"), cells.of("hd"))
    runs = read_lengths(book, "length")
    if (~np.isnan(runs) & np.isnan(cells.of("dh"))).any():
        book.refuse(
            "length", f"is for levelled lines, but stands in a row without dh; call it 'hd' or 'sd', {LEAVE_OUT}"
        )
    return np.where(np.isnan(runs), sights, runs)


def _check_derived(book: Table, cells: _Readings) -> None:
    """Warn if nine in ten horizontal distances follow from `sd` and `v`. Instruments export what they computed too."""
    sd = cells.of("sd")
    v = cells.of("v")
    gaps = np.abs(cells.of("hd") - sd * np.abs(np.sin(v)))
    gaps = gaps[~np.isnan(gaps)]
    if len(gaps) > 2 and np.quantile(gaps, 0.9) < _ROUNDED_DISTANCE:
        names = " and ".join(quote_cell(book.headers[column]) for column in ("hd", "dh") if column in cells.columns)
        book.warn(
            "derived-readings",
            f"{names} may be computed from the other readings, which then count twice and seem more precise than they "
            "are; if so, put # before the name",
        )


def _table_by_observation(book: Table, rows: Ints, column: Names) -> Table:
    """A table with a row for each observation, from its row and its column in the book, holding the columns that name
    it.

    A row's id is shared out as `7.hz`, `7.v` and so on.
    """
    names = [name for name in ("from", "to", "id", "extern", "group", *COSTS) if name in book or name == "from"]
    texts = {name: pick(book.cells(name), rows) for name in names}
    if "id" in texts and len(set(rows.tolist())) < len(rows):
        texts["id"] = tuple(
            row_id.strip() and f"{row_id.strip()}.{name}" for row_id, name in zip(texts["id"], column, strict=True)
        )
    if "cost" in texts:  # a pointing is paid for once
        is_same_row = np.diff(rows, prepend=-1) == 0
        texts["cost"] = tuple(np.where(is_same_row, "0", np.array(texts["cost"], object)).tolist())
    place = replace(book.place, numbers=np.asarray(book.place.numbers)[rows])
    grid = book.grid._replace(header=names, columns=list(map(SEPARATOR.join, texts.values())), place=place)
    return Table(book.name, grid, book.context, book.title)
