"""Fitting one set of points to another, against transformations of known parameters."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from geodesy import Network
from geodesy.transformation import transform
from normal import InputError, UnsolvableError
from tests.support.diagnostics import codes, find

GRID = np.array([2_600_000.0, 5_200_000.0, 400.0])


def table(places):
    return [f"P{i}" for i in range(len(places))], np.array(places, float)


def cloud(count, dim, seed=0):
    return np.random.default_rng(seed).uniform(0, 1000, (count, dim))


def matrix(angles):
    if len(angles) == 1:
        return Rotation.from_euler("z", angles[0]).as_matrix()[:2, :2]
    return Rotation.from_euler("xyz", angles).as_matrix()


def moved(places, angles=None, scale=1.0, noise=0.0, seed=0):
    dim = places.shape[1]
    rotation = matrix([0.02, -0.03, 2.0][3 - (2 * dim - 3) :] if angles is None else angles)
    return GRID[:dim] + scale * places @ rotation.T + np.random.default_rng(seed).normal(0, 1, places.shape) * noise


@pytest.mark.parametrize("angles", [[0.0], [-2.0], [3.14], [0.0, 0.0, 0.0], [3.0, -1.2, 2.5], [-2.0, 1.5, -3.1]])
def test_the_parameters_of_any_rotation_are_recovered(angles):
    source = cloud(8, 2 if len(angles) == 1 else 3)
    target = moved(source, angles, 0.3048)
    result = transform(table(source), table(target[:5]))
    assert result.common == ("P0", "P1", "P2", "P3", "P4")
    assert result.dof == (6 if len(angles) == 1 else 8)
    assert result.scale == pytest.approx(0.3048, rel=1e-10)
    assert np.allclose(result.angles, angles, rtol=0, atol=1e-9)
    assert np.allclose(result.rotation, matrix(angles), rtol=0, atol=1e-10)
    assert np.allclose(result.translation, GRID[: source.shape[1]], rtol=0, atol=1e-7)
    assert np.allclose(result.coordinates, target, rtol=0, atol=1e-7)
    assert np.allclose(result.apply(source[7]), target[7], rtol=0, atol=1e-7)
    assert result.warnings == ()


def test_angles_describe_the_rotation_even_at_a_pitch_of_a_quarter_turn():
    source = cloud(5, 3)
    rotation = matrix([0.4, np.pi / 2, 1.0])
    assert np.allclose(matrix(transform(table(source), table(source @ rotation.T)).angles), rotation)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_small_site_in_a_national_grid_loses_no_precision(dim):
    local = cloud(6, dim) / 100
    result = transform(table(local + GRID[::-1][-dim:]), table(moved(local)))
    assert np.abs(result.discrepancies).max() < 1e-8


def test_a_rigid_fit_leaves_the_scale_in_the_discrepancies():
    square = np.array(list(product((-50.0, 50.0), repeat=2)))
    result = transform(table(square), table(1.001 * square), rigid=True)
    assert (result.scale, result.scale_sigma, result.dof) == (1, 0, 5)
    assert np.allclose(result.discrepancies, 0.001 * square)
    assert result.m0 == pytest.approx(0.05 * np.sqrt(8 / 5))


@pytest.mark.parametrize("rigid", [False, True])
@pytest.mark.parametrize("angles", [[1.0], [0.5, -0.9, 2.0]])
def test_standard_deviations_match_the_scatter_of_a_simulation(angles, rigid):
    source = cloud(7, 2 if len(angles) == 1 else 3) + 3000
    fits = [
        transform(table(source), table(moved(source, angles, 1 if rigid else 2, 0.01, seed)), rigid=rigid)
        for seed in range(200)
    ]
    values = np.array([[*fit.translation, *fit.angles, fit.scale] for fit in fits])
    sigmas = np.array([[*fit.translation_sigma, *fit.angles_sigma, fit.scale_sigma] for fit in fits])
    assert np.allclose(np.sqrt((sigmas**2).mean(axis=0)), values.std(axis=0), rtol=0.15, atol=0)  # 3σ of 200 trials


def test_two_points_determine_the_plane_without_a_check():
    result = transform({"A": (0, 0), "B": (1, 0), "C": (0, 1)}, {"A": (5, 5), "B": (5, 7), "Z": (0, 0)})
    assert np.allclose(result.coordinates[2], (3, 5))
    assert result.dof == 0
    assert np.isnan([result.m0, result.scale_sigma, *result.angles_sigma, *result.translation_sigma]).all()


@pytest.mark.parametrize("seed", range(5))
def test_two_points_and_the_height_of_a_third_determine_space(seed):
    source = cloud(6, 3, seed) * (1, 1, 0.05)
    target = moved(source, scale=1.2)
    result = transform(table(source), {"P0": target[0], "P1": target[1], "P2": (None, None, target[2, 2])})
    assert result.dof == 0
    assert np.allclose(result.coordinates, target, rtol=0, atol=1e-6)
    assert "ambiguous-rotation" in codes(result)


def test_plane_points_and_heights_together_determine_space():
    source = cloud(8, 3)
    target = moved(source, [0.7, -0.4, 2.9], 3.0)
    known = target.copy()
    known[:4, 2] = known[4:, :2] = np.nan
    result = transform(table(source), table(known))
    assert np.allclose(result.coordinates, target, rtol=0, atol=1e-6)
    assert np.array_equal(np.isnan(result.discrepancies), np.isnan(known))


def test_a_plane_table_against_a_spatial_one_is_fitted_in_the_plane():
    source = cloud(4, 3)
    target = moved(source[:, :2])
    result = transform(table(source), table(target))
    assert np.allclose(result.coordinates, np.c_[target, source[:, 2]], rtol=0, atol=1e-7)
    assert "fit-in-plane" in codes(result)
    back = transform(table(target), table(source))
    assert np.allclose(back.coordinates, source[:, :2], rtol=0, atol=1e-7)
    assert "fit-in-plane" in codes(back)


def test_a_network_is_a_source_and_its_points_without_coordinates_are_named():
    network = Network.build({"A": (0, 0), "B": (3, 4), "C": None}, [("A", "B", 5.0)])
    result = transform(network, {"A": (1, 1), "B": (4, 5), "C": (9, 9)})
    assert result.common == ("A", "B")
    assert np.isnan(result.coordinates[2]).all()
    assert find(result, "not-transformed").points == ("C",)


LAYOUTS = {
    "plane": cloud(12, 2),
    "two points": cloud(2, 2),
    "line": np.outer([0, 1, 3, 4, 7], [100.0, 60.0]),
    "nearly a line": np.outer([0, 1, 3, 4, 7], [100.0, 60.0]) + cloud(5, 2) * 1e-5,
    "square grid": np.array(list(product((0.0, 300.0, 600.0), repeat=2))),
    "space": cloud(12, 3),
    "three points": cloud(3, 3),
    "flat": cloud(9, 3) * (1, 1, 0),
    "nearly flat": cloud(9, 3) * (1, 1, 1e-4),
    "cubic grid": np.array(list(product((0.0, 300.0, 600.0), repeat=3))),
    "flat with a mast": np.r_[cloud(6, 3) * (1, 1, 0), cloud(1, 3) * (1, 1, 0) + (0, 0, 20)],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_exact_meets_the_common_points_and_is_continuous_and_bounded_everywhere(layout):
    source = LAYOUTS[layout]
    target = moved(source, scale=1.00002, noise=0.02)
    plain, exact = (transform(table(source), table(target), rigid=True, exact=exact) for exact in (False, True))
    assert np.allclose(exact.coordinates, target, rtol=0, atol=1e-8)
    assert np.array_equal(exact.discrepancies, plain.discrepancies)
    largest = np.abs(plain.discrepancies).max()
    for through, heading in zip(cloud(6, source.shape[1], 1), cloud(6, source.shape[1], 2) - 500, strict=True):
        path = through + np.arange(-6000, 6000, 0.5)[:, None] * heading / np.linalg.norm(heading)
        corrections = exact.apply(path) - plain.apply(path)
        assert np.abs(corrections).max() <= largest + 1e-8
        assert np.abs(np.diff(corrections, axis=0)).max() < 0.1 * largest


def test_exact_is_linear_within_a_mesh():
    source = np.array([(0.0, 0.0), (100, 0), (40, 90), (50, -120)])
    target, shares = moved(source, noise=0.05), np.array([0.2, 0.3, 0.5, 0])
    result = transform(table(source), table(target), exact=True)
    assert np.allclose(result.apply(shares @ source), shares @ target, rtol=0, atol=1e-8)


def test_exact_meets_a_height_that_stands_alone():
    source = cloud(6, 3)
    target = moved(source, noise=0.02)
    target[5, :2] = np.nan
    result = transform(table(source), table(target), exact=True)
    assert np.nanmax(np.abs(result.coordinates - target)) < 1e-8


@pytest.mark.parametrize(("dim", "count"), [(2, 0), (2, 1), (3, 1), (3, 2)])
@pytest.mark.parametrize("rigid", [False, True])
def test_too_few_common_points_are_named_as_such(dim, count, rigid):
    source = cloud(4, dim)
    with pytest.raises(UnsolvableError, match="too few common points"):
        transform(table(source), table(source[:count]), rigid=rigid)


@pytest.mark.parametrize("noise", [0, 0.003])
def test_collinear_points_in_space_are_named_as_such(noise):
    line = np.outer([0, 1, 3, 4, 7], [100.0, 60.0, 10.0])
    with pytest.raises(UnsolvableError, match="collinear") as caught:
        transform(table(moved(line, [0, 0, 0], noise=noise, seed=1)), table(moved(line, noise=noise)))
    assert len(caught.value.points) == 5


def test_coincident_points_are_named_as_such():
    with pytest.raises(UnsolvableError, match="coincide"):
        transform({"A": (1, 1), "B": (1, 1)}, {"A": (0, 0), "B": (5, 0)})


@pytest.mark.parametrize(
    "source",
    [cloud(3, 2), cloud(9, 2), LAYOUTS["square grid"], cloud(5, 3), cloud(9, 3) * (1, 1, 0.01), LAYOUTS["cubic grid"]],
)
@pytest.mark.parametrize("rigid", [False, True])
def test_swapped_axes_are_named_as_a_mirror(source, rigid):
    target = moved(source, noise=0.01)
    target[:, :2] = target[:, 1::-1].copy()
    with pytest.raises(InputError, match=r"mirrored.*swap x and y"):
        transform(table(source), table(target), rigid=rigid)


@pytest.mark.parametrize(("dim", "count"), [(2, 3), (2, 6), (3, 4), (3, 8)])
def test_noise_on_flat_points_is_never_called_a_mirror(dim, count):
    noise = np.r_[np.full(dim - 1, 0.002), 0.03]
    for seed in range(60):
        flat = cloud(count, dim, seed) * np.r_[np.ones(dim - 1), 0]
        source, target = (moved(flat, np.zeros(2 * dim - 3), noise=noise, seed=2 * seed + k) for k in (0, 1))
        assert transform(table(source), table(target)).m0 < 0.1


def test_a_flat_site_turned_upside_down_draws_a_warning():
    source = LAYOUTS["flat"]
    assert "upside-down" in codes(transform(table(source), table(source[:, [1, 0, 2]])))


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ((["A", "A"], [(0, 0), (1, 1)]), "twice"),
        ((["A"], [(0, 0), (1, 1)]), "1 ids"),
        ({"A": (0, np.inf)}, "finite"),
        ({"A": (1,)}, "2 or 3"),
        ({"A": ("north", 1)}, "numbers"),
        ("points.csv", "must be a network"),
    ],
)
def test_bad_tables_are_refused(source, text):
    with pytest.raises(InputError, match=text):
        transform(source, {"A": (0, 0)})


def test_control_with_too_few_heights_in_the_source_is_fitted_in_the_plane():
    source = {"A": (0, 0, 5), "B": (100, 0), "C": (0, 100), "P": (40, 30, 8)}
    result = transform(source, {"A": (10, 20, 6), "B": (10, 120, 7), "C": (-90, 20)})
    assert "fit-in-plane" in codes(result)
    np.testing.assert_allclose(result.coordinates[-1], (-20, 60, 8))
    with pytest.raises(InputError):
        result.apply([(1, 2), (3,)])


def test_a_tilt_that_too_few_heights_leave_weak_is_not_blamed_on_a_line():
    source = {"A": (0, 0, 10), "B": (100, 0, 12), "C": (0, 100, 15), "D": (100, 100, 11)}
    target = {"A": (1000.002, 2000, 110), "B": (1000, 2100.003), "C": (900, 1999.998), "D": (900.004, 2100)}
    assert codes(transform(source, target)) == ["too-few-heights"]
