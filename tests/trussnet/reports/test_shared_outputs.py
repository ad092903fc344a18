"""What the reports of trusses, networks and epochs have in common: diagnostics, tables, and no flags in Python."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import geodesy
import truss
import trussnet
from benchmarks import crews
from tests.support.diagnostics import json_codes, json_find
from tests.support.nonlinear import arch, braced
from trussnet.render.scene import View
from trussnet.reports import report_of


def with_wrong_heights():
    network = crews.survey(1).network
    table = network.observations
    heights = table.from_height + 0.01 * (table.start + 3) * (table.start < 5)
    return geodesy.adjust(replace(network, observations=replace(table, from_height=heights)))


RESULTS = {
    "bridge": lambda: truss.solve(trussnet.example("bridge"), buckling=1),
    "rods": lambda: truss.solve(braced(1, 1, [(1e3, 0), (-1e3, 0)])),
    "arch": lambda: truss.solve(arch(100), large=True),
    "fieldbook": lambda: geodesy.adjust(trussnet.example("fieldbook")),
    "wrong heights": with_wrong_heights,
    "dam": lambda: geodesy.monitor(*trussnet.example("dam").values()),
}


@pytest.fixture(params=RESULTS, scope="module")
def result(request):
    return RESULTS[request.param]()


def test_the_tables_are_those_of_the_csv_files(result, tmp_path):
    trussnet.save_results(result, tmp_path)
    tables = trussnet.to_tables(result)
    assert sorted(tables) == sorted(path.stem for path in tmp_path.glob("*.csv"))
    for name, table in tables.items():
        header, *rows = csv.reader((tmp_path / f"{name}.csv").read_text(encoding="utf-8").splitlines())
        assert list(table) == header
        for values, cells in zip(table.values(), zip(*rows, strict=True), strict=False):
            if isinstance(values, list):
                assert values == list(cells)
            else:
                numbers = [json.loads(cell or "NaN") for cell in cells]
                np.testing.assert_array_equal(np.where(np.isfinite(values), values, np.nan), numbers)


def test_changing_a_table_harms_no_result():
    result = truss.solve(trussnet.example("bridge"))
    before = trussnet.to_json(result)
    trussnet.to_tables(result)["bar_results"]["redundancy"][:] = 7
    assert trussnet.to_json(result) == before


def test_a_python_caller_is_told_of_no_flag(result):
    assert not re.search(r"--[a-z]", trussnet.summary(result))


def test_the_document_holds_the_results_diagnostics(result):
    document = json.loads(trussnet.to_json(result))
    assert document["diagnostics"] == [
        {"code": one.code, "severity": one.severity, "message": one.message}
        | {"points": list(one.points), "rows": list(one.rows)}
        for one in dict.fromkeys(result.diagnostics)
    ]
    assert document["warnings"] == list(result.warnings)
    assert "read_as" not in document


def test_no_two_listings_of_an_output_share_a_key(result):
    report = report_of(result)
    for listings in (report.listings(), report.page_listings(View())):
        keys = [listing.key for listing in listings]
        assert len(set(keys)) == len(keys)


def test_a_readers_caveat_is_a_diagnostic_from_the_command_and_from_python(run, tables):
    model = tables(
        nodes="id,x,y,fix A,0,0,xy B,3,0,y", bars="from,to,E,area,kappa A,B,2e8,1e-3,0.7", loads="node,fx B,8"
    )
    document = run("solve", model, "--json").json
    (caveat,) = document["caveats"]
    assert json_codes(document, "caveat") == ["unknown-column"]
    assert json_find(document, "unknown-column")["message"] in document["warnings"]

    with pytest.warns(UserWarning, match="kappa"):
        from_python = json.loads(trussnet.to_json(truss.solve(trussnet.load(model))))
    assert from_python["caveats"] == [json_find(from_python, "input-not-used")["message"]] == [caveat]
