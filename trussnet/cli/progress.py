"""The progress bar of a long command.

Readers, solvers and writers call `normal.common.progress.progress` with their task and the fraction done. Within
`progress_bar`, those calls move a bar. The library rich, which draws it, is imported only once the bar is due.
"""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from normal.common.progress import listener

if TYPE_CHECKING:
    from rich.progress import Progress

PATIENCE = 0.5  # seconds of work before a progress bar appears


@contextlib.contextmanager
def progress_bar() -> Iterator[None]:
    """Show a bar on standard error, if that is a terminal, once this block has worked for a while."""
    start = time.monotonic()
    bar: Progress | None = None

    def show(task: str, fraction: float) -> None:
        """Move the bar, after starting it if it is due."""
        nonlocal bar
        if bar is None and time.monotonic() - start > PATIENCE:
            bar = _make_bar(task)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], description=task, completed=fraction)

    token = listener.set(show if sys.stderr and sys.stderr.isatty() else None)
    try:
        yield
    finally:
        listener.reset(token)
        if bar is not None:
            bar.stop()


def _make_bar(task: str) -> "Progress":
    """Make a bar with the task's name and the time elapsed, which vanishes when it is stopped."""
    from rich import progress
    from rich.console import Console

    columns = progress.TextColumn("{task.description:<12}"), progress.BarColumn(), progress.TimeElapsedColumn()
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    bar.add_task(task, total=1.001)  # never quite done, or its clock would stop between two tasks
    return bar
