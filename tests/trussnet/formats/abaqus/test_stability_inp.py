"""Decks with large displacements, cables, masses and modes, against closed forms for an arch of two bars.

Each bar runs 2 along and 1.5 up to the crown. EA is 2e8, and a bar's mass is 20. A hanger of length 2 may be added.
"""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import truss
from tests.support.sample_files import (
    assert_same,
    edited,
    file,
    note_codes,
    random_truss,
    refusal,
    warning_codes,
)
from tests.support.stability_decks import (
    ACROSS,
    ARCH,
    CRITICAL,
    ELASTIC,
    HANGER,
    HUNG,
    OF_HANGER,
    UPRIGHT,
    carried,
    hertz,
    sag_under,
    step,
)
from trussnet.formats import load, save

MASS = "*ELEMENT, TYPE=MASS, ELSET=LAMP\n9, 3\n*MASS, ELSET=LAMP\n80.\n"


def down(force):
    return f"*CLOAD\n3, 2, {-force}"


def buckle(body, options=""):
    return step(body, options, "*BUCKLE\n1")


def modes(options="", data="2"):
    return step("", options, f"*FREQUENCY\n{data}")


def solved(tmp_path, text):
    source = load(file(tmp_path / "deck.inp", text))
    return source, truss.solve(source.model)


@pytest.mark.parametrize("force", [12e3, 1.2e7])
@pytest.mark.parametrize("options", [", NLGEOM", ", INC=100,\nNLGEOM", ", inc=9,\n** why\nname=A,\nnlgeom = Yes"])
def test_nlgeom_is_honoured_wherever_the_keyword_line_has_it(tmp_path, options, force):
    source, result = solved(tmp_path, ARCH + step(down(force), options))
    assert_allclose(result.displacements[0, 2, 1], -sag_under(force), rtol=1e-8)
    assert source.warnings == ()
    assert note_codes(source) == ["engineering-strain"]


def test_nlgeom_stays_on(tmp_path):
    source, result = solved(tmp_path, ARCH + step(down(1e7), ", NLGEOM") + step(down(5e6)))
    assert_allclose(result.displacements[:, 2, 1], [-sag_under(1e7), -sag_under(5e6)], rtol=1e-8)
    assert source.warnings == ()


@pytest.mark.parametrize("options", [("", ", NLGEOM"), (", NLGEOM", ", NLGEOM=NO")])
def test_a_linear_step_beside_nlgeom_is_named(tmp_path, options):
    source, _ = solved(tmp_path, ARCH + "".join(step(down(1e7), option) for option in options))
    assert warning_codes(source) == ["nlgeom-in-all-steps"]


def test_riks_asks_for_the_limit_even_beyond_the_steps_load(tmp_path):
    _, result = solved(tmp_path, ARCH + step(down(1e8), ", NLGEOM", "*STATIC, RIKS\n.1, 1., , , 2."))
    peak = -minimize_scalar(lambda sag: -carried(sag), bounds=(0, 1.5)).fun
    assert_allclose(result.limit_factors, [peak / 1e8], rtol=1e-4)


@pytest.mark.parametrize(
    ("name", "law", "taut"),
    [
        ("ROD", f"{ELASTIC}\n*No Compression", (1, 0)),
        ("ROD", f"{ELASTIC}\n*NO TENSION", (0, 1)),
        ("Tension_only_rod", "*USER MATERIAL, CONSTANTS=2\n2e11, 100.", (1, 0)),
        ("COMPRESSION_ONLY", "*USER MATERIAL, CONSTANTS=2\n2e11, 100.", (0, 1)),
    ],
)
def test_a_bar_takes_one_sign(tmp_path, name, law, taut):
    _, result = solved(tmp_path, ARCH + HANGER.format(name=name, law=law) + step(down(1e3)) + step(down(-1e3)))
    assert_allclose(result.displacements[:, 2, 1], [-1e3, 1e3] / (UPRIGHT + OF_HANGER * np.array(taut)))


