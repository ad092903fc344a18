"""Substitutes, the check of equivalence, and the design of a point."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bridge
import geodesy
import truss
from normal import InputError
from tests.support.diagnostics import codes
from tests.support.models import assert_close, fully_supported, random_network, random_truss
from truss import Truss
from trussnet.examples import example


def star(directions, weights, seed=0):
    random, dim = np.random.default_rng(seed), len(directions[0])
    feet = {f"F{i}": np.array(direction) / np.linalg.norm(direction) for i, direction in enumerate(directions)}
    return Truss.build(
        {"P": np.zeros(dim), **feet},
        [("P", foot) for foot in feet],
        fix=dict.fromkeys(feet, "xyz"[:dim]),
        loads={case: {"P": random.normal(0, 0.01, dim)} for case in "ab"},
        misfits=random.normal(0, 0.01, (2, len(feet))),
        combinations=["c"],
        factors=[[1, -2]],
        modulus=4.0,
        area=np.array(weights) / 4,
    )


def random_star(seed):
    random, dim = np.random.default_rng(seed), 2 + seed % 2
    if seed % 5 == 0:  # a circle or a sphere; with the last member, a spheroid
        axes = np.linalg.qr(random.normal(size=(dim, dim)))[0]
        directions = np.r_[axes, -axes, axes[: seed % 3 // 2]]
        return star(directions, np.ones(len(directions)), seed)
    count = random.integers(dim + 1, 9)
    return star(random.normal(size=(count, dim)), random.uniform(0.2, 5, count), seed)


def assert_kept(model, found, complete=False):
    """By solving both here, and not by the result's own proof."""
    one, other = truss.solve(model), truss.solve(found.model)
    free = [name for name, held in zip(model.nodes, model.fixed.all(axis=1), strict=True) if not held]
    a, b = ([side.model.nodes.index(name) for name in free] for side in (one, other))
    assert_close(other.displacements[:, b], one.displacements[:, a])
    assert_close(other.cofactors[b], one.cofactors[a])
    for substitutes in found.stars:
        assert (substitutes.weights > 0).all()
        assert_allclose(np.linalg.norm(substitutes.directions, axis=1), 1)
        assert substitutes.weights.sum() == pytest.approx(substitutes.original_weights.sum())
    assert found.proof.equivalent
    assert max(found.proof.normal, found.proof.unknowns) < 1e-9
    if complete:
        assert_close(other.m0, one.m0)
        assert found.proof.complete


@pytest.mark.parametrize("seed", range(30))
def test_each_kind_of_substitute_keeps_what_it_promises(seed):
    model, random = random_star(seed), np.random.default_rng(seed + 50)
    dim = model.dim
    minimal = bridge.equivalent(model, "P")
    assert_kept(model, minimal)
    axes, eigenvalues = minimal.stars[0].directions, minimal.stars[0].weights
    assert_allclose(axes @ axes.T, np.eye(dim), atol=1e-12)
    assert_allclose(minimal.stars[0].areas * 4 / minimal.stars[0].lengths, eigenvalues)

    aim = random.normal(size=dim)
    conjugate = bridge.equivalent(model, "P", directions=[aim])
    assert_kept(model, conjugate)
    assert_allclose(conjugate.stars[0].directions[0], aim / np.linalg.norm(aim))

    for count in (dim, dim + 1, 11):
        equal = bridge.equivalent(model, "P", count=count)
        assert_kept(model, equal)
        assert_allclose(equal.stars[0].weights, np.full(count, eigenvalues.sum() / count))
        # The diagonal of any rotation of N, padded with zeros, is a set of weights that must be possible.
        weights = np.linalg.qr(random.normal(size=(count, dim)))[0] ** 2 @ eigenvalues
        chosen = bridge.equivalent(model, "P", weights=weights)
        assert_kept(model, chosen)
        assert_allclose(chosen.stars[0].weights, weights)
        aimed = bridge.equivalent(model, "P", directions=chosen.stars[0].directions)
        assert_kept(model, aimed)
        assert_allclose(aimed.stars[0].directions, chosen.stars[0].directions, atol=1e-8)

    for choice in ({}, {"count": len(model.bars)}):
        assert_kept(model, bridge.equivalent(model, "P", complete=True, **choice), complete=True)


