"""The arithmetic of the multifrontal method: elimination, solving and selected inversion. Compiled by Cython.

`Cholesky` allocates all memory, and calls these loops on stretches of fronts, from several threads and without the GIL.

A *front* is a symmetric matrix [F₁₁ F₁₂; F₂₁ F₂₂] over its *own* unknowns, which it eliminates, and its *rim*, the
later unknowns that they touch. Its lower triangle lies by columns in a workspace, the *arena*. The factor keeps a
*panel* of each front: the root R = L₁₁⁻¹ of F₁₁⁻¹ = RᵀR above the transfer T = −F₂₁F₁₁⁻¹, with which solving and
inverting are products alone.

Fronts form a tree, and are numbered after their descendants. An unknown's *slot* is its position in the order of
elimination, and its *place* is its row within a front. The *terms* are the stored entries of the weight matrix P. A
`Block` is a view of a column-major matrix: `above` is its top square, `below` the rest, and `corner` the square from
some row and column on.

The BLAS wrappers overwrite their last argument. In `trmm` and `symm`, "L" or "R" is the side on which the triangular or
symmetric matrix stands, and "T" or "N" says whether it is transposed. A bare number is BLAS's α, or its β if it stands
just before the result of `symm` or `multiply`. A range whose end is multiplied by a condition is empty if that is
false.
"""

from __future__ import annotations

import cython
from cython.cimports.libc.math import sqrt
from cython.cimports.normal.kernel.blas import (
    Block,
    above,
    add_lower,
    below,
    block,
    copy,
    corner,
    lauum,
    multiply,
    multiply_twice,
    part,
    symm,
    syr2k,
    syrk,
    trmm,
)
from cython.cimports.normal.kernel.c import Blocks, Flags, GivenIndices, GivenReals, Index, Matrix, Places, Real, Reals

from normal.common.arrays import Ints

SMALL = cython.declare(Index, 20)  # unknowns that are eliminated one by one


@cython.final
@cython.cclass
class Tree:
    """The index arrays of a `Layout`. An array of `_starts` cuts the next array into one list for each front or row."""

    owns: GivenIndices  # (fronts,) the number of own unknowns
    sizes: GivenIndices  # (fronts,) the own unknowns and the rim together
    own_starts: GivenIndices  # (fronts + 1,) the first own slot
    rim_starts: GivenIndices
    rim_slots: GivenIndices  # the slots on each front's rim
    rim_places: Places  # the places of those slots in the parent
    parent: GivenIndices  # (fronts,) −1 for a root
    eldest: GivenIndices  # (fronts,) the first descendant, or the front itself for a leaf
    panel_starts: GivenIndices  # (fronts + 1,) in the factor's panels
    term_starts: GivenIndices
    terms: GivenIndices  # those that each front assembles: below `rows` a row's own weight, and otherwise a pair
    firsts: GivenIndices  # (pairs,) one row of each correlated pair
    seconds: GivenIndices  # (pairs,) the other row
    row_starts: GivenIndices
    entry_places: Places  # the place of each entry of A in the front that assembles its row; −1 if fixed
    rows: Index
    given: tuple[object, ...]  # the constructor's arguments, for pickling

    def __init__(self, *arrays: Ints) -> None:
        self.owns, self.sizes, self.own_starts, self.rim_starts, self.rim_slots, self.rim_places = arrays[:6]
        self.parent, self.eldest, self.panel_starts, self.term_starts, self.terms = arrays[6:11]
        self.firsts, self.seconds, self.row_starts, self.entry_places = arrays[11:]
        self.rows, self.given = len(self.row_starts) - 1, arrays

    def __reduce__(self) -> tuple[object, ...]:
        return Tree, self.given


@cython.final
@cython.cclass
class Factor:
    """The panels of all fronts of AᵀPA, or of a derivative of it."""

    tree: Tree
    entries: GivenReals  # of A
    panels: Reals

    def __init__(self, tree: Tree, entries: GivenReals, panels: Reals) -> None:
        self.tree, self.entries, self.panels = tree, entries, panels

    def __reduce__(self) -> tuple[object, ...]:
        return Factor, (self.tree, self.entries.base, self.panels.base)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def panel(self, front: Index) -> Block:
        """Return a front's panel (size, own unknowns)."""
        size: Index = self.tree.sizes[front]
        return block(cython.address(self.panels[self.tree.panel_starts[front]]), size, self.tree.owns[front], size)


