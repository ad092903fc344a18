"""A column that could change the result is understood or refused; one that could not still opens."""

import numpy as np
import pytest

import geodesy
import truss
from tests.support.sample_files import folder, note_codes, refusal
from tests.support.triangle_tables import BARS, FORCES, LOADS, NODES, SAG, TRIANGLE, with_columns
from trussnet.formats import load, save

CC = np.pi / 2e6
POINTS = "id,x,y,fix\nA,0,0,xy\nB,100,0,xy\nP,64,48,\n"
DISTANCES = "from,to,value,sigma\nA,P,80,0.01\nB,P,60,0.01\n"
HEIGHTS = "id,z,fix\nBM,10,z\nA,,\nB,,\n"
TABLES = {"nodes": NODES, "bars": BARS, "loads": LOADS, "points": POINTS, "observations": DISTANCES}


def widened(path, table, header, cell):
    text = TABLES[table]
    base = TRIANGLE if table in TRIANGLE else {"points": POINTS, "observations": DISTANCES}
    return folder(path, base, **{table: with_columns(text, header, *[cell] * (text.count("\n") - 1))})


def network(path, observations, points=POINTS, **more):
    return load(folder(path, {"points": points, "observations": observations}, **more)).model


@pytest.mark.parametrize(
    ("table", "header", "cell"),
    [
        ("bars", "element", "cable"),
        ("bars", "note", "tension only"),
        ("bars", "active", "no"),
        ("bars", "udl", 2),
        ("bars", "Iy", 3),
        ("bars", "buckling length", 2),
        ("bars", "qty", 2),
        ("bars", "fy", 235),
        ("bars", "k", 7000),
        ("bars", "EA", 900),
        ("bars", "gamma_M1", 1.1),
        ("bars", "buckling curve", "c"),
        ("bars", "net area", 0.8),
        ("bars", "T0", 3),
        ("bars", "length error", 0.01),
        ("loads", "type", "moment"),
        ("points", "constrained", "xy"),
        ("observations", "mode", "slope"),
        ("observations", "uom", "ft"),
        ("nodes", "settlement", 0.01),
        ("nodes", "support angle", 30),
        ("nodes", "spring", 100),
        ("nodes", "load", 5),
        ("loads", "Mz", 4),
        ("loads", "factor", 1.5),
        ("loads", "angle", 30),
        ("points", "accuracy", 0.01),
        ("points", "status", "fixed"),
        ("observations", "prism constant", -0.03),
        ("observations", "ppm", 2),
        ("observations", "zenith", 99),
        ("observations", "use", 0),
        ("observations", "instrument h", 1.5),
        ("observations", "distance", 50),
    ],
)
def test_a_column_that_could_matter_is_refused_until_it_is_left_out(tmp_path, table, header, cell):
    assert f"{table}.csv" in refusal(widened(tmp_path, table, header, cell))
    load(widened(tmp_path, table, "#" + header, cell))


@pytest.mark.parametrize(
    ("table", "header", "cell"),
    [
        ("bars", "length", 2.5),
        ("bars", "mass [kg]", 20),
        ("bars", "colour", "red"),
        ("bars", "type", "diagonal"),
        ("bars", "profile", "L50x5"),
        ("bars", "material", "S235"),
        ("bars", "drawing no", 1042),
        ("bars", "cost", 12.5),
        ("bars", "paint area", 1.2),
        ("bars", "type", "strut"),
        ("bars", "status", "ok"),
        ("bars", "Poisson's ratio", 0.3),
        ("bars", "prestress", 0),
        ("bars", "active", "yes"),
        ("nodes", "level", 2),
        ("nodes", "gusset", "G1"),
        ("loads", "Mz", 0),
        ("loads", "source", "EN 1991"),
        ("points", "code", 17),
        ("points", "monument", "bolt"),
        ("observations", "date", "2024-05-06"),
        ("observations", "time", "10:42"),
        ("observations", "observer", "Kim"),
        ("observations", "temperature", 18),
        ("observations", "instrument", "TS16"),
    ],
)
def test_a_column_without_a_bearing_opens(tmp_path, table, header, cell):
    model = load(widened(tmp_path, table, header, cell)).model
    if table in TRIANGLE:
        np.testing.assert_allclose(truss.solve(model).forces, [FORCES])
    else:
        np.testing.assert_allclose(geodesy.adjust(model).coordinates[2], [64, 48])


def test_k_beside_a_section_is_the_factor_of_effective_length(tmp_path):
    source = load(widened(tmp_path, "bars", "K,inertia", "0.5,3"))
    assert truss.solve(source.model).displacements[0, 2, 1] == pytest.approx(SAG)
    model = source.model
    assert truss.solve(model).buckling_loads == pytest.approx(np.pi**2 * model.modulus * 3 / (0.5 * model.lengths) ** 2)
    assert note_codes(source)[0] == "effective-length-column"


def test_k_alone_is_a_stiffness_and_one_that_outranks_says_so(tmp_path):
    model = load(folder(tmp_path, TRIANGLE, bars="from,to,k\n1,3,400\n2,3,400\n1,2,250\n")).model
    assert truss.solve(model).displacements[0, 2, 1] == pytest.approx(SAG)
    assert note_codes(load(widened(tmp_path, "bars", "stiffness", 7)))[0] == "stiffness-overrides"


