"""Geometric nested dissection of a graph whose points have coordinates. Compiled by Cython.

A *domain* is a stretch of the array `order`. A *cut* splits it at the median along one direction, finds the fewest
points that separate the halves, and sorts the stretch into left half, right half and separator. It touches no other
domain, so `ordering` runs several at once in threads. A domain that is small enough is a *leaf*. A *position* is an
index into `order`.
"""

import cython
import numpy as np
from cython.cimports.normal.kernel.c import (
    LEFT,
    REACHED,
    RIGHT,
    SEPARATOR,
    Flags,
    GivenIndices,
    GivenMatrix,
    Index,
    Indices,
    Real,
    Reals,
    Sums,
)

SAMPLE = cython.declare(Index, 512)  # points that tell the shape of a domain


@cython.final
@cython.cclass
class Dissection:
    """The graph, the order that is being built, and the workspace of the cuts."""

    starts: GivenIndices  # (points + 1,) where each point's list of `neighbours` starts
    neighbours: GivenIndices
    places: GivenMatrix  # (points, axes) the coordinates, with at most 4 axes
    aims: GivenMatrix  # (directions, axes) the directions to cut across; the longer, the cheaper the cut
    leaf: Index  # a domain of so many points is not cut again
    order: Indices  # the points by position
    domains: Indices  # at the last position of each leaf or separator, the first position of its domain
    keys: Reals  # by position: the coordinate along the direction of the cut
    queue: Indices  # by position: workspace for searching and sorting
    side: Flags  # by point: LEFT, RIGHT, SEPARATOR, or REACHED for a right point that a search has met
    partner: Indices  # by point: the one that it is matched with across the cut, or −1
    origin: Indices  # by point: the left point from which a search reached it

    def __init__(
        self,
        starts: GivenIndices,
        neighbours: GivenIndices,
        places: GivenMatrix,
        aims: GivenMatrix,
        leaf: Index,
        order: Indices,
        domains: Indices,
    ) -> None:
        self.starts, self.neighbours, self.places, self.aims, self.leaf = starts, neighbours, places, aims, leaf
        self.order, self.domains = order, domains
        self.keys, self.side = np.empty(len(order)), np.zeros(len(order), np.uint8)
        self.queue, self.partner, self.origin = np.empty((3, len(order)), np.intp)

    def parts(self) -> list[tuple[int, int]]:
        """Fill `order` with the connected parts by breadth-first search, and return their starts and stops.

        They are the first domains. Here LEFT marks the points that have not been visited.
        """
        found = []
        done: Index = 0
        seed: Index
        at: Index
        edge: Index
        for seed in range(len(self.order)):
            if self.side[seed] == LEFT:
                start = at = done
                self.order[done], self.side[seed], done = seed, RIGHT, done + 1
                while at < done:
                    for edge in range(self.starts[self.order[at]], self.starts[self.order[at] + 1]):
                        other: Index = self.neighbours[edge]
                        if self.side[other] == LEFT:
                            self.order[done], self.side[other], done = other, RIGHT, done + 1
                    at += 1
                found.append((start, done))
        return found

    def halves(self, start: Index, stop: Index) -> list[tuple[int, int]]:
        """Cut a domain once, and return the starts and stops of its halves."""
        middle: Index = self._cut(start, stop)
        return [(start, middle), (middle, self._separator_start(start, stop))]

    def dissect(self, start: Index, stop: Index) -> None:
        """Cut a domain down to its leaves."""
        with cython.nogil:
            self._descend(start, stop)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _descend(self, start: Index, stop: Index) -> cython.void:
        """Cut a domain, and then each of its halves, recursively."""
        if start < stop:
            middle: Index = self._cut(start, stop)
            end: Index = self._separator_start(start, stop)
            self._descend(start, middle)
            self._descend(middle, end)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _separator_start(self, start: Index, stop: Index) -> Index:
        """Return the position at which the separator of a domain that was just cut begins."""
        while stop > start and self.side[self.order[stop - 1]] == SEPARATOR:
            stop -= 1
        return stop

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cut(self, start: Index, stop: Index) -> Index:
        """Cut a domain, and return the position at which its right half begins. A leaf is all separator."""
        at: Index
        axis: Index
        middle: Index = (start + stop) // 2
        if stop - start <= self.leaf:
            for at in range(start, stop):
                self.side[self.order[at]] = SEPARATOR
        else:
            aim: Index = self._cheapest_aim(start, stop)
            for at in range(start, stop):
                key: Real = 0
                for axis in range(self.aims.shape[1]):
                    key += self.aims[aim, axis] * self.places[self.order[at], axis]
                self.keys[at] = key
            self._select(start, stop - 1, middle)
            for at in range(start, stop):
                self.side[self.order[at]], self.partner[self.order[at]] = LEFT if at < middle else RIGHT, -1
            self._cover(start, middle)
        # Move the separator to the end, and keep the order of the other points.
        kept: Index = start
        taken: Index = start
        right: Index = start
        for at in range(start, stop):
            point: Index = self.order[at]
            if self.side[point] == SEPARATOR:
                self.queue[taken], taken = point, taken + 1
            else:
                self.order[kept], kept, right = point, kept + 1, right + (at < middle)
        for at in range(kept, stop):
            self.order[at] = self.queue[start + at - kept]
        if kept < stop:
            self.domains[stop - 1] = start
        return right

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cheapest_aim(self, start: Index, stop: Index) -> Index:
        """Return the row of `aims` along which a sample of the domain has the largest variance."""
        i: Index
        j: Index
        at: Index
        axes: Index = self.aims.shape[1]
        products = cython.declare(Sums)  # 4 × 4 of the arms from the first point, and then the 4 sums of those
        for at in range(20):
            products[at] = 0
        count: Index = min(stop - start, SAMPLE)
        for at in range(count):
            point: Index = self.order[start + at * (stop - start) // count]
            for i in range(axes):
                arm: Real = self.places[point, i] - self.places[self.order[start], i]
                products[16 + i] += arm
                for j in range(i + 1):
                    products[4 * i + j] += arm * (self.places[point, j] - self.places[self.order[start], j])
        for i in range(axes):
            for j in range(i + 1):
                # Centre the products. One below the diagonal is doubled, since it stands for its mirror image too.
                products[4 * i + j] = (products[4 * i + j] - products[16 + i] * products[16 + j] / count) * (
                    1 + (j < i)
                )
        best: Index = 0
        widest: Real = 0
        for at in range(self.aims.shape[0]):
            spread: Real = 0
            for i in range(axes):
                for j in range(i + 1):
                    spread += products[4 * i + j] * self.aims[at, i] * self.aims[at, j]
            if spread > widest:
                best, widest = at, spread
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _select(self, low: Index, high: Index, middle: Index) -> cython.void:
        """Reorder the positions from `low` to `high` so that no key before `middle` exceeds one from there on.

        It is Hoare's selection, with a pseudo-random pivot.
        """
        while low < high:
            pivot: Real = self.keys[low + (31 * low + 1963 * high) % (high - low + 1)]
            i: Index = low
            j: Index = high
            while i <= j:
                while self.keys[i] < pivot:
                    i += 1
                while pivot < self.keys[j]:
                    j -= 1
                if i <= j:
                    self.keys[i], self.keys[j] = self.keys[j], self.keys[i]
                    self.order[i], self.order[j] = self.order[j], self.order[i]
                    i, j = i + 1, j - 1
            # Go on in the side that holds `middle`. If it lies between j and i, the bounds cross and the loop ends.
            low, high = i if j < middle else low, j if middle < i else high

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _cover(self, start: Index, middle: Index) -> cython.void:
        """Mark as separator the fewest points that cover all edges between the halves.

        They follow from a largest matching (König's theorem). Unlike taking one whole side of the cut, this costs one
        point for a hub and one for a long edge. The left points that have a right neighbour are first moved to the
        positions before `bank`.
        """
        at: Index
        edge: Index
        bank: Index = start
        for at in range(start, middle):
            point: Index = self.order[at]
            for edge in range(self.starts[point], self.starts[point + 1]):
                if self.side[self.neighbours[edge]] == RIGHT:
                    self.order[at], self.order[bank], bank = self.order[bank], point, bank + 1
                    break
        while self._augment(start, bank):
            for at in range(start, bank):
                if self.partner[self.order[at]] >= 0:
                    self.side[self.partner[self.order[at]]] = RIGHT
        for at in range(start, bank):
            other: Index = self.partner[self.order[at]]
            if other >= 0:
                # Of each matched pair, take the right point if the last search reached it, and otherwise the left.
                self.side[other if self.side[other] == REACHED else self.order[at]] = SEPARATOR

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _augment(self, start: Index, bank: Index) -> cython.bint:
        """Search for alternating paths from each unmatched left point before `bank`, and match more along them.

        Returns whether the matching grew.
        """
        at: Index
        edge: Index
        grown: cython.bint = False
        for at in range(start, bank):
            head: Index = start
            # The queue starts with this point if it is unmatched, and is otherwise empty.
            tail: Index = start + (self.partner[self.order[at]] < 0)
            self.queue[start] = self.order[at]
            single: Index = -1
            while head < tail and single < 0:
                point: Index = self.queue[head]
                head += 1
                for edge in range(self.starts[point], self.starts[point + 1]):
                    other: Index = self.neighbours[edge]
                    if self.side[other] == RIGHT:
                        self.side[other], self.origin[other] = REACHED, point
                        if self.partner[other] < 0:
                            single, grown = other, True
                            break
                        self.queue[tail], tail = self.partner[other], tail + 1
            # `single` is an unmatched right point that the search reached. Flip the matches on the path back from it.
            while single >= 0:
                point = self.origin[single]
                self.partner[single] = point
                self.partner[point], single = single, self.partner[point]
        return grown
