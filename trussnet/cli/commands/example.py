"""trussnet example"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from normal.common.diagnostics import warnings_of
from truss import Truss
from trussnet import examples, formats
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs
from trussnet.files.columns import write_csv
from trussnet.files.staging import new_files
from trussnet.reports.common.either import described


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("name", metavar="NAME", nargs="?")
    sub.add_argument("folder", metavar="DIR", nargs="?", type=Path, help="by default, NAME")


def run(options: Namespace, inputs: Inputs) -> list[str]:
    if options.name is None:
        lines = [
            f"{name:<14}{(make.__doc__ or '').splitlines()[0]}"
            for name, make in (examples.EXAMPLES | examples.SERIES).items()
        ]
        return [*lines, "", "Write one out with `trussnet example NAME [DIR]`."]
    model, folder = examples.example(options.name), options.folder or Path(options.name)
    if isinstance(model, dict):
        for name, epoch in model.items():
            inputs.warnings += warnings_of(formats.save(epoch, folder / name, as_folder=True))
        folders = " ".join(str(folder / name) for name in model)
        return [f"Wrote {len(model)} epochs to {folder}. Try `trussnet monitor {folders}`."]
    if options.name in examples.WRITTEN:
        tables = examples.WRITTEN[options.name]()
        with new_files(folder) as stage:
            for name, columns in tables.items():
                write_csv(stage / f"{name}.csv", [dict(columns)])
        inputs.warnings += warnings_of(formats.stray_tables(folder, [f"{name}.csv" for name in tables]))
    else:
        inputs.warnings += warnings_of(formats.save(model, folder, as_folder=True))
    command = "solve" if isinstance(model, Truss) else "adjust"
    advice = f"optimise {folder} --max-semi-axis 2mm" if options.name == "plan" else f"{command} {folder}"
    return [f"Wrote {described(model)} to {folder}. Try `trussnet {advice}`."]


COMMAND = Command(declare, run)
