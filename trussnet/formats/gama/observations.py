"""Turn the observations of a GNU Gama file into the model's table, for `reader`.

They are read attribute by attribute, as whole columns. An observation inherits what it lacks from its group (an element
such as `obs`), and its stdev from the enclosing points-observations. Angles are in gon or in degrees-minutes-seconds,
and a stdev is in millimetres, centicentigons (cc) or seconds.
"""

from itertools import repeat

import numpy as np

from geodesy.model.kinds import ANGULAR, COORDINATES, LENGTHS, Kind
from geodesy.model.observations import Covariances, Observations
from normal.common.arrays import Bools, Floats, Ints, concatenated_ranges
from normal.common.names import pick
from normal.common.units import RADIANS
from normal.common.wording import did_you_mean
from trussnet.formats.common import limits
from trussnet.formats.common.hints import skip_hint
from trussnet.formats.common.numerals import plain_floats
from trussnet.formats.common.places import LinePlaces, quote_cell
from trussnet.formats.gama.attributes import attribute_column, parse_degrees, parse_floats
from trussnet.formats.gama.conventions import KINDS, MARK_TO_MARK, SIGMA0, STDEV_UNITS, normalise_id
from trussnet.formats.gama.grammar import Document, Element
from trussnet.formats.gama.points import Points

_MOST_DIGITS = 100  # of dim and band; `int` refuses a text of thousands of digits with a message of its own


