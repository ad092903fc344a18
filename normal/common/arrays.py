"""Array types, and the few whole-array idioms that every package uses."""

from functools import reduce
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating]
Ints: TypeAlias = NDArray[np.signedinteger]
Bools: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[np.floating | np.integer | np.bool_]
Sparse: TypeAlias = Any  # a scipy.sparse array; scipy ships no types

AXES = "xyz"

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

_Model = TypeVar("_Model", bound="DataclassInstance")


def sorted_unique(keys: Ints) -> Ints:
    """Return the sorted distinct values; several times faster than `np.unique`, which hashes."""
    keys = np.sort(keys, kind="stable")  # which is quickest on keys that come in sorted runs
    first = np.ones(len(keys), bool)
    first[1:] = keys[1:] != keys[:-1]
    return keys[first]


def radix_argsort(keys: Ints) -> Ints:
    """Return the stable argsort of keys that are not negative, in linear time.

    It sorts sixteen bits at a time, because numpy uses a radix sort for integers of that size.
    """
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, int(keys.max(initial=0)).bit_length(), 16):
        order = order[np.argsort((keys >> shift).astype(np.uint16)[order], kind="stable")]
    return order


def offsets(counts: Ints | Bools) -> Ints:
    """Return where each run starts when runs of these lengths are laid end to end, and then their total length.

    >>> offsets(np.array([2, 0, 3]))
    array([0, 2, 2, 5])
    """
    starts = np.zeros(len(counts) + 1, np.intp)
    np.cumsum(counts, out=starts[1:])
    return starts


def concatenated_ranges(starts: Ints, counts: Ints) -> Ints:
    """Return the ranges start, start + 1, ... of the given lengths, end to end.

    >>> concatenated_ranges(np.array([10, 20]), np.array([2, 3]))
    array([10, 11, 20, 21, 22])
    """
    ends = offsets(counts)
    return np.repeat(starts - ends[:-1], counts) + np.arange(ends[-1])


def any_axis(marks: Bools) -> Bools:
    """Return `marks.any(axis=1)` for a mask (points, dim); ten times faster, since numpy runs along the short rows."""
    return np.asarray(reduce(np.logical_or, marks.T))


def norms(vectors: Floats) -> Floats:
    """Return the lengths of vectors along the last axis."""
    lengths: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return lengths


def pad_to_three_axes(coordinates: Floats) -> Floats:
    """Return coordinates (points, dim) as (points, 3), with NaN along the axes that are lacking."""
    return np.pad(coordinates, ((0, 0), (0, 3 - coordinates.shape[1])), constant_values=np.nan)


def replace_unvalidated(model: _Model, **changes: object) -> _Model:
    """Do `dataclasses.replace` without running the constructor, for changes that are known to keep a model valid.

    Only the fields are copied, so cached properties are computed anew.
    """
    changed = object.__new__(type(model))
    fields = vars(model)
    object.__setattr__(changed, "__dict__", {name: fields[name] for name in model.__dataclass_fields__} | changes)
    return changed


def last_marked_row(marked: Bools, blocks: Ints | None = None) -> Ints:
    """Return for each row the nearest marked row at or above it, or −1 if there is none.

    With `blocks` (rows,), which numbers runs of rows, only a marked row in the same block counts.
    """
    last = np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))
    return last if blocks is None else np.where(blocks[last] == blocks, last, -1)
