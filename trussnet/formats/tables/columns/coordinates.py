"""Read the table of a truss's nodes or of a network's points: ids, coordinates, and the axes that are held."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from normal.common.arrays import AXES, Bools, Floats
from normal.common.names import Names, pick
from trussnet.formats.common.places import LinePlaces, quote_cell
from trussnet.formats.tables.columns.by_name import Table, index_of
from trussnet.formats.tables.columns.held_axes import axes_of, read_held_axes


@dataclass(frozen=True)
class Places:
    """The nodes or points of a model, one row for each id."""

    names: Names
    index: dict[str, int]  # the row of each name
    coordinates: Floats  # (places, 3) NaN where empty
    fixed: Bools  # (places, 5) x, y and z, then whether it is a roller, and one with a named direction
    datum: Bools  # (places, 3) the axes that define the datum

    def with_further_ids(self, others: list[str]) -> "Places":
        """A copy with these further ids, of which nothing is known."""
        names = (*self.names, *dict.fromkeys(others))
        padding = ((0, len(names) - len(self.names)), (0, 0))
        coordinates = np.pad(self.coordinates, padding, constant_values=np.nan)
        return Places(names, index_of(names), coordinates, np.pad(self.fixed, padding), np.pad(self.datum, padding))


def read_places(table: Table, scales: list[float], needed: str = "") -> Places:
    """Read the table. `scales` multiply x, y and z, and `needed` lists the axes that every row must give."""
    names = tuple(table.texts("id"))
    with np.errstate(over="ignore"):
        coordinates = np.stack([table.numbers(axis, axis in needed) for axis in AXES], axis=1) * scales
    places = Places(names, index_of(names), coordinates, read_held_axes(table), axes_of(table, "datum")[:, :3])
    return places if len(places.index) == len(names) else _drop_repeats(table, places)


def _drop_repeats(table: Table, places: Places) -> Places:
    """Leave out, with a warning, each row that only repeats an earlier one. Other repeated or empty ids are errors."""
    context = table.context
    names = places.names
    lines = table.place.numbers
    word = table.place.word
    item = table.name[:-1]
    # The first row of each name: going backwards, it is the last to be stored.
    earliest = dict(zip(reversed(names), range(len(names) - 1, -1, -1), strict=True))
    first = np.fromiter(map(earliest.__getitem__, names), np.intp, len(names))
    has_id = np.fromiter(map(bool, names), bool, len(names))
    is_repeat = (first != np.arange(len(names))) & has_id
    # An empty coordinate becomes inf, which unlike NaN is equal to itself.
    values = np.hstack([np.nan_to_num(places.coordinates, nan=np.inf), places.fixed, places.datum])
    differs = values != values[first]

    def describe_conflict(row: int) -> str:
        """The error of a row that repeats an id with other values."""
        what = "coordinates" if differs[row, :3].any() else "axes"
        text = f"{item} {quote_cell(names[row])} is defined twice, with other {what} than in {word} {lines[first[row]]}"
        return f"{text}; rename or remove one"

    context.flag(~has_id, table.place, f"a {item} has no id; give it one")
    context.flag(is_repeat & differs.any(axis=1), table.place, describe_conflict)
    for row in np.flatnonzero(is_repeat).tolist():
        text = f"{table.item(row)}it repeats {word} {lines[first[row]]} and counts once"
        context.warn("repeated-row", table.place(row), text)
    kept = ~is_repeat
    context.places[table.name] = LinePlaces(table.place.file, np.asarray(lines)[kept], word)
    names = pick(names, kept)
    return Places(names, index_of(names), places.coordinates[kept], places.fixed[kept], places.datum[kept])


def number_rows(table: Table, used: Set[str]) -> Names:
    """Ids for a table that has none. `used` are the ids by which other tables refer to its rows.

    The rows count from 0 if 0 is used, and from 1 if the last row's number is. Stops if both or neither hold.
    """
    used = {name.removesuffix(".0") for name in used}
    first = 0 if "0" in used else 1
    count = len(table)
    if ("0" in used) == (str(count) in used) and count > first:
        table.stop(
            f"the {count:,} rows have no ids, and it cannot be told whether they count from 0 or from 1; "
            "add a column 'id'"
        )
    table.context.note("ids-numbered", f"The {table.name} have no ids, and were numbered from {first}.")
    return tuple(map(str, range(first, first + count)))
