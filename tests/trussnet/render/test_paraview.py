"""The ParaView files, read back with VTK itself."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkTensorGlyph
from vtkmodules.vtkFiltersSources import vtkSphereSource
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import geodesy
import truss
import trussnet
from benchmarks import workloads
from normal.common.errors import InputError


def read(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def array(data, name):
    return vtk_to_numpy(data.GetArray(name))


def assert_on_ellipsoid(offsets, point, tolerance):
    """Every vertex lies on the ellipsoid of the JSON, and the vertices reach the ends of its axes."""
    axes = np.array(point["axes"])
    unit = offsets[:, : len(axes)] @ axes.T / point["semi_axes"]
    radii = np.linalg.norm(unit, axis=1)
    np.testing.assert_allclose(radii if len(axes) == 3 else radii.max(), 1, atol=tolerance)
    np.testing.assert_allclose(np.abs(unit).max(axis=0), 1, atol=0.02)


@pytest.mark.parametrize(("command", "name"), [("solve", "tower"), ("adjust", "trilateration")])
def test_glyph_and_surface_have_the_semi_axes_and_directions_of_the_json(run, tmp_path, command, name):
    trussnet.save(trussnet.example(name), tmp_path / name)
    points = list(run(command, tmp_path / name, "-o", tmp_path / "out", "--json").json["points"].values())
    model, surfaces = read(tmp_path / "out/model.vtu"), read(tmp_path / "out/ellipsoids.vtu")
    centres, factor = vtk_to_numpy(model.GetPoints().GetData()), array(surfaces.GetFieldData(), "magnification")[0]
    model.GetPointData().SetActiveTensors("ellipsoid_root")
    sphere, glyph = vtkSphereSource(), vtkTensorGlyph()
    sphere.SetRadius(1)
    sphere.SetThetaResolution(32)
    sphere.SetPhiResolution(33)
    glyph.SetInputData(model)
    glyph.SetSourceConnection(sphere.GetOutputPort())
    glyph.SetScaleFactor(factor)
    glyph.Update()
    glyphs = vtk_to_numpy(glyph.GetOutput().GetPoints().GetData()).reshape(len(points), -1, 3)
    vertices, rows = vtk_to_numpy(surfaces.GetPoints().GetData()), array(surfaces.GetPointData(), "row")
    free = [row for row, point in enumerate(points) if point["semi_axes"][0] > 0]
    assert np.unique(rows).tolist() == free
    for row in free:
        assert_on_ellipsoid((glyphs[row] - centres[row]) / factor, points[row], 1e-3)
        assert_on_ellipsoid((vertices[rows == row] - centres[row]) / factor, points[row], 1e-9)


def test_the_series_steps_through_the_cases_whatever_their_names(tmp_path):
    result = truss.solve(replace(trussnet.example("bridge"), cases=("../<b>&", 'a"\x01')))
    trussnet.save_results(result, tmp_path)
    steps = ElementTree.parse(tmp_path / "cases.pvd").findall(".//DataSet")
    assert [step.get("case") for step in steps] == ["../<b>&", 'a"\\x01', "ultimate"]
    for step, forces, moved in zip(steps, result.forces, result.displacements, strict=True):
        grid = read(tmp_path / step.get("file"))
        np.testing.assert_array_equal(array(grid.GetCellData(), "force"), forces)
        np.testing.assert_array_equal(array(grid.GetPointData(), "displacement")[:, :2], moved)


def test_rows_match_the_tables_and_a_national_grid_keeps_its_digits(tmp_path):
    x, y = 5_400_000.1234, 600_000.5678
    points = {"A": (x, y, 10), "B": (x + 100, y, None), "P": (x, y + 100, None), "H": None}
    rows = [
        {"kind": "coordinate-x", "from": "P", "value": x + 0.001},
        {"kind": "angle", "from": "A", "back": "P", "to": "B", "value": 100, "unit": "gon"},
        {"kind": "distance", "from": "A", "to": "P", "value": 100.002},
        {"kind": "height-diff", "from": "A", "to": "H", "value": 2},
    ]
    result = geodesy.adjust(geodesy.Network.build(points, rows, sigma=0.002, fix={"A": "xyz", "B": "xy"}))
    trussnet.save_results(result, tmp_path)
    grid = read(tmp_path / "model.vtu")
    places, numbers = vtk_to_numpy(grid.GetPoints().GetData()), array(grid.GetCellData(), "row")
    table = list(csv.DictReader((tmp_path / "observation_results.csv").read_text().splitlines()))
    assert sorted(numbers) == [0, 1, 1, 2, 3]
    assert array(grid.GetCellData(), "residual").tolist() == [float(table[row]["residual"]) for row in numbers]
    np.testing.assert_array_equal(places[:3, :2], result.coordinates[:3, :2])
    assert np.isfinite(places).all() and places[3, 2] == pytest.approx(12)
    assert array(grid.GetPointData(), "schematic").tolist() == [0, 0, 0, 1]


def test_a_large_model_states_which_ellipsoids_it_holds(tmp_path):
    result = geodesy.adjust(workloads.grid(46))
    trussnet.save_results(result, tmp_path)
    mesh, majors = meshio.read(tmp_path / "ellipsoids.vtu"), result.ellipsoids.semi_axes[:, 0]
    assert (mesh.field_data["ellipsoids_shown"], mesh.field_data["ellipsoids_total"]) == (2000, 46 * 46 - 4)
    assert mesh.point_data["major_semi_axis"].min() == np.sort(majors)[-2000]


def test_a_mechanism_replaces_earlier_results_with_its_modes(run, tmp_path):
    model, out = trussnet.example("bridge"), tmp_path / "out"
    trussnet.save(model, tmp_path / "bridge")
    assert run("solve", tmp_path / "bridge", "-o", out).status == 0
    assert json.loads((out / "result.json").read_text())["dof"] == 2
    done = run("solve", tmp_path / "bridge", "--without", "L0-L1", "-o", out, "--plot", out / "mode.svg", "--json")
    assert (done.status, done.out) == (3, "") and "mechanism" in done.err
    assert sorted(path.name for path in out.glob("[!.]*")) == ["mechanism.vtu", "mode.svg"]
    mode = array(read(out / "mechanism.vtu").GetPointData(), "mode_1")[:, :2]
    stretch = ((mode[model.ends[:, 1]] - mode[model.ends[:, 0]]) * model.directions).sum(axis=1)
    assert np.flatnonzero(np.abs(stretch) > 1e-9).tolist() == [0]


@pytest.mark.parametrize(("work", "name"), [(truss.solve, "tower"), (geodesy.adjust, "trilateration")])
def test_a_legacy_file_opens_in_vtk_with_all_its_arrays(tmp_path, work, name):
    mesh = trussnet.to_mesh(work(trussnet.example(name)))
    mesh.write(tmp_path / "a.vtk")
    reader = vtkUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "a.vtk"))
    reader.Update()
    for key, values in mesh.point_data.items():
        np.testing.assert_array_equal(array(reader.GetOutput().GetPointData(), key), values)
    for key, blocks in mesh.cell_data.items():
        np.testing.assert_array_equal(array(reader.GetOutput().GetCellData(), key), np.concatenate(blocks))


def test_a_result_becomes_a_mesh_of_the_chosen_case():
    result = truss.solve(trussnet.example("tower"))
    np.testing.assert_array_equal(trussnet.to_mesh(result, "ice").cell_data["force"][0], result.forces[1])
    with pytest.raises(InputError, match="snow"):
        trussnet.to_mesh(result, "snow")
    with pytest.raises(InputError, match="has no mesh"):
        trussnet.to_mesh(result.model)
