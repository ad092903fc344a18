"""Points for a transformation, from wherever they stand."""

import subprocess
import sys

import numpy as np
import pytest

from normal.common.errors import InputError
from tests.support.sample_files import GAMA, NETWORK, TRUSS, file, folder, load_points
from trussnet.formats import load, save


def test_a_lone_table_of_any_name(tmp_path):
    names, places = load_points(folder(tmp_path, NETWORK, old="name;E [km];N [km];H\n007;1,5;2;\n7;;;3\n") / "old.csv")
    assert names == ("007", "7")
    np.testing.assert_array_equal(places, [[1500, 2000, np.nan], [np.nan, np.nan, 3]])


def test_any_model(tmp_path):
    save(load(folder(tmp_path / "truss", TRUSS)).model, tmp_path / "truss.xlsx")
    for path in ("truss", "truss/bars.csv", "truss.xlsx"):
        assert load_points(tmp_path / path)[1].tolist() == [[0, 0], [4.5, 0], [2.25, -1.5]]
    assert load_points(file(tmp_path / "a.gkf", GAMA))[0] == ("A", "B", "C")


def test_a_result_outranks_the_tables_beside_it(tmp_path):
    result = '{"format_version": 1, "points": {"P": {"x": 1, "y": 2.5, "z": null}, "Q": {"x": 3}}}'
    names, places = load_points(folder(tmp_path, NETWORK | {"result.json": result}))
    assert names == ("P", "Q")
    np.testing.assert_array_equal(places, [[1, 2.5], [3, np.nan]])


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.json", '{"format_version": 2, "points": {}}', "upgrade trussnet"),
        ("a.json", '{"cases": {}}', "no 'points'"),
        ("a.json", '{"points": {"P": {"x": "1"}}}', "point 'P' must give"),
        ("a.json", '{\n"points": ', "line 2: the JSON is broken"),
        ("a.csv", "id,x,y\nP,1,1\nP,2,2\n", "line 3: point 'P' is defined twice"),
        ("a.csv", "id,u,v\nP,1,1\n", "no point has coordinates"),
        ("a.csv", "id,x,y,zz\nP,1,1,1\n", "did you mean 'z'"),
    ],
)
def test_faults_are_named(tmp_path, name, text, words):
    with pytest.raises(InputError, match=words):
        load_points(file(tmp_path / name, text))


def test_reading_csv_imports_no_library_of_another_format(tmp_path):
    script = "import sys, trussnet.formats as f; f.load(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script, folder(tmp_path, TRUSS)], text=True).split()
    assert "trussnet.formats.tables.truss" in modules
    assert not {"meshio", "ezdxf", "xlsxwriter", "python_calamine", "trussnet.formats.abaqus.reader"} & set(modules)
