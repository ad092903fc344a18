"""The multifrontal Cholesky factorisation of N = AᵀPA (Helmert blocking), with solving and selected inversion.

This module allocates the memory and drives the compiled loops of `fronts` along the `Schedule`. A *front* is the dense
matrix in which some unknowns are eliminated together, and the *arena* is the workspace that holds the fronts. An
unknown's *slot* is its position in the order of elimination; all fixed unknowns share one slot past the last. The
*terms* are the stored entries of P.

A front's *own* unknowns are those that it eliminates, and its *rim* the later ones that they touch. Each thread works
through one *lane* of fronts, a *stretch* at a time, and the *top* is the fronts above all lanes. A pivot's *floor* is
the least value at which it is trusted.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf

from normal.common.arrays import Bools, Floats
from normal.kernel.fronts import Factor, Solver, Walk
from normal.kernel.layout import Layout

MAX_KEPT_ARENA = 2**27  # bytes of arena that may wait for the inversion, since fresh memory is slow
BAND = 3  # a point has at most this many unknowns whose cofactors are kept


class SelectedInverse(NamedTuple):
    """The entries of a symmetric matrix M over the unknowns that the points and the rows a_i of A need."""

    terms: Floats  # a_i M a_jᵀ for each term of the weights
    band: Floats  # (slots + 1, BAND) M[s, s], M[s, s + 1], ...; the spare slot is zero


class Indefinite(Exception):
    """A pivot is below its floor."""


class Cholesky:
    """The factor of N with some unknowns held at zero: those asked for, and any whose pivot is below its floor."""

    def __init__(
        self, layout: Layout, entries: Floats, weights: Floats, floors: Floats, hold: Bools | None, strict: bool = False
    ) -> None:
        """Factor the matrix with these `entries` of A and these `weights`, the terms of P.

        `floors` (unknowns,) are the least acceptable pivots, and `hold` (unknowns,) marks the unknowns to hold. If
        `strict`, the first pivot below its floor raises Indefinite.
        """
        self.layout = layout
        self.entries = entries
        self.hold = hold
        self._term_count = len(weights)
        self.sound = True  # no pivot has failed
        self._factor = Factor(layout.tree, entries, np.empty(layout.factor_size))
        self._held = np.zeros(layout.free_count + 1, bool)  # by slot
        if hold is not None:
            self._held[:-1] = hold[layout.unknowns]
        schedule = layout.schedule()
        floors = floors[layout.unknowns]
        arena = np.empty(schedule.cells)
        self._arenas = {schedule: arena} if arena.nbytes < MAX_KEPT_ARENA else {}
        walk = Walk(self._factor, arena, schedule.starts)

        def eliminate(_lane: int, first: int, stop: int) -> None:
            """Eliminate a stretch of fronts. At a front with a weak pivot, decide what to hold, and resume there."""
            # The walk returns the first front with a weak pivot, or `stop`. Its fourth argument is the front whose
            # pivots have been judged already, and −1 for none.
            weak = walk.eliminate(weights, floors, self._held, -1, first, stop)
            while weak < stop:
                if strict:
                    raise Indefinite
                self.sound = False
                slots = slice(*layout.own_starts[weak : weak + 2])
                size = layout.sizes[weak]
                front = arena[schedule.starts[weak] :][: size * size].reshape(size, size)
                self._held[slots] = ~_choose_sound_pivots(front, floors[slots], ~self._held[slots])
                weak = walk.eliminate(weights, floors, self._held, weak, weak, stop)

        schedule.ascend(eliminate, "Factorising")

    @property
    def held(self) -> Bools:
        """(unknowns,) true for those that are held at zero, whether on request or for a weak pivot."""
        return np.asarray(self._held[self.layout.slots])

    def solve(self, loads: Floats) -> Floats:
        """Return the unknowns for right-hand sides (unknowns, k); fixed and held ones come out as zero."""
        layout = self.layout
        width = loads.shape[1]
        schedule = self.layout.schedule()
        x = np.zeros((layout.free_count + 1, width))
        loads.take(layout.unknowns, axis=0, out=x[:-1], mode="clip")  # "clip" writes to `out` without a buffer
        workspace = np.zeros((len(schedule.lanes), layout.widest_rim + len(schedule.top_slots), width))
        solver = Solver(self._factor, x, workspace, schedule.shared)

        def gather() -> None:
            """Add the sums that each thread has kept, at the end of its workspace, for the slots that threads share."""
            x[schedule.top_slots] += workspace[:, ::-1][:, : len(schedule.top_slots)].sum(axis=0)

        if width:
            schedule.ascend(solver.forward, between=gather)
            schedule.descend(solver.backward)
        return x.take(layout.slots, axis=0)

    def inverse(self) -> SelectedInverse:
        """Return the selected entries of Q = N⁻¹."""
        selected = self._empty_selection()
        schedule = self.layout.schedule()
        arena = self._arenas.pop(schedule, None)
        walk = Walk(self._factor, np.empty(schedule.cells) if arena is None else arena, schedule.starts)
        schedule.descend(lambda _, first, stop: walk.invert(*selected, first, stop), "Inverting")
        return selected

    def sandwich(self, weights: Floats) -> SelectedInverse:
        """Return the selected entries of Q (AᵀWA) Q for the terms of W.

        It is the derivative of Q as P moves along −W.
        """
        layout = self.layout
        selected = self._empty_selection()
        schedule = self.layout.schedule()
        weights = -weights
        change = Factor(layout.tree, self.entries, np.empty(layout.factor_size))
        plain, walk = (Walk(factor, np.empty(schedule.cells), schedule.starts) for factor in (self._factor, change))
        schedule.ascend(lambda _, first, stop: walk.eliminate_change(self._factor, weights, first, stop), "Factorising")
        schedule.descend(lambda _, first, stop: walk.invert_change(plain, *selected, first, stop), "Inverting")
        return selected

    def _empty_selection(self) -> SelectedInverse:
        return SelectedInverse(np.zeros(self._term_count), np.zeros((self.layout.free_count + 1, BAND)))


def _choose_sound_pivots(front: Floats, floors: Floats, candidates: Bools) -> Bools:
    """Mark as many of a front's own unknowns as keep their pivots above their floors, out of the `candidates`.

    LAPACK's pivoted Cholesky factorisation finds them. Only the upper triangle of `front` counts.
    """
    sound = np.zeros_like(candidates)
    rows = np.flatnonzero(candidates & (front.diagonal()[: len(floors)] > floors))
    if len(rows):
        scale = 1 / np.sqrt(np.maximum(floors[rows], 1e-300))
        # The scale turns every floor into one, which is LAPACK's tolerance. Its `order` counts from 1.
        _, order, rank, _ = dpstrf(np.triu(front[np.ix_(rows, rows)]) * scale * scale[:, None], tol=1.0)
        sound[rows[order[:rank] - 1]] = True
    return sound
