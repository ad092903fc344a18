"""No id, whatever it spells, changes how a row is read."""

from dataclasses import replace

import numpy as np
import pytest

import geodesy
import truss
import trussnet
from tests.support.sample_files import folder, refusal
from trussnet.examples import EXAMPLES, field_book_tables
from trussnet.formats import load, save
from trussnet.formats.tables import vocabulary


def all_words():
    """Every word that can name a table or a column, as typed in three ways, and those of totals and units."""
    words = {
        *vocabulary.COLUMNS,
        *vocabulary.BOOK_READINGS,
        *vocabulary.REMARKS,
        "total",
        "sum",
        "count",
        "m",
        "mm",
        "kN",
        "gon",
        "deg",
    }
    for columns in vocabulary.COLUMNS.values():
        for column, synonyms in columns.items():
            words |= {column, *synonyms.replace("?", "").split()}
    return sorted({spelling for word in words for spelling in (word, word.capitalize(), word.upper())})


WORDS = all_words()
# Short words make a row look most like a header, so they are drawn more often.
CHANCES = np.array([1 / len(word) ** 2 for word in WORDS])


def drawn(random, count):
    return tuple(random.choice(WORDS, count, replace=False, p=CHANCES / CHANCES.sum()).tolist())


def renamed(model, random):
    if isinstance(model, truss.Truss):
        cases = drawn(random, len(model.cases) + len(model.combinations))
        names = {"cases": cases[: len(model.cases)], "combinations": cases[len(model.cases) :]}
        return replace(model, nodes=drawn(random, len(model.nodes)), bars=drawn(random, len(model.bars)), **names)
    return replace(model, points=drawn(random, len(model.points)))


def answers(model):
    if isinstance(model, truss.Truss):
        result = truss.solve(model)
        return result.forces, result.displacements, result.redundancy
    result = geodesy.adjust(model, plan=np.isnan(model.observations.value).any())
    return result.coordinates, result.sigmas, result.redundancy


@pytest.mark.parametrize("name", [*EXAMPLES, "dam"])
def test_results_do_not_change_when_ids_are_words_of_headers(tmp_path, name):
    model = trussnet.example(name)
    model = next(iter(model.values())) if name == "dam" else model
    random, expected = np.random.default_rng(list(name.encode())), answers(model)
    for trial, suffix in enumerate(("", "", "", ".xlsx")):
        other, path = renamed(model, random), tmp_path / f"{trial}{suffix}"
        save(other, path)
        source = load(path)
        assert not source.warnings
        for found, wanted in zip(answers(source.model), expected, strict=True):
            np.testing.assert_allclose(found, wanted, rtol=1e-7, atol=1e-7 * np.nanmax(np.abs(wanted), initial=0))


@pytest.mark.parametrize("seed", range(4))
def test_a_field_book_keeps_its_rows_when_points_are_words_of_headers(tmp_path, seed):
    tables = field_book_tables()
    points = sorted({*tables["observations"]["target"], *tables["observations"]["station"]} - {""})
    new = dict(zip(points, drawn(np.random.default_rng(seed), len(points)), strict=True))
    texts = {
        name: "".join(
            ",".join(row) + "\n"
            for row in (columns, *zip(*([new.get(c, c) for c in cells] for cells in columns.values()), strict=True))
        )
        for name, columns in tables.items()
    }
    network, original = load(folder(tmp_path, texts)).model, trussnet.example("fieldbook")
    assert set(network.points) == set(new.values())
    assert sorted(network.observations.value) == pytest.approx(sorted(original.observations.value))


@pytest.mark.parametrize("seed", range(25))
def test_rows_of_ids_alone_stay_rows(tmp_path, seed):
    """Bars without properties and planned distances hold no number that would mark them as data."""
    random = np.random.default_rng(seed)
    a, b, c, d = drawn(random, 4)
    pairs = [(a, b), (b, c), (c, d), (d, a), (a, c), (b, d)]
    rows = "from,to\n" + "".join(f"{start},{end}\n" for start, end in pairs)
    places = f"id,x,y,fix\n{a},0,0,xy\n{b},5,0,y\n{c},5,4,\n{d},0,4,\n"
    frame = load(folder(tmp_path / "truss", {"nodes": places, "bars": rows})).model
    plan = load(folder(tmp_path / "plan", {"points": places, "observations": rows})).model
    assert [(frame.nodes[i], frame.nodes[j]) for i, j in frame.ends] == pairs
    table = plan.observations
    assert [(plan.points[i], plan.points[j]) for i, j in zip(table.start, table.end, strict=True)] == pairs


def test_directions_between_points_that_are_named_like_axes_intersect(tmp_path):
    points = "id,x,y,fix\nY,0,0,xy\nE,60,0,xy\nTop,59,61,\n"
    rows = "Y,E,20-00-00", "Y,Top,335-00-00", "E,Y,0-00-00", "E,Top,90-00-00"
    observations = "kind,from,to,value\n" + "".join(f"direction,{row}\n" for row in rows)
    network = load(folder(tmp_path, {"points": points, "observations": observations})).model
    assert geodesy.adjust(network).coordinates[2] == pytest.approx([60, 60])


def test_blanks_in_the_header_of_a_comma_file_do_not_separate(tmp_path):
    joints = "Joint Label,Node Coordinate X,Node Coordinate Y\nL,0,0\nR,6,0\nT,3,2\n"
    model = load(folder(tmp_path, {"JointList": joints, "bars": "from,to\nL,R\nR,T\nT,L\n"})).model
    assert model.coordinates.tolist() == [[0, 0], [6, 0], [3, 2]]


def test_a_line_that_is_in_no_table_is_listed(tmp_path):
    nodes = "Shed roof\nid,x,y\nL,0,0\nR,6,0\nT,3,2\n"
    source = load(folder(tmp_path, {"nodes": nodes, "bars": "from,to\nL,R\nR,T\nT,L\n"}))
    assert source.notes == ("Not read as data in 'nodes': line 1 (title).",)


def test_words_in_place_of_numbers_are_reported_and_make_no_header(tmp_path):
    nodes = "id,x,y\nNorth,0,0\nEast,6,0\nT,3,2\n"
    bars = "id,from,to,E,area\n1,East,T,200,5\nNode,East,North,steel,open\n3,T,North,200,5\n"
    assert "line 3: bar 'Node': E 'steel' is not a finite number" in refusal(
        folder(tmp_path, {"nodes": nodes, "bars": bars})
    )
