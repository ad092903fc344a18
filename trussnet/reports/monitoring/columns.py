"""The result columns of a deformation analysis, each declared once for all outputs.

Every list is in the order of its CSV file, so a new column goes at the end. `trussnet.render.columns` explains the
declarations. Their functions take a `Monitoring`, and return a value for each point, line, cell or epoch.

A point has two displacements, or shifts, from the first epoch that has it to the last. The plain one is in the datum of
all reference points. The *relative* one is against its stable neighbours, and decides whether it moved. A *cell* is a
triangle or tetrahedron of points, within which the strain is taken to be uniform.

A point's `statistic` is that of the test of whether it moved, and its `detectable_shift` the least shift that this test
is likely to find. Its `course` is its displacement at every epoch. A cell's `dilatation` is the relative change of its
area or volume.

In a declaration, flags such as `FILES | HTML` name the outputs that show the column. `format` is for listings: a format
specification, or an integer for that many significant digits. A function returns None if the result has no such column.
`lambda result: lambda rows: ...` puts off the work until a listing has chosen its rows.
"""

from typing import TypeAlias

import numpy as np

from geodesy import Monitoring
from normal.common.arrays import AXES, Bools, Floats, Ints, norms
from normal.common.names import Names, pick
from normal.common.wording import format_direction
from trussnet.render.columns import CSV, FILES, HTML, JSON, LISTINGS, MILLIMETRES, PARAVIEW, PPM, Column, Unit
from trussnet.render.json import TextColumn, Texts
from trussnet.reports.adjustment.units import output_coordinates

MonitoringColumn: TypeAlias = Column[Monitoring]

LEAST_SEMI_AXIS = 1e-9  # metres; stands for a semi-axis of zero in a division


def mark_points(result: Monitoring, names: Names) -> Bools:
    """Return a mask (points,) of the points with these names."""
    return np.fromiter(map(set(names).__contains__, result.points), bool, len(result.points))


def relative_distances(result: Monitoring) -> Floats:
    """Return the length (points,) of each relative shift. A component that was not compared counts as zero."""
    return norms(np.nan_to_num(result.relative.shifts))


def datum_distances(result: Monitoring) -> Floats:
    """Return the length (points,) of each shift in the datum of the reference points."""
    return norms(np.nan_to_num(result.shifts))


def _where_compared(result: Monitoring, values: Floats) -> Floats:
    """Put NaN into the values (points,) of the points that have no shift at all."""
    return np.where(np.isnan(result.shifts).all(axis=1), np.nan, values)


def _coordinate_column(axis: int) -> MonitoringColumn:
    """Declare x, y or z, which is left out if no point has it."""

    def values(result: Monitoring) -> Floats | None:
        coordinates = output_coordinates(result.epochs[0].network, result.coordinates)[:, axis : axis + 1]
        return None if np.isnan(coordinates).all() else coordinates[:, 0]

    return Column(AXES[axis], values, FILES)


def _positive(semi_axes: Floats) -> Floats:
    """Put NaN for the semi-axes of zero, which belong to directions that were not compared."""
    return np.where(semi_axes > 0, semi_axes, np.nan)


def _verdicts(result: Monitoring) -> TextColumn:
    """Judge each point. One that moved but has come back to within its ellipsoid has "MOVED earlier"."""
    moved = mark_points(result, result.moved)
    ellipsoids = result.relative.ellipsoids
    along_axes = np.einsum("pij,pj->pi", ellipsoids.axes, np.nan_to_num(result.relative.shifts))
    is_inside = norms(along_axes / ellipsoids.semi_axes.clip(min=LEAST_SEMI_AXIS)) < 1
    came_back = moved & is_inside & (len(result.names) > 2)
    marks = [came_back, moved, mark_points(result, result.reference)]
    return Texts(("MOVED earlier", "MOVED", "reference", "stable")).at(np.select(marks, [0, 1, 2], 3))


def _significance(significant: Bools) -> TextColumn:
    """Write "significant" in the marked rows."""
    return Texts(("", "significant")).at(significant.astype(np.intp))


