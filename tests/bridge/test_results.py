"""What all results of the bridge have in common."""

import pytest

import bridge
import trussnet
from normal.common.diagnostics import warnings_of

RESULTS = {
    "Allocation": lambda: bridge.optimise(trussnet.example("plan"), budget=400),
    "PointDesign": lambda: bridge.design_point(trussnet.example("pyramid"), "P", shape=(1, 50, 1)),
    "Selection": lambda: bridge.optimise(trussnet.example("plan"), max_semi_axis=0.02),
    "Sizing": lambda: bridge.optimise(trussnet.example("bridge")),
    "Substitution": lambda: bridge.equivalent(trussnet.example("tower"), ["a1", "b1"], condense=True),
}


@pytest.mark.parametrize("name", RESULTS)
@pytest.mark.slow
def test_a_result_has_a_one_line_repr_and_the_warnings_of_its_diagnostics(name):
    result = RESULTS[name]()
    assert repr(result).startswith(f"{name}(") and len(repr(result)) < 100
    assert result.warnings == warnings_of(result.diagnostics)


def test_point_design_has_two_names():
    assert (bridge.design, bridge.Shaping) == (bridge.design_point, bridge.PointDesign)
