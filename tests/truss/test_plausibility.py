"""A result approves only what was checked, and says when its forces hang on rounding."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import truss
import trussnet
from normal.common.names import default_names
from tests import corpus
from tests.support.diagnostics import codes
from truss import Supports, Truss

NEAR_MECHANISM = {"collinear-bars", "force-amplification"}

NAN = np.nan


def gable(load=-12000, **fields):
    """Both bars carry 10,000 for each 12,000 of load."""
    nodes = {"A": (0, 0), "B": (4, 0), "C": (2, 1.5)}
    fields = {"modulus": 2e11, "area": 1e-3} | fields
    return Truss.build(nodes, [("A", "C"), ("B", "C")], fix={"A": "xy", "B": "xy"}, loads={"C": (0, load)}, **fields)


@pytest.mark.parametrize(
    ("fields", "gaps"),
    [
        ({"strength": 2e8, "inertia": 1e-6}, []),
        ({"strength": 2e8, "load": 12000}, []),
        ({"compressive_strength": 2e8, "inertia": 1e-6}, []),
        ({"strength": [2e8, NAN], "inertia": [1e-6, NAN], "area": [1e-3, 1e-5]}, ["stress", "buckling"]),
        ({"strength": 2e8}, ["buckling"]),
        ({"inertia": 1e-6}, ["stress"]),
        ({"strength": 2e8, "inertia": 1e-6, "modulus": NAN}, ["buckling"]),
        ({"strength": 2e8, "inertia": 1e-6, "area": [1e-3, NAN]}, ["stress"]),
        ({"compressive_strength": 2e8, "inertia": 1e-6, "combinations": ["up"], "factors": -1}, ["stress"]),
        ({"strength": 2e8, "load": 12000, "combinations": ["down"], "factors": -1}, ["buckling"]),
    ],
)
def test_approval_needs_every_check_on_every_bar(fields, gaps):
    summary = trussnet.summary(truss.solve(gable(**fields)))
    assert ("No bar is above 1" in summary) == (not gaps)
    said = [line for line in summary.splitlines() if line.startswith("NOT CHECKED")]
    assert [line.split()[3].rstrip(",") for line in said] == gaps
    assert all("'2'" in line for line in said)


def test_compression_is_held_against_its_own_strength():
    model = gable(strength=2e8, compressive_strength=[5e6, NAN], combinations=["up"], factors=-1)
    assert_allclose(truss.solve(model).utilisation, [[2, 0.05], [0.05, 0.05]])
    assert "by stress in case '1'. OVERLOADED: 1 bar" in trussnet.summary(truss.solve(model))


def line(**fields):
    nodes = {"A": (0, 0), "B": (2, 0.667), "C": (3, 1)}
    fields = {"loads": {"B": (0, -1000)}} | fields
    return Truss.build(nodes, [("A", "B"), ("B", "C")], fix={"A": "xy", "C": "xy"}, **fields)


def hinged(rise):
    """Two rigid triangles, whose three hinges A, B and C are in line but for the rise."""
    nodes = {"A": (0, 0), "B": (4, rise), "C": (8, 0), "D": (2, 2), "E": (6, 2)}
    bars = ["AB", "AD", "DB", "BC", "BE", "EC"]
    return Truss.build(nodes, bars, fix={"A": "xy", "C": "xy"}, loads={"D": (0, -1)})


@pytest.mark.parametrize(
    "model",
    [
        line(),
        line(loads=None),
        line(modulus=2e11, area=100.0, strength=2e8, inertia=1.0),
        hinged(0.002),
        replace(hinged(0.002), stiffness=1e12, misfits=1e-9),
        Truss.build({"A": (0, 0), "B": (3, 1)}, ["AB"], fix={"A": "xy"}, supports=Supports([1], [(1, 0.333)])),
        Truss.build(
            {"A": (0, 0, 0), "C": (3, 0, 1), "D": (0, 3, 1), "B": (1, 1, 0.667)},
            ["AB", "CB", "DB"],
            fix=dict.fromkeys("ACD", "xyz"),
        ),
    ],
)
def test_a_node_that_only_rounding_holds_is_named(model):
    result = truss.solve(model)
    assert any(found.code in NEAR_MECHANISM and found.points[0] == "B" for found in result.diagnostics)
    summary = trussnet.summary(result)
    assert summary.startswith("DOUBTFUL: the truss is nearly a mechanism at node 'B'")
    assert "No bar is above" not in summary


def test_large_displacements_withhold_approval():
    summary = trussnet.summary(truss.solve(gable(12000, modulus=2e5, strength=2e8)))
    assert summary.startswith("DOUBTFUL") and "No bar is above" not in summary


def cantilever(bays):
    index = np.arange(2 * bays + 2).reshape(-1, 2)
    ends = np.r_[index[1:], np.c_[index[:-1].ravel(), index[1:].ravel()], np.c_[index[:-1, 0], index[1:, 1]]]
    loads = np.zeros((1, index.size, 2))
    loads[0, -1, 1] = -1
    places = np.stack(np.divmod(index.ravel(), 2), axis=1)
    return Truss(default_names(index.size), places, ends, (index.ravel() < 2)[:, None], cases=["1"], loads=loads)


@pytest.mark.parametrize(
    "model", [cantilever(40), cantilever(1000), hinged(0.2), gable(stiffness=[1e9, 1e18]), trussnet.example("tower")]
)
def test_sound_and_slender_frames_raise_no_doubt(model):
    assert "DOUBTFUL" not in trussnet.summary(truss.solve(model))


@pytest.mark.corpus
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("path", corpus.inputs("trusses", "decks"))
def test_no_reference_truss_is_nearly_a_mechanism(path):
    assert not NEAR_MECHANISM.intersection(codes(truss.solve(trussnet.load(path))))


def test_a_new_area_drops_the_old_inertia_unless_a_new_one_is_given():
    first = truss.solve(gable(strength=2e8, inertia=1e-6))
    thinner = first.reanalyse(area=[1e-3, 1e-4])
    assert_allclose(thinner.model.inertia, [1e-6, NAN])
    assert "NOT CHECKED for buckling" in trussnet.summary(thinner)
    assert_allclose(first.reanalyse(modulus=1e11).buckling_loads, first.buckling_loads / 2)
    assert_allclose(first.reanalyse(area=1e-4, inertia=1e-8).utilisation, 1e4 * 2.5**2 / (np.pi**2 * 2e3))