def _corner_column(corner: int) -> MonitoringColumn:
    """Declare the name of one corner of the cells. A triangle has no fourth."""

    def values(result: Monitoring) -> TextColumn | None:
        corners = result.cell_strains.corners
        return Texts(result.points).at(corners[:, corner]) if corner < corners.shape[1] else None

    return Column("abcd"[corner], values, FILES)


def _principal_columns(number: int) -> list[MonitoringColumn]:
    """Declare the CSV columns of one principal strain, counted from 1: e1, e1_sigma, e1_x, e1_y and e1_z."""

    def component(values: Floats) -> Floats | None:
        return values[:, number - 1] if number <= values.shape[1] else None

    return [
        Column(f"e{number}", lambda result: component(result.cell_strains.principal), CSV),
        Column(f"e{number}_sigma", lambda result: component(result.cell_strains.principal_sigmas), CSV),
        Column(f"e{number}_{{axis}}", lambda result: component(result.cell_strains.axes), CSV),
    ]


def _format_strains(strains: Floats, sigmas: Floats) -> list[str]:
    """Write strains with their standard deviations, in ppm."""
    return [f"{1e6 * strain:+,.1f} ± {1e6 * sigma:,.1f}" for strain, sigma in zip(strains, sigmas, strict=True)]


def _format_principal(result: Monitoring, rows: Ints, which: int) -> list[str]:
    """Write the greatest (0) or the least (-1) principal strain of some cells."""
    cells = result.cell_strains
    return _format_strains(cells.principal[rows, which], cells.principal_sigmas[rows, which])


def _format_dilatation(result: Monitoring, rows: Ints) -> list[str]:
    """Write the relative change of some cells' areas or volumes."""
    return _format_strains(result.cell_strains.dilatation[rows], result.cell_strains.dilatation_sigmas[rows])


def _format_corners(result: Monitoring, rows: Ints) -> list[str]:
    """Name the corners of some cells."""
    return [", ".join(pick(result.points, corners)) for corners in result.cell_strains.corners[rows]]


def _format_greatest_axis(result: Monitoring, rows: Ints) -> list[str]:
    """Write the direction of some cells' greatest principal strain."""
    return list(map(format_direction, result.cell_strains.axes[rows, 0]))


# fmt: off

POINT_ID: MonitoringColumn = Column("id", lambda result: result.points, CSV | LISTINGS, label="point")

# The shift in the datum. The HTML page gives it a listing of its own.
SHIFT: MonitoringColumn = Column(
    "shift", lambda result: result.shifts, FILES | HTML, unit=MILLIMETRES, format=".1f", csv_key="d{axis}"
)
DISTANCE: MonitoringColumn = Column(
    "distance", lambda result: _where_compared(result, datum_distances(result)), FILES | HTML | PARAVIEW,
    label="shift", unit=MILLIMETRES, format=".1f",
)
DATUM_LISTING_COLUMNS: list[MonitoringColumn] = [
    POINT_ID,
    SHIFT,
    DISTANCE,
    Column("semi_axes", lambda result: _positive(result.ellipsoids.semi_axes), HTML,
           label="semi-axis {letter}", unit=MILLIMETRES, format=".2f"),
]

# The relative shift and its test, which both the terminal and the page list.
RELATIVE_SHIFT: MonitoringColumn = Column(
    "relative_shift", lambda result: result.relative.shifts, FILES | LISTINGS,
    label="d{axis}", unit=MILLIMETRES, format=".1f", csv_key="relative_d{axis}",
)
TEST_COLUMNS: list[MonitoringColumn] = [
    Column("relative_distance", lambda result: _where_compared(result, relative_distances(result)),
           FILES | LISTINGS | PARAVIEW, label="shift", unit=MILLIMETRES, format=".1f"),
    Column("semi_axes", lambda result: _positive(result.relative.ellipsoids.semi_axes), LISTINGS,
           label="semi-axis {letter}", unit=MILLIMETRES, format=".2f"),
    Column("statistic", lambda result: result.statistics, FILES | LISTINGS | PARAVIEW, format=".2f"),
    Column("detectable_shift", lambda result: result.detectable_shifts, FILES | LISTINGS | PARAVIEW,
           label="detectable", unit=MILLIMETRES, format=".1f"),
    Column("moved", lambda result: mark_points(result, result.moved), FILES | PARAVIEW),
    Column("verdict", _verdicts, LISTINGS),
]

