"""The recipe "A result column" of docs/extending.md works: one row added, and the column is in every output."""

import csv
import json

import meshio
import numpy as np
from numpy.testing import assert_allclose

import geodesy
import trussnet
from tests.support.globe import Globe
from tests.support.manual import code_blocks, section
from trussnet.reports.adjustment import columns


def test_a_result_column_is_one_row(monkeypatch, tmp_path):
    (row,) = code_blocks(section("extending.md", "A result column"), "python")
    added = eval(f"[{row}]", vars(columns))
    monkeypatch.setattr(columns, "OBSERVATION_COLUMNS", [*columns.OBSERVATION_COLUMNS, *added])
    result = geodesy.adjust(Globe.around("EPSG:32632", 11.3, 47.0, 3e3).total_station().network())
    expected = result.network.observations.sigma * np.sqrt(1 - result.redundancy)
    trussnet.save_results(result, tmp_path)
    trussnet.save_report(result, tmp_path / "page.html")

    document = json.loads((tmp_path / "result.json").read_bytes())
    assert_allclose([row["adjusted_sigma"] for row in document["observations"]], expected)
    header, *rows = csv.reader((tmp_path / "observation_results.csv").read_text(encoding="utf-8").splitlines())
    assert header[-1] == "adjusted_sigma"
    assert_allclose([float(row[-1]) for row in rows], expected)
    assert_allclose(trussnet.to_tables(result)["observation_results"]["adjusted_sigma"], expected)
    cells = meshio.read(tmp_path / "model.vtu").cell_data
    assert_allclose(cells["adjusted_sigma"][0], expected[cells["row"][0]])
    lines = [line["properties"] for line in json.loads((tmp_path / "observations.geojson").read_bytes())["features"]]
    assert_allclose([line["adjusted_sigma"] for line in lines], expected[[line["index"] for line in lines]])
    assert "sigma after" in trussnet.summary(result)
    assert "sigma after" in (tmp_path / "page.html").read_text(encoding="utf-8")
