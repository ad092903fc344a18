"""Workbooks as spreadsheets and other programs save them."""

import datetime
import tracemalloc
import zipfile

import pytest
import xlsxwriter
import xlwt

from tests.support.sample_files import file, refusal
from tests.support.triangle_tables import SHEETS, assert_triangle
from trussnet.formats import load
from trussnet.formats.common import limits


def workbook(path, fill=lambda sheet: None):
    """Two nodes and a bar, with ids stored as numbers; `fill` adds to the sheet of loads."""
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        nodes, bars, loads = (book.add_worksheet(name) for name in ("NODES ", "Bars", "loads"))
        nodes.write("A1", "A small frame")
        for at, row in enumerate([("Y", "X", "ID"), (0, 0, 1), (), ("0,5", 1.234, "2")], 2):
            nodes.write_row(at, 1, row)
        for at, row in enumerate([("from", "to"), (1, 2)]):
            bars.write_row(at, 0, row)
        for at, row in enumerate([("node", "fx", "fy"), (2, 1)]):
            loads.write_row(at, 0, row)
        fill(loads)
        book.add_worksheet("Notes")
    return path


def rewritten(path, old, new, part="xl/worksheets/sheet3.xml"):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in (parts | {part: parts[part].replace(old, new, 1)}).items():
            archive.writestr(name, data)
    return path


def test_titles_offsets_numeric_ids_and_numbers_typed_as_text(tmp_path):
    source = load(workbook(tmp_path / "a.xlsx"))
    assert (source.model.nodes, source.model.coordinates[1].tolist(), source.warnings) == (("1", "2"), [1.234, 0.5], ())


def test_a_formula_counts_by_its_stored_value(tmp_path):
    path = workbook(tmp_path / "a.xlsx", lambda sheet: sheet.write_formula("C2", "=2*3", None, 6))
    assert load(path).model.loads[0, 1].tolist() == [1, 6]


@pytest.mark.parametrize("stored", [b"", b"<v></v>", b"<v/>", b"<v>0</v>"])
@pytest.mark.parametrize("cell", ["C2", "A3"])
def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path, stored, cell):
    path = rewritten(workbook(tmp_path / "a.xlsx", lambda sheet: sheet.write(cell, "=2*3")), b"<v>0</v>", stored)
    message = refusal(path)
    assert f"sheet 'loads', row {cell[1]}: " in message
    assert "formula without a stored value" in message


@pytest.mark.parametrize(
    ("fill", "words"),
    [
        (lambda sheet: sheet.write_formula("C2", "=1/0", None, "#DIV/0!"), "row 2: fy holds the error '#DIV/0!'"),
        (lambda sheet: sheet.write("A2", datetime.date(2020, 1, 2)), "row 2: node is stored as a date"),
        (lambda sheet: sheet.write("C2", True), "row 2: node '2': fy 'True' is not a finite number"),
        (lambda sheet: sheet.write("XFD1048576", 1), "too large, past the limit of 1,000 columns"),
    ],
)
def test_a_cell_without_a_usable_value_is_named(tmp_path, fill, words):
    assert words in refusal(workbook(tmp_path / "a.xlsx", fill))


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 10**6)
    path = rewritten(workbook(tmp_path / "a.xlsx"), b"<sheetData>", b" " * 10**6 + b"<sheetData>")
    assert "unpacked, the workbook passes the limit" in refusal(path)


def test_a_file_that_is_no_workbook(tmp_path):
    assert "damaged, encrypted or of another format" in refusal(file(tmp_path / "a.xlsx", "id,x,y"))


ROWS = [row.split(",") for row in SHEETS["side by side"].splitlines()]


def old_workbook(path, fill=lambda sheet: None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Roof", cell_overwrite_ok=True)
    for at, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            if cell:
                sheet.write(at, column, cell if cell[0].isalpha() else float(cell))
    fill(sheet)
    book.save(path)
    return path


def open_document(path, old="", new="", more=""):
    def cell(text):
        if not text:
            return "<table:table-cell/>"
        kind = '"string"' if text[0].isalpha() else f'"float" office:value="{text}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS).replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content><office:body><office:spreadsheet><table:table table:name="Roof">{rows}{more}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path


def test_the_older_and_the_open_format(tmp_path):
    assert_triangle(old_workbook(tmp_path / "a.xls"))
    padding = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    assert_triangle(open_document(tmp_path / "a.ods", more=padding))


def test_an_error_in_those_formats_is_no_empty_cell(tmp_path):
    path = old_workbook(tmp_path / "a.xls", lambda sheet: sheet.row(1).set_cell_error(13, "#DIV/0!"))
    assert "row 2: fy holds an error" in refusal(path)
    path = open_document(tmp_path / "a.ods", '"float" office:value="-12"', '"string" calcext:value-type="error"')
    assert "row 2: fy holds an error" in refusal(path)


def test_a_stray_cell_costs_no_memory(tmp_path):
    path = workbook(tmp_path / "a.xlsx", lambda sheet: sheet.write("AV1000000", "x"))
    tracemalloc.start()
    source = load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert source.model.loads[0, 1].tolist() == [1, 0] and peak < 20e6
    assert "row 1000000" in source.warnings[0]


def test_a_stray_cell_in_the_other_formats_is_refused(tmp_path):
    assert "too large" in refusal(old_workbook(tmp_path / "a.xls", lambda sheet: sheet.write(65000, 250, 1)))
    far = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row><table:table-row>'
    far += '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    assert "too large" in refusal(open_document(tmp_path / "a.ods", more=far))
