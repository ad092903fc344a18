"""The names of points, bars and cases, which every model keeps as tuples of strings."""

from collections.abc import Hashable, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from normal.common.arrays import Bools, Ints

Names: TypeAlias = tuple[str, ...]
Id = TypeVar("Id", bound=Hashable)  # as a user names a point; it is kept as text


def pick(names: Sequence[str], rows: Ints | Bools | np.bool_) -> Names:
    """Return the names at the given rows, or where a mask is true."""
    chosen = np.flatnonzero(rows) if rows.dtype == bool else np.asarray(rows, np.intp)
    return tuple(map(names.__getitem__, chosen.tolist()))


def default_names(count: int) -> Names:
    """Return the names "1", "2", ... for items that were given none."""
    return tuple(map(str, range(1, count + 1)))
