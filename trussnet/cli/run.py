"""Runs one job, and sends out what it returns."""

import sys
from argparse import Namespace
from contextlib import suppress

from normal.common.copy_on_read import sharing_arrays
from normal.common.errors import InputError, UnsolvableError
from normal.common.options import command_line
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, Unsolved
from trussnet.cli.outputs import Outputs
from trussnet.cli.progress import progress_bar
from trussnet.files.columns import printable
from trussnet.render.report import Report
from trussnet.render.scene import View


@sharing_arrays()
@command_line()
def run(job: Command, options: Namespace) -> tuple[int, str]:
    """The exit status, and the error if there is one."""
    try:
        _show(_work(job, options), options.json)
    except (InputError, UnsolvableError) as error:
        return 2 if isinstance(error, InputError) else 3, "\n".join(map(printable, str(error).split("\n")))
    return 0, ""


def _work(job: Command, options: Namespace) -> Report | list[str]:
    view = View(options.show, options.shown_case, options.magnify, mode=options.mode)
    outputs = Outputs(options.output, options.plot, options.report, view)
    inputs = Inputs(outputs.paths)
    try:
        with progress_bar():
            outcome = job.run(options, inputs)
            if isinstance(outcome, Report):
                outcome.warnings = tuple(dict.fromkeys((*inputs.warnings, *outcome.warnings)))
                outcome.notes = tuple(dict.fromkeys(inputs.notes))
                outcome.caveats = tuple(dict.fromkeys((*inputs.caveats, *outcome.caveats)))
                inputs.warnings = list(outcome.warnings)
                inputs.warnings += outputs.write(outcome, inputs)
        return outcome
    except Unsolved as error:
        inputs.warnings += outputs.write_mechanism(error.shown, inputs) if error.shown else ()
        raise
    finally:
        with suppress(OSError):
            for warning in inputs.warnings:
                print(f"warning: {printable(warning)}", file=sys.stderr)


def _show(outcome: Report | list[str], as_json: bool) -> None:
    if not isinstance(outcome, Report):
        print(*map(printable, outcome), sep="\n")
    elif as_json and sys.stdout:
        sys.stdout.buffer.writelines(outcome.json())
    elif sys.stdout:
        sys.stdout.write(outcome.summary())
