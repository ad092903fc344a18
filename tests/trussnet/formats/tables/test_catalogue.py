"""Reading a catalogue of sections."""

import pytest

from trussnet.formats import load_catalogue

NODES = "id,x[m],y[m],fix A,0,3,xy B,0,0,xy C,4,0,"

BARS = "id,from,to,E,density,strength tie,A,C,2e11,7850,2e8 strut,B,C,2e11,7850,2e8"


@pytest.fixture
def bracket(tables):
    return tables(nodes=NODES, bars=BARS, loads="node,fx,fy C,0,-6e4")


@pytest.mark.parametrize(
    "text",
    [
        "name,A,iy,iz\nS,2e-3,0.05,0.02",
        "name,A,i\nS,2e-3,0.02",
        "Profile,A,I\nS,2e-3,8e-7\nTotal,2e-3,8e-7",
        "name,area,ix,iy\nS,2e-3,5e-6,8e-7",
        "name,A,Iy,iy,iz\nS,2e-3,5e-6,0.05,0.02",
        "shape,area,OD,ID,tdes,r,rx,ry,J\nS,2e-3,1,0.9,0.05,0.001,0.05,0.02,1e-9",
        "name,A [cm2],I [cm⁴],i [cm]\nS,20,80,1.9",
        "name,A_cm2,iy_mm,iz_mm\nS,20,50,20",
        "name,A,Iy,Iz,It\n,cm2,cm4,cm4,cm4\nS,20,500,80,1",
        "name,A [mm2],Ix [10^6 mm4],Iy [x10⁶ mm⁴]\nS,2000,5,0.8",
        "name,A [cm2],Iy [cm4],Iz [cm4],Iη [cm4],Iζ [cm4]\nS,20,200,200,320,80",
        "name,A [cm2],Ixx [cm4],Iyy [cm4],Ixy [cm4]\nS,20,240,120,-80",
        "name,A [cm2],Jx [cm4],Jy [cm4],Jz [cm4]\nS,20,500,80,–",
        "Tubes\nDesignation;Area of section A (cm2);Second moment of area I (cm4);Radius of gyration i (cm)\nS;20;80;1",
    ],
)
def test_the_least_inertia_is_found_under_any_symbol(tmp_path, text):
    (path := tmp_path / "stock.csv").write_text(text, encoding="utf-8")
    assert load_catalogue(path, 1.0)[0] == {"S": pytest.approx([2e-3, 8e-7])}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("name,A,Iy\nIPE 100,10.3,171", "weakest-axis-missing"),
        ("name,A,Iy,Iz\nL 50x5,4.8,11,11", "weakest-axis-missing"),
        ("name,A,inertia\nCHS 48,4.53,116000", "implausible-inertia"),
    ],
)
def test_an_inertia_that_may_be_too_large_is_doubted(tmp_path, text, warning):
    (path := tmp_path / "stock.csv").write_text(text, encoding="utf-8")
    assert warning in [diagnostic.code for diagnostic in load_catalogue(path, None)[1]]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("name,area,inertia\na,1,1\na,2,2", "line 2: 'a' stands twice"),
        ("name,area,inertia\na,1,1\nb,2,", "line 3: section 'b': inertia is empty"),
        ("name,area,inertia\na,0,1", "line 2: section 'a': 'area' must be above zero"),
        ("name,area [cm2],inertia\na,1,1", "'inertia' has no unit"),
        ("name,area [kg],inertia [cm4]\na,1,1", "the unit in 'area [kg]'"),
        ("name,inertia\na,1", "name, area"),
        ("name,area,iy,iz\na,3,1.2,0.9", "'iy' may be a second moment of area or a radius"),
        ("name,A [cm2],Iy [cm4],Ik [cm4]\na,3,2,1", "'Ik [cm4]' may be a second moment"),
        ("NAME,A,IX,IY\na,2e-3,0.05,0.02", "no usual section has such an inertia"),
        ("name,A,Ix,Ixy\na,3,2,1", "needs the inertias about both"),
    ],
)
def test_a_faulty_catalogue_is_named(run, bracket, tmp_path, text, error):
    (path := tmp_path / "stock.csv").write_text(text, encoding="utf-8")
    done = run("optimise", bracket, "--catalogue", path)
    assert done.status == 2
    assert "stock.csv" in done.err and error in done.err


def test_units_of_a_catalogue_need_those_of_the_model(run, tables, tmp_path):
    model = tables(nodes=NODES.replace("[m]", ""), bars=BARS, loads="node,fx,fy C,0,-6e4")
    (path := tmp_path / "stock.csv").write_text("name,area [cm2]\na,10", encoding="utf-8")
    assert "as in 'x [m]'" in run("optimise", model, "--catalogue", path).err
