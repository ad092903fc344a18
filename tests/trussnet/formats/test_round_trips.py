"""What we write comes back unchanged, or is refused by name."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from geodesy.model.network import Network
from normal.common.errors import InputError
from tests import corpus
from tests.support.sample_files import (
    AWKWARD_IDS,
    assert_same,
    ids,
    random_network,
    random_truss,
    warning_codes,
)
from truss.model import Truss
from trussnet.formats import load, save

EXAMPLES = int(os.environ.get("TRUSSNET_FUZZ", "100")) // 4
seeded = settings(derandomize=True, deadline=None, max_examples=EXAMPLES, database=None)
seeds, dims = st.integers(0, 10**6), st.sampled_from([2, 3])


def through(model, suffix):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, f"model{suffix}")
        assert save(model, path) == ()
        source = load(path)
    assert source.warnings == ()
    return source.model


@pytest.mark.parametrize("suffix", ["", ".xlsx"])
@seeded
@given(seed=seeds, dim=dims, nodes=ids(5), case=ids(1))
def test_tables_keep_a_truss_to_the_last_bit(suffix, seed, dim, nodes, case):
    truss = random_truss(seed, dim, nodes, ("idle", *case))
    truss = replace(truss, misfits=truss.temperatures[::-1] / 7, datum=~truss.fixed, stiffness=truss.inertia)
    assert_same(through(truss, suffix), truss)


@seeded
@given(seed=seeds, dim=dims, nodes=ids(5), case=ids(1))
def test_a_deck_keeps_a_truss(seed, dim, nodes, case):
    truss = random_truss(seed, dim, nodes, (*case, "idle"))
    found = through(truss, ".inp")
    assert_same(found, truss, 1e-12, 1e-14, but=["normals"])
    for mine, theirs in zip(found.supports.normals, truss.supports.normals, strict=True):
        assert np.linalg.matrix_rank([mine, theirs], 1e-10) == 1


@pytest.mark.parametrize("suffix", ["", ".xlsx"])
@seeded
@given(seed=seeds, points=ids(4))
@example(seed=229, points=("007", "7", "1E3", "N"))  # a row that reads like a header of x and north
def test_tables_keep_a_network(suffix, seed, points):
    network = replace(random_network(seed, points), linear=True)
    assert_same(through(network, suffix), network, 1e-12)


@seeded
@given(seed=seeds, points=ids(4, printable=True))
def test_a_gama_file_keeps_a_network(seed, points):
    assume(len({" ".join(name.split()) for name in points}) == 4)
    network = random_network(seed, points, for_gama=True)
    assert_same(through(network, ".gkf"), network, 1e-12)


@pytest.mark.parametrize("suffix", ["", ".xlsx", ".inp"])
def test_awkward_ids_stay_as_typed(suffix):
    names = (*AWKWARD_IDS, " lead", "trail ", "two\nlines", "<r>x</r>", "_x000D_", "1.0", "TRUE", "12-05-30")
    assert through(random_truss(1, 2, names), suffix).nodes == names


def test_no_cell_of_a_csv_file_is_a_formula(tmp_path):
    save(random_truss(1, 2, ("=A1", "+B", "@C", "-D")), tmp_path / "model")
    assert [line[:2] for line in (tmp_path / "model/nodes.csv").read_text().splitlines()[1:]] == [
        "'=",
        "'+",
        "'@",
        "'-",
    ]


@pytest.mark.corpus
@pytest.mark.parametrize("path", corpus.inputs("decks"))
def test_corpus_decks_survive_every_format(path):
    truss = load(path).model
    assert [*truss.cases, *truss.combinations] == list(corpus.expected(path)["cases"])
    for suffix in ("", ".xlsx", ".inp"):
        assert_same(through(truss, suffix), truss)


@pytest.mark.corpus
@pytest.mark.parametrize("path", corpus.inputs("trilateration", "networks"))
def test_corpus_networks_survive_tables_and_gama(path):
    network = load(path).model
    assert len(network.observations) == corpus.expected(path)["observation_count"]
    assert_same(through(through(network, ""), ".gkf"), network, 1e-12)


def test_a_deck_keeps_a_given_stiffness():
    truss = Truss.build(POINTS, [("A", "B"), ("B", "C")], stiffness=[3, 700], area=[np.nan, 2])
    assert_same(through(truss, ".inp"), truss)


@pytest.mark.parametrize("suffix", ["", ".xlsx"])
def test_what_is_not_given_stays_so(suffix):
    bare = Truss.build({"A": (0, 0), "B": (1, 0)}, [("A", "B")])
    assert_same(through(bare, suffix), bare)
    planned = Network.build({"A": (0, 0), "B": None}, [("A", "B")])
    assert_same(through(planned, suffix), planned, but=["sets", "units", "extern"])


POINTS = {"A": (0, 0), "B": (9, 0), "C": (0, 9)}


def sight(start, end, **more):
    return {"kind": "direction", "from": start, "to": end, "value": 10, "unit": "deg", **more}


def test_a_linear_network_goes_to_gama_with_a_warning(tmp_path):
    network = replace(random_network(1, ("A", "B", "C", "D"), for_gama=True), linear=True)
    (warning,) = save(network, tmp_path / "a.gkf")
    assert warning.code == "linear-not-written"
    assert_same(load(tmp_path / "a.gkf").model, replace(network, linear=False), 1e-12)


def test_interleaved_sets_are_gathered_for_gama(tmp_path):
    rows = [sight("A", "B"), sight("B", "C"), sight("A", "C"), sight("B", "A"), sight("A", "B", set="again")]
    (warning,) = save(Network.build(POINTS, rows, sigma=0.001), tmp_path / "a.gkf")
    assert warning.code == "observations-reordered"
    found = load(tmp_path / "a.gkf").model
    assert found.observations.start.tolist() == [0, 0, 1, 1, 0]
    assert len(set(found.orientations)) == 3
    assert found.datum.all()


@pytest.mark.parametrize(
    ("model", "suffix", "words"),
    [
        (Network.build(POINTS, [("A", "B", 9, 0.1)], fix={"A": "x"}), ".gkf", "point 'A' is fixed in only one"),
        (Network.build(POINTS, [("A", "B", 9)]), ".gkf", "distance from 'A' to 'B': Gama needs a sigma"),
        (Network.build(POINTS, [("A", "B")], sigma=0.1), ".gkf", "Gama needs a value"),
        (Network.build(POINTS, [sight("A", "B", kind="dx")], sigma=1), ".gkf", "dx from 'A' to 'B': Gama holds"),
        (Network.build({"A\x01": (0, 0), "B": (1, 0)}, [("A\x01", "B", 1, 1)]), ".xml", "control characters"),
        (Network.build(POINTS, [("A", "B", 9)]), ".inp", "not a network"),
        (Truss.build(POINTS, [("A", "B")]), ".gkf", "not a truss"),
        (Truss.build(POINTS, [("A", "B")]), ".inp", "bar '1': a deck needs its E and area"),
        (Truss.build(POINTS, [("A", "B")], stiffness=1, datum=True), ".inp", "floating"),
        (Truss.build(POINTS, {"x" * 40_000: ("A", "B")}), ".xlsx", "too long"),
        (Truss.build(POINTS, [("A", "B")]), ".bdf", "cannot be written"),
    ],
)
def test_what_a_format_cannot_hold_is_refused_and_nothing_is_replaced(tmp_path, model, suffix, words):
    path = tmp_path / f"model{suffix}"
    path.write_text("earlier")
    with pytest.raises(InputError, match=words) as caught:
        save(model, path)
    assert str(path) in str(caught.value)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_tables_of_an_earlier_model_do_not_linger(tmp_path):
    save(random_truss(1, 2), tmp_path / "model")
    save(Truss.build(POINTS, [("A", "B")]), tmp_path / "model")
    assert sorted(path.name for path in (tmp_path / "model").glob("*.csv")) == ["bars.csv", "nodes.csv"]


def test_own_tables_that_would_join_a_written_model_are_named(tmp_path):
    for name in ("Supports.csv", "notes.txt"):
        (tmp_path / name).write_text("node,nx,ny\nA,1,0\n")
    (warning,) = save(Truss.build(POINTS, [("A", "B")]), tmp_path)
    assert (warning.code, warning.values["place"]) == ("stray-table", str(tmp_path / "Supports.csv"))


@pytest.mark.parametrize("path", [None, 3, ["model"], "a\0b"])
def test_what_is_no_path_is_refused(path):
    with pytest.raises(InputError, match="not the name of a file"):
        load(path)
    with pytest.raises(InputError, match="not the name of a file"):
        save(Truss.build(POINTS, [("A", "B")]), path)


def test_merging_is_for_drawings(tmp_path):
    save(Truss.build(POINTS, [("A", "B")]), tmp_path)
    assert warning_codes(load(tmp_path, merge=0.1)) == ["merge-not-used"]
    with pytest.raises(InputError, match="merge"):
        load(tmp_path, merge="near")
