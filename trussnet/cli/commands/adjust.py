"""`trussnet adjust`: read a survey network, adjust it with `geodesy.adjust`, and report its coordinates and tests."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

import geodesy
from geodesy import Network
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, locate_errors, wrong_discipline
from trussnet.render.report import Report
from trussnet.reports.adjustment.mechanism import NetworkMechanism
from trussnet.reports.adjustment.report import AdjustmentReport


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("input", metavar="NETWORK", type=Path, help=shared.NETWORK_HELP)
    text = "pre-analysis: the precision and reliability of a design, which needs no measured values"
    add("--plan", action="store_true", help=text)
    text = "data snooping: remove the worst outlier, or all that its cause spoils, and adjust again until none is left"
    add("--snoop", action="store_true", help=text)
    text = "leave out points that are not declared, cannot be placed or are not determined, and list them"
    add("--skip", action="store_true", help=text)
    add(
        "--robust",
        action="store_true",
        help="robust estimation: find several blunders together, and give them no weight",
    )
    text = "estimate a variance component for each group of observations, and adjust with the new weights"
    add("--variances", action="store_true", help=text)
    text = "estimate any of scale, offset and refraction as further unknowns; put commas between them"
    add("--estimate", metavar="NAMES", action="append", default=[], help=text)
    text = "find the N weakest forms (principal components): the likeliest distortions of the network as a whole"
    shared.add_modes(parser, text)
    shared.add_confidence(parser)
    shared.add_between(parser)
    shared.add_outputs(parser, shows=AdjustmentReport.shows)


def run(options: Namespace, inputs: Inputs) -> Report:
    """Adjust the network. If points are not determined, the error carries a picture of how they can move."""
    source = inputs.load(options.input, skip=options.skip)
    network = source.model
    if not isinstance(network, Network):
        raise wrong_discipline(source, "network")
    if options.confidence is not None:
        network = replace(network, confidence=options.confidence)
    with locate_errors(source, partial(NetworkMechanism, network)):
        result = geodesy.adjust(
            network,
            plan=options.plan,
            snoop=options.snoop,
            skip=options.skip,
            robust=options.robust,
            variances=options.variances,
            estimate=",".join(options.estimate),
            modes=options.modes or 0,
        )
        return AdjustmentReport(result, options.between)


COMMAND = Command(declare, run)
