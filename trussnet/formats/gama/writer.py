"""Writes a network as a GNU Gama input file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from geodesy.instrument.collimation import correct_instrument_errors, count_instrument_parameters
from geodesy.instrument.faces import in_first_face, second_face
from geodesy.model.network import Network
from geodesy.model.observations import COORDINATES, Kind
from normal.common.arrays import AXES, Bools, Floats, Ints
from normal.common.checks import ProblemList
from normal.common.diagnostics import Diagnostic, Severity
from normal.common.errors import InputError
from normal.common.graphs import component_labels
from normal.common.options import for_caller
from normal.common.units import RADIANS
from trussnet.formats.common.numerals import format_sexagesimal, tidy
from trussnet.formats.common.source import Model
from trussnet.formats.common.writing import angle_units, axis_letters
from trussnet.formats.gama.reader import KINDS, STDEV_UNITS, across_y, key_of

_TAGS = {kind: tag for tag, kind in KINDS.items()}
_GROUPS = ("obs", "height-differences", "vectors", "coordinates")
_GROUP_OF = np.array([(kind >= Kind.HEIGHT_DIFF) + (kind >= Kind.DX) + (kind in COORDINATES) for kind in Kind])
_MARKUP = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}
_IN_TEXT = str.maketrans(_MARKUP)
_IN_ATTRIBUTE = str.maketrans(_MARKUP | {'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_FORBIDDEN = "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"


def write(model: Model, path: Path) -> list[Diagnostic]:
    """Write a network, and return warnings of what had to be changed or left out for Gama."""
    if not isinstance(model, Network):
        remedy = for_caller(python="convert it to a network", command="convert with --to network")
        raise InputError(f"a Gama file holds a network, not a truss; {remedy}, or write another format")
    _refuse_losses(model)
    warnings = _warn_of_omissions(model)
    network = _reduce_to_first_face(model, warnings)
    network = _match_handedness(network, warnings)
    follows = _continuations(network)
    leaders = _bound_together(network, follows)
    order = np.arange(len(leaders))
    if len(_conflicts(network, order, leaders)):
        order = np.argsort(leaders, kind="stable")
        text = "observations were reordered, because Gama keeps each set or correlated group together"
        warnings.append(_warning("observations-reordered", text))
        if len(conflicts := _conflicts(network, order, leaders)):
            raise InputError(
                f"{network.describe(int(conflicts[0]))} is correlated with another set of directions or another "
                "family of observations, which Gama cannot hold; write tables instead"
            )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _Writer(network, follows).lines(order, leaders))
    return warnings


def _warning(code: str, text: str) -> Diagnostic:
    return Diagnostic(code, Severity.WARNING, text)


def _warn_of_omissions(network: Network) -> list[Diagnostic]:
    """Warnings of the parts of a network for which a Gama file has no place."""
    table = network.observations
    warnings = []
    if network.linear:
        text = (
            "a Gama file cannot ask for a single step, so its adjustment iterates and differs from the linear one "
            "in the second order; tables keep it exactly"
        )
        warnings.append(_warning("linear-not-written", text))
    for name, is_present in (("groups", any(table.groups)), ("costs", len(table.cost) or len(table.setup_cost))):
        if is_present:
            text = f"the {name} were left out, since a Gama file has no place for them; tables keep them"
            warnings.append(_warning("column-not-written", text))
    return warnings


def _reduce_to_first_face(network: Network, warnings: list[Diagnostic]) -> Network:
    """Correct the readings for collimation and index error, and turn the second face to the first.

    Adds to `warnings`.
    """
    in_second_face = second_face(network)
    has_instrument_errors = count_instrument_parameters(network)
    if has_instrument_errors:
        text = "collimation and index errors were taken out of the readings, since Gama knows none"
        warnings.append(_warning("instrument-errors-removed", text))
    elif not in_second_face.any():
        return network
    text = "readings in the second face were reduced to the first, since Gama would adjust them wrongly"
    warnings.append(_warning("faces-reduced", text))
    # A zenith angle changes its sign with the face, and so do its covariances.
    negated = in_second_face & network.observations.of(Kind.ZENITH_ANGLE)
    return _replace_values(network, in_first_face(correct_instrument_errors(network)), negated)


def _match_handedness(network: Network, warnings: list[Diagnostic]) -> Network:
    """Reverse the sense of angles if Gama would otherwise get covariances wrong. Adds to `warnings`."""
    if not len(across_y(network)):
        return network
    text = (
        "the sense of angles was reversed, with every direction, angle and azimuth, since Gama gets covariances "
        "with y wrong when axes and angles differ in handedness"
    )
    warnings.append(_warning("angles-reversed", text))
    table = network.observations
    negated = table.of(Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH)
    values = np.where(negated, -table.value % (2 * np.pi), table.value)
    return replace(_replace_values(network, values, negated), clockwise=not network.clockwise)


def _replace_values(network: Network, values: Floats, negated: Bools) -> Network:
    """Copy a network with new `values` (observations,). The covariances of the `negated` rows change their sign."""
    table = network.observations
    signs = np.where(negated, -1, 1)
    pairs = table.covariances
    pairs = replace(pairs, value=pairs.value * signs[pairs.first] * signs[pairs.second])
    return replace(network, observations=replace(table, value=values, covariances=pairs))


def _refuse_losses(network: Network) -> None:
    table = network.observations
    findings = ProblemList()
    points = network.points
    if network.curved:
        raise InputError("a Gama file cannot hold a crs or a radius as we mean them; write tables")
    if re.search(_FORBIDDEN, network.description):
        findings.add("the description holds a control character, which XML cannot; remove it")
    for item, texts in (("point", points), ("extern", table.extern)):
        for text in dict.fromkeys(texts):
            if text != text.strip() or re.search(_FORBIDDEN, text):
                findings.add(f"{item} {text!r}: Gama cannot hold control characters or blanks at the ends; rename it")
    spelt: dict[str, str] = {}
    for name in points:
        if (other := spelt.setdefault(key_of(name), name)) != name:
            findings.add(f"points {other!r} and {name!r} differ only in blanks, so Gama takes them for one; rename one")
    for mask, verb in ((network.fixed, "is fixed"), (network.datum & ~network.fixed, "defines the datum")):
        for row in np.flatnonzero(mask[:, 0] != mask[:, 1]).tolist():
            findings.add(f"point {points[row]!r} {verb} in only one of x and y, which Gama cannot hold; write tables")
    for row in np.flatnonzero(np.isnan(network.coordinates[:, 0]) != np.isnan(network.coordinates[:, 1])).tolist():
        findings.add(f"point {points[row]!r} has only one of x and y, which Gama cannot hold; give both or none")
    has_heights = (table.from_height != 0) | (table.to_height != 0)
    for wrong, text in (
        (table.kind > Kind.COORDINATE_Z, "Gama has no such kind; call it distance or azimuth"),
        (np.isnan(table.value), "Gama needs a value; give one"),
        (np.isnan(table.sigma), "Gama needs a sigma; give one"),
        (has_heights & (table.kind >= Kind.HEIGHT_DIFF), "Gama takes no instrument or target height here; remove it"),
    ):
        findings.flag(wrong, "", lambda i, text=text: f"{network.describe(i)}: {text}")  # type: ignore[misc]
    findings.raise_any()


def _continuations(network: Network) -> Bools:
    """The rows that share a tag with the one before: dy and dz of a vector, y and z of an observed point."""
    table = network.observations
    extern = np.array(table.extern or [""] * len(table), object)
    follows = np.zeros(len(table) + 1, bool)
    follows[1:-1] = (np.diff(table.kind) == 1) & (np.diff(table.start) == 0) & (np.diff(table.end) == 0)
    follows[1:-1] &= table.of(Kind.DY, Kind.DZ, Kind.COORDINATE_Y, Kind.COORDINATE_Z)[1:] & (extern[1:] == extern[:-1])
    findings = ProblemList()
    findings.flag(
        (table.of(Kind.DX, Kind.DY, Kind.COORDINATE_X) & ~follows[1:])
        | (table.of(Kind.DY, Kind.DZ, Kind.COORDINATE_Y) & ~follows[:-1]),
        "",
        lambda i: (
            f"{network.describe(i)}: Gama holds dx, dy and dz, and x and y, only together; "
            "put them in consecutive rows with one extern, or write tables"
        ),
    )
    findings.raise_any()
    return follows[:-1]


def _bound_together(network: Network, follows: Bools) -> Ints:
    """For each row, the first of those that must stand in one group with it."""
    pairs = network.observations.covariances
    sets = network.orientations
    count = len(follows)
    directions = np.flatnonzero(sets >= 0)
    continued = np.flatnonzero(follows)
    leaders = directions[np.unique(sets[directions], return_index=True)[1]]
    first = np.concatenate([pairs.first, directions, continued])
    second = np.concatenate([pairs.second, leaders[sets[directions]], continued - 1])
    labels = component_labels(first, second, count)
    return np.asarray(np.unique(labels, return_index=True)[1][labels])


def _starts(bound: Ints) -> Ints:
    """Where the shortest runs begin that part no bound rows."""
    last = np.zeros(len(bound), np.intp)
    np.maximum.at(last, bound, np.arange(len(bound)))
    return np.flatnonzero(np.append(True, np.maximum.accumulate(last[bound])[:-1] < np.arange(1, len(bound))))


def _conflicts(network: Network, order: Ints, bound: Ints) -> Ints:
    """The first rows of the runs that no one group of Gama could hold."""
    starts = _starts(bound[order])
    groups = _GROUP_OF[network.observations.kind[order]]
    sets = network.orientations[order]
    mixed = np.minimum.reduceat(groups, starts) != np.maximum.reduceat(groups, starts)
    several = np.minimum.reduceat(np.where(sets < 0, len(sets), sets), starts) < np.maximum.reduceat(sets, starts)
    return np.asarray(order[starts[mixed | several]])


def _given(place: list[float]) -> dict[str, float]:
    return {axis: value for axis, value in zip(AXES, place, strict=False) if value == value}


def _tag(name: str, attributes: dict[str, object], close: str = " />") -> str:
    given = (f' {key}="{str(value).translate(_IN_ATTRIBUTE)}"' for key, value in attributes.items() if value != "")
    return f"<{name}{''.join(given)}{close}"


class _Writer:
    def __init__(self, network: Network, follows: Bools) -> None:
        self.network = network
        self.table = network.observations
        self.follows = follows
        units = [{"deg": "dms", "rad": "gon"}.get(unit, unit) for unit in angle_units(network)]
        self.sizes = np.array(list(map(STDEV_UNITS.get, units)))
        self.stdevs = tidy(self.table.sigma / self.sizes)
        scaled = self.table.value / np.array([RADIANS.get(unit, 1.0) for unit in units])
        self.values = [
            format_sexagesimal(value, ("-", "-", "")) if unit == "dms" else repr(value)
            for value, unit in zip(np.where(self.sizes == 1e-3, scaled, tidy(scaled)).tolist(), units, strict=True)
        ]
        self.extern = self.table.extern or ("",) * len(self.table)

    def lines(self, order: Ints, bound: Ints) -> Iterator[str]:
        network = self.network
        pairs = self.table.covariances
        yield '<?xml version="1.0" encoding="utf-8"?>'
        yield '<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">'
        yield f'<network axes-xy="{network.axes}" angles="{"left" if network.clockwise else "right"}-handed">'
        if network.description:
            yield f"<description>{network.description.translate(_IN_TEXT)}</description>"
        tolerance = float(tidy(np.array(network.tolerance * 1000)))
        values = (network.sigma0, network.confidence, tolerance, network.sigma_used)
        yield _tag("parameters", dict(zip(("sigma-apr", "conf-pr", "tol-abs", "sigma-act"), values, strict=True)))
        yield "<points-observations>"
        yield from self.points()
        position = np.argsort(order)
        low, high = np.sort([position[pairs.first], position[pairs.second]], axis=0)
        by_row = np.argsort(low)
        entries = tidy(pairs.value / self.sizes[pairs.first] / self.sizes[pairs.second])[by_row]
        low = low[by_row]
        high = high[by_row]
        for start, stop in pairwise([*self.group_starts(order, bound, set(low.tolist())), len(order)]):
            rows = order[start:stop]
            mine = slice(*np.searchsorted(low, [start, stop]))
            band = np.zeros((len(rows), (high[mine] - low[mine]).max(initial=0) + 1))
            band[:, 0] = tidy(self.stdevs[rows] ** 2)
            band[low[mine] - start, high[mine] - low[mine]] = entries[mine]
            yield from self.group(rows.tolist(), band.tolist())
        # In Gama an observed coordinate replaces the given one, unless that is given again.
        for point in np.unique(self.table.start[self.table.of(*COORDINATES)]).tolist():
            if given := _given(network.coordinates[point].tolist()):
                yield _tag("point", {"id": network.points[point], **given})
        yield "</points-observations>\n</network>\n</gama-local>"

    def points(self) -> Iterator[str]:
        network = self.network
        adjusted = (network.observed | network.datum) & ~network.fixed
        adjusted[:, :2] = adjusted[:, :2].any(axis=1, keepdims=True)
        # With no datum marked we take all points, but Gama takes none.
        free = not (network.datum.any() or network.fixed.any() or self.table.of(*COORDINATES).any())
        marks = zip(
            axis_letters(network.fixed),
            axis_letters(adjusted),
            axis_letters(adjusted if free else network.datum),
            strict=True,
        )
        for name, place, (fix, adj, datum) in zip(network.points, network.coordinates.tolist(), marks, strict=True):
            adj = "".join(axis.upper() if axis in datum else axis for axis in adj)
            yield _tag("point", {"id": name, **_given(place), "fix": fix, "adj": adj})

    def group_starts(self, order: Ints, bound: Ints, correlated: set[int]) -> Iterator[int]:
        """Joins neighbouring runs that can share a group: one family, one station, one set, no covariances."""
        table = self.table
        starts = _starts(bound[order])
        sets = np.maximum.reduceat(self.network.orientations[order], starts)
        before = None
        oriented = False
        for (start, stop), direction_set in zip(pairwise([*starts.tolist(), len(order)]), sets.tolist(), strict=True):
            row = order[start]
            group = _GROUP_OF[table.kind[row]]
            key = (group, table.start[row] if group == 0 else -1, self.extern[row] if group == 3 else "")
            alone = not correlated.isdisjoint(range(start, stop))
            if key != before or alone or (oriented and direction_set >= 0):
                oriented = False
                yield start
            before = None if alone else key
            oriented = oriented or direction_set >= 0

    def group(self, rows: list[int], band: list[list[float]]) -> Iterator[str]:
        table = self.table
        points = self.network.points
        name = _GROUPS[_GROUP_OF[table.kind[rows[0]]]]
        station = table.start[next((row for row in rows if table.kind[row] == Kind.DIRECTION), rows[0])]
        shared: dict[str, object] = {"from": points[station]} if name == "obs" else {}
        if name == "coordinates":
            shared["extern"] = self.extern[rows[0]]
            if any(self.extern[row] != shared["extern"] for row in rows):
                raise InputError(
                    f"{self.network.describe(rows[0])}: Gama gives one extern to a whole group of correlated "
                    "coordinates; make theirs equal, or write tables"
                )
        yield _tag(name, shared, ">")
        for row in rows:
            if not self.follows[row]:
                yield "  " + self.observation(row, station if name == "obs" else -1)
        if len(band[0]) > 1 or name in ("vectors", "coordinates"):
            yield f'  <cov-mat dim="{len(rows)}" band="{len(band[0]) - 1}">'
            yield from ("    " + " ".join(map(repr, entries[: len(rows) - at])) for at, entries in enumerate(band))
            yield "  </cov-mat>"
        yield f"</{name}>"

    def observation(self, row: int, station: int) -> str:
        table = self.table
        points = self.network.points
        kind = Kind(table.kind[row])
        start = points[table.start[row]]
        end = points[table.end[row]]
        if kind >= Kind.DX:
            rows = [row]
            while rows[-1] + 1 < len(table) and self.follows[rows[-1] + 1]:
                rows.append(rows[-1] + 1)
            values = {Kind(table.kind[at]).label.removeprefix("coordinate-"): self.values[at] for at in rows}
            if kind in COORDINATES:
                return _tag("point", {"id": start, **values})
            return _tag("vec", {"from": start, "to": end, **values, "extern": self.extern[row]})
        attributes: dict[str, object] = {} if table.start[row] == station else {"from": start}
        attributes |= {"bs": points[table.back[row]], "fs": end} if kind == Kind.ANGLE else {"to": end}
        attributes |= {"val": self.values[row], "stdev": self.stdevs[row], "from_dh": table.from_height[row] or ""}
        attributes["fs_dh" if kind == Kind.ANGLE else "to_dh"] = table.to_height[row] or ""
        return _tag(_TAGS[kind], attributes | {"extern": self.extern[row]})
