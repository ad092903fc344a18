"""Running one command: do its work, write its files, then print its warnings and its summary or JSON.

Warnings go to standard error, and are printed even if the command fails, since they often explain the failure.
"""

import sys
from argparse import Namespace
from contextlib import suppress

from normal.common.copy_on_read import sharing_arrays
from normal.common.diagnostics import Diagnostic, warnings_of
from normal.common.errors import InputError, UnsolvableError
from normal.common.options import command_line
from trussnet.cli.arguments import ExitStatus
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, LocatedUnsolvableError
from trussnet.cli.outputs import Outputs
from trussnet.cli.progress import progress_bar
from trussnet.files.columns import printable
from trussnet.render.report import Report
from trussnet.render.scene import View


@sharing_arrays()  # nothing here changes a result's arrays, so they need not be copied
@command_line()  # messages spell options as flags
def run_command(command: Command, options: Namespace) -> tuple[ExitStatus, str]:
    """Run a command, and return the exit status with the message of its error, or with "" if there is none."""
    try:
        _print_answer(_run_and_write(command, options), options.json)
    except (InputError, UnsolvableError) as error:
        status = ExitStatus.BAD_INPUT if isinstance(error, InputError) else ExitStatus.UNSOLVABLE
        return status, "\n".join(map(printable, str(error).split("\n")))
    return ExitStatus.SOLVED, ""


def _run_and_write(command: Command, options: Namespace) -> Report | list[str]:
    """Do the command's work, write its files and print its warnings. Returns the report, or the lines to print."""
    view = View(show=options.show, case=options.shown_case, magnify=options.magnify, mode=options.mode)
    outputs = Outputs(folder=options.output, picture=options.plot, page=options.report, view=view)
    inputs = Inputs(outputs.paths)
    later_diagnostics: list[Diagnostic] = []  # of the result, and of writing it
    try:
        with progress_bar():
            answer = command.run(options, inputs)
            if isinstance(answer, Report):
                answer.input_diagnostics = tuple(inputs.diagnostics)
                later_diagnostics += answer.result_diagnostics
                later_diagnostics += outputs.write(answer, inputs)
        return answer
    except LocatedUnsolvableError as error:
        if error.mechanism:
            later_diagnostics += outputs.write_mechanism(error.mechanism, inputs)
        raise
    finally:
        with suppress(OSError):
            for warning in warnings_of(inputs.diagnostics + later_diagnostics):
                print(f"warning: {printable(warning)}", file=sys.stderr)


def _print_answer(answer: Report | list[str], as_json: bool) -> None:
    """Print a report's JSON or summary, or a command's plain lines, unless standard output is closed."""
    if not sys.stdout:
        return
    if not isinstance(answer, Report):
        print(*map(printable, answer), sep="\n")
    elif as_json:
        sys.stdout.buffer.writelines(answer.json())
    else:
        sys.stdout.write(answer.summary())
