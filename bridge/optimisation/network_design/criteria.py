"""What a choice of observations must achieve, and how much room it leaves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge.optimisation.network_design.candidates import Candidates
from normal.common.arrays import Bools, Floats, Ints
from normal.weight_updates import LocalCofactors, WeightedPlan

TIE = 1e-9  # redundancy numbers such as 1/2 meet their limit exactly


@dataclass(frozen=True, eq=False)
class Demands:
    candidates: Candidates
    cofactor: float  # the greatest along any axis of a point
    redundancy: float


@dataclass(frozen=True, eq=False)
class Standing:
    """How a choice of items fares."""

    demands: Demands
    choice: Bools  # (items,)
    state: WeightedPlan | LocalCofactors

    @cached_property
    def cost(self) -> float:
        return self.demands.candidates.cost(self.choice)

    @cached_property
    def greatest(self) -> Floats:
        """(points,) cofactor along any axis, over the one allowed."""
        blocks = self.state.blocks / self.demands.cofactor
        if blocks.shape[1] != 2:
            return np.asarray(np.linalg.eigvalsh(blocks)[:, -1])
        first, second = blocks[:, 0, 0], blocks[:, 1, 1]
        return np.asarray((first + second) / 2 + np.hypot((first - second) / 2, blocks[:, 0, 1]))

    @cached_property
    def spare(self) -> Floats:
        """(observations,) redundancy beyond that demanded; infinite where none is."""
        candidates, least = self.demands.candidates, self.demands.redundancy
        if not least:
            return np.full(len(candidates.item), np.inf)
        return np.where(candidates.useful(self.choice & ~candidates.given), 1 - least + TIE - self.state.shares, np.inf)

    @cached_property
    def unchecked(self) -> Ints:
        """The items with too little redundancy."""
        return np.unique(self.demands.candidates.item[self.spare < 0])

    @property
    def precise(self) -> bool:
        return bool(self.greatest.max() <= 1 + TIE)

    @property
    def met(self) -> bool:
        return self.precise and not len(self.unchecked)

    def prices(self, points: Ints | slice) -> Floats:
        """(points, dim, dim) the inverse of the room that is left. A block may grow by u uᵀ while uᵀ·this·u < 1."""
        blocks = self.state.blocks[points]
        return np.asarray(np.linalg.inv((1 + 2 * TIE) * self.demands.cofactor * np.eye(blocks.shape[1]) - blocks))

    @cached_property
    def strain(self) -> float:
        """Of two choices at one cost, that with less is nearer to sparing another observation."""
        spare = self.spare[np.isfinite(self.spare)]
        return -float(np.log(1.01 - self.greatest).sum() + np.log(0.01 + spare).sum())
