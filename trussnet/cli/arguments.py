"""The command line. argparse, because the whole command may add little to the import of numpy."""

import argparse
import re
from collections.abc import Sequence

from trussnet.cli.commands import COMMANDS
from trussnet.version import __version__

EXIT = "Exit status: 0 solved; 2 bad input or usage; 3 no unique solution, no convergence, or limits that are not met."


def parsed(arguments: Sequence[str]) -> argparse.Namespace:
    """The options, with the chosen `job` among them."""
    top = argparse.ArgumentParser(
        prog="trussnet",
        description="Solve pin-jointed trusses and adjust survey networks, with every point's ellipsoid.",
        epilog=f"Start with `trussnet example`. {EXIT}",
    )
    top.add_argument("--version", action="version", version=f"trussnet {__version__}")
    top.set_defaults(output=None, plot=None, report=None, show=None, shown_case=None, magnify=None, json=False)
    top.set_defaults(mode=None)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    chosen = next((word for word in arguments if not word.startswith("-")), None)
    for name, text in COMMANDS.items():
        sub = commands.add_parser(
            name, help=text, description=text[0].upper() + text[1:] + ".", epilog=EXIT, allow_abbrev=False
        )
        if name == chosen:
            from trussnet.cli.command import load_command  # numpy and scipy, which --help and --version do without

            sub._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1,0 is a direction and not an option
            sub.set_defaults(job=(job := load_command(name)))
            job.declare(sub)
    return top.parse_args(arguments)
