"""A network with a crs as the layers of a map."""

from collections.abc import Callable

import numpy as np

from geodesy.adjustment.result import Adjustment
from geodesy.crs.operations import on_wgs84
from geodesy.crs.systems import normals_of
from geodesy.earth.positions import in_metres
from normal.common.arrays import Floats, Ints
from normal.ellipsoids import Ellipsoids
from trussnet.render import shapes
from trussnet.render.geojson import Layer
from trussnet.render.json import Texts, Values
from trussnet.render.scene import View
from trussnet.render.tables import by_axis
from trussnet.reports.adjustment.earth import operations
from trussnet.reports.adjustment.paraview import sights
from trussnet.reports.adjustment.units import output_coordinates, plane_ellipses

STEPS = 24  # around an ellipse


def layers_of(result: Adjustment, named: Callable[[Ints], dict[str, Values]], view: View) -> dict[str, Layer]:
    """`named` says what the observations in some rows are. What has no position is left out."""
    network = result.network
    if not network.crs:
        return {}
    geodetic, names = np.radians(result.geographic), Texts(network.points)
    places, (ends, rows) = np.degrees(on_wgs84(network.system, geodetic)[0][:, :2]), sights(network)
    placed = np.flatnonzero(~np.isnan(places[:, 0]))
    points: dict[str, Values] = {"id": names.at(placed), "adjusted": np.asarray(result.adjusted[placed].any(axis=1))}
    points |= by_axis("{}", output_coordinates(network, result.coordinates[placed]))
    points |= dict(zip(("sigma_east", "sigma_north", "sigma_up"), result.sigma_enu[placed].T, strict=True))

    tests, lines = result.reliability, np.flatnonzero(~np.isnan(places[ends, 0]).any(axis=1))
    rows, ends = rows[lines], ends[lines]
    observations: dict[str, Values] = {"index": rows, **named(rows), "residual": result.residuals[rows]}
    observations |= {"statistic": tests.statistics[rows], "redundancy": result.redundancy[rows]}
    observations["suspect"] = np.isin(rows, tests.suspects)

    a, b, bearings, unit = plane_ellipses(result, placed)
    new, a, b, bearings = placed[a > 0], a[a > 0], b[a > 0], bearings[a > 0]
    room = 0.3 * shapes.spacing(np.nan_to_num(in_metres(network, result.coordinates)[:, :2]), ends)
    factor, turn = view.magnify or shapes.magnification(a, room), network.to_east_north
    roots = Ellipsoids.from_cofactors(turn.T @ result.cofactors[new, :2, :2] @ turn, result.m0).roots()
    radii = network.system.radii(normals_of(geodetic[new]))
    radii[:, 0] *= np.cos(geodetic[new, 1])
    circle = shapes.circle(STEPS)[np.arange(STEPS + 1) % STEPS]
    rings = places[new, None] + np.degrees(factor * circle @ roots / radii[:, None])
    ellipses: dict[str, Values] = {"id": names.at(new), "a": a, "b": b, f"bearing_{unit}": bearings}
    ellipses["magnification"] = np.full(len(new), factor)
    members = {"operations": operations(result)}
    return {
        "points": Layer("Point", places[placed], points, members),
        "ellipses": Layer("Polygon", rings[:, None], ellipses, members),
        "observations": Layer("LineString", _short_way(places[ends]), observations, members),
    }


def _short_way(lines: Floats) -> Floats:
    """A line across the date line goes on past 180°, and not around the world."""
    lines[:, 1, 0] -= 360 * np.round((lines[:, 1, 0] - lines[:, 0, 0]) / 360)
    return lines
