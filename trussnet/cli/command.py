"""What a job is."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import singledispatch
from importlib import import_module
from typing import NamedTuple

from normal.common.errors import InputError
from trussnet.cli.inputs import Inputs
from trussnet.render.report import Report


class Command(NamedTuple):
    """A command's module calls its own `COMMAND`."""

    declare: Callable[[ArgumentParser], None]  # its arguments and options
    run: Callable[[Namespace, Inputs], Report | list[str]]  # or just lines to print


def load_command(command: str) -> Command:
    job: Command = import_module(f"trussnet.cli.commands.{command}").COMMAND
    return job


@singledispatch
def report_of(result: object) -> Report:
    """For `trussnet.summary`, `plot` and the others. A job registers the outcome of each type of result that it has."""
    raise InputError(f"a {type(result).__name__} is not a result; solve or adjust the model first")
