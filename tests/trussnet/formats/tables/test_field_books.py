"""Field books as they are written, through the command."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodesy
import trussnet
from tests.support.field_books import GON, POINTS, SETTINGS, TRUE, VISITS, assert_true, book, folder, pointings
from trussnet.formats import load

FAULTY = {"c": 0.02, "i": -0.015}
PLAIN = "station,hi,target,ht,hz [gon],v [gon],sd"


@pytest.fixture
def adjusted(run, tmp_path):
    def adjust(text, *options, **files):
        return run("adjust", folder(tmp_path / "job", observations=text, **files), "--json", *options)

    return adjust


def dms(gon):
    minutes, seconds = divmod(round(gon * 3240, 3), 60)
    return f"{minutes // 60:.0f}-{minutes % 60:02.0f}-{seconds:06.3f}"


def packed(gon):
    return dms(gon).replace(".", "").replace("-", ".", 1).replace("-", "")


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"once": False},
        {"columns": f"{PLAIN},face"},
        {"header": "Station,Instr. height,Point ID,Target height (m),Horizontal Angle (gon),VA,Slope Dist. (m)"},
        {"header": "Standpunkt,ih,Ziel,th,Hz_gon,V_gon,Distanz"},
        {"header": "from,hi,to,ht,hz,v,sd"},
        {"header": "from,hi,to,ht,hz,v,sd\n,m,,m,gon,gon,m"},
        {"header": "from,hi,to,ht,direction [deg],zenith [deg],sd", "angle": lambda gon: f"{0.9 * gon:.7f}"},
        {"header": "from,hi,to,ht,hz,v,sd", "angle": dms},
        {"header": "from,hi,to,ht,hz [ddd.mmss],v [ddd.mmss],sd", "angle": packed},
    ],
)
def test_each_cell_is_one_observation_in_any_spelling(adjusted, form):
    rows = pointings(**FAULTY)
    document = adjusted(book(rows, **form)).json
    assert_true(document)
    assert (document["observation_count"], document["dof"]) == (3 * len(rows), 3 * len(rows) - 9 - 3)
    values = np.reshape([row["value"] for row in document["observations"]], (-1, 3))
    assert_allclose(values, [(row.hz * GON, row.v * GON, row.sd) for row in rows], atol=1e-5)
    assert [text for text in document["warnings"] if "curvature" not in text] == []


@pytest.mark.parametrize("turn", [66.67, 200, 0.01])
@pytest.mark.parametrize("columns", [PLAIN, f"{PLAIN},round"])
def test_a_turned_circle_gets_an_orientation_for_each_round(adjusted, turn, columns):
    document = adjusted(book(pointings(turn=turn, **FAULTY), columns)).json
    assert_true(document)
    assert [one["set"] for one in document["orientations"]] == list("123") * 3
    assert [setup["rounds"] for setup in document["faces"]["setups"]] == [3, 3, 3]


@pytest.mark.parametrize("others", [(), VISITS[1:2]])
@pytest.mark.parametrize(("before", "after"), [("BP", "BQ"), ("BCP", "BCQ"), ("BP", "PBQS"), ("B", "BPQ")])
def test_a_circle_reset_by_half_a_turn_is_not_the_second_face(adjusted, before, after, others):
    rows = [row for row in pointings(rounds=1, visits=(("A", before + after),)) if row.face == 1]
    for row in rows[len(before) :]:
        row.hz = (row.hz + 200) % 400
    rows += [replace(row, setup=1) for row in pointings(rounds=1, visits=others) if row.target < "P"]
    document = adjusted(book(rows)).json
    for name in "PQ":
        assert_allclose([document["points"][name][axis] for axis in "xyz"], TRUE[name], atol=5e-3)
    assert [one["set"] for one in document["orientations"] if one["from"] == "A"] == ["1", "2"]
    assert others or "the circle was taken as reset" in " ".join(document["warnings"])


@pytest.mark.parametrize("order", [(0, 5, 1, 4, 2), (0, 1, 2, 4, 5), (0, 1, 2, 3, 4, 5)])
def test_two_faces_under_reduced_zenith_angles_are_still_faces(adjusted, order):
    rows = pointings(rounds=1, visits=(("A", "BPQ"),))
    document = adjusted(book([replace(rows[at], v=min(rows[at].v, 400 - rows[at].v)) for at in order])).json
    for name in "PQ":
        assert_allclose([document["points"][name][axis] for axis in "xyz"], TRUE[name], atol=5e-3)
    assert len(document["orientations"]) == 1


def test_directions_alone_show_their_faces_and_rounds_and_a_steep_sight(adjusted):
    rows = pointings(c=0.02, turn=50, visits=(("A", "BSQCP"), ("S", "ABCQP"), ("B", "ASQCP")))
    document = adjusted(book(rows, "station,target,hz [gon]")).json
    assert document["global_test"]["passed"]
    assert "P" not in [one["to"] for one in document["suspects"]]
    assert len(document["orientations"]) == 9
    assert_allclose([document["points"]["Q"][axis] for axis in "xy"], TRUE["Q"][:2], atol=1e-3)


def test_rounds_may_close_on_their_first_target_and_miss_or_add_one(adjusted):
    rows = pointings(turn=66.67, visits=(("A", "QBSPQ"), ("S", "ABCPQ"), ("B", "ASPC")), **FAULTY)
    rows = [row for row in rows if (row.station, row.round, row.target) not in (("S", 1, "A"), ("B", 2, "A"))]
    document = adjusted(book(rows)).json
    assert_true(document)
    assert len(document["orientations"]) == 9


@pytest.mark.parametrize("visits", [(*VISITS, ("A", "BCQ")), (("A", "BCQ"), *VISITS)])
def test_a_station_that_is_set_up_twice_has_two_setups(adjusted, visits):
    document = adjusted(book(pointings(1, visits=visits, c=[0.01, 0.02, -0.01, 0.0], i=[0.01, 0, 0.02, -0.02]))).json
    assert_true(document)
    setups = document["faces"]["setups"]
    assert [one["setup"] for one in setups if one["station"] == "A"] == ["1", "2"]
    assert_allclose([one["collimation"] / GON for one in setups], [0.01, 0.02, -0.01, 0], atol=3e-4)
    assert_allclose([one["index_error"] / GON for one in setups], [0.01, 0, 0.02, -0.02], atol=3e-4)


@pytest.mark.parametrize("key", [lambda row: row.face, lambda row: row.target, lambda row: (row.setup, row.target)])
def test_rows_may_be_sorted(adjusted, key):
    document = adjusted(book(sorted(pointings(**FAULTY), key=key), once=False)).json
    assert_true(document)
    assert len(document["orientations"]) == 3


def test_the_station_may_have_a_row_of_its_own_and_cells_may_be_dittos_or_dashes(adjusted):
    text = "station,hi,target,ht,hz [gon],v [gon],sd\nA,1.5,,,,,\n,,B,1.3,0,98,-\n,,Q,〃,300,101,40\n,,,,100,299,0\n"
    table = adjusted(text).json["observations"]
    assert [(row["from"], row["to"]) for row in table] == [("A", "B")] * 2 + [("A", "Q")] * 5


def test_faces_that_are_reduced_already_still_lose_their_errors(adjusted):
    rows = pointings(**FAULTY)
    for row in rows:
        row.hz, row.v = ((row.hz - 200) % 400, 400 - row.v) if row.face == 2 else (row.hz, row.v)
    assert_true(adjusted(book(rows, f"{PLAIN},face")).json)


@pytest.mark.parametrize("size", [0.004, 0.3, 17.0])
@pytest.mark.parametrize(("at", "column"), [(0, "hz"), (8, "hz"), (9, "hz"), (37, "hz"), (30, "v")])
def test_a_true_blunder_is_named_beside_large_errors_of_the_instrument(adjusted, at, column, size):
    rows = pointings(turn=66.67, **FAULTY)
    vars(rows[at])[column] += size
    document = adjusted(book(rows), "--snoop").json
    assert [one["index"] for one in document["dropped"]] == [3 * at + (column == "v")]
    assert_true(document)


def test_a_book_without_points_is_a_free_network(adjusted):
    document = adjusted(book(pointings(**FAULTY)), "--between", "A", "P", points=None).json
    assert document["defect"] == 4
    assert_allclose(document["between"][0]["distance"], np.linalg.norm(TRUE["P"] - TRUE["A"]), atol=1e-3)


@pytest.mark.parametrize(("slip", "words"), [("R", "'Q' and 'R' lie at one place"), ("q", "'Q' and 'q'")])
def test_a_mistyped_name_draws_a_warning(adjusted, tmp_path, slip, words):
    rows = pointings()
    next(row for row in rows[10:] if row.target == "Q").target = slip
    assert words in " ".join(adjusted(book(rows)).json["warnings"])
    assert words in " ".join(geodesy.adjust(load(tmp_path / "job").model).warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("station,target,hz [gon],sd\n,B,0,60\n", "line 2: no station"),
        ("station,target,hz [gon],sd\nA,B,0,60\n,,17,50\n", "line 3: observation from 'A' to '': the readings have"),
        ("station,target,hz,sd\nA,B,10,60\n", "the angle has no unit"),
        ("station,target,hz [gon],sd\nA,B,10,0.002\n", "slope distances or sigmas"),
        ("station,target,hz [gon],sd,sigma\nA,B,10,60,0.002\n", "sigma_hz, sigma_sd"),
        ("station,target,hz [gon],sd,prism constant\nA,B,10,60,-0.03\n", "may correct the values"),
        ("station,target,hz [gon],v,face\nA,B,10,300,1\n", "the face is 1"),
        ("station,target,hz [gon],sd\nA,B,1x0,60\n", "hz '1x0'"),
        ("kind,from,to,value\ndistance,A,X,60\n", "there is no point 'X'"),
    ],
)
def test_what_is_in_doubt_is_refused(adjusted, text, words):
    done = adjusted(text)
    assert (done.status, words in done.err) == (2, True), done.err


@pytest.mark.parametrize("header", ["distance,sd", "dh,sd", "direction [gon],sd", "value,sd"])
def test_sd_beside_a_value_is_still_a_sigma(tmp_path, header):
    table = load(folder(tmp_path, observations=f"from,to,{header}\nA,B,60,0.5\n")).model.observations
    assert_allclose(table.sigma / table.value, [0.5 / 60])


@pytest.mark.parametrize(("dh", "lift"), [(2.3, 0.3), (2.0, 0.0)])
def test_the_other_readings_tell_whether_dh_includes_the_heights(tmp_path, dh, lift):
    readings = f"{np.arctan2(60, 2.3) / GON},{np.hypot(60, 2.3)},{dh}"
    text = f"from,to,hi,ht,v [gon],sd,dh\nA,B,1.5,1.8,{readings}\n"
    table = load(folder(tmp_path, observations=text, settings=None)).model.observations
    assert table.to_height[2] - table.from_height[2] == pytest.approx(lift)


def test_the_settings_give_sigmas_to_the_rows_without(tmp_path):
    settings = 'name,value\nsigma_direction,1"\nsigma_distance,2 mm + 2 ppm\nsigma_levelling,0.7 mm/√km\n'
    text = "kind,from,to,back,value,sigma,unit,length\ndirection,A,B,,0,,gon,\nangle,A,B,C,50,,gon,\n"
    text += "zenith,A,B,,99,,gon,\ndistance,A,B,,500,,,\ndistance,A,C,,70,5 mm,,\ndh,A,B,,2,,,4000\n"
    second = np.pi / 648e3
    sigmas = load(folder(tmp_path, observations=text, settings=settings)).model.observations.sigma
    assert_allclose(sigmas, [second, 2**0.5 * second, second, 3e-3, 5e-3, 1.4e-3])


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("sigma_distance,2", "needs a unit"),
        ("sigma_direction,2 mm", "is not an angle"),
        ("centring,-1 mm", "above zero"),
        ("sigma_levelling,1 mm", "needs the length"),
        ("sigma_direction,3 cc", "line 2: slope-distance from 'A' to 'B': it has no sigma"),
    ],
)
def test_a_doubtful_setting_is_refused(adjusted, setting, words):
    text = "kind,from,to,value\nslope,A,B,60\ndh,A,B,2\ndirection,A,B,0 gon\n"
    assert words in adjusted(text, settings=f"name,value\n{setting}\n").err


def test_control_with_sigmas_is_tested_even_where_it_is_fixed(adjusted):
    points = "".join(f"{line},2 mm\n" for line in POINTS.splitlines()[1:]).replace("C,30.0,70.0", "C,30.0,70.04")
    document = adjusted(book(pointings()), points=f"id,x,y,z,fix,sigma\n{points}").json
    worst = document["suspects"][0]
    assert (worst["kind"], worst["from"]) == ("coordinate-y", "C")
    assert worst["estimated_error"] == pytest.approx(0.04, abs=0.002)
    assert not any(point["fixed"] for point in document["points"].values())


def test_the_sigma_of_control_is_in_metres_on_the_curved_earth(adjusted):
    points = "id,x,y,z,sx [mm],sy [mm],sz [mm]\nA,9,47,400,3,4,5\nB,,,,,,\n"
    text, settings = "kind,from,to,dx,dy,dz,sigma\ngnss,A,B,10,20,30,0.1 mm\n", "name,value\ncrs,EPSG:4979\n"
    document = adjusted(text, points=points, settings=settings).json
    assert_allclose(document["points"]["A"]["sigma_enu"], [3e-3, 4e-3, 5e-3], rtol=1e-4)


@pytest.mark.parametrize(
    ("target", "more"), [("copy", "centring,1 mm\n"), ("copy.xlsx", "centring,1 mm\n"), ("a.gkf", "")]
)
def test_a_book_survives_conversion(run, adjusted, tmp_path, target, more):
    points = "id,x,y,z,sigma\n" + "".join(line.replace("xyz", "2 mm\n") for line in POINTS.splitlines()[1:])
    rows = pointings(turn=50, centring=1e-3 * bool(more), **FAULTY)
    first = adjusted(book(rows), points=points, settings=SETTINGS + more).json
    assert run("convert", tmp_path / "job", tmp_path / target).status == 0
    second = run("adjust", tmp_path / target, "--json").json
    assert (second["dof"], second["sum_of_squares"]) == (first["dof"], pytest.approx(first["sum_of_squares"], 1e-5))


def test_the_example_is_a_field_book_and_the_same_network_as_in_python(run, tmp_path):
    assert run("example", "fieldbook", tmp_path / "job").status == 0
    assert (tmp_path / "job/observations.csv").read_text().splitlines()[2].startswith(",,,")
    done = run("adjust", tmp_path / "job", "--json", "-o", tmp_path / "out")
    assert (done.json["global_test"]["passed"], done.json["warnings"]) == (True, [])
    assert done.json["sum_of_squares"] == pytest.approx(geodesy.adjust(trussnet.example("fieldbook")).sum_of_squares)
    assert len((tmp_path / "out/face_pairs.csv").read_text().splitlines()) == 1 + 108
    assert (tmp_path / "out/setup_results.csv").read_text().startswith("station,setup,targets,rounds,collimation_cc")
