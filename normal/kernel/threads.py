"""The kernel's threads, and its control of those of BLAS.

The kernel takes as many threads as BLAS may, so OMP_NUM_THREADS and threadpoolctl limit both. While the kernel's own
threads run, BLAS is kept to one.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

WORTHWHILE = 5000  # unknowns; a smaller model is done before a thread has started

_lock = threading.Lock()
_restore = ExitStack()  # gives BLAS its threads back when it is closed
_saved_counts: list[int] = []  # the count that BLAS had, once for each caller that now keeps it to one thread


@cache
def _blas() -> Any:
    """Return threadpoolctl's controller of the loaded BLAS libraries."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def allowed_count() -> int:
    """Return the number of threads that the kernel may use."""
    with _lock:
        return _allowed_count()


def _allowed_count() -> int:
    """Do as `allowed_count`, for a caller that holds the lock."""
    if _saved_counts:
        return _saved_counts[0]
    # The fallback serves where threadpoolctl finds no BLAS that reports its threads, as with Apple's.
    stated = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]
    fallback = max(int(stated), 1) if stated.isdecimal() else os.cpu_count() or 1
    return max((library.num_threads for library in _blas().lib_controllers), default=fallback)


@contextmanager
def single_blas() -> Iterator[None]:
    """Keep BLAS to the calling thread within this block: waking its others costs more than small fronts gain.

    Blocks may be nested, and may overlap between threads.
    """
    with _lock:
        _saved_counts.append(_allowed_count())
        if len(_saved_counts) == 1:
            _restore.enter_context(_blas().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            _saved_counts.pop()
            if not _saved_counts:
                _restore.close()


def side_by_side(work: Callable[[int], Iterable[object]], count: int) -> None:
    """Run work(0) in this thread, and work(1) up to work(count − 1) in others, and wait for all.

    Each call returns an iterable, which is exhausted. After any error, each stops at its next item, and the first error
    is raised.
    """
    failures: list[BaseException] = []

    def run(lane: int) -> None:
        """Do one thread's work, and record its failure instead of raising it."""
        try:
            for _ in work(lane):
                if failures:
                    break
        except BaseException as failure:
            failures.append(failure)

    others = [threading.Thread(target=run, args=(lane,)) for lane in range(1, count)]
    try:
        for other in others:
            other.start()
        run(0)
        for other in others:
            other.join()
    except BaseException as failure:  # Ctrl-C while we wait
        failures.append(failure)
        for other in filter(threading.Thread.is_alive, others):
            other.join()
    if failures:
        raise failures[0]
