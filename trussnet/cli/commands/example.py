"""`trussnet example`: list the models of `trussnet.examples`, or write one to a folder of CSV tables."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from truss import Truss
from trussnet import examples, formats
from trussnet.cli.command import Command
from trussnet.cli.commands.common import describe_model
from trussnet.cli.inputs import Inputs
from trussnet.files.columns import write_csv
from trussnet.files.staging import new_files


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("name", metavar="NAME", nargs="?", help="the example to write; without it, all are listed")
    parser.add_argument("folder", metavar="DIR", nargs="?", type=Path, help="the folder to write; by default NAME")


def run(options: Namespace, inputs: Inputs) -> list[str]:
    """List the examples or write one, and return the lines to print. These end with a command to try next."""
    if options.name is None:
        return _list_examples()
    model = examples.example(options.name)
    folder = options.folder or Path(options.name)
    if isinstance(model, dict):
        for name, epoch in model.items():
            inputs.diagnostics += formats.save(epoch, folder / name, as_folder=True)
        folders = " ".join(str(folder / name) for name in model)
        return [f"Wrote {len(model)} epochs to {folder}. Try `trussnet monitor {folders}`."]

    if options.name in examples.WRITTEN:  # its tables are laid out as a person would type them
        tables = examples.WRITTEN[options.name]()
        with new_files(folder) as stage:
            for name, columns in tables.items():
                write_csv(stage / f"{name}.csv", [dict(columns)])
        inputs.diagnostics += formats.stray_tables(folder, [f"{name}.csv" for name in tables])
    else:
        inputs.diagnostics += formats.save(model, folder, as_folder=True)
    next_command = f"solve {folder}" if isinstance(model, Truss) else f"adjust {folder}"
    if options.name == "plan":
        next_command = f"optimise {folder} --max-semi-axis 2mm"
    return [f"Wrote {describe_model(model)} to {folder}. Try `trussnet {next_command}`."]


def _list_examples() -> list[str]:
    """A line for each example: its name, and the first line of its function's docstring."""
    builders = examples.EXAMPLES | examples.SERIES
    lines = [f"{name:<14}{(build.__doc__ or '').splitlines()[0]}" for name, build in builders.items()]
    return [*lines, "", "Write one out with `trussnet example NAME [DIR]`."]


COMMAND = Command(declare, run)
