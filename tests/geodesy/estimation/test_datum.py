"""The datum of a free network, and its defect."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodesy
from benchmarks import workloads
from geodesy import Kind, Network
from normal import MechanismError, UnsolvableError
from tests.support.diagnostics import find
from tests.support.models import assert_close, blocks, dense_inverse, dense_rows, random_network
from tests.support.simulated_networks import simulated


def test_a_chosen_datum_is_the_s_transformation_and_leaves_the_residuals():
    network = random_network(1, 80, 2, 0)
    marked = np.arange(80) % 9 == 0
    inner, chosen = geodesy.adjust(network), geodesy.adjust(replace(network, datum=marked[:, None]))
    assert_close(chosen.residuals, inner.residuals, 1e-7)
    assert chosen.between("3", "70").cofactor == pytest.approx(inner.between("3", "70").cofactor)
    x, y = chosen.coordinates.T
    motions = np.array([np.tile([1, 0], 80), np.tile([0, 1], 80), np.c_[-y, x].ravel()]).T
    gauge = motions.T * np.repeat(marked, 2)
    s = np.eye(160) - motions @ np.linalg.solve(gauge @ motions, gauge)
    table = network.observations
    q = dense_inverse(dense_rows(chosen.coordinates, np.c_[table.start, table.end]), chosen.weights, network.fixed)
    assert_close(chosen.cofactors, blocks(s @ q @ s.T, 2), 1e-7)
    assert_allclose(gauge @ (chosen.coordinates - network.coordinates).ravel(), 0, atol=1e-9)


def test_too_few_datum_points_are_refused():
    with pytest.raises(UnsolvableError, match="datum are too few"):
        geodesy.adjust(random_network(1, 10, 2, 0, datum=np.arange(10)[:, None] == 3))


def test_separate_free_parts_each_get_their_own_datum():
    network = replace(workloads.islands(70), fixed=False)
    result, table = geodesy.adjust(network), network.observations
    last = Network(
        network.points[-12:], network.coordinates[-12:], replace(table.take(np.arange(29)), value=table.value[-29:])
    )
    assert result.defect == 210
    assert_close(result.cofactors[-12:], geodesy.adjust(last).cofactors, 1e-7)
    assert find(result, "separate-parts").values["count"] == 70


def test_a_loose_part_beside_fixed_points_is_no_datum_defect():
    network = workloads.islands(2)
    with pytest.raises(MechanismError) as raised:
        geodesy.adjust(replace(network, fixed=network.fixed & (np.arange(24) < 12)[:, None]))
    assert raised.value.points == network.points[12:]


@pytest.mark.parametrize(
    ("labels", "defect"),
    [
        ("height-diff", 1),
        ("distance", 3),
        ("direction", 4),
        ("angle azimuth", 3),
        ("distance azimuth", 2),
        ("slope-distance", 6),
        ("direction slope-distance zenith-angle", 4),
        ("direction height-diff", 5),
        ("dx dy dz", 3),
        ("distance coordinate-x coordinate-y", 0),
    ],
)
def test_the_datum_defect_follows_from_the_kinds(labels, defect):
    network, _ = simulated([Kind.named(label) for label in labels.split()], fixed=0)
    table = network.observations
    if labels == "slope-distance":  # heights of instruments would tie it to the plumb line
        network = replace(network, observations=replace(table, from_height=0.0, to_height=0.0))
    result = geodesy.adjust(network)
    assert result.defect == defect
    assert result.redundancy.sum() == pytest.approx(result.dof)