class ObservationReader:
    """The reader of a document's observations. Its arrays have one entry for each row of the model."""

    def __init__(self, document: Document, points: Points) -> None:
        self.document = document
        self.context = document.context
        self.points = points
        self.place = LinePlaces(str(self.context.path), document.lines)
        self.context.places["observations"] = self.place
        self.kind = np.array(list(map(KINDS.get, document.tags)), np.intp)
        # The first row of each group, and then the number of rows.
        self.bounds = np.array([group.first for group in document.groups] + [len(self.kind)])
        self.group = np.repeat(np.arange(len(document.groups)), np.diff(self.bounds))
        self.present = set().union(*document.observations)  # the attributes that any observation has

    def observations(self) -> Observations:
        """The model's table, in metres and radians. The directions of each group form one set."""
        kind = self.kind
        angle = kind == Kind.ANGLE
        angular = np.isin(kind, ANGULAR)
        start = self.references("from", np.ones(len(kind), bool))
        end = np.where(angle, self.references("fs", angle), self.references("to", ~angle & ~np.isin(kind, COORDINATES)))
        value, dms = self.values(angular)
        stdev = self.stdevs(value, start, end)
        stdev_units = np.where(angular, np.where(dms, STDEV_UNITS["dms"], STDEV_UNITS["gon"]), STDEV_UNITS[""])
        covariances = self.covariances(stdev, stdev_units)
        from_height = np.nan_to_num(self.numbers("from_dh"))
        to_height = np.nan_to_num(np.where(angle, self.numbers("fs_dh"), self.numbers("to_dh")))
        has_unequal_heights = (kind == Kind.DZ) & (from_height != to_height)
        if has_unequal_heights.any():
            text = "from_dh and to_dh of a <vec> are not applied, as in Gama; dz must run from mark to mark"
            self.context.warn("vector-heights-not-applied", self.place(int(has_unequal_heights.argmax())), text)
            self.context.note("vector-heights-not-applied", f"The {text}.")
        from_height[np.isin(kind, MARK_TO_MARK)] = 0
        to_height[np.isin(kind, MARK_TO_MARK)] = 0
        directions = kind == Kind.DIRECTION
        sets = np.zeros(len(kind), np.intp)
        sets[directions] = np.unique(self.group[directions], return_inverse=True)[1] + 1
        extern = self.texts("extern")
        unit_codes = np.select([dms, angular], [2, 1], default=0)  # indices into ("", "gon", "dms")
        return Observations(
            kind=kind,
            start=start,
            end=end,
            value=value * np.where(angular, np.where(dms, RADIANS["dms"], RADIANS["gon"]), 1.0),
            sigma=np.where(angular, stdev * stdev_units, stdev / 1000),
            back=self.references("bs", angle),
            from_height=from_height,
            to_height=to_height,
            sets=pick(["", *map(str, range(1, sets.max() + 1))], sets) if directions.any() else (),
            units=pick(("", "gon", "dms"), unit_codes) if angular.any() else (),
            extern=tuple(extern) if any(extern) else (),
            covariances=covariances,
        )

    def texts(self, name: str) -> list[str]:
        """Each row's attribute of this name, or else its group's, or ""."""
        inherited = attribute_column([group.attributes for group in self.document.groups], name)
        if any(inherited):
            fallbacks = pick(inherited, self.group)
            # `attributes.get(name, fallback)` for each row, without a loop in Python
            texts = map(dict.get, self.document.observations, repeat(name), fallbacks)
            return list(map(str.strip, texts))
        return attribute_column(self.document.observations, name) if name in self.present else [""] * len(self.kind)

    def numbers(self, name: str) -> Floats:
        """Each row's attribute of this name as a number, or NaN."""
        return parse_floats(self.texts(name), name, self.place, self.context)

    def references(self, name: str, needed: Bools) -> Ints:
        """The point that each row names in this attribute; −1 in the rows where it is not `needed`."""
        if not needed.any():
            return np.full(len(needed), -1)
        ids = self.texts(name)
        index = self.points.index
        rows = np.where(needed, np.fromiter(map(index.get, ids, repeat(-1)), np.intp, len(ids)), -1)
        unmatched = needed & (rows < 0)
        if unmatched.any():
            by_key = {normalise_id(point): row for point, row in index.items()}
            rows[unmatched] = [by_key.get(normalise_id(point), -1) for point in pick(ids, unmatched)]

        def describe(row: int) -> str:
            """The error of a row whose point is missing or unknown."""
            if not ids[row]:
                return f"the {self.document.tags[row]} has no {name!r}; name a point"
            remedy = did_you_mean(ids[row], list(index)) or "; declare it in a <point>"
            return f"there is no point {quote_cell(ids[row])}{remedy}{skip_hint()}"

        # A vector's fault is reported once, at its dx.
        self.context.flag(needed & (rows < 0) & ~np.isin(self.kind, (Kind.DY, Kind.DZ)), self.place, describe)
        return rows

    def values(self, angular: Bools) -> tuple[Floats, Bools]:
        """Each row's value in metres, gon or decimal degrees, and which were written as degrees-minutes-seconds."""
        texts = self.texts("val")
        dms = np.zeros(len(angular), bool)
        values = plain_floats(texts)
        if values is None:
            for row in np.flatnonzero(angular).tolist():
                degrees = parse_degrees(texts[row])
                if degrees is not None:
                    texts[row] = repr(degrees)
                    dms[row] = True
            values = parse_floats(texts, "val", self.place, self.context)
        return values, dms

    def stdevs(self, value: Floats, start: Ints, end: Ints) -> Floats:
        """Each row's stdev in mm, cc or seconds: its own, or else the default of its points-observations; or NaN.

        The default of a distance of D km is a + b·D^c. That of a levelled line of `dist` km is sigma-apr·√dist.
        """
        default: Floats = np.full(len(value), np.nan)
        for kind in ANGULAR:
            rows = self.kind == kind
            if rows.any():
                default[rows] = self.defaults(f"{kind.label}-stdev", 1)[self.group[rows], 0]
        rows = np.isin(self.kind, LENGTHS)
        if rows.any():
            a, b, c = self.defaults("distance-stdev", 3)[self.group].T
            padded = np.vstack([self.points.coordinates, np.full(3, np.nan)])  # the point −1 gets NaN
            steps = padded[end] - padded[start]
            steps[self.kind == Kind.DISTANCE, 2] = 0
            # A planned distance has no value, so it is taken from the coordinates.
            km = np.where(np.isnan(value), np.linalg.norm(steps, axis=1), np.abs(value)) / 1000
            exponent = np.nan_to_num(c, nan=1)
            is_constant = np.isnan(b) | (b == 0)  # then a alone counts, even if the distance is not known
            growth = np.where(is_constant, 0, b * km**exponent)
            default[rows] = (a + growth)[rows]
        if "dist" in self.present:
            dist = self.numbers("dist")
            self.context.flag(dist < 0, self.place, lambda i: f"dist is {dist[i]:g}, but must not be negative")
            np.copyto(default, self.sigma0() * np.sqrt(dist), where=~np.isnan(dist))
        stated = self.numbers("stdev")
        return np.where(np.isnan(stated), default, stated)

    def sigma0(self) -> Floats:
        """For each row, the sigma-apr that was in force when Gama came to it."""
        values = np.full(len(self.kind), SIGMA0)
        for element in self.document.settings:
            stated = plain_floats(element.attributes.get("sigma-apr", "").split())
            if stated is not None and len(stated):
                values[element.first :] = stated[0]
        return values

    def defaults(self, name: str, most: int) -> Floats:
        """The numbers (groups, most) in a default such as distance-stdev="5 3 1", padded with NaN."""
        texts = attribute_column([group.attributes for group in self.document.groups], name)
        terms: dict[str, Floats] = {}
        for text, group in zip(texts, self.document.groups, strict=True):
            if text not in terms:
                numbers = plain_floats(text.split())
                if numbers is None or len(numbers) > most:
                    attribute = f"{name}={quote_cell(text)} of the enclosing <points-observations>"
                    self.context.error(self.document.at(group.line), f"{attribute} must be at most {most} number(s)")
                    numbers = np.ones(1)  # a placeholder, so that reading goes on to find further errors
                terms[text] = np.append(numbers, [np.nan] * (most - len(numbers)))
        return np.array([terms[text] for text in texts])

    def covariances(self, stdev: Floats, stdev_units: Floats) -> Covariances:
        """The entries beside the diagonals of all matrices, in metres and radians.

        The diagonals replace `stdev` in place. `stdev_units` are the metres or radians in the unit of each row's stdev.
        """
        none = np.empty(0, np.intp)
        parts: list[tuple[Ints, Ints, Floats, Ints]] = [(none, none, np.empty(0), none)]
        seen = set()
        for group, element in self.document.matrices:
            offset = int(self.bounds[group])
            count = int(self.bounds[group + 1] - self.bounds[group])
            try:
                if group in seen:
                    raise ValueError("is the second of its group; remove one")
                seen.add(group)
                row, column, values = _read_band(element, count)
            except ValueError as error:
                self.context.error(self.document.at(element.line), f"the <cov-mat> {error}")
                stdev[offset : offset + count] = 1.0  # a placeholder, so that no missing stdev is reported too
                continue
            stdev[offset : offset + count] = np.sqrt(values[row == column])
            kept = (row != column) & (values != 0)
            parts.append((row[kept] + offset, column[kept] + offset, values[kept], np.full(kept.sum(), element.line)))
        first, second, values, lines = map(np.concatenate, zip(*parts, strict=True))
        self.context.places["covariances"] = LinePlaces(self.place.file, lines)
        return Covariances(first, second, values * stdev_units[first] * stdev_units[second])


