"""Bars that take one sign, with small displacements."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import bridge
import truss
from normal import InputError, OverloadError
from tests.support.diagnostics import codes
from tests.support.models import assert_close, blocks, dense_inverse, dense_rows, random_truss
from tests.support.nonlinear import braced, by_the_law, rodded
from truss import Supports, Ties, Truss
from truss.model import with_bars


def one_sided(seed, count=12):
    random, model = np.random.default_rng(seed), random_truss(seed, count, 2 + seed % 2, misfits=None)
    return replace(model, takes=random.choice(["", "tension", "compression"], len(model.bars), p=[0.65, 0.25, 0.1]))


def test_the_pushed_rod_goes_slack_and_the_other_takes_all():
    result = truss.solve(braced(1, 1, [(12e3, 0)]))
    assert result.slack[0].tolist() == [False] * 4 + [True]
    assert_allclose(result.forces[0, 3:], [30e3, 0], atol=1e-6)
    assert_allclose(result.reactions[0].sum(axis=0), [-24e3, 0], atol=1e-6)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_every_case_and_combination_obeys_the_law(seed, large):
    result = truss.solve(rodded(seed), large=large)
    for case in range(3):
        forces, resultants, _ = by_the_law(result, case)
        assert_close(result.forces[case], forces, 1e-8)
        assert_close(resultants, result.loads[case] + result.reactions[case], 1e-8)
        assert not result.forces[case, result.slack[case]].any()


@pytest.mark.parametrize("seed", range(4))
def test_the_slack_bars_are_those_that_trying_every_set_finds(seed):
    model = braced(2, 2, np.random.default_rng(seed).normal([1e4, 0], 3e3, (1, 9, 2)))
    rods, rows = np.flatnonzero(model.takes), dense_rows(model.coordinates, model.ends)
    for taut in product((0, 1), repeat=len(rods)):
        weights = model.weights.copy()
        weights[rods] *= taut
        stretch = rows @ dense_inverse(rows, weights, model.fixed) @ model.loads.ravel()
        balanced = np.allclose((rows.T @ (weights * stretch) - model.loads.ravel())[~model.fixed.ravel()], 0, atol=1e-3)
        if balanced and ((stretch[rods] > 0) == taut).all():
            return assert_close(truss.solve(model).forces[0], weights * stretch)
    pytest.fail("no set obeys the law")


@pytest.mark.parametrize("seed", range(40))
def test_a_load_is_refused_just_if_no_forces_of_the_right_signs_balance_it(seed):
    model = one_sided(seed)
    free, rows = ~model.fixed.ravel(), dense_rows(model.coordinates, model.ends)
    bounds = [{"": (None, None), "tension": (0, None), "compression": (None, 0)}[one] for one in model.takes]
    carried = [linprog(0 * model.area, None, None, rows.T[free], f.ravel()[free], bounds).success for f in model.loads]
    if all(carried):
        assert truss.solve(model).equilibrium_residual.max() < 1e-7
    else:
        with pytest.raises(OverloadError) as caught:
            truss.solve(model)
        assert caught.value.case == model.cases[carried.index(False)]


def test_a_combination_is_solved_as_a_load_and_not_added_up():
    model = braced(1, 1, [(5e3, 0), (-2e3, 0)], combinations=["both"], factors=[[1, 1]])
    assert_allclose(truss.solve(model).forces[:, 3:], [[12.5e3, 0], [0, 5e3], [7.5e3, 0]], atol=1e-6)


@pytest.mark.parametrize("takes", ["", "tension"])
def test_prestress_acts_once_in_a_combination(takes):
    nodes, fix = {"A": (0, 0), "P": (1, 0), "B": (2, 0)}, {"A": "xy", "B": "xy", "P": "y"}
    fields = {"stiffness": 1e3, "prestress": 10, "takes": takes, "combinations": ["thrice"], "factors": [[3]]}
    result = truss.solve(Truss.build(nodes, ["AP", "PB"], fix=fix, loads={"P": (2, 0)}, **fields))
    assert_allclose(result.forces, [[11, 9], [13, 7]])
    alone = truss.solve(Truss.build(nodes, ["AP", "PB"], fix=fix, stiffness=1e3, prestress=[10, 0], takes=takes))
    assert alone.cases == ("prestress",)
    assert_allclose(alone.forces, [[5, 5]])


def test_a_frame_whose_rods_all_go_slack_under_its_weight_is_solved_and_its_play_is_told():
    result = truss.solve(braced(2, 3, [(0, -1e4), (3e3, -1e4)]))
    assert result.slack[0, np.flatnonzero(result.model.takes)].all()
    assert_allclose(result.forces[0, :3], [-3e4, -2e4, -1e4])
    assert codes(result) == ["free-play"]
    assert result.diagnostics[0].values["cases"] == "'0'"
    assert (np.isnan(result.ellipsoids.semi_axes[:, 0]) == ~result.model.fixed[:, 0]).all()
    assert np.isfinite(result.tangent("1").ellipsoids.semi_axes).all()


@pytest.mark.parametrize("large", [False, True])
def test_a_node_whose_bars_all_go_slack_without_load_is_no_failure(large):
    nodes = {"A": (0, 0), "B": (4, 0), "C": (2, 3), "P": (2, 1), "Q": (6, 3)}
    fields = {"stiffness": 1e6, "takes": ["tension"] * 3 + [""] * 2, "misfits": [[0.01] * 3 + [0] * 2]}
    bars, fix = ["AP", "BP", "CP", "BQ", "CQ"], dict.fromkeys("ABC", "xy")
    result = truss.solve(Truss.build(nodes, bars, fix=fix, loads={"Q": (0, 3)}, **fields), large=large)
    assert_allclose(result.forces[0], [0, 0, 0, 13**0.5, -2], atol=1e-4)
    assert np.isnan(result.ellipsoids.semi_axes[:, 0]).tolist() == [False, False, False, True, False]


def test_each_case_has_the_ellipsoids_and_redundancy_of_its_taut_bars():
    result = truss.solve(model := braced(3, 2, [(1e4, 0), (-1e4, 2e3)]))
    rows = dense_rows(model.coordinates, model.ends)
    for case, name in enumerate(result.cases):
        weights = model.weights * ~result.slack[case]
        q, state = dense_inverse(rows, weights, model.fixed), result.tangent(name)
        assert_close(state.cofactors, blocks(q, 2), 1e-7)
        assert_close(state.redundancy, 1 - weights * np.einsum("ij,jk,ik->i", rows, q, rows), 1e-7)
        assert_allclose(state.redundancy.sum(), result.dof, atol=1e-6)
        taut = truss.solve(with_bars(replace(model, takes=()), np.flatnonzero(weights)))
        assert (state.critical[weights > 0] == taut.critical).all()
        assert_close(state.scatter(1e-3).forces[weights > 0], taut.scatter(1e-3).forces, 1e-3)
        assert_allclose(state.between("2", "9").cofactor, taut.between("2", "9").cofactor, 1e-7)
        assert bridge.compare(model, name).max_relative_difference < 1e-8


def test_a_lost_bar_and_new_areas_are_solved_afresh():
    result = truss.solve(model := braced(2, 1, [(1e4, 0)]))
    taut = np.flatnonzero(np.array(model.takes, bool) & ~result.slack[0])
    lighter = result.without(model.bars[taut[0]])
    assert_allclose(lighter.forces[0, taut[1] - 1], 3e4 * 5 / 4)
    with pytest.raises(OverloadError, match="without bar"):
        lighter.without(model.bars[taut[1]])
    assert_close(result.reanalyse(area=2 * model.area).displacements, result.displacements / 2)


@pytest.mark.parametrize("large", [False, True])
def test_rollers_springs_and_ties_act_as_their_stiff_likenesses(large):
    model = braced(2, 2, [(2e4, -1e4)])
    fixed = model.fixed.copy()
    fixed[6] = False
    model = replace(model, fixed=fixed, supports=Supports([6, 8], [(0.2, 1), (1, 0)], [np.nan, 3e5]))
    ties = Ties(tie=[0, 0], nodes=[2, 7], coefficients=[(1, 0), (-1, 0.5)])
    result = truss.solve(replace(model, ties=ties), large=large)
    moved, (_, resultants, _) = result.displacements[0], by_the_law(result, 0)
    assert_allclose([moved[6] @ [0.2, 1], moved[2, 0] - moved[7, 0] + moved[7, 1] / 2], 0, atol=1e-14)
    assert_close(resultants, result.loads[0] + result.reactions[0] + result.constraint_forces[0], 1e-8)
    assert_allclose(result.reactions[0, 8], [-3e5 * moved[8, 0], 0], atol=1e-6)
    assert_allclose(result.reactions[0, 6] @ [1, -0.2], 0, atol=1e-5)
    assert_allclose(result.constraint_forces[0, 7], result.constraint_forces[0, 2, 0] * np.array([-1, 0.5]), atol=1e-5)


def test_what_rests_on_superposition_refuses():
    with pytest.raises(InputError, match="prestress"):
        bridge.equivalent(braced(1, 1, [(1, 0)]), "1")
    with pytest.raises(InputError, match="large"):
        bridge.to_network(braced(1, 1, [(1, 0)], large=True))
