"""What a job is."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from trussnet.cli.inputs import Inputs
from trussnet.render.report import Report


class Command(NamedTuple):
    """A command's module calls its own `COMMAND`."""

    declare: Callable[[ArgumentParser], None]  # its arguments and options
    run: Callable[[Namespace, Inputs], Report | list[str]]  # or just lines to print


def load_command(command: str) -> Command:
    job: Command = import_module(f"trussnet.cli.commands.{command}").COMMAND
    return job
