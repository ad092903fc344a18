"""trussnet equivalent"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import bridge
from bridge.equivalence.adapters.dispatch import adapter_for
from normal.common.errors import InputError
from trussnet.cli import options as shared
from trussnet.cli.command import Command
from trussnet.cli.inputs import Inputs, about
from trussnet.render.report import Report
from trussnet.reports.common.either import freed
from trussnet.reports.equivalence.check import EquivalenceReport
from trussnet.reports.equivalence.substitution import SubstitutionReport


def declare(sub: ArgumentParser) -> None:
    sub.add_argument("input", metavar="INPUT", type=Path, help=shared.EITHER)
    shared.free(sub)
    task = sub.add_mutually_exclusive_group(required=True)
    task.add_argument(
        "--point", metavar="ID", action="append", help="replace its ties to fixed points; may be repeated"
    )
    task.add_argument("--check", metavar="OTHER", type=Path, help="say whether this other model is equivalent")
    text = "some directions, and the rest are conjugate; or all, and the weights follow. Each is x,y or x,y,z"
    shared.lists(sub, "--directions", "X,Y", text + ", or in the plane an angle in degrees from the x axis")
    shared.lists(sub, "--weights", "P", "the weights, and the directions follow")
    sub.add_argument("--count", metavar="N", type=int, help="N substitutes of equal weight")
    sub.add_argument("--complete", action="store_true", help="as many as the originals, keeping [pvv] and m0 too")
    sub.add_argument("--condense", action="store_true", help="the whole model, as the point sees it, becomes one star")
    sub.add_argument(
        "--length", metavar="L", type=shared.number, help="of the substitutes; by default that of the originals"
    )
    shared.outputs(sub, "the substitute model, as tables and for ParaView")


def run(options: Namespace, inputs: Inputs) -> Report:
    source = freed(inputs.load(options.input), options.free)
    choices = {name: vars(options)[name] for name in ("count", "complete", "condense", "length")}
    choices |= {"directions": shared.directions(options.directions, source.model.dim)}
    choices |= {"weights": shared.flat(options.weights)}
    if options.check is None:
        with about(source):
            return SubstitutionReport(bridge.equivalent(source.model, options.point, **choices))
    if given := [name for name, value in choices.items() if value is not None and value is not False]:
        raise InputError(f"--{given[0]} chooses substitutes, so it goes with --point and not with --check")
    results = []
    for one in (source, freed(inputs.load(options.check), options.free)):
        with about(one):
            results.append(adapter_for(one.model).result)
    return EquivalenceReport(bridge.check_equivalence(*results))


COMMAND = Command(declare, run)
