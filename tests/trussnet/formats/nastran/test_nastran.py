"""The meaning of a Nastran deck, and its faults."""

import numpy as np
import pytest

from tests.support.sample_files import (
    NASTRAN,
    assert_same,
    edited,
    file,
    refusal,
    warning_codes,
)
from trussnet.formats import load

GRID = "GRID    2               4.      0.      0."
SPC = "SPC1    1       123     1       THRU    3"
FORCE = "FORCE   2       4               10.     .1      0.      -1."


def read(tmp_path, text, cards="", control=""):
    text = edited(edited(text, "ENDDATA", f"{cards}\nENDDATA"), "BEGIN BULK", f"{control}\nBEGIN BULK")
    return load(file(tmp_path / "deck.bdf", text)).model


def test_a_force_is_its_magnitude_times_a_vector_as_given(tmp_path):
    truss = read(tmp_path, NASTRAN)
    assert (truss.cases, truss.loads[0, 3].tolist()) == (("1",), [1, 0, -10])
    assert [truss.modulus[0], truss.area[0], truss.density[0], truss.alpha[0]] == [2.1e5, 0.5, 2, 1e-5]
    assert truss.fixed.sum(axis=1).tolist() == [3, 3, 3, 0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (GRID, "grid, 2,, 4., 0., 0. $ free fields"),
        (GRID, "GRID\t2\t\t4."),
        (GRID, "GRID           2        4.0000000.0000000.000000"),
        (GRID, f"{'GRID*':8}{'2':32}{'.4D1':16}{'0.':16}*A\n*A      0."),
        (GRID, "GRID*,2,,40.-1,0.,*\n*,0."),
        (GRID, f"{GRID}\n{GRID}"),
        (GRID, "GRID,2,5,3.,90.,0.\nCORD2C,5,,1.,0.,0.,1.,0.,1.,+\n+,1.,-1.,0."),
        (GRID, "GRID,2,5,4.,90.,0.\nCORD2S,5,,0.,0.,0.,0.,0.,1.\n,1.,0.,0."),
        (FORCE, "FORCE,2,4,5,10.,-1.,0.,.1\nCORD2R,5,,0.,0.,0.,1.,0.,0.\n,0.,0.,1."),
        (FORCE, "LOAD,2,2.,.5,3,5.,4\nFORCE,3,4,,1.,1.\nFORCE,4,4,,1.,,,-1."),
        (SPC, f"{'SPC1    1       123     1':72}+S\n+S      2\n        3"),
        (SPC, "SPCADD,1,5,6\nSPC,5,1,123,,2,123456,0.\nSPC1,6,123,3"),
        (SPC, "SPC1,1,456,1,THRU,900\nGRDSET,,,,,,,123"),
        ("CROD    1       7       1       4", "CONROD,1,1,4,8,.5"),
        ("CROD    1       7       1       4", "CROD,1,,1,4\nPROD,1,8,5.-1"),
        ("MAT1    8       2.1+5           .3 ", "MAT1    8               84000.  .25"),
        ("LOAD = 2", "LOAD=2\nSET 1 = 1,\n 2\nDISP(PLOT) = 1\nPARAM,POST,-1\nOUTPUT(PLOT)\nFIND SCALE"),
        ("TRIPOD", "TRÍPODE"),
    ],
)
def test_forms_that_mean_the_same(tmp_path, old, new):
    other = load(file(tmp_path / "other.nas", edited(NASTRAN, old, new).encode("cp1252")))
    assert_same(other.model, read(tmp_path, NASTRAN), atol=1e-14)
    assert other.warnings == ()


def test_a_tube_has_the_area_of_its_ring(tmp_path):
    truss = read(tmp_path, NASTRAN, "CTUBE,4,9,1,2\nPTUBE,9,8,4.,1.\nCTUBE,5,10,1,3\nPTUBE,10,8,4.")
    np.testing.assert_allclose(truss.area[3:], [3 * np.pi, 4 * np.pi])


def test_subcases_inherit_defaults_and_subcom_takes_those_just_before_it(tmp_path):
    control = "SUBCASE 10\nSUBCASE 20\nLOAD = 3\nSUBCOM 30\nSUBSEQ = 1.5,\n-1.\nSUBCASE 40\nSUBCOM 50\nSUBSEQ 2.,3."
    truss = read(tmp_path, NASTRAN, "GRAV,3,,9.8,0.,0.,-1.\nSPCD,3,1,3,-.01\nPARAM,WTMASS,.5", control)
    assert (truss.cases, truss.combinations) == (("10", "20", "40"), ("30", "50"))
    assert truss.factors.tolist() == [[1.5, -1, 0], [0, 2, 3]]
    assert truss.loads[:, 3, 2].tolist() == [-10, 0, -10]
    assert (truss.gravity[1, 2], truss.settlements[1, 0, 2], truss.density[0]) == (-9.8, -0.01, 1)


