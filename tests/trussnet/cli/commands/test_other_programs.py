"""Other programs' results, through the command."""

from dataclasses import replace

import numpy as np
import pytest

import trussnet.formats
from tests.corpus import expected, inputs

pytestmark = pytest.mark.corpus

ANGLES = ("direction", "angle", "azimuth", "zenith-angle")
# Distances from fixed points that all lie on one line, or in one plane, fit the mirror image as well.
MIRRORED = ("Benning82_Distance_fix", "Wolf_3D_Distance_fix")


def assert_network(found, wanted):
    for key in ("observation_count", "unknowns", "defect", "dof", "sigma_used"):
        assert found[key] == wanted[key], key
    for key in ("sum_of_squares", "sigma0_apriori", "sigma0_aposteriori"):
        assert abs(found[key] - wanted[key]) <= 0.005 * wanted[key] + 0.001, key
    for name, point in wanted["points"].items():
        for key, value in point.items():
            assert np.shape(found["points"][name][key]) == np.shape(value)
            limit = 1e-4 if key in "xyz" else 0.005 * np.array(value) + 1e-6
            assert (np.abs(np.subtract(found["points"][name][key], value)) <= limit).all(), (name, key)
    for ours, theirs in zip(found["observations"], wanted["observations"], strict=True):
        limits = {"residual": 2e-7 if theirs["kind"] in ANGLES else 1e-4, "redundancy": 0.002}
        for key, value in theirs.items():
            assert ours[key] == (pytest.approx(value, abs=limits[key]) if key in limits else value), (theirs, key)


def assert_truss(found, wanted):
    def alike(ours, theirs):
        values = np.array(list(theirs.values()))
        assert np.abs([ours[name] for name in theirs] - values).max() <= 1e-7 * np.abs(values).max()

    assert found["dof"] == wanted.get("dof", found["dof"])
    for table, key in (("points", "semi_axes"), ("bars", "redundancy")):
        if table in wanted:
            alike(*({name: row[key] for name, row in result[table].items()} for result in (found, wanted)))
    for name, case in wanted["cases"].items():
        for key, values in case.items():
            alike(found["cases"][name][key], values)


def round_trips(run, path, folder, *names):
    yield path
    for name in names:
        converted = run("convert", path, folder / name)
        assert converted.status == 0, converted.err
        yield (path := folder / name)


@pytest.mark.parametrize("path", inputs("trilateration", "networks"))
def test_a_network_gives_the_values_of_gama_also_after_round_trips(path, run, tmp_path):
    for copy in round_trips(run, path, tmp_path, "tables", "book.xlsx", "again.gkf"):
        assert_network(run("adjust", copy, "--json").json, expected(path))


@pytest.mark.parametrize("path", inputs("trusses", "decks"))
def test_a_truss_gives_the_values_of_opensees_also_after_round_trips(path, run, tmp_path):
    for copy in round_trips(run, path, tmp_path, "tables", "book.xlsx", "again.inp"):
        assert_truss(run("solve", copy, "--json").json, expected(path))


@pytest.mark.parametrize("path", inputs("trilateration", "trusses", "decks"))
def test_both_disciplines_agree(path, run):
    found = run("compare", path, "--json").json
    assert found["max_relative_difference"] < 1e-8
    if path.suffix == ".gkf":
        assert_network(found["network"], expected(path))
    else:
        assert_truss(found["truss"], expected(path))


@pytest.mark.parametrize("path", inputs("trilateration", "networks"))
def test_fixed_points_give_the_same_network_without_approximate_coordinates(path, run, tmp_path):
    network, wanted = trussnet.formats.load(path).model, expected(path)
    if wanted["defect"]:
        pytest.skip("a free network takes its datum from the approximate coordinates")
    bare = replace(network, coordinates=np.where(network.fixed, network.coordinates, np.nan))
    trussnet.formats.save(bare, tmp_path / "bare")
    adjusted = run("adjust", tmp_path / "bare", "--json")
    if path.stem in MIRRORED:
        assert (adjusted.status, "mirror" in adjusted.err) == (3, True)
    else:
        assert_network(adjusted.json, wanted)


@pytest.mark.parametrize("path", inputs("cables"))
def test_cables_and_stability_give_the_dense_values_also_after_round_trips(path, run, tmp_path):
    wanted = expected(path)
    for copy in round_trips(run, path, tmp_path, "tables", "book.xlsx", "again.inp"):
        found = run("solve", copy, *wanted["options"], "--json").json
        assert found.get("frequencies") == (pytest.approx(wanted["frequencies"]) if "frequencies" in wanted else None)
        for name, case in wanted["cases"].items():
            for key, values in case.items():
                ours = found["cases"][name][key]
                if isinstance(values, dict):
                    ours, values = [ours[item] for item in values], list(values.values())
                limit = 1e-3 if key == "limit_factor" else 1e-5
                assert np.abs(np.subtract(ours, values)).max() <= limit * np.abs(values).max(), (name, key)
