"""The loops of the symbolic factorisation, which `Layout` and `Schedule` call. Compiled by Cython.

They build the graph of the points, the tree of the fronts, and the positions of all unknowns within the fronts.

- A list of lists is two arrays: where each list starts, and all their items.
- A *clique* is the set of points that one row of the design matrix, or one block of correlated rows, joins.
- An unknown's *slot* is its position in the order of elimination.
- A *front* is a dense matrix that eliminates some slots, its own. Its *rim* is the later slots that those touch, and a
  *place* is a row within it. Fronts are numbered after their descendants.
"""

import cython
import numpy as np
from cython.cimports.normal.kernel.c import GivenIndices, Index, Indices, Places

from normal.common.arrays import Ints, offsets


def sorted_by(keys: GivenIndices, count: Index) -> tuple[Ints, Ints]:
    """Return, as a list of lists, the indices at which each key from 0 to below `count` occurs (a counting sort).

    A negative key is left out.
    """
    at: Index
    counts = np.zeros(count, np.intp)
    filled: Indices = counts
    for at in range(len(keys)):
        if keys[at] >= 0:
            filled[keys[at]] += 1
    starts = offsets(counts)
    found = np.empty(starts[count], np.intp)
    places: Indices = found
    filled = starts.copy()
    for at in range(len(keys)):
        if keys[at] >= 0:
            places[filled[keys[at]]] = at
            filled[keys[at]] += 1
    return starts, found


def cliques(starts: GivenIndices, columns: GivenIndices, vertex: GivenIndices) -> tuple[Ints, Ints, Ints]:
    """Turn lists of unknowns into cliques: return their starts, their points, and the clique of each of those entries.

    `vertex` gives the point of each unknown, or −1 for a fixed one, which is left out. A run of one point is listed
    once.
    """
    row: Index
    entry: Index
    bounds, found, owners = np.zeros(len(starts), np.intp), np.empty_like(columns), np.empty_like(columns)
    ends: Indices = bounds
    points: Indices = found
    rows: Indices = owners
    count: Index = 0
    for row in range(len(starts) - 1):
        last: Index = -1
        for entry in range(starts[row], starts[row + 1]):
            point: Index = vertex[columns[entry]]
            if point >= 0 and point != last:
                points[count], rows[count], last, count = point, row, point, count + 1
        ends[row + 1] = count
    return bounds, found[:count], owners[:count]


def neighbours(
    starts: GivenIndices, points: GivenIndices, rows: GivenIndices, count: Index, room: Index
) -> tuple[Ints, Ints]:
    """Return, as a list of lists, the other points with which each of `count` points shares a clique.

    The first three arguments are the result of `cliques`. `room` bounds the total length of the lists.
    """
    point: Index
    at: Index
    entry: Index
    firsts: Indices
    entries: Indices
    firsts, entries = sorted_by(points, count)
    bounds, found = np.zeros(count + 1, np.intp), np.empty(room, np.intp)
    ends: Indices = bounds
    others: Indices = found
    seen_by: Indices = np.full(count, -1, np.intp)
    total: Index = 0
    for point in range(count):
        seen_by[point] = point
        for at in range(firsts[point], firsts[point + 1]):
            for entry in range(starts[rows[entries[at]]], starts[rows[entries[at]] + 1]):
                if seen_by[points[entry]] != point:
                    seen_by[points[entry]], others[total], total = point, points[entry], total + 1
        ends[point + 1] = total
    return bounds, found[:total]


def parents(eldest: GivenIndices) -> Ints:
    """Return the parent of each front, or −1 for a root, given each front's first descendant."""
    front: Index
    found = np.full(len(eldest), -1, np.intp)
    parent: Indices = found
    for front in range(len(eldest)):
        # The last child comes just before its parent, and each other just before the descendants of the next.
        child: Index = front - 1
        while child >= eldest[front]:
            parent[child], child = front, eldest[child] - 1
    return found