def at_points(tensor, points=8):
    return "\n".join(f"3, {point + 1}, {tensor}" for point in range(points))


@pytest.mark.parametrize(
    ("lines", "force"),
    [
        ("HANGER, 1e8", 1e5),
        ("3, 1e8, 0., 0., 0., 0., 0.", 1e5),
        (at_points("0., 1e8, 0., 0., 0., 0."), 1e5),
        (at_points("1e8, 0., 0., 5e7, 0., 0."), -3e4),
        (at_points("0., 1e8", 2), 2.5e4),
    ],
)
def test_an_initial_stress_is_a_prestress(tmp_path, lines, force):
    source, result = solved(tmp_path, f"{HUNG}*INITIAL CONDITIONS, TYPE=STRESS\n{lines}\n{step()}")
    assert_allclose(result.displacements[0, 2, 1], force / (UPRIGHT + OF_HANGER))
    assert len(source.warnings) == (force == 2.5e4)


AS_CAE = "*Boundary, op=NEW, load case={}\n1, PINNED\n2, PINNED\n3, 3, 3\n"


@pytest.mark.parametrize(
    ("steps", "cases", "warned"),
    [
        (buckle(down(1e3)), ("1",), False),
        (buckle(AS_CAE.format(1) + AS_CAE.format(2) + down(1e3), ", nlgeom=NO, perturbation"), ("1",), False),
        (buckle(down(1e3)) + step(down(1e3)), ("2",), False),
        (step("*CLOAD\n3, 1, 7.") + buckle(down(1e3)), ("1", "2"), True),
    ],
)
def test_buckling_multiplies_the_steps_own_load(tmp_path, steps, cases, warned):
    source, result = solved(tmp_path, ARCH + steps)
    assert_allclose(result.buckling_factors[-1], [CRITICAL / 1e3])
    assert (result.cases, bool(source.warnings)) == (cases, warned)


def test_a_preload_along_the_load_is_part_of_the_factor(tmp_path):
    source, result = solved(tmp_path, ARCH + step(down(4e3)) + buckle(down(1e3), ", PERTURBATION"))
    assert "(factor - 1) / 0.25." in source.notes[0]
    assert_allclose((result.buckling_factors - 1) / 0.25, [[(CRITICAL - 4e3) / 1e3]])


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (step("*CLOAD\n3, 1, 7.") + buckle(down(1e3), ", PERTURBATION"), "step '1'"),
        (buckle(down(1e3)) + step(down(1e3), ", NLGEOM"), "NLGEOM"),
    ],
)
def test_buckling_that_is_not_ours_is_left_out(tmp_path, steps, words):
    source, result = solved(tmp_path, ARCH + steps)
    assert warning_codes(source)[0] == "step-left-out"
    assert words in source.warnings[0]
    assert (len(result.cases), source.model.buckling) == (1, 0)


@pytest.mark.parametrize(("data", "count", "warned"), [("2", 2, 0), ("2, 0., , , ,", 2, 0), (", , 500.", 10, 1)])
def test_frequencies_count_bars_and_masses(tmp_path, data, count, warned):
    source, result = solved(tmp_path, ARCH + MASS + modes(data=data))
    assert_allclose(result.frequencies[:2], hertz([UPRIGHT, ACROSS], 100))
    assert (source.model.modes, len(source.warnings), result.cases) == (count, warned, ())


def test_frequencies_after_a_preload_are_those_of_its_case(tmp_path):
    source, result = solved(tmp_path, ARCH + step(down(1e7), ", NLGEOM") + modes(", PERTURBATION"))
    sag = sag_under(1e7)
    tangent = (carried(sag + 1e-6) - carried(sag - 1e-6)) / 2e-6
    assert_allclose(result.tangent("1").frequencies[0], hertz(tangent, 20), rtol=1e-7)
    assert (note_codes(source)[0], source.warnings) == ("frequencies-of-case", ())


