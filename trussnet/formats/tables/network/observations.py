"""Read a plain table of observations, which has one a row, into arrays.

`reader` makes an `ObservationRows` of each such table, and joins them with those of any field books. Levelled lines
without a sigma are weighted here, by their length or by their number of setups.

A *spare* column is a filled one that no reader has taken; `unused.report` later warns of it or refuses it. `Table.take`
and `take_spare` put a column to use under one of the product's names, and `release` ends that use. A *set* is the
directions that share one zero of the circle.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geodesy.crs.systems import System
from geodesy.model.kinds import ANGULAR, COORDINATES, DIFFERENCES, GNSS, IN_HORIZON, LENGTHS, Kind
from normal.common.arrays import Floats, Ints
from normal.common.names import pick
from trussnet.formats.common.hints import skip_hint
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table
from trussnet.formats.tables.columns.lengths import read_lengths, read_variances
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.network.earth import in_units_of_crs
from trussnet.formats.tables.network.faces import reduce_faces
from trussnet.formats.tables.network.frames import Frames
from trussnet.formats.tables.network.kinds import DISTANCE_HEADINGS
from trussnet.formats.tables.network.measures import ALWAYS_METRIC, Measures
from trussnet.formats.tables.vocabulary import WEATHER

# The sigma in metres of one kilometre of levelling, and of one setup, where nothing else is said.
_SIGMA_OF_KM = 1e-3
_SIGMA_OF_SETUP = 1e-3
_SAME_LENGTH = 0.01  # relative; a length so near to its row's distance only repeats it
# headings of a line's number of setups
_SETUP_COUNTS = (
    "setups",
    "nsetups",
    "nosetups",
    "noofsetups",
    "numberofsetups",
    "setupcount",
    "stations",
    "aufstellungen",
)


@dataclass(kw_only=True)
class ObservationRows:
    """The observations of one table, in metres and radians. Each array and each list that is not empty is (rows,)."""

    table: Table  # has a row for each observation
    kind: Ints
    start: Ints  # rows of the points; −1 for none
    end: Ints
    back: Ints
    value: Floats  # coordinates and their differences are in the units of the crs
    sigma: Floats  # the constant part; NaN if the table gives none
    ppm: Floats  # the part of the sigma that grows with the length
    across: Floats  # the part of an angle's sigma that is metres across the sight
    sizes: Floats  # of the unit in which the value was typed
    from_height: Floats
    to_height: Floats
    runs: Floats  # the length of a levelled line; NaN if not given
    units: Sequence[str]  # in which angles are reported
    sets: Sequence[str]
    setups: Sequence[str]
    faces: Sequence[str]
    frames: Frames


def read_observations(
    table: Table,
    kind: Ints,
    index: Mapping[str, int],
    *,
    sigma0: float,
    system: System | None,
    has_levelling_sigma: bool,
) -> ObservationRows:
    """Read a table whose rows have these kinds. `index` gives the row of each point.

    `has_levelling_sigma` says that the settings give the sigma of one kilometre of levelling.
    """
    start = table.rows("from", index, "point", also=skip_hint())
    end = table.rows("to", index, "point", needed=False, also=skip_hint())
    back = table.rows("back", index, "point", needed=False, also=skip_hint())
    # An observed coordinate has no second point, though a table may repeat the first under `to`.
    end[np.isin(kind, COORDINATES) & (end == start)] = -1
    measures = Measures(table, kind)
    value = in_units_of_crs(table, kind, measures, system)
    frames = Frames.of(table, kind, system is not None)
    sigma, ppm, across = measures.sigmas(sigma0)
    if "variance" in table:
        variances = read_variances(table, "variance", always_metric=bool(np.isin(kind, ALWAYS_METRIC).all()))
        table.flag(np.isnan(variances), "variance is empty; give a number")
        sigma = np.sqrt(variances.clip(0))
    rows = ObservationRows(
        table=table,
        kind=kind,
        start=start,
        end=end,
        back=back,
        value=value,
        sigma=sigma,
        ppm=ppm,
        across=across,
        sizes=measures.sizes,
        from_height=np.nan_to_num(read_lengths(table, "from_height")),
        to_height=np.nan_to_num(read_lengths(table, "to_height")),
        runs=np.full(len(table), np.nan),
        units=measures.angle_units(),
        sets=(),
        setups=table.texts("setup") if "setup" in table else (),
        faces=(),
        frames=frames,
    )
    _read_line_lengths(rows, has_levelling_sigma)
    _weigh_by_setups(rows, has_levelling_sigma)
    if "set" in table or "face" in table:
        rows.sets = _read_sets(rows)
    if "face" in table:
        rows.value, rows.faces, rows.sets = reduce_faces(table, kind, start, end, value, rows.sets)
    note_weather(table, kind)
    unused.report(table, _harmless_headers(rows))
    return rows


def _harmless_headers(rows: ObservationRows) -> str:
    """A pattern of the headers that cannot matter beside these observations."""
    patterns = [WEATHER]
    if (rows.sigma > 0).all():  # otherwise a count might be meant as a weight
        patterns.append("n|setups|sets|repeats|repetitions")
    if Kind.DIRECTION not in rows.kind:
        patterns.append("set|round|setup|series")
    return "|".join(patterns)


def _read_line_lengths(rows: ObservationRows, has_levelling_sigma: bool) -> None:
    """Set `rows.runs`, and weigh the levelled lines by them if nothing else gives their sigmas."""
    table = rows.table
    if "length" not in table and not table.take_spare("length", *DISTANCE_HEADINGS):
        return
    runs = read_lengths(table, "length")
    rows.runs = runs
    levelled = rows.kind == Kind.HEIGHT_DIFF
    # In other rows a length may only repeat the distance, or describe the sight.
    repeats = np.isin(rows.kind, LENGTHS) & np.isclose(runs, rows.value, rtol=_SAME_LENGTH)
    describes = np.isin(rows.kind, ANGULAR + DIFFERENCES + GNSS + IN_HORIZON) & (table.heading("length") == "length")
    if (~np.isnan(runs) & ~levelled & ~repeats & ~describes).any():
        remedy = "give each observation its own row, with its kind and value"
        table.refuse("length", f"may be an observation, or the length of a levelled line; {remedy}, {LEAVE_OUT}")
    elif levelled.any() and np.isnan(rows.sigma).all() and not has_levelling_sigma:
        table.flag(levelled & ~(runs > 0), "give the line a length above zero")
        rows.sigma = np.where(levelled & (runs > 0), _SIGMA_OF_KM * np.sqrt(runs / 1000), np.nan)
        unit = table.unit("length") or table.context.length_units.default
        text = f"was read as the lengths of the levelled lines in {unit}, with 1 mm·√km as sigma"
        table.note("levelling-by-length", "length", text)
    elif levelled.any():
        table.note("line-lengths", "length", "was read as the lengths of the levelled lines, and not as observations")


def _weigh_by_setups(rows: ObservationRows, has_levelling_sigma: bool) -> None:
    """Give levelled lines a variance in proportion to their number of setups, if nothing else gives their sigmas."""
    table = rows.table
    levelled = rows.kind == Kind.HEIGHT_DIFF
    if Kind.DIRECTION in rows.kind or not levelled.any():
        return
    if table.heading("set") in _SETUP_COUNTS:
        table.take("setups", table.release("set"))
    else:
        table.take_spare("setups", *_SETUP_COUNTS)
    if "setups" not in table:
        return
    if has_levelling_sigma or not np.isnan(rows.sigma).all():
        if has_levelling_sigma and np.isnan(rows.runs[levelled & np.isnan(rows.sigma)]).any():
            table.refuse("setups", "cannot serve sigma_levelling, which is for one kilometre; remove the setting")
        header = quote_cell(table.headers["setups"])
        table.warn("unused-columns", f"the column {header} is not used, since the lines are weighted already")
        return
    counts = table.numbers("setups")
    table.flag(levelled & ~(counts > 0), "give the line a number of setups above zero")
    rows.sigma = np.where(levelled & (counts > 0), _SIGMA_OF_SETUP * np.sqrt(counts), np.nan)
    text = "was read as the number of setups in each line, with 1 mm·√setups as sigma"
    table.note("levelling-by-setups", "setups", text)


def _read_sets(rows: ObservationRows) -> list[str]:
    """The name of each row's set of directions. A name that stands only in a set's first row is refused."""
    table = rows.table
    sets = table.texts("set")
    directions = np.flatnonzero(rows.kind == Kind.DIRECTION)
    if "set" not in table or not len(directions):
        return sets
    if schema.column_named(table.name, table.headers["set"])[1] > 1:  # under a foreign name, such as round
        table.note("set-column", "set", "was read as the sets of directions")
    if "" in pick(sets, directions):
        names = np.array(sets)[directions]
        stations = rows.start[directions]
        opens_set = np.r_[True, (names[1:] != names[:-1]) | (stations[1:] != stations[:-1])]
        # A name in the first row of a run, and then an empty cell at the same station.
        follows_lone_name = opens_set[:-1] & (names[:-1] != "") & (names[1:] == "") & (stations[:-1] == stations[1:])
        text = "the direction has no set, and may belong to the one above; name it"
        table.flag(np.isin(np.arange(len(table)), directions[1:][follows_lone_name]), text)
    return sets


def read_costs(table: Table, column: str) -> Floats:
    """A column of costs (rows,). Only `optimise` needs them, so a word among them gives a warning and all NaN."""
    cells = table.cells(column)
    amounts = {}
    for cell in dict.fromkeys(cells):
        try:
            amounts[cell] = table.number(cell.strip(" $€£¥"))
        except ValueError as error:
            table.warn(
                "unused-columns",
                f"the column {quote_cell(table.headers[column])} is not used: {quote_cell(cell)} {error}",
            )
            return np.full(len(cells), np.nan)
    return np.fromiter(map(amounts.__getitem__, cells), float, len(cells))


def note_weather(table: Table, kind: Ints) -> None:
    """Note that the distances were not corrected for the temperature or pressure in the table's spare columns."""
    if any(mentions(table.grid.header[at], WEATHER) for at in table.spare) and np.isin(kind, LENGTHS).any():
        table.context.note(
            "weather-not-applied", "Distances were taken as already corrected for the weather beside them."
        )
