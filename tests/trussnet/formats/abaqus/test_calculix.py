"""A deck that we write gives our displacements in CalculiX."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import truss
from tests.support.sample_files import file, random_truss
from tests.support.stability_decks import HUNG, step
from trussnet.formats import load, save


def loaded(dim):
    return random_truss(dim, dim)


def misfitted(dim):
    model = loaded(dim)
    return replace(model, misfits=model.temperatures * 1e-4, temperatures=0, alpha=np.nan)


def of_springs(dim):
    model = loaded(dim)
    odd = np.arange(len(model.bars)) % 2 == 1
    unknown = dict.fromkeys(("modulus", "density", "alpha"), np.nan)
    area = np.where(odd, model.area, np.nan)
    return replace(model, **unknown, area=area, stiffness=model.weights, temperatures=0, gravity=0)


def with_long_numbers(dim):
    model = loaded(dim)
    return replace(
        model, loads=model.loads * -1e-7 / 3, settlements=model.settlements * 1e-7, temperatures=0, gravity=0
    )


def prestressed(dim):
    model, random = loaded(dim), np.random.default_rng(dim)
    return replace(model, prestress=random.normal(size=len(model.bars)), mass=random.random(len(model.nodes)))


def tied(dim):
    ties = truss.Ties((), [0, 0, 1, 1, 1], [4, 5, 6, 0, 3], np.random.default_rng(dim).normal(size=(5, dim)))
    return replace(loaded(dim), ties=ties)


MODELS = pytest.mark.parametrize("make", [loaded, prestressed, tied, misfitted, of_springs, with_long_numbers])


def needs_calculix(test):
    return pytest.mark.external(pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")(test))


def printed(folder):
    run = subprocess.run(["ccx", "deck"], cwd=folder, capture_output=True, text=True, check=False)
    assert "*ERROR" not in run.stdout
    return (folder / "deck.dat").read_text()


def displacements(text, model):
    """At the end of each step, whose time is a whole number."""
    tables = re.findall(r"displacements.*time +(\S+)\n([-+.\dE\s]*\d)\n", text)
    rows = [np.array(table.split(), float).reshape(-1, 4) for time, table in tables if float(time) % 1 == 0]
    return np.array([table[: len(model.nodes), 1 : model.dim + 1] for table in rows])


@needs_calculix
@pytest.mark.parametrize("dim", [2, 3])
@MODELS
def test_calculix_finds_the_same_displacements(tmp_path, make, dim):
    model = make(dim)
    save(model, tmp_path / "deck.inp")
    found = displacements(printed(tmp_path), model)
    ours = truss.solve(model).displacements
    for theirs, mine in zip(found, ours, strict=True):
        np.testing.assert_allclose(theirs, mine, rtol=0, atol=1e-5 * np.abs(mine).max() + 1e-9 * np.abs(ours).max())


@pytest.mark.parametrize("dim", [2, 3])
@MODELS
def test_equivalents_in_a_deck_give_the_same_forces(tmp_path, make, dim):
    model = make(dim)
    warnings = save(model, tmp_path / "deck.inp")
    assert len(warnings) == (make in (misfitted, prestressed, tied))  # the second tie shares a node with a support
    ours = truss.solve(model).forces
    found = truss.solve(load(tmp_path / "deck.inp").model).forces
    np.testing.assert_allclose(found, ours, rtol=0, atol=1e-9 * np.abs(ours).max())


def tripod(height, **fields):
    """Four legs to a top, the last of them slender."""
    feet = {"1": (3, 0, 0), "2": (-2, 3, 0), "3": (-2, -3, 0), "4": (1, 4, 0)}
    loads = {"down": {"5": (0, 0, -1e3)}, "up": {"5": (300, 100, 1e3)}}
    bars, held, areas = [(foot, "5") for foot in feet], dict.fromkeys(feet, "xyz"), [1e-3, 1e-3, 1e-3, 3e-4]
    return truss.Truss.build(
        feet | {"5": (0, 0, height)}, bars, fix=held, loads=loads, modulus=2e11, area=areas, **fields
    )


@needs_calculix
@pytest.mark.parametrize(
    "fields",
    [
        {"large": True},
        {"takes": ("", "", "", "tension")},
        {"takes": ("", "", "", "compression")},
        {"large": True, "takes": ("", "", "", "tension"), "prestress": [0, 0, 0, 500]},
    ],
)
def test_calculix_agrees_on_large_displacements_and_slack_bars_to_the_order_of_the_strain(tmp_path, fields):
    model = tripod(0.12, **fields)
    save(model, tmp_path / "deck.inp")
    ours, linear = truss.solve(model).displacements, truss.solve(tripod(0.12)).displacements
    assert np.abs(ours - linear).max() > 0.02 * np.abs(ours).max()
    np.testing.assert_allclose(displacements(printed(tmp_path), model), ours, atol=3e-4 * np.abs(ours).max())


@needs_calculix
def test_calculix_agrees_on_buckling_to_the_order_of_the_strain(tmp_path):
    model = tripod(0.12, buckling=9)
    save(model, tmp_path / "deck.inp")
    theirs = re.search(r"FACTOR[^D]*?\n +9 +(\S+)", printed(tmp_path))  # the first eight are of single bars
    np.testing.assert_allclose(truss.solve(model).buckling_factors[0, 0], float(theirs[1]), rtol=2e-3)


@needs_calculix
def test_calculix_agrees_on_masses_between_springs(tmp_path):
    text = "*NODE, NSET=ALL\n" + "".join(f"{n}, {n}., {n % 2}., 0.\n" for n in range(1, 13))
    text += "*ELEMENT, TYPE=SPRINGA, ELSET=K\n"
    text += "".join(f"{10 * n + back}, {n}, {n - back}\n" for n in range(3, 13) for back in (1, 2))
    text += "*SPRING, ELSET=K\n\n1000.\n*ELEMENT, TYPE=MASS, ELSET=M\n"
    text += "".join(f"{n}, {n}\n" for n in range(3, 13)) + "*MASS, ELSET=M\n2.\n"
    text += "*BOUNDARY\n1, 1, 2\n2, 1, 2\nALL, 3, 3\n" + step(procedure="*FREQUENCY\n3")
    ours = truss.solve(load(file(tmp_path / "deck.inp", text)).model).frequencies
    table = printed(tmp_path).partition("P A R T")[0]
    theirs = np.array(re.findall(r"^ +\d+ +\S+ +\S+ +(\S+) +\S+$", table, re.MULTILINE), float)
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)


@needs_calculix
@pytest.mark.parametrize(("kind", "power"), [("STRESS", 7), ("PLASTIC STRAIN", -4)])
def test_calculix_agrees_on_any_initial_tensor(tmp_path, kind, power):
    stresses = "\n".join(
        f"1, {point}, " + ", ".join(f"{x}e{power}" for x in (3, 9, -2, 5, 1, 4)) for point in range(1, 9)
    )
    text = f"{HUNG}*INITIAL CONDITIONS, TYPE={kind}\n{stresses}\n" + step("*NODE PRINT, NSET=ALL\nU")
    model = load(file(tmp_path / "deck.inp", text)).model
    np.testing.assert_allclose(displacements(printed(tmp_path), model), truss.solve(model).displacements, 1e-5, 1e-12)


@needs_calculix
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    ("changes", "share"),
    [({"large": True}, 5e-3), ({"buckling": 1}, 1e-5), ({"buckling": 1, "temperatures": 0, "gravity": 0}, 1e-5)],
)
def test_requests_leave_the_static_steps_of_a_written_deck_running(tmp_path, dim, changes, share):
    model = replace(loaded(dim), **changes)
    save(model, tmp_path / "deck.inp")
    ours = truss.solve(model).displacements
    theirs = displacements(printed(tmp_path), model)[-len(ours) :]
    np.testing.assert_allclose(theirs, ours, rtol=0, atol=share * np.abs(ours).max())
    assert load(tmp_path / "deck.inp").warnings == ()