def beside_fixed(model):
    tied = model.ends[model.fixed.all(axis=1)[model.ends].sum(axis=1) == 1].max(axis=1)
    return [model.nodes[node] for node in np.unique(tied)]


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize("dim", [2, 3])
def test_substitutes_in_a_truss_keep_every_free_node_under_every_kind_of_load(dim, complete):
    model = fully_supported(dim, dim)
    assert_kept(model, bridge.equivalent(model, beside_fixed(model), complete=complete), complete)


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize(
    "make", [lambda: random_network(1, 12, 2), lambda: random_network(2, 12, 3), lambda: example("survey")]
)
def test_substitutes_in_a_network_keep_every_free_point(make, complete):
    network = make()
    table, held = network.observations, network.fixed.all(axis=1)
    points = [network.points[point] for point in np.unique(table.end[held[table.start] & ~held[table.end]])]
    found = bridge.equivalent(network, points, complete=complete)
    one, other = geodesy.adjust(network), geodesy.adjust(found.model)
    rows = [found.model.points.index(name) for name in np.array(network.points)[~held]]
    assert_allclose(other.coordinates[rows], one.coordinates[~held], rtol=0, atol=1e-8)
    assert_close(other.cofactors[rows], one.cofactors[~held], 1e-7)
    assert found.proof.equivalent
    if complete:
        assert other.m0 == pytest.approx(one.m0)
        assert found.proof.complete


@pytest.mark.parametrize("point", ["4", "6", "7", "8", "20"])
@pytest.mark.parametrize("dim", [2, 3])
def test_a_condensed_truss_has_the_nodes_ellipsoid_and_displacements(dim, point):
    whole = truss.solve(fully_supported(1, dim))
    found = bridge.equivalent(whole, point, condense=True)
    small, row = truss.solve(found.model), int(point) - 1
    assert len(found.model.bars) <= dim
    assert_close(small.displacements[:, 0], whole.displacements[:, row])
    assert_close(small.cofactors[0], whole.cofactors[row])
    assert found.proof.equivalent


@pytest.mark.parametrize("name", ["trilateration", "survey"])
def test_a_condensed_network_has_the_points_ellipsoid_and_coordinates(name):
    whole = geodesy.adjust(example(name))
    found = bridge.equivalent(whole, whole.network.points[4], condense=True, count=5)
    small = geodesy.adjust(found.model)
    assert_allclose(small.coordinates[0], whole.coordinates[4], rtol=0, atol=1e-9)
    assert_close(small.ellipsoids.roots()[0], whole.ellipsoids.roots()[4])
    assert found.proof.equivalent


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"weights": [3, -1, 1]}, "weight of -1 is impossible.*must sum to 3"),
        ({"weights": [1, 1]}, "trace of N never changes.*must sum to 3"),
        ({"weights": [2.5, 0.25, 0.25]}, "may come to 2 at most.*between 1 and 2"),
        ({"count": 1}, "at least 2"),
        ({"directions": [(1, 1), (1, -1)]}, r"not conjugate.*\(0.894, -0.447\)"),
        ({"directions": [(1, 0.1), (1, 0.3), (1, 0.5)]}, "negative"),
        ({"directions": [(1, 1), (1, 1), (2, 2)]}, "no weights on these directions"),
        ({"directions": [(1, 0, 0)]}, "2 components"),
        ({"directions": [(0, 0)]}, "not zero"),
        ({"directions": [(1, 0), (0, 1)], "weights": [1, 2]}, "another N"),
        ({"complete": True, "count": 5}, "has 3 members"),
        ({"complete": True, "condense": True}, "cannot keep"),
    ],
)
def test_an_impossible_request_is_refused_with_its_reason(choice, message):
    with pytest.raises(InputError, match=message):
        bridge.equivalent(star([(1, 0), (-1, 0), (0, 1)], [1, 1, 1]), "P", **choice)


@pytest.mark.parametrize("seed", range(1, 9))
def test_weights_just_beyond_majorisation_are_refused(seed):
    model = random_star(seed)
    eigenvalues = bridge.equivalent(model, "P").stars[0].weights
    step = 0.01 * eigenvalues.sum()
    with pytest.raises(InputError, match="majorise"):
        bridge.equivalent(
            model, "P", weights=np.r_[eigenvalues[0] + step, np.full(4, (eigenvalues[1:].sum() - step) / 4)]
        )


def test_a_point_without_fixed_neighbours_a_fixed_one_and_a_free_model_are_refused():
    for name, point, message in (
        ("tower", "a5", "no bar to a fixed point"),
        ("tower", "a0", "is fixed"),
        ("trilateration", "Mill", "free model"),
    ):
        with pytest.raises(InputError, match=message):
            bridge.equivalent(example(name), point)


