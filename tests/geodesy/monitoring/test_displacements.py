"""Displacements and their ellipsoids."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import geodesy
from benchmarks import workloads
from normal.common.arrays import norms
from normal.common.names import pick
from tests.support.epochs import epoch, shifted, site
from tests.support.simulated_surveys import Field


@pytest.mark.parametrize("kinds", ["plane", "distances", "directions", "space", "levelling"])
def test_the_true_shifts_lie_in_their_ellipsoids(kinds):
    inside = []
    for seed in range(12):
        first, second, shifts = shifted(9, 2, kinds, seed, 20)
        result = geodesy.monitor(first, second)
        errors = np.einsum("pij,pj->pi", result.ellipsoids.axes, np.nan_to_num(result.shifts - shifts))
        inside += list(norms(errors / result.ellipsoids.semi_axes.clip(min=1e-9)) < 1)
    assert 0.87 < np.mean(inside) < 0.995


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326"])
def test_on_the_curved_earth_shifts_are_east_north_and_up(crs):
    first, true = workloads.baselines(4)
    table, places = first.observations, first.coordinates.copy()
    longitude, latitude = pyproj.Transformer.from_crs(workloads.UTM, "EPSG:4326", always_xy=True).transform(
        *places[:, :2].T
    )
    if crs == "EPSG:4326":
        first = replace(first, coordinates=np.c_[longitude, latitude, places[:, 2]], crs=crs)
    east = 0.1 * np.array([-np.sin(np.radians(longitude[5])), np.cos(np.radians(longitude[5])), 0])
    true = true + np.outer(np.arange(16) == 5, east)
    values = (true[table.end] - true[table.start])[np.arange(len(table)), table.kind - table.kind[0]]
    values += np.random.default_rng(0).normal(0, 0.003, len(values))
    result = geodesy.monitor(first, replace(first, observations=replace(table, value=values)))
    assert result.moved == ("6",)
    assert_allclose(result.shifts[5], [0.1, 0, 0], atol=0.012)


def test_along_a_corridor_the_relative_shift_is_that_of_a_joint_adjustment():
    count, row = 120, 3
    places = np.c_[50.0 * (np.arange(count) // 2), 40.0 * (np.arange(count) % 2)]
    pairs = np.array([(a, b) for a in range(count) for b in range(a + 1, min(a + 5, count))])
    moved = places + np.outer(np.arange(count) == row, [0.04, 0.03])
    first, second = (
        replace(
            Field(true, seed=seed).observe("distance", pairs).network(range(count), fixed=False),
            coordinates=places,
            sigma_used="apriori",
        )
        for seed, true in enumerate((places, moved))
    )
    result = geodesy.monitor(first, second)
    assert result.moved == ("P3",)
    assert result.ellipsoids.semi_axes[row, 0] > 10 * result.relative.ellipsoids.semi_axes[row, 0]
    one, two = first.observations, second.observations
    ends = [np.r_[own, np.where(own == row, count, own)] for own in (one.start, one.end)]
    table = geodesy.Observations(np.tile(one.kind, 2), *ends, np.r_[one.value, two.value], np.tile(one.sigma, 2))
    joint = geodesy.adjust(geodesy.Network((*first.points, "later"), np.r_[places, places[[row]]], table))
    assert_allclose(result.relative.shifts[row], joint.coordinates[-1] - joint.coordinates[row], atol=3e-4)


@pytest.mark.parametrize("kinds", ["plane", "space", "levelling"])
def test_zero_lies_outside_the_relative_ellipsoid_just_if_the_point_moved(kinds):
    for seed in range(8):
        result = geodesy.monitor(*shifted(9, 3, kinds, seed, 4)[:2])
        shifts, ellipsoids = np.nan_to_num(result.relative.shifts), result.relative.ellipsoids
        reach = norms(np.einsum("pij,pj->pi", ellipsoids.axes, shifts) / ellipsoids.semi_axes.clip(min=1e-9))
        assert_allclose(reach**2, result.statistics, 1e-6)
        assert pick(result.points, reach > 1) == result.moved


def test_the_detectable_shift_has_its_power_under_the_f_test_that_is_made():
    places = site(5)
    result = geodesy.monitor(epoch(places, "distances", 2), epoch(places, "distances", 3))
    dof, level = sum(one.dof for one in result.epochs), 0.05 / 5
    assert (dof, result.moved) == (6, ())
    critical = scipy.stats.f.isf(level, 2, dof)
    sigmas = result.relative.ellipsoids.semi_axes[:, 0] / np.sqrt(2 * critical)
    assert_allclose(scipy.stats.ncf.sf(critical, 2, dof, (result.detectable_shifts / sigmas) ** 2), 0.8, rtol=1e-4)
