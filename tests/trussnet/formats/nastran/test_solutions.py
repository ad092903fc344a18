"""Nastran's solutions for modes, buckling and large displacements, against closed forms and MYSTRAN.

Each rod of the arch runs 2 along and 1.5 up to the crown. EA is 2e8, and a rod's mass is 20.
"""

import re
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

import truss
from tests.support.sample_files import file, refusal, warning_codes
from tests.support.stability_decks import ACROSS, CRITICAL, UPRIGHT, carried, hertz, sag_under
from trussnet.formats import load

ARCH = """GRID,1,,0.,0.,0.
GRID,2,,4.,0.,0.
GRID,3,,2.,1.5,0.,,3
CROD,1,1,1,3
CONROD,2,2,3,1,1.-3
PROD,1,1,1.-3
MAT1,1,2.+11,,.3,8000.
SPC1,1,123,1,2
FORCE,2,3,,1.+7,0.,-1.,0.
EIGRL,5,,,2"""
STILL = "SPC1,1,456,3"
MODES, BUCKLING = "METHOD = 5", "SUBCASE 1\nLOAD = 2\nSUBCASE 2\nMETHOD = 5"


def deck(tmp_path, solution, control, cards="", bulk=ARCH):
    text = f"SOL {solution}\nCEND\nSPC = 1\n{control}\nBEGIN BULK\n{bulk}\n{cards}\nENDDATA\n"
    return file(tmp_path / "deck.bdf", text)


def solved(*given, **named):
    source = load(deck(*given, **named))
    return source, truss.solve(source.model)


@pytest.mark.parametrize(
    ("control", "cards", "mass", "warning"),
    [
        ("", "", 20, ""),
        ("", "CONM2,9,3,,80.\nPARAM,WTMASS,.25", 25, ""),
        ("", "CONM2,9,3,-1,80.,2.,1.5,0.", 100, ""),
        ("", f"CONM2,9,3,,80.,1.,1.\n,5.\n{STILL}", 100, ""),
        ("", "CONM2,9,3,,80.\n,5.", 100, "rotary-inertia-left-out"),
        ("", "CMASS2,8,80.,3,1\nCMASS1,9,4,,,3,2\nPMASS,3,1.,4,80.", 100, ""),
        ("NSM = 7", "NSM,7,PROD,1,8.", 30, ""),
        ("NSM = 7", "NSMADD,7,8,9\nNSM1,8,ELEMENT,8.,1,THRU,5\nNSML,9,CONROD,2,6.", 43, ""),
        ("NSM = 7", "NSML1,7,ELEMENT,6.,ALL", 23, ""),
        ("", "PARAM,COUPMASS,1", 20, "coupled-mass-not-applied"),
        ("", "PARAM,COUPMASS,-1", 20, ""),
        ("", "ASET1,1,3", 20, "not-condensed"),
        ("LOAD = 2", "", 20, "loads-in-mode-subcase"),
    ],
)
def test_frequencies_count_every_mass(tmp_path, control, cards, mass, warning):
    source, result = solved(tmp_path, 103, f"{MODES}\n{control}", cards)
    assert_allclose(result.frequencies, hertz([UPRIGHT, ACROSS], mass))
    assert warning_codes(source) == warning.split()
    assert result.cases == ()


@pytest.mark.parametrize(
    ("card", "count", "warned"),
    [
        ("EIGRL,6", 1, False),
        ("EIGRL,6,-.1,,4", 4, False),
        ("EIGRL,6\n,ND=3", 3, False),
        ("EIGRL,6,0.,500.", 10, True),
        ("EIGRL,6,9.,,3", 3, True),
        ("EIGRL,6,,,5000", 1000, True),
        ("EIGR,6,MGIV,,,,3\n,MASS", 3, False),
        ("EIGR,6,GIV", 10, True),
    ],
)
def test_a_method_gives_a_count_and_a_range_is_named(tmp_path, card, count, warned):
    source = load(deck(tmp_path, "SEMODES", "METHOD(STRUCTURE) = 6", card))
    assert (source.model.modes, len(source.warnings)) == (count, warned)


@pytest.mark.parametrize(
    ("solution", "control", "cases"),
    [
        (105, BUCKLING, ("1",)),
        ("SEBUCKL", "LOAD = 2\nMETHOD = 5\nSUBCASE 1\nSUBCASE 2", ("1",)),
        (105, "LOAD = 2\nMETHOD = 6", ("1",)),
        (
            105,
            "SUBCASE 1\nSUBCASE 4\nLOAD = 2\nSUBCASE 9\nANALYSIS = BUCK\nSTATSUB(BUCKLING) = 4\nMETHOD = 6",
            ("1", "4"),
        ),
    ],
)
def test_buckling_multiplies_the_static_subcase(tmp_path, solution, control, cases):
    source, result = solved(tmp_path, solution, control, "EIGB,6,INV,,,1,1")
    assert_allclose(result.buckling_factors[-1, 0], CRITICAL / 1e7)
    assert (result.cases, source.warnings) == (cases, ())


