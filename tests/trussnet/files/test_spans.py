"""The compiled handling of text, against Python's own."""

import csv
import io
import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from trussnet.files.columns import csv_chunks, unescape_formula
from trussnet.files.spans import bounds, found_among
from trussnet.render.json import Ragged, Rows, Texts, Where, json_chunks

seeded = settings(derandomize=True, deadline=None, max_examples=60)
words = st.text("ab1ü", max_size=3)
rows = st.lists(st.tuples(st.text(max_size=5), st.floats(allow_infinity=False), st.integers(0, 2)), max_size=6)


@seeded
@given(st.lists(words, min_size=1), st.lists(words.filter(bool), min_size=1, unique=True))
def test_cells_are_found_as_a_dictionary_finds_them(cells, known):
    text, names = ("\0".join(some).encode() for some in (cells, known))
    found = found_among(text, bounds(text, 0, len(cells)), names, bounds(names, 0, len(known)))
    assert found.tolist() == [known.index(cell) if cell in known else -1 for cell in cells]


@seeded
@given(rows)
def test_a_table_reads_back(rows):
    names, values = [row[0] for row in rows], np.array([row[1] for row in rows])
    text = b"".join(csv_chunks([{"id": names, "value": values}])).decode()
    header, *cells = csv.reader(io.StringIO(text, newline=""))
    assert (header, [unescape_formula(row[0]) for row in cells]) == (["id", "value"], names)
    np.testing.assert_array_equal([float(row[1] or "nan") for row in cells], values)


@seeded
@given(rows)
def test_a_document_reads_back(rows):
    names, values, counts = (
        [row[0] for row in rows],
        np.array([row[1] for row in rows]),
        np.array([r[2] for r in rows], int),
    )
    blocks = np.arange(4.0 * len(rows)).reshape(-1, 2, 2)
    columns = {"id": Texts(names).whole(), "some": Where(counts > 0, values), "axes": Ragged(blocks, counts)}
    assert json.loads(b"".join(json_chunks(Rows(columns)))) == [
        {"id": name, "axes": block[:count].tolist()} | ({"some": value if value == value else None} if count else {})
        for (name, value, count), block in zip(rows, blocks, strict=True)
    ]
