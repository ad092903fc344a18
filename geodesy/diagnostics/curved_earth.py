"""Caveats for a network on the curved earth: what may spoil its result although every test is passed.

Each names an assumption that had to be made about the crs, the heights or the axes, and the setting that replaces it.
"""

from collections.abc import Iterator

import numpy as np

from geodesy import messages
from geodesy.crs.operations import geoid_heights, is_classical, missing_geoid_grids, on_wgs84
from geodesy.crs.systems import normals_of
from geodesy.model.earth_validation import DEGREES_DOUBTED, degrees_beyond_area
from geodesy.model.kinds import BY_GNSS, DIFFERENCES, GNSS, HEIGHT_DIFFERENCES, IN_HORIZON, POSITIONS, Kind
from geodesy.model.network import Network
from normal.common.arrays import Floats, norms, pad_to_three_axes
from normal.common.diagnostics import Diagnostic
from normal.common.names import pick
from normal.common.wording import quote_names

USUAL_GEOID = 50.0  # metres; the geoid lies about so far from the ellipsoid in much of the world
LONG_VECTOR = 50.0  # metres; shorter vectors may well be steep, as up a building
STEEP = 0.1  # the mean slope by which vectors must exceed twice the slope that they would have if geocentric
NOT_METRES = 1e-3  # by which a unit's length in metres must differ from 1; the legal metres differ by less


def check_curved_earth(network: Network) -> Iterator[Diagnostic]:
    """All caveats of a network with a crs or a radius."""
    observations, system = network.observations, network.system
    coordinates = pad_to_three_axes(network.coordinates)
    geodetic = network.geodetic(coordinates)
    outside = pick(network.points, degrees_beyond_area(network, geodetic) > DEGREES_DOUBTED)
    if outside:
        yield messages.OUTSIDE_CRS_AREA(points=outside, names=quote_names(outside, 3), crs=system.crs.name)
    if network.crs:
        for change in network._frames:
            yield from change.caveats
        yield from _check_geoid(network)
        yield from _check_axes(network)
    lacks_height = np.isnan(coordinates[:, 2])
    needs_height = observations.touching(lacks_height & ~network.observed[:, 2:].any(axis=1))
    if network.mean_height is None and (needs_height & observations.of(Kind.DISTANCE)).any():
        yield messages.HEIGHTS_ASSUMED(assumed="zero" if lacks_height.all() else "the mean of the others")
    if network.crs and system.kind != "geocentric" and _look_geocentric(observations.vectors(DIFFERENCES)[2], geodetic):
        yield messages.VECTORS_LOOK_GEOCENTRIC()
    plane_is_not_metric = abs(system.units[0] - 1) > NOT_METRES
    if network.dim == 3 and plane_is_not_metric and not (system.has_height or network.length_unit):
        yield messages.HEIGHT_UNIT_ASSUMED()


def _check_geoid(network: Network) -> Iterator[Diagnostic]:
    """One caveat at most, on the surface from which z counts."""
    observations, system = network.observations, network.system
    mixes_heights = observations.of(*BY_GNSS).any() and observations.of(*HEIGHT_DIFFERENCES).any()
    if network._has_geoid and _geoid_looks_global(network):
        yield messages.GEOID_ON_OTHER_ELLIPSOID(datum=system.datum_name)
    elif system.geoid_grids and not network._has_geoid:
        grids = "several geoid grids" if len(system.geoid_grids) > 1 else f"the geoid grid {system.geoid_grids[0]!r}"
        yield messages.GEOID_GRID_MISSING(grids=grids)
    elif system.vertical and not network._has_geoid and (effect := _effect_of_no_geoid(network)):
        grids = missing_geoid_grids(system, network._site)
        or_install = f", or install PROJ's grid {grids}" if grids else ""
        yield messages.GEOID_MISSING(heights=system.vertical.name, effect=effect, or_install=or_install)
    elif mixes_heights and not (network._geoid_model or np.nan_to_num(network.geoid).any()):
        yield messages.LEVELLING_WITHOUT_GEOID()


def _effect_of_no_geoid(network: Network) -> str:
    """The worst that taking heights above the geoid for heights above the ellipsoid does here; "" if it is harmless."""
    observations = network.observations
    if observations.of(*POSITIONS).any():
        return "which puts heights from GNSS positions out by up to 100 m"
    if observations.of(*GNSS, *IN_HORIZON).any():
        return "which puts heights from GNSS baselines out by several cm a km"
    distances = np.where(observations.of(Kind.DISTANCE, Kind.SLOPE_DISTANCE), observations.value, 0.0)
    matters = (distances * USUAL_GEOID / network.system.a > observations.sigma).any()
    return "and each 6 m between the two make 1 ppm in a distance" if matters else ""


def _geoid_looks_global(network: Network) -> bool:
    """Whether the geoid heights of a network on a classical datum seem to count from GRS 80.

    A classical ellipsoid was fitted to the geoid. So the true geoid heights are near zero, and those above GRS 80 are
    near the height of that ellipsoid above GRS 80.
    """
    system, site, model = network.system, network._site, network._geoid_model
    if system.geoid_grids or not any(change.operation.steps for change in network._frames):
        return False
    heights = network.geoid[~np.isnan(network.geoid)]
    if model and not len(heights):
        heights = geoid_heights(system, model, site)
    ellipsoid_height = on_wgs84(system, site)[0][:, 2].mean()
    return is_classical(system, site) and bool(abs(heights.mean() - ellipsoid_height) < abs(heights.mean()))


def _check_axes(network: Network) -> Iterator[Diagnostic]:
    """The crs may state axes or an angular unit that the network's own conventions override."""
    system = network.system
    if system.stated_axes not in ("", "en") and network.axes == "en":
        yield messages.CRS_AXES_IGNORED(axes=system.stated_axes)
    axis = system.crs.axis_info[0]
    if system.kind == "geographic" and not np.isclose(axis.unit_conversion_factor, np.pi / 180):
        yield messages.DEGREES_ASSUMED(crs=system.crs.name, unit=axis.unit_name)


def _look_geocentric(vectors: Floats, geodetic: Floats) -> bool:
    """Whether vectors climb steeply as they are, but would lie nearly level if they were geocentric."""
    vectors = vectors[norms(vectors) > LONG_VECTOR]
    normals = normals_of(geodetic)
    if not len(vectors) or np.isnan(normals).all():
        return False

    def mean_slope(up: Floats) -> float:
        return float(np.mean(np.abs(vectors @ up) / norms(vectors)))

    return mean_slope(np.array([0.0, 0.0, 1.0])) > STEEP + 2 * mean_slope(np.nanmean(normals, axis=0))
