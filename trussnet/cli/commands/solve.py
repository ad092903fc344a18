"""trussnet solve"""

from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

import truss
from normal.common.errors import InputError
from truss import Truss
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, about, wrong_trade
from trussnet.render.report import Report
from trussnet.reports.truss.mechanism import TrussMechanism
from trussnet.reports.truss.plots import case_row
from trussnet.reports.truss.report import TrussReport


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("input", metavar="MODEL", type=Path, help=shared.TRUSS)
    shared.free(sub)
    flag = partial(sub.add_argument, action="store_true", default=None)  # a deck may ask for these itself
    flag("--large", help="equilibrium in the displaced shape: for cables, nets, and frames near instability")
    flag("--limit", help="the multiple of each case at which the truss loses stability")
    sub.add_argument("--buckling", metavar="N", type=int, help="the N least factors of linear buckling in each case")
    shared.modes(sub, "the N lowest frequencies")
    sub.add_argument(
        "--without", metavar="BAR", action="append", default=[], help="after this bar is lost; may be repeated"
    )
    sub.add_argument(
        "--tolerance", metavar="SIGMA", type=shared.number, help="the scatter when each bar's length errs by SIGMA"
    )
    text = "the load case of the picture, by default the one that governs; and of model.vtu and a nonlinear truss's "
    text += "ellipsoids, by default the first"
    sub.add_argument("--case", dest="shown_case", metavar="NAME", help=text)
    shared.between(sub)
    shared.outputs(sub, shows=TrussReport.shows)


def run(options: Namespace, inputs: Inputs) -> Report:
    source = inputs.load(options.input)
    if not isinstance(model := source.model, Truss):
        raise wrong_trade(source, "truss")
    with about(source, lambda error: TrussMechanism(model, error, options.without)):
        case_row(model.all_cases, case := options.shown_case)
        if case is not None and not any(
            (options.output, options.plot, options.report, options.large, model.large, model.behaviour)
        ):
            raise InputError("--case is for pictures and ParaView files; add --plot, --report or -o")
        asked = {name: getattr(options, name) for name in ("large", "limit", "buckling", "modes")}
        result = truss.solve(model, free=options.free, **asked)
        return TrussReport(result, options.between, options.tolerance, options.without, case)


COMMAND = Command(declare, run)
