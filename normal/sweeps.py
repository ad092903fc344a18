"""The two walks over the tree of fronts. They move the numbers; their callers do the algebra."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from normal.arrays import Floats
from normal.layout import Layout, Stack
from normal.machine import Threads, progress

BAND = 3  # a point has at most this many unknowns whose cofactors are kept
THREADED = 3e7  # multiplications in one front, above which BLAS gets all its threads
PIECE = 2**16  # cells moved at a time, so that their index stays in the cache


@dataclass(frozen=True)
class Selected:
    """The entries of a symmetric matrix M that points and rows need."""

    terms: Floats  # a_i M a_jᵀ for each term of the weights
    band: Floats  # (slots + 1, BAND) M[s, s], M[s, s + 1], ...; the spare slot is zero


def ascend(layout: Layout, entries: Floats, weights: Floats, eliminate: Callable[[Stack, Floats], Floats]) -> None:
    """Leaves to root: sum AᵀPA into fronts, and pass on what `eliminate` leaves of each front on its rim."""
    entries = np.append(entries, 0.0)
    buffers: dict[int, Floats] = {}
    with Threads(len(layout.stages) > 1) as threads:
        for number, stage in enumerate(layout.stages):
            buffer = buffers.pop(number) if number in buffers else np.zeros(stage.size)
            for terms in stage.terms:
                products = (entries[terms.left] * weights[terms.which])[:, None] * entries[terms.right]
                np.add.at(buffer, terms.cells().ravel(), products.ravel())
            if stage.parent >= 0 and stage.parent not in buffers:
                buffers[stage.parent] = np.zeros(layout.stages[stage.parent].size)
            for stack in stage.stacks:
                if _is_large(stack):
                    with threads.all():
                        update = eliminate(stack, stack.fronts(buffer))
                else:
                    update = eliminate(stack, stack.fronts(buffer))
                if stack.rim:
                    _add_to_parent(stack, update, buffers[stage.parent])
            progress("Factorising", (number + 1) / len(layout.stages))


def descend(
    layout: Layout, entries: Floats, term_count: int, layers: int, fill: Callable[[Stack, list[Floats]], None]
) -> Selected:
    """Root to leaves: hand each front its rim, let `fill` complete it, and keep what is needed of the last layer."""
    entries = np.append(entries, 0.0)
    kept = Selected(np.zeros(term_count), np.zeros((layout.slot_count + 1, BAND)))
    path: list[tuple[int, Floats]] = []
    with Threads(len(layout.stages) > 1) as threads:
        for number, stage in reversed(list(enumerate(layout.stages))):
            while path and path[-1][0] != stage.parent:
                path.pop()
            buffers = np.empty((layers, stage.size))
            for stack in stage.stacks:
                fronts = [stack.fronts(buffer) for buffer in buffers]
                for layer in range(layers if stack.rim else 0):
                    _take_from_parent(stack, fronts[layer][:, stack.own :, stack.own :], path[-1][1][layer])
                if _is_large(stack):
                    with threads.all():
                        fill(stack, fronts)
                else:
                    fill(stack, fronts)
            for terms in stage.terms:
                half = np.einsum("ijt,jt->it", buffers[-1].take(terms.cells()), entries[terms.right])
                kept.terms[terms.which] = np.einsum("it,it->t", half, entries[terms.left])
            kept.band[stage.slots] = buffers[-1].take(stage.diagonal + np.arange(BAND)[:, None], mode="clip").T
            path.append((number, buffers))
            progress("Inverting", 1 - number / len(layout.stages))
    return kept


def _is_large(stack: Stack) -> bool:
    return stack.own * (stack.own + stack.rim) ** 2 > THREADED


def _pieces(stack: Stack) -> list[tuple[slice, slice]]:
    """(fronts, rows) of the rims, about PIECE cells each."""
    rows = max(PIECE // stack.rim, 1)
    if rows < stack.rim:
        return [(slice(k, k + 1), slice(at, at + rows)) for k in range(stack.count) for at in range(0, stack.rim, rows)]
    step = rows // stack.rim
    return [(slice(at, at + step), slice(None)) for at in range(0, stack.count, step)]


def _parent_front(stack: Stack, buffer: Floats) -> Floats:
    """The parent of a stack of one, down to the last row that the rim needs."""
    rows, columns = stack.parent_rows[0], stack.parent_columns[0]
    size = (rows[-1] - rows[0]) // (columns[-1] - columns[0])
    return buffer[rows[0] - columns[0] * size : rows[-1] + size].reshape(-1, size)


def _add_to_parent(stack: Stack, update: Floats, buffer: Floats) -> None:
    if stack.runs:
        parent, rim = _parent_front(stack, buffer), update[0]
        for rows, parent_rows in stack.runs:
            for columns, parent_columns in stack.runs:
                parent[parent_rows, parent_columns] += rim[rows, columns]
        return
    for fronts, rows in _pieces(stack):
        cells = stack.parent_rows[fronts, rows, None] + stack.parent_columns[fronts, None, :]
        np.add.at(buffer, cells.ravel(), update[fronts, rows].ravel())


def _take_from_parent(stack: Stack, rims: Floats, buffer: Floats) -> None:
    if stack.runs:
        parent, rim = _parent_front(stack, buffer), rims[0]
        for rows, parent_rows in stack.runs:
            for columns, parent_columns in stack.runs:
                rim[rows, columns] = parent[parent_rows, parent_columns]
        return
    for fronts, rows in _pieces(stack):
        rims[fronts, rows] = buffer.take(stack.parent_rows[fronts, rows, None] + stack.parent_columns[fronts, None, :])
