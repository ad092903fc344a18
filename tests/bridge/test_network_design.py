"""The cheapest plan and the best repeats, against every subset, closed forms and dense inverses."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest

import bridge
import geodesy
import trussnet
from benchmarks import workloads
from geodesy import Network
from normal import InputError, UnsolvableError
from normal.common.progress import listener
from tests.corpus import inputs
from tests.support.diagnostics import codes
from tests.support.models import blocks, dense_inverse, dense_rows


def small_plan(seed):
    """Distances; with directions; free; or levelled. Every other one has costs."""
    random, family = np.random.default_rng(seed), seed // 2 % 4
    places = dict(zip("ABCDEF", random.uniform(0, 300, (6, 2)), strict=True))
    rows = [{"from": a, "to": b} for a, b in combinations(places, 2)]
    fix = dict.fromkeys("ABC", "xy")
    if family == 0:
        rows = rows[2:]
    elif family == 1:
        del places["F"]
        turning = {"kind": "direction", "unit": "rad", "sigma": 2e-5, "setup_cost": 3 * (seed % 3)}
        rows = [{"from": a, "to": b, **turning} for a, b in permutations("ABDE", 2) if a != "B"]
        rows += [{"from": a, "to": b} for a, b in ("AD", "DE", "EC", "DC")]
    elif family == 2:
        fix = {}
    else:
        places, fix = {name: (*place, 0) for name, place in places.items()}, {"A": "z"}
        rows = [row | {"kind": "height-diff"} for row in rows[:14]]
    for row in rows:
        row.setdefault("sigma", random.uniform(0.002, 0.005))
        row["cost"] = random.uniform(1, 3) if seed % 2 else 1
    return Network.build(places, rows, fix=fix)


def every_subset(network):
    """The cost, greatest semi-axis and least redundancy of each that determines the points."""
    plan, table = geodesy.adjust(network, plan=True), network.observations
    free = ~plan.factor.layout.fixed
    rows, coordinates = plan.factor.design.matrix.toarray() / table.sigma[:, None] * free, network.coordinates.size
    taken = (np.arange(1, 2 ** len(table))[:, None] >> np.arange(len(table))) & 1
    normals = np.einsum("sk,ki,kj->sij", taken, rows, rows, optimize=True)
    turns = np.arange(coordinates, len(free))
    normals[:, turns, turns] += 1e4 * (normals[:, turns, turns] == 0)
    sizes, axes = np.linalg.eigh(normals)
    null = (~free).sum() + plan.defect
    sound = sizes[:, null] > 1e-3
    taken, sizes, axes = taken[sound], sizes[sound, null:], axes[sound, :, null:]
    q = axes / sizes[:, None] @ axes.mT
    points = np.einsum("siaib->siab", q[:, :coordinates, :coordinates].reshape(len(q), *network.coordinates.shape * 2))
    redundancy = np.where(taken, 1 - ((rows @ q) * rows).sum(axis=2), 1).min(axis=1)
    cost = taken @ table.cost
    for station in np.unique(table.start[table.of(geodesy.Kind.DIRECTION)]):
        cost += np.nanmax(table.setup_cost) * taken[:, table.start == station].any(axis=1)
    return cost, np.linalg.eigvalsh(points)[:, :, -1].max(axis=1) ** 0.5, redundancy


@pytest.mark.parametrize("seed", range(8))
def test_the_cheapest_of_every_subset(seed):
    network = small_plan(seed)
    cost, semi_axis, redundancy = every_subset(network)
    for ease, least in ((1.15, 0.0), (2.0, 0.0), (1.5, 0.1), (3.0, 0.2)):
        limit = ease * semi_axis.min()
        allowed = (semi_axis <= limit) & (redundancy >= least - 1e-9)
        if not allowed.any():
            with pytest.raises(UnsolvableError, match="redundancy"):
                bridge.optimise(network, max_semi_axis=limit, min_redundancy=least)
            continue
        found = bridge.optimise(network, max_semi_axis=limit, min_redundancy=least)
        assert found.cost == pytest.approx(cost[allowed].min())
        assert_sound(network, found, limit, least)


def assert_sound(network, found, limit, least=0.0):
    fresh = geodesy.adjust(replace(network, observations=network.observations.take(found.chosen)), plan=True)
    assert fresh.ellipsoids.semi_axes.max() <= limit
    assert fresh.redundancy.min() >= least - 1e-9
    assert fresh.defect == found.original.defect
    assert (fresh.adjusted == found.original.adjusted).all()


def by_dropping(network, limit, least):
    """How many are left once the one that adds least to the trace has gone, again and again."""
    table = network.observations
    rows = dense_rows(network.coordinates, np.c_[table.start, table.end]) / table.sigma[:, None]
    q, left = dense_inverse(rows, np.ones(len(rows)), network.fixed), np.ones(len(rows), bool)
    moves, untried = rows @ q, left.copy()
    while untried.any():
        spare = 1 - (moves * rows).sum(axis=1)
        row = np.flatnonzero(untried)[((moves**2).sum(axis=1) / spare.clip(min=1e-12))[untried].argmin()]
        untried[row] = left[row] = False
        move = moves[row] / max(spare[row], 1e-12) ** 0.5
        after = q + np.outer(move, move)
        if np.linalg.eigvalsh(blocks(after, 2)).max() > limit**2 or (spare - (rows @ move) ** 2)[left].min() < least:
            left[row] = True
        else:
            q, moves = after, moves + np.outer(rows @ move, move)
    return left.sum()


@pytest.mark.parametrize(("shape", "ease", "least"), [((5, 7, 200), 1.4, 0.0), ((9, 13, 1000), 2.0, 0.3)])
def test_no_more_expensive_than_dropping_the_least_useful(shape, ease, least):
    network = workloads.survey_plan(*shape)
    limit = ease * geodesy.adjust(network, plan=True).ellipsoids.semi_axes.max()
    found = bridge.optimise(network, max_semi_axis=limit, min_redundancy=least)
    assert_sound(network, found, limit, least)
    assert found.cost == len(found.chosen) <= by_dropping(network, limit, least - 1e-9)


@pytest.mark.slow
def test_expensive_setups_are_spared_and_no_direction_stands_alone():
    network = workloads.traverses(5)
    limit = 2.5 * geodesy.adjust(network, plan=True).ellipsoids.semi_axes.max()
    free, costly = (bridge.optimise(network, max_semi_axis=limit, setup_cost=cost) for cost in (0, 20))
    stations = [len(np.unique(found.model.observations.start)) for found in (free, costly)]
    assert costly.cost == len(costly.chosen) + 20 * stations[1] < free.cost + 20 * stations[0]
    assert stations[1] <= 13  # every other one, as on a chessboard
    for found in (free, costly):
        assert_sound(network, found, limit)
        assert 1 not in np.bincount(found.model.orientations + 1)[1:]


def test_a_baseline_is_taken_whole():
    network = workloads.baselines(4)[0]
    limit = 1.5 * geodesy.adjust(network, plan=True).ellipsoids.semi_axes.max()
    found = bridge.optimise(network, max_semi_axis=limit, min_redundancy=0.2)
    assert_sound(network, found, limit, 0.2)
    assert set(np.bincount(found.chosen // 3).tolist()) == {0, 3}


def test_among_correlated_observations_a_failure_is_not_called_certain():
    with pytest.raises(UnsolvableError, match="redundancy"):
        bridge.optimise(workloads.baselines(3)[0], min_redundancy=0.9)


def surveyed(name):
    return [path for path in inputs("networks") if path.id in (None, f"{name}.gkf")]


@pytest.mark.corpus
@pytest.mark.parametrize("path", surveyed("jezerka-dir"))
def test_a_setup_is_closed_although_the_others_lose_some_sights_by_it(path):
    found = bridge.optimise(trussnet.load(path), max_semi_axis=0.003, min_redundancy=0.3, setup_cost=10)
    assert found.cost <= 82  # with five setups; whole ones alone need six
    assert found.result.redundancy.min() >= 0.3


@pytest.mark.corpus
@pytest.mark.parametrize("path", surveyed("Benning85"))
def test_a_point_that_only_rounding_holds_is_called_undetermined(path):
    with pytest.raises(UnsolvableError, match="redundancy"):
        bridge.optimise(trussnet.load(path), max_semi_axis=0.02, min_redundancy=0.15)


def test_sights_that_share_a_centring_go_together():
    network = geodesy.with_centring(workloads.traverses(4), 0.001)
    limit = 2 * geodesy.adjust(network, plan=True).ellipsoids.semi_axes.max()
    found = bridge.optimise(network, max_semi_axis=limit)
    assert_sound(network, found, limit)
    assert len(np.unique(found.model.observations.start)) <= 10
    assert codes(found)[0] == "correlated-sights"


def test_weighted_control_is_there_already():
    network = geodesy.with_control(small_plan(0), dict.fromkeys("ABC", 0.001))
    found = bridge.optimise(network, max_semi_axis=0.05, min_redundancy=0.05)
    assert found.chosen[-6:].tolist() == list(range(13, 19))
    assert found.cost == len(found.chosen) - 6


def levelled(lines, **fields):
    points = {name: (at, 0, 0) for at, name in enumerate(sorted({end for line in lines for end in line[:2]}))}
    rows = [{"kind": "height-diff", "from": a, "to": b, "sigma": sigma, "cost": cost} for a, b, sigma, cost in lines]
    return Network.build(points, rows, fix={"A": "z"}, **fields)


RING = levelled([(*ends, 0.002, 1) for ends in ("AB", "BC", "CD", "DA")])


def test_a_limit_out_of_reach_names_the_point_and_its_best():
    with pytest.raises(UnsolvableError, match=r"'C' .* 0\.002 m") as caught:
        bridge.optimise(RING, max_semi_axis=0.0019)
    assert caught.value.points == ("C",)


def test_a_redundancy_out_of_reach_says_the_most():
    assert bridge.optimise(RING, max_semi_axis=0.002, min_redundancy=0.25).cost == 4
    with pytest.raises(UnsolvableError, match=r"(?s) 0\.250.* 0\.250"):
        bridge.optimise(RING, max_semi_axis=0.01, min_redundancy=0.3)


@pytest.mark.parametrize("sigma0", [1.0, 10.0])
def test_repeats_of_a_star_go_with_sigma_over_the_root_of_the_cost(sigma0):
    sigmas, costs = np.array([0.001, 0.002, 0.004]), np.array([1.0, 4.0, 2.0])
    lines = [("A", end, *pair) for end, *pair in zip("BCD", sigmas, costs, strict=True)]
    found = bridge.optimise(levelled([*lines, ("A", "B", 0.003, 1)], sigma0=sigma0), budget=50)
    least = (sigmas @ costs**0.5) ** 2 / 50
    assert found.repeats == pytest.approx([*(50 * sigmas / costs**0.5 / (sigmas @ costs**0.5)), 0], rel=0.01)
    assert 0.998 * least < found.lower_bound <= least * (1 + 1e-12)
    assert least * (1 - 1e-12) <= found.trace < 1.002 * least


def test_what_costs_nothing_counts_once():
    found = bridge.optimise(levelled([("A", "B", 0.001, 0), ("A", "B", 0.001, 1), ("A", "C", 0.001, 1)]), budget=5)
    assert found.repeats == pytest.approx([1, 2, 3], rel=0.01)
    assert found.lower_bound <= 2e-6 / 3 * (1 + 1e-12) <= found.trace * (1 + 2e-12) < 1.002 * found.lower_bound


@pytest.mark.parametrize("network", [*map(small_plan, range(8)), workloads.baselines(3)[0]])
def test_the_bound_holds_and_is_near(network):
    network = replace(network, observations=replace(network.observations, setup_cost=None))
    found, table = bridge.optimise(network, budget=40), network.observations
    costs = table.cost if len(table.cost) else np.ones(len(table))
    assert found.repeats @ costs == pytest.approx(40)
    assert 0.998 * found.trace < found.lower_bound <= found.trace
    if not len(table.covariances):
        random, plan = np.random.default_rng(0), geodesy.adjust(network, plan=True)
        again = [found.repeats * np.exp(random.normal(0, size, len(costs))) + 1e-6 for size in (0, 0.02, 0.02, 0.5)]
        traces = [np.sum(plan.again(sigma=table.sigma / np.sqrt(40 * w / (w @ costs))).sigmas ** 2) for w in again]
        assert traces[0] == pytest.approx(found.trace, rel=1e-4)
        assert min(traces) >= found.lower_bound


def test_setups_come_out_of_the_budget_first():
    network = workloads.traverses(3)
    assert bridge.optimise(network, budget=100, setup_cost=5).repeats.sum() == pytest.approx(55)
    with pytest.raises(UnsolvableError, match=r"setups .* 45"):
        bridge.optimise(network, budget=45, setup_cost=5)


@pytest.mark.parametrize(
    ("changes", "asked", "text"),
    [
        ({}, {}, "max_semi_axis"),
        ({}, {"budget": 1, "max_semi_axis": 1}, "max_semi_axis"),
        ({}, {"min_redundancy": 1}, "min_redundancy"),
        ({}, {"min_area": 1}, "^min_area"),
        ({"cost": [1, -1, 1, 1]}, {"budget": 1}, "from 'B' to 'C'"),
        ({"cost": 0}, {"budget": 1}, "costs"),
        ({"setup_cost": 2}, {"budget": 1}, "setup_cost"),
        ({"sigma": None}, {"max_semi_axis": 1}, "sigmas"),
    ],
)
def test_what_cannot_be_planned_is_refused(changes, asked, text):
    with pytest.raises(InputError, match=text):
        bridge.optimise(replace(RING, observations=replace(RING.observations, **changes)), **asked)


def test_a_long_search_tells_its_own_progress_alone():
    told = []
    token = listener.set(lambda task, fraction: told.append((task, fraction)))
    try:
        bridge.optimise(RING, max_semi_axis=0.01)
    finally:
        listener.reset(token)
    assert {task for task, _ in told} == {"Choosing", "Exchanging"}
    assert all(0 <= fraction <= 1 for _, fraction in told)
