"""The meaning of an Abaqus or CalculiX deck, and its faults."""

import numpy as np
import pytest

from tests.support.assembly_deck import ASSEMBLY
from tests.support.sample_files import (
    INP,
    assert_same,
    edited,
    file,
    random_truss,
    refusal,
    warning_codes,
)
from trussnet.formats import load, save
from trussnet.formats.common import limits


def read(tmp_path, text):
    return load(file(tmp_path / "deck.inp", text)).model


def steps(*bodies):
    return INP + "".join(f"*STEP\n*STATIC\n{body}\n*END STEP\n" for body in bodies)


def test_sections_materials_parameters_and_supports(tmp_path):
    truss = read(tmp_path, INP)
    assert (truss.nodes, truss.cases, truss.groups[0]) == (("1", "2", "3", "4"), ("Snow",), "RODS")
    assert [truss.modulus[2], truss.area[2], truss.density[2], truss.alpha[2]] == [2.1e5, 0.5, 2, 1e-5]
    assert truss.fixed.sum(axis=1).tolist() == [3, 3, 3, 0]


def test_loads_add_within_a_step_and_replace_those_of_earlier_steps(tmp_path):
    truss = read(tmp_path, steps("*CLOAD\n4, 1, 2.\n4, 1, 3.", "** nothing new", "*CLOAD, OP=NEW\n4, 2, 7."))
    assert truss.cases == ("Snow", "2", "3", "4")
    assert truss.loads[:, 3].tolist() == [[1, 0, -10], [5, 0, -10], [5, 0, -10], [0, 7, 0]]


def test_settlement_gravity_and_temperature_carry_over(tmp_path):
    text = steps("*BOUNDARY\n1, 3, 3, -.1\n*DLOAD\nrods, GRAV, 10., 0, 0, -2\n*TEMPERATURE\n4, 60.", "*DLOAD, OP=NEW")
    truss = read(tmp_path, edited(text, "*Boundary", "*Initial Conditions, type=temperature\nall, 20.\n*Boundary"))
    assert truss.settlements[:, 0, 2].tolist() == [0, -0.1, -0.1]
    assert truss.gravity[:, 2].tolist() == [0, -10, 0]
    assert truss.temperatures[:, 0].tolist() == [0, 20, 20]


def test_gravity_on_some_bars_becomes_forces_at_their_ends(tmp_path):
    truss = read(tmp_path, steps("*CLOAD, OP=NEW\n*DLOAD\n1, GRAV, 10., 0, 1, 0"))
    assert (truss.loads[1, :, 1].tolist(), truss.gravity.any()) == ([10, 0, 0, 10], False)


def test_springs_and_an_equation_on_one_node(tmp_path):
    parts = (
        "*Element, type=SPRINGA, elset=a\n7, 1, 2\n*Spring, elset=a\n\n50.\n"
        "*Element, type=SPRING1, elset=b\n8, 4\n*Spring, elset=b\n2\n60.\n*Equation\n2\n4, 1, -1.\n4, 3, 2.\n"
    )
    truss = read(tmp_path, edited(INP, "*Boundary", parts + "*Boundary"))
    assert (truss.bars[3:], truss.stiffness[3]) == (("7",), 50)
    assert (truss.supports.normals.tolist(), truss.supports.stiffness[1]) == ([[-1, 0, 2], [0, 1, 0]], 60)


def test_instances_are_shifted_then_turned_and_name_their_nodes(tmp_path):
    truss = read(tmp_path, ASSEMBLY)
    assert (truss.nodes, truss.bars) == (("Left.1", "Left.2", "Right.1", "Right.2"), ("Left.1", "Right.1"))
    assert truss.coordinates[2:].tolist() == [[0, 2, 0], [0, 3, 0]]
    assert np.argwhere(truss.fixed).tolist() == [[1, 2], [2, 0], [2, 1], [3, 2]]


def test_includes_are_read_in_place_and_name_their_own_lines(tmp_path):
    (tmp_path / "mesh").mkdir()
    part = file(tmp_path / "mesh/feet.inp", "2, 4., 0., 0.\r\n")
    deck = file(tmp_path / "main.inp", edited(INP, "2, 4., 0., 0.", "*include, input=mesh\\Feet.inp"))
    assert_same(load(deck).model, read(tmp_path, INP))
    assert [path.name.lower() for path in load(deck).files] == ["main.inp", "feet.inp"]
    file(part, "\n2, four")
    assert "feet.inp, line 2: *node: a coordinate of node 2 is 'four'" in refusal(deck).lower()
    file(part, "*INCLUDE, INPUT=../main.inp")
    assert "includes itself" in refusal(deck)


def test_includes_that_multiply_are_stopped(tmp_path):
    for level in range(15):
        file(tmp_path / f"{level}.inp", f"*INCLUDE, INPUT={level + 1}.inp\n" * 5)
    file(tmp_path / "15.inp", "** the end")
    assert "the includes pass the limit" in refusal(tmp_path / "0.inp")


