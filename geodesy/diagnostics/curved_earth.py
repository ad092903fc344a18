"""What may spoil a result on the curved earth although every test is passed."""

import numpy as np

from geodesy.crs.operations import geoid_heights, is_classical, missing_geoid_grids, on_wgs84
from geodesy.crs.systems import normals_of
from geodesy.model.earth_validation import DOUBTFUL, outside
from geodesy.model.network import Network
from geodesy.model.observations import BY_GNSS, DIFFERENCES, GNSS, IN_HORIZON, POSITIONS, Kind
from normal.common.arrays import Floats, norms, pad_to_three_axes
from normal.common.names import pick
from normal.common.wording import quote_names

USUAL_GEOID = 50.0  # metres; the geoid lies about so far from the ellipsoid in much of the world


def doubts(network: Network) -> list[str]:
    table, system, found = network.observations, network.system, []
    given = pad_to_three_axes(network.coordinates)
    geodetic, heightless = network.geodetic(given), np.isnan(given[:, 2])
    if (beyond := outside(network, geodetic) > DOUBTFUL).any():
        names = quote_names(pick(network.points, beyond), 3)
        found.append(f"{names} lie outside the area of {system.crs.name}; check the crs")
    if network.crs:
        found += [doubt for change in network._frames for doubt in change.doubts]
        found += [*_of_heights(network), *_of_axes(network)]
    measured = table.touching(heightless & ~network.observed[:, 2:].any(axis=1))
    if network.mean_height is None and (measured & table.of(Kind.DISTANCE)).any():
        taken = "zero" if heightless.all() else "the mean of the others"
        found.append(f"missing heights were taken as {taken}, and each 6 m make 1 ppm in a distance; set mean_height")
    if network.crs and system.kind != "geocentric" and _look_geocentric(table.vectors(DIFFERENCES)[2], geodetic):
        found.append("dx, dy and dz were taken along the points' own axes, but look geocentric; give the kind gnss")
    if network.dim == 3 and abs(system.units[0] - 1) > 1e-3 and not (system.has_height or network.length_unit):
        found.append("z was taken in metres, unlike x and y; a compound crs such as EPSG:2229+6360 names its unit")
    return found


def _of_heights(network: Network) -> list[str]:
    table, system = network.observations, network.system
    by_gnss = table.of(*BY_GNSS).any()
    if network._has_geoid and _geoid_looks_global(network):
        return [
            f"the geoid heights were counted from the ellipsoid of {system.datum_name}, but look like those above "
            "GRS 80; give them above the former, or name the grid in the crs as +geoidgrids beside +towgs84"
        ]
    if system.geoid_grids and not network._has_geoid:
        fault = "several geoid grids" if system.geoid_grids[1:] else f"the geoid grid {system.geoid_grids[0]!r}"
        return [
            f"the crs names {fault}, but no one file was found, so z was counted from the ellipsoid, which may lie "
            "100 m from the geoid; give the path of a file as the setting geoid"
        ]
    if system.vertical and not network._has_geoid and (effect := _effect_of_no_geoid(network)):
        grids = missing_geoid_grids(system, network._whereabouts)
        remedy = "give the setting or the column geoid" + (f", or install PROJ's grid {grids}" if grids else "")
        return [
            f"z is {system.vertical.name}, but without a geoid it was counted from the ellipsoid, {effect}; {remedy}"
        ]
    if (
        by_gnss
        and table.of(Kind.HEIGHT_DIFF).any()
        and not (network._geoid_model or np.nan_to_num(network.geoid).any())
    ):
        return ["levelling and GNSS are mixed without a geoid, whose slope may make several cm a km; give one"]
    return []


def _effect_of_no_geoid(network: Network) -> str:
    table = network.observations
    if table.of(*POSITIONS).any():
        return "which puts heights from GNSS positions out by up to 100 m"
    if table.of(*GNSS, *IN_HORIZON).any():
        return "which puts heights from GNSS baselines out by several cm a km"
    errors = np.where(table.of(Kind.DISTANCE, Kind.SLOPE_DISTANCE), table.value * USUAL_GEOID / network.system.a, 0.0)
    return "and each 6 m between the two make 1 ppm in a distance" if (errors > table.sigma).any() else ""


def _geoid_looks_global(network: Network) -> bool:
    """A classical ellipsoid was fitted to the geoid, so it lies about as high above GRS 80 as the geoid does."""
    system, places, model = network.system, network._whereabouts, network._geoid_model
    if system.geoid_grids or not any(change.operation.steps for change in network._frames):
        return False
    heights = network.geoid[~np.isnan(network.geoid)]
    heights = geoid_heights(system, model, places) if model and not len(heights) else heights
    rise = on_wgs84(system, places)[0][:, 2].mean()
    return is_classical(system, places) and bool(abs(heights.mean() - rise) < abs(heights.mean()))


def _of_axes(network: Network) -> list[str]:
    system, found = network.system, []
    if system.stated_axes not in ("", "en") and network.axes == "en":
        found.append(
            f"x was taken as east and y as north, but +axis in the crs says otherwise; give the setting axes as "
            f"{system.stated_axes}, or remove +axis"
        )
    axis = system.crs.axis_info[0]
    if system.kind == "geographic" and not np.isclose(axis.unit_conversion_factor, np.pi / 180):
        found.append(f"x and y were taken in degrees, but {system.crs.name} counts in {axis.unit_name}; convert them")
    return found


def _look_geocentric(vectors: Floats, geodetic: Floats) -> bool:
    """Whether vectors climb steeply as they are, but would lie nearly level if they were geocentric."""
    vectors = vectors[norms(vectors) > 50]
    if not len(vectors) or np.isnan(normals := normals_of(geodetic)).all():
        return False
    given, turned = (np.mean(np.abs(vectors @ up) / norms(vectors)) for up in ([0, 0, 1], np.nanmean(normals, axis=0)))
    return bool(given > 0.1 + 2 * turned)
