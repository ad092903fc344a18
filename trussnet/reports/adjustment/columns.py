"""The result columns of an adjusted network's observations and points, each declared once for all outputs.

Every list is in the order of its CSV file, so a new column goes at the end. `trussnet.render.columns` explains the
declarations. Their functions take an `AdjustmentSubject`, and return a value for each observation or point of the
result's network. That network lacks the observations of the input that were skipped or dropped.

In a declaration, flags such as `FILES | HTML` name the outputs that show the column. `format` is for listings: a format
specification, or an integer for that many significant digits. A function returns None if the result has no such column.
Its argument `net` is the subject, and `net.table` the table of observations. `lambda net: lambda rows: ...` puts off
the work until a listing has chosen its rows.

An observation's `statistic` is that of its test for a gross error. Its `estimated_error` is the gross error that would
explain its residual, its `detectable_error` the least that the test is likely to find, and its `effect` the external
reliability. `back` is the backsight of an angle, or −1. `extern` is a key that the input gave the observation, and
`place` its file and line. The *small unit* is that of errors: millimetres, cc or seconds.
"""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from geodesy import Adjustment, Network
from geodesy.earth.positions import local_to_plane
from geodesy.model.kinds import ALONG_AXES, ANGULAR, COMPONENTS, COORDINATES
from normal.common.arrays import AXES, Array, Bools, Floats, Ints
from normal.common.names import pick
from normal.common.units import METRES, RADIANS
from trussnet.formats.common.numerals import tidy
from trussnet.render.columns import (
    CONVERTED_DECIMALS,
    CSV,
    EVERYWHERE,
    FILES,
    GEOJSON,
    HTML,
    JSON,
    LISTINGS,
    MILLIMETRES,
    PARAVIEW,
    TERMINAL,
    Column,
    Unit,
    spell_unit,
)
from trussnet.render.json import Ragged, TextColumn, Texts, Where
from trussnet.reports.adjustment import units
from trussnet.reports.adjustment.units import ErrorUnits, PlaneEllipses

COORDINATE_DECIMALS = 4  # in listings: a tenth of a millimetre
VALUE_DECIMALS = 5  # of an observed value in listings


class NetworkSubject:
    """A network, adjusted or as it was given, for the columns that name its observations."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.table = network.observations
        self.point_names = Texts(network.points)
        self.length_unit = network.length_unit or "m"

    @cached_property
    def error_units(self) -> ErrorUnits:
        """The unit of each observation's errors."""
        return units.error_units(self.network)

    def ids_at(self, rows: Ints) -> Sequence[str] | Ints:
        """Return the ids of some observations. Without ids of their own, they are numbered from 1."""
        return pick(self.table.ids, rows) if self.table.ids else rows + 1


class AdjustmentSubject(NetworkSubject):
    """An adjustment as the columns see it, with what several of them share."""

    def __init__(self, result: Adjustment) -> None:
        super().__init__(result.network)
        self.result = result
        self.input = NetworkSubject(result.input_network)

    @cached_property
    def suspect(self) -> Bools:
        """(observations,) those that fail their test, or belong to a suspect group."""
        suspect = np.zeros(len(self.table), bool)
        suspect[self.result.reliability.suspects] = True
        return suspect

    @property
    def flagged(self) -> Bools:
        """(observations,) the suspects to highlight. The analogue of a truss has none: its misclosures are loads."""
        return np.zeros(len(self.table), bool) if self.network.linear else self.suspect

    @cached_property
    def angle_units(self) -> Array | None:
        """(observations,) the unit in which each angle was given, and "" for a length; None without any angle."""
        is_angle = self.table.of(*ANGULAR)
        return np.where(is_angle, np.array(self.table.units or ["rad"]), "") if is_angle.any() else None

    @cached_property
    def coordinates(self) -> Floats:
        """(points, dim) in the units of the input."""
        return units.output_coordinates(self.network, self.result.coordinates)

    @cached_property
    def axis_counts(self) -> Ints:
        """(points,) how many axes each ellipsoid has: one for each adjusted coordinate, or else each observed one."""
        adjusted = self.result.adjusted.sum(axis=1)
        return np.asarray(np.where(adjusted, adjusted, self.network.observed.sum(axis=1)))

    @cached_property
    def ellipses(self) -> PlaneEllipses:
        """The error ellipses of all points."""
        return units.plane_ellipses(self.result, slice(None))

    def ellipses_at(self, points: Ints | slice) -> PlaneEllipses:
        """Return the error ellipses of some points, without computing those of the others."""
        return self.ellipses if isinstance(points, slice) else units.plane_ellipses(self.result, points)


