"""The setting `columns`, and the further names that headers and tables may have."""

import pytest

from tests.support.sample_files import TRUSS, assert_same, folder, load_points, refusal, warning_codes
from trussnet.formats import load

POINTS = "Mark,Northing [km],Easting [km],Lvl\nA,0,0,0\nB,0.1,0,0\nP,0.06,0.05,2000"
OBSERVATIONS = "A,B,Reading\nA,B,100\nA,P,80\nB,P,60"
MAPPING = "Mark=id; northing=x; Easting=y; Lvl=z [mm]; A=from; B=observations.to; Reading=value"


def survey(tmp_path, mapping, points="points", observations="observations"):
    return folder(tmp_path, {points: POINTS, observations: OBSERVATIONS, "settings": f"name,value\ncolumns,{mapping}"})


@pytest.mark.parametrize("names", [("points", "observations"), ("first", "second")])
def test_a_mapping_outranks_the_guess_keeps_units_and_leaves_ids_alone(tmp_path, names):
    source = load(survey(tmp_path, MAPPING, *names))
    assert source.model.coordinates.tolist() == [[0, 0, 0], [100, 0, 0], [60, 50, 2]]
    assert source.model.observations.start.tolist() == [0, 0, 1]
    assert source.warnings == ()


def test_a_list_of_points_is_mapped_too(tmp_path):
    names, coordinates = load_points(survey(tmp_path, MAPPING) / "points.csv")
    assert (names, coordinates[2].tolist()) == (("A", "B", "P"), [60, 50, 2])


def test_one_header_may_mean_another_column_in_each_table(tmp_path):
    tables = {"nodes": "Ref,x,y\nA,0,0\nB,1,0", "bars": "from,to\nA,B", "loads": "Ref,Push\nB,3"}
    settings = "name,value\ncolumns,Ref=nodes.id\ncolumns,Ref=loads.node; Push=fx"
    source = load(folder(tmp_path, tables, settings=settings))
    assert (source.model.nodes, source.model.loads[0, 1].tolist(), source.warnings) == (("A", "B"), [3, 0], ())


@pytest.mark.parametrize(
    ("entry", "name"), [("Lvl=zed", "'zed'"), ("Lvl=pints.z", "'pints'"), ("Lvl=points.fx", "'fx'"), ("Lvl", "'Lvl'")]
)
def test_an_unknown_target_is_refused_by_name_and_line(tmp_path, entry, name):
    (error,) = refusal(survey(tmp_path, entry)).splitlines()
    assert "settings.csv, line 2: columns" in error
    assert name in error


def test_a_header_that_is_not_there_draws_a_warning(tmp_path):
    assert warning_codes(load(survey(tmp_path, f"{MAPPING}; Kote=z"))) == ["column-not-found"]


def test_a_mapping_that_is_found_too_late_is_refused(tmp_path):
    path = folder(tmp_path, TRUSS, **{"job settings": "name,value\ncolumns,Ref=id"})
    assert "job settings.csv, line 2: setting 'columns'" in refusal(path)


@pytest.mark.parametrize("tie", ["tie", "constraint"])
def test_the_textbook_names_read_as_our_own(tmp_path, tie):
    def truss(name, mass, factor, takes, ties, tie):
        tables = {
            "nodes": f"id,x,y,{mass}\nA,0,0,5\nB,1,0,7",
            "bars": f"from,to,E,area,inertia,{factor},{takes}\nA,B,1,1,1,0.7,tension",
            ties: f"{tie},node,cx,cy\nlevel,A,0,1\nlevel,B,0,-1",
        }
        (tmp_path / name).mkdir()
        return load(folder(tmp_path / name, tables))

    source = truss("new", "nodal_mass", "effective_length_factor", "behaviour", "constraints", tie)
    assert_same(source.model, truss("old", "mass", "buckling_factor", "takes", "ties", "tie").model)
    assert (len(source.model.ties), source.warnings) == (1, ())


def test_a_table_of_constraints_may_still_hold_supports(tmp_path):
    tables = {"nodes": "id,x,y\nA,0,0\nB,1,0", "bars": "from,to\nA,B", "constraints": "node,constraint\nA,xy"}
    assert load(folder(tmp_path, tables)).model.fixed.tolist() == [[True, True], [False, False]]