def test_temperatures_and_misfits(tmp_path):
    truss = read(
        tmp_path, NASTRAN, "TEMPD,5,30.,6,10.\nTEMP,5,1,50.\nDEFORM,7,2,.01", "TEMP(LOAD)=5\nTEMP(INIT)=6\nDEFORM=7"
    )
    assert (truss.temperatures.tolist(), truss.misfits.tolist()) == ([[30, 20, 20]], [[0, 0.01, 0]])


def test_includes(tmp_path):
    part = file(tmp_path / "Grids.bdf", GRID)
    deck = file(tmp_path / "main.dat", edited(NASTRAN, GRID, "include 'Gri\n  ds.bdf'"))
    assert_same(load(deck).model, read(tmp_path, NASTRAN))
    file(part, "INCLUDE 'Grids.bdf'")
    assert "Grids.bdf, line 1: 'Grids.bdf' includes itself" in refusal(deck)


def test_sets_that_nothing_selects_and_a_missing_end_draw_warnings(tmp_path):
    source = load(file(tmp_path / "a.bdf", edited(edited(NASTRAN, "LOAD = 2\n", ""), "ENDDATA", "")))
    assert warning_codes(source)[:2] == ["no-enddata", "sets-not-selected"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("SOL 101", "SOL 109", "line 1: executive control: 'SOL 109' is not supported"),
        ("SPC = 1", "MPC = 1", "line 4: the bulk data hold no MPC set 1"),
        ("SPC = 1", "K2GG = K", "line 4: case control: the command 'K2GG'"),
        ("LOAD = 2", "LOAD = 3", "line 5: the bulk data hold no LOAD set 3"),
        ("SPC = 1", "SUBCASE 1\nSPC = 1\nSUBCASE 2", "line 6: SUBCASE 2: SPC holds GRID 1 along x"),
        ("LOAD = 2", "SUBCASE 1\nSUBCOM 2", "line 6: SUBCOM: it has no SUBSEQ"),
        (FORCE, "MOMENT,2,4,,1.,1.", "line 17: MOMENT: a truss cannot take this load"),
        (FORCE, "PARAM,INREL,-2", "line 17: PARAM: the parameter 'INREL'"),
        (FORCE, "FORCE,2,9,,1.,1.", "line 17: FORCE: there is no GRID 9"),
        (FORCE, "FORCE,2,4,3,1.,1.", "line 17: FORCE: there is no coordinate system 3"),
        (FORCE, "SPCD,2,4,1,.1", "line 17: SPCD: it moves an axis that no SPC holds"),
        (FORCE, "LOAD,2,1.,1.,2", "line 17: LOAD: it cannot be part of another LOAD"),
        (SPC, "SPC1,1,123,1,THRU,99999999", "line 16: SPC1: the range from 1 to 99999999 passes the limit"),
        (SPC, "SPC1,1,123,1,,,,,,+A\n+B,2", "line 17: this continuation does not follow its card"),
        (GRID, "GRID,2,,4.,0.,0.,5", "line 8: GRID 2: there is no coordinate system 5"),
        (GRID, "GRID,2,5,4.\nCORD2R,5,5,0.,0.,0.,1.,0.,0.\n,0.,0.,1.", "refer to themselves"),
        (GRID, f"{GRID}\nGRID,2,,5.", "line 9: GRID: 2 is defined twice"),
        (GRID, "GRID,2,,nan", "line 8: GRID 2: a coordinate is 'NAN'"),
        (GRID, "GRID,2,,0.,0.,2.", "line 12: bar '2' has length zero"),
        (GRID, "GRID 2 4. 0. 0.", "line 8: the card 'GRID 2 4'"),
        ("PROD    7       8       .5", "PROD    7       8       0.", "line 11: bar '1': area is 0"),
        ("PROD    7       8 ", "PROD    7       9 ", "line 14: PROD 7: there is no MAT1 9"),
    ],
)
def test_what_could_change_the_answer_is_refused_by_name_and_line(tmp_path, old, new, words):
    assert words in refusal(file(tmp_path / "deck.bdf", edited(NASTRAN, old, new)))