# shifts.csv, and "points" in JSON.
POINT_COLUMNS: list[MonitoringColumn] = [
    POINT_ID,
    *map(_coordinate_column, range(len(AXES))),
    SHIFT,
    DISTANCE,
    *TEST_COLUMNS,
    Column("confidence_semi_axes", lambda result: result.ellipsoids.semi_axes, FILES, csv_key="{letter}"),
    Column("axes", lambda result: result.ellipsoids.axes, FILES, csv_key="{letter}_{axis}"),
    RELATIVE_SHIFT,
    Column("relative_semi_axes", lambda result: result.relative.ellipsoids.semi_axes, FILES,
           csv_key="relative_{letter}"),
    Column("relative_axes", lambda result: result.relative.ellipsoids.axes, FILES, csv_key="relative_{letter}_{axis}"),
    Column("course", lambda result: result.displacement_history.swapaxes(0, 1), JSON),
    Column("course_sigmas", lambda result: result.displacement_history_sigmas.swapaxes(0, 1), JSON),
]

# line_results.csv, and "lines" in JSON.
LINE_COLUMNS: list[MonitoringColumn] = [
    Column("from", lambda result: Texts(result.points).at(result.line_strains.ends[:, 0]), FILES | LISTINGS),
    Column("to", lambda result: Texts(result.points).at(result.line_strains.ends[:, 1]), FILES | LISTINGS),
    Column("length", lambda result: result.line_strains.lengths, FILES | LISTINGS | PARAVIEW,
           unit=Unit("m"), format=",.1f"),
    Column("change", lambda result: result.line_strains.strains * result.line_strains.lengths, LISTINGS,
           unit=MILLIMETRES, format=".1f"),
    Column("strain", lambda result: result.line_strains.strains, FILES | LISTINGS | PARAVIEW, unit=PPM, format=",.1f"),
    Column("sigma", lambda result: result.line_strains.sigmas, FILES | LISTINGS | PARAVIEW, unit=PPM, format=",.1f"),
    Column("significant", lambda result: result.line_strains.significant, FILES | PARAVIEW),
    Column("verdict", lambda result: _significance(result.line_strains.significant), LISTINGS),
]

# cell_results.csv, and "cells" in JSON.
CELL_COLUMNS: list[MonitoringColumn] = [
    *map(_corner_column, range(4)),
    *(column for number in (1, 2, 3) for column in _principal_columns(number)),
    Column("strain", lambda result: result.cell_strains.tensors, PARAVIEW),
    Column("principal", lambda result: result.cell_strains.principal, JSON | PARAVIEW),
    Column("principal_sigmas", lambda result: result.cell_strains.principal_sigmas, JSON),
    Column("axes", lambda result: result.cell_strains.axes, JSON),
    Column("dilatation", lambda result: result.cell_strains.dilatation, FILES | PARAVIEW),
    Column("dilatation_sigma", lambda result: result.cell_strains.dilatation_sigmas, FILES | PARAVIEW),
    Column("shear", lambda result: result.cell_strains.shear, FILES | PARAVIEW),
    Column("shear_sigma", lambda result: result.cell_strains.shear_sigmas, FILES | PARAVIEW),
    Column("significant", lambda result: result.cell_strains.significant, FILES | PARAVIEW),
    Column("corners", lambda result: lambda rows: _format_corners(result, rows), LISTINGS),
    Column("greatest", lambda result: lambda rows: _format_principal(result, rows, 0), LISTINGS, unit=PPM, format=">"),
    Column("along", lambda result: lambda rows: _format_greatest_axis(result, rows), LISTINGS),
    Column("least", lambda result: lambda rows: _format_principal(result, rows, -1), LISTINGS, unit=PPM, format=">"),
    Column("dilatation", lambda result: lambda rows: _format_dilatation(result, rows), LISTINGS, unit=PPM, format=">"),
    Column("verdict", lambda result: _significance(result.cell_strains.significant), LISTINGS),
]
