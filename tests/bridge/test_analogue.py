"""A truss as a network and back, and the comparison of the two."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
import geodesy
import truss
from normal import InputError
from tests.support.models import assert_close, balanced, fully_supported, random_network, random_truss
from trussnet.examples import example


@pytest.mark.parametrize("dim", [2, 3])
def test_springs_settlement_heat_weight_and_combinations_pass_through_the_bridge(dim):
    model = fully_supported(2, dim)
    normals = model.supports.normals.copy()
    normals[np.isnan(model.supports.stiffness)] = np.eye(dim)[1]
    assert (
        bridge.compare(replace(model, supports=replace(model.supports, normals=normals))).max_relative_difference
        < 1e-10
    )
    with pytest.raises(InputError, match="node '6'"):
        bridge.compare(model)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e5])
def test_the_disciplines_agree_under_loads_of_any_size(scale):
    model = random_truss(3, 30, 2, misfits=0.0)
    assert bridge.compare(replace(model, loads=scale * model.loads)).max_relative_difference < 1e-10


def test_a_free_truss_is_a_free_network():
    found = bridge.compare(replace(balanced(random_truss(4, 30, 3)), datum=True))
    assert (found.network.defect, found.max_relative_difference < 1e-10) == (6, True)


@pytest.mark.parametrize("fixed", [0, 1, 4])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_truss_of_a_network_moves_to_the_adjusted_points(dim, fixed):
    network = random_network(5, 25, dim, fixed)
    assert bridge.compare(network).max_relative_difference < 1e-10
    frame = truss.solve(bridge.to_truss(network))
    assert_allclose(
        frame.model.coordinates + frame.displacements[0], geodesy.adjust(network).coordinates, rtol=0, atol=1e-5
    )


def test_a_round_trip_through_the_bridge_changes_nothing():
    model = random_truss(6, 25, 3)
    one, other = truss.solve(model), truss.solve(bridge.to_truss(bridge.to_network(model, "b")))
    assert_close(other.displacements[0], one.displacements[1])
    assert_close(other.cofactors, one.cofactors)
    assert other.model.bars == model.bars


def test_observations_without_a_bar_are_named():
    with pytest.raises(InputError, match="direction from '101' to '102'"):
        bridge.to_truss(example("survey"))


def test_a_truss_without_loads_has_an_analogue():
    points = {"A": (0, 0), "B": (4, 0), "P": (2, 3)}
    model = truss.Truss.build(points, [("A", "P"), ("B", "P")], fix={"A": "xy", "B": "xy"}, stiffness=[4, 9])
    assert_allclose(bridge.to_network(model).observations.sigma, [1 / 2, 1 / 3])
    assert bridge.compare(model).max_relative_difference < 1e-10


def test_each_analogue_takes_its_own_kind_of_model():
    with pytest.raises(InputError, match="to_network"):
        bridge.to_network(example("trilateration"))
    with pytest.raises(InputError, match="to_truss"):
        bridge.to_truss(example("bridge"))
