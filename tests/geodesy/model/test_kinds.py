"""What must hold for every kind of observation, on a flat and on a curved earth. A new kind is tested here unasked."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodesy
from geodesy.estimation.equations import Equations
from geodesy.model.kinds import ANGULAR, KINDS, Earth

SITE = np.array([(0, 0, 310), (400, 30, 325), (380, 350, 360), (-20, 300, 305), (150, 120, 340)], float)
EARTHS = {"flat": ({}, SITE), "curved": ({"crs": "EPSG:32632"}, SITE + np.array([675e3, 5207e3, 0]))}
CASES = [
    pytest.param(kind, earth, id=f"{kind.label}-{earth}")
    for kind, spec in KINDS.items()
    for earth in EARTHS
    if earth == "curved" or spec.earth in (Earth.ANY, Earth.FLAT_OR_PROJECTED)
]


def exact_network(kind, earth):
    """Error-free rows of one kind between all points, and a loose observation of every coordinate to hold the rest."""
    settings, places = EARTHS[earth]
    ends = ("from", "to", "back")[: 1 + KINDS[kind].targets]
    unit = {"unit": "rad", "sigma": 1e-5} if kind in ANGULAR else {"sigma": 0.002}
    rows = [
        {"kind": kind.label, "value": 1.0, **unit, **dict(zip(ends, points, strict=True))}
        for points in permutations(range(len(places)), len(ends))
    ]
    for (point, axis), value in np.ndenumerate(places):
        rows.append({"kind": f"coordinate-{'xyz'[axis]}", "from": point, "value": value, "sigma": 1.0})
    network = geodesy.Network.build(dict(enumerate(places)), rows, **settings)
    equations = Equations(network, ())
    values = network.observations.value - equations.linearise(np.zeros(equations.size))[2]
    values = np.where(network.observations.of(*ANGULAR), values % (2 * np.pi), values)
    return replace(network, observations=replace(network.observations, value=values))


@pytest.mark.parametrize(("kind", "earth"), CASES)
def test_the_derivatives_equal_finite_differences(kind, earth):
    network = exact_network(kind, earth)
    equations = Equations(network, ())
    steps = 0.01 * np.eye(equations.size)
    differences = np.transpose([equations.linearise(-step)[2] - equations.linearise(step)[2] for step in steps])
    rows = network.observations.of(kind)
    design = equations.linearise(np.zeros(equations.size))[0].matrix.toarray()[rows]
    # On the ellipsoid, a row leaves out the heights on which it hardly depends.
    tolerance = 1e-7 if earth == "flat" else 2e-4
    assert_allclose(design, differences[rows] / 0.02, atol=tolerance * np.abs(design).max())


@pytest.mark.parametrize(("kind", "earth"), CASES)
def test_an_adjustment_converges_from_five_metres_off(kind, earth):
    network = exact_network(kind, earth)
    shifts = np.random.default_rng(0).normal(size=SITE.shape)
    shifts *= 5 / np.linalg.norm(shifts, axis=1, keepdims=True)
    result = geodesy.adjust(replace(network, coordinates=network.coordinates + shifts))
    assert_allclose(result.coordinates, network.coordinates, rtol=0, atol=1e-5)