def test_sets_that_multiply_are_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "EXPANSION", 1000)
    text = edited(INP, "*Boundary", "*Nset, nset=many\n" + "all, feet\n" * 200 + "*Boundary")
    assert "expand past the limit" in refusal(file(tmp_path / "deck.inp", text))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("name=Snow", "name=Snow, nlgeom=maybe", "line 27: *STEP: NLGEOM='MAYBE' is not supported"),
        ("name=Snow", "inc=9\nnlgeom", "line 27: *STEP: NLGEOM is out of place"),
        ("*Static", "*Static, nlgeom", "line 28: *STATIC: NLGEOM is out of place"),
        ("*Static", "*Static,\nriks", "line 27: *STEP: RIKS finds no limit without large displacements"),
        ("*Cload", "*Cload,\namplitude=ramp", "line 29: *CLOAD: the option 'AMPLITUDE'"),
        ("*Cload", "*Cload, op=old", "line 29: *CLOAD: OP='OLD' is not supported"),
        ("*End Step", "*End Step\n*Step, perturbation\n*Static\n*End Step", "line 33: *STEP: a PERTURBATION after a"),
        ("*Density", "*Plastic", "line 21: the keyword '*Plastic' is not supported"),
        ("*Static", "*Dynamic", "line 28: the keyword '*Dynamic'"),
        ("T3D2", "B31", "line 10: *ELEMENT: TYPE='B31' is not a pin-jointed bar"),
        ("T3D2", "T2D2", "element 1 leaves the plane"),
        ("*Cload", "*Cload, amplitude=ramp", "line 29: *CLOAD: the option 'AMPLITUDE'"),
        ("4, 1, 1.", "4, 5, 1.", "line 31: *CLOAD: this truss takes no load on axis 5"),
        ("4, 1, 1.", "4, 1, 1,5", "line 31: *CLOAD: the line has more than 3 fields"),
        ("4, 1, 1.", "9, 1, 1.", "line 31: *CLOAD: there is no node '9'"),
        ("4, 1, 1.", "*Dload\nrods, P1, 1.", "line 32: *DLOAD: the load type 'P1'"),
        ("*End Step", "", "line 27: *STEP: it has no *END STEP"),
        (
            "*End Step",
            "*End Step\n*Step\n*Static\n*Boundary\n4, 2\n*End Step",
            "line 33: *STEP: *BOUNDARY holds node 4",
        ),
        ("feet, pinned", "feat, pinned", "line 26: *BOUNDARY: there is no node or node set 'feat'; did you mean"),
        ("rod = 0.5", "rod = 2*0.25", "line 4: *PARAMETER: 'rod' is '2*0.25'"),
        ("rod = 0.5", "rod = 1.+2", "line 4: *PARAMETER: 'rod' is an expression"),
        ("<rod>", "<bar>", "line 17: *SOLID SECTION: the parameter 'bar' is not defined"),
        ("<rod>", "-1.", "line 11: bar '1': area is -1"),
        ("elset=RODS", "elset=2", "line 11: element 1 has no *SOLID SECTION"),
        ("2.1D5, 0.3", "2.1D5, 0.3, 20.\n2.D5, 0.3, 200.", "line 19: *ELASTIC: it has 2 lines of values"),
        ("2.1D5", "nan", "line 19: *ELASTIC: the value is 'nan'"),
        ("1, 3\n", "1, 2000000000\n", "line 15: *NSET: the range from 1 to 2000000000 passes the limit"),
        ("2, 2, 4", "2, 4, 4", "line 12: bar '2' has length zero"),
        ("2, 2, 4", "2, 2, 5", "line 12: *ELEMENT: there is no node '5'"),
        ("3, 0., 3., 0.", "2, 0., 3., 0.", "line 8: *NODE: node 2 is defined twice"),
        ("*Boundary", "*Equation\n2\n4, 1, 1., 3, 5, 1.\n*Boundary", "line 26: *EQUATION: this truss moves along"),
        ("*Boundary", "*Mpc\nbeam, 3, 4\n*Boundary", "line 26: *MPC: 'beam' is not supported"),
        ("*Boundary", "*Transform, nset=all\n1., 0., 0., 2.\n*Boundary", "line 25: *TRANSFORM: its two points give no"),
        ("*Boundary", "*Include, input=gone.inp", "line 25: the included file 'gone.inp' is not there"),
    ],
)
def test_what_could_change_the_answer_is_refused_by_name_and_line(tmp_path, old, new, words):
    assert words in refusal(file(tmp_path / "deck.inp", edited(INP, old, new)))


def test_an_edited_combination_is_read_as_the_case_that_it_now_is(tmp_path):
    save(random_truss(3, 3), tmp_path / "deck.inp")
    head, _, tail = (tmp_path / "deck.inp").read_text().rpartition("*CLOAD, OP=NEW")
    source = load(file(tmp_path / "deck.inp", f"{head}*CLOAD, OP=NEW\n5, 1, 8.{tail}"))
    assert (source.model.cases[-1], source.model.loads[-1, 4, 0]) == ("nothing", 8)
    assert warning_codes(source) == ["combinations-read-as-cases"]


def test_nlgeom_is_refused_on_any_card_but_a_step(tmp_path):
    error = refusal(file(tmp_path / "a.inp", "*NODE, NLGEOM\n9, 0., 0.\n" + INP))
    assert "line 1: *NODE: NLGEOM" in error
