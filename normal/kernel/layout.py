"""The symbolic factorisation: the order of elimination, the fronts, and where each row of A goes in them.

All this depends only on which unknowns each row touches, so one `Layout` serves any values and weights. The graph that
is ordered has a vertex for each point with a free unknown, and an edge where a row joins two points.

- An unknown's *slot* is its position in the order of elimination. All fixed unknowns share the slot past the last.
- A *front* is a dense matrix in which a run of slots, its *own*, is eliminated. Its *rim* is the later slots that those
  touch. Fronts form a tree, and are numbered after their descendants; `eldest` is a front's first descendant.
- A *place* is a row within a front.
- The *terms* are the stored entries of the weight matrix P. Each is assembled in one front.
"""

from copy import copy

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, Sparse, concatenated_ranges, offsets
from normal.common.graphs import component_labels
from normal.kernel import symbolic, threads
from normal.kernel.fronts import Tree
from normal.kernel.memory import require_memory
from normal.kernel.ordering import order_by_dissection
from normal.kernel.schedule import Schedule


class Layout:
    """The elimination tree for one sparsity pattern, with the index arrays that the compiled loops need."""

    def __init__(
        self, design: Sparse, pairs: tuple[Ints, Ints], points: Ints, fixed: Bools, positions: Floats | None
    ) -> None:
        """Analyse a design matrix in CSR form over all unknowns, whose stored zeros count as entries.

        `pairs` are its correlated rows. `points` and `fixed` (unknowns,) give the point of each unknown, and mark those
        that are not solved for. `positions` (points, dim) guide the dissection.
        """
        self.points = np.ascontiguousarray(points, np.intp)
        self.fixed = fixed
        free_per_point = np.bincount(points[~fixed], minlength=points.max() + 1)
        used = np.flatnonzero(free_per_point)
        self.point_count = len(free_per_point)
        self.free_count = int(free_per_point.sum())
        # The vertex of each unknown in the graph, or −1 for a fixed one.
        vertex = np.where(fixed, -1, (np.cumsum(free_per_point > 0) - 1)[points])
        row_starts = np.ascontiguousarray(design.indptr, np.intp)
        columns = np.ascontiguousarray(design.indices, np.intp)

        # Values play no part in the graph: a zero today is not zero after a step.
        block = component_labels(*pairs, design.shape[0]) if len(pairs[0]) else None
        clique_starts, members, owners = symbolic.cliques(*_by_block(row_starts, columns, block), vertex)
        capacity = int(min(np.square(np.diff(clique_starts), dtype=float).sum(), len(used) ** 2))
        require_memory(8.0 * capacity, self.free_count)
        graph = symbolic.neighbours(clique_starts, members, owners, len(used), capacity)
        order, domains = order_by_dissection(*graph, self.free_count, None if positions is None else positions[used])

        # Number the fronts, each of which ends where `domains` has a mark, and give out the slots.
        last = np.flatnonzero(domains >= 0)
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        front_at = offsets(domains >= 0)
        front_of = front_at[rank]
        eldest = front_at[domains[last]]
        parent = symbolic.parents(eldest)
        first_slots, self.unknowns = symbolic.sorted_by(np.append(rank, -1)[vertex], len(order))  # by slot
        self.slots = np.full(len(points), self.free_count)  # by unknown
        self.slots[self.unknowns] = np.arange(self.free_count)
        self.own_starts = first_slots[np.append(0, last + 1)]

        # Walk the rims twice: first to count them and check the memory, and then to list them.
        rims = np.zeros(len(last), np.intp)
        symbolic.walk_rims(*graph, order, front_of, first_slots, parent, rims, rims[:0])
        own = np.diff(self.own_starts)
        self.sizes = own + rims
        self._tree = (parent, eldest)
        self.widest_rim = int(rims.max(initial=0))
        panel_starts = offsets(own * self.sizes)
        rim_starts = offsets(rims)
        self.factor_size = int(panel_starts[-1])
        self._schedules: dict[int, Schedule] = {}
        require_memory(8.0 * (self.factor_size + self.schedule().cells), self.free_count)
        rim_slots = np.empty(rim_starts[-1], np.intp)
        symbolic.walk_rims(*graph, order, front_of, first_slots, parent, rim_starts.copy(), rim_slots)

        # Find the places of each front's rim in its parent, and of each row's entries in the front that assembles it.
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
        self._shapes = shapes
        self._rows = (*terms, row_starts, entry_places)
        self.tree = Tree(*shapes, *terms, *np.array(pairs, np.intp), row_starts, entry_places)

    def repeating(self, rows: Ints) -> "Layout":
        """Return the layout, with the same order and fronts, for a matrix whose row i has the pattern of our `rows[i]`.

        No row may be correlated.
        """
        term_starts, terms, row_starts, places = self._rows
        fronts = np.full(len(row_starts) - 1, -1)
        fronts[terms[: term_starts[-1]]] = np.repeat(np.arange(len(self.sizes)), np.diff(term_starts))
        widths = np.diff(row_starts)[rows]
        layout = copy(self)
        by_front = symbolic.sorted_by(fronts[rows], len(self.sizes))
        layout._rows = *by_front, offsets(widths), places[concatenated_ranges(row_starts[rows], widths)]
        layout.tree = Tree(*self._shapes, *by_front, rows[:0], rows[:0], *layout._rows[2:])
        return layout

    def schedule(self) -> Schedule:
        """Return the schedule of the fronts for the number of threads that is allowed now."""
        count = threads.allowed_count() if self.free_count > threads.WORTHWHILE else 1
        if count not in self._schedules:
            self._schedules[count] = Schedule(np.diff(self.own_starts), self.sizes, *self._tree, count)
        return self._schedules[count]


def _by_block(row_starts: Ints, columns: Ints, block: Ints | None) -> tuple[Ints, Ints]:
    """Merge the rows of each block of correlated rows, and return where each block starts and the unknowns of all."""
    if block is None:
        return row_starts, columns
    starts, rows = symbolic.sorted_by(block, int(block.max()) + 1)
    widths = np.diff(row_starts)[rows]
    return offsets(widths)[starts], columns[concatenated_ranges(row_starts[rows], widths)]
