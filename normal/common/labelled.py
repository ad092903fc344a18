"""Put values that carry the names of their rows into a model's order.

A caller may give a field as a mapping, or as a pandas Series or DataFrame whose index holds the names. The models'
constructors pass each field through these functions, which leave plain lists and arrays as they are. pandas is
recognised by its attributes, and never imported. In messages, `name` is the field and `item` a noun such as "bar".
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from normal.common.checks import rows_of, shape_of
from normal.common.errors import InputError
from normal.common.names import Names


def labels_of(given: Any) -> list[object] | None:
    """Return the names that the values carry, or None. The index that pandas gives by default only counts rows."""
    if isinstance(given, Mapping):
        return list(given)
    if not _is_pandas(given):
        return None
    labels = list(given.index)
    return None if labels == list(range(len(labels))) else labels


def _is_pandas(given: object) -> bool:
    return hasattr(given, "to_numpy") and hasattr(given, "index")


def along_axes(given: Any) -> Any:
    """Return a pandas vector, or a frame of vectors, in the order x, y, z if its labels name the axes.

    Labels such as "x", "fy" and "u_z [mm]" do. Any other value is returned as it is.
    """
    if not _is_pandas(given):
        return given
    labels = given.columns if given.ndim == 2 else given.index
    matches = [re.fullmatch(r"(?i)[a-z]?_?([xyz])(\W.*)?", str(label)) for label in labels]
    axes = [match[1].lower() for match in matches if match]
    if len(set(axes)) < len(labels):  # some label names no axis, or two name the same
        return given
    return given.take(np.argsort(axes), axis=given.ndim - 1)


def as_mapping(given: Any, name: str) -> Any:
    """Return a Series or a DataFrame as a dict by its index, without the empty entries of a Series.

    Any other value is returned as it is.
    """
    if not _is_pandas(given):
        return given
    if not given.index.is_unique:
        raise InputError(f"the index of {name} has an id twice; give each one row")
    if given.ndim == 1:
        return dict(given.dropna().items())
    return dict(zip(given.index, along_axes(given).to_numpy().tolist(), strict=True))


def in_order_of(given: Any, ids: Names, name: str, item: str, fill: object) -> object:
    """Return labelled values as a list with a row for each of the `ids`, and `fill` where none is given.

    Values without labels are returned as they are.
    """
    if getattr(given, "ndim", 1) == 2:
        given = along_axes(given)
    labels = labels_of(given)
    is_mapping = isinstance(given, Mapping)
    if labels is None or not (is_mapping or _names_rows(labels, ids)):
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


def _names_rows(index: list[object], ids: Names) -> bool:
    """Tell whether a pandas index is meant as ids, and is not just the row numbers that filtering leaves."""
    known = set(ids)
    matching = sum(str(label) in known for label in index)
    # Such as the index 0, 2, 5 for the three bars "1", "2", "3": one number for each row, of which not all are ids.
    looks_like_row_numbers = matching < len(index) == len(ids) and not isinstance(index[0], str)
    return matching > 0 and not looks_like_row_numbers


def matrix_in_order(given: Any, rows: Names, columns: Names, name: str, items: tuple[str, str]) -> object:
    """Return a DataFrame or a mapping of mappings in the order of these rows and columns, with 0 for what it lacks.

    `items` are the nouns for a row and for a column. Labels in one direction only are matched too.
    """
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
    """Put fields of a frozen dataclass into the order of the `ids`, in place, if they are labelled.

    `fills` has each field's name, and its value for a row that is not named.
    """
    for name, fill in fills.items():
        given = vars(model)[name]
        if type(given) is not np.ndarray:
            object.__setattr__(model, name, in_order_of(given, ids, name, item, fill))
