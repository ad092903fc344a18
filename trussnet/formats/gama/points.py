"""Gather the points of a GNU Gama file, for `reader`.

A point may have several `point` elements, here called its *tags*, of which a later one overrides an earlier one. The
attribute `fix` lists the axes that are fixed, and `adj` those that are adjusted, with capitals for those that also
define the datum.
"""

from itertools import repeat

import numpy as np

from normal.common.arrays import AXES, Bools, Floats, Ints
from normal.common.checks import MAX_PROBLEMS
from normal.common.names import pick
from trussnet.formats.common.places import LinePlaces, quote_cell
from trussnet.formats.gama.attributes import attribute_column, parse_floats
from trussnet.formats.gama.conventions import normalise_id
from trussnet.formats.gama.grammar import Document


class Points:
    """Each point once. `coordinates`, `fixed`, `adjusted` and `datum` are (points, 3); `ids` and `rows` go by tag."""

    def __init__(self, document: Document) -> None:
        context = document.context
        self.context = context
        self.tags = [attributes for attributes, _, _ in document.points]
        self.place = LinePlaces(str(context.path), [line for _, line, _ in document.points])
        self.ids = attribute_column(self.tags, "id")
        undeclared = _observed_ids(document) if context.skip else []
        spellings = {name: normalise_id(name) for name in (*self.ids, *undeclared)}
        row_of_key = {key: row for row, key in enumerate(dict.fromkeys(spellings.values()))}
        self.index = {name: row_of_key[key] for name, key in spellings.items()}  # the row of every spelling
        self.names = pick(list(spellings), np.unique(list(self.index.values()), return_index=True)[1])
        self.rows = np.array(list(map(self.index.get, self.ids)), np.intp)
        self.fixed, self.adjusted, self.datum = self._read_roles()
        self.coordinates = self._read_coordinates(np.array([flag for _, _, flag in document.points], bool))
        first = np.unique(self.rows, return_index=True)[1]
        context.places["points"] = LinePlaces(self.place.file, np.array(self.place.numbers, np.intp)[first])

    def _last_tag(self, marked: Bools) -> Ints:
        """For each point, the last of its tags that is `marked` (tags,), or −1."""
        last = np.full(len(self.names), -1)
        np.maximum.at(last, self.rows[marked], np.flatnonzero(marked))
        return last

    def _read_roles(self) -> tuple[Bools, Bools, Bools]:
        """Which axes (points, 3) are fixed, which are adjusted, and which of those define the datum."""
        fix = attribute_column(self.tags, "fix")
        adj = attribute_column(self.tags, "adj")
        for name, column in (("fix", fix), ("adj", adj)):
            wrong = {text for text in set(column) if set(text) - set("xyzXYZ ")}
            for row in np.flatnonzero([text in wrong for text in column] if wrong else []).tolist():
                text = f"point {quote_cell(self.ids[row])}: {name}={quote_cell(column[row])} must be xy, z or xyz"
                self.context.error(self.place(row), text)
        fixed, adjusted, datum = np.zeros((3, len(self.names), 3), bool)
        for axis, letter in enumerate(AXES):
            holds = _contain_letter(fix, letter) | _contain_letter(fix, letter.upper())
            in_datum = _contain_letter(adj, letter.upper())
            last = self._last_tag(holds | in_datum | _contain_letter(adj, letter))
            # The appended False is what the index −1 picks, for a point that no tag gives a role.
            fixed[:, axis] = np.append(holds, False)[last]
            adjusted[:, axis] = (last >= 0) & ~fixed[:, axis]
            datum[:, axis] = np.append(in_datum, False)[last] & adjusted[:, axis]
            self._warn_of_overrides(holds & ~fixed[self.rows, axis], last, "is fixed here, but adjusted")
        return fixed, adjusted, datum

    def _read_coordinates(self, observed: Bools) -> Floats:
        """The last coordinates (points, 3) that each point is given, or NaN.

        `observed` (tags,) marks the observed ones.
        """
        coordinates = np.empty((len(self.names), 3))
        for axis, letter in enumerate(AXES):
            values = parse_floats(attribute_column(self.tags, letter), letter, self.place, self.context)
            last = self._last_tag(~np.isnan(values))
            coordinates[:, axis] = np.append(values, np.nan)[last]
            # An observed coordinate may replace a provisional one in silence, but not a fixed one or one of the datum.
            matters = ~observed[last[self.rows]] | (self.fixed | self.datum)[self.rows, axis]
            differs = ~np.isnan(values) & ~observed & (values != coordinates[self.rows, axis])
            self._warn_of_overrides(differs & matters, last, "gets other coordinates")
        return coordinates

    def _warn_of_overrides(self, overridden: Bools, last: Ints, text: str) -> None:
        """Warn of the tags that a later one overrides. `last` (points,) is the tag that counts."""
        for tag in np.flatnonzero(overridden)[:MAX_PROBLEMS].tolist():
            line = self.place.numbers[last[self.rows[tag]]]
            self.context.warn(
                "point-overridden",
                self.place(tag),
                f"point {quote_cell(self.ids[tag])} {text} in line {line}; as in Gama, the later counts",
            )


def _observed_ids(document: Document) -> list[str]:
    """Every id that an observation names."""
    tags = [*document.observations, *(group.attributes for group in document.groups)]
    return list(
        filter(None, dict.fromkeys(name for end in ("from", "to", "bs", "fs") for name in attribute_column(tags, end)))
    )


def _contain_letter(texts: list[str], letter: str) -> Bools:
    """Which texts contain the letter."""
    return np.fromiter(map(str.__contains__, texts, repeat(letter)), bool, len(texts))
