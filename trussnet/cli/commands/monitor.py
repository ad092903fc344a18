"""trussnet monitor"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import geodesy
from geodesy import Network
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, wrong_trade
from trussnet.render.report import Report
from trussnet.reports.monitoring.report import MonitoringReport


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("first", metavar="FIRST", type=Path, help=f"the first epoch: {shared.NETWORK}")
    sub.add_argument("later", metavar="LATER", type=Path, nargs="+", help="the later epochs, in their order")
    sub.add_argument("--snoop", action="store_true", help="drop each epoch's suspects first")
    sub.add_argument("--skip", action="store_true", help="leave out points that an epoch does not determine")
    sub.add_argument(
        "--ignore",
        metavar="ID",
        nargs="+",
        action="extend",
        default=[],
        help="take these as different points in each epoch, such as stations that were set up anew",
    )
    shared.confidence(sub)
    shared.outputs(sub, shows=MonitoringReport.shows)


def run(options: Namespace, inputs: Inputs) -> Report:
    paths, epochs = [options.first, *options.later], []
    if len({path.resolve() for path in paths}) < len(paths):
        inputs.warnings.append("one epoch is named twice, so it is compared with itself")
    for path in paths:
        source = inputs.load(path, skip=options.skip)
        if not isinstance(source.model, Network):
            raise wrong_trade(source, "network")
        epochs.append(source.model)
    names = [path.resolve().name for path in paths]
    names = names if len(set(names)) == len(names) else list(map(str, paths))
    flags = {name: getattr(options, name) for name in ("confidence", "snoop", "skip", "ignore")}
    return MonitoringReport(geodesy.monitor(*epochs, names=names, **flags))


COMMAND = Command(declare, run)
