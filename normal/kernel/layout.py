"""Everything that depends only on which unknowns each row touches, so that it serves any values and weights."""

from copy import copy

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, Sparse, concatenated_ranges, offsets
from normal.common.graphs import component_labels
from normal.kernel import symbolic, threads
from normal.kernel.fronts import Tree
from normal.kernel.memory import require_memory
from normal.kernel.ordering import dissected
from normal.kernel.schedule import Schedule


class Layout:
    """An unknown's *slot* is its place in the elimination; all fixed ones share the slot past the last.

    Fronts are numbered after their descendants. Each has a run of slots of its own, a list of slots on its rim, and a
    list of terms of P. A *place* is a row within a front.
    """

    def __init__(
        self, design: Sparse, pairs: tuple[Ints, Ints], points: Ints, fixed: Bools, positions: Floats | None
    ) -> None:
        """`design` is CSR over all unknowns, zeros included, and `pairs` are its correlated rows."""
        self.points, self.fixed = np.ascontiguousarray(points, np.intp), fixed
        carried = np.bincount(points[~fixed], minlength=points.max() + 1)
        used = np.flatnonzero(carried)
        self.point_count, self.free_count = len(carried), int(carried.sum())
        vertex = np.where(fixed, -1, (np.cumsum(carried > 0) - 1)[points])
        row_starts, columns = (
            np.ascontiguousarray(design.indptr, np.intp),
            np.ascontiguousarray(design.indices, np.intp),
        )

        # Values play no part in the graph: a zero today is not zero after a step.
        block = component_labels(*pairs, design.shape[0]) if len(pairs[0]) else None
        clique_starts, members, owners = symbolic.cliques(*_by_block(row_starts, columns, block), vertex)
        room = int(min(np.square(np.diff(clique_starts), dtype=float).sum(), len(used) ** 2))
        require_memory(8.0 * room, self.free_count)
        graph = symbolic.neighbours(clique_starts, members, owners, len(used), room)
        order, domains = dissected(*graph, self.free_count, None if positions is None else positions[used])

        last = np.flatnonzero(domains >= 0)
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        front_at = offsets(domains >= 0)
        front_of, eldest = front_at[rank], front_at[domains[last]]
        parent = symbolic.parents(eldest)
        first_slots, self.unknowns = symbolic.sorted_by(np.append(rank, -1)[vertex], len(order))  # by slot
        self.slots = np.full(len(points), self.free_count)  # by unknown
        self.slots[self.unknowns] = np.arange(self.free_count)
        self.own_starts = first_slots[np.append(0, last + 1)]

        rims = np.zeros(len(last), np.intp)
        symbolic.walk_rims(*graph, order, front_of, first_slots, parent, rims, rims[:0])
        own = np.diff(self.own_starts)
        self.sizes, self._tree = own + rims, (parent, eldest)
        self.widest_rim = int(rims.max(initial=0))
        panel_starts, rim_starts = offsets(own * self.sizes), offsets(rims)
        self.factor_size = int(panel_starts[-1])
        self._schedules: dict[int, Schedule] = {}
        require_memory(8.0 * (self.factor_size + self.schedule().cells), self.free_count)
        rim_slots = np.empty(rim_starts[-1], np.intp)
        symbolic.walk_rims(*graph, order, front_of, first_slots, parent, rim_starts.copy(), rim_slots)

        fronts = self.own_starts, rim_starts, rim_slots
        children = symbolic.sorted_by(parent, len(last))
        rim_places = symbolic.places(*fronts, *children, rim_starts, rim_slots, np.arange(self.free_count))
        row_fronts = symbolic.first_fronts(clique_starts, members, front_of)
        row_fronts = row_fronts if block is None else row_fronts[block]
        terms = symbolic.sorted_by(row_fronts, len(last))
        entry_places = symbolic.places(*fronts, *terms, row_starts, columns, self.slots)
        if block is not None:
            terms = symbolic.sorted_by(np.r_[row_fronts, row_fronts[pairs[0]]], len(last))
        shapes = own, self.sizes, *fronts, rim_places, parent, eldest, panel_starts
        self._shapes, self._rows = shapes, (*terms, row_starts, entry_places)
        self.tree = Tree(*shapes, *terms, *np.array(pairs, np.intp), row_starts, entry_places)

    def repeating(self, rows: Ints) -> "Layout":
        """The same order and fronts for other rows, each with the pattern of one of ours. None may be correlated."""
        term_starts, terms, row_starts, places = self._rows
        fronts = np.full(len(row_starts) - 1, -1)
        fronts[terms[: term_starts[-1]]] = np.repeat(np.arange(len(self.sizes)), np.diff(term_starts))
        widths, other = np.diff(row_starts)[rows], copy(self)
        by_front = symbolic.sorted_by(fronts[rows], len(self.sizes))
        other._rows = *by_front, offsets(widths), places[concatenated_ranges(row_starts[rows], widths)]
        other.tree = Tree(*self._shapes, *by_front, rows[:0], rows[:0], *other._rows[2:])
        return other

    def schedule(self) -> Schedule:
        """For the threads that are allowed now."""
        count = threads.allowed() if self.free_count > threads.WORTHWHILE else 1
        if count not in self._schedules:
            self._schedules[count] = Schedule(np.diff(self.own_starts), self.sizes, *self._tree, count)
        return self._schedules[count]


def _by_block(row_starts: Ints, columns: Ints, block: Ints | None) -> tuple[Ints, Ints]:
    """The unknowns of each block of correlated rows."""
    if block is None:
        return row_starts, columns
    starts, rows = symbolic.sorted_by(block, int(block.max()) + 1)
    widths = np.diff(row_starts)[rows]
    return offsets(widths)[starts], columns[concatenated_ranges(row_starts[rows], widths)]
