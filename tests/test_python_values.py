"""Values that carry ids go by name, and nothing that a caller does to an array changes a model or a result."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bridge
import geodesy
import normal
import truss
import trussnet

NODES = {"L": (0, 0), "R": (6, 0), "T": (3, 4)}
BARS = {"tie": ("L", "R"), "left": ("L", "T"), "right": ("R", "T")}
AREAS = {"right": 3.0, "tie": 1.0, "left": 2.0}


def triangle(**fields):
    fields = {"modulus": 100.0, "area": 1.0} | fields
    return truss.Truss.build(NODES, BARS, fix={"L": "xy", "R": "y"}, loads={"T": (0, -8)}, **fields)


@pytest.mark.parametrize("areas", [AREAS, pd.Series(AREAS)], ids=["dict", "Series"])
def test_areas_go_by_the_ids_that_they_carry(areas):
    solved = truss.solve(triangle())
    for model in triangle(area=areas), replace(solved.model, area=areas), solved.reanalyse(area=areas).model:
        assert model.area.tolist() == [1, 2, 3]
    assert solved.scatter(areas).ellipsoids.semi_axes == pytest.approx(solved.scatter([1, 2, 3]).ellipsoids.semi_axes)


def test_a_bar_that_is_not_named_keeps_its_value_or_has_none():
    assert truss.solve(triangle(area=AREAS)).reanalyse(area={"left": 9}).model.area.tolist() == [1, 9, 3]
    model = triangle(strength={"left": 5}, takes={"tie": "tension"}, mass=pd.Series({"T": 7}))
    assert np.isnan(model.strength).tolist() == [True, False, True]
    assert (model.takes, model.mass.tolist()) == (("tension", "", ""), [0, 0, 7])


@pytest.mark.parametrize("index", [None, [7, 2, 40], ["a", "b", "c"]])
def test_an_index_that_holds_no_ids_leaves_the_order_alone(index):
    assert triangle(area=pd.Series([1, 2, 3], index)).area.tolist() == [1, 2, 3]


def test_columns_of_one_frame_stay_in_step():
    bars = pd.DataFrame({"start": [0, 0, 1], "end": [1, 2, 2], "area": [1, 2, 3]}, index=[3, 1, 2])
    model = truss.Truss(tuple(NODES), list(NODES.values()), bars[["start", "end"]], area=bars["area"])
    assert (model.ends.tolist(), model.area.tolist()) == ([[0, 1], [0, 2], [1, 2]], [1, 2, 3])


@pytest.mark.parametrize("wrap", [dict, pd.Series])
def test_a_mistyped_id_is_refused(wrap):
    with pytest.raises(normal.InputError, match="area: there is no bar 'rigth'; did you mean 'right'"):
        triangle(area=wrap({"tie": 1, "left": 2, "rigth": 3}))


def scale_every_array(owner, depth=2):
    """Returns how many there were."""
    count = 0
    for name in (name for name in dir(owner) if not name.startswith("_")):
        value = None
        with suppress(normal.InputError):  # a flat network has no geographic coordinates
            value = getattr(owner, name)
        if isinstance(value, np.ndarray) and value.flags.writeable and value.dtype.kind == "f":
            before = value.copy()
            value /= 1000
            np.testing.assert_array_equal(getattr(owner, name), before, name)
            count += 1
        elif depth and hasattr(value, "__dataclass_fields__") and not isinstance(value, geodesy.Network):
            count += scale_every_array(value, depth - 1)
    return count


@pytest.mark.parametrize(
    "job",
    [
        lambda: truss.solve(trussnet.example("bridge")),
        lambda: truss.solve(trussnet.example("mast")),
        lambda: geodesy.adjust(trussnet.example("survey")),
        lambda: geodesy.monitor(*trussnet.example("dam").values()),
        lambda: bridge.optimise(triangle(strength=10.0)),
    ],
    ids=["linear", "nonlinear", "adjustment", "monitoring", "sizing"],
)
def test_scaling_an_array_in_place_changes_no_result(job):
    result = job()
    assert scale_every_array(result) > 5
    assert trussnet.to_json(result) == trussnet.to_json(job())


def test_frames_stand_for_mappings_and_their_labels_count_both_ways():
    plain = truss.Truss.build(
        NODES,
        BARS,
        fix={"L": "xy", "R": "y"},
        loads={"dead": {"T": (0, -8)}, "wind": {"T": (3, 5)}},
        gravity=[(0, -10), (0, 0)],
        temperatures=[(0, 0, 0), (0, 20, 0)],
        combinations=["down", "up"],
        factors=[(1.35, 0), (1, 1.5)],
        **(bars := {"area": 1, "density": 1, "alpha": 1e-5}),
    )
    factors = {"up": {"wind": 1.5, "dead": 1}, "down": {"dead": 1.35}}
    common = {
        "nodes": pd.DataFrame(NODES, ["x", "y"]).T[["y", "x"]],
        "bars": pd.DataFrame(BARS).T,
        "fix": pd.Series({"L": "xy", "R": "y", "T": None}),
        "loads": {"dead": pd.DataFrame({"fy": [-8], "fx": [0]}, ["T"]), "wind": {"T": pd.Series({"Fy": 5, "Fx": 3})}},
        "gravity": {"dead": (0, -10)},
        "temperatures": {"wind": {"left": 20}},
    }
    for combinations in (
        {"combinations": dict(sorted(factors.items()))},
        {"combinations": pd.DataFrame(factors).T.sort_index()},
        {"combinations": ["down", "up"], "factors": pd.DataFrame(factors).T},
    ):
        model = truss.Truss.build(**common, **combinations, **bars)
        assert model.combinations == plain.combinations
        for name in "coordinates", "ends", "fixed", "loads", "gravity", "temperatures", "factors":
            np.testing.assert_array_equal(getattr(model, name), getattr(plain, name), name)