NameColumn: TypeAlias = Column[NetworkSubject]
AdjustmentColumn: TypeAlias = Column[AdjustmentSubject]


def error_unit(subject: NetworkSubject) -> Unit:
    """Return millimetres, cc or seconds, as each observation needs."""
    return Unit(*subject.error_units)


def _length_unit(subject: NetworkSubject) -> Unit:
    """Return the unit in which the input had its lengths."""
    return Unit(subject.length_unit, 1 / METRES[subject.length_unit])


def _where_given(texts: Sequence[str]) -> Where | None:
    """Make a column of optional texts, which a row has only if its text is not empty."""
    return Where(np.fromiter(map(bool, texts), bool), Texts(texts).whole()) if any(texts) else None


def _of_angles(subject: NetworkSubject, points: Ints) -> Where:
    """Make a column of points (observations,) that only the rows with a backsight have."""
    return Where(subject.table.back >= 0, subject.point_names.at(points))


def _faces(subject: NetworkSubject) -> Callable[[Ints], list[str]] | None:
    """Give the face of each reading of a field book, by its first character."""
    table = subject.table
    if not (any(table.setups) and table.faces):
        return None
    return lambda rows: [face[:1] for face in pick(table.faces, rows)]


def _input_sets(subject: AdjustmentSubject) -> Sequence[str] | None:
    """Return the set that the input gave each observation."""
    sets = subject.input.table.sets
    return pick(sets, subject.result.input_rows) if any(sets) else None


def _heights(subject: NetworkSubject, heights: Floats) -> Floats:
    """Return the heights of instruments or targets, with NaN for an observation that has neither."""
    return np.where((subject.table.from_height != 0) | (subject.table.to_height != 0), heights, np.nan)


def _observed_texts(subject: AdjustmentSubject, rows: Ints) -> list[str]:
    """Write the observed values of some rows, each with its unit."""
    table = subject.table
    coordinate_units = subject.network.coordinate_units
    value_units = {"mm": _length_unit(subject), "cc": Unit("gon", 200 / np.pi), '"': Unit("deg", 180 / np.pi)}
    texts = []
    for row in rows.tolist():
        name, factor = value_units[subject.error_units.name(row)]
        if table.kind[row] in ALONG_AXES:  # these are given in the unit of their coordinate
            axis = COMPONENTS[table.kind[row]]
            name, factor = coordinate_units.names[axis], coordinate_units.factors[axis]
        value = float(table.value[row] * factor)
        if np.isnan(value):
            texts.append("-")
        elif table.units and table.units[row] == "dms":
            texts.append(units.format_angle(value, "dms"))
        else:
            texts.append(f"{value:z.{VALUE_DECIMALS}f} {name}")
    return texts


def _in_angle_unit(subject: AdjustmentSubject, radians: Floats) -> Floats | list[str] | None:
    """Convert angles (observations,) to the units of the input. They become texts if any is in degrees and minutes."""
    names = subject.angle_units
    if names is None:
        return None
    unit_sizes = np.select([names == name for name in RADIANS], list(RADIANS.values()), np.nan)
    angles = tidy(radians / unit_sizes)
    if (names == "dms").any():
        return list(map(units.format_angle, angles.tolist(), names.tolist()))
    return angles