def test_statsub_preloads_the_modes(tmp_path):
    source, result = solved(tmp_path, 103, f"{BUCKLING}\nSTATSUB = 1")
    tangent = (carried(sag_under(1e7) + 1e-6) - carried(sag_under(1e7) - 1e-6)) / 2e-6
    assert_allclose(result.tangent("1").frequencies[0], hertz(tangent, 20), rtol=1e-7)
    assert warning_codes(source)[0] == "frequencies-of-case"


@pytest.mark.parametrize(
    ("solution", "cards", "sag"),
    [(106, "PARAM,LGDISP,1", sag_under(1e7)), (400, "PARAM,LGDISP,2", sag_under(1e7)), (106, "", 1e7 / UPRIGHT)],
)
def test_lgdisp_asks_for_large_displacements(tmp_path, solution, cards, sag):
    _, result = solved(tmp_path, solution, "LOAD = 2\nNLPARM = 1", f"NLPARM,1,10\n{cards}")
    assert_allclose(result.displacements[0, 2, 1], -sag)


@pytest.mark.parametrize("mass", [80.0, -4.0])
def test_a_point_mass_weighs_once(tmp_path, mass):
    _, result = solved(tmp_path, 101, "LOAD = 3", f"GRAV,3,,10.,0.,-1.,0.\nCONM2,9,3,,{mass}\nPARAM,WTMASS,.5")
    assert_allclose(result.displacements[0, 2, 1], -5 * (20 + mass) / UPRIGHT)


def test_a_mass_that_statics_does_not_need_is_left_out_with_a_warning(tmp_path):
    source, _ = solved(tmp_path, 101, "LOAD = 2", "CONM1,9,3")
    assert warning_codes(source)[0] == "mass-left-out"


@pytest.mark.parametrize(
    ("solution", "control", "cards", "words"),
    [
        (103, "", "", "line 1: no subcase has a METHOD"),
        (103, "METHOD = 6", "", "line 4: METHOD: there is no EIGRL"),
        (103, MODES, "CONM2,9,3,,80.,1.", "line 16: CONM2: its offset would turn the joint"),
        (103, MODES, "CMASS2,9,80.,3,1", "line 16: CMASS2: a mass must be the same along all three axes"),
        (103, f"{MODES}\nNSM = 7", "NSM,7,PSHELL,1,8.", "line 17: NSM: the type 'PSHELL' is no rod's"),
        (105, MODES, "", "buckling needs a static subcase"),
        (105, f"{BUCKLING}\nSTATSUB = 7", "", "line 8: STATSUB: there is no subcase 7"),
        (105, f"{BUCKLING}\nSTATSUB(PRELOAD) = 1", "", "line 8: case control: 'STATSUB(PRELOAD) = 1' is not"),
        (105, f"{BUCKLING}\nSPC = 4", "SPC1,4,123,1,2,3", "all cases share their supports"),
        (106, "LOAD = 2", "MATS1,1,,PLASTIC", "line 16: MATS1: only linear elastic"),
        (106, "LOAD = 3", "FORCE1,3,3,1.,3,1\nPARAM,LGDISP,1", "line 16: FORCE1: a force that turns"),
        (106, "LOAD = 2", "RROD,9,1,3,,1\nPARAM,LGDISP,1", "line 16: RROD: it cannot turn"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, solution, control, cards, words):
    assert words in refusal(deck(tmp_path, solution, control, cards))


def frame(seed):
    """Six points, all joined, of which three are pinned."""
    random = np.random.default_rng(seed)
    cards = [f"GRID,{n + 1},,{x:.4f},{y:.4f},{z:.4f},,456" for n, (x, y, z) in enumerate(random.normal(size=(6, 3)))]
    pairs = np.transpose(np.triu_indices(6, 1)) + 1
    cards += [f"CROD,{n + 1},{n % 2 + 1},{a},{b}" for n, (a, b) in enumerate(pairs)]
    cards += ["PROD,1,1,.01", "PROD,2,1,.02,,,30.", "MAT1,1,2.+9,,.3,8000.", "SPC1,1,123,1,2,3", "PARAM,WTMASS,.5"]
    cards += ["CONM2,91,5,,80.", "CONM2,92,6,,30.,.5,0.,.2", "EIGR,5,MGIV,,,,9\n,MASS"]
    return "\n".join([*cards, "FORCE,2,4,,1.+4,1.,-2.,.5", "GRAV,2,,100.,0.,0.,-1."])


@pytest.mark.external
@pytest.mark.skipif(not shutil.which("mystran"), reason="MYSTRAN is not installed")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("solution", [103, 105])
def test_mystran_finds_the_same_eigenvalues(tmp_path, solution, seed):
    _, result = solved(tmp_path, solution, "DISP = ALL\n" + (MODES if solution == 103 else BUCKLING), bulk=frame(seed))
    subprocess.run(["mystran", "deck.bdf"], cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL, check=True)
    table = (tmp_path / "deck.F06").read_text().partition("R E A L   E I G E N V A L U E S")[2]
    theirs = np.array(re.findall(r"^ +\d+ +\d+ +(-?\d\.\d+E.\d\d)", table, re.MULTILINE)[:9], float)
    ours = (2 * np.pi * result.frequencies) ** 2 if solution == 103 else result.buckling_factors[0]
    assert_allclose(ours[~np.isnan(ours)], np.sort(theirs[theirs > 0]), rtol=2e-6)
