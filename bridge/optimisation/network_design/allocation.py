"""Allocate a budget: how often to repeat each planned observation, so that the coordinates are most precise.

This is A-optimal design: it minimises the trace of the coordinates' covariance matrix, and repeats may be fractions.
The search alternates the multiplicative algorithm with L-BFGS-B. It works on *items*: observations, or bundles of them
that are only made together.

The trace is convex in the repeats, so its gradient gives a proof. If no observation lowers it by more than d for each
unit of cost, and those that cost nothing by d₀ together, then no plan at the cost B gets below trace²/(d₀ + B·d).

A *setup* is one occupation of a station, and is paid once. An item's *part* is its share of the budget that is left
after the setups, in any scale.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bridge import messages
from bridge.optimisation.network_design.candidates import Candidates
from geodesy import Adjustment, Network, adjust
from normal.common.arrays import Floats
from normal.common.copy_on_read import copy_on_read
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError, UnsolvableError
from normal.common.progress import progress

GAP = 1e-3  # between the trace and its bound, at which the search ends
MIN_PART = 1e-7  # of the mean share of the budget; with none at all, a step might leave a point undetermined
MAX_ROUNDS = 12  # each of some multiplicative steps and one run of L-BFGS-B
MULTIPLICATIVE_STEPS = 10
MAX_EVALUATIONS = 40  # in one run of L-BFGS-B
MAX_SHRINKAGE = 1e3  # of a part in one run of L-BFGS-B
SCALE_OFFSET = 1e-2  # added to a part before it scales its variable in L-BFGS-B, so that a tiny part can still move
SMALL_PARTS = (1e-2, 1e-3, 1e-5)  # of the mean part; the first of these below which all parts can be dropped is used


@copy_on_read
@dataclass(frozen=True, eq=False)
class Allocation:
    """The repeats that make the best use of a budget, as `optimise` returns them.

    Attributes
    ----------
    model : Network
        The plan with each observation as precise as the mean of its repeats. Those without any are left out.
    result : Adjustment
        A fresh pre-analysis of `model`.
    original : Adjustment
        The pre-analysis with the budget spent on equal repeats.
    repeats : ndarray, shape (observations,)
        For each planned observation, in fractions.
    cost : float
        The budget.
    lower_bound : float
        In m²: no repeats at this cost give a smaller `trace`.
    warnings : tuple of str
        The messages of the `diagnostics`.
    setup_cost : float
        The part of the cost that goes to the setups.
    diagnostics : tuple of Diagnostic
        What should be checked.

    Examples
    --------
    >>> import bridge, trussnet
    >>> allocation = bridge.optimise(trussnet.example("plan"), budget=500)
    >>> allocation.lower_bound <= allocation.trace < 1.01 * allocation.lower_bound
    True
    """

    model: Network
    result: Adjustment
    original: Adjustment
    repeats: Floats
    cost: float
    lower_bound: float
    warnings: tuple[str, ...]
    setup_cost: float
    diagnostics: tuple[Diagnostic, ...] = ()

    def __repr__(self) -> str:
        made = f"{np.count_nonzero(self.repeats):,} of {len(self.repeats):,} observations"
        return f"Allocation({made}, cost {self.cost:g}, trace {self.trace:.3g} m²)"

    @property
    def trace(self) -> float:
        """The sum of the coordinates' variances, in m²."""
        return trace_of(self.result)


def trace_of(plan: Adjustment) -> float:
    """Return the sum of the coordinates' variances, in m²."""
    return float(np.sum(plan.sigmas**2))


def allocate_budget(network: Network, budget: float, setup_cost: float | None) -> Allocation:
    """Pay for every setup, and share the rest of the budget among the observations."""
    candidates = Candidates(network, setup_cost)
    useful = candidates.useful_rows(np.ones(len(candidates), bool))
    setups_total = candidates.setup_cost_of(useful)
    if not candidates.costs[useful[candidates.first_row]].any():
        raise InputError("no observation costs anything, so a budget limits nothing; give them costs")
    if setups_total >= budget:
        raise UnsolvableError(f"the setups alone cost {setups_total:g}; give a budget above that, or plan fewer")
    search = _Search(candidates, budget - setups_total)
    repeats = search.run()[candidates.item]
    model = candidates.network_of(repeats)
    result = adjust(model, plan=True)
    equal_repeats = np.where(candidates.costs > 0, (budget - setups_total) / candidates.costs.sum(), 1.0)
    diagnostics = candidates.check_bundles()
    if setups_total:
        diagnostics.append(messages.SETUPS_PAID_FIRST(cost=setups_total))
    diagnostics += result.diagnostics
    return Allocation(
        model=model,
        result=result,
        original=adjust(candidates.network_of(equal_repeats[candidates.item]), plan=True),
        repeats=repeats,
        cost=budget,
        lower_bound=min(float(search.bound * result.m0**2), trace_of(result)),
        warnings=warnings_of(diagnostics),
        setup_cost=setups_total,
        diagnostics=tuple(diagnostics),
    )