def _error_unit_names(subject: AdjustmentSubject) -> TextColumn | None:
    """Name the unit of each observation's errors, in a network that has angles."""
    if subject.angle_units is None:
        return None
    return Texts(list(map(spell_unit, units.ERROR_UNITS))).at(subject.error_units.names.rows)


def _in_error_unit(subject: AdjustmentSubject, errors: Floats, *, is_input: bool = False) -> Floats | None:
    """Convert errors to millimetres, cc or seconds, in a network that has angles. Input keeps all its digits."""
    if subject.angle_units is None:
        return None
    converted = errors * subject.error_units.factors
    return tidy(converted) if is_input else converted.round(CONVERTED_DECIMALS)


def _suspect_marks(subject: AdjustmentSubject) -> TextColumn:
    """Mark a suspect with *, and one that a robust fit rejected with **."""
    return Texts(("", "*", "**")).at(subject.suspect.astype(np.intp) + subject.result.rejected)


def _observation_remarks(subject: AdjustmentSubject) -> TextColumn:
    """Mark the observations that are suspect or uncontrolled."""
    marks = [subject.flagged, subject.result.reliability.uncontrolled]
    return Texts(("suspect", "uncontrolled")).at(np.select(marks, [0, 1], -1))


def _places(subject: AdjustmentSubject, rows: Ints, among: Bools) -> list[str]:
    """Return the file and line of those of the rows that are marked in `among`, and "" for the others."""
    return [subject.result.place(row) if among[row] else "" for row in rows.tolist()]


def without_folder(place: str) -> str:
    """Shorten a place to the file's name and the line."""
    return re.split(r"[/\\]", place)[-1]


def _coordinate_columns() -> list[AdjustmentColumn]:
    """Declare x, y and z, each in its own unit. In JSON a point has only the coordinates that are known."""

    def declare(axis: int) -> AdjustmentColumn:
        """Declare one coordinate."""

        def values(subject: AdjustmentSubject) -> Where | None:
            """Return the coordinate of each point, or None if the network has no such axis."""
            if axis >= subject.network.dim:
                return None
            coordinates = subject.coordinates[:, axis]
            return Where(np.isfinite(coordinates), coordinates)

        def unit_name(subject: AdjustmentSubject) -> str:
            return subject.network.coordinate_units.names[axis]

        return Column(
            AXES[axis],
            values,
            FILES | LISTINGS,
            unit=lambda subject: Unit(unit_name(subject)),
            format=lambda subject: units.coordinate_format(unit_name(subject), COORDINATE_DECIMALS),
        )

    return [declare(axis) for axis in range(len(AXES))]


def _sigmas(subject: AdjustmentSubject, axis: int) -> Where | None:
    """Return the standard deviations along one axis, for the points that are observed along it."""
    if axis >= subject.network.dim:
        return None
    return Where(subject.network.observed[:, axis], subject.result.sigmas[:, axis])


def _spatial_semi_axes(subject: AdjustmentSubject) -> Floats | None:
    """Return the ellipsoids' semi-axes, if some point is adjusted in all three coordinates."""
    if subject.network.dim < 3 or not subject.result.adjusted.all(axis=1).any():
        return None
    semi_axes = subject.result.ellipsoids.semi_axes
    return np.where(semi_axes > 0, semi_axes, np.nan)


def _drawn_corrections(subject: AdjustmentSubject) -> Floats:
    """Return adjusted minus provisional coordinates. On a curved earth they are turned to the axes of the picture."""
    corrections = np.nan_to_num(subject.result.corrections)
    if not subject.network.curved:
        return corrections
    rotations = local_to_plane(subject.network, subject.result.coordinates)
    return np.asarray(np.einsum("pi,pij->pj", corrections, rotations))


def _point_remarks(subject: AdjustmentSubject) -> TextColumn:
    """Mark the fixed points, and the control points whose coordinates are observations."""
    table = subject.table
    is_control = np.isin(np.arange(len(subject.network.points)), table.start[table.of(*COORDINATES)])
    marks = [~subject.result.adjusted.any(axis=1), is_control]
    return Texts(("fixed", "control")).at(np.select(marks, [0, 1], -1))


