"""Untidy CSV files give the same model as clean ones, or a message that names the cause."""

import numpy as np
import pytest

from normal.common.errors import InputError, Problem
from tests.support.sample_files import (
    NETWORK,
    TRUSS,
    assert_same,
    edited,
    folder,
    refusal,
    warning_codes,
)
from trussnet.formats import load
from trussnet.formats.common import limits


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


FORMS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": lambda text: text.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": each_line(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n , ,\n"),
    "comment rows": lambda text: text.replace("\n", "\n# checked, twice\n"),
    "a title": lambda text: "Bridge 7; survey of May, final\n\n" + text,
    "a title in quotes": lambda text: '"Old" bridge\n' + text,
    "a separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "a header behind #": lambda text: "# " + text,
    "capitals": header(str.upper),
    "blanks": lambda text: text.replace(",", " , "),
    "blanks around quotes": each_line(lambda line: '"' + line.replace(",", '" , "') + '" '),
    "another order": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "a column of notes": each_line(lambda line: line + ",note"),
    "empty columns": each_line(lambda line: f",{line},,"),
    "short rows": each_line(lambda line: line.rstrip(",")),
    "a typographic minus": lambda text: text.replace("-", "−"),
}


@pytest.mark.parametrize("base", [TRUSS, NETWORK], ids=["truss", "network"])
@pytest.mark.parametrize("form", FORMS)
def test_an_untidy_form_gives_the_clean_model(tmp_path, base, form):
    source = load(folder(tmp_path / "untidy", {name: FORMS[form](text) for name, text in base.items()}))
    assert_same(source.model, load(folder(tmp_path / "clean", base)).model)
    assert source.warnings == ()


def test_a_windows_code_page_is_read_with_a_warning(tmp_path):
    source = load(
        folder(tmp_path, {name: text.replace("P", "Zürich").encode("cp1252") for name, text in NETWORK.items()})
    )
    assert source.model.points[2] == "Zürich"
    assert warning_codes(source)[0] == "encoding-guessed"


def test_synonyms_and_file_names_in_any_case(tmp_path):
    tables = {
        "Points.CSV": edited(NETWORK["points"], "id,x,y", "Station,Easting (m),Northing_m"),
        "OBSERVATIONS.tsv": edited(NETWORK["observations"], "from,to,value,sigma", "station,target,distance,StDev"),
    }
    assert_same(load(folder(tmp_path / "a", tables)).model, load(folder(tmp_path / "b", NETWORK)).model)
    more = {"bars": edited(TRUSS["bars"], "from,to", "Start,End"), "Bar Loads.csv": "member,misfit\n2,0.1\n"}
    assert load(folder(tmp_path / "c", TRUSS, **more)).model.misfits[1].tolist() == [0, 0.1, 0]


def test_one_table_stands_for_its_folder(tmp_path):
    source = load(folder(tmp_path, TRUSS | NETWORK) / "loads.csv")
    assert sorted(path.name for path in source.files) == ["bars.csv", "loads.csv", "nodes.csv"]
    assert "both bars and observations" in refusal(tmp_path)


def test_ids_that_a_program_stored_as_numbers_or_with_loose_accents(tmp_path):
    source = load(folder(tmp_path, {"nodes": "id,x,y\nü,0,0\n2,1,0\n", "bars": "from,to\n2.0,u\u0308\n"}))
    assert source.model.ends.tolist() == [[1, 0]]
    assert warning_codes(source)[0] == "id-spelling"


