"""Write a network as a GNU Gama input file.

What Gama cannot hold is refused by name. What it would adjust differently is converted first, with a warning: readings
in the second face, and covariances in mirrored axes. `grouping` then finds an order of the observations that suits
Gama's groups.

A *group* is an element that holds observations of one family, such as `obs` or `vectors`. Rows that must share a group,
such as the directions of a set, have the same *leader*: the first of them. A *run* is a shortest stretch of rows that
parts no such rows. `follows` marks each row that continues the element of the row before, as dy does after dx.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from geodesy.instrument.collimation import correct_instrument_errors, count_instrument_parameters
from geodesy.instrument.faces import in_first_face, second_face
from geodesy.model.kinds import COORDINATES, Kind
from geodesy.model.network import Network
from normal.common.arrays import AXES, Bools, Floats, Ints
from normal.common.checks import ProblemList
from normal.common.diagnostics import Diagnostic, Severity
from normal.common.errors import InputError
from normal.common.options import for_caller
from normal.common.units import RADIANS
from trussnet.formats.common.numerals import format_sexagesimal, tidy
from trussnet.formats.common.source import Model
from trussnet.formats.common.vector_kinds import COORDINATE, DIFFERENCE
from trussnet.formats.common.writing import angle_units, axis_letters
from trussnet.formats.gama.conventions import KINDS, MARK_TO_MARK, STDEV_UNITS, mishandled_covariances, normalise_id
from trussnet.formats.gama.grouping import (
    GROUP_TAGS,
    find_conflicts,
    find_continuations,
    find_leaders,
    group_kinds,
    run_starts,
)

_TAGS = {kind: tag for tag, kind in KINDS.items()}
_MARKUP = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}
_IN_TEXT = str.maketrans(_MARKUP)
_IN_ATTRIBUTE = str.maketrans(_MARKUP | {'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_FORBIDDEN = "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"  # characters that XML cannot hold


def write(model: Model, path: Path) -> list[Diagnostic]:
    """Write a network, and return warnings of what had to be changed or left out for Gama."""
    if not isinstance(model, Network):
        remedy = for_caller(python="convert it to a network", command="convert with --to network")
        raise InputError(f"a Gama file holds a network, not a truss; {remedy}, or write another format")
    _refuse_losses(model)
    warnings = _warn_of_omissions(model)
    network = _reduce_to_first_face(model, warnings)
    network = _match_handedness(network, warnings)
    follows = find_continuations(network)
    leaders = find_leaders(network, follows)
    order = np.arange(len(leaders))
    if len(find_conflicts(network, order, leaders)):
        order = np.argsort(leaders, kind="stable")
        text = "observations were reordered, because Gama keeps each set or correlated group together"
        warnings.append(_warning("observations-reordered", text))
        if len(conflicts := find_conflicts(network, order, leaders)):
            raise InputError(
                f"{network.describe(int(conflicts[0]))} is correlated with another set of directions or another "
                "family of observations, which Gama cannot hold; write tables instead"
            )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _Writer(network, follows).lines(order, leaders))
    return warnings


def _warning(code: str, text: str) -> Diagnostic:
    """A warning without a place; `save` adds the file's name."""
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
    if not len(mishandled_covariances(network)):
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
    """Raise an InputError that lists all that a Gama file cannot hold."""
    if network.curved:
        raise InputError("a Gama file cannot hold a crs or a radius as we mean them; write tables")
    problems = ProblemList()
    _check_texts(network, problems)
    _check_points(network, problems)
    _check_observations(network, problems)
    problems.raise_any()


def _check_texts(network: Network, problems: ProblemList) -> None:
    """Find texts that XML or Gama would change."""
    if re.search(_FORBIDDEN, network.description):
        problems.add("the description holds a control character, which XML cannot; remove it")
    for item, texts in (("point", network.points), ("extern", network.observations.extern)):
        for text in dict.fromkeys(texts):
            if text != text.strip() or re.search(_FORBIDDEN, text):
                problems.add(f"{item} {text!r}: Gama cannot hold control characters or blanks at the ends; rename it")
    by_key: dict[str, str] = {}
    for name in network.points:
        other = by_key.setdefault(normalise_id(name), name)
        if other != name:
            problems.add(f"points {other!r} and {name!r} differ only in blanks, so Gama takes them for one; rename one")


def _check_points(network: Network, problems: ProblemList) -> None:
    """Find points whose x and y differ in their role, or of which only one is given."""
    points = network.points
    for mask, verb in ((network.fixed, "is fixed"), (network.datum & ~network.fixed, "defines the datum")):
        for row in np.flatnonzero(mask[:, 0] != mask[:, 1]).tolist():
            problems.add(f"point {points[row]!r} {verb} in only one of x and y, which Gama cannot hold; write tables")
    for row in np.flatnonzero(np.isnan(network.coordinates[:, 0]) != np.isnan(network.coordinates[:, 1])).tolist():
        problems.add(f"point {points[row]!r} has only one of x and y, which Gama cannot hold; give both or none")


def _check_observations(network: Network, problems: ProblemList) -> None:
    """Find observations of a kind that Gama lacks, without a value or a sigma, or with heights that it would ignore."""
    table = network.observations

    def flag(wrong: Bools, text: str) -> None:
        """Add a problem for each marked observation."""
        problems.flag(wrong, "", lambda row: f"{network.describe(row)}: {text}")

    has_heights = (table.from_height != 0) | (table.to_height != 0)
    flag(~table.of(*KINDS.values()), "Gama has no such kind; change the kind, or write tables")
    flag(np.isnan(table.value), "Gama needs a value; give one")
    flag(np.isnan(table.sigma), "Gama needs a sigma; give one")
    flag(has_heights & table.of(*MARK_TO_MARK), "Gama takes no instrument or target height here; remove it")


