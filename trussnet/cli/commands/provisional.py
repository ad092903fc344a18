"""`trussnet provisional`: compute the coordinates that a network lacks, with `geodesy.provisional`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import geodesy
from geodesy import Network
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, locate_errors, wrong_discipline
from trussnet.render.report import Report
from trussnet.reports.provisional import ProvisionalReport


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("input", metavar="NETWORK", type=Path, help=shared.NETWORK_HELP)
    shared.add_outputs(parser, "the completed network")


def run(options: Namespace, inputs: Inputs) -> Report:
    """Complete the network."""
    source = inputs.load(options.input)
    if not isinstance(source.model, Network):
        raise wrong_discipline(source, "network")
    with locate_errors(source):
        return ProvisionalReport(geodesy.provisional(source.model))


COMMAND = Command(declare, run)
