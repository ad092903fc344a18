"""trussnet design"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bridge
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, about
from trussnet.render.report import Report
from trussnet.reports.common.either import freed
from trussnet.reports.equivalence.point_design import PointDesignReport


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("input", metavar="INPUT", type=Path, help=shared.EITHER)
    shared.free(sub)
    sub.add_argument("--point", metavar="ID", required=True, help="whose bars or distances share out their weight anew")
    shared.lists(sub, "--shape", "A,B", "the ratios of the semi-axes; by default a circle or a sphere")
    shared.lists(sub, "--axes", "X,Y", "the directions of those semi-axes; by default the model's axes")
    shared.outputs(sub, "the model with its new weights, as tables and for ParaView")


def run(options: Namespace, inputs: Inputs) -> Report:
    source = freed(inputs.load(options.input), options.free)
    shape, axes = shared.flat(options.shape), shared.directions(options.axes, source.model.dim)
    with about(source):
        return PointDesignReport(bridge.design_point(source.model, options.point, shape=shape, axes=axes))


COMMAND = Command(declare, run)
