"""trussnet compare"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

import bridge
import geodesy
from geodesy import Adjustment
from geodesy.comparison import StoredAdjustment
from normal.common.errors import InputError
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, about
from trussnet.formats.stored_results import result_in
from trussnet.render.report import Report
from trussnet.reports.common.either import freed
from trussnet.reports.comparison.adjustments import AdjustmentComparisonReport
from trussnet.reports.comparison.analogy import AnalogyReport
from trussnet.reports.comparison.stored import outline


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("input", metavar="INPUT", type=Path, help=shared.EITHER)
    shared.free(sub)
    sub.add_argument(
        "second", metavar="SECOND", nargs="?", type=Path, help="another design, solution or result of the same points"
    )
    sub.add_argument("--case", metavar="NAME", help="the load case that is shown; by default the first")
    sub.add_argument("--plan", action="store_true", help="take the two networks as designs, whatever values they hold")
    shared.confidence(sub)
    shared.outputs(sub, shows=AnalogyReport.shows)


def run(options: Namespace, inputs: Inputs) -> Report:

    if options.second is None:
        if options.plan or options.confidence is not None:
            raise InputError("--plan and --confidence belong to a comparison of two networks; name the second")
        source = freed(inputs.load(options.input), options.free)
        with about(source):
            return AnalogyReport(bridge.compare(source.model, options.case))
    if options.show:
        raise InputError("two networks side by side have one picture; leave --show out")
    first, second = (_side(inputs, path, options) for path in (options.input, options.second))
    return AdjustmentComparisonReport(
        geodesy.contrast(first, second, 0.95 if options.confidence is None else options.confidence)
    )


def _side(inputs: Inputs, path: Path, options: Namespace) -> Adjustment | StoredAdjustment:
    """One of two designs or solutions: a stored result, a network, or a truss through its analogue."""

    stored = result_in(path)
    if stored and not any((path / name).exists() for name in ("observations.csv", "bars.csv")):
        inputs.reads(path, stored)
        return outline(stored)
    source = freed(inputs.load(path), options.free)
    with about(source):
        model = source.model
        network = model if isinstance(model, geodesy.Network) else bridge.to_network(model, options.case)
        result = geodesy.adjust(network, plan=options.plan or bool(np.isnan(network.observations.value).any()))
    if network is not model:
        inputs.warnings.append(
            f"{path}: a truss is compared through its network, so the summary takes its unit for metres"
        )
    inputs.warnings += [f"{path}: {warning}" for warning in result.warnings]
    return result


COMMAND = Command(declare, run)
