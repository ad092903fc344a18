"""Checks and conversions of a caller's input, shared by the models of trusses and networks.

Each function either returns the value in its proper form, or raises an InputError that names it. The argument `name` is
what the caller knows the value as, and `item` is a noun such as "node" or "point".
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import field
from types import UnionType
from typing import Never, TypeAlias, cast, overload

import numpy as np
from numpy.typing import NDArray

from normal.common.arrays import AXES, Array, Bools, Floats, Ints
from normal.common.errors import InputError, Problem
from normal.common.names import Id, Names
from normal.common.wording import did_you_mean

MAX_PROBLEMS = 20  # in one InputError; the others are only counted
MAX_MODES = 1000  # that may be asked for
MAX_MAGNITUDE = 1e100  # squares and products of larger values overflow

Shape: TypeAlias = tuple[int, ...]
_KIND_NAMES: dict[type, str] = {bool: "booleans", np.intp: "whole numbers"}


class ProblemList:
    """Collects the faults of an input, so that the user sees the first twenty at once.

    A fault may name a `table` and a `row` from 0, which a file reader turns into a file and a line.
    """

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.more = 0  # the faults beyond those kept

    def add(self, text: str, table: str = "", row: int = -1) -> None:
        """Record one fault."""
        if len(self.problems) < MAX_PROBLEMS:
            self.problems.append(Problem(text, table, row))
        else:
            self.more += 1

    def flag(self, wrong: Bools | np.bool_, table: str, describe: Callable[[int], str]) -> None:
        """Record a fault for each row where `wrong` is true. `describe` gives the message for a row."""
        rows = np.flatnonzero(wrong)
        capacity = MAX_PROBLEMS - len(self.problems)
        for row in rows[:capacity].tolist():
            self.add(describe(row), table, row)
        self.more += max(len(rows) - capacity, 0)

    def check_unique(self, names: Names, table: str, item: str) -> None:
        """Record the names that are empty or stand twice."""
        unique = set(names)
        if len(unique) == len(names) and "" not in unique:
            return
        seen: Counter[str] = Counter()
        for row, name in enumerate(names):
            seen[name] += 1
            if not name:
                self.add(f"a {item} has no id; give it one", table, row)
            elif seen[name] > 1:
                self.add(f"{item} {name!r} is defined twice; rename or remove one", table, row)

    def raise_any(self) -> None:
        """Raise InputError if any fault was recorded."""
        if self.problems:
            raise InputError(self.problems, self.more)


def optional_array() -> NDArray[Never]:
    """Return the default of a dataclass's optional array field: an empty array, which `coerce_field` fills."""
    return field(default_factory=lambda: cast(NDArray[Never], np.empty(0)))


@overload
def as_readonly_array(given: object, name: str, shape: Shape, dtype: type[bool], fill: object = None) -> Bools: ...
@overload
def as_readonly_array(given: object, name: str, shape: Shape, dtype: type[np.intp], fill: object = None) -> Ints: ...
@overload
def as_readonly_array(given: object, name: str, shape: Shape, dtype: type[float], fill: object = None) -> Floats: ...
def as_readonly_array(given: object, name: str, shape: Shape, dtype: type, fill: object = None) -> Array:
    """Return a read-only copy of a caller's value, broadcast to `shape`. None, or an empty value, becomes `fill`."""
    if type(given) is np.ndarray and given.shape == shape and given.dtype == dtype and given.flags.c_contiguous:
        copy = given.copy()
        copy.flags.writeable = False
        return copy
    try:
        raw = np.asarray(fill if given is None else given)
        if raw.size == 0 and (fill is not None or 0 in shape):
            raw = np.asarray(fill or 0)
        has_fractions = dtype is np.intp and raw.dtype.kind == "f" and (raw != raw.round()).any()
        if raw.dtype.kind == "c" or has_fractions:
            raise TypeError  # the conversion would silently drop an imaginary part or a fraction
        if raw.shape == shape:
            # An axis with the stride zero comes from an earlier broadcast. Only one entry of it is copied.
            raw = raw[tuple(slice(None) if stride else slice(1) for stride in raw.strides)]
        return np.broadcast_to(np.array(raw, dtype), shape)
    except (TypeError, ValueError, OverflowError):
        kind = _KIND_NAMES.get(dtype, "numbers")
        raise InputError(f"{name} must be {kind} of shape {shape}") from None


