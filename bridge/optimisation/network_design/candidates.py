"""What can be chosen in a planned network, and what it costs."""

from copy import copy
from dataclasses import replace

import numpy as np
import scipy.sparse

from geodesy import Network, adjust
from geodesy.model.observations import ANGULAR, DIFFERENCES, GNSS, IN_HORIZON, LENGTHS, POSITIONS, Covariances, Kind
from normal.common.arrays import Bools, Floats, Ints, Sparse
from normal.common.checks import MAX_MAGNITUDE, ProblemList
from normal.common.graphs import component_labels
from normal.common.groupby import first_rows, group_ids, number_names
from normal.weight_updates import Plan, WeightedPlan


class Candidates:
    """An *item* is made whole or not at all: one observation, one vector, or one block of correlated observations."""

    def __init__(self, network: Network, setup_cost: float | None) -> None:
        self.whole = whole = adjust(network, plan=True)
        self.network = network = replace(whole.network, coordinates=whole.provisional)
        table, equations = network.observations, whole._solution.equations
        stated, of_setups = (
            costs if len(costs) else np.full(len(table), np.nan) for costs in (table.cost, table.setup_cost)
        )
        findings = ProblemList()
        findings.flag(
            (np.fmin(stated, of_setups) < 0) | (np.fmax(stated, of_setups) > MAX_MAGNITUDE),
            "observations",
            lambda i: f"the {network.describe(i)}: a cost must be finite and not negative",
        )
        control = table.of(Kind.COORDINATE_X, Kind.COORDINATE_Y, Kind.COORDINATE_Z) & np.isnan(stated)
        self._control, self._prices = control, np.where(control, 0.0, np.nan_to_num(stated, nan=1.0))
        self.points = np.flatnonzero(whole.adjusted.any(axis=1))
        self.correlated = bool(len(whole._factor.weights.first))
        self._bundle(_items(network, whole._factor.weights.pairs))
        self.setups = _setups(network)  # (observations,) −1 for none
        prices = np.full(self.setups.max() + 2, np.nan)  # the spare one takes the −1
        np.fmax.at(prices, self.setups, of_setups)
        findings.flag(
            (of_setups < prices[self.setups]) & (self.setups >= 0),
            "observations",
            lambda i: f"the {network.describe(i)} has another setup_cost than others of its setup; give one",
        )
        findings.flag(
            (of_setups > 0) & (self.setups < 0),
            "observations",
            lambda i: f"the {network.describe(i)} is no sight from a setup; add its setup_cost to its cost",
        )
        findings.raise_any()
        self.setup_costs = np.r_[np.nan_to_num(prices[:-1], nan=setup_cost or 0.0), 0.0]
        self.sets, self.turns = network.orientations, equations.turns.stop - equations.turns.start
        unknowns = equations.unknowns[self.points][:, whole.adjusted.any(axis=0)]
        self.plan = Plan(whole._factor, unknowns, np.arange(equations.size)[equations.turns], equations.positions)

    def __len__(self) -> int:
        return len(self.lead)

    def total(self, values: Floats | Bools) -> Floats:
        """(items,) the sums over their rows."""
        return np.asarray(np.bincount(self.item, values), float)

    def _bundle(self, item: Ints) -> None:
        self.item, self.lead, self.sizes = item, first_rows(item), np.bincount(item)
        self.given: Bools = self.total(self._control) == self.sizes  # control, which is there already
        self.costs, self._bound = self.total(self._prices), self.sizes[item] > 1
        table, place = self.network.observations, np.full(len(self.network.points) + 1, -1)
        place[self.points] = np.arange(len(self.points))
        ends, items = place[np.r_[table.start, table.end, table.back]], np.tile(item, 3)
        entries = np.ones((ends >= 0).sum()), (items[ends >= 0], ends[ends >= 0])
        self.touches: Sparse = scipy.sparse.csr_array(entries, (len(self), len(self.points))).sign()  # (items, points)

    def by_setups(self, choice: Bools) -> "Candidates":
        """With all that is chosen at one setup as one item."""
        other, setups = copy(self), self.setups[self.lead]
        other._bundle(group_ids(np.where(choice & (setups >= 0), setups, -1 - np.arange(len(self)))[self.item]))
        return other

    def directions(self, rows: Bools) -> Ints:
        """(sets + 1,) how many of these rows each set has; the last counts the other kinds."""
        return np.bincount(self.sets[rows] % (self.turns + 1), minlength=self.turns + 1)

    def useful(self, choice: Bools) -> Bools:
        """(observations,) those chosen, but for a direction alone in its set: it tells nothing, so nobody makes it."""
        rows = choice[self.item]
        return rows & ((self.sets < 0) | (self.directions(rows)[self.sets] > 1) | self._bound) if self.turns else rows

    def paid(self, rows: Bools) -> float:
        """For the setups of these rows."""
        return float(self.setup_costs[np.unique(self.setups[rows])].sum()) if self.setup_costs.any() else 0.0

    def cost(self, choice: Bools) -> float:
        rows = self.useful(choice)
        return float(self.costs @ rows[self.lead]) + self.paid(rows)

    def savings(self, choice: Bools) -> Floats:
        """(items,) what leaving each one out saves, with its share of its setup, and of a last partner in its set."""
        rows = self.useful(choice)
        saved = self.costs * rows[self.lead]
        if self.turns:
            saved *= 1 + ((self.directions(rows)[self.sets] == 2) & (self.sets >= 0) & ~self._bound)[self.lead]
        if self.setup_costs.any():
            sharing = np.bincount(self.setups[rows] % len(self.setup_costs), minlength=len(self.setup_costs))
            saved += self.total(rows * (self.setup_costs / sharing.clip(min=1))[self.setups])
        return saved

    def warnings(self) -> list[str]:
        if (sights := self._bound & (self.setups >= 0)).any():
            first = self.network.describe(int(sights.argmax()))
            return [f"correlated sights, as a centring makes them, are taken or left together; so is the {first}"]
        return []

    def made(self, times: Floats | Bools) -> WeightedPlan:
        rows = np.asarray(times[self.item], float)
        return WeightedPlan(self.plan, rows, self.directions(rows > 0)[:-1] == 0)

    def network_of(self, times: Floats) -> Network:
        """With each observation as precise as the mean of so many (observations,), and those never made left out."""
        table, times = self.network.observations.take(np.flatnonzero(times)), times[times > 0]
        if (times != 1).any():
            pairs, sigma = table.covariances, np.nan_to_num(table.sigma, nan=self.network.sigma0)
            scaled = Covariances(pairs.first, pairs.second, pairs.value / times[pairs.first])
            table = replace(table, sigma=sigma / np.sqrt(times), covariances=scaled)
        return replace(self.network, observations=table)


def _items(network: Network, pairs: tuple[Ints, Ints]) -> Ints:
    table = network.observations
    vector = np.select([table.of(*kinds) for kinds in (DIFFERENCES, GNSS, POSITIONS, IN_HORIZON)], [1, 2, 3, 4])
    same = [column[1:] == column[:-1] for column in (vector, table.start, table.end)]
    follows = np.flatnonzero(np.all(same, axis=0) & (vector[1:] > 0) & (np.diff(table.kind) > 0))
    return group_ids(component_labels(np.r_[pairs[0], follows], np.r_[pairs[1], follows + 1], len(table)))


def _setups(network: Network) -> Ints:
    """One for each set of directions. Another sight joins the set that it names, or its station's first."""
    table = network.observations
    names, directions = number_names(table.setups or table.sets, len(table)), table.of(Kind.DIRECTION)
    own, first = group_ids(table.start, names), np.full(len(network.points), -1)
    first[table.start[directions][::-1]] = own[directions][::-1]
    joins = ~np.isin(own, own[directions]) & (first[table.start] >= 0)
    return np.where(table.of(*ANGULAR, *LENGTHS), np.where(joins, first[table.start], own), -1)
