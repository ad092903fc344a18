"""The observation equations on a flat earth."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodesy
from geodesy import Kind
from geodesy.estimation.equations import Equations
from geodesy.model.network_base import AXES_CONVENTIONS
from tests.support.models import assert_close
from tests.support.simulated_networks import simulated


@pytest.mark.parametrize("kind", [kind for kind in Kind if kind <= Kind.COORDINATE_Z], ids=lambda kind: kind.label)
@pytest.mark.parametrize(("axes", "clockwise"), [("en", True), ("sw", False), ("ws", True)])
def test_derivatives_equal_numerical_ones(kind, axes, clockwise):
    network, _ = simulated([kind], count=6, axes=axes, clockwise=clockwise)
    equations = Equations(network, ())
    x = np.random.default_rng(0).normal(0, 0.1, equations.size)
    steps = 1e-4 * np.eye(equations.size)
    differences = np.array([equations.linearise(x - step)[2] - equations.linearise(x + step)[2] for step in steps])
    numerical = ((differences + np.pi) % (2 * np.pi) - np.pi).T / 2e-4
    assert_close(equations.linearise(x)[0].matrix.toarray(), numerical, 1e-7)


@pytest.mark.parametrize("clockwise", [True, False])
@pytest.mark.parametrize("axes", AXES_CONVENTIONS)
def test_exact_observations_give_the_true_points_in_every_convention(axes, clockwise):
    network, true = simulated([kind for kind in Kind if kind <= Kind.HEIGHT_DIFF], noise=0)
    table = network.observations
    compass = {"e": (1, 0, 0), "w": (-1, 0, 0), "n": (0, 1, 0), "s": (0, -1, 0)}
    turn = np.array([compass[axes[0]], compass[axes[1]], (0, 0, 1)]).T
    flipped = table.of(Kind.DIRECTION, Kind.ANGLE, Kind.AZIMUTH) & (not clockwise)
    table = replace(table, value=np.where(flipped, 2 * np.pi - table.value, table.value))
    result = geodesy.adjust(
        replace(network, coordinates=network.coordinates @ turn, observations=table, axes=axes, clockwise=clockwise)
    )
    assert_allclose(result.coordinates, true @ turn, rtol=0, atol=1e-9)
    assert not len(result.reliability.suspects)
