"""Reads a GNU Gama input file."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import repeat

import numpy as np

from geodesy.crs.systems import ellipsoid_radius
from geodesy.model.network import SKIP_IT, Network
from geodesy.model.observations import ANGULAR, COORDINATES, LENGTHS, Covariances, Kind, Observations
from normal.common.arrays import AXES, Bools, Floats, Ints, concatenated_ranges, made
from normal.common.checks import MAX_PROBLEMS
from normal.common.errors import InputError
from normal.common.names import pick
from normal.common.units import RADIANS
from normal.common.wording import did_you_mean
from trussnet.formats.common import limits
from trussnet.formats.common.context import ReadContext
from trussnet.formats.common.numerals import parse_number, parse_sexagesimal, plain_floats
from trussnet.formats.common.places import LinePlaces, Place, quote_cell
from trussnet.formats.common.source import Source
from trussnet.formats.gama.grammar import Document, Element

KINDS: dict[str, Kind] = {
    kind.label: kind for kind in Kind if kind not in (Kind.SLOPE_DISTANCE, Kind.ZENITH_ANGLE, Kind.HEIGHT_DIFF)
}
KINDS |= {"s-distance": Kind.SLOPE_DISTANCE, "z-angle": Kind.ZENITH_ANGLE, "dh": Kind.HEIGHT_DIFF}
STDEV_UNITS = {"": 1e-3, "gon": RADIANS["gon"] / 1e4, "dms": RADIANS["dms"] / 3600}  # mm, cc and seconds
SIGMA0 = 10.0  # where the file names none
_HEIGHTS = (Kind.SLOPE_DISTANCE, Kind.ZENITH_ANGLE, Kind.HEIGHT_DIFF, Kind.DZ, Kind.COORDINATE_Z)


def read(context: ReadContext) -> Source:
    document = Document(context)
    settings = _settings(document)
    points = _Points(document)
    with np.errstate(all="ignore"):  # the model refuses what is not finite
        table = _Rows(document, points).observations()
    spatial = table.of(*_HEIGHTS).any() or not np.isnan(points.coordinates[:, 2]).all()
    axes = np.s_[:, : 3 if spatial else 2]

    def build() -> Network:
        names = points.names
        places = points.coordinates[axes]
        fixed = points.fixed[axes]
        if context.skip:
            fixed = fixed & ~np.isnan(places)
        network = made(partial(Network, names, places, table, fixed, points.datum[axes]), settings)
        if len(ignored := across_y(network)):
            context.warn(
                "gama-covariance-sign",
                context.places["covariances"](int(ignored[0])),
                "this covariance with y is taken as written; Gama reverses y but not its covariances when axes and "
                "angles differ in handedness, so its result differs",
            )
        idle = network.observed & ~(fixed | points.adjusted[axes])
        if context.skip and idle.any():
            return replace(network, undeclared=idle)
        context.flag(
            idle.any(axis=1),
            context.places["points"],
            lambda i: (
                f"point {quote_cell(names[i])} is observed in {''.join(pick(AXES, idle[i]))}, but neither fixed nor "
                f"adjusted there; add those axes to its fix or adj, or remove its observations{SKIP_IT}"
            ),
        )
        return network

    return context.finish(build)


def across_y(network: Network) -> Ints:
    """The covariances that Gama gets wrong: it mirrors y to suit the sense of angles, and leaves their sign alone."""
    pairs = network.observations.covariances
    mirrored = network.observations.of(Kind.DY, Kind.COORDINATE_Y)
    unlike = np.linalg.det(network.compass) > 0
    return np.flatnonzero(unlike & (mirrored[pairs.first] != mirrored[pairs.second]) & (pairs.value != 0))


def key_of(name: str) -> str:
    """An id as Gama compares it."""
    return re.sub(r"[ \t\r\n]+", " ", name) if not name.isalnum() else name


def _floats(texts: Sequence[str], name: str, place: Place, context: ReadContext) -> Floats:
    """NaN for an attribute that is absent."""
    values = plain_floats(texts)
    if values is None:
        values = np.full(len(texts), np.nan)
        for row, text in enumerate(texts):
            try:
                values[row] = parse_number(text) if text.strip() else np.nan
            except ValueError:
                values[row] = 1.0
                context.error(place(row), f"{name}={quote_cell(text)} is not a finite number; write one such as 12.5")
    return values


def _settings(document: Document) -> dict[str, object]:
    context = document.context
    found: dict[str, object] = {"axes": "ne", "sigma0": SIGMA0}
    numeric = {"sigma-apr": ("sigma0", 1), "conf-pr": ("confidence", 1), "tol-abs": ("tolerance", 1000)}
    for element in document.settings:
        place = LinePlaces(str(context.path), [element.line])
        for name, text in element.attributes.items():
            text = text.strip()
            if name in numeric and text:
                found[numeric[name][0]] = float(_floats([text], name, place, context)[0]) / numeric[name][1]
            elif name in ("axes-xy", "sigma-act"):
                found["axes" if name == "axes-xy" else "sigma_used"] = text
            elif name == "angles" and text not in ("360", "400"):
                found["clockwise"] = text == "left-handed"
                if text not in ("left-handed", "right-handed"):
                    context.error(place(0), f"angles={quote_cell(text)} must be left-handed or right-handed")
    lines = " or ".join(str(element.line) for element in document.settings[:3])
    context.places["settings"] = lambda _: f"{context.path}, line {lines}"
    found["description"] = "\n".join("".join(element.text) for element in document.descriptions).strip()
    return found | _earth(document, lambda: context.places["settings"](0))


def _earth(document: Document, place: Callable[[], str]) -> dict[str, object]:
    """A sphere that fits the ellipsoid at the latitude. Gama knows no refraction."""
    given = {name: text.strip() for one in document.settings for name, text in one.attributes.items()}
    if not (given.get("latitude") or given.get("ellipsoid")):
        return {}
    text = given.get("latitude") or "50"
    name = given.get("ellipsoid") or "wgs84"
    try:
        degrees = 0.9 * parse_number(text) if (typed := _degrees(text)) is None else typed
    except ValueError:
        degrees = np.nan
    if not abs(degrees) <= 90:
        document.context.stop(place(), f"latitude={quote_cell(text)} must be up to 100 gon, or degrees as in 49-30-00")
    try:
        radius = ellipsoid_radius(name, np.radians(degrees))
    except InputError:
        document.context.stop(
            place(), f"the ellipsoid {quote_cell(name)} is not known; name one such as wgs84 or bessel"
        )
    document.context.note("spherical-earth", f"The earth was taken as a sphere of {radius:,.0f} m, without refraction.")
    return {"radius": radius, "refraction": 0.0}


class _Points:
    """Each point once. Its tags count in their order: a later one overrides what an earlier one said."""

    def __init__(self, document: Document) -> None:
        self.context = context = document.context
        self.tags = tags = [attributes for attributes, _, _ in document.points]
        self.place = LinePlaces(str(context.path), [line for _, line, _ in document.points])
        self.ids = _column(tags, "id")
        strangers = _strangers(document) if context.skip else []
        spellings = {name: key_of(name) for name in (*self.ids, *strangers)}
        number = {key: row for row, key in enumerate(dict.fromkeys(spellings.values()))}
        self.index = {name: number[key] for name, key in spellings.items()}
        self.names = pick(list(spellings), np.unique(list(self.index.values()), return_index=True)[1])
        self.rows = np.array(list(map(self.index.get, self.ids)), np.intp)
        self.fixed, self.adjusted, self.datum = self._roles()
        self.coordinates = self._coordinates(np.array([flag for _, _, flag in document.points], bool))
        first = np.unique(self.rows, return_index=True)[1]
        context.places["points"] = LinePlaces(self.place.file, np.array(self.place.numbers, np.intp)[first])

    def _last(self, given: Bools) -> Ints:
        """For each point the last of these tags, or −1."""
        last = np.full(len(self.names), -1)
        np.maximum.at(last, self.rows[given], np.flatnonzero(given))
        return last

    def _roles(self) -> tuple[Bools, Bools, Bools]:
        fix, adj = texts = [_column(self.tags, name) for name in ("fix", "adj")]
        for name, column in zip(("fix", "adj"), texts, strict=True):
            wrong = {text for text in set(column) if set(text) - set("xyzXYZ ")}
            for row in np.flatnonzero([text in wrong for text in column] if wrong else []).tolist():
                text = f"point {quote_cell(self.ids[row])}: {name}={quote_cell(column[row])} must be xy, z or xyz"
                self.context.error(self.place(row), text)
        fixed, adjusted, datum = np.zeros((3, len(self.names), 3), bool)
        for axis, letter in enumerate(AXES):
            holds = _holding(fix, letter) | _holding(fix, letter.upper())
            marks = _holding(adj, letter.upper())
            last = self._last(holds | marks | _holding(adj, letter))
            fixed[:, axis] = np.append(holds, False)[last]
            adjusted[:, axis] = (last >= 0) & ~fixed[:, axis]
            datum[:, axis] = np.append(marks, False)[last] & adjusted[:, axis]
            self._warn(holds & ~fixed[self.rows, axis], last, "is fixed here, but adjusted")
        return fixed, adjusted, datum

    def _coordinates(self, observed: Bools) -> Floats:
        coordinates = np.empty((len(self.names), 3))
        for axis, letter in enumerate(AXES):
            values = _floats(_column(self.tags, letter), letter, self.place, self.context)
            last = self._last(~np.isnan(values))
            coordinates[:, axis] = np.append(values, np.nan)[last]
            # An observed coordinate is as good an approximation as any, but must not move a datum unnoticed.
            matters = ~observed[last[self.rows]] | (self.fixed | self.datum)[self.rows, axis]
            differs = ~np.isnan(values) & ~observed & (values != coordinates[self.rows, axis])
            self._warn(differs & matters, last, "gets other coordinates")
        return coordinates

    def _warn(self, overridden: Bools, last: Ints, text: str) -> None:
        for tag in np.flatnonzero(overridden)[:MAX_PROBLEMS].tolist():
            line = self.place.numbers[last[self.rows[tag]]]
            self.context.warn(
                "point-overridden",
                self.place(tag),
                f"point {quote_cell(self.ids[tag])} {text} in line {line}; as in Gama, the later counts",
            )


def _strangers(document: Document) -> list[str]:
    """Every id that an observation names."""
    tags = [*document.observations, *(group.attributes for group in document.groups)]
    return list(filter(None, dict.fromkeys(name for end in ("from", "to", "bs", "fs") for name in _column(tags, end))))


class _Rows:
    """The observations, column by column."""

    def __init__(self, document: Document, points: _Points) -> None:
        self.document = document
        self.context = document.context
        self.points = points
        self.place = self.context.places["observations"] = LinePlaces(str(self.context.path), document.lines)
        self.kind = np.array(list(map(KINDS.get, document.tags)), np.intp)
        self.bounds = np.array([group.first for group in document.groups] + [len(self.kind)])
        self.group = np.repeat(np.arange(len(document.groups)), np.diff(self.bounds))
        self.present = set().union(*document.observations)

    def observations(self) -> Observations:
        kind = self.kind
        angle = kind == Kind.ANGLE
        angular = np.isin(kind, ANGULAR)
        start = self.references("from", np.ones(len(kind), bool))
        end = np.where(angle, self.references("fs", angle), self.references("to", ~angle & ~np.isin(kind, COORDINATES)))
        value, dms = self.values(angular)
        stdev = self.stdevs(value, start, end)
        sizes = np.where(angular, np.where(dms, STDEV_UNITS["dms"], STDEV_UNITS["gon"]), STDEV_UNITS[""])
        covariances = self.covariances(stdev, sizes)
        from_height = np.nan_to_num(self.numbers("from_dh"))
        to_height = np.nan_to_num(np.where(angle, self.numbers("fs_dh"), self.numbers("to_dh")))
        for row in np.flatnonzero((kind == Kind.DZ) & (from_height != to_height))[:1].tolist():
            text = "from_dh and to_dh of a <vec> are not applied, as in Gama; dz must run from mark to mark"
            self.context.warn("vector-heights-not-applied", self.place(row), text)
            self.context.note("vector-heights-not-applied", f"The {text}.")
        for heights in (from_height, to_height):
            heights[kind >= Kind.HEIGHT_DIFF] = 0
        directions = kind == Kind.DIRECTION
        sets = np.zeros(len(kind), np.intp)
        sets[directions] = np.unique(self.group[directions], return_inverse=True)[1] + 1
        extern = self.texts("extern")
        return Observations(
            kind,
            start,
            end,
            value * np.where(angular, np.where(dms, RADIANS["dms"], RADIANS["gon"]), 1.0),
            np.where(angular, stdev * sizes, stdev / 1000),
            self.references("bs", angle),
            from_height,
            to_height,
            pick(["", *map(str, range(1, sets.max() + 1))], sets) if directions.any() else (),
            pick(("", "gon", "dms"), angular.astype(np.intp) + dms) if angular.any() else (),
            tuple(extern) if any(extern) else (),
            covariances,
        )

    def texts(self, name: str) -> list[str]:
        """Each row's attribute, or else its group's."""
        inherited = _column([group.attributes for group in self.document.groups], name)
        if any(inherited):
            return list(
                map(str.strip, map(dict.get, self.document.observations, repeat(name), pick(inherited, self.group)))
            )
        return _column(self.document.observations, name) if name in self.present else [""] * len(self.kind)

    def numbers(self, name: str) -> Floats:
        return _floats(self.texts(name), name, self.place, self.context)

    def references(self, name: str, needed: Bools) -> Ints:
        if not needed.any():
            return np.full(len(needed), -1)
        ids = self.texts(name)
        index = self.points.index
        rows = np.where(needed, np.fromiter(map(index.get, ids, repeat(-1)), np.intp, len(ids)), -1)
        if (lost := needed & (rows < 0)).any():
            by_key = {key_of(name): row for name, row in index.items()}
            rows[lost] = [by_key.get(key_of(name), -1) for name in pick(ids, lost)]
        self.context.flag(
            needed & (rows < 0) & ~np.isin(self.kind, (Kind.DY, Kind.DZ)),
            self.place,
            lambda i: (
                "there is no point "
                f"{quote_cell(ids[i])}{did_you_mean(ids[i], list(index)) or '; declare it in a <point>'}" + SKIP_IT
                if ids[i]
                else f"the {self.document.tags[i]} has no {name!r}; name a point"
            ),
        )
        return rows

    def values(self, angular: Bools) -> tuple[Floats, Bools]:
        """The values as written, and which of them are in degrees."""
        texts = self.texts("val")
        dms = np.zeros(len(angular), bool)
        values = plain_floats(texts)
        if values is None:
            for row in np.flatnonzero(angular).tolist():
                if (degrees := _degrees(texts[row])) is not None:
                    texts[row] = repr(degrees)
                    dms[row] = True
            values = _floats(texts, "val", self.place, self.context)
        return values, dms

    def stdevs(self, value: Floats, start: Ints, end: Ints) -> Floats:
        """In mm, cc or seconds: a row's own, or its section's default."""
        default: Floats = np.full(len(value), np.nan)
        for kind in ANGULAR:
            if (rows := self.kind == kind).any():
                default[rows] = self.defaults(f"{kind.label}-stdev", 1)[self.group[rows], 0]
        if (rows := np.isin(self.kind, LENGTHS)).any():
            a, b, c = self.defaults("distance-stdev", 3)[self.group].T
            padded = np.vstack([self.points.coordinates, np.full(3, np.nan)])
            steps = padded[end] - padded[start]
            steps[self.kind == Kind.DISTANCE, 2] = 0
            km = np.where(np.isnan(value), np.linalg.norm(steps, axis=1), np.abs(value)) / 1000
            default[rows] = (a + np.where(np.isnan(b) | (b == 0), 0, b * km ** np.nan_to_num(c, nan=1)))[rows]
        if "dist" in self.present:
            dist = self.numbers("dist")
            self.context.flag(dist < 0, self.place, lambda i: f"dist is {dist[i]:g}, but must not be negative")
            np.copyto(default, self.sigma0() * np.sqrt(dist), where=~np.isnan(dist))
        own = self.numbers("stdev")
        return np.where(np.isnan(own), default, own)

    def sigma0(self) -> Floats:
        """For each row, the sigma-apr that was in force when Gama came to it."""
        values = np.full(len(self.kind), SIGMA0)
        for element in self.document.settings:
            if (found := plain_floats(element.attributes.get("sigma-apr", "").split())) is not None and len(found):
                values[element.first :] = found[0]
        return values

    def defaults(self, name: str, most: int) -> Floats:
        """(groups, most) the terms of a section's default."""
        texts = _column([group.attributes for group in self.document.groups], name)
        terms: dict[str, Floats] = {}
        for text, group in zip(texts, self.document.groups, strict=True):
            if text not in terms:
                found = plain_floats(text.split())
                if found is None or len(found) > most:
                    self.context.error(
                        self.document.at(group.line),
                        f"{name}={quote_cell(text)} of the enclosing <points-observations> must be at most "
                        f"{most} number(s)",
                    )
                    found = np.ones(1)
                terms[text] = np.append(found, [np.nan] * (most - len(found)))
        return np.array([terms[text] for text in texts])

    def covariances(self, stdev: Floats, sizes: Floats) -> Covariances:
        """The entries beside the diagonals of all matrices; the diagonals replace `stdev`."""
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
                row, column, values = _band(element, count)
            except ValueError as error:
                self.context.error(self.document.at(element.line), f"the <cov-mat> {error}")
                stdev[offset : offset + count] = 1.0
                continue
            stdev[offset : offset + count] = np.sqrt(values[row == column])
            kept = (row != column) & (values != 0)
            parts.append((row[kept] + offset, column[kept] + offset, values[kept], np.full(kept.sum(), element.line)))
        first, second, values, lines = map(np.concatenate, zip(*parts, strict=True))
        self.context.places["covariances"] = LinePlaces(self.place.file, lines)
        return Covariances(first, second, values * sizes[first] * sizes[second])


def _band(element: Element, count: int) -> tuple[Ints, Ints, Floats]:
    """The rows, columns and values of a matrix's upper band."""
    texts = [element.attributes.get(name, "").strip() for name in ("dim", "band")]
    if not all(text.isdecimal() and len(text) < 100 for text in texts):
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


def _degrees(text: str) -> float | None:
    """Gama lets minutes and seconds pass 60."""
    if found := re.fullmatch(r"([+-]?)(\d{1,9})-(\d{1,9})-(\d{1,9}\.?\d*)", text):
        return (int(found[2]) + int(found[3]) / 60 + float(found[4]) / 3600) * (-1 if found[1] == "-" else 1)
    return parse_sexagesimal(text)


def _column(tags: Sequence[dict[str, str]], name: str) -> list[str]:
    return list(map(str.strip, map(dict.get, tags, repeat(name), repeat(""))))


def _holding(texts: list[str], letter: str) -> Bools:
    return np.fromiter(map(str.__contains__, texts, repeat(letter)), bool, len(texts))