def test_the_check_says_where_two_models_differ():
    model = random_truss(3, 40, 2)
    area = model.area.copy()
    area[60] *= 1.01
    found = bridge.check_equivalence(model, replace(model, area=area))
    assert not found.equivalent
    assert sorted(found.differences[0].split(" at ")[1].split(", ")) == sorted(
        repr(model.nodes[n]) for n in model.ends[60]
    )
    assert not bridge.check_equivalence(model, replace(model, loads=2 * model.loads)).equivalent
    assert bridge.check_equivalence(model, model).complete


def test_three_evenly_spread_bars_give_a_circle_with_equal_areas():
    found = bridge.design_point(star([(1, 0), (-1, 3**0.5), (-1, -(3**0.5))], [1, 2, 6]), "P")
    assert found.exact
    assert_allclose(found.model.area, 3 / 4, rtol=1e-7)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_designed_point_in_a_network_gets_the_wanted_shape(dim):
    network = random_network(8, 60, dim, 12)
    point = np.linalg.norm(network.coordinates[12:] - 50, axis=1).argmin() + 12
    shape, axis = [1.2, 1, 1][:dim], np.array([3, 4, 0][:dim]) / 5
    found = bridge.design_point(network, network.points[point], shape=shape, axes=[axis])
    ellipsoids = geodesy.adjust(found.model).ellipsoids
    assert found.exact
    assert_allclose(ellipsoids.semi_axes[point] / ellipsoids.semi_axes[point, -1], shape, rtol=1e-3)
    assert abs(ellipsoids.axes[point, 0] @ axis) == pytest.approx(1, abs=1e-4)
    assert found.weights.sum() == pytest.approx(found.original_weights.sum())


@pytest.mark.parametrize("count", [5, 40])
def test_of_all_weights_that_give_a_circle_the_nearest_are_taken(count):
    """With held neighbours the conditions are linear, so the answer is a projection."""
    random = np.random.default_rng(count)
    angles, given = np.pi * (np.arange(count) + random.uniform(0, 0.5, count)) / count, random.uniform(2, 3, count)
    conditions = np.array([np.cos(2 * angles), np.sin(2 * angles), np.ones(count)])
    expected = given + np.linalg.pinv(conditions) @ ([0, 0, given.sum()] - conditions @ given)
    assert_allclose(
        bridge.design_point(star(np.c_[np.cos(angles), np.sin(angles)], given), "P").weights, expected, rtol=1e-7
    )


@pytest.mark.parametrize("shape", [None, (1.5, 1), (30, 1)])
def test_a_design_does_not_depend_on_the_order_of_the_rows(shape):
    network = example("trilateration")
    table = network.observations
    backwards = {name: getattr(table, name)[::-1] for name in ("kind", "start", "end", "value", "sigma")}
    other = replace(network, observations=geodesy.Observations(**backwards))
    first, second = (bridge.design_point(one, "Ford", shape=shape) for one in (network, other))
    assert_allclose(second.weights[::-1], first.weights, atol=1e-7 * first.weights.mean())


def test_a_circle_that_the_directions_forbid_is_approached_and_said_so():
    found = bridge.design_point(star([(1, 0), (1, 1)], [1, 5]), "P")
    assert not found.exact
    assert_allclose(found.weights, 3, rtol=1e-5)
    assert codes(found)[-1] == "shape-unreachable"


def test_a_control_point_whose_height_is_levelled_still_holds_a_horizontal_distance():
    points = {"A": (0, 0, 5), "B": (100, 0, 6), "C": (0, 100, 7), "P": (60, 45, 8)}
    rows = [
        {"kind": "distance", "from": start, "to": "P", "value": value}
        for start, value in zip("ABC", (75.01, 60.2, 81.4), strict=True)
    ]
    rows += [{"kind": "height-diff", "from": "A", "to": end, "value": rise} for rise, end in enumerate("BCP", 1)]
    network = geodesy.Network.build(points, rows, sigma=0.01, fix={"A": "xyz", "B": "xy", "C": "xy"})
    found = bridge.equivalent(network, "P")
    assert (len(found.stars[0].original_weights), len(found.stars[0].weights)) == (3, 2)
    assert found.proof.equivalent


@pytest.mark.parametrize(
    "choice", [{"points": None}, {"count": 2.5}, {"count": "many"}, {"length": [1, 2]}, {"weights": [[1, 2], [3]]}]
)
def test_choices_of_the_wrong_type_are_refused(choice):
    with pytest.raises(InputError):
        bridge.equivalent(example("pyramid"), **{"points": "P", **choice})