class _Search:
    """The search for the least trace.

    Its variables are the parts (priced items,). An item without a cost has no part, and is made once.
    """

    def __init__(self, candidates: Candidates, budget: float) -> None:
        self.candidates = candidates
        self.budget = budget
        self.priced = candidates.costs > 0
        self.parts = np.ones(self.priced.sum())  # the best so far, with a mean of one
        self.trace = np.inf
        self.bound = 0.0  # the greatest lower bound of the trace so far
        self.gains = self.parts  # how fast the trace falls with each of those parts

    def repeats_for(self, parts: Floats) -> Floats:
        """Return the repeats (items,) that these parts pay for. An item that costs nothing is made once."""
        repeats_by_item = np.ones(len(self.priced))
        repeats_by_item[self.priced] = parts * (self.budget / parts.sum()) / self.candidates.costs[self.priced]
        return repeats_by_item

    def objective(self, parts: Floats) -> tuple[float, Floats]:
        """Return a multiple of the trace's logarithm and its gradient by the parts. Keep the best parts and bound."""
        plan = self.candidates.weight_plan(self.repeats_for(parts))
        trace = float(np.einsum("pii->", plan.blocks))
        gradient = self.candidates.sum_by_item(
            plan.weight_gradient(np.broadcast_to(np.eye(plan.blocks.shape[1]), plan.blocks.shape))
        )
        gains = gradient[self.priced] / self.candidates.costs[self.priced] * self.budget
        self.bound = max(self.bound, trace**2 / (gradient[~self.priced].sum() + gains.max()))
        if trace < self.trace:
            self.parts = parts / parts.mean()
            self.trace = trace
            self.gains = gains
        # The progress is the way that the gap has come from 1 to GAP, on a logarithmic scale.
        progress("Optimising", min(float(np.log(max(self.gap, GAP)) / np.log(GAP)), 1.0))
        # The budget is fixed, so a part grows at the expense of all: only its gain above the mean lowers the trace.
        mean_gain = gains @ parts / parts.sum()
        return len(parts) * np.log(trace), (mean_gain - gains) / (trace * parts.mean())

    @property
    def gap(self) -> float:
        """The share by which the best trace may still lie above the least possible."""
        return 1 - self.bound / self.trace

    def run(self) -> Floats:
        """Search until the gap is closed or the rounds are spent, and return the repeats (items,)."""
        for _ in range(MAX_ROUNDS):
            # Multiplicative steps keep the parts positive, and find their orders of magnitude. Each call of
            # `objective` stores its parts if they are the best so far, and the next step starts from those.
            for _ in range(MULTIPLICATIVE_STEPS):
                self.objective(self._multiplicative_step())
            if self.gap < GAP:
                break
            self._run_lbfgs(np.sqrt(self.parts + SCALE_OFFSET))
        return self._drop_small_parts()

    def _multiplicative_step(self) -> Floats:
        """Return the best parts, each multiplied by the root of its relative gain."""
        return np.asarray((self.parts * np.sqrt(self.gains.clip(min=0) / self.gains.max())).clip(min=MIN_PART))

    def _run_lbfgs(self, scale: Floats) -> None:
        """Improve the best parts by a short run of L-BFGS-B, on the parts divided by `scale`."""
        from scipy.optimize import minimize

        def scaled_objective(x: Floats) -> tuple[float, Floats]:
            """Return the objective and its gradient by x, or stop the run once the gap is closed."""
            value, slopes = self.objective(x * scale)
            if self.gap < GAP:
                raise StopIteration
            return value, slopes * scale

        with suppress(StopIteration, UnsolvableError):
            bounds = np.column_stack(
                [np.maximum(MIN_PART, self.parts / MAX_SHRINKAGE) / scale, np.full(len(scale), np.inf)]
            )
            minimize(
                scaled_objective,
                self.parts / scale,
                jac=True,
                method="L-BFGS-B",
                bounds=bounds,
                options={"maxfun": MAX_EVALUATIONS, "ftol": 0, "gtol": 0},
            )

    def _drop_small_parts(self) -> Floats:
        """Return the best repeats (items,) without the negligible ones, unless a point depends on those."""
        candidates = self.candidates
        for threshold in SMALL_PARTS:
            repeats = self.repeats_for(np.where(self.parts < threshold, 0.0, self.parts))
            # A direction that is left alone in its set is useless, so its part goes to the other items too.
            useful = candidates.useful_rows(repeats > 0)[candidates.first_row]
            repeats = self.repeats_for((repeats * useful * candidates.costs)[self.priced])
            with suppress(UnsolvableError):
                if np.einsum("pii->", candidates.weight_plan(repeats).blocks) < self.trace * (1 + GAP / 10):
                    return repeats
        return self.repeats_for(self.parts)
