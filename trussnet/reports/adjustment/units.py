"""Values in the units that surveyors read."""

import numpy as np

from geodesy import Adjustment, Kind, Network
from geodesy.model.kinds import ANGULAR
from normal.common.arrays import AXES, Floats, Ints
from normal.common.names import pick
from normal.common.units import METRES, RADIANS
from normal.ellipsoids import Ellipsoids
from trussnet.formats.common.numerals import format_sexagesimal
from trussnet.render.json import Document
from trussnet.render.summary import Cells, written
from trussnet.render.tables import place_columns

KINDS = tuple(kind.label for kind in Kind)


def small_units(network: Network) -> tuple[Floats, list[str]]:
    """For each observation, the factor to the unit in which surveyors state its errors, and that unit."""
    table = network.observations
    choice = table.of(*ANGULAR).astype(int)
    if table.units:
        choice += choice * np.isin(table.units, ("deg", "dms"))
    return np.array([1e3, 2e6 / np.pi, 648e3 / np.pi])[choice], np.array(["mm", "cc", '"'])[choice].tolist()


def angle_text(value: float, unit: str) -> str:
    return (
        ""
        if np.isnan(value)
        else format_sexagesimal(round(value * 3600, 4) / 3600, "°'\"")
        if unit == "dms"
        else repr(value)
    )


def plane_ellipses(result: Adjustment, rows: Ints) -> tuple[Floats, Floats, Floats, str]:
    """The semi-axes, the bearing of the major one, and its unit. A point that is not adjusted in the plane has NaN."""
    network, plane = result.network, result.adjusted[rows, :2].any(axis=1)
    ellipses = Ellipsoids.from_cofactors(result.cofactors[rows, :2, :2], result.m0)
    unit = "gon" if "gon" in network.observations.units else "deg"
    across, north = (ellipses.axes[:, 0] @ network.compass).T
    a, b = np.where(plane, ellipses.semi_axes.T, np.nan)
    bearings = np.round(np.arctan2(across, north) / RADIANS[unit], 1) % (np.pi / RADIANS[unit])
    return a, b, np.where(a > b * (1 + 1e-6), bearings.round(1), np.nan), unit


def plane_precision(result: Adjustment, rows: Ints) -> Cells:
    """The ellipse in the plane with the bearing of its major axis, and the height's sigma apart from it."""
    adjusted, columns = result.adjusted[rows], Cells()
    if adjusted[:, :2].any():
        a, b, bearings, unit = plane_ellipses(result, rows)
        columns = {"a [mm]": written(1e3 * a, ".2f"), "b [mm]": written(1e3 * b, ".2f")}
        columns[f"bearing [{unit}]"] = written(bearings, ".1f")
    if adjusted[:, 2:].any():
        columns["sz [mm]"] = written(np.where(adjusted[:, 2], 1e3 * result.sigmas[rows, 2], np.nan), ".2f")
    return columns


def units_document(network: Network) -> Document:
    """The unit of x and y, and that of z if it is another. All other lengths of a document are in metres."""
    plane, _, height = network.coordinate_units.names
    if plane == "deg":
        return {"length": height}
    return {"length": plane} | ({"height": height} if network.dim == 3 and height != plane else {})


def map_unit(network: Network) -> str:
    """That of a picture's axes: the coordinates' own, unless the picture is a chart of its own making."""
    unit = network.coordinate_units.names[0]
    return unit if unit in METRES else "m"


def output_coordinates(network: Network, coordinates: Floats) -> Floats:
    """In the network's `length_unit`, if it has one."""
    return network.coordinate_units.applied_to(coordinates)


def place_cells(network: Network, coordinates: Floats, digits: int, with_units: bool = False) -> Cells:
    """x, y and z as far as any point has them. A degree takes five more digits than a metre."""
    units = network.coordinate_units.names
    with_units = with_units or set(units) != {"m"}
    columns = Cells()
    for axis, values in place_columns(output_coordinates(network, coordinates)).items():
        unit = units[AXES.index(axis)]
        columns[f"{axis} [{unit}]" if with_units else axis] = written(values, f".{digits + 5 * (unit == 'deg')}f")
    return columns


def pointing_cells(network: Network, rows: Ints) -> Cells:
    """The set and the face, which tell a field book's repetitions apart."""
    table = network.observations
    if not any(table.setups):
        return {}
    columns: Cells = {"set": pick(table.sets, rows) if table.sets else ()}
    columns["face"] = tuple(face[:1] for face in pick(table.faces, rows)) if table.faces else ()
    return {name: cells for name, cells in columns.items() if any(cells)}
