"""Provisional coordinates from angular observations, vectors and heights, against simulated truth."""

from dataclasses import replace

import numpy as np
import pytest

from geodesy import adjust
from geodesy.approximate import provisional
from geodesy.model.network_base import AXES_CONVENTIONS
from normal import InputError
from tests.support.diagnostics import find
from tests.support.simulated_surveys import PLAN, SITE, Field, both_ways, chain, corners, corridor, grid


def zigzag(count):
    return np.c_[100.0 * np.arange(count), 90.0 * (np.arange(count) % 2)]


@pytest.mark.parametrize("clockwise", [True, False])
@pytest.mark.parametrize("axes", AXES_CONVENTIONS)
def test_every_kind_leads_to_the_truth_in_every_convention(axes, clockwise):
    field = Field(np.add(SITE, (2_600_000, 5_200_000, 0)), axes=axes, clockwise=clockwise)
    field.observe("coordinate-x coordinate-y coordinate-z", [(0,)])
    field.observe("azimuth distance height-diff", [(0, 1)])
    field.observe("angle", [(1, 2, 0)]).observe("slope-distance zenith-angle", [(1, 2)], heights=(1.6, 0.2))
    field.observe("dx dy dz", [(3, 2)])
    field.observe("direction slope-distance", [(4, 0), (4, 3), (4, 5)], heights=(1.5, 2.0))
    field.observe("zenith-angle", [(4, 0), (4, 5)], heights=(1.5, 2.0), second_face=True)
    result = provisional(field.network())
    assert field.error(result) < 0.03
    assert result.computed.all()
    assert result.warnings == ()


def test_given_coordinates_stay_as_they_are_even_if_rough():
    places, pairs = grid(6)
    field = Field(places).observe("direction distance", both_ways(pairs))
    network = field.network(range(0, 36, 5), fixed=False)
    rough = replace(network, coordinates=network.coordinates + field.random.normal(0, 1, (36, 2)))
    result = provisional(rough)
    assert np.array_equal(result.computed, np.isnan(rough.coordinates))
    assert np.array_equal(result.network.coordinates[::5], rough.coordinates[::5])
    assert field.error(result) < 3
    assert result.warnings == ()


def test_a_complete_network_is_returned_unchanged():
    network = Field(PLAN).observe("distance", [(0, 1)]).network([0, 1])
    result = provisional(network)
    assert result.network is network
    assert not result.computed.any()


PLANE_CASES = {
    "intersection": ([0, 1], {"direction": [(0, 1), (0, 4), (1, 0), (1, 4)]}),
    "side intersection": ([0, 1], {"angle": [(0, 4, 1), (4, 1, 0)]}),
    "resection": ([0, 1, 2], {"direction": [(4, 0), (4, 1), (4, 2)]}),
    "resection by separate angles": ([0, 1, 2, 3], {"angle": [(4, 1, 0), (4, 3, 2), (4, 2, 1)]}),
    "Hansen": ([0, 1], {"direction": [(3, 0), (3, 1), (3, 5), (5, 0), (5, 1), (5, 3)]}),
    "Marek": ([0, 1, 2, 3], {"direction": [(4, 0), (4, 3), (4, 5), (5, 1), (5, 2), (5, 4)]}),
    "a triangle of known shape between two bearings": (
        [0, 1, 2],
        {"angle": [(2, 3, 4), (3, 4, 2)], "azimuth": [(0, 3), (1, 4)]},
    ),
    "free station": ([0, 1], {"direction distance": [(4, 0), (4, 1), (4, 5)]}),
    "free station with one distance": ([0, 1], {"direction": [(4, 0), (4, 1)], "distance": [(4, 0)]}),
    "two distances and an angle": ([0, 1], {"angle": [(4, 0, 1)], "distance": [(4, 0), (4, 1)]}),
    "bearing and two distances": ([0, 1, 2], {"azimuth": [(0, 4)], "distance": [(4, 1), (4, 2)]}),
    "traverse without orientation": (
        [0, 2],
        {"angle": [(4, 5, 0), (5, 2, 4)], "distance": [(0, 4), (4, 5), (5, 2)]},
    ),
    "one point, an azimuth and a base that is not sighted": (
        [0],
        {"direction": both_ways([(0, 1), (0, 4), (1, 4), (1, 2), (2, 4)]), "azimuth": [(1, 2)], "distance": [(0, 2)]},
    ),
    "a bearing cuts a circle twice, and the next point tells where": (
        [0, 1, 2],
        {"azimuth": [(0, 4), (4, 5)], "distance": [(2, 4), (4, 5), (5, 1)]},
    ),
    "single components of vectors": ([0, 1], {"dx": [(0, 4)], "dy": [(1, 4)]}),
    "free stations hinged in a ring": (
        [0, 1],
        {"direction distance": [(4, 0), (4, 2), (5, 1), (5, 2)], "angle": [(2, 4, 5)]},
    ),
}