@pytest.mark.parametrize("target", ["copy", "copy.xlsx"])
def test_a_compressive_strength_counts_for_struts_and_is_written_again(tmp_path, target):
    save(load(widened(tmp_path / "a", "bars", "strength,Compressive strength", "8,4")).model, tmp_path / target)
    np.testing.assert_allclose(truss.solve(load(tmp_path / target).model).utilisation, [[2 / 4, 2 / 4, 1.6 / 8]])


@pytest.mark.parametrize("header", ["height difference,distance", "dh,length", "Δh [m],dist_km", "Height diff.,Dist"])
def test_the_length_of_a_levelled_line_is_no_observation(tmp_path, header):
    text = f"from,to,{header},sigma\nBM,A,1,100,0.002\nA,B,2,100,0.002\nB,BM,-3.006,400,0.002\n"
    np.testing.assert_allclose(geodesy.adjust(network(tmp_path, text, HEIGHTS)).coordinates[1:, 2], [11.002, 13.004])


def test_without_sigmas_a_misclosure_is_shared_by_the_lengths(tmp_path):
    text = "from,to,dh,length\nBM,A,1,100\nA,B,2,100\nB,BM,-3.006,400\n"
    np.testing.assert_allclose(geodesy.adjust(network(tmp_path, text, HEIGHTS)).coordinates[1:, 2], [11.001, 13.002])


@pytest.mark.parametrize(
    "text",
    [
        "kind,from,to,value,sigma\ndx,A,P,3000,3 mm + 1 ppm\ndy,A,P,4000,3 mm + 1 ppm\ndz,A,P,0,3 mm + 1 ppm\n",
        "from,to,dx,dy,dz,sigma\nA,P,3000,4000,0,3 mm + 1 ppm\n",
        "from,to,dE,dN,dH,sigma_E,sigma_N,sigma_H\nA,P,3000,4000,0,0.008,0.008,0.008\n",
    ],
)
def test_the_ppm_of_a_vector_are_those_of_its_whole_length(tmp_path, text):
    table = network(tmp_path, text, "id,x,y,z,fix\nA,0,0,0,xyz\nP,,,,\n").observations
    assert (table.value.tolist(), table.sigma.tolist()) == ([3000, 4000, 0], pytest.approx([0.008] * 3))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("cov_EE,cov_EN,cov_EH,cov_NN,cov_NH,cov_HH", "4e-6,3e-6,0,9e-6,-6e-6,16e-6"),
        ("sE [mm],sN [mm],sH [mm],rho_EN,rho_EH,rho_NH", "2,3,4,0.5,0,-0.5"),
    ],
)
def test_a_vector_keeps_the_covariances_in_its_row(tmp_path, header, cells):
    text, points = f"from,to,dE,dN,dH,{header}\nA,P,3,4,5,{cells}\n", "id,x,y,z,fix\nA,0,0,0,xyz\nP,,,,\n"
    wanted = np.array([[4, 3, 0], [3, 9, -6], [0, -6, 16]]) * 1e-6
    found = geodesy.adjust(network(tmp_path, text, points)).ellipsoids.semi_axes[1]
    np.testing.assert_allclose(found**2, np.linalg.eigvalsh(wanted)[::-1])
    assert "axes" in refusal(folder(tmp_path, {"settings": "name,value\naxes,ne\n"}))


@pytest.mark.parametrize("points", [POINTS, POINTS.replace("64,48", ",")])
def test_a_millimetre_in_the_sigma_of_an_angle_counts_across_its_sights(tmp_path, points):
    text = (
        "kind,from,to,back,value,sigma\ndirection,A,B,,0 gon,10 cc + 1 mm\ndirection,A,P,,359.0334 gon,10 cc + 1 mm\n"
    )
    text += "angle,A,B,P,40.9666 gon,1 mm + 10 cc\ndistance,A,P,,80,1 mm + 2 mm\n"
    wanted = [10 * CC + 0.001 / 100, 10 * CC + 0.001 / 80, 10 * CC + 0.001 * np.hypot(1 / 80, 1 / 100), 0.003]
    np.testing.assert_allclose(network(tmp_path, text, points).observations.sigma, wanted)


def test_units_under_the_header_and_totals_under_the_observations(tmp_path):
    table = network(tmp_path, "from,to,distance,sigma\n,,ft,mm\nA,P,100,2\nB,P,200,3\nTotal,,300,\n").observations
    assert (table.value.tolist(), table.sigma.tolist()) == (pytest.approx([30.48, 60.96]), [0.002, 0.003])


def test_a_point_may_be_called_total(tmp_path):
    assert len(network(tmp_path, DISTANCES.replace("P", "Total"), POINTS.replace("P", "Total")).observations.value) == 2


def test_a_table_for_each_kind_of_observation(tmp_path):
    tables = {
        "distances": "from_point,to_point,distance,sigma\nA,P,80,0.01\n",
        "angles": f"at_point,from_point,to_point,angle [deg],sigma\nA,P,B,{np.degrees(np.arctan(3 / 4))},0.001\n",
        "points": "point_id,easting,northing,fixed_e,fixed_n\nA,0,0,true,true\nB,100,0,true,true\nP,,,false,false\n",
    }
    np.testing.assert_allclose(geodesy.adjust(load(folder(tmp_path, tables)).model).coordinates[2], [64, 48])


def test_the_second_face_is_turned_where_a_column_marks_it(tmp_path):
    text = "from,to,direction [gon],face\nA,B,0,1\nA,P,359,1\nA,P,159.002,2\n"
    np.testing.assert_allclose(network(tmp_path, text).observations.value * 200 / np.pi, [0, 359, 359.002])
