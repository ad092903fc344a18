"""`trussnet design`: share out the weights at one point so that its ellipsoid gets a wanted shape.

`bridge.design_point` does the work. The weights are those of measured distances, or the stiffnesses of bars.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bridge
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.commands.common import apply_free
from trussnet.cli.inputs import Inputs, locate_errors
from trussnet.render.report import Report
from trussnet.reports.equivalence.point_design import PointDesignReport


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("input", metavar="INPUT", type=Path, help=shared.MODEL_HELP)
    shared.add_free(parser)
    text = "the point whose bars or distances get new weights, with the same sum"
    parser.add_argument("--point", metavar="ID", required=True, help=text)
    shared.add_number_lists(parser, "--shape", "A,B", "the ratios of the semi-axes; by default a circle or a sphere")
    shared.add_number_lists(parser, "--axes", "X,Y", "the directions of those semi-axes; by default the model's axes")
    shared.add_outputs(parser, "the model with its new weights, as tables and for ParaView")


def run(options: Namespace, inputs: Inputs) -> Report:
    """Design the point."""
    source = apply_free(inputs.load(options.input), options.free)
    shape = shared.as_numbers(options.shape)
    axes = shared.as_directions(options.axes, source.model.dim)
    with locate_errors(source):
        return PointDesignReport(bridge.design_point(source.model, options.point, shape=shape, axes=axes))


COMMAND = Command(declare, run)
