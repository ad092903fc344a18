"""One table of observations: what its columns mean, and its rows as arrays."""

import re
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from geodesy.crs.systems import System
from geodesy.model.network import SKIP_IT
from geodesy.model.observations import (
    ANGULAR,
    AS_READ,
    COORDINATES,
    DIFFERENCES,
    GNSS,
    IN_HORIZON,
    LENGTHS,
    REDUCED,
    Kind,
    wrap_angle,
)
from normal.common.arrays import Floats, Ints
from trussnet.formats.common.places import quote_cell
from trussnet.formats.tables import schema
from trussnet.formats.tables.columns import unused
from trussnet.formats.tables.columns.by_name import LEAVE_OUT, Table
from trussnet.formats.tables.columns.lengths import read_lengths, read_variances
from trussnet.formats.tables.headers import mentions
from trussnet.formats.tables.network.earth import in_units_of_crs
from trussnet.formats.tables.network.frames import Frames
from trussnet.formats.tables.network.measures import ALWAYS_METRIC, Measures

_KINDS = {schema.key(kind.label): kind for kind in Kind}
_KINDS |= dict.fromkeys(("dist", "horizontaldistance", "hd"), Kind.DISTANCE)
_KINDS |= dict.fromkeys(("sdistance", "slope", "sd"), Kind.SLOPE_DISTANCE)
_KINDS |= dict.fromkeys(("zangle", "zenith"), Kind.ZENITH_ANGLE)
_KINDS |= dict.fromkeys(("dh", "heightdifference", "levelling", "leveling", "deltah", "δh"), Kind.HEIGHT_DIFF)
_KINDS |= dict.fromkeys(("elevationdifference", "elevdiff", "leveldifference"), Kind.HEIGHT_DIFF)
_KINDS |= {"dir": Kind.DIRECTION}
STRAIGHT = -1  # no kind: the distance in the plane or in space
_RUNS = "distance", "dist", "length"
_FACES = {"": "", schema.key(AS_READ): AS_READ, schema.key(REDUCED): REDUCED}
_FACES |= dict.fromkeys(("1", "i", "l", "left", "fl", "f1", "d", "direct", "face1", "faceleft", "facei"), "1")
_FACES |= dict.fromkeys(("2", "ii", "r", "right", "fr", "f2", "reverse", "face2", "faceright", "faceii"), "2")
WEATHER = r"temp\w*|pressure|humidity"
_SIGMA_OF_KM = 1e-3  # of levelling, where nothing else is said
_SIGMA_OF_SETUP = 1e-3  # likewise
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


def sorted_out(table: Table) -> Table:
    """With each doubtful column under its proper name."""
    station = table.spare_named("at", "atpoint", "atnode", "station", "stn", "standpoint", "occupied")
    if table.heading("from") == "station" and "back" not in table.headers:
        station = table.spare_named("from", "frompoint", "fromid")
        if station is not None:
            table.take("back", station)
    elif station is not None and "back" not in table.headers:
        table.take("back", table.release("from"))
        table.take("from", station)
    if station is not None and table.heading("back").startswith("from"):
        table.note("backsight-column", "back", "was read as the backsight of an angle")
    for at in table.spare:
        if schema.column_named(table.name, table.grid.header[at]) == ("from", 0):
            table.refuse(
                "from", f"and {quote_cell(table.grid.header[at])} could both be 'from'; rename one, {LEAVE_OUT}"
            )
    rise = table.spare_named(*(name for name, kind in _KINDS.items() if kind == Kind.HEIGHT_DIFF))
    if rise is not None and table.heading("value") in _RUNS and "kind" not in table:
        table.take("length", table.release("value"))
        table.take("value", rise)
    if table.heading("weight") in ("w", "p") and "weight" in table:
        if any(mentions(header, WEATHER) or header == "T" for header in table.grid.header):
            table.refuse("weight", f"may be a weight or the weather; call it 'weight', {LEAVE_OUT}")
        table.note("weight-column", "weight", "was read as the weights")
    if (
        table.spare_named("setup", *(("round", "series", "satz") if table.heading("set") == "setup" else ()))
        is not None
    ):
        part_setups(table)
        if table.heading("set") != "set":  # rounds count within their setup
            table.fill("set", list(map(".".join, zip(table.texts("setup"), table.texts("set"), strict=True))))
    return table


