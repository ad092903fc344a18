"""Values that carry the ids of their rows: a mapping, or a pandas Series or DataFrame."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from normal.common.checks import rows_of, shape_of
from normal.common.errors import InputError
from normal.common.names import Names


def labels_of(given: Any) -> list[object] | None:
    """The ids that the values carry. The index that pandas gives by default only counts rows."""
    if isinstance(given, Mapping):
        return list(given)
    if not _is_pandas(given):
        return None
    labels = list(given.index)
    return None if labels == list(range(len(labels))) else labels


def _is_pandas(given: object) -> bool:
    return hasattr(given, "to_numpy") and hasattr(given, "index")


def along_axes(given: Any) -> Any:
    """A pandas vector, or a frame of them, in the order x, y, z if its labels name the axes, as `fy` and `fx` do."""
    if not _is_pandas(given):
        return given
    labels = given.columns if given.ndim == 2 else given.index
    found = [re.fullmatch(r"(?i)[a-z]?_?([xyz])(\W.*)?", str(label)) for label in labels]
    axes = [match[1].lower() for match in found if match]
    if len(set(axes)) < len(labels):
        return given
    return given.take(np.argsort(axes), axis=given.ndim - 1)


def as_mapping(given: Any, name: str) -> Any:
    """A Series or a DataFrame as a dict by its index, without the empty entries of a Series; else as it is."""
    if not _is_pandas(given):
        return given
    if not given.index.is_unique:
        raise InputError(f"the index of {name} has an id twice; give each one row")
    if given.ndim == 1:
        return dict(given.dropna().items())
    return dict(zip(given.index, along_axes(given).to_numpy().tolist(), strict=True))


def in_order_of(given: Any, ids: Names, name: str, item: str, fill: object) -> object:
    """Labelled values as an array with a row for each id, and `fill` where none is given; other values as they are.

    An index that is no list of ids, such as the row numbers that filtering leaves, does not count as labels.
    """
    if getattr(given, "ndim", 1) == 2:
        given = along_axes(given)
    if (labels := labels_of(given)) is None:
        return given
    is_mapping = isinstance(given, Mapping)
    if not is_mapping:
        known = set(ids)
        matching = sum(str(label) in known for label in labels)
        if not matching or (matching < len(labels) == len(ids) and not isinstance(labels[0], str)):
            return given
    try:
        rows = rows_of(labels, ids, item)
    except InputError as error:
        raise error.with_place(name) from None
    if len(set(rows.tolist())) < len(rows):
        raise InputError(f"{name} names a {item} twice; give each one value")
    values = list(map(along_axes, given.values())) if is_mapping else given.to_numpy()
    ordered = np.empty((len(ids), *shape_of(values)[1:]), object)
    try:
        ordered[:] = fill
        ordered[rows] = values
    except ValueError:
        raise InputError(f"{name} must give each {item} the same number of values") from None
    return ordered.tolist()


def matrix_in_order(given: Any, rows: Names, columns: Names, name: str, items: tuple[str, str]) -> object:
    """A DataFrame or a mapping of mappings, ordered by its labels both ways, with 0 for what it lacks."""
    if isinstance(given, Mapping):
        if not all(isinstance(row, Mapping) or _is_pandas(row) for row in given.values()):
            return in_order_of(given, rows, name, items[0], 0.0)
        given = {key: in_order_of(row, columns, name, items[1], 0.0) for key, row in given.items()}
    elif _is_pandas(given) and given.ndim == 2:
        by_column = in_order_of(given.fillna(0).T, columns, name, items[1], 0.0)
        given = type(given)(np.asarray(by_column, float).T, given.index)
    else:
        return in_order_of(given, columns, name, items[1], 0.0)
    return in_order_of(given, rows, name, items[0], 0.0)


def reorder_fields(model: object, fills: Mapping[str, object], ids: Names, item: str) -> None:
    """Put these fields of a frozen dataclass into the order of the ids, if they are labelled."""
    for name, fill in fills.items():
        given = vars(model)[name]
        if type(given) is not np.ndarray:
            object.__setattr__(model, name, in_order_of(given, ids, name, item, fill))
