"""trussnet convert"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bridge
from geodesy import Network
from normal.common.diagnostics import warnings_of
from normal.common.errors import InputError
from truss import Truss
from trussnet import formats
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, about
from trussnet.files.staging import refuse_inputs
from trussnet.reports.common.either import described, freed


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("input", metavar="INPUT", type=Path, help=f"{shared.EITHER}; or a mesh or DXF drawing of lines")
    shared.free(sub)
    sub.add_argument(
        "target", metavar="OUTPUT", type=Path, help="a folder for CSV tables, or a .xlsx, .gkf, .xml or .inp file"
    )
    sub.add_argument("--to", choices=("truss", "network"), help="write the analogue in the other trade")
    sub.add_argument("--case", metavar="NAME", help="the load case that becomes the misclosures; by default the first")
    sub.add_argument(
        "--merge", metavar="DISTANCE", type=shared.number, help="line ends of a drawing this near are one node"
    )
    sub.add_argument(
        "--layer", metavar="NAME", action="append", help="take only this layer of a drawing; may be repeated"
    )


def run(options: Namespace, inputs: Inputs) -> list[str]:
    source = freed(inputs.load(options.input, merge=options.merge, layers=options.layer), options.free)
    refuse_inputs([options.target], inputs.files)
    model = source.model
    if options.to == "network" and isinstance(model, Truss):
        if options.case is None and len(model.cases + model.combinations) > 1:
            inputs.warnings.append(f"a network holds one case; this is {model.cases[0]!r}, and --case chooses another")
        with about(source):
            model = bridge.to_network(model, options.case)
    elif options.case is not None:
        raise InputError("--case chooses the loads of a truss's analogue, so it needs a truss and --to network")
    elif options.to == "truss" and isinstance(model, Network):
        with about(source):
            model = bridge.to_truss(model)
    inputs.warnings += warnings_of(formats.save(model, options.target, inputs=inputs.files))
    return [*inputs.notes, f"Wrote {described(model)} to {options.target}."]


COMMAND = Command(declare, run)