@pytest.mark.parametrize(
    ("row", "loads"),
    [
        ('C,"1,234.5","1,234,567"', [1234.5, 1234567]),
        ('C,"1,234","0,5"', [1.234, 0.5]),
        ("C;1.234,5;1 234", [1234.5, 1234]),
        ("C;1,234;5", [1.234, 5]),
        ("C\t1'234.5\t1.234", [1234.5, 1.234]),
    ],
)
def test_grouped_digits_where_the_file_leaves_no_doubt(tmp_path, row, loads):
    text = row[1].join(["node", "fx", "fy"]) + "\n" + row
    assert load(folder(tmp_path, TRUSS, loads=text)).model.loads[0, 2].tolist() == loads


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("loads", 'node,fx\nC,"1,234"', ["loads.csv, line 2", "'1,234' is ambiguous", "1234 or 1,2340"]),
        ("loads", "node\tfx\tfy\nC\t1,234\t0.5", ["line 2", "ambiguous"]),
        ("loads", "node;fx;fy\nC;1.234;0,5", ["line 2", "'1.234' is ambiguous"]),
        ("loads", "node,fx\nC,1,5", ["line 2", "3 cells", "decimal comma"]),
        ("loads", "node,fx,fyy\nC,1,5", ["line 1", "'fyy'", "did you mean 'fy'"]),
        ("loads", "node,fx,yf\nC,1,5", ["did you mean 'fy'"]),
        ("loads", "node,load\nC,1", ["none of the columns"]),
        ("loads", "node,fx\nC,=1+1", ["line 2", "node 'C'", "'=1+1' is not a finite number"]),
        ("loads", "node,fx\nC,1_0", ["not a finite number"]),
        ("loads", 'node,fx\nA,1\n"C,1\nB,2\n', ["line 3", "quote"]),
        ("loads", "node,fz\nC,1", ["line 2", "the truss is plane"]),
        ("loads", "node,uy\nC,1", ["loads.csv, line 2", "not held"]),
        ("loads", "C,1,2\n", ["no header"]),
        ("loads", b"node,fx\nC,1\0\n", ["line 2", "binary"]),
        ("loads", "node,fx\nC," + "1" * 200_000, ["line 2", "limit"]),
        ("loads", "node,fx" + ",a" * 2000, ["limit of 1,000 columns"]),
        ("barlaods", "bar,slip\n1,1", ["barlaods.csv", "could change the result", "'bar, slip'"]),
        ("load", "node,fx\nC,1", ["could both be the loads"]),
        ("nodes", "id,x,easting,y\nA,0,0,0", ["line 1", "'x' and 'easting' could both be 'x'"]),
        ("nodes", "id,x\nA,0", ["line 1", "'y' is missing"]),
        ("nodes", None, ["the table of nodes is missing"]),
        ("nodes", TRUSS["nodes"] + "B,1,1,", ["nodes.csv, line 5", "node 'B' is defined twice", "line 3"]),
        ("nodes", TRUSS["nodes"] + "D,nan,1,", ["nodes.csv, line 5", "node 'D'", "'nan'"]),
        ("nodes", TRUSS["nodes"] + "D,,1,", ["line 5", "x is empty"]),
        ("nodes", TRUSS["nodes"] + "D,1,1,roller", ["line 5", "direction of 'roller' cannot be told"]),
        ("bars", TRUSS["bars"] + "4,A,A,1,1", ["bars.csv, line 5", "bar '4' has length zero"]),
        ("bars", TRUSS["bars"] + "4,A,c,1,1", ["bars.csv, line 5", "bar '4'", "no node 'c'; did you mean 'C'?"]),
        ("bars", TRUSS["bars"] + "4,A,C,0,1", ["bars.csv, line 5", "bar '4': E is 0"]),
        ("bars", TRUSS["bars"] + '"4\n4",A,C,1,1\n\n5,A,C,1,-1', ["bars.csv, line 8", "bar '5': area is -1"]),
        ("bars", TRUSS["bars"] + "4,A,C,inf,1", ["line 5", "'inf'"]),
        ("combinations", "name,case,factor\n,wind,1\nall,wind,1", ["line 2", "'name' is empty"]),
        ("combinations", "name,case,factor\nall,wnid,1", ["line 2", "did you mean 'wind'"]),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_fault_is_named_with_its_place(tmp_path, table, text, words):
    message = refusal(folder(tmp_path, TRUSS, **{table: text}))
    assert [word for word in words if word not in message] == []
    assert "\n" not in message


