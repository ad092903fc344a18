"""Decide whether a table of observations is a field book, and which of its columns hold the readings.

A plain table has one observation a row, in a column of values. A field book has one pointing a row, with a column for
each reading: hz (horizontal circle), v (zenith angle), sd (slope distance), hd (horizontal distance) and dh (height
difference). The header `sd` may also mean a standard deviation; the size of its numbers tells.

The table arrives with its columns matched as those of a plain table. A *spare* column is a filled one that no reader
has taken; `unused.report` later warns of it or refuses it. `Table.take` and `take_spare` put a column to use under one
of the product's names, and `release` ends that use. `give_back` releases a column and makes it spare again. A *heading*
is a header in small letters, without its unit and punctuation.
"""

import re
from contextlib import suppress
from itertools import chain

import numpy as np

from geodesy.model.kinds import Kind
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
_LARGEST_SIGMA = 5.0  # metres; `sd` of this size is a slope distance even where it might be a standard deviation
_SHORTEST_SIGHT = 0.1  # metres; `sd` below this size is no slope distance
_SIGMA_STEMS = "sigma", "σ", "std", "stdev", "stddev", "sd"
# Finds a cell that opens with a number other than zero. A column is one string, with a NUL between its cells.
_HAS_NUMBER = r"(?:\A|\0)[\s'+−-]*[0.,°'\s-]*[1-9]"
_SAMPLE = 2000  # cells from which the typical length of a column is taken


def take_readings(table: Table) -> list[str]:
    """If the table is a field book, take its columns of readings under the names of KINDS, and return those names."""
    headings = {at: schema.book_heading(table.grid.header[at]) for at in table.filled_columns()}
    candidates = _find_readings(table, headings)
    if not _is_book(table, candidates, headings):
        return []
    # Undo the matches that hold only for a plain table. A sigma stays, unless it is headed `sd`.
    for column in ("value", "sigma", "weight", "kind"):
        if column in table.headers and (column != "sigma" or table.heading(column) == "sd"):
            table.give_back(column)
    if "distance" in candidates:
        _assign_plain_distances(table, candidates)
    for column, indices in candidates.items():
        _take_reading(table, column, indices)
    if table.heading("sd") == "sd" and _typical_length(table, candidates["sd"][0]) < _SHORTEST_SIGHT:
        table.refuse("sd", "may hold slope distances or sigmas; call it 'slope distance' or 'sigma'")
    if "to" not in table:
        table.take_spare("to", *vocabulary.BOOK_TARGETS)
    return [column for column in KINDS if column in candidates]


def _find_readings(table: Table, headings: dict[int, str]) -> dict[str, list[int]]:
    """By reading, the indices of the columns that may hold it.

    `headings` has the key of each filled column's header.
    """
    candidates: dict[str, list[int]] = {}
    for at, heading in headings.items():
        column = vocabulary.BOOK_READINGS.get(heading, "")
        if heading == "z" and _lacks_coordinates(headings):
            column = "v"
        if column and re.search(_HAS_NUMBER, table.grid.columns[at]):  # `direction` may also say which way a line ran
            candidates.setdefault(column, []).append(at)
    return candidates


def _assign_plain_distances(table: Table, candidates: dict[str, list[int]]) -> None:
    """Move the columns called just `distance` to the candidates for sd or hd.

    They hold slope distances if the book has no other such column, but has zenith angles or horizontal distances.
    """
    indices = candidates.pop("distance")
    is_sloping = "sd" not in candidates and ("v" in candidates or "hd" in candidates)
    candidates.setdefault("sd" if is_sloping else "hd", []).extend(indices)
    header = quote_cell(table.grid.header[indices[0]])
    table.context.note(
        "distance-column", f"The column {header} was read as {'slope' if is_sloping else 'horizontal'} distances."
    )


def _take_reading(table: Table, column: str, indices: list[int]) -> None:
    """Take the first of these columns as a reading, and any column of its sigmas as `sigma_hz` or the like."""
    at, *others = indices
    table.take(column, at)
    for other in others:
        table.refuse(
            column, f"and {quote_cell(table.grid.header[other])} could both be {column!r}; rename one, {LEAVE_OUT}"
        )
        table.spare.remove(other)
    if unit := schema.book_unit(table.grid.header[at]):
        table.assume_unit(column, unit)
    names = [heading for heading, reading in vocabulary.BOOK_READINGS.items() if reading == column]
    if table.take_spare(f"sigma_{column}", *(stem + name for stem in _SIGMA_STEMS for name in names)):
        return
    if "sigma" in table and table.heading("sigma").removeprefix("sigma") in names:
        table.take(f"sigma_{column}", table.release("sigma"))


def _lacks_coordinates(headings: dict[int, str]) -> bool:
    """Whether no column is a plane coordinate, so that z is a zenith angle and no height."""
    return {"x", "y", "e", "n", "east", "north", "easting", "northing"}.isdisjoint(headings.values())


def _is_book(table: Table, candidates: dict[str, list[int]], headings: dict[int, str]) -> bool:
    """Whether the table is a field book. One with a single column of values, perhaps with `sd` for sigmas, is not."""
    value = table.heading("value") if "value" in table else ""
    if "kind" in table and table.heading("kind") != "type":  # each row names its kind; only `type` is too vague
        return False
    if value not in ("", "length", *vocabulary.BOOK_READINGS):  # such as `value`, which no book has
        return False
    if {"dx", "de", "deltax", "deltae"} & set(headings.values()):  # a table of vectors, whose `dh` is a component
        return False
    if any(not schema.column_named(table.name, table.grid.header[at])[0] for at in chain(*candidates.values())):
        return True  # a name that only field books have
    if "kind" in table:
        return False
    readings = set(candidates)
    if "sd" in readings and headings[candidates["sd"][0]] == "sd":
        has_other_distance = value == "length" or "distance" in readings
        if not has_other_distance and _typical_length(table, candidates["sd"][0]) >= _LARGEST_SIGMA:
            return True
        readings.remove("sd")
    return len(readings) > 1 and readings != {"dh", "distance"}  # those two are a levelled line and its length


def _typical_length(table: Table, at: int) -> float:
    """The median in metres of a column's first cells; zero if they are no lengths."""
    default = units.survey_unit(schema.book_unit(table.grid.header[at])) or table.context.length_units.default
    sizes = []
    for cell in filter(None, table.grid.cells(at)[:_SAMPLE]):
        with suppress(ValueError):
            number, unit = split_measure(cell)
            sizes.append(abs(parse_local_number(number)) * units.METRES.get(unit or default, 0.0))
    return float(np.median([size for size in sizes if size] or [0.0]))