@pytest.mark.parametrize(("static", "vibrating"), [("", ", PERTURBATION"), (", NLGEOM", "")])
def test_a_preload_that_only_one_program_counts_is_named(tmp_path, static, vibrating):
    source, result = solved(tmp_path, ARCH + step(down(1e7), static) + modes(vibrating))
    assert_allclose(result.frequencies, hertz([UPRIGHT, ACROSS], 20))
    assert warning_codes(source)[0] == "dialects-differ"


@pytest.mark.parametrize(("target", "mass"), [("", 100), ("BARS", 20), ("LAMP", 80)])
def test_gravity_acts_on_the_masses_of_its_set(tmp_path, target, mass):
    _, result = solved(tmp_path, ARCH + MASS + step(f"*DLOAD\n{target}, GRAV, 10., 0., -1., 0."))
    assert_allclose(result.displacements[0, 2, 1], -10 * mass / UPRIGHT)


STRESS, RIKS = "*INITIAL CONDITIONS, TYPE=STRESS\n", step(down(9), ", NLGEOM", "*STATIC, RIKS")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (step(down(1), ", NLGEOM") + RIKS, "line 24: *STEP: RIKS would keep the load"),
        (RIKS + step(), "line 24: *STEP: no step can follow"),
        (step(down(1), ", PERTURBATION") + step("", ", NLGEOM"), "line 19: *STEP: a static PERTURBATION"),
        (buckle(""), "line 19: *STEP: *BUCKLE has no load"),
        (buckle(AS_CAE.format(2) + "3, 1\n" + down(1)), "line 19: *STEP: LOAD CASE=2 holds other axes"),
        (f"{STRESS}BARS, 1e8, 2e8", "line 20: *INITIAL CONDITIONS: give the elements and the one stress"),
        (f"{STRESS}1, 5, 0", "line 20: *INITIAL CONDITIONS: give the elements and the one stress"),
        (f"{MASS}{STRESS}LAMP, 1e8", "line 24: *INITIAL CONDITIONS: only truss elements"),
        (edited(MASS, "*MASS,", "*MASS, TYPE=ANISOTROPIC,"), "line 21: *MASS: TYPE='ANISOTROPIC'"),
        (MASS.partition("*MASS")[0], "line 20: element 9 has no *MASS"),
        (HANGER.format(name="MINE", law="*USER MATERIAL\n1."), "line 24: *USER MATERIAL: only CalculiX's"),
        ("*MPC\nLINK, 3, 2\n" + step(down(1), ", NLGEOM"), "line 20: *MPC: a LINK is not supported with NLGEOM"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, more, words):
    assert words in refusal(file(tmp_path / "deck.inp", ARCH + more))


@pytest.mark.parametrize("seed", range(64))
def test_a_written_deck_keeps_cables_masses_and_requests(tmp_path, seed):
    random = np.random.default_rng(seed)
    model = random_truss(seed, 2 + seed % 2, cases=("2", "idle", "hot day"))
    bars, nodes = len(model.bars), len(model.nodes)
    fields = {
        "takes": tuple(map(str, random.choice(["", "tension", "compression"], bars))),
        "prestress": random.normal(size=bars) * (random.random(bars) < 0.5),
        "mass": random.choice([0, 0.1, 7 / 3], nodes),
        "large": True,
        "limit": True,
    }
    model = replace(model, **{name: value for name, value in fields.items() if random.random() < 0.4})
    model = replace(model, buckling=int(random.integers(3)), modes=int(random.integers(3)))
    model = replace(model, temperatures=0, gravity=0) if seed % 3 == 0 else model
    if random.random() < 0.2:
        loads = {
            name: getattr(model, name)[:0] for name in ("loads", "settlements", "temperatures", "misfits", "gravity")
        }
        model = replace(model, cases=(), combinations=(), factors=np.empty((0, 0)), **loads)
    save(model, tmp_path / "deck.inp")
    found = load(tmp_path / "deck.inp").model
    assert_same(found, model, 1e-12, 1e-14, but=["normals"])
    assert (found.prestress == model.prestress).all()
