"""The criteria that a survey plan must meet, and the margins that a choice of observations leaves under them.

There are two: precision, as a limit on every point's cofactor along any axis, and reliability, as a least redundancy
number for every chosen observation. The searches for the cheapest plan move from one `DesignMargins` to the next. An
*item* is an observation, or a bundle of them that is only made together.

A *margin* is the distance that is left to one limit. *Rows* are observations, and a row's *leverage* is one less its
redundancy number. *Control* is an observed coordinate that is known beforehand, and needs no redundancy.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge.optimisation.network_design.candidates import Candidates
from normal.common.arrays import Bools, Floats, Ints
from normal.common.errors import UnsolvableError
from normal.weight_updates import LocalCofactors, WeightedPlan

ROUNDING = 1e-9  # by which a limit may be passed, since redundancy numbers such as 1/2 meet theirs exactly
BARRIER_OFFSET = 0.01  # added to every margin, so that the barrier is finite at a limit


@dataclass(frozen=True, eq=False)
class DesignCriteria:
    """The candidates to choose from, and the limits to meet."""

    candidates: Candidates
    max_cofactor: float  # along any axis of any point
    min_redundancy: float  # zero for no limit

    def evaluate(self, choice: Bools) -> "DesignMargins | None":
        """Factor the plan with this choice (items,) afresh, and return its margins; None if a point is undetermined."""
        try:
            return DesignMargins(self, choice, self.candidates.weight_plan(choice))
        except UnsolvableError:
            return None


@dataclass(frozen=True, eq=False)
class DesignMargins:
    """A choice of items, with its cost and its distance from each limit."""

    criteria: DesignCriteria
    choice: Bools  # (items,)
    cofactors: WeightedPlan | LocalCofactors  # of the choice: from a fresh factor, or from updates of one

    @cached_property
    def cost(self) -> float:
        return self.criteria.candidates.cost(self.choice)

    @cached_property
    def cofactor_ratios(self) -> Floats:
        """(points,) each point's greatest cofactor along any axis, over the one allowed."""
        blocks = self.cofactors.blocks / self.criteria.max_cofactor
        if blocks.shape[1] != 2:
            return np.asarray(np.linalg.eigvalsh(blocks)[:, -1])
        # In the plane, the closed form of the larger eigenvalue is much quicker.
        xx = blocks[:, 0, 0]
        yy = blocks[:, 1, 1]
        return np.asarray((xx + yy) / 2 + np.hypot((xx - yy) / 2, blocks[:, 0, 1]))

    @cached_property
    def spare_redundancy(self) -> Floats:
        """(observations,) the redundancy beyond the limit; infinite for control, and for rows that are not chosen."""
        candidates = self.criteria.candidates
        least = self.criteria.min_redundancy
        if not least:
            return np.full(len(candidates.item), np.inf)
        limited = candidates.useful_rows(self.choice & ~candidates.is_control)
        return np.where(limited, 1 - least + ROUNDING - self.cofactors.leverages, np.inf)

    @cached_property
    def unchecked(self) -> Ints:
        """The chosen items that have too little redundancy."""
        return np.unique(self.criteria.candidates.item[self.spare_redundancy < 0])

    @property
    def precise(self) -> bool:
        """Whether every point meets the limit on precision."""
        return bool(self.cofactor_ratios.max() <= 1 + ROUNDING)

    @property
    def feasible(self) -> bool:
        """Whether both criteria are met."""
        return self.precise and not len(self.unchecked)

    def inverse_margins(self, points: Ints | slice) -> Floats:
        """Return M = (max_cofactor · I − block)⁻¹ for these points (points, dim, dim).

        A point's block may grow by u uᵀ as long as uᵀ M u < 1.
        """
        blocks = self.cofactors.blocks[points]
        allowed = (1 + 2 * ROUNDING) * self.criteria.max_cofactor * np.eye(blocks.shape[1])
        return np.asarray(np.linalg.inv(allowed - blocks))

    @cached_property
    def barrier(self) -> float:
        """−Σ log(margin) over all limits. At equal cost, a choice with a lower value has more room to lose an item."""
        spare = self.spare_redundancy[np.isfinite(self.spare_redundancy)]
        of_points = np.log(1 + BARRIER_OFFSET - self.cofactor_ratios).sum()
        return -float(of_points + np.log(BARRIER_OFFSET + spare).sum())
