"""Names of options in messages, spelt as the caller would write them.

One remedy reads "use skip=True" to a Python caller and "use --skip" on the command line. A message therefore never
spells an option itself: it calls `option`, and the command runs inside `command_line`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


@contextmanager
def command_line() -> Iterator[None]:
    """Spell options as flags in all messages that are made within this block."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def option(keyword: str, value: object = True) -> str:
    """Spell an option for the present caller.

    `value` is True for a switch, and None to name an option that takes a value without proposing one.

    >>> option("skip"), option("estimate", "scale"), option("min_area", None)
    ('skip=True', "estimate='scale'", 'min_area=')
    >>> with command_line():
    ...     option("skip"), option("estimate", "scale"), option("min_area", None)
    ('--skip', '--estimate scale', '--min-area')
    """
    flag = "--" + keyword.replace("_", "-")
    if value is None:
        return for_caller(python=f"{keyword}=", command=flag)
    if value is True:
        return for_caller(python=f"{keyword}=True", command=flag)
    return for_caller(python=f"{keyword}={value!r}", command=f"{flag} {value}")


def for_caller(*, python: str, command: str) -> str:
    """Choose between two spellings that `option` cannot derive, such as a function and a whole command."""
    return command if _ON_COMMAND_LINE.get() else python
