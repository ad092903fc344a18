"""Adjustments on the ellipsoid, of observations made with pyproj alone."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import geodesy
from geodesy.estimation.equations import Equations
from geodesy.model.kinds import COORDINATES
from tests.support.diagnostics import codes
from tests.support.globe import Globe
from tests.support.globe_networks import PAIRS, UTM, misses

SITES = {
    "UTM": (*UTM, 3e3),
    "Lambert in feet": ("EPSG:2229", -118.0, 34.2, 3e3),
    "south": ("EPSG:7855", 145.0, -37.8, 3e3),
    "northing first": ("EPSG:31467", 9.9, 50.0, 3e3),
    "equal area": ("EPSG:3035", 20.0, 60.0, 3e3),
    "pole": ("EPSG:3031", 30.0, -89.99, 3e3),
    "date line": ("EPSG:4326", 180.0, -16.5, 3e3),
    "date line, projected": ("EPSG:3460", 180.0, -16.5, 3e3),
    "geocentric": ("EPSG:4978", 11.3, 47.0, 3e3),
    "50 km": (*UTM, 51e3),
}


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("instrument", ["total station", "GNSS", "both"])
@pytest.mark.parametrize("site", SITES)
def test_error_free_observations_give_the_points_back(site, instrument, missing):
    globe = Globe.around(*SITES[site])
    if instrument != "GNSS":
        globe.total_station([(a, b) for a, b in permutations(range(5), 2) if instrument != "both" or a == 3])
    if instrument != "total station":
        globe.baselines(PAIRS if instrument == "GNSS" else [(0, 3), (1, 3), (1, 2)])
    result = geodesy.adjust(globe.network(missing=missing, sigma_used="apriori", tolerance=12))
    assert misses(result, globe) < 1e-4
    apart = result.coordinates - globe.coordinates
    if globe.system.is_geographic:
        apart[:, :2] = ((apart[:, :2] + 180) % 360 - 180) * 111e3
    assert_allclose(apart, 0, atol=1e-4)
    assert set(codes(result)) <= ({"fit-too-good", "height-unit-assumed"} if "feet" in site else {"fit-too-good"})


def test_the_geoid_and_the_plumb_line_join_levelling_angles_and_gnss():
    deflections = np.random.default_rng(1).uniform(-20, 20, (5, 2))
    globe = Globe.around(*UTM, 4e3, geoid=[48.1, 48.3, 47.9, 48.0, 48.4], deflections=deflections)
    network = globe.total_station().baselines(PAIRS[:2]).levelled(PAIRS).network(missing=True)
    result = geodesy.adjust(network)
    assert misses(result, globe) < 1e-4
    assert_allclose(result.coordinates[:, 2], globe.places[:, 2], atol=1e-4)
    assert_allclose(result.geographic[:, 2], globe.places[:, 2] + globe.geoid, atol=1e-4)
    assert geodesy.adjust(replace(network, xi=None, eta=None)).global_test.ratio > 3


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize("kind", ["distance", "grid-distance", "ellipsoid-distance"])
def test_a_plane_network_in_a_map_grid(kind, missing):
    places = Globe.around(*UTM, 8e3).places * [1, 1, 0] + [0, 0, 900]
    globe = Globe(UTM[0], places)
    for a, b in PAIRS:
        length = {
            "distance": np.linalg.norm(globe.xyz[b] - globe.xyz[a]),
            "grid-distance": np.linalg.norm(globe.coordinates[b] - globe.coordinates[a]),
            "ellipsoid-distance": globe.geod.inv(*places[a, :2], *places[b, :2])[2],
        }
        globe.add(kind, a, b, length[kind], 0.002)
    globe.add("azimuth", 0, 2, np.radians(globe.geod.inv(*places[0, :2], *places[2, :2])[0]), 1e-3)
    globe.add("grid-azimuth", 1, 3, np.arctan2(*(globe.coordinates[3] - globe.coordinates[1])[:2]), 1e-5)
    result = geodesy.adjust(globe.network(dim=2, missing=missing, mean_height=900))
    assert_allclose(result.coordinates, globe.coordinates[:, :2], atol=1e-4, rtol=0)
    assert np.abs(result.residuals[-2:]).max() < 1e-6


@pytest.mark.parametrize("axes", ["en", "ne"])
@pytest.mark.parametrize("kind", geodesy.Kind, ids=lambda kind: kind.label)
def test_derivatives_equal_numerical_ones(kind, axes):
    """A row leaves out the heights on which it hardly depends, so those are not compared."""
    globe = Globe.around(*UTM, 20e3, deflections=[[9.0, -4.0]] * 5)
    for a, b, back in ((0, 1, 2), (3, 0, 4)):
        more = {"back": back} if kind.label == "angle" else {}
        globe.add(kind.label, a, b, 1.0, 0.01, **more)
        if kind in COORDINATES:
            del globe.rows[-1]["to"]
    network = globe.network(fixed=())
    network = replace(network, axes=axes, coordinates=network.coordinates[:, [0, 1, 2] if axes == "en" else [1, 0, 2]])
    equations = Equations(network, ())
    steps = 0.1 * np.eye(equations.size)
    numerical = np.transpose([equations.linearise(-step)[2] - equations.linearise(step)[2] for step in steps]) / 0.2
    design = equations.linearise(0 * steps[0])[0].matrix.toarray()
    kept = np.r_[np.tile(network.seen_axes[kind], 5), np.ones(equations.size - 15, bool)]
    assert_allclose(design[:, kept], numerical[:, kept], atol=2e-3 * np.abs(numerical).max())


def test_a_local_grid_lies_on_a_sphere():
    """A level sight of length s passes above the sphere by √(R² + s²) − R."""
    rows = [{"kind": "slope-distance", "value": 2000.0}, {"kind": "azimuth", "value": 50, "unit": "gon"}]
    rows.append({"kind": "zenith-angle", "value": 100, "unit": "gon"})
    rows = [row | {"from": "A", "to": "P"} for row in rows]
    network = geodesy.Network.build(
        {"A": (1000, 5000, 0), "P": None}, rows, sigma=1e-3, fix={"A": "xyz"}, radius=6.38e6, refraction=0
    )
    along = 2 * 6.38e6 * np.tan(np.arctan(2000 / 6.38e6) / 2) / 2**0.5
    expected = 1000 + along, 5000 + along, np.hypot(6.38e6, 2000) - 6.38e6
    assert_allclose(geodesy.adjust(network).coordinates[1], expected, atol=1e-6, rtol=0)


def test_the_precision_is_that_of_the_errors_carried_through():
    globe = Globe.around(*UTM, 30e3).total_station([(0, 1), (0, 2), (0, 3), (3, 2), (3, 4), (3, 0)]).baselines([(1, 4)])
    network = globe.network(error=0, sigma_used="apriori")
    table, result, shifts = network.observations, geodesy.adjust(network), []
    for error in np.diag(table.sigma):
        moved = geodesy.adjust(replace(network, observations=replace(table, value=table.value + error))).geocentric
        shifts.append([globe._horizon(at) @ (moved - result.geocentric)[at] for at in range(5)])
    assert_allclose(result.sigma_enu, np.linalg.norm(shifts, axis=0), rtol=2e-3, atol=1e-7)
    assert_allclose(geodesy.adjust(network, plan=True).sigma_enu, result.sigma_enu, rtol=1e-6)


@pytest.mark.parametrize(("instrument", "defect"), [("baselines", 3), ("total_station", 4)])
def test_a_free_network_keeps_its_shape(instrument, defect):
    globe = getattr(Globe.around(*UTM, 5e3), instrument)(list(permutations(range(5), 2)))
    result = geodesy.adjust(globe.network(fixed=(), error=0.05))
    assert (result.defect, np.abs(result.residuals).max() < 1e-5, misses(result, globe) < 0.1) == (defect, True, True)
    assert result.redundancy.sum() == pytest.approx(result.dof, abs=1e-3)  # on a globe, the defect is only nearly one


def test_levelling_alone_needs_no_place():
    globe = Globe.around(*UTM, 3e3).levelled(PAIRS)
    points = {0: (None, None, 310.0)} | dict.fromkeys(range(1, 5))
    result = geodesy.adjust(geodesy.Network.build(points, globe.rows, fix={0: "z"}, crs=globe.crs))
    assert_allclose(result.coordinates[:, 2], globe.places[:, 2], atol=1e-9)


def test_between_gives_three_distances():
    globe = Globe.around(*UTM, 40e3).baselines(PAIRS)
    span = geodesy.adjust(globe.network(fixed=[0], sigma_used="apriori")).between("2", "4")
    grid, arc = globe.coordinates[4] - globe.coordinates[2], globe.geod.inv(*globe.places[2, :2], *globe.places[4, :2])
    expected = np.linalg.norm(globe.xyz[4] - globe.xyz[2]), arc[2], np.hypot(*grid[:2])
    assert_allclose([span.distance, span.ellipsoid_distance, span.grid_distance], expected, atol=1e-4, rtol=0)
    assert span.sigma == pytest.approx(0.004 * (2 / 5) ** 0.5)  # a complete graph of five


def test_a_blunder_is_found_and_dropped():
    globe = Globe.around(*UTM, 3e3).total_station().baselines(PAIRS)
    for row, noise in zip(globe.rows, np.random.default_rng(2).normal(size=len(globe.rows)), strict=True):
        row["value"] += noise * row["sigma"]
    globe.rows[25]["value"] *= 10
    result = geodesy.adjust(globe.network(missing=True), snoop=True)
    assert ([one.index for one in result.dropped], misses(result, globe) < 0.01) == ([25], True)


def test_the_search_for_coordinates_warns_as_on_a_flat_earth():
    rows = [{"kind": "height-diff", "from": "A", "to": "B", "value": 2.0}]
    flat = geodesy.Network.build(dict.fromkeys("AB", (0, 0, None)), rows, sigma=0.002)
    assert geodesy.provisional(replace(flat, radius=6.38e6)).warnings == geodesy.provisional(flat).warnings != ()


@pytest.mark.parametrize("length", [500e3, 2000e3])
def test_a_long_distance_on_the_ellipsoid_is_the_geodesic(length):
    longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(10, 45, 30, length)
    rows = [
        {"kind": "ellipsoid-distance", "from": "A", "to": "P", "value": length, "sigma": 0.01},
        {"kind": "coordinate-x", "from": "P", "value": longitude, "sigma": 0.01},
    ]
    points = {"A": (10, 45), "P": (longitude, latitude + 1e-4)}
    result = geodesy.adjust(geodesy.Network.build(points, rows, fix={"A": "xy"}, crs="EPSG:4326"))
    assert result.coordinates[1, 1] == pytest.approx(latitude, abs=1e-9)  # 0.1 mm