def walk_rims(
    starts: GivenIndices,
    others: GivenIndices,
    order: GivenIndices,
    front_of: GivenIndices,
    first_slots: GivenIndices,
    parent: GivenIndices,
    filled: Indices,
    rim_slots: Indices,
) -> None:
    """Count the slots on the rim of each front, and list them too unless `rim_slots` is empty.

    A point lies on the rim of every front on the way up to its own from that of an earlier neighbour. `starts` and
    `others` are the points' neighbours, and `first_slots` follows `order`. `filled` (fronts,) grows by the sizes of the
    rims, and tells where in `rim_slots` each is written, in ascending order.
    """
    at: Index
    edge: Index
    slot: Index
    seen_by: Indices = np.full(len(parent), -1, np.intp)
    writing: cython.bint = len(rim_slots) > 0
    for at in range(len(order)):
        point: Index = order[at]
        for edge in range(starts[point], starts[point + 1]):
            front: Index = front_of[others[edge]]
            while front < front_of[point] and seen_by[front] != point:
                for slot in range(first_slots[at], first_slots[at + 1] if writing else 0):
                    rim_slots[filled[front] + slot - first_slots[at]] = slot
                filled[front] += first_slots[at + 1] - first_slots[at]
                seen_by[front], front = point, parent[front]


def first_fronts(starts: GivenIndices, points: GivenIndices, front_of: GivenIndices) -> Ints:
    """Return for each clique the first front that eliminates one of its points, or −1 for an empty clique.

    That front holds all the clique's points, as its own or on its rim.
    """
    row: Index
    entry: Index
    found = np.full(len(starts) - 1, -1, np.intp)
    first: Indices = found
    for row in range(len(first)):
        for entry in range(starts[row], starts[row + 1]):
            if first[row] < 0 or front_of[points[entry]] < first[row]:
                first[row] = front_of[points[entry]]
    return found


def places(
    own_starts: GivenIndices,
    rim_starts: GivenIndices,
    rim_slots: GivenIndices,
    starts: GivenIndices,
    members: GivenIndices,
    bounds: GivenIndices,
    unknowns: GivenIndices,
    slots: GivenIndices,
) -> Ints:
    """Return the place of each of the `unknowns` in the front that its list belongs to; −1 for a fixed unknown.

    Each front has a list of `members` between its `starts`: rows, or child fronts. Each member has a list of unknowns
    between its `bounds`. `slots` gives the slot of each unknown.
    """
    front: Index
    at: Index
    entry: Index
    found = np.empty(len(unknowns), np.intc)
    place: Places = found
    local: Places = np.full(own_starts[len(own_starts) - 1] + 1, -1, np.intc)
    for front in range(len(own_starts) - 1):
        own: Index = own_starts[front + 1] - own_starts[front]
        for at in range(own):
            local[own_starts[front] + at] = at
        for at in range(rim_starts[front], rim_starts[front + 1]):
            local[rim_slots[at]] = own + at - rim_starts[front]
        for at in range(starts[front], starts[front + 1]):
            for entry in range(bounds[members[at]], bounds[members[at] + 1]):
                place[entry] = local[slots[unknowns[entry]]]
    return found


def stacked(parent: GivenIndices, cells: GivenIndices, kept: GivenIndices) -> Ints:
    """Return where each front starts in a stack: past its ancestors, and all earlier siblings that wait for those.

    A front has so many `cells`, of which `kept` must stay until its parent is assembled.
    """
    front: Index
    found = np.empty(len(parent), np.intp)
    start: Indices = found
    waiting: Indices = np.zeros(len(parent) + 1, np.intp)  # by parent + 1, so that entry 0 serves the roots
    for front in range(len(parent)):
        start[front] = waiting[parent[front] + 1]
        waiting[parent[front] + 1] += kept[front]
    for front in range(len(parent) - 1, -1, -1):
        if parent[front] >= 0:
            start[front] += start[parent[front]] + cells[parent[front]]
    return found
