"""The linear solution, against closed forms and dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import truss
from normal import InputError, MechanismError, UnsolvableError
from tests.support.models import (
    assert_close,
    balanced,
    blocks,
    dense_inverse,
    dense_rows,
    fully_supported,
    random_truss,
)
from truss import Supports, Truss

MODELS = [(seed, count, dim) for seed, count in enumerate((8, 40, 250)) for dim in (2, 3)]


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("shape", MODELS)
def test_results_equal_those_of_a_dense_inverse(shape, free):
    model = balanced(random_truss(*shape)) if free else random_truss(*shape)
    result, rows, p = truss.solve(model, free=free), dense_rows(model.coordinates, model.ends), model.weights
    q = dense_inverse(rows, p, model.fixed)
    x = (model.loads.reshape(2, -1) + p * model.misfits @ rows) @ q
    forces = p * (x @ rows.T - model.misfits)
    assert_close(result.displacements.reshape(2, -1), x)
    assert_close(result.forces, forces)
    assert_close(result.cofactors, blocks(q, model.dim))
    assert_close(result.redundancy, 1 - p * np.einsum("ij,ij->i", rows @ q, rows))
    assert_close(result.m0, np.sqrt((forces**2 / p).sum(axis=1) / result.dof))
    assert_close(result.ellipsoids.roots() @ result.ellipsoids.roots(), blocks(q, model.dim))
    assert result.dof == len(p) - np.linalg.matrix_rank(rows[:, ~model.fixed.ravel()])


@pytest.mark.parametrize("dim", [2, 3])
def test_reactions_balance_loads_and_supports_hold(dim):
    model = fully_supported(3, dim)
    result = truss.solve(model)
    outer = np.pad(result.reactions + result.loads, ((0, 0), (0, 0), (0, 3 - dim)))
    arms = np.pad(model.coordinates, ((0, 0), (0, 3 - dim)))
    assert_allclose(np.c_[outer.sum(axis=1), np.cross(arms, outer).sum(axis=1)], 0, atol=1e-7)
    assert_allclose(result.displacements[:2, model.fixed], model.settlements[:, model.fixed], atol=1e-15)
    rigid = np.isnan(model.supports.stiffness)
    along = np.einsum("csi,si->cs", result.displacements[:, model.supports.nodes], model.supports.normals)
    assert_allclose(along[:, rigid], 0, atol=1e-15)
    assert_close(result.forces[2], 1.5 * result.forces[0] - 0.5 * result.forces[1])
    assert result.cases == ("a", "b", "c")


def test_results_follow_a_rotation_a_shift_and_a_change_of_order():
    model = random_truss(4, 60, 3, fixed=np.arange(60)[:, None] < 3)
    turn, order = Rotation.from_rotvec([0.3, -1.1, 2.0]).as_matrix(), np.random.default_rng(0).permutation(60)
    moved = replace(
        model,
        coordinates=(model.coordinates @ turn.T + 1e3)[order],
        ends=np.argsort(order)[model.ends],
        fixed=model.fixed[order],
        loads=(model.loads @ turn.T)[:, order],
    )
    one, other = truss.solve(model), truss.solve(moved)
    assert_close(other.displacements, (one.displacements @ turn.T)[:, order])
    assert_close(other.forces, one.forces)
    assert_close(other.ellipsoids.semi_axes, one.ellipsoids.semi_axes[order])


def test_maxwell_reciprocity_and_the_influence_line():
    model = random_truss(5, 50, 2, cases=("a", "b"), misfits=0.0, loads=0.0)
    loads = np.zeros((2, 50, 2))
    loads[0, 20], loads[1, 41] = (0.6, 0.8), (1, 0)
    result = truss.solve(replace(model, loads=loads))
    assert result.displacements[0, 41, 0] == pytest.approx(result.displacements[1, 20] @ (0.6, 0.8))
    assert result.cofactor(loads)[0, 1] == pytest.approx(result.displacements[0, 41, 0])
    assert_close(result.influence({"42": (1, 0)}), result.forces[1])


def rod(**fields):
    """From (0, 0) to (2, 0), with EA = 1000."""
    fields = {"fix": {"A": "xy", "B": "xy"}, "modulus": 2000.0, "area": 0.5} | fields
    return truss.solve(Truss.build({"A": (0, 0), "B": (2, 0)}, [("A", "B")], **fields))


def test_a_held_bar_takes_the_force_of_its_temperature_misfit_or_settlement():
    assert rod(alpha=1e-5, temperatures=30.0).forces[0, 0] == pytest.approx(-1000 * 1e-5 * 30)
    assert rod(misfits=0.004).forces[0, 0] == pytest.approx(-1000 * 0.004 / 2)
    settled = rod(settlements=[[(0, 0), (0.01, 0.5)]])
    assert settled.forces[0, 0] == pytest.approx(1000 * 0.01 / 2)
    assert_allclose(settled.reactions[0], [(-5, 0), (5, 0)])


def test_a_spring_shares_the_load_by_its_stiffness():
    result = rod(fix={"A": "xy", "B": "y"}, supports=Supports([1], [(3, 0)], [1500.0]), loads={"B": (8, 0)})
    assert result.displacements[0, 1, 0] == pytest.approx(8 / (500 + 1500))
    assert_allclose(result.reactions[0], [(-2, 0), (-6, 0)], atol=1e-12)
    assert result.strain_energy[0] == pytest.approx(8 * 0.004 / 2)
    assert result.redundancy[0] == pytest.approx(0.75)


def test_a_bar_hanging_by_its_own_weight_stretches_by_half_the_weight():
    result = rod(fix={"A": "xy", "B": "y"}, density=3.0, gravity=(10, 0))
    assert result.mass == pytest.approx(3 * 0.5 * 2)
    assert result.displacements[0, 1, 0] == pytest.approx(3 * 10 * 2**2 / (2 * 2000))
    assert result.reactions[0, 0, 0] == pytest.approx(-30)


def test_utilisation_is_the_greater_of_stress_and_euler_buckling():
    loads = {"push": {"B": (-6, 0)}, "pull": {"B": (9, 0)}, "none": {}}
    result = rod(fix={"A": "xy", "B": "y"}, loads=loads, inertia=0.002, strength=40.0)
    euler = np.pi**2 * 2000 * 0.002 / 4
    assert_allclose(result.utilisation[:, 0], [6 / euler, 9 / 0.5 / 40, 0])
    assert result.zero_force[:, 0].tolist() == [False, False, True]
    extremes = result.envelope(result.forces)
    assert_allclose([extremes.low, extremes.high, extremes.low_case, extremes.high_case], [[-6], [9], [0], [1]])


def test_a_free_truss_under_unbalanced_loads_is_refused():
    model = random_truss(6, 12, 2, fixed=False)
    with pytest.raises(UnsolvableError, match="case '"):
        truss.solve(model, free=True)
    with pytest.raises(MechanismError, match="free=True"):
        truss.solve(model)


@pytest.mark.parametrize("make", [lambda: fully_supported(7, 3), lambda: balanced(random_truss(8, 90, 2))])
def test_losing_bars_equals_solving_the_reduced_model_afresh(make):
    model = make()
    whole = truss.solve(model, free=True)
    lost = [model.bars[bar] for bar in np.argsort(-whole.redundancy)[[4, 20, 31]]]
    found = whole.without(*lost[:2]).without(lost[2])
    wanted = truss.solve(found.model, free=True)
    assert (len(found.model.bars), found.dof) == (len(model.bars) - 3, wanted.dof)
    for name in ("displacements", "forces", "reactions", "redundancy", "cofactors", "m0")[
        :: 1 if whole.supported.any() else 3
    ]:
        assert_close(getattr(found, name), getattr(wanted, name))
    assert_close(found.scatter(0.001).forces, wanted.scatter(0.001).forces, 1e-7)
    assert_close(found.reanalyse(area=2.0).forces, wanted.reanalyse(area=2.0).forces)


def test_the_loss_energy_is_what_the_loss_adds():
    whole = truss.solve(random_truss(9, 20, 2, misfits=0.0))
    assert_close(whole.without("17").strain_energy - whole.strain_energy, whole.loss_energy[:, 16])


def test_a_stiff_bar_that_soft_ones_back_up_is_not_critical():
    nodes = {"P": (0, 0), "A": (1, 0), "B": (-1, 0), "C": (0, 1)}
    model = Truss.build(nodes, [("P", foot) for foot in "ABC"], fix=dict.fromkeys("ABC", "xy"), stiffness=[1e13, 1, 1])
    result = truss.solve(model)
    assert result.critical.tolist() == [False, False, True]
    with pytest.raises(MechanismError, match=r"without bar '3'(.|\n)*node 'P' can move along \(0, 1\)"):
        result.without("3")


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("shape", MODELS[2:])
def test_scatter_equals_dense_propagation(shape, free):
    model = balanced(random_truss(*shape)) if free else random_truss(*shape)
    rows, p = dense_rows(model.coordinates, model.ends), model.weights
    gain = dense_inverse(rows, p, model.fixed) @ rows.T * p
    scatter = truss.solve(model, free=free).scatter(0.002)
    assert_close(scatter.ellipsoids.roots() @ scatter.ellipsoids.roots(), blocks(0.002**2 * gain @ gain.T, model.dim))
    assert_close(scatter.forces, 0.002 * np.linalg.norm(p[:, None] * (rows @ gain - np.eye(len(p))), axis=1), 1e-7)


def test_scatter_equals_a_simulation():
    model = fully_supported(10, 2)
    errors = np.random.default_rng(11).normal(0, 0.002, (4000, len(model.bars)))
    idle = dict.fromkeys(("loads", "settlements", "temperatures", "gravity", "factors"), 0.0)
    built = truss.solve(replace(model, cases=range(4000), combinations=(), misfits=errors, **idle))
    scatter = truss.solve(model).scatter(0.002)
    assert_allclose(built.forces.std(axis=0), scatter.forces, rtol=0.06, atol=1e-9)
    assert_allclose(built.displacements.std(axis=0), scatter.ellipsoids.sigma_along(np.eye(2)), rtol=0.06, atol=1e-9)


def test_solving_again_equals_solving_a_new_model():
    model = fully_supported(12, 3)
    areas = np.random.default_rng(13).uniform(1, 3, len(model.bars))
    found, wanted = truss.solve(model).reanalyse(area=areas), truss.solve(replace(model, area=areas))
    assert_close(found.displacements, wanted.displacements)
    assert_close(found.redundancy, wanted.redundancy)
    with pytest.raises(InputError, match="area"):
        found.reanalyse(area=-areas)


def test_the_model_neither_changes_nor_shares_the_arrays_it_is_given():
    places, areas = np.array([(0.0, 0.0), (1.0, 0.0)]), np.ones(1)
    model = Truss(("A", "B"), places, [(0, 1)], [(1, 1), (0, 1)], modulus=1.0, area=areas)
    truss.solve(model).reanalyse(area=areas)
    places[1], areas[0] = (5, 5), 7
    assert (model.lengths[0], model.area[0]) == (1, 1)
    assert not model.coordinates.flags.writeable


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"area": 0.0}, "area is 0"),
        ({"area": [1, 2]}, "shape"),
        ({"fix": {"a": "xy"}}, "did you mean 'A'"),
        ({"fix": {"A": "xz"}}, "axes out of 'xy'"),
        ({"loads": {"B": (1, 2, 3)}}, "2 components"),
        ({"loads": {"B": (1, np.nan)}}, "finite"),
        ({"temperatures": 1.0}, "no alpha"),
        ({"gravity": (0, 1)}, "density"),
        ({"fix": {"A": "xy"}, "settlements": 1.0}, "not held"),
        ({"supports": Supports([1], [(0, 0)])}, "no direction"),
        ({"supports": Supports([1], [(1, 1)]), "settlements": 1.0}, "cannot settle"),
    ],
)
def test_the_constructor_checks_its_input(fields, message):
    with pytest.raises(InputError, match=message):
        rod(**fields)
