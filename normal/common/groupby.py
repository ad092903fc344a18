"""Group the rows of a table by a key, with whole arrays and without a loop over the rows.

`keys` (rows,) are integers, and rows with the same key form a group.
"""

import numpy as np

from normal.common.arrays import Array, Floats, Ints
from normal.common.names import Names


def number_names(names: Names, count: int) -> Ints:
    """Return a key (count,) for each name, in the order of first appearance; zeros if there are no names."""
    number = {name: position for position, name in enumerate(dict.fromkeys(names))}
    return np.fromiter(map(number.__getitem__, names), np.intp, count) if names else np.zeros(count, np.intp)


def group_ids(*columns: Array) -> Ints:
    """Return keys (rows,) that are equal for rows which agree in all columns, from 0 in the order of first appearance.

    >>> group_ids(np.array([7, 3, 7, 7]), np.array([1, 1, 1, 2]))
    array([0, 1, 0, 2])
    """
    keys = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        distinct, codes = np.unique(column, return_inverse=True)
        # Combine the keys so far with this column's codes, and number the pairs anew so that the keys stay small.
        _, first, keys = np.unique(keys * len(distinct) + codes, return_index=True, return_inverse=True)
    # The keys follow the sorted values. Sorting twice ranks the groups by their first rows instead.
    rank = np.argsort(np.argsort(first))
    return np.asarray(rank[keys])


def first_rows(keys: Ints) -> Ints:
    """Return the first row of each group, in the order of the keys."""
    return np.unique(keys, return_index=True)[1]


def cumulative_count(keys: Ints) -> Ints:
    """Return for each row the number of earlier rows in its group."""
    order = np.argsort(keys, kind="stable")
    counts = np.empty_like(order)
    # A row's position among the sorted keys, less the position at which its group starts.
    counts[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return counts


def previous_rows(keys: Ints) -> Ints:
    """Return for each row the last earlier row in its group, or −1."""
    order = np.argsort(keys, kind="stable")
    previous = np.full(len(keys), -1)
    same_group = keys[order[1:]] == keys[order[:-1]]
    previous[order[1:][same_group]] = order[:-1][same_group]
    return previous


def group_medians(keys: Ints, values: Floats, count: int, near: Floats | float = 0.0) -> Floats:
    """Return the median (count,) of each group's values, or NaN for an empty group.

    Of two middle values it is the one nearer to `near`, never their mean.
    """
    # The values by group, ascending within each. The NaN at the end only keeps the indices of an empty group in range.
    ranked = np.append(values[np.lexsort((values, keys))], np.nan)
    sizes = np.bincount(keys, minlength=count)
    starts = np.cumsum(sizes) - sizes
    low = ranked[starts + (sizes - 1) // 2]
    high = ranked[starts + sizes // 2]
    return np.where(sizes > 0, np.where(np.abs(low - near) <= np.abs(high - near), low, high), np.nan)
