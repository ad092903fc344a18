"""Scale, offset and refraction as further unknowns."""

from dataclasses import replace

import numpy as np
import pytest

import geodesy
from geodesy import Kind, Network
from tests.support.diagnostics import codes
from tests.support.estimation_networks import (
    assert_unbiased_with_true_precision,
    changed,
    surveyed,
)
from tests.support.simulated_surveys import SITE, Field


def test_scale_and_offset_are_unbiased_and_as_precise_as_stated():
    found = []
    for seed in range(150):
        table = (network := surveyed(seed)).observations
        measured = np.where(table.of(Kind.DISTANCE), table.value * (1 + 40e-6) - 0.004, table.value)
        result = geodesy.adjust(changed(network, value=measured), estimate="scale,offset")
        found.append([(one.value, one.sigma) for one in result.parameters.values()])
    assert result.dof == geodesy.adjust(network).dof - 2 == round(result.redundancy.sum())
    assert result.parameters["scale"].significant
    assert_unbiased_with_true_precision(*np.moveaxis(found, 2, 0), [40e-6, -0.004])


def test_refraction_is_unbiased_and_as_precise_as_stated_in_either_face():
    radius, found = 6.38e6, []
    pairs = np.array([(a, b) for a in range(6) for b in range(6) if a != b])
    field = Field(SITE * [5, 5, 1]).observe("slope-distance zenith-angle direction", pairs)
    network = replace(field.network(range(6), fixed=False), radius=radius, refraction=0.0)
    table, straight = network.observations, geodesy.adjust(network, plan=True).adjusted_values
    zenith, sights = table.of(Kind.ZENITH_ANGLE), np.tile(straight[: len(pairs)], 3)
    for seed in range(80):
        values = straight - zenith * 0.31 * sights / (2 * radius) + np.random.default_rng(seed).normal(0, table.sigma)
        values = np.where(zenith & (table.start == 2), 2 * np.pi - values, values)
        one = geodesy.adjust(replace(changed(network, value=values), refraction=0.13), estimate=["refraction"])
        found.append((one.parameters["refraction"].value, one.parameters["refraction"].sigma))
    assert_unbiased_with_true_precision(*np.transpose(found), 0.31)


def test_a_free_network_cannot_tell_its_scale_and_a_plane_one_no_refraction():
    result = geodesy.adjust(surveyed(0, fixed=0), estimate="refraction,scale,offset")
    assert [np.isnan(one.value) for one in result.parameters.values()] == [True, False, True]
    assert codes(result).count("parameter-not-estimable") == 2
    assert abs(result.parameters["offset"].statistic) < 3


def test_distances_of_one_length_cannot_part_scale_from_offset():
    turns = np.arange(5) * 2 * np.pi / 5
    points = {"P": (0, 0)} | {str(i): (100 * np.cos(turn), 100 * np.sin(turn)) for i, turn in enumerate(turns)}
    rows = [("P", str(i), 100.01) for i in range(5)]
    network = Network.build(points, rows, sigma=0.001, fix=dict.fromkeys("01234", "xy"))
    assert np.isnan([one.value for one in geodesy.adjust(network, estimate="scale offset").parameters.values()]).all()
    assert geodesy.adjust(network, estimate="offset").parameters["offset"].value == pytest.approx(0.01)


def test_a_plan_tells_how_well_a_parameter_would_be_known():
    network = replace(surveyed(0), sigma_used="apriori")
    planned, measured = (geodesy.adjust(network, plan=plan, estimate="scale").parameters for plan in (True, False))
    assert planned["scale"].sigma == pytest.approx(measured["scale"].sigma, 1e-4)