def shape_of(given: object) -> tuple[int, ...]:
    """Return the shape of any value.

    A ragged list counts as a vector, which `as_readonly_array` then refuses by name.
    """
    try:
        return np.asarray(given).shape
    except ValueError:
        return (len(given),) if isinstance(given, Sized) else ()


def size_of(given: object) -> int:
    """Return the number of elements in any value; 1 for a scalar or None."""
    return math.prod(shape_of(given))


def as_probability(given: object, name: str) -> float:
    """Return a number that lies strictly between 0 and 1."""
    value = float(as_readonly_array(given, name, (), float))
    if not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, and {given} does not")
    return value


def as_row(given: object, count: int, item: str) -> int:
    """Return a row number from 0 to below `count`."""
    if not isinstance(given, int | np.integer) or not 0 <= given < count:
        raise InputError(f"there is no {item} {given!r}; give its row, from 0 to {count - 1}")
    return int(given)


def as_mode_count(given: object, name: str) -> int:
    """Return a number of modes to compute, from 0 to `MAX_MODES`."""
    if not isinstance(given, int | np.integer) or not 0 <= given <= MAX_MODES:
        raise InputError(f"{name} must be a whole number from 0 to {MAX_MODES:,}, and {given!r} is not")
    return int(given)


def require_type(given: object, kind: type | UnionType, name: str, wanted: str) -> None:
    """Refuse a value that is not of this type. A string is always refused, though it is iterable.

    `wanted` describes the type in the message, as in "a mapping".
    """
    if not isinstance(given, kind) or isinstance(given, str):
        raise InputError(f"{name} must be {wanted}, not {type(given).__name__}")


def coerce_field(model: object, name: str, shape: Shape, dtype: type = float, fill: object = None) -> None:
    """Replace a field of a frozen dataclass by a checked, read-only copy; see `as_readonly_array`."""
    object.__setattr__(model, name, as_readonly_array(getattr(model, name), name, shape, dtype, fill))


def coerce_names(model: object, name: str, count: int | None = None) -> None:
    """Replace a field of a frozen dataclass by a tuple of strings. It must be empty, or have `count` entries."""
    given = getattr(model, name)
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a sequence of texts")
    names = tuple(given)
    if set(map(type, names)) - {str}:
        names = tuple(map(str, names))
    if names and count is not None and len(names) != count:
        raise InputError(f"{name} has {len(names)} entries, but {count} are needed")
    object.__setattr__(model, name, names)


def dimension_of(coordinates: object) -> int:
    """Return 2 or 3, the number of columns of an array with one row a point."""
    shape = shape_of(coordinates)
    if len(shape) != 2 or shape[1] not in (2, 3):
        raise InputError("coordinates must give every point 2 values, or every point 3")
    return int(shape[1])


def rows_of(wanted: Iterable[object], known: Names, item: str) -> Ints:
    """Return the rows of the wanted names among the known ones. The error for an unknown name suggests the nearest."""
    row_of = dict(zip(known, range(len(known)), strict=True))
    names = [str(name) for name in wanted]
    rows = np.array([row_of.get(name, -1) for name in names], np.intp)
    problems = ProblemList()
    problems.flag(rows < 0, "", lambda i: f"there is no {item} {names[i]!r}{did_you_mean(names[i], known)}")
    problems.raise_any()
    return rows


def axes_mask(axes: Mapping[Id, str] | None, known: Names, dim: int, item: str) -> Bools:
    """Return the mask (points, dim) of the axes that a mapping such as {"A": "xy"} names."""
    axes = {} if axes is None else axes
    require_type(axes, Mapping, "fix or datum", "a mapping such as {'A': 'xy'}")
    mask = np.zeros((len(known), dim), bool)
    for row, (name, letters) in zip(rows_of(axes, known, item), axes.items(), strict=True):
        if not isinstance(letters, str) or set(letters.lower()) - set(AXES[:dim]):
            raise InputError(f"{item} {name!r}: {letters!r} must list axes out of {AXES[:dim]!r}")
        mask[row] = [axis in letters.lower() for axis in AXES[:dim]]
    return mask
