"""Ties survive every format that can be written."""

from dataclasses import replace

import numpy as np
import pytest

import truss
from tests.support.sample_files import TRUSS, assert_same, folder, random_truss, refusal
from trussnet.formats import load, save


def tied(dim):
    coefficients = np.random.default_rng(dim).normal(size=(5, dim))
    return replace(
        random_truss(dim, dim), ties=truss.Ties(["007", "=b"], [0, 0, 1, 1, 1], [4, 5, 6, 0, 4], coefficients)
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", ["tables", "book.xlsx"])
def test_tables_keep_ties_without_loss(tmp_path, name, dim):
    save(tied(dim), tmp_path / name)
    source = load(tmp_path / name)
    assert_same(source.model, tied(dim))
    assert source.warnings == ()


@pytest.mark.parametrize("dim", [2, 3])
def test_a_deck_keeps_the_names_and_the_effect_of_ties(tmp_path, dim):
    save(tied(dim), tmp_path / "deck.inp")
    model = load(tmp_path / "deck.inp").model
    assert model.ties.names == ("007", "=b")
    np.testing.assert_allclose(truss.solve(model).forces, truss.solve(tied(dim)).forces, atol=1e-9)


@pytest.mark.parametrize("name", ["ties", "couplings"])
def test_rows_of_one_name_make_one_tie(tmp_path, name):
    ties = "tie,node,cx,cy\nlevel,C,,1\nplumb,C,1,\nlevel,B,,-1\nplumb,A,-1,\n"
    result = truss.solve(load(folder(tmp_path / "model", TRUSS, **{name: ties})).model)
    np.testing.assert_allclose(result.constraint_forces[0], [(1.5, 0), (0, -10), (-1.5, 10)], atol=1e-12)


@pytest.mark.parametrize(
    ("ties", "words"),
    [
        ("tie,node,cx\n1,C,1\n1,Q,1\n", "ties.csv, line 3"),
        ("tie,node,cx\n1,C,1\n,B,1\n", "ties.csv, line 3"),
        ("tie,node,cx\n1,C,1\n2,B,0\n", "ties.csv, line 3: tie '2' has no coefficient"),
        ("tie,node,cx,cz\n1,C,1,1\n", "cz is not zero, but the truss is plane"),
        ("tie,node,cx,value\n1,C,1,0.5\n", "'value'"),
        ("node,cx\nC,1\n", "'tie'"),
    ],
)
def test_a_faulty_tie_is_refused_with_its_place(tmp_path, ties, words):
    assert words in refusal(folder(tmp_path / "model", TRUSS, ties=ties))
