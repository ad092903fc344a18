"""Geometry from meshes and DXF drawings."""

import sys

import ezdxf
import meshio
import numpy as np
import pytest

from tests.support.sample_files import file, refusal, warning_codes
from trussnet.formats import load, save
from trussnet.formats.common import limits

GMSH = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "chord"
2 1 "deck"
$EndPhysicalNames
$Nodes
3
1 0 0 0
2 4 0 0
3 2 1 0
$EndNodes
$Elements
3
1 1 2 1 1 1 2
2 1 2 5 1 2 3
3 2 2 1 1 1 2 3
$EndElements
"""


def drawing(path, draw):
    document = ezdxf.new()
    draw(document, document.modelspace())
    document.saveas(path)
    return path


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".mesh", ".avs", ".vol"])
@pytest.mark.parametrize("seed", range(3))
def test_loose_lines_of_a_mesh_join_up_again(tmp_path, suffix, seed):
    rng = np.random.default_rng(seed)
    places, ends = rng.normal(size=(6, 3)), np.transpose(np.triu_indices(6, 1))
    loose = places[ends.ravel()] + rng.normal(size=(30, 3)) * 1e-8
    meshio.write(tmp_path / f"a{suffix}", meshio.Mesh(loose, [("line", np.arange(30).reshape(-1, 2))]))
    truss = load(tmp_path / f"a{suffix}").model
    assert truss.ends.tolist() == ends.tolist()
    np.testing.assert_allclose(truss.coordinates, places, atol=1e-7)


def test_gmsh_groups_are_kept_and_the_tables_await_their_values(tmp_path):
    source = load(file(tmp_path / "a.msh", GMSH))
    assert warning_codes(source)[:2] == ["cells-not-bars", "geometry-only"]
    assert "triangle" in source.warnings[0]
    assert "4e-06" in source.warnings[1]
    save(source.model, tmp_path / "tables")
    assert (tmp_path / "tables/bars.csv").read_text() == "id,from,to,E,area,group\n1,1,2,,,chord\n2,2,3,,,5\n"
    assert (tmp_path / "tables/nodes.csv").read_text().startswith("id,x,y,fix\n1,0.0,0.0,\n")


@pytest.mark.parametrize("suffix", [".msh", ".vtu", ".vtk", ".dxf", ".mdpa", ".ply"])
def test_a_damaged_drawing_is_refused(tmp_path, suffix):
    assert f"a{suffix}: " in refusal(file(tmp_path / f"a{suffix}", GMSH[:150]))


def test_a_mesh_that_ends_early_does_not_hang_its_reader(tmp_path):
    for name, text in (("a.mdpa", "Begin Nodes\n1 0 0 0\n"), ("a.ply", "ply\nformat ascii 1.0\n")):
        assert "cannot be read" in refusal(file(tmp_path / name, text))


def test_lines_polylines_and_blocks_keep_their_layers(tmp_path):
    def draw(document, space):
        space.add_lwpolyline([(0, 0), (4, 0), (2, 1)], close=True, dxfattribs={"layer": "Träger"})
        space.add_polyline3d([(2, 1.004, 0), (2, 1, 3)], dxfattribs={"layer": "post"})
        space.add_line((4, 0), (0, 0))
        space.add_circle((0, 0), 1)
        space.add_text("Roof")
        document.blocks.new("tie").add_line((0, 0), (1, 0))
        space.add_blockref("tie", (4, 0), dxfattribs={"rotation": 90, "xscale": 2, "layer": "ties"})

    path = drawing(tmp_path / "a.dxf", draw)
    source = load(path, merge=0.01)
    assert source.model.groups == ("Träger",) * 3 + ("post", "ties")
    np.testing.assert_allclose(source.model.coordinates, [(0, 0, 0), (4, 0, 0), (2, 1, 0), (2, 1, 3), (4, 2, 0)])
    assert [word in text for word, text in zip(("CIRCLE", "0.01", "repeat"), source.warnings, strict=True)] == [
        True
    ] * 3
    assert len(load(path).model.nodes) == 6
    assert "zero or more" in refusal(path, merge=-1)


def test_a_curved_polyline_is_refused(tmp_path):
    path = drawing(tmp_path / "a.dxf", lambda _, space: space.add_lwpolyline([(0, 0, 1), (1, 0, 0)], "xyb"))
    assert "on layer '0': the polyline is curved" in refusal(path)


@pytest.mark.parametrize(("inner", "words"), [("a", "blocks hold themselves"), ("b", "blocks expand past the limit")])
def test_blocks_that_multiply_are_stopped(tmp_path, inner, words):
    def draw(document, space):
        document.blocks.new("b").add_line((0, 0), (1, 0))
        document.blocks.new("a").add_blockref(inner, (0, 0)).grid((30_000, 30_000), (1, 1))
        space.add_blockref("a", (0, 0))

    assert words in refusal(drawing(tmp_path / "a.dxf", draw))


def test_without_ezdxf_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ezdxf.filemanagement", None)
    assert "trussnet[dxf]" in refusal(file(tmp_path / "a.dxf", ""))


def sheet_of_plans(document, space):
    space.add_lwpolyline([(0, 0), (4, 0), (2, 1)], close=True, dxfattribs={"layer": "Bars"})
    space.add_lwpolyline([(-9, -9), (9, -9), (9, 9), (-9, 9)], close=True, dxfattribs={"layer": "frame"})
    space.add_line((2, 0), (2, 1), dxfattribs={"layer": "posts"})
    space.add_circle((0, 0), 1, dxfattribs={"layer": "grid"})
    space.add_hatch(dxfattribs={"layer": "hatch"})


def test_layers_are_listed_and_can_be_chosen(run, tmp_path):
    path = drawing(tmp_path / "a.dxf", sheet_of_plans)
    assert "'frame' (4), 'Bars' (3), 'posts' (1)" in run("convert", path, tmp_path / "all").out
    done = run("convert", path, tmp_path / "some", "--layer", "bars")
    assert done.status == 0 and "CIRCLE" not in done.err
    assert load(tmp_path / "some").model.coordinates.tolist() == [[0, 0], [4, 0], [2, 1]]
    assert load(path, layers=["Bars", "posts"]).model.groups == ("Bars",) * 3 + ("posts",)
    assert "choose among 'frame' (4)" in refusal(path, layers=["beams"])
    assert "only a mesh or a drawing" in refusal(tmp_path / "some", layers=["Bars"])


def test_a_curve_on_another_layer_is_no_obstacle(tmp_path):
    def draw(document, space):
        sheet_of_plans(document, space)
        document.blocks.new("cloud").add_lwpolyline([(0, 0, 1), (1, 0, 0)], "xyb")
        space.add_blockref("cloud", (0, 0), dxfattribs={"layer": "remarks"})

    assert "layers=" in refusal(drawing(tmp_path / "a.dxf", draw))
    assert len(load(tmp_path / "a.dxf", layers=["Bars"]).model.bars) == 3


def test_a_group_of_a_mesh_can_be_chosen(tmp_path):
    assert load(file(tmp_path / "a.msh", GMSH), layers=["chord"]).model.coordinates.tolist() == [[0, 0], [4, 0]]


@pytest.mark.parametrize("compression", ["zlib", "lzma"])
def test_a_mesh_that_unpacks_far_beyond_its_size_is_refused(tmp_path, monkeypatch, compression):
    points = np.zeros((200_000, 3))
    points[1, 0] = 1
    meshio.vtu.write(tmp_path / "a.vtu", meshio.Mesh(points, [("line", [[0, 1]])]), compression=compression)
    assert len(load(tmp_path / "a.vtu").model.bars) == 1
    monkeypatch.setattr(limits, "MESH_BYTES", 10**6)
    assert "too large" in refusal(tmp_path / "a.vtu")
