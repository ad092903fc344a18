"""Constraints between nodes, against a dense solution with Lagrange multipliers."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import bridge
import truss
from normal import InputError, MechanismError
from normal.common.names import default_names
from tests.support.models import assert_close, blocks, dense_rows, random_truss
from truss import Constraints, Supports, Truss

DIMS = pytest.mark.parametrize("dim", [2, 3])


def tied(seed, dim, count=14, ties=6):
    """Ties of three terms that share nodes with each other, with settling supports, a roller and a spring."""
    random = np.random.default_rng(seed)
    model = random_truss(seed, count, dim)
    nodes = np.stack([random.integers(0, 7, ties), random.integers(4, 9, ties), random.integers(6, count, ties)], 1)
    return replace(
        model,
        ties=Constraints((), np.repeat(np.arange(ties), 3), nodes.ravel(), random.normal(size=(3 * ties, dim))),
        supports=Supports([5, 6], random.normal(size=(2, dim)), [np.nan, 3e4]),
        settlements=random.normal(0, 1e-3, model.loads.shape) * model.fixed,
    )


def spread(count, rows, nodes, vectors):
    matrix = np.zeros((max(rows, default=-1) + 1, count, vectors.shape[1]))
    np.add.at(matrix, (rows, nodes), vectors)
    return matrix


class Lagrange:
    def __init__(self, model):
        count = len(model.nodes)
        size = model.coordinates.size
        ties = model.ties
        supports = model.supports
        normals = spread(count, np.arange(len(supports)), supports.nodes, supports.normals).reshape(-1, size)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        rigid = np.isnan(supports.stiffness)
        self.rows = dense_rows(model.coordinates, model.ends)
        springs = normals[~rigid]
        held = np.vstack([np.eye(size)[model.fixed.ravel()], normals[rigid]])
        bound = np.vstack([held, spread(count, ties.tie, ties.nodes, ties.coefficients).reshape(-1, size)])
        sprung = springs.T * supports.stiffness[~rigid] @ springs
        stiffness = self.rows.T * model.weights @ self.rows + sprung
        basis = scipy.linalg.null_space(bound)
        self.q = basis @ np.linalg.pinv(basis.T @ stiffness @ basis, rcond=1e-12, hermitian=True) @ basis.T
        self.unknowns = basis.shape[1]
        self.dof = len(self.rows) + len(springs) - np.linalg.matrix_rank(np.vstack([self.rows, springs]) @ basis, 1e-9)
        right = np.zeros((len(model.cases), size + len(bound)))
        right[:, :size] = model.loads.reshape(-1, size) + model.misfits * model.weights @ self.rows
        right[:, size : size + model.fixed.sum()] = model.settlements[:, model.fixed]
        scale = model.weights.mean()
        bordered = np.block([[stiffness / scale, -bound.T], [bound, np.zeros((len(bound),) * 2)]])
        right[:, :size] /= scale
        x, multipliers = np.split(np.linalg.lstsq(bordered, right.T, rcond=1e-12)[0].T, [size], axis=1)
        forces = scale * multipliers[:, :, None] * bound
        self.displacements = x.reshape(model.loads.shape)
        self.forces = (x @ self.rows.T - model.misfits) * model.weights
        self.reactions = (forces[:, : len(held)].sum(axis=1) - x @ sprung).reshape(model.loads.shape)
        self.constraint_forces = forces[:, len(held) :].sum(axis=1).reshape(model.loads.shape)


def assert_agrees(result):
    model = result.model
    wanted = Lagrange(result.model)
    for name in ("displacements", "forces", "constraint_forces", *(["reactions"] if model.fixed.any() else [])):
        assert_close(getattr(result, name), getattr(wanted, name))
    assert (result.dof, result.unknowns) == (wanted.dof, wanted.unknowns)
    assert result.equilibrium_residual.max() < 1e-10 * np.abs(result.forces).max()
    assert_close(result.loads, model.loads)
    assert_close(result.cofactors, blocks(wanted.q, model.dim))
    influence = wanted.q @ wanted.rows.T * model.weights
    assert_close(result.redundancy, 1 - np.diag(wanted.rows @ influence))
    functions = np.random.default_rng(0).normal(size=(2, model.coordinates.size))
    shaped = functions.reshape(2, *model.coordinates.shape)
    assert_close(result.cofactor(shaped), functions @ wanted.q @ functions.T)
    assert_close(result.influence(shaped)[:, : len(model.bars)], functions @ influence)
    along = dense_rows(model.coordinates, np.array([[6, 8]]))[0]
    assert result.between(model.nodes[6], model.nodes[8]).cofactor == pytest.approx(along @ wanted.q @ along)
    scatter = result.scatter(0.1)
    assert_close(
        scatter.ellipsoids.roots() @ scatter.ellipsoids.roots(), blocks(0.01 * influence @ influence.T, model.dim)
    )
    stressed = model.weights[:, None] * (wanted.rows @ influence - np.eye(len(model.bars)))
    assert_close(scatter.forces**2, 0.01 * (stressed**2).sum(axis=1))
    assert len(result.conditions()) == wanted.dof


@DIMS
@pytest.mark.parametrize("seed", range(4))
def test_every_result_agrees_with_multipliers(seed, dim):
    result = truss.solve(tied(seed, dim, count=14 if seed else 150))
    assert_agrees(result)
    assert_agrees(result.reanalyse(area=np.random.default_rng(seed).uniform(0.1, 9, len(result.model.bars))))
    assert_agrees(result.without(result.model.bars[result.redundancy.argsort()[len(result.model.bars) // 2]]))


@DIMS
def test_a_free_truss_moves_least_over_all_its_nodes(dim):
    model = random_truss(3, 12, dim, fixed=False, loads=0.0)
    pairs = np.array([[0, 7], [7, 3], [2, 9]])
    sights = np.diff(model.coordinates[pairs], axis=1)
    sights[2] = np.eye(dim)[0]  # a tie that stops a turn as well
    ties = Constraints((), np.repeat([0, 1, 2], 2), pairs.ravel(), (sights * [[-1], [1]]).reshape(-1, dim))
    pull = (np.arange(2 * len(model.bars)).reshape(2, -1) % 5) @ dense_rows(model.coordinates, model.ends)
    result = truss.solve(replace(model, ties=ties, loads=pull.reshape(2, -1, dim)), free=True)
    assert result.defect == {2: 2, 3: 5}[dim]
    assert_agrees(result)


def test_repeated_ties_and_their_scale_change_nothing():
    model = tied(1, 2)
    ties = model.ties
    twice = Constraints(
        (),
        np.r_[ties.tie, ties.tie + 6],
        np.tile(ties.nodes, 2),
        np.r_[ties.coefficients * 1e-9, ties.coefficients / 3],
    )
    found = truss.solve(replace(model, ties=twice))
    wanted = truss.solve(model)
    assert found.dof == wanted.dof
    assert_close(found.forces, wanted.forces)


def portal(ties, **fields):
    nodes = {"A": (0, 0), "B": (4, 0), "C": (4, 3), "D": (0, 3), "R": (9, 9)}
    fields = {"fix": {"A": "xy", "B": "xy"}, "loads": {"D": (8, 0)}, "stiffness": 1e3} | fields
    return Truss.build(nodes, [("A", "D"), ("B", "C"), ("D", "C")], ties=ties, **fields)


def test_a_tie_can_stand_for_a_rigid_diagonal():
    result = truss.solve(portal(Constraints(["brace"], [0, 0], [0, 2], [(-4, -3), (4, 3)]), stiffness=np.nan))
    assert_allclose(result.forces[0], [0, -6, -8], atol=1e-12)
    assert_allclose(result.reactions[0, :2], [(-8, -6), (0, 6)], atol=1e-12)
    assert result.critical.all()


def test_a_mechanism_names_the_dependent_nodes_too():
    with pytest.raises(MechanismError) as caught:
        truss.solve(portal(Constraints((), [0, 0], [2, 3], [(1 / 3, 0), (-1 / 3, 0)])))
    assert (caught.value.points, caught.value.count) == (("C", "D"), 1)


def test_a_node_without_bars_passes_its_load_on():
    ties = Constraints((), [0, 0, 0], [4, 2, 3], [(0, 1), (0, -0.25), (0, -0.75)])
    result = truss.solve(portal(ties, fix={"A": "xy", "B": "xy", "D": "x"}, loads={"R": (0, -8)}))
    assert_allclose(result.forces[0], [-6, -2, 0], atol=1e-12)
    assert_allclose(result.displacements[0, 4], [0, -0.005])


def test_a_flat_truss_is_not_held_across_its_plane_where_a_tie_acts():
    flat = portal(Constraints(), fix={"A": "xy", "B": "xy", "D": "x"}, loads={"C": (0, -8)})
    lifted = {
        name: np.insert(getattr(flat, name), 2, 0, axis=-1) for name in ("coordinates", "fixed", "loads", "datum")
    }
    lever = Constraints((), [0, 0], [2, 3], [(0, 1, 0), (0, 0, 2)])
    result = truss.solve(replace(flat, **lifted, settlements=0.0, gravity=0.0, ties=lever))
    assert_allclose(result.displacements[0, 2:4], [(0, -0.008, 0), (0, 0, 0.004)], atol=1e-15)


def test_twenty_thousand_ties_in_a_chain_share_one_load():
    count = 20_001
    places = np.stack([np.tile(np.arange(count), 2), np.repeat([0, 1], count)], axis=1)
    tops = count + np.arange(count)
    pairs = np.stack([tops[:-1], tops[1:]], axis=1)[np.random.default_rng(0).permutation(count - 1)]
    ties = Constraints(
        (), np.repeat(np.arange(count - 1), 2), pairs.ravel(), np.tile([(0, 1), (0, -1)], (count - 1, 1))
    )
    loads = np.zeros((1, 2 * count, 2))
    loads[0, -1, 1] = count
    fixed = (places[:, 1:] == 0) | [True, False]
    ends = np.stack([tops - count, tops], axis=1)
    model = Truss(default_names(2 * count), places, ends, fixed, stiffness=1e3, cases=["1"], loads=loads, ties=ties)
    result = truss.solve(model)
    assert_allclose(result.forces, 1)
    assert_allclose(result.cofactors[tops, 1, 1], 1e-3 / count, rtol=1e-6)
    assert result.dof == count - 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Constraints(["a"], [1], [0], [(1, 0)]), "row of the ties' names"),
        (lambda: portal(Constraints((), [0], [9], [(1, 0)])), "rows of the nodes"),
        (lambda: portal(Constraints((), [0], [2], [(1, 0, 0)])), "2 components"),
        (lambda: portal(Constraints(["a"], [0], [2], [(0, 0)])), "tie 'a' has no coefficient"),
        (lambda: portal(Constraints(["a"], [0], [2], [(np.nan, 0)])), "finite"),
        (
            lambda: truss.solve(portal(Constraints((), [0, 0], [0, 1], [(1, 0), (1, 0)]), settlements=np.eye(5, 2))),
            "tie '1' forbids the settlements",
        ),
        (lambda: bridge.to_network(tied(0, 2)), "has ties"),
        (lambda: bridge.compare(tied(0, 2)), "has ties"),
        (lambda: bridge.equivalent(tied(0, 2), ["9"]), "has ties"),
        (lambda: bridge.check_equivalence(tied(0, 2), tied(0, 2)), "has ties"),
    ],
)
def test_what_cannot_be_done_with_ties_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