# fmt: off

# What an observation is. These open every table of observations, also of those that were skipped or dropped.
NAME_COLUMNS: list[NameColumn] = [
    Column("kind", lambda net: Texts(units.KIND_LABELS).at(net.table.kind), FILES | LISTINGS | GEOJSON),
    Column("from", lambda net: net.point_names.at(net.table.start), FILES | LISTINGS | GEOJSON),
    Column("to", lambda net: net.point_names.at(net.table.end), FILES | LISTINGS | GEOJSON),
    Column("back", lambda net: net.point_names.at(net.table.back) if (net.table.back >= 0).any() else None,
           CSV | LISTINGS),
    Column("bs", lambda net: _of_angles(net, net.table.back), JSON | GEOJSON),
    Column("fs", lambda net: _of_angles(net, net.table.end), JSON | GEOJSON),
    Column("id", lambda net: _where_given(net.table.ids), JSON | HTML | GEOJSON),
    Column("set", lambda net: _where_given(net.table.sets), JSON | LISTINGS | GEOJSON),
    Column("extern", lambda net: _where_given(net.table.extern), FILES | HTML | GEOJSON, label="key"),
    Column("setup", lambda net: _where_given(net.table.setups), JSON | GEOJSON),
    Column("face", _faces, LISTINGS),
]

STATISTIC: AdjustmentColumn = Column(
    "statistic", lambda net: net.result.reliability.statistics, EVERYWHERE, format=".2f"
)
ESTIMATED_ERROR: AdjustmentColumn = Column(
    "estimated_error", lambda net: net.result.reliability.estimated_errors, FILES | LISTINGS,
    unit=error_unit, format=".1f",
)

# observation_results.csv, and "observations" in JSON.
OBSERVATION_COLUMNS: list[AdjustmentColumn] = [
    Column("hi", lambda net: _heights(net, net.table.from_height), HTML, unit=_length_unit, format=".3f"),
    Column("ht", lambda net: _heights(net, net.table.to_height), HTML, unit=_length_unit, format=".3f"),
    Column("observed", lambda net: lambda rows: _observed_texts(net, rows), HTML, format=">"),
    Column("value", lambda net: net.table.value, FILES),
    Column("adjusted", lambda net: net.result.adjusted_values, FILES),
    Column("sigma", lambda net: net.table.sigma, FILES | HTML, unit=error_unit, format=".2f"),
    Column("residual", lambda net: net.result.residuals, EVERYWHERE, unit=error_unit, format=".2f"),
    Column("weight", lambda net: net.result.weights, FILES),
    Column("adjusted_weight", lambda net: net.result.adjusted_weights, FILES),
    Column("redundancy", lambda net: net.result.redundancy, EVERYWHERE, format=".3f"),
    STATISTIC,
    Column("mark", _suspect_marks, TERMINAL, label=""),
    ESTIMATED_ERROR,
    Column("detectable_error", lambda net: net.result.reliability.detectable_errors, FILES | LISTINGS,
           unit=error_unit, format=".1f"),
    Column("effect", lambda net: net.result.reliability.external_reliability, FILES),
    Column("suspect", lambda net: net.suspect, CSV | PARAVIEW | GEOJSON),
    Column("id", lambda net: net.input.ids_at(net.result.input_rows), CSV),
    Column("set", _input_sets, CSV),
    # For a reader of the CSV file, a network with angles repeats its values in the units of the input.
    Column("unit", lambda net: None if net.angle_units is None else net.angle_units.tolist(), CSV),
    Column("value_in_unit", lambda net: _in_angle_unit(net, net.table.value), CSV),
    Column("adjusted_in_unit", lambda net: _in_angle_unit(net, net.result.adjusted_values), CSV),
    Column("small_unit", _error_unit_names, CSV),
    Column("sigma_in_small_unit", lambda net: _in_error_unit(net, net.table.sigma, is_input=True), CSV),
    Column("residual_in_small_unit", lambda net: _in_error_unit(net, net.result.residuals), CSV),
    Column("estimated_error_in_small_unit", lambda net: _in_error_unit(net, net.result.reliability.estimated_errors),
           CSV),
    Column("detectable_error_in_small_unit", lambda net: _in_error_unit(net, net.result.reliability.detectable_errors),
           CSV),
    Column("remark", _observation_remarks, HTML),
    Column("place", lambda net: lambda rows: _places(net, rows, net.flagged), HTML),
    Column("place", lambda net: lambda rows: list(map(without_folder, _places(net, rows, net.suspect))), TERMINAL),
]

