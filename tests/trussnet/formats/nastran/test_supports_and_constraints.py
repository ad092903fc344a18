"""Supports, coordinate systems and constraints of Nastran decks, against the statics of a wall bracket.

Rod 1 runs 4 along x to the tip, and rod 2 runs 5 down to it from 3 higher. EA is 1000.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import truss
from normal.common.errors import MechanismError
from tests.support.sample_files import edited, file, note_codes, refusal, warning_codes
from trussnet.formats import load

TIP = "GRID,3,,4.,0.,0."
FORCE = "FORCE,2,3,,6.,0.,-1.,0."
BRACKET = f"""SOL 101
CEND
SPC = 1
LOAD = 2
BEGIN BULK
GRID,1,,0.,0.,0.
GRID,2,,0.,3.,0.
{TIP}
CROD,1,1,1,3
CROD,2,1,2,3
PROD,1,1,.5
MAT1,1,2000.,,.3
SPC1,1,123456,1,2
{FORCE}
ENDDATA
"""
STIFFNESS = 250 * np.outer([1, 0], [1, 0]) + 200 * np.outer([0.8, -0.6], [0.8, -0.6])  # at the tip
MOVED = [*np.linalg.solve(STIFFNESS, [0, -6]), 0]
TURNED = "CORD2R,7,,1.,1.,1.,1.,1.,2.\n,4.,5.,1."  # x along (3, 4, 0)


def deck(tmp_path, cards="", control="", executive="", text=BRACKET):
    text = edited(edited(text, "ENDDATA", f"{cards}\nENDDATA"), "BEGIN BULK", f"{control}\nBEGIN BULK")
    return file(tmp_path / "deck.bdf", f"{executive}\n{text}")


def solved(path):
    return truss.solve(load(path).model)


@pytest.mark.parametrize(
    ("executive", "control", "cards"),
    [
        ("NASTRAN SYSTEM(316)=19", "METHOD = 5\nGROUNDCHECK = YES", "EIGRL,5,,,4\nMDLPRM,HDF5,0\nPARAM,PRTMAXIM,YES"),
        ("INIT MASTER(S)\nGEOMCHECK NONE", "AUTOSPC(NOPRINT) = YES", "PARAM,OIBULK,YES\nPARAM,UNITSYS,MN-MM"),
        ("ID ROD, TEST", "ELDATA(0,PRINT) = ALL", "PARAM,SOLLIB,BANDED\nPARAM,EQCHECK,0,3\nDEBUG,200,1"),
        ("", "", "PARAM,INREL,0\nPARAM,LGDISP,-1\nCONM2,9,3,,5.\nPSHELL,4,1,.1\nPLOTEL,8,1,2\nDAREA,6,3,1,1."),
    ],
)
def test_what_cannot_change_the_answer_is_skipped(tmp_path, executive, control, cards):
    assert_allclose(solved(deck(tmp_path, cards, control, executive)).displacements[0, 2], MOVED)


@pytest.mark.parametrize(
    ("system", "component"),
    [(TURNED, "z (T3)"), ("CORD2R,7,,0.,0.,0.,1.,0.,0.\n,0.,0.,1.", "x (T1)")],
)
def test_autospc_names_its_axis_and_results_stay_in_the_basic_axes(tmp_path, system, component):
    source = load(deck(tmp_path, system, text=edited(BRACKET, TIP, f"{TIP},7")))
    assert_allclose(truss.solve(source.model).displacements[0, 2], MOVED)
    assert f"{component} of GRID '3'" in source.warnings[0]
    assert note_codes(source)[:2] == ["autospc-holds", "results-in-basic-axes"]


def test_autospc_swallows_no_load(tmp_path):
    source = load(deck(tmp_path, "FORCE,2,3,,.01,0.,0.,1."))
    assert warning_codes(source)[0] == "autospc-loaded"
    assert "GRID '3'" in source.warnings[0]
    with pytest.raises(MechanismError):
        truss.solve(source.model)


@pytest.mark.parametrize("switch", [{"cards": "PARAM,AUTOSPC,NO"}, {"control": "AUTOSPC = NO"}])
def test_autospc_can_be_switched_off(tmp_path, switch):
    assert not load(deck(tmp_path, **switch)).model.fixed[2].any()


@pytest.mark.parametrize("settlement", [0.0, 0.01])
def test_a_displacement_system_inclines_a_support(tmp_path, settlement):
    result = solved(deck(tmp_path, f"{TURNED}\nSPC,1,3,1,{settlement}", text=edited(BRACKET, TIP, f"{TIP},7")))
    held, free = np.array([[0.6, 0.8], [-0.8, 0.6]])
    slide = (-3.6 - settlement * free @ STIFFNESS @ held) / (free @ STIFFNESS @ free)
    assert_allclose(result.displacements[0, 2, :2], settlement * held + slide * free)


@pytest.mark.parametrize(
    ("kind", "directions"),
    [("C", [(1, 0, 0), (0, 1, 0), (0, 0, 1)]), ("S", [(0.8, 0, -0.6), (-0.6, 0, -0.8), (0, 1, 0)])],
)
def test_a_force_in_a_curved_system_turns_with_its_point(tmp_path, kind, directions):
    text = edited(BRACKET, FORCE, f"FORCE,2,3,7,1.,2.,3.,5.\nCORD2{kind},7,,0.,0.,3.,0.,0.,4.\n,0.,1.,3.")
    assert_allclose(load(deck(tmp_path, text=text)).model.loads[0, 2], np.dot([2, 3, 5], directions))


@pytest.mark.parametrize(
    ("limits", "wanted"), [("100.,40.", [0.4, 0.2]), ("100.", [0.16, 0.2]), (",40.", [0.4, np.nan])]
)
def test_the_limits_of_mat1_give_the_utilisation(tmp_path, limits, wanted):
    result = solved(deck(tmp_path, text=edited(BRACKET, ",,.3", f",,.3\n,{limits}")))
    assert_allclose(result.utilisation[0], wanted)


@pytest.mark.parametrize(
    ("control", "cards", "way"),
    [
        ("MPC = 4", "MPC,4,3,1,2.,3,2,-1.\n,,2,1,7.", (1, 2)),
        ("MPC = 4", "MPCADD,4,5\nMPC,5,3,1,1.,1,1,-1.\nMPC,6,3,2,1.,1,1,-1.", (0, 1)),
        ("", "RBE2,9,2,1,3", (0, 1)),
        ("", "RROD,9,2,3,,1", (3, 4)),
    ],
)
def test_a_tie_leaves_the_tip_one_way_to_move(tmp_path, control, cards, way):
    result, way = solved(deck(tmp_path, cards, control)), np.array(way)
    assert_allclose(result.displacements[0, 2, :2], -6 * way[1] / (way @ STIFFNESS @ way) * way, atol=1e-15)


def test_an_rbe2_joins_two_points_in_one_place(tmp_path):
    text = edited(BRACKET, "CROD,2,1,2,3", "CROD,2,1,2,4\nGRID,4,,4.,0.,0.\nRBE2,9,3,123456,4")
    assert_allclose(solved(deck(tmp_path, text=text)).forces, [[-8, 10]])


@pytest.mark.parametrize(
    ("control", "cards", "words"),
    [
        ("", "GRID,4,,5.,0.,0.\nRBE2,9,3,123,4", "component 2 of GRID 4 follows the rotation of GRID 3"),
        ("MPC = 4", "MPC,4,3,1,1.,3,6,2.", "it ties translations to a rotation"),
        ("SUBCASE 1\nSUBCASE 2\nMPC = 4", "MPC,4,3,1,1.,1,1,-1.", "all cases share their supports"),
        ("", "DAREA,2,3,1,1.", "DAREA: a truss cannot take this load"),
        ("ENFORCED = ALL.TXT", "", "the command 'ENFORCED' is not supported"),
        ("", "PARAM,LGDISP,1", "the parameter 'LGDISP'"),
    ],
)
def test_what_a_truss_cannot_follow_is_refused(tmp_path, control, cards, words):
    assert words in refusal(deck(tmp_path, cards, control))
