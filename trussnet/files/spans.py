"""Take long texts apart and put them together without an object for each cell. This module is compiled with Cython.

`files.columns` writes tables with it, and the reader of tables looks up ids. A *span* is a cell's stretch of a text.
The n cells of a text have n + 1 *bounds*: the first is 0, and each other lies one past a separator, or one past the
text's end.
"""

import cython
import numpy as np
from cython.cimports.libc.string import memcmp, memcpy
from cython.cimports.normal.kernel.c import Bits, Flags, GivenBytes, GivenIndices, Index, Indices

from normal.common.arrays import Ints


def bounds(text: GivenBytes, separator: Index, count: Index, every: Index = 1) -> Ints:
    """The bounds (count + 1,) of the first `count` cells, each of which holds `every` − 1 separators itself."""
    at: Index
    result = np.full(count * every + 2, len(text) + 1, np.intp)
    ends: Indices = result
    last: Index = count * every + 1
    done: Index = 1
    with cython.nogil:
        for at in range(text.shape[0]):
            ends[done] = at + 1  # written each time and kept at a separator, for a branch would be guessed wrongly
            done += (text[at] == separator) & (done < last)
        ends[0] = 0
        ends[done] = text.shape[0] + 1
    return result[:last:every]


def lay(
    out: Flags, cursors: Indices, label: GivenBytes, text: GivenBytes, starts: GivenIndices, sizes: GivenIndices
) -> None:
    """Copy the label and then a row's span of `text` into `out`, at that row's cursor, and move the cursor past them.

    `cursors`, `starts` and `sizes` have one entry a row. A row with a size below zero gets neither label nor span.
    """
    row: Index
    with cython.nogil:
        for row in range(cursors.shape[0]):
            if sizes[row] >= 0 and label.shape[0]:
                memcpy(cython.address(out[cursors[row]]), cython.address(label[0]), label.shape[0])
                cursors[row] += label.shape[0]
            if sizes[row] > 0:
                memcpy(cython.address(out[cursors[row]]), cython.address(text[starts[row]]), sizes[row])
                cursors[row] += sizes[row]


def found_among(text: GivenBytes, ends: GivenIndices, known: GivenBytes, known_ends: GivenIndices) -> Ints:
    """For each cell of `text`, the index of the equal cell of `known`, or −1. `ends` and `known_ends` are their bounds.

    The known cells, which must be distinct, go into a hash table with linear probing that is at most half full.
    """
    cell: Index
    at: Index
    mask: Index = (2 << (len(known_ends) - 1).bit_length()) - 1
    table: Indices = np.full(mask + 1, -1, np.intp)
    for cell in range(len(known_ends) - 1):
        at = _hash_span(known, known_ends[cell], known_ends[cell + 1] - 1) & mask
        while table[at] >= 0:
            at = (at + 1) & mask
        table[at] = cell
    result = np.full(len(ends) - 1, -1, np.intp)
    rows: Indices = result
    for cell in range(len(rows)):
        size: Index = ends[cell + 1] - 1 - ends[cell]
        at = _hash_span(text, ends[cell], ends[cell] + size) & mask
        while size and rows[cell] < 0 and table[at] >= 0:
            start: Index = known_ends[table[at]]
            same_size: cython.bint = known_ends[table[at] + 1] - 1 - start == size
            if same_size and not memcmp(cython.address(text[ends[cell]]), cython.address(known[start]), size):
                rows[cell] = table[at]
            at = (at + 1) & mask
    return result


@cython.cfunc
@cython.exceptval(check=False)
def _hash_span(text: GivenBytes, start: Index, stop: Index) -> Index:
    """The Fowler–Noll–Vo hash of a span, folded to 31 bits."""
    at: Index
    state: Bits = 2166136261
    prime: Bits = 1099511628211
    for at in range(start, stop):
        state = (state ^ text[at]) * prime
    return (state ^ (state >> 32)) & 0x7FFFFFFF
