"""Provisional coordinates from distances alone, against simulated truth."""

from itertools import combinations

import numpy as np
import pytest

from geodesy import Network
from geodesy.approximate import provisional
from normal import UnsolvableError
from tests.support.diagnostics import codes, find
from tests.support.simulated_surveys import Field, corners, grid, nearest_pairs


def arcs(first, second, **more):
    points = {"A": (0, 0), "B": (100, 0), "P": None}
    return Network.build(points, [("A", "P", first), ("B", "P", second)], fix={"A": "xy", "B": "xy"}, **more)


def separations(places):
    return np.linalg.norm(places[:, None] - places, axis=2)


@pytest.mark.parametrize("sigma", [0.01, None])
def test_two_distances_name_both_mirror_positions(sigma):
    with pytest.raises(UnsolvableError, match=r"\(64, 48\) and \(64, -48\)") as caught:
        provisional(arcs(80, 60, sigma=sigma))
    assert caught.value.points == ("P",)


def test_circles_that_do_not_meet_name_the_point():
    with pytest.raises(UnsolvableError, match="'P': the circles around 'A' and 'B' do not meet") as caught:
        provisional(arcs(49, 49, sigma=0.01))
    assert caught.value.points == ("P",)


def test_three_spheres_name_both_mirror_positions():
    field = Field([(0, 0, 0), (90, 0, 0), (0, 80, 0), (30, 20, 50)], length_sigma=1e-5)
    with pytest.raises(UnsolvableError, match=r"\(30, 20, 50\) and \(30, 20, -50\)"):
        provisional(field.observe("slope-distance", [(0, 3), (1, 3), (2, 3)]).network([0, 1, 2]))


def test_centres_in_one_line_settle_no_mirror():
    field = Field([(0, 0), (50, 50), (120, 120), (10, 90)]).observe("distance", [(0, 3), (1, 3), (2, 3)])
    with pytest.raises(UnsolvableError, match="mirror"):
        provisional(field.network([0, 1, 2]))


@pytest.mark.parametrize("seed", range(10))
def test_distances_between_new_points_settle_their_mirrors(seed):
    field = Field(np.random.default_rng(seed).uniform(0, 500, (6, 2)), seed=seed)
    field.observe("distance", [(0, 3), (1, 3), (1, 4), (2, 4), (2, 5), (0, 5), (3, 4), (4, 5)])
    assert field.error(provisional(field.network([0, 1, 2]))) < 0.2


def test_an_angle_at_a_new_point_settles_the_mirrors_of_others():
    field = Field([(0, 0), (200, 0), (40, 130), (170, 150)])
    field.observe("distance", [(0, 2), (1, 2), (1, 3), (2, 3)]).observe("angle", [(3, 2, 0)])
    assert field.error(provisional(field.network([0, 1]))) < 0.02


@pytest.mark.parametrize(("k", "jitter"), [(3, 20), (6, 20), (6, 0), (12, 0.02), (25, 0), (40, 20)])
def test_a_braced_grid_is_placed_from_its_four_corners(k, jitter):
    places, pairs = grid(k, jitter)
    field = Field(places, length_sigma=0.01).observe("distance", pairs)
    assert field.error(provisional(field.network(corners(k)))) < 0.15


def test_two_known_neighbours_and_a_distant_third_place_a_grid():
    places, pairs = grid(20)
    field = Field(places).observe("distance", pairs)
    assert field.error(provisional(field.network([0, 1, 399]))) < 0.1


@pytest.mark.parametrize("known", [[0, 1], [0, 35]])
def test_two_fixed_points_leave_the_whole_grid_ambiguous(known):
    places, pairs = grid(6)
    with pytest.raises(UnsolvableError, match="mirror") as caught:
        provisional(Field(places).observe("distance", pairs).network(known))
    assert len(caught.value.points) == 34


def test_only_the_loose_points_of_a_sound_grid_are_named():
    places, pairs = grid(6)
    field = Field(np.r_[places, [(-90, 250), (620, 300)]])
    field.observe("distance", np.r_[pairs, [(2, 36), (3, 36), (33, 37)]])
    with pytest.raises(UnsolvableError, match=r"(?s)'P36': it fits two mirror.*'P37'.*1 distance") as caught:
        provisional(field.network(corners(6)))
    assert caught.value.points == ("P36", "P37")


def test_a_long_chain_of_braced_quadrilaterals_is_unfolded_between_its_ends():
    places, pairs = grid(40)
    field = Field(places[:80]).observe("distance", pairs[pairs.max(axis=1) < 80])
    result = provisional(field.network([0, 40, 39, 79]))
    assert field.error(result) < 0.2
    assert "mirror-images-guessed" in codes(result)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("dim", "kind", "count"), [(2, "distance", 9), (3, "slope-distance", 12)])
def test_scattered_points_are_placed_from_a_few_distant_ones(dim, kind, count, seed):
    places = np.random.default_rng(seed).uniform(0, 1000, (100, dim))
    field = Field(places, seed=seed).observe(kind, nearest_pairs(places, count))
    assert field.error(provisional(field.network(range(dim + 2)))) < 0.1


def test_spheres_respect_instrument_and_target_heights():
    places = np.random.default_rng(1).uniform(0, 100, (7, 3))
    field = Field(places).observe("slope-distance", list(combinations(range(7), 2)), heights=(1.6, 0.2))
    assert field.error(provisional(field.network(range(4)))) < 0.03


def test_a_wrong_distance_does_not_fold_the_grid():
    places, pairs = grid(8)
    field = Field(places, length_sigma=0.01).observe("distance", np.delete(pairs, 30, axis=0))
    assert field.error(provisional(field.observe("distance", pairs[[30]], error=0.5).network(corners(8)))) < 0.5


@pytest.mark.parametrize("known", [[], [0], [0, 5]])
@pytest.mark.parametrize(("dim", "kind"), [(2, "distance"), (3, "slope-distance")])
def test_a_free_trilateration_is_congruent_and_says_that_its_hand_is_a_choice(dim, kind, known):
    places = np.random.default_rng(2).uniform(0, 1000, (30, dim))
    result = provisional(Field(places).observe(kind, nearest_pairs(places, 11)).network(known, fixed=False))
    assert np.allclose(separations(result.network.coordinates), separations(places), atol=0.05)
    assert find(result, "local-frame").values["hand_chosen"]


def test_a_few_levelled_lines_set_a_free_trilateration_upright():
    places = np.random.default_rng(2).uniform(0, 1000, (20, 3))
    field = Field(places).observe("slope-distance", nearest_pairs(places, 11))
    found = provisional(field.observe("height-diff", [(0, 1), (2, 3), (4, 5), (6, 7)]).network()).network.coordinates
    assert np.allclose(separations(found), separations(places), atol=0.05)
    assert np.allclose(found[:, 2] - found[0, 2], places[:, 2] - places[0, 2], atol=0.5)


def test_thousands_of_points_with_two_positions_are_named_without_a_search():
    places = np.random.default_rng(0).uniform(100, 1000, (2002, 2))
    places[:2] = (0, 0), (1000, 0)
    field = Field(places).observe("distance", np.c_[np.arange(2, 2002).repeat(2), np.tile([0, 1], 2000)])
    with pytest.raises(UnsolvableError, match="two mirror positions") as caught:
        provisional(field.network([0, 1]))
    assert len(caught.value.points) == 2000