# ParaView and GeoJSON open with these, in another order than the CSV file's.
MAP_ORDER = ("residual", "statistic", "redundancy")

# point_results.csv, and "points" in JSON.
POINT_COLUMNS: list[AdjustmentColumn] = [
    Column("id", lambda net: net.network.points, CSV | LISTINGS | GEOJSON, label="point"),
    Column("fixed", lambda net: ~np.asarray(net.result.adjusted.any(axis=1)), JSON),
    *_coordinate_columns(),
    Column("{axis}", lambda net: net.coordinates, GEOJSON),  # here an unknown coordinate is null, and not left out
    Column("sx", lambda net: _sigmas(net, 0), FILES | HTML, unit=MILLIMETRES, format=".2f"),
    Column("sy", lambda net: _sigmas(net, 1), FILES | HTML, unit=MILLIMETRES, format=".2f"),
    Column("sz", lambda net: _sigmas(net, 2), FILES | LISTINGS, unit=MILLIMETRES, format=".2f"),
    Column("semi_axes", lambda net: Ragged(net.result.ellipsoids.semi_axes, net.axis_counts), FILES,
           csv_key="{letter}"),
    Column("axes", lambda net: Ragged(net.result.ellipsoids.axes, net.axis_counts), FILES, csv_key="{letter}_{axis}"),
    Column("confidence_semi_axes", lambda net: Ragged(net.result.confidence_ellipsoids().semi_axes, net.axis_counts),
           FILES, csv_key="confidence_{letter}"),
    # The ellipse in the plane. In a plane network's CSV file, its semi-axes are the columns a and b above.
    Column("ellipse_a", lambda net: net.ellipses.a if net.network.dim == 3 else None, CSV),
    Column("ellipse_b", lambda net: net.ellipses.b if net.network.dim == 3 else None, CSV),
    Column("a", lambda net: lambda rows: net.ellipses_at(rows).a, LISTINGS, unit=MILLIMETRES, format=".2f"),
    Column("b", lambda net: lambda rows: net.ellipses_at(rows).b, LISTINGS, unit=MILLIMETRES, format=".2f"),
    Column("bearing", lambda net: lambda rows: net.ellipses_at(rows).bearings, CSV | LISTINGS, label="bearing",
           unit=lambda net: Unit(units.bearing_unit(net.network)), format=".1f", csv_key="bearing_{unit}"),
    Column("spatial_semi_axes", _spatial_semi_axes, HTML,
           label="semi-axis {letter} in space", unit=MILLIMETRES, format=".2f"),
    Column("adjusted", lambda net: np.asarray(net.result.adjusted.any(axis=1)), CSV | GEOJSON),
    Column("geographic", lambda net: net.result.geographic if net.network.crs else None, FILES,
           csv_key=("longitude", "latitude", "ellipsoidal_height")),
    Column("geocentric", lambda net: net.result.geocentric if net.network.crs else None, FILES,
           csv_key="geocentric_{axis}"),
    Column("sigma_enu", lambda net: net.result.sigma_enu if net.network.crs else None, FILES | GEOJSON,
           csv_key=("sigma_east", "sigma_north", "sigma_up")),
    Column("correction", _drawn_corrections, PARAVIEW),
    Column("remark", _point_remarks, HTML),
]
