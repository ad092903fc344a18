"""Large displacements, and the limit of the load."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import truss
import trussnet
from benchmarks.workloads import lattice, links
from normal import MechanismError, OverloadError
from normal.kernel import layout
from tests.support.diagnostics import codes
from tests.support.models import assert_close, blocks, dense_rows
from tests.support.nonlinear import arch, braced, by_the_law, free_part, net, rodded, snap_load
from truss import Supports, Truss
from truss.model import with_bars


def prism(**fields):
    """Three struts and nine cables. With a twist of 150°, the force densities are 1, √3 and −√3."""
    turns = np.radians([0, 120, 240, 150, 270, 30])
    places = np.c_[np.cos(turns), np.sin(turns), np.repeat([0, 1.5], 3)]
    ends = np.array([(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (0, 5), (1, 3), (2, 4), (0, 3), (1, 4), (2, 5)])
    forces = 100 * np.repeat([1, 1, 3**0.5, -(3**0.5)], 3) * np.linalg.norm(np.diff(places[ends], axis=1)[:, 0], axis=1)
    fields = {"stiffness": 1e5, "prestress": forces, "takes": ["tension"] * 9 + ["compression"] * 3} | fields
    return Truss(range(6), places, ends, **fields)


@pytest.mark.parametrize("rise", [0.01, 0.2, 2.0, 5.0])
def test_two_bars_snap_at_the_load_of_the_closed_form(rise):
    result = truss.solve(arch(1000, rise), limit=True)
    assert_allclose(result.limit_factors, snap_load(rise) / 1000, 5e-5)
    assert_allclose(result.limit_shapes[0, 2], [0, -1], atol=1e-6)


@pytest.mark.parametrize("times", [1.001, 1.22, 2.0, 5.2, 15.59, 100.0, 1e6])
def test_a_load_beyond_the_limit_never_lands_on_the_other_branch(times):
    """At 15.59 times, the linear solution happens to be an exact and stable state of the inverted arch."""
    with pytest.raises(OverloadError, match=r"node 'C' gives way along \(0, -1\)") as caught:
        truss.solve(arch(times * snap_load(0.2)), large=True)
    assert_allclose(caught.value.factor, 1 / times, 5e-5)


def test_a_small_arch_that_snaps_is_seen_beside_a_net_that_sags_far_more():
    large, small = net(4, 5e3), arch(3 * snap_load(0.02), 0.02)
    count, ups = len(large.nodes), [[1, 0, 0], [0, 0, 1]]
    both = Truss(
        range(count + 3),
        np.r_[large.coordinates, small.coordinates @ ups - 20],
        np.r_[large.ends, count + small.ends],
        np.r_[large.fixed, [[1, 1, 1], [1, 1, 1], [0, 1, 0]]],
        stiffness=np.r_[large.weights, small.weights],
        cases=["1"],
        loads=np.c_["1", large.loads, small.loads @ ups],
    )
    with pytest.raises(OverloadError) as caught:
        truss.solve(both, large=True)
    assert caught.value.points == (str(count + 2),)
    assert_allclose(caught.value.factor, 1 / 3, 1e-4)


def test_just_below_the_limit_the_arch_stands_and_its_curve_is_the_closed_form():
    result = truss.solve(arch(0.999 * snap_load(0.2)), large=True)
    curve, drawn = result.equilibrium_path("1"), np.hypot(5, 0.2)
    rise = 0.2 - curve.displacements
    assert_allclose(curve.factors * 0.999 * snap_load(0.2), 4e8 * (1 / np.hypot(5, rise) - 1 / drawn) * rise, atol=1e-4)
    assert len(rise) > 12
    assert rise[-1] > 0.2 / 3**0.5


def test_a_straight_column_ends_where_it_would_branch_off():
    fields = {"stiffness": 1e9, "supports": Supports([1], [(1, 0)], [500.0])}
    model = Truss.build({"A": (0, 0), "B": (0, 2)}, ["AB"], fix={"A": "xy"}, loads={"B": (0, -100)}, **fields)
    result = truss.solve(model, limit=True, buckling=2)
    assert_allclose([result.limit_factors[0], *result.buckling_factors[0]], [10, 10, np.nan], 5e-5)
    assert_allclose(np.abs(result.limit_shapes[0, 1]), [1, 0], atol=1e-6)


def test_what_only_hangs_has_no_limit():
    assert np.isnan(truss.solve(arch(-1000), limit=True).limit_factors).all()
    assert np.isnan(truss.solve(net(3), limit=True).limit_factors).all()


@pytest.mark.parametrize(("prestress", "takes"), [(15e3, "tension"), (15e3, ""), (0, "tension"), (0, "")])
def test_a_flat_cross_of_cables_sags_as_the_closed_form_says(prestress, takes):
    def lift(sag):
        length = np.hypot(2, sag)
        return 4 * (prestress + 1e7 * (length - 2)) * sag / length - 900

    result = truss.solve(net(1, prestress=prestress, takes=takes), large=True)
    assert_allclose(result.displacements[0, 4, 2], -brentq(lift, 0, 1, xtol=1e-14), 1e-9)


def test_a_plain_solution_of_a_net_says_to_use_large():
    with pytest.raises(MechanismError, match="large=True"):
        truss.solve(net(3))


@pytest.mark.parametrize("takes", ["", "tension"])
def test_a_chain_that_is_drawn_roughly_swings_into_its_funicular(takes):
    along = np.linspace(0, 10, 11)
    fixed = np.isin(along, (0, 10))[:, None]
    loads = [np.where(along[:, None] == 3, [0, -3.0], [0, -1.0])]
    fields = {"stiffness": 1e6, "takes": takes, "cases": ["1"], "loads": loads}
    model = Truss(range(11), np.c_[along, -np.sin(np.pi * along / 10)], np.c_[0:10, 1:11], fixed, **fields)
    result = truss.solve(model, large=True)
    spans = np.diff(model.coordinates + result.displacements[0], axis=0)
    pulls = result.forces[0, :, None] * spans / np.linalg.norm(spans, axis=1)[:, None]
    assert_allclose(np.diff(pulls, axis=0), -model.loads[0, 1:-1], atol=1e-7)
    assert result.forces.min() > 0


@pytest.mark.parametrize("load", [(1e3, 0), (0, -1e3), (0, 0)])
def test_a_true_mechanism_does_not_fall_into_some_other_shape(load):
    nodes = {"A": (0, 0), "B": (4, 0), "C": (4, 3), "D": (0, 3)}
    portal = Truss.build(nodes, ["AD", "BC", "CD"], fix={"A": "xy", "B": "xy"}, loads={"D": load}, stiffness=1e7)
    with pytest.raises(MechanismError) as caught:
        truss.solve(portal, large=True)
    assert caught.value.count == 1


def test_a_rod_on_the_wrong_side_is_named_with_large_displacements_too():
    model = braced(1, 1, [(1e3, 0)])
    with pytest.raises(OverloadError, match="bar '5'"):
        truss.solve(model, large=True).without("4")


def test_a_frame_on_slack_rods_leans_until_they_catch_it():
    result = truss.solve(braced(2, 4, [(0, -5e4)]), large=True)
    assert np.linalg.eigvalsh(free_part(by_the_law(result, 0)[2], result.model))[0] > 0
    assert np.abs(result.displacements).max() < 0.01
    assert codes(result)[0] == "leaning"


def test_a_slender_cantilever_bends_as_the_elastica():
    """For PL²/EI = 2, the tip drops by 0.49346 L and draws in by 0.16064 L (Bisshopp and Drucker, 1945)."""
    index, places = lattice(201, 2)
    loads = np.zeros((1, 402, 2))
    loads[0, -2:, 1] = -0.5 * 1e6 / 200**2
    ends = links(index, (1, 0), (0, 1), (1, 1))
    model = Truss(range(402), places, ends, places[:, :1] == 0, modulus=1e6, area=1.0, cases=["1"], loads=loads)
    assert_allclose(truss.solve(model, large=True).displacements[0, -2:].mean(axis=0) / -200, [0.16064, 0.49346], 2e-3)


@pytest.mark.parametrize("model", [net(3), rodded(1), trussnet.example("mast")], ids=["net", "frame", "mast"])
def test_ellipsoids_and_redundancy_are_those_of_the_tangent(model):
    result = truss.solve(model, large=True)
    for case, name in enumerate(result.cases):
        free, q = np.flatnonzero(~model.fixed), np.zeros((model.fixed.size,) * 2)
        q[np.ix_(free, free)] = np.linalg.inv(free_part(by_the_law(result, case)[2], model))
        rows = dense_rows(model.coordinates + np.nan_to_num(result.displacements[case]), model.ends)
        redundancy = 1 - model.weights * ~result.slack[case] * np.einsum("ij,jk,ik->i", rows, q, rows)
        assert_close(result.tangent(name).cofactors[result.used], blocks(q, model.dim)[result.used], 1e-6)
        assert_close(result.tangent(name).redundancy, redundancy.clip(0, 1), 1e-6)


def test_a_free_tensegrity_keeps_its_prestress_and_is_stiffened_by_it():
    result = truss.solve(prism(), free=True, large=True)
    assert_allclose(result.forces[0], result.model.prestress, 1e-9)
    assert (result.defect, result.dof) == (6, 1)
    assert_close(result.cofactors, blocks(np.linalg.pinv(by_the_law(result, 0)[2], 1e-10, hermitian=True), 3), 1e-8)


def test_a_tensegrity_twists_alike_whether_free_or_held():
    loads, fixed = [np.repeat([[0, 0, 30.0], [0, 0, -30]], 3, axis=0)], np.zeros((6, 3), bool)
    fixed[0], fixed[1, ::2], fixed[2, 2] = True, True, True
    free = truss.solve(prism(cases=["1"], loads=loads), free=True, large=True)
    held = truss.solve(prism(cases=["1"], loads=loads, fixed=fixed), large=True)
    assert_close(free.forces, held.forces, 1e-8)
    assert_close(free.forces[0], by_the_law(free, 0)[0], 1e-8)
    assert np.abs(free.displacements).max() > 0.01
    assert not free.warnings


def test_misfits_can_be_the_prestress():
    model = net(3)
    shortened = replace(model, prestress=None, misfits=-model.prestress / model.weights)
    assert_close(*(truss.solve(one, large=True).forces for one in (shortened, model)), 1e-8)


def test_the_ordering_is_made_once(monkeypatch):
    calls, order_by_dissection = [], layout.order_by_dissection
    monkeypatch.setattr(layout, "order_by_dissection", lambda *given: calls.append(1) or order_by_dissection(*given))
    trussnet.to_json(truss.solve(trussnet.example("mast"), limit=True, buckling=1, modes=2))
    assert len(calls) == 1


@pytest.mark.parametrize("prestress", [0, 2e4])
def test_a_frame_that_one_idle_rod_holds_one_way_only_has_no_margin(prestress):
    whole = braced(1, 1, [(0, -1e5)])
    model = with_bars(replace(whole, prestress=prestress * np.array(whole.takes, bool)), np.arange(4))
    assert codes(truss.solve(model))[0] == "toppling"
    assert codes(truss.solve(replace(model, prestress=None), large=True))[0] == "toppling"
    assert not truss.solve(replace(model, loads=model.loads + np.array([3e3, 0]))).warnings
    assert "toppling" not in codes(truss.solve(whole, large=True))


def test_cables_that_lose_their_tension_do_not_buckle():
    flat = net(4, 300)
    x, y, _ = (flat.coordinates - 5).T
    saddle = replace(flat, coordinates=np.c_[x, y, 0.03 * (x**2 - y**2)])
    result = truss.solve(saddle, large=True, buckling=2)
    assert np.isnan(result.buckling_factors).all()
    assert "cables-slacken" in codes(result)


def test_a_finely_divided_cable_has_one_state_of_self_stress_if_straight_and_else_none():
    along = np.linspace(0, 1, 301)[:, None]
    for sag, states in ((0, 1), (1, 0)):
        places = along * [80, 30, 50] - sag * along * (1 - along) * [0, 0, 4]
        fields = {"stiffness": 1e7, "takes": "tension", "prestress": 1e4}
        assert (
            truss.solve(Truss(range(301), places, np.c_[:300, 1:301], along % 1 == 0, **fields), large=True).dof
            == states
        )
