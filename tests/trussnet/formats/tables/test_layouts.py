"""One triangle, laid out as other people do. Its statics: two rafters at −10 and a tie at 8 under a load of 12."""

import csv
import io

import numpy as np
import pytest
import xlsxwriter

from tests.support.sample_files import file, folder, note_codes, refusal
from tests.support.triangle_tables import (
    BARE,
    BARS,
    FORCES,
    LINES,
    LOADS,
    NODES,
    SHEETS,
    TRIANGLE,
    assert_triangle,
    beside,
    with_columns,
)
from trussnet.formats import load


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(csv.reader(io.StringIO(text))):
                sheet.write_row(at, 0, row)
    return path


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", SHEETS)
def test_tables_on_one_sheet(tmp_path, layout, suffix):
    path, text = tmp_path / f"roof.{suffix}", SHEETS[layout]
    assert_triangle(file(path, text) if suffix == "csv" else workbook(path, Sheet1=text))
    assert "tables-recognised" in note_codes(load(path))


@pytest.mark.parametrize("gap", [" ", "    ", "\t"])
def test_a_text_file_with_blanks_between_its_cells(tmp_path, gap):
    text = (
        "# nodes elements loads supports\n3 3 1 2\n\n# node x y\n1 0 0\n2 4 0\n3 2 1.5\n\n# element node1 node2 E A\n"
    )
    text += "1 1 3 200 5\n2 2 3 200 5\n3 1 2 200 5\n\n# load: node Fx Fy\n3 0 -12\n\n"
    text += "# support: node fix_x fix_y\n1 1 1\n2 0 1"
    assert_triangle(
        file(tmp_path / "roof.txt", text.replace(" ", gap).replace("#" + gap, "# ").replace(":" + gap, ": "))
    )


def test_a_further_table_far_down_a_long_file(tmp_path):
    idle = "".join(f"n{i},{i},9,\n" for i in range(3000))
    assert_triangle(file(tmp_path / "roof.csv", f"{NODES}{idle}\n{BARS}\n{LOADS}"))
    assert_triangle(file(tmp_path / "roof.csv", f"{NODES}{idle}{BARS}{LOADS}"))


def test_files_and_sheets_under_any_name(tmp_path):
    tables = {"Geometrie": NODES, "Tabelle2": BARS, "data 3": LOADS}
    assert "nodes (Geometrie.csv, line 1)" in assert_triangle(folder(tmp_path / "a", tables))
    assert "bars (sheet 'Tabelle2', row 1)" in assert_triangle(workbook(tmp_path / "a.xlsx", **tables))


def test_a_whole_model_in_one_file_ignores_its_neighbours(tmp_path):
    folder(tmp_path, {"roof": SHEETS["stacked"], "shed": SHEETS["stacked"].replace("-12", "-1")})
    assert_triangle(tmp_path / "roof.csv")
    assert "could both be the nodes" in refusal(tmp_path)


def supports(*rows):
    return {"nodes": with_columns(BARE, *rows)}


