"""The options of `solve`, what a result holds, and the names that stand for each other."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import truss
import trussnet
from normal import InputError, UnsolvableError
from normal.common.options import command_line
from truss import Constraints, Truss, messages
from truss.results import stability


def two_bars(**fields):
    nodes = {"A": (0, 0), "B": (8, 0), "C": (4, 3)}
    fields = {"loads": {"C": (0, -12)}, "modulus": 1e6, "area": 1.0} | fields
    return Truss.build(nodes, [("A", "C"), ("B", "C")], fix={"A": "xy", "B": "xy"}, **fields)


def test_keywords_override_the_defaults_of_the_model_and_are_recorded_in_it():
    model = two_bars(buckling=2, limit=True)
    result = truss.solve(model, large=True, limit=False)
    for record in (result.options, result.model):
        assert (record.large, record.limit, record.buckling, record.modes) == (True, False, 2, 0)
    assert not model.large
    assert (result.buckling_factors.shape, result.limit_factors.shape) == ((1, 2), (0,))


def test_a_requested_analysis_fails_in_solve_and_not_later():
    nodes = {"A": (0, 0), "B": (2, 0), "C": (1, 0), "D": (1, 1)}
    bars = [("A", "C"), ("B", "C"), ("D", "C")]
    fix = dict.fromkeys("ABD", "xy")
    strut = Truss.build(nodes, bars, fix=fix, stiffness=[1e6, 1e6, 1], prestress=[-10, -10, 0], nodal_mass=1.0)
    truss.solve(strut)
    with pytest.raises(UnsolvableError):
        truss.solve(strut, modes=1)


def test_reading_a_result_runs_no_analysis(monkeypatch):
    result = truss.solve(two_bars(density=1.0), limit=True, buckling=1, modes=1)
    for name in ("find_limit_load", "find_buckling_modes", "find_vibration_modes"):
        monkeypatch.delattr(stability, name)
    assert np.isfinite([result.limit_factors[0], result.buckling_factors[0, 0], result.frequencies[0]]).all()
    assert not result.warnings


def test_a_changed_truss_keeps_its_analyses():
    result = truss.solve(trussnet.example("tower"), buckling=1)
    stiffer = result.reanalyse(modulus=2 * result.model.modulus)
    assert stiffer.buckling_factors == pytest.approx(2 * result.buckling_factors)
    assert result.without(result.model.bars[-1]).buckling_factors.shape == (2, 1)


def test_both_names_of_a_field_build_the_same_truss():
    constraints = Constraints(tie=[0], nodes=[2], coefficients=[(1, 0)])
    model = two_bars(behaviour="compression", nodal_mass={"C": 2}, effective_length_factor=0.5, constraints=constraints)
    assert model.behaviour == model.takes == ("compression", "compression")
    assert model.nodal_mass.tolist() == model.mass.tolist() == [0, 0, 2]
    assert model.effective_length_factor.tolist() == model.buckling_factor.tolist() == [0.5, 0.5]
    assert model.constraints is model.ties is constraints
    assert truss.Ties is Constraints
    with pytest.raises(InputError, match="nodal_mass"):
        two_bars(mass=1.0, nodal_mass=1.0)


@pytest.mark.parametrize("large", [False, True])
def test_both_names_of_a_result_give_the_same(large):
    result = truss.solve(trussnet.example("tower"), large=large)
    assert result.dof == result.indeterminacy == 20
    assert_array_equal(result.tie_forces, result.constraint_forces)
    assert_array_equal(result.equilibrium, result.equilibrium_residual)
    assert_array_equal(result.without_force, result.zero_force)
    assert_array_equal(result.curve("ice").factors, result.equilibrium_path("ice").factors)
    assert_array_equal(result.again(area=1e-3).forces, result.reanalyse(area=1e-3).forces)


def test_a_remedy_is_spelt_for_the_caller():
    soft = two_bars(modulus=100.0)
    assert "large=True" in truss.solve(soft).warnings[0]
    with command_line():
        assert "--large" in truss.solve(soft).warnings[0]


def test_caveats_on_the_input_are_told_from_those_on_the_solution():
    model = two_bars(loads={"dead": {"C": (0, -1)}, "live": {"C": (0, -12)}}, combinations={"all": {"dead": 1}})
    diagnostics = truss.solve(model).diagnostics
    assert [(found.code, found.severity) for found in diagnostics] == [("uncombined-cases", "caveat")]
    assert messages.input_caveats(diagnostics) and not messages.solution_caveats(diagnostics)
    assert messages.solution_caveats(truss.solve(replace(model, modulus=100.0)).diagnostics)


def test_overloaded_bars_are_a_failure_but_no_warning():
    """Each rafter carries 5/6 of the load, on an area of one."""
    nodes = {"A": (0, 0), "B": (8, 0), "C": (4, 3)}
    bars = {"left": ("A", "C"), "right": ("B", "C")}
    model = truss.Truss.build(
        nodes, bars, fix={"A": "xy", "B": "xy"}, loads={"C": (0, -6)}, modulus=1e9, area=1.0, strength=[10.0, 4.0]
    )
    result = truss.solve(model)
    (failure,) = result.diagnostics
    assert (failure.code, failure.severity, failure.rows) == ("bars-overloaded", "failure", (1,))
    assert failure.values["worst"] == pytest.approx(5 / 4)
    assert result.warnings == ()
