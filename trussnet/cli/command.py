"""What a module in `trussnet.cli.commands` must define, and how it is imported."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from trussnet.cli.inputs import Inputs
from trussnet.render.report import Report


class Command(NamedTuple):
    """The two functions of a command. Its module holds them under the name `COMMAND`."""

    # Adds the command's arguments to its parser.
    declare: Callable[[ArgumentParser], None]
    # Does the work, reading files through `Inputs`. Returns a report, or just the lines to print.
    run: Callable[[Namespace, Inputs], Report | list[str]]


def load_command(name: str) -> Command:
    """Import the command of this name."""
    command: Command = import_module(f"trussnet.cli.commands.{name}").COMMAND
    return command
