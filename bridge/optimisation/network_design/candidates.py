"""What can be chosen in a planned network, and what each choice costs.

The searches for the cheapest plan and for the best repeats both work on `Candidates`. An *item* is made whole or not at
all: one observation, the components of one vector, or a block of correlated observations. A *bundle* is an item of
several rows. A *choice* is a mask (items,), and *rows* are the observations. A *setup* is one occupation of a station,
and is paid once if any of its sights is chosen. A *set* of directions shares one orientation unknown. −1 marks a row
without a setup or a set.

*Control* is an observed coordinate without a stated cost: it is known before the survey, so it costs nothing. Arrays by
setup or by set have one extra entry at the end, which the index −1 selects for the rows that have none.
"""

from copy import copy
from dataclasses import replace

import numpy as np
import scipy.sparse

from bridge import messages
from geodesy import Network, adjust
from geodesy.adjustment.result import equations_of
from geodesy.model.kinds import ANGULAR, DIFFERENCES, GNSS, IN_HORIZON, LENGTHS, POSITIONS, Kind
from geodesy.model.observations import Covariances
from normal.common.arrays import Bools, Floats, Ints, Sparse
from normal.common.checks import MAX_MAGNITUDE, ProblemList
from normal.common.diagnostics import Diagnostic
from normal.common.graphs import component_labels
from normal.common.groupby import first_rows, group_ids, number_names
from normal.weight_updates import Plan, WeightedPlan


class Candidates:
    """The items of a planned network, with their costs. `setup_cost` is that of each setup which states none."""

    def __init__(self, network: Network, setup_cost: float | None) -> None:
        self.whole = whole = adjust(network, plan=True)  # the pre-analysis with every observation
        self.network = network = replace(whole.network, coordinates=whole.provisional)
        self.points = np.flatnonzero(whole.adjusted.any(axis=1))  # the points whose precision matters
        self.correlated = whole.factor.weights.has_correlations
        self.setups = _number_setups(network)  # (observations,)
        self.sets = network.orientations  # (observations,)
        self._read_costs(setup_cost or 0.0)
        self._set_items(_number_items(network, whole.factor.weights.pairs))
        equations = equations_of(whole)
        orientation_unknowns = np.arange(equations.size)[equations.orientation_unknowns]
        self.set_count = len(orientation_unknowns)
        # (points, axes) the unknowns of those points, along the axes that the network adjusts at all
        unknowns = equations.point_unknowns[self.points][:, whole.adjusted.any(axis=0)]
        self.plan = Plan(whole.factor, unknowns, orientation_unknowns, equations.ordering_coordinates)

    def _read_costs(self, default_setup_cost: float) -> None:
        """Check the costs of the observations and setups. An observation costs 1 by default, and control nothing."""
        network = self.network
        table = network.observations
        unstated = np.full(len(table), np.nan)
        row_costs = table.cost if len(table.cost) else unstated
        row_setup_costs = table.setup_cost if len(table.setup_cost) else unstated
        setup_costs = np.full(self.setups.max() + 2, np.nan)  # the last entry takes the rows without a setup
        np.fmax.at(setup_costs, self.setups, row_setup_costs)
        problems = ProblemList()
        problems.flag(
            (np.fmin(row_costs, row_setup_costs) < 0) | (np.fmax(row_costs, row_setup_costs) > MAX_MAGNITUDE),
            "observations",
            lambda i: f"the {network.describe(i)}: a cost must be finite and not negative",
        )
        problems.flag(
            (row_setup_costs < setup_costs[self.setups]) & (self.setups >= 0),
            "observations",
            lambda i: f"the {network.describe(i)} has another setup_cost than others of its setup; give one",
        )
        problems.flag(
            (row_setup_costs > 0) & (self.setups < 0),
            "observations",
            lambda i: f"the {network.describe(i)} is no sight from a setup; add its setup_cost to its cost",
        )
        problems.raise_any()
        self._control_rows = table.of(Kind.COORDINATE_X, Kind.COORDINATE_Y, Kind.COORDINATE_Z) & np.isnan(row_costs)
        self._row_costs = np.where(self._control_rows, 0.0, np.nan_to_num(row_costs, nan=1.0))
        self.setup_costs = np.r_[np.nan_to_num(setup_costs[:-1], nan=default_setup_cost), 0.0]  # (setups + 1,)

    def __len__(self) -> int:
        return len(self.first_row)

    def sum_by_item(self, values: Floats | Bools) -> Floats:
        """Sum values (observations,) over the rows of each item."""
        return np.asarray(np.bincount(self.item, values), float)

    def _set_items(self, item: Ints) -> None:
        """Bundle the observations into items, given the item (observations,) of each."""
        self.item = item
        self.first_row = first_rows(item)  # (items,)
        self.sizes = np.bincount(item)  # (items,) the number of rows
        self.is_control: Bools = self.sum_by_item(self._control_rows) == self.sizes  # (items,) all its rows are control
        self.costs = self.sum_by_item(self._row_costs)  # (items,)
        self._in_bundle = self.sizes[item] > 1  # (observations,)
        table = self.network.observations
        # Each point's column in `touches`, or −1. The extra last entry serves `table.back`, which is −1 but for angles.
        column = np.full(len(self.network.points) + 1, -1)
        column[self.points] = np.arange(len(self.points))
        ends = column[np.r_[table.start, table.end, table.back]]
        items = np.tile(item, 3)
        entries = np.ones((ends >= 0).sum()), (items[ends >= 0], ends[ends >= 0])
        # (items, points) 1 where an item observes one of `points`.
        self.touches: Sparse = scipy.sparse.csr_array(entries, (len(self), len(self.points))).sign()

    def group_by_setups(self, choice: Bools) -> "Candidates":
        """Return the candidates with all that is chosen at one setup as a single item."""
        grouped = copy(self)
        setups = self.setups[self.first_row]
        unique_keys = -1 - np.arange(len(self))  # negative, unlike any setup, so that the other items stay apart
        keys = np.where(choice & (setups >= 0), setups, unique_keys)
        grouped._set_items(group_ids(keys[self.item]))
        return grouped

    def directions_per_set(self, rows: Bools) -> Ints:
        """Count the rows of a mask (observations,) in each set (sets + 1,).

        The last entry counts those without a set.
        """
        return _count_with_none_last(self.sets[rows], self.set_count + 1)

    def useful_rows(self, choice: Bools) -> Bools:
        """Mark the chosen observations, except a direction alone in its set: it tells nothing, so nobody makes it."""
        rows = choice[self.item]
        if not self.set_count:
            return rows
        return np.asarray(rows & ((self.sets < 0) | (self.directions_per_set(rows)[self.sets] > 1) | self._in_bundle))

    def setup_cost_of(self, rows: Bools) -> float:
        """Return the cost of the setups that the rows of a mask (observations,) need."""
        return float(self.setup_costs[np.unique(self.setups[rows])].sum()) if self.setup_costs.any() else 0.0

    def cost(self, choice: Bools) -> float:
        """Return the cost of a choice: its useful observations, and their setups."""
        rows = self.useful_rows(choice)
        return float(self.costs @ rows[self.first_row]) + self.setup_cost_of(rows)

    def savings(self, choice: Bools) -> Floats:
        """Return what leaving each item out saves (items,), with its share of its setup's cost."""
        rows = self.useful_rows(choice)
        saved = self.costs * rows[self.first_row]
        if self.set_count:
            # One of the last two directions of a set takes the other with it. The saving only ranks the items, so the
            # other's cost is taken to be the same.
            is_single_direction = (self.sets >= 0) & ~self._in_bundle
            in_pair = is_single_direction & (self.directions_per_set(rows)[self.sets] == 2)
            saved[in_pair[self.first_row]] *= 2
        if self.setup_costs.any():
            sharing = _count_with_none_last(self.setups[rows], len(self.setup_costs))  # the rows at each setup
            saved += self.sum_by_item(rows * (self.setup_costs / sharing.clip(min=1))[self.setups])
        return saved

    def check_bundles(self) -> list[Diagnostic]:
        """Warn if sights are correlated, so that they cannot be chosen one by one."""
        rows = np.flatnonzero(self._in_bundle & (self.setups >= 0))
        if not len(rows):
            return []
        return [messages.CORRELATED_SIGHTS(observation=self.network.describe(int(rows[0])))]

    def weight_plan(self, repeats: Floats | Bools) -> WeightedPlan:
        """Factor the plan with these repeats (items,), or this choice.

        A set with no direction has its orientation held.
        """
        row_repeats = np.asarray(repeats[self.item], float)
        return WeightedPlan(self.plan, row_repeats, held=self.directions_per_set(row_repeats > 0)[:-1] == 0)

    def network_of(self, repeats: Floats) -> Network:
        """Return the network with each observation as precise as the mean of its repeats (observations,).

        Observations without any repeat are left out.
        """
        table = self.network.observations.take(np.flatnonzero(repeats))
        repeats = repeats[repeats > 0]
        if (repeats != 1).any():
            pairs = table.covariances
            sigma = np.nan_to_num(table.sigma, nan=self.network.sigma0)
            scaled = Covariances(pairs.first, pairs.second, pairs.value / repeats[pairs.first])
            table = replace(table, sigma=sigma / np.sqrt(repeats), covariances=scaled)
        return replace(self.network, observations=table)


