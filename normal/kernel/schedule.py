"""Share the fronts of a multifrontal factorisation among threads, and lay them out in memory.

A *front* is a dense matrix in which some unknowns are eliminated. The fronts form a tree, and are numbered after their
descendants. They are cut into one *lane* of whole subtrees for each thread. Those above the cuts are the *top*, where
BLAS gets the threads instead. A lane is walked in *stretches* of fronts, between which Python sees Ctrl-C and reports
progress. The *arena* is the workspace that holds the fronts.
"""

import contextlib
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, offsets
from normal.common.progress import progress
from normal.kernel import symbolic, threads

# Work is counted in multiplications.
CELL_WORK = 30.0  # of moving one cell of a front
FRONT_WORK = 2e4  # the overhead of any front
STRETCH_WORK = 1e9  # in one stretch
THREADED_WORK = 4e9  # in one front; below it BLAS threads gain less than their spinning afterwards costs the lanes
SMALL_WORK = 1e6  # in all; such a model is done before BLAS's threads have been found
IMBALANCE = 0.04  # of a lane's work; a cut may move this far to leave fewer fronts above it

Stretch: TypeAlias = tuple[int, int]  # the first front, and one past the last
Step: TypeAlias = Callable[[int, int, int], None]  # takes the lane and a stretch; the top is lane −1


class Schedule:
    """The lanes and the top for `count` threads, and where each front starts in the arena.

    All arguments are (fronts,): the number of unknowns that a front eliminates, its size, its parent or −1, and its
    first descendant.
    """

    def __init__(self, own: Ints, sizes: Ints, parent: Ints, eldest: Ints, count: int) -> None:
        self.work = (own + CELL_WORK) * sizes**2 + FRONT_WORK
        self.small = count == 1 and self.work.sum() < SMALL_WORK
        fronts = np.arange(len(own))
        cuts = _find_lane_cuts(self.work, eldest, count)
        lane = np.searchsorted(cuts, fronts, "right")
        lane[lane != lane[eldest]] = -1  # a front whose subtree spans a cut belongs to the top
        self.lanes = [self._split_lane(lane == number) for number in range(count)]
        self.top = np.flatnonzero(lane < 0).tolist()

        cells = sizes**2
        self.starts = np.empty_like(cells)
        self.cells = int(cells[self.top].sum())  # of the fronts in the arena
        self.starts[self.top] = offsets(cells[self.top])[:-1]
        # After the top, each lane has a stack of its own.
        inner = np.where(lane == lane[parent], parent, -1)
        for number in range(count):
            in_lane = lane == number
            starts = symbolic.stacked(inner, cells, cells * (in_lane & (parent >= 0)))[in_lane]
            self.starts[in_lane] = self.cells + starts
            self.cells += int((starts + cells[in_lane]).max(initial=0))
        # Solving adds to the unknowns of ancestors, so each lane needs its own sums for those of the top.
        # An unknown's slot is its position in the order of elimination. `top_slots` lists those of the top, and
        # `shared` (slots,) gives each one's position in that list, or −1.
        self.top_slots = np.flatnonzero(np.repeat(lane < 0, own))
        self.shared = np.full(own.sum(), -1)
        self.shared[self.top_slots] = np.arange(len(self.top_slots))

    def _split_lane(self, in_lane: Bools) -> list[Stretch]:
        """Split the fronts of a lane, given as a mask, into stretches of about `STRETCH_WORK`."""
        labels = np.where(in_lane, np.cumsum(self.work) // STRETCH_WORK, -1)
        bounds = np.flatnonzero(np.diff(labels, prepend=-1, append=-1)).tolist()
        return [(first, stop) for first, stop in pairwise(bounds) if in_lane[first]]

    def ascend(self, step: Step, task: str = "", between: Callable[[], None] | None = None) -> None:
        """Run `step` on all fronts from the leaves to the roots, and call `between` after the lanes, before the top.

        Only a `task` with a name is long enough for BLAS threads and for reports of progress.
        """
        if self.small:
            return step(0, 0, len(self.work))
        self._through_lanes(step, task, direction=1)
        if between:
            between()
        return self._through_top(step, task, direction=1)

    def descend(self, step: Step, task: str = "") -> None:
        """Run `step` on all fronts from the roots to the leaves."""
        if self.small:
            return step(0, 0, len(self.work))
        self._through_top(step, task, direction=-1)
        return self._through_lanes(step, task, direction=-1)

    def _through_top(self, step: Step, task: str, direction: int) -> None:
        """Run `step` on the fronts of the top one by one, upwards for direction 1 and downwards for −1."""
        for front in self.top[::direction]:
            with contextlib.nullcontext() if task and self.work[front] > THREADED_WORK else threads.single_blas():
                step(-1, front, front + 1)

    def _through_lanes(self, step: Step, task: str, direction: int) -> None:
        """Run `step` on all lanes at once, each in its own thread, upwards for direction 1 and downwards for −1."""

        def walk(lane: int) -> Iterator[None]:
            """Run the stretches of one lane, and yield after each so that a failure elsewhere can stop it."""
            for number, stretch in enumerate(self.lanes[lane][::direction], 1):
                step(lane, *stretch)
                progress(task, number / len(self.lanes[lane]))  # only the caller's own thread has a listener
                yield

        with threads.single_blas():
            threads.side_by_side(walk, len(self.lanes))


def _find_lane_cuts(work: Floats, eldest: Ints, count: int) -> list[int]:
    """Return the first front of each lane after the first, such that the lanes have about equal work.

    Of the cuts that balance the work well enough, each is made after the largest subtree, which keeps the top small.
    """
    total = np.cumsum(work)
    subtree_work = total - (total - work)[eldest]  # a subtree is the run of fronts from `eldest` to its root
    fits_in_lane = subtree_work <= (1 + IMBALANCE) * work.sum() / count  # the others are sure to be in the top
    done = np.cumsum(work * fits_in_lane)
    descendants = np.where(fits_in_lane, np.arange(len(work)) - eldest, -1)
    cuts = []
    for number in range(1, count):
        miss = np.abs(done * count / max(done[-1], 1) - number)
        is_balanced = miss <= max(IMBALANCE, miss.min())
        cuts.append(int(np.where(is_balanced, descendants, -2).argmax()) + 1)  # −2 loses to any balanced cut
    return sorted(cuts)
