"""A network's values in the units that surveyors read.

A result holds metres and radians. People read an observation's errors in millimetres, or in cc or seconds of arc as
the input's angles were in gon or degrees. Coordinates go back to the unit of the input, in files as well.
"""

from typing import NamedTuple

import numpy as np

from geodesy import Adjustment, Kind, Network
from geodesy.model.kinds import ANGULAR
from normal.common.arrays import AXES, Floats, Ints
from normal.common.units import METRES, RADIANS
from normal.ellipsoids import Ellipsoids
from trussnet.formats.common.numerals import format_sexagesimal
from trussnet.render.formatting import format_fixed, format_heading
from trussnet.render.json import Document, TextColumn, Texts
from trussnet.render.listing import Cells
from trussnet.render.tables import place_columns

KIND_LABELS = tuple(kind.label for kind in Kind)  # by the kind's number

ERROR_UNITS = ("mm", "cc", '"')
ERROR_FACTORS = np.array([1e3, 2e6 / np.pi, 648e3 / np.pi])  # from metres or radians to each of those
DEGREE_DECIMALS = 5  # more than a metre needs for the same distance, since a degree is about 100 km
SECOND_DECIMALS = 4  # of an angle that is written in degrees, minutes and seconds
ROUND_ELLIPSE = 1e-6  # an ellipse whose axes differ by less than this share has no bearing


class ErrorUnits(NamedTuple):
    """The unit in which each observation's sigma, residual and errors are read."""

    names: TextColumn  # (observations,)
    factors: Floats  # (observations,) from metres or radians

    def name(self, row: int) -> str:
        """Return the unit of one observation."""
        return ERROR_UNITS[self.names.rows[row]]

    def format_error(self, row: int, error: float) -> str:
        """Write an error of one observation with its sign and unit, as in "+12.3 mm"."""
        return f"{error * self.factors[row]:+.1f} {self.name(row)}"


def error_units(network: Network) -> ErrorUnits:
    """Choose millimetres for lengths, seconds for angles that were given in degrees, and cc for other angles."""
    table = network.observations
    is_angle = table.of(*ANGULAR)
    choice = is_angle.astype(np.intp)
    if table.units:
        choice[is_angle & np.isin(table.units, ("deg", "dms"))] = ERROR_UNITS.index('"')
    return ErrorUnits(Texts(ERROR_UNITS).at(choice), ERROR_FACTORS[choice])


def format_angle(value: float, unit: str) -> str:
    """Write an angle that is in `unit` already. For "dms" it is in degrees. NaN gives ""."""
    if np.isnan(value):
        return ""
    if unit == "dms":
        return format_sexagesimal(round(value * 3600, SECOND_DECIMALS) / 3600, "°'\"")
    return repr(value)


class PlaneEllipses(NamedTuple):
    """Standard error ellipses in the plane, (points,) each. A point that is not adjusted in the plane has NaN."""

    a: Floats  # the major semi-axis, in metres
    b: Floats
    bearings: Floats  # of the major axis, in the `bearing_unit` and to one decimal; NaN for a circle


def bearing_unit(network: Network) -> str:
    """Choose gon if any angle of the input was in gon, and else degrees."""
    return "gon" if "gon" in network.observations.units else "deg"


def plane_ellipses(result: Adjustment, points: Ints | slice) -> PlaneEllipses:
    """Compute the error ellipses of these points from the cofactors of x and y."""
    in_plane = result.adjusted[points, :2].any(axis=1)
    ellipses = Ellipsoids.from_cofactors(result.cofactors[points, :2, :2], result.m0)
    a, b = np.where(in_plane, ellipses.semi_axes.T, np.nan)
    radians = RADIANS[bearing_unit(result.network)]
    across, north = (ellipses.axes[:, 0] @ result.network.compass).T
    # An axis has no sense, so its bearing counts up to half a turn. Rounding comes first, so that none equals that.
    bearings = np.round(np.arctan2(across, north) / radians, 1) % (np.pi / radians)
    return PlaneEllipses(a, b, np.where(a > b * (1 + ROUND_ELLIPSE), bearings.round(1), np.nan))


def units_document(network: Network) -> Document:
    """Return the JSON key "units": that of x and y, and that of z if it differs. All other lengths are in metres."""
    plane, _, height = network.coordinate_units.names
    if plane == "deg":
        return {"length": height}
    if network.dim == 3 and height != plane:
        return {"length": plane, "height": height}
    return {"length": plane}


def map_unit(network: Network) -> str:
    """Return the unit of a picture's axes: that of the coordinates, or metres if those are longitude and latitude."""
    unit = network.coordinate_units.names[0]
    return unit if unit in METRES else "m"


def output_coordinates(network: Network, coordinates: Floats) -> Floats:
    """Convert coordinates (points, dim) to the units in which the input had them."""
    return network.coordinate_units.applied_to(coordinates)


def coordinate_format(unit: str, decimals: int) -> str:
    """Return the format that shows a coordinate in this unit as finely as `decimals` show one in metres."""
    return f".{decimals + DEGREE_DECIMALS if unit == 'deg' else decimals}f"


def place_cells(network: Network, coordinates: Floats, decimals: int) -> Cells:
    """Write coordinates (points, dim) for a listing, in the units of the input and as far as any point has them."""
    cells: Cells = {}
    for axis, values in place_columns(output_coordinates(network, coordinates)).items():
        unit = network.coordinate_units.names[AXES.index(axis)]
        cells[format_heading(axis, unit)] = format_fixed(values, coordinate_format(unit, decimals))
    return cells