FOLDERS = {
    "flags": supports("rx,ry", "1,1", "0,1", "0,0"),
    "flags with gaps": supports("Fix X,Fix Y", "1,1", ",1", ","),
    "flags of freedom": supports("free_x,free_y", "0,0", "1,0", "1,1"),
    "flags with a legend": supports("bcx (0=fixed),bcy (0=fixed)", "0,0", "1,0", "1,1"),
    "truth values": supports("x_fixed,y_fixed", "TRUE,TRUE", "FALSE,TRUE", "FALSE,FALSE"),
    "ticks": supports("Support X,Support Y", "x,x", ",x", ","),
    "words by axis": supports("ux,uy", "fixed,fixed", "free,fixed", "free,free"),
    "displacements of zero": supports("ux,uy", "0,0", ",0", ","),
    "words": supports("Support", "Pin", "Roller", "Free"),
    "words under any header": supports("type", "pinned", "roller", ""),
    "supports as flags": {"nodes": BARE, "supports": "node,ux,uy\n1,1,1\n2,0,1\n"},
    "supports as words": {"nodes": BARE, "restraints": "Joint,Type\n1,hinge\n2,roller\n"},
    "supports by rows": {"nodes": BARE, "bcs": "node id,comp,value\n1,UX,0\n1,UY,0\n2,UY,0\n"},
    "supports by numbers": {"nodes": BARE, "bcs": "node,dof\n1,1\n1,2\n2,2\n"},
    "loads among the nodes": {"nodes": with_columns(NODES, "Px,Py", "0,0", ",", "0,-12"), "loads": None},
    "loads with a direction": {"loads": "Joint,Load,Direction\n3,12,down\n"},
    "loads by component": {"loads": "node id,comp,value\n3,FY,-12\n"},
    "loads by numbers": {"loads": "node,dof,value\n3,2,-12\n"},
    "loads with a total": {"loads": "node,fy\n3,-5\n3,-7\n,-12\n"},
    "sections": {"bars": with_columns(LINES, "section", *"aba"), "sections": "name,E,A\nb,100,10\na,200,5\n"},
    "materials": {
        "bars": with_columns(LINES, "material_id,area", "1,5", "1,5", "2,10"),
        "materials": "id,name,E,nu\n1,steel,200,0.3\n2,bronze,100,0.34\n",
    },
    "materials by section": {
        "bars": with_columns(LINES, "section", *"aab"),
        "sections": "section,material,A\na,steel,5\nb,bronze,10\n",
        "materials": "material,E\nbronze,100\nsteel,200\n",
    },
    "properties by bar": {"bars": LINES, "props": "Member ID,E,Area\n3,100,10\n1,200,5\n2,200,5\n"},
    "EA": {"bars": with_columns(LINES, "EA", 1000, 1000, 1000)},
    "diameters": {"bars": with_columns(LINES, "E,diameter", *[f"200,{(20 / np.pi) ** 0.5}"] * 3)},
    "rows from 0": {"nodes": "x,y,fix\n0,0,xy\n4,0,y\n2,1.5,\n", "bars": "i,j,EA\n0,2,1e3\n1,2,1e3\n0,1,1e3\n"}
    | {"loads": "node,fy\n2,-12\n"},
    "rows from 1": {"nodes": "x,y,fix\n0,0,xy\n4,0,y\n2,1.5,\n"},
    "a row of units": {
        "nodes": NODES.replace("\n", "\n,m,m,\n", 1),
        "bars": "from,to,E,area\n-,-,[Pa],[cm2]\n1,3,200,5e4\n2,3,200,5e4\n1,2,200,5e4\n",
        "loads": "node,fy\n,N\n3,-12\n",
    },
    "a row of totals": {"bars": with_columns(BARS, "length", 2.5, 2.5, 4) + "TOTAL,,,,15,9\n"},
    "a total of everything": {"nodes": with_columns(NODES, "fy", 0, 0, -12) + "Total,6,1.5,,-12\n", "loads": None},
    "a remark below": {"loads": "node,fy,note\n3,-12,snow\n,,see sheet 4\n"},
    "German": {
        "nodes": "Knoten;x;y;Auflager\n1;0;0;xy\n2;4;0;y\n3;2;1,5;\n",
        "bars": "Stab;von;nach;E-Modul;Fläche\n1;1;3;200;5\n2;2;3;200;5\n3;1;2;200;5\n",
        "loads": "Knoten;Fy\n3;-12\n",
    },
}


@pytest.mark.parametrize("form", FOLDERS)
def test_other_ways_to_say_the_same(tmp_path, form):
    assert_triangle(folder(tmp_path, TRIANGLE | FOLDERS[form]))


def test_the_summary_and_the_json_say_how_it_was_read(run, tmp_path):
    nodes = "Joint,X (m),Y (m),Support,Fy (kN)\n1,0,0,pin,\n2,4,0,roller,\n3,2,1.5,,-12\nTotal,,,,-12\n"
    bars = "Member,Start,End,E (GPa),A (mm2)\n1,1,3,200,500\n2,2,3,200,500\n3,1,2,200,500\n"
    path = workbook(tmp_path / "a.xlsx", Roof=beside(nodes, bars))
    result, summary = run("solve", path, "--json").json, run("solve", path).out
    assert list(result["cases"]["1"]["forces"].values()) == pytest.approx(FORCES)
    for words in ("nodes (sheet 'Roof', row 1)", "totals in row 5", "roller was taken to hold y", "from 'Fy (kN)'"):
        assert words in summary and words in " ".join(result["read_as"])


