"""Whether a table of observations is a field book, and which of its columns hold the readings."""

import re
from contextlib import suppress

import numpy as np

from geodesy.model.observations import Kind
from trussnet.formats.common import units
from trussnet.formats.common.numerals import parse_local_number
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema, vocabulary
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table
from trussnet.formats.tables.network.measures import split_measure

KINDS = {
    "hz": Kind.DIRECTION,
    "v": Kind.ZENITH_ANGLE,
    "sd": Kind.SLOPE_DISTANCE,
    "hd": Kind.DISTANCE,
    "dh": Kind.HEIGHT_DIFF,
}
_NO_SIGMA = 5.0  # metres; `sd` of this size is a slope distance even where it might be a standard deviation
_NO_SIGHT = 0.1  # and below this it is none


def take_readings(table: Table) -> list[str]:
    """If the table is a field book, its columns of readings, which it now has under the names of KINDS."""
    grid = table.grid
    headings = {at: schema.book_heading(grid.header[at]) for at in table.filled()}
    named: dict[str, list[int]] = {}
    for at, heading in headings.items():
        column = vocabulary.BOOK_READINGS.get(heading) or ("v" if heading == "z" and _has_no_places(headings) else "")
        # `direction` may also say which way a line was levelled.
        if column and re.search(r"(?:\A|\0)[\s'+−-]*[0.,°'\s-]*[1-9]", grid.columns[at]):
            named.setdefault(column, []).append(at)
    if not _is_book(table, named, headings):
        return []
    for column in ("value", "sigma", "weight", "kind"):
        if column in table.headers and (column != "sigma" or table.heading(column) == "sd"):
            table.give_back(column)
    if "distance" in named:
        sloping = "sd" not in named and ("v" in named or "hd" in named)
        named.setdefault("sd" if sloping else "hd", []).extend(ats := named.pop("distance"))
        text = (
            f"The column {quote_cell(grid.header[ats[0]])} was read as {'slope' if sloping else 'horizontal'} "
            "distances."
        )
        table.context.note("distance-column", text)
    for column, (at, *others) in named.items():
        table.take(column, at)
        for other in others:
            table.refuse(
                column, f"and {quote_cell(grid.header[other])} could both be {column!r}; rename one, {LEAVE_OUT}"
            )
            table.spare.remove(other)
        if unit := schema.book_unit(grid.header[at]):
            table.assume_unit(column, unit)
        names = [heading for heading, own in vocabulary.BOOK_READINGS.items() if own == column]
        stems = ("sigma", "σ", "std", "stdev", "stddev", "sd")
        if (own := table.spare_named(*(stem + name for stem in stems for name in names))) is not None:
            table.take(f"sigma_{column}", own)
        elif "sigma" in table and table.heading("sigma").removeprefix("sigma") in names:
            table.take(f"sigma_{column}", table.release("sigma"))
    if table.heading("sd") == "sd" and _typical(table, named["sd"][0]) < _NO_SIGHT:
        table.refuse("sd", "may hold slope distances or sigmas; call it 'slope distance' or 'sigma'")
    if "to" not in table and (target := table.spare_named(*vocabulary.BOOK_TARGETS)) is not None:
        table.take("to", target)
    return [column for column in KINDS if column in named]


def _has_no_places(headings: dict[int, str]) -> bool:
    return {"x", "y", "e", "n", "east", "north", "easting", "northing"}.isdisjoint(headings.values())


def _is_book(table: Table, named: dict[str, list[int]], headings: dict[int, str]) -> bool:
    """A table that has one column of values, perhaps with `sd` for their sigmas, is none."""
    value = table.heading("value") if "value" in table else ""
    if ("kind" in table and table.heading("kind") != "type") or (
        value and value not in (*vocabulary.BOOK_READINGS, "length")
    ):
        return False
    if {"dx", "de", "deltax", "deltae"} & set(headings.values()):
        return False
    columns = set(named)
    if any(not schema.column_named(table.name, table.grid.header[at])[0] for ats in named.values() for at in ats):
        return True  # a name that only field books have
    if "kind" in table:
        return False
    if "sd" in columns and headings[named["sd"][0]] == "sd":
        if value != "length" and "distance" not in columns and _typical(table, named["sd"][0]) >= _NO_SIGMA:
            return True
        columns.remove("sd")
    return len(columns) > 1 and columns != {"dh", "distance"}


def _typical(table: Table, at: int) -> float:
    """The median in metres of a column's first cells; zero if they are no lengths."""
    default = units.survey_unit(schema.book_unit(table.grid.header[at])) or table.context.length_units.default
    sizes = []
    for cell in filter(None, table.grid.cells(at)[:2000]):
        with suppress(ValueError):
            number, unit = split_measure(cell)
            sizes.append(abs(parse_local_number(number)) * units.METRES.get(unit or default, 0.0))
    return float(np.median([size for size in sizes if size] or [0.0]))
