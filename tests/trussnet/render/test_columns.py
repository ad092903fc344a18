"""Each output selects, names and formats the declared columns as `Column` says."""

import json

import numpy as np

from trussnet.render.columns import (
    CSV,
    EVERYWHERE,
    FILES,
    HTML,
    LISTINGS,
    MILLIMETRES,
    TERMINAL,
    Column,
    Unit,
    csv_columns,
    json_columns,
    make_listing,
    paraview_arrays,
)
from trussnet.render.json import Rows, Texts, Where, json_chunks

SHIFTS = np.array([[0.001, 0.002], [0.003, np.nan], [0.005, 0.006]])
COLUMNS = [
    Column("id", lambda _: ("A", "B", "C"), FILES | LISTINGS, label="point"),
    Column("shift", lambda shifts: shifts, EVERYWHERE, unit=MILLIMETRES, format=".1f", csv_key="d{axis}"),
    Column("note", lambda _: Where(np.array([False, True, False]), Texts("xyz").whole()), FILES | HTML),
    Column("absent", lambda _: None, EVERYWHERE),
    Column("size", lambda shifts: shifts[:, 0], CSV, unit=MILLIMETRES, csv_key="size_{unit}"),
    Column("large", lambda shifts: shifts[:, 0] > 0.002, EVERYWHERE & ~LISTINGS),
]


def listed(columns, output, rows):
    return make_listing(columns, SHIFTS, output, np.array(rows), key="test", title="Test")


def test_json_keeps_vectors_whole_and_leaves_out_what_a_row_lacks():
    text = b"".join(json_chunks(Rows(json_columns(COLUMNS, SHIFTS, np.array([1, 0])))))
    assert json.loads(text) == [
        {"id": "B", "shift": [0.003, None], "note": "y", "large": True},
        {"id": "A", "shift": [0.001, 0.002], "large": False},
    ]


def test_csv_splits_vectors_and_converts_only_where_the_name_holds_the_unit():
    block = csv_columns(COLUMNS, SHIFTS)
    assert list(block) == ["id", "dx", "dy", "note", "size_mm", "large"]
    assert (block["dx"].tolist(), block["size_mm"].tolist()) == ([0.001, 0.003, 0.005], [1, 3, 5])
    assert list(block["note"]) == ["", "y", ""]


def test_paraview_gets_three_components_and_no_booleans():
    arrays = paraview_arrays(COLUMNS, SHIFTS)
    assert (list(arrays), arrays["shift"].shape, arrays["large"].dtype) == (["shift", "large"], (3, 3), np.uint8)


def test_a_listing_converts_its_rows_and_leaves_out_empty_columns():
    listing = listed(COLUMNS, HTML, [2, 1])
    assert listing.columns == {
        "point": ("C", "B"),
        "dx [mm]": ["5.0", "3.0"],
        "dy [mm]": ["6.0", "-"],
        "note": ("", "y"),
    }
    assert (listing.left, listing.rows) == (["point", "note"], [2, 1])
    assert list(listed(COLUMNS, HTML, [0]).columns) == ["point", "dx [mm]", "dy [mm]"]
    assert not listed(COLUMNS, TERMINAL, np.empty(0, int))


def test_a_unit_stands_in_the_heading_unless_the_rows_differ_in_it():
    unit = Unit(Texts(("mm", "cc")).at(np.array([0, 1, 0])), np.array([1e3, 1e4, 1e3]))
    columns = [Column("error", lambda shifts: shifts[:, 0], TERMINAL, unit=unit, format=".0f")]
    assert listed(columns, TERMINAL, [0, 2]).columns == {"error [mm]": ["1", "5"]}
    assert listed(columns, TERMINAL, [0, 1]).columns == {"error": ["1 mm", "30 cc"]}


def test_lazy_values_are_computed_for_the_listed_rows_alone():
    asked = []
    columns = [Column("lazy", lambda _: lambda rows: asked.append(rows.tolist()) or ["text"], TERMINAL)]
    assert (listed(columns, TERMINAL, [2]).columns, asked) == ({"lazy": ["text"]}, [[2]])
