"""trussnet adjust"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

import geodesy
from geodesy import Network
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, about, wrong_trade
from trussnet.render.report import Report
from trussnet.reports.adjustment.mechanism import NetworkMechanism
from trussnet.reports.adjustment.report import AdjustmentReport


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("input", metavar="NETWORK", type=Path, help=shared.NETWORK)
    sub.add_argument("--plan", action="store_true", help="precision and reliability of a design; needs no values")
    text = "drop the worst suspect, or all that its cause spoils, and adjust again, until none is left"
    sub.add_argument("--snoop", action="store_true", help=text)
    text = "leave out points that are not declared, cannot be placed or are not determined, and list them"
    sub.add_argument("--skip", action="store_true", help=text)
    sub.add_argument(
        "--robust", action="store_true", help="a fit that several blunders do not bend; they get no weight"
    )
    sub.add_argument("--variances", action="store_true", help="estimate each group's precision, and adjust with it")
    text = "any of scale, offset and refraction as further unknowns, with commas between them"
    sub.add_argument("--estimate", metavar="NAMES", action="append", default=[], help=text)
    shared.modes(sub, "the N weakest forms: the ways in which the network is most likely to be distorted as a whole")
    shared.confidence(sub)
    shared.between(sub)
    shared.outputs(sub, shows=AdjustmentReport.shows)


def run(options: Namespace, inputs: Inputs) -> Report:
    source = inputs.load(options.input, skip=options.skip)
    if not isinstance(network := source.model, Network):
        raise wrong_trade(source, "network")
    if options.confidence is not None:
        network = replace(network, confidence=options.confidence)
    with about(source, partial(NetworkMechanism, network)):
        flags = {name: getattr(options, name) for name in ("plan", "snoop", "skip", "robust", "variances")}
        result = geodesy.adjust(network, modes=options.modes or 0, estimate=",".join(options.estimate), **flags)
        return AdjustmentReport(result, options.between)


COMMAND = Command(declare, run)