@pytest.mark.parametrize(
    ("table", "text", "code", "where"),
    [
        ("nodes", TRUSS["nodes"] + "#5,1,1,", "row-read-as-comment", "line 5:"),
        ("nodes", "D,1,1,\n" + TRUSS["nodes"], "row-above-header", "line 1:"),
        ("loads", "node,fx,colour\nC,1,red", "unused-columns", "'colour'"),
        ("loads", "case,node,fx\nwind,C,1\n,B,1", "rows-without-case", "line 3:"),
        ("loads", "node;fx\nC;100.000", "decimal-mark-assumed", "loads.csv:"),
        ("loads (old)", "node,fx\nC,1", "table-not-read", "loads (old).csv:"),
        ("loads", "", "table-without-rows", "loads.csv:"),
        ("gravity.xlsx", "", "file-not-read", "gravity.xlsx:"),
    ],
)
def test_nothing_is_skipped_in_silence(tmp_path, table, text, code, where):
    source = load(folder(tmp_path, TRUSS, **{table: text}))
    assert warning_codes(source) == [code]
    assert where in source.warnings[0]


def test_faults_of_all_tables_and_of_the_model_come_together(tmp_path):
    bars = TRUSS["bars"] + "4,A,Q,1,1\n5,A,B,-1,1\n"
    message = refusal(folder(tmp_path, TRUSS, bars=bars, loads="node,fx\nC,much\n"))
    assert [part in message for part in ("no node 'Q'", "E is -1", "'much'")] == [True] * 3
    assert len(message.splitlines()) == 3


def test_twenty_errors_are_shown_and_the_rest_counted(tmp_path):
    lines = refusal(folder(tmp_path, TRUSS, loads="node,fx\n" + "Q,1\n" * 1500)).splitlines()
    assert (len(lines), lines[-1]) == (21, "... and 1480 more")


def test_a_later_error_is_located_past_skipped_rows(tmp_path):
    source = load(folder(tmp_path, TRUSS, nodes=edited(TRUSS["nodes"], "B,", "\n" * 1200 + "A,0,0,xy\nB,")))
    error = source.locate(InputError([Problem("loose", "nodes", 1), Problem("odd")], 3))
    assert str(error) == f"{tmp_path / 'nodes.csv'}, line 1204: loose\n{tmp_path}: odd\n... and 3 more"


def test_limits_of_a_file_and_of_the_cases(tmp_path, monkeypatch):
    nodes = "id,x,y\n" + "".join(f"{i},{i},0\n" for i in range(11_000))
    loads = "case,node,fx\n" + "".join(f"{i},0,1\n" for i in range(11_000))
    assert "11,000 cases" in refusal(folder(tmp_path, {"nodes": nodes, "bars": "from,to\n0,1\n", "loads": loads}))
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert "nodes.csv: the file passes the limit of 1,000 bytes" in refusal(tmp_path)


def test_paths_that_hold_no_model(tmp_path):
    assert "no such file" in refusal(tmp_path / "gone")
    assert "no model was found" in refusal(tmp_path)
    assert "cannot be read" in refusal(folder(tmp_path, {"plan.pdf": "%PDF"}) / "plan.pdf")


def test_loads_add_and_an_empty_z_column_leaves_a_truss_plane(tmp_path):
    nodes = "id,x,y,z,fix\nA,0,0,,xyz\nB,4,0,,pinned\nC,2,1,,\n"
    truss = load(folder(tmp_path, TRUSS, nodes=nodes, loads="node,fx,fy\nC,1,\nC,2,5\n")).model
    assert (truss.dim, truss.cases, truss.loads[0, 2].tolist()) == (2, ("1",), [3, 5])
    assert np.array_equal(truss.fixed, [[1, 1], [1, 1], [0, 0]])


def test_two_columns_of_setups_are_refused_by_name(run, tables):
    job = tables(
        points="id,x,y,fix A,0,0,xy B,100,0,xy P,50,50,",
        observations="from,to,kind,value,unit,setup,setup A,B,direction,100,gon,1,1 A,P,direction,50,gon,1,1",
    )
    refused = run("adjust", job)
    assert refused.status == 2
    assert "'setup' and 'setup'" in refused.err
