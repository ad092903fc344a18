"""Multifrontal Cholesky factorisation, which geodesists know as Helmert blocking."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpstrf, dtrtri

from normal.arrays import Bools, Floats
from normal.layout import Layout, Stack
from normal.machine import Threads
from normal.sweeps import ascend


class Cholesky:
    """The factor of AᵀPA with some unknowns held at zero: those asked for, and any whose pivot is below its floor.

    For each front [F₁₁ F₁₂; F₂₁ F₂₂] it keeps L₁₁⁻¹ and the transfer T = −F₁₁⁻¹F₁₂, which gives the own unknowns
    from those of the rim. With these, solving and inverting are matrix products alone.
    """

    def __init__(self, layout: Layout, entries: Floats, weights: Floats, floors: Floats, hold: Bools) -> None:
        self.layout, self.entries = layout, entries
        self.blocks: dict[int, tuple[Floats, Floats]] = {}  # by a stack's first slot
        self._floors = np.append(floors, 0.0)[layout.unknowns]
        self._held = np.append(hold, False)[layout.unknowns]
        ascend(layout, entries, weights, self._eliminate)
        self.held: Bools = np.append(self._held, False)[layout.slots]  # (unknowns,)

    def _eliminate(self, stack: Stack, fronts: Floats) -> Floats:
        own = stack.own
        held = self._held[stack.slots].reshape(-1, own)
        idle = held | self.layout.padding[stack.slots].reshape(-1, own)
        inverse = _inverse_factors(fronts[:, :own, :own], self._floors[stack.slots].reshape(-1, own), idle, held)
        half = inverse @ fronts[:, :own, own:]
        negated = -half
        self.blocks[stack.slots.start] = inverse, inverse.mT @ negated
        if own < 200:
            update = half.mT @ negated
            update += fronts[:, own:, own:]
            return update
        update = half.mT @ half  # numpy sees the symmetry and halves the work, which pays on large fronts only
        return np.subtract(fronts[:, own:, own:], update, out=update)

    def solve(self, loads: Floats) -> Floats:
        """The unknowns for right-hand sides (unknowns, k); fixed and held ones come out as zero."""
        layout, width = self.layout, loads.shape[1]
        x = np.zeros((layout.slot_count + 1, width))
        x[layout.slots] = loads
        x[-1] = 0
        stacks = [stack for stage in layout.stages for stack in stage.stacks]
        with Threads(len(stacks) > 1):
            for stack in stacks:
                if stack.rim:
                    passed = self.blocks[stack.slots.start][1].mT @ x[stack.slots].reshape(stack.count, -1, width)
                    if stack.count == 1:
                        x[stack.rim_slots] += passed
                    else:  # siblings share a rim
                        cells = stack.rim_slots.ravel()
                        cells = cells if width == 1 else (cells[:, None] * width + np.arange(width)).ravel()
                        np.add.at(x.ravel(), cells, passed.ravel())
            for stack in reversed(stacks):
                inverse, transfer = self.blocks[stack.slots.start]
                own = x[stack.slots].reshape(stack.count, -1, width)
                np.matmul(inverse.mT, inverse @ own, out=own)
                if stack.rim:
                    own += transfer @ x.take(stack.rim_slots, axis=0)
        return np.asarray(x.take(layout.slots, axis=0))


def _inverse_factors(blocks: Floats, floors: Floats, idle: Bools, held: Bools) -> Floats:
    """L⁻¹ of each block, with zero rows and columns for idle unknowns. Marks in `held` the pivots that fail."""
    factors = blocks.copy()
    pivots = np.einsum("kii->ki", factors)
    if held.any():
        factors[held] = factors.mT[held] = 0
    pivots[idle] = 1
    # LAPACK sees the transpose of a C array, so its upper triangle is our lower one.
    failed = [dpotrf(factor, 0, 1, 1)[1] for factor in factors.mT]
    weak = (pivots * pivots < floors) & ~idle
    if any(failed) or weak.any():
        for k in np.flatnonzero(weak.any(axis=1) | (np.array(failed) != 0)):
            factors[k], sound = _sound_part(blocks[k], floors[k], ~idle[k])
            held[k] |= ~sound & ~idle[k]
            idle[k] = ~sound
    for factor in factors.mT:
        dtrtri(factor, 0, 0, 1)
    pivots[idle] = 0
    return factors


def _sound_part(block: Floats, floors: Floats, candidates: Bools) -> tuple[Floats, Bools]:
    """The factor of as much of a block as keeps its pivots above their floors, and which unknowns those are."""
    sound = np.zeros_like(candidates)
    rows = np.flatnonzero(candidates & (block.diagonal() > floors))
    if len(rows):
        scale = 1 / np.sqrt(np.maximum(floors[rows], 1e-300))
        _, order, rank, _ = dpstrf(block[np.ix_(rows, rows)] * scale * scale[:, None], tol=1.0)
        sound[rows[order[:rank] - 1]] = True
    while True:
        upper, failed = dpotrf(np.where(sound & sound[:, None], block, np.eye(len(block))), 0, 1)
        if not failed:
            return upper.T, sound
        sound[failed - 1] = False
