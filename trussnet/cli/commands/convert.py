"""`trussnet convert`: read a model, and write it in another format.

With --to, it writes the analogue instead: the network of distances that has the same equations as a truss, or the
reverse.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bridge
from geodesy import Network
from normal.common.errors import InputError
from truss import Truss
from trussnet import formats
from trussnet.cli import messages
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.commands.common import apply_free, describe_model
from trussnet.cli.inputs import Inputs, locate_errors
from trussnet.files.staging import refuse_inputs
from trussnet.formats import Source


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("input", metavar="INPUT", type=Path, help=f"{shared.MODEL_HELP}; or a mesh or DXF drawing of lines")
    shared.add_free(parser)
    add("target", metavar="OUTPUT", type=Path, help="a folder for CSV tables, or a .xlsx, .gkf, .xml or .inp file")
    add("--to", choices=("truss", "network"), help="write the analogue: a truss as a network, or a network as a truss")
    add("--case", metavar="NAME", help="the load case that becomes the network's misclosures; by default the first")
    add("--merge", metavar="DISTANCE", type=shared.number, help="in a drawing, join line ends this near into one node")
    add("--layer", metavar="NAME", action="append", help="take only this layer of a drawing; may be repeated")


def run(options: Namespace, inputs: Inputs) -> list[str]:
    """Write the model, and return the lines that say how it was read and what was written."""
    source = apply_free(inputs.load(options.input, merge=options.merge, layers=options.layer), options.free)
    refuse_inputs([options.target], inputs.files)
    model = _choose_model(source, options, inputs)
    inputs.diagnostics += formats.save(model, options.target, inputs=inputs.files)
    return [*source.notes, f"Wrote {describe_model(model)} to {options.target}."]


def _choose_model(source: Source, options: Namespace, inputs: Inputs) -> Truss | Network:
    """The model to write: the one that was read, or its analogue if --to names the other discipline."""
    model = source.model
    if options.to == "network" and isinstance(model, Truss):
        if options.case is None and len(model.all_cases) > 1:
            inputs.diagnostics.append(messages.FIRST_CASE_CONVERTED(case=model.cases[0]))
        with locate_errors(source):
            return bridge.to_network(model, options.case)
    if options.case is not None:
        raise InputError("--case chooses the loads of a truss's analogue, so it needs a truss and --to network")
    if options.to == "truss" and isinstance(model, Network):
        with locate_errors(source):
            return bridge.to_truss(model)
    return model


COMMAND = Command(declare, run)
