"""`trussnet solve`: read a truss, solve it with `truss.solve`, and report its forces and displacements."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import truss
from normal.common.errors import InputError
from truss import Truss
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, locate_errors, wrong_discipline
from trussnet.render.report import Report
from trussnet.reports.truss.mechanism import TrussMechanism
from trussnet.reports.truss.report import TrussReport
from trussnet.reports.truss.views import case_row


def declare(parser: ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("input", metavar="MODEL", type=Path, help=shared.TRUSS_HELP)
    shared.add_free(parser)
    # These two default to None and not to False, because the model's file may ask for them itself, as the input
    # file of a finite-element program can.
    text = "large displacements: find equilibrium in the displaced shape, for cables, nets and trusses near instability"
    add("--large", action="store_true", default=None, help=text)
    text = "find the limit load: the multiple of each load case at which the truss loses stability"
    add("--limit", action="store_true", default=None, help=text)
    add("--buckling", metavar="N", type=int, help="find the N lowest factors of linear buckling in each load case")
    shared.add_modes(parser, "find the N lowest natural frequencies")
    text = "solve the truss as it is after the loss of this bar; may be repeated"
    add("--without", metavar="BAR", action="append", default=[], help=text)
    text = "give the scatter of the results if each bar's length has the standard deviation SIGMA"
    add("--tolerance", metavar="SIGMA", type=shared.number, help=text)
    text = (
        "the load case to show; by default a picture shows the case that governs, "
        "while model.vtu and the ellipsoids of a nonlinear truss show the first case"
    )
    add("--case", dest="shown_case", metavar="NAME", help=text)
    shared.add_between(parser)
    shared.add_outputs(parser, shows=TrussReport.shows)


def run(options: Namespace, inputs: Inputs) -> Report:
    """Solve the truss. If it is a mechanism, the error carries a picture of how it moves."""
    source = inputs.load(options.input)
    model = source.model
    if not isinstance(model, Truss):
        raise wrong_discipline(source, "truss")
    with locate_errors(source, lambda error: TrussMechanism(model, error, options.without)):
        _check_case(model, options)
        result = truss.solve(
            model,
            free=options.free,
            large=options.large,
            limit=options.limit,
            buckling=options.buckling,
            modes=options.modes,
        )
        # The intact truss is solved first. The report then removes the lost bars, by `TrussResult.without`.
        return TrussReport(result, options.between, options.tolerance, options.without, options.shown_case)


def _check_case(model: Truss, options: Namespace) -> None:
    """Refuse a --case that the truss does not have, or that would change nothing."""
    case_row(model.all_cases, options.shown_case)  # called only for its InputError if the case is unknown
    writes_files = options.output or options.plot or options.report
    # `model.behaviour` is empty unless some bar takes only tension or only compression.
    has_one_sided_bars = bool(model.behaviour)
    is_nonlinear = options.large or model.large or has_one_sided_bars  # then the ellipsoids depend on the case
    if options.shown_case is not None and not (writes_files or is_nonlinear):
        raise InputError("--case is for pictures and ParaView files; add --plot, --report or -o")


COMMAND = Command(declare, run)