def test_a_refusal_of_the_model_says_how_it_was_read(run, tmp_path):
    done = run("solve", folder(tmp_path, TRIANGLE | supports("rx,ry", "0,0", "0,1", "0,0")))
    assert done.status == 3 and "with 1 for held" in done.err


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"nodes": "1,0,0\n2,4,0\n"}, ["no header", "'1, 0, 0'", "id, x, y"]),
        ({"nodes": "x,y\n0,0\n4,0\n2,1.5\n9,9\n"}, ["from 0 or from 1", "column 'id'"]),
        (supports("dof_x,dof_y", "0,0", "1,0", "1,1"), ["which means held", "fix_x", "free_x"]),
        (supports("support", "3", "5", "0"), ["line 2", "'3' must list axes"]),
        (supports("support", "pin", "", "roller"), ["line 4", "direction of 'roller' cannot be told"]),
        (supports("fix,rx,ry,fix_x,fix_y", "xy,0,0,0,1", "y,0,0,0,1", ",0,0,0,0"), ["line 2", "contradict"]),
        ({"nodes": BARE, "bcs": "node,dof\n1,0\n1,1\n2,1\n2,2\n"}, ["bcs.csv", "must list axes"]),
        ({"nodes": BARE, "bcs": "node,dof,value\n1,x,0\n1,y,0\n2,y,-0.1\n"}, ["'value' may be a settlement"]),
        ({"loads": "node,load,angle\n3,12,270\n"}, ["fx and fy"]),
        ({"loads": "node,load,direction\n3,-12,down\n"}, ["both the load and its direction are negative"]),
        ({"more forces": LOADS}, ["may add to those", "column 'case'"]),
        ({"extra": "3,0,-5\n", "Wind loads": "3,5,0\n"}, ["Wind loads.csv", "'3, 5, 0' (no header)"]),
        ({"springs": "node,k\n3,100\n"}, ["springs.csv"]),
        ({"bars": with_columns(LINES, "section", *"abc"), "sections": "id,E,A\na,1,1\nb,1,1\n"}, ["no section 'c'"]),
        ({"bars": "Member,E,A\n13,1,1\n23,1,1\n12,1,1\n"}, ["'from' is missing"]),
        ({"bars": LINES, "sections": "id,E,A\na,1,1\nb,1,1\n"}, ["no bar names a row"]),
        ({"bars": with_columns(BARS, "section", *"aaa"), "sections": "id,A\na,6\n"}, ["area differs"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_what_cannot_be_told_is_refused_with_its_remedy(tmp_path, tables, words):
    message = refusal(folder(tmp_path, TRIANGLE | tables))
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize(
    "text",
    [
        "1 0 0\n2 4 0\n----\n1 1 2\n",
        "1,0,0\n2,4,0\n\n1,1,2\n",
        "NODES\n1 0 0\n2 4 0\n% nodes and forces in x y direction\n2 0 5\n",
    ],
)
def test_a_file_without_headers_shows_its_first_row(tmp_path, text):
    message = refusal(file(tmp_path / "roof.txt", text))
    assert "'1, 0, 0' (no header)" in message and "id, x, y" in message


@pytest.mark.parametrize("rest", ["Loads\n3,0,-12\n", "Supports\n2,1,1\n", "Prestress\nbar,T\n1,5\n"])
def test_input_on_the_sheet_that_is_not_understood_is_refused(tmp_path, rest):
    refusal(file(tmp_path / "roof.csv", f"{NODES}\n{BARS}\n{rest}"))
    refusal(file(tmp_path / "roof.csv", beside(NODES, BARS, rest)))
    refusal(file(tmp_path / "roof.csv", f"{rest}\n{NODES}\n{BARS}"))


def test_a_number_in_no_table_is_named_in_the_notes(tmp_path):
    assert "were not read: 'Span 4'" in assert_triangle(file(tmp_path / "a.csv", "Span,4\n\n" + SHEETS["stacked"]))


def test_tables_of_loads_under_the_names_of_cases(tmp_path):
    text = f"{NODES}\n{BARS}\nDead load\n{LOADS}\nWind load\nnode,fx\n3,5\n"
    model = load(file(tmp_path / "roof.csv", text)).model
    assert (model.cases, model.loads[:, 2].tolist()) == (("Dead load", "Wind load"), [[0, -12], [5, 0]])


@pytest.mark.parametrize("titles", [["Wind"], ["Dead", "Wind"]])
def test_titled_tables_of_loads_stay_cases_beside_an_untitled_one(tmp_path, titles):
    source = load(folder(tmp_path, TRIANGLE | {f"{title} load": "node,fx\n3,5\n" for title in titles}))
    at_apex = dict(zip(source.model.cases, source.model.loads[:, 2].tolist(), strict=True))
    assert at_apex == {"1": [0, -12]} | {f"{title} load": [5, 0] for title in titles}
    assert "case-from-title" in note_codes(source)
