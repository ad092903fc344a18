"""`trussnet compare`, which has two uses.

Given one model, it solves that both as a truss and as a network, with `bridge.compare`. Given two, it sets their
adjustments side by side, with `geodesy.compare_adjustments`.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

import bridge
import geodesy
from geodesy import Adjustment, Network
from geodesy.comparison import StoredAdjustment
from normal.common.diagnostics import WARNED
from normal.common.errors import InputError
from trussnet.cli import messages
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.commands.common import apply_free
from trussnet.cli.inputs import Inputs, locate_errors
from trussnet.formats.stored_results import result_in
from trussnet.render.report import Report
from trussnet.reports.comparison.adjustments import AdjustmentComparisonReport
from trussnet.reports.comparison.analogy import AnalogyReport
from trussnet.reports.comparison.stored import read_adjustment

DEFAULT_CONFIDENCE = 0.95
MODEL_TABLES = ("observations.csv", "bars.csv")  # a folder with one of these is a model, even if it holds a result too


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("input", metavar="INPUT", type=Path, help=shared.MODEL_HELP)
    shared.add_free(parser)
    add("second", metavar="SECOND", nargs="?", type=Path, help="another model or stored result with the same points")
    add("--case", metavar="NAME", help="the load case that is shown; by default the first")
    add("--plan", action="store_true", help="take the two networks as designs, and ignore their measured values")
    shared.add_confidence(parser)
    shared.add_outputs(parser, shows=AnalogyReport.shows)


def run(options: Namespace, inputs: Inputs) -> Report:
    """Compare one model with its analogue, or two adjustments with each other."""
    if options.second is None:
        if options.plan or options.confidence is not None:
            raise InputError("--plan and --confidence belong to a comparison of two networks; name the second")
        source = apply_free(inputs.load(options.input), options.free)
        with locate_errors(source):
            return AnalogyReport(bridge.compare(source.model, options.case))
    if options.show:
        raise InputError("two networks side by side have one picture; leave --show out")
    first = _load_adjustment(options.input, options, inputs)
    second = _load_adjustment(options.second, options, inputs)
    confidence = DEFAULT_CONFIDENCE if options.confidence is None else options.confidence
    return AdjustmentComparisonReport(geodesy.compare_adjustments(first, second, confidence))


def _load_adjustment(path: Path, options: Namespace, inputs: Inputs) -> Adjustment | StoredAdjustment:
    """Read a stored result, or else adjust a network, or the network that is a truss's analogue."""
    stored = result_in(path)
    if stored and not any((path / name).exists() for name in MODEL_TABLES):
        inputs.record(path, stored)
        return read_adjustment(stored)
    source = apply_free(inputs.load(path), options.free)
    with locate_errors(source):
        model = source.model
        network = model if isinstance(model, Network) else bridge.to_network(model, options.case)
        lacks_values = bool(np.isnan(network.observations.value).any())
        result = geodesy.adjust(network, plan=options.plan or lacks_values)
    if network is not model:
        inputs.diagnostics.append(messages.TRUSS_TAKEN_AS_NETWORK(path=str(path)))
    for diagnostic in result.diagnostics:
        if diagnostic.severity in WARNED:
            inputs.diagnostics.append(diagnostic.with_place(path))
    return result


COMMAND = Command(declare, run)