SPATIAL_CASES = {
    "intersection in space": ([0, 1], {"direction": [(0, 1), (0, 4), (1, 0), (1, 4)], "zenith-angle": [(1, 4)]}),
    "slope distance and levelling": ([0], {"azimuth slope-distance height-diff": [(0, 4), (4, 5)]}),
    "zenith angle and levelling": ([0], {"azimuth zenith-angle height-diff": [(0, 4)]}),
    "heights from slope distances": (
        [0, 1, 2],
        {"direction": [(4, 0), (4, 1), (4, 2)], "slope-distance": [(4, 0), (4, 2)]},
    ),
    "a sight and a slope distance from elsewhere": (
        [0, 4],
        {"azimuth zenith-angle": [(0, 2)], "slope-distance": [(4, 2)]},
    ),
    "free station with zenith angles for distances": ([0, 3], {"direction zenith-angle": [(4, 0), (4, 3)]}),
    "one direction and three zenith angles": (
        [0, 1, 2],
        {"azimuth": [(0, 4)], "zenith-angle": [(0, 4), (1, 4), (2, 4)]},
    ),
    "a zenith angle settles the mirror": (
        [0, 1, 2],
        {"slope-distance": [(4, 0), (4, 1), (4, 2)], "zenith-angle": [(3, 4)], "dx dy dz": [(0, 3)]},
    ),
}


@pytest.mark.parametrize("case", PLANE_CASES | SPATIAL_CASES)
def test_classical_constructions_find_the_true_points(case):
    known, observations = (PLANE_CASES | SPATIAL_CASES)[case]
    field = Field(PLAN if case in PLANE_CASES else SITE)
    for kinds, pairs in observations.items():
        field.observe(kinds, pairs)
    assert field.error(provisional(field.network(known))) < 0.05


@pytest.mark.parametrize("known", [[0, 1], corners(12), [0, 143]], ids=["adjacent", "corners", "opposite"])
@pytest.mark.parametrize("kinds", ["direction", "direction distance"])
def test_reciprocal_sights_place_a_grid_from_any_two_points(kinds, known):
    places, pairs = grid(12)
    field = Field(places).observe(kinds, both_ways(pairs))
    assert field.error(provisional(field.network(known))) < 0.1


def test_directions_on_either_side_of_zero_make_no_jump():
    field = Field([(0, 0), (-0.001, 500), (0.001, 250), (300, 100)], angle_sigma=1e-7)
    field.zeros[:] = 0, np.pi, np.pi, 0
    field.observe("direction distance", [(0, 1), (0, 2), (0, 3), (2, 0), (2, 1), (1, 0), (1, 3)])
    result = provisional(field.network([0, 1]))
    assert field.error(result) < 0.01
    assert result.warnings == ()


@pytest.mark.parametrize(("stations", "every"), [(600, 0), (600, 300), (2500, 400)])
def test_a_chain_of_free_stations_neither_shrinks_nor_strays(stations, every):
    places, pairs = corridor(stations)
    field = Field(places, length_sigma=0.001).observe("direction distance", pairs)
    known = range(stations, len(places), every) if every else range(stations, stations + 4)
    result = provisional(field.network(known))
    span = [np.linalg.norm(xy[stations - 1] - xy[0]) for xy in (result.network.coordinates, places)]
    assert span[0] == pytest.approx(span[1], rel=5e-6)
    # Known at one end only, 30 km of chain swing by metres in a rigorous adjustment too.
    assert field.error(result) < (1 if every else 10)


def test_a_long_traverse_without_orientation_closes_on_its_ends():
    field = Field(zigzag(400)).observe("direction distance", both_ways(chain(400)))
    network = field.network([0, 399])
    rigorous = adjust(replace(network, coordinates=field.coordinates)).coordinates
    assert np.allclose(provisional(network).network.coordinates, rigorous, rtol=0, atol=0.02)


def test_a_long_chain_of_triangles_keeps_its_scale():
    pairs = np.r_[chain(300), np.c_[np.arange(298), np.arange(2, 300)]]
    field = Field(zigzag(300), angle_sigma=3e-6).observe("direction", both_ways(pairs))
    assert field.error(provisional(field.network([0, 1]))) < 5  # the scale wanders by 3e-6·√300 over 30 km


def test_points_of_one_two_and_three_dimensions_mix():
    field = Field(SITE).observe("direction distance", [(0, 1), (0, 2), (0, 4)])
    field.observe("zenith-angle", [(0, 4)], heights=(1.5, 0)).observe("height-diff", [(4, 5), (3, 5)])
    result = provisional(field.network({0: "xy", 1: "xy", 3: "z"}))
    assert field.error(result) < 0.02
    assert np.isnan(result.network.coordinates[2, 2])
    assert np.isnan(result.network.coordinates[5, :2]).all()


def test_a_zenith_angle_and_a_slope_distance_may_differ_in_heights_and_sense():
    field = Field(SITE * (0.1, 0.1, 1)).observe("azimuth", [(0, 4)])
    field.observe("zenith-angle", [(0, 4)], heights=(1.5, 0.1)).observe("slope-distance", [(4, 0)], heights=(1.7, 0.3))
    assert field.error(provisional(field.network([0]))) < 0.01


def test_a_plumb_sight_carries_the_position_up():
    field = Field([(5, 7, 0), (5, 7, 30)]).observe("zenith-angle slope-distance", [(0, 1)])
    assert field.error(provisional(field.network([0]))) < 0.01


def test_free_levelling_starts_from_zero():
    result = provisional(Field(SITE).observe("height-diff", chain(6)).network())
    assert np.allclose(result.network.coordinates[:, 2], SITE[:, 2] - 10, atol=0.02)
    assert find(result, "local-heights").points == ("P0",)


def test_only_a_network_is_taken():
    with pytest.raises(InputError, match="takes a Network"):
        provisional({"A": (0, 0)})