def _coordinate_attributes(place: list[float]) -> dict[str, float]:
    """The coordinates of a point that are not NaN, by axis."""
    return {axis: value for axis, value in zip(AXES, place, strict=False) if not math.isnan(value)}


def _tag(name: str, attributes: dict[str, object], close: str = " />") -> str:
    """An XML tag with the attributes that are not "". By default it closes itself."""
    texts = (f' {key}="{str(value).translate(_IN_ATTRIBUTE)}"' for key, value in attributes.items() if value != "")
    return f"<{name}{''.join(texts)}{close}"


class _Writer:
    """Makes the lines of the file.

    `follows` and `leaders` are as `grouping` gives them, and `order` is that of the rows.
    """

    def __init__(self, network: Network, follows: Bools) -> None:
        self.network = network
        self.table = network.observations
        self.follows = follows
        units = [{"deg": "dms", "rad": "gon"}.get(unit, unit) for unit in angle_units(network)]
        self.sizes = np.array(list(map(STDEV_UNITS.get, units)))  # of each stdev's unit
        self.groups = group_kinds(self.table.kind)
        self.stdevs = tidy(self.table.sigma / self.sizes)
        scaled = self.table.value / np.array([RADIANS.get(unit, 1.0) for unit in units])
        is_length = self.sizes == STDEV_UNITS[""]
        numbers = np.where(is_length, scaled, tidy(scaled)).tolist()  # only angles were converted, and need rounding
        self.values = [
            format_sexagesimal(value, ("-", "-", "")) if unit == "dms" else repr(value)
            for value, unit in zip(numbers, units, strict=True)
        ]
        self.extern = self.table.extern or ("",) * len(self.table)

    def lines(self, order: Ints, leaders: Ints) -> Iterator[str]:
        """All lines of the file. Each group gets the upper band of its covariance matrix."""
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
        # The positions in the file of the two observations of each covariance, sorted by the earlier one.
        position = np.argsort(order)
        low, high = np.sort([position[pairs.first], position[pairs.second]], axis=0)
        by_row = np.argsort(low)
        entries = tidy(pairs.value / self.sizes[pairs.first] / self.sizes[pairs.second])[by_row]
        low = low[by_row]
        high = high[by_row]
        for start, stop in pairwise([*self.group_starts(order, leaders, set(low.tolist())), len(order)]):
            rows = order[start:stop]
            own_entries = slice(*np.searchsorted(low, [start, stop]))
            band = np.zeros((len(rows), (high[own_entries] - low[own_entries]).max(initial=0) + 1))
            band[:, 0] = tidy(self.stdevs[rows] ** 2)
            band[low[own_entries] - start, high[own_entries] - low[own_entries]] = entries[own_entries]
            yield from self.group(rows.tolist(), band.tolist())
        # In Gama an observed coordinate replaces the given one, unless that is given again.
        for point in np.unique(self.table.start[self.table.of(*COORDINATES)]).tolist():
            if coordinates := _coordinate_attributes(network.coordinates[point].tolist()):
                yield _tag("point", {"id": network.points[point], **coordinates})
        yield "</points-observations>\n</network>\n</gama-local>"

    def points(self) -> Iterator[str]:
        """The element of each point. Capitals in `adj` mark the axes that define the datum."""
        network = self.network
        adjusted = (network.observed | network.datum) & ~network.fixed
        adjusted[:, :2] = adjusted[:, :2].any(axis=1, keepdims=True)  # Gama adjusts x and y only together
        # If no datum is marked, trussnet lets all points define it, but Gama none; so all are marked.
        free = not (network.datum.any() or network.fixed.any() or self.table.of(*COORDINATES).any())
        marks = zip(
            axis_letters(network.fixed),
            axis_letters(adjusted),
            axis_letters(adjusted if free else network.datum),
            strict=True,
        )
        for name, place, (fix, adj, datum) in zip(network.points, network.coordinates.tolist(), marks, strict=True):
            adj = "".join(axis.upper() if axis in datum else axis for axis in adj)
            yield _tag("point", {"id": name, **_coordinate_attributes(place), "fix": fix, "adj": adj})

    def group_starts(self, order: Ints, leaders: Ints, correlated: set[int]) -> Iterator[int]:
        """The position in `order` at which each group begins. `correlated` holds positions that have a covariance.

        Neighbouring runs share a group if they have one family and one station, at most one set, and no covariances.
        """
        table = self.table
        starts = run_starts(leaders[order])
        sets = np.maximum.reduceat(self.network.orientations[order], starts)
        previous_key = None
        has_set = False
        for (start, stop), direction_set in zip(pairwise([*starts.tolist(), len(order)]), sets.tolist(), strict=True):
            row = order[start]
            group = GROUP_TAGS[self.groups[row]]
            key = (
                group,
                table.start[row] if group == "obs" else -1,
                self.extern[row] if group == "coordinates" else "",
            )
            is_correlated = not correlated.isdisjoint(range(start, stop))
            if key != previous_key or is_correlated or (has_set and direction_set >= 0):
                has_set = False
                yield start
            previous_key = None if is_correlated else key
            has_set = has_set or direction_set >= 0

    def group(self, rows: list[int], band: list[list[float]]) -> Iterator[str]:
        """The lines of one group of rows. `band` has the entries of each row of its matrix, from the diagonal on."""
        table = self.table
        points = self.network.points
        name = GROUP_TAGS[self.groups[rows[0]]]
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
        """The element of the observation, vector or point that begins at this row. `station` is its group's, or −1."""
        table = self.table
        points = self.network.points
        kind = Kind(table.kind[row])
        start = points[table.start[row]]
        end = points[table.end[row]]
        if kind in DIFFERENCE + COORDINATE:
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
