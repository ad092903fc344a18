"""How often to repeat each observation for a given cost.

The trace is convex in the repeats, so its gradient gives a proof. If no observation lowers it by more than d for each
unit of cost, and those that cost nothing by d₀ together, then no plan at the cost B gets below trace²/(d₀ + B·d).
"""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from bridge.optimisation.network_design.candidates import Candidates
from geodesy import Adjustment, Network, adjust
from normal.common.arrays import Floats
from normal.common.copy_on_read import copy_on_read
from normal.common.errors import InputError, UnsolvableError
from normal.common.progress import progress

GAP = 1e-3  # between the trace and its bound, at which the search ends
FLOOR = 1e-7  # of the mean share of the budget; with none at all, a step might leave a point undetermined


@copy_on_read
@dataclass(frozen=True, eq=False)
class Allocation:
    """The best use of a budget."""

    model: Network = field(repr=False)  # each observation as precise as the mean of its repeats; none without any
    result: Adjustment = field(repr=False)  # a fresh analysis of `model`
    original: Adjustment = field(repr=False)  # with the budget spent on equal repeats
    repeats: Floats  # (observations,) of those given, in fractions
    cost: float
    lower_bound: float  # of the trace, for any repeats at this cost
    warnings: tuple[str, ...]
    _of_setups: float = field(repr=False)  # their part of the cost

    @property
    def trace(self) -> float:
        """Of the coordinates' covariance, in m²."""
        return trace_of(self.result)


def trace_of(plan: Adjustment) -> float:
    return float(np.sum(plan.sigmas**2))


def allocated(network: Network, budget: float, setup_cost: float | None) -> Allocation:
    candidates = Candidates(network, setup_cost)
    useful = candidates.useful(np.ones(len(candidates), bool))
    setups, warnings = candidates.paid(useful), candidates.warnings()
    if not candidates.costs[useful[candidates.lead]].any():
        raise InputError("no observation costs anything, so a budget limits nothing; give them costs")
    if setups >= budget:
        raise UnsolvableError(f"the setups alone cost {setups:g}; give a budget above that, or plan fewer")
    if setups:
        warnings.append(f"every setup was paid first, for {setups:g}; with fewer of them the budget may go further")
    search = _Search(candidates, budget - setups)
    times = search.run()
    equal = np.where(candidates.costs > 0, (budget - setups) / candidates.costs.sum(), 1.0)
    model, repeats = candidates.network_of(times[candidates.item]), times[candidates.item]
    fresh, original = (adjust(one, plan=True) for one in (model, candidates.network_of(equal[candidates.item])))
    bound = min(search.bound * fresh.m0**2, trace_of(fresh))
    return Allocation(model, fresh, original, repeats, budget, bound, (*warnings, *fresh.warnings), setups)


class _Search:
    """The variables are each item's part of the budget, in any scale."""

    def __init__(self, candidates: Candidates, budget: float) -> None:
        self.candidates, self.budget, self.priced = candidates, budget, candidates.costs > 0
        self.parts, self.trace, self.bound = np.ones(self.priced.sum()), np.inf, 0.0
        self.gains = self.parts

    def times(self, parts: Floats) -> Floats:
        """(items,) What costs nothing is there already, and counts once."""
        times = np.ones(len(self.priced))
        times[self.priced] = parts * (self.budget / parts.sum()) / self.candidates.costs[self.priced]
        return times

    def objective(self, parts: Floats) -> tuple[float, Floats]:
        made = self.candidates.made(self.times(parts))
        trace = float(np.einsum("pii->", made.blocks))
        worth = self.candidates.total(made.worth(np.broadcast_to(np.eye(made.blocks.shape[1]), made.blocks.shape)))
        gains = worth[self.priced] / self.candidates.costs[self.priced] * self.budget
        self.bound = max(self.bound, trace**2 / (worth[~self.priced].sum() + gains.max()))
        if trace < self.trace:
            self.parts, self.trace, self.gains = parts / parts.mean(), trace, gains
        progress("Optimising", min(float(np.log(max(self.gap, GAP)) / np.log(GAP)), 1.0))
        return len(parts) * np.log(trace), (gains @ parts / parts.sum() - gains) / (trace * parts.mean())

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.trace

    def run(self) -> Floats:
        for _ in range(12):
            # Steps in proportion to the gains cannot go wrong; they find the scale of each part.
            for _ in range(10):
                self.objective(self._grown())
            if self.gap < GAP:
                break
            self._descend(np.sqrt(self.parts + 1e-2))
        return self._pruned()

    def _grown(self) -> Floats:
        return np.asarray((self.parts * np.sqrt(self.gains.clip(min=0) / self.gains.max())).clip(min=FLOOR))

    def _descend(self, scale: Floats) -> None:
        from scipy.optimize import minimize

        def scaled(x: Floats) -> tuple[float, Floats]:
            value, slopes = self.objective(x * scale)
            if self.gap < GAP:
                raise StopIteration
            return value, slopes * scale

        with suppress(StopIteration, UnsolvableError):
            bounds = np.column_stack([np.maximum(FLOOR, self.parts / 1e3) / scale, np.full(len(scale), np.inf)])
            minimize(
                scaled,
                self.parts / scale,
                jac=True,
                method="L-BFGS-B",
                bounds=bounds,
                options={"maxfun": 40, "ftol": 0, "gtol": 0},
            )

    def _pruned(self) -> Floats:
        """Without the crumbs, unless a point hangs on them."""
        for crumb in (1e-2, 1e-3, 1e-5):
            times = self.times(np.where(self.parts < crumb, 0.0, self.parts))
            times = self.times(
                (times * self.candidates.useful(times > 0)[self.candidates.lead] * self.candidates.costs)[self.priced]
            )
            with suppress(UnsolvableError):
                if np.einsum("pii->", self.candidates.made(times).blocks) < self.trace * (1 + GAP / 10):
                    return times
        return self.times(self.parts)