@cython.final
@cython.cclass
class Solver:
    """Turns right-hand sides x (slots, k) into unknowns in place.

    Each method takes a stretch of fronts, and the *lane* of the thread that runs it, which is −1 for the fronts that no
    single thread owns. x₁ are a front's own slots, and x₂ its rim.
    """

    tree: Tree
    factor: Factor
    x: Matrix
    # (lanes, rows, k) workspace. A lane's first rows hold one rim. Its last rows, counted from the end, gather its
    # additions to the slots that several lanes share, since two threads must not write to one row of x.
    spares: Blocks
    shared: GivenIndices  # by slot: its number among the shared slots, or −1

    def __init__(self, factor: Factor, x: Matrix, spares: Blocks, shared: GivenIndices) -> None:
        self.tree, self.factor, self.x, self.spares, self.shared = factor.tree, factor, x, spares, shared

    def forward(self, lane: Index, first: Index, stop: Index) -> None:
        """Do the forward substitution x₂ += T x₁, from the first front to the last."""
        front: Index
        at: Index
        k: Index
        with cython.nogil:
            for front in range(first, stop):
                transfer: Block = below(self.factor.panel(front))
                if transfer.rows:
                    multiply(self._own(front), transfer, "T", 0, self._spare(lane, transfer.rows))
                for at in range(transfer.rows):
                    slot: Index = self.tree.rim_slots[self.tree.rim_starts[front] + at]
                    if lane < 0 or self.shared[slot] < 0:
                        for k in range(self.x.shape[1]):
                            self.x[slot, k] += self.spares[max(lane, 0), at, k]
                    else:
                        for k in range(self.x.shape[1]):
                            self.spares[lane, self.spares.shape[1] - 1 - self.shared[slot], k] += self.spares[
                                lane, at, k
                            ]

    def backward(self, lane: Index, first: Index, stop: Index) -> None:
        """Do the back substitution x₁ = RᵀR x₁ + Tᵀx₂, from the last front to the first."""
        front: Index
        at: Index
        k: Index
        with cython.nogil:
            for front in range(stop - 1, first - 1, -1):
                transfer: Block = below(self.factor.panel(front))
                multiply_twice(self._own(front), above(self.factor.panel(front)))
                for at in range(transfer.rows):
                    slot: Index = self.tree.rim_slots[self.tree.rim_starts[front] + at]
                    for k in range(self.x.shape[1]):
                        self.spares[max(lane, 0), at, k] = self.x[slot, k]
                if transfer.rows:
                    multiply(self._spare(lane, transfer.rows), transfer, "N", 1, self._own(front))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _own(self, front: Index) -> Block:
        """Return a front's own rows of x, as a block (k, own unknowns)."""
        width: Index = self.x.shape[1]
        return block(cython.address(self.x[self.tree.own_starts[front], 0]), width, self.tree.owns[front], width)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _spare(self, lane: Index, rim: Index) -> Block:
        """Return a lane's space for the values on a rim, as a block (k, rim)."""
        return block(cython.address(self.spares[max(lane, 0), 0, 0]), self.x.shape[1], rim, self.x.shape[1])


