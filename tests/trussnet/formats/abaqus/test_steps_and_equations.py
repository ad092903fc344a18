"""Steps, transforms and equations of Abaqus and CalculiX decks, against the statics of a wall bracket.

Bar 1 runs 4 along x to the tip, and bar 2 runs 5 down to it from 3 higher. EA is 1000, and a unit of length weighs 2.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import truss
from tests.support.sample_files import codes, edited, file, note_codes, warning_codes
from trussnet.formats import load

BRACKET = """*NODE, NSET=ALL
1, 0., 0., 0.
2, 0., 3., 0.
3, 4., 0., 0.
*ELEMENT, TYPE=T3D2, ELSET=STRUT
1, 1, 3
*ELEMENT, TYPE=T3D2, ELSET=STAY
2, 2, 3
*ELSET, ELSET=BOTH
STRUT, STAY
*NSET, NSET=TIP
3
*MATERIAL, NAME=M
*ELASTIC
2000., 0.
*DENSITY
4.
*SOLID SECTION, ELSET=BOTH, MATERIAL=M
.5
*BOUNDARY
1, 1, 3
2, 1, 3
3, 3
"""
STIFFNESS = 250 * np.outer([1, 0], [1, 0]) + 200 * np.outer([0.8, -0.6], [0.8, -0.6])  # at the tip
DOWN = "*CLOAD\n3, 2, -6."
MODES = "*STEP\n*FREQUENCY\n2\n*END STEP\n"


def step(body, options=""):
    return f"*STEP{options}\n*STATIC\n{body}\n*END STEP\n"


def solved(tmp_path, text):
    source = load(file(tmp_path / "deck.inp", text))
    return source, truss.solve(source.model)


def assert_tip_bears(result, *loads):
    assert_allclose(result.displacements[:, 2, :2] @ STIFFNESS, loads, atol=1e-12)


@pytest.mark.parametrize(
    ("first", "second", "by_calculix", "by_abaqus"),
    [
        ("*DLOAD\nBOTH, GRAV, 1., 0., -1., 0.", "*DLOAD\nBOTH, GRAV, 2., 1., 0., 0.", (18, -9), (18, 0)),
        ("*DLOAD\nBOTH, GRAV, 1., 0., -1., 0.", "*DLOAD\nSTRUT, GRAV, 3., 0., -1., 0.", (0, -21), (0, -17)),
        (DOWN, "*CLOAD\n3, 1, 1.\n*CLOAD, OP=NEW\n3, 1, 2.", (3, -6), (3, 0)),
        (DOWN, "*CLOAD\n3, 1, 1.\n*CLOAD,\nOP=NEW\n3, 1, 2.", (3, -6), (3, 0)),
    ],
)
def test_where_the_programs_differ_the_reading_is_named(tmp_path, first, second, by_calculix, by_abaqus):
    mesh, _, rest = BRACKET.partition("*MATERIAL")
    material, _, rest = rest.partition("*SOLID")
    section, _, held = rest.partition("*BOUNDARY")
    assembly = f"*PART, NAME=P\n{mesh}*SOLID{section}*END PART\n*INSTANCE, NAME=I, PART=P\n*END INSTANCE\n"
    for model, program, wanted in (
        (BRACKET, "CalculiX", by_calculix),
        (f"{assembly}*MATERIAL{material}*BOUNDARY{held}", "Abaqus", by_abaqus),
    ):
        source, result = solved(tmp_path, model + step(first) + step(second))
        assert_allclose(result.displacements[1, 2, :2] @ STIFFNESS, wanted, atol=1e-12)
        assert codes(source.diagnostics) == ["dialects-differ"] * 2
        assert source.notes[0].index(program) < source.notes[0].index({"Abaqus": "CalculiX"}.get(program, "Abaqus"))


def test_gravity_on_the_same_set_and_along_the_same_direction_replaces_in_silence(tmp_path):
    weights = [step(f"*DLOAD\nBOTH, GRAV, {size}., 0., -1., 0.") for size in (1, 2)]
    source, result = solved(tmp_path, BRACKET + "".join(weights))
    assert_tip_bears(result, (0, -9), (0, -18))
    assert source.warnings == source.notes == ()


def test_hybrid_bars_in_a_perturbation_without_preload(tmp_path):
    source, result = solved(tmp_path, BRACKET.replace("T3D2", "T3D2H") + step(DOWN, ", PERTURBATION\nIts title"))
    assert_allclose(result.forces, [[-8, 10]])
    assert source.warnings == ()


def test_output_requests_and_inert_properties_are_skipped(tmp_path):
    text = edited(BRACKET, "*DENSITY", "*DAMPING, ALPHA=.1\n*CONDUCTIVITY\n50.\n*DENSITY")
    body = f"1., 1.\n*CONTROLS, RESET\n{DOWN}\n*RESTART, WRITE\n*OUTPUT, FIELD\n*EL PRINT,\nELSET=BOTH\nS"
    source, result = solved(tmp_path, text + step(body, ", NLGEOM=NO, INC=10,"))
    assert_tip_bears(result, (0, -6))
    assert source.warnings == ()


@pytest.mark.parametrize(
    ("before", "after", "case"),
    [
        ("", "*STEP\n*MODAL DYNAMIC\n.1, 1.\n*CLOAD\n3, 1, 9.\n*END STEP\n", "1"),
        ("", "*STEP\n*BUCKLE\n1\n*CLOAD\n3, 5, 9.\n*END STEP\n", "1"),
        ("", edited(MODES, "*END", "*BOUNDARY\n3, 1\n*END"), "1"),
        (edited(MODES, "CY", "CY, RESIDUAL MODES"), "", "2"),
        ("*STEP\n*MATRIX GENERATE, STIFFNESS\n*MATRIX OUTPUT\n*CLOAD\n3, 1, 9.\n*END STEP\n", "", "2"),
    ],
)
def test_steps_that_cannot_be_solved_and_change_no_other_are_left_out(tmp_path, before, after, case):
    source, result = solved(tmp_path, BRACKET + before + step(DOWN) + after)
    assert_tip_bears(result, (0, -6))
    assert (result.cases, source.model.modes, source.model.buckling) == ((case,), 0, 0)
    assert codes(source.diagnostics) == ["step-left-out"] * 2


def test_loads_carry_across_a_step_of_modes(tmp_path):
    result = solved(tmp_path, BRACKET + step(DOWN) + MODES + step("*CLOAD\n3, 1, 2."))[1]
    assert_tip_bears(result, (0, -6), (2, -6))
    assert result.cases == ("1", "3")


def test_supports_carry_out_of_a_step_of_modes_as_in_calculix(tmp_path):
    source, result = solved(tmp_path, BRACKET + edited(MODES, "*END", "*BOUNDARY\n3, 1\n*END") + step(DOWN))
    assert_allclose(result.displacements[0, 2], [0, -6 / STIFFNESS[1, 1], 0])
    assert warning_codes(source)[0] == "dialects-differ"


@pytest.mark.parametrize(
    ("transform", "loads"),
    [
        ("\n0., 1., 0., -1., 0., 0.", "3, 1, -6.\n3, 2, -2."),
        ("\n3., 4., 0., -1., 0., 0.", "3, 1, -3.6\n3, 2, -5.2"),
        (", TYPE=C\n4., -1., 0., 4., -1., 1.", "3, 1, -6.\n3, 2, -2."),
        (", TYPE=S\n4., -1., 0., 4., -1., 1.", "3, 1, -6.\n3, 2, -2."),
    ],
)
def test_loads_follow_a_transform_and_results_do_not(tmp_path, transform, loads):
    source, result = solved(tmp_path, f"{BRACKET}*TRANSFORM, NSET=TIP{transform}\n" + step(f"*CLOAD\n{loads}"))
    assert_tip_bears(result, (2, -6))
    assert note_codes(source) == ["results-in-basic-axes"]


@pytest.mark.parametrize("settlement", [0.0, 0.01])
def test_a_transform_inclines_a_support(tmp_path, settlement):
    body = f"*BOUNDARY\n3, 1, 1, {settlement}\n*CLOAD\n3, 2, 5."
    result = solved(tmp_path, f"{BRACKET}*TRANSFORM, NSET=TIP\n3., 4., 0., -4., 3., 0.\n" + step(body))[1]
    held, free = np.array([[0.6, 0.8], [-0.8, 0.6]])
    slide = (5 - settlement * free @ STIFFNESS @ held) / (free @ STIFFNESS @ free)
    assert_allclose(result.displacements[0, 2, :2], settlement * held + slide * free)


@pytest.mark.parametrize(
    ("tie", "way"),
    [
        ("*EQUATION\n2\n3, 1, 1., 1, 1, -1.", (0, 1)),
        ("*EQUATION\n3\nTIP, 1, 2., TIP, 2, -1.,\n2, 1, 7.", (1, 2)),
        ("*MPC\nLINK, 3, 2", (3, 4)),
    ],
)
def test_a_tie_leaves_the_tip_one_way_to_move(tmp_path, tie, way):
    result, way = solved(tmp_path, f"{BRACKET}{tie}\n{step(DOWN)}")[1], np.array(way)
    assert_allclose(result.displacements[0, 2, :2], -6 * way[1] / (way @ STIFFNESS @ way) * way, atol=1e-15)


def test_a_pin_joins_two_nodes(tmp_path):
    text = edited(edited(BRACKET, "2, 2, 3", "2, 2, 4"), "3, 4., 0., 0.", "3, 4., 0., 0.\n4, 4., 0., 0.")
    result = solved(tmp_path, f"{text}*MPC\nPIN, 4, 3\n{step(DOWN)}")[1]
    assert_allclose(result.forces, [[-8, 10]])
    assert_allclose(result.constraint_forces[0, 2:, :2], [(-8, 6), (8, -6)])
