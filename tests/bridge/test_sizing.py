"""The lightest truss, against closed forms, published masses, every choice, and a dense optimiser."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

import bridge
import truss
import trussnet
from benchmarks import workloads
from normal import InputError, UnsolvableError
from tests.corpus import expected, inputs
from tests.support.diagnostics import codes
from tests.support.models import dense_inverse, dense_rows, random_truss
from tests.support.nonlinear import net, rodded
from truss import Supports, Truss

STEEL = {"modulus": 2e11, "density": 7850.0, "strength": 2e8}
TEN = replace(workloads.ten_bar(), density=0.1, strength=25e3)


def bracket(load=6e4, **fields):
    """A tie of 5 m with 5/3 of the load, and a strut of 4 m with 4/3."""
    bars = {"tie": ("A", "C"), "strut": ("B", "C")}
    nodes = {"A": (0, 3), "B": (0, 0), "C": (4, 0)}
    return Truss.build(nodes, bars, fix={"A": "xy", "B": "xy"}, loads={"C": (0, -load)}, **STEEL | fields)


def assert_sound(found, limit=np.inf):
    fresh = truss.solve(found.model)
    assert np.nanmax(fresh.utilisation) <= 1
    assert np.abs(fresh.displacements).max() <= limit
    assert fresh.mass == pytest.approx(found.mass)


def test_a_determinate_truss_gets_what_each_bar_needs():
    found = bridge.optimise(bracket(compressive_strength=1e8))
    assert found.areas == pytest.approx([1e5 / 2e8, 8e4 / 1e8], rel=1e-5)
    assert (found.governs, found.optimal) == (("tension", "compression"), True)
    assert (codes(found)[0], found.diagnostics[0].values["bars"]) == ("buckling-not-checked", "'strut'")


@pytest.mark.parametrize("factor", [1.0, 2.0])
def test_inertia_follows_the_square_of_the_area(factor):
    found = bridge.optimise(bracket(area=1e-3, inertia=0.5e-6, buckling_factor=factor))
    inertia = 8e4 * (4 * factor) ** 2 / (np.pi**2 * 2e11)
    assert found.model.inertia[1] == pytest.approx(inertia, rel=1e-5)
    assert found.areas[1] == pytest.approx((inertia / 0.5) ** 0.5, rel=1e-5)
    assert (found.governs, found.warnings) == (("tension", "buckling"), ())


def test_for_one_displacement_the_areas_go_with_the_forces():
    found, work = bridge.optimise(bracket(), max_displacement=0.001), 5 * 5 / 3 + 4 * 4 / 3
    assert found.areas == pytest.approx(6e4 * work / (2e11 * 0.001) * np.array([5 / 3, 4 / 3]), rel=1e-3)
    assert found.mass == pytest.approx(7850 * 6e4 * work**2 / (2e11 * 0.001), rel=1e-5)
    assert (found.governs, found.optimal) == (("displacement",) * 2, False)


def hanger(length):
    held = {"A": "xy", "B": "x"}
    fields = {"loads": {"B": (0, -1e5)}, "gravity": [(0, -10)], "area": 1.0, **STEEL}
    return Truss.build({"A": (0, 0), "B": (0, -length)}, [("A", "B")], fix=held, **fields)


def test_self_weight_follows_the_area():
    assert bridge.optimise(hanger(4000)).areas[0] == pytest.approx(1e5 / (2e8 - 78500 * 4000 / 2), rel=1e-5)


def test_self_weight_alone_needs_a_least_area():
    with pytest.raises(InputError, match="min_area="):
        bridge.optimise(unloaded := replace(hanger(100), loads=0))
    assert bridge.optimise(unloaded, min_area=1e-4).areas == pytest.approx([1e-4])


def test_a_bar_that_cannot_carry_itself_is_named_with_its_best_ratio():
    with pytest.raises(UnsolvableError, match=r"bar '1' carries a tension .* ratio of 1\.57"):
        bridge.optimise(hanger(8000))


def test_the_bar_that_is_named_is_the_one_that_no_area_helps():
    nodes = {"A": (0, 3), "B": (0, 0), "C": (4, 0)}
    bars = {"tie": ("A", "C"), "strut": ("B", "C"), "post": ("A", "B")}
    model = Truss.build(nodes, bars, fix={"A": "xy", "B": "xy"}, loads={"C": (0, -6e4)}, **STEEL)
    with pytest.raises(UnsolvableError, match=r"bar 'post' carries a compression .* ratio of 2\)"):
        bridge.optimise(replace(model, misfits=[[0, 0, 0.006]]))


def test_a_displacement_that_a_spring_causes_is_named():
    model = replace(bracket(), fixed=[[1, 0], [1, 1], [0, 0]], supports=Supports([0], [(0, 1)], [6e6]))
    with pytest.raises(UnsolvableError, match=r"node 'A' along y moves by 0\.01 ") as caught:
        bridge.optimise(model, max_displacement=0.005)
    assert caught.value.points == ("A",)
    assert_sound(bridge.optimise(model, max_displacement=0.0101), 0.0101)


@pytest.mark.corpus
@pytest.mark.parametrize("path", inputs("sizing"))
def test_the_published_least_masses_from_any_start(path):
    wanted, model = expected(path), trussnet.load(path)
    limit, least = map(float, wanted["options"][1::2])
    areas = np.exp(np.random.default_rng(0).uniform(-6, 6, len(model.bars)))
    found = bridge.optimise(replace(model, area=areas), max_displacement=limit, min_area=least)
    assert found.mass == pytest.approx(wanted["mass"], rel=1e-4)
    assert found.areas.min() >= least
    assert_sound(found, limit)


def test_the_ten_bars_leave_their_false_minimum():
    false = [30.73, 0.1, 23.94, 14.74, 0.1, 0.1, 8.55, 20.96, 20.84, 0.1]  # 5,076.7 lb
    found = bridge.optimise(replace(TEN, area=false), max_displacement=2.0, min_area=0.1)
    assert found.mass == pytest.approx(5060.85, abs=0.02)


def by_dense_descent(model, limit, least, groups):
    rows = dense_rows(model.coordinates, model.ends)

    def margins(logs):
        area = np.exp(logs)[groups]
        weights, halves = model.modulus * area / model.lengths, model.density * area * model.lengths / 2
        masses = np.bincount(model.ends.ravel(), halves.repeat(2))
        loads = (model.loads + masses[:, None] * model.gravity[:, None]).reshape(2, -1) + model.misfits * weights @ rows
        moved = loads @ dense_inverse(rows, weights, model.fixed)
        forces = weights * (moved @ rows.T - model.misfits)
        euler = np.pi**2 * model.modulus * 30 * area**2 / model.lengths**2
        ratios = forces / area / 40, -forces / area / 30, -forces / euler, moved / limit, -moved / limit
        return 1 - np.hstack(ratios).ravel()

    prices, start = np.bincount(groups, model.density * model.lengths), np.ones(groups.max() + 1)
    limits = {"bounds": [(np.log(least), 6)] * len(start), "constraints": {"type": "ineq", "fun": margins}}
    found = minimize(lambda logs: prices @ np.exp(logs) / prices.sum(), start, method="SLSQP", tol=1e-9, **limits)
    assert margins(found.x).min() > -1e-6
    return prices @ np.exp(found.x)


@pytest.mark.parametrize("seed", range(4))
def test_no_heavier_than_a_dense_optimiser_finds(seed):
    dim = 2 + seed % 2
    model = random_truss(seed, 8, dim, area=1.0, inertia=30.0, density=0.01, strength=40.0, compressive_strength=30.0)
    groups = np.arange(len(model.bars)) % 7
    model = replace(model, groups=groups, misfits=model.misfits / 10, gravity=[np.eye(dim)[-1] * -1, np.zeros(dim)])
    limit = 0.7 * np.abs(truss.solve(model).displacements).max()
    found = bridge.optimise(model, max_displacement=limit, min_area=0.05)
    assert_sound(found, limit)
    assert found.mass <= by_dense_descent(model, limit, 0.05, groups) * (1 + 1e-4)
    assert found.model.area.tolist() == found.areas[groups].tolist()


@pytest.mark.parametrize("seed", [1, 3])
def test_rods_that_go_slack_are_sized_too(seed):
    model = replace(rodded(seed), strength=2.3e8)
    found = bridge.optimise(replace(model, groups=np.arange(len(model.bars)) % 5), max_displacement=0.05, min_area=1e-4)
    assert found.result.slack.any()
    assert_sound(found, 0.05)
    for group in np.flatnonzero(found.areas > 1.02e-4):  # none can do with less
        less = truss.solve(replace(found.model, area=found.model.area * np.where(found.group == group, 0.98, 1)))
        assert less.utilisation.max() > 1 or np.abs(less.displacements).max() > 0.05


TUBES = {
    f"{d}x{t}": (np.pi / 4e6 * (d**2 - (d - 2 * t) ** 2), np.pi / 64e12 * (d**4 - (d - 2 * t) ** 4))
    for d, t in product((33.7, 48.3, 60.3, 76.1, 88.9, 114.3, 139.7, 168.3), (2.6, 4, 6.3, 10))
}


def test_a_section_is_chosen_for_its_inertia_and_not_its_area_alone():
    found = bridge.optimise(bracket(), catalogue=TUBES | {"rod": (5.1e-4, 2e-8)})
    euler = 8e4 * 16 / (np.pi**2 * 2e11)
    strut = min((area, name) for name, (area, inertia) in TUBES.items() if inertia > euler)[1]
    assert (found.sections, found.governs, found.optimal) == (("rod", strut), ("tension", "buckling"), True)
    assert found.model.inertia[1] == TUBES[strut][1]


def test_an_assumed_inertia_is_not_given_to_a_real_section():
    found = bridge.optimise(bracket(area=1e-3, inertia=0.5e-6), catalogue={"a": 6e-4, "b": 9e-4, "c": 1.2e-3})
    assert found.sections == ("a", "c")  # 0.5 · area² must reach 6.5e-7
    assert np.isnan(found.model.inertia).all()
    assert (codes(found)[0], found.diagnostics[0].values["bars"]) == ("inertias-assumed", "'strut'")


@pytest.mark.parametrize("seed", range(4))
def test_the_lightest_of_every_choice_of_sections(seed):
    model = random_truss(seed, 7, 2, density=1.0, strength=40.0)
    groups, random = np.arange(len(model.bars)) % 3, np.random.default_rng(seed)
    areas = np.geomspace(0.3, 12, 8)
    inertias = 10 * areas**2 * np.exp(random.normal(0, 1, 8))
    result = truss.solve(model := replace(model, groups=groups, misfits=model.misfits / 10))
    limit, masses = 0.6 * np.abs(result.displacements).max(), []
    for rows in product(range(8), repeat=3):
        one = result.reanalyse(area=areas[list(rows)][groups], inertia=inertias[list(rows)][groups])
        masses += [one.mass] * bool(one.utilisation.max() <= 1 and np.abs(one.displacements).max() <= limit)
    found = bridge.optimise(model, max_displacement=limit, catalogue=dict(enumerate(zip(areas, inertias, strict=True))))
    assert found.mass == pytest.approx(min(masses))


@pytest.mark.slow
def test_the_best_published_choice_for_the_ten_bars():
    # The 42 angles of Rajeev and Krishnamoorthy (1992), doi:10.1061/(ASCE)0733-9445(1992)118:5(1233)
    areas = "162 180 199 213 238 262 263 288 293 309 313 338 347 355 363 384 387 388 418 422 449 459 480 497 512 574 "
    areas += "722 797 1150 1350 1390 1420 1550 1600 1690 1880 1990 2200 2290 2650 3000 3350"
    found = bridge.optimise(TEN, max_displacement=2.0, catalogue={name: int(name) / 100 for name in areas.split()})
    assert found.mass == pytest.approx(5490.74, abs=0.01)


def test_a_catalogue_that_is_too_light_says_what_it_can_do():
    with pytest.raises(UnsolvableError, match=r"(?s)bar 'tie' .* ratio of 2\).*larger sections"):
        bridge.optimise(bracket(), catalogue={"small": 1e-4, "large": 2.5e-4})


@pytest.mark.parametrize("catalogue", [None, TUBES])
def test_single_bars_beat_groups(catalogue):
    model, least = workloads.grouped_roof(10, 45), None if catalogue else 2e-4
    model = replace(model, loads=8 * model.loads)
    grouped, single = (
        bridge.optimise(one, max_displacement=0.025, min_area=least, catalogue=catalogue)
        for one in (model, replace(model, groups=()))
    )
    assert_sound(grouped, 0.025)
    assert_sound(single, 0.025)
    assert single.mass < grouped.mass
    assert codes(single)[0] == "many-groups"


def test_a_spring_is_left_as_it_is_and_volume_stands_in_for_mass():
    found = bridge.optimise(bracket(stiffness=[np.nan, 1e7], density=np.nan))
    assert (found.groups, found.group.tolist()) == (("tie",), [0, -1])
    assert found.model.area == pytest.approx([5e-4, np.nan], rel=1e-5, nan_ok=True)
    assert np.isnan(found.mass)
    assert codes(found)[0] == "volume-minimised"


def test_a_net_that_only_its_prestress_stiffens_is_refused():
    with pytest.raises(InputError, match="small"):
        bridge.optimise(net(3, strength=1e9))


def test_statics_alone_need_no_modulus():
    assert bridge.optimise(bracket(modulus=np.nan)).areas == pytest.approx([5e-4, 4e-4], rel=1e-5)


@pytest.mark.parametrize(
    ("fields", "asked", "text"),
    [
        ({"large": True}, {}, "large=True"),
        ({"strength": np.nan}, {}, "bar 'tie' has no strength"),
        ({"density": [7850, 0]}, {}, "bar 'strut'.* density"),
        ({"modulus": np.nan}, {"max_displacement": 1}, "needs E"),
        ({"inertia": 1e-6}, {}, "an inertia but no area"),
        ({"stiffness": 1e7}, {}, "given stiffness"),
        ({}, {"min_area": 0}, "^min_area"),
        ({}, {"max_displacement": "x"}, "max_displacement"),
        ({}, {"budget": 3}, "^budget"),
        ({}, {"catalogue": {}}, "catalogue"),
        ({}, {"catalogue": {"a": (1, 2), "b": 3}}, "catalogue"),
        ({}, {"catalogue": {"a": (1, -2)}}, "section 'a'"),
        ({}, {"catalogue": {"a": 1}, "min_area": 2}, "least area"),
    ],
)
def test_what_cannot_be_sized_is_refused(fields, asked, text):
    with pytest.raises(InputError, match=text):
        bridge.optimise(bracket(**fields), **asked)
