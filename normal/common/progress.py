"""Long work tells how far it is to whoever listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)


def progress(task: str, fraction: float) -> None:
    if task and (tell := listener.get()):
        tell(task, fraction)


@contextmanager
def report_only(*tasks: str) -> Iterator[None]:
    """For work that solves many times: the steps of each solution would drown its own."""
    tell = listener.get()
    token = listener.set(tell and (lambda task, fraction: tell(task, fraction) if task in tasks else None))
    try:
        yield
    finally:
        listener.reset(token)
