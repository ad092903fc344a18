"""The table of nodes or of points."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from normal.common.arrays import AXES, Bools, Floats
from normal.common.names import Names, pick
from trussnet.formats.common.places import LinePlaces, quote_cell
from trussnet.formats.tables.columns.by_name import Table, index_of
from trussnet.formats.tables.columns.held_axes import axes_of, held


@dataclass(frozen=True)
class Places:
    names: Names
    index: dict[str, int]
    coordinates: Floats  # (places, 3) NaN where empty
    fixed: Bools  # (places, 5) the axes, and the marks of rollers
    datum: Bools  # (places, 3)

    def joined_by(self, others: list[str]) -> "Places":
        """With these further ids, of which nothing is known."""
        names = (*self.names, *dict.fromkeys(others))
        spare = ((0, len(names) - len(self.names)), (0, 0))
        coordinates = np.pad(self.coordinates, spare, constant_values=np.nan)
        return Places(names, index_of(names), coordinates, np.pad(self.fixed, spare), np.pad(self.datum, spare))


def read_places(table: Table, scales: list[float], needed: str = "") -> Places:
    """One row for each id: a row that only repeats an earlier one is left out, with a warning."""
    names = tuple(table.texts("id"))
    with np.errstate(over="ignore"):
        coordinates = np.stack([table.numbers(axis, axis in needed) for axis in AXES], axis=1) * scales
    fixed = held(table)
    datum = axes_of(table, "datum")[:, :3]
    index = index_of(names)
    if len(index) == len(names):
        return Places(names, index, coordinates, fixed, datum)
    earliest = dict(zip(reversed(names), range(len(names) - 1, -1, -1), strict=True))
    first = np.fromiter(map(earliest.__getitem__, names), np.intp, len(names))
    named = np.fromiter(map(bool, names), bool, len(names))
    again = (first != np.arange(len(names))) & named
    values = np.hstack([np.nan_to_num(coordinates, nan=np.inf), fixed, datum])
    differs = values != values[first]
    lines = table.place.numbers
    word = table.place.word
    table.context.flag(~named, table.place, f"a {table.name[:-1]} has no id; give it one")
    table.context.flag(
        again & differs.any(axis=1),
        table.place,
        lambda i: (
            f"{table.name[:-1]} {quote_cell(names[i])} is defined twice, with other "
            f"{'coordinates' if differs[i, :3].any() else 'axes'} than in {word} {lines[first[i]]}; "
            "rename or remove one"
        ),
    )
    for row in np.flatnonzero(again).tolist():
        table.context.warn(
            "repeated-row", table.place(row), f"{table.item(row)}it repeats {word} {lines[first[row]]} and counts once"
        )
    kept = ~again
    table.context.places[table.name] = LinePlaces(table.place.file, np.asarray(lines)[kept], word)
    names = pick(names, kept)
    return Places(names, index_of(names), coordinates[kept], fixed[kept], datum[kept])


def ids_of(table: Table, used: Set[str]) -> Names:
    """Numbers for rows without ids: from 0 if 0 is used, and from 1 if the last row's number is."""
    used = {name.removesuffix(".0") for name in used}
    first = int("0" not in used)
    count = len(table)
    if ("0" in used) == (str(count) in used) and count > first:
        table.stop(
            f"the {count:,} rows have no ids, and it cannot be told whether they count from 0 or from 1; "
            "add a column 'id'"
        )
    table.context.note("ids-numbered", f"The {table.name} have no ids, and were numbered from {first}.")
    return tuple(map(str, range(first, first + count)))