def kinds(table: Table) -> Ints:
    heading = table.heading("value")
    default = STRAIGHT if heading in _RUNS else _KINDS.get(heading, STRAIGHT)
    if "kind" not in table:
        title = re.sub("s$", "", schema.key(table.title))
        if default == STRAIGHT and heading not in _RUNS and _KINDS.get(title, Kind.DISTANCE) != Kind.DISTANCE:
            default = _KINDS[title]
            table.context.note(
                "kind-from-title", f"The table {quote_cell(table.title)} was read as of the kind {_KINDS[title].label}."
            )
        return np.full(len(table), int(default))

    def parse(cell: str) -> int:
        if not cell.strip():
            return default
        if schema.key(cell) not in _KINDS:
            labels = [kind.label for kind in Kind]
            raise ValueError("is not known" + table.context.hint(cell, labels, f"use one of {', '.join(labels)}"))
        return _KINDS[schema.key(cell)]

    found, codes = table.parse_distinct("kind", table.cells("kind"), parse, STRAIGHT)
    return np.array(found, np.intp)[codes]


class Rows:
    """A table's observations in metres and radians."""

    def __init__(
        self, table: Table, kind: Ints, index: Mapping[str, int], sigma0: float, system: System | None, stated: bool
    ) -> None:
        """`stated`: the settings give the sigma of levelling."""
        self.table = table
        self.kind = kind
        self.start = table.rows("from", index, "point", also=SKIP_IT)
        self.end, self.back = (table.rows(column, index, "point", False, SKIP_IT) for column in ("to", "back"))
        self.end[np.isin(kind, COORDINATES) & (self.end == self.start)] = -1
        measures = Measures(table, kind)
        self.value = in_units_of_crs(table, kind, measures, system)
        self.frames = Frames.of(table, kind, system is not None)
        self.units = measures.angle_units()
        self.sizes = measures.sizes
        self.sigma, self.ppm, self.across = measures.sigmas(sigma0)
        if "variance" in table:
            variances = read_variances(table, "variance", always_metric=bool(np.isin(kind, ALWAYS_METRIC).all()))
            table.flag(np.isnan(variances), "variance is empty; give a number")
            self.sigma = np.sqrt(variances.clip(0))
        self.from_height, self.to_height = (
            np.nan_to_num(read_lengths(table, column)) for column in ("from_height", "to_height")
        )
        self.runs = self._runs(stated)
        self._weigh_by_setups(stated)
        self.setups: Sequence[str] = table.texts("setup") if "setup" in table else ()
        self.faces: Sequence[str] = ()
        self.sets: Sequence[str] = self._sets() if "set" in table or "face" in table else ()
        harmless = [WEATHER, "n|setups|sets|repeats|repetitions" * bool((self.sigma > 0).all())]
        harmless += ["set|round|setup|series" * (Kind.DIRECTION not in kind)]
        say_weather(table, kind)
        unused.report(table, "|".join(filter(None, harmless)))

    def _runs(self, stated: bool) -> Floats:
        """The length of each levelled line. Beside a distance, a length may only repeat it."""
        table = self.table
        levelled = self.kind == Kind.HEIGHT_DIFF
        if "length" not in table and (at := table.spare_named(*_RUNS)) is not None:
            table.take("length", at)
        if "length" not in table:
            return np.full(len(table), np.nan)
        runs = read_lengths(table, "length")
        repeats = np.isin(self.kind, LENGTHS) & np.isclose(runs, self.value, rtol=0.01)
        sights = np.isin(self.kind, ANGULAR + DIFFERENCES + GNSS + IN_HORIZON) & (table.heading("length") == "length")
        if (~np.isnan(runs) & ~levelled & ~repeats & ~sights).any():
            remedy = "give each observation its own row, with its kind and value"
            table.refuse("length", f"may be an observation, or the length of a levelled line; {remedy}, {LEAVE_OUT}")
        elif levelled.any() and np.isnan(self.sigma).all() and not stated:
            table.flag(levelled & ~(runs > 0), "give the line a length above zero")
            self.sigma = np.where(levelled & (runs > 0), _SIGMA_OF_KM * np.sqrt(runs / 1000), np.nan)
            unit = table.unit("length") or table.context.length_units.default
            table.note(
                "levelling-by-length",
                "length",
                f"was read as the lengths of the levelled lines in {unit}, with 1 mm·√km as sigma",
            )
        elif levelled.any():
            table.note(
                "line-lengths", "length", "was read as the lengths of the levelled lines, and not as observations"
            )
        return runs

    def _weigh_by_setups(self, stated: bool) -> None:
        """The variance of a levelled line grows with its number of setups, as it does with its length."""
        table = self.table
        levelled = self.kind == Kind.HEIGHT_DIFF
        if Kind.DIRECTION in self.kind or not levelled.any():
            return
        if table.heading("set") in _SETUP_COUNTS:
            table.take("setups", table.release("set"))
        elif (at := table.spare_named(*_SETUP_COUNTS)) is not None:
            table.take("setups", at)
        if "setups" not in table:
            return
        if stated or not np.isnan(self.sigma).all():
            if stated and np.isnan(self.runs[levelled & np.isnan(self.sigma)]).any():
                table.refuse("setups", "cannot serve sigma_levelling, which is for one kilometre; remove the setting")
            table.warn(
                "unused-columns",
                f"the column {quote_cell(table.headers['setups'])} is not used, since the lines are weighed already",
            )
            return
        counts = table.numbers("setups")
        table.flag(levelled & ~(counts > 0), "give the line a number of setups above zero")
        self.sigma = np.where(levelled & (counts > 0), _SIGMA_OF_SETUP * np.sqrt(counts), np.nan)
        table.note(
            "levelling-by-setups", "setups", "was read as the number of setups in each line, with 1 mm·√setups as sigma"
        )

    def _sets(self) -> list[str]:
        """With the second face turned to the first, or where no target shows how, in sets of its own."""
        table = self.table
        sets = self.table.texts("set")
        directions = self.kind == Kind.DIRECTION
        if "set" in table and schema.column_named(table.name, table.headers["set"])[1] > 1 and directions.any():
            table.note("set-column", "set", "was read as the sets of directions")
        if "set" in table and "" in compress(sets, directions.tolist()):
            rows = np.flatnonzero(directions)
            names = np.array(sets)[directions]
            opens = (names[:-1] != "") & (names[1:] == "") & (self.start[rows[:-1]] == self.start[rows[1:]])
            opens[1:] &= (names[1:-1] != names[:-2]) | (self.start[rows[1:-1]] != self.start[rows[:-2]])
            text = "the direction has no set, and may belong to the one above; name it"
            table.flag(np.isin(np.arange(len(table)), rows[1:][opens]), text)
        if "face" not in table:
            return sets
        faces = np.array(table.parse_cells("face", table.cells("face"), face_of, ""), object)
        second = faces == "2"
        circles = directions | (self.kind == Kind.ZENITH_ANGLE)
        beyond = (self.kind == Kind.ZENITH_ANGLE) & (wrap_angle(self.value) < 0)
        faces = np.where(second, np.where(beyond | ~circles, AS_READ, REDUCED), faces)
        self.faces = faces.tolist()
        sights = np.stack([self.kind, self.start, self.end, np.unique(sets, return_inverse=True)[1]], axis=1)
        sight = np.unique(sights, axis=0, return_inverse=True)[1].ravel()
        first = np.full(len(table), np.nan)
        first[sight[~second]] = self.value[~second]
        turns = np.isin(self.kind, (Kind.DIRECTION, Kind.AZIMUTH)) & second
        gaps = np.abs(wrap_angle(self.value - first[sight]))[turns]
        if not np.isnan(gaps).all():
            raw = np.nanmedian(gaps) > np.pi / 2
            self.value = np.where(turns & raw, (self.value + np.pi) % (2 * np.pi), self.value)
            table.note(
                "second-face",
                "face",
                "marks the second face, " + ("which was turned by half a circle" if raw else "as reduced"),
            )
        elif (turns & (self.kind == Kind.AZIMUTH)).any():
            table.refuse("face", "marks azimuths that may or may not be reduced; reduce them, and remove it")
        elif turns.any():
            table.note(
                "second-face-own-set", "face", "marks the second face, whose directions got an orientation of their own"
            )
            self.faces = np.where(directions, "", faces).tolist()
            return [f"{name} II".strip() if turned else name for name, turned in zip(sets, turns, strict=True)]
        return sets


def costs_in(table: Table, column: str) -> Floats:
    """Only `optimise` needs them, so words in their place do not stop an adjustment."""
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


def face_of(cell: str) -> str:
    """One of FACES, or "2" for a second face that may or may not be reduced."""
    if schema.key(cell) not in _FACES:
        raise ValueError("is not known; write 1 or 2")
    return _FACES[schema.key(cell)]


def part_setups(table: Table) -> None:
    """Make `setup` a column of its own, where it would count as the sets."""
    if table.heading("set") == "setup":
        table.take("setup", table.release("set"))
        if (at := table.spare_named("round", "series", "satz")) is not None:
            table.take("set", at)
    elif (at := table.spare_named("setup")) is not None:
        table.take("setup", at)


def say_weather(table: Table, kind: Ints) -> None:
    if any(mentions(table.grid.header[at], WEATHER) for at in table.spare) and np.isin(kind, LENGTHS).any():
        table.context.note(
            "weather-not-applied", "Distances were taken as already corrected for the weather beside them."
        )
