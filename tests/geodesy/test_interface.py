"""The names of earlier releases, and what a Python caller is told."""

import numpy as np
import pytest

import geodesy
import trussnet
from geodesy import Kind
from normal import InputError
from tests.support.diagnostics import codes
from tests.support.simulated_networks import simulated, with_errors


def test_an_adjustment_keeps_its_earlier_names():
    result = geodesy.adjust(trussnet.example("trilateration"), variances=True)
    assert result.groups == result.variance_components != ()
    assert np.array_equal(result.reliability.effects, result.reliability.external_reliability)
    sigmas = np.linspace(0.001, 0.003, len(result.residuals))
    assert np.array_equal(result.again(sigma=sigmas).coordinates, result.readjust(sigma=sigmas).coordinates)
    assert geodesy.contrast is geodesy.compare_adjustments
    assert geodesy.Contrast is geodesy.AdjustmentComparison


def test_a_deformation_analysis_keeps_its_earlier_names():
    result = geodesy.monitor(*trussnet.example("dam").values())
    assert np.array_equal(result.course, result.displacement_history, equal_nan=True)
    assert np.array_equal(result.course_sigmas, result.displacement_history_sigmas, equal_nan=True)
    for old, new in (("precision", "variance_test"), ("lines", "line_strains"), ("cells", "cell_strains")):
        assert repr(getattr(result, old)) == repr(getattr(result, new))


def test_models_and_results_print_in_one_line():
    network = trussnet.example("trilateration")
    result = geodesy.adjust(network)
    monitoring = geodesy.monitor(*trussnet.example("dam").values())
    for thing in (network, network.observations, result, monitoring, geodesy.compare_adjustments(result, result)):
        assert repr(thing).startswith(("<", type(thing).__name__))
        assert "\n" not in repr(thing)
        assert len(repr(thing)) < 160


def test_a_python_caller_is_told_of_keywords_and_not_of_flags():
    with pytest.raises(InputError) as caught:
        geodesy.adjust(trussnet.example("plan"))
    assert "plan=True" in str(caught.value)
    assert "--" not in str(caught.value)


def test_after_snooping_the_rows_are_those_of_the_results_own_network():
    network, _ = simulated([Kind.DISTANCE, Kind.DIRECTION], noise=0.3)
    snooped = geodesy.adjust(with_errors(network, {0: 0.1}), snoop=True)
    assert len(snooped.residuals) == len(network.observations.value) - 1
    last = len(snooped.residuals) - 1
    plain = geodesy.adjust(snooped.network)
    np.testing.assert_allclose(snooped.effect(last), plain.effect(last), atol=1e-7)
    function = snooped.adjusted * 1.0
    np.testing.assert_allclose(snooped.influence(function), plain.influence(function), atol=1e-6)


def test_failed_tests_are_diagnostics_but_no_warnings():
    network = trussnet.example("survey")
    plain = geodesy.adjust(network)
    failures = {diagnostic.code: diagnostic for diagnostic in plain.diagnostics if diagnostic.severity == "failure"}
    assert set(failures) == {"global-test-failed", "suspects", "suspect-observation"}
    assert failures["suspects"].rows == tuple(plain.reliability.suspects)
    assert failures["global-test-failed"].values["ratio"] == plain.global_test.ratio
    assert plain.warnings == ()

    assert codes(geodesy.adjust(network, snoop=True)) == ["observations-dropped"]
    (rejected,) = geodesy.adjust(network, robust=True).diagnostics
    assert (rejected.code, rejected.rows) == ("observations-rejected", failures["suspects"].rows[:1])
