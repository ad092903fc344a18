"""Keep models and results from changing, whatever a caller does to the arrays that they hand out.

A class that is decorated with `copy_on_read` gives out a copy of an array at each read. Read-only arrays would protect
it too, but would stop a program that scales its forces with `F /= 1000`. The packages' own entry points run under
`sharing_arrays`, so that they do not pay for the copies.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from inspect import get_annotations, getattr_static
from typing import Any, TypeVar

import numpy as np

from normal.common.arrays import Array, Bools, Floats, Ints

_Class = TypeVar("_Class", bound=type)

_ARRAYS = Floats, Ints, Bools, Array, Floats | None  # the annotations that mark an attribute as an array
_SHARING = ContextVar("sharing", default=False)


@contextmanager
def sharing_arrays() -> Iterator[None]:
    """Within this block, or function, no copies are made. It is for our own code, which only reads."""
    token = _SHARING.set(True)
    try:
        yield
    finally:
        _SHARING.reset(token)


def copy_on_read(cls: _Class) -> _Class:
    """A class decorator: each read of a public field or property that is a writable array gives a new copy of it."""
    for name in {*dir(cls), *getattr(cls, "__dataclass_fields__", ())}:
        original = getattr_static(cls, name, None)
        if not name.startswith("_") and _declared_type(cls, name, original) in _ARRAYS:
            setattr(cls, name, _CopiedAttribute(name, original))
    return cls


def _declared_type(cls: type, name: str, attribute: object) -> object:
    """Return the annotation of a field, or the return annotation of a property; None for anything else."""
    if isinstance(attribute, property | cached_property):
        getter = attribute.fget if isinstance(attribute, property) else attribute.func
        return getter and get_annotations(getter).get("return")
    return get_annotations(cls).get(name)


class _CopiedAttribute:
    """A descriptor that wraps a field or a property, and copies its array unless arrays are being shared.

    The value of a field, or of a cached property, is kept in the instance's `__dict__`.
    """

    def __init__(self, name: str, original: Any) -> None:
        self._name = name
        self._original = original
        self.__doc__ = getattr(original, "__doc__", None) if hasattr(original, "__get__") else None

    def __get__(self, instance: object, owner: type | None = None) -> object:
        if instance is None:
            return self._original
        sharing = _SHARING.get()
        stored = instance.__dict__
        if self._name in stored:
            value = stored[self._name]
        else:
            token = _SHARING.set(True)  # a property computes from other attributes
            try:
                value = self._original.__get__(instance, owner)
            finally:
                _SHARING.reset(token)
        is_exposed = not sharing and isinstance(value, np.ndarray) and value.flags.writeable
        return value.copy(order="K") if is_exposed else value

    def __set__(self, instance: object, value: object) -> None:
        instance.__dict__[self._name] = value
