"""Strains between epochs."""

import pickle

import meshio
import numpy as np
import pytest

import geodesy
import trussnet
from tests.support.diagnostics import find
from tests.support.epochs import epoch, shifted, site


@pytest.mark.parametrize("kinds", ["plane", "space"])
def test_a_uniform_strain_is_found_in_every_cell_and_no_group_is_stable(kinds):
    places = site(9, kinds)
    strain = 1e-3 * np.array([[2, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 3]])[: places.shape[1], : places.shape[1]]
    result = geodesy.monitor(epoch(places, kinds, 0), epoch(places + places @ strain, kinds, 1, places))
    cells, principal = result.cells, np.linalg.eigvalsh(strain + strain @ strain / 2)[::-1]
    assert cells.corners.shape[1] == places.shape[1] + 1
    assert (np.abs(cells.principal - principal) < 4.5 * cells.principal_sigmas).all()
    assert cells.significant.all()
    assert (result.stable, result.reference, np.isnan(result.shifts).all()) == ((), (), True)
    assert find(result, "no-stable-group").values["among"] == "all points"


def test_a_result_can_be_pickled_and_its_tetrahedra_have_positive_volumes(tmp_path):
    result = geodesy.monitor(*shifted(9, 1, "space", 1)[:2])
    copy = pickle.loads(pickle.dumps(result))
    assert trussnet.to_json(copy) == trussnet.to_json(result)
    trussnet.save_results(copy, tmp_path / "out")
    mesh = meshio.read(tmp_path / "out" / "strain.vtu")
    corners = mesh.points[mesh.cells_dict["tetra"]]
    assert np.linalg.det(corners[:, 1:] - corners[:, :1]).min() > 0
