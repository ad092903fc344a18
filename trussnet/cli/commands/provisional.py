"""trussnet provisional"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import geodesy
from geodesy import Network
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, about, wrong_trade
from trussnet.render.report import Report
from trussnet.reports.provisional import ProvisionalReport


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("input", metavar="NETWORK", type=Path, help=shared.NETWORK)
    shared.outputs(sub, "the completed network")


def run(options: Namespace, inputs: Inputs) -> Report:
    source = inputs.load(options.input)
    if not isinstance(source.model, Network):
        raise wrong_trade(source, "network")
    with about(source):
        return ProvisionalReport(geodesy.provisional(source.model))


COMMAND = Command(declare, run)
