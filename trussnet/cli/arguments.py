"""Parsing the command line, and the exit statuses.

Every command appears in the help, but only the chosen one is imported and asked to declare its arguments. With that,
and with argparse in place of a larger library, the start of a command adds little to the import of numpy.
"""

import argparse
import re
from collections.abc import Sequence
from enum import IntEnum

from trussnet.cli.commands import COMMANDS
from trussnet.version import __version__


class ExitStatus(IntEnum):
    """What the process returns."""

    SOLVED = 0
    BAD_INPUT = 2  # as argparse returns for bad usage
    UNSOLVABLE = 3
    INTERRUPTED = 130  # as a shell reports Ctrl-C


EXIT_HELP = (
    "Exit status: 0 solved; 2 bad input or usage; 3 no unique solution, no convergence, or limits that are not met."
)
# `run` reads these options of every command, also of one that does not declare them.
OUTPUT_DEFAULTS = dict.fromkeys(("output", "plot", "report", "show", "shown_case", "magnify", "mode", "json"))


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the options, with the chosen `Command` as `command`. Raises SystemExit after help or bad usage."""
    parser = argparse.ArgumentParser(
        prog="trussnet",
        description="Solve pin-jointed trusses and adjust survey networks, with every point's ellipsoid.",
        epilog=f"Start with `trussnet example`. {EXIT_HELP}",
    )
    parser.add_argument("--version", action="version", version=f"trussnet {__version__}")
    parser.set_defaults(**OUTPUT_DEFAULTS)
    subparsers = parser.add_subparsers(dest="command_name", required=True, metavar="COMMAND")
    chosen = next((word for word in arguments if not word.startswith("-")), None)
    for name, purpose in COMMANDS.items():
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        subparser = subparsers.add_parser(
            name, help=purpose, description=sentence, epilog=EXIT_HELP, allow_abbrev=False
        )
        if name == chosen:
            _declare_command(name, subparser)
    return parser.parse_args(arguments)


def _declare_command(name: str, parser: argparse.ArgumentParser) -> None:
    """Import a command, and let it add its arguments to its parser."""
    from trussnet.cli.command import load_command  # imports numpy and scipy, which --help and --version do without

    command = load_command(name)
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1,0 is a direction and not an option
    parser.set_defaults(command=command)
    command.declare(parser)
