"""Report the progress of long work to whoever listens.

The solvers call `progress`. The command line sets `listener` to a function that draws a bar; by default nobody listens.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)


def progress(task: str, fraction: float) -> None:
    """Report that this fraction of a task, from 0 to 1, is done. A task without a name is not reported."""
    if task and (report := listener.get()):
        report(task, fraction)


@contextmanager
def report_only(*tasks: str) -> Iterator[None]:
    """Within this block, pass on the progress of these tasks alone.

    It is for work that solves many times, where the steps of each solution would drown its own.
    """
    report = listener.get()

    def report_chosen(task: str, fraction: float) -> None:
        if report and task in tasks:
            report(task, fraction)

    token = listener.set(report_chosen if report else None)
    try:
        yield
    finally:
        listener.reset(token)