def _count_with_none_last(numbers: Ints, size: int) -> Ints:
    """Count how often each number occurs (size,), with the count of −1 in the last entry."""
    return np.bincount(numbers % size, minlength=size)  # the modulo turns −1 into size − 1


def _number_items(network: Network, pairs: tuple[Ints, Ints]) -> Ints:
    """Return the item (observations,) of each row. `pairs` are the correlated rows, which share an item.

    So do consecutive rows that are components of one vector: they have the same ends, and kinds that ascend within one
    family.
    """
    table = network.observations
    # 1 to 4 for the families of kinds that come as components of a vector, and 0 for any other kind.
    family = np.select([table.of(*kinds) for kinds in (DIFFERENCES, GNSS, POSITIONS, IN_HORIZON)], [1, 2, 3, 4])
    same_as_previous = [column[1:] == column[:-1] for column in (family, table.start, table.end)]
    linked = np.flatnonzero(np.all(same_as_previous, axis=0) & (family[1:] > 0) & (np.diff(table.kind) > 0))
    return group_ids(component_labels(np.r_[pairs[0], linked], np.r_[pairs[1], linked + 1], len(table)))


def _number_setups(network: Network) -> Ints:
    """Return the setup (observations,) of each sight, and −1 for other rows.

    Each set of directions is a setup. Another sight joins the set that it names, or else the first at its station.
    """
    table = network.observations
    # Without a column of setup names (an empty tuple), the names of the sets tell a station's setups apart.
    names = number_names(table.setups or table.sets, len(table))
    directions = table.of(Kind.DIRECTION)
    setups = group_ids(table.start, names)
    first_at_station = np.full(len(network.points), -1)
    # Of several assignments to one station the last stays, so reversing the rows lets its first direction win.
    first_at_station[table.start[directions][::-1]] = setups[directions][::-1]
    joins_first = ~np.isin(setups, setups[directions]) & (first_at_station[table.start] >= 0)
    return np.where(table.of(*ANGULAR, *LENGTHS), np.where(joins_first, first_at_station[table.start], setups), -1)
