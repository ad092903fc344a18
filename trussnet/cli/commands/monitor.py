"""`trussnet monitor`: read the epochs of a network, and report the deformation that `geodesy.monitor` finds."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import geodesy
from geodesy import Network
from trussnet.cli import messages
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, wrong_discipline
from trussnet.render.report import Report
from trussnet.reports.monitoring.report import MonitoringReport


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("first", metavar="FIRST", type=Path, help=f"the first epoch: {shared.NETWORK_HELP}")
    add("later", metavar="LATER", type=Path, nargs="+", help="the later epochs, in their order")
    add("--snoop", action="store_true", help="first remove each epoch's outliers by data snooping")
    add("--skip", action="store_true", help="leave out points that an epoch does not determine")
    text = "take these as different points in each epoch, such as stations that were set up anew"
    add("--ignore", metavar="ID", nargs="+", action="extend", default=[], help=text)
    shared.add_confidence(parser)
    shared.add_outputs(parser, shows=MonitoringReport.shows)


def run(options: Namespace, inputs: Inputs) -> Report:
    """Compare the epochs."""
    paths = [options.first, *options.later]
    if len({path.resolve() for path in paths}) < len(paths):
        inputs.diagnostics.append(messages.EPOCH_REPEATED())
    epochs = []
    for path in paths:
        source = inputs.load(path, skip=options.skip)
        if not isinstance(source.model, Network):
            raise wrong_discipline(source, "network")
        epochs.append(source.model)
    result = geodesy.monitor(
        *epochs,
        names=_name_epochs(paths),
        confidence=options.confidence,
        snoop=options.snoop,
        skip=options.skip,
        ignore=options.ignore,
    )
    return MonitoringReport(result)


def _name_epochs(paths: list[Path]) -> list[str]:
    """Name each epoch after its file or folder, or by its whole path if two of those names are the same."""
    names = [path.resolve().name for path in paths]
    return names if len(set(names)) == len(names) else list(map(str, paths))


COMMAND = Command(declare, run)
