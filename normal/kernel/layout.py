"""The symbolic factorisation: the order of elimination, the fronts, and where each row of A goes in them.

All this depends only on which unknowns each row touches, so one `Layout` serves any values and weights. The graph that
is ordered has a vertex for each point with a free unknown, and an edge where a row joins two points.

- An unknown's *slot* is its position in the order of elimination. All fixed unknowns share the slot past the last.
- A *front* is a dense matrix in which a run of slots, its *own*, is eliminated. Its *rim* is the later slots that those
  touch. Fronts form a tree, and are numbered after their descendants; `eldest` is a front's first descendant.
- A *place* is a row within a front.
- The *terms* are the stored entries of the weight matrix P. Each is assembled in one front.

The *marks* of the dissection follow its order of the vertices. At the last position of each front, the mark is the
first position of that front's descendants, and elsewhere it is −1. An array of `starts` cuts another into lists.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from normal.common.arrays import Bools, Floats, Ints, Sparse, concatenated_ranges, offsets
from normal.common.graphs import component_labels
from normal.kernel import symbolic, threads
from normal.kernel.fronts import Tree
from normal.kernel.memory import require_memory
from normal.kernel.ordering import order_by_dissection
from normal.kernel.schedule import Schedule


class _Graph(NamedTuple):
    """The points that have a free unknown, as the vertices of a graph. Both lists of lists are (starts, items)."""

    points: Ints  # (vertices,) the point of each
    vertex: Ints  # (unknowns,) the vertex of each; −1 for a fixed one
    cliques: tuple[Ints, Ints]  # the vertices of each row, or of each block of correlated rows
    neighbours: tuple[Ints, Ints]  # the other vertices with which each shares a clique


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
        self.point_count = int(points.max()) + 1
        self.free_count = int(np.count_nonzero(~fixed))
        row_starts = np.ascontiguousarray(design.indptr, np.intp)
        columns = np.ascontiguousarray(design.indices, np.intp)
        block = component_labels(*pairs, design.shape[0]) if len(pairs[0]) else None  # of each row, if any correlate
        graph = self._build_graph(*_by_block(row_starts, columns, block))
        order, marks = order_by_dissection(
            *graph.neighbours, self.free_count, None if positions is None else positions[graph.points]
        )
        front_of, first_slots = self._number_fronts(graph, order, marks)
        rim_starts, rim_slots = self._find_rims(graph, order, front_of, first_slots)

        # The places of each front's rim in its parent.
        fronts = self.own_starts, rim_starts, rim_slots
        children = symbolic.sorted_by(self._parent, len(self.sizes))
        rim_places = symbolic.places(*fronts, *children, rim_starts, rim_slots, np.arange(self.free_count))
        own = np.diff(self.own_starts)
        self._front_arrays = own, self.sizes, *fronts, rim_places, self._parent, self._eldest, offsets(own * self.sizes)

        # The front that assembles each row, and the places of the row's entries in it.
        row_fronts = symbolic.first_fronts(*graph.cliques, front_of)
        if block is not None:
            row_fronts = row_fronts[block]
        terms = symbolic.sorted_by(row_fronts, len(self.sizes))
        entry_places = symbolic.places(*fronts, *terms, row_starts, columns, self.slots)
        if block is not None:
            terms = symbolic.sorted_by(np.r_[row_fronts, row_fronts[pairs[0]]], len(self.sizes))
        self._row_arrays = *terms, row_starts, entry_places
        self.tree = Tree(*self._front_arrays, *terms, *np.array(pairs, np.intp), row_starts, entry_places)

    def _build_graph(self, starts: Ints, unknowns: Ints) -> _Graph:
        """Join the points that share one of these lists of unknowns. Zero entries count, since values may change."""
        is_used = np.bincount(self.points[~self.fixed], minlength=self.point_count) > 0
        used = np.flatnonzero(is_used)
        vertex = np.where(self.fixed, -1, (np.cumsum(is_used) - 1)[self.points])
        clique_starts, members, owners = symbolic.cliques(starts, unknowns, vertex)
        most_edges = int(min(np.square(np.diff(clique_starts), dtype=float).sum(), len(used) ** 2))
        require_memory(8.0 * most_edges, self.free_count)
        neighbours = symbolic.neighbours(clique_starts, members, owners, len(used), most_edges)
        return _Graph(points=used, vertex=vertex, cliques=(clique_starts, members), neighbours=neighbours)

    def _number_fronts(self, graph: _Graph, order: Ints, marks: Ints) -> tuple[Ints, Ints]:
        """Build the tree of fronts from the dissection's order and marks, and give every unknown its slot.

        Returns the front of each vertex, and the first slot of the vertex at each position of the order.
        """
        ends_front = marks >= 0
        last_positions = np.flatnonzero(ends_front)
        position = np.empty_like(order)
        position[order] = np.arange(len(order))
        front_at = offsets(ends_front)  # by position
        self._eldest = front_at[marks[last_positions]]
        self._parent = symbolic.parents(self._eldest)
        # A fixed unknown has the vertex −1, which picks the appended −1, and `sorted_by` leaves negative keys out.
        unknown_positions = np.append(position, -1)[graph.vertex]
        first_slots, unknowns = symbolic.sorted_by(unknown_positions, len(order))
        self.unknowns = unknowns  # (slots,) the unknown in each
        self.slots = np.full(len(self.points), self.free_count)  # (unknowns,) the slot of each
        self.slots[unknowns] = np.arange(self.free_count)
        self.own_starts = first_slots[np.append(0, last_positions + 1)]  # (fronts + 1,) the first own slot
        return front_at[position], first_slots

    def _find_rims(self, graph: _Graph, order: Ints, front_of: Ints, first_slots: Ints) -> tuple[Ints, Ints]:
        """Return where each front's rim starts, and the slots of all rims. Count them first, to check the memory."""
        tree = *graph.neighbours, order, front_of, first_slots, self._parent
        rim_sizes = np.zeros(len(self._parent), np.intp)
        symbolic.walk_rims(*tree, rim_sizes, np.empty(0, np.intp))
        own = np.diff(self.own_starts)
        self.sizes = own + rim_sizes  # (fronts,)
        self.widest_rim = int(rim_sizes.max(initial=0))
        self.factor_size = int(own @ self.sizes)  # the numbers that the factor stores
        self._schedules: dict[int, Schedule] = {}  # by the number of threads
        require_memory(8.0 * (self.factor_size + self.schedule().cells), self.free_count)
        rim_starts = offsets(rim_sizes)
        rim_slots = np.empty(rim_starts[-1], np.intp)
        symbolic.walk_rims(*tree, rim_starts.copy(), rim_slots)
        return rim_starts, rim_slots

    def repeating(self, rows: Ints) -> "Layout":
        """Return the layout, with the same order and fronts, for a matrix whose row i has the pattern of our `rows[i]`.

        No row may be correlated.
        """
        term_starts, terms, row_starts, places = self._row_arrays
        fronts = np.full(len(row_starts) - 1, -1)
        fronts[terms[: term_starts[-1]]] = np.repeat(np.arange(len(self.sizes)), np.diff(term_starts))
        widths = np.diff(row_starts)[rows]
        layout = copy(self)
        by_front = symbolic.sorted_by(fronts[rows], len(self.sizes))
        layout._row_arrays = *by_front, offsets(widths), places[concatenated_ranges(row_starts[rows], widths)]
        no_pairs = rows[:0], rows[:0]
        layout.tree = Tree(*self._front_arrays, *by_front, *no_pairs, *layout._row_arrays[2:])
        return layout

    def schedule(self) -> Schedule:
        """Return the schedule of the fronts for the number of threads that is allowed now."""
        count = threads.allowed_count() if self.free_count > threads.WORTHWHILE else 1
        if count not in self._schedules:
            self._schedules[count] = Schedule(np.diff(self.own_starts), self.sizes, self._parent, self._eldest, count)
        return self._schedules[count]


def _by_block(row_starts: Ints, columns: Ints, block: Ints | None) -> tuple[Ints, Ints]:
    """Merge the rows of each block of correlated rows, and return where each block starts and the unknowns of all."""
    if block is None:
        return row_starts, columns
    starts, rows = symbolic.sorted_by(block, int(block.max()) + 1)
    widths = np.diff(row_starts)[rows]
    return offsets(widths)[starts], columns[concatenated_ranges(row_starts[rows], widths)]
