"""A wrong argument from Python is an InputError, never a bare error from the depths."""

import pytest

import geodesy
import normal
import truss
import trussnet
from geodesy import Network
from truss import Supports, Truss

NODES, BARS, RAGGED = {"A": (0, 0), "B": (1, 0)}, [("A", "B")], [[1, 2], [3]]

CALLS = [
    lambda _: Truss.build([(0, 0)], BARS),
    lambda _: Truss.build(NODES, None),
    lambda _: Truss.build(NODES, [None]),
    lambda _: Truss.build(NODES, BARS, fix=["A"]),
    lambda _: Truss.build(NODES, BARS, loads=[1, 2]),
    lambda _: Truss.build(NODES, BARS, supports=[]),
    lambda _: Truss("AB", [(0, 0), (1, 0)], [(0, 1)]),
    lambda _: Truss(["A", "B"], [(0, 0), (1, 0)], None),
    lambda _: Truss(["A", "B"], [(0, 0), (1, 0)], [(0, 10**30)]),
    lambda _: Supports(RAGGED, RAGGED),
    lambda _: Network.build(None, BARS),
    lambda _: Network.build(NODES, [None]),
    lambda _: Network.build(NODES, [("A", "B", -1)]),
    lambda _: Network.build(NODES, [{"from": "A", "to": "B", "kind": "azimuth", "value": 1}]),
    lambda _: Network(["A", "B"], [(0, 0), (1, 0)], BARS),
    lambda _: geodesy.Observations(0, RAGGED, [1, 1]),
    lambda _: normal.adjust([[1.0]], observed=RAGGED),
    lambda _: normal.Ellipsoids.from_cofactors(None),
    lambda result: truss.solve(result.network),
    lambda result: geodesy.contrast(result, result.network),
    lambda result: geodesy.contrast(result, result, None),
    lambda result: result.effect(2.5),
    lambda result: result.cofactor(RAGGED),
    lambda result: result.confidence_ellipsoids("x"),
    lambda result: result.ellipsoids.pedal("Mill"),
    lambda result: result.ellipsoids.sigma_along("x"),
    lambda result: trussnet.summary(result.network),
    lambda _: truss.solve(trussnet.example("pyramid")).envelope(None),
]


@pytest.mark.parametrize("call", CALLS, ids=range(len(CALLS)))
def test_a_wrong_argument_is_an_input_error(call):
    result = geodesy.adjust(trussnet.example("trilateration"))
    with pytest.raises(normal.InputError):
        call(result)
