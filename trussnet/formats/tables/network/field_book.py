"""A field book: one row a pointing, and one observation for each filled cell of it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from geodesy.instrument.collimation import USUAL_SIGMA
from geodesy.instrument.faces import COLLIMATION
from geodesy.model.observations import ANGULAR, AS_READ, COSTS, REDUCED, wrap_angle
from normal.common.arrays import Bools, Floats, Ints
from normal.common.groupby import group_ids, previous_rows
from normal.common.names import Names, pick
from trussnet.formats.common import units
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.cells.sheet import SEPARATOR
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table
from trussnet.formats.tables.columns.lengths import read_lengths
from trussnet.formats.tables.network import blocks
from trussnet.formats.tables.network.book_columns import KINDS
from trussnet.formats.tables.network.measures import Measures
from trussnet.formats.tables.network.observations import WEATHER, Rows, part_setups, say_weather

_PACKED = "dms", "dddmmss", "ddmmss", "dmmss", "dddmmsss"  # the keys of such units as ddd.mmss
_COMPUTED = r"east(ing)?|north(ing)?|elev(ation)?|[xyzen]"  # by the instrument, from the readings


class Book(Rows):
    """Its `table` has a row for each observation. The points are looked up later, since a book may bring new ones."""

    def __init__(self, book: Table, columns: Sequence[str], usual_sigma: float) -> None:
        if "back" in book:
            book.refuse("back", f"names backsights, which a field book lists as targets; do so, {LEAVE_OUT}")
        part_setups(book)
        blocks.spell_out(book, ("from", "to", "from_height", "to_height", "set", "setup", "face", *columns))
        written = blocks.filled(book.texts("from"))
        book.fill("from", blocks.carried(book.cells("from") if written.all() else _guarded(book, "from", written)))
        cells = _Cells(book, columns)
        hz = cells.of("hz")
        v = cells.of("v")
        _name_second_faces(book, hz, v)
        named = blocks.filled(book.texts("to"))
        measured = ~np.isnan(cells.values).all(axis=1)
        book.flag(measured & ~blocks.filled(book.texts("from")), "no station is written here or above; name it")
        book.flag(measured & ~named, "the readings have no target; name it, in a column 'target'")
        for row in np.flatnonzero(named & ~measured).tolist()[:20]:
            book.context.warn(
                "row-without-reading", book.place(row), f"{book.item(row)}the row has no reading, and is left out"
            )
        if not measured.any():
            book.stop("the field book has no readings; fill them in")

        targets = blocks.numbered(book.texts("to"))
        faces = blocks.faces_of(book, v, blocks.numbered(book.texts("from")))
        setups, instrument = blocks.setups_of(book, written, targets, faces, ~np.isnan(hz) | ~np.isnan(v))
        faces = blocks.believe_zenith_angles(book, setups, targets, hz, v, faces)
        reduced = blocks.is_reduced(hz, faces, group_ids(setups, targets))
        reduced = (
            bool((faces == 2).any() and not (wrap_angle(v) < 0).any() and "v" in columns)
            if reduced is None
            else reduced
        )
        # One direction of an unknown face leaves those of its whole setup to be told by their readings.
        told = np.where((np.bincount(setups, ~np.isnan(hz) & (faces == 0)) == 0)[setups], faces, 0)
        sigmas = np.nan_to_num(cells.of("hz", cells.sigmas), nan=usual_sigma or USUAL_SIGMA)
        visits, sets = blocks.sets_of(book, setups, targets, hz - np.pi * (told == 2) * (not reduced), sigmas, told)
        heights = np.stack([instrument, blocks.target_heights(book, setups, targets)], axis=1)
        _check_heights(book, heights, ~np.isnan(v) | ~np.isnan(cells.of("sd")))
        _check_zenith_angles(book, v)

        rows, at = np.nonzero(~np.isnan(cells.values))
        column = np.array(columns)[at]
        self.kind = np.array([KINDS[name] for name in columns], np.intp)[at]
        self.value, self.sigma, self.ppm = (array[rows, at] for array in (cells.values, cells.sigmas, cells.ppm))
        self.across = cells.across[rows, at]
        self.sizes = cells.sizes[rows, at]
        self.units = tuple(cells.units[rows, at].tolist())
        lifted = (column != "dh") | _between_heights(book, cells, heights)[rows]
        self.from_height, self.to_height = np.nan_to_num(heights[rows].T) * lifted
        self.runs = np.where(column == "dh", _lengths(book, cells)[rows], np.nan)
        self.sets = pick(sets, rows)
        self.setups = pick(visits, rows)
        labels = np.where(column == "hz", told[rows], faces[rows])
        labels += (labels == 2) & np.where(column == "hz", reduced, (column == "v") & (wrap_angle(v[rows]) > 0))
        self.faces = pick(("", "1", AS_READ, REDUCED), labels)
        self.table = _unfolded(book, rows, pick(columns, at))
        _check_derived(book, cells)
        say_weather(book, self.kind)
        unused.report(book, f"{WEATHER}|{_COMPUTED}")
        book.context.note(
            "field-book",
            f"The field book has {measured.sum():,} pointings from {len(set(setups[measured].tolist())):,} setup(s); "
            f"each filled cell of {', '.join(columns)} is one observation.",
        )

    def unknown(self, index: Mapping[str, int]) -> list[str]:
        """The stations and targets that are not declared."""
        return list(dict.fromkeys(name for end in ("from", "to") for name in self.table.unknown(end, index)))

    def located(self, index: Mapping[str, int]) -> "Book":
        self.start, self.end, self.back = (
            self.table.rows(end, index, "point", False) for end in ("from", "to", "back")
        )
        return self


class _Cells:
    """(rows, columns) in metres and radians; NaN where nothing was read."""

    def __init__(self, book: Table, columns: Sequence[str]) -> None:
        self.columns = columns
        _settle_units(book, columns)
        sorts = {KINDS[column] in ANGULAR for column in columns if f"sigma_{column}" not in book}
        if "sigma" in book and (not sorts or (len(sorts) > 1 and not re.search("[,;/|]", book.unit("sigma")))):
            names = ", ".join(f"sigma_{column}" for column in columns)
            book.stop(f"one column of sigmas cannot serve all readings; give {names}, or use the settings")
        found = []
        written = []
        stated = {units.survey_unit(cell) in units.ANGLE_UNITS for cell in set(book.texts("unit")) - {""}}
        for column in columns:
            unit = "unit" if (KINDS[column] in ANGULAR) == (True in stated) else ""
            sigma = f"sigma_{column}" if f"sigma_{column}" in book else "sigma"
            measures = Measures(book, np.full(len(book), KINDS[column]), column, sigma, unit)
            if column in ("sd", "hd") and (none := measures.values == 0).any():
                measures.values[none] = np.nan
                book.note(
                    "zero-distance", column, f"is zero in {none.sum():,} row(s), which was taken for no measurement"
                )
            found.append((measures.values, *measures.sigmas(1.0), measures.sizes))
            written.append(measures.angle_units() or ("",) * len(book))
        self.values, self.sigmas, self.ppm, self.across, self.sizes = np.stack(found, axis=2)
        self.units = np.array(written, object).T

    def of(self, column: str, array: Floats | None = None) -> Floats:
        array = self.values if array is None else array
        return array[:, self.columns.index(column)] if column in self.columns else np.full(len(array), np.nan)


def _guarded(book: Table, column: str, written: Bools) -> Names:
    """The cells as typed, but for those of blanks alone."""
    return pick((*book.cells(column), ""), np.where(written, np.arange(len(book)), -1))


def _settle_units(book: Table, columns: Sequence[str]) -> None:
    """Both circles have one unit, which two faces may show if no header does."""
    circles = [column for column in ("hz", "v") if column in columns]
    unit = next(filter(None, map(book.unit, circles)), "")
    if not unit and "unit" not in book and "v" in columns and (zeniths := book.plain("v")) is not None:
        before = previous_rows(group_ids(*(blocks.numbered(book.texts(end)) for end in ("from", "to"))))
        sums = (zeniths + zeniths[before])[(before >= 0) & (np.abs(zeniths - zeniths[before]) > 20)]
        if len(sums) and abs(np.median(sums) - 400) < 0.1:  # 360 may be decimal degrees, or minutes and seconds
            unit = "gon"
            book.context.note(
                "gon-assumed", "The angles have no unit, and were read in gon, as both faces add up to 400."
            )
    for column in circles:
        own = book.unit(column) or unit
        if "." in own and schema.key(own) in _PACKED:
            book.fill(column, book.parse_cells(column, book.texts(column), _unpacked, ""))
            book.headers[column] = book.headers[column].replace(own, "dms")
            own = "dms"
        book.assume_unit(column, own)


def _unpacked(cell: str) -> str:
    """57.32284 as 57-32-28.4."""
    found = re.fullmatch(r"(-?\d+)(?:[.,](\d*))?", cell)
    digits = (found[2] or "").ljust(5, "0") if found else ""
    if cell and (not found or digits[:2] >= "60" or digits[2:5] > "600"):
        raise ValueError("is not degrees, minutes and seconds, as 57.3228 is for 57°32'28\"")
    return f"{found[1]}°{digits[:2]}'{digits[2:4]}.{digits[4:]}\"" if found else ""


def _name_second_faces(book: Table, hz: Floats, v: Floats) -> None:
    """A target may be written once for both faces, if the readings bear that out."""
    named = blocks.filled(book.texts("to"))
    opposite = (np.abs(wrap_angle(hz - np.roll(hz, 1) + np.pi)) < COLLIMATION) | (
        np.isnan(hz) & (np.abs(wrap_angle(v + np.roll(v, 1))) < COLLIMATION)
    )
    if (again := ~named & np.roll(named, 1) & opposite & (np.arange(len(book)) > 0)).any():
        book.fill("to", pick(book.cells("to"), np.arange(len(book)) - again))


def _check_heights(book: Table, heights: Floats, needed: Bools) -> None:
    for column, whose, own in zip(("from_height", "to_height"), ("instrument", "target"), heights.T, strict=True):
        if column in book and (missing := needed & np.isnan(own)).any():
            text = f"the {whose}'s height is empty in this and {missing.sum() - 1:,} more row(s), and was taken as 0"
            book.context.warn("height-missing", book.place(int(missing.argmax())), text)


def _check_zenith_angles(book: Table, v: Floats) -> None:
    if (read := v[~np.isnan(v)]).size and np.median(np.abs(np.sin(read))) < 0.3:
        book.warn(
            "elevation-angles",
            f"{quote_cell(book.headers['v'])} was read as zenith angles, but looks like elevations above the horizon",
        )


def _between_heights(book: Table, cells: _Cells, heights: Floats) -> Bools:
    """(rows,) whether `dh` runs from instrument to target, and not from mark to mark."""
    dh = cells.of("dh")
    lift = np.nan_to_num(heights[:, 1]) - np.nan_to_num(heights[:, 0])
    sighted = ~np.isnan(heights[:, 1])
    if not (~np.isnan(dh) & (lift != 0)).any():
        return sighted
    gaps = dh - cells.of("sd") * np.cos(cells.of("v"))
    telling = ~np.isnan(gaps) & (lift != 0)
    if telling.any() and (np.abs(gaps + lift) < np.abs(gaps))[telling].mean() > 0.5:
        book.note("dh-between-marks", "dh", "was read as from mark to mark, as the other readings show")
        return np.zeros(len(book), bool)
    book.note(
        "dh-between-heights",
        "dh",
        "was read as from instrument to target where a target has a height, and else from mark to mark",
    )
    return sighted


def _lengths(book: Table, cells: _Cells) -> Floats:
    """Of the lines that `dh` was measured along."""
    if "dh" in cells.columns and "length" not in book and (at := book.spare_named("length")) is not None:
        book.take("length", at)
    sights = np.where(np.isnan(cells.of("hd")), cells.of("sd"), cells.of("hd"))
    runs = read_lengths(book, "length")
    if (~np.isnan(runs) & np.isnan(cells.of("dh"))).any():
        book.refuse(
            "length", f"is for levelled lines, but stands in a row without dh; call it 'hd' or 'sd', {LEAVE_OUT}"
        )
    return np.where(np.isnan(runs), sights, runs)


def _check_derived(book: Table, cells: _Cells) -> None:
    """Instruments export what they computed beside what they measured."""
    sd = cells.of("sd")
    v = cells.of("v")
    gaps = np.abs(cells.of("hd") - sd * np.abs(np.sin(v)))
    gaps = gaps[~np.isnan(gaps)]
    if len(gaps) > 2 and np.quantile(gaps, 0.9) < 1.1e-3:
        names = " and ".join(quote_cell(book.headers[column]) for column in ("hd", "dh") if column in cells.columns)
        book.warn(
            "derived-readings",
            f"{names} may be computed from the other readings, which then count twice and seem more precise than they "
            "are; if so, put # before the name",
        )


def _unfolded(book: Table, rows: Ints, column: Names) -> Table:
    """What names each observation. A row's id is shared out as `7.hz`, `7.v` and so on."""
    names = [name for name in ("from", "to", "id", "extern", "group", *COSTS) if name in book or name == "from"]
    texts = {name: pick(book.cells(name), rows) for name in names}
    if "id" in texts and len(set(rows.tolist())) < len(rows):
        texts["id"] = tuple(
            own.strip() and f"{own.strip()}.{name}" for own, name in zip(texts["id"], column, strict=True)
        )
    if "cost" in texts:  # a pointing is paid for once
        again = np.diff(rows, prepend=-1) == 0
        texts["cost"] = tuple(np.where(again, "0", np.array(texts["cost"], object)).tolist())
    place = replace(book.place, numbers=np.asarray(book.place.numbers)[rows])
    grid = book.grid._replace(header=names, columns=list(map(SEPARATOR.join, texts.values())), place=place)
    return Table(book.name, grid, book.context, book.title)
