"""The command `trussnet`.

`main` parses the command line (`arguments`) and hands the chosen command (one module in `commands`) to `run`. The
command reads its models through `inputs` and returns a report, which `run` writes through `outputs` and prints.

This module handles what can go wrong with the process itself: an interrupt, a full disk, a closed pipe.
"""

import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence

from trussnet.cli.arguments import ExitStatus, parse_arguments


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, by default that of `sys.argv`, and return its `ExitStatus`."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, ValueError):  # a caller may have closed or replaced the stream
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    owns_process = arguments is None and threading.current_thread() is threading.main_thread()
    if owns_process:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that scratch files are cleared away
        gc.disable()  # one command makes few cycles, and the search for them slows imports and readers
    try:
        try:
            return _parse_and_run(sys.argv[1:] if arguments is None else arguments)
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except KeyboardInterrupt:
        return _fail("interrupted; no file is left half written", ExitStatus.INTERRUPTED)
    except MemoryError:
        return _fail("out of memory; solve the model in parts, or on a larger machine", ExitStatus.BAD_INPUT)
    except OSError as error:
        with contextlib.suppress(OSError, ValueError):  # or Python would try the same write again as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return int(ExitStatus.SOLVED)  # the reader has seen what it wanted, and the files were written first
        return _fail(f"{error.filename or 'standard output'}: {error.strerror or error}", ExitStatus.BAD_INPUT)


def _parse_and_run(arguments: Sequence[str]) -> int:
    """Run the command that the arguments name, print any error, and return the exit status."""
    try:
        options = parse_arguments(arguments)
    except SystemExit as stop:  # argparse has printed the help, the version or an error of usage
        return int(stop.code or 0)
    from trussnet.cli.run import run_command  # imports numpy and scipy, which --help and --version do without

    status, message = run_command(options.command, options)
    return _fail(message, status) if status else int(status)


def _fail(message: str, status: ExitStatus) -> int:
    """Print an error, if standard error can still be written, and return the exit status."""
    with contextlib.suppress(OSError):
        print(f"error: {message}", file=sys.stderr)
    return int(status)
