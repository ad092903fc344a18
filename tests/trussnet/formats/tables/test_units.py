"""Units in headers and cells, and the kinds of a network's rows."""

import numpy as np
import pytest

from geodesy.model.kinds import Kind
from tests.support.sample_files import NETWORK, folder, refusal, warning_codes
from trussnet.formats import load

GON, DEGREE = np.pi / 200, np.pi / 180


def observed(tmp_path, text, **more):
    more.setdefault("settings", "name,value\nlength_unit,m\n")
    return load(folder(tmp_path, NETWORK, observations=text, **more)).model.observations


def truss_in(tmp_path, x, modulus, area, force):
    tables = {
        "nodes": f"id,x{x},y{x}\nA,0,0\nB,2,0\n",
        "bars": f"from,to,E{modulus},area{area}\nA,B,200,5\n",
        "loads": f"node,fx{force}\nB,3\n",
    }
    return folder(tmp_path, tables)


@pytest.mark.parametrize(
    ("columns", "cells", "value", "sigma"),
    [
        ("value,sigma [mm]", "80,2", 80, 0.002),
        ("value [ft],sigma", "100,0.1", 30.48, 0.03048),
        ("value,sigma,unit", "8000,2,cm", 80, 0.02),
        ("value,sigma", "80 m,±3 mm", 80, 0.003),
        ("value,sigma", "500,2 mm + 2 ppm", 500, 0.003),
        ("value,sigma_mm", "500,2+2ppm", 500, 0.003),
        ("value,sigma", ",1 mm + 10 ppm", np.nan, 0.002005),
        ("value,weight", "80,400", 80, 0.05),
        ("value", "80", 80, np.nan),
        ("kind,value,sigma,unit", "direction,50,10 cc,gon", 50 * GON, 0.001 * GON),
        ("kind,value,sigma,unit", "Azimuth,50,0.001,deg", 50 * DEGREE, 0.001 * DEGREE),
        ("kind,value [gon],sigma [mm/mgon]", "direction,50,1", 50 * GON, 0.001 * GON),
        ("kind,value,sigma", 'direction,57-30-36,2"', 57.51 * DEGREE, DEGREE / 1800),
        ("kind,value,sigma", "direction,−0°30′36″,2″", -0.51 * DEGREE, DEGREE / 1800),
        ("kind,value,sigma", "direction,57 30 36,0.001", 57.51 * DEGREE, 0.001 * DEGREE),
        ("kind,value,sigma", "direction,,5 cc", np.nan, 0.0005 * GON),
        ("direction (deg),sigma (arcsec)", "90,36", np.pi / 2, 0.01 * DEGREE),
    ],
)
def test_values_and_sigmas_arrive_in_metres_and_radians(tmp_path, columns, cells, value, sigma):
    table = observed(tmp_path, f"from,to,{columns}\nA,B,{cells}\n")
    np.testing.assert_allclose([table.value[0], table.sigma[0]], [value, sigma], rtol=1e-14)


@pytest.mark.parametrize(
    ("columns", "cells", "words"),
    [
        ("kind,value", "direction,50", "the angle has no unit"),
        ("kind,value,unit", "direction,57.3228,dms", "plain number"),
        ("kind,value,unit", "direction,57-32-28,gon", "the value is in dms, but unit is gon"),
        ("kind,value", "direction,57-62-28", "'57-62-28' is not a finite number"),
        ("kind,value,unit,sigma [mm]", "direction,50,gon,1", "does not fit this kind"),
        ("kind,value,unit,sigma", "direction,50,gon,1 cc + 2 ppm", "ppm needs a length"),
        ("kind,value", "distnace,50", "did you mean 'distance'"),
        ("value,sigma", "50,10 cc", "sigma is in cc, but the observation is a length"),
        ("value [gon]", "50", "does not fit this kind"),
        ("value,unit", "50,chains", "names no known unit"),
        ("value,sigma", "50,0", "distance from 'A' to 'B': sigma must be finite and above zero"),
        ("value,sigma", "50,NaN", "'NaN' is not a finite number"),
        ("value,weight", "50,-1", "weight is -1"),
        ("value,sigma,weight", "50,1,1", "not both"),
    ],
)
def test_a_doubtful_measure_is_refused(tmp_path, columns, cells, words):
    message = refusal(folder(tmp_path, NETWORK, observations=f"from,to,{columns}\nA,B,{cells}\n"))
    assert "observations.csv, line 2: " in message
    assert words in message


def test_a_weight_refers_to_the_sigma0_of_the_settings(tmp_path):
    table = observed(tmp_path, "from,to,value,weight\nA,B,9,4\n", settings="name,value\nSigma0,0.01\n")
    assert table.sigma.tolist() == [0.005]


@pytest.mark.parametrize(
    ("points", "kind", "dim", "found"),
    [
        ("id,x,y,z\nA,0,0,1\nB,,,\n", "", 3, Kind.SLOPE_DISTANCE),
        ("id,x,y,z\nA,0,0,\nB,1,1,\n", "", 2, Kind.DISTANCE),
        ("id\nA\nB\n", "height diff", 3, Kind.HEIGHT_DIFF),
    ],
)
def test_heights_make_a_network_spatial(tmp_path, points, kind, dim, found):
    network = load(folder(tmp_path, {"points": points, "observations": f"kind,from,to,value\n{kind},A,B,1\n"})).model
    assert (network.dim, network.observations.kind[0]) == (dim, found)


def test_compass_names_must_agree_with_the_axes(tmp_path):
    folder(tmp_path, NETWORK, points="id,easting,northing\nA,0,0\nB,1,0\nP,0,1\n", settings="name,value\naxes,ne\n")
    assert "call the columns x and y" in refusal(tmp_path)


def test_covariances_go_by_id_or_else_by_row(tmp_path):
    rows = "from,to,value,sigma,id\nA,B,9,1,b\nA,P,9,1,a\n"
    assert observed(tmp_path, rows, covariances="first,second,value\na,b,0.5\n").covariances.first.tolist() == [1]
    folder(tmp_path, NETWORK, covariances="first,second,value\n1,2,5\n")
    assert "covariances.csv, line 2: the covariance of distance from 'A' to 'P'" in refusal(tmp_path)


@pytest.mark.parametrize(
    "units", [(" [mm]", " [MPa]", " [mm²]", " [N]"), (" (in)", "_ksi", "", ""), ("", " [GPa]", "", "")]
)
def test_consistent_units_of_a_truss_are_left_alone(tmp_path, units):
    source = load(truss_in(tmp_path, *units))
    assert (source.model.weights.tolist(), source.warnings) == ([500], ())


def test_other_units_become_those_of_the_nodes_and_the_loads(tmp_path):
    source = load(truss_in(tmp_path, " [m]", " [GPa]", " [cm^2]", " [kN]"))
    assert [source.model.modulus[0], source.model.area[0], source.model.loads[0, 1, 0]] == [2e8, 5e-4, 3]
    assert warning_codes(source)[0] == "units-converted"
    assert (source.model.length_unit, source.model.force_unit) == ("m", "kN")


@pytest.mark.parametrize(
    ("units", "words"),
    [
        ((" [m]", " [GPa]", " [cm2]", ""), "loads.csv, line 1: 'fx' has no unit"),
        ((" [m]", " [GPa]", " [m2]", ""), "'fx' has no unit"),
        ((" [m]", " [kN]", "", ""), "bars.csv, line 1: the unit in 'E [kN]'"),
    ],
)
def test_units_of_a_truss_are_never_ignored(tmp_path, units, words):
    assert words in refusal(truss_in(tmp_path, *units))
