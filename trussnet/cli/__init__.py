"""The command `trussnet`."""

import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence

from trussnet.cli.arguments import parsed


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 if solved, 2 for bad input or usage, 3 without a unique solution."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, ValueError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if arguments is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that scratch files are cleared away
        gc.disable()  # one command makes few cycles, and the search for them slows imports and readers
    try:
        try:
            return _run(arguments)
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("interrupted; no file is left half written", 130)
    except MemoryError:
        return _fail("out of memory; solve the model in parts, or on a larger machine", 2)
    except OSError as error:
        with contextlib.suppress(OSError, ValueError):  # or Python would try the same write again as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 0  # the reader has seen what it wanted, and the files were written first
        return _fail(f"{error.filename or 'standard output'}: {error.strerror or error}", 2)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        options = parsed(sys.argv[1:] if arguments is None else arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    from trussnet.cli.run import run  # numpy and scipy, which --help and --version do without

    status, message = run(options.job, options)
    return _fail(message, status) if status else 0


def _fail(message: str, status: int) -> int:
    with contextlib.suppress(OSError):
        print(f"error: {message}", file=sys.stderr)
    return status
