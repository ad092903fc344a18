"""Array types, and the few whole-array idioms that every package uses."""

from collections.abc import Callable, Mapping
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

_T = TypeVar("_T")
_Model = TypeVar("_Model", bound="DataclassInstance")


def sorted_unique(keys: Ints) -> Ints:
    """The sorted distinct values; several times faster than np.unique, which hashes."""
    keys = np.sort(keys, kind="stable")  # which is quickest on keys that come in sorted runs
    first = np.ones(len(keys), bool)
    first[1:] = keys[1:] != keys[:-1]
    return keys[first]


def radix_argsort(keys: Ints) -> Ints:
    """A stable argsort of keys from 0 up, sixteen bits at a time: numpy sorts those by radix, in linear time."""
    order = np.argsort(keys.astype(np.uint16), kind="stable")
    for shift in range(16, int(keys.max(initial=0)).bit_length(), 16):
        order = order[np.argsort((keys >> shift).astype(np.uint16)[order], kind="stable")]
    return order


def offsets(counts: Ints | Bools) -> Ints:
    """Where each run starts when runs of these lengths are laid end to end, and then the total."""
    starts = np.zeros(len(counts) + 1, np.intp)
    np.cumsum(counts, out=starts[1:])
    return starts


def concatenated_ranges(starts: Ints, counts: Ints) -> Ints:
    """The ranges start, start + 1, ... of the given lengths, end to end."""
    ends = offsets(counts)
    return np.repeat(starts - ends[:-1], counts) + np.arange(ends[-1])


def any_axis(marks: Bools) -> Bools:
    """(points,) from (points, dim); ten times faster than `any(axis=1)`, which runs along the short rows."""
    return np.asarray(reduce(np.logical_or, marks.T))


def norms(vectors: Floats) -> Floats:
    """The lengths of vectors along the last axis."""
    lengths: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return lengths


def made(kind: Callable[..., _T], given: Mapping[str, object]) -> _T:
    """A model from fields that were gathered by name. Its constructor checks them."""
    return kind(**given)


def pad_to_three_axes(coordinates: Floats) -> Floats:
    """(points, 3), with NaN along the axes that are lacking."""
    return np.pad(coordinates, ((0, 0), (0, 3 - coordinates.shape[1])), constant_values=np.nan)


def replace_unvalidated(model: _Model, **changes: object) -> _Model:
    """`dataclasses.replace` without the constructor, for changes that are known to keep a model sound."""
    changed = object.__new__(type(model))
    given = vars(model)
    object.__setattr__(changed, "__dict__", {name: given[name] for name in model.__dataclass_fields__} | changes)
    return changed


def last_marked_row(given: Bools, blocks: Ints | None = None) -> Ints:
    """For each row the nearest at or above it that is `given`, within its block; −1 if there is none."""
    last = np.maximum.accumulate(np.where(given, np.arange(len(given)), -1))
    return last if blocks is None else np.where(blocks[last] == blocks, last, -1)
