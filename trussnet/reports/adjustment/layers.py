"""A network with a crs as three layers of a map: its points, their error ellipses, and its observations.

Positions are longitude and latitude on WGS 84, as GeoJSON requires. A point without a position is left out, with its
observations. The properties are the columns that `columns.py` declares for GeoJSON.
"""

import numpy as np

from geodesy import Adjustment
from geodesy.crs.operations import on_wgs84
from geodesy.crs.systems import normals_of
from geodesy.earth.positions import in_metres
from normal.common.arrays import Floats, Ints
from normal.ellipsoids import Ellipsoids
from trussnet.render import shapes
from trussnet.render.columns import geojson_columns, in_order
from trussnet.render.geojson import Layer
from trussnet.render.json import Values
from trussnet.render.scene import View
from trussnet.reports.adjustment import columns
from trussnet.reports.adjustment.columns import AdjustmentSubject
from trussnet.reports.adjustment.earth import operations
from trussnet.reports.adjustment.paraview import sights
from trussnet.reports.adjustment.units import bearing_unit

ELLIPSE_CORNERS = 24
ELLIPSE_SHARE = 0.3  # of the spacing of the points: the size to which the largest ellipse is magnified


def map_layers(subject: AdjustmentSubject, view: View) -> dict[str, Layer]:
    """Build the layers "points", "ellipses" and "observations"."""
    result, network = subject.result, subject.network
    positions, _ = on_wgs84(network.system, np.radians(result.geographic))
    places = np.degrees(positions[:, :2])
    points = np.flatnonzero(~np.isnan(places[:, 0]))

    ends, rows = sights(network)
    is_placed = ~np.isnan(places[ends, 0]).any(axis=1)
    ends, rows = ends[is_placed], rows[is_placed]
    observations = geojson_columns(columns.NAME_COLUMNS, subject, rows)
    observations |= in_order(geojson_columns(columns.OBSERVATION_COLUMNS, subject, rows), columns.MAP_ORDER)
    point_properties = in_order(geojson_columns(columns.POINT_COLUMNS, subject, points), ("id", "adjusted"))

    new_points = points[subject.ellipses.a[points] > 0]
    a, b, bearings = (values[new_points] for values in subject.ellipses)
    spacing = shapes.spacing(np.nan_to_num(in_metres(network, result.coordinates)[:, :2]), ends)
    factor = view.magnify or shapes.choose_magnification(a, ELLIPSE_SHARE * spacing)
    rings = places[new_points, None] + _ellipse_offsets(result, new_points, factor)
    ellipses: dict[str, Values] = {
        "id": subject.point_names.at(new_points),
        "a": a,
        "b": b,
        f"bearing_{bearing_unit(network)}": bearings,
        "magnification": np.full(len(new_points), factor),
    }

    members = {"operations": operations(result)}
    return {
        "points": Layer("Point", places[points], point_properties, members),
        "ellipses": Layer("Polygon", rings[:, None], ellipses, members),
        "observations": Layer("LineString", _unwrap(places[ends]), {"index": rows, **observations}, members),
    }


def _ellipse_offsets(result: Adjustment, points: Ints, factor: float) -> Floats:
    """Return the closed outlines (points, corners + 1, 2) of magnified ellipses, in degrees from their centres."""
    network = result.network
    to_east_north = network.to_east_north
    cofactors = to_east_north.T @ result.cofactors[points, :2, :2] @ to_east_north
    roots = Ellipsoids.from_cofactors(cofactors, result.m0).roots()  # each maps the unit circle onto its ellipse
    geodetic = np.radians(result.geographic[points])
    metres_per_radian = network.system.radii(normals_of(geodetic))  # (points, 2) of longitude and of latitude
    metres_per_radian[:, 0] *= np.cos(geodetic[:, 1])
    circle = shapes.circle(ELLIPSE_CORNERS)[np.arange(ELLIPSE_CORNERS + 1) % ELLIPSE_CORNERS]
    return np.asarray(np.degrees(factor * circle @ roots / metres_per_radian[:, None]))


def _unwrap(lines: Floats) -> Floats:
    """Let each of the lines (lines, 2, 2) that crosses the date line go on past 180°, and not around the world."""
    lines[:, 1, 0] -= 360 * np.round((lines[:, 1, 0] - lines[:, 0, 0]) / 360)
    return lines