@cython.final
@cython.cclass
class Walk:
    """One pass over a factor's fronts, from the leaves to the roots or back."""

    tree: Tree
    factor: Factor
    arena: Reals
    starts: GivenIndices  # of the fronts in the arena

    def __init__(self, factor: Factor, arena: Reals, starts: GivenIndices) -> None:
        self.tree, self.factor, self.arena, self.starts = factor.tree, factor, arena, starts

    def eliminate(
        self, weights: GivenReals, floors: GivenReals, held: Flags, judged: Index, first: Index, stop: Index
    ) -> Index:
        """Assemble and eliminate the fronts from `first` to before `stop`, and return `stop`.

        If a pivot is below its floor, return that front instead, left assembled for the caller to choose the slots to
        hold. The slots that are `held` get zero rows and columns. In the front `judged`, whose slots the caller has
        chosen, a further slot is held only if its pivot is not positive. `floors` and `held` are by slot.
        """
        front: Index
        with cython.nogil:
            for front in range(first, stop):
                self._assemble(front, weights)
                panel: Block = self.factor.panel(front)
                if not self._eliminate(front, 0, panel.columns, panel.rows, floors, held, front == judged):
                    self._assemble(front, weights)
                    stop = front
                    break
                copy(part(self._front(front), 0, 0, panel.rows, panel.columns), panel)
        return stop

    def invert(self, terms: Reals, band: Matrix, first: Index, stop: Index) -> None:
        """Invert by Takahashi's recurrence, from the last front to the first: Q₂₁ = Q₂₂T and Q₁₁ = RᵀR + TᵀQ₂₁.

        The entries of Q that are kept go into `terms` and `band`; see `_keep`.
        """
        front: Index
        with cython.nogil:
            for front in range(stop - 1, first - 1, -1):
                self._invert(front)
                self._keep(front, terms, band)

    def eliminate_change(self, factor: Factor, weights: GivenReals, first: Index, stop: Index) -> None:
        """Differentiate `eliminate` for `factor` as its weights change by these. Each panel gets dF₁₁⁻¹ above dT."""
        front: Index
        i: Index
        j: Index
        with cython.nogil:
            for front in range(first, stop):
                self._assemble(front, weights)
                given: Block = factor.panel(front)
                whole: Block = self._front(front)
                change: Block = part(whole, 0, 0, given.rows, given.columns)
                # The rim changes by dF₂₂ + T Wᵀ + W Tᵀ with W = dF₂₁ + T dF₁₁/2. A second half then makes W into
                # dF₂₁ + T dF₁₁, which the products with R below turn into dT.
                if given.rows > given.columns:
                    symm("R", 0.5, above(change), below(given), 1, below(change))
                    syr2k(below(given), below(change), corner(whole, given.columns))
                    symm("R", 0.5, above(change), below(given), 1, below(change))
                start: Index = self.starts[front]
                for j in range(given.columns):
                    for i in range(j):
                        self.arena[start + i + j * given.rows] = self.arena[start + j + i * given.rows]
                trmm("RT", 1, above(given), change)
                trmm("RN", -1, above(given), change)
                trmm("LN", 1, above(given), above(change))
                trmm("LT", 1, above(given), above(change))
                copy(change, self.factor.panel(front))

    def invert_change(self, plain: Walk, terms: Reals, band: Matrix, first: Index, stop: Index) -> None:
        """Differentiate `invert`, which the walk `plain` over the unchanged factor carries out alongside."""
        front: Index
        with cython.nogil:
            for front in range(stop - 1, first - 1, -1):
                plain._invert(front)
                self._inherit(front)
                change: Block = self.factor.panel(front)
                transfer: Block = below(plain.factor.panel(front))
                q: Block = plain._front(front)
                dq: Block = part(self._front(front), 0, 0, change.rows, change.columns)
                copy(above(change), above(dq))
                if transfer.rows:
                    symm("L", 1, corner(self._front(front), change.columns), transfer, 0, below(dq))
                    symm("L", 1, corner(q, change.columns), below(change), 1, below(dq))
                    add_lower(transfer, below(dq), above(dq))
                    add_lower(below(change), below(part(q, 0, 0, q.rows, change.columns)), above(dq))
                self._keep(front, terms, band)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _front(self, front: Index) -> Block:
        """Return a front's square block in the arena."""
        size: Index = self.tree.sizes[front]
        last: Index = size * size - 1  # so that a check of bounds covers all that BLAS will touch
        return block(cython.address(self.arena[self.starts[front] + last]) - last, size, size, size)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _assemble(self, front: Index, weights: GivenReals) -> cython.void:
        """Sum the front's own terms a_iᵀ P_ij a_j, and what its children have left on their rims."""
        at: Index
        i: Index
        j: Index
        size: Index = self.tree.sizes[front]
        start: Index = self.starts[front]
        for j in range(size):
            for i in range(start + j * size + j, start + j * size + size):
                self.arena[i] = 0
        for at in range(self.tree.term_starts[front], self.tree.term_starts[front + 1]):
            term: Index = self.tree.terms[at]
            first: Index = term if term < self.tree.rows else self.tree.firsts[term - self.tree.rows]
            second: Index = term if term < self.tree.rows else self.tree.seconds[term - self.tree.rows]
            for j in range(self.tree.row_starts[second], self.tree.row_starts[second + 1]):
                column: Index = self.tree.entry_places[j]
                weighted: Real = weights[term] * self.factor.entries[j]
                # The range is empty for a fixed unknown, whose place is −1.
                for i in range(self.tree.row_starts[first], self.tree.row_starts[first + 1] * (column >= 0)):
                    if self.tree.entry_places[i] >= column:
                        self.arena[start + column * size + self.tree.entry_places[i]] += (
                            weighted * self.factor.entries[i]
                        )
        # The last child comes just before its parent, and each other just before the descendants of the next.
        child: Index = front - 1
        while child >= self.tree.eldest[front]:
            low: Index = self.tree.rim_starts[child]
            high: Index = self.tree.rim_starts[child + 1]
            for j in range(low, high):
                source: Index = self._rim_column(child, j - low) - low
                target: Index = start + self.tree.rim_places[j] * size
                for i in range(j, high):
                    self.arena[target + self.tree.rim_places[i]] += self.arena[source + i]
            child = self.tree.eldest[child] - 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _eliminate(
        self, front: Index, low: Index, middle: Index, high: Index, floors: GivenReals, held: Flags, judged: cython.bint
    ) -> cython.bint:
        """Turn the places from `low` to before `middle` into a panel, and update those from there to before `high`.

        Returns False if a pivot is too weak. A wide panel's root is found by the same step on each half in turn, which
        is several times faster than LAPACK's factorisation and inversion.
        """
        i: Index
        j: Index
        k: Index
        square: Block = part(self._front(front), low, low, high - low, high - low)
        panel: Block = part(square, 0, 0, square.rows, middle - low)
        half: Index = panel.columns // 2 // 4 * 4
        if panel.columns > SMALL:
            if not (
                self._eliminate(front, low, low + half, middle, floors, held, judged)
                and self._eliminate(front, low + half, middle, middle, floors, held, judged)
            ):
                return False
            trmm("LN", 1, corner(above(panel), half), part(panel, half, 0, panel.columns - half, half))
        # A narrow panel is factored and inverted column by column. For a wide one, this range is empty.
        for j in range(low, middle * (panel.columns <= SMALL)):
            slot: Index = self.tree.own_starts[front] + j
            column: Index = self.starts[front] + j * square.lead
            pivot: Real = self.arena[column + j]
            if not (held[slot] or (pivot > 0 and (judged or pivot >= floors[slot]))):
                if not judged:
                    return False
                held[slot] = True
            root: Real = 0 if held[slot] else 1 / sqrt(pivot)
            # One sweep does both jobs: the columns after j get Cholesky's update, and those before j the same row
            # operation, which builds the inverse of the triangle in place.
            for i in range(j + 1, middle):
                self.arena[column + i] *= root
            for k in range(low, middle):
                other: Index = self.starts[front] + k * square.lead
                if k < j:
                    self.arena[other + j] *= root
                factor: Real = self.arena[other + j] if k < j else self.arena[column + k]
                for i in range(max(k, j + 1), middle * (k != j)):
                    self.arena[other + i] -= factor * self.arena[column + i]
            for i in range(j + 1, middle):
                self.arena[column + i] *= -root
            self.arena[column + j] = root
        if high > middle:
            trmm("RT", 1, above(panel), below(panel))
            syrk(-1, below(panel), corner(square, panel.columns))
            trmm("RN", -1, above(panel), below(panel))
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _inherit(self, front: Index) -> cython.void:
        """Copy the inverse Q₂₂ over a front's rim from its parent."""
        i: Index
        j: Index
        parent: Index = self.tree.parent[front]
        low: Index = self.tree.rim_starts[front]
        high: Index = self.tree.rim_starts[front + 1]
        for j in range(low, high):
            source: Index = self.starts[parent] + self.tree.rim_places[j] * self.tree.sizes[parent]
            target: Index = self._rim_column(front, j - low) - low
            for i in range(j, high):
                self.arena[target + i] = self.arena[source + self.tree.rim_places[i]]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rim_column(self, front: Index, column: Index) -> Index:
        """Return where a column of the rim's own block F₂₂ starts in the arena."""
        own: Index = self.tree.owns[front]
        start: Index = self.starts[front] + (own + column) * self.tree.sizes[front] + own
        return start

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _invert(self, front: Index) -> cython.void:
        """Fill a front with the inverse Q over its unknowns, given that of its parent."""
        self._inherit(front)
        panel: Block = self.factor.panel(front)
        q: Block = part(self._front(front), 0, 0, panel.rows, panel.columns)
        copy(above(panel), above(q))
        lauum(above(q))
        if panel.rows > panel.columns:
            symm("L", 1, corner(self._front(front), panel.columns), below(panel), 0, below(q))
            add_lower(below(panel), below(q), above(q))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _keep(self, front: Index, terms: Reals, band: Matrix) -> cython.void:
        """Store what is needed of a front's inverse Q, before the arena is reused.

        `terms` gets a_i Q a_jᵀ for the rows a of A in each of the front's terms. `band` (slots, width) gets the first
        entries from the diagonal down for each own slot, which cover the blocks of the points.
        """
        at: Index
        i: Index
        j: Index
        size: Index = self.tree.sizes[front]
        start: Index = self.starts[front]
        for j in range(self.tree.owns[front]):
            for i in range(min(band.shape[1], size - j)):
                band[self.tree.own_starts[front] + j, i] = self.arena[start + j * size + j + i]
        for at in range(self.tree.term_starts[front], self.tree.term_starts[front + 1]):
            term: Index = self.tree.terms[at]
            first: Index = term if term < self.tree.rows else self.tree.firsts[term - self.tree.rows]
            second: Index = term if term < self.tree.rows else self.tree.seconds[term - self.tree.rows]
            total: Real = 0
            for j in range(self.tree.row_starts[second], self.tree.row_starts[second + 1]):
                column: Index = self.tree.entry_places[j]
                half: Real = 0
                for i in range(self.tree.row_starts[first], self.tree.row_starts[first + 1]):
                    row: Index = self.tree.entry_places[i]
                    if min(row, column) >= 0:
                        half += self.arena[start + max(row, column) + min(row, column) * size] * self.factor.entries[i]
                total += half * self.factor.entries[j]
            terms[term] = total
