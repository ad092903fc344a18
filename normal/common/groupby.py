"""Rows that belong together, as numbers and without a loop over them."""

import numpy as np

from normal.common.arrays import Array, Floats, Ints
from normal.common.names import Names


def number_names(names: Names, count: int) -> Ints:
    """(count,) a number for each name; zeros if there are no names."""
    number = {name: at for at, name in enumerate(dict.fromkeys(names))}
    return np.fromiter(map(number.__getitem__, names), np.intp, count) if names else np.zeros(count, np.intp)


def group_ids(*columns: Array) -> Ints:
    """Rows that agree in all columns get one number, counted from 0 in the order in which they first appear."""
    keys = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        distinct, own = np.unique(column, return_inverse=True)
        _, first, keys = np.unique(keys * len(distinct) + own, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(first))[keys])


def first_rows(keys: Ints) -> Ints:
    """The first row of each class."""
    return np.unique(keys, return_index=True)[1]


def cumulative_count(keys: Ints) -> Ints:
    """How often each row's key stands above it."""
    order = np.argsort(keys, kind="stable")
    found = np.empty_like(order)
    found[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return found


def previous_rows(keys: Ints) -> Ints:
    """The last row above with the same key, or −1."""
    order, found = np.argsort(keys, kind="stable"), np.full(len(keys), -1)
    again = keys[order[1:]] == keys[order[:-1]]
    found[order[1:][again]] = order[:-1][again]
    return found


def group_medians(keys: Ints, values: Floats, count: int, near: Floats | float = 0.0) -> Floats:
    """(count,) each class's median, or NaN. Of two middle values it is the one nearer to `near`, never their mean."""
    ranked = np.append(values[np.lexsort((values, keys))], np.nan)
    sizes = np.bincount(keys, minlength=count)
    starts = np.cumsum(sizes) - sizes
    low, high = ranked[starts + (sizes - 1) // 2], ranked[starts + sizes // 2]
    return np.where(sizes > 0, np.where(np.abs(low - near) <= np.abs(high - near), low, high), np.nan)
