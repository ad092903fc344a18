"""Real and textbook networks reach their reference coordinates from provisional ones."""

from dataclasses import replace

import numpy as np
import pytest

from geodesy import adjust, provisional
from normal import UnsolvableError
from tests import corpus
from tests.support.diagnostics import codes
from trussnet.formats import load

# Two distances from two fixed points, and spheres around four fixed points in one plane.
MIRRORED = ("Benning82_Distance_fix", "Wolf_3D_Distance_fix")


@pytest.mark.parametrize("path", corpus.inputs("networks", "trilateration"))
@pytest.mark.corpus
def test_the_adjustment_needs_no_approximate_coordinates(path):
    network, expected = load(path).model, corpus.expected(path)
    bare = replace(network, coordinates=np.where(network.fixed, network.coordinates, np.nan))
    if path.stem in MIRRORED:
        with pytest.raises(UnsolvableError, match="two mirror positions"):
            provisional(bare)
        return
    found = provisional(bare)
    result = adjust(found.network)
    if {"local-frame", "local-heights"} & set(codes(found)):  # another datum, but the same residuals
        assert result.sum_of_squares == pytest.approx(expected["sum_of_squares"], rel=0.005, abs=0.001)
        return
    for name, point in expected["points"].items():
        for axis, value in zip("xyz", result.coordinates[network.points.index(name)], strict=False):
            if axis in point:
                assert value == pytest.approx(point[axis], abs=1e-4)