def _read_band(element: Element, count: int) -> tuple[Ints, Ints, Floats]:
    """The rows, columns and values of the upper band in a cov-mat, whose group has `count` observations.

    Raises ValueError for a faulty matrix, with a text that continues "the <cov-mat> ...".
    """
    texts = [element.attributes.get(name, "").strip() for name in ("dim", "band")]
    if not all(text.isdecimal() and len(text) < _MOST_DIGITS for text in texts):
        raise ValueError("needs whole numbers as dim and band")
    dim, band = map(int, texts)
    if dim > limits.COVARIANCE_DIM:
        raise ValueError(f"is too large, with a dim past the limit of {limits.COVARIANCE_DIM:,}; split the group")
    if dim != count:
        raise ValueError(f"has dim {dim}, but its group has {count} observations; make them agree")
    widths = np.minimum(min(band, dim) + 1, dim - np.arange(dim))
    values = plain_floats("".join(element.text).replace("−", "-").split())
    if values is None:
        raise ValueError("must hold finite numbers with blanks between them")
    if len(values) != widths.sum():
        raise ValueError(f"holds {len(values)} numbers, but dim {dim} and band {band} take {widths.sum()}")
    row = np.repeat(np.arange(dim), widths)
    column = concatenated_ranges(np.arange(dim), widths)
    if (values[row == column] <= 0).any():
        raise ValueError(f"needs a variance above zero in its row {np.argmax(values[row == column] <= 0) + 1}")
    return row, column, values
